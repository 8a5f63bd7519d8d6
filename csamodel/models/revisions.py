"""Why a forecast has moved since an earlier run: one change at a time, in a fixed order."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel._typing import Array
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.data.labels import is_dated
from csamodel.data.observations import Observations
from csamodel.data.timeline import conform_labels
from csamodel.data.updates import align_with_fit, match_exog_columns
from csamodel.data.values import show
from csamodel.exceptions import warn
from csamodel.forecasting.forecast import forecast_of
from csamodel.forecasting.prediction import Posterior
from csamodel.forecasting.targets import Target, build_target, target_after

# The typical squared revision of a series' changes, over their variance. The US CPI's monthly
# revisions stay below it in over 99% of releases, and two European countries hardly ever do.
_LARGEST_REVISION = 0.5
_FEWEST_SHARED = 8  # changes; with fewer, one corrected value would look like another series


def _kind(data: Observations) -> str:
    index = data.timeline.index
    return type(index).__name__ if is_dated(index) else "none"


def _require_same_kind(old: Dataset, new: Dataset) -> None:
    ours, theirs = new.original, old.original
    for what, now, before in (
        ("transform", new.transform.name, old.transform.name),
        ("frequency", ours.timeline.frequency, theirs.timeline.frequency),
        ("type of dates", _kind(ours), _kind(theirs)),
        ("exog", sorted(ours.exog_names), sorted(theirs.exog_names)),
    ):
        if now != before:
            raise ValueError(
                f"previous must be an earlier run on the same series, but its {what} is "
                f"{before!r}, not {now!r}"
            )


def _rows_through(old: Observations, new: Dataset) -> int:
    """Count the rows of the new series up to the last of the old one."""
    timeline, last = new.original.timeline, old.timeline.index[-1:]
    if not timeline.has_order:
        row = old.y.size - 1
    elif (label := conform_labels(timeline, last, "previous")) is None:
        row = -1
    else:
        row = int(timeline.calendar.match(label, timeline.index)[0])
    index = timeline.index
    if not 0 <= index.size - 1 - row < len(new.history):
        raise ValueError(
            f"previous ends at {show(last[0])}, which is not a row of this series "
            f"({show(index[0])} to {show(index[-1])}). Call news on the later results"
        )
    return row + 1


def _warn_of_another_series(old: Observations, revised: Observations, is_logged: bool) -> None:
    """Compare the changes in two series that end on the same row. A new base leaves them alone."""
    rows = min(old.y.size, revised.y.size)
    values = np.array([old.y[-rows:], revised.y[-rows:]])
    changes = np.diff(np.log(values) if is_logged else values)
    changes = changes[:, np.isfinite(changes).all(axis=0)]
    if changes.shape[1] < _FEWEST_SHARED:
        return
    # Medians of squares, so that the correction of one wild value is only a revision.
    differences = np.median((changes[0] - changes[1]) ** 2)
    spread = np.median((changes - np.median(changes, axis=1, keepdims=True)) ** 2)
    if differences > _LARGEST_REVISION * spread + 1e-18 * np.median(changes**2):
        warn(
            f"previous is of {old.name!r}, whose changes disagree with those of {revised.name!r} "
            "on the dates that they share. The difference is counted as a revision of the data. "
            "Check that previous is a run on the same series."
        )


def _waiting_for(data: Observations, new: Observations, seen: int) -> Observations:
    """Add empty rows up to the end of the new series, of which `seen` rows come before them.

    They are on the calendar of `data`, which knows of no later holiday unless exog shows it.
    """
    timeline, later = data.timeline, new.timeline.index[seen:]
    labels = conform_labels(timeline, later, "previous") if timeline.has_order else later
    if later.empty or labels is None:
        return data
    if timeline.calendar.weekdays and timeline.skips_dates and not data.exog_names:
        labels = timeline.following(timeline.locate(labels[-1], "previous", True) + 1 - data.y.size)
    exog = new.exog[seen:] if data.exog_names else np.empty((len(labels), 0))
    return dataclasses.replace(
        data,
        y=np.append(data.y, np.full(len(labels), np.nan)),
        exog=np.vstack((data.exog, exog)),
        timeline=dataclasses.replace(timeline, index=timeline.index.append(labels)),
    )


def decompose(
    old: Dataset,
    old_posterior: Callable[[History], Posterior],
    new: Dataset,
    after: pd.Series,
    target: Target,
    exog: ArrayLike | None,
) -> pd.DataFrame:
    """Return the earlier forecast of a target, each cause of its revision, and `after`."""
    _require_same_kind(old, new)
    then = old.original.until_last_observation()
    seen = _rows_through(then, new)
    # The earlier estimates need their own order of exog, and their own count of time and seasons.
    now = align_with_fit(old, match_exog_columns(old, new.original))
    dropped, future = then.y.size - seen, new.regressors.matched(exog)
    first_row = dropped + (now.y.size - len(new.history)) - (old.original.y.size - len(old.history))
    revised = now.rows(0, seen)
    _warn_of_another_series(then, revised, old.transform.logged)

    def forecast(data: Observations, inputs: Mapping[str, Any], shift: int) -> Array:
        dataset = Dataset(data, old.transform, old.terms, **inputs)
        rows = len(dataset.history)
        past = dataset.with_holidays(future)
        stop = (
            rows
            + build_target(target.name, past, target.steps, resample=target.resample).future_rows
        )
        history = dataset.through(rows, stop, future)[0]
        if "trend" in history.names:
            history = history.with_design(history.design + shift * np.equal(history.names, "trend"))
        same = target_after(target.name, history, target.steps, target.resample)
        return forecast_of(same, old_posterior(same.history).path(same)).mean

    inputs = old.inputs | {"predictors": old.predictors and old.predictors.from_row(dropped)}
    stages = {
        "before": forecast(_waiting_for(then, now, seen), old.inputs, 0),
        "revised_data": forecast(_waiting_for(revised, now, seen), inputs, first_row),
        "new_data": forecast(now, inputs, first_row),
    }
    for name in "predictors", "long_run", "one_offs":
        if name in inputs or name in new.inputs:
            inputs[name] = new.inputs.get(name)
            stages[name] = forecast(now, inputs, first_row)
    table = pd.DataFrame(stages | {"parameters": after.to_numpy()}, after.index)
    return table.diff(axis=1).assign(before=table["before"], after=after.to_numpy())
