"""Stock and Watson's (2007) unobserved components with stochastic volatility.

The series is a random walk plus noise, and the log of each one's variance is a random walk.
Nothing is estimated, so one pass of a filter gives the forecast from every origin.
"""

import contextlib
import math
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array
from csamodel.data.history import History
from csamodel.evaluation.baselines import missing_guesses
from csamodel.evaluation.forecaster import (
    Origins,
    PastForecasts,
    Refitted,
    scored,
)
from csamodel.forecasting.forecast import BACKTEST_DRAWS, Forecast, forecast_of
from csamodel.forecasting.paths import LinearPath
from csamodel.forecasting.smearing import PastErrors
from csamodel.forecasting.targets import Target
from csamodel.numerics import particles

_QUARTERLY_DRIFT = 0.2  # the authors' standard deviation of a step in a log variance
_PARTICLES = 1000  # a compromise between the time and the noise of the filter
_FIRST_CHANGES = 8  # they set the scale of the prior, so there is no forecast before them
_PRIOR_SPREAD = 1.5  # of each log variance
_PRIOR_SHARES = (0.4, 0.04)  # of the mean squared change: noise, and the level's step
_CHUNK = 128  # rows whose random numbers are held at once


def drift_per_row(rows_per_year: float) -> float:
    """Return the step of the log variances that drifts as far in a year as the authors' does."""
    return _QUARTERLY_DRIFT * math.sqrt(4.0 / rows_per_year)


class LocalLevel(NamedTuple):
    """What is known after each row; NaN before the series has shown its scale."""

    level: Array
    level_variance: Array
    noise_variance: Array
    step_variance: Array
    drift: float


class _LocalLevelPath(LinearPath):
    """The normal with the mean and covariance that the filter gives after the last row."""

    def __init__(self, filtered: LocalLevel, past: History, steps: int, first_missing: int) -> None:
        origin = len(past) - 1
        self.missing, guesses = missing_guesses(past, first_missing)
        self.mean = np.append(guesses, np.full(steps, filtered.level[origin]))
        growth = np.exp(0.5 * filtered.drift**2 * np.arange(1, steps + 1))
        self._moves = filtered.step_variance[origin] * growth
        self._moves[0] += filtered.level_variance[origin]
        self._noise = filtered.noise_variance[origin] * growth
        level, *variances = (column[:origin] for column in filtered[:4])
        self.past_errors = PastErrors(past.values[1:] - level, np.sum(variances, axis=0))

    @property
    def variance(self) -> Array:
        return np.cumsum(self._moves) + self._noise

    def _loadings(self) -> Array:
        future = np.hstack((np.tri(self.steps) * self._moves**0.5, np.diag(self._noise**0.5)))
        return np.pad(future, ((self.missing.size, 0), (0, 0)))


def _forecast(filtered: LocalLevel, target: Target) -> Forecast:
    path = _LocalLevelPath(filtered, target.history, target.future_rows, target.first_needed)
    return forecast_of(target, path, BACKTEST_DRAWS)


def filter_series(y: Array, drift: float, count: int = _PARTICLES) -> LocalLevel:
    """Filter a series in which NaN is a gap. The seed is fixed, and no row sees a later one."""
    rows = np.flatnonzero(~np.isnan(y))
    changes = np.diff(y[rows])
    if changes.size < _FIRST_CHANGES or not changes.any():
        raise ValueError(f"UC-SV needs {_FIRST_CHANGES + 1} observations that are not all equal")
    needed = max(_FIRST_CHANGES, int(np.flatnonzero(changes)[0]) + 1)
    scale = math.sqrt(np.mean(changes[:needed] ** 2))
    scaled = (y - y[rows[0]]) / scale

    rng = np.random.default_rng(0)
    state = np.zeros((4, count))
    state[particles.NOISE_VARIANCE :] = np.exp(_PRIOR_SPREAD * rng.standard_normal((2, count)))
    state[particles.NOISE_VARIANCE :] *= np.array(_PRIOR_SHARES)[:, None]
    state[particles.LEVEL_VARIANCE] = state[particles.NOISE_VARIANCE]
    averages = np.full((y.size, 4), np.nan)
    for first in range(rows[0] + 1, y.size, _CHUNK):
        # Whole chunks are drawn, so that a row's numbers do not depend on the series' length.
        shocks = rng.standard_normal((_CHUNK, 2, count // 2))
        factors = np.exp(drift * np.concatenate([shocks, -shocks], axis=2))
        chunk = slice(first, first + _CHUNK)
        particles.run_filter(scaled[chunk], factors, rng.random(_CHUNK), state, averages[chunk])
    averages[: rows[needed]] = np.nan
    level, *variances = averages.T
    level_variance, noise_variance, step_variance = (scale**2 * x for x in variances)
    return LocalLevel(
        y[rows[0]] + scale * level, level_variance, noise_variance, step_variance, drift
    )


class Ucsv(Refitted):
    """UC-SV as a rival. It ignores regressors, and takes an unknown frequency as monthly."""

    label = "UC-SV"
    warned = False

    def fit(self, past: History) -> "Ucsv":
        """Estimate nothing."""
        return self

    def _filtered(self, past: History) -> LocalLevel:
        return filter_series(past.values, drift_per_row(past.rows_per_year or 12))

    def forecast(self, target: Target) -> Forecast:
        """Filter the past, and forecast what follows it."""
        return _forecast(self._filtered(target.history), target)

    def takes_one_pass(self, window: int | None) -> bool:
        """Tell whether one pass of the filter serves, as it does if the window expands."""
        return window is None

    def forecast_from(self, origins: Origins) -> PastForecasts:
        """Forecast from each origin."""
        if origins.window:
            return super().forecast_from(origins)
        filtered, found = self._filtered(origins.whole.history), PastForecasts.blank(origins)
        for number, actual in enumerate(origins.actual):
            with contextlib.suppress(ValueError):  # the NaN that stays is explained below
                forecast = _forecast(filtered, origins.target(number))
                found.figures[number] = scored(forecast, origins.positions, actual)
        return found.explained(origins)
