"""Sample autocorrelations of series with gaps, which keep their place in time."""

import numpy as np
from scipy import fft

from csamodel._typing import Array


def _lagged_products(x: Array, lags: int) -> Array:
    size = fft.next_fast_len(len(x) + lags, real=True)
    return fft.irfft(np.abs(fft.rfft(x, size, axis=0)) ** 2, size, axis=0)[: lags + 1]


def autocorrelations(x: Array, lags: int) -> Array:
    """Return lags 0 to `lags` down the first axis; a pair with a NaN adds nothing."""
    products = _lagged_products(np.nan_to_num(x - np.nanmean(x, axis=0)), lags)
    with np.errstate(invalid="ignore"):  # a constant series has none
        return products / products[0]


def pair_counts(x: Array, lags: int) -> Array:
    """Count the pairs of observed rows at lags 0 to `lags`."""
    return np.rint(_lagged_products(1.0 * ~np.isnan(x), lags))


def portmanteau(x: Array, lags: int, ljung_box: bool = True) -> Array:
    """Return Ljung and Box's or Box and Pierce's statistic up to each lag.

    Each lag is weighted by its own number of pairs, so that gaps leave the statistic
    chi-squared.
    """
    pairs = pair_counts(x, lags)
    count, squares = pairs[0], autocorrelations(x, lags)[1:] ** 2
    size = count + 2.0 if ljung_box else count - np.arange(1, lags + 1)
    return np.cumsum(count * size * squares / np.maximum(pairs[1:], 1.0))
