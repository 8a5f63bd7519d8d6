"""One call of ``report``: the forecasts and backtests that it asks the results for."""

import contextlib
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks, _files
from csamodel._optional import require
from csamodel.data.labels import is_dated
from csamodel.data.periods import period_frequency
from csamodel.display.prediction_results import labelled
from csamodel.evaluation import standard
from csamodel.evaluation.backtest import Backtest, BacktestSettings
from csamodel.evaluation.comparison import Comparison
from csamodel.forecasting.targets import build_target
from csamodel.report import record
from csamodel.report.briefing import Forecasts
from csamodel.report.contents import Description


def is_of(made: Backtest, forecasts: Forecasts) -> bool:
    """Tell whether a backtest scored the same target."""
    settings, target = BacktestSettings.read(made.settings), forecasts.view.target
    periods = {x and period_frequency(x) for x in (settings.resample, target.resample)}
    return settings.target == target.name and len(periods) == 1


def _is_up_to_date(made: Backtest, forecasts: Forecasts) -> bool:
    """Tell whether a backtest reaches the last origin whose outcome is known."""
    target, first = forecasts.view.target, BacktestSettings.read(made.settings).horizons[0]
    origins = np.flatnonzero(~np.isnan(target.history.values))
    scored = origins[target.last_rows(origins, first) < len(target.history)]
    index = forecasts.view.dataset.modelled.timeline.index
    return bool(made.forecasts["origin"].isin(index[scored[-1:]]).any())


@dataclass
class Report:
    """The results, whose public methods give the forecasts, and the arguments of the call."""

    results: Any
    description: Description
    path: _files.PathLike
    steps: object
    exog: ArrayLike | None
    target: str
    resample: str | None
    given: Any
    above: list[float]
    previous: Any
    comparison: Comparison | None
    backtest: Backtest | bool
    title: str | None
    progress: bool

    def __post_init__(self) -> None:
        """Refuse at once whatever would stop the page at its end."""
        for module in "jinja2", "matplotlib":
            require(module, "The report")
        _files.check_target(self.path)
        if self.comparison is not None and not self._compares_these_results(self.comparison):
            raise ValueError("comparison must come from compare() on these results")
        if not isinstance(self.backtest, Backtest):
            _checks.flag(self.backtest, "backtest, unless it comes from backtest(),")
        elif not self._scores_this_series(self.backtest):
            raise ValueError("backtest must come from backtest() on these results")
        build_target(self.target, self.description.dataset.history)

    def _compares_these_results(self, comparison: object) -> bool:
        own = self.description
        if not isinstance(comparison, Comparison) or comparison.table.index[0] != own.label:
            return False
        other = comparison.results[own.label].__fit_statistics__()
        if own.llf is not None:
            return other.llf == own.llf
        values = other.dataset.history.values, own.dataset.history.values
        return np.array_equal(*values, equal_nan=True)

    def _scores_this_series(self, backtest: Backtest) -> bool:
        own, settings = self.description, BacktestSettings.read(backtest.settings)
        if settings.method != own.method:
            return False
        target = build_target(settings.target, own.dataset.history, resample=settings.resample)
        origins = np.arange(len(target.history))
        rows = backtest.forecasts.dropna(subset="actual").groupby("horizon")["actual"]
        same = all(np.isin(actual, target.outcomes(origins, steps)).all() for steps, actual in rows)
        return same and backtest.table.index[0][0] == own.label

    def _forecasts(self, steps: object, target: str, resample: str | None) -> Forecasts:
        results = self.results
        arguments = {"steps": steps, "exog": self.exog, "target": target, "resample": resample}
        view = labelled(results.get_forecast(**arguments))
        horizons = standard.natural_horizons(view.dataset, len(view.labels), resample is not None)
        found = Forecasts(view, horizons, arguments)
        if self.given is not None:
            scenario = labelled(results.get_forecast(**arguments, given=self.given))
            found = found._replace(scenario=scenario if scenario.assumptions else None)
        if self.previous is not None:
            found = found._replace(news=results.news(self.previous, **arguments))
        if view.dataset.predictors:
            found = found._replace(effects=results.predictor_effects(**arguments))
        if view.dataset.history.has_judgement and self.description.judgement_effects:
            found = found._replace(judgement=self.description.judgement_effects(**arguments))
        return found

    def main_forecasts(self) -> Forecasts | None:
        """Return the forecast that was asked for, unless it lacks its regressors."""
        if self.exog is None and self.description.dataset.modelled.exog_names:
            return None
        return self._forecasts(self.steps, self.target, self.resample)

    def calendar_years(self, main: Forecasts) -> Forecasts | None:
        """Return this year's average rate and next year's, if the target is such a rate."""
        dataset, labels = main.view.dataset, main.view.labels
        is_sub_annual = (dataset.history.rows_per_year or 0) > 1
        if self.target not in ("yoy", "growth") or not (is_sub_annual and is_dated(labels)):
            return None
        if isinstance(labels, pd.PeriodIndex) and labels.freqstr.startswith("Y"):
            return None
        with contextlib.suppress(ValueError):  # exog or the series may not reach far enough
            return self._forecasts(2, "yoy", "Y")
        return None

    def backtest_arguments(self, of: Forecasts | None) -> dict[str, Any]:
        """Return a backtest of the horizons that the page shows, as far as the series allows."""
        dataset, target, resample = self.description.dataset, self.target, self.resample
        if of is None:
            horizons = [1] if resample else standard.arguments(dataset, target, None)["horizons"]
            return standard.arguments(dataset, target, resample, horizons)
        return standard.arguments(
            dataset, of.view.target.name, of.view.target.resample, of.horizons
        )

    def with_record(self, forecasts: Forecasts, made: Backtest) -> Forecasts:
        """Add the record at the same horizons, from the backtest that was `made` if possible."""
        target, index = forecasts.view.target, forecasts.view.dataset.modelled.timeline.index
        is_wanted = np.full(len(index), True)
        if target.resample:  # a year seen from August is easier than from January
            is_wanted = record.like_the_last(len(index), target.periods())
        # The report's own backtest already has every horizon that the series allows.
        tested = set(BacktestSettings.read(made.settings).horizons)
        has_horizons = self.backtest is True or tested >= set(forecasts.horizons)
        if not (has_horizons and is_of(made, forecasts) and _is_up_to_date(made, forecasts)):
            try:
                arguments = self.backtest_arguments(forecasts)
                made = self.description.backtest([], self.progress, is_wanted, **arguments)
            except ValueError:  # the page then says that too few were tested
                return forecasts
        return forecasts._replace(records=record.records(made, index[is_wanted]))
