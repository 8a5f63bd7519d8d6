"""The flags that choose predictors and prices, their leads and the rivals that share them."""

import argparse
import dataclasses
import os
import re
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from csamodel import _files
from csamodel.cli import file_flags
from csamodel.data.labels import is_dated, is_years
from csamodel.data.observations import prepare
from csamodel.data.values import show
from csamodel.evaluation.direct_har import DirectHAR
from csamodel.io.options import ReadOptions
from csamodel.io.series import read_file


class Source(NamedTuple):
    """Where one --predictor or --price is found. Without a file, it is in FILE."""

    text: str
    file: str | None
    column: str | None
    where: dict[str, str]
    log: bool


class Chosen(NamedTuple):
    """The predictors, the prices and their leads, by name, and the text that describes them."""

    predictors: dict[str, pd.Series]
    prices: dict[str, pd.Series]
    lead: dict[str, int]
    account: str


def parse_source(text: str) -> Source:
    """Read the text that names a column, a file or both."""
    parts = text.removeprefix("log:").split(":")
    # A path may hold colons, as after a drive letter, so the file is the longest that exists.
    paths = [":".join(parts[:count]) for count in range(len(parts), 0, -1)]
    file = next((path for path in paths if os.path.isfile(os.path.expanduser(path))), None)
    parts, where = parts[file.count(":") + 1 :] if file else parts, {}
    while len(parts) > (0 if file else 1) and (pair := re.fullmatch("([^=]+)=(.*)", parts[-1])):
        where[pair[1]] = pair[2]
        parts.pop()
    column = ":".join(parts) or None
    if not (file or column):
        raise argparse.ArgumentTypeError(f"{text!r} names no column or file")
    return Source(text, file, column, where, text.startswith("log:"))


def _lead(text: str) -> tuple[str, int]:
    name, _, rows = text.rpartition("=")
    try:
        return name, int(rows)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form [NAME=]ROWS") from None


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the predictors' flags."""
    add = parser.add_argument_group("predictors and prices, for --adaptive").add_argument
    add(
        "--predictor",
        type=parse_source,
        action="append",
        default=[],
        metavar="SOURCE",
        help="COLUMN, OTHER_FILE or OTHER_FILE:COLUMN; log: in front takes the logarithm, and "
        ":KEY=VALUE behind chooses rows; may be repeated",
    )
    add(
        "--price",
        type=parse_source,
        action="append",
        default=[],
        metavar="SOURCE",
        help="a price of something in the index, such as fuel, in levels; given as --predictor is",
    )
    add(
        "--lead",
        type=_lead,
        action="append",
        default=[],
        metavar="[NAME=]ROWS",
        help="how far all predictors and prices, or one, run ahead of the series (default: 0)",
    )
    add("--returns", metavar="NAME", help="the predictor that holds returns, for the rival LHAR")


def _has_direct_har(options: argparse.Namespace) -> bool:
    of_levels = (options.target or "").startswith("level")
    return options.backtest and options.transform == "log" and of_levels and not options.resample


def check(options: argparse.Namespace) -> None:
    """Refuse flags that would have no effect."""
    for flag in "predictor", "price":
        if getattr(options, flag) and not options.adaptive:
            raise ValueError(f"--{flag} needs --adaptive: the other models take no {flag}s")
    if options.lead and not (options.predictor or options.price):
        raise ValueError("--lead needs --predictor or --price")
    if options.returns and not options.predictor:
        raise ValueError("--returns needs --predictor")
    if any(source.log for source in options.price):
        raise ValueError("--price takes a price in levels: leave out log:")
    if options.returns and not _has_direct_har(options):
        raise ValueError(
            "--returns is for the rival LHAR, which needs --backtest, --transform log and "
            "--target level, level_sum or level_mean, without --resample"
        )


def _in_source(name: str, value: object = None) -> str:
    """Write a reading option as it is given for a predictor."""
    if name == "column":
        return f"OTHER_FILE:{'COLUMN' if value is None else value}"
    if name == "where":
        pairs = value if isinstance(value, dict) else {"KEY": "VALUE"}
        return "".join(f":{key}={entry}" for key, entry in pairs.items())
    flag = file_flags.as_flag(name, value)
    return flag if name == "errors" else f"{flag} (which applies only to FILE)"


def read_source(source: Source, options: argparse.Namespace) -> tuple[pd.Series, list[str]]:
    """Return the series of a source, and the remarks on reading it."""
    file, reading = source.file or options.file, file_flags.read_options(options)
    if file is None:
        raise ValueError("there is no such file, and no FILE in which it could be a column")
    if not (options.file and _files.same_file(file, options.file)):
        reading = ReadOptions(errors=reading.errors, hint=_in_source)
    where = {**reading.where, **source.where}
    try:
        series, log = read_file(
            file, dataclasses.replace(reading, column=source.column, where=where)
        )
    except ValueError as error:
        if source.file:
            raise
        raise ValueError(f"there is no such file, and in {file}, {error}") from error
    if source.log:
        if len(bad := series[series <= 0]):
            raise ValueError(
                f"log: needs positive values, but it is {bad.iloc[0]:g} at {show(bad.index[0])}. "
                "Leave out log:, or empty that cell, which makes it a gap"
            )
        series = np.log(series)
    return series, log.remarks + log.warnings


def read(options: argparse.Namespace, endog: pd.Series, said: str) -> Chosen:
    """Read and describe each predictor, leaving out the remarks that have been `said`."""
    found: dict[str, tuple[str, Source, pd.Series, list[str]]] = {}
    for kind in "predictor", "price":
        for source in getattr(options, kind):
            try:
                series, remarks = read_source(source, options)
            except ValueError as error:
                raise ValueError(f"--{kind} {source.text}: {error}") from error
            if any((kind, source) == other[:2] for other in found.values()):
                raise ValueError(f"--{kind} {source.text} is given twice")
            is_named = source.column and not source.column.isdigit()
            name = source.column if is_named else str(series.name)
            found[source.text if name in found else name] = kind, source, series, remarks
    leads = dict(options.lead)
    for flag, name in *(("--lead", name) for name in leads), ("--returns", options.returns):
        if name and name not in found:
            raise ValueError(f"{flag} names {name!r}, but the predictors are {', '.join(found)}")
    lead = {name: leads.get(name, leads.get("", 0)) for name in found}
    if lead.get(options.returns, 0) < 0:
        raise ValueError(
            "LHAR uses each row's own return, so --returns cannot have a negative lead"
        )
    by_kind: dict[str, dict[str, pd.Series]] = {"predictor": {}, "price": {}}
    lines = []
    for name, (kind, source, series, remarks) in found.items():
        data = prepare(series.rename(name), None, None, None, "none")
        how = f"{'in logs, ' if source.log else ''}lead {lead[name]}"
        lines += [f"Read {kind} {data.describe()}; {how}"]
        lines += [remark for remark in remarks if remark not in said]
        if not any(is_dated(x.index) or is_years(x.index) for x in (series, endog)):
            # The labels are row numbers, and the series has lost any empty rows at its start.
            series = series.reindex(range(endog.index[0], endog.index[-1] + 1 + max(lead[name], 0)))
        by_kind[kind][name] = series
    return Chosen(by_kind["predictor"], by_kind["price"], lead, "\n".join(lines))


def rivals(chosen: Chosen, options: argparse.Namespace) -> list[Any] | None:
    """Return the rivals that are named, or that show what predictors add; None for the usual."""
    if options.rivals and not options.returns:
        return options.rivals
    if not (chosen.lead or options.long_run is not None or options.one_off):
        return None
    usual = options.rivals or ["adaptive", "har", "trailing mean", "random walk"]
    if not _has_direct_har(options):
        return usual
    others = {name: x for name, x in chosen.predictors.items() if name != options.returns}
    direct = DirectHAR(
        returns=chosen.predictors.get(options.returns),
        predictors=others or None,
        lead={name: chosen.lead[name] for name in others} or 0,
    )
    return [direct, *usual]
