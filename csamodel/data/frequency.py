"""Infer a series' calendar from the spacing of its labels, and warn of uneven spacing.

`infer_spacing` is the entry point. It starts from `basic_spacing` and refines the result for
weekly, intraday and undated series. Saved files of format 1 hold no calendar and take that of
`basic_spacing` on loading, so its rules must not change.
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

# A whole number up to this multiple of a series' length may be a position: it allows for
# a forecast half as long as the sample.
MAX_POSITION_RATIO = 1.5
LONGEST_HOLIDAY = 8  # in trading days, enough for the lunar new year
_WEEKDAYS_PER_YEAR = 261
_HOLIDAYS = 9  # a year, which leaves the conventional 252 trading days
_MONTHLY_NAMES = {1: "monthly", 3: "quarterly", 6: "half-yearly", 12: "yearly"}
_YEAR_NAME = re.compile(r"year|yr|date|jahr|ann[eéo]|a[nñ]o", re.IGNORECASE)
_CONSECUTIVE = "The rows are treated as consecutive."
_REMEDY = "To mark gaps, pass freq or reindex the series."


class Spacing(NamedTuple):
    """A calendar, and the labels of a series with the absent ones inserted."""

    labels: pd.Index
    calendar: Calendar

    def with_labels(self, labels: pd.Index, **changes: object) -> "Spacing":
        """Return a copy with these labels, and with the given fields of the calendar changed."""
        return Spacing(labels, dataclasses.replace(self.calendar, **changes))  # type: ignore[arg-type]


def infer_spacing(index: pd.Index, freq: object = None, dated: bool = False) -> Spacing:
    """Infer the calendar of sorted labels. `dated` means that they were passed as `dates`."""
    if freq is not None and not isinstance(index, pd.DatetimeIndex):
        return _stated_periods(index, freq) if is_dated(index) else _stated_undated(index, freq)
    spacing = basic_spacing(index, freq)
    calendar = spacing.calendar
    if is_years(index) and not dated and _may_be_row_numbers(index):
        return spacing.with_labels(spacing.labels, name=UNDATED, rows_per_year=None)
    if not is_dated(index) or len(index) < 4:
        return spacing
    if isinstance(index, pd.DatetimeIndex) and calendar.months:
        return _by_fixed_days(index, spacing) or spacing
    if isinstance(index, pd.DatetimeIndex) and (freq is not None or index.freq is not None):
        return spacing
    if calendar.intraday:
        return _intraday_spacing(index, spacing)
    if calendar.name == IRREGULAR or calendar.step == offsets.Day(7):
        return _by_week(index) or spacing
    return spacing


def basic_spacing(index: pd.Index, freq: object = None) -> Spacing:
    """Infer the calendar of parsed, sorted labels from their type and typical step."""
    if isinstance(index, pd.PeriodIndex):
        return _by_period(index)
    if isinstance(index, pd.DatetimeIndex):
        if freq is not None or index.freq is not None:
            return _by_offset(index, freq)
        single = Spacing(index, Calendar(IRREGULAR, offsets.Day()))
        return _by_date(index) if len(index) > 1 else single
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


def fill_calendar(index: pd.Index, calendar: Calendar) -> Spacing:
    """Insert the labels that a known calendar has between these sorted ones."""
    if len(index) > 1 and calendar.has_gaps:
        index = calendar.joined(index[:1], calendar.completed(index[:1], index[1:]))
    return Spacing(index, calendar)


def with_frequency_of(undated: Spacing, known: Calendar) -> Spacing:
    """Give undated labels the name, seasonal period and rows per year of a known calendar."""
    if known.name == IRREGULAR:
        return undated
    return undated.with_labels(
        undated.labels, name=known.name, period=known.period, rows_per_year=known.rows_per_year
    )


def calendar_after_drop(spacing: Spacing, kept: pd.Index) -> Calendar:
    """Return the calendar under missing="drop", which treats missing days as holidays."""
    calendar = spacing.calendar
    if calendar.name == "daily" and not calendar.stated and is_dated(kept) and len(kept) > 14:
        left = basic_spacing(kept).calendar
        return left if left.name == TRADING_DAYS else calendar
    if calendar.rows_per_year == _WEEKDAYS_PER_YEAR:
        return dataclasses.replace(calendar, rows_per_year=_WEEKDAYS_PER_YEAR - _HOLIDAYS)
    return calendar


# Calendars and grids of a known step


def month_calendar(months: int, step: Step) -> Calendar:
    """Return the calendar that has a row every so many months."""
    year = 12 // months if 12 % months == 0 else None
    name = _MONTHLY_NAMES.get(months, f"every {months} months")
    period = None if year == 1 else year
    return Calendar(name, step, has_gaps=True, months=months, period=period, rows_per_year=year)


def _day_calendar(days: int, step: Step) -> Calendar:
    """Return the calendar that has a row every so many days."""
    if days == 1:
        week = tuple(range(7))
        return Calendar("daily", step, has_gaps=True, weekdays=week, period=7, rows_per_year=365)
    if days == 7:
        return Calendar("weekly", step, has_gaps=True, period=52, rows_per_year=52)
    return Calendar(f"every {days} days", step, has_gaps=True)


def _trading_calendar(weekdays: tuple[int, ...], step: Step) -> Calendar:
    year = round(365 * len(weekdays) / 7) - _HOLIDAYS
    return Calendar(TRADING_DAYS, step, weekdays=weekdays, period=len(weekdays), rows_per_year=year)


def _offset_calendar(step: offsets.BaseOffset, start: pd.Timestamp) -> Calendar:
    """Return the calendar of an offset, with its name and period inferred from sample dates."""
    if getattr(step, "calendar", None) is not None:  # offsets compare equal despite their holidays
        return _cached_offset_calendar.__wrapped__(step, start)
    return _cached_offset_calendar(step, start)


@functools.lru_cache(maxsize=64)
def _cached_offset_calendar(step: offsets.BaseOffset, start: pd.Timestamp) -> Calendar:
    inferred = _by_date(date_range(start, step, periods=30)).calendar
    name = f"every {step.freqstr}" if inferred.name == IRREGULAR else inferred.name
    year = _WEEKDAYS_PER_YEAR if step.freqstr == "B" else inferred.rows_per_year
    closes = name == TRADING_DAYS or isinstance(step, offsets.BusinessHour)
    return dataclasses.replace(
        inferred, name=name, step=step, has_gaps=not closes, rows_per_year=year
    )


def months_in_period(index: pd.PeriodIndex) -> int:
    """Return the months from one ordinal to the next, or 0 for weeks and less."""
    return {"M": 1, "Q": 3, "Y": 12}.get(index.freq.rule_code.split("-")[0].rstrip("E"), 0)


def _month_offsets(months: int, first: int) -> list[offsets.BaseOffset]:
    """List the pandas offsets of so many months that could start in month `first`."""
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


def _weekly_offset(local: pd.DatetimeIndex) -> offsets.Week:
    """Return the step to the weekday on which most of the dates fall."""
    return offsets.Week(weekday=int(np.bincount(local.day_of_week).argmax()))


def _common_step(numbers: np.ndarray) -> tuple[int, np.ndarray]:
    """Return the greatest common step of sorted numbers, and the full range at that step."""
    step = int(np.gcd.reduce(np.diff(numbers))) or 1
    _checks.integer(int(numbers[-1] - numbers[0]) // step, "the span of the dates in rows", 0)
    return step, np.arange(numbers[0], numbers[-1] + 1, step)


def _regular_grid(
    index: pd.DatetimeIndex, step: offsets.BaseOffset, max_ratio: float
) -> pd.DatetimeIndex | None:
    """Return a date range that includes the index and is at most `max_ratio` times as long."""
    span = (index[-1] - index[0]) / (index[0] + step + step - (index[0] + step))
    # `span` is only an estimate, since steps vary in length, so it gets a margin of a fifth.
    too_long = span > min(1.2 * max_ratio * len(index), _checks.MAX_NOBS)
    if too_long and not isinstance(step, offsets.BusinessHour):
        return None
    grid = date_range(index[0], step, end=index[-1]).rename(index.name)
    return grid if len(grid) <= max_ratio * len(index) and index.isin(grid).all() else None


# A frequency that the user or the index states


def _parse_freq(freq: object) -> offsets.BaseOffset:
    """Convert the argument `freq` to a pandas offset."""
    try:
        return to_offset(freq)
    except (TypeError, ValueError):
        raise ValueError(f"freq={freq!r} is not a pandas frequency, such as 'MS' or 'B'") from None


def _by_offset(index: pd.DatetimeIndex, freq: object) -> Spacing:
    """Follow a frequency that the user gave or, if None, the one that the index carries."""
    step = index.freq if freq is None else _parse_freq(freq)
    grid = index
    if index.freq != step:
        grid = _regular_grid(index, step, np.inf) if step.n > 0 else None
    if grid is None:
        raise ValueError(
            f"the dates from {show(index[0])} to {show(index[-1])} do not all fall on "
            f"freq={freq!r}. Leave freq out to have it inferred"
        )
    spacing = Spacing(grid, _offset_calendar(step, grid[0].tz_localize(None)))
    return spacing if freq is None else spacing.with_labels(grid, has_gaps=True, stated=True)


def _stated_periods(index: pd.PeriodIndex, freq: object) -> Spacing:
    """Check the argument `freq` against a PeriodIndex, and treat absent periods as gaps."""
    unit = index.freqstr.split("-")[0]
    aliases = [index.freqstr, index.freq.freqstr, unit, f"{unit}E", f"{unit}S"]
    if getattr(freq, "freqstr", freq) not in aliases:
        raise ValueError(f"freq={freq!r} contradicts the index, whose periods are {index.freqstr}")
    calendar = basic_spacing(pd.period_range(index[0], periods=30)).calendar
    return fill_calendar(index, dataclasses.replace(calendar, has_gaps=True, stated=True))


def _stated_undated(index: pd.Index, freq: object) -> Spacing:
    """Apply the argument `freq` to a series without dates. Its labels are not affected."""
    step = _parse_freq({"M": "ME", "Q": "QE", "Y": "YE"}.get(str(freq), freq))
    if step.n < 1:
        raise ValueError(f"freq={freq!r} does not move forward")
    calendar = _offset_calendar(step, pd.Timestamp("2001-01-01"))
    return with_frequency_of(infer_spacing(index), calendar)


# The rules of `basic_spacing`


def _by_period(index: pd.PeriodIndex) -> Spacing:
    """Infer the calendar of a PeriodIndex."""
    step, ordinals = _common_step(index.asi8)
    step = step if len(index) > 1 else index.freq.n
    full = pd.PeriodIndex.from_ordinals(ordinals, freq=index.freq, name=index.name)
    if months := step * months_in_period(index):
        return Spacing(full, month_calendar(months, step))
    if len(index) == 1:
        return Spacing(index, Calendar(IRREGULAR, step))
    dates = _by_date(wall_clock(index))
    if len(dates.labels) == len(ordinals):
        return dates.with_labels(full, step=step)
    return dates.with_labels(index, has_gaps=False)


def _by_date(index: pd.DatetimeIndex) -> Spacing:
    """Infer the calendar of timestamps from the typical number of days between them."""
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
        # An occasional weekend session does not make that day a trading day.
        weekdays = tuple(np.flatnonzero(counts > counts.max() / 4).tolist())
        if len(weekdays) < 7 and days.max() > 1:
            if weekdays[-1] < 5 and (len(weekdays) == 5 or len(index) < 15):
                return Spacing(index, _trading_calendar(tuple(range(5)), offsets.BDay()))
            mask = " ".join(DAY_NAMES[day] for day in weekdays)
            return Spacing(index, _trading_calendar(weekdays, offsets.CDay(weekmask=mask)))
    typical = max(typical, 1)
    step = _weekly_offset(local) if typical == 7 else offsets.Day(typical)
    grid = _regular_grid(index, step, 2.0)
    if grid is not None:
        return Spacing(grid, _day_calendar(typical, step))
    if typical == 7 and 4 <= days.min() <= days.max() <= 10:  # a holiday moved the day
        return Spacing(index, _day_calendar(7, offsets.Day(7)))
    return Spacing(index, Calendar(IRREGULAR, offsets.Day(typical)))


def _by_month(index: pd.DatetimeIndex) -> Spacing:
    """Infer the calendar of dates that are whole months apart."""
    numbers = month_numbers(index)
    months, expected = _common_step(numbers)
    for step in _month_offsets(months, index[0].month):
        if not step.is_on_offset(index[0]):
            continue
        if expected.size == len(index):
            with contextlib.suppress(ValueError):  # far quicker than generating the dates
                return Spacing(pd.DatetimeIndex(index, freq=step), month_calendar(months, step))
        if (grid := _regular_grid(index, step, np.inf)) is not None:
            return Spacing(grid, month_calendar(months, step))
    step = pd.DateOffset(months=months, day=int(np.bincount(index.day).argmax()))
    absent = date_range(index[0], step, periods=expected.size)[~np.isin(expected, numbers)]
    return Spacing(index.union(absent).rename(index.name), month_calendar(months, step))


def _by_time(index: pd.DatetimeIndex) -> Spacing:
    """Infer the calendar of timestamps with several rows a day."""
    step = to_offset((index[1:] - index[:-1]).value_counts().idxmax())
    grid = _regular_grid(index, step, 1.1)  # over a tenth absent may be closing hours
    period = 24 if step.freqstr == "h" else None
    calendar = Calendar(
        f"every {step.freqstr}", step, has_gaps=grid is not None, intraday=True, period=period
    )
    return Spacing(index if grid is None else grid, calendar)


# The refinements of `infer_spacing`


def _may_be_row_numbers(years: pd.Index) -> bool:
    """Tell whether numbers from 1000 to 2200 are as likely to be a slice of a longer table."""
    if _YEAR_NAME.search(str(years.name)):
        return False
    return years[0] <= MAX_POSITION_RATIO * len(years) or not 1800 <= years[-1] <= 2100


def _by_fixed_days(index: pd.DatetimeIndex, spacing: Spacing) -> Spacing | None:
    """Recognise steps such as 30 days or 13 weeks, which drift through the months."""
    calendar = spacing.calendar
    if calendar.stated or index.freq is not None:
        index = spacing.labels
    if (np.diff(month_numbers(index)) == calendar.months).all():
        return None
    if calendar.stated or index.freq is not None:
        name = f"every {calendar.step.freqstr}"  # type: ignore[union-attr]
        return spacing.with_labels(index, name=name, months=0, period=None, rows_per_year=None)
    days = int(np.gcd.reduce(np.diff(day_numbers(index))))
    return fill_calendar(index, _day_calendar(days, offsets.Day(days))) if days >= 28 else None


def _by_week(index: pd.Index) -> Spacing | None:
    """Recognise weekly data in which holidays have moved some dates and others are absent."""
    days, step = day_numbers(index), _weekly_offset(wall_clock(index))
    weeks, off = np.divmod(days - (step.weekday - 3) + 3, 7)  # the epoch was a Thursday
    steps = np.diff(weeks)
    # At most a row a week, most weeks present, and three rows in four on the usual weekday.
    if steps.min() < 1 or np.median(steps) > 1 or np.mean(off == 3) < 0.75:
        return None
    return fill_calendar(index, _day_calendar(7, step)) if steps.sum() < 2 * len(index) else None


def _intraday_spacing(index: pd.Index, spacing: Spacing) -> Spacing:
    """Classify intraday data as having opening hours, continuous with gaps, or irregular."""
    calendar = spacing.calendar
    if calendar.has_gaps:
        return spacing
    dates = wall_clock(index) if isinstance(index, pd.PeriodIndex) else index
    moves = np.diff(microseconds(dates))
    step = max(pd.Timedelta(calendar.step).value // 1000, 1)
    if np.mean(moves == step) < 0.4:  # no step dominates, as with tick data
        return spacing.with_labels(index, name=IRREGULAR, period=None)
    if times := _opening_times(index, step):
        return spacing.with_labels(index, opening_times=times)
    if _regular_grid(dates, calendar.step, 2.0) is not None:
        return fill_calendar(index, dataclasses.replace(calendar, has_gaps=True))
    return spacing.with_labels(index, name=IRREGULAR)


def _opening_times(index: pd.Index, step: int) -> tuple[int, ...]:
    """Return the times of the week that usually have a row, or () if the market never closes."""
    times, span = times_of_week(index), int(np.ptp(day_numbers(index)))
    if DAY % step or span < 1:
        return ()
    if span >= 20:  # three weeks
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


# Warnings of uneven spacing


def spacing_warning(calendar: Calendar, index: pd.Index) -> str | None:
    """Return a warning if rows that are treated as consecutive are unevenly spaced."""
    if calendar.name == IRREGULAR:
        return (
            "The dates are unevenly spaced. The rows are treated as consecutive, and forecasts "
            f"are dated by the typical step. {_REMEDY}"
        )
    if calendar.has_gaps or len(index) < 2:
        return None
    if calendar.step is None:
        return _reversed_warning(index)
    if not is_dated(index):
        if isinstance(index, pd.RangeIndex) and index.step == calendar.step:
            return None
        jumps = np.diff(index) != calendar.step
        return _first_jump(index, jumps, "To mark gaps, reindex the series.")
    if not (calendar.name == TRADING_DAYS or calendar.intraday):
        days = np.diff(day_numbers(index))
        return _first_jump(index, days > 1.5 * np.median(days))
    if calendar.weekdays:
        off_days = index[~np.isin(index.day_of_week, calendar.weekdays)]
        if len(off_days) > 2 + len(index) / 50:
            return (
                f"The series is of trading days, but has rows on others too: {listing(off_days)}. "
                f"{_CONSECUTIVE}"
            )
    closed = days_closed(calendar, index)
    jumps = closed > LONGEST_HOLIDAY
    if calendar.opening_times:
        bars = np.searchsorted(calendar.opening_times, times_of_week(index))
        jumps |= (np.diff(day_numbers(index)) == 0) & (np.diff(bars) != 1)
    # One holiday in eight days, some 30 a year, allows for the markets that close most often.
    most_holidays = LONGEST_HOLIDAY + 0.12 * np.count_nonzero(np.diff(day_numbers(index)))
    if jumps.any() or closed.sum() <= most_holidays:
        return _first_jump(index, jumps)
    absent = f"{closed.sum():,} trading days have no row, too many to be holidays."
    return f"{absent} {_CONSECUTIVE} {_REMEDY}"


def days_closed(calendar: Calendar, index: pd.Index) -> np.ndarray:
    """Count the trading days that are absent between each row and the next."""
    open_days = calendar.weekdays or {time // DAY for time in calendar.opening_times} or range(5)
    days = day_numbers(index).astype("datetime64[D]")
    mask = [day in open_days for day in range(7)]
    following = days[:-1] + np.timedelta64(1, "D")
    return np.maximum(np.busday_count(following, days[1:], weekmask=mask), 0)


def _reversed_warning(index: pd.Index) -> str | None:
    """Warn of decreasing labels, unless they end at 0 or 1 like reversed row numbers."""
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


def _first_jump(index: pd.Index, jumps: np.ndarray, remedy: str = _REMEDY) -> str | None:
    """Name the first place where the labels jump, if there is one."""
    if not jumps.any():
        return None
    row, others = int(jumps.argmax()), int(jumps.sum()) - 1
    jump = f"The labels jump from {show(index[row])} to {show(index[row + 1])}"
    more = f", and in {others:,} more place(s)" if others else ""
    return f"{jump}{more}. {_CONSECUTIVE} {remedy}"
