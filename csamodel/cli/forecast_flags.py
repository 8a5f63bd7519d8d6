"""The flags that say what to forecast, and the tables that print it."""

import argparse
from typing import Any

from csamodel import _checks
from csamodel.forecasting.targets import TARGETS
from csamodel.models.adaptive_model import AdaptiveCSAResults


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the forecast's flags, which are named as the arguments of `get_forecast` are."""
    add = parser.add_argument_group("what to forecast").add_argument
    add("--target", choices=TARGETS, help="default: series, which is after --transform")
    add("--steps", type=int, default=8, help="periods to forecast (default: 8)")


def arguments(options: argparse.Namespace) -> dict[str, Any]:
    """Return the keywords that say what is forecast."""
    return {
        "steps": _checks.integer(options.steps, "--steps", 1, _checks.MAX_STEPS),
        "target": options.target or "series",
    }


def effects(results: AdaptiveCSAResults, asked: dict[str, Any]) -> str:
    """Tabulate how far each predictor moves the forecast."""
    table = results.predictor_effects(**asked).rename_axis(index=None)
    text = table.to_string(float_format="{:+.4g}".format)
    return f"How far each predictor moves the forecast\n{text}"
