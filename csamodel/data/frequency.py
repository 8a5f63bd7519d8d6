"""Infer a calendar from the spacing of the labels, with their holes and closing hours.

Files of format 1 hold no calendar and take the one found here, so these rules must stay.
"""

import contextlib
import dataclasses
import functools
import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from pandas.tseries import offsets
from pandas.tseries.frequencies import to_offset

from csamodel import _checks
from csamodel.data.calendar import (
    DAY,
    DAY_NAMES,
    IRREGULAR,
    TRADING_DAYS,
    UNDATED,
    WEEK,
    Calendar,
    Step,
    date_range,
    day_numbers,
    microseconds,
    month_numbers,
    times_of_week,
    wall_clock,
)
from csamodel.data.labels import is_dated, is_years
from csamodel.data.values import listing, show

HOLIDAYS = 9  # in a year of trading days
_BY_MONTHS = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}

POSITIONS_REACH = 1.5  # times the length: a whole number up to this may well be a position
LONGEST_HOLIDAY = 8  # trading days, as at the lunar new year
_YEAR_NAME = re.compile(r"year|yr|date|jahr|ann[eéo]|a[nñ]o", re.IGNORECASE)
_ADVICE = "The rows are treated as consecutive. To mark gaps, pass freq or reindex the series."


class Spacing(NamedTuple):
    """The labels with the absent ones put back, and their calendar."""

    labels: pd.Index
    calendar: Calendar

    def but(self, labels: pd.Index, **changes: object) -> "Spacing":
        """Return these labels, and the calendar with some fields changed."""
        return Spacing(labels, dataclasses.replace(self.calendar, **changes))  # type: ignore[arg-type]


def every_months(months: int, step: Step) -> Calendar:
    """Return the calendar that has a row every so many months."""
    year = 12 // months if 12 % months == 0 else None
    name = _BY_MONTHS.get(months, f"every {months} months")
    period = None if year == 1 else year
    return Calendar(name, step, has_gaps=True, months=months, period=period, rows_per_year=year)


def every_days(days: int, step: Step) -> Calendar:
    """Return the calendar that has a row every so many days."""
    if days == 1:
        week = tuple(range(7))
        return Calendar("daily", step, has_gaps=True, weekdays=week, period=7, rows_per_year=365)
    if days == 7:
        return Calendar("weekly", step, has_gaps=True, period=52, rows_per_year=52)
    return Calendar(f"every {days} days", step, has_gaps=True)


def _trading_days(weekdays: tuple[int, ...], step: Step) -> Calendar:
    year = round(365 * len(weekdays) / 7) - HOLIDAYS
    return Calendar(TRADING_DAYS, step, weekdays=weekdays, period=len(weekdays), rows_per_year=year)


def _common_step(numbers: np.ndarray) -> tuple[int, np.ndarray]:
    """Return the largest step that reaches every number, and all that it reaches."""
    step = int(np.gcd.reduce(np.diff(numbers))) or 1
    _checks.integer(int(numbers[-1] - numbers[0]) // step, "the span of the dates in rows", 0)
    return step, np.arange(numbers[0], numbers[-1] + 1, step)


def on_grid(
    index: pd.DatetimeIndex, step: offsets.BaseOffset, most: float
) -> pd.DatetimeIndex | None:
    """Return the regular dates that include the index, unless over `most` times as many."""
    span = (index[-1] - index[0]) / (index[0] + step + step - (index[0] + step))
    if span > min(1.2 * most * len(index), _checks.MAX_NOBS) and not isinstance(
        step, offsets.BusinessHour
    ):
        return None
    grid = date_range(index[0], step, end=index[-1]).rename(index.name)
    return grid if len(grid) <= most * len(index) and index.isin(grid).all() else None


def _month_offsets(months: int, first: int) -> list[offsets.BaseOffset]:
    if months == 12:
        kinds = offsets.YearBegin, offsets.YearEnd, offsets.BYearBegin, offsets.BYearEnd
        return [kind(month=first) for kind in kinds]
    if months == 3:
        begin = (first - 1) % 3 + 1
        return [
            *(kind(startingMonth=begin) for kind in (offsets.QuarterBegin, offsets.BQuarterBegin)),
            *(kind(startingMonth=begin + 9) for kind in (offsets.QuarterEnd, offsets.BQuarterEnd)),
        ]
    kinds = offsets.MonthBegin, offsets.MonthEnd, offsets.BMonthBegin, offsets.BMonthEnd
    return [kind(months) for kind in kinds]


def _by_month(index: pd.DatetimeIndex) -> Spacing:
    numbers = month_numbers(index)
    months, expected = _common_step(numbers)
    for step in _month_offsets(months, index[0].month):
        if not step.is_on_offset(index[0]):
            continue
        if expected.size == len(index):
            with contextlib.suppress(ValueError):  # far quicker than generating the dates
                return Spacing(pd.DatetimeIndex(index, freq=step), every_months(months, step))
        if (grid := on_grid(index, step, np.inf)) is not None:
            return Spacing(grid, every_months(months, step))
    step = pd.DateOffset(months=months, day=int(np.bincount(index.day).argmax()))
    absent = date_range(index[0], step, periods=expected.size)[~np.isin(expected, numbers)]
    return Spacing(index.union(absent).rename(index.name), every_months(months, step))


def _by_time(index: pd.DatetimeIndex) -> Spacing:
    step = to_offset((index[1:] - index[:-1]).value_counts().idxmax())
    grid = on_grid(index, step, 1.1)  # more absent rows may be closing hours
    period = 24 if step.freqstr == "h" else None
    calendar = Calendar(
        f"every {step.freqstr}", step, has_gaps=grid is not None, intraday=True, period=period
    )
    return Spacing(index if grid is None else grid, calendar)


def _by_date(index: pd.DatetimeIndex) -> Spacing:
    local = wall_clock(index)
    days = np.diff(day_numbers(local))
    typical = int(np.median(days))
    if days.min() == 0:
        if typical == 0:
            return _by_time(index)
    elif typical >= 28 and np.diff(month_numbers(local)).min() > 0 and set(days) != {28}:
        return _by_month(index)
    elif days.min() == 1 and typical <= 3:
        counts = np.bincount(local.day_of_week, minlength=7)
        weekdays = tuple(np.flatnonzero(counts > counts.max() / 4).tolist())
        if len(weekdays) < 7 and days.max() > 1:
            if weekdays[-1] < 5 and (len(weekdays) == 5 or len(index) < 15):
                return Spacing(index, _trading_days(tuple(range(5)), offsets.BDay()))
            mask = " ".join(DAY_NAMES[day] for day in weekdays)
            return Spacing(index, _trading_days(weekdays, offsets.CDay(weekmask=mask)))
    typical = max(typical, 1)
    step = usual_week(local) if typical == 7 else offsets.Day(typical)
    grid = on_grid(index, step, 2.0)
    if grid is not None:
        return Spacing(grid, every_days(typical, step))
    if typical == 7 and 4 <= days.min() <= days.max() <= 10:  # a holiday moved the day
        return Spacing(index, every_days(7, offsets.Day(7)))
    return Spacing(index, Calendar(IRREGULAR, offsets.Day(typical)))


def usual_week(local: pd.DatetimeIndex) -> offsets.Week:
    """Return the step to the weekday on which most of the dates fall."""
    return offsets.Week(weekday=int(np.bincount(local.day_of_week).argmax()))


def months_in_period(index: pd.PeriodIndex) -> int:
    """Return the months from one ordinal to the next, or 0 for weeks and less."""
    return {"M": 1, "Q": 3, "Y": 12}.get(index.freq.rule_code.split("-")[0].rstrip("E"), 0)


def _by_period(index: pd.PeriodIndex) -> Spacing:
    step, ordinals = _common_step(index.asi8)
    step = step if len(index) > 1 else index.freq.n
    full = pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    if months := step * months_in_period(index):
        return Spacing(full, every_months(months, step))
    if len(index) == 1:
        return Spacing(index, Calendar(IRREGULAR, step))
    dates = _by_date(wall_clock(index))
    if len(dates.labels) == len(ordinals):
        return dates.but(full, step=step)
    return dates.but(index, has_gaps=False)


def offset_of(freq: object) -> offsets.BaseOffset:
    """Read the argument `freq`."""
    try:
        return to_offset(freq)
    except (TypeError, ValueError):
        raise ValueError(f"freq={freq!r} is not a pandas frequency, such as 'MS' or 'B'") from None


def calendar_of(step: offsets.BaseOffset, start: pd.Timestamp) -> Calendar:
    """Return the calendar of an offset. Only the words and the seasons come from inference."""
    is_custom = hasattr(step, "calendar") and step.calendar is not None  # equality ignores that
    return (_calendar_of.__wrapped__ if is_custom else _calendar_of)(step, start)


@functools.lru_cache(maxsize=64)
def _calendar_of(step: offsets.BaseOffset, start: pd.Timestamp) -> Calendar:
    inferred = _by_date(date_range(start, step, periods=30)).calendar
    name = f"every {step.freqstr}" if inferred.name == IRREGULAR else inferred.name
    year = 261 if step.freqstr == "B" else inferred.rows_per_year
    closes = name == TRADING_DAYS or isinstance(step, offsets.BusinessHour)
    return dataclasses.replace(
        inferred, name=name, step=step, has_gaps=not closes, rows_per_year=year
    )


def _by_offset(index: pd.DatetimeIndex, freq: object) -> Spacing:
    """Follow a frequency that the user gave or, if None, the one that the index carries."""
    step = index.freq if freq is None else offset_of(freq)
    grid = index if index.freq == step else on_grid(index, step, np.inf) if step.n > 0 else None
    if grid is None:
        raise ValueError(
            f"the dates from {show(index[0])} to {show(index[-1])} do not all fall on "
            f"freq={freq!r}. Leave freq out to have it inferred"
        )
    spacing = Spacing(grid, calendar_of(step, grid[0].tz_localize(None)))
    return spacing if freq is None else spacing.but(grid, has_gaps=True, stated=True)


def plain_spacing(index: pd.Index, freq: object = None) -> Spacing:
    """Describe labels that `parse_labels` has read and that are in order."""
    if isinstance(index, pd.PeriodIndex):
        return _by_period(index)
    if isinstance(index, pd.DatetimeIndex):
        if freq is not None or index.freq is not None:
            return _by_offset(index, freq)
        lone = Spacing(index, Calendar(IRREGULAR, offsets.Day()))
        return _by_date(index) if len(index) > 1 else lone
    if isinstance(index, pd.RangeIndex) and index.step > 0 and not is_years(index):
        return Spacing(index, Calendar(step=index.step))
    if index.dtype.kind != "i" or not (index.is_monotonic_increasing and index.is_unique):
        return Spacing(index, Calendar(step=None))
    if not is_years(index):
        return Spacing(index, Calendar(step=int(np.gcd.reduce(np.diff(index))) or 1))
    step, years = _common_step(index.to_numpy())
    name, year = ("yearly", 1) if step == 1 else (f"every {step} years", None)
    calendar = Calendar(name, step, has_gaps=True, rows_per_year=year)
    return Spacing(pd.Index(years, name=index.name), calendar)


def decide(index: pd.Index, freq: object = None, dated: bool = False) -> Spacing:
    """Return the calendar of sorted labels. With `dated`, the user has said that they are dates."""
    if freq is not None and not isinstance(index, pd.DatetimeIndex):
        return _stated_periods(index, freq) if is_dated(index) else _stated_rows(index, freq)
    spacing = plain_spacing(index, freq)
    calendar = spacing.calendar
    if is_years(index) and not dated and _may_count_rows(index):
        return spacing.but(spacing.labels, name=UNDATED, rows_per_year=None)
    if not is_dated(index) or len(index) < 4:
        return spacing
    if isinstance(index, pd.DatetimeIndex) and calendar.months:
        return _not_by_month(index, spacing) or spacing
    if isinstance(index, pd.DatetimeIndex) and (freq is not None or index.freq is not None):
        return spacing
    if calendar.intraday:
        return _within_days(index, spacing)
    if calendar.name == IRREGULAR or calendar.step == offsets.Day(7):
        return _by_week(index) or spacing
    return spacing


def _may_count_rows(years: pd.Index) -> bool:
    """Tell whether numbers from 1000 to 2200 are as likely to be a slice of a longer table."""
    if _YEAR_NAME.search(str(years.name)):
        return False
    return years[0] <= POSITIONS_REACH * len(years) or not 1800 <= years[-1] <= 2100


def _stated_periods(index: pd.PeriodIndex, freq: object) -> Spacing:
    unit = index.freqstr.split("-")[0]
    aliases = [index.freqstr, index.freq.freqstr, unit, f"{unit}E", f"{unit}S"]
    if getattr(freq, "freqstr", freq) not in aliases:
        raise ValueError(f"freq={freq!r} contradicts the index, whose periods are {index.freqstr}")
    spacing = plain_spacing(pd.period_range(index[0], periods=30))
    calendar = spacing.but(index, has_gaps=True, stated=True).calendar
    return filled(index, calendar)


def filled(index: pd.Index, calendar: Calendar) -> Spacing:
    """Put sorted labels on a calendar."""
    if len(index) > 1 and calendar.has_gaps:
        index = calendar.joined(index[:1], calendar.completed(index[:1], index[1:]))
    return Spacing(index, calendar)


def _stated_rows(index: pd.Index, freq: object) -> Spacing:
    """Give a frequency to a series without dates, whose labels go on as they would without."""
    step = offset_of({"M": "ME", "Q": "QE", "Y": "YE"}.get(str(freq), freq))
    if step.n < 1:
        raise ValueError(f"freq={freq!r} does not move forward")
    return at_frequency(decide(index), calendar_of(step, pd.Timestamp("2001-01-01")))


def at_frequency(undated: Spacing, known: Calendar) -> Spacing:
    """Lend a calendar's name, seasons and year to labels that have none of their own."""
    if known.name == IRREGULAR:
        return undated
    return undated.but(
        undated.labels, name=known.name, period=known.period, rows_per_year=known.rows_per_year
    )


def _not_by_month(index: pd.DatetimeIndex, spacing: Spacing) -> Spacing | None:
    """Recognise steps such as 30 days or 13 weeks, which drift through the months."""
    calendar = spacing.calendar
    if calendar.stated or index.freq is not None:
        index = spacing.labels
    if (np.diff(month_numbers(index)) == calendar.months).all():
        return None
    if calendar.stated or index.freq is not None:
        name = f"every {calendar.step.freqstr}"  # type: ignore[union-attr]
        return spacing.but(index, name=name, months=0, period=None, rows_per_year=None)
    days = int(np.gcd.reduce(np.diff(day_numbers(index))))
    return filled(index, every_days(days, offsets.Day(days))) if days >= 28 else None


def _by_week(index: pd.Index) -> Spacing | None:
    """Recognise a row a week, though holidays have moved some and others are absent."""
    days, step = day_numbers(index), usual_week(wall_clock(index))
    weeks, off = np.divmod(days - (step.weekday - 3) + 3, 7)  # the epoch was a Thursday
    steps = np.diff(weeks)
    if steps.min() < 1 or np.median(steps) > 1 or np.mean(off == 3) < 0.75:
        return None
    return filled(index, every_days(7, step)) if steps.sum() < 2 * len(index) else None


def _opening_times(index: pd.Index, step: int) -> tuple[int, ...]:
    """Return the times of the week that have rows, if the others are closed week after week."""
    times, span = times_of_week(index), int(np.ptp(day_numbers(index)))
    if DAY % step or span < 1:
        return ()
    if span >= 20:
        seen, counts = np.unique(times, return_counts=True)
        seen = seen[counts > counts.max() / 4]
    else:  # too few weeks to compare, so compare the days
        of_day, counts = np.unique(times % DAY, return_counts=True)
        days = np.unique(times // DAY)
        if of_day.size * step == DAY and (span < 7 or days[-1] > 4):
            return ()
        if counts.max() < 2:
            return ()
        days = np.arange(5 if days[-1] < 5 else 7) if span < 7 else days
        seen = np.add.outer(days * DAY, of_day).ravel()
    return tuple(seen.tolist()) if seen.size * step < 0.95 * WEEK else ()


def _within_days(index: pd.Index, spacing: Spacing) -> Spacing:
    """Tell holes in a series that never closes from closing hours, and both from ticks."""
    calendar = spacing.calendar
    if calendar.has_gaps:
        return spacing
    dates = wall_clock(index) if isinstance(index, pd.PeriodIndex) else index
    moves = np.diff(microseconds(dates))
    step = max(pd.Timedelta(calendar.step).value // 1000, 1)
    if np.mean(moves == step) < 0.4:
        return spacing.but(index, name=IRREGULAR, period=None)
    if times := _opening_times(index, step):
        return spacing.but(index, opening_times=times)
    if on_grid(dates, calendar.step, 2.0) is not None:
        return filled(index, dataclasses.replace(calendar, has_gaps=True))
    return spacing.but(index, name=IRREGULAR)


def without_dropped(spacing: Spacing, kept: pd.Index) -> Calendar:
    """Return the calendar under missing="drop", which makes holidays of the missing days."""
    calendar = spacing.calendar
    if calendar.name == "daily" and not calendar.stated and is_dated(kept) and len(kept) > 14:
        left = plain_spacing(kept).calendar
        return left if left.name == TRADING_DAYS else calendar
    if calendar.rows_per_year == 261:
        return dataclasses.replace(calendar, rows_per_year=261 - HOLIDAYS)
    return calendar


def days_closed(calendar: Calendar, index: pd.Index) -> np.ndarray:
    """Count the trading days that are absent between each row and the next."""
    open_days = calendar.weekdays or {time // DAY for time in calendar.opening_times} or range(5)
    days = day_numbers(index).astype("datetime64[D]")
    mask = [day in open_days for day in range(7)]
    return np.maximum(np.busday_count(days[:-1] + 1, days[1:], weekmask=mask), 0)


def unevenness(calendar: Calendar, index: pd.Index) -> str | None:
    """Say what is uneven about labels whose rows are treated as consecutive."""
    if calendar.name == IRREGULAR:
        return (
            "The dates are unevenly spaced. The rows are treated as consecutive, and forecasts "
            "are dated by the typical step. To mark gaps, pass freq or reindex the series."
        )
    if calendar.has_gaps or len(index) < 2:
        return None
    if calendar.step is None:
        return _backwards(index)
    if not is_dated(index):
        if isinstance(index, pd.RangeIndex) and index.step == calendar.step:
            return None
        return _jump(index, np.diff(index) != calendar.step, "To mark gaps, reindex the series.")
    if not (calendar.name == TRADING_DAYS or calendar.intraday):
        days = np.diff(day_numbers(index))
        return _jump(index, days > 1.5 * np.median(days))
    if calendar.weekdays:
        strays = index[~np.isin(index.day_of_week, calendar.weekdays)]
        if len(strays) > 2 + len(index) / 50:
            return (
                f"The series is of trading days, but has rows on others too: {listing(strays)}. "
                "The rows are treated as consecutive."
            )
    closed = days_closed(calendar, index)
    holes = closed > LONGEST_HOLIDAY
    if calendar.opening_times:
        turns = np.searchsorted(calendar.opening_times, times_of_week(index))
        holes |= (np.diff(day_numbers(index)) == 0) & (np.diff(turns) != 1)
    most_holidays = LONGEST_HOLIDAY + 0.12 * np.count_nonzero(np.diff(day_numbers(index)))
    if holes.any() or closed.sum() <= most_holidays:
        return _jump(index, holes)
    return f"{closed.sum():,} trading days have no row, too many to be holidays. {_ADVICE}"


def _backwards(index: pd.Index) -> str | None:
    """Remark on labels that fall, unless to 0 or 1, as those of a table that was turned over."""
    times = index
    if index.inferred_type == "string":
        times = pd.to_datetime(index, format="%b-%y", errors="coerce")
    if isinstance(index, pd.MultiIndex):
        could_be_times = True
    else:
        could_be_times = times.dtype.kind in "fmM" or (times.dtype.kind == "i" and times[-1] > 1)
    if not (could_be_times and times.is_monotonic_decreasing and times.is_unique):
        return None
    return (
        f"The labels fall from {show(index[0])} to {show(index[-1])}, and the rows are kept in "
        "that order. If the newest comes first, reverse the series."
    )


def _jump(index: pd.Index, jumps: np.ndarray, remedy: str | None = None) -> str | None:
    if not jumps.any():
        return None
    row, others = int(jumps.argmax()), int(jumps.sum()) - 1
    advice = f"The rows are treated as consecutive. {remedy}" if remedy else _ADVICE
    more = f", and in {others:,} more place(s)" if others else ""
    return f"The labels jump from {show(index[row])} to {show(index[row + 1])}{more}. {advice}"
