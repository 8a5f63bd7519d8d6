"""Find where a table's header ends, which row names the columns, and which column a name means."""

import re
from collections import Counter
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from csamodel.io.cell_grid import TOP_ROWS, Grid
from csamodel.io.cells import as_cells, forward_fill, matching, mostly, text_mask
from csamodel.io.date_formats import is_date, is_malformed_date, is_subperiod, is_text_date
from csamodel.io.keys import Key
from csamodel.io.messages import NotInTableError, list_of
from csamodel.io.numbers import is_missing, is_name, is_number, is_value
from csamodel.io.options import ReadOptions

DATE_NAME = re.compile(
    r"(?i)<?((observation|obs|time|ref|reference|trade|trading|open|cal|sas|data|[dwmqy]).?)?"
    r"(date|datum|time|period[eo]?|période|year|month|quarter|qtr|day|week|dt|yq|ym)"
    r"(.?time|stamp)?>?(:.*)?|jahr|zeit|monat|quartal|année|annee|año|ano|fecha|yyyy\w*|caldt"
    r"|daten|時間軸.*|時点|年月日?|日付|日期|时间"
)
COLUMN_NUMBER = re.compile(r"(?i)\bcolumn (\d+)\)?$")  # how messages list a column by its place
_ID_STUB = re.compile(r"(?i)(series.?(id|code)|cdid|mnemonic|sourcekey|code):?")
_ABOUT_STUB = re.compile(
    r"(?i).*\b(units?|unité|einheit|dimension|multiplier|currency|source|release|update|notes?"
    r"|frequency|transform|factors|ticker)\b.*"
)
_UNIT = re.compile(r"(?i)\(.*\)|\[.*\]|.*\d ?= ?100\)?|(in )?\(?(%|per ?cent|prozent)\)?")


class Header:
    """The rows above the first observation. `stubs` are the columns left of the values."""

    def __init__(self, above: Grid, stubs: Sequence[int], numeric: Sequence[int]) -> None:
        self.rows = [above.row(position) for position in range(above.height)]
        self.numbers = above.numbers.tolist()
        self._stubs = list(stubs)
        self._values = [column for column in numeric if column not in stubs]
        ranked = sorted(range(above.height), key=self._rank, reverse=True)
        self._ranked = [self.rows[position] for position in ranked]
        self.names = list(self._ranked[0]) if ranked else [""] * above.width
        self.line = int(above.lines[ranked[0]]) if ranked else None
        for column in self._stubs:  # the name of the dates may be on a row of its own
            named = [row[column] for row in self.rows if DATE_NAME.fullmatch(row[column])]
            if named and not DATE_NAME.fullmatch(self.names[column]):
                self.names[column] = named[-1]

    def _stub(self, row: list[str]) -> str:
        return next((row[column] for column in self._stubs if row[column]), "")

    def _rank(self, position: int) -> tuple[int, ...]:
        """Score a row as the row of names. Distinct words beat numbers, dates and units."""
        row = self.rows[position]
        stub = self._stub(row)
        texts = [row[column] for column in self._values if row[column]]
        announced = bool(texts and (DATE_NAME.fullmatch(stub) or _ID_STUB.fullmatch(stub)))
        figures = mostly(texts, lambda text: is_number(text) or is_date(text))
        about = _ABOUT_STUB.fullmatch(stub) or mostly(texts, _UNIT.fullmatch)
        return (
            bool(texts) or not self._values,
            announced and 2 * len(texts) > len(self._values),
            not figures,
            not about,
            len(set(texts)),
            sum(map(bool, row)),
            position,
        )

    def label(self, column: int) -> str:
        """Return a column's name, which may be on another row than most, or else its number."""
        others = [row[column] for row in self._ranked if column and column in self._values]
        names = [self.names[column], *(text for text in others if not is_number(text))]
        return next(filter(None, names), f"column {self.numbers[column]}")

    def identifier(self, column: int) -> str:
        """Return what to type for a column: a name that no other has, or else its number."""
        for row in self._ranked:
            if row[column] and not is_number(row[column]) and self.find(row[column])[0] == [column]:
                return row[column]
        return str(self.numbers[column])

    @cached_property
    def _listed(self) -> list[str]:
        """Each column's name in messages, with its number if another has the same name."""
        labels = [self.label(column) for column in range(len(self.names))]
        counts = Counter(labels)
        return [
            f"{label} (column {number})" if counts[label] > 1 else label
            for label, number in zip(labels, self.numbers, strict=True)
        ]

    def describe(self, columns: Sequence[int]) -> str:
        """List columns by names that `find` accepts."""
        return list_of([self._listed[column] for column in columns])

    def key_rows(self) -> list[Key]:
        """Return the rows that have a name of their own, such as Ticker, as keys of the columns."""
        return [
            Key(self._stub(row), forward_fill(as_cells(row)))
            for row in self.rows
            if self._stub(row) and any(row[column] for column in self._values)
        ]

    def find(self, name: str) -> tuple[list[int], str]:
        """Look up a column number, or a name in any header row. Return the columns and name."""
        if name.isdigit() and name not in self.names and name[0] != "0":
            if int(name) in self.numbers:
                column = self.numbers.index(int(name))
                return [column], self.label(column)
            if int(name) < 1000:  # longer ones are the codes of series
                return [], ""
        listed = self._listed.index(name) if name in self._listed else None
        if listed is not None and (listed in self._values or COLUMN_NUMBER.search(name)):
            return [listed], self.label(listed)
        stacked = [" ".join(filter(None, parts)) for parts in zip(*self.rows[-3:], strict=True)]
        texts = [text for row in (self.names, *self._ranked, stacked) for text in row]
        places = [divmod(place, len(self.names)) for place in matching(texts, name)]
        if not places:
            numbered = COLUMN_NUMBER.match(name)
            return self.find(numbered[1]) if numbered else ([], "")
        # Prefer a name above numbers to a title in the first column.
        places = [place for place in places if place[1] in self._values] or places
        row = places[0][0]
        columns = [column for other, column in places if other == row]
        return columns, texts[row * len(self.names) + columns[0]]

    def require(self, name: str, argument: str, options: ReadOptions) -> tuple[list[int], str]:
        """Return what `find` does, or raise an error that lists the columns."""
        columns, found = self.find(name)
        if not columns:
            every = range(len(self.names))
            close = [j for j in every if any(name.lower() in row[j].lower() for row in self.rows)]
            raise NotInTableError(
                f"there is no column {name!r} for {options.hint(argument)}: the file has "
                + self.describe(close + sorted(set(every) - set(close)))
            )
        return columns, found


def first_data_row(
    grid: Grid, leading: int | None, numeric: list[int], options: ReadOptions
) -> int:
    """Return the row at which the data begin, even if that row has a fault."""
    key = numeric[0] if leading is None else leading
    others = [column for column in numeric if column != key]

    def is_key(text: str) -> bool:
        if leading is None:
            return is_number(text)
        figure = bool(re.fullmatch(r"\d{4,}([.,]\d+)?", text))
        return figure or is_text_date(text, options) or is_subperiod(text)

    def is_data(row: list[str], top: bool) -> bool:
        values = [row[column] for column in others]
        if is_key(row[key]) or (leading is None and is_missing(row[key])):
            blank = not row[key] and (top or not any(map(is_number, values))) and grid.width > 1
            named = leading is None and (is_name(row[key]) or blank)
            return not named and all(map(is_value, values))
        if leading is None or (top and not row[key]):  # pandas calls a nameless series 0
            return False
        return (
            is_malformed_date(row[key])
            and any(map(is_number, values))
            and all(map(is_value, values))
        )

    # Look for two consecutive data rows, since a title can hold a date or a number too.
    for extent in TOP_ROWS, grid.height:
        marks = text_mask(grid.cells[:extent, key], is_key)
        pairs = marks & np.append(marks[1:], extent >= grid.height)
        if pairs.any():
            break
    first = int((pairs if pairs.any() else marks).argmax())
    while first and is_data(grid.row(first - 1), first == 1):
        first -= 1
    row = grid.row(first)
    # A header can have a year or a number over the dates, but only words over the values.
    words = [row[j] for j in others if not is_value(row[j])]
    is_header = words and len(words) == len(others) and not re.search(r"^\W*\d", words[0])
    return first + 1 if is_header and is_number(row[key]) and grid.height > first + 2 else first
