"""The flags that say what to forecast, and the tables that print it."""

import argparse
import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._text import chance
from csamodel.data.periods import period_frequency
from csamodel.data.values import show
from csamodel.display.prediction_results import PredictionResults, labelled
from csamodel.forecasting.targets import TARGETS
from csamodel.models.adaptive_model import AdaptiveCSAResults


def _number(text: str) -> float:
    try:
        number = float(text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise argparse.ArgumentTypeError(f"{text!r} is not a number such as 2.5")
    return number


def dated_value(text: str) -> tuple[str, float]:
    """Read DATE=VALUE."""
    date, _, value = text.rpartition("=")
    if not date.strip():
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form DATE=VALUE")
    return date.strip(), _number(value)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the forecast's flags, which are named as the arguments of `get_forecast` are."""
    add = parser.add_argument_group("what to forecast").add_argument
    add("--target", choices=TARGETS, help="default: series, which is after --transform")
    add("--resample", metavar="FREQ", help="forecast calendar periods: W, M, Q, Y, Y-MAR, ...")
    add(
        "--steps",
        type=int,
        help="periods to forecast (default: 8; with --resample, 2 years or 4 shorter periods)",
    )
    add(
        "--given",
        type=dated_value,
        action="append",
        default=[],
        metavar="[PRICE:]DATE=VALUE",
        help="assume a future value of the series, before --transform, or of a --price; may be "
        "repeated",
    )
    add(
        "--above",
        type=_number,
        action="append",
        default=[],
        metavar="X",
        help="print the chance that the target exceeds X; may be repeated",
    )


def _default_steps(resample: str | None) -> int:
    if resample is None:
        return 8
    return 2 if resample.startswith("Y") else 4


def arguments(options: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords that say what is forecast."""
    resample = None if options.resample is None else period_frequency(options.resample)
    steps = _default_steps(resample) if options.steps is None else options.steps
    return {
        "steps": _checks.integer(steps, "--steps", 1, _checks.MAX_STEPS),
        "target": options.target or "series",
        "resample": options.resample,
    }


def scenario(options: argparse.Namespace, prices: Sequence[str]) -> dict[str, Any] | None:
    """Return the assumed values by date, and those of prices by name and date, if there are any."""
    given: dict[str, Any] = {}
    for key, value in options.given:
        name = max((x for x in prices if key.startswith(f"{x}:")), key=len, default="")
        if key in prices or (prices and not name and re.match(r"[^\d:][^:]*:", key)):
            raise ValueError(
                f"--given {key} is not of the form PRICE:DATE; the prices are {', '.join(prices)}"
            )
        values, date = (given.setdefault(name, {}), key[len(name) + 1 :]) if name else (given, key)
        if values.setdefault(date, value) != value:
            raise ValueError(f"--given has two values for {key}. Run one scenario at a time")
    return given or None


def chances(forecast: PredictionResults, thresholds: Sequence[float]) -> pd.DataFrame:
    """Return the probability of exceeding each threshold, by step."""
    columns = {f"above_{x:.12g}": 1.0 - np.asarray(forecast.cdf(x)) for x in thresholds}
    return pd.DataFrame(columns, forecast.row_labels)


def titled(title: str, table: pd.DataFrame, **formats: Any) -> str:
    """Lay out a table by step, with its dates written as in the forecast."""
    rows = table.set_axis([show(label) for label in table.index]).rename_axis(columns=None)
    return f"{title}\n{rows.to_string(**formats)}"


def describe(forecast: PredictionResults, above: pd.DataFrame) -> str:
    """Tabulate the forecast, and any chances beneath it."""
    view = labelled(forecast)
    text = str(view.summary())
    if above.empty:
        return text
    table = above.rename(columns=lambda name: name.replace("_", " "))
    return f"{text}\n\n{titled(f'Probabilities for {view.name}', table, float_format=chance)}"


def effects(results: AdaptiveCSAResults, asked: dict[str, Any]) -> str:
    """Tabulate how far each predictor moves the forecast."""
    table = results.predictor_effects(**asked)
    return titled("How far each predictor moves the forecast", table, float_format="{:+.4g}".format)
