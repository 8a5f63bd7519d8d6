"""Join what was observed of a series to paths of its unknown rows.

A path holds the modelled series at the missing rows of the past, and then at each future row.
Paths run down, and there is one in each column.
"""

from functools import cached_property

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.history import History


class Values:
    """The modelled series from row `first` on, as seen from each of the `origins`.

    Attributes
    ----------
    first_needed : int
        The missing rows from this position on are part of a path, at the first origin.
    start : int
        The position of the first row that `join` returns.
    """

    earliest = 0  # the position of the first row that the history has

    def __init__(self, history: History, origins: Integers, first: int) -> None:
        self._history, self._origins, self._known = history, origins, int(origins[0]) + 1
        self.first_needed = self._first_needed(first)
        self.start = self.first_needed + self.earliest

    def _first_needed(self, first: int) -> int:
        return min(max(first, 0), self._known)

    @cached_property
    def missing(self) -> Integers:
        """The positions of the missing rows that a path begins with."""
        if self.first_needed == self._known:
            return self._origins[:0]
        return self._history.missing_rows(self.first_needed, self._known)

    def _at_origins(self, values: Array, stop: int) -> Array:
        rows = np.arange(self.first_needed, stop)
        return values[np.add.outer(rows, self._origins - self._origins[0])]

    @cached_property
    def observed(self) -> Array:
        """What `join` needs of the past, with a column for each origin."""
        return self._at_origins(self._history.values, self._known)

    def join(self, observed: Array, paths: Array) -> Array:
        """Return every row from `start` on."""
        past = observed + np.zeros(paths.shape[1])
        past[self.missing - self.first_needed] = paths[: self.missing.size]
        return np.vstack((past, paths[self.missing.size :]))


class Levels(Values):
    """The levels whose changes are modelled, in logs if the transform takes them."""

    earliest = -1  # there is a level before the first change

    def _first_needed(self, first: int) -> int:
        """Start where the level just before is known, since the changes are added to it."""
        row = max(min(first, self._known + self.earliest), 0)
        while np.isnan(self._history.levels[row]):
            row -= 1
        return row

    @cached_property
    def observed(self) -> Array:
        """The past levels, from the one before `first_needed`, with a column for each origin."""
        levels = self._at_origins(self._history.levels, self._known + 1)
        return self._history.transform.additive(levels)

    def _past_levels(self, observed: Array, paths: Array) -> Array:
        past = observed + np.zeros(paths.shape[1])
        for row, change in zip(self.missing - self.first_needed, paths, strict=False):
            if np.isnan(observed[row + 1, 0]):
                past[row + 1] = past[row] + change / self._history.transform.factor
        return past

    def join(self, observed: Array, paths: Array) -> Array:
        """Return every row from `start` on."""
        past, changes = self._past_levels(observed, paths), paths[self.missing.size :]
        future = past[-1] + np.cumsum(changes, axis=0) / self._history.transform.factor
        return np.vstack((past, future))


class Changes(Levels):
    """The modelled changes. Past ones come from the levels, so that they add up across a gap."""

    earliest = 0

    def join(self, observed: Array, paths: Array) -> Array:
        """Return every row from `start` on."""
        past = self._history.transform.factor * np.diff(self._past_levels(observed, paths), axis=0)
        return np.vstack((past, paths[self.missing.size :]))
