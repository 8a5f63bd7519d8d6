"""A series and its regressors as plain arrays: all that estimation and forecasting see."""

import dataclasses
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import linalg

from csamodel._typing import Array, Integers
from csamodel.data.transforms import Transform
from csamodel.numerics import gaps

_COLLINEAR = 1e-10  # the share of a regressor that the others leave; below it is rounding


class Readings(NamedTuple):
    """What was measured: a row's value, its sum with the PART rows before it, or NaN."""

    values: Array
    kinds: gaps.Kinds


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
    closed_up : bool
        Whether rows were dropped, so that a count of rows is no span of time.
    k_exog : int
        How many of the last regressors are the user's, and not a trend or seasons.
    """

    levels: Array
    transform: Transform
    design: Array
    names: tuple[str, ...]
    has_const: bool
    rows_per_year: int | None
    first_row: int = 0
    closed_up: bool = False
    k_exog: int = 0

    def __len__(self) -> int:
        return self.levels.size - self.transform.differenced

    @property
    def k_deterministic(self) -> int:
        """The number of regressors that are a constant, a trend or seasonal dummies."""
        return len(self.names) - self.k_exog

    @cached_property
    def values(self) -> Array:
        """The modelled series, with NaN where it is hidden."""
        return self.transform.apply(self.levels)

    @cached_property
    def readings(self) -> Readings:
        """The modelled series, with the sum of the changes that each missing level hides."""
        hidden = np.isnan(self.values)
        kinds = np.where(hidden, gaps.GAP, gaps.OBSERVED).astype(np.int8)
        if not (self.transform.differenced and hidden.any()):
            return Readings(self.values, kinds)
        seen = np.flatnonzero(~np.isnan(self.levels))
        values = np.full(len(self), np.nan)
        values[seen[1:] - 1] = self.transform.apply(self.levels[seen])
        # A sum says nothing unless the regressors of all its rows are known.
        span = np.searchsorted(seen, np.arange(len(self)), side="right")
        usable = ~np.isin(span, span[np.isnan(self.design[: len(self)]).any(axis=1)])
        kinds[usable] = np.where(np.isnan(values), gaps.PART, gaps.OBSERVED)[usable]
        return Readings(np.where(usable, values, np.nan), kinds)

    def hidden(self, first: int, stop: int | None = None) -> Integers:
        """Return the positions, from `first` on, of the rows that have no reading."""
        return first + np.flatnonzero(self.readings.kinds[first:stop] != gaps.OBSERVED)

    def window(self, first: int, stop: int) -> "History":
        """Return these rows from the first observed one, with all the later regressors."""
        first += int((~np.isnan(self.values[first:stop])).argmax())
        return dataclasses.replace(
            self,
            levels=self.levels[first : stop + self.transform.differenced],
            design=self.design[first:],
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

    def interpolated(self) -> "History":
        """Return the series with straight lines across the gaps inside it."""
        seen = np.flatnonzero(~np.isnan(self.levels))
        levels = np.interp(np.arange(self.levels.size), seen, self.levels[seen], right=np.nan)
        return dataclasses.replace(self, levels=levels)

    def with_design(self, design: Array) -> "History":
        """Return the same series with regressors that run further."""
        return dataclasses.replace(self, design=design)
