"""Put another series in the place of a fitted one, keeping its calendar and seasons."""

import dataclasses

import numpy as np
import pandas as pd

from csamodel._typing import Array
from csamodel.data.alignment import has_years
from csamodel.data.calendar import IRREGULAR, TRADING_DAYS, UNDATED, Calendar
from csamodel.data.dataset import Dataset
from csamodel.data.labels import is_dated, is_default
from csamodel.data.observations import Given, Observations, default_names
from csamodel.data.remarks import joined
from csamodel.data.spacing import Spacing
from csamodel.data.timeline import Timeline
from csamodel.data.uneven import at_frequency, decide, filled

_TOO_SHORT_TO_TELL = 15  # rows
_ENOUGH_TO_RECOGNISE = 4  # equal values
_SAME_HOURS = 0.9  # of the rows at a usual time of day
_UNKNOWN_HOLIDAYS = (
    "The seasonal dummies take it that no holiday intervenes: if one does, pass dates."
)
_UNKNOWN_START = (
    "The seasonal dummies need to know when this series starts, and its labels do not say. "
    "It is taken to start in the same season as the fitted one: if it does not, pass dates."
)


def spacing_like(old: Timeline, given: Given, inferred: Spacing) -> Spacing:
    """Return the fitted series' calendar if it suits another series, and else the `inferred`."""
    index, calendar = given.column.index, old.calendar
    if not is_dated(index):
        if has_years(old) and inferred.calendar.has_gaps:
            return decide(index, dated=True)
        return at_frequency(inferred, calendar) if inferred.calendar.name == UNDATED else inferred
    if _same_kind(index, old.index) and _suits(old, given, inferred.calendar):
        try:
            return filled(index, calendar)
        except ValueError:  # some date is off the calendar
            pass
    if (inferred.calendar.name, inferred.calendar.period) == (calendar.name, calendar.period):
        return inferred.but(inferred.labels, rows_per_year=calendar.rows_per_year)
    return inferred


def _same_kind(one: pd.Index, other: pd.Index) -> bool:
    if isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.DatetimeIndex):
        return str(one.tz) == str(other.tz)
    return one.dtype == other.dtype


def _suits(old: Timeline, given: Given, inferred: Calendar) -> bool:
    """Tell whether dates belong to a calendar, and not to a coarser one among its labels."""
    index, calendar = given.column.index, old.calendar
    observed = index[given.column.notna().to_numpy()]
    rows = old.index.get_indexer(observed[observed >= old.index[0]])
    if (rows >= 0).all() and (np.diff(rows) == 1).any():  # a piece of the same series
        return True
    if calendar.stated and inferred.name in (calendar.name, TRADING_DAYS, IRREGULAR):
        return True
    if len(index) >= _TOO_SHORT_TO_TELL:
        return False
    steps = (calendar.following(index[:row], 1)[0] == index[row] for row in range(1, len(index)))
    return len(index) == 1 or any(steps)


def with_exog_of(dataset: Dataset, data: Observations) -> Observations:
    """Give another series' regressors the names and the order of the fitted one's."""
    table = pd.DataFrame(data.exog, columns=data.exog_names) if data.exog_names else None
    table = dataset.regressors.matched(table)
    if table is None:
        return data
    names = list(table.columns)
    labelled = data.labelled or names != default_names(len(names))
    return dataclasses.replace(data, exog=table.to_numpy(), exog_names=names, labelled=labelled)


def for_same_parameters(dataset: Dataset, data: Observations) -> Observations:
    """Ready another series for the parameters that were estimated on this dataset."""
    fitted, found = dataset.original.timeline.frequency, data.timeline.frequency
    if fitted != found and not {UNDATED, IRREGULAR} & {fitted, found}:
        change = f"The parameters are of a series that is {fitted}, but this one is {found}."
        if dataset.terms.seasonal:
            raise ValueError(f"{change} Their seasons do not apply: pass refit=True")
        data = dataclasses.replace(data, remark=joined(data.remark, change))
    period = dataset.terms.period
    return _in_season(dataset, data, period) if period else data


def _same_start(one: Array, other: Array) -> bool:
    """Tell whether one series is the beginning of the other."""
    rows = min(one.size, other.size)
    return rows >= _ENOUGH_TO_RECOGNISE and np.array_equal(one[:rows], other[:rows], equal_nan=True)


def _skips_seasons(timeline: Timeline, period: int) -> bool:
    """Tell whether holidays or dropped rows keep the seasons from following in turn."""
    seasons = timeline.seasons(timeline.index, 0, period)
    return bool((np.diff(seasons) % period != 1).any())


def _in_season(dataset: Dataset, data: Observations, period: int) -> Observations:
    """Give the rows the seasons that the dummies' coefficients belong to."""
    original, old, new = dataset.original, dataset.modelled.timeline, data.timeline
    if old.names_seasons(period) and new.names_seasons(period):
        return data
    lost, sessions = dataset.transform.rows_lost(data.y), old.seasonal_sessions(period)
    comparable = _same_kind(old.index, new.index) and lost < len(new.index)
    if sessions and comparable and sessions.share_on_time(new.index) > _SAME_HOURS:
        return dataclasses.replace(data, timeline=_at_same_times(old, new, lost, period))
    same_start = _same_start(data.y, original.y)
    doubt = None if same_start else _UNKNOWN_START
    if not is_dated(new.index) and _skips_seasons(old, period):
        if data.labelled or data.y.size != original.y.size:
            raise ValueError("the seasonal dummies follow dates that this series lacks: pass dates")
        return dataclasses.replace(data, timeline=original.timeline, remark=doubt)

    steps = None
    renumbered = is_default(new.index) and (same_start or old.calendar.has_gaps)
    if data.labelled == original.labelled and not (renumbered or old.names_seasons(period)):
        steps = _steps_to(old, new.after(lost), period)
    if steps is None:
        steps = lost - dataset.transform.rows_lost(original.y)
    else:
        doubt = None
    holidays_matter = old.skips_dates and not old.counts_rows(period)
    if sessions and period == sessions.day.size:  # a holiday removes a whole cycle
        holidays_matter = False
    if holidays_matter and data.y.size > original.y.size:
        doubt = joined(doubt, None if is_dated(new.index) else _UNKNOWN_HOLIDAYS)
    calendar = new.calendar
    if old.counts_rows(period) and not new.counts_rows(period):
        calendar = dataclasses.replace(calendar, period=None)
    phase = (int(old.seasons(old.index[:1], 0, period)[0]) + steps) % period
    timeline = dataclasses.replace(
        new, calendar=calendar, phase=phase, seasons_by_time=old.seasons_by_time
    )
    return dataclasses.replace(data, timeline=timeline, remark=joined(data.remark, doubt))


def _at_same_times(old: Timeline, new: Timeline, lost: int, period: int) -> Timeline:
    """Give each opening time of another series the season that it has in the fitted one."""
    if new.counts_rows(period) and not new.calendar.stated:  # too short to tell its usual hours
        calendar = dataclasses.replace(old.calendar, has_gaps=False, stated=False)
        new = dataclasses.replace(new, calendar=calendar)
    phase = int(old.seasons(new.index[lost : lost + 1], 0, period)[0])
    return dataclasses.replace(new, phase=phase)


def _steps_to(old: Timeline, new: Timeline, period: int) -> int | None:
    """Count the rows from the start of one timeline to that of another, if they can be counted."""
    if not (
        old.has_order and new.has_order and len(new.index) and _same_kind(old.index, new.index)
    ):
        return None
    if old.counts_rows(period) and new.index[0] in old.index:
        return int(old.index.get_loc(new.index[0]))
    if old.skips_dates:
        return len(old.index) if new.index[0] == old.following(1)[0] else None
    return old.calendar.rows_between(old.index, new.index)
