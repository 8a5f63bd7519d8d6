"""Many small Kalman filters run side by side, and weighted by their recent forecasts.

The filters themselves are in `bank`. This module gives each a moving scale and a score,
learns the seasons from their average, and keeps what later forecasts need.
"""

import math
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers, Mask
from csamodel.numerics import bank as filters
from csamodel.numerics import seasons
from csamodel.numerics.bank import Bank, Members, Moments
from csamodel.numerics.jit import compiled, inlined
from csamodel.numerics.seasons import Patterns

# The values of these constants were chosen by trial on forecasting benchmarks.
DEGREES_OF_FREEDOM = 9  # of the errors' t distribution; odd, for its closed form
_UNSCORED = 4  # the first errors, which initialise the variance and are not scored
_SCALE_DECAYS = (0.8, 0.97)  # the scale is the mean of a fast and a slow moving average
_LARGEST_SQUARE = 36.0  # in scales; keeps one wild value from widening years of intervals
_MAX_SLOW_RATIO = 6.0  # the slow average over the fast one; forgets a hyperinflation sooner
_SMALLEST_SCALE = 1e-30  # only keeps the logarithm finite


class Rows(NamedTuple):
    """The data, one row a date."""

    values: Array  # NaN where nothing is observed
    stalled: Mask  # the value has long been constant, and must not shrink the scale to 0
    loadings: Array  # by row and state, of the row's own value
    season: Integers
    parts: Integers  # the state with the unobserved values that the value includes, or -1
    slot: Integers  # the state that remembers an unobserved value, or -1
    terms: Integers  # the number of rows among which an outlier in the value is shared
    diffuse: Mask  # the row is a diffuse initialisation step
    diffuse_gains: Array  # one row for each such value
    discount: Array  # what is kept of the earlier scores
    sharpness: Array  # the weights are the softmax of this times the scores
    drift: Array  # added to the variance of the first coefficient, which is the level
    price_drift: Array  # added to the variances of the last coefficients, in absolute terms
    price_errors: Array  # the variances of the errors in their regressors, where those are guessed


class Track(NamedTuple):
    """The average's forecast of each row from the rows before it."""

    prediction: Array
    variance: Array  # NaN until there is a scale, and where the value is diffuse
    season: Array  # the part of the prediction that is the row's own season
    shares: Array  # the weight of each group once the row is known


class Output(NamedTuple):
    """The output of one pass over the data."""

    track: Track
    members: Members  # after the last row
    moments: Moments  # at each origin
    profiles: Array  # by origin and season


class _Scores(NamedTuple):
    """Each member's discounted log score and recent squared errors."""

    score: Array
    squares: Array  # moving averages of the squared errors, by decay and member
    totals: Array  # the sum of the weights in each average


@inlined
def _rescale(record: _Scores, scale: Array, error: Array, variance: Array, largest: float) -> None:
    """Add the squared errors, at most `largest` scales each, to the moving averages."""
    for k in range(2):
        record.totals[k] = _SCALE_DECAYS[k] * record.totals[k] + 1.0
    fast, slow = record.squares[0], record.squares[1]
    fast_rate, slow_rate = 1.0 / record.totals[0], 1.0 / record.totals[1]
    # A scale that rests on few errors is uncertain, which adds to the next one's variance.
    half = 0.5 * (1.0 + 3.0 / (record.totals[0] + record.totals[1]))
    for g in range(scale.size):
        square = min(error[g] * error[g] / variance[g], largest * scale[g])
        fast[g] += fast_rate * (square - fast[g])
        slow[g] = min(slow[g] + slow_rate * (square - slow[g]), _MAX_SLOW_RATIO * fast[g])
        scale[g] = max(half * (fast[g] + slow[g]), _SMALLEST_SCALE)


@inlined
def _score(
    score: Array, discount: float, error: Array, variance: Array, scale: Array, excess: Array
) -> None:
    """Add the t log density to `score`. `excess` gets the noise variance that damps an outlier."""
    for g in range(score.size):
        spread = scale[g] * variance[g]
        tail = 1.0 + min(error[g] * error[g] / (spread * (DEGREES_OF_FREEDOM - 2.0)), 1e12)
        score[g] = discount * score[g] - 0.5 * math.log(spread * tail ** (DEGREES_OF_FREEDOM + 1))
        excess[g] = variance[g] * (math.sqrt(tail) - 1.0)


@inlined
def _weigh(log_prior: Array, score: Array, sharpness: float, weight: Array) -> None:
    best, total = -1e300, 0.0
    for g in range(weight.size):
        weight[g] = sharpness * score[g] + log_prior[g]
        best = max(best, weight[g])
    for g in range(weight.size):
        weight[g] = math.exp(weight[g] - best) if weight[g] > best - 50.0 else 0.0
        total += weight[g]
    for g in range(weight.size):
        weight[g] /= total


@inlined
def _mix(members: Members, mean: Array, variance: Array) -> tuple[float, float]:
    """Return the mean and the variance of the mixture."""
    centre = spread = 0.0
    for g in range(mean.size):
        centre += members.weight[g] * mean[g]
    for g in range(mean.size):
        spread += members.weight[g] * (members.scale[g] * variance[g] + (mean[g] - centre) ** 2)
    return centre, spread


@inlined
def _add_price_errors(members: Members, errors: Array, stop: int, variance: Array) -> None:
    """Add the variance that errors in the regressors before state `stop` give the value."""
    for j in range(errors.size):
        if errors[j] > 0.0:
            for g in range(variance.size):
                coefficient = members.mean[stop - errors.size + j, g]
                variance[g] += errors[j] * coefficient**2 / members.scale[g]


@inlined
def _learn_seasons(
    bank: Bank, rows: Rows, t: int, patterns: Patterns, out: Output, step: Array, scored: bool
) -> None:
    """After the move from row t, pass it to the seasons with the members' average state."""
    members, modes, season = out.members, bank.shock.shape[0], rows.season[t]
    is_known = not math.isnan(rows.values[t]) and rows.parts[t] < 0
    row = np.empty(patterns.cycle.shape[1])
    coefficients = np.zeros(row.size - 1)
    for j in range(coefficients.size):
        row[j] = rows.loadings[t, modes + j]
        for g in range(members.weight.size):
            coefficients[j] += members.weight[g] * members.mean[modes + j, g]
    row[-1] = rows.values[t] if is_known else out.track.prediction[t]

    gain = filters.average_gain(bank, members, step) if is_known else np.zeros(modes)
    seasons.filter_patterns(patterns, season, bank.decay, gain)
    tolerance = (DEGREES_OF_FREEDOM - 2.0) * out.track.variance[t]
    if is_known and scored:
        error = rows.values[t] - out.track.prediction[t]
        precision = (DEGREES_OF_FREEDOM + 1.0) / (tolerance + error * error)
        seasons.learn_loadings(patterns, error, precision, rows.discount[t])
    period = patterns.counts.shape[1]
    if is_known and t >= period and not rows.diffuse[t]:
        seasons.learn_row(patterns, season, row, coefficients, tolerance if scored else np.inf)
    seasons.add_to_cycle(patterns, row, t)
    for early in range(period if t == period - 1 else 0):  # the first cycle has only its own mean
        seasons.learn_row(patterns, rows.season[early], patterns.cycle[early], coefficients, np.inf)


@compiled
def _run(bank: Bank, rows: Rows, patterns: Patterns, origins: Integers, out: Output) -> None:
    members, track = out.members, out.track
    size, count = members.mean.shape
    step, error, excess = np.empty((size + 4, count)), np.empty(count), np.empty(count)
    mean, variance = step[size], step[size + 1]
    record = _Scores(np.zeros(count), np.zeros((2, count)), np.zeros(2))
    errors_seen = diffuse_steps = recorded = 0
    effect, level = 0.0, bank.shock.shape[0]
    # Slots cost nothing until they are first written.
    active = rows.slot[rows.slot >= 0].min() if (rows.slot >= 0).any() else size
    first_slot, pending = active, np.zeros(rows.price_drift.shape[1])
    _weigh(bank.log_prior, record.score, 1.0, members.weight)
    for t in range(rows.values.size):
        track.season[t] = seasons.effect(patterns, rows.season[t])
        filters.predict(bank, members, rows.loadings[t], step, active)
        centre, spread = _mix(members, mean, variance)
        track.prediction[t] = centre + track.season[t]
        track.variance[t] = spread if errors_seen and not rows.diffuse[t] else np.nan
        is_sum = rows.parts[t] >= 0
        effect = track.season[t] + (effect if is_sum else 0.0)
        if is_sum:
            loadings = rows.loadings[t].copy()
            loadings[rows.parts[t]] = 1.0
            filters.predict(bank, members, loadings, step, active)
        _add_price_errors(members, rows.price_errors[t], first_slot, variance)

        observed = not math.isnan(rows.values[t])
        for g in range(count):
            error[g] = rows.values[t] - effect - mean[g] if observed else 0.0
        learns = observed and not rows.diffuse[t]
        scored = learns and errors_seen >= _UNSCORED
        excess.fill(0.0)
        if scored:
            _score(record.score, rows.discount[t], error, variance, members.scale, excess)
            _weigh(bank.log_prior, record.score, rows.sharpness[t], members.weight)
        has_varied = errors_seen > 0 or error[0] != 0.0  # a constant start has no scale
        if learns and has_varied and not rows.stalled[t]:
            _rescale(record, members.scale, error, variance, _LARGEST_SQUARE if scored else 1e200)
            errors_seen += 1
        shares = rows.slot[t - min(rows.terms[t] - 1, active - first_slot) : t]
        if learns:
            filters.share_outlier(bank, members, step, excess, shares, rows.terms[t])
        filters.move(bank, members, step, error, excess, learns, rows.terms[t], active)
        for g in range(count):
            members.cov[level, level, g] += rows.drift[t]
        for j in range(pending.size):
            pending[j] += rows.price_drift[t, j]
            if errors_seen >= _UNSCORED:  # covariances are in units of the scale, which must exist
                state = first_slot - pending.size + j
                for g in range(count):
                    members.cov[state, state, g] += pending[j] / members.scale[g]
                pending[j] = 0.0
        if rows.diffuse[t]:
            filters.diffuse_update(members, step, error, rows.diffuse_gains[diffuse_steps])
            diffuse_steps += 1
        if rows.slot[t] >= 0:
            filters.store_missing(members, step, rows.slot[t])
            active = max(active, rows.slot[t] + 1)
        if out.profiles.shape[1] > 1:
            _learn_seasons(bank, rows, t, patterns, out, step, scored)

        for g in range(count):
            track.shares[t, bank.group[g]] += members.weight[g]
        if recorded < origins.size and origins[recorded] == t:
            filters.collapse(bank, members, out.moments, recorded)
            for season in range(out.profiles.shape[1]):
                out.profiles[recorded, season] = seasons.effect(patterns, season)
            recorded += 1


def run(bank: Bank, rows: Rows, patterns: Patterns, origins: Integers) -> Output:
    """Filter the rows. `origins`, in rising order, are the rows after which to keep moments."""
    modes, size, length = bank.shock.shape[0], bank.decay.size, rows.values.size
    outcome = Output(
        track=Track(
            prediction=np.empty(length),
            variance=np.empty(length),
            season=np.empty(length),
            shares=np.zeros((length, bank.group.max() + 1)),
        ),
        members=filters.start(bank, _SMALLEST_SCALE),
        moments=Moments(
            mean=np.empty((origins.size, size)),
            cov=np.empty((origins.size, size, size)),
            shock=np.empty((origins.size, 3, modes)),
        ),
        profiles=np.empty((origins.size, patterns.counts.shape[1])),
    )
    _run(bank, rows, patterns, origins, outcome)
    return outcome
