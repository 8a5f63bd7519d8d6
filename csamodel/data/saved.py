"""A series with its calendar as plain data. Reading checks it, and decides nothing again."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data import encoding
from csamodel.data.calendar import Calendar
from csamodel.data.encoding import State
from csamodel.data.labels import is_dated
from csamodel.data.observations import Observations
from csamodel.data.spacing import every_months, months_in_period, plain_spacing
from csamodel.data.timeline import Timeline
from csamodel.data.uneven import filled


def plain(array: Array) -> list[Any]:
    """Return nested lists, with None for what is not finite."""
    return np.where(np.isfinite(array), array.astype(object), None).tolist()  # type: ignore[call-overload]


def numbers(values: object, size: int, name: str) -> Array:
    """Invert `plain`, for a list that must have this size."""
    if not isinstance(values, list) or len(values) != size:
        raise ValueError(f"{name} must be a list of {size} numbers")
    if not set(map(type, values)) <= {int, float, type(None)}:
        raise ValueError(f"{name} must hold only numbers and null")
    array = np.array(values, dtype=float)
    if np.isinf(array).any():
        raise ValueError(f"{name} must be finite")
    return array


def series_state(data: Observations) -> State:
    """Describe a series, its regressors and its calendar."""
    timeline = data.timeline
    seasons = {"seasons_by_time": timeline.seasons_by_time} if timeline.sessions else {}
    return {
        "name": data.name,
        "values": plain(data.y),
        "exog": dict(zip(data.exog_names, plain(data.exog.T), strict=True)),
        "exog_names": list(data.exog_names),
        "index": encoding.encode_index(timeline.index),
        "calendar": encoding.encode_calendar(timeline.calendar),
        "phase": timeline.phase,
        "closed_up": timeline.closed_up,
        "trailing": timeline.trailing,
        "labelled": data.labelled,
        **seasons,
    }


def _read_index(state: State) -> pd.Index:
    index = encoding.decode_index(state["index"])
    _checks.integer(len(index), "the length of the index")
    if is_dated(index) and not (index.is_monotonic_increasing and index.is_unique):
        raise ValueError("the dates must increase")
    return index


def _check_calendar(timeline: Timeline) -> None:
    """Refuse labels that cannot have come from their calendar."""
    index, calendar = timeline.index, timeline.calendar
    if calendar.step is None:
        suits = not is_dated(index)
    elif isinstance(calendar.step, int):
        suits = isinstance(index, pd.PeriodIndex) or index.dtype.kind == "i"
    else:
        suits = is_dated(index)
    if isinstance(index, pd.PeriodIndex) and isinstance(calendar.step, int):
        suits = calendar.months == calendar.step * months_in_period(index)
    if calendar.months:
        usual = every_months(calendar.months, calendar.step)
        suits &= calendar.rows_per_year == usual.rows_per_year
        suits &= calendar.period in (None, usual.period)
    elif is_dated(index) and calendar.period and not calendar.intraday:
        suits &= calendar.period == (52 if calendar.name == "weekly" else len(calendar.weekdays))
    if not suits or not (calendar.step is None or index.is_monotonic_increasing):
        raise ValueError("the index does not suit its calendar")
    if isinstance(index, pd.DatetimeIndex) and index.freq == calendar.step:
        return
    if len(filled(index, calendar).labels) > len(index) and not timeline.closed_up:
        raise ValueError("the index lacks rows of its calendar")


def _with_saved_seasons(timeline: Timeline, state: State) -> Timeline:
    """Keep an older file counting rows, if its seasons would differ by the time of day."""
    if timeline.sessions is None:
        return timeline
    by_time = state.get("seasons_by_time", not timeline.sessions.skips_bars())
    return dataclasses.replace(timeline, seasons_by_time=_checks.flag(by_time, "seasons_by_time"))


def read_series(state: State) -> Observations:
    """Invert `series_state`."""
    timeline = Timeline(
        _read_index(state),
        encoding.decode_calendar(state["calendar"]),
        phase=_checks.integer(state["phase"], "phase", 0),
        closed_up=_checks.flag(state["closed_up"], "closed_up"),
        trailing=_checks.integer(state["trailing"], "trailing", 0),
    )
    data = _observations(state, _with_saved_seasons(timeline, state), state["exog_names"])
    _check_calendar(timeline)
    return data


def _observations(state: State, timeline: Timeline, names: list[str]) -> Observations:
    rows = len(timeline.index)
    y = numbers(state["values"], rows, "values")
    if np.isnan(y[0]):
        raise ValueError("the first value is missing")
    if sorted(names) != sorted(state["exog"]) or not isinstance(state["name"], str):
        raise ValueError("the names of the series and its exog do not match their values")
    columns = [numbers(state["exog"][name], rows, f"exog {name!r}") for name in names]
    exog = np.array(columns).reshape(len(names), rows).T.copy()
    labelled = _checks.flag(state["labelled"], "labelled")
    return Observations(y, exog, state["name"], list(names), timeline, labelled, None)


def read_series_1(state: State, dropped: bool) -> Observations:
    """Read format 1, with the calendar that its release inferred on loading."""
    index = _read_index(state)
    try:
        spacing = plain_spacing(index, encoding.decode_offset(state["freq"]))
    except ValueError:  # format 1 left out some arguments of an offset
        spacing = plain_spacing(index)
    calendar, closed_up = spacing.calendar, len(spacing.labels) > len(index)
    if closed_up and not dropped:
        # It would have put the absent rows back, as gaps.
        state = state | _on_grid(state, index, spacing.labels)
        closed_up = False
    labels = index if closed_up else spacing.labels
    timeline = Timeline(labels, _counting(calendar, closed_up), closed_up=closed_up)
    return _observations(state, _with_saved_seasons(timeline, state), list(state["exog"]))


def _counting(calendar: Calendar, closed_up: bool) -> Calendar:
    """Format 1 counted the weeks that were left, where seasons now count all."""
    if closed_up and calendar.name == "weekly":
        return dataclasses.replace(calendar, period=None)
    return calendar


def _on_grid(state: State, index: pd.Index, grid: pd.Index) -> State:
    def spread(values: object, name: str) -> list[Any]:
        column = pd.Series(numbers(values, len(index), name), index)
        return plain(column.reindex(grid).to_numpy())

    exog = {name: spread(values, f"exog {name!r}") for name, values in state["exog"].items()}
    return {"values": spread(state["values"], "values"), "exog": exog}
