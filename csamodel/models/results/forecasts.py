"""Forecasts, predictions and simulations: from the user's dates to a predictor, and back."""

import datetime
import math
import numbers
from typing import TYPE_CHECKING, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data.dataset import Dataset, Labeller, Table, Vector
from csamodel.data.values import listing
from csamodel.display import fan
from csamodel.evaluation.outlook import Outlook, fan_chart
from csamodel.exceptions import warn
from csamodel.forecasting.forecast import forecast_of
from csamodel.forecasting.prediction import Predictive, RowByRow, predict, simulate
from csamodel.forecasting.targets import Target
from csamodel.models.results.prediction import PredictionResults

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Key: TypeAlias = "int | str | datetime.date | pd.Period | np.datetime64"


class Forecasts:
    """A predictor with the labels of its series."""

    def __init__(self, predictor: Predictive, dataset: Dataset, label: str) -> None:
        self._predictor, self._dataset, self._label = predictor, dataset, label
        self._data, self._nobs = dataset.modelled, len(dataset.history)
        self._labeller = Labeller(self._data)

    @property
    def one_step(self) -> RowByRow:
        """Each row of the sample, predicted from the earlier ones."""
        return self._predictor.one_step

    @property
    def residuals(self) -> Array:
        """The one-step errors."""
        return self._data.y - self.one_step.mean

    @property
    def volatility(self) -> Array:
        """The standard deviations of the one-step errors."""
        variance = self.one_step.variance
        return np.sqrt(np.where(np.isfinite(variance), variance, np.nan))

    def _locate(self, key: object, name: str, exog: ArrayLike | None, last: bool = False) -> int:
        by_date = None if isinstance(key, numbers.Integral) else exog
        return self._dataset.regressors.timeline_with(by_date).locate(key, name, last)

    def _predictor_for(self, exog: ArrayLike | None) -> Predictive:
        """Return the predictor. A subclass may need the dates that come with exog."""
        return self._predictor

    def _horizon_end(self, steps: Key, exog: ArrayLike | None) -> int:
        if isinstance(steps, numbers.Number) or steps is None:
            return self._nobs + _checks.integer(steps, "steps", 1, _checks.MAX_STEPS)
        stop = self._locate(steps, "steps", exog, last=True) + 1
        if stop <= self._nobs:
            raise ValueError(f"steps={steps!r} is not after the end of the series")
        return stop

    def outlook(self, steps: Key, exog: ArrayLike | None, target: str) -> Outlook:
        """Return the forecast of a target, with its labels."""
        goal = Target(target, self._dataset.history)
        design, labels = self._dataset.regressors.through(
            self._nobs, self._horizon_end(steps, exog), exog
        )
        path = self._predictor_for(exog).path(design, self._nobs, goal.first_needed)
        forecast = forecast_of(goal, path)
        self._check_exog_at_gaps(goal, forecast.mean)
        return Outlook(forecast, labels, goal, self._dataset)

    def _check_exog_at_gaps(self, target: Target, values: Array) -> None:
        """Name the empty row whose regressors a forecast needs, and lacks."""
        missing = target.missing()
        lacking = missing[np.isnan(self._dataset.history.design[missing]).any(axis=1)]
        if not (lacking.size and np.isnan(values).any()):
            return
        message = (
            f"target={target.name!r} needs the series at "
            f"{listing(self._data.timeline.index[lacking])}, where exog is missing too. Give exog "
            "there or, if the rows are the last, leave them out"
        )
        if np.isnan(values).all():
            raise ValueError(message)
        warn(f"{message}. The steps that need them are NaN.")

    def get_forecast(
        self, steps: Key = 1, exog: ArrayLike | None = None, *, target: str = "series"
    ) -> PredictionResults:
        """Forecast, with standard errors and intervals.

        Parameters
        ----------
        steps : int, str or date
            The number of steps, or the last date to forecast.
        exog : array_like, optional
            The regressors, one row for each step.
        target : {"series", "sum", "mean", "level", "level_sum", "level_mean", "yoy"}
            What row h holds: the modelled series at step h, or its sum or mean over steps 1
            to h; the same three for the series before `transform`; or the percentage change
            of that level on a year earlier. Without a `transform`, "yoy" is the mean of the
            year's values up to step h.

        Returns
        -------
        PredictionResults
            With ``predicted_mean``, ``se_mean``, ``conf_int``, ``summary_frame``,
            ``quantile(q)`` and ``cov()``.

        Notes
        -----
        After a REML or Whittle fit the intervals allow for the unknown level and
        regression. The other parameters are always taken as known.
        """
        outlook = self.outlook(steps, exog, target)
        labels = outlook.labels if self._labeller.active else None
        return PredictionResults(outlook.forecast, labels)

    def forecast(
        self, steps: Key = 1, exog: ArrayLike | None = None, *, target: str = "series"
    ) -> Vector:
        """Forecast.

        Parameters
        ----------
        steps, exog, target
            As for `get_forecast`.

        Returns
        -------
        Series or ndarray
            The means, on the dates that follow the sample.
        """
        outlook = self.outlook(steps, exog, target)
        return self._labeller.vector(outlook.forecast.mean, outlook.labels, "predicted_mean")

    def get_prediction(
        self,
        start: "Key | None" = None,
        end: "Key | None" = None,
        dynamic: "bool | Key | None" = False,
        exog: ArrayLike | None = None,
    ) -> PredictionResults:
        """Predict the modelled series in and after the sample, with standard errors.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and last rows, by position or date; the sample by default.
        dynamic : bool, int, str or date
            Stop using observations from here on: True for `start`, an offset from
            `start`, or a date. By default each prediction in the sample is one step ahead.
        exog : array_like, optional
            The regressors for the rows after the sample.

        Returns
        -------
        PredictionResults
            As from `get_forecast`.
        """
        first = 0 if start is None else self._locate(start, "start", exog)
        last = (
            max(first, self._nobs - 1) if end is None else self._locate(end, "end", exog, last=True)
        )
        if last < first:
            raise ValueError(f"end={end!r} is before start={start!r}")
        if dynamic is None or isinstance(dynamic, bool | np.bool_):
            known = first if dynamic else self._nobs
        else:
            known = self._locate(dynamic, "dynamic", exog)
            if isinstance(dynamic, numbers.Integral):  # an offset, unless it was read as a year
                known += first * (known == _checks.integer(dynamic, "dynamic", 0, math.inf))
        design, labels = self._dataset.regressors.through(first, last + 1, exog)
        rows = predict(self._predictor_for(exog), design, first, known)
        return PredictionResults(rows, labels if self._labeller.active else None)

    def predict(
        self,
        start: "Key | None" = None,
        end: "Key | None" = None,
        dynamic: "bool | Key | None" = False,
        exog: ArrayLike | None = None,
    ) -> Vector:
        """Predict the modelled series in and after the sample.

        Parameters
        ----------
        start, end, dynamic, exog
            As for `get_prediction`.

        Returns
        -------
        Series or ndarray
        """
        return self.get_prediction(start, end, dynamic, exog).predicted_mean

    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: "Key | None" = "start",
        repetitions: int | None = None,
        exog: ArrayLike | None = None,
        rng: _checks.Seed = None,
        target: str = "series",
    ) -> "Vector | Table":
        """Simulate the fitted model.

        Parameters
        ----------
        nsimulations : int
            The length of a path.
        anchor : "start", "end", int, str or date
            The first row to draw, given the observations before it: "start" draws a new
            series and "end" continues this one. If d >= 0.5 a new series begins at the
            first observed value.
        repetitions : int, optional
            The number of paths, one in each column.
        exog : array_like, optional
            The regressors for the rows after the sample.
        rng : int, Generator or None
            The seed or source of random numbers.
        target : str
            As for `get_forecast`. "yoy" is NaN until there is a year to compare with.

        Returns
        -------
        Series, DataFrame or ndarray
        """
        length = _checks.integer(nsimulations, "nsimulations")
        paths = 1 if repetitions is None else _checks.integer(repetitions, "repetitions")
        _checks.cells(length * paths, "the simulation")
        named: dict[object, int] = {None: 0, "start": 0, "end": self._nobs}
        start = named[anchor] if anchor in named else self._locate(anchor, "anchor", exog)
        if start > self._nobs:
            raise ValueError(f"anchor={anchor!r} is beyond the end of the series")
        goal = Target(target, self._dataset.history.until(start))
        design, labels = self._dataset.regressors.through(start, start + length, exog)
        draws = simulate(self._predictor_for(exog), goal, design, paths, _checks.generator(rng))
        self._check_exog_at_gaps(goal, draws)
        if repetitions is not None:
            return self._labeller.table(draws, labels)
        name = goal.describe(self._data.name, self._dataset.original.name)
        return self._labeller.vector(draws[:, 0], labels, name)

    def plot_forecast(
        self,
        steps: Key = 12,
        exog: ArrayLike | None = None,
        *,
        target: str = "series",
        history: int | None = None,
        ax: "Axes | None" = None,
    ) -> "Figure":
        """Plot the forecast with its 50, 80 and 95% intervals, after the target's own past.

        Parameters
        ----------
        steps, exog, target
            As for `get_forecast`. The past of a mean is the trailing one over `steps` rows;
            that of a sum starts afresh every `steps` rows.
        history : int, optional
            The number of past rows to show.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        return fan_chart({self._label: self.outlook(steps, exog, target)}, history, ax)

    def plot_volatility(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot `conditional_volatility` over the sizes of the one-step errors.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        volatility = self._labeller.plottable(self.volatility, self._data.name)
        return fan.volatility(volatility, self.residuals, ax)
