"""What results tell a report of themselves, so that it need not know which model they are of."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from csamodel._cautions import Caution
from csamodel._typing import Figure
from csamodel.data.dataset import Dataset
from csamodel.display.tables import Summary
from csamodel.evaluation.backtest import Backtest
from csamodel.evaluation.comparison import Comparison
from csamodel.evaluation.long_memory import CandidateFits


class Underlying(NamedTuple):
    """The forecast of the next year at each date, in the units that people publish."""

    table: pd.DataFrame  # mean, lower and upper
    past: pd.Series  # the same quantity over the past year, with its name
    level: float  # of the interval
    is_percent: bool


class PriceFacts(NamedTuple):
    """One of the prices that enter the index, as of the forecast's origin."""

    name: str
    lead: int
    known_to: object  # the label of the last quote that is used
    last: float
    at_once: float  # the percentage rise in the index after one of 10% in the price
    within_a_year: float


class LongRunFacts(NamedTuple):
    """The long-run value, as of the forecast's origin."""

    value: float | None = None  # None if there is none, or none was known
    since: object = None  # its date, if it has one
    trust: float = 0.0


class Description(NamedTuple):
    """Results as they describe themselves."""

    label: str
    method: str
    dataset: Dataset
    llf: float | None  # None if the results have no likelihood, or do not maximise it
    d: Callable[[], float]
    is_d_recent: bool  # whether d discounts older data
    compare: Callable[[], Comparison] | None  # None without a likelihood
    backtest: Callable[..., Backtest]  # takes rivals, progress, and perhaps a mask of origins
    summary: Callable[[], Summary]
    cautions: list[Caution]  # what a reader must know before trusting them
    sentence: str  # on the model and its estimation, as for a paper
    code: str  # the call that makes them from a series y and regressors x
    settings: Mapping[str, object]
    plots: Mapping[str, Callable[..., Figure]]  # by their descriptions; each takes ax
    plot_diagnostics: Callable[..., Figure] | None
    candidate_fits: Callable[[Mapping[str, Any]], CandidateFits]  # given the compared results
    underlying: Callable[[], Underlying] | None = None
    prices: Sequence[PriceFacts] = ()
    long_run: LongRunFacts = LongRunFacts()
    judgement_effects: Callable[..., pd.DataFrame] | None = None  # takes a forecast's arguments
