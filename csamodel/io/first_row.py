"""Find the row at which a table's data begin."""

import re

import numpy as np

from csamodel.io.cells import passing
from csamodel.io.date_columns import is_written_date
from csamodel.io.grid import TOP_ROWS, Grid
from csamodel.io.numbers import is_missing, is_name, is_number
from csamodel.io.request import Request
from csamodel.io.written import is_part, part_of_year


def is_broken_date(text: str) -> bool:
    """Tell a date with a fault from a label such as 'Average 2010-2019'."""
    if not text or is_missing(text):
        return True
    words = re.findall(r"[^\W\d]{4,}", text)
    return bool(re.search(r"\d", text)) and all(map(part_of_year, words)) and text[-1] != ":"


def first_observation(grid: Grid, leading: int | None, numeric: list[int], request: Request) -> int:
    """Return the row at which the data begin, even if that row has a fault."""
    key = numeric[0] if leading is None else leading
    others = [column for column in numeric if column != key]

    def is_key(text: str) -> bool:
        if leading is None:
            return is_number(text)
        figure = bool(re.fullmatch(r"\d{4,}([.,]\d+)?", text))
        return figure or is_written_date(text, request) or is_part(text)

    def is_data(row: list[str], top: bool) -> bool:
        values = [row[column] for column in others]
        if is_key(row[key]) or (leading is None and is_missing(row[key])):
            blank = not row[key] and (top or not any(map(is_number, values))) and grid.width > 1
            named = leading is None and (is_name(row[key]) or blank)
            return not named and all(is_number(text) or is_missing(text) for text in values)
        if leading is None or (top and not row[key]):  # pandas calls a nameless series 0
            return False
        return is_broken_date(row[key]) and any(map(is_number, values)) and not is_title(values)

    def is_title(values: list[str]) -> bool:
        return any(not (is_number(text) or is_missing(text)) for text in values)

    # Two in a row, since a title can hold a date or a number too.
    for extent in TOP_ROWS, grid.height:
        marks = passing(grid.cells[:extent, key], is_key)
        pairs = marks & np.append(marks[1:], extent >= grid.height)
        if pairs.any():
            break
    first = int((pairs if pairs.any() else marks).argmax())
    while first and is_data(grid.row(first - 1), first == 1):
        first -= 1
    row = grid.row(first)
    # A header can have a year or a number over the dates, but only words over the values.
    words = [row[j] for j in others if not (is_number(row[j]) or is_missing(row[j]))]
    is_header = words and len(words) == len(others) and not re.search(r"^\W*\d", words[0])
    return first + 1 if is_header and is_number(row[key]) and grid.height > first + 2 else first
