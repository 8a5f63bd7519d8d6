"""Weighted cross-products of prediction errors, and the GLS regression on them."""

import math

import numpy as np

from csamodel._typing import Array, Mask
from csamodel.numerics.jit import in_place, inlined

# If D(0) exceeds a prediction error's variance by this factor, rounding decides the result.
_WORST_CANCELLATION = 1e7
_BLOCK = 1024  # rows that stay in the fastest cache
_FOLDS = 4  # products of 2**4 variances stay within the range of a float


@inlined
def log_product(factors: Array) -> float:
    """Return the sum of the logarithms, with few calls of log. `factors` is overwritten."""
    count = factors.size
    for _ in range(_FOLDS):
        half = count // 2
        count -= half
        later = factors[count:]
        for t in range(half):
            factors[t] *= later[t]
    total = 0.0
    for t in range(count):
        total += math.log(factors[t])
    return total


@in_place
def _add_products(
    errors: Array, variances: Array, used: Mask, least: float, gram: Array, scratch: Array
) -> float:
    rows, length = errors.shape
    broken, logdet = 0, 0.0
    for start in range(0, length, _BLOCK):
        stop = min(start + _BLOCK, length)
        v, counts, weights = variances[start:stop], used[start:stop], scratch[: stop - start]
        for t in range(v.size):
            broken += not v[t] > least
            weights[t] = v[t] if counts[t] else 1.0
        logdet += log_product(weights)
        for t in range(v.size):
            weights[t] = 1.0 / v[t] if counts[t] else 0.0
        for i in range(rows):
            for j in range(i + 1):
                left, right, total = errors[i][start:stop], errors[j][start:stop], 0.0
                for t in range(v.size):
                    total += left[t] * right[t] * weights[t]
                gram[i, j] = gram[j, i] = gram[i, j] + total
    return np.nan if broken else logdet


def weighted_products(
    errors: Array, variances: Array, used: Mask, first_drop: float
) -> tuple[Array, float]:
    """Return the rows' cross-products, weighted by precision, and the log-determinant.

    The log-determinant is NaN if the recursion lost its accuracy.
    """
    gram, least = np.zeros((len(errors), len(errors))), first_drop / _WORST_CANCELLATION
    return gram, _add_products(errors, variances, used, least, gram, np.empty(_BLOCK))


@in_place
def eliminate(gram: Array, first: int, stop: int) -> float:
    """Regress the later rows on those from `first` to `stop`, in place.

    Returns the log-determinant of the rows that were regressed on.
    """
    logdet = 0.0
    for k in range(first, stop):
        logdet += math.log(gram[k, k])
        for i in range(k + 1, len(gram)):
            factor = gram[i, k] / gram[k, k]
            for j in range(k + 1, len(gram)):
                gram[i, j] -= factor * gram[k, j]
    return logdet


def regress_last(gram: Array) -> tuple[float, float]:
    """Return the last row's residual sum of squares and the others' log-determinant."""
    if gram.size == 1:
        return gram.item(), 0.0
    work = gram.copy()
    logdet = eliminate(work, 0, len(work) - 1)
    return work.item(-1), logdet


def is_accurate(variances: Array, first_drop: float) -> bool:
    """Tell whether the recursion that gave these variances kept its accuracy."""
    return bool(variances.min() > first_drop / _WORST_CANCELLATION)


def gls(gram: Array) -> tuple[Array, Array]:
    """Return the coefficients of the last row on the others, and their covariance factor."""
    regressors = gram[:-1, :-1]
    inverse = np.linalg.inv(regressors) if regressors.size > 1 else 1.0 / regressors
    return inverse @ gram[:-1, -1], inverse
