"""The flags that carry results from one run to the next, and why the forecast moved."""

import argparse
import math
from typing import Any

from csamodel.cli.forecast_flags import titled
from csamodel.models.base_results import ForecastResults
from csamodel.models.storage import load


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --previous and --save."""
    add = parser.add_argument_group("from one run to the next").add_argument
    add(
        "--previous", metavar="LAST.json", help="say why the forecast has moved since these results"
    )
    add("--save", metavar="THIS.json", help="write the results, last; may be the --previous file")


def read(options: argparse.Namespace) -> ForecastResults | None:
    """Return the results of the last run, if any are named."""
    if options.previous is None:
        return None
    try:
        return load(options.previous)
    except FileNotFoundError as error:
        raise FileNotFoundError(
            f"--previous {options.previous}: there is no such file. On the first run, leave "
            "--previous out and write the file with --save"
        ) from error
    except OSError as error:
        raise OSError(f"--previous {options.previous}: {error.strerror or error}") from error
    except ValueError as error:
        raise ValueError(f"--previous {options.previous}: {error}") from error


def news(results: ForecastResults, previous: ForecastResults, asked: dict[str, Any]) -> str:
    """Tabulate the parts of the revision."""
    table = results.news(previous, **asked).rename(columns=lambda name: name.replace("_", " "))
    # One number of decimals throughout, so that a row can be added up by eye.
    size = table.abs().max(axis=None)
    decimals = max(3 - math.floor(math.log10(size)), 0) if 0.0 < size < math.inf else 3
    table = table.round(decimals) + 0.0  # which turns -0 into 0
    formats = {
        name: f"{{:{'' if name in ('before', 'after') else '+'}.{decimals}f}}".format
        for name in table
    }
    return titled("Why the forecast moved", table, formatters=formats)
