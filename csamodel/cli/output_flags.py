"""The flags that name the files to write, and the writing of each."""

import argparse
import functools
import itertools
from typing import Any

import pandas as pd

from csamodel import _files, _plotting
from csamodel.models.base_results import ForecastResults


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the outputs' flags."""
    add = parser.add_argument_group("what to write").add_argument
    add("--report", metavar="OUT.html", help="write a self-contained page")
    add("--forecast", metavar="OUT.csv", help="write the forecast and its 95%% interval")
    add("--plot", metavar="OUT.png", help="write the fan chart, as PNG, SVG or PDF")


def check(options: argparse.Namespace) -> None:
    """Refuse outputs that cannot be written or would replace another file."""
    inputs = [("FILE", options.file), *(("--predictor", x.file) for x in options.predictor)]
    outputs = {"--report": options.report, "--forecast": options.forecast, "--plot": options.plot}
    written = [(flag, path) for flag, path in outputs.items() if path]
    for _, path in written:
        _files.check_target(path)
    pairs = *itertools.product(inputs, written), *itertools.combinations(written, 2)
    for (one, taken), (other, path) in pairs:
        if taken and _files.same_file(taken, path):
            raise ValueError(f"{one} and {other} must be different files, but both are {path}")
    if options.plot:
        _plotting.image_format(options.plot)


def write_forecast(path: str, table: pd.DataFrame) -> None:
    """Write the forecast as CSV."""
    _files.write_text(path, table.to_csv(index_label="date", lineterminator="\n"))


def write_plot(path: str, results: ForecastResults, asked: dict[str, Any]) -> None:
    """Write the fan chart."""
    draw = functools.partial(results.plot_forecast, **asked)
    _files.write_bytes(path, _plotting.image(draw, _plotting.image_format(path)))
