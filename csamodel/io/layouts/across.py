"""Dates across the page, with one row for each series."""

import itertools
from dataclasses import replace

import numpy as np

from csamodel.io import keys
from csamodel.io.cells import (
    Cells,
    Positions,
    as_cells,
    distinct,
    listing,
    matching,
    mostly,
    passing,
    text_of,
    texts_of,
)
from csamodel.io.date_parts import is_year
from csamodel.io.extract import Extract
from csamodel.io.grid import Grid
from csamodel.io.header import DATE_NAME
from csamodel.io.keys import Key
from csamodel.io.layouts.headings import Heading, find_headings
from csamodel.io.numbers import is_missing, is_number
from csamodel.io.request import NotHereError, Request
from csamodel.io.written import part_of_year

_FEWEST = 3
_LINE = "line"
_MEASURE = "measure"


def _key_columns(grid: Grid, heading: Heading, start: int) -> list[Key]:
    """Return the columns left of the dates. Eurostat packs several keys into the first."""
    found = []
    nearby = [*heading.rows, *range(heading.rows[0] - 1, max(heading.rows[0] - 2, -1), -1)]
    under = grid.row(heading.rows[-1] + 1)
    # Eurostat writes TIME beside the dates, and names such as GEO (Labels) on the next row.
    corner = grid.row(heading.rows[-1])[0]
    has_values = any(
        is_number(under[j]) or (under[j] and is_missing(under[j])) for j in heading.columns
    )
    has_names = (
        "(" in under[0] and not has_values and bool(not corner or DATE_NAME.fullmatch(corner))
    )
    for column in range(start):
        names = [text_of(grid.cells[row, column]) for row in nearby[: len(heading.rows)]]
        names = [under[column]] * has_names + names
        name = next(filter(None, names), f"column {grid.numbers[column]}")
        packed = name.partition("\\")[0].split(",")
        if "\\" not in name:
            found.append(Key(name, grid.cells[:, column]))
            continue
        codes, texts = distinct(grid.cells[:, column])
        pieces = [text.split(",", len(packed) - 1) + [""] * len(packed) for text in texts]
        for place, part in enumerate(packed):
            found.append(Key(part.strip(), as_cells(row[place] for row in pieces)[codes]))
    return found


def _rows_with_numbers(grid: Grid, rows: Positions, columns: Positions) -> Positions:
    waiting = rows
    for column in columns[::-1]:
        cells = grid.cells[waiting, column]
        present = np.flatnonzero(cells != "")
        waiting = np.delete(waiting, present[passing(cells[present], is_number)])
        if not len(waiting):
            break
    return np.setdiff1d(rows, waiting)


def _by_label(labels: list[Key], rows: Positions, request: Request) -> Positions:
    """Return the rows that `column` names, since here a series is a row."""
    name = request.column or ""
    texts = [text for key in labels for text in texts_of(key.cells[rows])]
    found = np.array(matching(texts, name), dtype=np.intp)
    if not len(found):
        choices = keys.telling_apart([key.take(rows) for key in labels], np.zeros(len(rows)))
        raise NotHereError(
            f"the dates run across, and no row is called {name!r}. "
            + "; ".join(f"{key.name} can be {listing(distinct(key.cells)[1])}" for key in choices)
        )
    return rows[np.unique(found % len(rows))]


def _months_down(labels: list[Key], rows: Positions, heading: Heading) -> Key | None:
    """Return the key that holds months or quarters, if the years are across."""
    if all(map(is_year, heading.dates)):
        for key in labels:
            texts = [text_of(cell) for cell in key.cells[rows[:60]]]
            if key.name.lower() in ("month", "quarter"):
                texts = [f"M{text}" if text.isdigit() else text for text in texts]
            if len(set(texts)) > _FEWEST and mostly(texts, part_of_year):
                return key
    return None


def _one_measure(headings: list[Heading], request: Request) -> tuple[list[Heading], Request]:
    """Keep one column for each date, and return what is left of the request to choose the row."""
    measures = list(dict.fromkeys(headings[0].measures))
    name = request.where.get(_MEASURE) or request.column or ""
    found = matching(measures, name) if name else []
    if len(found) != 1:
        if len(measures) == 1 or len(set(headings[0].dates)) == len(headings[0].dates):
            return headings, request
        keys.refuse_several([Key(_MEASURE, headings[0].measures)], request)
    kept = [heading.take(heading.measures == measures[found[0]]) for heading in headings]
    if _MEASURE not in request.where:
        return kept, replace(request, column=None)
    return kept, replace(request, where={k: x for k, x in request.where.items() if k != _MEASURE})


def _frequencies_merged(cells: Cells) -> Cells | None:
    """Join the annual and the monthly row of a series, if each has columns of its own."""
    present = ~passing(cells.ravel(), is_missing).reshape(cells.shape)
    if present.sum(axis=0).max() > 1:
        return None
    return cells[present.argmax(axis=0), np.arange(cells.shape[1])]


def dates_across(grid: Grid, request: Request) -> Extract | None:
    """Take the row whose keys match."""
    headings = find_headings(grid, request) if request.date_column is None else []
    if not headings:
        return None
    start = headings[0].columns[0]
    headings, rest = _one_measure(headings, request)
    first = headings[0]
    rows = np.arange(first.rows[-1] + 1, grid.height)
    rows = np.setdiff1d(rows, [row for heading in headings for row in heading.rows])
    labels = _key_columns(grid, first, start)
    months = _months_down(labels, rows, first)
    labels = [key for key in labels if key is not months]
    # Words before numbers, since a line's number is a poor name for it.
    labels.sort(key=lambda key: mostly([text_of(x) for x in key.cells[rows[:60]]], is_number))
    line = Key(
        "row" if matching([key.name for key in labels], _LINE) else _LINE, grid.lines.astype(object)
    )
    chosen, used = keys.select([key.take(rows) for key in [*labels, line]], len(rows), rest.where)
    used |= request.where.keys() - rest.where.keys()
    rows = rows[chosen]
    keys.refuse_unknown([key.name for key in labels], used, request)
    if rest.column is not None:
        rows = _by_label(labels, rows, rest)
    rows = _rows_with_numbers(grid, rows, first.columns)
    if not len(rows):
        raise NotHereError("the row that was chosen holds no numbers")

    under = np.searchsorted([heading.rows[0] for heading in headings], rows) - 1
    labels = [key.take(rows) for key in labels]
    groups = distinct(months.cells[rows])[0] if months else np.zeros(len(rows), dtype=np.intp)
    needed = keys.telling_apart(labels, groups)
    spans = as_cells(f"{headings[j].dates[0]} {n}" for j, n in zip(under, groups, strict=True))
    lines = keys.telling_apart([*needed, line.take(rows)], spans)
    merged = None
    if len(headings) == 1 and needed and all(key.is_frequency for key in needed):
        merged = _frequencies_merged(grid.cells[np.ix_(rows, first.columns)])
    if merged is None and (needed or lines):
        keys.refuse_several(needed + [key for key in lines if key.name == line.name], request)

    dates, values = [], []
    for row, heading in zip(rows, (headings[j] for j in under), strict=True):
        dates.append(heading.dates + f" {text_of(months.cells[row])}" if months else heading.dates)
        values.append(grid.cells[row, heading.columns])
    if merged is not None:
        dates, values, rows = dates[:1], [merged], rows[-1:]
    asked = [value for key, value in request.where.items() if key in used and key != line.name]
    row_labels = [text_of(key.cells[0]) for key in labels]
    names = itertools.chain(
        [request.column], [", ".join(asked)], [", ".join(filter(None, row_labels[:4]))]
    )
    return Extract(
        name=next(filter(None, names), "value"),
        dates=np.concatenate(dates),
        values=np.concatenate(values),
        lines=np.repeat(grid.lines[rows], [len(part) for part in values]),
        keys=[],
        used=used,
        above=grid.lines[: first.rows[0]],
        padded=True,
    )
