"""Rivals that users bring: a table of their forecasts, or a function that makes them."""

import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array, Integers
from csamodel.data.calendar import DAY, localized, times_of_week, wall_clock
from csamodel.data.labels import is_dated, parse_labels
from csamodel.data.observations import Observations
from csamodel.data.timeline import Timeline
from csamodel.data.values import show
from csamodel.evaluation.baselines import PointRule
from csamodel.evaluation.forecaster import (
    MEAN,
    Forecaster,
    Origins,
    PastForecasts,
)
from csamodel.forecasting.targets import Target

# Dates match if they fall in the same one of these, whichever day stands for it.
_PERIODS = {"yearly": "Y", "quarterly": "Q", "monthly": "M", "daily": "D", "trading days": "D"}
_HORIZON = re.compile(r"(?:h[._= ]?)?(\d+)(?:\.0)?")  # 3, "3", or arch's "h.3"


@dataclass
class SuppliedFunction(PointRule):
    """A function of the modelled series so far and the number of steps."""

    label: str
    function: Callable[..., ArrayLike]
    index: pd.Index | None  # None if the series came as a plain array
    name: str

    def points(self, target: Target) -> Array:
        """Call it on a copy of the past. Whatever it raises is a failure at this origin."""
        history, steps = target.history, target.future_rows
        past = history.values.copy()
        if self.index is not None:
            past = pd.Series(past, self.index[history.first_row :][: len(history)], name=self.name)
        try:
            answer = self.function(past, steps)
        except Exception as error:
            raise ValueError(f"{type(error).__name__}: {error}") from error
        points = _checks.floats(answer, "its forecast").ravel()
        if points.size != steps:
            raise ValueError(
                f"it returned {points.size} value(s), not one for each of {steps} steps"
            )
        return points


def _as_periods(labels: pd.Index, freq: object) -> pd.PeriodIndex:
    if isinstance(labels, pd.PeriodIndex):
        return labels.asfreq(freq, how="end")
    return labels.tz_localize(None).to_period(freq)


def _times_of_day(labels: pd.Index) -> Integers:
    return times_of_week(labels) % DAY


def _in_zone(origins: pd.DatetimeIndex, timeline: Timeline, label: str) -> pd.DatetimeIndex:
    """Return the origins in the series' time zone, as the same instants or the same dates."""
    index, intraday = timeline.index, timeline.calendar.intraday
    zone, usual = getattr(index, "tz", None), np.append(_times_of_day(index), 0)
    if str(origins.tz) == str(zone):
        return origins
    # Not all of them, since a clock change may remove a midnight.
    are_dates = not intraday and np.isin(_times_of_day(origins), usual).mean() > 0.9
    if origins.tz and zone:
        instants = origins.tz_convert(zone)
        if not are_dates or np.isin(_times_of_day(instants), usual).all():
            return instants
    elif not are_dates and (intraday or str(origins.tz) in ("UTC", "None")):  # the day is unknown
        aware, naive = (label, "the series") if origins.tz else ("the series", label)
        raise ValueError(
            f"{aware} has a time zone and {naive} has none, so {show(origins[0])} could name "
            "more than one row. Give both a time zone, or neither, with tz_localize"
        )
    return localized(wall_clock(origins), zone)


def _positions(origins: pd.Index, series: Observations, label: str) -> Integers:
    """Return, for each row of the series, the table's row with that origin, or -1."""
    index, origins = series.timeline.index, parse_labels(origins, f"the index of {label}")
    if is_dated(index) and isinstance(origins, pd.DatetimeIndex) and len(origins):
        origins = _in_zone(origins, series.timeline, label)
    if is_dated(index) and is_dated(origins):
        freq = _PERIODS.get(series.timeline.frequency)
        for labels in origins, index:
            freq = freq or (labels.freq if isinstance(labels, pd.PeriodIndex) else None)
        if isinstance(index, pd.PeriodIndex):
            origins = _as_periods(origins, index.freq)
        elif freq:
            index, origins = _as_periods(index, freq), _as_periods(origins, freq)
    if origins.has_duplicates:
        twice = show(origins[origins.duplicated().argmax()])
        raise ValueError(f"{label} has more than one row for the origin {twice}")
    return origins.get_indexer(index)


def _horizon(column: object, label: str) -> int:
    match = _HORIZON.fullmatch(str(column).strip().lower())
    if not match or not int(match[1]):
        raise ValueError(
            f"the columns of {label} must be horizons, counted from 1, but one is {column!r}"
        )
    return int(match[1])


class SuppliedForecasts(Forecaster):
    """Point forecasts of the target, with origins down and horizons across."""

    def __init__(self, label: str, frame: pd.DataFrame, series: Observations) -> None:
        self.label, self._index = label, series.timeline.index
        self._horizons = [_horizon(column, label) for column in frame.columns]
        if len(set(self._horizons)) < len(self._horizons):
            raise ValueError(f"{label} has more than one column for a horizon")
        values = _checks.floats(frame.astype(object).where(frame.notna(), np.nan), label)
        if np.isinf(values).any():
            raise ValueError(f"{label} holds an infinite forecast. Use NaN where there is none")
        padded = np.pad(values, ((0, 1), (0, 0)), constant_values=np.nan)  # for position -1
        self._values = padded[_positions(frame.index, series, label)]

    def takes_one_pass(self, window: int | None) -> bool:
        """Return True."""
        return True

    def forecast_from(self, origins: Origins) -> PastForecasts:
        """Look the forecasts up. A table may well leave some out, which is no failure."""
        horizons, rows = origins.horizons, origins.rows
        if lacking := [horizon for horizon in horizons.tolist() if horizon not in self._horizons]:
            raise ValueError(f"it has no column for horizon {lacking[0]}, only {self._horizons}")
        found = PastForecasts.blank(origins)
        columns = [self._horizons.index(horizon) for horizon in horizons]
        found.figures[..., MEAN] = self._values[rows][:, columns]
        if np.isnan(found.figures).all():
            first, last = (show(label) for label in self._index[rows[[0, -1]]])
            raise ValueError(
                f"it has no forecast from any origin between {first} and {last}. Its index must "
                "hold the label of the last observation that each forecast used"
            )
        return found
