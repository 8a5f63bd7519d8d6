"""Keep the rows that `where` asks for, or list the choices when several series remain."""

import re
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np
import pandas as pd

from csamodel._typing import Mask
from csamodel.io.cell_grid import sample_positions
from csamodel.io.cells import Cells, Positions, factorize, forward_fill, matching, mostly, text_of
from csamodel.io.date_formats import Unit
from csamodel.io.messages import NotInTableError, list_of
from csamodel.io.numbers import is_missing, is_number
from csamodel.io.options import ReadOptions

FREQUENCY = "frequency"  # `where` accepts it for any table; the form of the dates gives it
IDENTIFIER = re.compile(
    r"(?i)(^|[^a-z])(sym(bol)?|tic(ker)?|series|country|geo|location|area|region|asset|stock"
    r"|currency|variable|indicator|item|name|id|key|code|isin|cusip|ric|permno|gvkey|vector|iso\d?"
    r"|firm|company|instrument|security|commodity|product|pair|fund|entity|city|station|sector"
    r"|industry|subject|measure)($|[^a-z])"
)
SPLICE_NAME = re.compile(
    r"(?i)source|method|base|vintage|regime|contract|year|season|quarter|month|week|day|time|period"
)
_FREQUENCY_NAME = re.compile(r"(?i)freq|periodicity")
_FLAG_NAME = re.compile(r"(?i)flag|status|note|comment|remark|obs.conf|^codes$|_q$|quality")


@dataclass(frozen=True)
class Key:
    """A column, or a header row, whose entries may tell series apart."""

    name: str
    cells: Cells

    def take(self, rows: Mask | Positions | slice) -> "Key":
        """Return the entries of some rows."""
        return replace(self, cells=self.cells[rows])

    @property
    def is_flag(self) -> bool:
        """Whether it is named like a remark on single observations."""
        return bool(_FLAG_NAME.search(self.name))

    @property
    def is_frequency(self) -> bool:
        """Whether it is named like the frequency of the dates."""
        return bool(_FREQUENCY_NAME.search(self.name))

    @property
    def is_label(self) -> bool:
        """Whether it holds words or a few repeated integers, as opposed to measurements."""
        texts = [text_of(cell) for cell in self.cells[sample_positions(len(self.cells), 200)]]
        texts = [text for text in texts if not is_missing(text)]
        if not mostly(texts, is_number):
            return True
        return all(map(str.isdigit, texts)) and 2 * pd.unique(self.cells).size <= len(self.cells)


def names_an_identifier(name: str) -> bool:
    """Tell whether a column is named like Country or Symbol, and not like Month name."""
    return bool(IDENTIFIER.search(name)) and not SPLICE_NAME.search(name)


def _entries(key: Key) -> tuple[Positions, list[str]]:
    """Return codes and texts. A label written only on the first of its rows stands for them all."""
    codes, texts = factorize(key.cells)
    if "" in texts and texts[codes[0]] and not key.is_flag:
        labelled = codes[codes != texts.index("")]
        if 2 * len(labelled) < len(codes) and np.diff(labelled).all():
            return factorize(forward_fill(key.cells))
    return codes, texts


def select(keys: Sequence[Key], size: int, where: Mapping[str, str]) -> tuple[Positions, set[str]]:
    """Return the rows that match, and which names of `where` were those of keys."""
    rows, used = np.arange(size), set()
    for name, value in where.items():
        named = [keys[position] for position in matching([key.name for key in keys], name)]
        if not named:
            continue
        used.add(name)
        for key in named:  # a code and its label may differ only in the case of their names
            codes, texts = _entries(key)
            present = np.unique(codes[rows])
            choices = [texts[code] for code in present]
            wanted = matching(choices, value)
            if not wanted and key.is_frequency and value.upper() in Unit.__members__:
                wanted = matching(choices, value[0])  # M for monthly
            if wanted:
                rows = rows[np.isin(codes[rows], present[wanted])]
                break
        else:
            choices = [text for text in choices if text and text != key.name]
            close = [text for text in choices if value.casefold() in text.casefold()]
            others = [text for text in choices if value.casefold() not in text.casefold()]
            scope = " in the rows chosen" if len(used) > 1 else ""
            raise NotInTableError(
                f"{key.name} is never {value!r}{scope}: it can be {list_of(close + others)}"
            )
    return rows, used


def refuse_unknown(names: Sequence[str], used: Collection[str], options: ReadOptions) -> None:
    """Refuse a name in `where` that no key has."""
    for name in options.where:
        if name not in used and name.lower() != FREQUENCY:
            raise NotInTableError(
                f"there is no key {name!r} for {options.hint('where')}: the file has "
                + (list_of(names) or "none")
            )


def distinguishing(keys: Sequence[Key], groups: np.ndarray) -> list[Key]:
    """Return the keys, from the left, that are needed to tell apart the rows of each group."""
    codes, found = pd.factorize(groups)
    count, needed = len(found), []
    for key in keys:
        if count == len(codes):
            break
        entries, texts = _entries(key)
        finer, found = pd.factorize(codes * len(texts) + entries)
        if len(found) > count:
            codes, count = finer, len(found)
            needed.append(key)
    return needed


def refuse_several(keys: Sequence[Key], options: ReadOptions, column: str = "") -> NoReturn:
    """List the values of the keys that tell the series apart, and show how to choose one."""
    choices = [f"{key.name} can be {list_of(_entries(key)[1])}" for key in keys]
    example = {key.name: text_of(key.cells[0]) for key in keys}
    values = f" The values are in {column!r}." if column and options.column is None else ""
    raise ValueError(
        f"the file holds several series: {'; '.join(choices)}.{values} Choose one, such as "
        + options.where_hint(example)
    )
