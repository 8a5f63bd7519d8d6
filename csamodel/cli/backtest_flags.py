"""The flags that ask for a backtest and choose its loss."""

import argparse

from csamodel.cli import predictor_flags
from csamodel.display.fan import LabelledForecast
from csamodel.evaluation import standard
from csamodel.evaluation.backtest import Backtest
from csamodel.models.base_results import ForecastResults


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the backtest's flags."""
    add = parser.add_argument_group("the backtest").add_argument
    add("--backtest", action="store_true", help="also compare the forecasts out of sample")
    add("--loss", choices=("mse", "mae", "crps", "qlike"), help="of the backtest (default: mse)")


def check(options: argparse.Namespace) -> None:
    """Refuse flags that would have no effect."""
    if options.loss and not options.backtest:
        raise ValueError("--loss needs --backtest")


def run(
    results: ForecastResults,
    forecast: LabelledForecast,
    chosen: predictor_flags.Chosen,
    options: argparse.Namespace,
) -> Backtest:
    """Backtest the target that was forecast."""
    return results.backtest(
        *standard.standard(forecast.dataset),
        rivals=predictor_flags.rivals(chosen, options),
        target=forecast.target.name,
        loss=options.loss or "mse",
    )
