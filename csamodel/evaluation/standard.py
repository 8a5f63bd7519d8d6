"""The backtests that the command and the report run by default."""

import math
from typing import NamedTuple

from csamodel.data.dataset import Dataset
from csamodel.evaluation.baselines import calendar_spans

_REPORT_REFITS = 20  # the estimates move slowly, and forecasts are filtered in between


class Standard(NamedTuple):
    """The first arguments of ``backtest``, as they are chosen by default."""

    horizons: list[int]
    start: int
    window: None
    refit_every: int


def standard(dataset: Dataset) -> Standard:
    """Return the later half of the series, with at most 500 origins and 125 refits."""
    rows = len(dataset.history.until_last_observation())
    origins = min(rows - rows // 2, 500)
    spans = calendar_spans(dataset.modelled.timeline.frequency)
    horizons = [span for span in spans if span == 1 or 3 * span <= origins]
    return Standard(horizons, rows - origins, None, math.ceil(origins / 125))


def natural_horizons(dataset: Dataset, steps: int, resampled: bool) -> list[int]:
    """Return the few horizons up to `steps` that a reader would ask about."""
    spans = (1, 2, 3, 4) if resampled else calendar_spans(dataset.modelled.timeline.frequency)
    return [*(span for span in spans if span < steps), steps]


def for_report(dataset: Dataset, horizons: list[int], rows_per_step: float) -> Standard:
    """Return the standard origins with fewer refits, at those horizons that they can test."""
    start = standard(dataset).start
    origins = len(dataset.history.until_last_observation()) - start
    horizons = [h for h in horizons if h == 1 or 3 * h * rows_per_step <= origins]
    return Standard(horizons, start, None, math.ceil(origins / _REPORT_REFITS))


def report_rivals(dataset: Dataset) -> list[str]:
    """Return one short-memory model, the simple rules, and the model without its predictors."""
    rivals = ["arma", "har", "trailing mean", "random walk"]
    return [*rivals, "adaptive"] if dataset.predictors else rivals
