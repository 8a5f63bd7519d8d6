"""Find the columns that date the rows, and join a date that is split over several."""

import functools
import itertools
import re
import time
from dataclasses import dataclass, replace

import numpy as np

from csamodel.io.cell_grid import Grid
from csamodel.io.cells import (
    Cells,
    as_cells,
    factorize,
    forward_fill,
    matching,
    mostly,
    text_mask,
    text_of,
)
from csamodel.io.date_formats import (
    Unit,
    is_numeric_date,
    is_subperiod,
    is_text_date,
    is_year,
    numeric_periods,
    parse_date,
    subperiod_unit,
    unix_seconds,
)
from csamodel.io.date_parts import (
    english_names,
    find_by_order,
    find_other_years,
    holds_repeated_years,
    holds_small_integers,
)
from csamodel.io.header import DATE_NAME, Header
from csamodel.io.keys import names_an_identifier
from csamodel.io.numbers import is_number
from csamodel.io.options import ReadOptions

_TIME = re.compile(r"(?i)\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?")
_TIME_OF_DAY, _HOUR, _MINUTE = "time", "hour", "minute"  # prefixes for the parts of a time
_PREFIX = r"(?i)((obs|ref|cal|calendar|data)[_ .]?)?"
_PART_NAMES = {
    "M": re.compile(
        rf"{_PREFIX}(month|mon|mo|mm?|mth|monat|mois|m[eê]se?|maand|m[åa]n[ae]d|月份?|월)"
    ),
    "Q": re.compile(rf"{_PREFIX}(quarter|qtr|q|quartal|trimestre|kwartaal|kvartal|季度|분기)"),
    "W": re.compile(rf"{_PREFIX}(week|wk)"),
    "": re.compile(r"(?i)period|per|half|halbjahr|semester"),
}
_YEAR_NAME = re.compile(
    rf"{_PREFIX}(year|yr|yyyy|y|jahr|zeit|time|ann[ée]e|an+o|año|jaar|[åa]r|年[份度]?|년)"
)
_ENGLISH_YEAR = re.compile(r"(?i).*year|y|yr|yyyy|time")
_ENGLISH_PART = re.compile(r"(?i)month|mnth|quarter|qtr")
_FINER_NAMES = (
    (re.compile(rf"{_PREFIX}(day|dd?|tag|jour|d[ií]a|giorno|dag|日|일)"), 31),
    (re.compile(r"(?i)hour|hr|hh"), 24),
    (re.compile(r"(?i)minute|min"), 59),
)

_COUNT = re.compile(r"(?i)-?\d+(\.\d+)?(e\+\d\d)?")
_UNIX_NAME = re.compile(r"(?i)unix|epoch|time|date|^ts?$")
_DAY = 86_400  # seconds

_NUMBERED = re.compile(r"(?i)dates?[._ ]?\d*")
_ABOUT_THE_FILE = re.compile(r"(?i)update|release|vintage|realtime|publi|revis|expir|base|stand\b")


@dataclass(frozen=True)
class DateColumns:
    """The columns that are joined into a row's date, each with a prefix such as M for month."""

    columns: tuple[int, ...]
    prefixes: tuple[str, ...] = ("",)
    split_year: bool = False
    warning: str = ""

    def cells(self, rows: Cells) -> Cells:
        """Return one cell for each row."""
        joined = rows[:, self.columns[0]]
        if self.split_year:  # the year may be written only beside its first month
            has_part = text_mask(rows[:, self.columns[1]], bool)
            joined = np.where(has_part, forward_fill(joined), joined)
        for column, prefix in zip(self.columns[1:], self.prefixes[1:], strict=True):
            (left, lefts), (right, rights) = factorize(joined), factorize(rows[:, column])
            lefts = [text.removesuffix(".0") for text in lefts]
            rights = [_prefixed(text.removesuffix(".0"), prefix) for text in rights]
            pairs, codes = np.unique(left * len(rights) + right, return_inverse=True)
            places = zip(*np.divmod(pairs, len(rights)), strict=True)
            if prefix == _MINUTE:
                lefts = [text.removesuffix(":00") for text in lefts]
            space = "" if prefix == _MINUTE else " "
            joined = as_cells(f"{lefts[i]}{space}{rights[j]}".strip() for i, j in places)[codes]
        return joined if len(self.columns) > 1 else fill_in_years(joined)


def _prefixed(text: str, prefix: str) -> str:
    if not text.isdigit():
        return text
    if prefix in (_HOUR, _MINUTE):
        return f"{text}:00" if prefix == _HOUR else f":{text:0>2}"
    if prefix == _TIME_OF_DAY:  # such as 930 or 093000
        return ":".join(re.findall(r"\d\d", text.zfill(4 if len(text) < 5 else 6)))
    return prefix + text


def fill_in_years(cells: Cells) -> Cells:
    """Give 'Feb' or 'Q2' the year of the date before it, where tables write it only once."""
    head = [text_of(cell) for cell in cells[:40]]
    if sum(map(is_subperiod, head)) < 3:
        return cells
    dates, year = [], ""
    for text in map(text_of, cells):
        if subperiod_unit(text):
            text = f"{year} {text}" if year else text
        elif date := parse_date(text):
            year = str(date.year) if date.year > 99 else ""
        dates.append(text)
    return as_cells(dates)


def _holds_parts(texts: list[str], name: str = "") -> bool:
    """Tell whether a column holds months or quarters, and not codes such as M1, M2 and M3."""
    if not mostly(texts, subperiod_unit):
        return False
    units = [subperiod_unit(text) for text in set(texts)]
    if units.count(Unit.MONTHLY) > 5 or units.count(Unit.QUARTERLY) > 3:
        return True
    named = any(pattern.fullmatch(name) for pattern in _PART_NAMES.values())
    return named and max(units) > Unit.ANNUAL


def _count_from_one(body: Grid, column: int, most: int) -> bool:
    """Tell whether a column without a name runs through small numbers, as months and days do."""
    texts = set(body.samples[column])
    numbers = {int(text) for text in texts if text.isdecimal()}
    return len(numbers) == len(texts) > 2 and min(numbers) > 0 and max(numbers) <= most


def _holds_days(body: Grid, month: int) -> bool:
    """Tell whether a column of days follows that of the months, which then repeat."""
    months = body.cells[:100, month]
    return _count_from_one(body, month + 1, 31) and np.mean(months[1:] == months[:-1]) > 0.5


def _split_date(body: Grid, names: list[str], year: int) -> DateColumns | None:
    """Join a column of years to the month or quarter, and the day, in other columns."""
    samples = body.samples
    parts = [(j, "") for j, texts in enumerate(samples) if _holds_parts(texts, names[j])]
    for prefix, name in _PART_NAMES.items():
        named = [j for j in range(body.width) if name.fullmatch(names[j])]
        parts += [(j, prefix) for j in named if holds_small_integers(samples[j], 53)]
    beside = year + 1 < body.width - 1 and not names[year + 1]
    if beside and _count_from_one(body, year + 1, 13):
        parts.append((year + 1, ""))
    if not parts:
        return None
    part, prefix = max(parts, key=lambda found: len(set(samples[found[0]])) > 4)
    finer: list[int] = []
    for name, most in _FINER_NAMES:
        named = [j for j in range(body.width) if name.fullmatch(names[j])]
        if not (found := [j for j in named if holds_small_integers(samples[j], most)]):
            break
        finer.append(found[0])
    if beside and part == year + 1 < body.width - 2 and _holds_days(body, part):
        finer = finer or [part + 1]
    if finer:
        prefixes = ("", "", "", _HOUR, _MINUTE)[: 2 + len(finer)]
        return DateColumns((year, part, *finer), prefixes, split_year=True)
    return DateColumns((year, part), ("", prefix), split_year=True)


def _counters(body: Grid, header: Header, free: list[int], options: ReadOptions) -> list[int]:
    """Return the columns that could be parts of a year, and that `where` does not name."""
    short = [(j, body.samples[j]) for j in free if len(set(body.samples[j])) <= 53]
    small = [j for j, x in short if holds_small_integers(x, 53) or mostly(x, is_subperiod)]
    labels = [header.label(j) for j in small]
    keys = {small[place] for name in options.where for place in matching(labels, name)}
    return [j for j in small if j not in keys]


def _year_and_parts(
    body: Grid, header: Header, year: int, counters: list[int], options: ReadOptions
) -> DateColumns | None:
    """Join years to months, quarters or days, recognised by name in any language or by order."""
    names = header.names
    split = _split_date(body, names, year)
    others = [j for j in counters if not split or j not in split.columns]
    if not others:
        return split
    if names[year] and not _ENGLISH_YEAR.fullmatch(names[year]) and any(names[j] for j in others):
        names = english_names(names, year, counters)
        split = _split_date(body, names, year) or split
    if split:
        return split
    # Regions numbered 1 to 12 look like months. If the year has a known name, the month needs one.
    unfamiliar = not _YEAR_NAME.fullmatch(header.names[year])
    others = [j for j in others if len(set(body.samples[j])) > 1]
    others = [j for j in others if unfamiliar or not names[j] or _ENGLISH_PART.search(names[j])]
    found = find_by_order(body, year, [j for j in others if not names_an_identifier(names[j])])
    split = _split_date(body, [found.get(j, name) for j, name in enumerate(names)], year)
    if split and names[part := split.columns[1]]:
        choice = options.where_hint({names[part]: body.samples[part][0]})
        warning = f"Took {names[part]} for the {found[part]}. If it names series, give {choice}."
        return replace(split, warning=warning)
    return split


def _refuse_years(
    body: Grid,
    header: Header,
    years: list[int],
    free: list[int],
    counters: list[int],
    options: ReadOptions,
) -> None:
    """Refuse to leave a table undated if it may have columns of years and of months or quarters."""
    keys = [j for j in free if any(matching([header.label(j)], name) for name in options.where)]
    others = [j for j in free if j not in keys]
    for part in (j for j in counters if _count_from_one(body, j, 31)):
        year = years[0] if years else find_other_years(body, part, others)
        if year is not None:
            raise ValueError(
                f"{header.label(year)} seems to hold years, and {header.label(part)} may count "
                "through them. If so, name the columns year, month and day, or year and quarter, "
                f"and write the years as 2015. If {header.label(part)} tells series apart, choose "
                f"one with {options.hint('where')}. If the rows have no dates, add "
                + options.hint("date_column", "none")
            )


def _with_time(body: Grid, names: list[str], column: int) -> DateColumns:
    """Return a date column together with any column that holds its time of day."""
    for other, texts in enumerate(body.samples):
        if other == column or mostly(body.samples[column], lambda text: ":" in text):
            continue
        digits = re.fullmatch(r"(?i)<?time>?", names[other]) and mostly(texts, str.isdigit)
        if mostly(texts, _TIME.fullmatch) or (digits and mostly(texts, _is_time_digits)):
            return DateColumns((column, other), ("", _TIME_OF_DAY))
    return DateColumns((column,))


def _is_time_digits(text: str) -> bool:
    return bool(re.fullmatch(r"0|([01]?\d|2[0-3])[0-5]\d([0-5]\d)?", text)) and not is_year(text)


def _may_mention_year(text: str) -> bool:
    return not is_number(text) and bool(re.search(r"\d{4}", text))


def _holds_text_dates(texts: list[str], options: ReadOptions) -> bool:
    """Tell whether a column holds mostly dates, counting bare years and months among them."""
    written = sum(is_text_date(text, options) for text in texts)
    years = sum(map(is_year, texts))
    parts = sum(map(is_subperiod, texts))
    return bool(written or (years and parts)) and 2 * (written + years + parts) > len(texts)


def _holds_numeric_dates(texts: list[str]) -> bool:
    numbers = [text for text in texts if is_number(text)]
    if 2 * len(numbers) <= len(texts):
        return False
    if mostly(texts, is_numeric_date):
        return True
    # A price can look like 2015.01 too, but a whole column of prices does not.
    return bool(numeric_periods(numbers)) and len(set(numbers)) > 3


def guess_date_column(grid: Grid, options: ReadOptions) -> int | None:
    """Guess the column of dates or years from its cells, before the header is known."""
    samples = grid.samples
    written = [j for j, texts in enumerate(samples) if _holds_text_dates(texts, options)]
    varying = [j for j in written if len(set(samples[j])) > 1]
    parts = [j for j, texts in enumerate(samples) if _holds_parts(texts)]
    numeric = [j for j, texts in enumerate(samples[:1]) if _holds_numeric_dates(texts)]
    return next(iter(varying + parts + (numeric if grid.width > 1 else []) + written), None)


def is_row_number(cells: Cells) -> bool:
    """Tell whether a column only numbers its rows."""
    texts = [text_of(cell) for cell in cells[:500]]
    while len(texts) > 3 and not is_number(texts[-1]):  # notes at the end
        texts.pop()
    return any(texts == [str(n) for n in range(start, start + len(texts))] for start in (0, 1))


def _mostly_in_order(cells: Cells) -> bool:
    """Tell whether numbers mostly run one way, as years do and prices of that size do not."""
    texts = [text_of(cell).replace(",", ".") for cell in cells[:300]]
    steps = np.diff([float(text) for text in texts if re.fullmatch(r"\d+(\.\d+)?", text)])
    return min((steps > 0).sum(), (steps < 0).sum()) <= 1 + len(steps) / 5


def holds_date_codes(body: Grid, column: int) -> bool:
    """Tell whether a column holds dates such as 2015, 201501 or 20150131, whatever its name."""
    texts = body.samples[column]
    if len(set(texts)) > 9 and all(len(text) == 4 and is_year(text) for text in texts):
        years = [int(text) for text in map(text_of, body.cells[:300, column]) if text.isdecimal()]
        return len(years) > 9 and np.mean(np.abs(np.diff(years)) == 1) > 0.9
    valid = all(len(text) > 5 and is_numeric_date(text) and parse_date(text) for text in texts)
    return valid and len(set(texts)) > 9 and _mostly_in_order(body.cells[:, column])


def _holds_serial_days(header: Header, texts: list[str], column: int) -> bool:
    """Tell whether a column holds five-digit numbers, and has no name or the name of a date."""
    named = any(DATE_NAME.fullmatch(row[column]) for row in header.rows)
    nameless = bool(header.rows) and not header.names[column]
    return (named or nameless) and mostly(texts, re.compile(r"[1-6]\d{4}").fullmatch)


def _unix_column(body: Grid, header: Header, free: list[int], options: ReadOptions) -> list[int]:
    """Return any column of Unix times, telling them from amounts of the same size."""
    regular, close, doubtful = [], [], []
    for column in free:
        texts = body.samples[column]
        if not any(len(text) > 8 for text in texts) or not mostly(texts, _COUNT.fullmatch):
            continue
        texts = [*map(text_of, body.cells[:300, column]), *texts[-1:]]
        seconds = unix_seconds(np.array([float(x) for x in texts if _COUNT.fullmatch(x)] or [0.0]))
        steps = np.diff(seconds[:-1])
        steps = steps[steps != 0]
        if len(steps) < 2 or not 1e8 < seconds.max() < time.time() + 3650 * _DAY:
            continue
        recent = seconds.min() > 6e8 and seconds.max() < time.time() + 365 * _DAY
        if np.mean(steps.round(3) % 60 == 0) > 0.9:
            regular.append(column)
        elif recent and max(np.mean(steps > 0), np.mean(steps < 0)) > 0.9:
            name = header.names[column]
            # A population or a debt moves in larger steps, and a trade's serial number by one.
            dense = np.median(np.abs(steps)) < 1.5 * _DAY and not names_an_identifier(name)
            if _UNIX_NAME.search(name) or (dense and np.mean(np.abs(steps) == 1) < 0.9):
                close.append(column)
            elif dense or not name:
                doubtful.append(column)
    if doubtful and not regular + close:
        raise ValueError(
            f"{header.label(doubtful[0])} may hold Unix times. If so, add "
            f"{options.hint('date_column', header.identifier(doubtful[0]))}; if the rows have no "
            f"dates, add {options.hint('date_column', 'none')}"
        )
    return (regular + close)[:1]


def _nearest(columns: list[int], values: list[int], samples: list[list[str]]) -> int:
    """Return the first date column or, for tables side by side, the one that goes with `values`."""
    chosen = columns[0]
    for previous, column in itertools.pairwise(columns):
        between = samples[previous + 1 : column]
        if values and column < values[0] and any(mostly(texts, is_number) for texts in between):
            chosen = column
    return chosen


def find_date_columns(
    body: Grid, header: Header, values: list[int], options: ReadOptions
) -> DateColumns | None:
    """Return the columns that date the rows. `values` are those the user named as the series."""
    names, samples = header.names, body.samples
    free = [j for j in range(body.width) if j not in values and samples[j]]
    counters = functools.cache(lambda: _counters(body, header, free, options))

    def with_other_parts(column: int) -> DateColumns:
        dated_by_year = mostly(samples[column], is_year)
        split = dated_by_year and _year_and_parts(body, header, column, counters(), options)
        return split or _with_time(body, names, column)

    if options.date_column is not None:
        if options.date_column.lower() == "none":
            return None
        columns, _ = header.require(options.date_column, "date_column", options)
        if len(columns) > 1:
            raise ValueError(
                f"several columns are called {options.date_column!r}: give "
                f"{options.hint('date_column')} the number of one of {header.describe(columns)}"
            )
        return with_other_parts(columns[0])
    written = [j for j in free if _holds_text_dates(samples[j], options)]
    kinds = {j: len(set(samples[j])) for j in written}
    useful = [j for j in written if not _ABOUT_THE_FILE.search(names[j])]
    useful = [j for j in useful if kinds[j] > max(kinds[other] for other in useful) / 2 > 0.5]
    years = [j for j in free if mostly(samples[j], is_year)]
    years = [j for j in years if _YEAR_NAME.fullmatch(names[j]) or not names[j] or j == free[0]]
    named = [j for j in free if DATE_NAME.fullmatch(names[j])]
    named = [j for j in named if not is_row_number(body.cells[:, j])]
    named = [j for j in named if not mostly(samples[j], _TIME.fullmatch)]
    # Of year, month and yyyymm, prefer the last, which is a whole date.
    named.sort(key=lambda j: (holds_small_integers(samples[j], 53), j in years))
    if useful:
        # A later column of dates starts another table only if it is named like the first.
        alike = [j for j in useful if names[j] == names[useful[0]] or _NUMBERED.fullmatch(names[j])]
        return with_other_parts(_nearest(alike, values, samples))
    for year in years:
        if _split_date(body, names, year):
            return with_other_parts(year)
    first = [j for j in free[:1] if j == 0 and body.width > 1]
    # Dates in a form that is not known must be refused: they may run newest first.
    unknown = [j for j in first if mostly(samples[j], _may_mention_year)]
    numeric = [
        j
        for j in first
        if options.date_format is not None
        or (_holds_numeric_dates(samples[j]) and _mostly_in_order(body.cells[:, j]))
        or (_holds_serial_days(header, samples[j], j) and _mostly_in_order(body.cells[:, j]))
    ]
    found = named + numeric + [j for j in written if kinds[j] > 1]
    repeated = []
    if all(mostly(samples[j], is_year) or j in counters() for j in found):  # no whole dates
        repeated = [j for j in free if holds_repeated_years(body, j)]
        repeated.sort(key=lambda j: -len(set(samples[j])))  # a base year comes last
        if repeated and (split := _year_and_parts(body, header, repeated[0], counters(), options)):
            return split
    if not found and sum(mostly(texts, is_number) for texts in samples) > 1:
        found = _unix_column(body, header, free, options)
    found = found or unknown + written
    found = found or [j for j in free if body.width > 1 and holds_date_codes(body, j)]
    if not found and sum(mostly(texts, is_number) for texts in samples) > 1:
        _refuse_years(body, header, repeated, free, counters(), options)
        varied = [j for j in repeated if len(set(samples[j])) > 1]
        found = [j for j in varied if _mostly_in_order(body.cells[:, j])]
    if not found:
        return None
    alike = [found[0], *(j for j in named if j > found[0] and names[j] == names[found[0]])]
    return with_other_parts(_nearest(alike, values, samples))
