"""The predictive distribution of a target, given that of the path."""

import functools
from functools import cached_property
from typing import Protocol

import numpy as np

from csamodel._typing import Array
from csamodel.forecasting.distributions import Distribution, Empirical, Mapped, PartlyExact, Student
from csamodel.forecasting.paths import MAX_JOINT_STEPS, Path, seeded_draws
from csamodel.forecasting.smearing import NO_SMEARING, Smearing
from csamodel.forecasting.targets import (
    EachRow,
    Expansion,
    Exponential,
    PeriodChange,
    Ratio,
    Target,
)

DRAWS = 40_000  # a 95% limit then errs by about 1% of the interval's half-width
BACKTEST_DRAWS = 4000  # for its quantiles, whose noise averages out over the origins
_MOST_NUMBERS = 20_000_000  # in one array of draws, which is 160 MB
_TAIL = 0.001  # the share cut off each side where a mean would not exist otherwise
_NEGLIGIBLE_CURVATURE = 0.01  # in standard deviations; simulation would err by as much
_NORMAL_DRAWS = 4000  # with exact means and covariances, so that few are enough
_ROUNDING = 1e-12  # a variance that has cancelled to this share of its terms is zero


class Forecast(Protocol):
    """The distribution of a target at each step. Each part is computed when first asked for."""

    @property
    def mean(self) -> Array:
        """The mean at each step."""

    @property
    def variance(self) -> Array:
        """The variance at each step."""

    @property
    def distribution(self) -> Distribution:
        """The distribution at each step."""

    @property
    def is_normal(self) -> bool:
        """Whether it is Gaussian."""

    def cov(self) -> Array:
        """Return the covariance across the steps."""


class AffineForecast:
    """The affine part of a target, which is the whole of a series, a sum or a mean."""

    def __init__(
        self, path: Path, target: Target, draws: int, expansion: Expansion | None = None
    ) -> None:
        self.path, self.target, self.draws, self._expansion = path, target, draws, expansion
        self.mean = expansion.mean if expansion else target.affine(path.mean[:, None])[:, 0]
        self.is_normal = path.is_normal

    @property
    def weights(self) -> Array:
        """The loadings on the rows of the path."""
        return (self._expansion or self.target).weights

    def cov(self) -> Array:
        """Return the covariance across the steps."""
        weights, of_rows = self.weights, self.path.cov()
        cov = weights @ of_rows @ weights.T
        terms = (np.abs(weights) @ np.sqrt(np.abs(np.diag(of_rows)))) ** 2
        fixed = np.diag(cov) <= _ROUNDING * terms  # the step is known
        cov[fixed], cov[:, fixed] = 0.0, 0.0
        unknown = np.isnan(self.mean)  # the step needs a row whose regressors are missing
        return np.where(unknown | unknown[:, None], np.nan, cov)

    @cached_property
    def variance(self) -> Array:
        """The variance at each step."""
        if isinstance(self.target, EachRow):
            variance = self.target.affine(self.path.variance)
            return np.where(np.isnan(self.mean), np.nan, variance)
        return np.diag(self.cov()).copy()

    @cached_property
    def distribution(self) -> Distribution:
        """The distribution at each step."""
        normal = Student(self.mean, np.sqrt(self.variance))
        if self.is_normal:
            return normal
        other = self.path.distribution(self.weights, self.mean, self.draws)
        is_fixed = self.variance == 0.0
        return PartlyExact(is_fixed, normal, other) if is_fixed.any() else other


def _most_draws(draws: int, path: Path) -> int:
    return min(draws, _MOST_NUMBERS // (2 * path.mean.size) * 2)


def is_nearly_affine(expansion: Expansion, variance: Array) -> bool:
    """Tell whether an expansion with this variance is as good as exact, as under mild inflation."""
    excess = expansion.curvature - _NEGLIGIBLE_CURVATURE * np.sqrt(variance)
    return not (excess > _ROUNDING).any()


def _linearised(target: Exponential, path: Path, draws: int) -> AffineForecast | None:
    """Return the log of a target by period, if it is nearly affine."""
    expansion = target.expansion(path.mean, path.cov())
    logs = AffineForecast(path, target, draws, expansion)
    return logs if is_nearly_affine(expansion, logs.variance) else None


class ExponentialForecast:
    """A level, a sum of levels or a percentage change, from the forecast of its logarithm.

    Under normal shocks, or if the path asks for it, the moments are the lognormal's. Otherwise
    they need not exist, and come from draws whose logarithm is capped at its extreme quantiles
    or at 1 from its mean, whichever is further. `smearing` corrects either.
    """

    is_normal = False

    def __init__(
        self,
        target: Exponential,
        logs: AffineForecast,
        smearing: Smearing | None = None,
        moment_draws: int = DRAWS,
    ) -> None:
        self._moment_draws = _most_draws(moment_draws, logs.path)
        self._target, self._logs, self._smearing = target, logs, smearing
        self._is_lognormal = logs.path.has_normal_moments or smearing is not None

    def smeared_draws(self, count: int, rng: np.random.Generator) -> Array:
        """Draw the logarithms by resampling the past errors."""
        assert self._smearing is not None
        past, cov = self._logs.path.past_errors, self._logs.cov()
        return self._logs.mean[:, None] + self._smearing.draws(past, cov, count, rng)

    @cached_property
    def _draws(self) -> Array:
        logs = self._logs
        if self._smearing:
            return self.smeared_draws(logs.draws, np.random.default_rng(0))
        return logs.mean[:, None] + logs.path.deviations(logs.draws, logs.weights)

    @cached_property
    def _capped(self) -> Array:
        logs = self._logs
        centre = logs.mean[:, None]
        deviations = logs.path.deviations(self._moment_draws, logs.weights)
        if max(deviations.max(), -deviations.min()) > 1.0:
            low, high = Empirical(deviations).quantile(np.array([_TAIL, 1.0 - _TAIL]))[:, :, None]
            deviations = np.clip(deviations, np.minimum(low, -1.0), np.maximum(high, 1.0))
        return self._target.aggregate(self._target.link(centre + deviations))

    @cached_property
    def _lognormal(self) -> "Lognormal":
        logs = self._logs
        return Lognormal(self._target, logs.mean, logs.variance, self._smearing or NO_SMEARING)

    @cached_property
    def mean(self) -> Array:
        """The mean at each step."""
        return self._lognormal.mean() if self._is_lognormal else self._capped.mean(axis=1)

    def cov(self) -> Array:
        """Return the covariance across the steps."""
        if self._is_lognormal:
            return self._lognormal.cov(self._logs.cov())
        return np.atleast_2d(np.cov(self._capped))

    @cached_property
    def variance(self) -> Array:
        """The variance at each step."""
        if not self._is_lognormal:
            return self._capped.var(axis=1, ddof=1)
        if self._target.aggregates:
            return np.diag(self.cov()).copy()
        return self._lognormal.single_variances()

    @cached_property
    def distribution(self) -> Distribution:
        """The distribution at each step: exact for a single level, and simulated for a sum."""
        target, logs, steps = self._target, self._logs, self._target.steps
        if not (target.aggregates or self._smearing):  # quantiles pass through the link
            return Mapped(logs.distribution, target.link, target.inverse_link)
        if not (target.accumulates or self._smearing):  # a period's level may be nearly lognormal
            logs = _linearised(target, logs.path, logs.draws) or logs
        if self._smearing or logs.mean.size > steps:  # a step is a sum of several exponentials
            return Empirical(target.aggregate(target.link(self._draws)))
        each = Mapped(logs.distribution, target.link, target.inverse_link)
        if steps == 1 or not target.accumulates:
            return each
        drawn = Empirical(target.aggregate(target.link(self._draws)))
        return PartlyExact(np.arange(steps) == 0, each, drawn)


class Lognormal:
    """The moments of an exponential target. Rows run down, and any origins along a last axis."""

    def __init__(
        self, target: Exponential, mean: Array, variance: Array, smearing: Smearing
    ) -> None:
        self._target, self._variance, self._smearing = target, variance, smearing
        self._log_mean = mean + smearing.convexity * variance + smearing.log_mean * (variance > 0.0)

    def mean(self) -> Array:
        """Return the mean at each step."""
        return self._target.aggregate(self._target.link(self._log_mean))

    def _products(self, log_means: Array, log_cov: Array, is_own: Array | float) -> Array:
        log_cov = self._smearing.scale * log_cov
        # Smearing adds the same amount to each step's variance, which must not turn it negative.
        extra = np.maximum(self._smearing.log_variance, -0.99 * np.abs(log_cov))
        with np.errstate(over="ignore", invalid="ignore"):
            relative = np.expm1(log_cov + extra * is_own * (log_cov != 0.0))
            return self._target.link_scale**2 * np.exp(log_means) * relative

    def single_variances(self) -> Array:
        """Return the variance of each level, before any sum."""
        return self._products(2.0 * self._log_mean, self._variance, 1.0)

    def cov(self, log_cov: Array) -> Array:
        """Return the covariance across the steps, given that of the logarithms."""
        is_own = np.eye(len(log_cov)).reshape(log_cov.shape[:2] + (1,) * (log_cov.ndim - 2))
        cov = self._products(self._log_mean[:, None] + self._log_mean, log_cov, is_own)
        return self._target.aggregate(self._target.aggregate(cov).swapaxes(0, 1))


def _capped_ratios(draws: Array) -> Array:
    tails = np.array([_TAIL / 10.0, 1.0 - _TAIL / 10.0])
    return np.clip(draws, *Empirical(draws).quantile(tails)[:, :, None])


@functools.lru_cache(maxsize=4)
def _orthonormal_draws(rows: int) -> Array:
    """Return normal draws with exactly unit covariance. More rows leave the first as they were."""
    half = seeded_draws(np.inf, rows, max(_NORMAL_DRAWS // 2, 2 * rows))
    draws = np.hstack((half, -half))
    return np.linalg.solve(np.linalg.cholesky(draws @ draws.T / draws.shape[1]), draws)


def normal_ratios(target: Target, mean: Array, cov: Array) -> Array:
    """Return capped draws of a ratio, from normal rows with this mean and covariance."""
    cov = np.nan_to_num(cov)
    root = np.linalg.cholesky(cov + np.diag(1e-10 * np.diag(cov) + np.finfo(float).tiny))
    return _capped_ratios(target.of(mean[:, None] + root @ _orthonormal_draws(mean.size)))


class RatioForecast:
    """A ratio of uncertain levels. It has no moments, so those of its capped draws stand in."""

    is_normal = False

    def __init__(self, target: Target, path: Path, draws: int) -> None:
        self._target, self._path, self._count = target, path, _most_draws(draws, path)
        if path.has_normal_ratios:
            self._capped = normal_ratios(target, path.mean, path.cov())
        else:
            self._capped = _capped_ratios(self._draws)
        self.mean, self.variance = self._capped.mean(axis=1), self._capped.var(axis=1, ddof=1)

    @cached_property
    def _draws(self) -> Array:
        path = self._path
        return self._target.of(path.mean[:, None] + path.deviations(self._count))

    @cached_property
    def distribution(self) -> Distribution:
        """The distribution at each step."""
        return Empirical(self._draws)

    def cov(self) -> Array:
        """Return the covariance across the steps."""
        return np.atleast_2d(np.cov(self._capped))


def _smearing_of(target: Target, path: Path) -> Smearing | None:
    """Return the correction of a level's moments, if the past errors call for one."""
    if not target.may_be_smeared:
        return None
    past = path.past_errors
    last = np.flatnonzero(np.isfinite(past.errors))[-1:]
    if not last.size:
        return None
    # If the last rows have no error, as after a missing level, stand at the last that has one.
    ends_in_gap = last[0] + 1 < past.variances.size
    next_variance = past.variances[last + 1] if ends_in_gap else path.variance[:1]
    smearing = Smearing.at(past, last, next_variance)
    return None if smearing.changes_nothing else smearing


def forecast_of(
    target: Target, path: Path, draws: int = DRAWS, moment_draws: int = DRAWS
) -> Forecast:
    """Return a target's distribution. Where there is no closed form it is simulated.

    A backtest takes fewer `draws` for its quantiles, but keeps the `moment_draws` of a fit.
    """
    target.require_history()
    draws = _most_draws(draws, path)
    # From the most special kind to the most general.
    if isinstance(target, PeriodChange) and (logs := _linearised(target, path, draws)):
        return ExponentialForecast(target, logs, None, moment_draws)
    if isinstance(target, Ratio):
        return RatioForecast(target, path, moment_draws)
    affine = AffineForecast(path, target, draws)
    if isinstance(target, Exponential):
        return ExponentialForecast(target, affine, _smearing_of(target, path), moment_draws)
    return affine


def draws_of(target: Target, path: Path, count: int, rng: np.random.Generator) -> Array:
    """Simulate a target, one path in each column."""
    smearing = _smearing_of(target, path) if path.mean.size <= MAX_JOINT_STEPS else None
    if smearing is None or not isinstance(target, Exponential):
        return target.of(path.simulate(count, rng))
    forecast = ExponentialForecast(target, AffineForecast(path, target, count), smearing)
    return target.aggregate(target.link(forecast.smeared_draws(count, rng)))
