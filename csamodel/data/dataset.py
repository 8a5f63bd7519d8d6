"""From a user's observations to the arrays of a model, and from arrays back to labels."""

import dataclasses
import datetime
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel._cautions import Caution
from csamodel._typing import Array, Integers
from csamodel.data.history import History, Periods, Transform
from csamodel.data.judgement import LongRun, OneOffs
from csamodel.data.observations import Observations, require_exog
from csamodel.data.periods import periods_of
from csamodel.data.predictors import Predictors
from csamodel.data.regressors import Regressors
from csamodel.data.timeline import Timeline
from csamodel.data.values import show
from csamodel.exceptions import joined

Key: TypeAlias = int | str | datetime.date | pd.Period | np.datetime64
Vector: TypeAlias = pd.Series | Array
Table: TypeAlias = pd.DataFrame | Array
Labels: TypeAlias = "pd.Index | Sequence[str] | None"


class Terms(NamedTuple):
    """The deterministic regressors."""

    trend: str = "c"
    seasonal: bool = False
    period: int | None = None


def _modelled(original: Observations, transform: Transform) -> Observations:
    """Return the transformed series, from its first observed row."""
    if transform.name is None:
        return original
    if transform.logged and (original.y <= 0.0).any():
        row = int((original.y <= 0.0).argmax())
        raise ValueError(
            f'transform="{transform.name}" needs positive values, but '
            f"{show(original.timeline.index[row])} has {original.y[row]:g}. Correct that row, "
            "or set it to NaN (a gap). A series that is a rate already needs no transform"
        )
    values = transform.apply(original.y)
    if np.isnan(values).all():
        raise ValueError(f'transform="{transform.name}" needs two observed rows in succession')
    values = values[(~np.isnan(values)).argmax() :]
    lost = original.y.size - values.size
    unused, remark = np.count_nonzero(~np.isnan(original.y[: max(lost - 1, 0)])), None
    if unused:
        remark = (
            f"The series is modelled from {show(original.timeline.index[lost - 1])}, the first of "
            f"two observed rows in succession; the {unused} earlier value(s) are not used."
        )
    modelled = dataclasses.replace(
        original,
        remark=joined(original.remark, remark),
        y=values,
        exog=original.exog[lost:],
        name=f"{transform.name} of {original.name}",
        timeline=original.timeline.after(lost),
    )
    require_exog(modelled.y, modelled.exog, modelled.timeline.index)
    return modelled


class _TimelineCalendar:
    """A timeline by position, for the layers that know no dates."""

    def __init__(self, timeline: Timeline, earlier: pd.Index) -> None:
        self._timeline, self._earlier, self.period = timeline, earlier, timeline.period
        self.has_months = timeline.names_seasons(12)
        # A backtest asks for these at every origin.
        self._seasons: dict[int, Integers] = {}
        self._periods: dict[tuple[str, int], Periods] = {}

    def periods(self, freq: str, count: int) -> Periods:
        key = str(freq), count
        if key not in self._periods:
            self._periods[key] = periods_of(self._timeline, self._earlier, freq, count)
        return self._periods[key]

    def seasons(self, period: int, stop: int) -> Integers:
        timeline, size = self._timeline, len(self._timeline.index)
        if period == 1:
            return np.zeros(stop, dtype=np.int64)
        if len(self._seasons.get(period, ())) < stop:
            seasons = timeline.seasons(timeline.index, 0, period)
            if stop > size:
                later = timeline.seasons(timeline.following(stop - size), size, period)
                seasons = np.concatenate((seasons, later))
            self._seasons[period] = seasons.astype(np.int64)
        return self._seasons[period][:stop]


class Dataset:
    """A series as it was given, as it is modelled, and as arrays.

    Attributes
    ----------
    original, modelled : Observations
        Before and after the transform. Positions count the rows of the second.
    regressors : Regressors
    history : History
    """

    def __init__(
        self,
        original: Observations,
        transform: Transform,
        terms: Terms,
        predictors: Predictors | None = None,
        long_run: LongRun | None = None,
        one_offs: OneOffs | None = None,
    ) -> None:
        rows_per_year = original.timeline.rows_per_year
        self.original, self.predictors = original, predictors
        self.long_run = long_run
        self.one_offs = one_offs if one_offs and len(one_offs.effects) else None
        self.transform = transform.annualised(rows_per_year)
        rows_dropped = original.timeline.rows_dropped
        if (
            rows_dropped
            and transform.name == "inflation"
            and not original.timeline.calendar.weekdays
        ):
            raise ValueError(
                'transform="inflation" would annualise changes that span several rows, since '
                'missing="drop" has removed some. Leave them as gaps, with missing="none"'
            )
        if predictors and predictors.prices and not (transform.logged and transform.differenced):
            raise ValueError(
                'prices need the index itself, with transform="inflation" or transform="log-diff". '
                "For any other series, give them as predictors"
            )
        self.modelled = _modelled(original, self.transform)
        self.regressors = Regressors(self.modelled, terms.trend, terms.seasonal, terms.period)
        self.terms = Terms(terms.trend, bool(terms.seasonal), self.regressors.period)
        self.history = History(
            levels=original.y[-(self.modelled.y.size + transform.differenced) :],
            transform=self.transform,
            design=self.regressors.matrix,
            names=tuple(self.regressors.names),
            has_const=self.regressors.has_const,
            rows_per_year=rows_per_year,
            calendar=self._calendar(self.modelled.timeline),
            rows_dropped=rows_dropped,
            k_exog=len(self.modelled.exog_names),
            long_run=long_run.by_row(self.modelled.timeline, self.transform) if long_run else None,
            one_offs=self._one_offs(self.modelled.timeline),
        )
        self.history = self.with_predictors(self.history, len(self.history))

    def with_predictors(
        self, history: History, stop: int, predictors: Predictors | None = None
    ) -> History:
        """Return a history with what our predictors, or these, say at each row before `stop`."""
        later, lost = max(stop - self.modelled.y.size, 0), self.rows_lost
        if (predictors := predictors or self.predictors) is None:
            return history
        quotes = predictors.quotes(self.original, later)
        return dataclasses.replace(
            history,
            predictors=predictors.known_at(self.original, later)[lost:],
            leads=predictors.leads[: len(predictors.others)],
            prices=quotes and quotes.after(lost - 1),
        )

    @property
    def inputs(self) -> dict[str, Any]:
        """What the adaptive average was given beside the series and exog, by argument."""
        found = {
            "predictors": self.predictors,
            "long_run": self.long_run,
            "one_offs": self.one_offs,
        }
        return {name: x for name, x in found.items() if x is not None}

    def doubts_about_inputs(self) -> list[Caution]:
        """Return the cautions on `inputs` that the user should confirm."""
        found = []
        if self.predictors:
            found += [
                self.predictors.warning(self.original),
                *self.predictors.doubts_about_prices(),
            ]
        if self.long_run:
            found.append(self.long_run.doubt(self.modelled, self.transform))
        return [caution for caution in found if caution]

    def _one_offs(self, timeline: Timeline) -> Array | None:
        return self.one_offs.by_row(timeline, self.transform) if self.one_offs else None

    @property
    def rows_lost(self) -> int:
        """The rows at the start that the transform has taken."""
        return self.original.y.size - self.modelled.y.size

    def _calendar(self, timeline: Timeline) -> _TimelineCalendar:
        lost = self.rows_lost
        return _TimelineCalendar(timeline, self.original.timeline.index[max(lost - 1, 0) : lost])

    def with_holidays(self, exog: ArrayLike | None) -> History:
        """Return the history, on a calendar whose future holidays are those that exog skips."""
        if (timeline := self.regressors.extended_timeline(exog)) is self.modelled.timeline:
            return self.history
        return dataclasses.replace(
            self.history, calendar=self._calendar(timeline), one_offs=self._one_offs(timeline)
        )

    def through(self, start: int, stop: int, exog: ArrayLike | None) -> tuple[History, pd.Index]:
        """Return the history with its design up to position `stop`, and the labels from `start`."""
        design, labels = self.regressors.through(start, stop, exog)
        return self.with_holidays(exog).with_design(design), labels


class Labeller:
    """Copies arrays, as pandas objects if the series came as one."""

    def __init__(self, observations: Observations) -> None:
        self.active = observations.labelled
        self._timeline = observations.timeline

    def vector(self, values: Array, labels: Labels = None, name: str | None = None) -> Vector:
        """Label one value for each label."""
        return pd.Series(values.copy(), labels, name=name) if self.active else values.copy()

    def table(self, values: Array, rows: Labels, columns: Labels = None) -> Table:
        """Label a matrix."""
        return pd.DataFrame(values.copy(), rows, columns) if self.active else values.copy()

    def rows(self, values: Array) -> Vector:
        """Label one value for each row of the series."""
        return self.vector(values, self._timeline.index)

    def plottable(self, values: Array, name: str) -> pd.Series:
        """Label the last rows for an axis, by position unless their labels have an order."""
        index = self._timeline.index
        index = index if self._timeline.has_order else pd.RangeIndex(len(index))
        return pd.Series(values, index[len(index) - values.size :], name=name)
