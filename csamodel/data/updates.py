"""The data behind `append` and `apply`: new rows for a fitted series, or another series.

Both keep the fitted calendar where they can, and keep each seasonal dummy on the season for which
its coefficient was estimated.
"""

import dataclasses

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel._typing import Array, Mask
from csamodel.data.calendar import (
    IRREGULAR,
    TRADING_DAYS,
    UNDATED,
    Calendar,
    OffCalendarError,
    day_numbers,
)
from csamodel.data.dataset import Dataset
from csamodel.data.frequency import Spacing, fill_calendar, infer_spacing, with_frequency_of
from csamodel.data.labels import is_dated, is_default
from csamodel.data.observations import (
    MissingPolicy,
    Observations,
    SortedInput,
    dates_warning,
    default_names,
    endog_column,
    is_pandas,
    kept_timeline,
)
from csamodel.data.regressors import exog_at, future_exog
from csamodel.data.timeline import Timeline, conform_labels
from csamodel.data.values import show
from csamodel.exceptions import joined

_MIN_ROWS_TO_INFER = 15  # three weeks of trading days; fewer rows do not reveal a calendar
_MIN_EQUAL_VALUES = 4  # fewer could match the start of the fitted series by chance
_MIN_SHARE_ON_TIME = 0.9  # of rows at the fitted opening times; allows for a few odd sessions
_UNKNOWN_HOLIDAYS = (
    "The seasonal dummies take it that no holiday intervenes: if one does, pass dates."
)
_UNKNOWN_START = (
    "The seasonal dummies need to know when this series starts, and its labels do not say. "
    "It is taken to start in the same season as the fitted one: if it does not, pass dates."
)


# Appending rows


def appended(
    dataset: Dataset, endog: ArrayLike, exog: ArrayLike | None, gaps: MissingPolicy
) -> Observations:
    """Return the series followed by new rows, on the same calendar."""
    data, table = dataset.original, dataset.regressors.matched(exog)
    timeline, old = data.timeline, data.timeline.index
    new = endog_column(np.atleast_1d(endog) if np.isscalar(endog) else endog)
    labels, remark = _new_labels(data, new) if is_pandas(endog) else (None, None)
    if labels is None and table is not None and timeline.skips_dates and is_dated(table.index):
        labels = future_exog(data, table, len(new)).index  # exog's dates skip the holidays
    if labels is None:
        labels = timeline.following(timeline.trailing + len(new))[timeline.trailing :]
        old = old if timeline.has_order else pd.RangeIndex(len(old))
    else:
        _require_new(timeline, labels)
    if table is not None and table.index.equals(new.index):
        table = table.set_axis(labels)
    elif table is not None:
        table = exog_at(data, table, labels, "the new endog")
    order = labels.argsort() if timeline.has_order else np.arange(len(labels))
    table = None if table is None else table.iloc[order]
    given = SortedInput(new.set_axis(labels).iloc[order], table, True)
    spacing = _continuation(dataset, labels[order])
    rows, calendar = given.on_calendar(spacing, gaps), spacing.calendar
    index = calendar.joined(old, spacing.labels)
    uneven = dates_warning(calendar, index[len(old) - 1 :], gaps) if timeline.has_order else None
    return dataclasses.replace(
        data,
        y=np.append(data.y, rows.y[rows.kept]),
        exog=np.vstack((data.exog, rows.exog[rows.kept])),
        timeline=_extended_timeline(timeline, Spacing(index, calendar), rows.kept),
        remark=joined(remark, rows.remark, uneven),
    )


def _new_labels(data: Observations, new: pd.Series) -> tuple[pd.Index | None, str | None]:
    """Return the labels of new rows, or None if they simply follow, and any warning."""
    timeline, labels = data.timeline, new.index
    if is_dated(labels) and not (is_dated(timeline.index) or timeline.has_years):
        raise ValueError("the new observations have dates, but the series has none")
    if not data.labelled:
        return None, None
    if not (is_default(labels) and timeline.index.is_unique):
        if not timeline.has_order:
            return labels, None
        return conform_labels(timeline, labels, "cannot append"), None
    rows = labels.get_indexer(timeline.index) if timeline.index.dtype.kind == "i" else np.array([])
    shared = rows >= 0
    if not shared.any():
        return None, None
    if np.array_equal(new.to_numpy()[rows[shared]], data.y[shared], equal_nan=True):
        return labels, None
    return None, (
        "The new rows are labelled from 0, like rows of the series, and are taken to follow it. "
        "Pass their values alone, or labels that continue the series."
    )


def _require_new(timeline: Timeline, labels: pd.Index) -> None:
    """Raise an error unless the labels are distinct and come after the series."""
    old, calendar = timeline.index, timeline.calendar
    if not timeline.has_order:
        if old.is_unique and labels.isin(old).any():
            label = show(labels[labels.isin(old)][0])
            raise ValueError(f"the series already has a row {label}. To replace it, use apply")
    elif (again := pd.Index(calendar.slots(labels)).duplicated()).any():
        raise ValueError(
            f"the new observations have a duplicate: the series is {calendar.name}, so "
            f"{show(labels[again][0])} names the same row as another"
        )
    elif calendar.slots(labels).min() <= calendar.slots(old[-1:])[0]:
        raise ValueError(
            f"the new observations must follow the series, which ends at {show(old[-1])}, "
            f"but they start at {show(labels.min())}. To replace the series, use apply"
        )


def _continuation(dataset: Dataset, labels: pd.Index) -> Spacing:
    """Place sorted new labels on the calendar.

    If they do not fit, a calendar that was inferred and is not in months becomes irregular.
    """
    timeline = dataset.original.timeline
    index, calendar = timeline.index, timeline.calendar
    try:
        return Spacing(calendar.completed(index, labels), calendar)
    except OffCalendarError:
        is_binding = calendar.stated or calendar.months or dataset.transform.name == "inflation"
        if is_binding or not isinstance(index, pd.DatetimeIndex):
            raise
    uneven = Spacing(labels, dataclasses.replace(calendar, name=IRREGULAR, has_gaps=False))
    if calendar.intraday:
        return uneven
    typical = int(np.median(np.diff(day_numbers(index.append(labels)))))
    return uneven.with_labels(labels, step=pd.offsets.Day(typical), period=None, rows_per_year=None)


def _extended_timeline(timeline: Timeline, whole: Spacing, kept: Mask) -> Timeline:
    """Return the timeline of a longer index, given which of its new rows are kept."""
    index, calendar = whole
    longer = kept_timeline(index, np.append(np.ones(len(timeline.index), bool), kept), calendar)
    unlisted = timeline.trailing and kept.any() and not calendar.has_gaps  # not put back as gaps
    rows_dropped = bool(timeline.rows_dropped or longer.rows_dropped or unlisted)
    return dataclasses.replace(
        timeline,
        index=longer.index,
        calendar=calendar,
        rows_dropped=rows_dropped,
        trailing=longer.trailing,
    )


# Applying a fit to another series


def spacing_for_apply(old: Timeline, given: SortedInput, inferred: Spacing) -> Spacing:
    """Return the fitted calendar if another series fits it, and otherwise the `inferred` one."""
    index, calendar = given.column.index, old.calendar
    if not is_dated(index):
        if old.has_years and inferred.calendar.has_gaps:
            return infer_spacing(index, dated=True)
        is_undated = inferred.calendar.name == UNDATED
        return with_frequency_of(inferred, calendar) if is_undated else inferred
    if _same_kind(index, old.index) and _fits_calendar(old, given, inferred.calendar):
        try:
            return fill_calendar(index, calendar)
        except ValueError:  # some date is off the calendar
            pass
    if (inferred.calendar.name, inferred.calendar.period) == (calendar.name, calendar.period):
        return inferred.with_labels(inferred.labels, rows_per_year=calendar.rows_per_year)
    return inferred


def _fits_calendar(old: Timeline, given: SortedInput, inferred: Calendar) -> bool:
    """Tell whether dates have the fitted frequency, and not a lower one on the same grid."""
    index, calendar = given.column.index, old.calendar
    observed = index[given.column.notna().to_numpy()]
    rows = old.index.get_indexer(observed[observed >= old.index[0]])
    if (rows >= 0).all() and (np.diff(rows) == 1).any():  # a piece of the same series
        return True
    if calendar.stated and inferred.name in (calendar.name, TRADING_DAYS, IRREGULAR):
        return True
    if len(index) >= _MIN_ROWS_TO_INFER:
        return False
    steps = (calendar.following(index[:row], 1)[0] == index[row] for row in range(1, len(index)))
    return len(index) == 1 or any(steps)


def _same_kind(one: pd.Index, other: pd.Index) -> bool:
    """Tell whether two indexes have the same type of label and the same time zone."""
    if isinstance(one, pd.DatetimeIndex) and isinstance(other, pd.DatetimeIndex):
        return str(one.tz) == str(other.tz)
    return one.dtype == other.dtype


def match_exog_columns(dataset: Dataset, data: Observations) -> Observations:
    """Rename and reorder another series' exog to match the fitted model's."""
    table = pd.DataFrame(data.exog, columns=data.exog_names) if data.exog_names else None
    table = dataset.regressors.matched(table)
    if table is None:
        return data
    names = list(table.columns)
    labelled = data.labelled or names != default_names(len(names))
    return dataclasses.replace(data, exog=table.to_numpy(), exog_names=names, labelled=labelled)


def align_with_fit(dataset: Dataset, data: Observations) -> Observations:
    """Check another series' frequency and align its seasons, to reuse fitted parameters."""
    fitted, found = dataset.original.timeline.frequency, data.timeline.frequency
    if fitted != found and not {UNDATED, IRREGULAR} & {fitted, found}:
        change = f"The parameters are of a series that is {fitted}, but this one is {found}."
        if dataset.terms.seasonal:
            raise ValueError(f"{change} Their seasons do not apply: pass refit=True")
        data = dataclasses.replace(data, remark=joined(data.remark, change))
    period = dataset.terms.period
    return _align_seasons(dataset, data, period) if period else data


def _align_seasons(dataset: Dataset, data: Observations, period: int) -> Observations:
    """Shift another series' seasons to match those of the fitted seasonal dummies."""
    original, old, new = dataset.original, dataset.modelled.timeline, data.timeline
    if old.names_seasons(period) and new.names_seasons(period):
        return data
    lost, sessions = dataset.transform.rows_lost(data.y), old.seasonal_sessions(period)
    comparable = _same_kind(old.index, new.index) and lost < len(new.index)
    if sessions and comparable and sessions.share_on_time(new.index) > _MIN_SHARE_ON_TIME:
        return dataclasses.replace(data, timeline=_align_intraday_seasons(old, new, lost, period))
    same_start = _same_start(data.y, original.y)
    warning = None if same_start else _UNKNOWN_START
    if not is_dated(new.index) and _skips_seasons(old, period):
        if data.labelled or data.y.size != original.y.size:
            raise ValueError("the seasonal dummies follow dates that this series lacks: pass dates")
        return dataclasses.replace(data, timeline=original.timeline, remark=warning)

    steps = None
    renumbered = is_default(new.index) and (same_start or old.calendar.has_gaps)
    if data.labelled == original.labelled and not (renumbered or old.names_seasons(period)):
        steps = _rows_between_starts(old, new.after(lost), period)
    if steps is None:
        steps = lost - dataset.transform.rows_lost(original.y)
    else:
        warning = None
    holidays_matter = old.skips_dates and not old.counts_rows(period)
    if sessions and period == sessions.day.size:  # a holiday removes a whole cycle
        holidays_matter = False
    if holidays_matter and data.y.size > original.y.size:
        warning = joined(warning, None if is_dated(new.index) else _UNKNOWN_HOLIDAYS)
    calendar = new.calendar
    if old.counts_rows(period) and not new.counts_rows(period):
        calendar = dataclasses.replace(calendar, period=None)
    phase = (int(old.seasons(old.index[:1], 0, period)[0]) + steps) % period
    timeline = dataclasses.replace(
        new, calendar=calendar, phase=phase, seasons_by_time=old.seasons_by_time
    )
    return dataclasses.replace(data, timeline=timeline, remark=joined(data.remark, warning))


def _align_intraday_seasons(old: Timeline, new: Timeline, lost: int, period: int) -> Timeline:
    """Give each opening time of another series the season that it has in the fitted one."""
    if new.counts_rows(period) and not new.calendar.stated:  # too short to tell its usual hours
        calendar = dataclasses.replace(old.calendar, has_gaps=False, stated=False)
        new = dataclasses.replace(new, calendar=calendar)
    phase = int(old.seasons(new.index[lost : lost + 1], 0, period)[0])
    return dataclasses.replace(new, phase=phase)


def _rows_between_starts(old: Timeline, new: Timeline, period: int) -> int | None:
    """Count the rows from one timeline's start to another's, or return None if unknown."""
    are_ordered = old.has_order and new.has_order
    if not (are_ordered and len(new.index) and _same_kind(old.index, new.index)):
        return None
    if old.counts_rows(period) and new.index[0] in old.index:
        return int(old.index.get_loc(new.index[0]))
    if old.skips_dates:
        return len(old.index) if new.index[0] == old.following(1)[0] else None
    return old.calendar.rows_between(old.index, new.index)


def _same_start(one: Array, other: Array) -> bool:
    """Tell whether one series is the beginning of the other."""
    rows = min(one.size, other.size)
    return rows >= _MIN_EQUAL_VALUES and np.array_equal(one[:rows], other[:rows], equal_nan=True)


def _skips_seasons(timeline: Timeline, period: int) -> bool:
    """Tell whether holidays or dropped rows keep the seasons from following in turn."""
    seasons = timeline.seasons(timeline.index, 0, period)
    return bool((np.diff(seasons) % period != 1).any())
