"""Recognise columns of years, months and days whose names are not English, or are absent."""

import re

import numpy as np
import pandas as pd

from csamodel._typing import Array
from csamodel.io.cell_grid import Grid
from csamodel.io.cells import Cells, factorize, forward_fill, mostly
from csamodel.io.date_formats import is_year
from csamodel.io.languages import languages, words_of

_ROWS = 5000  # over ten years of days


def holds_small_integers(texts: list[str], most: int) -> bool:
    """Tell whether a column holds whole numbers up to a limit."""
    return mostly(texts, lambda text: re.fullmatch(r"\d\d?(\.0)?", text) and float(text) <= most)


def _whole_numbers(cells: Cells) -> Array:
    codes, texts = factorize(cells[:_ROWS])
    whole = [float(x) if re.fullmatch(r"\d{1,4}(\.0)?", x) else np.nan for x in texts]
    return np.array(whole)[codes]


def holds_repeated_years(body: Grid, column: int) -> bool:
    """Tell whether a column holds a run of years with several rows each, and not prices."""
    if not mostly(body.samples[column], is_year):
        return False
    years = _whole_numbers(forward_fill(body.cells[:_ROWS, column]))
    years = years[~np.isnan(years)]
    found = np.unique(years)
    return 0 < len(found) < len(years) and bool(np.ptp(found) < 1.5 * len(found))


def english_names(names: list[str], year: int, columns: list[int]) -> list[str]:
    """Translate some column names, from a language in which the name of `year` means year."""
    words = {j: "".join(words_of(names[j])) for j in (year, *columns)}
    fitting = [x.units for x in languages().values() if x.units.get(words[year]) == "year"]
    units = max(fitting, key=lambda x: sum(word in x for word in words.values()), default={})
    return [units.get(words.get(j, ""), name) for j, name in enumerate(names)]


def _step_by_one(counts: Array) -> bool:
    steps = np.diff(counts[~np.isnan(counts)])
    steps = np.abs(steps[steps != 0])
    return len(steps) > 2 and bool(np.mean(steps == 1) > 0.7)  # business days skip one step in five


def find_by_order(body: Grid, year: int, columns: list[int]) -> dict[int, str]:
    """Return the columns that run through the months and days, or quarters, as the years pass."""
    years = _whole_numbers(forward_fill(body.cells[:_ROWS, year]))
    numbers = {j: _whole_numbers(body.cells[:, j]) for j in columns}
    largest = {j: np.nanmax(x, initial=0) for j, x in numbers.items()}
    for part, days in ((j, k) for j in columns for k in columns if largest[j] <= 12 < largest[k]):
        fields = {"year": years, "month": numbers[part], "day": numbers[days]}
        dates = pd.to_datetime(pd.DataFrame(fields), errors="coerce")
        if dates.notna().mean() > 0.9 and _are_days(dates):
            return {part: "month", days: "day"}
    for count, name in (12, "month"), (4, "quarter"):
        for part in columns:
            if largest[part] == count and _step_by_one(count * years + numbers[part]):
                return {part: name}
    return {}


def _are_days(dates: pd.Series) -> bool:
    """Tell whether dates run from day to day, or from week to week."""
    days = (dates - dates.min()).dt.days.to_numpy(dtype=float)
    return _step_by_one(days) or _step_by_one(days / 7)


def find_other_years(body: Grid, month: int, columns: list[int]) -> int | None:
    """Return a column of years such as 15 or 2558, which steps by one as `month` passes twelve."""
    months = _whole_numbers(body.cells[:, month])
    for column in columns if np.nanmax(months, initial=0) == 12 else ():
        years = _whole_numbers(body.cells[:, column])
        steps = np.abs(np.diff(12 * years + months))
        if np.nanmax(years, initial=0) > 12 and np.mean(steps == 1) > 0.95 and np.ptp(years) > 0:
            return column
    return None
