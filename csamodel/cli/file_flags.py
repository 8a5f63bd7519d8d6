"""The flags that choose the input, and the description of what was read."""

import argparse
import dataclasses
import re
from collections.abc import Mapping
from typing import Any

import pandas as pd

from csamodel import datasets
from csamodel.cli.remarks import as_flags
from csamodel.data.observations import UNPUBLISHED, empty_rows_remark, prepare
from csamodel.data.ranges import range_variance
from csamodel.io.options import ReadOptions
from csamodel.io.series import read_file

_FLAGS = [field.name for field in dataclasses.fields(ReadOptions) if field.name != "hint"]


def _key_and_value(text: str) -> tuple[str, str]:
    key, equals, value = text.partition("=")
    if not (key and equals):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form KEY=VALUE")
    return key, value


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add FILE and the flags that say how to read it."""
    parser.add_argument(
        "file",
        nargs="?",
        metavar="FILE",
        help="text, a workbook, Stata or Parquet, also zipped; US inflation if left out",
    )
    add = parser.add_argument_group("for files with several series or readings").add_argument
    add("--column", help="name or number of the column to model")
    add(
        "--range",
        nargs=2,
        metavar=("HIGH", "LOW"),
        help="in place of --column, model the daily variance that these two columns of prices "
        "imply; use it with --transform log",
    )
    add(
        "--where",
        type=_key_and_value,
        action="append",
        metavar="KEY=VALUE",
        help="keep the rows with this value in a key column; may be repeated",
    )
    add("--date-column", help="name or number of the column of dates, or 'none'")
    add("--date-format", help="such as %%d/%%m/%%Y, or stata or excel for serial dates")
    add("--decimal", choices=(".", ","), metavar="MARK", help="the decimal mark, . or ,")
    add("--dash", choices=("missing", "zero"), help="what a lone dash means (default: missing)")
    add("--encoding", help="such as cp1251")
    add("--sheet", help="name of the worksheet, or of the table in a zip file")
    add(
        "--errors",
        choices=("raise", "coerce"),
        help="coerce: take unreadable values for gaps and skip unreadable dates (default: raise)",
    )


def _quoted(word: str) -> str:
    """Quote in the way that both Unix and Windows shells understand, if there is one."""
    if re.fullmatch(r"[\w%+=:,./-]+", word):
        return word
    return f"'{word}'" if re.search(r'["$`!]', word) and "'" not in word else f'"{word}"'


def as_flag(name: str, value: object = None) -> str:
    """Write an argument of `read_series` as a flag."""
    flag = f"--{name.replace('_', '-')}"
    if isinstance(value, Mapping):
        return " ".join(f"{flag} {_quoted(f'{key}={entry}')}" for key, entry in value.items())
    return flag if value is None else f"{flag} {_quoted(str(value))}"


def _given(options: argparse.Namespace) -> dict[str, Any]:
    return {name: value for name in _FLAGS if (value := getattr(options, name)) is not None}


def read_options(options: argparse.Namespace) -> ReadOptions:
    """Return the options with which FILE is read."""
    where: dict[str, str] = {}
    for key, value in options.where or ():
        if where.setdefault(key, value) != value:
            raise ValueError(f"--where gives {key} two values, and one series has only one")
    given: dict[str, Any] = {**_given(options), "where": where}
    return ReadOptions(**given, hint=as_flag)


def _read_range(options: argparse.Namespace) -> tuple[pd.Series, list[str]]:
    if options.column is not None:
        raise ValueError("--range and --column each choose the series: give one of them")
    columns, remarks = [], []
    for column in options.range:
        reading = dataclasses.replace(read_options(options), column=column)
        try:
            series, log = read_file(options.file, reading)
        except ValueError as error:
            raise ValueError(f"--range {column}: {error}".replace("--column", "--range")) from error
        columns.append(series)
        remarks += log.remarks + log.warnings
    high, low = columns[0].align(columns[1])
    if high.equals(low):
        raise ValueError("--range needs a high and a low, but the two columns are the same")
    variance = pd.Series(range_variance(high, low))
    remarks.append("The series is Parkinson's variance of log returns, from the high and the low.")
    if options.transform == "log" and (count := (variance == 0.0).sum()):
        variance = variance.mask(variance == 0.0)
        remarks.append(
            f"On {count} day(s) the high equals the low. 0 has no log, so they are gaps."
        )
    return variance, list(dict.fromkeys(remarks))


def read(options: argparse.Namespace) -> tuple[pd.Series, str]:
    """Return the series, in order and with NaN for absent rows, and the text that describes it."""
    if options.file is None:
        if given := [*_given(options), *["range"] * bool(options.range)]:
            raise ValueError(f"{as_flag(given[0])} needs a FILE")
        series, remarks = datasets.us_inflation(), ["No FILE given: this is US inflation."]
    elif options.range:
        series, remarks = _read_range(options)
    else:
        series, log = read_file(options.file, read_options(options))
        remarks = log.remarks + log.warnings
    data = prepare(series, None, None, None, "none")
    lines = [f"Read {data.describe()}", *remarks]
    # The model gets absent rows as gaps, and remarks on anything else itself.
    if data.remark and not data.timeline.index.isin(series.index).all():
        lines.append(data.remark)
    is_padded = 0 < data.empty_rows <= UNPUBLISHED and options.missing == "none"
    if is_padded and not (options.predictor or options.price):
        # The model is silent on so few, but the printed forecast would skip them unnoticed.
        lines.append(as_flags(empty_rows_remark(data)))
    return pd.Series(data.y, data.timeline.index, name=data.name), "\n".join(lines)
