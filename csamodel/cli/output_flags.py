"""The flags that name the files to write, and the writing of each."""

import argparse
import itertools
from collections.abc import Sequence
from typing import Any

import pandas as pd

from csamodel import _files, _plotting
from csamodel.display.fan import mark_thresholds
from csamodel.models.base_results import ForecastResults


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add the outputs' flags."""
    add = parser.add_argument_group("what to write").add_argument
    add("--report", metavar="OUT.html", help="write a self-contained page")
    add("--title", help="the heading of that page")
    add("--forecast", metavar="OUT.csv", help="write the forecast and its 95%% interval")
    add("--plot", metavar="OUT.png", help="write the fan chart, as PNG, SVG or PDF")


def check(options: argparse.Namespace) -> None:
    """Refuse outputs that cannot be written or would replace another file."""
    if options.title is not None and not options.report:
        raise ValueError("--title needs --report")
    if options.save == "":  # an unset variable of the shell would otherwise lose this run's results
        raise ValueError("--save needs the name of a file")
    inputs = [("FILE", options.file), *(("--predictor", x.file) for x in options.predictor)]
    inputs += [("--price", x.file) for x in options.price]
    inputs.append(("--long-run", getattr(options.long_run, "file", None)))
    outputs = {"--report": options.report, "--forecast": options.forecast, "--plot": options.plot}
    outputs["--save"] = options.save
    inputs.append(("--previous", options.previous))
    written = [(flag, path) for flag, path in outputs.items() if path]
    for _, path in written:
        _files.check_target(path)
    pairs = *itertools.product(inputs, written), *itertools.combinations(written, 2)
    for (one, taken), (other, path) in pairs:
        is_rerun = (one, other) == ("--previous", "--save")
        if taken and not is_rerun and _files.same_file(taken, path):
            raise ValueError(f"{one} and {other} must be different files, but both are {path}")
    if options.plot:
        _plotting.image_format(options.plot)


def write_forecast(path: str, table: pd.DataFrame) -> None:
    """Write the forecast as CSV."""
    _files.write_text(path, table.to_csv(index_label="date", lineterminator="\n"))


def write_plot(
    path: str,
    results: ForecastResults,
    asked: dict[str, Any],
    given: dict[str, Any] | None,
    thresholds: Sequence[float],
) -> None:
    """Write the fan chart, with any scenario over it and a line at each threshold."""

    def draw(ax: Any) -> None:
        results.plot_forecast(**asked, ax=ax)
        if given:
            results.plot_forecast(**asked, given=given, ax=ax)
        mark_thresholds(thresholds, ax)

    _files.write_bytes(path, _plotting.image(draw, _plotting.image_format(path)))
