"""The adaptive average as a predictor of its history, corrected by any other predictors."""

from functools import cached_property

import numpy as np

from csamodel._typing import Array
from csamodel.data.history import History
from csamodel.forecasting.adaptive.average import Average, Settings
from csamodel.forecasting.adaptive.correction import Correction
from csamodel.forecasting.adaptive.mixture_path import MixturePath, Unknowns, rows_at, unknown_rows
from csamodel.forecasting.adaptive.states import RetainedMissing
from csamodel.forecasting.forecast import forecast_of
from csamodel.forecasting.paths import AdjustedPath
from csamodel.forecasting.prediction import SeparateForecasts
from csamodel.forecasting.smearing import PastErrors
from csamodel.forecasting.targets import Target
from csamodel.numerics import bank
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM

MOST_UNKNOWN_ROWS = 400  # each is a state, and the members' covariances then take 480 MB
_LAST = np.array([-1])  # the position of the origin at the end of the history


class AdaptivePredictor:
    """The adaptive average, ready to predict a history and what follows it."""

    def __init__(self, history: History, settings: Settings) -> None:
        self.history, self.settings = history, settings

    @cached_property
    def average(self) -> Average:
        """The pass over the whole history."""
        return self._pass(self.history, RetainedMissing())

    def _pass(self, history: History, retained: RetainedMissing) -> Average:
        origins = np.arange(0 if self.settings.uses_predictors else len(history) - 1, len(history))
        return Average(history, self.settings, origins, retained=retained)

    @cached_property
    def correction(self) -> Correction | None:
        """What the predictors add at each origin, if there are any."""
        if not self.settings.uses_predictors:
            return None
        return Correction(self.history, self.settings, self.average)

    @property
    def min_nobs(self) -> int:
        """The rows needed before there is a scale."""
        return int(self.average.can_forecast(np.arange(len(self.history))).argmax()) + 1

    @property
    def one_step(self) -> SeparateForecasts:
        """Each row of the sample, predicted from the earlier ones."""
        plain = self.average.prediction, self.average.variance
        mean, variance = self.correction.one_step() if self.correction else plain
        return SeparateForecasts(mean, variance, DEGREES_OF_FREEDOM)

    def until(self, stop: int) -> "AdaptivePredictor":
        """Return the predictor that has seen only the rows before `stop`."""
        is_same = stop == len(self.history)
        return self if is_same else AdaptivePredictor(self.history.until(stop), self.settings)

    @cached_property
    def at_last_observation(self) -> "AdaptivePredictor":
        """The predictor that forecasts: empty rows at the end add nothing to it."""
        return self.until(len(self.history.until_last_observation()))

    def path(self, target: Target) -> AdjustedPath:
        """Return the rows that a target needs."""
        path = self.mixture(target)
        if self.correction is None:
            return AdjustedPath(path, 0.0 * path.mean, np.ones(path.mean.size), path.past_errors)
        (shifts,), (scales,) = self.correction.of_rows(target, target.origins)
        errors = (x[: len(target.history)] for x in self.correction.past_errors(target.future_rows))
        return AdjustedPath(path, shifts, scales, PastErrors(*errors))

    def effects(self, target: Target) -> Array:
        """Return how far each predictor moves a target's mean, by step and predictor."""
        assert self.correction is not None
        plain = self.mixture(target)
        before, after = (forecast_of(target, x).mean for x in (plain, self.path(target)))
        parts = self.correction.by_predictor(target)
        alone = (AdjustedPath(plain, x, np.ones(x.size), plain.past_errors) for x in parts)
        effects = np.column_stack([forecast_of(target, x).mean - before for x in alone])
        # A level also moves by their interaction and its narrower spread, which are shared out.
        sizes = np.abs(effects) + np.finfo(float).tiny
        rest = after - before - effects.sum(axis=1)
        return effects + rest[:, None] * (sizes / sizes.sum(axis=1, keepdims=True))

    def mixture(self, target: Target) -> MixturePath:
        """Return the rows that a target needs, as the members forecast them."""
        known, first = len(target.history), target.first_needed
        if known == len(self.history) and self.average.remembers(target.missing, known - 1):
            average = self.average
        else:
            if target.missing.size > MOST_UNKNOWN_ROWS:
                raise ValueError(
                    f"the forecast needs {target.missing.size:,} unknown rows before the last "
                    f"observed or assumed one, and the adaptive average holds {MOST_UNKNOWN_ROWS}"
                )
            retained = RetainedMissing(first, known - first)
            average = Average(target.history, self.settings, target.origins, retained=retained)
        if not average.can_forecast(average.origins)[-1]:
            raise ValueError(
                f"the first {known} rows give no scale to forecast with: the series must have "
                "varied before the origin"
            )
        if average.has_overflowed:
            raise ValueError(
                "the later values of the series or of exog dwarf the first ones by so much that "
                "the filter overflows. Look for a wrong value, or a change of units"
            )
        return MixturePath(average, _only(unknown_rows(average, target, _LAST)), target.missing)

    def unconditional(self, design: Array) -> SeparateForecasts:
        """Return NaN: without an observation the level is unknown."""
        return SeparateForecasts(np.full(len(design), np.nan), np.full(len(design), np.nan))

    def new_series(self, history: History, paths: int, rng: np.random.Generator) -> Array:
        """Draw from the first row on, with the last level, seasons, scale and weights."""
        average, last = self.average, self.average.members
        start = bank.start(average.bank, 1.0)
        lasting = average.bank.decay[:, None] == 1.0
        members = last._replace(mean=np.where(lasting, last.mean, 0.0), cov=start.cov)
        rows = rows_at(average, history, _LAST, np.arange(len(history.design))[None])
        return MixturePath(average, _only(rows), _LAST[:0], members).simulate(paths, rng)


def _only(rows: Unknowns) -> Unknowns:
    return Unknowns(rows.known[0], rows.loadings[0])
