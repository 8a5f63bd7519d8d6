"""Find the rows of dates over a wide table."""

import re
from dataclasses import dataclass, replace

import numpy as np

from csamodel.io import counts
from csamodel.io.cells import Cells, Mask, Positions, as_cells, filled, mostly, passing
from csamodel.io.date_columns import is_written_date
from csamodel.io.date_parts import is_year, with_years
from csamodel.io.grid import Grid
from csamodel.io.numbers import is_missing, is_number
from csamodel.io.request import Request
from csamodel.io.written import Unit, is_numeric_date, part_of_year

_FEWEST = 3
_LABELLED = re.compile(r"(?:(.+) )?(\d{4}[MKQ]\d\d?)(?: (.+))?")
_LETTERED_YEAR = re.compile(r"(?i)^(?:[yf]|yr|year)_?(\d{4})$")
_FLAG_COLUMN = re.compile(r"(?i)flags?|status|(foot)?notes?|y\d{4}[fn]")


@dataclass(frozen=True)
class Heading:
    """One or two rows of dates."""

    rows: tuple[int, ...]
    columns: Positions
    dates: Cells
    measures: Cells  # such as Index and Change, where each date has several columns

    def take(self, kept: Mask) -> "Heading":
        """Return some of the columns."""
        return Heading(self.rows, self.columns[kept], self.dates[kept], self.measures[kept])


def _run_in_order(numbers: list[str]) -> bool:
    """Tell years, or numbers such as 201501, from values of that size, by their even steps."""
    steps = np.diff([float(text.replace(",", ".")) for text in numbers])
    sizes, repeats = np.unique(steps.round(2), return_counts=True)
    return bool(sizes[repeats.argmax()] != 0 and 2 * repeats.max() > len(steps))


def _date_columns(texts: list[str], request: Request) -> list[int]:
    """Return where a row holds dates, if it does little else from the first of them on."""
    numbers = [text for text in texts if text[:4].isdigit() and is_number(text)]
    periods = counts.periods_in(numbers) or {} if len(numbers) >= _FEWEST else {}
    written = [j for j, text in enumerate(texts) if is_written_date(text, request)]
    numeric = [j for j, text in enumerate(texts) if is_numeric_date(text) or text in periods]
    found = sorted({*written, *numeric})
    if len({texts[j] for j in found}) < max(_FEWEST, len(found) / 6):
        return []
    if len(written) < _FEWEST:
        ordered = list(dict.fromkeys(texts[j] for j in numeric))
        if len(ordered) < _FEWEST or not _run_in_order(ordered):
            return []
    return found if 2 * len(found) > sum(map(bool, texts[found[0] :])) else []


def _joined(years: list[str], parts: list[str]) -> list[str] | None:
    """Join a row of years, each perhaps written once, to a row of months or quarters."""
    if sum(part_of_year(text) > Unit.ANNUAL for text in parts) < _FEWEST:
        return None
    if not any(map(is_year, years)):
        return None
    pairs = zip(years, filled(as_cells(years)), parts, strict=True)
    return [
        f"{year} {part}" if is_year(year) and part else as_written
        for as_written, year, part in pairs
    ]


def _dates_and_labels(texts: list[str]) -> tuple[list[str], list[str]]:
    """Split 'Index 2015M01', as the Nordic offices write, and strip the letter of Y2015."""
    dates, labels = [], []
    for text in texts:
        found = _LABELLED.fullmatch(text)
        date = found[2] if found else _LETTERED_YEAR.sub(r"\1", text)
        dates.append("" if _FLAG_COLUMN.fullmatch(text) else date)
        labels.append(found[1] or found[3] or "" if found else "")
    return dates, labels


def _with_measures(grid: Grid, heading: Heading) -> Heading:
    """Name the columns of a date that has several, from the row under or over the dates."""
    first, last = heading.rows[0], heading.rows[-1]
    under = as_cells(grid.row(min(last + 1, grid.height - 1)))
    words = passing(under, lambda text: not (is_number(text) or is_missing(text)))
    if words[heading.columns].all() and len(set(under[words])) < words.sum():
        # A date may stand over only the first of its columns.
        beside_dates = passing(grid.cells[last], bool)
        beside_dates[heading.columns] = False
        named = words & ~beside_dates & ~passing(under, _FLAG_COLUMN.fullmatch)
        columns = np.flatnonzero(named & (np.arange(grid.width) >= heading.columns[0]))
        dates = heading.dates[np.searchsorted(heading.columns, columns, "right") - 1]
        if len(set(dates)) < len(dates) and len(set(under[columns])) > 1:
            return Heading(heading.rows, columns, dates, under[columns])
    if len(set(heading.dates)) < len(heading.dates) and len(set(heading.measures)) == 1:
        for position in range(first - 1, max(first - 4, -1), -1):
            over = filled(as_cells(grid.row(position)))[heading.columns]
            if len(set(over)) > 1:
                return replace(heading, measures=over)
    return heading


def _heading(grid: Grid, position: int, request: Request) -> Heading | None:
    texts, labels = _dates_and_labels(grid.row(position))
    below = grid.row(position + 1) if position + 1 < grid.height else []
    rows: tuple[int, ...] = (position,)
    if below and not any(is_number(text) and not is_year(text) for text in texts + below):
        joined = _joined(texts, below)
        texts, rows = (joined, (position, position + 1)) if joined else (texts, rows)
    texts = with_years(as_cells(texts)).tolist()
    columns = np.array(_date_columns(texts, request), dtype=np.intp)
    if not len(columns):
        return None
    # A cell between two dates belongs to the series too, and is refused if it is no date.
    span = np.array([j for j in range(columns[0], columns[-1] + 1) if texts[j]])
    return _with_measures(grid, Heading(rows, span, as_cells(texts)[span], as_cells(labels)[span]))


def _is_over_a_table(grid: Grid, heading: Heading, request: Request) -> bool:
    """Tell whether the dates stand over numbers, with no dates down the page beside them."""
    samples = grid.take(slice(heading.rows[-1] + 1, None)).samples
    start = heading.columns[0]
    for column, texts in enumerate(samples[: min(start + 1, 3)]):
        varied = len(set(texts)) > max(2, len(texts) / 2)
        if varied and mostly(texts, lambda text: is_written_date(text, request)):
            return False
        if varied and column < start and mostly(texts, is_numeric_date):
            return False
    if heading.rows[0] and all(map(is_number, heading.dates)):  # prices can look like years
        above = grid.row(heading.rows[0] - 1)
        if all(is_number(above[column]) for column in heading.columns):
            return False
    return mostly([text for column in heading.columns for text in samples[column][:5]], is_number)


def _first_heading(grid: Grid, request: Request) -> Heading | None:
    headings = (_heading(grid, position, request) for position, _ in grid.top_rows())
    heading = next(filter(None, headings), None)
    return heading if heading and _is_over_a_table(grid, heading, request) else None


def find_headings(grid: Grid, request: Request) -> list[Heading]:
    """Return every heading: a table may continue, or another begin, under new dates."""

    def could_be_date(text: str) -> bool:
        return (text[:4].isdigit() and is_numeric_date(text)) or is_written_date(text, request)

    first = _first_heading(grid, request)
    if first is None:
        return []
    rows = np.arange(first.rows[-1] + 1, grid.height)
    column = grid.cells[rows, first.columns[0]]
    headings = [first]
    for position in rows[passing(column, could_be_date)]:
        if position > headings[-1].rows[-1] and (heading := _heading(grid, position, request)):
            headings.append(heading)
    return headings
