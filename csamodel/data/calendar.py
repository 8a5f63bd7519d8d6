"""A series' calendar, the rule by which one label follows another, and date arithmetic."""

import contextlib
import math
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from csamodel import _checks
from csamodel._typing import Integers
from csamodel.data.labels import is_dated
from csamodel.data.values import show

Step: TypeAlias = "offsets.BaseOffset | int | None"

UNDATED, IRREGULAR, TRADING_DAYS = "undated", "irregular", "trading days"
DAY_NAMES = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
DAY = 86_400_000_000  # in microseconds, like every time here
WEEK = 7 * DAY
_MONDAY = 4 * DAY  # the first after the epoch


class OffCalendarError(ValueError):
    """A label lies between two rows of a calendar."""


def wall_clock(index: pd.Index) -> pd.DatetimeIndex:
    """Return local times without their zone; for periods, their starts."""
    if isinstance(index, pd.PeriodIndex):
        return index.to_timestamp()
    return index if index.tz is None else index.tz_localize(None)


def localized(local: pd.DatetimeIndex, zone: object) -> pd.DatetimeIndex:
    """Invert `wall_clock`. A time that a clock change removes moves forward."""
    return local.tz_localize(zone, np.ones(len(local), bool), nonexistent="shift_forward")


def microseconds(index: pd.DatetimeIndex) -> Integers:
    """Return the microseconds since the epoch."""
    return index.as_unit("us").asi8


def day_numbers(index: pd.Index) -> Integers:
    """Return the local days since the epoch."""
    return microseconds(wall_clock(index)) // DAY


def month_numbers(index: pd.Index) -> Integers:
    """Return the months since January of year 0."""
    return 12 * index.year.to_numpy(dtype=np.int64) + index.month.to_numpy() - 1


def times_of_week(index: pd.Index) -> Integers:
    """Return the microseconds since the start of Monday, in local time."""
    return (microseconds(wall_clock(index)) - _MONDAY) % WEEK


def date_range(start: pd.Timestamp, step: Step, **extent: object) -> pd.DatetimeIndex:
    """Call pandas.date_range, stepping over local times that a clock change removes."""
    try:
        return pd.date_range(start, freq=step, unit=start.unit, **extent)
    except Exception:  # pandas 2 raises pytz's own classes
        if start.tz is None:
            raise
    if "end" in extent:
        extent = {"end": pd.Timestamp(extent["end"]).tz_localize(None)}
    return localized(date_range(start.tz_localize(None), step, **extent), start.tz)


@dataclass(frozen=True)
class Calendar:
    """The frequency of a series. It is inferred once, and kept when rows are added.

    Attributes
    ----------
    name : str
        The frequency, in words.
    step : DateOffset, int or None
        An integer counts whole numbers or periods. None if the labels have no order.
    has_gaps : bool
        Whether an absent label is a gap. If not, rows are consecutive whatever their labels.
    stated : bool
        Whether the user gave the step, so that every label must fall on it.
    months : int
        The months in a step, if that is a whole number.
    weekdays : tuple of int
        The days on which a daily series has rows.
    intraday : bool
        Whether a day has several rows.
    opening_times : tuple of int
        The `times_of_week` of an intraday series that closes at night or at weekends.
    period, rows_per_year : int or None
        The rows in the natural seasonal cycle, and in a year.
    """

    name: str = UNDATED
    step: Step = 1
    has_gaps: bool = False
    stated: bool = False
    months: int = 0
    weekdays: tuple[int, ...] = ()
    intraday: bool = False
    opening_times: tuple[int, ...] = ()
    period: int | None = None
    rows_per_year: int | None = None

    @property
    def by_instant(self) -> bool:
        """Whether timestamps are compared exactly, and not by their day or month."""
        return self.intraday or self.name == IRREGULAR

    @property
    def counts_years(self) -> bool:
        """Whether integer labels on this calendar are known to be years."""
        return self.has_gaps and (self.name == "yearly" or self.name.endswith(" years"))

    def slots(self, labels: pd.Index) -> Integers:
        """Return an ordinal for each label, equal for labels of the same month, day or instant."""
        if isinstance(labels, pd.PeriodIndex):
            return labels.asi8
        if not is_dated(labels):
            return labels.to_numpy(dtype=np.int64)
        if self.months:
            return month_numbers(labels)
        if isinstance(self.step, offsets.Nano):
            return labels.as_unit("ns").asi8
        return microseconds(labels) if self.by_instant else day_numbers(labels)

    def match(self, labels: pd.Index, among: pd.Index) -> Integers:
        """Return the position of each label in the sorted index `among`, or -1 if absent."""
        if self.stated:
            return among.get_indexer(labels)
        slots, first = np.unique(self.slots(among), return_index=True)
        by_days = isinstance(labels, pd.DatetimeIndex) or not isinstance(self.step, int)
        # A holiday can move the date of a weekly row.
        moved = 3 if self.name == "weekly" and by_days else 0  # days, up to half a week
        found = pd.Index(slots).get_indexer(self.slots(labels), "nearest", tolerance=moved)
        return np.append(first, -1)[found]

    def following(self, index: pd.Index, steps: int) -> pd.Index:
        """Return the labels of the rows after the last of `index`."""
        step = self.step
        if step is None:
            return pd.RangeIndex(len(index), len(index) + steps)
        if not is_dated(index):
            first = int(index[-1]) + step
            return pd.RangeIndex(first, first + steps * step, step, name=index.name)
        if isinstance(step, int):
            ordinals = index.asi8[-1] + step * np.arange(1, steps + 1)
            return pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
        periods = isinstance(index, pd.PeriodIndex)
        try:
            dates = self._dates_after(index[-1].start_time if periods else index[-1], step, steps)
        except (OverflowError, ValueError, NotImplementedError):
            raise ValueError(
                f"{steps:,} steps run past the last date that pandas can hold. Use fewer, or "
                "give the series a PeriodIndex or no dates"
            ) from None
        return (dates.to_period(index.freq) if periods else dates).rename(index.name)

    def _dates_after(
        self, last: pd.Timestamp, step: offsets.BaseOffset, steps: int
    ) -> pd.DatetimeIndex:
        if last.year + steps * self.months / 12 > 9999:  # pandas is slow to raise this itself
            raise OverflowError
        if self.opening_times:
            return self._openings_after(last, steps)
        if not step.is_on_offset(last):  # moved by a holiday: continue from the usual date
            if self.months:
                last = step.rollforward(last - pd.DateOffset(days=last.day - 1))
            elif self.name == "weekly":
                last = step.rollforward(last - pd.DateOffset(days=3))
        dates = date_range(last, step, periods=steps + 1)
        return dates[1:] if dates[0] == last else dates[:-1]

    def _openings_after(self, last: pd.Timestamp, steps: int) -> pd.DatetimeIndex:
        now = int(microseconds(wall_clock(pd.DatetimeIndex([last])))[0])
        into_week = (now - _MONDAY) % WEEK
        passed = np.searchsorted(self.opening_times, into_week, side="right")
        weeks, which = np.divmod(passed + np.arange(steps), len(self.opening_times))
        times = now - into_week + weeks * WEEK + np.array(self.opening_times)[which]
        local = pd.DatetimeIndex(times.astype("datetime64[us]"))
        return localized(local, last.tz).as_unit(last.unit)

    def reaching(self, index: pd.Index, slot: int, limit: int = _checks.MAX_STEPS) -> pd.Index:
        """Continue `index` at least to the ordinal `slot`, or until over `limit` new labels."""
        start, steps = int(self.slots(index[-1:])[0]), 1
        while True:
            labels = self.following(index, steps)
            reached = int(self.slots(labels[-1:])[0])
            if reached >= slot or steps > limit:
                return labels
            estimate = math.ceil(steps * (slot - start) / max(reached - start, 1))
            # Growth is capped, since an estimate from few steps can be far too large.
            steps = min(max(estimate, steps + 1), 64 * steps, limit + 1)

    def completed(self, index: pd.Index, labels: pd.Index) -> pd.Index:
        """Return sorted `labels`, which follow `index`, with any absent ones inserted."""
        if not self.has_gaps:
            return labels
        limit = len(labels) + _checks.MAX_STEPS
        grid = self.reaching(index, int(self.slots(labels[-1:])[0]), limit)
        absent = len(grid) - len(labels)
        _checks.integer(absent, "the number of absent rows", -limit, _checks.MAX_STEPS)
        rows = self.match(labels, grid)
        stray = np.diff(rows, prepend=-1) <= 0
        if stray.any():
            row = int(stray.argmax())
            expected = show(self.following(labels[:row] if row else index, 1)[0])
            raise OffCalendarError(
                f"{show(labels[row])} does not fall on the series' calendar, which is "
                f"{self.name}: the row after {show(labels[row - 1] if row else index[-1])} "
                f"is {expected}"
            )
        grid = grid[: rows[-1] + 1]
        if grid[rows].equals(labels):
            return grid
        return labels.append(grid.delete(rows)).sort_values()

    def joined(self, index: pd.Index, later: pd.Index) -> pd.Index:
        """Concatenate two indexes, keeping the names of the first and, if valid, its freq."""
        whole = index.append(later)
        whole = whole.set_names(index.names) if whole.nlevels == index.nlevels else whole
        regular = isinstance(whole, pd.DatetimeIndex) and (index.freq or len(index) == 1)
        if regular and whole.freq is None and type(self.step) is not pd.DateOffset:
            with contextlib.suppress(ValueError):
                return pd.DatetimeIndex(whole, freq=self.step)
        return whole

    def rows_between(self, one: pd.Index, other: pd.Index) -> int:
        """Count the steps from the first label of `one` to the first of `other`."""
        start, end = (int(self.slots(labels[:1])[0]) for labels in (one, other))
        if isinstance(self.step, int):
            return round((end - start) / self.step)
        if end <= start:
            return -self.rows_between(other, one) if end < start else 0
        slots = np.append(start, self.slots(self.reaching(one[:1], end, _checks.MAX_NOBS)))
        return int(np.abs(slots - end).argmin())
