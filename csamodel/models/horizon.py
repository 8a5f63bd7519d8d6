"""Read what a forecast is asked for: its steps, its target and its assumptions."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data.dataset import Dataset, Key
from csamodel.data.labels import is_dated
from csamodel.data.values import listing, show
from csamodel.evaluation.series_checks import IMPLAUSIBLE
from csamodel.exceptions import warn
from csamodel.forecasting.prediction import Posterior
from csamodel.forecasting.scenario import Assumptions
from csamodel.forecasting.targets import Target, build_target, target_after

Given: TypeAlias = "Mapping[Any, Any] | pd.Series | None"


class LabelledTarget(NamedTuple):
    """A target whose history has the regressors that it needs, and the labels of its steps."""

    target: Target
    labels: pd.Index
    assumptions: Assumptions | None
    given: pd.Series | None  # the assumptions, on the labels of their rows
    prices: dict[str, dict[Any, float]]  # the assumed values of prices, by name and date

    def check_assumptions(self, posterior: Posterior) -> None:
        """Warn of an assumption that is too far from the forecast to be what was meant."""
        assert self.assumptions is not None and self.given is not None
        distances = self.assumptions.distances(posterior, self.target)
        if distances.max() > IMPLAUSIBLE:
            row = int(distances.argmax())
            warn(
                f"The assumption of {self.given.iloc[row]:g} for {show(self.given.index[row])} is "
                f"{distances[row]:,.0f} standard errors from the forecast. Assume a value "
                "of the series before any transform, such as the index and not its rate."
            )


def locate(
    dataset: Dataset, key: object, name: str, exog: ArrayLike | None, last: bool = False
) -> int:
    """Return the position of a row, in the sample or after it."""
    by_date = None if isinstance(key, numbers.Integral) else exog
    return dataset.regressors.extended_timeline(by_date).locate(key, name, last)


def _split(dataset: Dataset, given: Given, start: int) -> tuple[Given, dict[str, dict[Any, float]]]:
    """Separate the assumed values of the series from the assumed paths of prices."""
    if given is not None and not isinstance(given, Mapping | pd.Series):
        raise ValueError(
            'given must map dates to values, as in {"2026-09": 335.9}, or be a Series, not '
            f"{type(given).__name__}"
        )
    if start == 0 and given is not None and len(given):
        raise ValueError('given needs a past to continue from: pass anchor="end"')
    if not isinstance(given, Mapping):
        return given, {}
    prices, paths = dataset.predictors.prices if dataset.predictors else (), {}
    for name, path in given.items():
        is_path = isinstance(path, Mapping | pd.Series)
        if is_path and str(name) not in prices:
            known = f"the prices are {', '.join(map(repr, prices))}" if prices else "it has none"
            raise ValueError(
                f"given has a path for {name!r}, which is not one of the model's prices: {known}"
            )
        if name in prices and not (is_path and len(path)):
            raise ValueError(f'given[{name!r}] must map dates to prices, as in {{"2027-03": 4.0}}')
        if is_path:
            paths[str(name)] = dict(path.items())
    return {key: x for key, x in given.items() if not isinstance(x, Mapping | pd.Series)}, paths


def _assumptions(
    dataset: Dataset, given: Given, start: int, exog: ArrayLike | None
) -> Assumptions | None:
    if given is None or len(given) == 0:
        return None
    timeline = dataset.modelled.timeline
    is_numbered = timeline.has_order and not is_dated(timeline.index)
    values: dict[int, float] = {}
    for key, value in given.items():
        # A whole number is a label, as in the forecast, though a difference shifts positions.
        label = str(key) if is_numbered and isinstance(key, numbers.Integral) else key
        row, last = (locate(dataset, label, "given", exog, last) for last in (False, True))
        name = f"given[{key!r}]"
        if last < start:
            raise ValueError(
                f"{name} is in the past. Assumptions are about rows after the origin: to change "
                "an observation, change the series"
            )
        if row != last:
            rows = "several rows" if row < last else "no row"
            raise ValueError(f"{name} covers {rows} of the series. Give the date of one row")
        if row in values:
            raise ValueError(f"{name} is a second assumption about the same row")
        values[row] = _checks.real(value, name, -math.inf, math.inf)
        if dataset.transform.logged and values[row] <= 0.0:
            raise ValueError(
                f'{name} is {values[row]:g}, but transform="{dataset.transform.name}" takes its '
                "log. Give the value before the transform, which must be positive"
            )
    rows_in_order = sorted(values)
    return Assumptions(np.array(rows_in_order), np.array([values[x] for x in rows_in_order]))


def _steps_and_rows(
    dataset: Dataset,
    steps: Key,
    exog: ArrayLike | None,
    target: str,
    resample: str | None,
    start: int,
) -> tuple[int, int]:
    """Count the steps up to `steps`, which may be a date, and the rows that they cover."""
    if isinstance(steps, numbers.Number) or steps is None:
        count = rows = _checks.integer(steps, "steps", 1, _checks.MAX_STEPS)
    else:
        count = rows = locate(dataset, steps, "steps", exog, last=True) + 1 - start
        if count < 1:
            raise ValueError(f"steps={steps!r} is not after the end of the series")
    if resample is not None:
        past = dataset.with_holidays(exog).until(start)
        if not isinstance(steps, numbers.Number):  # through the period that holds the date
            probe = build_target(target, past, resample=resample)
            while probe.future_rows < rows:
                probe = build_target(target, past, 2 * probe.steps, resample=resample)
            count = 1 + int(np.ptp(probe.periods().of(start + np.array([0, rows - 1]))))
        rows = build_target(target, past, count, resample=resample).future_rows
    return count, rows


def read_horizon(
    dataset: Dataset,
    steps: Key,
    exog: ArrayLike | None,
    target: str,
    resample: str | None,
    given: Given = None,
    start: int | None = None,
) -> LabelledTarget:
    """Check the arguments of a forecast from the row `start`, by default the first new one."""
    start = len(dataset.history) if start is None else start
    count, rows = _steps_and_rows(dataset, steps, exog, target, resample, start)
    origin = len(dataset.history.until(start).until_last_observation())
    given, paths = _split(dataset, given, origin)
    assumptions = _assumptions(dataset, given, origin, exog)
    stop = max(start + rows, assumptions.rows[-1] + 1 if assumptions else 0)
    history, labels = dataset.through(origin, stop, exog)
    if dataset.predictors and (assumptions or paths):
        lost = dataset.rows_lost
        assumed = dataset.predictors.assuming(
            paths, dataset.original, origin - 1 + lost, stop + lost
        )
        history = dataset.with_predictors(
            history, assumptions.rows[-1] + 1 if assumptions else 0, assumed
        )
    wanted = target_after(target, history.until(start), count, resample)
    given = assumptions and pd.Series(assumptions.values, labels[assumptions.rows - origin])
    labels = labels[start - origin :]
    if resample is not None:
        periods = wanted.periods()
        labels = periods.labels[periods.of(np.array(start)) :].rename(labels.name)
    return LabelledTarget(wanted, labels[:count], assumptions, given, paths)


def check_exog_at_gaps(dataset: Dataset, target: Target, values: Array) -> None:
    """Name the empty row whose regressors a forecast needs, and lacks."""
    missing = target.rows[target.rows < len(dataset.history)]
    lacking = missing[np.isnan(dataset.history.design[missing]).any(axis=1)]
    if not (lacking.size and np.isnan(values).any()):
        return
    message = (
        f"target={target.name!r} needs the series at "
        f"{listing(dataset.modelled.timeline.index[lacking])}, where exog is missing "
        "too. Give exog there or, if the rows are the last, leave them out"
    )
    if np.isnan(values).all():
        raise ValueError(message)
    warn(f"{message}. The steps that need them are NaN.")
