"""The flags that give a long-run value and one-offs."""

import argparse
from typing import Any

from csamodel.cli.forecast_flags import dated_value
from csamodel.cli.predictor_flags import Source, parse_source, read_source
from csamodel.data.values import show


def _long_run(text: str) -> float | Source:
    try:
        return float(text)
    except ValueError:
        return parse_source(text)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """Add --long-run and --one-off."""
    add = parser.add_argument_group("judgement, for --adaptive").add_argument
    add(
        "--long-run",
        type=_long_run,
        metavar="VALUE",
        help="where the modelled series will settle, such as an inflation target in percent; or "
        "a source, as for --predictor, of values dated by when they became known",
    )
    add(
        "--one-off",
        type=dated_value,
        action="append",
        default=[],
        metavar="DATE=EFFECT",
        help="a past or future effect of known size, such as that of a VAT rise; after a "
        "transform that takes logs, in percent of the level; may be repeated",
    )


def check(options: argparse.Namespace) -> None:
    """Refuse flags that would have no effect."""
    if not options.adaptive and (options.long_run is not None or options.one_off):
        raise ValueError(f"--{'one-off' if options.one_off else 'long-run'} needs --adaptive")
    if len(dict(options.one_off)) < len(options.one_off):
        raise ValueError("--one-off has two effects for one date: give their total")


def read(options: argparse.Namespace) -> tuple[dict[str, Any], str]:
    """Return the model's arguments, and an account of any file that was read."""
    long_run, lines = options.long_run, []
    if isinstance(long_run, Source):
        try:
            long_run, remarks = read_source(long_run, options)
        except ValueError as error:
            raise ValueError(f"--long-run {options.long_run.text}: {error}") from error
        span = f"{show(long_run.index[0])} to {show(long_run.index[-1])}"
        lines = [f"Read {long_run.count()} long-run values, from {span}", *remarks]
    return {"long_run": long_run, "one_offs": dict(options.one_off) or None}, "\n".join(lines)
