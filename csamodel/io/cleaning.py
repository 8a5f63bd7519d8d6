"""Reduce the rows of a raw series to one value a date, oldest first, or say why that fails."""

import contextlib
import re
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from csamodel._typing import Mask
from csamodel.io import keys, stacked_tables
from csamodel.io.cell_grid import Grid, sample_positions
from csamodel.io.cells import (
    Cell,
    Cells,
    Positions,
    factorize,
    mostly,
    text_mask,
    text_of,
    texts_of,
)
from csamodel.io.date_formats import Unit, is_date, is_malformed_date, subperiod_unit
from csamodel.io.dates import ParsedDates, Times, parse_dates
from csamodel.io.keys import FREQUENCY, IDENTIFIER, SPLICE_NAME, Key
from csamodel.io.layouts import RawSeries
from csamodel.io.messages import NotInTableError, ReadLog, line_listing, list_of
from csamodel.io.numbers import is_missing, is_name, is_number
from csamodel.io.options import ReadOptions

_TICKER = re.compile(r"[.^]?[A-Z][A-Z\d.=_-]{2,}")
_ABOUT_ONE_ROW = re.compile(
    r"(?i)actual|final|prelim\w*|prov\w*|revised|est(imated?)?|flash|forecast|projected|true|false"
    r"|yes|no|train|test|(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?"
)

Units = NDArray[np.int64]

_NAMES = {unit.name.lower(): unit for unit in Unit if unit} | {"yearly": Unit.ANNUAL}
_ALL = "all"
_DAYS_APART = {  # with some days to spare, for dates that are moved to a business day
    Unit.ANNUAL: (360, 370),
    Unit.SEMIANNUAL: (177, 188),
    Unit.QUARTERLY: (86, 96),
    Unit.MONTHLY: (26, 35),
    Unit.DAILY: (1, 7),
}
_FEWEST_STEPS = 4  # absent rows can produce a shorter run of equal steps by chance
_REGULAR_SHARE = 0.9  # leaves room for the odd rows around gaps, but not for irregular dates

_SENTENCE = re.compile(r"[^\W\d]{2,} [^\W\d]+ ?[^\W\d]")


# Columns such as Symbol, which show several series even if no date is repeated


def _runs_backwards(parsed: ParsedDates, groups: Positions) -> bool:
    """Tell whether the dates are in order within each group, but not across the groups."""
    steps = np.sign(np.diff(parsed.times).astype(np.int64))
    within = np.diff(groups) == 0
    in_blocks = (~within).sum() == groups.max()
    return bool(in_blocks and within.any() and np.ptp(steps[within]) == 0 and np.ptp(steps) > 0)


def _names_series(key: Key, parsed: ParsedDates | None) -> bool:
    if key.is_flag or key.is_frequency or SPLICE_NAME.search(key.name) or not key.is_label:
        return False
    codes, texts = factorize(key.cells)
    if not 1 < len(texts) <= len(codes) / 3 or "" in texts:
        return False
    holds_dates = is_date(texts[0]) or mostly(texts, subperiod_unit)
    if holds_dates or mostly(texts, _ABOUT_ONE_ROW.fullmatch):
        return False
    if IDENTIFIER.search(key.name) or all(map(_TICKER.fullmatch, texts)):
        return True
    return parsed is not None and not np.ptp(parsed.units) and _runs_backwards(parsed, codes)


def _refuse_several_series(
    raw: RawSeries, parsed: ParsedDates | None, options: ReadOptions
) -> None:
    """Raise an error that lists the choices, if a key such as Symbol has several values."""
    mixed = parsed is not None and np.ptp(parsed.units) > 0
    explained = not mixed or any(key.is_frequency for key in raw.keys)
    # Once one name is chosen others may change, as a company's ticker does.
    if explained and any(map(IDENTIFIER.search, raw.used)):
        return
    found = next((key for key in raw.keys if _names_series(key, parsed)), None)
    if found is None:
        return
    needed = []
    if parsed is not None:
        groups = pd.factorize(parsed.instants)[0] * len(Unit) + parsed.units
        needed = keys.distinguishing(raw.label_keys(), groups)
    keys.refuse_several(needed or [found], options, raw.column_name)


# Mixed frequencies


def _ends_a_period(day: np.datetime64, unit: int) -> bool:
    date = pd.Timestamp(day)
    return date.day > 15 or (unit < Unit.MONTHLY and date.month % 3 == 0)


def _by_steps(days: Times) -> Units | None:
    """Return each row's frequency, if nearly all rows are in evenly spaced stretches."""
    steps = np.diff(days).astype(np.int64)
    kinds = np.zeros(len(steps), dtype=np.int64)
    for unit, (fewest, most) in _DAYS_APART.items():
        kinds[(np.abs(steps) >= fewest) & (np.abs(steps) <= most)] = unit
    edges = np.flatnonzero(np.diff(kinds * np.sign(steps), prepend=0, append=0))
    units = np.zeros(len(days), dtype=np.int64)
    for run in np.flatnonzero(np.diff(edges) >= _FEWEST_STEPS):
        start, end = edges[run : run + 2]
        unit, before = kinds[start], units[start]
        if not unit:
            continue
        units[start : end + 1] = unit
        # A row that fits both stretches joins the earlier one if its date is a period's end.
        if before and _ends_a_period(days[start], min(unit, before)) == (steps[start] > 0):
            units[start] = before
    if np.mean(units > 0) < _REGULAR_SHARE:
        return None
    if np.median(np.abs(steps)) == 7:
        units[units == Unit.DAILY] = Unit.WEEKLY
    return np.where(units > 0, units, units.max())


def _by_spacing(parsed: ParsedDates) -> Units | None:
    """Return each row's frequency from the spacing of the dates, if all are written alike."""
    days = parsed.times.astype("datetime64[D]")
    if np.ptp(parsed.units) or parsed.units[0] not in (Unit.MONTHLY, Unit.DAILY):
        return None
    if 2 * np.count_nonzero(days[1:] == days[:-1]) > len(days):  # times of day
        return None
    others = days != days.astype("datetime64[M]")
    if 0 < others.sum() < len(days) / 3 and all(str(day)[-5:] == "12-31" for day in days[others]):
        firsts = _by_steps(days[~others])  # annual averages among the months or quarters
        if firsts is not None:
            units = np.full(len(days), Unit.ANNUAL)
            units[~others] = firsts
            return units
    return _by_steps(days)


def _one_frequency(raw: RawSeries, parsed: ParsedDates, options: ReadOptions, log: ReadLog) -> Mask:
    """Keep the frequency that was asked for, or else the highest that has values."""
    unused = [name for name in options.where if name not in raw.used]
    asked = next((options.where[name] for name in unused if name.lower() == FREQUENCY), "").lower()
    if asked == _ALL and not np.ptp(parsed.units):
        return parsed.units > Unit.NONE
    spaced = _by_spacing(parsed)
    units = parsed.units if spaced is None else spaced
    present = [Unit(unit) for unit in np.flatnonzero(np.bincount(units)).tolist()]
    if asked:
        if _NAMES.get(asked) not in present:
            names = [unit.name.lower() for unit in present]
            raise NotInTableError(f"no dates are written as {asked!r}, only as {list_of(names)}")
        return units == _NAMES[asked]
    if len(present) == 1:
        return units == present[0]
    observed = np.bincount(units[~text_mask(raw.values, is_missing)], minlength=len(Unit))
    best = max(present, key=lambda unit: (observed[unit] > 0, unit))
    if observed[best] < 3 < observed.sum():
        raw.report_bad_dates(np.flatnonzero(units == best), parsed, options, log)
        kept = units != best
        kept[kept] = _one_frequency(raw.take(kept), parsed.take(kept), options, log)
        return kept
    if skipped := [unit for unit in present if unit != best and observed[unit]]:
        counts = " and ".join(f"{observed[unit]:,} {unit.name.lower()}" for unit in skipped)
        choice = options.where_hint({FREQUENCY: skipped[-1].name.lower()})
        remark = f"Kept the {best.name.lower()} values and skipped {counts} ones; see {choice}."
        if spaced is None:
            log.remarks.append(remark)
        else:
            every = options.where_hint({FREQUENCY: _ALL})
            log.warnings.append(f"{remark} If they are one series with gaps, give {every}.")
    return units == best


# Rows with dates


@dataclass(frozen=True)
class _DatedRows:
    """The rows that are kept so far, with their dates and their positions in the raw series."""

    positions: Positions
    raw: RawSeries
    parsed: ParsedDates

    def take(self, rows: Mask | Positions) -> "_DatedRows":
        return _DatedRows(self.positions[rows], self.raw.take(rows), self.parsed.take(rows))

    def where(self, kept: Mask) -> "_DatedRows":
        return self if kept.all() else self.take(kept)


def _are_rising(times: Times) -> bool:
    return bool((times[1:] > times[:-1]).all())


def _text_pattern(cell: Cell) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", text_of(cell)))


def _without_final_notes(raw: RawSeries) -> Cells:
    """Return the date cells, blanking those of trailing notes, which could be read as dates."""
    assert raw.dates is not None
    end = len(raw.dates)
    while end and not is_number(text_of(raw.values[end - 1])):
        end -= 1
    if end in (0, len(raw.dates)):
        return raw.dates
    dates, in_notes = raw.dates.copy(), False
    forms = set(map(_text_pattern, dates[max(end - 100, 0) : end]))
    for row in range(end, len(dates)):
        label, value = text_of(dates[row]), text_of(raw.values[row])
        in_notes |= not (value or is_malformed_date(label))  # a title, such as Notes
        sentence = not is_missing(value) and _SENTENCE.search(value)
        if in_notes or sentence or (not value and _text_pattern(label) not in forms):
            dates[row] = ""
    return dates


def _unread_dates(raw: RawSeries, dated: Mask) -> Positions:
    """Return the rows that have a number but no readable date, except totals and notes."""
    assert raw.dates is not None
    others, unread = np.flatnonzero(~dated), []
    if not dated.any():
        return others
    numeric = text_mask(raw.values[others], is_number)
    headers = others[~numeric]
    following = np.append(np.flatnonzero(dated), len(dated))
    for row in others[numeric]:
        label = text_of(raw.dates[row])
        next_dated = following[np.searchsorted(following, row)]
        over_header = ((headers > row) & (headers < next_dated)).any()
        aside = next_dated == len(dated) or over_header or subperiod_unit(label) == Unit.ANNUAL
        if is_malformed_date(label) or not (aside or label.endswith(":")):
            unread.append(row)
    return np.array(unread, dtype=np.intp)


def _steps_differ(parsed: ParsedDates, runs: Positions) -> bool:
    """Tell whether stretches of rows differ in their step, as yearly and monthly ones do."""
    steps = [np.abs(np.diff(parsed.times[runs == run])) for run in np.unique(runs)]
    typical = [np.median(step.astype(np.int64)) for step in steps if len(step) > 2]
    return len(typical) > 1 and max(typical) > 2.5 * min(typical)


def _has_own_title(whole: RawSeries, between: Mask, grid: Grid) -> bool:
    """Tell whether the rows `between` hold a new title, and not a repeated page header."""
    rows = {
        line: " ".join(grid.row(int(np.searchsorted(grid.lines, line)))).strip()
        for line in {*whole.above, *whole.lines[between]}
    }
    first = {rows[line] for line in whole.above}
    titles = {rows[line] for line in whole.lines[between & ~text_mask(whole.values, bool)]}
    return any(not re.search(r"(?i)\b(page|cont)", title) for title in titles - first)


def _report_splices(raw: RawSeries, parsed: ParsedDates, log: ReadLog) -> None:
    """Report a change of key or of frequency, which suggests that two series were spliced."""
    for key in raw.label_keys():
        codes, texts = factorize(key.cells)
        if 1 < len(texts) == np.count_nonzero(np.diff(codes)) + 1 < min(6, len(codes) / 3):
            log.remarks.append(f"The rows differ in {key.name}: {list_of(texts)}.")
    days = np.diff(parsed.times) // np.timedelta64(1, "D")
    if len(days) > 10 and days.max() > 25 and parsed.units[0] == Unit.DAILY:
        wide = days > max(2.5 * np.percentile(days, 25), 25)
        if np.convolve(wide, np.ones(4), "valid").max() == 4:
            log.warnings.append(
                f"The dates change frequency: those on {line_listing(raw.lines[1:][wide])} "
                "are much further apart than the others."
            )


def _refuse_stacked(
    whole: RawSeries, dated: Mask, rows: _DatedRows, grid: Grid, options: ReadOptions
) -> None:
    """Refuse stacked tables, recognised by a new header or by a change in the date step."""
    if dated.all() and whole.lines[-1] - whole.lines[0] < len(dated):
        return
    kept = rows.positions
    runs = np.cumsum(dated & ~np.append(True, dated[:-1]))
    renamed = False
    for run in np.unique(runs[kept]):
        between = ~dated & (runs == run - 1)
        names = {text for text in map(text_of, whole.values[between]) if is_name(text)}
        renamed |= bool(names and whole.headings and names.isdisjoint(whole.headings))
        if names and runs[kept].min() < run:
            renamed |= _has_own_title(whole, between, grid)
    blank_lines = np.cumsum(np.diff(whole.lines, prepend=whole.lines[0]) > 1)
    stretches = (runs if whole.used else runs + blank_lines)[kept]
    if renamed or (np.ptp(stretches) < 50 and _steps_differ(rows.parsed, stretches)):
        stacked_tables.require_one_block(grid, options)


def _unique_dates(
    raw: RawSeries, parsed: ParsedDates, grid: Grid, options: ReadOptions, log: ReadLog
) -> Mask:
    """Return a mask without the rows that are repeated whole. Other repeated dates are errors."""
    instants = parsed.instants
    if _are_rising(instants):
        return np.ones(len(instants), dtype=bool)
    again = pd.Index(instants).duplicated()
    if not again.any():
        return ~again
    if needed := keys.distinguishing(raw.label_keys(), instants):
        keys.refuse_several(needed, options, raw.column_name)
    pairs = pd.DataFrame({"date": instants, "value": texts_of(raw.values)})
    conflicts = again & ~pairs.duplicated().to_numpy()
    if not conflicts.any():
        log.remarks.append(f"Skipped the repeated {line_listing(raw.lines[again])}.")
        return ~again
    stacked_tables.require_one_block(grid, options)
    assert raw.dates is not None
    row = conflicts.argmax()
    raise ValueError(
        f"the date {text_of(raw.dates[row])} is a duplicate, with different values on "
        f"{line_listing(raw.lines[instants == instants[row]])}. Keep one row for each date, or "
        f"if another column dates the rows, give {options.hint('date_column')}"
    )


def clean_dated(
    whole: RawSeries, grid: Grid, options: ReadOptions, log: ReadLog
) -> tuple[RawSeries, ParsedDates]:
    """Return the observations with their dates, oldest first."""
    every = parse_dates(_without_final_notes(whole), options, log)
    dated = every.units != Unit.NONE
    if len(unread := _unread_dates(whole, dated)):
        whole.report_bad_dates(unread, every, options, log)
    if len(notes := np.setdiff1d(np.flatnonzero(~dated), unread)):
        log.remarks.append(f"Skipped as no observation: {line_listing(whole.lines[notes])}.")
    rows = _DatedRows(np.arange(len(dated)), whole, every).where(dated)
    _refuse_several_series(rows.raw, rows.parsed, options)
    rows = rows.where(_one_frequency(rows.raw, rows.parsed, options, log))
    rows = rows.where(_unique_dates(rows.raw, rows.parsed, grid, options, log))
    _refuse_stacked(whole, dated, rows, grid, options)
    if not _are_rising(instants := rows.parsed.instants):
        rows = rows.take(np.argsort(instants, kind="stable"))
    _report_splices(rows.raw, rows.parsed, log)
    return rows.raw, rows.parsed


# Rows without dates


def clean_undated(raw: RawSeries, options: ReadOptions, log: ReadLog) -> RawSeries:
    """Return the rows in the file's order, without repeated headers."""
    repeated = text_mask(raw.values, lambda text: text in raw.headings and is_name(text))
    if repeated.all():
        raise NotInTableError(f"{raw.name} holds no numbers")
    if repeated.any():
        log.remarks.append(f"Skipped as no observation: {line_listing(raw.lines[repeated])}.")
    raw = raw.take(~repeated)
    _refuse_several_series(raw, None, options)
    for key in raw.keys:
        sample = key.cells[sample_positions(len(key.cells), 50)]
        if text_mask(sample, is_date).mean() > 0.5:
            with contextlib.suppress(ValueError):  # dates that cannot be read show no order
                times = parse_dates(sample, options, ReadLog()).times
                if (times[1:] < times[:-1]).mean() > 0.8:
                    log.warnings.append(
                        f"The series is backwards if {key.name}, which runs newest first, dates it."
                    )
    log.remarks.append("There are no dates, so the rows are taken as oldest first.")
    return raw


def insert_empty_rows(values: pd.Series, raw: RawSeries, grid: Grid, log: ReadLog) -> pd.Series:
    """Insert NaN for each row of empty cells. Blank lines are only spacing, and are skipped."""
    lines = values.index.to_numpy()
    # Under the name of a single column, "" is how pandas writes a missing first value.
    alone = bool(grid.delimiter) and grid.width == 1
    start = raw.header_line if alone and raw.header_line else lines[0]
    empty = grid.empty_lines[(grid.empty_lines > start) & (grid.empty_lines < lines[-1])]
    if np.diff(np.searchsorted(empty, lines)).all():  # an empty row after every row is layout
        empty = empty[:0]
    if len(empty):
        log.warnings.append(f"Took the empty {line_listing(empty)} for missing values.")
    rows = np.union1d(lines, empty)
    single = np.diff(rows) == 2
    if alone and single.any() and (np.diff(rows) == 1).any():
        log.warnings.append(
            f"Skipped {line_listing(rows[:-1][single] + 1)}, with nothing to read. If a value is "
            "missing there, write NA, or every later row is one place too early."
        )
    return values.reindex(rows)
