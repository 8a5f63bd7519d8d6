"""The paper's moving-average filter (Theorems 1 and 3) and the fractional difference."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array
from csamodel.numerics.spectral import binomial_weights, convolve, reciprocal
from csamodel.processes import CSAProcess
from csamodel.processes.base import filter_weights


def _labelled_like(given: Any, values: Array) -> Any:
    if isinstance(given, pd.Series):
        return pd.Series(values, given.index, name=given.name)
    if isinstance(given, pd.DataFrame):
        return pd.DataFrame(values, given.index, given.columns)
    return values


def csa_filter(shocks: ArrayLike, a: float, b: float) -> Any:
    """Filter shocks with the weights sqrt(B(a + j, b) / B(a, b)), by FFT (Theorem 1).

    Parameters
    ----------
    shocks : array_like
        One series, or one in each column. Earlier shocks are taken to be zero.
    a, b : float
        The parameters of the Beta distribution.

    Returns
    -------
    ndarray, Series or DataFrame
        Like `shocks`.

    Notes
    -----
    The output has the aggregate's variance and rate of decay, but higher
    autocorrelations. To simulate the aggregate, use `CSAProcess.generate_sample`.
    """
    values = _checks.series(shocks, "shocks")
    return _labelled_like(shocks, convolve(filter_weights(CSAProcess(a, b), len(values)), values))


def csa_unfilter(x: ArrayLike, a: float, b: float) -> Any:
    """Recover the shocks of `csa_filter`, in O(T log T) (Theorem 3).

    Parameters
    ----------
    x : array_like
        One series, or one in each column, with mean zero.
    a, b : float
        The parameters of the Beta distribution.

    Returns
    -------
    ndarray, Series or DataFrame
        Like `x`.
    """
    values = _checks.series(x, "x")
    inverse = reciprocal(filter_weights(CSAProcess(a, b), len(values)))
    return _labelled_like(x, convolve(inverse, values))


def filter_forecast(x: ArrayLike, a: float, b: float, steps: int) -> Array:
    """Forecast the output of `csa_filter` from all its past shocks (Theorem 3).

    Parameters
    ----------
    x : array_like
        One series, or one in each column, with mean zero.
    a, b : float
        The parameters of the Beta distribution.
    steps : int
        The horizon.

    Returns
    -------
    ndarray
        One row for each step.
    """
    steps = _checks.integer(steps, "steps", 1, _checks.MAX_STEPS)
    shocks = csa_unfilter(_checks.series(x, "x"), a, b)
    padded = np.concatenate((shocks, np.zeros((steps, *shocks.shape[1:]))))
    return csa_filter(padded, a, b)[-steps:]


def fracdiff(x: ArrayLike, d: float) -> Any:
    """Apply (1 - L)**d by FFT, taking earlier values to be zero.

    Parameters
    ----------
    x : array_like
        One series, or one in each column. Its mean is not removed.
    d : float
        The order, between -3 and 10. A negative one integrates.

    Returns
    -------
    ndarray, Series or DataFrame
        Like `x`.

    Examples
    --------
    >>> fracdiff([1.0, 3.0, 6.0], 1).round(6)
    array([1., 2., 3.])
    """
    values, d = _checks.series(x, "x"), _checks.real(d, "d", -3.0, 10.0)
    while d <= -1.0:  # growing weights would drown the early values in rounding error
        values, d = np.cumsum(values, axis=0), d + 1.0
    return _labelled_like(x, convolve(binomial_weights(d, len(values)), values))
