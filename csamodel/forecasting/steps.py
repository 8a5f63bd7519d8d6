"""Which rows of the series each step of a forecast covers.

A step is one row, all the rows so far, or a calendar period. Origins are positions of rows, and
horizon 1 is the first step after its origin.
"""

from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.history import History, Periods, require_year


class Windows(NamedTuple):
    """For each step, the position of its first row and that of the row after its last."""

    start: Integers
    stop: Integers

    @classmethod
    def of_rows(cls, rows: Integers) -> "Windows":
        """Return a window for each row by itself."""
        return cls(rows, rows + 1)

    def shifted(self, rows: int) -> "Windows":
        """Return the windows so many rows later."""
        return Windows(self.start + rows, self.stop + rows)

    def sums(self, values: Array) -> Array:
        """Sum the values of each window, down the first axis; NaN if it reaches outside them."""
        start, stop = np.clip(self.start, 0, len(values) - 1), np.clip(self.stop, 1, len(values))
        if (self.stop - self.start == 1).all():
            sums = values[start]
        elif np.ptp(start) == 0 and (stop > start).all():  # in linear time
            sums = np.cumsum(values[start[0] :], axis=0)[stop - start - 1]
        else:
            edges = np.column_stack((start, stop)).ravel()
            sums = np.add.reduceat(np.concatenate((values, values[:1])), edges)[::2]
        sums[(self.start < 0) | (self.stop > len(values))] = np.nan
        return sums

    def means(self, values: Array) -> Array:
        """Average the values of each window."""
        return (self.sums(values).T / (self.stop - self.start)).T


def rows_per_year(history: History, target: str) -> int:
    """Return the rows in a year, for a target that counts them."""
    rows = require_year(history.rows_per_year, f'target="{target}"')
    if history.rows_dropped and (target == "yoy" or rows <= 52):
        raise ValueError(
            f'target="{target}" counts a year of rows, but missing="drop" has removed '
            'some. Leave them as gaps, with missing="none"'
        )
    return rows


class Steps:
    """Each step is one row. The subclasses group rows."""

    resample: str | None = None
    accumulates = False
    span_rows = False  # whether a step may have several rows

    def __init__(self, history: History) -> None:
        self._history = history

    def windows(self, origins: Integers, horizons: Integers, lag: int = 0) -> Windows:
        """Return the rows of these steps, or of those `lag` steps before them."""
        return Windows.of_rows(origins + horizons - lag)

    def per_year(self, target: str) -> int:
        """Return the steps in a year."""
        return rows_per_year(self._history, target)

    def origins_before(self, stop: int) -> Integers:
        """Return the origin of each step that is complete before row `stop`."""
        return np.arange(stop) - 1


class CumulativeSteps(Steps):
    """Each step covers all the rows from the origin to its own."""

    accumulates = span_rows = True

    def windows(self, origins: Integers, horizons: Integers, lag: int = 0) -> Windows:
        """Return the rows of these steps."""
        return Windows(np.broadcast_to(origins + 1, horizons.shape), origins + 1 + horizons)


class PeriodSteps(Steps):
    """Each step is a calendar period, from the first that is not complete at the origin."""

    resample: str
    span_rows = True

    def __init__(self, history: History, resample: str, count: int) -> None:
        super().__init__(history)
        self.resample, self._count = resample, count

    def periods(self, count: int = 0) -> Periods:
        """Return the periods, through the last step or `count` after the series."""
        return self._history.periods(self.resample, max(count, self._count))

    def windows(self, origins: Integers, horizons: Integers, lag: int = 0) -> Windows:
        """Return the rows of these periods, or of those `lag` periods before them."""
        periods = self.periods(int(horizons.max(initial=1)))
        numbers = periods.of(origins + 1) + horizons - 1 - lag
        return Windows(periods.first_rows(numbers), periods.first_rows(numbers + 1))

    def per_year(self, target: str) -> int:
        """Return the periods in a year."""
        if (count := self.periods().per_year) is None:
            raise ValueError(
                f'target="{target}" needs a week, a month, a quarter or a year as its period, '
                f"not resample={self.resample!r}"
            )
        return count

    def origins_before(self, stop: int) -> Integers:
        """Return the origin of each period that is complete before row `stop`."""
        periods = self.periods()
        first, current = periods.of(np.array([0, stop]))
        return periods.edges[first:current] - 1
