"""A factor on the one-step variance for each season, since many prices are reset in January."""

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.numerics.seasons import variance_factors

# The values were chosen on the series of benchmarks/seasons.py.
_LARGEST_SQUARE = 9.0  # of a standardised error, so that one tax rise does not mark its month
_HALFLIFE = 12.0  # in cycles
_PRIOR_CYCLES = 24.0  # of equal variances
_JANUARY, _JANUARY_CYCLES = 2.0, 6.0  # a larger prior, which the data soon overrule


def learn(
    standardised: Array, seasons: Integers, period: int, has_months: bool, origins: Integers
) -> tuple[Array, Array]:
    """Return each row's factor as known before it, and every season's factor at each origin."""
    prior, cycles = np.ones(period), np.full(period, _PRIOR_CYCLES)
    if has_months:
        prior[0], cycles[0] = _JANUARY, _JANUARY_CYCLES
    squares = np.minimum(standardised**2, _LARGEST_SQUARE)
    # Capped squares have a mean below 1, which is the prior's.
    squares *= (1.0 + np.cumsum(~np.isnan(squares))) / (1.0 + np.nancumsum(squares))
    discount = 0.5 ** (1.0 / _HALFLIFE)
    return variance_factors(squares, seasons, prior, cycles, discount, origins.astype(np.int64))


def row_scales(factors: Array, variances: Array, one_step: Array) -> Array:
    """Return the scales of rows with these variances, by origin and row.

    A factor applies to the row's own shock alone, which leaves long horizons nearly as they are.
    """
    return np.sqrt(1.0 + (factors - 1.0) * one_step / np.maximum(variances, one_step))
