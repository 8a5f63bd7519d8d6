"""The arguments of the backtests that the command and the report run by default."""

import math
from typing import Any

import numpy as np

from csamodel.data.dataset import Dataset
from csamodel.evaluation.baselines import calendar_spans
from csamodel.forecasting.targets import build_target

_MOST_ORIGINS, _MOST_REFITS = 500, 125
_REPORT_REFITS = 20  # the estimates move slowly, and forecasts are filtered in between


def natural_horizons(dataset: Dataset, steps: int, resampled: bool) -> list[int]:
    """Return the few horizons up to `steps` that a reader would ask about."""
    spans = (1, 2, 3, 4) if resampled else calendar_spans(dataset.modelled.timeline.frequency)
    return [*(span for span in spans if span < steps), steps]


def arguments(
    dataset: Dataset, target: str, resample: str | None, horizons: list[int] | None = None
) -> dict[str, Any]:
    """Test the later half of the series, at those horizons that are at most a third of it.

    With a page's `horizons` there are fewer refits. Without them, the horizons are HAR's spans.
    """
    history = dataset.history.until_last_observation()
    origins = min(len(history) - len(history) // 2, _MOST_ORIGINS)
    start = len(history) - origins
    rows = build_target(target, history, 1, resample).rows_per_step(
        np.arange(start, len(history)) - 1
    )
    wanted = horizons or calendar_spans(dataset.modelled.timeline.frequency)
    return {
        "horizons": [h for h in wanted if h == 1 or 3 * h * rows <= origins],
        "start": start,
        "refit_every": math.ceil(origins / (_REPORT_REFITS if horizons else _MOST_REFITS)),
        "target": target,
        "resample": resample,
    }


def report_rivals(dataset: Dataset) -> list[str]:
    """Return one short-memory model, the simple rules, and the model of the series alone."""
    rivals = ["arma", "har", "trailing mean", "random walk"]
    return [*rivals, "adaptive"] if dataset.inputs else rivals
