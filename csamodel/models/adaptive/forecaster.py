"""The adaptive average as an entrant in a backtest."""

from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.data.timeline import Timeline
from csamodel.forecasting.adaptive.average import Inputs, Settings, standard_halflife
from csamodel.forecasting.adaptive.mixture_path import AdaptivePredictor
from csamodel.forecasting.adaptive.one_pass import sweep
from csamodel.forecasting.forecast import BACKTEST_DRAWS, Forecast, forecast_of
from csamodel.forecasting.targets import Target

LABEL = "Adaptive CSA"


class Choices(NamedTuple):
    """The little that a user may choose."""

    seasonal: bool | None = None
    period: int | None = None
    halflife: float | None = None

    def settings(self, dataset: Dataset) -> Settings:
        """Fill in from the calendar what was left open."""
        period = self.period or dataset.modelled.timeline.period or 1
        return Settings(
            period=1 if self.seasonal is False else period,
            known_seasonal=bool(self.seasonal),
            halflife=self.halflife or standard_halflife(dataset.history.rows_per_year),
            regressors=tuple(dataset.modelled.exog_names),
        )


def seasons_through(timeline: Timeline, period: int, stop: int) -> Integers:
    """Return the season of each row before `stop`, in the sample and after it."""
    if period == 1:
        return np.zeros(stop, dtype=np.int64)
    size = len(timeline.index)
    seasons = timeline.seasons(timeline.index, 0, period)[:stop]
    if stop > size:
        later = timeline.seasons(timeline.following(stop - size), size, period)
        seasons = np.concatenate((seasons, later))
    return seasons.astype(np.int64)


class AdaptiveForecaster(NamedTuple):
    """It has nothing to estimate, so it is its own fit."""

    settings: Settings
    seasons: Integers  # of each row of the whole series; a calendar is known in advance
    label: str = LABEL
    warned: bool = False

    @classmethod
    def of(cls, dataset: Dataset, choices: Choices | None = None) -> "AdaptiveForecaster":
        """Return the forecaster for any past of this dataset."""
        settings = (choices or Choices()).settings(dataset)
        timeline = dataset.modelled.timeline
        return cls(settings, seasons_through(timeline, settings.period, len(timeline.index)))

    def _seasons(self, past: History, rows: int) -> Integers:
        """Return the seasons from the start of `past`. Rows after the series are never scored."""
        return self.seasons.take(past.first_row + np.arange(rows), mode="clip")

    def fit(self, past: History) -> "AdaptiveForecaster":
        """Return the forecaster itself."""
        return self

    def forecast(self, target: Target, steps: int) -> Forecast:
        """Filter the past, and forecast what follows it."""
        past = target.history
        predictor = AdaptivePredictor(past, self.settings, lambda rows: self._seasons(past, rows))
        path = predictor.path(past.design[: len(past) + steps], len(past), target.first_needed)
        return forecast_of(target, path, BACKTEST_DRAWS)

    def sweep(
        self, history: History, target: str, origins: Integers, horizons: Integers, actual: Array
    ) -> Array:
        """Return the forecast, se, PIT and CRPS by origin and horizon, from one pass."""
        inputs = Inputs(history, self._seasons(history, len(history.design)), self.settings)
        return sweep(inputs, target, origins, horizons, actual)
