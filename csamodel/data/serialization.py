"""Encode a series, its index and its calendar for JSON, and decode and validate them.

A value with no JSON form, such as a custom offset, is left as it is, so it can only be pickled.
"""

import dataclasses
import datetime
import math
import os
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from dateutil import relativedelta

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data.calendar import DAY_NAMES, WEEK, Calendar
from csamodel.data.frequency import basic_spacing, fill_calendar, month_calendar, months_in_period
from csamodel.data.labels import is_dated
from csamodel.data.observations import Observations
from csamodel.data.timeline import Timeline

State = dict[str, Any]
_LOCAL_ZONE = "/etc/localtime"


def encode_series(data: Observations) -> State:
    """Encode a series, its exog and its calendar."""
    timeline = data.timeline
    seasons = {"seasons_by_time": timeline.seasons_by_time} if timeline.sessions else {}
    return {
        "name": data.name,
        "values": plain(data.y),
        "exog": dict(zip(data.exog_names, plain(data.exog.T), strict=True)),
        "exog_names": list(data.exog_names),
        "index": encode_index(timeline.index),
        "calendar": _encode_calendar(timeline.calendar),
        "phase": timeline.phase,
        "closed_up": timeline.rows_dropped,
        "trailing": timeline.trailing,
        "labelled": data.labelled,
        **seasons,
    }


def decode_series(state: State) -> Observations:
    """Invert `encode_series`."""
    timeline = Timeline(
        _checked_index(state),
        _decode_calendar(state["calendar"]),
        phase=_checks.integer(state["phase"], "phase", 0),
        rows_dropped=_checks.flag(state["closed_up"], "closed_up"),
        trailing=_checks.integer(state["trailing"], "trailing", 0),
    )
    data = _decode_observations(state, _with_saved_seasons(timeline, state), state["exog_names"])
    _check_calendar(timeline)
    return data


def decode_series_v1(state: State, dropped: bool) -> Observations:
    """Decode format 1, which holds no calendar, inferring one as its release did."""
    index = _checked_index(state)
    try:
        spacing = basic_spacing(index, _decode_offset(state["freq"]))
    except ValueError:  # format 1 left out some arguments of an offset
        spacing = basic_spacing(index)
    calendar, rows_dropped = spacing.calendar, len(spacing.labels) > len(index)
    if rows_dropped and not dropped:
        # That release inserted the absent rows as gaps on loading.
        state = state | _on_grid(state, index, spacing.labels)
        rows_dropped = False
    labels = index if rows_dropped else spacing.labels
    if rows_dropped and calendar.name == "weekly":  # format 1 numbered these seasons by row
        calendar = dataclasses.replace(calendar, period=None)
    timeline = Timeline(labels, calendar, rows_dropped=rows_dropped)
    return _decode_observations(state, _with_saved_seasons(timeline, state), list(state["exog"]))


def _decode_observations(state: State, timeline: Timeline, names: list[str]) -> Observations:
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


def _checked_index(state: State) -> pd.Index:
    index = decode_index(state["index"])
    _checks.integer(len(index), "the length of the index")
    if is_dated(index) and not (index.is_monotonic_increasing and index.is_unique):
        raise ValueError("the dates must increase")
    return index


def _check_calendar(timeline: Timeline) -> None:
    """Raise an error if the index is inconsistent with its calendar."""
    index, calendar = timeline.index, timeline.calendar
    if calendar.step is None:
        matches = not is_dated(index)
    elif isinstance(calendar.step, int):
        matches = isinstance(index, pd.PeriodIndex) or index.dtype.kind == "i"
    else:
        matches = is_dated(index)
    if isinstance(index, pd.PeriodIndex) and isinstance(calendar.step, int):
        matches = calendar.months == calendar.step * months_in_period(index)
    if calendar.months:
        usual = month_calendar(calendar.months, calendar.step)
        matches &= calendar.rows_per_year == usual.rows_per_year
        matches &= calendar.period in (None, usual.period)
    elif is_dated(index) and calendar.period and not calendar.intraday:
        matches &= calendar.period == (52 if calendar.name == "weekly" else len(calendar.weekdays))
    if not matches or not (calendar.step is None or index.is_monotonic_increasing):
        raise ValueError("the index does not suit its calendar")
    if isinstance(index, pd.DatetimeIndex) and index.freq == calendar.step:
        return
    if len(fill_calendar(index, calendar).labels) > len(index) and not timeline.rows_dropped:
        raise ValueError("the index lacks rows of its calendar")


def _with_saved_seasons(timeline: Timeline, state: State) -> Timeline:
    """Restore `seasons_by_time`. Older files count rows, which differs only if bars are absent."""
    if timeline.sessions is None:
        return timeline
    by_time = state.get("seasons_by_time", not timeline.sessions.skips_bars())
    return dataclasses.replace(timeline, seasons_by_time=_checks.flag(by_time, "seasons_by_time"))


def _on_grid(state: State, index: pd.Index, grid: pd.Index) -> State:
    """Reindex the saved values and exog to `grid`, with gaps at the new labels."""

    def spread(values: object, name: str) -> list[Any]:
        column = pd.Series(numbers(values, len(index), name), index)
        return plain(column.reindex(grid).to_numpy())

    exog = {name: spread(values, f"exog {name!r}") for name, values in state["exog"].items()}
    return {"values": spread(state["values"], "values"), "exog": exog}


# Arrays


def plain(array: Array) -> list[Any]:
    """Convert an array to nested lists, with None for values that are not finite."""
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


# Calendars and offsets


def _encode_calendar(calendar: Calendar) -> State:
    fields = {field.name: getattr(calendar, field.name) for field in dataclasses.fields(calendar)}
    lists = {name: list(fields[name]) for name in ("weekdays", "opening_times")}
    return fields | lists | {"step": _encode_offset(calendar.step)}


def _decode_calendar(state: State) -> Calendar:
    """Invert `_encode_calendar`, and check each field."""
    step = _decode_offset(state["step"])
    if step is not None:
        _checks.integer(getattr(step, "n", step), "the calendar's step", 1, math.inf)
    if not isinstance(state["name"], str):
        raise TypeError("the calendar's name must be text")
    period, year = state["period"], state["rows_per_year"]
    return Calendar(
        name=state["name"],
        step=step,
        has_gaps=_checks.flag(state["has_gaps"], "has_gaps"),
        stated=_checks.flag(state["stated"], "stated"),
        months=_checks.integer(state["months"], "months", 0),
        weekdays=_increasing(state["weekdays"], "weekdays", 7),
        intraday=_checks.flag(state["intraday"], "intraday"),
        opening_times=_increasing(state["opening_times"], "opening_times", WEEK),
        period=None if period is None else _checks.integer(period, "period"),
        rows_per_year=None if year is None else _checks.integer(year, "rows_per_year"),
    )


def _increasing(values: list[object], name: str, stop: int) -> tuple[int, ...]:
    numbers = [_checks.integer(value, f"each of {name}", 0, stop - 1) for value in values]
    if numbers != sorted(set(numbers)):
        raise ValueError(f"{name} must increase")
    return tuple(numbers)


def _encode_offset(offset: Any) -> object:
    """Encode a pandas offset by its class and arguments, since aliases change with pandas."""
    if offset is None or isinstance(offset, int):
        return offset
    is_standard = getattr(pd.offsets, type(offset).__name__, None) is type(offset)
    arguments = {key: value for key, value in offset.kwds.items() if value is not None}
    if business := arguments.pop("calendar", None):
        arguments["weekmask"] = "".join(str(int(is_open)) for is_open in business.weekmask)
        arguments["holidays"] = list(business.holidays)
    if offset.normalize:
        arguments["normalize"] = True
    plain = {key: _encode_argument(value) for key, value in arguments.items()}
    state = {"class": type(offset).__name__, "n": int(offset.n), "arguments": plain}
    return state if is_standard else offset


def _decode_offset(state: Any) -> Any:
    """Invert `_encode_offset`."""
    if not isinstance(state, dict):
        return state
    kind = getattr(pd.offsets, state["class"])
    if not issubclass(kind, pd.offsets.BaseOffset):
        raise TypeError(f"{state['class']} is not a date offset")
    arguments = {key: _decode_argument(value) for key, value in state["arguments"].items()}
    if re.fullmatch("[01]{7}", mask := str(arguments.get("weekmask"))):
        days = zip(DAY_NAMES, mask, strict=True)
        arguments["weekmask"] = " ".join(day for day, is_open in days if is_open == "1")
    return kind(state["n"], **arguments)


def _encode_argument(value: object) -> object:
    if isinstance(value, tuple | list):
        return [x.strftime("%H:%M") if isinstance(x, datetime.time) else str(x) for x in value]
    if isinstance(value, datetime.timedelta):
        return {"microseconds": value // datetime.timedelta(microseconds=1)}
    if isinstance(value, relativedelta.weekday):
        return {"weekday": value.weekday, "n": value.n}
    return value.item() if isinstance(value, np.generic) else value


def _decode_argument(value: object) -> object:
    if not isinstance(value, dict):
        return value
    return relativedelta.weekday(**value) if "weekday" in value else datetime.timedelta(**value)


# Indexes, labels and time zones


def encode_index(index: pd.Index) -> State:
    """Encode an index of any type."""
    state: State
    if isinstance(index, pd.RangeIndex):
        state = {"kind": "range", "values": [index.start, index.stop, index.step]}
    elif isinstance(index, pd.PeriodIndex):
        state = {"kind": "period", "values": index.asi8.tolist(), "freq": index.freqstr}
    elif isinstance(index, pd.DatetimeIndex):
        state = {"kind": "datetime", "values": index.asi8.tolist(), "unit": index.unit}
        state |= {"tz": _encode_zone(index), "freq": _encode_offset(index.freq)}
    elif isinstance(index, pd.TimedeltaIndex):
        state = {"kind": "timedelta", "values": index.asi8.tolist(), "unit": index.unit}
        state |= {"freq": _encode_offset(index.freq)}
    elif isinstance(index, pd.MultiIndex):
        levels = [encode_index(index.get_level_values(n)) for n in range(index.nlevels)]
        state = {"kind": "levels", "values": levels}
    elif isinstance(index, pd.IntervalIndex):
        ends = [encode_index(index.left), encode_index(index.right)]
        state = {"kind": "intervals", "values": ends, "closed": index.closed}
    else:
        labels = index.tolist() if index.dtype.kind == "i" else map(_encode_label, index.tolist())
        state = {"kind": "labels", "values": list(labels)}
    return state | {"name": _encode_label(index.name)}


def decode_index(state: State) -> pd.Index:
    """Invert `encode_index`."""
    kind, values, name = state["kind"], state["values"], _decode_label(state["name"])
    if kind == "labels":
        return pd.Index([_decode_label(x) for x in values], name=name, tupleize_cols=False)
    if kind == "levels":
        return pd.MultiIndex.from_arrays([decode_index(level) for level in values])
    if kind == "intervals":
        return pd.IntervalIndex.from_arrays(*map(decode_index, values), state["closed"], name)
    _checks.choice(kind, "the kind of index", ("range", "period", "datetime", "timedelta"))
    if not set(map(type, values)) <= {int}:
        raise ValueError("the index must hold whole numbers")
    if kind == "range":
        return pd.RangeIndex(*values, name=name)
    if kind == "period":
        return pd.PeriodIndex.from_ordinals(values, freq=state["freq"], name=name)
    unit = _checks.choice(state["unit"], "the unit of the index", ("s", "ms", "us", "ns"))
    index = pd.Index(np.array(values, dtype=f"{kind}64[{unit}]"), name=name)
    if (zone := state.get("tz")) is not None:
        if not isinstance(zone, str | datetime.tzinfo):
            raise TypeError(f"{zone!r} is not a time zone")
        zone = _zone_in(zone) if zone == _LOCAL_ZONE else zone  # format 1 could hold this path
        index = index.tz_localize("UTC").tz_convert(zone)
    step = _decode_offset(state["freq"])
    try:
        return type(index)(index, freq=step) if step else index
    except ValueError:  # pandas rejects some frequencies that it assigns itself
        return index


def _encode_label(label: object) -> object:
    label = label.item() if isinstance(label, np.number | np.bool_) else label
    if isinstance(label, tuple):
        return [_encode_label(part) for part in label]
    if isinstance(label, float) and not math.isfinite(label):
        return {"float": str(label)}
    if isinstance(label, pd.Timestamp | pd.Period | pd.Timedelta | pd.Interval):
        return {"index": encode_index(pd.Index([label]))}
    if type(label) in (datetime.date, datetime.time):
        return {type(label).__name__: str(label)}
    return label


def _decode_label(label: Any) -> object:
    if isinstance(label, list):
        return tuple(_decode_label(part) for part in label)
    if not isinstance(label, dict):
        return label
    ((kind, value),) = label.items()
    if kind in ("date", "time"):
        return getattr(datetime, kind).fromisoformat(value)
    return float(value) if kind == "float" else decode_index(value)[0]


def _encode_zone(index: pd.DatetimeIndex) -> object:
    """Return a name that gives the same local times, in the sample and the year after it."""
    if index.tz is None:
        return None
    later = index[-1:].repeat(12) + pd.to_timedelta(31 * np.arange(12), "D")
    times = index.append(later)
    for name in filter(None, _zone_names(index)):
        try:
            renamed = times.tz_convert(name)
        except (KeyError, ValueError, TypeError, OSError):
            continue
        if renamed.tz and renamed.tz_localize(None).equals(times.tz_localize(None)):
            return name
    return index.tz


def _zone_names(index: pd.DatetimeIndex) -> Iterator[str]:
    """Yield names that may stand for the time zone, the most faithful first."""
    zone = index.tz
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        yield name
    if file := re.fullmatch(r"tzfile\('(.+)'\)", repr(zone)):
        yield "dateutil/" + file[1].rpartition("zoneinfo/")[2].lstrip("/")
        yield _zone_in(file[1])
    if repr(zone) == "tzlocal()":
        yield os.environ.get("TZ", "").lstrip(":")
        yield _zone_in(_LOCAL_ZONE)
    yield str(datetime.timezone(index[-1].utcoffset()))


def _zone_in(path: str) -> str:
    return os.path.realpath(path).rpartition("zoneinfo/")[2]
