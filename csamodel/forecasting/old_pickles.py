"""Rebuild the forecasts that earlier releases pickled, with the numbers that they had."""

from typing import Any

import numpy as np

from csamodel._typing import Array
from csamodel.forecasting.distributions import Mapped
from csamodel.forecasting.forecast import (
    AffineForecast,
    ExponentialForecast,
    Forecast,
    RatioForecast,
)
from csamodel.forecasting.prediction import JoinedForecasts, SeparateForecasts
from csamodel.forecasting.targets import Exponential, build_target


def _upgraded(old: Any) -> Forecast:
    """Give a forecast of release 0.1 today's attributes."""
    state = vars(old)
    if isinstance(old, JoinedForecasts):
        old._parts = [_upgraded(part) for part in old._parts]
    elif isinstance(old, RatioForecast):
        old.distribution = state.pop("law")
    elif isinstance(old, ExponentialForecast):
        logs = _upgraded(state["_core"])
        assert isinstance(logs, AffineForecast) and isinstance(logs.target, Exponential)
        return ExponentialForecast(logs.target, logs)
    elif isinstance(old, AffineForecast):
        path, target = state["_path"], state["_target"]
        vars(path).update({x.replace("hidden", "missing"): y for x, y in vars(path).items()})
        steps = path.mean.size - path.missing.size
        return AffineForecast(
            path, build_target(target.name, target.history, steps), state["_draws"]
        )
    return old


def upgraded_forecast(state: dict[str, Any]) -> Forecast:
    """Return the forecast in the state of a pickled `PredictionResults`."""
    if "_forecast" not in state:  # every forecast was then normal
        return SeparateForecasts(state["_predicted_mean"], state["_var_pred_mean"])
    return _upgraded(state["_forecast"])


class _Rescaled:
    """A forecast that is shifted and scaled to other moments."""

    def __init__(self, forecast: Forecast, mean: Array, variance: Array) -> None:
        self._forecast, self.is_normal = forecast, forecast.is_normal
        self.mean, self.variance = mean, variance
        is_uncertain = variance * forecast.variance > 0.0
        self._scale = np.sqrt(
            np.divide(variance, forecast.variance, out=1.0 + 0.0 * mean, where=is_uncertain)
        )

    @property
    def distribution(self) -> Mapped:
        old, new, scale = self._forecast.mean, self.mean, self._scale
        return Mapped(
            self._forecast.distribution,
            lambda x: new + scale * (x - old),
            lambda x: old + (x - new) / scale,
        )

    def cov(self) -> Array:
        return self._forecast.cov() * np.outer(self._scale, self._scale)


def with_moments(forecast: Forecast, mean: Array, variance: Array) -> Forecast:
    """Return a recomputed forecast with the mean and variance that its pickle holds."""
    pairs = (mean, forecast.mean), (variance, forecast.variance)
    is_same = all(np.allclose(*pair, rtol=1e-9, atol=0.0, equal_nan=True) for pair in pairs)
    return forecast if is_same else _Rescaled(forecast, mean, variance)
