"""All that a backtest sees of a model: it hands over some origins, and gets their forecasts."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.history import History
from csamodel.evaluation.schedule import Schedule
from csamodel.forecasting.distributions import crps
from csamodel.forecasting.forecast import Forecast
from csamodel.forecasting.targets import Target

# The last axis of `figures`. For a normal forecast the first two give the others, which stay NaN.
MEAN, SE, PIT, CRPS = range(4)
_TARGETS_KEPT = 50  # each holds its past, so keeping all would take quadratic memory


class Origins:
    """Some origins of a backtest, as rows of one model's history.

    Attributes
    ----------
    whole : Target
        The target on the whole history. No forecast may use a row after its origin.
    positions : ndarray
        Where the `horizons` are among the steps of `target`.
    actual : ndarray
        The outcomes by origin and horizon, which only the scores may see.
    """

    def __init__(self, schedule: Schedule, history: History, rows: Integers, actual: Array) -> None:
        self.rows, self.actual, self.whole = rows, actual, schedule.target_of(history)
        self.horizons, self.window = np.array(schedule.horizons), schedule.window
        self._scored_steps = self.whole.for_horizons(self.horizons)
        self.positions = np.searchsorted(self._scored_steps.horizons, self.horizons)
        self._targets: dict[int, Target] = {}  # models of one history share them

    def target(self, number: int) -> Target:
        """Return the target from one of these origins, on the rows that are known there."""
        if number in self._targets:
            return self._targets[number]
        stop = self.rows[number] + 1
        past = self.whole.history.window(max(stop - (self.window or stop), 0), stop)
        target = self._scored_steps.on(past)
        if number < _TARGETS_KEPT:
            self._targets[number] = target
        return target


@dataclass
class PastForecasts:
    """One model's forecasts from some origins, and what went wrong."""

    figures: Array  # by origin, horizon, and MEAN to CRPS
    failures: dict[int, str] = field(default_factory=dict)  # by the origin's number
    warned: int = 0  # fits at an edge, or not converged

    @classmethod
    def blank(cls, origins: Origins) -> "PastForecasts":
        """Return figures that are all missing."""
        return cls(np.full((*origins.actual.shape, 4), np.nan))

    @property
    def incomplete(self) -> list[int]:
        """The numbers of the origins that lack a forecast at some horizon."""
        return np.flatnonzero(np.isnan(self.figures[..., MEAN]).any(axis=1)).tolist()

    def explained(self, origins: Origins) -> "PastForecasts":
        """Give a cause for each forecast that is missing from one pass of a filter."""
        for number in self.incomplete:
            if cause := why_missing(origins.target(number), "the past is too short or constant"):
                self.failures[number] = cause
        return self


class Forecaster(ABC):
    """A model or a rule in a backtest. It must pickle, to reach joblib's workers."""

    label: str

    @property
    def recorded(self) -> Mapping[str, Any]:
        """What the backtest's settings record of it."""
        return {}

    def takes_one_pass(self, window: int | None) -> bool:
        """Tell whether it wants all origins at once, and not in groups that share a fit."""
        return False

    @abstractmethod
    def forecast_from(self, origins: Origins) -> PastForecasts:
        """Forecast from each origin."""


class Estimates(Protocol):
    """What a fit gives: good for the history that it came from, and for any later one."""

    @property
    def warned(self) -> bool:
        """Whether the fit was at an edge or did not converge."""

    def forecast(self, target: Target) -> Forecast:
        """Forecast from the end of ``target.history``."""


class Refitted(Forecaster):
    """A model that is fitted at the first origin of each group, and filtered at the others."""

    @abstractmethod
    def fit(self, past: History) -> Estimates:
        """Estimate, or raise ValueError if this history does not allow it."""

    def forecast_from(self, origins: Origins) -> PastForecasts:
        """Forecast from each origin. The first that allows it makes the fit."""
        found, kept = PastForecasts.blank(origins), None
        for number, actual in enumerate(origins.actual):
            try:
                target = origins.target(number)
                estimates: Estimates = kept or self.fit(target.history)
                with np.errstate(over="ignore", invalid="ignore"):  # a rival may be explosive
                    figures = scored(estimates.forecast(target), origins.positions, actual)
                if np.isnan(figures[:, MEAN]).any():
                    improper = "the forecast or its variance is not finite and positive"
                    if (cause := why_missing(target, improper)) == improper:
                        raise ValueError(improper)
                    if cause:
                        found.failures[number] = cause
            except (ValueError, ArithmeticError) as error:
                found.failures[number] = str(error)
            else:
                found.warned += kept is None and estimates.warned
                found.figures[number], kept = figures, estimates
        return found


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


def scored(forecast: Forecast, steps: Integers, actual: Array) -> Array:
    """Return a forecast's figures at these positions, or NaN where it is not finite."""
    mean, variance = forecast.mean[steps], forecast.variance[steps]
    is_proper = np.isfinite(mean + variance) & (variance > 0.0)
    figures = np.full((steps.size, 4), np.nan)
    figures[is_proper, MEAN] = mean[is_proper]
    figures[is_proper, SE] = np.sqrt(variance[is_proper])
    if is_proper.any() and not forecast.is_normal:
        outcomes = np.full(forecast.mean.size, np.nan)
        outcomes[steps[is_proper]] = actual[is_proper]
        figures[:, PIT] = forecast.distribution.cdf(outcomes)[steps]
        figures[:, CRPS] = crps(forecast.distribution, outcomes)[steps]
    return figures
