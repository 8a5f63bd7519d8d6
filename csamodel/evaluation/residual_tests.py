"""Tests on standardised residuals. Gaps keep their place, so that no lag moves."""

import numpy as np
from scipy import special, stats
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

from csamodel._typing import Array, Integers
from csamodel.numerics.correlation import autocorrelations, pair_counts, portmanteau

FEWEST_RESIDUALS = 6  # the H test needs two in each third
_MOVING_VARIANCE_LEVEL = 0.005  # for each of two tests, so that together they have 1%
_PLAIN_SEASONS_LEVEL = 1e-4  # only seasons that nobody would doubt get a note


def count(residuals: Array) -> int:
    """Return the number of residuals, if there are enough to test."""
    found = int(np.count_nonzero(~np.isnan(residuals)))
    if found < FEWEST_RESIDUALS:
        raise ValueError(f"the series is too short to test: it has {found} residuals")
    return found


def serial_correlation(residuals: Array, lags: int, ljung_box: bool, fitted: int = 0) -> Array:
    """Return the statistics by lag, above their p-values net of so many `fitted` parameters."""
    statistic = portmanteau(residuals, lags, ljung_box=ljung_box)
    freedom = np.cumsum(pair_counts(residuals, lags)[1:] > 0.0, dtype=float) - fitted
    return np.array([statistic, special.chdtrc(np.where(freedom > 0, freedom, np.nan), statistic)])


def normality(residuals: Array) -> Array:
    """Return the Jarque-Bera statistic, its p-value, the skewness and the kurtosis."""
    return np.array(tuple(jarque_bera(residuals[~np.isnan(residuals)])))


def variance_break(residuals: Array, alternative: str = "two-sided", use_f: bool = True) -> Array:
    """Return the H statistic, of the last third against the first, and its p-value."""
    with np.errstate(divide="ignore", invalid="ignore"):  # a third may be predicted exactly
        test = breakvar_heteroskedasticity_test(
            residuals[~np.isnan(residuals)], alternative=alternative, use_f=use_f
        )
    return np.array(tuple(test))


def heteroskedasticity(residuals: Array) -> tuple[str, float] | None:
    """Return the test that most clearly rejects a constant variance, and its p-value."""
    lags = min(12, count(residuals) // 5)
    clustering = special.chdtrc(lags, portmanteau(residuals**2, lags)[-1])
    tests = {
        f"the Ljung-Box test of their squares at {lags} lags": clustering,
        "the H test of the last third against the first": variance_break(residuals)[1],
    }
    rejections = [(name, p) for name, p in tests.items() if p < _MOVING_VARIANCE_LEVEL]
    return min(rejections, key=lambda test: test[1], default=None)


def are_seasonal(residuals: Array, seasons: Integers, period: int) -> bool:
    """Tell whether the residuals' ranks plainly differ by season, or repeat with it."""
    used = ~np.isnan(residuals)
    if used.sum() < 3 * period:
        return False
    ranks = np.full(used.size, np.nan)
    ranks[used] = stats.zscore(stats.rankdata(residuals[used]))
    sizes, totals = np.bincount(seasons[used]), np.bincount(seasons[used], ranks[used])
    kruskal_wallis = np.sum(totals**2 / np.maximum(sizes, 1))
    fixed = special.chdtrc(period - 1, kruskal_wallis)
    # Against the lags between, so that memory which the model missed does not count.
    correlations = autocorrelations(ranks, 2 * period)
    at = np.array([period, 2 * period])
    between = np.maximum(correlations[at - period // 2], 0.0)
    drifting = special.ndtr(-np.sum(correlations[at] - between) * np.sqrt(used.sum() / 2.0))
    return min(fixed, drifting) < _PLAIN_SEASONS_LEVEL
