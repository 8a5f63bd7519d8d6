"""The adaptive average, ready to predict a history and what follows it."""

import copy
from collections.abc import Callable
from functools import cached_property

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.history import History
from csamodel.forecasting.adaptive import rows as linear
from csamodel.forecasting.adaptive.average import Average
from csamodel.forecasting.adaptive.design import Recall
from csamodel.forecasting.adaptive.inputs import Inputs, Settings
from csamodel.forecasting.adaptive.path import MixturePath
from csamodel.forecasting.adaptive.rows import Unknowns
from csamodel.forecasting.prediction import RowByRow
from csamodel.numerics import bank
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM

_KEPT = np.array([0])  # an average that ends at its origin keeps no other


class AdaptivePredictor:
    """A history and its settings. `seasons` gives the season of each of the first so many rows."""

    def __init__(
        self, history: History, settings: Settings, seasons: Callable[[int], Integers]
    ) -> None:
        self.history, self._seasons = history, seasons
        self.inputs = Inputs(history, seasons(len(history)), settings)

    def with_seasons(self, seasons: Callable[[int], Integers]) -> "AdaptivePredictor":
        """Return the same predictor, with other seasons for the rows after the history."""
        other = copy.copy(self)
        other._seasons = seasons
        return other

    @cached_property
    def average(self) -> Average:
        """The pass over the whole history."""
        return Average(self.inputs, np.array([len(self.history) - 1]))

    @property
    def fewest_known(self) -> int:
        """The rows needed before there is a scale."""
        return int(self.average.can_forecast(np.arange(len(self.history))).argmax()) + 1

    @property
    def one_step(self) -> RowByRow:
        """Each row of the sample, predicted from the earlier ones."""
        return RowByRow(self.average.prediction, self.average.variance, DEGREES_OF_FREEDOM)

    def _through(self, design: Array) -> Inputs:
        history = self.history.with_design(design)
        return self.inputs._replace(history=history, seasons=self._seasons(len(design)))

    def path(self, design: Array, known: int, first: int) -> MixturePath:
        """Return the rows after the first `known`, and the hidden ones from `first` on."""
        past = self.history.until(known)
        hidden = past.hidden(first)
        if known == len(self.history) and self.average.remembers(hidden, known - 1):
            average = self.average
        else:
            inputs, recall = self.inputs._replace(history=past), Recall(first, known - first)
            average = Average(inputs, np.array([known - 1]), recall=recall)
        if not average.can_forecast(average.origins)[0]:
            raise ValueError(
                f"the first {known} rows give no scale to forecast with: the series must have "
                "varied before the origin"
            )
        if average.has_overflowed:
            raise ValueError(
                "the later values of the series or of exog dwarf the first ones by so much that "
                "the filter overflows. Look for a wrong value, or a change of units"
            )
        future = linear.future_rows(average, self._through(design), _KEPT, len(design) - known)
        rows = linear.hidden_rows(average, hidden).followed_by(_only(future))
        return MixturePath(average, rows, hidden)

    def unconditional(self, design: Array) -> RowByRow:
        """Return NaN: without an observation the level is unknown."""
        return RowByRow(np.full(len(design), np.nan), np.full(len(design), np.nan))

    def new_series(self, design: Array, paths: int, rng: np.random.Generator) -> Array:
        """Draw from the first row on, with the last level, seasons, scale and weights."""
        average, last = self.average, self.average.members
        start = bank.start(average.bank, 1.0)
        lasting = average.bank.decay[:, None] == 1.0
        members = last._replace(mean=np.where(lasting, last.mean, 0.0), cov=start.cov)
        rows = linear.rows_at(average, self._through(design), _KEPT, np.arange(len(design))[None])
        return MixturePath(average, _only(rows), _KEPT[:0], members).simulate(paths, rng)


def _only(rows: Unknowns) -> Unknowns:
    return Unknowns(rows.known[0], rows.loadings[0])
