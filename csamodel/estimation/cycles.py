"""Starts for an autoregression under measurement error, which can peak at any sharp cycle."""

import math

import numpy as np
from scipy import fft, linalg

from csamodel._typing import Array
from csamodel.estimation.parameters import Theta
from csamodel.numerics.arma import from_partials
from csamodel.numerics.correlation import autocorrelations

_SPIKES = 3  # at each width
_OVERSAMPLING = 8
_MOST_LAGS = 8192
_WIDTH_RATIO = 4.0


def _spikes(acf: Array, length: int, radius: float) -> list[tuple[float, float]]:
    """Return the frequency and share of the variance of the likeliest cycles that fade so."""
    lags = np.arange(1, acf.size)
    weights, size = radius**lags, fft.next_fast_len(_OVERSAMPLING * acf.size // 2, real=True)
    excess = fft.rfft(np.append(0.0, acf[1:] * weights), 2 * size).real
    around = np.pad(excess, 1, mode="reflect")
    tops = np.flatnonzero((excess >= around[:-2]) & (excess > around[2:]) & (excess > 0.0))
    tops = tops[np.argsort(-excess[tops])[:_SPIKES]]
    shares = 2.0 * excess[tops] / np.sum(weights**2 * (1.0 - lags / length))
    return list(zip(np.pi * tops / size, np.minimum(shares, 0.9), strict=True))


def cycles(series: Array, order: int) -> list[Theta]:
    """Return AR(2) cycles in white noise, one for each spike of the smoothed periodogram."""
    acf = autocorrelations(series, min(series.size - 1, _MOST_LAGS))
    found, width = [], 0.1 / acf.size
    while width < 0.5:
        radius = math.exp(-width)
        for frequency, share in _spikes(acf, series.size, radius):
            partials = np.zeros(order)
            partials[:2] = 2.0 * radius * math.cos(frequency) / (1.0 + radius**2), -(radius**2)
            partials = np.clip(partials, -0.9999, 0.9999)
            noise = (1.0 - share) / share / np.prod(1.0 - partials**2)
            found.append(Theta((), from_partials(partials), noise=float(noise)))
        width = max(_WIDTH_RATIO * width, 2.0 / acf.size)
    return found


def denoised(acf: Array, shares: Array) -> tuple[Array, Array]:
    """Return Yule and Walker's partials, and the noise ratio, with some white noise taken out.

    The most that can be is the least eigenvalue, which leaves pure cycles (Pisarenko).
    `shares` are fractions of that.
    """
    matrix = linalg.toeplitz(acf)
    noises = shares * np.linalg.eigvalsh(matrix)[0]
    filters = np.linalg.inv(np.linalg.cholesky(matrix - noises[:, None, None] * np.eye(acf.size)))
    precisions = filters.diagonal(axis1=1, axis2=2)
    partials = np.clip(-filters[:, 1:, 0] / precisions[:, 1:], -0.999, 0.999)
    return partials, noises * precisions[:, -1] ** 2
