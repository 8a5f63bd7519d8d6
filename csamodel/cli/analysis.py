"""Do what the flags ask, in order: check, read, fit, print and write."""

import argparse
import sys

from csamodel.cli import (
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
from csamodel.display.prediction_results import labelled
from csamodel.evaluation.backtest import Backtest
from csamodel.models.adaptive_model import AdaptiveCSAResults
from csamodel.models.csa_model import CSAResults


def run(options: argparse.Namespace) -> None:
    """Run the analysis and print it."""
    asked = forecast_flags.arguments(options)
    for flags in output_flags, predictor_flags, judgement_flags, backtest_flags:
        flags.check(options)
    previous = rerun_flags.read(options)
    series, account = file_flags.read(options)
    print(account)
    chosen = predictor_flags.read(options, series, account)
    if chosen.lead:
        print(chosen.account)
    given = forecast_flags.scenario(options, list(chosen.prices))
    judgement, read = judgement_flags.read(options)
    if read:
        print(read)
    with remarks.printing_remarks():
        results = model_flags.fit(series, chosen, judgement, options)

    forecast = results.get_forecast(**asked, given=given)
    chances = forecast_flags.chances(forecast, options.above)
    tables = [forecast_flags.describe(forecast, chances)]
    explanations = []
    if previous is not None:
        explanations.append(rerun_flags.news(results, previous, asked))
    if chosen.lead and isinstance(results, AdaptiveCSAResults):
        explanations.append(forecast_flags.effects(results, asked))
    if given and explanations:
        tables.append("What follows is of the forecast without --given.")
    comparison = results.compare() if isinstance(results, CSAResults) else None
    for part in filter(None, (results.summary(), *tables, *explanations, comparison)):
        print(f"\n{remarks.as_flags(str(part))}")
    backtest: Backtest | bool = False
    if options.backtest:
        backtest = backtest_flags.run(results, labelled(forecast), chosen, options)
        print(f"\n{backtest}")

    if options.report:
        results.report(
            options.report,
            **asked,
            given=given,
            previous=previous,
            comparison=comparison,
            backtest=backtest,
            title=options.title,
            above=options.above,
        )
        print(f"Wrote {options.report}")
    if options.forecast:
        output_flags.write_forecast(options.forecast, forecast.summary_frame().join(chances))
        print(f"Wrote {options.forecast}")
    if options.plot:
        output_flags.write_plot(options.plot, results, asked, given, options.above)
        print(f"Wrote {options.plot}")
    if options.save:
        # Last of all, so that a run that fails can be repeated against the same --previous.
        sys.stdout.flush()
        results.save(options.save)
        print(f"Wrote {options.save}")
