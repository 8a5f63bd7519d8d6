"""A target's forecast from every origin, out of one pass of the adaptive average.

The means and variances are those of a fit at the origin. The distribution is one t with the
mixture's moments, or the exponential of one.
"""

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.history import History
from csamodel.forecasting.adaptive.adaptive_posterior import AdaptivePosterior
from csamodel.forecasting.adaptive.average import AdaptiveSettings
from csamodel.forecasting.adaptive.mixture_path import cov_of, mean_of, unknown_rows
from csamodel.forecasting.adaptive.states import RetainedMissing
from csamodel.forecasting.distributions import Mapped, Student, crps
from csamodel.forecasting.forecast import Lognormal, is_nearly_affine, normal_ratios
from csamodel.forecasting.smearing import NO_SMEARING, Smearing
from csamodel.forecasting.targets import (
    Exponential,
    PeriodChange,
    Ratio,
    Target,
    build_target,
)
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM

_BATCH_CELLS = 200_000  # in the covariances of a batch of origins, which then stay in the cache


def forecast_all(
    settings: AdaptiveSettings, target: Target, origins: Integers, horizons: Integers, actual: Array
) -> Array:
    """Return the forecast, its se, PIT and CRPS, by origin and horizon; NaN if there is none."""
    groups = list(target.at_origins(origins))
    gapped = [x for _, x in groups if x.missing.size]
    retained = RetainedMissing(
        first=min((x.first_needed for x in gapped), default=0),
        rows=max((int(x.origins[0]) + 1 - x.first_needed for x in gapped), default=0),
    )
    reach = max(x.future_rows for x in (target, *(x for _, x in groups)))
    posterior = AdaptivePosterior(target.history, settings, origins, retained, reach)
    average, smearing = posterior.average, _smearing(posterior, target, origins)
    moments = np.full((4, target.steps, origins.size), np.nan)
    for group, alike in groups:
        try:
            alike.require_history()
        except ValueError:
            continue
        known = alike.known_part
        size = max(_BATCH_CELLS // (alike.future_rows + average.bank.decay.size) ** 2, 1)
        for batch in (slice(start, start + size) for start in range(0, group.size, size)):
            kept = group[batch]
            mean, cov = _row_moments(posterior, alike, origins[kept])
            if isinstance(alike, Ratio):  # each origin is then by itself
                moments[..., kept] = _ratio_moments(alike, mean[0], cov[0])
            else:
                affine = _affine_moments(alike, mean.T, cov, known[:, batch])
                moments[..., kept] = _moments(alike, *affine, Smearing(*smearing[:, kept]))
    moments[..., ~average.can_forecast(origins)] = np.nan
    mean, variance, centre, spread = moments[:, horizons - 1].swapaxes(1, 2).reshape(4, -1)
    student = Student(centre, np.sqrt(spread), DEGREES_OF_FREEDOM)
    distribution = Mapped(student, target.link, target.inverse_link)
    outcomes = actual.ravel()
    figures = mean, np.sqrt(variance), distribution.cdf(outcomes), crps(distribution, outcomes)
    return np.stack(figures, axis=-1).reshape(*actual.shape, len(figures))


def mean_ahead(settings: AdaptiveSettings, history: History, rows: int) -> tuple[Array, Array]:
    """Return the forecast, from every row, of the mean of the next rows, and its se."""
    history = history.with_design(np.pad(history.design, ((0, rows), (0, 0)), "edge"))
    target, unknown = (
        build_target("mean", history, np.array([rows])),
        np.full((len(history), 1), np.nan),
    )
    figures = forecast_all(settings, target, np.arange(len(history)), np.array([1]), unknown)
    return figures[:, 0, 0], figures[:, 0, 1]


def _row_moments(
    posterior: AdaptivePosterior, target: Target, origins: Integers
) -> tuple[Array, Array]:
    """Return the mean and covariance of the rows that a target needs, with the origins first."""
    average = posterior.average
    kept = np.searchsorted(average.origins, origins)
    rows = unknown_rows(average, target, kept)
    mean, cov = mean_of(average, kept, rows), cov_of(average, kept, rows, target.future_rows)
    shifts, scales = posterior.adjustment(target, origins, np.einsum("oii->oi", cov))
    return mean + shifts, cov * scales[:, :, None] * scales[:, None]


def _smearing(posterior: AdaptivePosterior, target: Target, origins: Integers) -> Array:
    """Return the fields of `Smearing`, by origin."""
    if not target.may_be_smeared:
        return np.repeat(NO_SMEARING, origins.size, axis=1)
    past = posterior.past_errors(target.future_rows)
    return np.array(Smearing.at(past, origins, past.variances[origins + 1]))


def _affine_moments(target: Target, mean: Array, cov: Array, known: Array) -> tuple[Array, Array]:
    """Return the mean and covariance of the target's affine part, with the origins last."""
    weights = target.weights
    # A missing mean spoils only the sums that use it.
    is_spoilt = (weights != 0.0) @ np.isnan(mean)
    affine = np.where(is_spoilt, np.nan, known + weights @ np.nan_to_num(mean))
    return affine, (weights @ cov @ weights.T).T


def _ratio_moments(target: Target, mean: Array, cov: Array) -> Array:
    """Return what `_moments` does, for a ratio at one origin."""
    if isinstance(target, PeriodChange):
        expansion = target.expansion(mean, cov)
        of_logs = expansion.weights @ cov @ expansion.weights.T
        found = np.array(_moments(target, expansion.mean[:, None], of_logs[..., None], NO_SMEARING))
        if is_nearly_affine(expansion, np.diag(of_logs)):
            return found
    draws = normal_ratios(target, mean, cov)
    drawn = np.array([draws.mean(axis=1), draws.var(axis=1, ddof=1)])[..., None]
    return np.concatenate((drawn, found[2:] if isinstance(target, PeriodChange) else drawn))


def _moments(target: Target, mean: Array, cov: Array, smearing: Smearing) -> tuple[Array, ...]:
    """Return the target's mean and variance, and then those of the t variable under its link."""
    variance = np.where(np.isnan(mean), np.nan, np.diagonal(cov).T)
    if not isinstance(target, Exponential):
        return mean, variance, mean, variance
    levels, variance = Lognormal(target, mean, variance, smearing), smearing.scale * variance
    if not target.aggregates:
        return levels.mean(), levels.single_variances(), mean, variance
    with np.errstate(over="ignore", invalid="ignore"):
        sums, of_sums = levels.mean(), np.diagonal(levels.cov(cov)).T
        # A sum is taken as lognormal, with the same moments.
        log_variance = np.log1p(of_sums / sums**2)
        log_median = np.log(sums) - 0.5 * log_variance
    if target.accumulates:  # the first step is a single level
        log_median[0], log_variance[0] = mean[0], variance[0]
    return sums, of_sums, log_median, log_variance
