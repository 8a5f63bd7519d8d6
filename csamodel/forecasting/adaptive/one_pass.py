"""A target's forecast from every origin, out of one pass.

The means and variances are those of a fit at the origin, except that a ratio of two
uncertain levels is linearised. The distribution is one t with the mixture's moments; for a sum of
levels it is the exponential of one.
"""

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.forecasting.adaptive import mixture_path as linear
from csamodel.forecasting.adaptive.average import Average, Inputs
from csamodel.forecasting.adaptive.mixture_path import Unknowns
from csamodel.forecasting.adaptive.states import Recall
from csamodel.forecasting.distributions import Distribution, Mapped, Student, crps
from csamodel.forecasting.smearing import NO_SMEARING, Smearing
from csamodel.forecasting.targets import Target
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM

_BATCH_CELLS = 200_000
_NUDGE = 1e-3  # of a row's standard deviation, to linearise a ratio


def sweep(inputs: Inputs, name: str, origins: Integers, horizons: Integers, actual: Array) -> Array:
    """Return the forecast, its se, PIT and CRPS, by origin and horizon; NaN if there is none."""
    history, steps = inputs.history, int(horizons[-1])
    target = Target(name, history)
    special = _special_targets(target, origins)
    firsts = {kept: one.first_needed for kept, one in special.items()}
    recall = Recall(
        first=min(firsts.values(), default=0),
        rows=max((origins[kept] + 1 - first for kept, first in firsts.items()), default=0),
    )
    average = Average(inputs, origins, recall=recall)

    smearing = _smearing(average, inputs, target)
    moments = np.full((4, origins.size, steps), np.nan)
    plain = np.setdiff1d(np.arange(origins.size), list(special))
    batch = max(_BATCH_CELLS // (steps + average.bank.decay.size) ** 2, 1)
    for kept in (plain[start : start + batch] for start in range(0, plain.size, batch)):
        cores = _plain_cores(average, inputs, target, kept, steps)
        moments[:, kept] = _summarise(target, *cores, smearing[:, kept])
    for at, one in special.items():
        if _has_history(one):
            core = _special_core(average, inputs, one, at, steps)
            moments[:, [at]] = _summarise(one, *core, smearing[:, [at]])
    moments[:, ~average.can_forecast(origins)] = np.nan
    mean, variance, core_mean, core_variance = moments[:, :, horizons - 1].reshape(4, -1)
    distribution, outcomes = _distribution(target, core_mean, core_variance), actual.ravel()
    figures = (mean, np.sqrt(variance), distribution.cdf(outcomes), crps(distribution, outcomes))
    return np.stack(figures, axis=-1).reshape(*actual.shape, len(figures))


def _smearing(average: Average, inputs: Inputs, target: Target) -> Array:
    """Return the fields of `Smearing`, by origin."""
    origins = average.origins
    if not target.may_be_smeared:
        return np.repeat(NO_SMEARING, origins.size, axis=1)
    kept = np.arange(origins.size)
    next_variance = linear.cov_of(average, kept, linear.future_rows(average, inputs, kept, 1), 1)
    return np.array(Smearing.at(average.past_errors, origins, next_variance[:, 0, 0]))


def _special_targets(target: Target, origins: Integers) -> dict[int, Target]:
    """Return, by position, the target at each origin where it is no fixed sum of the future."""
    history = target.history
    reach = (history.rows_per_year or 0) if target.name == "yoy" else 1
    missing = np.concatenate(([0], np.cumsum(np.isnan(history.values))))
    starts = origins + 1 - reach
    is_special = (starts < 0) | (missing[origins + 1] > missing[np.maximum(starts, 0)])
    return {
        int(kept): Target(target.name, history.until(origins[kept] + 1))
        for kept in np.flatnonzero(is_special | target.is_ratio)
    }


def _has_history(target: Target) -> bool:
    try:
        target.require_history()
    except ValueError:
        return False
    return True


def _known_part(target: Target, origins: Integers, steps: int) -> Array:
    """Return what the observed rows add to the core, by origin and step."""
    history = target.history
    transform, year = history.transform, history.rows_per_year or 0
    known = np.zeros((origins.size, steps))
    if target.name != "yoy" and not (target.name.startswith("level") and transform.differenced):
        return known
    levels, last = transform.additive(history.levels), origins[:, None] + transform.differenced
    if target.name != "yoy":
        known += levels[last]
        return known if target.is_exponential else target.accumulate(known.T).T
    last_year = levels[last + 1 - year + np.arange(year)]
    if transform.name is None:
        later_sums = np.cumsum(last_year[:, :0:-1], axis=1)[:, ::-1]
        known[:, : year - 1] = later_sums[:, :steps] / year
    else:
        known[:, :year] = transform.differenced * levels[last] - last_year[:, :steps]
    return known


def _plain_cores(
    average: Average, inputs: Inputs, target: Target, kept: Integers, steps: int
) -> tuple[Array, Array]:
    """Return the core's mean and covariance at origins that share its weights."""
    origins = average.origins[kept]
    typical = Target(target.name, inputs.history.until(origins[0] + 1))
    rows = linear.future_rows(average, inputs, kept, steps)
    weights = typical.core(np.eye(steps), known=False)
    mean = _weighted(weights, linear.mean_of(average, kept, rows))
    cov = weights @ linear.cov_of(average, kept, rows, steps) @ weights.T
    return mean + _known_part(target, origins, steps), cov


def _weighted(weights: Array, means: Array) -> Array:
    """Return ``means @ weights.T``, where a missing mean spoils only the sums that use it."""
    is_spoilt = np.isnan(means) @ (weights.T != 0.0)
    return np.where(is_spoilt, np.nan, np.nan_to_num(means) @ weights.T)


def _special_core(
    average: Average, inputs: Inputs, target: Target, kept: int, steps: int
) -> tuple[Array, Array]:
    """Return the same for one origin, with its missing rows."""
    future = linear.future_rows(average, inputs, np.array([kept]), steps)
    rows, missing = Unknowns(future.known[0], future.loadings[0]), target.missing()
    if missing.size:
        rows = linear.missing_observations(average, missing).followed_by(rows)
    mean = linear.mean_of(average, kept, rows)[:, None]
    cov = linear.cov_of(average, kept, rows, steps)
    weights: Array
    if target.is_ratio:
        nudges = _NUDGE * np.sqrt(np.diag(cov))
        values = target.of(np.hstack((mean, mean + np.diag(nudges))))
        core, weights = values[:, :1], (values[:, 1:] - values[:, :1]) / nudges
    else:
        core, weights = target.core(mean), target.core(np.eye(mean.size), known=False)
    return core.T, (weights @ cov @ weights.T)[None]


def _summarise(target: Target, mean: Array, cov: Array, smearing: Array) -> tuple[Array, ...]:
    """Return the target's mean and variance, and then the core's."""
    core_variance = np.where(np.isnan(mean), np.nan, np.diagonal(cov, axis1=1, axis2=2))
    if not target.is_exponential:
        return mean, core_variance, mean, core_variance
    _, scale, convexity, shift, extra = smearing[..., None]
    log_mean = mean + convexity * core_variance + shift
    with np.errstate(over="ignore", invalid="ignore"):
        levels = target.link_scale * np.exp(log_mean)
        if not target.accumulates:
            variance = levels**2 * np.expm1(scale * core_variance + extra)
            return target.link(log_mean), variance, mean, scale * core_variance
        log_cov = scale[..., None] * cov + extra[..., None] * np.eye(mean.shape[1])
        products = levels[:, :, None] * levels[:, None] * np.expm1(log_cov)
        sums = target.accumulate(levels.T).T
        variance = np.diagonal(target.accumulate(target.accumulate(products.T).swapaxes(0, 1)))
        # A sum is taken as lognormal, with the same moments. Its first step is a single level.
        log_variance = np.log1p(variance / sums**2)
        log_median = np.log(sums) - 0.5 * log_variance
    log_median[:, 0], log_variance[:, 0] = mean[:, 0], (scale * core_variance)[:, 0]
    return sums, variance, log_median, log_variance


def _distribution(target: Target, core_mean: Array, core_variance: Array) -> Distribution:
    core = Student(core_mean, np.sqrt(core_variance), DEGREES_OF_FREEDOM)
    return Mapped(core, target.link, target.inverse_link) if target.is_exponential else core
