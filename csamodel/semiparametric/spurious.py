"""Qu's test of fractional memory against shifts and trends that imitate it."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array
from csamodel.semiparametric.estimators import local_whittle, low_periodogram, rows_and_frequencies

_MIN_FREQUENCIES = 10  # the critical values are asymptotic in the bandwidth
_LONG_SERIES = 500  # Qu (2011) advises the larger trimming for shorter samples
_LEVELS = {"10%": 0.1, "5%": 0.05, "2.5%": 0.025, "1%": 0.01}
_CRITICAL = {0.02: (1.118, 1.252, 1.374, 1.517), 0.05: (1.022, 1.155, 1.277, 1.426)}  # Qu (2011)
_PATHS, _POINTS = 10_000, 500  # a p-value near 5% has a simulation error of 0.002


class QuTest(NamedTuple):
    """The outcome of `qu_test`.

    Attributes
    ----------
    statistic : float
        Qu's W. A large value speaks against pure fractional memory.
    pvalue : float
        From 10,000 seeded paths of the limiting process, anchored to the critical values.
    critical_values : dict
        Qu's asymptotic ones, by level: "10%", "5%", "2.5%" and "1%".
    d : float
        The local Whittle estimate.
    bandwidth : int
        The number of Fourier frequencies used.
    """

    statistic: float
    pvalue: float
    critical_values: dict[str, float]
    d: float
    bandwidth: int


@functools.cache
def _limit_draws(trim: float) -> Array:
    """Simulate the limiting distribution of W, allowing for the estimation of d and the scale."""
    ends = np.concatenate([[0.0], np.geomspace(1e-6, trim, 60), np.linspace(trim, 1, _POINTS)[1:]])
    widths = np.diff(ends)
    # The mean over each interval of 1 + log(s), whose integral is s log(s).
    weights = np.diff(np.append(0.0, ends[1:] * np.log(ends[1:]))) / widths
    steps = np.random.default_rng(0).standard_normal((_PATHS, widths.size)) * np.sqrt(widths)
    steps -= np.outer(steps.sum(axis=1), widths)
    steps -= np.outer(steps @ weights, weights * widths) / (weights**2 @ widths)
    paths = np.abs(np.cumsum(steps * weights, axis=1))
    return paths[:, ends[1:] >= trim].max(axis=1)


def _pvalue(statistic: float, trim: float) -> float:
    """Return the simulated p-value, corrected to Qu's table since a grid understates maxima."""
    draws, table = _limit_draws(trim), np.array(_CRITICAL[trim])
    shortfall = table - np.quantile(draws, 1.0 - np.array(list(_LEVELS.values())))
    beyond = np.sum(draws >= statistic - np.interp(statistic, table, shortfall))
    return max(int(beyond), 1) / _PATHS


def qu_test(x: ArrayLike, bandwidth: int | None = None, *, trim: float | None = None) -> QuTest:
    """Test pure fractional memory against level shifts or a smooth trend, as in Qu (2011).

    Parameters
    ----------
    x : array_like
        One series without gaps.
    bandwidth : int, optional
        The number of frequencies; ``int(T**0.7)`` by default.
    trim : {0.02, 0.05}, optional
        The share of the lowest frequencies at which the partial sums are not examined;
        0.05 for fewer than 500 rows, and otherwise 0.02.

    Returns
    -------
    QuTest

    Notes
    -----
    The null is a stationary series whose spectrum is a power law over the whole band. A
    rejection is therefore no evidence against CSA, whose spectrum bends within the band:
    at 5% the test rejects true aggregates far more often than that. To set a fitted CSA
    against shifts, use its ``test_against("shifts")``. Strong short-run dynamics cause
    rejections too, as there is no prewhitening, and in samples of a few hundred the test
    is conservative.

    References
    ----------
    Qu, Z. (2011). A test against spurious long memory. *Journal of Business & Economic Statistics*
    29, 423-438.

    Examples
    --------
    >>> from csamodel import datasets, semiparametric
    >>> test = semiparametric.qu_test(datasets.us_inflation())
    >>> print(f"W = {test.statistic:.2f}")
    W = 0.58
    """
    rows, freqs = rows_and_frequencies(x, bandwidth, 0.7)
    if len(rows) > 1:
        raise ValueError(f"x must be one series, not {len(rows)}; test each column in turn")
    if freqs.size < _MIN_FREQUENCIES:
        raise ValueError(
            f"the test needs {_MIN_FREQUENCIES} frequencies and has {freqs.size}: "
            "x is too short, or the bandwidth too small"
        )
    if trim is None:
        trim = 0.05 if rows.size < _LONG_SERIES else 0.02
    if _checks.real(trim, "trim") not in _CRITICAL:
        raise ValueError(f"trim must be 0.02 or 0.05, which have critical values, not {trim}")

    d = local_whittle(rows[0], freqs.size).d
    whitened = low_periodogram(rows, freqs.size)[0] * freqs ** (2.0 * d)
    weights = np.log(freqs) - np.log(freqs).mean()
    score = np.cumsum(weights * (whitened / whitened.mean() - 1.0)) / np.linalg.norm(weights)
    statistic = float(np.abs(score[max(math.floor(trim * freqs.size), 1) - 1 :]).max())
    critical_values = dict(zip(_LEVELS, _CRITICAL[trim], strict=True))
    return QuTest(statistic, _pvalue(statistic, trim), critical_values, float(d), freqs.size)
