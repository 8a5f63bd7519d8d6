"""A particle filter for a local level whose two variances drift."""

import math

import numpy as np

from csamodel._typing import Array
from csamodel.numerics.jit import compiled

# The rows of the particles, and the columns of their averages.
LEVEL, LEVEL_VARIANCE, NOISE_VARIANCE, STEP_VARIANCE = range(4)
_FLOOR = 1e-12  # keeps a run of equal values from driving a variance to zero


@compiled
def run_filter(y: Array, factors: Array, offsets: Array, particles: Array, averages: Array) -> None:
    """Filter the rows of y, moving `particles` on and filling one row of `averages` for each.

    A particle is a path of the two variances, with the Kalman filter of the level given that
    path. Row t multiplies the variances by ``factors[t]``, and resamples systematically from
    the uniform number ``offsets[t]``. A NaN in y is a gap. The averaged LEVEL_VARIANCE
    includes the spread of the level between particles.
    """
    count = particles.shape[1]
    weights = np.empty(count)
    moved = np.empty((4, count))
    for t in range(y.size):
        observed = not math.isnan(y[t])
        least_surprise = math.inf
        for i in range(count):
            noise = max(particles[NOISE_VARIANCE, i] * factors[t, 0, i], _FLOOR)
            step = max(particles[STEP_VARIANCE, i] * factors[t, 1, i], _FLOOR)
            uncertainty = particles[LEVEL_VARIANCE, i] + step
            error = y[t] - particles[LEVEL, i] if observed else 0.0
            precision = 1.0 / (uncertainty + noise)
            gain = uncertainty * precision if observed else 0.0
            moved[LEVEL, i] = particles[LEVEL, i] + gain * error
            moved[LEVEL_VARIANCE, i] = uncertainty * (1.0 - gain)
            moved[NOISE_VARIANCE, i] = noise
            moved[STEP_VARIANCE, i] = step
            weights[i] = 0.5 * (error * error * precision - math.log(precision)) * observed
            least_surprise = min(least_surprise, weights[i])

        total = 0.0
        for i in range(count):
            weights[i] = math.exp(least_surprise - weights[i])
            total += weights[i]
        for row in range(4):
            weighted = 0.0
            for i in range(count):
                weighted += weights[i] * moved[row, i]
            averages[t, row] = weighted / total
        spread = 0.0
        for i in range(count):
            deviation = moved[LEVEL, i] - averages[t, LEVEL]
            spread += weights[i] * deviation * deviation
        averages[t, LEVEL_VARIANCE] += spread / total

        parent, reached = 0, weights[0]
        for i in range(count):
            while reached < (i + offsets[t]) * total / count and parent < count - 1:
                parent += 1
                reached += weights[parent]
            for row in range(4):
                particles[row, i] = moved[row, parent]
