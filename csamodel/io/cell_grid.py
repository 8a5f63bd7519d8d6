"""The cells of one table, whatever the format of its file, and the limits on its size."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from csamodel.io.cells import Cell, Cells, Positions, text_of
from csamodel.io.numbers import is_missing, is_number

MAX_BYTES = 500_000_000
MAX_ROWS = 20_000_000
MAX_CELLS = 100_000_000
TOP_ROWS = 300  # titles, notes and headers are looked for in these
_NUMERIC_TOP_ROWS = 20
_SAMPLED_ROWS = 1000
_SAMPLED_CELLS = 80


def check_bytes(size: int, what: str) -> None:
    """Refuse a file, or its unpacked content, that is too large."""
    if size > MAX_BYTES:
        raise ValueError(f"{what} is larger than the limit of {MAX_BYTES // 10**6} MB")


def check_size(rows: int, cells: int) -> None:
    """Refuse a table that is too large, before memory is set aside for it."""
    for count, limit, what in (rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells"):
        if count > limit:
            raise ValueError(f"the table has more than the limit of {limit:,} {what}")


def sample_positions(size: int, count: int) -> Positions:
    """Return at most `count` positions, in order, that no period in the rows can mislead."""
    if size <= count:
        return np.arange(size)
    golden = (np.sqrt(5.0) - 1.0) / 2.0
    return np.unique((np.arange(count) * golden % 1.0 * size).astype(np.intp))


@dataclass(frozen=True)
class Grid:
    """Rows and columns that hold anything: text as written, or floats where the file has them."""

    cells: Cells
    lines: Positions  # of each row in the file, from 1
    numbers: Positions  # of each column in the file, from 1
    delimiter: str = ""
    empty_lines: Positions = field(default_factory=lambda: np.arange(0))  # rows of empty cells
    fields: Mapping[int, int] = field(default_factory=dict)  # of a text's lines, empty ones too
    remarks: tuple[str, ...] = ()

    @property
    def height(self) -> int:
        """The number of rows."""
        return self.cells.shape[0]

    @property
    def width(self) -> int:
        """The number of columns."""
        return self.cells.shape[1]

    def row(self, position: int) -> list[str]:
        """Return the text of a row's cells."""
        return [text_of(cell) for cell in self.cells[position].tolist()]

    def take(self, rows: slice | Positions) -> "Grid":
        """Return some of the rows."""
        return replace(self, cells=self.cells[rows], lines=self.lines[rows])

    def top_rows(self) -> Iterator[tuple[int, list[str]]]:
        """Yield the rows that could be a header, with their positions, until the data are sure."""
        numeric = 0
        for position in range(min(self.height - 1, TOP_ROWS)):
            row = self.row(position)
            yield position, row
            numeric += any(map(is_number, row[::-1]))
            if numeric > _NUMERIC_TOP_ROWS:
                return

    @cached_property
    def samples(self) -> list[list[str]]:
        """For each column, some texts other than missing values, from rows that hold a number."""
        rows = self.cells[sample_positions(self.height, _SAMPLED_ROWS)]
        rows = rows[[any(is_number(text_of(cell)) for cell in row[::-1]) for row in rows]]
        samples, count = [], _SAMPLED_CELLS if self.width < 200 else _SAMPLED_CELLS // 4
        for column in rows.T:
            present = column[(column != "") & (column == column)]
            texts = map(text_of, present[sample_positions(len(present), count)])
            samples.append([text for text in texts if not is_missing(text)])
        return samples


def from_rows(rows: Mapping[int, Sequence[str]]) -> Grid:
    """Build a grid from rows of any length, given by line number."""
    sparse = {
        line: {column: cell for column, cell in enumerate(row) if cell.strip()}
        for line, row in rows.items()
    }
    return replace(from_sparse(sparse), fields={line: len(row) for line, row in rows.items()})


def from_sparse(rows: Mapping[int, Mapping[int, Cell]]) -> Grid:
    """Build a grid from the cells that hold anything, so that a stray one costs one column."""
    rows = {line: row for line, row in rows.items() if row}
    used = sorted(set().union(*rows.values()))
    check_size(len(rows), len(rows) * len(used))
    cells = np.empty((len(rows), len(used)), dtype=object)
    for position, row in enumerate(rows.values()):
        cells[position] = [row.get(column, "") for column in used]
    return Grid(cells, np.array(list(rows), dtype=np.intp), np.array(used, dtype=np.intp) + 1)
