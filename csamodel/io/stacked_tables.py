"""Find the tables (blocks) that one file stacks, each under its own title or header."""

from dataclasses import dataclass

import numpy as np

from csamodel.io.cell_grid import Grid
from csamodel.io.cells import matching, text_of
from csamodel.io.date_formats import is_date, is_subperiod
from csamodel.io.messages import NotInTableError, list_of, shortened
from csamodel.io.numbers import is_missing, is_number
from csamodel.io.options import ReadOptions

KEY = "block"


@dataclass(frozen=True)
class Block:
    """The rows of one table, and the text above its data."""

    rows: np.ndarray
    above: list[list[str]]


def _is_data(row: list[str]) -> bool:
    """Tell whether a row has a date, or a number that could be one, and then a value."""
    for position, text in enumerate(row):
        if is_date(text) or (len(text) > 3 and is_number(text)) or is_subperiod(text):
            rest = row[position + 1 :]
            gap = position == 0 and all(map(is_missing, rest))
            return gap or any(map(is_number, rest))
    return False


def find_blocks(grid: Grid) -> list[Block]:
    """Split at rows of text, and at blank lines after which a date comes again."""
    starts, ends, seen = list[int](), list[int](), set[str]()
    for position in range(grid.height):
        row = grid.row(position)
        if not _is_data(row):
            continue
        spaced = grid.lines[position] - grid.lines[position - 1] > 1
        if not ends or ends[-1] < position or (spaced and row[0] in seen and row[0]):
            starts.append(position)
            ends.append(position)
            seen = set()
        seen.add(row[0])
        ends[-1] = position + 1
    runs = [(start, end) for start, end in zip(starts, ends, strict=True) if end - start > 1]
    blocks, top, heading = [], 0, np.arange(0)
    for start, end in runs:
        above = [grid.row(position) for position in range(top, start)]
        rows = np.arange(top, end)
        if any(sum(map(bool, row)) > 1 for row in above):
            heading = np.arange(top, start)
        else:  # it has at most a title, so it takes the previous block's header
            rows = np.concatenate((heading, rows))
        blocks.append(Block(rows, above))
        top = end
    return blocks


def _titles(blocks: list[Block]) -> list[str]:
    """Return for each block the last line above it that the others do not share."""
    texts = [[" ".join(filter(None, row)) for row in block.above] for block in blocks]
    shared = [line for lines in texts for line in set(lines)]
    titles = []
    for block, lines in zip(blocks, texts, strict=True):
        unshared = [j for j, line in enumerate(lines) if shared.count(line) == 1]
        short = [j for j in unshared if sum(map(bool, block.above[j])) == 1]
        titles.append(lines[(short or unshared)[-1]] if unshared else "")
    return titles


def _describe(blocks: list[Block], grid: Grid) -> str:
    """List the blocks by number, with their titles and last lines."""
    entries = [
        f"{number} ({shortened(title) + ', ' if title else ''}to line {grid.lines[block.rows[-1]]})"
        for number, (block, title) in enumerate(zip(blocks, _titles(blocks), strict=True), 1)
    ]
    return list_of(entries, quote=False)


def require_one_block(grid: Grid, options: ReadOptions) -> None:
    """If there are several blocks, raise an error that lists them and shows how to choose one."""
    if len(blocks := find_blocks(grid)) > 1:
        raise ValueError(
            f"the file stacks several tables: {_describe(blocks, grid)}. Choose one, such as "
            + options.where_hint({KEY: "1"})
        )


def _entry(block: Block, name: str) -> str | None:
    """Return what follows a label such as 'Series Id:' above a block."""
    for row in block.above:
        cells = [text for text in row if text]
        if len(cells) == 1:
            cells = [text.strip() for text in cells[0].split(":", 1)]
        if len(cells) == 2 and matching(cells[:1], name):
            return cells[1]
    return None


def select_block(grid: Grid, name: str, value: str) -> Grid | None:
    """Return the block with a number or title, or with a line such as 'Series Id: X' above it."""
    blocks = find_blocks(grid)
    if name.lower() == KEY:
        numbers = [str(number + 1) for number in range(len(blocks))]
        wanted = text_of(value).casefold()
        titled = [j for j, title in enumerate(_titles(blocks)) if wanted in title.casefold()]
        found, choices = matching(numbers, value) or titled, _describe(blocks, grid)
        found = found if len(found) == 1 else []
    else:
        entries = [_entry(block, name) or "" for block in blocks]
        if not any(entries):
            return None
        found, choices = matching(entries, value), list_of(entries)
    if not found:
        raise NotInTableError(f"no single table has the {name} {value!r}: it can be {choices}")
    return grid.take(np.unique(np.concatenate([blocks[j].rows for j in found])))
