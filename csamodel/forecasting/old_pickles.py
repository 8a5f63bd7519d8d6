"""Rebuild the forecasts that earlier releases pickled, with the numbers that they had."""

from typing import Any

from csamodel.forecasting.forecast import (
    AffineForecast,
    ExponentialForecast,
    Forecast,
    RatioForecast,
)
from csamodel.forecasting.prediction import JoinedForecasts, SeparateForecasts
from csamodel.forecasting.targets import Target


def _upgraded(old: Any) -> Forecast:
    """Give a forecast of release 0.1 today's attributes."""
    state = vars(old)
    if isinstance(old, JoinedForecasts):
        old._parts = [_upgraded(part) for part in old._parts]
    elif isinstance(old, RatioForecast):
        old.distribution = state.pop("law")
    elif isinstance(old, ExponentialForecast):
        logs = _upgraded(state["_core"])
        assert isinstance(logs, AffineForecast)
        return ExponentialForecast(logs, None)
    elif isinstance(old, AffineForecast):
        path, target = state["_path"], state["_target"]
        vars(path).update({x.replace("hidden", "missing"): y for x, y in vars(path).items()})
        steps = path.mean.size - path.missing.size
        return AffineForecast(path, Target(target.name, target.history, steps), state["_draws"])
    return old


def upgraded_forecast(state: dict[str, Any]) -> Forecast:
    """Return the forecast in the state of a pickled `PredictionResults`."""
    if "_forecast" not in state:  # every forecast was then normal
        return SeparateForecasts(state["_predicted_mean"], state["_var_pred_mean"])
    return _upgraded(state["_forecast"])
