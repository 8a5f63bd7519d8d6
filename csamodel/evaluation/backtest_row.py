"""What a backtest keeps of one forecast: its mean, standard error, PIT and CRPS by horizon."""

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.evaluation.baselines import missing_guesses
from csamodel.forecasting.distributions import crps
from csamodel.forecasting.forecast import Forecast
from csamodel.forecasting.targets import Target

# PIT and CRPS stay NaN for a normal forecast, whose first two figures give them.
FORECAST, SE, PIT, CRPS = range(4)


def blank(*shape: int) -> Array:
    """Return figures that are all missing."""
    return np.full((*shape, 4), np.nan)


def why_missing(target: Target, otherwise: str) -> str | None:
    """Say why a forecast is NaN. A missing value of a regressor is no failure, and gives None."""
    past = target.history
    rows = slice(target.first_needed, len(past) + target.future_rows)
    if np.isnan(past.design[rows]).any():
        return None
    identified = past.identified()
    if np.isnan(identified.design[rows]).any():
        names = ", ".join(repr(name) for name in past.names if name not in identified.names)
        return f"the forecast needs a coefficient of which the past says nothing ({names})"
    return otherwise


def from_forecast(forecast: Forecast, horizons: Integers, actual: Array) -> Array:
    """Return the figures of a distribution, NaN if it is not finite; `actual` only scores it."""
    rows, steps = horizons - 1, int(horizons[-1])
    mean, variance = forecast.mean[rows], forecast.variance[rows]
    is_proper = np.isfinite(mean + variance) & (variance > 0.0)
    figures = blank(rows.size)
    figures[is_proper, FORECAST] = mean[is_proper]
    figures[is_proper, SE] = np.sqrt(variance[is_proper])
    if is_proper.any() and not forecast.is_normal:
        outcomes = np.full(steps, np.nan)
        outcomes[rows[is_proper]] = actual[is_proper]
        figures[:, PIT] = forecast.distribution.cdf(outcomes)[rows]
        figures[:, CRPS] = crps(forecast.distribution, outcomes)[rows]
    return figures


def from_points(target: Target, points: Array, horizons: Integers) -> Array:
    """Return the target as it would be if the series took these next values."""
    target.require_history()
    path = np.append(missing_guesses(target.history, target.first_needed)[1], points)
    figures = blank(horizons.size)
    figures[:, FORECAST] = target.of(path[:, None])[horizons - 1, 0]
    if not np.isfinite(figures[:, FORECAST]).all():
        raise ValueError("the forecast is not finite")
    return figures
