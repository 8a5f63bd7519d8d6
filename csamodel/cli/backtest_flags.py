"""The flags that ask for a backtest and choose its loss and rivals."""

import argparse
import re
from typing import Any

from csamodel.cli import predictor_flags
from csamodel.display.fan import LabelledForecast
from csamodel.evaluation import standard
from csamodel.evaluation.backtest import Backtest
from csamodel.models.base_results import ForecastResults


def _names(text: str) -> list[str]:
    # A hyphen for the space in "random walk" spares the quotes.
    names = [" ".join(re.split(r"[\s_-]+", name.strip())) for name in text.split(",")]
    if not all(names):
        raise argparse.ArgumentTypeError(f"{text!r} is not names with commas, such as har,ucsv")
    return names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the backtest's flags."""
    add = parser.add_argument_group("the backtest").add_argument
    add("--backtest", action="store_true", help="also compare the forecasts out of sample")
    add("--loss", choices=("mse", "mae", "crps", "qlike"), help="of the backtest (default: mse)")
    add(
        "--rivals",
        type=_names,
        action="extend",
        metavar="NAME,NAME",
        help="in place of the usual ones: csa, adaptive, arma, ima, har, trailing-mean, "
        "random-walk, ucsv",
    )


def check(options: argparse.Namespace) -> None:
    """Refuse flags that would have no effect."""
    for flag in "loss", "rivals":
        if getattr(options, flag) and not options.backtest:
            raise ValueError(f"--{flag} needs --backtest")


def _arguments(forecast: LabelledForecast, options: argparse.Namespace) -> dict[str, Any]:
    """Return the standard backtest, with the horizons that a page shows, or one by period."""
    asked = forecast.dataset, options.target or "series", options.resample
    horizons = standard.natural_horizons(
        forecast.dataset, len(forecast.labels), bool(options.resample)
    )
    shown = standard.arguments(*asked, horizons)
    if options.resample:
        return shown
    usual = standard.arguments(*asked)
    added = shown["horizons"] if options.report else []
    return usual | {"horizons": sorted({*usual["horizons"], *added})}


def run(
    results: ForecastResults,
    forecast: LabelledForecast,
    chosen: predictor_flags.Chosen,
    options: argparse.Namespace,
) -> Backtest:
    """Backtest the target that was forecast."""
    return results.backtest(
        **_arguments(forecast, options),
        rivals=predictor_flags.rivals(chosen, options),
        loss=options.loss or "mse",
    )
