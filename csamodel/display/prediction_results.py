"""What `get_forecast` and `get_prediction` return."""

from __future__ import annotations

import copy
import operator
from typing import Any, SupportsIndex

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tsa.base import prediction

from csamodel import _checks
from csamodel._arima import checked_call
from csamodel.data.dataset import Table, Vector
from csamodel.display.fan import LabelledForecast
from csamodel.forecasting.distributions import Distribution, central
from csamodel.forecasting.forecast import Forecast
from csamodel.forecasting.old_pickles import upgraded_forecast, with_moments


class PredictionResults(prediction.PredictionResults):
    """Predictions as in statsmodels, with quantiles and their covariance.

    Attributes
    ----------
    predicted_mean, se_mean, var_pred_mean : ndarray or Series
        The mean, standard deviation and variance at each step.
    """

    _call: tuple[Any, ...] | None = None

    def __init__(
        self, forecast: Forecast, labels: pd.Index | None, source: LabelledForecast | None = None
    ) -> None:
        super().__init__(forecast.mean.copy(), forecast.variance.copy(), row_labels=labels)
        self._forecast, self._source = forecast, source

    def __reduce_ex__(self, protocol: SupportsIndex) -> str | tuple[Any, ...]:
        # The results are plain data, so the pickle names no class that a release may change.
        if self._call is None:
            return super().__reduce_ex__(protocol)
        inner = "_call", "_forecast", "_source", "_row_labels", "dist"
        return *self._call, {name: x for name, x in vars(self).items() if name not in inner}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if "_source" not in vars(self):  # an earlier release pickled it
            self._forecast, self._source = upgraded_forecast(state), None
        elif self._call is not None:  # a later release may have corrected what the call gives
            saved = state["_predicted_mean"], state["_var_pred_mean"]
            self._forecast = with_moments(self._forecast, *saved)

    @property
    def _distribution(self) -> Distribution:
        return self._forecast.distribution

    def _table(self, values: np.ndarray, columns: object) -> Table:
        return values if self.row_labels is None else pd.DataFrame(values, self.row_labels, columns)

    @checked_call
    def conf_int(self, alpha: float = 0.05) -> Table:
        """Return the quantiles ``alpha / 2`` and ``1 - alpha / 2``, which need not be symmetric."""
        limits = central(self._distribution, [1.0 - _checks.real(alpha, "alpha", 0.0, 1.0)])
        return self._table(limits[:, 0].T, ["lower", "upper"])

    @checked_call
    def summary_frame(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return ``mean``, ``mean_se``, ``mean_ci_lower`` and ``mean_ci_upper``."""
        return super().summary_frame(alpha)

    def quantile(self, q: ArrayLike = 0.5) -> Vector | Table:
        """Return quantiles of each step.

        Parameters
        ----------
        q : float or sequence of float
            Probabilities, strictly between 0 and 1.

        Returns
        -------
        Series, DataFrame or ndarray
            One row for each step and, if `q` is a sequence, one column for each of it.
        """
        levels = _checks.floats(q, "q")
        if levels.ndim > 1 or not ((levels > 0.0) & (levels < 1.0)).all():
            raise ValueError(f"q must be one or more probabilities between 0 and 1, not {q!r}")
        values = self._distribution.quantile(levels.ravel()).T
        if levels.ndim:
            return self._table(values, levels)
        if self.row_labels is None:
            return values[:, 0]
        return pd.Series(values[:, 0], self.row_labels, name=float(levels))

    def cdf(self, x: ArrayLike) -> Vector:
        """Return the probability that each step is at most `x`.

        Parameters
        ----------
        x : float or sequence of float
            One threshold, or one for each step, in the units of the target.

        Returns
        -------
        Series or ndarray

        Examples
        --------
        The chance that year-on-year inflation is above 3%, in each of the next three months:

        >>> from csamodel import AdaptiveCSAModel, datasets
        >>> cpi = datasets.us_cpi().loc[:"2024-12", "all_items"]
        >>> res = AdaptiveCSAModel(cpi, transform="inflation").fit()
        >>> chance = 1 - res.get_forecast(3, target="yoy").cdf(3.0)
        >>> chance.round(2).tolist()
        [0.19, 0.13, 0.09]
        """
        steps, limits = self._forecast.mean.size, _checks.floats(x, "x")
        if limits.shape not in ((), (1,), (steps,)) or np.isnan(limits).any():
            raise ValueError(f"x must be a number, or {steps} of them, one for each step")
        labels = self.row_labels
        if isinstance(x, pd.Series) and labels is not None and not x.index.equals(labels):
            raise ValueError("x is not aligned with the forecast: give it the same index, or none")
        finite = np.where(np.isinf(limits), self._forecast.mean, limits)
        values = np.where(np.isinf(limits), limits > 0.0, self._distribution.cdf(finite))
        return values if labels is None else pd.Series(values, labels, name="probability")

    def cov(self) -> Table:
        """Return the covariance across the steps.

        Returns
        -------
        DataFrame or ndarray
        """
        return self._table(self._forecast.cov(), self.row_labels)


def labelled(prediction: PredictionResults) -> LabelledForecast:
    """Return the forecast behind what `get_forecast` gave, with its target and its series."""
    assert prediction._source is not None
    return prediction._source


def made_by(
    prediction: PredictionResults, results: object, method: str, *args: object, **kwargs: object
) -> PredictionResults:
    """Record the call that made a prediction, which its pickle repeats."""
    call = operator.methodcaller(method, *copy.deepcopy(args), **copy.deepcopy(kwargs))
    prediction._call = call, (results,)
    return prediction
