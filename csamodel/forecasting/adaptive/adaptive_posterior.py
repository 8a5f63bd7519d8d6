"""What the adaptive average makes of a history, with any predictors and long-run value."""

import dataclasses
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.history import History
from csamodel.forecasting.adaptive import seasonal_variance
from csamodel.forecasting.adaptive.average import AdaptiveSettings, Average
from csamodel.forecasting.adaptive.correction import Correction
from csamodel.forecasting.adaptive.long_run import LongRunPull
from csamodel.forecasting.adaptive.mixture_path import (
    MixturePath,
    Unknowns,
    one_step_in_sample,
    rows_at,
    unknown_rows,
)
from csamodel.forecasting.adaptive.states import NONE_RETAINED, RetainedMissing
from csamodel.forecasting.forecast import forecast_of
from csamodel.forecasting.paths import AdjustedPath
from csamodel.forecasting.prediction import SeparateForecasts
from csamodel.forecasting.smearing import PastErrors
from csamodel.forecasting.targets import Target
from csamodel.numerics import bank, gaps
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM

MOST_UNKNOWN_ROWS = 400  # each is a state, and the members' covariances then take 480 MB
_LAST = np.array([-1])  # the position of the origin at the end of the history


class AdaptivePosterior:
    """The adaptive average, ready to predict a history and what follows it.

    A backtest passes its `origins`, the missing rows that they need (`retained`), and the most
    rows that any forecasts ahead (`reach`). By default the last row is the only origin.
    """

    def __init__(
        self,
        history: History,
        settings: AdaptiveSettings,
        origins: Integers | None = None,
        retained: RetainedMissing = NONE_RETAINED,
        reach: int = 1,
    ) -> None:
        self.history, self.settings, self._retained, self._reach = (
            history,
            settings,
            retained,
            reach,
        )
        self._origins = np.array([len(history) - 1]) if origins is None else origins

    @cached_property
    def average(self) -> Average:
        """The pass over the whole history."""
        # The correction and the trust in a long-run value learn from the forecasts at every row.
        learns = self.settings.uses_predictors or self._has_long_run
        origins = np.arange(len(self.history)) if learns else self._origins
        average = Average(self.history, self.settings, origins, retained=self._retained)
        if average.prices:
            average.prediction, average.variance = one_step_in_sample(average, self.history)
        return average

    @cached_property
    def correction(self) -> Correction | None:
        """What the predictors add at each origin, if there are any."""
        if not (self.settings.uses_predictors and self.history.leads):
            return None
        return Correction(self.history, self.settings, self.average, self._reach)

    @property
    def _has_long_run(self) -> bool:
        return self.settings.uses_judgement and self.history.long_run is not None

    @cached_property
    def long_run(self) -> LongRunPull | None:
        """What a long-run value adds at each origin, if there is one."""
        return (
            LongRunPull(self.history, self.settings, self.average) if self._has_long_run else None
        )

    @cached_property
    def seasonal_variance(self) -> tuple[Array, Array]:
        """The factors on the variance, by row and by origin and season.

        Only the seasons of a year have any: those of a week gained nothing on volatility.
        """
        history, average = self.history, self.average
        if self.settings.version == 1 or average.period != history.rows_per_year:
            return np.ones(len(history)), np.ones((average.origins.size, average.period))
        return seasonal_variance.learn(
            average.past_errors.errors / np.sqrt(average.variance),
            history.seasons(average.period)[: len(history)],
            average.period,
            average.period == 12 and history.calendar.has_months,
            average.origins,
        )

    @property
    def min_nobs(self) -> int:
        """The rows needed before there is a scale."""
        return int(self.average.can_forecast(np.arange(len(self.history))).argmax()) + 1

    def _one_step(self, steps: int = 1) -> tuple[Array, Array]:
        plain = self.average.prediction, self.average.variance
        mean, variance = self.correction.one_step(steps) if self.correction else plain
        if self.long_run:
            mean = mean + np.append(0.0, self.long_run.shifts(self.average.origins[:-1], 1))
        return mean, variance * self.seasonal_variance[0]

    @property
    def one_step(self) -> SeparateForecasts:
        """Each row of the sample, predicted from the earlier ones."""
        return SeparateForecasts(*self._one_step(), DEGREES_OF_FREEDOM)

    def past_errors(self, steps: int = 1) -> PastErrors:
        """Return the errors of `one_step`. Pass a forecast's `steps` to reuse its regression."""
        mean, variance = self._one_step(steps)
        return PastErrors(self.history.values - mean, variance)

    @property
    def standardized(self) -> Array:
        """The error of each reading, over its standard deviation."""
        values, kinds = self.history.readings
        mean, variance = (gaps.summed(x, kinds) for x in self._one_step())
        return (values - mean) / np.sqrt(variance)

    def adjustment(
        self, target: Target, origins: Integers, variances: Array
    ) -> tuple[Array, Array]:
        """Return the shift and the scale of each row that a target needs, by origin.

        `variances` are the mixture's, of the same rows.
        """
        shape = origins.size, target.missing.size + target.future_rows
        plain = np.zeros(shape), np.ones(shape)
        shifts, scales = self.correction.of_rows(target, origins) if self.correction else plain
        if self.long_run:
            shifts[:, target.missing.size :] += self.long_run.shifts(origins, target.future_rows)
        rows = origins[:, None] + (target.rows - target.origins[0])
        kept = np.searchsorted(self.average.origins, origins)[:, None]
        factors = self.seasonal_variance[1][kept, target.history.seasons(self.average.period)[rows]]
        one_step = variances[:, target.missing.size, None]
        scales *= seasonal_variance.row_scales(factors, variances, one_step)
        return shifts, scales

    def until(self, stop: int) -> "AdaptivePosterior":
        """Return the posterior that has seen only the rows before `stop`."""
        is_same = stop == len(self.history)
        return self if is_same else AdaptivePosterior(self.history.until(stop), self.settings)

    @cached_property
    def at_last_observation(self) -> "AdaptivePosterior":
        """The posterior to forecast from: empty rows at the end add nothing to it."""
        return self.until(len(self.history.until_last_observation()))

    def path(self, target: Target) -> AdjustedPath:
        """Return the rows that a target needs."""
        if len(target.history) != len(self.history):
            return self.until(len(target.history)).path(target)
        path = self.mixture(target)
        variances = np.diag(path.cov()) if target.missing.size else path.variance
        (shifts,), (scales,) = self.adjustment(target, target.origins, variances[None])
        return AdjustedPath(path, shifts, scales, self.past_errors(target.future_rows))

    def effects(self, target: Target) -> Array:
        """Return how far each predictor moves a target's mean, by step and predictor."""
        without = self.settings._replace(uses_predictors=False)
        plain = AdaptivePosterior(self.history, without).path(target)
        before, after = (forecast_of(target, x).mean for x in (plain, self.path(target)))
        parts = self.correction.by_predictor(target) if self.correction else ()
        paths = [AdjustedPath(plain, x, np.ones(x.size), plain.past_errors) for x in parts]
        paths += self._paths_by_price(target)
        effects = np.column_stack([forecast_of(target, x).mean - before for x in paths])
        # A level's mean also moves because the effects multiply and the variance falls. That rest
        # is shared among the predictors, in proportion to their effects.
        sizes = np.abs(effects) + np.finfo(float).tiny
        rest = after - before - effects.sum(axis=1)
        return effects + rest[:, None] * (sizes / sizes.sum(axis=1, keepdims=True))

    def _paths_by_price(self, target: Target) -> Iterator[AdjustedPath]:
        """Yield the rows as they are forecast with each price alone."""
        if (quotes := target.history.prices) is not None:
            for j in range(len(quotes.leads)):
                history = dataclasses.replace(target.history, prices=quotes.of_one(j), leads=())
                yield AdaptivePosterior(history, self.settings).path(target.on(history))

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

    def new_series(self, history: History, paths: int, rng: np.random.Generator) -> Array:
        """Draw from the first row on, with the last level, seasons, scale and weights."""
        average, last = self.average, self.average.members
        start = bank.start(average.bank, 1.0)
        lasting = average.bank.decay[:, None] == 1.0
        members = last._replace(mean=np.where(lasting, last.mean, 0.0), cov=start.cov)
        rows = rows_at(average, history, _LAST, np.arange(len(history.design))[None])
        if average.prices:  # they are taken as given, as exog is
            columns = average.prices.columns[: len(history.design)]
            rows.loadings[0, : len(columns), average.price_states] = columns
        return MixturePath(average, _only(rows), _LAST[:0], members).simulate(paths, rng)


def _only(rows: Unknowns) -> Unknowns:
    return Unknowns(rows.known[0], rows.loadings[0], None if rows.noise is None else rows.noise[0])
