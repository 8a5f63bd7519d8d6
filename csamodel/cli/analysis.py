"""Do what the flags ask, in order: check, read, fit, print and write."""

import argparse

from csamodel.cli import (
    backtest_flags,
    file_flags,
    forecast_flags,
    messages,
    model_flags,
    output_flags,
    predictor_flags,
)
from csamodel.display.prediction_results import labelled
from csamodel.evaluation.backtest import Backtest
from csamodel.models.adaptive_model import AdaptiveCSAResults
from csamodel.models.csa_model import CSAResults


def run(options: argparse.Namespace) -> None:
    """Run the analysis and print it."""
    asked = forecast_flags.arguments(options)
    for flags in output_flags, predictor_flags, backtest_flags:
        flags.check(options)
    series, account = file_flags.read(options)
    print(account)
    chosen = predictor_flags.read(options, series, account)
    if chosen.predictors:
        print(chosen.account)
    with messages.printing_remarks(account):
        results = model_flags.fit(series, chosen, options)
    forecast = results.get_forecast(**asked)
    comparison = results.compare() if isinstance(results, CSAResults) else None
    for part in filter(None, (results.summary(), labelled(forecast).summary(), comparison)):
        print(f"\n{messages.as_flags(str(part))}")
    if chosen.predictors and isinstance(results, AdaptiveCSAResults):
        print(f"\n{forecast_flags.effects(results, asked)}")
    backtest: Backtest | bool = False
    if options.backtest:
        backtest = backtest_flags.run(results, labelled(forecast), chosen, options)
        print(f"\n{backtest}")
    if options.report:
        results.report(options.report, **asked, comparison=comparison, backtest=backtest)
        print(f"Wrote {options.report}")
    if options.forecast:
        output_flags.write_forecast(options.forecast, forecast.summary_frame())
        print(f"Wrote {options.forecast}")
    if options.plot:
        output_flags.write_plot(options.plot, results, asked)
        print(f"Wrote {options.plot}")
