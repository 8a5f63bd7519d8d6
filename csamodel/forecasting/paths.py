"""The joint distribution of the modelled series' unknown rows, from which all targets follow."""

import functools
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np
from scipy import linalg

from csamodel._typing import Array, Integers
from csamodel.estimation.parameters import NORMAL, Shocks, standard_draws
from csamodel.forecasting.distributions import Distribution, Empirical, PartlyExact, Student
from csamodel.forecasting.smearing import PastErrors

MAX_JOINT_STEPS = 5000  # their covariance takes 200 MB
_CACHED_DRAWS = 1_000_000  # a backtest asks for the same ones at every origin; 8 MB at most


class Path(ABC):
    """Some missing rows of the past, then every row of the future.

    Attributes
    ----------
    missing : ndarray
        The positions of the past rows that come first, in order.
    mean : ndarray
        The mean of each row.
    past_errors : PastErrors
        The one-step errors up to the origin.
    """

    missing: Integers
    mean: Array
    past_errors = PastErrors(np.empty(0), np.empty(0))
    is_normal = False  # whether the rows are jointly normal
    has_normal_moments = True  # whether an exponential of them has the lognormal's moments
    has_normal_ratios = False  # whether a ratio's moments are simulated as if the rows were normal

    @property
    def variance(self) -> Array:
        """The variance of each future row."""
        return np.diag(self.cov())[self.missing.size :]

    @abstractmethod
    def cov(self) -> Array:
        """Return the covariance of the rows."""

    @abstractmethod
    def deviations(self, count: int, weights: Array | None = None) -> Array:
        """Return seeded draws less the mean, in antithetic pairs, or `weights` times those."""

    @abstractmethod
    def distribution(self, weights: Array, centre: Array, count: int) -> Distribution:
        """Return the distribution of ``centre + weights @ deviations``, exact or by draws."""

    def simulate(self, paths: int, rng: np.random.Generator) -> Array:
        """Draw the rows with the user's random numbers, one path in each column."""
        raise NotImplementedError("a rival in a backtest is never simulated")


def require_joint(steps: int) -> None:
    """Refuse a horizon whose covariance across steps is too large to hold."""
    if steps > MAX_JOINT_STEPS:
        raise ValueError(
            f"{steps:,} steps are above the limit of {MAX_JOINT_STEPS:,} for whatever needs their "
            "covariance: cov(), and the intervals of a sum, a level or a moving variance"
        )


def _seeded(nu: float, rows: int, count: int, stream: int) -> Array:
    return standard_draws(nu, (rows, count), np.random.default_rng(stream))


_remembered = functools.lru_cache(maxsize=16)(_seeded)


def seeded_draws(nu: float, rows: int, count: int, stream: int = 0) -> Array:
    """Return standard shocks, the same at every call. More rows leave the first as they were."""
    return (_remembered if rows * count <= _CACHED_DRAWS else _seeded)(nu, rows, count, stream)


class LinearPath(Path):
    """A mean, plus loadings on the future shocks, plus loadings on standard normals."""

    shocks: Shocks = NORMAL
    first_factor = 1.0  # GARCH's h at the first step

    @property
    def steps(self) -> int:
        """The number of rows that have a shock of their own."""
        return self.mean.size - self.missing.size

    @property
    def is_normal(self) -> bool:  # type: ignore[override]
        """Whether the rows are jointly normal, and so have lognormal exponentials."""
        return self.shocks.are_normal

    has_normal_moments = is_normal  # type: ignore[assignment]

    @abstractmethod
    def _loadings(self) -> Array:
        """Return a column for each step's shock, then any for the normals."""

    @cached_property
    def loadings(self) -> Array:
        """The response of each row to each source of error."""
        require_joint(self.mean.size)
        return self._loadings()

    def _scales(self, sources: int) -> Array:
        """Return the standard deviation of each source of error."""
        scales = np.ones(sources)
        scales[: self.steps] = np.sqrt(self.shocks.expected_factors(self.first_factor, self.steps))
        return scales

    @cached_property
    def _root(self) -> Array:
        """A square root of the covariance."""
        return self.loadings * self._scales(self.loadings.shape[1])

    @property
    def variance(self) -> Array:
        """The variance of each future step."""
        return np.sum(self._root[self.missing.size :] ** 2, axis=1)

    def cov(self) -> Array:
        """Return the covariance of the rows."""
        return self._root @ self._root.T

    def deviations(self, count: int, weights: Array | None = None) -> Array:
        """Return seeded draws less the mean, in opposite pairs, or `weights` times those."""
        loadings, steps = self.loadings if weights is None else weights @ self.loadings, self.steps
        shocks = self.shocks.scaled(
            seeded_draws(self.shocks.nu, steps, count // 2), self.first_factor
        )
        normals = seeded_draws(np.inf, loadings.shape[1] - steps, count // 2, stream=1)
        half = loadings[:, :steps] @ shocks + loadings[:, steps:] @ normals
        return np.hstack((half, -half))

    def distribution(self, weights: Array, centre: Array, count: int) -> Distribution:
        """Return the distribution of ``centre + weights @ deviations``."""
        root = weights @ self._root
        exact = Student(centre, np.linalg.norm(root, axis=1), self.shocks.nu)
        has_one_shock = ~root[:, 1:].any(axis=1)
        is_exact = np.asarray(self.is_normal | has_one_shock)
        if is_exact.all():
            return exact
        draws = centre[:, None] + self.deviations(count, weights)
        return PartlyExact(is_exact, exact, Empirical(draws))


class MovingAveragePath(LinearPath):
    """Normal errors with the same response at every step; the missing past is taken as known."""

    def __init__(self, mean: Array, missing: Integers, responses: Array) -> None:
        self.mean, self.missing, self._responses = mean, missing, responses

    @property
    def variance(self) -> Array:
        """The variance of each future step."""
        return np.cumsum(self._responses**2)

    def _loadings(self) -> Array:
        future = linalg.toeplitz(self._responses, np.zeros(self.steps))
        return np.pad(future, ((self.missing.size, 0), (0, 0)))


class AdjustedPath(Path):
    """Another path, with each row's mean shifted and its error scaled."""

    def __init__(self, path: Path, shifts: Array, scales: Array, past_errors: PastErrors) -> None:
        self._path, self.scales, self.past_errors = path, scales, past_errors
        self.mean, self.missing = path.mean + shifts, path.missing
        self.is_normal, self.has_normal_moments = path.is_normal, path.has_normal_moments
        self.has_normal_ratios = path.has_normal_ratios

    @property
    def variance(self) -> Array:
        """The variance of each future step."""
        return self._path.variance * self.scales[self.missing.size :] ** 2

    def cov(self) -> Array:
        """Return the covariance of the rows."""
        return self._path.cov() * np.outer(self.scales, self.scales)

    def deviations(self, count: int, weights: Array | None = None) -> Array:
        """Return seeded draws less the mean, or `weights` times those."""
        if weights is not None:
            return self._path.deviations(count, weights * self.scales)
        return self._path.deviations(count) * self.scales[:, None]

    def distribution(self, weights: Array, centre: Array, count: int) -> Distribution:
        """Return the distribution of ``centre + weights @ deviations``."""
        return self._path.distribution(weights * self.scales, centre, count)

    def simulate(self, paths: int, rng: np.random.Generator) -> Array:
        """Draw the rows, one path in each column."""
        errors = self._path.simulate(paths, rng) - self._path.mean[:, None]
        return self.mean[:, None] + errors * self.scales[:, None]
