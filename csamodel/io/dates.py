"""Parse a column of dates into an index, using the whole column to resolve ambiguous cells."""

import datetime
import re
import zoneinfo
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from csamodel._typing import Array, Mask
from csamodel.io.cell_grid import sample_positions
from csamodel.io.cells import Cells, Positions, as_cells, factorize, mostly, text_mask, text_of
from csamodel.io.date_formats import (
    SERIAL_FORMATS,
    UNIX_TIME,
    DateFields,
    Unit,
    are_unix_times,
    parse_date,
    parse_with_format,
    rewrite_numeric_dates,
    unix_seconds,
)
from csamodel.io.messages import ReadLog
from csamodel.io.options import ReadOptions

ByteRows = NDArray[np.uint8]  # one row of ASCII for each cell, padded with zeros

_MANY_TIMES = 2000  # fewer are quick enough to parse one by one
_WORD = 8  # bytes that are compared as one integer

Times = NDArray[np.datetime64]

_NO_TIME = np.datetime64("NaT", "us")
_MONTHS_IN = np.array([0, 12, 6, 3, 1, 0, 1])  # the months in one `DateFields.part`, by Unit
_YEAR_FIRST = {
    mark.join(("%Y", "%m", "%d")): re.compile(mark.join((r"[12]\d{3}", r"\d\d", r"\d\d")))
    for mark in ("-", "/", "")
}
_MOST_SECONDS = 7.3e9  # from 1970 to 2200, the last year that is read
_MANY_DAYS = 1000  # fewer are quick enough to parse without pandas
_YEAR = np.timedelta64(366, "D").astype("timedelta64[us]")
_NEARLY_A_CENTURY = 89 * _YEAR  # a wrapped two-digit year, less a gap of up to a decade
_MARKET_ZONES = (
    *("America/New_York", "America/Chicago", "America/Denver", "America/Los_Angeles"),
    *("Europe/London", "Europe/Berlin", "Europe/Helsinki", "Australia/Sydney"),
    *("Pacific/Auckland", "America/Sao_Paulo", "America/Santiago", "Asia/Jerusalem"),
)


@dataclass(frozen=True)
class ParsedDates:
    """For each cell its unit (none if it is no date), local start, and offset from UTC."""

    units: NDArray[np.int64]
    times: Times
    offsets: Array

    def take(self, rows: Mask | Positions) -> "ParsedDates":
        """Return some of the dates."""
        return ParsedDates(self.units[rows], self.times[rows], self.offsets[rows])

    def loses_months(self, skipped: Positions) -> bool:
        """Tell whether skipping some rows leaves months empty, beyond one slip in a long series."""
        kept = np.setdiff1d(np.flatnonzero(self.units), skipped)
        if not len(kept):
            return True
        months = self.times[kept].astype("datetime64[M]").astype(np.int64)
        if len(skipped) == 1 and np.ptp(months) >= 24:
            return False
        after = np.searchsorted(kept, skipped)
        inside = after[(after > 0) & (after < len(kept))]
        # Beyond the first or the last date, only the number of rows shows what they span.
        rows_a_month = np.median(np.unique(months, return_counts=True)[1])
        at_ends = len(skipped) - len(inside) >= 0.8 * rows_a_month
        return bool(at_ends or (np.abs(months[inside] - months[inside - 1]) > 1).any())

    @property
    def instants(self) -> Times:
        """The times in UTC if offsets are known, so that autumn's repeated hour is distinct."""
        if np.isnan(self.offsets).all() or (self.times.astype("datetime64[D]") == self.times).all():
            return self.times
        return self.times - np.nan_to_num(self.offsets).astype("timedelta64[s]")


def _days(year: Positions, month: Positions, day: Positions) -> Times:
    """Return the dates, with NaT for those that do not exist."""
    months = (12 * (year - 1970) + month - 1).astype("datetime64[M]")
    days = months.astype("datetime64[D]") + (day - 1).astype("timedelta64[D]")
    exists = (month >= 1) & (month <= 12) & (days.astype("datetime64[M]") == months)
    return np.where(exists, days, _NO_TIME)


def _day_or_month_first(
    by_day: Times, by_month: Times, texts: Cells, options: ReadOptions
) -> Times:
    """Choose the reading that fits more cells, or else the only plausible one."""
    failures = np.isnat(by_day).sum(), np.isnat(by_month).sum()
    if failures[0] != failures[1]:
        return by_day if failures[0] < failures[1] else by_month
    if failures[0] or (by_day == by_month).all():
        return by_day
    # One row a month for several years is likelier than twelve days of each January.
    monthly = [
        days
        for days in (by_day, by_month)
        if len(np.unique(days.astype("datetime64[M]"))) == len(np.unique(days))
    ]
    if len(monthly) == 1 and len(np.unique(by_day.astype("datetime64[Y]"))) > 1:
        return monthly[0]
    if "." in texts[0][:6]:
        return by_day
    raise ValueError(
        f"in {texts[(by_day != by_month).argmax()]!r} day and month could be either way round. "
        f"Add {options.hint('date_format', '%d/%m/%Y')} or "
        f"{options.hint('date_format', '%m/%d/%Y')}"
    )


def _monday(year: int, week: int) -> np.datetime64:
    try:
        return np.datetime64(datetime.date.fromisocalendar(year, week, 1))
    except ValueError:
        return _NO_TIME


def _by_fields(texts: Cells, options: ReadOptions) -> ParsedDates:
    blank = DateFields(Unit.NONE, 1970)
    fields = np.array([parse_date(text) or blank for text in texts], dtype=float).reshape(-1, 7)
    units, year, part, day, ambiguous = fields[:, :5].astype(np.int64).T
    short = year < 100
    latest = pd.Timestamp.now().year + 1  # observations are in the past
    year = np.where(short, latest - (latest - year) % 100, year)
    times = _days(year, (part - 1) * _MONTHS_IN[units] + 1, day)
    for row in np.flatnonzero(units == Unit.WEEKLY):
        times[row] = _monday(year[row], part[row])
    if (unsure := ambiguous == 1).any():
        by_month = _days(year, day, part)[unsure]
        times[unsure] = _day_or_month_first(times[unsure], by_month, texts[unsure], options)
        # A spreadsheet that converted some of the dates may have swapped their day and month.
        sure = (units == Unit.DAILY) & ~unsure
        times[sure if sure.sum() < unsure.sum() else unsure] = _NO_TIME
    for unit in np.unique(units[short]):
        steps = np.diff(times[short & (units == unit) & ~np.isnat(times)]).astype(np.int64)
        turns = np.abs(steps) > _NEARLY_A_CENTURY.astype(np.int64)  # left to `_resolve_centuries`
        # Jan-15 can be wrong only in its century; three numbers can also be in another order.
        doubtful = unit == Unit.DAILY or np.ptp(year[short]) > 50
        if doubtful and (steps[~turns] > 0).any() and (steps[~turns] < 0).any():
            raise ValueError(
                "the years have two digits and are out of order: write them with four or, if "
                f"the year is not the last field, give {options.hint('date_format')}"
            )
    times = times + (1e6 * fields[:, 5]).round().astype("timedelta64[us]")
    return ParsedDates(np.where(np.isnat(times), Unit.NONE, units), times, fields[:, 6])


def _by_pattern(texts: Cells, pattern: str) -> ParsedDates:
    dates = pd.to_datetime(texts, format=pattern, errors="coerce")
    if "%y" in pattern:
        past = dates.year <= pd.Timestamp.now().year + 1
        dates = dates.where(past, dates - pd.DateOffset(years=100))
    times = dates.to_numpy().astype("datetime64[us]")
    return ParsedDates(np.where(dates.isna(), 0, Unit.DAILY), times, np.full(len(texts), np.nan))


def _by_unix_time(texts: list[str], options: ReadOptions) -> ParsedDates:
    cells = as_cells(texts)
    counted = np.array([bool(UNIX_TIME.fullmatch(text)) for text in texts], dtype=bool)
    units, times = np.zeros(len(texts), np.int64), np.full(len(texts), _NO_TIME)
    written = _by_fields(cells[~counted], options)
    units[~counted], times[~counted] = written.units, written.times
    if counted.any():
        seconds = unix_seconds(np.array([float(x.replace(",", ".")) for x in cells[counted]]))
        valid = np.abs(seconds) < _MOST_SECONDS
        rows = np.flatnonzero(counted)[valid]
        units[rows] = Unit.DAILY
        times[rows] = np.rint(1e6 * seconds[valid]).astype(np.int64).view("datetime64[us]")
    return ParsedDates(units, times, np.full(len(texts), np.nan))


def _by_inference(texts: list[str], options: ReadOptions, log: ReadLog) -> ParsedDates:
    """Parse dates of any known form. Long columns with the year first are left to pandas."""
    for pattern, form in _YEAR_FIRST.items():
        if len(texts) > _MANY_DAYS and form.fullmatch(texts[len(texts) // 2]):
            parsed = _by_pattern(as_cells(texts), pattern)
            fits = np.array([bool(form.fullmatch(text)) for text in texts])
            if not any(map(parse_date, as_cells(texts)[~fits])):
                return ParsedDates(parsed.units * fits, parsed.times, parsed.offsets)
    if are_unix_times(texts):
        log.remarks.append("Took the dates for Unix times, and left them in UTC.")
        return _by_unix_time(texts, options)
    return _by_fields(as_cells(rewrite_numeric_dates(texts, options, log)), options)


def _factorize_bytes(letters: ByteRows) -> tuple[Positions, list[str]]:
    """Return a code for each row and the text of each code. Runs of equal rows are hashed once."""
    padded = np.zeros((len(letters), (letters.shape[1] // _WORD + 1) * _WORD), np.uint8)
    padded[:, : letters.shape[1]] = letters
    changes = np.arange(len(letters)) == 0
    for words in padded.view(np.uint64).T:
        changes[1:] |= words[1:] != words[:-1]
    starts = np.flatnonzero(changes)
    codes, found = pd.factorize(padded[starts].view(f"S{padded.shape[1]}").ravel().astype(object))
    return np.repeat(codes, np.diff(starts, append=len(letters))), [x.decode() for x in found]


def _seconds_and_offsets(letters: ByteRows) -> tuple[Array, Array]:
    """Return the seconds and the offsets of rows such as ' 09:30:15-05:00' or 'T9:30 PM'."""
    colon = bytes(letters[0]).index(b":")
    digits = [letters[:, j] - np.uint8(ord("0")) for j in (colon - 1, colon + 1, colon + 2)]
    tens = letters[:, 1] - np.uint8(ord("0")) if colon == 3 else np.uint8(0)
    hours, minutes = 10 * tens + digits[0], 10 * digits[1] + digits[2]
    valid = (np.maximum.reduce(digits) <= 9) & (tens <= 2) & (hours <= 24) & (digits[1] <= 5)
    codes, endings = _factorize_bytes(letters[:, colon + 3 :])
    ones = [parse_date(f"2000-01-01 1:00{text_of('.' + ending)[1:]}") for ending in endings]
    added = np.array([one.seconds - 3600 if one else np.nan for one in ones])
    offsets = np.array([one.offset if one else np.nan for one in ones])
    if (halves := np.array(["AM" in x.upper() or "PM" in x.upper() for x in endings])).any():
        hours = np.where(halves[codes], hours % 12, hours)
    return np.where(valid, 3600.0 * hours + 60.0 * minutes + added[codes], np.nan), offsets[codes]


def _as_bytes(cells: Cells) -> ByteRows | None:
    """Return the bytes of the cells, if they are many, and mostly times in ASCII."""
    texts = [text_of(cell) for cell in cells[sample_positions(len(cells), 50)]]
    if len(cells) < _MANY_TIMES or not mostly(texts, lambda text: ":" in text and parse_date(text)):
        return None
    width = max(map(len, texts)) + 4
    try:
        letters = cells.astype(f"S{width}").view(np.uint8).reshape(-1, width)
    except UnicodeEncodeError:
        return None
    cut = letters[:, -1] > 0
    if any(parse_date(text_of(cell)) for cell in cells[cut]):
        return None
    letters[cut] = 0
    return letters


def _by_day_and_time(cells: Cells, options: ReadOptions, log: ReadLog) -> ParsedDates | None:
    """Parse a long column of timestamps quickly, by parsing each distinct day only once.

    The times of day are computed from their bytes. Return None for any other column.
    """
    letters = _as_bytes(cells)
    if letters is None:
        return None
    count, width = letters.shape
    colons = (letters == ord(":")).argmax(axis=1)
    rows = np.arange(count)
    one_digit = letters[rows, colons - 2] - np.uint8(ord("0")) > 9
    cuts = colons - 3 + one_digit
    marks = letters[rows, cuts]
    timed = (cuts > 0) & (colons < width - 3) & ((marks == ord(" ")) | (marks == ord("T")))
    shapes = np.where(timed, 2 * cuts + one_digit, 2 * width)

    days: list[str] = []
    codes, seconds, offsets = np.empty(count, np.intp), np.zeros(count), np.full(count, np.nan)
    present = np.flatnonzero(np.bincount(shapes))
    for shape in present:
        alike = shapes == shape if len(present) > 1 else slice(None)
        part, cut = letters[alike], shape // 2
        day_codes, texts = _factorize_bytes(part[:, :cut])
        codes[alike] = day_codes + len(days)
        days += texts
        if cut < width:
            seconds[alike], offsets[alike] = _seconds_and_offsets(part[:, cut:])

    day_codes, texts = factorize(as_cells(days))
    parsed = _by_inference(texts, options, log).take(day_codes[codes])
    unread = np.isnan(seconds)
    microseconds = np.rint(1e6 * np.where(unread, 0.0, seconds)).astype(np.int64)
    times = parsed.times + microseconds.view("timedelta64[us]")
    return ParsedDates(np.where(unread, Unit.NONE, parsed.units), times, offsets)


def _resolve_centuries(
    parsed: ParsedDates, cells: Cells, options: ReadOptions, log: ReadLog
) -> ParsedDates:
    """Give two-digit years their centuries, counting back from the newest row of ordered dates."""
    rows = np.flatnonzero(parsed.units)
    if not len(rows) or np.ptp(parsed.times[rows]) <= _NEARLY_A_CENTURY:
        return parsed
    if "%y" not in (options.date_format or ""):
        rows = rows[~text_mask(cells[rows], re.compile(r"\d{4}|^-?\d+$").search)]
    if np.sign(np.diff(parsed.times[rows]).astype(np.int64)).sum() > 0:
        rows = rows[::-1]  # newest first
    times = parsed.times[rows]
    turns = np.diff(times, prepend=times[:1]) > _NEARLY_A_CENTURY
    if not turns.any():
        return parsed
    months = times.astype("datetime64[M]")
    times = months - (1200 * turns.cumsum()).astype("timedelta64[M]") + (times - months)
    steps, years = -np.diff(times), pd.DatetimeIndex(times).year
    # Over more than a century of rows, a long step may be the start of another series.
    unbroken = years[0] - years[-1] < 100 or steps.max() <= 1.02 * _YEAR
    in_order = unbroken and steps.min() >= np.timedelta64(0, "us")
    if not in_order and pd.Index(parsed.times[rows]).duplicated().mean() > 0.1:
        return parsed  # a later error lists the keys or tables that repeat the dates
    # Rows that seem to end some 70 to 100 years ago may be projections.
    if not in_order or years[0] < pd.Timestamp.now().year - 70:
        raise ValueError("the years have two digits and their century is unclear: write four")
    log.warnings.append(f"Took the two-digit years to run from {years[-1]} to {years[0]}.")
    every = parsed.times.copy()
    every[rows] = times
    return ParsedDates(parsed.units, every, parsed.offsets)


def parse_dates(cells: Cells, options: ReadOptions, log: ReadLog) -> ParsedDates:
    """Read the cells that are dates, and mark the others."""
    pattern = options.date_format
    if pattern is None and (parsed := _by_day_and_time(cells, options, log)):
        return _resolve_centuries(parsed, cells, options, log)
    codes, texts = factorize(cells)
    if pattern is None:
        parsed = _by_inference(texts, options, log)
    elif pattern == "unix":
        parsed = _by_unix_time(texts, options)
    elif pattern in SERIAL_FORMATS:
        parsed = _by_fields(as_cells(rewrite_numeric_dates(texts, options, log)), options)
    elif "%z" in pattern.lower():  # pandas has no index for offsets that vary
        dates = (parse_with_format(text, pattern) for text in texts)
        parsed = _by_fields(as_cells(date.isoformat() if date else "" for date in dates), options)
    else:
        parsed = _by_pattern(as_cells(texts), pattern)
    return _resolve_centuries(parsed.take(codes), cells, options, log)


def _with_time_zone(local: pd.DatetimeIndex, offsets: Array, log: ReadLog) -> pd.DatetimeIndex:
    """Return the times in a zone whose offsets are those of the file, or else in UTC."""
    instants = (local - offsets.astype(np.int64).view("timedelta64[s]")).tz_localize("UTC")
    if np.ptp(offsets) == 0.0:
        return instants.tz_convert(datetime.timezone(datetime.timedelta(seconds=float(offsets[0]))))
    for name in _MARKET_ZONES:
        zoned = instants.tz_convert(zoneinfo.ZoneInfo(name))
        if (zoned.tz_localize(None) == local).all():
            log.remarks.append(f"The offsets from UTC are those of {name}.")
            return zoned
    log.warnings.append("The offsets fit no known time zone, so the times are given in UTC.")
    return instants


def as_index(parsed: ParsedDates, options: ReadOptions, log: ReadLog) -> pd.Index:
    """Return an index of years, periods or timestamps for dates that have one unit."""
    local, unit = pd.DatetimeIndex(parsed.times), parsed.units[0]
    if unit == Unit.ANNUAL:
        return local.year.astype("int64")
    if unit <= Unit.MONTHLY:
        return local.to_period("Q" if unit == Unit.QUARTERLY else "M")
    days = local.normalize()
    stated = options.date_format is not None and options.date_format not in SERIAL_FORMATS
    one_a_day = (days[1:] != days[:-1]).all()  # times matter only within a day
    if (days == local).all() or (one_a_day and not stated):
        return days
    return local if np.isnan(parsed.offsets).any() else _with_time_zone(local, parsed.offsets, log)
