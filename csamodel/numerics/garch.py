"""GARCH(1,1) factors h on a unit variance: h = 1 - alpha - beta + alpha e**2 + beta h."""

import math

import numpy as np

from csamodel._typing import Array, Mask
from csamodel.numerics.jit import compiled, in_place
from csamodel.numerics.moments import log_product


@in_place
def _fill_factors(squares: Array, used: Mask, alpha: float, beta: float, h: Array) -> None:
    h[0] = factor = 1.0
    for t in range(used.size):
        news = 1.0 - alpha - beta + (alpha * squares[t] if used[t] else 0.0)
        h[t + 1] = factor = news + (beta if used[t] else alpha + beta) * factor


def factors(errors: Array, used: Mask, alpha: float, beta: float) -> Array:
    """Return h at each row and one step beyond. After an unused row, h is its expected value."""
    h = np.empty(errors.size + 1)
    _fill_factors(errors * errors, used, alpha, beta, h)
    return h


@in_place
def log_density(
    rows: Array,
    z: Array,
    sigma2: float,
    used: Mask,
    alpha: float,
    beta: float,
    nu: float,
    work: Array,
) -> float:
    """Sum, without its constants, the log density of the last row less z times the others.

    `work` has two rows, and one more column than `rows`.
    """
    length, squares, h = used.size, work[0], work[1]
    for t in range(length):
        squares[t] = rows[z.size, t]
    for row in range(z.size):
        for t in range(length):
            squares[t] -= z[row] * rows[row, t]
    for t in range(length):
        squares[t] = squares[t] * squares[t] * (1.0 / sigma2) if used[t] else 0.0
    _fill_factors(squares, used, alpha, beta, h)
    normal = 0.0
    for t in range(length):
        normal += squares[t] / h[t]
        squares[t] = 1.0 + squares[t] / h[t] * (1.0 / (nu - 2.0))
        h[t] = h[t] if used[t] else 1.0
    tails = (nu + 1.0) * log_product(squares[:length]) if nu < np.inf else normal
    return -0.5 * (log_product(h[:length]) + tails)


@compiled
def scale_shocks(shocks: Array, first: float, alpha: float, beta: float) -> Array:
    """Multiply standard shocks, one path in each column, by the root of their factors."""
    steps, paths = shocks.shape
    scaled, h = np.empty((steps, paths)), np.full(paths, first)
    for t in range(steps):
        for path in range(paths):
            scaled[t, path] = error = math.sqrt(h[path]) * shocks[t, path]
            h[path] = 1.0 - alpha - beta + alpha * error * error + beta * h[path]
    return scaled
