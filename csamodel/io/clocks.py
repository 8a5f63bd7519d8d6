"""Split a long column of times into its few distinct days and their clocks, a byte at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from csamodel._typing import Array
from csamodel.io import written
from csamodel.io.cells import Cells, Positions, as_cells, mostly, text_of
from csamodel.io.grid import spread

Letters = NDArray[np.uint8]  # one row of ASCII for each cell, padded with zeros

_MANY = 2000
_WORD = 8  # bytes that are compared as one integer


@dataclass(frozen=True)
class Clocks:
    """The distinct days, and for each cell its day, its seconds (NaN if unread) and its offset."""

    days: Cells
    codes: Positions
    seconds: Array
    offsets: Array


def _distinct(letters: Letters) -> tuple[Positions, list[str]]:
    """Return a code for each row and the text of each code. Equal rows are mostly neighbours."""
    padded = np.zeros((len(letters), (letters.shape[1] // _WORD + 1) * _WORD), np.uint8)
    padded[:, : letters.shape[1]] = letters
    changes = np.arange(len(letters)) == 0
    for words in padded.view(np.uint64).T:
        changes[1:] |= words[1:] != words[:-1]
    starts = np.flatnonzero(changes)
    codes, found = pd.factorize(padded[starts].view(f"S{padded.shape[1]}").ravel().astype(object))
    return np.repeat(codes, np.diff(starts, append=len(letters))), [x.decode() for x in found]


def _times(letters: Letters) -> tuple[Array, Array]:
    """Return the seconds and the offsets of rows such as ' 09:30:15-05:00' or 'T9:30 PM'."""
    colon = bytes(letters[0]).index(b":")
    digits = [letters[:, j] - np.uint8(ord("0")) for j in (colon - 1, colon + 1, colon + 2)]
    tens = letters[:, 1] - np.uint8(ord("0")) if colon == 3 else np.uint8(0)
    hours, minutes = 10 * tens + digits[0], 10 * digits[1] + digits[2]
    valid = (np.maximum.reduce(digits) <= 9) & (tens <= 2) & (hours <= 24) & (digits[1] <= 5)
    codes, endings = _distinct(letters[:, colon + 3 :])
    ones = [written.parse(f"2000-01-01 1:00{text_of('.' + ending)[1:]}") for ending in endings]
    added = np.array([one.seconds - 3600 if one else np.nan for one in ones])
    offsets = np.array([one.offset if one else np.nan for one in ones])
    if (halves := np.array(["AM" in x.upper() or "PM" in x.upper() for x in endings])).any():
        hours = np.where(halves[codes], hours % 12, hours)
    return np.where(valid, 3600.0 * hours + 60.0 * minutes + added[codes], np.nan), offsets[codes]


def _letters(cells: Cells) -> Letters | None:
    """Return the bytes of the cells, if they are many, and mostly times in ASCII."""
    texts = [text_of(cell) for cell in cells[spread(len(cells), 50)]]
    if len(cells) < _MANY or not mostly(texts, lambda text: ":" in text and written.parse(text)):
        return None
    width = max(map(len, texts)) + 4
    try:
        letters = cells.astype(f"S{width}").view(np.uint8).reshape(-1, width)
    except UnicodeEncodeError:
        return None
    cut = letters[:, -1] > 0
    if any(written.parse(text_of(cell)) for cell in cells[cut]):
        return None
    letters[cut] = 0
    return letters


def split_clocks(cells: Cells) -> Clocks | None:
    """Return the days and clocks, or None if the column is better read cell by cell."""
    letters = _letters(cells)
    if letters is None:
        return None
    count, width = letters.shape
    colons = (letters == ord(":")).argmax(axis=1)
    rows = np.arange(count)
    one_digit = letters[rows, colons - 2] - np.uint8(ord("0")) > 9
    cuts = colons - 3 + one_digit
    marks = letters[rows, cuts]
    timed = (cuts > 0) & (colons < width - 3) & ((marks == ord(" ")) | (marks == ord("T")))
    shapes = np.where(timed, 2 * cuts + one_digit, 2 * width)

    days: list[str] = []
    codes, seconds, offsets = np.empty(count, np.intp), np.zeros(count), np.full(count, np.nan)
    present = np.flatnonzero(np.bincount(shapes))
    for shape in present:
        alike = shapes == shape if len(present) > 1 else slice(None)
        part, cut = letters[alike], shape // 2
        day_codes, texts = _distinct(part[:, :cut])
        codes[alike] = day_codes + len(days)
        days += texts
        if cut < width:
            seconds[alike], offsets[alike] = _times(part[:, cut:])
    return Clocks(as_cells(days), codes, seconds, offsets)
