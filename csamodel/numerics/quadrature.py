"""Turn gamma(k) = integral of g(s) exp(-s (k - 1)) d(log s) into a short sum."""

import math

import numpy as np

from csamodel._typing import Array
from csamodel.numerics.covariance import Covariance
from csamodel.numerics.jit import in_place, inlined

# Modes slower than _SLOW / reach, or with 1 - alpha above _FAST, are nearly
# polynomial over the lags in use, so two Gauss nodes stand in for each group.
_SLOW = 0.1
_FAST = 0.997
_NEGLIGIBLE = 1e-11  # a relative weight, far below the 1e-5 that the log-likelihood is held to
_FREQUENCIES_AT_ONCE = 1024  # a block that stays in the fastest cache


@inlined
def log_grid(power: float, decay: float, reach: float) -> tuple[Array, float]:
    """Return the nodes s and the step in log s of a trapezoid rule.

    It suits a weight g(s) that behaves as s**power near 0, with power > -1, and as
    exp(-decay * s) far out, for lags up to `reach`.
    """
    shape = power + 1.0
    step = 2.0 * math.pi / math.sqrt(225.0 + 55.0 * shape)
    low = _SLOW * _NEGLIGIBLE ** (1.0 / max(shape, 1.0)) / (reach + decay + shape)
    high = (36.0 + shape + 8.0 * math.sqrt(shape)) / decay
    # The grid is anchored where the slow modes end, so the result is smooth in the parameters.
    anchor = _SLOW / reach * math.exp(-0.5 * step)
    first = math.floor(math.log(low / anchor) / step)
    s = np.empty(math.ceil(math.log(high / anchor) / step) - first + 1)
    s[0] = anchor * math.exp(first * step)
    ratio = math.exp(step)
    for i in range(1, s.size):
        s[i] = s[i - 1] * ratio
    return s, step


@inlined
def _gauss_pair(x: Array, w: Array, nodes: Array, weights: Array, at: int) -> int:
    """Write up to two nodes that match four moments of (x, w); return the next slot."""
    mass = mean = spread = skew = 0.0
    for i in range(x.size):
        mass += w[i]
        mean += w[i] * x[i]
    if abs(mass) < 1e-200:
        return at
    mean /= mass
    for i in range(x.size):
        offset = x[i] - mean
        spread += w[i] / mass * offset * offset
        skew += w[i] / mass * offset * offset * offset
    if spread <= 1e-18 * mean * mean:
        nodes[at], weights[at] = mean, mass
        return at + 1
    centre = 0.5 * skew / spread
    radius = math.sqrt(centre * centre + spread)
    nodes[at], nodes[at + 1] = mean + centre - radius, mean + centre + radius
    weights[at] = 0.5 * mass * (1.0 + centre / radius)
    weights[at + 1] = mass - weights[at]
    return at + 2


@inlined
def exponential_sum(
    s: Array, step: float, g: Array, power: float, reach: float
) -> tuple[Array, Array, float]:
    """Compress a weight g, given on the nodes of `log_grid`, into few modes.

    Returns each mode's rate and its share of D(1), and gamma(1).
    """
    size = s.size + 1
    rate, drop = np.empty(size), np.empty(size)
    lag_one = total = 0.0
    for i in range(1, size):
        rate[i] = -math.expm1(-s[i - 1])
        drop[i] = step * g[i - 1] * rate[i]
        lag_one += step * g[i - 1]
        total += abs(drop[i])
    # Below the first node the rule's terms are geometric series.
    mass = 1.0 / math.expm1(step * (power + 1.0))
    drop[0] = drop[1] * mass
    rate[0] = rate[1] / math.expm1(step * (power + 2.0)) / mass
    lag_one += step * g[0] / math.expm1(step * power) if power > 0.0 else np.inf

    slow = 1
    while slow < size and (
        s[slow - 1] * reach < _SLOW or abs(drop[slow]) * reach < _NEGLIGIBLE * total * rate[slow]
    ):
        slow += 1
    fast = size
    while fast > slow and (
        rate[fast - 1] > _FAST or abs(drop[fast - 1]) < _NEGLIGIBLE * total * rate[slow]
    ):
        fast -= 1

    rates, shares = np.empty(fast - slow + 8), np.empty(fast - slow + 8)
    used = _gauss_pair(rate[:slow], drop[:slow], rates, shares, 0)
    for i in range(slow, fast):
        rates[used], shares[used] = rate[i], drop[i]
        used += 1
    used = _gauss_pair(rate[fast:], drop[fast:], rates, shares, used)
    while used % 4:  # empty modes fill the last vector register
        rates[used], shares[used] = 1.0, 0.0
        used += 1
    return rates[:used], shares[:used], lag_one


@in_place
def _add_modes(rates: Array, drops: Array, length: float, chords: Array, total: Array) -> None:
    for i in range(rates.size):
        rate, drop, alpha = rates[i], drops[i], 1.0 - rates[i]
        # The mean of alpha**k over the sample sets how much leaks in from its two ends.
        # Without compilation, the logarithm of 0 is an error and not minus infinity.
        decayed = -math.expm1(length * math.log1p(-rate)) if rate < 1.0 else 1.0
        leak = decayed / (length * rate) if rate else 1.0
        for f in range(chords.size):
            inverse = 1.0 / (rate * rate + alpha * chords[f])
            leaked = leak * ((1.0 + alpha * alpha) * chords[f] - 2.0 * rate * rate) * inverse
            total[f] += drop * inverse * (2.0 + rate - chords[f] + leaked)


def squared_chords(freqs: Array) -> Array:
    """Return |1 - exp(i freq)|**2, the squared chord of the unit circle."""
    return 4.0 * np.sin(freqs / 2.0) ** 2


def mode_spectrum(cov: Covariance, chords: Array, length: float = math.inf) -> Array:
    """Return 2 pi times the spectrum, with no ARMA filter, at positive `squared_chords`.

    With a sample `length`, return the expected periodogram, valid only at Fourier frequencies.
    """
    total = np.full(chords.size, cov.first_drop)
    for first in range(0, chords.size, _FREQUENCIES_AT_ONCE):
        part = slice(first, first + _FREQUENCIES_AT_ONCE)
        _add_modes(cov.rates, cov.state, float(length), chords[part], total[part])
    return total


def smoothed_spectrum_at_zero(cov: Covariance, widths: Array) -> Array:
    """Return the sum over all lags of gamma(k) (1 - width)**|k|, with no ARMA filter."""
    kept = 1.0 - widths
    later = np.einsum("i,iw", cov.state, 1.0 / (widths + kept * cov.rates[:, None]))
    return ((1.0 + kept) * cov.variance - 2.0 * kept * (cov.first_drop + kept * later)) / widths
