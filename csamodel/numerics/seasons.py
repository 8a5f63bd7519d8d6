"""A seasonal pattern that is learnt one row at a time.

Each value's deviation from the mean of the cycle before it updates its season in several
patterns, which forget at different speeds. A discounted regression says how much of each
pattern to use: all, none, or a negative amount in a series that was adjusted too much. Both
of its sides go through the filter that forecasts the rest of the series, which makes it
generalised least squares: persistence is not taken for a season.
"""

import math
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.numerics.jit import compiled, inlined

# Chosen by trial: the patterns remember about 2, 7 and 100 cycles.
_FORGETTING = (0.5, 0.15, 0.01)
_SPEEDS = len(_FORGETTING)
_PRIOR_PRECISION = 4.0  # of each pattern's loading: a standard deviation of one half


class Patterns(NamedTuple):
    """The state of the seasonal estimates."""

    means: Array  # by pattern and season; the last column is the mean over the seasons
    counts: Array  # the weight behind each mean
    loadings: Array
    products: Array  # the regression's normal equations, with their right side last
    prior: Array  # the same for the prior
    states: Array  # the filter's, for each pattern and then for their weighted sum
    errors: Array  # the filter's latest, likewise
    cycle: Array  # the regressors and the value in each of the last rows; then their mean


def new_patterns(period: int, expected: float, modes: int, regressors: int) -> Patterns:
    """Return the initial state. `expected` is the prior share of the past pattern that recurs."""
    loadings = np.full(_SPEEDS, expected / _SPEEDS)
    return Patterns(
        means=np.zeros((_SPEEDS, period + 1)),
        counts=np.ones((_SPEEDS, period)),  # as if one flat cycle had been seen
        loadings=loadings,
        products=np.zeros((_SPEEDS, _SPEEDS + 1)),
        prior=_PRIOR_PRECISION * np.column_stack((np.eye(_SPEEDS), loadings)),
        states=np.zeros((_SPEEDS + 1, modes)),
        errors=np.zeros(_SPEEDS + 1),
        cycle=np.zeros((period + 1, regressors + 1)),
    )


@inlined
def effect(patterns: Patterns, season: int) -> float:
    """Return the forecast of a season's effect. The effects of a cycle sum to 0."""
    total = 0.0
    for k in range(_SPEEDS):
        total += patterns.loadings[k] * (patterns.means[k, season] - patterns.means[k, -1])
    return total


@inlined
def filter_patterns(patterns: Patterns, season: int, decay: Array, gain: Array) -> None:
    """Put this row of the patterns, and of their weighted sum, through the filter."""
    means, states = patterns.means, patterns.states
    for k in range(_SPEEDS + 1):
        error = means[k, season] - means[k, -1] if k < _SPEEDS else effect(patterns, season)
        for i in range(gain.size):
            error -= states[k, i]
        for i in range(gain.size):
            states[k, i] = decay[i] * states[k, i] + gain[i] * error
        patterns.errors[k] = error


@inlined
def learn_loadings(patterns: Patterns, error: float, precision: float, discount: float) -> None:
    """Add the filtered row to the regression, given the error left after the seasonal effect."""
    products, errors, work = patterns.products, patterns.errors, np.empty((_SPEEDS, _SPEEDS + 1))
    for i in range(_SPEEDS):
        for j in range(_SPEEDS + 1):
            term = errors[j] if j < _SPEEDS else errors[j] + error
            products[i, j] = discount * products[i, j] + precision * errors[i] * term
            work[i, j] = products[i, j] + patterns.prior[i, j]
    for i in range(_SPEEDS):  # Gauss-Jordan; the prior keeps the pivots positive
        for j in range(_SPEEDS):
            ratio = work[j, i] / work[i, i] if j != i else 0.0
            for k in range(_SPEEDS + 1):
                work[j, k] -= ratio * work[i, k]
    for i in range(_SPEEDS):
        patterns.loadings[i] = work[i, _SPEEDS] / work[i, i]


@inlined
def add_to_cycle(patterns: Patterns, row: Array, position: int) -> None:
    """Put a row in place of the one a cycle earlier."""
    cycle, period = patterns.cycle, patterns.counts.shape[1]
    for j in range(row.size):
        cycle[-1, j] += (row[j] - cycle[position % period, j]) / period
        cycle[position % period, j] = row[j]


@inlined
def learn_row(
    patterns: Patterns, season: int, row: Array, coefficients: Array, tolerance: float
) -> None:
    """Move each pattern towards a row's deviation, less so if its square is above `tolerance`.

    The row holds the regressors, which have these coefficients, and then the value.
    """
    deviation = row[-1] - patterns.cycle[-1, -1]
    for j in range(coefficients.size):
        deviation -= coefficients[j] * (row[j] - patterns.cycle[-1, j])
    means, counts = patterns.means, patterns.counts
    for k in range(_SPEEDS):
        surprise, weight = deviation - means[k, season], 1.0
        if counts[k, season] > 1.0:
            weight = 1.0 / math.sqrt(1.0 + surprise * surprise / tolerance)
        counts[k, season] = (1.0 - _FORGETTING[k]) * counts[k, season] + weight
        change = surprise * weight / counts[k, season]
        means[k, season] += change
        means[k, -1] += change / counts.shape[1]


@compiled
def variance_factors(
    squares: Array,
    seasons: Integers,
    prior: Array,
    cycles: Array,
    discount: float,
    origins: Integers,
) -> tuple[Array, Array]:
    """Return each season's mean square, by row from the rows before it, and by origin and season.

    It is shrunk to `prior` by so many `cycles`, discounted once a cycle, and scaled to a mean of 1
    over the seasons. A NaN is skipped.
    """
    sums, counts, total = prior * cycles, cycles.copy(), prior.sum()
    by_row, by_origin, kept = np.empty(squares.size), np.empty((origins.size, prior.size)), 0
    for t, season in enumerate(seasons):
        before = sums[season] / counts[season]
        by_row[t] = before * prior.size / total
        if not math.isnan(squares[t]):
            restored = (1.0 - discount) * cycles[season]  # the prior is not forgotten
            sums[season] = discount * sums[season] + restored * prior[season] + squares[t]
            counts[season] = discount * counts[season] + restored + 1.0
            total += sums[season] / counts[season] - before
        if kept < origins.size and origins[kept] == t:
            for other in range(prior.size):
                by_origin[kept, other] = sums[other] / counts[other] * prior.size / total
            kept += 1
    return by_row, by_origin
