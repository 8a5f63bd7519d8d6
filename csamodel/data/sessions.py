"""The trading sessions of an intraday series, and the position of each bar within them."""

import numpy as np
import pandas as pd
from pandas.tseries import offsets

from csamodel._typing import Integers
from csamodel.data.calendar import (
    DAY,
    WEEK,
    Calendar,
    date_range,
    day_numbers,
    times_of_week,
    wall_clock,
)
from csamodel.data.labels import is_dated


def _nearest(times: Integers, among: Integers) -> Integers:
    return np.searchsorted((among[:-1] + among[1:]) // 2, times)


class Sessions:
    """The usual opening times of an intraday series, and how its rows depart from them.

    Attributes
    ----------
    week, day : ndarray
        The times of the week, and of the day, that usually have a bar.
    """

    def __init__(self, index: pd.Index, week: Integers) -> None:
        self._index, self._times = index, times_of_week(index)
        self.week, self.day = week, np.unique(week % DAY)
        _, self._starts, self._sizes = np.unique(
            day_numbers(index), return_index=True, return_counts=True
        )

    @classmethod
    def of(cls, index: pd.Index, calendar: Calendar) -> "Sessions | None":
        """Return the sessions of a series, or None if it has no opening hours."""
        if not (is_dated(index) and len(index)):
            return None
        if isinstance(calendar.step, offsets.BusinessHour):
            bars = date_range(wall_clock(index[:1])[0], calendar.step, periods=500)  # over a week
            return cls(index, np.unique(times_of_week(bars)))
        return cls(index, np.array(calendar.opening_times)) if calendar.opening_times else None

    def bar_numbers(self, labels: pd.Index, period: int) -> Integers:
        """Return each label's nearest bar of the day or, for a longer period, of the week."""
        cycle, times = (DAY, self.day) if period == self.day.size else (WEEK, self.week)
        return _nearest(times_of_week(labels) % cycle, times)

    def share_on_time(self, labels: pd.Index) -> float:
        """Return the share of the labels that fall at a usual time of day."""
        return float(np.isin(times_of_week(labels) % DAY, self.day).mean())

    def has_full_day(self) -> bool:
        """Tell whether any one day has as many bars as there are times of day."""
        return bool(self._sizes.max() >= self.day.size)

    def hours_move(self) -> bool:
        """Tell whether some full session is shifted, as in UTC after the clocks change."""
        bars = _nearest(self._times % DAY, self.day)
        first, last = bars[self._starts], bars[self._starts + self._sizes - 1]
        return bool(((self._sizes == self.day.size) & (last - first < self.day.size - 1)).any())

    def skips_bars(self) -> bool:
        """Tell whether any bar is absent between two consecutive rows."""
        return bool((np.diff(_nearest(self._times, self.week)) % self.week.size != 1).any())

    def short_days(self) -> pd.Index:
        """Return the dates that have fewer bars than usual."""
        times, week, sizes = self._times, self.week, self._sizes.copy()
        # The sample may start and end in the middle of a session.
        sizes[0] += np.count_nonzero((week // DAY == times[0] // DAY) & (week < times[0]))
        sizes[-1] += np.count_nonzero((week // DAY == times[-1] // DAY) & (week > times[-1]))
        usual = np.bincount(week // DAY, minlength=7)[times[self._starts] // DAY]
        short = sizes < np.minimum(usual, np.median(sizes))
        return wall_clock(self._index[self._starts[short]]).normalize()
