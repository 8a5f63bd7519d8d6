"""The backtest that the report and the command run by default."""

import math
from typing import NamedTuple

from csamodel.data.dataset import Dataset
from csamodel.evaluation.baselines import calendar_spans


class Standard(NamedTuple):
    """The first arguments of ``backtest``, as a report chooses them."""

    horizons: list[int]
    start: int
    window: None
    refit_every: int


def standard(dataset: Dataset) -> Standard:
    """Return the later half of the series, with at most 500 origins and 125 refits."""
    rows = len(dataset.history)
    origins = min(rows - rows // 2, 500)
    spans = calendar_spans(dataset.modelled.timeline.frequency)
    horizons = [span for span in spans if span == 1 or 3 * span <= origins]
    return Standard(horizons, rows - origins, None, math.ceil(origins / 125))
