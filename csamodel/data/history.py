"""A series, its transform and its regressors as plain arrays, for estimation and forecasting."""

import dataclasses
from collections.abc import Collection
from functools import cached_property
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import linalg

from csamodel import _checks
from csamodel._typing import Array, Integers
from csamodel.numerics import gaps

TRANSFORMS = ("log", "diff", "log-diff", "inflation")

_COLLINEAR = 1e-10  # the share of a regressor that the others leave; below it is rounding


def require_year(rows_per_year: int | None, what: str) -> int:
    """Return the rows in a year, or say how to make them known."""
    if rows_per_year is None:
        raise ValueError(
            f"{what} needs a known frequency, from daily to yearly. Give endog a date index, or "
            'pass dates, or pass freq, such as freq="MS" for months or freq="QS" for quarters'
        )
    return rows_per_year


class Transform(NamedTuple):
    """A logarithm, then a difference, then a factor; each is optional."""

    name: str | None = None
    logged: bool = False
    differenced: bool = False
    factor: float = 1.0

    @classmethod
    def named(cls, name: str | None) -> "Transform":
        """Return the transform of this name, before `annualised`."""
        if name is None:
            return cls()
        _checks.choice(name, "transform", TRANSFORMS)
        return cls(name, logged=name != "diff", differenced=name != "log")

    def annualised(self, rows_per_year: int | None) -> "Transform":
        """Set the factor that puts inflation in percent a year."""
        if self.name != "inflation":
            return self
        return self._replace(factor=100.0 * require_year(rows_per_year, 'transform="inflation"'))

    def additive(self, levels: Array) -> Array:
        """Return the levels on the scale on which changes add up."""
        return np.log(levels) if self.logged else levels

    def apply(self, levels: Array) -> Array:
        """Return the modelled series, which is a row shorter if it is differenced."""
        additive = self.additive(levels)
        return self.factor * np.diff(additive) if self.differenced else additive

    def rows_lost(self, levels: Array) -> int:
        """Count the rows before the first value of the modelled series."""
        seen = ~np.isnan(levels)
        return 1 + int((seen[1:] & seen[:-1]).argmax()) if self.differenced and seen.size > 1 else 0


class Periods(NamedTuple):
    """Calendar periods that have rows, in order."""

    edges: Integers  # the position of the first row of each, and then of the row after the last
    labels: Any  # a PeriodIndex, for the layers that know dates
    per_year: int | None
    adjective: str  # such as "quarterly"

    def of(self, rows: Integers) -> Integers:
        """Return the number of the period that holds each row."""
        return np.searchsorted(self.edges, rows, side="right") - 1

    def first_rows(self, numbers: Integers) -> Integers:
        """Return where these periods start. One before the first counts as a row."""
        return self.edges[np.maximum(numbers, 0)] + np.minimum(numbers, 0)


class RowCalendar(Protocol):
    """What the dates say of the rows, by position, in the sample and after it."""

    @property
    def period(self) -> int | None:
        """The rows in the natural seasonal cycle, if there is one."""

    @property
    def has_months(self) -> bool:
        """Whether the rows are calendar months, so that the first of 12 seasons is January."""

    def seasons(self, period: int, stop: int) -> Integers:
        """Return the season of each row before `stop`."""

    def periods(self, freq: str, count: int) -> Periods:
        """Return the calendar periods of the sample, and at least `count` after it."""


class Readings(NamedTuple):
    """What was measured: a row's value, its sum with the PART rows before it, or NaN."""

    values: Array
    kinds: gaps.Kinds


class Quotes(NamedTuple):
    """What is known of some prices at the end of each row, with rows down and prices across.

    As in `History.levels`, one earlier row comes first. They run on for the longest lead.
    """

    means: Array  # with the last quote carried to the row's end; NaN if the row has none
    last: Array  # the last quote so far
    ages: Array  # the time since that quote, in rows
    moves: Array  # the latest change in the quotes, up to that one
    averaged: Array  # the time that this quote is the mean of, in rows
    leads: tuple[int, ...]

    def after(self, rows: int) -> "Quotes":
        """Return them without the first rows."""
        return self._cut(np.s_[rows:], self.leads)

    def of_one(self, j: int) -> "Quotes":
        """Return those of one price."""
        return self._cut(np.s_[:, j : j + 1], self.leads[j : j + 1])

    def _cut(self, part: Any, leads: tuple[int, ...]) -> "Quotes":
        means, last, ages, moves, averaged = (x[part] for x in self[:-1])
        return Quotes(means, last, ages, moves, averaged, leads)


@dataclasses.dataclass(frozen=True, eq=False)
class History:
    """The rows of a modelled series, from its first observed one.

    Attributes
    ----------
    levels : ndarray
        The series before the transform. If that differences it, one earlier row comes first.
    design : ndarray
        The regressors, with any constant first. They may run on past the series.
    first_row : int
        The position of the first row in the series that this is a window of.
    rows_dropped : bool
        Whether rows were dropped, so that a count of rows is no span of time.
    k_exog : int
        How many of the last regressors are the user's, and not a trend or seasons.
    predictors : ndarray
        In row t, each predictor's value for row t plus its lead: the latest that is known then.
    prices : Quotes or None
        The prices that enter the index.
    long_run : ndarray or None
        The long-run value that is known at each row, or NaN.
    one_offs : ndarray or None
        The known effect on each row, up to the last that has one, which may be a future one.
    """

    levels: Array
    transform: Transform
    design: Array
    names: tuple[str, ...]
    has_const: bool
    rows_per_year: int | None
    calendar: RowCalendar
    first_row: int = 0
    rows_dropped: bool = False
    k_exog: int = 0
    predictors: Array = dataclasses.field(default_factory=lambda: np.empty((0, 0)))
    leads: tuple[int, ...] = ()
    prices: Quotes | None = None
    long_run: Array | None = None
    one_offs: Array | None = None

    def __len__(self) -> int:
        return self.levels.size - self.transform.differenced

    @property
    def has_predictors(self) -> bool:
        """Whether there are predictors or prices."""
        return bool(self.leads or self.prices)

    @property
    def has_judgement(self) -> bool:
        """Whether there is a long-run value, or there are one-offs."""
        return self.long_run is not None or self.one_offs is not None

    def one_offs_at(self, rows: Integers) -> Array:
        """Return the known effects on these rows."""
        effects = np.append([] if self.one_offs is None else self.one_offs, 0.0)
        return effects[np.minimum(rows, effects.size - 1)]

    def net_of_one_offs(self) -> "History":
        """Return the series as it would have been without them."""
        if self.one_offs is None:
            return self
        effects = self.one_offs_at(np.arange(len(self))) / self.transform.factor
        if self.transform.differenced:
            effects = np.append(0.0, effects.cumsum())
        levels = self.levels / np.exp(effects) if self.transform.logged else self.levels - effects
        return dataclasses.replace(self, levels=levels, one_offs=None)

    @property
    def k_deterministic(self) -> int:
        """The number of regressors that are a constant, a trend or seasonal dummies."""
        return len(self.names) - self.k_exog

    @property
    def exog(self) -> Array:
        """The user's regressors, at each row of the design."""
        return self.design[:, self.k_deterministic :]

    def seasons(self, period: int) -> Integers:
        """Return the season of each row of the design."""
        return self.calendar.seasons(period, self.first_row + len(self.design))[self.first_row :]

    def periods(self, freq: str, count: int) -> Periods:
        """Return the calendar periods, through at least `count` after the last row."""
        periods = self.calendar.periods(freq, count)
        return periods._replace(edges=periods.edges - self.first_row)

    @cached_property
    def values(self) -> Array:
        """The modelled series, with NaN where it is missing."""
        return self.transform.apply(self.levels)

    @cached_property
    def readings(self) -> Readings:
        """The modelled series, with the sum of the changes that each missing level hides."""
        missing = np.isnan(self.values)
        kinds = np.where(missing, gaps.GAP, gaps.OBSERVED).astype(np.int8)
        if not (self.transform.differenced and missing.any()):
            return Readings(self.values, kinds)
        seen = np.flatnonzero(~np.isnan(self.levels))
        values = np.full(len(self), np.nan)
        values[seen[1:] - 1] = self.transform.apply(self.levels[seen])
        # A sum says nothing unless the regressors of all its rows are known.
        span = np.searchsorted(seen, np.arange(len(self)), side="right")
        usable = ~np.isin(span, span[np.isnan(self.design[: len(self)]).any(axis=1)])
        kinds[usable] = np.where(np.isnan(values), gaps.PART, gaps.OBSERVED)[usable]
        return Readings(np.where(usable, values, np.nan), kinds)

    def missing_rows(self, first: int, stop: int | None = None) -> Integers:
        """Return the positions, from `first` on, of the rows that have no reading."""
        return first + np.flatnonzero(self.readings.kinds[first:stop] != gaps.OBSERVED)

    def window(self, first: int, stop: int) -> "History":
        """Return these rows from the first observed one, with all the later regressors."""
        first += int((~np.isnan(self.values[first:stop])).argmax())
        return dataclasses.replace(
            self,
            levels=self.levels[first : stop + self.transform.differenced],
            design=self.design[first:],
            predictors=self.predictors[first:],
            prices=self.prices and self.prices.after(first),
            long_run=None if self.long_run is None else self.long_run[first:],
            one_offs=None if self.one_offs is None else self.one_offs[first:],
            first_row=self.first_row + first,
        )

    def identified(self, known: Collection[str] = ()) -> "History":
        """Drop the exog of whose coefficients these rows say nothing, unless those are `known`.

        A dummy that has not started is one. Later rows that need such a coefficient become NaN.
        """
        if not self.k_exog:
            return self
        free = np.flatnonzero([name not in known for name in self.names])
        kinds = self.readings.kinds
        x = gaps.summed(self.design[: len(self), free], kinds)[kinds == gaps.OBSERVED]
        sizes = np.abs(x).max(axis=0, initial=0.0)
        sizes[sizes == 0.0] = 1.0
        if len(x) <= free.size:
            return self
        r = linalg.qr(x / sizes, mode="r")[0][: free.size]
        is_idle = np.abs(np.diag(r)) <= _COLLINEAR * np.linalg.norm(r, axis=0)
        is_idle[free < self.k_deterministic] = False
        if not is_idle.any():
            return self
        weights = np.linalg.lstsq(r[:, ~is_idle], r[:, is_idle], rcond=None)[0]
        scaled = self.design[:, free] / sizes
        unexplained = np.abs(scaled[:, is_idle] - scaled[:, ~is_idle] @ weights).max(axis=1)
        design = np.delete(self.design, free[is_idle], axis=1)
        design[len(self) :][unexplained[len(self) :] > _COLLINEAR**0.5] = np.nan
        names = tuple(np.delete(self.names, free[is_idle]).tolist())
        k_exog = self.k_exog - int(is_idle.sum())
        return dataclasses.replace(self, design=design, names=names, k_exog=k_exog)

    def until(self, stop: int) -> "History":
        """Return the rows before `stop`, of which there may be none."""
        return dataclasses.replace(self, levels=self.levels[: stop + self.transform.differenced])

    def until_last_observation(self) -> "History":
        """Return the series without any empty rows at its end."""
        empty = int((~np.isnan(self.levels[::-1])).argmax()) if len(self) else 0
        return self.until(len(self) - empty) if empty else self

    def interpolated(self) -> "History":
        """Return the series with straight lines across the gaps inside it."""
        seen = np.flatnonzero(~np.isnan(self.levels))
        levels = np.interp(np.arange(self.levels.size), seen, self.levels[seen], right=np.nan)
        return dataclasses.replace(self, levels=levels)

    def with_design(self, design: Array) -> "History":
        """Return the same series with regressors that run further."""
        return dataclasses.replace(self, design=design)
