"""The exact likelihood of an autoregression, from lagged products of a complete series.

The inverse covariance is L'L - V'V, where L applies the filter with zero presample values, and V
holds the coefficients in reverse, on the first rows only (Gohberg and Semencul). So the GLS
cross-products are quadratic forms in the coefficients, whatever the length of the series.
"""

import math

import numpy as np

from csamodel._typing import Array
from csamodel.numerics.arma_filter import levinson
from csamodel.numerics.jit import in_place
from csamodel.numerics.moments import eliminate


def _edge_products(rows: Array, order: int) -> Array:
    """Return the end correction to the lagged products, from the first `order` columns."""
    positions = np.arange(order + 1) - np.arange(1, order + 1)[:, None]
    lagged = np.where(positions >= 0, rows[:, positions], 0.0)
    return np.einsum("ati,btj->abij", lagged, lagged)


def lagged_products(rows: Array, order: int) -> Array:
    """Return the matrix of the quadratic form for each pair of rows.

    The matrices for a lower order are the leading blocks of these.
    """
    length, lags = rows.shape[1], np.arange(order + 1)
    padded = np.concatenate((np.zeros((len(rows), order)), rows), axis=1)
    shifted = np.lib.stride_tricks.sliding_window_view(padded, length, axis=1)[:, ::-1]
    # einsum, unlike BLAS, rounds the same way whatever the number of threads.
    by_lag = np.einsum("at,blt->abl", rows, shifted)
    both_ways = np.concatenate((by_lag.transpose(1, 0, 2)[..., :0:-1], by_lag), axis=2)
    toeplitz = both_ways[..., order + lags - lags[:, None]]
    start = _edge_products(rows, order).transpose(1, 0, 2, 3)
    return np.ascontiguousarray(toeplitz - start - _edge_products(rows[:, ::-1], order))


@in_place
def _concentrate(
    points: Array, products: Array, dummies: int, out: Array, polynomial: Array, gram: Array
) -> None:
    rows, order = len(gram), points.shape[1]
    for n in range(len(points)):
        polynomial[0], logdet = -1.0, 0.0
        for lag in range(1, order + 1):
            polynomial[lag] = points[n, lag - 1]
        for lag in range(1, order + 1):  # a loop of its own: see jit.MARGIN
            logdet -= lag * math.log(1.0 - polynomial[lag] * polynomial[lag])
        levinson(polynomial[1:])
        for a in range(rows):
            for b in range(a + 1):
                total = 0.0
                for i in range(order + 1):
                    for j in range(order + 1):
                        total += polynomial[i] * products[a, b, i, j] * polynomial[j]
                gram[a, b] = gram[b, a] = total
        out[2, n] = logdet + eliminate(gram, 0, dummies)
        out[1, n] = eliminate(gram, dummies, rows - 1)
        out[0, n] = gram[rows - 1, rows - 1]


def concentrate(partials: Array, products: Array, dummies: int) -> Array:
    """Return the GLS sum of squares, log|X' inv(Sigma) X| and log|Sigma| of each AR filter.

    The first `dummies` rows of the products stand for missing values, which are integrated out.
    """
    out, gram = np.empty((3, len(partials))), np.empty(products.shape[:2])
    _concentrate(partials, products, dummies, out, np.empty(partials.shape[1] + 1), gram)
    return out
