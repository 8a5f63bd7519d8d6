"""The optimal partition of a sequence into stretches with a constant mean."""

import math

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.numerics.jit import compiled


@compiled
def _last_starts(
    sums: Array, weights: Array, shortest: int, penalty: float, starts: Integers, gains: Array
) -> None:
    """Fill `starts` with where the last stretch begins in the best partition up to each end."""
    gains[0] = 0.0
    for end in range(1, sums.size):
        best, best_start = -math.inf, 0
        for start in range(end - shortest + 1):
            total = sums[end] - sums[start]
            weight = weights[end] - weights[start]
            if total * total > (best - gains[start]) * weight or start == 0:
                best, best_start = gains[start] + total * total / weight, start
        gains[end] = best - penalty
        starts[end] = best_start


def best_breaks(sums: Array, weights: Array, shortest: int, penalty: float) -> Integers:
    """Return the cells at which a new stretch begins, by Jackson et al.'s dynamic programme.

    Cell i holds the weighted sum of some values and the sum of their weights. The partition
    has the least weighted sum of squares plus `penalty` for each break, among those whose
    stretches have at least `shortest` cells. The time is quadratic in the number of cells.
    """
    starts = np.zeros(sums.size + 1, np.int64)
    running_sums, running_weights = (np.append(0.0, np.cumsum(x)) for x in (sums, weights))
    _last_starts(running_sums, running_weights, shortest, penalty, starts, np.empty(starts.size))
    breaks = [starts[-1]]
    while breaks[-1]:
        breaks.append(starts[breaks[-1]])
    return np.array(breaks[-2::-1], np.int64)
