"""Prices that enter the index, as regressors inside the members' filters.

An item adds to inflation its quantity in the basket times the change in its price, divided by the
last index. Each price has four regressors: that ratio without the quantity, its lag, a geometric
lag for what comes through slowly, and its seasonal part, which an adjusted index leaves out.
Their coefficients are random walks.
"""

import numpy as np
from scipy import signal

from csamodel._typing import Array, Integers
from csamodel.data.history import History
from csamodel.forecasting.adaptive.price_paths import PricePaths, running_means

# The values were chosen on the series of benchmarks/nowcast.py. The first two are standard
# deviations of the price's weight in the index: at its first quote, and of a year's change.
_PRIOR, _DRIFT = 0.05, 0.001
_SIZES = np.array([1.0, 0.3, 0.35, 1.0])  # factors on both, by regressor
_CALM = 0.04  # both grow with the index's annual volatility, once that is above this
_SLOW_HALFLIFE = 0.8  # in years


class PriceTerms:
    """The regressors of a history's prices. Each price has four columns in succession.

    Attributes
    ----------
    columns : ndarray
        The regressors by row, and 0 where a price is unknown.
    error_variances : ndarray
        Those of the errors in the regressors, which are forecasts where a price has paused.
    drift : ndarray
        What each row adds to the variances of their coefficients.
    """

    def __init__(self, history: History, period: int) -> None:
        assert history.prices is not None
        rows, self._year = len(history), history.rows_per_year or 12
        self._paths, self._decay = (
            PricePaths(history, period),
            0.5 ** (1.0 / (_SLOW_HALFLIFE * self._year)),
        )
        seen = np.flatnonzero(~np.isnan(history.levels))
        index = history.levels[seen[np.searchsorted(seen, np.arange(rows + 1), side="right") - 1]]
        self._per_index, self._last_index = history.transform.factor / index[:, None], index[-1]
        changes, seasonal = self._paths.changes, self._paths.seasonal
        # One more row shows the lags that a forecast from the last row starts with.
        ratios = (
            np.nan_to_num(np.pad([changes, seasonal], ((0, 0), (0, 1), (0, 0)))) * self._per_index
        )
        lags = self._lagged(ratios[0].T, np.zeros((changes.shape[1], 3))).swapaxes(0, 1)
        self._next_lags = lags[1:]
        self.columns = np.dstack((lags, ratios[1]))[:-1].reshape(rows, -1)
        errors = np.zeros((*changes.shape, _SIZES.size))
        errors[..., 0] = self._paths.variances * self._per_index[:-1] ** 2
        errors[1:, :, 1] = errors[:-1, :, 0]
        self.error_variances = errors.reshape(rows, -1)
        # A coefficient times this is the price's weight in the index.
        levels = running_means(history.prices.means[: rows + 1], self._year / 4.0)
        sizes = levels / index[:, None]
        count = np.cumsum(~np.isnan(changes), axis=0)
        # A volatile index, such as that of energy, may give the price a larger weight.
        excess = np.maximum(self._paths.index_variance * self._year / _CALM**2, 1.0)
        factors, inflation = (
            (count > 0) * excess[:, None],
            np.diff(np.log(index[:-1]), prepend=np.log(index[0])),
        )
        of_weight = _PRIOR**2 * np.diff(np.maximum.accumulate(factors), axis=0, prepend=0.0)
        of_weight += factors * _DRIFT**2 / self._year
        # If the price is in another currency, the coefficient rises with the index.
        of_weight += (count > 0) * (_PRIOR * inflation[:, None]) ** 2
        variances = of_weight / np.where(sizes > 0.0, sizes, np.inf)[1:] ** 2
        self.drift = (variances[..., None] * _SIZES**2).reshape(rows, -1)

    def _lagged(self, values: Array, start: Array) -> Array:
        """Stack values that run along the last axis with their two lags, which begin at `start`."""
        lags = [
            signal.lfilter([0.0, 1.0 - decay], [1.0, -decay], values, zi=start[..., n, None])[0]
            for n, decay in ((1, 0.0), (2, self._decay))
        ]
        return np.stack([values, *lags], axis=-1)

    def expected(self, history: History, origins: Integers, rows: Integers) -> Array:
        """Return the expected regressors of the `rows` after each origin."""
        expected = np.nan_to_num(self._paths.expected(history, origins, rows))
        changes, seasonal = expected * self._per_index[origins + 1, None]
        lags = self._lagged(changes.swapaxes(1, 2), self._next_lags[origins]).swapaxes(1, 2)
        return np.concatenate((lags, seasonal[..., None]), axis=3).reshape(*rows.shape, -1)

    def _responses(self, coefficients: Array, steps: int) -> Array:
        """Return the effect of a unit ratio on each row from its own, by origin, price and lag."""
        impulse = self._lagged(np.eye(1, steps)[0], np.zeros(3))
        return coefficients.reshape(len(coefficients), -1, _SIZES.size)[..., :3] @ impulse.T

    def noise(self, history: History, origins: Integers, steps: int, coefficients: Array) -> Array:
        """Return a root of the covariance that the unknown prices give the rows, by origin."""
        errors, mixing = self._paths.errors(history, origins, steps)
        lag = np.subtract.outer(np.arange(steps), np.arange(steps))
        effects = (self._responses(coefficients, steps)[..., np.abs(lag)] * (lag >= 0)) @ errors
        mixing = mixing * self._per_index[origins + 1, None]
        return np.einsum("opse,opq->osqe", effects, mixing).reshape(origins.size, steps, -1)

    def pass_through(self, coefficients: Array, prices: Array) -> Array:
        """Return the index's elasticity to each of these prices, at once and within a year."""
        responses = self._responses(coefficients[None], self._year)[0].cumsum(axis=1)
        return responses[:, [0, -1]] * (prices / self._last_index)[:, None]
