"""Parse the flags, and turn the outcome into an exit status."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import NoReturn

from csamodel._version import __version__
from csamodel.cli import (
    analysis,
    backtest_flags,
    file_flags,
    forecast_flags,
    judgement_flags,
    model_flags,
    output_flags,
    predictor_flags,
    remarks,
    rerun_flags,
)
from csamodel.exceptions import DataWarning, EstimationWarning

# Scripts may use these abbreviations, which argparse would find ambiguous among later flags.
_ABBREVIATIONS = {
    "--a": "--adaptive",
    "--e": "--encoding",
    "--lo": "--loss",
    "--m": "--method",
    "--o": "--order",
    "--r": "--report",
    "--re": "--report",
}


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"csamodel: error: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="csamodel",
        description="Fit long memory by cross-sectional aggregation, forecast, and compare "
        "with ARFIMA and AR.",
    )
    groups = file_flags, model_flags, predictor_flags, judgement_flags, forecast_flags
    for flags in *groups, backtest_flags, output_flags, rerun_flags:
        flags.add_arguments(parser)
    parser.add_argument("--version", action="version", version=f"csamodel {__version__}")
    return parser


def _spelled_out(arguments: Sequence[str]) -> list[str]:
    words = list(arguments)
    for place, word in enumerate(words):
        if word == "--":  # what follows is not a flag
            break
        flag, equals, value = word.partition("=")
        words[place] = _ABBREVIATIONS.get(flag, flag) + equals + value
    return words


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(_spelled_out(sys.argv[1:] if arguments is None else arguments))
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may not have a column's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            for printed_anyway in DataWarning, EstimationWarning:
                warnings.simplefilter("ignore", printed_anyway)
            analysis.run(options)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    except (ValueError, OSError, ImportError) as error:
        print(f"csamodel: error: {remarks.error_line(error)}", file=sys.stderr)
        return 1
    return 0
