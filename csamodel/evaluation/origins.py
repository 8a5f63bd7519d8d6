"""Forecast from past origins, each with only the data up to it."""

import functools
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._typing import Array, Integers
from csamodel.data.history import History
from csamodel.evaluation import figures
from csamodel.evaluation.backtest import Backtest
from csamodel.evaluation.losses import Loss
from csamodel.evaluation.parallel import run_all
from csamodel.evaluation.protocols import Contender, Fitted, Forecaster, Subject, Sweeper
from csamodel.evaluation.schedule import Schedule
from csamodel.evaluation.scores import normal_scores
from csamodel.evaluation.settings import RivalSettings, Settings
from csamodel.forecasting.targets import Target


class Options(NamedTuple):
    """How a backtest is scored and run."""

    loss: Loss
    alpha: float
    n_jobs: int | None
    progress: bool


@dataclass
class _Record:
    """One model at some origins."""

    figures: Array  # by origin and horizon
    errors: dict[int, str] = field(default_factory=dict)  # by origin
    warned: int = 0
    fitted: Fitted | None = None


@dataclass(frozen=True)
class _Task:
    """All that a worker needs, and nothing that was estimated on the whole series."""

    contenders: Sequence[Contender]  # their designs run past the series by the longest horizon
    target: str
    horizons: Integers
    window: int | None
    actual: Array  # by row and horizon; only the scores see it

    def _offset(self, history: History) -> int:
        """Return how many more rows a history has at its start, as a transform may take one."""
        return len(history) - len(self.actual)

    def _goal(self, history: History, origin: int) -> Target:
        stop = origin + 1 + self._offset(history)
        first = max(stop - self.window, 0) if self.window else 0
        return Target(self.target, history.window(first, stop))

    def _step(self, contender: Contender, record: _Record, goal: Target, origin: int) -> Array:
        """Return the figures at one origin. The first origin that allows it makes the fit."""
        forecaster, horizons, steps = contender.forecaster, self.horizons, int(self.horizons[-1])
        if hasattr(forecaster, "points"):
            points = forecaster.points(goal, steps)
            with np.errstate(over="ignore", invalid="ignore"):
                return figures.from_points(goal, points, horizons)
        fitted = record.fitted or cast(Forecaster, forecaster).fit(goal.history)
        with np.errstate(over="ignore", invalid="ignore"):  # a rival may be explosive
            forecast = fitted.forecast(goal, steps)
            found = figures.from_forecast(forecast, horizons, self.actual[origin])
        if np.isnan(found[:, figures.FORECAST]).any():
            improper = "the forecast or its variance is not finite and positive"
            if (cause := figures.why_missing(goal, steps, improper)) == improper:
                raise ValueError(improper)
            if cause:
                record.errors[origin] = cause
        record.warned += record.fitted is None and fitted.warned
        record.fitted = fitted
        return found

    def run(self, contenders: Sequence[Contender], origins: list[int]) -> list[_Record]:
        """Return each model's record at origins that share a fit."""
        records = [_Record(figures.blank(len(origins), self.horizons.size)) for _ in contenders]
        histories = {contender.history for contender in contenders}
        for row, origin in enumerate(origins):
            goals = {history: self._goal(history, origin) for history in histories}
            for contender, record in zip(contenders, records, strict=True):
                try:
                    goal = goals[contender.history]
                    record.figures[row] = self._step(contender, record, goal, origin)
                except (ValueError, ArithmeticError) as error:
                    record.errors[origin] = str(error)
        return [replace(record, fitted=None) for record in records]

    def sweeps(self, contender: Contender) -> bool:
        """Tell whether a model gives all its origins at once."""
        forecaster = contender.forecaster
        needs_windows = self.window is not None and isinstance(forecaster, Forecaster)
        return isinstance(forecaster, Sweeper) and not needs_windows

    def sweep(self, contender: Contender, origins: Integers) -> _Record:
        """Return a model's record at every origin."""
        label, forecaster, history = contender
        assert isinstance(forecaster, Sweeper)
        rows = origins + self._offset(history)
        try:
            found = forecaster.sweep(
                history, self.target, rows, self.horizons, self.actual[origins]
            )
        except ValueError as error:
            raise ValueError(f"cannot backtest {label}: {error}") from error
        record = _Record(found)
        if isinstance(forecaster, Forecaster):  # a table of forecasts may well leave some out
            for origin in origins[np.isnan(found[..., figures.FORECAST]).any(axis=1)]:
                goal, steps = self._goal(history, origin), int(self.horizons[-1])
                if cause := figures.why_missing(goal, steps, "the past is too short or constant"):
                    record.errors[origin] = cause
        return record


def _joined(records: Sequence[_Record]) -> _Record:
    return _Record(
        np.concatenate([record.figures for record in records]),
        {origin: error for record in records for origin, error in record.errors.items()},
        sum(record.warned for record in records),
    )


def _records(task: _Task, schedule: Schedule, options: Options) -> dict[str, _Record]:
    origins = np.array(schedule.origins)
    records = {x.label: task.sweep(x, origins) for x in task.contenders if task.sweeps(x)}
    stepwise = [x for x in task.contenders if x.label not in records]
    blocks = run_all(
        functools.partial(task.run, stepwise),
        schedule.blocks if stepwise else [],
        n_jobs=options.n_jobs,
        progress=options.progress,
        unit="fit",
    )
    for position, contender in enumerate(stepwise):
        records[contender.label] = _joined([block[position] for block in blocks])
    return {contender.label: records[contender.label] for contender in task.contenders}


def _actual(history: History, schedule: Schedule) -> Array:
    """Return the target as it turned out, by origin and horizon."""
    target = Target(schedule.target, history)
    actual = np.full((len(history), len(schedule.horizons)), np.nan)
    for column, horizon in enumerate(schedule.horizons):
        actual[:-horizon, column] = target.outcomes(horizon)[horizon:]
    return actual


def _extended(contenders: Sequence[Contender], schedule: Schedule) -> list[Contender]:
    """Run each design on past the series, having checked that all forecast the same thing."""
    histories: dict[History, History] = {}
    first = schedule.origins[0] - len(contenders[0].history)  # counted from the end
    outcomes = _actual(contenders[0].history, schedule)[first:]
    for label, _, history in contenders:
        if history in histories:
            continue
        theirs = _actual(history, schedule)[first:]
        if theirs.shape != outcomes.shape or not np.allclose(theirs, outcomes, 1e-9, 0.0, True):
            raise ValueError(
                f"{label} has another transform, so its {schedule.target!r} is another quantity. "
                'Give it the same transform, or choose a target such as "level"'
            )
        design = np.pad(history.design, ((0, schedule.horizons[-1]), (0, 0)), "edge")
        histories[history] = history.with_design(design)
    return [x._replace(history=histories[x.history]) for x in contenders]


def _long_table(
    task: _Task, records: Mapping[str, _Record], origins: Integers, index: pd.Index
) -> pd.DataFrame:
    rows, columns = np.nonzero(origins[:, None] + task.horizons < len(index))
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


def run_backtest(
    subject: Subject,
    rivals: Sequence[Contender],
    schedule: Schedule,
    options: Options,
    described: RivalSettings,
) -> Backtest:
    """Backtest the specification of some results against rivals."""
    alpha = _checks.real(options.alpha, "alpha", 0.0, 1.0)
    dataset, index = subject.dataset, subject.dataset.modelled.timeline.index
    history, origins = dataset.history, np.array(schedule.origins)
    contenders = [Contender(subject.label, subject.forecaster, history), *rivals]
    actual = _actual(history, schedule)
    options.loss.check(actual[origins])
    horizons = np.array(schedule.horizons)
    task = _Task(
        _extended(contenders, schedule), schedule.target, horizons, schedule.window, actual
    )

    records = _records(task, schedule, options)
    failed = [
        (label, index[origin], error)
        for label, record in records.items()
        for origin, error in record.errors.items()
    ]
    warned = +Counter({label: int(record.warned) for label, record in records.items()})
    name = Target(schedule.target, history).describe(dataset.modelled.name, dataset.original.name)
    settings = Settings(
        series=name,
        horizons=schedule.horizons,
        alpha=alpha,
        method=subject.method,
        start=schedule.first_sample,
        window=schedule.window,
        refit_every=schedule.refit_every,
        har=described.har,
        trailing_mean=described.trailing_mean,
        arguments=described.arguments,
        target=schedule.target,
        exog=described.exog,
    )
    failures = pd.DataFrame(failed, columns=["model", "origin", "error"])
    forecasts = _long_table(task, records, origins, index)
    return Backtest(forecasts, failures, settings, dict(warned), options.loss)
