"""Split a large text file quickly with pandas, skipping the lines that `where` rules out."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from csamodel._typing import Mask
from csamodel.io import stacked_tables
from csamodel.io.cell_grid import Grid, check_size
from csamodel.io.cells import Cells, Positions, factorize, matching, mostly, text_mask, text_of
from csamodel.io.options import ReadOptions

_CHUNK = 1 << 18  # small enough for the processor's cache
_LOWER = np.uint8(32)  # the bit that makes an ASCII letter lower case
_IN_A_WORD = np.array([code < 128 and chr(code).isalnum() for code in range(256)])

_TIME = re.compile(r"\d:\d\d")
_DECIMAL = re.compile(r"-?\d*\.\d+([eE][-+]?\d+)?")


def _chunks(content: bytes) -> Iterator[tuple[int, NDArray[np.uint8]]]:
    array = np.frombuffer(content, np.uint8)
    return ((start, array[start : start + _CHUNK]) for start in range(0, len(array) + 1, _CHUNK))


def count_character(content: bytes, character: str) -> int:
    """Count an ASCII character, several times faster than `bytes.count`."""
    return sum(int(np.count_nonzero(chunk == ord(character))) for _, chunk in _chunks(content))


def _character_positions(content: bytes, character: str) -> Positions:
    """Return where an ASCII character is."""
    code = ord(character)
    return np.concatenate([np.flatnonzero(x == code) + start for start, x in _chunks(content)])


def _word_positions(content: bytes, word: str) -> Positions:
    """Return where a whole word occurs, ignoring case. The content must end in a newline."""
    array = np.frombuffer(content, np.uint8)
    letters = np.frombuffer(word.encode(errors="replace"), np.uint8) | _LOWER
    order = np.argsort(np.bincount(array[::1009] | _LOWER, minlength=256)[letters])
    found = []
    for start, chunk in _chunks(content):
        starts = np.flatnonzero(chunk | _LOWER == letters[order[0]]) + (start - order[0])
        starts = starts[(starts >= 0) & (starts + len(letters) < len(array))]
        for place in order[1:] if len(starts) else ():
            starts = starts[array[starts + place] | _LOWER == letters[place]]
        found.append(starts)
    starts = np.concatenate(found)
    return starts[~_IN_A_WORD[array[starts - 1]] & ~_IN_A_WORD[array[starts + len(letters)]]]


def _has_decimal_points(texts: list[str], delimiter: str) -> bool:
    """Tell whether a column surely holds decimals, which pandas may convert as it reads."""
    texts = [text for text in texts if text]
    sure = r"-?\d{1,3}\.\d+" if delimiter == "," else r"-?\d*\.(\d\d?|\d{4,})"
    plain = mostly(texts, _DECIMAL.fullmatch)
    return plain and any(re.fullmatch(sure, text) or "e" in text for text in texts)


def _read_csv(rest: bytes, count: int, delimiter: str, sample: Cells) -> pd.DataFrame | None:
    """Split `count` lines with pandas. Return None if a row is too long or spans lines."""
    columns = dict(enumerate(sample.T.tolist()))
    decimals = [j for j, texts in columns.items() if _has_decimal_points(texts, delimiter)]
    # Times cannot be mistaken for numbers, and pandas reads them far faster without a dtype.
    times = [j for j, texts in columns.items() if all(map(_TIME.search, texts))]
    check_size(count, count * len(columns))
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", pd.errors.ParserWarning)  # a row would be cut short
            warnings.simplefilter("ignore", pd.errors.DtypeWarning)  # text among the decimals
            body = pd.read_csv(
                io.BytesIO(rest),
                sep=delimiter,
                names=list(columns),
                index_col=False,
                dtype={j: object for j in columns if j not in decimals + times},
                keep_default_na=False,
                na_values={j: [""] for j in decimals},
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (ValueError, pd.errors.ParserWarning):
        return None
    return body if len(body) == count else None  # fewer rows: a cell spans lines


def _key_columns(head: Cells, options: ReadOptions) -> dict[int, tuple[str, str]]:
    """Return the entries of `where` by column, if rows that lack them can safely be dropped."""
    if stacked_tables.KEY in map(str.lower, options.where):
        return {}
    texts = [text_of(cell) for cell in head[:30].ravel()]
    found = {}
    for name, value in options.where.items():
        places = matching(texts, name)
        if len({place % head.shape[1] for place in places}) == 1 and value:
            column = places[0] % head.shape[1]
            # Labels that are written only once are needed by the rows after them.
            if not (head[-100:, : column + 1] == "").any():
                found[column] = texts[places[0]], value
    return found


def _wanted_lines(rest: bytes, keys: Iterable[tuple[str, str]]) -> tuple[bytes, Positions] | None:
    """Return the lines that hold every value or repeat the header; None if a cell spans lines."""
    ends = _character_positions(rest, "\n") + 1
    if b'"' in rest and (np.searchsorted(_character_positions(rest, '"'), ends) % 2).any():
        return None

    def lines_with(word: str) -> Mask:
        found = np.zeros(len(ends), dtype=bool)
        found[np.searchsorted(ends, _word_positions(rest, word), "right")] = True
        return found

    names, values = zip(*keys, strict=True)
    kept = np.logical_and.reduce([lines_with(value) for value in values]) | lines_with(names[0])
    edges = np.append(0, ends)[np.flatnonzero(np.diff(kept, prepend=False, append=False))]
    runs = zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)
    return b"".join([rest[start:end] for start, end in runs]), np.flatnonzero(kept)


def _matches(cells: Cells, value: str) -> Mask:
    """Return the cells that match. A value beyond ASCII must match exactly.

    The search of the bytes ignores case only in ASCII, so it may have dropped a better match.
    """
    codes, texts = factorize(cells)
    found = [j for j in matching(texts, value) if value.isascii() or texts[j] == value]
    return np.isin(codes, found)


def _read_matching_rows(
    rest: bytes, head: Cells, delimiter: str, options: ReadOptions
) -> tuple[pd.DataFrame, Positions] | None:
    """Split only the lines that `where` can match. Return None if all must be split."""
    keys = _key_columns(head, options)
    wanted = _wanted_lines(rest, keys.values()) if keys else None
    if wanted is None:
        return None
    body = _read_csv(wanted[0], len(wanted[1]), delimiter, head[-100:])
    if body is None:
        return None
    found = [
        _matches(np.concatenate((head[:, column], body[column].to_numpy(object))), value)
        for column, (_, value) in keys.items()
    ]
    return (body, wanted[1]) if np.logical_and.reduce(found).any() else None


def large_grid(
    head: dict[int, list[str]], rest: bytes, lines: range, delimiter: str, options: ReadOptions
) -> Grid | None:
    """Join the rows of `head` to the UTF-8 lines of `rest`. Return None if pandas fails."""
    head = {line: row for line, row in head.items() if any(row)}
    if not head:
        return None
    width = max(map(len, head.values()))
    top = np.array([row + [""] * (width - len(row)) for row in head.values()], dtype=object)
    narrowed = _read_matching_rows(rest, top, delimiter, options)
    body = narrowed[0] if narrowed else _read_csv(rest, len(lines), delimiter, top[-100:])
    rows = narrowed[1] if narrowed else np.arange(len(lines))
    if body is None:
        return None
    cells = np.empty((len(top) + len(rows), width), dtype=object, order="F")
    cells[: len(top)] = top
    for column in range(width):
        cells[len(top) :, column] = body[column].to_numpy()
    grid = Grid(cells, np.concatenate((list(head), rows + lines.start)), np.arange(width) + 1)
    grid = replace(grid, fields={line: len(row) for line, row in head.items()})
    blank = np.arange(len(rows))
    for column in body.select_dtypes(float):
        blank = blank[np.isnan(body[column].to_numpy()[blank])]
    blank += len(top)
    for cell_column in cells.T:
        blank = blank[~text_mask(cell_column[blank], bool)]
    return grid.take(np.delete(np.arange(grid.height), blank)) if len(blank) else grid
