"""How forecasts like those on the page have fared."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd

from csamodel._typing import Mask
from csamodel.data.history import Periods
from csamodel.evaluation.backtest import Backtest, BacktestSettings
from csamodel.evaluation.scores import interval_scores

COVERAGE = 0.95  # of the intervals on the page, and of the fan's widest band
_FEWEST = 10  # outcomes; a share of fewer says nothing
_SHORTFALL = 0.04  # in coverage; at 95% that is nearly twice the misses promised


class Record(NamedTuple):
    """The past forecasts of one model at one horizon."""

    miss: float  # the mean absolute error
    held: float  # the share of outcomes inside the interval
    independent: float  # roughly how many of the outcomes do not overlap
    outcomes: int
    since: object  # the first origin
    exog: tuple[str, ...]  # the regressors whose realised values they were given

    @property
    def is_too_narrow(self) -> bool:
        """Whether the intervals fell short by enough to matter, and by a standard error."""
        error = math.sqrt(COVERAGE * (1.0 - COVERAGE) / self.independent)
        return COVERAGE - self.held > max(_SHORTFALL, error)


def like_the_last(rows: int, periods: Periods) -> Mask:
    """Tell which origins are as far into their period as the last of so many rows."""
    following = np.arange(1, rows + 1)
    place = following - periods.edges[periods.of(following)]
    return place == place[-1]


def records(backtest: Backtest, origins: pd.Index) -> dict[int, Record]:
    """Score the first model by horizon, at these origins."""
    rows = backtest.forecasts
    rows = rows.assign(pit=interval_scores(rows)[0])[rows["model"] == rows["model"].iloc[0]]
    rows = rows.dropna(subset=["forecast", "actual", "pit"])
    rows = rows[rows["origin"].isin(origins)]
    return {
        horizon: Record(
            miss=(at["actual"] - at["forecast"]).abs().mean(),
            held=((at["pit"] - 0.5).abs() <= COVERAGE / 2.0).mean(),
            independent=len(at) / horizon,
            outcomes=len(at),
            since=at["origin"].iloc[0],
            exog=BacktestSettings.read(backtest.settings).exog,
        )
        for horizon, at in rows.groupby("horizon")
        if len(at) >= _FEWEST
    }
