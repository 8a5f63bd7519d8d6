"""What a report is made from: the user's request, and all that it sees of the results."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks, _files
from csamodel._cautions import Caution
from csamodel._optional import require
from csamodel.data.dataset import Dataset
from csamodel.display.tables import Summary
from csamodel.evaluation.backtest import Backtest, Settings
from csamodel.evaluation.comparison import Comparison
from csamodel.evaluation.long_memory import CandidateFits
from csamodel.forecasting.targets import build_target

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Underlying(NamedTuple):
    """The forecast of the next year at each date, in the units that people publish."""

    table: pd.DataFrame  # mean, lower and upper
    past: pd.Series  # the same quantity over the past year, with its name
    level: float  # of the interval
    is_percent: bool


class Description(NamedTuple):
    """Results as they describe themselves."""

    label: str
    method: str
    dataset: Dataset
    llf: float | None  # None if the results have no likelihood, or do not maximise it
    summary: Callable[[], Summary]
    cautions: list[Caution]  # what a reader must know before trusting them
    sentence: str  # on the model and its estimation, as for a paper
    code: str  # the call that makes them from a series y and regressors x
    settings: Mapping[str, object]
    plots: Mapping[str, Callable[..., "Figure"]]  # by their descriptions; each takes ax
    plot_diagnostics: Callable[..., "Figure"] | None
    candidate_fits: Callable[[Mapping[str, Any]], CandidateFits]  # given the compared results
    underlying: Callable[[], Underlying] | None = None


def _is_made_from(results: Description, comparison: object) -> bool:
    if not isinstance(comparison, Comparison) or comparison.table.index[0] != results.label:
        return False
    other = comparison.results[results.label].__fit_statistics__()
    if results.llf is not None:
        return other.llf == results.llf
    values = other.dataset.history.values, results.dataset.history.values
    return np.array_equal(*values, equal_nan=True)


def _scores_this_series(results: Description, backtest: Backtest) -> bool:
    settings, history = Settings.read(backtest.settings), results.dataset.history
    if settings.method != results.method:
        return False
    target = build_target(settings.target, history, resample=settings.resample)
    origins = np.arange(len(history))
    rows = backtest.forecasts.dropna(subset="actual").groupby("horizon")["actual"]
    same = all(np.isin(actual, target.outcomes(origins, steps)).all() for steps, actual in rows)
    return same and backtest.table.index[0][0] == results.label


class Request(NamedTuple):
    """Where the page goes, what it forecasts, and the parts that the user made."""

    path: _files.PathLike
    steps: object
    exog: ArrayLike | None
    target: str
    resample: str | None
    given: Any
    previous: Any
    comparison: Comparison | None
    backtest: Backtest | bool
    title: str | None
    progress: bool
    above: list[float]

    def check(self, results: Description) -> None:
        """Refuse whatever would stop the page at its end."""
        for module in "jinja2", "matplotlib":
            require(module, "The report")
        _files.check_target(self.path)
        if self.comparison is not None and not _is_made_from(results, self.comparison):
            raise ValueError("comparison must come from compare() on these results")
        if not isinstance(self.backtest, Backtest):
            _checks.flag(self.backtest, "backtest, unless it comes from backtest(),")
        elif not _scores_this_series(results, self.backtest):
            raise ValueError("backtest must come from backtest() on these results")
        build_target(self.target, results.dataset.history)
