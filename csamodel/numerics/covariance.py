"""An autocovariance held as a sum of exponentials. Each term, weight * alpha**k, is a "mode".

What is stored is the drop D(k) = gamma(k) - gamma(k + 1), the increment of the
variogram. It stays finite and well scaled when gamma(0) is huge or infinite, so one
form serves stationary and nonstationary processes. See docs/method.md.
"""

from typing import NamedTuple

import numpy as np

from csamodel._typing import Array
from csamodel.numerics.jit import MARGIN, compiled, inlined

EMPTY: Array = np.empty(0)
FLUSH_EVERY = 256  # steps between calls of `flush`: rare enough to cost nothing


class Covariance(NamedTuple):
    """A linear system whose free response is D(1), D(2), ...

    Its state holds the modes, then the states of an ARMA filter in transposed
    direct form II, then a level that loses one D(k) at each step.
    """

    rates: Array  # 1 - alpha for each mode
    state: Array  # modes and filter states at lag 1
    ar: Array  # padded with zeros to the length of ma
    ma: Array
    first_drop: float  # D(0)
    variance: float  # gamma(0); infinite if only the increments are stationary

    def plus_noise(self, variance: float) -> "Covariance":
        """Add independent white noise."""
        rates, state, ar, ma, first_drop, total = self
        return Covariance(rates, state, ar, ma, first_drop + variance, total + variance)

    def with_unknown_level(self) -> "Covariance":
        """Add a constant of infinite variance, as the restricted likelihood does."""
        rates, state, ar, ma, first_drop, _ = self
        return Covariance(rates, state, ar, ma, first_drop, np.inf)


WHITE_NOISE = Covariance(EMPTY, EMPTY, EMPTY, EMPTY, first_drop=1.0, variance=1.0)
# One mode that never decays: the variogram rises by one half at every lag.
RANDOM_WALK = Covariance(np.zeros(1), np.full(1, 0.5), EMPTY, EMPTY, 0.5, np.inf)


@inlined
def vector(size: int) -> Array:
    """Allocate a state vector, with `MARGIN` unused numbers on each side."""
    return np.empty(size + 2 * MARGIN)[MARGIN : MARGIN + size]


@inlined
def advance(x: Array, rates: Array, ar: Array, ma: Array) -> float:
    """Move a full state one step on, in place, and return the level's drop."""
    modes, order = rates.size, ar.size
    total = 0.0
    for i in range(modes):
        total += x[i]
        x[i] -= rates[i] * x[i]
    drop = total
    if order:
        drop += x[modes]
        for j in range(order - 1):
            x[modes + j] = x[modes + j + 1] + ma[j] * total + ar[j] * drop
        x[modes + order - 1] = ma[order - 1] * total + ar[order - 1] * drop
    x[modes + order] -= drop
    return drop


@inlined
def flush(x: Array) -> None:
    """Zero what is about to become subnormal, since that slows some processors."""
    for i in range(x.size):
        if abs(x[i]) < 1e-150:
            x[i] = 0.0


@compiled
def responses(cov: Covariance, states: Array, steps: int) -> Array:
    """Return the free response, as the drop at each step, from each row of `states`."""
    size = cov.state.size
    out, x = np.empty((len(states), steps)), vector(size + 1)
    for row in range(len(states)):
        x[size] = 0.0
        for i in range(size):
            x[i] = states[row, i]
        for t in range(steps):
            out[row, t] = advance(x, cov.rates, cov.ar, cov.ma)
            if t % FLUSH_EVERY == FLUSH_EVERY - 1:
                flush(x)
    return out


def drops(cov: Covariance, count: int) -> Array:
    """Return D(0), ..., D(count - 1)."""
    return np.append(cov.first_drop, responses(cov, cov.state[None], count - 1))


def variogram(cov: Covariance, count: int) -> Array:
    """Return gamma(0) - gamma(k) for k = 0, ..., count - 1."""
    return np.concatenate(([0.0], np.cumsum(drops(cov, count)[:-1])))
