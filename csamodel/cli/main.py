"""Parse the flags, run the analysis and print it."""

import argparse
import contextlib
import functools
import io
import os
import re
import sys
import warnings
from collections.abc import Iterator, Sequence
from typing import NoReturn

from csamodel import _checks, _files, _plotting
from csamodel._version import __version__
from csamodel.cli import file_flags, model_flags, predictor_flags
from csamodel.display.prediction_results import labelled
from csamodel.evaluation.backtest import Backtest
from csamodel.evaluation.standard import standard
from csamodel.exceptions import DataWarning, EstimationWarning
from csamodel.forecasting.targets import TARGETS
from csamodel.models.adaptive_model import AdaptiveCSAResults
from csamodel.models.csa_model import CSAResults


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"csamodel: error: {message} (see --help)\n")


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="csamodel",
        description="Fit long memory by cross-sectional aggregation, forecast, and compare "
        "with ARFIMA and AR.",
    )
    file_flags.add_arguments(parser)
    model_flags.add_arguments(parser)
    predictor_flags.add_arguments(parser)
    add = parser.add_argument_group("what to forecast and write").add_argument
    add("--target", choices=TARGETS, help="default: series, which is after --transform")
    add("--steps", type=int, default=8, help="periods to forecast (default: 8)")
    add("--backtest", action="store_true", help="also compare the forecasts out of sample")
    add("--loss", choices=("mse", "mae", "crps", "qlike"), help="of the backtest (default: mse)")
    add("--report", metavar="OUT.html", help="write a self-contained page")
    add("--forecast", metavar="OUT.csv", help="write the forecast and its 95%% interval")
    add("--plot", metavar="OUT.png", help="write the fan chart, as PNG, SVG or PDF")
    add("--version", action="version", version=f"csamodel {__version__}")
    return parser


@contextlib.contextmanager
def _printing_remarks(account: str) -> Iterator[None]:
    """Print the model's remarks on the data, less what the account of the file has said."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", DataWarning)
            yield
    finally:  # a remark may explain why the fit failed
        for warning in caught:
            if not issubclass(warning.category, DataWarning):
                warnings.showwarning(
                    warning.message, warning.category, warning.filename, warning.lineno
                )
                continue
            remark = str(warning.message)
            for line in account.splitlines():
                remark = remark.removeprefix(line).lstrip()
            if remark:
                print(model_flags.as_flags(remark))


def _run(options: argparse.Namespace) -> None:
    steps = _checks.integer(options.steps, "--steps", 1, _checks.MAX_STEPS)
    outputs = {"--report": options.report, "--forecast": options.forecast, "--plot": options.plot}
    inputs = [("FILE", options.file), *(("--predictor", x.file) for x in options.predictor)]
    file_flags.check_outputs(inputs, outputs)
    predictor_flags.check(options)
    if options.loss and not options.backtest:
        raise ValueError("--loss needs --backtest")
    image_format = options.plot and _plotting.image_format(options.plot)
    series, account = file_flags.read(options)
    print(account)
    chosen = predictor_flags.read(options, series, account)
    if chosen.predictors:
        print(chosen.account)
    with _printing_remarks(account):
        results = model_flags.fit(series, chosen, options)
    target = options.target or "series"
    forecast = results.get_forecast(steps, target=target)
    comparison = results.compare() if isinstance(results, CSAResults) else None
    for part in filter(None, (results.summary(), labelled(forecast).summary(), comparison)):
        print(f"\n{model_flags.as_flags(str(part))}")
    if chosen.predictors and isinstance(results, AdaptiveCSAResults):
        effects = results.predictor_effects(steps, target=target)
        print("\nHow far each predictor moves the forecast")
        print(effects.rename_axis(index=None).to_string(float_format="{:+.4g}".format))
    backtest: Backtest | bool = False
    if options.backtest:
        backtest = results.backtest(
            *standard(labelled(forecast).dataset),
            rivals=predictor_flags.rivals(chosen, options),
            target=target,
            loss=options.loss or "mse",
        )
        print(f"\n{backtest}")
    if options.report:
        results.report(
            options.report, steps=steps, target=target, comparison=comparison, backtest=backtest
        )
        print(f"Wrote {options.report}")
    if options.forecast:
        frame = forecast.summary_frame()
        _files.write_text(options.forecast, frame.to_csv(index_label="date", lineterminator="\n"))
        print(f"Wrote {options.forecast}")
    if image_format:
        draw = functools.partial(results.plot_forecast, steps, target=target)
        _files.write_bytes(options.plot, _plotting.image(draw, image_format))
        print(f"Wrote {options.plot}")


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit status."""
    options = _parser().parse_args(arguments)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may not have a column's letters
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            for printed_anyway in DataWarning, EstimationWarning:
                warnings.simplefilter("ignore", printed_anyway)
            _run(options)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except KeyboardInterrupt:
        return 130
    except (ValueError, OSError, ImportError) as error:
        message = re.sub(r"\bendog\b", "the series", " ".join(str(error).split()))
        print(f"csamodel: error: {model_flags.as_flags(message)}", file=sys.stderr)
        return 1
    return 0
