"""Continue a series with new rows, on its calendar."""

import dataclasses

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel._typing import Mask
from csamodel.data.alignment import conformed, future_rows, has_years, rows_at
from csamodel.data.calendar import IRREGULAR, OffCalendarError, day_numbers
from csamodel.data.dataset import Dataset
from csamodel.data.labels import is_dated, is_default
from csamodel.data.numbers import show
from csamodel.data.observations import (
    Gaps,
    Given,
    Observations,
    endog_column,
    is_pandas,
    remark_on,
    timeline_of,
)
from csamodel.data.remarks import joined
from csamodel.data.spacing import Spacing
from csamodel.data.timeline import Timeline


def _new_labels(data: Observations, new: pd.Series) -> tuple[pd.Index | None, str | None]:
    """Return the labels of new rows, or None if they just come next, and any remark."""
    timeline, labels = data.timeline, new.index
    if is_dated(labels) and not (is_dated(timeline.index) or has_years(timeline)):
        raise ValueError("the new observations have dates, but the series has none")
    if not data.labelled:
        return None, None
    if not (is_default(labels) and timeline.index.is_unique):
        if not timeline.has_order:
            return labels, None
        return conformed(timeline, labels, "cannot append"), None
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
    """Put sorted new labels on the calendar. An inferred step of days or less gives way to them."""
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
    return uneven.but(labels, step=pd.offsets.Day(typical), period=None, rows_per_year=None)


def appended(
    dataset: Dataset, endog: ArrayLike, exog: ArrayLike | None, gaps: Gaps
) -> Observations:
    """Return the series followed by new rows, on the same calendar."""
    data, table = dataset.original, dataset.regressors.matched(exog)
    timeline, old = data.timeline, data.timeline.index
    new = endog_column(np.atleast_1d(endog) if np.isscalar(endog) else endog)
    labels, remark = _new_labels(data, new) if is_pandas(endog) else (None, None)
    if labels is None and table is not None and timeline.skips_dates and is_dated(table.index):
        labels = future_rows(data, table, len(new)).index  # exog knows the holidays
    if labels is None:
        labels = timeline.following(timeline.trailing + len(new))[timeline.trailing :]
        old = old if timeline.has_order else pd.RangeIndex(len(old))
    else:
        _require_new(timeline, labels)
    if table is not None and table.index.equals(new.index):
        table = table.set_axis(labels)
    elif table is not None:
        table = rows_at(data, table, labels, "the new endog")
    order = labels.argsort() if timeline.has_order else np.arange(len(labels))
    given = Given(
        new.set_axis(labels).iloc[order], None if table is None else table.iloc[order], True
    )
    spacing = _continuation(dataset, labels[order])
    rows, calendar = given.on(spacing, gaps), spacing.calendar
    index = calendar.joined(old, spacing.labels)
    uneven = remark_on(calendar, index[len(old) - 1 :], gaps) if timeline.has_order else None
    return dataclasses.replace(
        data,
        y=np.append(data.y, rows.y[rows.kept]),
        exog=np.vstack((data.exog, rows.exog[rows.kept])),
        timeline=_longer(timeline, Spacing(index, calendar), rows.kept),
        remark=joined(remark, rows.remark, uneven),
    )


def _longer(timeline: Timeline, whole: Spacing, kept: Mask) -> Timeline:
    """Return the timeline of a longer index, given which of its new rows are kept."""
    index, calendar = whole
    longer = timeline_of(index, np.append(np.ones(len(timeline.index), bool), kept), calendar)
    unlisted = timeline.trailing and kept.any() and not calendar.has_gaps  # not put back as gaps
    closed_up = bool(timeline.closed_up or longer.closed_up or unlisted)
    return dataclasses.replace(
        timeline,
        index=longer.index,
        calendar=calendar,
        closed_up=closed_up,
        trailing=longer.trailing,
    )
