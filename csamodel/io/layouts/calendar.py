"""Years down the page, and months or quarters across it."""

import re

import numpy as np

from csamodel.io import keys
from csamodel.io.cells import Cells, as_cells, matching, mostly, texts_of
from csamodel.io.date_parts import is_year
from csamodel.io.extract import Extract
from csamodel.io.grid import Grid
from csamodel.io.keys import Key
from csamodel.io.request import NotHereError, Request
from csamodel.io.written import Unit, parse, part_of_year

_NAMED = re.compile(r"(?i)(?:series id|series title|title):? (.+)")
_TWO_YEARS = re.compile(r"\d{4}[-/](\d\d){1,2}")
_ROMAN = ["I", "II", "III", "IV", "V", "VI", "VII", "VIII", "IX", "X", "XI", "XII"]


def _parts(texts: list[str]) -> dict[int, str]:
    """Return the headings that are parts of a year, if a year's months or quarters are there."""
    for labels in _ROMAN, [str(n) for n in range(1, 13)], [f"{n:02}" for n in range(1, 13)]:
        if all(label in texts for label in labels) and len(texts) < 20:
            return {texts.index(label): f"M{month}" for month, label in enumerate(labels, 1)}
    if "JFMAMJJASOND" in (initials := "".join(text if len(text) == 1 else " " for text in texts)):
        return {initials.index("JFMA") + month: f"M{month + 1}" for month in range(12)}
    units = {column: unit for column, text in enumerate(texts) if (unit := part_of_year(text))}
    for unit, count in (Unit.MONTHLY, 12), (Unit.QUARTERLY, 4):
        found = {parse(f"2000 {texts[j]}") for j in units if units[j] == unit}
        if len({date.part for date in found if date}) == count:
            parts = {column: texts[column] for column in units}
            # One month again, after the twelve, heads its change on the year.
            of_this_unit = [j for j in units if units[j] == unit]
            return {
                j: parts[j]
                for j in parts
                if len(of_this_unit) > count + 1 or j not in of_this_unit[count:]
            }
    return {}


def _next_year(parts: dict[int, str]) -> list[bool]:
    """Tell which columns come after December, in a year that runs from April to March or so."""
    dates = [parse(f"2000 {part}") for part in parts.values()]
    finest = max(date.unit for date in dates if date)
    places = {j: date.part for j, date in enumerate(dates) if date and date.unit == finest}
    order = list(places.values())
    turned = order == [*range(order[0], len(order) + 1), *range(1, order[0])]
    return [turned and places.get(j, order[0]) < order[0] for j in range(len(dates))]


def _is_stub(text: str) -> bool:
    return is_year(text) or bool(_TWO_YEARS.fullmatch(text))


def _dates(stubs: Cells, parts: dict[int, str]) -> Cells:
    """Return a date for each cell, row by row."""
    later = _next_year(parts)
    if any(later) and (single := next(filter(is_year, stubs), None)):
        raise ValueError(
            f"the rows run over two calendar years, and {single} could be either of them. "
            f"Write the years as {single[:4]}/{(int(single[:4]) + 1) % 100:02}"
        )
    return as_cells(
        f"{int(stub[:4]) + step} {part}" if (_is_stub if any(later) else is_year)(stub) else stub
        for stub in stubs
        for part, step in zip(parts.values(), later, strict=True)
    )


def _name(above: Grid) -> str:
    """Return the series' code or title from the lines above the table."""
    lines = [" ".join(filter(None, above.row(position))) for position in range(above.height)]
    named = [found[1] for line in lines if (found := _NAMED.fullmatch(line))]
    return next(iter(named + lines), "value")


def months_across(grid: Grid, request: Request) -> Extract | None:
    """Read the table row by row, as one series."""
    headings = ((position, names) for position, names in grid.top_rows() if _parts(names))
    position, names = next(headings, (0, []))
    if not (parts := _parts(names)):
        return None
    body = grid.take(slice(position + 1, None))
    start = min(j for j, part in parts.items() if part_of_year(part) > Unit.ANNUAL)
    is_stub = _is_stub if any(_next_year(parts)) else is_year
    years = [j for j in range(start) if mostly(body.samples[j], is_stub)]
    wanted = request.column
    if not years or (wanted and (wanted.isdigit() or matching(names, wanted))):
        return None  # one column, such as the annual averages, is an ordinary series
    if (request.date_column or "").lower() == "none":
        return None
    name = _name(grid.take(slice(position)))
    if wanted and not matching([name], wanted):
        raise NotHereError(
            f"the table is one series, with the years down and the months or quarters across: "
            f"leave out {request.hint('column', wanted)}"
        )
    parts.pop(years[0], None)
    annual = [j for j, part in parts.items() if j > start and part_of_year(part) == Unit.ANNUAL]
    for j in annual[1:]:  # after the average come its changes
        del parts[j]
    labels = [
        Key(names[j] or f"column {grid.numbers[j]}", body.cells[:, j])
        for j in range(start)
        if j != years[0] and j not in parts
    ]
    rows, used = keys.select(labels, body.height, request.where)
    asked = ", ".join(value for key, value in request.where.items() if key in used)
    each = np.repeat(rows, len(parts))
    return Extract(
        name=asked or name,
        dates=_dates(texts_of(body.cells[rows, years[0]]), parts),
        values=body.cells[np.ix_(rows, np.array(list(parts)))].ravel(),
        lines=body.lines[each],
        keys=[key.take(each) for key in labels],
        used=used,
        headings=set(names),
        above=grid.lines[:position],
        padded=True,
    )
