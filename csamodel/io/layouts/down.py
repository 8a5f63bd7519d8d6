"""Dates down the page: one column for each series, or a long table with key columns."""

import re
from dataclasses import replace

import numpy as np

from csamodel.io import keys
from csamodel.io.cells import as_cells, distinct, matching, mostly, passing
from csamodel.io.date_columns import (
    find_dating,
    holds_date_codes,
    is_counter,
    leading_column,
)
from csamodel.io.date_parts import Dating
from csamodel.io.extract import Extract
from csamodel.io.first_row import first_observation
from csamodel.io.grid import Grid
from csamodel.io.header import DATE_NAME, Header
from csamodel.io.keys import Key
from csamodel.io.numbers import is_number
from csamodel.io.request import NotHereError, Request

_VALUE_NAME = re.compile(r"(?i)(obs.?|observation.|data.?)?value(:.*)?|wert|valeur|valor")
_NOTE = re.compile(r".{13}|[^\W\d]{4,}:")
_CODE_NAME = re.compile(
    r"(?i)(.*[_ .])?(id|code|decimals|coordinate|permno|permco|gvkey|flags?|status)(:.*)?"
    r"|unit.mult.*|base.per.*|reference period|dguid"
)


def _value_column(body: Grid, header: Header, candidates: list[int], request: Request) -> int:
    """Return the only column of measurements, leaving aside counters and codes."""
    names = header.names
    found = [j for j in candidates if mostly(body.samples[j], is_number)]
    found = [j for j in found if len(body.samples[j]) > 1] or found
    found = [j for j in found if not is_counter(body.cells[:, j])] or found
    codes = [j for j in found if _CODE_NAME.fullmatch(names[j]) or DATE_NAME.fullmatch(names[j])]
    found = [j for j in found if j not in codes] or found
    named = [j for j in found if _VALUE_NAME.fullmatch(names[j])]
    if len(named) == 1 and names[named[0]].lower().startswith("obs"):
        found = named
    elif len(named) == 1:
        varied = [j for j in found if len(set(body.samples[j])) > 1]
        found = [j for j in found if j in named or (j in varied and not holds_date_codes(body, j))]
    if not found:
        raise NotHereError(
            "no column besides the dates holds numbers: see "
            f"{request.hint('column')} and {request.hint('date_column')}"
        )
    if len(found) > 1:
        example = header.handle(named[0] if named else found[0])
        raise ValueError(
            f"several columns hold numbers: {header.describe(found)}. Choose one, such as "
            + request.hint("column", example)
        )
    return found[0]


def _refuse_namesakes(header: Header, columns: list[int], request: Request) -> None:
    rows = [key.take(np.array(columns)) for key in header.key_rows()]
    if needed := keys.telling_apart(rows, np.zeros(len(columns))):
        keys.refuse_several(needed, request)
    raise ValueError(
        f"several columns are called {request.column!r}: {header.describe(columns)}. "
        f"Choose one, such as {request.hint('column', header.handle(columns[0]))}"
    )


def _named_columns(body: Grid, header: Header, request: Request) -> tuple[list[int], str]:
    """Return the columns that `column` names. In a long table it may be a key's value."""
    if request.column is None:
        return [], ""
    if not header.find(request.column)[0]:
        for column, texts in enumerate(body.samples):
            is_text = texts and not mostly(texts, is_number) and len(set(texts)) < len(texts)
            if is_text and matching(distinct(body.cells[:, column])[1], request.column):
                where = {**request.where, header.label(column): request.column}
                raise NotHereError(
                    f"{request.column!r} is not a column, but an entry of one. Choose it with "
                    + request.hint("where", where)
                )
    return header.require(request.column, "column", request)


def _refuse_surplus(body: Grid, header: Header, column: int) -> None:
    """Refuse rows that are longer than the header, whose numbers a comma may have split."""
    if body.delimiter != "," or not header.names[column]:
        return
    named = [j for j in range(body.width) if any(row[j] for row in header.rows[-12:])]
    for extra in range(named[-1] + 1, body.width):
        surplus = passing(body.cells[:, extra], is_number) & passing(body.cells[:, column], bool)
        if body.numbers[extra] <= body.fields.get(header.line or 0, 0):
            # The header has an empty field here. Only next to the names, and after a whole
            # number, can the cell be the rest of a number that was split before it was saved.
            surplus &= passing(body.cells[:, column], re.compile(r"-?\d{1,3}").fullmatch)
            surplus &= body.numbers[extra] == body.numbers[named[-1]] + 1
        if surplus.any():
            raise ValueError(
                f"line {body.lines[surplus.argmax()]} has more fields than the header. If its "
                "cells hold commas, quote them; otherwise name the extra column in the header"
            )


def _refuse_dates_across(header: Header, request: Request) -> None:
    """Refuse to read down a table whose header may be dates in a form that is not known."""
    for row in header.rows:
        dated = [text for text in row if re.search(r"(?<!\d)(19|20)\d\d", text) and len(text) < 20]
        if len(set(dated)) > max(4, len(row) / 2):
            raise ValueError(
                f"the dates seem to run across, as {dated[0]!r}, in a form that is not known. Give "
                f"{request.hint('date_format')}. If they are only the names of series, give "
                + request.hint("date_column", "none")
            )


def _over_their_columns(above: Grid, body: Grid) -> Grid:
    """Move a header that is one name short to the right: R leaves its row names unnamed."""
    if above.height != 1 or above.delimiter not in (" ", "\t") or body.width < 2:
        return above
    names = above.row(0)
    row_names = is_counter(body.cells[:, 0]) or not DATE_NAME.fullmatch(names[0])
    if all(names[:-1]) and not names[-1] and row_names and passing(body.cells[:, -1], bool).all():
        return replace(above, cells=as_cells(["", *names[:-1]])[None, :])
    return above


def _split(grid: Grid, request: Request) -> tuple[Header, Grid]:
    """Return the header and the rows under it."""
    numeric = [j for j, texts in enumerate(grid.samples) if mostly(texts, is_number)]
    numeric = [j for j in numeric if len(grid.samples[j]) > 1]
    if not numeric:
        raise NotHereError("no column of the file holds numbers")
    leading = leading_column(grid, request)
    first = first_observation(grid, leading, numeric, request)
    body = grid.take(slice(first, None))
    stubs = [] if leading is None else list(dict.fromkeys([leading, 0]))
    stubs = [j for j in stubs if j == leading or j < (leading or 0)]
    above = _over_their_columns(grid.take(slice(first)), body)
    return Header(above, stubs, numeric), body


def _without_dates(body: Grid, column: int) -> Grid:
    """Leave out the notes after the last number."""
    observed = np.flatnonzero(passing(body.cells[:, column], is_number))
    labelled = passing(body.cells[:, column], lambda text: not text or _NOTE.match(text))
    end = observed[-1] + 1 if len(observed) else body.height
    notes = np.flatnonzero(labelled[end:] & passing(body.cells[end:, 0], _NOTE.match))
    return body.take(slice(end + notes[0] if len(notes) else None))


def dates_down(grid: Grid, request: Request) -> Extract:
    """Take one column of values, from the rows whose keys match."""
    header, body = _split(grid, request)
    columns, name = _named_columns(body, header, request)
    dating = find_dating(body, header, columns if len(columns) == 1 else [], request)
    if dating is None and request.date_column is None:
        _refuse_dates_across(header, request)
    date_columns = dating.columns if dating else ()
    if dating and dating.split_year:  # before rows are left out, for years written only once
        cells = body.cells.copy(order="F")
        cells[:, date_columns[0]] = dating.cells(body.cells)
        body, dating = replace(body, cells=cells), Dating(date_columns[:1])

    others = [j for j in range(body.width) if j not in date_columns]
    by_column = [Key(header.label(j), body.cells[:, j]) for j in others]
    rows, used = keys.select(by_column, body.height, request.where)
    fixed = {others[j] for key in used for j in matching([key.name for key in by_column], key)}
    body = body.take(rows) if used else body

    candidates = np.array(columns or [j for j in others if j not in fixed], dtype=np.intp)
    rest = {key: value for key, value in request.where.items() if key not in used}
    by_row = [key.take(candidates) for key in header.key_rows()]
    chosen, used_above = keys.select(by_row, len(candidates), rest if len(candidates) else {})
    columns = candidates[chosen].tolist()
    if request.column is None:
        columns = [_value_column(body, header, columns, request)]
    elif len(columns) > 1:
        _refuse_namesakes(header, columns, request)
    column = columns[0]
    _refuse_surplus(body, header, column)

    name = name or header.label(column)
    if used and _VALUE_NAME.fullmatch(name):
        name = ", ".join(value for key, value in request.where.items() if key in used)
    body = body if dating else _without_dates(body, column)
    return Extract(
        name=name,
        dates=dating.cells(body.cells) if dating else None,
        values=body.cells[:, column],
        lines=body.lines,
        keys=[Key(header.label(j), body.cells[:, j]) for j in others if j != column],
        used=used | used_above,
        headings={row[column] for row in header.rows},
        above=grid.lines[: len(header.rows)],
        header_line=header.line,
    )
