"""Ask the results for the forecasts on the page, and for their record."""

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from csamodel.data.dataset import Dataset
from csamodel.data.labels import is_dated
from csamodel.data.periods import period_frequency
from csamodel.display.prediction_results import labelled
from csamodel.evaluation import standard
from csamodel.evaluation.backtest import Backtest, Settings
from csamodel.report import record
from csamodel.report.briefing import Forecasts
from csamodel.report.contents import Request


def _forecasts(
    results: Any, request: Request, steps: object, target: str, resample: str | None
) -> Forecasts:
    arguments = {"steps": steps, "exog": request.exog, "target": target, "resample": resample}
    view = labelled(results.get_forecast(**arguments))
    horizons = standard.natural_horizons(view.dataset, len(view.labels), resample is not None)
    found = Forecasts(view, horizons, arguments)
    if request.given is not None:
        scenario = labelled(results.get_forecast(**arguments, given=request.given))
        found = found._replace(scenario=None if scenario.given is None else scenario)
    if request.previous is not None:
        found = found._replace(news=results.news(request.previous, **arguments))
    if view.dataset.predictors:
        found = found._replace(effects=results.predictor_effects(**arguments))
    return found


def requested(results: Any, dataset: Dataset, request: Request) -> Forecasts | None:
    """Return the forecast that was asked for, unless it lacks its regressors."""
    if request.exog is None and dataset.modelled.exog_names:
        return None
    return _forecasts(results, request, request.steps, request.target, request.resample)


def calendar_years(results: Any, main: Forecasts, request: Request) -> Forecasts | None:
    """Return this year's average rate and next year's, if the target is such a rate."""
    dataset, labels = main.view.dataset, main.view.labels
    is_sub_annual = (dataset.history.rows_per_year or 0) > 1
    if request.target not in ("yoy", "growth") or not (is_sub_annual and is_dated(labels)):
        return None
    if isinstance(labels, pd.PeriodIndex) and labels.freqstr.startswith("Y"):
        return None
    with contextlib.suppress(ValueError):  # exog or the series may not reach far enough
        return _forecasts(results, request, 2, "yoy", "Y")
    return None


def backtest(
    results: Any, dataset: Dataset, request: Request, of: Forecasts | None, rivals: list[str]
) -> Backtest:
    """Backtest at the horizons that the page shows, as far as the series allows."""
    target, resample = request.target, request.resample
    if of is None:
        horizons, rows = [1] if resample else standard.standard(dataset).horizons, 1.0
    else:
        target, resample = of.arguments["target"], of.arguments["resample"]
        horizons = of.horizons
        rows = float(np.median(np.diff(of.view.target.periods().edges))) if resample else 1.0
    plan = standard.for_report(dataset, horizons, rows)
    options = {"target": target, "resample": resample, "progress": request.progress}
    return results.backtest(*plan, rivals=rivals, **options)


def is_of(made: Backtest, forecasts: Forecasts) -> bool:
    """Tell whether a backtest scored the same target."""
    settings, target = Settings.read(made.settings), forecasts.view.target
    periods = {x and period_frequency(x) for x in (settings.resample, target.resample)}
    return settings.target == target.name and len(periods) == 1


def _is_up_to_date(made: Backtest, forecasts: Forecasts) -> bool:
    """Tell whether a backtest reaches the last origin whose outcome is known."""
    target, first = forecasts.view.target, Settings.read(made.settings).horizons[0]
    origins = np.flatnonzero(~np.isnan(target.history.values))
    scored = origins[target.last_rows(origins, first) < len(target.history)]
    index = forecasts.view.dataset.modelled.timeline.index
    return bool(made.forecasts["origin"].isin(index[scored[-1:]]).any())


def with_record(results: Any, forecasts: Forecasts, request: Request, made: Backtest) -> Forecasts:
    """Add the record at the same horizons: from the backtest that was `made`, if it has them."""
    view, tested = forecasts.view, set(Settings.read(made.settings).horizons)
    # The report's own backtest already has every horizon that the series allows.
    has_horizons = request.backtest is True or tested >= set(forecasts.horizons)
    if not (has_horizons and is_of(made, forecasts) and _is_up_to_date(made, forecasts)):
        try:
            made = backtest(results, view.dataset, request, forecasts, [])
        except ValueError:  # the page then says that too few were tested
            return forecasts
    origins = None
    if forecasts.arguments["resample"]:  # a year seen from August is easier than from January
        origins = record.like_the_last(view.dataset.modelled.timeline.index, view.target.periods())
    return forecasts._replace(records=record.records(made, origins))
