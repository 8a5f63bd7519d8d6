"""Normalise the text of cells, test columns of them, and match names."""

import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from csamodel._typing import Mask

Cell = str | float
Cells = NDArray[np.object_]
Positions = NDArray[np.intp]

# All but raised, lowered and circled digits and fractions, which NFKC would make plain digits.
_ORDINARY = re.compile("[^\xb2\xb3\xb9\xbc-\xbe\u2070-\u209c\u2150-\u215f\u2460-\u249b]+")
_FOLDED = str.maketrans(
    dict.fromkeys("\u2010\u2012\u2013\u2014\u2015\u2212", "-")
    | dict.fromkeys("\u200b\u200e\u200f\u2060\ufeff\xad", "")
)
_CODE_AND_LABEL = re.compile(
    r"([^: ]+): ?(.+)|(.+?) ?[(\[]([^()]+)[)\]]|(.+?)(?: \d\d?\)?)+|.+ ([A-Z][A-Z\d]{5,})"
    r"|(.+?) ?[\xb2\xb3\xb9\u2070-\u207e]+\)?"
)
_LONGEST_NAME = 1000  # longer than any label; it bounds the pattern's backtracking


class Percentage(float):
    """A workbook's number that is displayed times 100, with a percent sign."""


def text_of(cell: Cell) -> str:
    """Write a cell with its spaces, dashes and accents normalised."""
    if not isinstance(cell, str):
        return "" if cell != cell else repr(float(cell)).removesuffix(".0")
    if not cell.isascii():
        cell = cell.encode(errors="surrogateescape").decode(errors="replace")  # from a C locale
        cell = _ORDINARY.sub(lambda run: unicodedata.normalize("NFKC", run[0]), cell)
        cell = cell.translate(_FOLDED)
    return " ".join(cell.split())


def as_cells(entries: Iterable[object]) -> Cells:
    """Return an array of objects. `np.array` would turn strings into fixed-width text."""
    return np.fromiter(entries, dtype=object)


def _are_normalised(cells: Cells) -> bool:
    """Check, without a loop over the cells, that `text_of` would change none of them."""
    if pd.api.types.infer_dtype(cells, skipna=False) != "string":
        return False
    joined = f"|{'|'.join(cells.tolist())}|"
    untidy = ("  ", " |", "| ")
    return joined.isascii() and joined.isprintable() and not any(x in joined for x in untidy)


def factorize(cells: Cells) -> tuple[Positions, list[str]]:
    """Return a code for each cell and the normalised text of each code, as `pd.factorize` does."""
    codes, found = pd.factorize(cells)
    if codes.min(initial=0) >= 0 and _are_normalised(found):
        return codes, found.tolist()
    texts = [text_of(cell) for cell in found.tolist()]
    if len(codes) and codes.min() < 0:  # NaN, whose code -1 then leads to the last text
        texts.append("")
    merged, unique = pd.factorize(as_cells(texts))
    return merged[codes], unique.tolist()


def texts_of(cells: Cells) -> Cells:
    """Write every cell as `text_of` does."""
    codes, texts = factorize(cells)
    return as_cells(texts)[codes]


def text_mask(cells: Cells, test: Callable[[str], object]) -> Mask:
    """Return which cells pass a test of their text. Each distinct text is tested once."""
    codes, texts = factorize(cells)
    return np.array([bool(test(text)) for text in texts], dtype=bool)[codes]


def mostly(texts: Sequence[str], test: Callable[[str], object]) -> bool:
    """Tell whether more than half of the texts pass a test."""
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)


def forward_fill(cells: Cells) -> Cells:
    """Repeat each label over the blank cells after it, as for merged cells."""
    positions = np.where(text_mask(cells, bool), np.arange(len(cells)), 0)
    return cells[np.maximum.accumulate(positions)]


def _folded(text: str) -> str:
    return unicodedata.normalize("NFKC", text).casefold().rstrip(": ")


def _parts(text: str) -> list[str]:
    """Split 'US: United States', 'HICP (ICP.M.U2)' and 'Food 5' into code, label or footnote."""
    pieces = _CODE_AND_LABEL.fullmatch(text[:_LONGEST_NAME])
    parts = pieces.groups() if pieces else [text.strip("%<>")]
    return [_folded(part) for part in parts if part]


def matching(texts: Sequence[str], name: str) -> list[int]:
    """Return where a name occurs: as typed, else in any case, else as a code or its label."""
    name = text_of(name)
    folded = _folded(name)
    tests: list[Callable[[str], bool]] = [
        lambda text: text == name,
        lambda text: _folded(text) == folded,
        lambda text: folded in _parts(text),
    ]
    for test in tests:
        if found := [position for position, text in enumerate(texts) if test(text)]:
            return found
    return []
