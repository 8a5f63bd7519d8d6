"""Run a backtest: forecast from past origins, each with only the data up to it."""

import copy
import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._typing import Array, Integers
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.evaluation import backtest_row
from csamodel.evaluation.backtest import Backtest, Settings
from csamodel.evaluation.baselines import Har, TrailingMean
from csamodel.evaluation.direct_har import DirectRegression
from csamodel.evaluation.loss_functions import Loss
from csamodel.evaluation.parallel import run_all
from csamodel.evaluation.protocols import (
    FittedForecaster,
    Forecaster,
    OnePassForecaster,
    Rival,
    RollingForecaster,
)
from csamodel.evaluation.schedule import Schedule
from csamodel.evaluation.scores import normal_scores
from csamodel.forecasting.targets import Target


class Options(NamedTuple):
    """How a backtest is scored and run, and what its settings record."""

    loss: Loss
    alpha: float
    n_jobs: int | None
    progress: bool
    method: str  # of the first model
    arguments: str  # those that chose the rivals, as code


@dataclass
class _Record:
    """One model's forecasts at some origins."""

    figures: Array  # by origin and horizon
    errors: dict[int, str] = field(default_factory=dict)  # by origin
    warned: int = 0
    fitted: FittedForecaster | None = None


@dataclass(frozen=True)
class _Task:
    """All that a worker needs, and nothing that was estimated on the whole series."""

    schedule: Schedule
    horizons: Integers
    actual: Array  # by row and horizon; only the scores see it

    def _offset(self, history: History) -> int:
        """Return how many more rows a history has at its start, as a transform may take one."""
        return len(history) - len(self.actual)

    def _target_at(self, history: History, origin: int) -> Target:
        stop = origin + 1 + self._offset(history)
        first = max(stop - (self.schedule.window or stop), 0)
        return self.schedule.target_of(history.window(first, stop))

    def _at_origin(self, model: Rival, record: _Record, target: Target, origin: int) -> Array:
        """Return the figures at one origin. The first origin that allows it makes the fit."""
        if hasattr(model.forecaster, "points"):
            points = model.forecaster.points(target)
            with np.errstate(over="ignore", invalid="ignore"):
                return backtest_row.from_points(target, points, self.horizons)
        fitted = record.fitted or cast(Forecaster, model.forecaster).fit(target.history)
        with np.errstate(over="ignore", invalid="ignore"):  # a rival may be explosive
            forecast = fitted.forecast(target)
            found = backtest_row.from_forecast(forecast, self.horizons, self.actual[origin])
        if np.isnan(found[:, backtest_row.FORECAST]).any():
            improper = "the forecast or its variance is not finite and positive"
            if (cause := backtest_row.why_missing(target, improper)) == improper:
                raise ValueError(improper)
            if cause:
                record.errors[origin] = cause
        record.warned += record.fitted is None and fitted.warned
        record.fitted = fitted
        return found

    def in_turn(self, models: Sequence[Rival], origins: list[int]) -> list[_Record]:
        """Return each model's record at origins that share a fit."""
        records = [_Record(backtest_row.blank(len(origins), self.horizons.size)) for _ in models]
        datasets = {model.dataset for model in models}
        for row, origin in enumerate(origins):
            targets = {x: self._target_at(x.history, origin) for x in datasets}
            for model, record in zip(models, records, strict=True):
                try:
                    target = targets[model.dataset]
                    record.figures[row] = self._at_origin(model, record, target, origin)
                except (ValueError, ArithmeticError) as error:
                    record.errors[origin] = str(error)
        return [replace(record, fitted=None) for record in records]

    def takes_one_pass(self, model: Rival) -> bool:
        """Tell whether a model gives all its origins at once."""
        needs_windows = self.schedule.window is not None and isinstance(
            model.forecaster, Forecaster
        )
        return isinstance(model.forecaster, OnePassForecaster) and not needs_windows

    def in_one_pass(self, model: Rival, origins: Integers) -> _Record:
        """Return a model's record at every origin."""
        forecaster, history = cast(OnePassForecaster, model.forecaster), model.dataset.history
        target, rows = self.schedule.target_of(history), self._offset(history)
        if isinstance(forecaster, RollingForecaster):
            forecaster = forecaster.rolling(self.schedule.window)
        try:
            found = forecaster.forecast_all(
                target, origins + rows, self.horizons, self.actual[origins]
            )
        except ValueError as error:
            raise ValueError(f"cannot backtest {model.label}: {error}") from error
        record = _Record(found)
        failed = origins[np.isnan(found[..., backtest_row.FORECAST]).any(axis=1)]
        if failed.size and isinstance(forecaster, RollingForecaster):
            causes = forecaster.why_missing(target, failed + rows, self.horizons)
            record.errors = dict(zip(failed.tolist(), causes, strict=True))
        elif isinstance(forecaster, Forecaster):  # a table of forecasts may well leave some out
            for origin in failed:
                target = self._target_at(history, origin)
                if cause := backtest_row.why_missing(target, "the past is too short or constant"):
                    record.errors[origin] = cause
        return record


def _joined(records: Sequence[_Record]) -> _Record:
    return _Record(
        np.concatenate([record.figures for record in records]),
        {origin: error for record in records for origin, error in record.errors.items()},
        sum(record.warned for record in records),
    )


def _records(
    task: _Task, models: Sequence[Rival], schedule: Schedule, options: Options
) -> dict[str, _Record]:
    origins = np.array(schedule.origins)
    records = {x.label: task.in_one_pass(x, origins) for x in models if task.takes_one_pass(x)}
    others = [x for x in models if x.label not in records]
    blocks = run_all(
        functools.partial(task.in_turn, others),
        schedule.blocks if others else [],
        n_jobs=options.n_jobs,
        progress=options.progress,
        unit="fit",
    )
    for position, model in enumerate(others):
        records[model.label] = _joined([block[position] for block in blocks])
    return {model.label: records[model.label] for model in models}


def _actual(history: History, schedule: Schedule) -> Array:
    """Return the target as it turned out, by origin and horizon."""
    target, origins = schedule.target_of(history), np.arange(len(history))
    return np.column_stack([target.outcomes(origins, steps) for steps in schedule.horizons])


def _extended(models: Sequence[Rival], schedule: Schedule, actual: Array) -> list[Rival]:
    """Pad the regressors to the horizon, having checked that all forecast the same thing."""
    extended: dict[Dataset, Dataset] = {}
    first = schedule.origins[0] - len(actual)  # counted from the end
    for label, _, dataset, _ in models:
        if dataset in extended:
            continue
        ours, theirs = actual[first:], _actual(dataset.history, schedule)[first:]
        if theirs.shape != ours.shape or not np.allclose(theirs, ours, 1e-9, 0.0, True):
            raise ValueError(
                f"{label} has another transform, so its {schedule.target!r} is another quantity. "
                'Give it the same transform, or choose a target such as "level"'
            )
        rows = schedule.target_of(dataset.history).future_rows
        design = np.pad(dataset.history.design, ((0, rows), (0, 0)), "edge")
        extended[dataset] = copy.copy(dataset)
        extended[dataset].history = dataset.history.with_design(design)
    return [x._replace(dataset=extended[x.dataset]) for x in models]


def _long_table(
    task: _Task, records: Mapping[str, _Record], target: Target, index: pd.Index
) -> pd.DataFrame:
    origins = np.array(task.schedule.origins)
    last_rows = np.column_stack([target.last_rows(origins, x) for x in task.horizons])
    rows, columns = np.nonzero(last_rows < len(index))
    found = np.concatenate([record.figures[rows, columns] for record in records.values()])
    forecast, se, pit, crps = found.T
    at, columns = np.tile(origins[rows], len(records)), np.tile(columns, len(records))
    actual = task.actual[at, columns]
    table = {
        "model": np.repeat(list(records), rows.size),
        "origin": index[at],
        "horizon": task.horizons[columns],
        "forecast": forecast,
        "se": se,
        "actual": actual,
    }
    if not (is_normal := np.isnan(pit)).all():  # then the forecast and its se do not give them
        normal = normal_scores(actual - forecast, se)
        table["pit"], table["crps"] = np.where(is_normal, normal, (pit, crps))
    return pd.DataFrame(table)


def run_backtest(models: Sequence[Rival], schedule: Schedule, options: Options) -> Backtest:
    """Backtest the first model against the others."""
    alpha, dataset = _checks.real(options.alpha, "alpha", 0.0, 1.0), models[0].dataset
    index = dataset.modelled.timeline.index[: len(dataset.history.until_last_observation())]
    origins = np.array(schedule.origins)
    actual = _actual(dataset.history, schedule)
    options.loss.check(actual[origins])
    task = _Task(schedule, np.array(schedule.horizons), actual)
    records = _records(task, _extended(models, schedule, actual), schedule, options)
    failed = [
        (label, index[origin], error)
        for label, record in records.items()
        for origin, error in record.errors.items()
    ]
    warned = +Counter({label: int(record.warned) for label, record in records.items()})
    target, rules = schedule.target_of(dataset.history), [x.forecaster for x in models]
    settings = Settings(
        series=target.describe(dataset.modelled.name, dataset.original.name),
        horizons=schedule.horizons,
        alpha=alpha,
        method=options.method,
        start=schedule.first_sample,
        window=schedule.window,
        refit_every=schedule.refit_every,
        har=next((x.lengths for x in rules if isinstance(x, Har)), None),
        trailing_mean=next((x.length for x in rules if isinstance(x, TrailingMean)), None),
        arguments=options.arguments,
        target=schedule.target,
        resample=schedule.resample,
        rows_per_step=target.rows_per_step(origins),
        exog=tuple(dict.fromkeys(name for x in models for name in x.dataset.modelled.exog_names)),
        direct=tuple(x.label for x in models if isinstance(x.forecaster, DirectRegression)),
    )
    failures = pd.DataFrame(failed, columns=["model", "origin", "error"])
    forecasts = _long_table(task, records, target, index)
    return Backtest(forecasts, failures, settings, dict(warned), options.loss)
