"""One-step prediction errors of a complete series, in linear time.

The series are the rows of `data`. `schur` returns the errors of a constant series of ones, then
those of each row, and the error variances. From column `known` on, `data` holds standardised
shocks, and simulated values replace the errors. The first step is taken in closed form, which is
exact even for an infinite variance.
"""

import math

import numpy as np

from csamodel._typing import Array
from csamodel.numerics.covariance import FLUSH_EVERY, Covariance, advance, flush, vector
from csamodel.numerics.jit import compiled, inlined


@inlined
def _first_step(cov: Covariance, x: float, m: Array, f: Array, g: Array) -> float:
    """Set the predicted state m and the generators once x[0] is known; return the variance."""
    level, drop = cov.state.size, cov.first_drop
    for i in range(level):
        g[i] = cov.state[i]
    g[level] = -drop
    advance(g, cov.rates, cov.ar, cov.ma)
    variogram_at_two = -g[level]
    correlation = 1.0 - drop / cov.variance
    for i in range(level):
        m[i] = x * cov.state[i] / cov.variance
        f[i] = cov.state[i] - correlation * g[i]
        g[i] -= correlation * cov.state[i]
    m[level] = x * correlation
    f[level] = variogram_at_two - drop + drop * (1.0 - variogram_at_two / cov.variance)
    variance = drop * (1.0 + correlation)
    g[level] += variance
    return variance


@inlined
def _run_row(
    cov: Covariance,
    series: Array,
    known: int,
    vectors: tuple[Array, Array, Array, Array],
    outputs: tuple[Array, Array, Array],
) -> float:
    """Filter one series, with one loop over the state per step; return the next error variance.

    The state m and the generators f and g end as they are after the last value.
    """
    (alpha, m, f, g), (errors, ones_errors, variances) = vectors, outputs
    ar, ma = cov.ar, cov.ma
    modes, order, level = cov.rates.size, ar.size, cov.state.size
    errors[0], ones_errors[0], variances[0] = series[0], 1.0, cov.variance
    if known == 0:
        errors[0] *= math.sqrt(cov.variance) if cov.variance < np.inf else 0.0
    v = _first_step(cov, errors[0], m, f, g)
    ones_error = cov.first_drop / cov.variance

    m_total = g_total = 0.0
    for i in range(modes):
        alpha[i] = 1.0 - cov.rates[i]
        m_total += m[i]
        g_total += g[i]
    m_level, f_level, g_level = m[level], f[level], g[level]
    m_filter, f_filter, g_filter = m[modes:], f[modes:], g[modes:]
    m[level] = g[level] = 0.0  # from here on, the zero shifted into the filter

    for t in range(1, series.size):
        variances[t], ones_errors[t] = v, ones_error
        errors[t] = e = series[t] - m_level
        if t >= known:
            e = series[t] * math.sqrt(v)
            errors[t] = e + m_level
        precision = 1.0 / v
        weight, kappa = e * precision, g_level * precision
        m_drop, g_drop = m_total + m_filter[0], g_total + g_filter[0]
        for j in range(order):
            moved = g_filter[j + 1] + ma[j] * g_total + ar[j] * g_drop
            m_filter[j] = m_filter[j + 1] + ma[j] * m_total + ar[j] * m_drop + f_filter[j] * weight
            g_filter[j] = moved - kappa * f_filter[j]
            f_filter[j] -= kappa * moved
        m_total = g_total = 0.0
        for i in range(modes):
            moved, gain = alpha[i] * g[i], f[i]
            m_next, g_next = alpha[i] * m[i] + gain * weight, moved - kappa * gain
            m[i], g[i], f[i] = m_next, g_next, gain - kappa * moved
            m_total += m_next
            g_total += g_next
        v -= kappa * g_level
        moved = g_level - g_drop
        m_level += f_level * weight - m_drop
        g_level = moved - kappa * f_level
        f_level -= kappa * moved
        ones_error *= 1.0 - kappa  # a constant needs no state of its own
        if t % FLUSH_EVERY == 0:
            flush(g)
            flush(m)
    m[level], f[level], g[level] = m_level, f_level, g_level
    return v


@compiled
def schur(
    cov: Covariance, data: Array, known: int, last: Array | None = None
) -> tuple[Array, Array]:
    """Run Schur's algorithm on the generators: O(K) a step, no gaps.

    The rows of `last` receive the full state of each series after its last value, then the
    generators f and g, and then the next error variance.
    """
    (rows, length), size = data.shape, cov.state.size + 1
    errors, variances = np.empty((rows + 1, length)), np.empty(length)
    # Whole arrays are aligned for vector instructions; the rows of one are not.
    alpha, m, f, g = vector(size), vector(size), vector(size), vector(size)
    # Repeating the generators for each row is faster than one loop that serves many.
    for c in range(rows):
        v = _run_row(cov, data[c], known, (alpha, m, f, g), (errors[c + 1], errors[0], variances))
        if last is not None:
            for i in range(size):
                last[c, i], last[rows, i], last[rows + 1, i] = m[i], f[i], g[i]
            last[rows + 2, 0] = v
    return errors, variances
