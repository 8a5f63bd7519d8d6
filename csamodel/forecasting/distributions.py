"""The marginal distributions of a forecast's steps.

Each class holds one distribution for each step. `quantile` takes a vector of probabilities
and returns a row for each; `cdf` takes and returns one value for each step.
"""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from csamodel._typing import Array, Mask
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(160)

_STANDARD = np.sqrt(1.0 - 2.0 / DEGREES_OF_FREEDOM)  # the scale of a t with unit variance
_LOG_PEAK = -special.betaln(0.5, DEGREES_OF_FREEDOM / 2.0) - 0.5 * np.log(DEGREES_OF_FREEDOM)
_MOST_ITERATIONS = 100  # bisection alone would reach the tolerance in 40
_TOLERANCE = 1e-11  # in the members' mean standard deviation
_FAR_TAIL = -6.0  # beyond it the closed form loses digits


class Distribution(Protocol):
    """One distribution for each step."""

    def quantile(self, q: Array) -> Array:
        """Return the quantiles, with probabilities down and steps across."""

    def cdf(self, x: Array) -> Array:
        """Return the probability of each step's value or less."""


@functools.lru_cache(maxsize=8)  # a backtest asks for the same ones at every origin
def _t_quantiles(nu: float, probabilities: bytes) -> Array:
    return special.stdtrit(nu, np.frombuffer(probabilities))


@dataclass(frozen=True)
class Student:
    """Student's t with a given mean and standard deviation; normal if `nu` is infinite."""

    mean: Array
    deviation: Array
    nu: float = np.inf

    def quantile(self, q: Array) -> Array:
        """Return the quantiles."""
        standard = special.ndtri(q)
        if self.nu < np.inf:
            standard = _t_quantiles(self.nu, np.asarray(q, float).tobytes()) * np.sqrt(
                1.0 - 2.0 / self.nu
            )
        with np.errstate(invalid="ignore"):  # 0 times an infinite deviation
            return self.mean + standard[:, None] * self.deviation

    def cdf(self, x: Array) -> Array:
        """Return the probabilities."""
        with np.errstate(divide="ignore", invalid="ignore"):  # an assumption leaves no spread
            z = (x - self.mean) / self.deviation
        is_reached = (self.deviation == 0.0) & np.isclose(x, self.mean, 1e-10, 1e-12)
        z = np.where(is_reached, np.inf, z)
        if self.nu == np.inf:
            return special.ndtr(z)
        return special.stdtr(self.nu, z / np.sqrt(1.0 - 2.0 / self.nu))


class Empirical:
    """The distribution of draws, which run across."""

    def __init__(self, draws: Array) -> None:
        self._sorted = np.sort(draws, axis=1)

    def quantile(self, q: Array) -> Array:
        """Interpolate between the order statistics."""
        count = self._sorted.shape[1]
        position = np.clip(q * count - 0.5, 0.0, count - 1.0)
        below = np.minimum(position.astype(int), count - 2)
        low, high = self._sorted[:, below], self._sorted[:, below + 1]
        return (low + (position - below) * (high - low)).T

    def cdf(self, x: Array) -> Array:
        """Return the share of draws below, which is never quite 0 or 1."""
        below = (self._sorted <= x[:, None]).sum(axis=1)
        share = (below + 0.5) / (self._sorted.shape[1] + 1.0)
        return np.where(np.isnan(x + self._sorted[:, 0]), np.nan, share)


@dataclass(frozen=True)
class Mapped:
    """The distribution of an increasing function of another variable."""

    inner: Distribution
    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]

    def quantile(self, q: Array) -> Array:
        """Return the quantiles."""
        return self.forward(self.inner.quantile(q))

    def cdf(self, x: Array) -> Array:
        """Return the probabilities."""
        return self.inner.cdf(self.inverse(x))


@dataclass(frozen=True)
class PartlyExact:
    """An exact distribution at the steps where there is one, and an approximation elsewhere."""

    is_exact: Mask
    exact: Distribution
    other: Distribution

    def quantile(self, q: Array) -> Array:
        """Return the quantiles."""
        return np.where(self.is_exact, self.exact.quantile(q), self.other.quantile(q))

    def cdf(self, x: Array) -> Array:
        """Return the probabilities."""
        return np.where(self.is_exact, self.exact.cdf(x), self.other.cdf(x))


def crps(distribution: Distribution, actual: Array) -> Array:
    """Return the continuous ranked probability score: twice the mean quantile loss."""
    q = (_NODES + 1.0) / 2.0
    errors = actual - distribution.quantile(q)
    return _WEIGHTS @ (errors * (q[:, None] - (errors < 0.0)))


def central(distribution: Distribution, levels: Sequence[float]) -> Array:
    """Return the lower and the upper limits of central intervals, by level and step."""
    tails = (1.0 - np.array(levels)) / 2.0
    return distribution.quantile(np.append(tails, 1.0 - tails)).reshape(2, len(levels), -1)


def _t_cdf(z: Array) -> Array:
    """Use the closed form for odd degrees of freedom, which is far faster than scipy's."""
    tangent = np.clip(z / np.sqrt(DEGREES_OF_FREEDOM), -1e150, 1e150)
    cosine_squared, series = 1.0 / (1.0 + tangent**2), np.ones(z.shape)
    for k in range(DEGREES_OF_FREEDOM - 3, 0, -2):
        series = 1.0 + series * cosine_squared * (k / (k + 1.0))
    cdf = 0.5 + (np.arctan(tangent) + tangent * cosine_squared * series) / np.pi
    is_far = z < _FAR_TAIL
    cdf[is_far] = special.stdtr(DEGREES_OF_FREEDOM, z[is_far])
    return cdf


@dataclass(frozen=True)
class Mixture:
    """At each step, members with their own mean and standard deviation, which run across."""

    weights: Array
    means: Array
    deviations: Array

    def cdf(self, x: Array) -> Array:
        """Return the probabilities."""
        with np.errstate(divide="ignore", invalid="ignore"):  # a step may be known exactly
            z = (x[:, None] - self.means) / (_STANDARD * self.deviations)
        return _t_cdf(z) @ self.weights

    def _density(self, x: Array) -> Array:
        scales = _STANDARD * self.deviations
        tail = 1.0 + ((x[:, None] - self.means) / scales) ** 2 / DEGREES_OF_FREEDOM
        densities = np.exp(_LOG_PEAK) * tail ** -(0.5 * DEGREES_OF_FREEDOM + 0.5) / scales
        return densities @ self.weights

    def _lower_quantile(self, probability: float) -> Array:
        """Solve by Newton's method between the members' own quantiles, or else by bisection."""
        standard = _STANDARD * special.stdtrit(DEGREES_OF_FREEDOM, probability)
        each = self.means + standard * self.deviations
        low, high, x = each.min(axis=1), each.max(axis=1), each @ self.weights
        tolerance = _TOLERANCE * (self.deviations @ self.weights) + 4.0 * np.spacing(np.abs(x))
        # The error after Newton's step is about the square of that step.
        last_step = tolerance + 0.1 * np.sqrt(_TOLERANCE) * self.deviations.min(axis=1)
        for _ in range(_MOST_ITERATIONS):
            with np.errstate(divide="ignore", invalid="ignore"):
                excess = self.cdf(x) - probability
                newton = x - excess / self._density(x)
            low, high = np.where(excess < 0.0, x, low), np.where(excess > 0.0, x, high)
            before, is_inside = x, (low <= newton) & (newton <= high)
            x = np.where(is_inside, newton, (low + high) / 2.0)
            if not (np.abs(x - before) > np.where(is_inside, last_step, tolerance)).any():
                break
        return x

    def quantile(self, q: Array) -> Array:
        """Return the quantiles."""
        # An upper quantile is a lower one of the negated variable, which loses no digits.
        mirror = Mixture(self.weights, -self.means, self.deviations)
        return np.array(
            [self._lower_quantile(p) if p <= 0.5 else -mirror._lower_quantile(1.0 - p) for p in q]
        )
