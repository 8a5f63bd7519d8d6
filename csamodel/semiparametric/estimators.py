"""The log-periodogram (GPH), local Whittle and exact local Whittle estimators of d."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import fft, optimize

from csamodel import _checks
from csamodel._typing import Array
from csamodel.numerics.spectral import binomial_weights, convolve

# Starting values of d, 0.1 apart, from overdifferenced to beyond I(2). The exact local
# Whittle objective can have several minima.
_GRID = np.linspace(-1.0, 2.2, 33)


class MemoryEstimate(NamedTuple):
    """An estimate of the memory parameter.

    Attributes
    ----------
    d, se : float, ndarray or Series
        The estimate and its standard error, one for each series. The error is asymptotic, or
        simulated for `rescaled_range` and `aggregated_variance`.
    bandwidth : int
        The number of Fourier frequencies used; for those two, the rows in the largest block.
    """

    d: float | Array | pd.Series
    se: float | Array | pd.Series
    bandwidth: int


def rows_and_frequencies(x: ArrayLike, bandwidth: int | None, power: float) -> tuple[Array, Array]:
    """Return each series as a row scaled by its range, and the Fourier frequencies to use."""
    values = _checks.series(x, "x", 8)
    rows, n = values.reshape(len(values), -1).T, len(values)
    spread = np.ptp(rows, axis=1)
    if not spread.all():
        where = f" in column {spread.argmin()}" if values.ndim == 2 else ""
        raise ValueError(f"x is constant{where}")
    if bandwidth is None:
        bandwidth = min(int(n**power), n // 2)
    count = _checks.integer(bandwidth, "bandwidth, a count of frequencies,", 2, n // 2)
    rows /= spread[:, None]
    return rows, 2.0 * np.pi * np.arange(1, count + 1) / n


def _periodogram(rows: Array, count: int) -> Array:
    return np.abs(fft.rfft(rows)[..., 1 : count + 1]) ** 2


def low_periodogram(rows: Array, count: int) -> Array:
    """Return each row's periodogram at its first Fourier frequencies, up to a factor."""
    power = _periodogram(rows - rows.mean(axis=1, keepdims=True), count)
    if not power.min() > 1e-24:
        raise ValueError("the periodogram of x is zero at a low frequency, as for an exact cycle")
    return power


def memory_estimate(
    x: ArrayLike, d: Array | list[float], se: float | Array, count: int
) -> MemoryEstimate:
    """Shape and label the estimates like the series in `x`."""
    d, errors = np.array(d), np.full(len(d), se)
    if np.ndim(x) == 1:
        return MemoryEstimate(float(d[0]), float(errors[0]), count)
    if isinstance(x, pd.DataFrame):
        d, errors = pd.Series(d, x.columns, name="d"), pd.Series(errors, x.columns, name="se")
    return MemoryEstimate(d, errors, count)


def _whittle_minimum(power: Callable[[float], Array], freqs: Array) -> float:
    """Minimise the local Whittle objective, given the periodogram after differencing."""
    mean_log = np.log(freqs).mean()

    def objective(d: float) -> float:
        return float(np.log(power(d).mean()) - 2.0 * d * mean_log)

    best = int(np.argmin([objective(d) for d in _GRID]))
    bounds = _GRID[max(best - 1, 0)], _GRID[min(best + 1, _GRID.size - 1)]
    d = optimize.minimize_scalar(objective, bounds=bounds, options={"xatol": 1e-9}).x
    if min(d - _GRID[0], _GRID[-1] - d) < 1e-6:
        raise ValueError(
            f"the estimate of d is outside the range searched, {_GRID[0]:g} to {_GRID[-1]:g}: "
            "difference or cumulate x, or widen the bandwidth"
        )
    return d


def gph(x: ArrayLike, bandwidth: int | None = None) -> MemoryEstimate:
    """Estimate d by the log-periodogram regression of Geweke and Porter-Hudak (1983).

    Parameters
    ----------
    x : array_like
        One series without gaps, or one in each column.
    bandwidth : int, optional
        The number of frequencies; ``int(T**0.5)`` by default.

    Returns
    -------
    MemoryEstimate

    Notes
    -----
    For an aggregate with b > 2 this does not estimate 1 - b / 2; see the package.

    References
    ----------
    Geweke, J. and Porter-Hudak, S. (1983). The estimation and application of long memory time
    series models. *Journal of Time Series Analysis* 4, 221-238.

    Examples
    --------
    >>> from csamodel import datasets, semiparametric
    >>> estimate = semiparametric.gph(datasets.us_inflation())
    >>> print(f"d = {estimate.d:.2f}, standard error {estimate.se:.2f}")
    d = 0.68, standard error 0.23
    """
    rows, freqs = rows_and_frequencies(x, bandwidth, 0.5)
    regressor = -2.0 * np.log(2.0 * np.sin(freqs / 2.0))
    regressor -= regressor.mean()
    squares = float(regressor @ regressor)
    d = np.log(low_periodogram(rows, freqs.size)) @ regressor / squares
    return memory_estimate(x, d, np.pi / np.sqrt(6.0 * squares), freqs.size)


def local_whittle(x: ArrayLike, bandwidth: int | None = None) -> MemoryEstimate:
    """Estimate d by the local Whittle likelihood of Robinson (1995).

    Parameters
    ----------
    x : array_like
        One series without gaps, or one in each column.
    bandwidth : int, optional
        The number of frequencies; ``int(T**0.65)`` by default.

    Returns
    -------
    MemoryEstimate

    Notes
    -----
    The standard error holds for d < 0.75. For an aggregate with b > 2 this does not
    estimate 1 - b / 2; see the package.

    References
    ----------
    Robinson, P. M. (1995). Gaussian semiparametric estimation of long range dependence. *Annals of
    Statistics* 23, 1630-1661.

    Examples
    --------
    >>> from csamodel import datasets, semiparametric
    >>> estimate = semiparametric.local_whittle(datasets.us_inflation())
    >>> print(f"d = {estimate.d:.2f}, standard error {estimate.se:.2f}")
    d = 0.67, standard error 0.09
    """
    rows, freqs = rows_and_frequencies(x, bandwidth, 0.65)

    def estimate(power: Array) -> float:
        return _whittle_minimum(lambda d: power * freqs ** (2.0 * d), freqs)

    d = [estimate(power) for power in low_periodogram(rows, freqs.size)]
    return memory_estimate(x, d, 0.5 / np.sqrt(freqs.size), freqs.size)


def exact_local_whittle(
    x: ArrayLike, bandwidth: int | None = None, *, level: str = "mean"
) -> MemoryEstimate:
    """Estimate d by the exact local Whittle likelihood of Shimotsu and Phillips (2005).

    Parameters
    ----------
    x : array_like
        One series without gaps, or one in each column.
    bandwidth : int, optional
        The number of frequencies; ``int(T**0.65)`` by default.
    level : {"mean", "first", "zero"}
        What to subtract: the sample mean, which suits d < 1; the first value, which
        is then dropped and suits d > 0.5; or nothing, if the level is known to be 0.

    Returns
    -------
    MemoryEstimate

    Notes
    -----
    For an aggregate with b > 2 this does not estimate 1 - b / 2; see the package.

    References
    ----------
    Shimotsu, K. and Phillips, P. C. B. (2005). Exact local Whittle estimation of fractional
    integration. *Annals of Statistics* 33, 1890-1933.

    Examples
    --------
    >>> from csamodel import datasets, semiparametric
    >>> estimate = semiparametric.exact_local_whittle(datasets.us_inflation())
    >>> print(f"d = {estimate.d:.2f}, standard error {estimate.se:.2f}")
    d = 0.70, standard error 0.09
    """
    rows, freqs = rows_and_frequencies(x, bandwidth, 0.65)
    if _checks.choice(level, "level", ("mean", "first", "zero")) == "first":
        rows, freqs = rows_and_frequencies((rows[:, 1:] - rows[:, :1]).T, bandwidth, 0.65)
    elif level == "mean":
        rows -= rows.mean(axis=1, keepdims=True)

    def estimate(row: Array) -> float:
        return _whittle_minimum(
            lambda d: _periodogram(convolve(binomial_weights(d, row.size), row), freqs.size), freqs
        )

    d = [estimate(row) for row in rows]
    return memory_estimate(x, d, 0.5 / np.sqrt(freqs.size), freqs.size)
