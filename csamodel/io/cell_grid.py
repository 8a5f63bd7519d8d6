"""The cells of one table, whatever the format of its file, and the limits on its size."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from csamodel.io.cells import Cell, Cells, Positions, text_of
from csamodel.io.numbers import is_missing, is_number

MAX_BYTES = 500_000_000  # the file is held in memory several times over: as bytes, text and cells
MAX_ROWS = 20_000_000  # decades of data by the minute
MAX_CELLS = 100_000_000  # 800 MB for the references to the cells alone
TOP_ROWS = 300  # searched for a header; more than the longest preamble is expected to take
_NUMERIC_TOP_ROWS = 20  # notes hold a few numbers, but after this many the data have begun
_SAMPLED_ROWS = 1000  # enough to find the cells of a sparse column, at a fixed cost
_SAMPLED_CELLS = 80  # enough for a majority vote on a column, and to meet most months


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
    """Return up to `count` sorted positions. Golden-ratio steps avoid aliasing with any cycle."""
    if size <= count:
        return np.arange(size)
    golden = (np.sqrt(5.0) - 1.0) / 2.0
    return np.unique((np.arange(count) * golden % 1.0 * size).astype(np.intp))


@dataclass(frozen=True)
class Grid:
    """The non-empty rows and columns of a table. A cell is text, or a float if stored as one."""

    cells: Cells
    lines: Positions  # each row's number in the file, from 1
    numbers: Positions  # each column's number in the file, from 1
    delimiter: str = ""
    empty_lines: Positions = field(default_factory=lambda: np.arange(0))  # rows of empty cells
    fields: Mapping[int, int] = field(default_factory=dict)  # each line's count, with empty ones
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
        """Yield the position and text of the rows that could be a header."""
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
    """Build a grid from non-empty cells by line and column. Empty rows and columns are dropped."""
    rows = {line: row for line, row in rows.items() if row}
    used = sorted(set().union(*rows.values()))
    check_size(len(rows), len(rows) * len(used))
    cells = np.empty((len(rows), len(used)), dtype=object)
    for position, row in enumerate(rows.values()):
        cells[position] = [row.get(column, "") for column in used]
    return Grid(cells, np.array(list(rows), dtype=np.intp), np.array(used, dtype=np.intp) + 1)
