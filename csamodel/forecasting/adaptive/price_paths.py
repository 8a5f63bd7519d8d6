"""Forecasts of the prices that enter an index, from their quotes so far.

From its last quote a price is a random walk in continuous time. It drifts with its own season and
with the index, and for a few weeks it goes on as it last moved. A row needs its mean over the row.
"""

import dataclasses
from typing import NamedTuple

import numpy as np
from scipy import signal

from csamodel._typing import Array, Integers, Mask
from csamodel.data.history import History, Quotes

# Half-lives are in years. The values were chosen on the series of benchmarks/nowcast.py.
_SLOW, _VOLATILITY, _TREND = 12.0, 2.0, 0.5  # the first is that of the seasons and the momentum
_PRIOR_CYCLES = 4.0  # the prior is worth so many years with no seasonal pattern
_LARGEST_MOVE = 0.3  # as a share of the price; one crash must not set the momentum
_MOMENTUM_ROWS = 0.5  # the time over which the last move goes on


def running_means(values: Array, halflife: float, prior: float = 0.0) -> Array:
    """Return the discounted mean of the known values down to each row, with `prior` zeros."""
    is_known = np.isfinite(values)
    terms = np.array([np.where(is_known, values, 0.0), is_known])
    sums, counts = signal.lfilter([1.0], [1.0, -(0.5 ** (1.0 / halflife))], terms, axis=1)
    return sums / np.maximum(counts + prior, 1e-300)


def _seasonal_means(changes: Array, seasons: Integers, period: int) -> Array:
    """Return the pattern of the changes as known after each row, by row, season and price."""
    found = np.zeros((len(changes), period, changes.shape[1]))
    for season in range(period):
        rows = np.flatnonzero(seasons == season)
        means = np.pad(running_means(changes[rows], _SLOW, _PRIOR_CYCLES), ((1, 0), (0, 0)))
        found[:, season] = means[np.searchsorted(rows, np.arange(len(changes)), side="right")]
    return found - found.mean(axis=1, keepdims=True)


class _Outlook(NamedTuple):
    """The prices from some origins, by origin, row and price. Row 0 is the origin's own."""

    means: Array  # with the last quote carried on
    unknown: Array  # the time from the last quote to the row's end, in rows, or 0
    last: Array
    move: Array
    averaged: Array
    is_current: Mask


class PricePaths:
    """What each origin of a history has learnt of the prices' own dynamics.

    Attributes
    ----------
    changes, seasonal : ndarray
        By row and price: the change in its mean, and the seasonal part as it was expected.
        In a pause both are forecasts. They are NaN before it starts, and once it has long stopped.
    variances : ndarray
        Those of the errors in `changes`.
    index_variance : ndarray
        By row, that of the noise in the change in the log of the index.
    """

    def __init__(self, history: History, period: int) -> None:
        quotes, rows, year = history.prices, len(history), history.rows_per_year or 12
        assert quotes is not None
        self._period = period if period == history.rows_per_year else 1
        means, last, seasons = (
            quotes.means[: rows + 1],
            quotes.last[:rows],
            history.seasons(self._period)[:rows],
        )
        self.changes = np.diff(means, axis=0)
        relative = 2.0 * self.changes / (means[1:] + means[:-1])
        self._patterns = _seasonal_means(relative, seasons, self._period)
        expected = np.pad(self._patterns[np.arange(rows - 1), seasons[1:]], ((1, 0), (0, 0)))
        self.seasonal = np.where(np.isnan(self.changes), np.nan, expected * means[:-1])
        # From the last quote to the next row's mean is half a row of that season.
        pairs = [quotes.moves[:rows] / last, means[1:] / last - 1.0 - expected / 2]
        moves, sequels = np.clip(pairs, -_LARGEST_MOVE, _LARGEST_MOVE) + 0.0 * np.sum(pairs, axis=0)
        products = running_means(moves * sequels, _SLOW * year, 2.0 * year)
        self._momentum = products / np.maximum(running_means(moves**2, _SLOW * year), 1e-300)
        # The change in a random walk's mean over a row has two thirds of the row's variance.
        errors = relative - expected
        self._cov = 1.5 * running_means(errors[:, :, None] * errors[:, None], _VOLATILITY * year)
        inflation = history.values / history.transform.factor
        self.index_variance = running_means(
            np.diff(inflation, prepend=np.nan) ** 2 / 2.0, _VOLATILITY * year
        )
        # The trend of a volatile index is mostly noise, and often the price's own.
        trend = running_means(inflation, _TREND * year)
        self._trend = trend**3 / np.maximum(trend**2 + self.index_variance, 1e-300)
        # Once a price has long been absent, the errors of the index include its moves.
        absent = np.cumsum(np.isnan(means[1:]) & ~np.isnan(history.levels[1:, None]), axis=0)
        since: Integers = absent - np.maximum.accumulate(
            np.where(np.isnan(means[1:]), 0, absent), axis=0
        )
        self._is_current = since <= year / 2.0
        self.variances = np.zeros(self.changes.shape)
        self._guess_unquoted(history)

    def _guess_unquoted(self, history: History) -> None:
        """Fill each pause with the forecast that was made before it, and with its variance."""
        assert history.prices is not None
        quotes = history.prices._replace(leads=(0,) * len(history.prices.leads))
        is_unknown = np.isnan(self.changes)
        for origin, j in np.argwhere(is_unknown[1:] & ~is_unknown[:-1]):
            is_paused = (is_unknown & self._is_current)[origin + 1 :, j]
            rows = origin + 1 + np.arange(np.append(is_paused, False).argmin())
            guesses = self.expected(
                dataclasses.replace(history, prices=quotes), origin[None], rows[None]
            )
            self.changes[rows, j], self.seasonal[rows, j] = (x[0, :, j] for x in guesses)
            self.variances[rows, j] = (
                self._cov[origin, j, j] / 1.5 * quotes.last[origin + 1, j] ** 2
            )

    def _outlook(self, quotes: Quotes, origins: Integers, steps: int) -> _Outlook:
        ahead, prices = np.arange(steps + 1)[:, None], np.arange(len(quotes.leads))
        rows = origins[:, None, None] + 1 + ahead  # in `quotes`, which begin a row earlier
        known = np.minimum(origins[:, None, None] + 1 + quotes.leads, len(quotes.means) - 1)
        used = np.minimum(rows, known)
        own = np.where(rows <= known, quotes.means[used, prices], np.nan)
        means = np.where(np.isnan(own), quotes.last[used, prices], own)
        # Whatever a price did unquoted before the origin's row is in the index already. So if it
        # resumes, the change up to its first new row is no news.
        resumes = np.take_along_axis(own, np.isfinite(own).argmax(axis=1)[:, None], axis=1)
        is_before = ~np.logical_or.accumulate(np.isfinite(own), axis=1) & np.isfinite(resumes)
        is_current = self._is_current[origins, None] | np.isfinite(resumes)
        unknown = np.clip(quotes.ages[known, prices] + rows - known, 0.0, ahead + 1.0 / 3.0)
        last, move, averaged = (
            np.nan_to_num(x[known, prices]) for x in (quotes.last, quotes.moves, quotes.averaged)
        )
        means, unknown = np.where(is_before, resumes, means), unknown * (ahead > 0) * is_current
        return _Outlook(means, unknown, last, move, averaged, is_current)

    def expected(self, history: History, origins: Integers, rows: Integers) -> tuple[Array, Array]:
        """Return `changes` and `seasonal` for the `rows` after each origin."""
        assert history.prices is not None
        means, unknown, last, move, averaged, is_current = self._outlook(
            history.prices, origins, rows.shape[1]
        )
        share = np.minimum(unknown, 1.0)
        # How long the price has been unknown, on average over the row.
        time = share * (unknown - share / 2.0 + averaged / 2.0)
        pattern = self._patterns[origins[:, None], history.seasons(self._period)[rows]]
        drift = last * (pattern + self._trend[origins, None, None]) * np.diff(time, axis=1)
        sequel = self._momentum[origins, None] * move * np.minimum(time / _MOMENTUM_ROWS, 1.0)
        seasonal = means[:, :-1] * pattern * is_current
        return np.diff(means + sequel, axis=1) + drift, seasonal

    def errors(self, history: History, origins: Integers, steps: int) -> tuple[Array, Array]:
        """Return the errors of the expected changes, as loadings on independent standard normals.

        The first factor runs by origin, price, step and source of error. The second, by origin,
        price and price, gives the sources their variances and correlation.
        """
        assert history.prices is not None
        _, unknown, last, _, averaged, _ = self._outlook(history.prices, origins, steps)
        unknown = unknown[:, 1:].swapaxes(1, 2)[..., None]
        share = np.minimum(unknown, 1.0)
        before = np.sqrt((unknown - share)[:, :, :1] + averaged[:, 0, :, None, None] / 3.0)
        # A row's mean has all earlier steps of the walk, half of its own, and a Brownian bridge.
        walk = (np.tri(steps, k=-1) + np.eye(steps) / 2.0) * np.sqrt(share).swapaxes(2, 3)
        bridge = np.eye(steps) * np.sqrt(share / 12.0)
        of_means = share * np.concatenate((before + 0.0 * share, walk, bridge), axis=3)
        values, vectors = np.linalg.eigh(self._cov[origins])
        root = vectors * np.sqrt(np.maximum(values, 0.0))[:, None] @ vectors.swapaxes(1, 2)
        return np.diff(of_means, axis=2, prepend=0.0), last.swapaxes(1, 2) * root
