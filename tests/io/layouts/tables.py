"""Write a series, among others, as agencies and vendors lay out their files.

Each function takes a series of made-up numbers and returns rows of cells, which are text or
numbers, and the arguments that a user should need.
"""

import calendar
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import pandas as pd

GERMAN = "Januar Februar März April Mai Juni Juli August September Oktober November Dezember"
MONTHS = list(calendar.month_abbr)[1:]
LAYOUTS = {}


class Table(NamedTuple):
    rows: list
    arguments: Mapping = MappingProxyType({})
    delimiter: str = ","
    decimal: str = "."


def layout(freq):
    def register(write):
        LAYOUTS[write.__name__] = write, freq
        return write

    return register


def dated(series, pattern):
    return list(zip(series.index.strftime(pattern), series, strict=True))


def annual(series):
    return [
        (str(year), round(x, 2)) for year, x in series.groupby(series.index.year).mean().items()
    ]


def other(x):
    return round(x + 7.25, 2)


def by_year(series):
    table = series.groupby([series.index.year, series.index.month]).first().unstack()
    table = table.reindex(columns=range(1, 13)).astype(object)
    return [(year, [x if x == x else "" for x in row]) for year, row in table.iterrows()]


def index_of(freq, start, size):
    if freq == "B":
        return pd.bdate_range(pd.Timestamp(1990, 1, 1) + pd.Timedelta(days=9 * start), periods=size)
    first = {"M": "1985-01", "Q": "1920Q1", "Y": "1901"}[freq]
    return pd.period_range(
        pd.Period(first, freq) + start % (50 if freq == "Y" else 300), periods=size
    )
