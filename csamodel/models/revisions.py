"""Why a forecast has moved since an earlier run: one change at a time, in a fixed order."""

import dataclasses
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel._typing import Array
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.data.labels import is_dated
from csamodel.data.observations import Observations
from csamodel.data.predictors import Predictors
from csamodel.data.timeline import conform_labels
from csamodel.data.values import show
from csamodel.exceptions import warn
from csamodel.forecasting.forecast import forecast_of
from csamodel.forecasting.prediction import Predictor
from csamodel.forecasting.targets import Target

CAUSES = ("revised_data", "new_data", "predictors", "parameters")


def _kind(data: Observations) -> str:
    index = data.timeline.index
    return type(index).__name__ if is_dated(index) else "none"


def _new_rows(old: Dataset, new: Dataset) -> int:
    """Count the rows that have been added, having checked that the two runs compare."""
    ours, theirs = new.original, old.original
    for what, now, before in (
        ("transform", new.transform.name, old.transform.name),
        ("frequency", ours.timeline.frequency, theirs.timeline.frequency),
        ("type of dates", _kind(ours), _kind(theirs)),
        ("exog", ours.exog_names, theirs.exog_names),
    ):
        if now != before:
            raise ValueError(
                f"previous must be an earlier run on the same series, but its {what} is "
                f"{before!r}, not {now!r}"
            )
    index, last = ours.timeline.index, theirs.timeline.index[-1:]
    if not ours.timeline.has_order:
        row = theirs.y.size - 1
    elif (label := conform_labels(ours.timeline, last, "previous")) is None:
        row = -1
    else:
        row = int(ours.timeline.calendar.match(label, index)[0])
    if not 0 <= index.size - 1 - row < len(new.history):
        raise ValueError(
            f"previous ends at {show(last[0])}, which is not a row of this series "
            f"({show(index[0])} to {show(index[-1])}). Call news on the later results"
        )
    return index.size - 1 - row


def _padded(old: Observations, new: Observations, count: int) -> Observations:
    """Return the old series, then the new rows with their dates and exog but without values."""
    if not count:
        return old
    timeline, later = old.timeline, new.timeline.index[-count:]
    labels = conform_labels(timeline, later, "previous") if timeline.has_order else later
    return dataclasses.replace(
        old,
        y=np.append(old.y, np.full(count, np.nan)),
        exog=np.vstack((old.exog, new.exog[-count:])),
        timeline=dataclasses.replace(timeline, index=timeline.index.append(labels)),
    )


def _as_then_published(old: Observations, new: Observations, count: int) -> Observations:
    """Return the new series without values where the old one ended in empty rows."""
    empty = int(np.isfinite(old.y)[::-1].argmax())
    stop = new.y.size - count
    shared = min(stop, old.y.size)
    if old.name != new.name and not (old.y[-shared:] == new.y[stop - shared : stop]).any():
        warn(
            f"previous is of {old.name!r}, which shares no value with {new.name!r}. "
            "Their difference is counted as a revision of the data."
        )
    y = new.y.copy()
    y[max(stop - empty, 0) : stop] = np.nan
    return dataclasses.replace(new, y=y)


def decompose(
    old: Dataset,
    old_predictor: Callable[[History], Predictor],
    new: Dataset,
    after: pd.Series,
    target: Target,
    exog: ArrayLike | None,
) -> pd.DataFrame:
    """Return the earlier forecast of a target, each cause of its revision, and `after`."""
    count = _new_rows(old, new)

    def forecast(data: Observations, predictors: Predictors | None, unseen: int) -> Array:
        dataset = Dataset(data, old.transform, old.terms, predictors)
        rows = len(dataset.history)
        history = dataset.through(rows, rows + target.future_rows, exog)[0].until(rows - unseen)
        same = Target(target.name, history, target.steps, resample=target.resample, ahead=unseen)
        return forecast_of(same, old_predictor(history).path(same)).mean

    stages = [
        forecast(_padded(old.original, new.original, count), old.predictors, count),
        forecast(_as_then_published(old.original, new.original, count), old.predictors, count),
        forecast(new.original, old.predictors, 0),
        forecast(new.original, new.predictors, 0),
        after.to_numpy(),
    ]
    parts = dict(zip(CAUSES, np.diff(stages, axis=0), strict=True))
    return pd.DataFrame({"before": stages[0], **parts, "after": stages[-1]}, after.index)
