"""A series' index with its calendar: positions of dates, seasons of rows, and future labels."""

import dataclasses
import datetime
import numbers
import re
from functools import cached_property

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._typing import Integers
from csamodel.data.calendar import (
    DAY,
    Calendar,
    day_numbers,
    localized,
    microseconds,
    month_numbers,
    wall_clock,
)
from csamodel.data.frequency import MAX_POSITION_RATIO, months_in_period
from csamodel.data.labels import compact_dates, is_dated, is_years
from csamodel.data.sessions import Sessions
from csamodel.exceptions import warn

_DATES = (str, datetime.date, pd.Period, np.datetime64)
_WHOLE = re.compile(r"-?\d{1,18}")
_FREQ_BY_ROWS_PER_YEAR = {
    1: "YS",
    2: "6MS",
    4: "QS",
    12: "MS",
    52: "W",
    252: "B",
    261: "B",
    365: "D",
}


@dataclasses.dataclass(frozen=True, eq=False)
class Timeline:
    """Maps between positions and labels, in the sample and after it.

    Attributes
    ----------
    phase : int
        The season of the first modelled row, if seasons are counted from that row.
    rows_dropped : bool
        Whether missing="drop" has removed rows between those that are left.
    trailing : int
        The number of rows that missing="drop" has removed from the end.
    seasons_by_time : bool
        Whether intraday seasons follow the time of day. In older saved files they count rows.
    """

    index: pd.Index
    calendar: Calendar
    phase: int = 0
    rows_dropped: bool = False
    trailing: int = 0
    seasons_by_time: bool = True

    @property
    def frequency(self) -> str:
        """The frequency, in words."""
        return self.calendar.name

    @property
    def period(self) -> int | None:
        """The number of rows in a year, a week or a day, if there is a natural one."""
        return self.calendar.period

    @cached_property
    def sessions(self) -> Sessions | None:
        """The opening hours, if the series has any."""
        return Sessions.of(self.index, self.calendar)

    @property
    def seasons_observed(self) -> int | None:
        """The number of seasons that have rows: with opening hours, the bars in a day."""
        sessions = self.sessions
        if sessions and sessions.day.size > 1 and (self.period or sessions.has_full_day()):
            return sessions.day.size
        return self.period

    @property
    def rows_per_year(self) -> int | None:
        """The number of rows in a year, if it is known."""
        return self.calendar.rows_per_year

    @property
    def has_order(self) -> bool:
        """Whether the labels increase, so that they can be continued."""
        return self.calendar.step is not None

    @property
    def has_years(self) -> bool:
        """Whether the labels are years held as integers."""
        return self.calendar.counts_years and not is_dated(self.index)

    @property
    def skips_dates(self) -> bool:
        """Whether dates may be skipped, as on holidays, so that future dates are uncertain."""
        return is_dated(self.index) and not self.calendar.has_gaps

    @property
    def stated_freq(self) -> str | None:
        """The argument `freq` that reproduces this calendar, if the labels alone do not."""
        if isinstance(self.index, pd.PeriodIndex):
            return self.index.freqstr if self.calendar.stated else None
        if self.calendar.stated:
            return getattr(self.calendar.step, "freqstr", None)
        by_labels = is_dated(self.index) or self.calendar.counts_years
        return None if by_labels else _FREQ_BY_ROWS_PER_YEAR.get(self.rows_per_year or 0)

    def after(self, rows: int) -> "Timeline":
        """Return the timeline without its first rows."""
        return dataclasses.replace(self, index=self.index[rows:])

    def following(self, steps: int) -> pd.Index:
        """Return the labels of the rows after the last."""
        return self.calendar.following(self.index, steps)

    def continued(self, start: int, future: pd.Index) -> pd.Index:
        """Return the labels from position `start` to the end of `future`."""
        size = len(self.index)
        if not self.has_order:
            return pd.RangeIndex(start, size + len(future))
        return future[start - size :] if start >= size else self.index[start:].append(future)

    def names_seasons(self, period: int) -> bool:
        """Tell whether a row's date determines its season, wherever the series starts."""
        return period == self.period and is_dated(self.index) and self.frequency != "weekly"

    def seasonal_sessions(self, period: int) -> Sessions | None:
        """Return the sessions, if this period is the number of bars in their day or week."""
        sessions = self.sessions
        if not (sessions and self.seasons_by_time) or period == self.period:
            return None
        is_cycle = period in (sessions.day.size, sessions.week.size)
        return sessions if is_cycle and not sessions.hours_move() else None

    def counts_rows(self, period: int) -> bool:
        """Tell whether seasons go by row number, so that dropping a row shifts them."""
        if self.seasonal_sessions(period):
            return False
        return period != self.period or not is_dated(self.index)

    def seasons(self, labels: pd.Index, start: int, period: int) -> Integers:
        """Return each row's season, from 0: by the calendar if it has this period."""
        calendar = self.calendar
        if sessions := self.seasonal_sessions(period):
            first = sessions.bar_numbers(self.index[:1], period)
            return (self.phase + sessions.bar_numbers(labels, period) - first) % period
        if self.counts_rows(period):
            return (self.phase + np.arange(start, start + len(labels))) % period
        if calendar.months:
            return month_numbers(labels) % 12 // calendar.months
        if calendar.weekdays:
            return np.searchsorted(calendar.weekdays, labels.day_of_week).clip(max=period - 1)
        if calendar.intraday:
            return labels.hour.to_numpy()
        days = day_numbers(labels) - day_numbers(self.index[:1])
        return (self.phase + np.rint(days / 7).astype(np.int64)) % period

    def locate(
        self, key: object, name: str, last: bool = False, *, may_be_earlier: bool = False
    ) -> int:
        """Return the position of an integer, date or label, which may lie after the sample.

        A date stands for its whole month, day or period. If that holds several rows or none, the
        result is the first row from its start or, with `last`, the last up to its end.
        """
        index, calendar = self.index, self.calendar
        whole = isinstance(key, numbers.Integral) and not isinstance(key, bool)
        numbered = calendar.step is not None and not is_dated(index)
        if is_dated(index) and (date := _as_compact_date(key, calendar, len(index))) is not None:
            row = _by_date(index, calendar, date, name, last)
        elif numbered and whole and _is_year(index, calendar, int(key), name):  # type: ignore[call-overload]
            row = _by_number(index, calendar, int(key), last)  # type: ignore[call-overload]
        elif whole:
            row = int(key) + (len(index) if int(key) < 0 else 0)  # type: ignore[call-overload]
        elif is_dated(index) and isinstance(key, _DATES):
            row = _by_date(index, calendar, key, name, last)
        elif numbered and isinstance(key, str) and _WHOLE.fullmatch(key):
            row = _by_number(index, calendar, int(key), last)
        else:
            row = _by_label(index, calendar, key, name)
        if row < 0 and not may_be_earlier:
            raise ValueError(f"{name}={key!r} is before the start of the series")
        _checks.integer(max(row - len(index) + 1, 0), "the horizon", 0, _checks.MAX_STEPS)
        return row


def conform_labels(timeline: Timeline, labels: pd.Index, what: str) -> pd.Index | None:
    """Convert labels to the type and time zone of the series' index, or return None."""
    index = timeline.index
    if not is_dated(index):
        if timeline.has_years and is_dated(labels):
            return labels.year.astype("int64")
        if not timeline.has_order or labels.dtype.kind != "i":
            return None
        return None if timeline.has_years and labels.max() < 1000 else labels
    if timeline.calendar.months == 12 and is_years(labels):
        return _in_years(index, labels)
    dates = labels if is_dated(labels) else compact_dates(labels)
    if dates is None:
        return None
    if isinstance(dates, pd.DatetimeIndex):
        if isinstance(index, pd.PeriodIndex):
            return dates.tz_localize(None).to_period(index.freq)
        dates = _in_zone(timeline, dates)
        if (dates.tz is None) == (index.tz is None):
            in_unit = dates.as_unit(index.unit)
            return in_unit if (in_unit == dates).all() else dates
    elif dates.dtype == index.dtype:
        return dates
    raise ValueError(f"{what}: the new dates are {dates.dtype}, but the series has {index.dtype}")


def _in_years(index: pd.Index, years: pd.Index) -> pd.Index:
    """Return the labels that a yearly series has in these years."""
    later = years.to_numpy() - index[-1].year
    if isinstance(index, pd.PeriodIndex):
        ordinals = index.asi8[-1] + later * 12 // months_in_period(index)
        return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq)
    return pd.DatetimeIndex([index[-1] + pd.DateOffset(years=count) for count in later.tolist()])


def _in_zone(timeline: Timeline, dates: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Convert dates to the series' time zone, keeping the local time if it marks only a day."""
    index = timeline.index
    converted = dates.tz_convert(index.tz) if dates.tz and index.tz else dates
    if timeline.calendar.by_instant:
        return converted
    usual = microseconds(wall_clock(index[-1:])) % DAY
    usual_as_given = (microseconds(wall_clock(dates)) % DAY == usual).all()
    usual_if_converted = (microseconds(wall_clock(converted)) % DAY == usual).all()
    bare_offset = any(isinstance(labels.tz, datetime.timezone) for labels in (index, dates))
    one_lacks_zone = not (dates.tz and index.tz)
    if (usual_as_given and not usual_if_converted) or (bare_offset and one_lacks_zone):
        return localized(wall_clock(dates), index.tz)
    return converted


# The cases of `Timeline.locate`


def _by_label(index: pd.Index, calendar: Calendar, key: object, name: str) -> int:
    if calendar.step is None and pd.api.types.is_hashable(key) and key in index:
        row = index.get_loc(key)
        if isinstance(row, numbers.Integral):
            return int(row)
        raise ValueError(f"{name}={key!r} labels several rows: give a position")
    kind = "a date" if is_dated(index) else "a label (the series has no dates)"
    raise ValueError(f"{name} must be an integer or {kind}, not {key!r}")


def _is_year(index: pd.Index, calendar: Calendar, key: int, name: str) -> bool:
    """Tell whether a whole number is a label, and warn if it could as well be a position."""
    if not calendar.has_gaps or key < max(len(index), 1000):
        return False
    may_be_position = key <= MAX_POSITION_RATIO * len(index)
    if not calendar.counts_years and may_be_position:
        return False
    is_label = key >= index[0]
    if not (calendar.counts_years if is_label else may_be_position):
        reading = "a label" if is_label else "a position, since the labels start later"
        warn(
            f"{name}={key} is read as {reading}. The labels, {index[0]} to {index[-1]}, could be "
            f'years or row numbers: write "{key}" for a label, or reset the index for positions.'
        )
    return is_label


def _by_number(index: pd.Index, calendar: Calendar, label: int, last: bool) -> int:
    if label < index[0] - calendar.step:  # a difference may have taken the first row
        return -1
    return _by_slot(index, calendar, label, last)


def _as_compact_date(key: object, calendar: Calendar, rows: int) -> object:
    """Read 202001 and the like as a date, where it is far too large for a position."""
    if not isinstance(key, numbers.Integral | str) or not _WHOLE.fullmatch(str(key)):
        return None
    number = int(key)
    may_be_position = number <= 2 * rows or (number < 10**6 and not calendar.months)
    if may_be_position and not isinstance(key, str):
        return None
    dates = compact_dates(pd.Index([number]))
    return None if dates is None else dates[0]


def _by_date(index: pd.Index, calendar: Calendar, key: object, name: str, last: bool) -> int:
    try:
        ends = _date_bounds(index, calendar, key)
    except (ValueError, OverflowError, AttributeError, TypeError):
        raise ValueError(f"{name}={key!r} cannot be read as a date") from None
    if calendar.by_instant and getattr(index, "tz", None) and ends.tz is None:
        summer = ends.tz_localize(index.tz, [True, True], "shift_forward")
        winter = ends.tz_localize(index.tz, [False, False], "shift_forward")
        if summer[0] != winter[0] and ends[0] == ends[1]:
            raise ValueError(
                f"{name}={key!r} occurs twice, since the clocks go back. Give its offset, "
                f'as in "{summer[0]}" or "{winter[0]}"'
            )
        ends = localized(ends, index.tz)
    low, high = calendar.slots(ends).tolist()
    unit = months_in_period(index) if isinstance(index, pd.PeriodIndex) else 1
    size = calendar.months // unit if calendar.months else 1
    if isinstance(index, pd.PeriodIndex):
        size = max(size, index.freq.n)
    origin = int(calendar.slots(index[:1])[0])
    if (high - origin) // size * size < low - origin:  # between labels: take the row covering it
        offset = _label_offset(index, calendar, size)
        low = high = origin + (low - origin + offset) // size * size
    return _by_slot(index, calendar, high if last else low, last)


def _date_bounds(index: pd.Index, calendar: Calendar, key: object) -> pd.Index:
    """Return the first and last moment of a date, as periods if the index has them."""
    periods = isinstance(index, pd.PeriodIndex)
    if isinstance(key, str) and ":" not in key:
        period = pd.Period(key)
        if periods and type(period.freq) is type(index.freq) and "/" not in key:
            period = pd.Period(key, index.freq)  # a fiscal quarter or year
    elif isinstance(key, pd.Period):
        period = key
    else:
        stamp = pd.Timestamp(key)
        if stamp.tz is not None:
            zone = getattr(index, "tz", None)
            stamp = stamp.tz_convert(zone) if zone else stamp.tz_localize(None)
        has_time = isinstance(key, datetime.datetime | np.datetime64 | str)
        if has_time and (calendar.intraday or stamp != stamp.normalize()):
            ends = pd.DatetimeIndex([stamp, stamp])
            return ends.to_period(index.freq) if periods else ends
        period = pd.Period(stamp.tz_localize(None), "D")
    if periods:
        return pd.PeriodIndex([period.asfreq(index.freq, how) for how in ("start", "end")])
    return pd.DatetimeIndex([period.start_time, period.end_time.floor("us")])


def _label_offset(index: pd.Index, calendar: Calendar, size: int) -> int:
    """Return the position of a row's label among the `size` months or periods that it covers."""
    if isinstance(index, pd.PeriodIndex):
        return 0 if index.freq.n > 1 else int(index.asi8[0] % size)
    kind = type(calendar.step).__name__
    if kind.endswith("End"):
        return size - 1
    into_block = int(month_numbers(index[:1])[0] % size)
    fiscal = kind.endswith("Begin") and (size, into_block) != (3, 2)
    return 0 if fiscal else into_block


def _by_slot(index: pd.Index, calendar: Calendar, slot: int, last: bool) -> int:
    """Return the first row at or after this ordinal or, with `last`, the last at or before it."""
    slots, passed = calendar.slots(index), 0
    if slot > slots[-1]:
        slots, passed = calendar.slots(calendar.reaching(index, slot)), len(index)
    if last:
        return passed + int(np.searchsorted(slots, slot, side="right")) - 1
    return passed + int(np.searchsorted(slots, slot))
