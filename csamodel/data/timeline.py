"""A series' labels on their calendar: each row's position, label and season, and what follows."""

import dataclasses
from functools import cached_property

import numpy as np
import pandas as pd

from csamodel._typing import Integers
from csamodel.data import keys
from csamodel.data.calendar import Calendar, day_numbers, month_numbers
from csamodel.data.labels import is_dated
from csamodel.data.sessions import Sessions

_ALIASES = {1: "YS", 2: "6MS", 4: "QS", 12: "MS", 52: "W", 252: "B", 261: "B", 365: "D"}


@dataclasses.dataclass(frozen=True, eq=False)
class Timeline:
    """Maps between positions and labels, in the sample and after it.

    Attributes
    ----------
    phase : int
        Where seasons are numbered from the first modelled row, the season of that row.
    closed_up : bool
        Whether missing="drop" has removed rows between those that are left.
    trailing : int
        The rows that it has removed from the end.
    seasons_by_time : bool
        Whether the seasons of opening hours go by the time. Older files counted rows.
    """

    index: pd.Index
    calendar: Calendar
    phase: int = 0
    closed_up: bool = False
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
        """The rows between one and the same date a year later, if that is known."""
        return self.calendar.rows_per_year

    @property
    def has_order(self) -> bool:
        """Whether the labels increase, so that they can be continued."""
        return self.calendar.step is not None

    @property
    def skips_dates(self) -> bool:
        """Whether the dates to come are only a guess, as with holidays."""
        return is_dated(self.index) and not self.calendar.has_gaps

    @property
    def stated_freq(self) -> str | None:
        """The argument `freq` that these labels need to get this calendar, if any."""
        if isinstance(self.index, pd.PeriodIndex):
            return self.index.freqstr if self.calendar.stated else None
        if self.calendar.stated:
            return getattr(self.calendar.step, "freqstr", None)
        by_labels = is_dated(self.index) or self.calendar.counts_years
        return None if by_labels else _ALIASES.get(self.rows_per_year or 0)

    def after(self, rows: int) -> "Timeline":
        """Return the same calendar without its first rows."""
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
        """Tell whether a row's date gives its season, wherever the series starts."""
        return period == self.period and is_dated(self.index) and self.frequency != "weekly"

    def seasonal_sessions(self, period: int) -> Sessions | None:
        """Return the opening hours, if a cycle of this period is their day or their week."""
        sessions = self.sessions
        if not (sessions and self.seasons_by_time) or period == self.period:
            return None
        is_cycle = period in (sessions.day.size, sessions.week.size)
        return sessions if is_cycle and not sessions.hours_move() else None

    def counts_rows(self, period: int) -> bool:
        """Tell whether seasons count the rows that are present, so that dropping one moves them."""
        if self.seasonal_sessions(period):
            return False
        return period != self.period or not is_dated(self.index)

    def seasons(self, labels: pd.Index, start: int, period: int) -> Integers:
        """Return each row's season, from 0: by the calendar if it has this period."""
        calendar = self.calendar
        if sessions := self.seasonal_sessions(period):
            first = sessions.places(self.index[:1], period)
            return (self.phase + sessions.places(labels, period) - first) % period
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

    def locate(self, key: object, name: str, last: bool = False) -> int:
        """Return the position of an integer, date or label.

        A date stands for its own month, day or period. Where that has several rows or
        none, it stands for the first from it on or, if `last`, the last up to it.
        """
        return keys.position(self.index, self.calendar, key, name, last)
