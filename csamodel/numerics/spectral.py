"""Power series and integrals over frequency."""

from collections.abc import Callable

import numpy as np
from scipy import fft

from csamodel._typing import Array

_HALVINGS = 40  # of the panel next to 0, so that only 1e-12 of its width is left out


def convolve(weights: Array, x: Array) -> Array:
    """Apply a one-sided filter down the first axis of x, with presample values of zero."""
    rows = len(x)
    size = fft.next_fast_len(2 * rows - 1, real=True)
    gain = fft.rfft(weights[:rows], size)
    return fft.irfft(fft.rfft(x.T, size) * gain, size)[..., :rows].T.copy()


def reciprocal(weights: Array) -> Array:
    """Invert a power series by Newton's iteration, in O(n log n)."""
    inverse = 1.0 / weights[:1]
    while inverse.size < weights.size:
        known = inverse.size
        inverse = np.pad(inverse, (0, min(known, weights.size - known)))
        inverse[known:] = -convolve(inverse, convolve(weights, inverse)[known:])
    return inverse


def binomial_weights(power: float, count: int) -> Array:
    """Return the first coefficients of (1 - z)**power."""
    lags = np.arange(1.0, count)
    return np.concatenate(([1.0], np.cumprod((lags - 1.0 - power) / lags)))


def frequency_floor(panels: int) -> float:
    """Return the frequency below which `frequency_rule` leaves the integral out."""
    return np.pi / panels * 2.0**-_HALVINGS


def frequency_rule(panels: int = 128) -> tuple[Array, Array]:
    """Return nodes and weights that average over (0, pi), graded towards a pole at 0."""
    width = np.pi / panels
    edges = width * np.append(2.0 ** np.arange(-_HALVINGS, 0), np.arange(1, panels + 1))
    nodes, weights = np.polynomial.legendre.leggauss(12)
    half = np.diff(edges)[:, None] / 2.0
    return (edges[:-1, None] + half * (nodes + 1.0)).ravel(), (half * weights / np.pi).ravel()


def factor_spectrum(spectrum: Callable[[Array], Array], pole: float, count: int) -> Array:
    """Return the Wold weights of a spectrum like frequency**(-2 pole) at 0, from its cepstrum."""
    size = fft.next_fast_len(max(2**17, 4 * count), real=True)
    freqs = np.pi * (np.arange(size) + 0.5) / size
    smooth = np.log(spectrum(freqs)) + 2.0 * pole * np.log(2.0 * np.sin(freqs / 2.0))
    cepstrum = fft.dct(smooth) / (2 * size)
    cepstrum[0] = 0.0
    weights = fft.irfft(np.exp(fft.rfft(cepstrum, 2 * size)))[:count]
    return convolve(binomial_weights(-pole, count), weights / weights[0])
