"""Find the column or columns that date the rows."""

import itertools
import re

import numpy as np

from csamodel.io import counts
from csamodel.io.cells import Cells, mostly, text_of
from csamodel.io.date_parts import (
    TIME,
    YEAR_NAME,
    Dating,
    completed,
    holds_parts,
    is_year,
    small_numbers,
    split_date,
)
from csamodel.io.dates import in_format
from csamodel.io.grid import Grid
from csamodel.io.header import DATE_NAME, Header
from csamodel.io.numbers import is_number
from csamodel.io.request import Request
from csamodel.io.written import (
    is_date,
    is_numeric_date,
    is_part,
    parse,
)

_NUMBERED = re.compile(r"(?i)dates?[._ ]?\d*")
_ABOUT_THE_FILE = re.compile(r"(?i)update|release|vintage|realtime|publi|revis|expir|base|stand\b")


def is_written_date(text: str, request: Request) -> bool:
    """Tell whether a cell is a date by its looks or by the format given, and no mere number."""
    pattern = request.date_format
    stated = pattern and not is_number(text) and in_format(text, pattern)
    return bool(stated) or is_date(text)


def _holds_written_dates(texts: list[str], request: Request) -> bool:
    """Also count the annual rows, and the months without a year, that come with them."""
    written = sum(is_written_date(text, request) for text in texts)
    years = sum(map(is_year, texts))
    parts = sum(map(is_part, texts))
    return bool(written or (years and parts)) and 2 * (written + years + parts) > len(texts)


def _holds_numeric_dates(texts: list[str]) -> bool:
    numbers = [text for text in texts if is_number(text)]
    if 2 * len(numbers) <= len(texts):
        return False
    if mostly(texts, is_numeric_date):
        return True
    # Prices can look like 2015.01 too, but do not all, and do not run in order.
    return bool(counts.periods_in(numbers)) and len(set(numbers)) > 3


def leading_column(grid: Grid, request: Request) -> int | None:
    """Return a column that holds dates or years, as far as that shows without the names."""
    samples = grid.samples
    written = [j for j, texts in enumerate(samples) if _holds_written_dates(texts, request)]
    varying = [j for j in written if len(set(samples[j])) > 1]
    parts = [j for j, texts in enumerate(samples) if holds_parts(texts)]
    numeric = [j for j, texts in enumerate(samples[:1]) if _holds_numeric_dates(texts)]
    return next(iter(varying + parts + numeric * (grid.width > 1) + written), None)


def is_counter(cells: Cells) -> bool:
    """Tell whether a column only numbers its rows."""
    texts = [text_of(cell) for cell in cells[:500]]
    while len(texts) > 3 and not is_number(texts[-1]):  # notes at the end
        texts.pop()
    return any(texts == [str(n) for n in range(start, start + len(texts))] for start in (0, 1))


def _mostly_in_order(cells: Cells) -> bool:
    """Tell years from prices of the same size, which go up and down."""
    texts = [text_of(cell).replace(",", ".") for cell in cells[:300]]
    steps = np.diff([float(text) for text in texts if re.fullmatch(r"\d+(\.\d+)?", text)])
    return min((steps > 0).sum(), (steps < 0).sum()) <= 1 + len(steps) / 5


def holds_date_codes(body: Grid, column: int) -> bool:
    """Tell 2015, 201501 and 20150131, in any column and under any name, from amounts."""
    texts = body.samples[column]
    if len(set(texts)) > 9 and all(len(text) == 4 and is_year(text) for text in texts):
        years = [int(text) for text in map(text_of, body.cells[:300, column]) if text.isdecimal()]
        return len(years) > 9 and np.mean(np.abs(np.diff(years)) == 1) > 0.9
    valid = all(len(text) > 5 and is_numeric_date(text) and parse(text) for text in texts)
    return valid and len(set(texts)) > 9 and _mostly_in_order(body.cells[:, column])


def _holds_day_counts(header: Header, texts: list[str], column: int) -> bool:
    """Tell five digits that have no name, or that of a date in any row of the header."""
    named = any(DATE_NAME.fullmatch(row[column]) for row in header.rows)
    nameless = bool(header.rows) and not header.names[column]
    return (named or nameless) and mostly(texts, re.compile(r"[1-6]\d{4}").fullmatch)


def _nearest(columns: list[int], values: list[int], samples: list[list[str]]) -> int:
    """Return the first column of dates or, of tables side by side, that of the values' own."""
    chosen = columns[0]
    for previous, column in itertools.pairwise(columns):
        between = samples[previous + 1 : column]
        if values and column < values[0] and any(mostly(texts, is_number) for texts in between):
            chosen = column
    return chosen


def find_dating(body: Grid, header: Header, values: list[int], request: Request) -> Dating | None:
    """Return what dates the rows. `values` are columns that the user named as the series."""
    names, samples = header.names, body.samples
    if request.date_column is not None:
        if request.date_column.lower() == "none":
            return None
        columns, _ = header.require(request.date_column, "date_column", request)
        if len(columns) > 1:
            raise ValueError(
                f"several columns are called {request.date_column!r}: give "
                f"{request.hint('date_column')} the number of one of {header.describe(columns)}"
            )
        return completed(body, names, columns[0])
    free = [j for j in range(body.width) if j not in values and samples[j]]
    written = [j for j in free if _holds_written_dates(samples[j], request)]
    kinds = {j: len(set(samples[j])) for j in written}
    useful = [j for j in written if not _ABOUT_THE_FILE.search(names[j])]
    useful = [j for j in useful if kinds[j] > max(kinds[other] for other in useful) / 2 > 0.5]
    years = [j for j in free if mostly(samples[j], is_year)]
    years = [j for j in years if YEAR_NAME.fullmatch(names[j]) or not names[j] or j == free[0]]
    named = [j for j in free if DATE_NAME.fullmatch(names[j]) and not is_counter(body.cells[:, j])]
    named = [j for j in named if not mostly(samples[j], TIME.fullmatch)]
    # Of year, month and yyyymm, the last says most.
    named.sort(key=lambda j: (small_numbers(samples[j], 53), j in years))
    if useful:
        # A later column of dates starts another table only if it is named like the first.
        alike = [j for j in useful if names[j] == names[useful[0]] or _NUMBERED.fullmatch(names[j])]
        return completed(body, names, _nearest(alike, values, samples))
    for year in years:
        if split := split_date(body, names, year):
            return split
    first = [j for j in free[:1] if j == 0 and body.width > 1]
    # Dates in a form that is not known must be refused: they may run newest first.
    unknown = [
        j
        for j in first
        if mostly(samples[j], lambda text: not is_number(text) and re.search(r"\d{4}", text))
    ]
    numeric = [
        j
        for j in first
        if request.date_format is not None
        or (_holds_numeric_dates(samples[j]) and _mostly_in_order(body.cells[:, j]))
        or (_holds_day_counts(header, samples[j], j) and _mostly_in_order(body.cells[:, j]))
    ]
    found = named + numeric + [j for j in written if kinds[j] > 1] + unknown + written
    found = found or [j for j in free if body.width > 1 and holds_date_codes(body, j)]
    if not found:
        return None
    alike = [found[0], *(j for j in named if j > found[0] and names[j] == names[found[0]])]
    return completed(body, names, _nearest(alike, values, samples))
