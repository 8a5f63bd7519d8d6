"""The predictive distribution of a target, given that of the path."""

from functools import cached_property
from typing import Protocol

import numpy as np

from csamodel._typing import Array
from csamodel.forecasting.distributions import Distribution, Empirical, Mapped, Patched, Student
from csamodel.forecasting.paths import MAX_JOINT_STEPS, Path, SimulablePath, require_joint
from csamodel.forecasting.smearing import NO_SMEARING, Smearing
from csamodel.forecasting.targets import Target

DRAWS = 40_000
BACKTEST_DRAWS = 4000  # their noise averages out over the origins
_MOST_NUMBERS = 20_000_000
_TAIL = 0.001  # the share cut off each side where a mean would not exist otherwise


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
        """Whether the mean and the variance say it all."""

    def cov(self) -> Array:
        """Return the covariance across the steps."""


class _Core:
    """The affine core of a target, which is the whole of a linear one."""

    def __init__(self, path: Path, target: Target, draws: int) -> None:
        self._path, self._target, self._draws = path, target, draws
        self.mean = target.core(path.mean[:, None])[:, 0]
        self.is_normal, self.has_normal_moments = path.is_normal, path.has_normal_moments

    @cached_property
    def weights(self) -> Array:
        require_joint(self._path.mean.size)
        return self._target.core(np.eye(self._path.mean.size), known=False)

    def cov(self) -> Array:
        cov = self.weights @ self._path.cov() @ self.weights.T
        unknown = np.isnan(self.mean)  # the step needs a row whose regressors are missing
        return np.where(unknown | unknown[:, None], np.nan, cov)

    @cached_property
    def variance(self) -> Array:
        if self._target.is_series:
            return np.where(np.isnan(self.mean), np.nan, self._path.variance)
        return np.diag(self.cov()).copy()

    @cached_property
    def distribution(self) -> Distribution:
        if self.is_normal:
            return Student(self.mean, np.sqrt(self.variance))
        return self._path.distribution(self.weights, self.mean, self._draws)

    def scenarios(self) -> Array:
        return self.mean[:, None] + self.weights @ self._path.deviations(self._draws)


class _Exponential:
    """A level, a sum of levels or a percentage change, whose core is its logarithm.

    Under normal shocks, or if the path asks for it, the moments are the lognormal's. Otherwise
    they need not exist, and come from draws whose core is capped at its extreme quantiles or
    at 1 from its mean, whichever is further. Past errors that contradict either correct it.
    """

    is_normal = False
    _smearing: Smearing | None = None

    def __init__(self, core: _Core, target: Target) -> None:
        self._core, self._target = core, target
        self._smearing = smearing_of(target, core._path)

    @property
    def _is_lognormal(self) -> bool:
        return self._core.has_normal_moments or self._smearing is not None

    def _smeared_draws(self, count: int, rng: np.random.Generator) -> Array:
        assert self._smearing is not None
        past, cov = self._core._path.past_errors, self._core.cov()
        return self._core.mean[:, None] + self._smearing.draws(past, cov, count, rng)

    @cached_property
    def _scenarios(self) -> Array:
        if self._smearing is None:
            return self._core.scenarios()
        return self._smeared_draws(self._core._draws, np.random.default_rng(0))

    @cached_property
    def _capped(self) -> Array:
        centre = self._core.mean[:, None]
        deviations = self._scenarios - centre
        low, high = Empirical(deviations).quantile(np.array([_TAIL, 1.0 - _TAIL]))[:, :, None]
        capped = np.clip(deviations, np.minimum(low, -1.0), np.maximum(high, 1.0))
        return self._target.accumulate(self._target.link(centre + capped))

    @property
    def _log_mean(self) -> Array:
        smearing = self._smearing or NO_SMEARING
        return self._core.mean + smearing.convexity * self._core.variance + smearing.log_mean

    @cached_property
    def mean(self) -> Array:
        if not self._is_lognormal:
            return self._capped.mean(axis=1)
        return self._target.accumulate(self._target.link(self._log_mean))

    def _lognormal_cov(self, log_means: Array, log_cov: Array, is_own: Array | float) -> Array:
        smearing = self._smearing or NO_SMEARING
        with np.errstate(over="ignore", invalid="ignore"):
            relative = np.expm1(smearing.scale * log_cov + smearing.log_variance * is_own)
            return self._target.link_scale**2 * np.exp(log_means) * relative

    def cov(self) -> Array:
        if not self._is_lognormal:
            return np.atleast_2d(np.cov(self._capped))
        log_means = np.add.outer(self._log_mean, self._log_mean)
        cov = self._lognormal_cov(log_means, self._core.cov(), np.eye(len(log_means)))
        return self._target.accumulate(self._target.accumulate(cov).T)

    @cached_property
    def variance(self) -> Array:
        if not self._is_lognormal:
            return self._capped.var(axis=1, ddof=1)
        if self._target.accumulates:
            return np.diag(self.cov()).copy()
        return self._lognormal_cov(2.0 * self._log_mean, self._core.variance, 1.0)

    @cached_property
    def distribution(self) -> Distribution:
        target, steps = self._target, self._core.mean.size
        each = Mapped(self._core.distribution, target.link, target.inverse_link)
        if self._smearing is None and (steps == 1 or not target.accumulates):
            return each
        drawn = Empirical(target.accumulate(target.link(self._scenarios)))
        return drawn if self._smearing else Patched(np.arange(steps) == 0, each, drawn)


class _Simulated:
    """A ratio of uncertain levels. It has no moments, so those of its capped draws stand in."""

    is_normal = False

    def __init__(self, path: Path, target: Target, draws: int) -> None:
        scenarios = target.of(path.mean[:, None] + path.deviations(draws))
        self.distribution = Empirical(scenarios)
        low, high = self.distribution.quantile(np.array([_TAIL / 10.0, 1.0 - _TAIL / 10.0]))[
            :, :, None
        ]
        self._capped = np.clip(scenarios, low, high)
        self.mean, self.variance = self._capped.mean(axis=1), self._capped.var(axis=1, ddof=1)

    def cov(self) -> Array:
        return np.atleast_2d(np.cov(self._capped))


def forecast_of(target: Target, path: Path, draws: int = DRAWS) -> Forecast:
    """Return a target's distribution; `draws` are used only where there is no closed form."""
    target.require_history()
    draws = min(draws, _MOST_NUMBERS // (2 * path.mean.size) * 2)
    if target.is_ratio:
        return _Simulated(path, target, draws)
    core = _Core(path, target, draws)
    return _Exponential(core, target) if target.is_exponential else core


def smearing_of(target: Target, path: Path) -> Smearing | None:
    """Return the correction of a level's moments, if the past errors call for one."""
    if not target.may_be_smeared:
        return None
    past = path.past_errors
    last = np.flatnonzero(np.isfinite(past.errors))[-1:]
    if not last.size:
        return None
    # Gaps at the end add nothing to what the errors say.
    ends_in_gap = last[0] + 1 < past.variances.size
    next_variance = past.variances[last + 1] if ends_in_gap else path.variance[:1]
    smearing = Smearing.at(past, last, next_variance)
    return None if smearing.changes_nothing else smearing


def draws_of(target: Target, path: SimulablePath, count: int, rng: np.random.Generator) -> Array:
    """Simulate a target, one path in each column."""
    if path.mean.size > MAX_JOINT_STEPS or smearing_of(target, path) is None:
        return target.of(path.simulate(count, rng))
    levels = _Exponential(_Core(path, target, count), target)._smeared_draws(count, rng)
    return target.accumulate(target.link(levels))
