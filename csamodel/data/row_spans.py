"""The time that each row of a series covers, to match other series to it by their dates."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from csamodel._typing import Array, Integers
from csamodel.data.calendar import (
    DAY,
    IRREGULAR,
    TRADING_DAYS,
    day_numbers,
    localized,
    microseconds,
    wall_clock,
)
from csamodel.data.labels import is_dated
from csamodel.data.periods import last_months
from csamodel.data.timeline import Timeline


def as_periods(labels: pd.Index) -> pd.Index:
    """Convert years held as whole numbers to periods, and leave dates as they are."""
    if is_dated(labels):
        return labels
    return pd.PeriodIndex.from_ordinals(labels.to_numpy(dtype=np.int64) - 1970, freq="Y")


class RowSpans(NamedTuple):
    """The time that each row covers, in microseconds from `starts` to just before `stops`."""

    starts: Integers
    stops: Integers
    zone: object
    by_instant: bool  # if not, the times are local
    catches_up: bool  # whether a row without a value takes those since the previous row

    @classmethod
    def of(cls, timeline: Timeline, ahead: int) -> "RowSpans":
        """Return the periods of the series' rows, and of so many after them."""
        calendar, size = timeline.calendar, len(timeline.index) + ahead
        # Two more rows show the usual step.
        labels = as_periods(timeline.index.append(timeline.following(ahead + 2)))
        by_instant = calendar.intraday or (calendar.name == IRREGULAR and has_times(labels))
        trading = calendar.name == TRADING_DAYS
        if calendar.months or timeline.has_years:
            months = calendar.months or 12 * int(calendar.step or 1)
            last = last_months(labels, months) - 12 * 1970
            starts, stops = (
                edge.astype("datetime64[M]").astype("datetime64[us]").astype(np.int64)
                for edge in (last + 1 - months, last + 1)
            )
        else:
            ends = timestamps(labels)
            stops = np.asarray(
                microseconds(ends) + 1 if by_instant else (day_numbers(ends) + 1) * DAY
            )
            days = 7 if calendar.name == "weekly" else int(trading)
            step = days * DAY or stops[-1] - stops[-2]
            starts = np.append(stops[0] - step, stops[:-1])
            if days or (calendar.has_gaps and timeline.rows_dropped):
                starts = np.maximum(starts, stops - step)
        return cls(starts[:size], stops[:size], getattr(labels, "tz", None), by_instant, trading)

    def times(self, index: pd.Index) -> Integers:
        """Return the time of each of a predictor's labels, on the clock of the rows."""
        stamps = timestamps(index)
        if self.zone is not None and stamps.tz is not None:
            if self.by_instant and has_times(stamps):
                return microseconds(stamps)
            if (np.diff(day_numbers(stamps)) == 0).any():  # intraday, so not tied to its own date
                stamps = stamps.tz_convert(self.zone)
        local = wall_clock(stamps)
        return microseconds(localized(local, self.zone) if self.by_instant else local)

    def means(self, column: pd.Series) -> Array:
        """Return the mean of the values in each period, or NaN."""
        times, values, size = self.times(column.index), column.to_numpy(), self.stops.size
        rows = np.searchsorted(self.stops, times, side="right")
        inside = (rows < size) & (times >= self.starts[0])
        times, values, rows = times[inside], values[inside], rows[inside]
        used = times >= self.starts[rows]
        if self.catches_up:
            used |= np.bincount(rows[used], minlength=size)[rows] == 0
        counts = np.bincount(rows[used], minlength=size)
        return np.bincount(rows[used], values[used], size) / np.where(counts, counts, np.nan)


def timestamps(labels: pd.Index) -> pd.DatetimeIndex:
    """Return timestamps as they stand, and the last moment of periods."""
    return labels.to_timestamp(how="end") if isinstance(labels, pd.PeriodIndex) else labels


def has_times(labels: pd.Index) -> bool:
    """Tell whether any label has a time of day."""
    return bool((microseconds(wall_clock(labels)) % DAY).any())
