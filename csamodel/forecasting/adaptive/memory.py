"""How the memory parameter has moved."""

from typing import NamedTuple

import numpy as np

from csamodel._typing import Array
from csamodel.data.history import History
from csamodel.forecasting.adaptive import grid
from csamodel.forecasting.adaptive.average import AdaptiveSettings, Average
from csamodel.numerics.gaps import OBSERVED

BAND = 0.9
# The level drifts at the rate at which scores are discounted. With a fixed level, one old
# shift in the mean would look like long memory for ever.
_DRIFT = 5.0  # chosen by trial on benchmarks/memory.py


class MemoryTrack(NamedTuple):
    """What the rows up to each one say of d."""

    d: Array
    lower: Array
    upper: Array
    prob_long_memory: Array


def track_memory(history: History, settings: AdaptiveSettings) -> MemoryTrack:
    """Weigh CSA models by their discounted scores, and summarise their d by row."""
    # Discounted scores vary less than their size suggests. The ratio of the discounts' sum
    # to their sum of squares, which rises from 1 to 2, restores the spread of a likelihood.
    kinds = history.readings.kinds
    discount = 0.5 ** (1.0 / settings.halflives(history))
    first_weight = discount ** np.cumsum(kinds == OBSERVED)
    average = Average(
        history,
        settings,
        np.empty(0, dtype=np.int64),
        bank=grid.memory_bank(),
        sharpness=(1.0 + discount) / (1.0 + first_weight),
        drift=_DRIFT * (1.0 - discount) ** 2,
    )
    shares = average.track.shares
    return MemoryTrack(
        d=_quantile(shares, 0.5),
        lower=_quantile(shares, (1.0 - BAND) / 2.0),
        upper=_quantile(shares, (1.0 + BAND) / 2.0),
        prob_long_memory=np.minimum(shares[:, grid.MEMORY_EDGES[1:] > 1e-9].sum(axis=1), 1.0),
    )


def _quantile(shares: Array, probability: float) -> Array:
    """Return a quantile of d by row, with each cell's weight spread evenly over it."""
    below = np.cumsum(shares, axis=1) - shares
    filled = np.clip((probability - below) / np.maximum(shares, 1e-300), 0.0, 1.0)
    return grid.MEMORY_EDGES[0] + filled @ np.diff(grid.MEMORY_EDGES)
