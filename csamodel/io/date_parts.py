"""Join a date that is spread over several columns, such as year, month and day."""

import re
from dataclasses import dataclass

import numpy as np

from csamodel.io.cells import Cells, as_cells, distinct, filled, mostly, passing, text_of
from csamodel.io.grid import Grid
from csamodel.io.written import Unit, is_part, parse, part_of_year

_YEAR = re.compile(r"(1[2-9]|2[01])\d\d(\.0|年|년|\*| ?\(?[pre]\)?)?")
TIME = re.compile(r"(?i)\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[AP]M)?")
_CLOCK, _HOUR, _MINUTE = "clock", "hour", "minute"  # prefixes that stand for a part of the time
_PREFIX = r"(?i)((obs|ref|cal|calendar|data)[_ .]?)?"
_PART_NAMES = {
    "M": re.compile(rf"{_PREFIX}(month|mon|mo|mm?|mth|monat|mois|m[eê]se?|maand|m[åa]n[ae]d|月)"),
    "Q": re.compile(rf"{_PREFIX}(quarter|qtr|q|quartal|trimestre|kwartaal|kvartal)"),
    "W": re.compile(rf"{_PREFIX}(week|wk)"),
    "": re.compile(r"(?i)period|per|half|halbjahr|semester"),
}
YEAR_NAME = re.compile(
    rf"{_PREFIX}(year|yr|yyyy|y|jahr|zeit|time|ann[ée]e|an+o|año|jaar|[åa]r|年|년)"
)
_FINER_NAMES = (
    (re.compile(rf"{_PREFIX}(day|dd?|tag|jour|d[ií]a|giorno|dag|日|일)"), 31),
    (re.compile(r"(?i)hour|hr|hh"), 24),
    (re.compile(r"(?i)minute|min"), 59),
)


@dataclass(frozen=True)
class Dating:
    """The columns whose cells, joined, are a row's date, and the text that goes before each."""

    columns: tuple[int, ...]
    prefixes: tuple[str, ...] = ("",)
    split_year: bool = False

    def cells(self, rows: Cells) -> Cells:
        """Return one cell for each row."""
        joined = rows[:, self.columns[0]]
        if self.split_year:  # it may be written only beside its first month
            has_part = passing(rows[:, self.columns[1]], bool)
            joined = np.where(has_part, filled(joined), joined)
        for column, prefix in zip(self.columns[1:], self.prefixes[1:], strict=True):
            (left, lefts), (right, rights) = distinct(joined), distinct(rows[:, column])
            lefts = [text.removesuffix(".0") for text in lefts]
            rights = [_prefixed(text.removesuffix(".0"), prefix) for text in rights]
            pairs, codes = np.unique(left * len(rights) + right, return_inverse=True)
            places = zip(*np.divmod(pairs, len(rights)), strict=True)
            if prefix == _MINUTE:
                lefts = [text.removesuffix(":00") for text in lefts]
            space = " " * (prefix != _MINUTE)
            joined = as_cells(f"{lefts[i]}{space}{rights[j]}".strip() for i, j in places)[codes]
        return joined if len(self.columns) > 1 else with_years(joined)


def _prefixed(text: str, prefix: str) -> str:
    if not text.isdigit():
        return text
    if prefix in (_HOUR, _MINUTE):
        return f"{text}:00" if prefix == _HOUR else f":{text:0>2}"
    if prefix == _CLOCK:  # such as 930 or 093000
        return ":".join(re.findall(r"\d\d", text.zfill(4 if len(text) < 5 else 6)))
    return prefix + text


def with_years(cells: Cells) -> Cells:
    """Give 'Feb' or 'Q2' the year of the date before it, where tables write it only once."""
    head = [text_of(cell) for cell in cells[:40]]
    if sum(map(is_part, head)) < 3:
        return cells
    dates, year = [], ""
    for text in map(text_of, cells):
        if part_of_year(text):
            text = f"{year} {text}" if year else text
        elif date := parse(text):
            year = str(date.year) if date.year > 99 else ""
        dates.append(text)
    return as_cells(dates)


def holds_parts(texts: list[str], name: str = "") -> bool:
    """Tell months or quarters from codes such as M1, M2 and M3, by their range or their name."""
    if not mostly(texts, part_of_year):
        return False
    units = [part_of_year(text) for text in set(texts)]
    if units.count(Unit.MONTHLY) > 5 or units.count(Unit.QUARTERLY) > 3:
        return True
    named = any(pattern.fullmatch(name) for pattern in _PART_NAMES.values())
    return named and max(units) > Unit.ANNUAL


def is_year(text: str) -> bool:
    """Tell whether a cell is a year."""
    return bool(_YEAR.fullmatch(text))


def small_numbers(texts: list[str], most: int) -> bool:
    """Tell whether a column holds whole numbers up to a limit."""
    return mostly(
        texts, lambda text: bool(re.fullmatch(r"\d\d?(\.0)?", text)) and float(text) <= most
    )


def _count_from_one(body: Grid, column: int, most: int) -> bool:
    """Tell whether a column without a name runs through small numbers, as months and days do."""
    texts = set(body.samples[column])
    numbers = {int(text) for text in texts if text.isdecimal()}
    return len(numbers) == len(texts) > 2 and min(numbers) > 0 and max(numbers) <= most


def _holds_days(body: Grid, month: int) -> bool:
    """Tell whether a column of days follows that of the months, which then repeat."""
    months = body.cells[:100, month]
    return _count_from_one(body, month + 1, 31) and np.mean(months[1:] == months[:-1]) > 0.5


def split_date(body: Grid, names: list[str], year: int) -> Dating | None:
    """Join a column of years to the month or quarter, and the day, in other columns."""
    samples = body.samples
    parts = [(j, "") for j, texts in enumerate(samples) if holds_parts(texts, names[j])]
    for prefix, name in _PART_NAMES.items():
        named = [j for j in range(body.width) if name.fullmatch(names[j])]
        parts += [(j, prefix) for j in named if small_numbers(samples[j], 53)]
    beside = year + 1 < body.width - 1 and not names[year + 1]
    if beside and _count_from_one(body, year + 1, 13):
        parts.append((year + 1, ""))
    if not parts:
        return None
    part, prefix = max(parts, key=lambda found: len(set(samples[found[0]])) > 4)
    finer: list[int] = []
    for name, most in _FINER_NAMES:
        named = [j for j in range(body.width) if name.fullmatch(names[j])]
        if not (found := [j for j in named if small_numbers(samples[j], most)]):
            break
        finer.append(found[0])
    if beside and part == year + 1 < body.width - 2 and _holds_days(body, part):
        finer = finer or [part + 1]
    if finer:
        prefixes = ("", "", "", _HOUR, _MINUTE)[: 2 + len(finer)]
        return Dating((year, part, *finer), prefixes, split_year=True)
    return Dating((year, part), ("", prefix), split_year=True)


def completed(body: Grid, names: list[str], column: int) -> Dating:
    """Return a column of dates with the columns that complete it."""
    if mostly(body.samples[column], is_year) and (split := split_date(body, names, column)):
        return split
    for other, texts in enumerate(body.samples):
        if other == column or mostly(body.samples[column], lambda text: ":" in text):
            continue
        digits = re.fullmatch(r"(?i)<?time>?", names[other]) and mostly(texts, str.isdigit)
        if mostly(texts, TIME.fullmatch) or (digits and mostly(texts, _is_clock_digits)):
            return Dating((column, other), ("", _CLOCK))
    return Dating((column,))


def _is_clock_digits(text: str) -> bool:
    return bool(re.fullmatch(r"0|([01]?\d|2[0-3])[0-5]\d([0-5]\d)?", text)) and not is_year(text)
