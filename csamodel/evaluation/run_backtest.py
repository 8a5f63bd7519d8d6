"""Run a backtest: forecast from past origins, each with only the data up to it."""

import copy
import functools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.evaluation.backtest import Backtest, BacktestSettings
from csamodel.evaluation.forecaster import (
    Origins,
    PastForecasts,
)
from csamodel.evaluation.loss_functions import Loss
from csamodel.evaluation.parallel import run_all
from csamodel.evaluation.protocols import Rival
from csamodel.evaluation.schedule import Schedule
from csamodel.evaluation.scores import normal_scores
from csamodel.forecasting.targets import Target


def _forecast(
    models: Sequence[Rival], schedule: Schedule, actual: Array, rows: list[int]
) -> list[PastForecasts]:
    """Return each model's forecasts from the origins at these rows of the first model's series."""
    origins, found = {}, []
    for label, forecaster, dataset, _ in models:
        if dataset not in origins:
            lost = len(dataset.history) - len(actual)  # a transform may take a row at the start
            origins[dataset] = Origins(schedule, dataset.history, np.add(rows, lost), actual[rows])
        try:
            found.append(forecaster.forecast_from(origins[dataset]))
        except ValueError as error:
            raise ValueError(f"cannot backtest {label}: {error}") from error
    return found


def _joined(groups: Sequence[PastForecasts]) -> PastForecasts:
    firsts = np.cumsum([0, *(len(x.figures) for x in groups)])
    return PastForecasts(
        np.concatenate([x.figures for x in groups]),
        {
            first + n: why
            for first, x in zip(firsts, groups, strict=False)
            for n, why in x.failures.items()
        },
        sum(x.warned for x in groups),
    )


def _all_forecasts(
    models: Sequence[Rival], schedule: Schedule, actual: Array, n_jobs: int | None, progress: bool
) -> dict[str, PastForecasts]:
    at_once = [x for x in models if x.forecaster.takes_one_pass(schedule.window)]
    others = [x for x in models if not x.forecaster.takes_one_pass(schedule.window)]
    found = _forecast(at_once, schedule, actual, schedule.origins)
    groups = run_all(
        functools.partial(_forecast, others, schedule, actual),
        schedule.groups if others else [],
        n_jobs=n_jobs,
        progress=progress,
        unit="fit",
    )
    found += [_joined(x) for x in zip(*groups, strict=True)]
    by_label = dict(zip((x.label for x in at_once + others), found, strict=True))
    return {x.label: by_label[x.label] for x in models}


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
    made: Mapping[str, PastForecasts],
    schedule: Schedule,
    target: Target,
    outcomes: Array,
    index: pd.Index,
) -> pd.DataFrame:
    origins, horizons = np.array(schedule.origins), np.array(schedule.horizons)
    last_rows = np.column_stack([target.last_rows(origins, x) for x in schedule.horizons])
    rows, columns = np.nonzero(last_rows < len(index))
    found = np.concatenate([x.figures[rows, columns] for x in made.values()])
    forecast, se, pit, crps = found.T
    at, columns = np.tile(origins[rows], len(made)), np.tile(columns, len(made))
    actual = outcomes[at, columns]
    table = {
        "model": np.repeat(list(made), rows.size),
        "origin": index[at],
        "horizon": horizons[columns],
        "forecast": forecast,
        "se": se,
        "actual": actual,
    }
    if not (is_normal := np.isnan(pit)).all():  # then the forecast and its se do not give them
        normal = normal_scores(actual - forecast, se)
        table["pit"], table["crps"] = np.where(is_normal, normal, (pit, crps))
    return pd.DataFrame(table)


def run_backtest(
    models: Sequence[Rival],
    schedule: Schedule,
    loss: Loss,
    alpha: float,
    n_jobs: int | None,
    progress: bool,
    **recorded: Any,
) -> Backtest:
    """Backtest the first model against the others. The settings take what is `recorded` too."""
    alpha, dataset = _checks.real(alpha, "alpha", 0.0, 1.0), models[0].dataset
    index = dataset.modelled.timeline.index[: len(dataset.history.until_last_observation())]
    origins, actual = np.array(schedule.origins), _actual(dataset.history, schedule)
    loss.check(actual[origins])
    made = _all_forecasts(_extended(models, schedule, actual), schedule, actual, n_jobs, progress)
    failed = [
        (label, index[origins[n]], why)
        for label, x in made.items()
        for n, why in x.failures.items()
    ]
    for model in models:
        for name, value in model.forecaster.recorded.items():
            recorded[name] = recorded.get(name, ()) + value if name == "direct" else value
    target = schedule.target_of(dataset.history)
    settings = BacktestSettings(
        series=target.describe(dataset.modelled.name, dataset.original.name),
        horizons=schedule.horizons,
        alpha=alpha,
        start=schedule.first_sample,
        window=schedule.window,
        refit_every=schedule.refit_every,
        target=schedule.target,
        resample=schedule.resample,
        rows_per_step=target.rows_per_step(origins),
        exog=tuple(dict.fromkeys(name for x in models for name in x.dataset.modelled.exog_names)),
        has_one_offs=any(x.dataset.one_offs for x in models),
        **recorded,
    )
    failures = pd.DataFrame(failed, columns=["model", "origin", "error"])
    warned = {label: int(x.warned) for label, x in made.items() if x.warned}
    return Backtest(
        _long_table(made, schedule, target, actual, index), failures, settings, warned, loss
    )
