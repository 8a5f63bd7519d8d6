"""The figures that people publish, as functions of the modelled series.

Each step of a target is the sum or the mean of a window of rows, of the series or of its level,
or the percentage change from one such window to another. Most targets are an affine function of
the unknown rows, or the exponential of one. That function is `Target.affine`, and it has
`weights` and a `known_part`.
"""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csamodel import _checks
from csamodel._typing import Array, Integers
from csamodel.data.history import History, Transform, require_year
from csamodel.forecasting.paths import require_joint

TARGETS = ("series", "sum", "mean", "level", "level_sum", "level_mean", "yoy")


class Windows(NamedTuple):
    """For each step, the position of a first row and that of the row after the last."""

    start: Integers
    stop: Integers

    def shifted(self, rows: int) -> "Windows":
        """Return the windows so many rows later."""
        return Windows(self.start + rows, self.stop + rows)

    def sums(self, values: Array) -> Array:
        """Sum the values of each window, down the first axis; NaN if it reaches outside them."""
        start, stop = np.clip(self.start, 0, len(values) - 1), np.clip(self.stop, 1, len(values))
        if (self.stop - self.start == 1).all():
            sums = values[start]
        elif np.ptp(start) == 0:  # in linear time
            sums = np.cumsum(values[start[0] :], axis=0)[stop - start - 1]
        else:
            edges = np.column_stack((start, stop)).ravel()
            sums = np.add.reduceat(np.concatenate((values, values[:1])), edges)[::2]
        sums[(self.start < 0) | (self.stop > len(values))] = np.nan
        return sums

    def means(self, values: Array) -> Array:
        """Average the values of each window."""
        return (self.sums(values).T / (self.stop - self.start)).T


class Target:
    """The next steps of a target, from the end of a history or from other `origins` in it.

    Several origins must have the same windows and missing rows, counted from the origin: see
    `at_origins`. Paths run down through those missing rows, then through the future.

    Attributes
    ----------
    is_exponential : bool
        Whether `affine` is a logarithm, to be passed through `link` and `aggregate`.
    is_ratio : bool
        Whether the target is a ratio that is no function of an affine one.
    is_series : bool
        Whether `affine` is just the future of the modelled series.
    accumulates : bool
        Whether each step is a sum or a mean from the first step to its own.
    future_rows : int
        The number of rows after the origin that enter.
    first_needed : int
        The missing rows from this position on enter too, at the first origin.
    """

    def __init__(
        self, name: str, history: History, steps: int = 1, origins: Integers | None = None
    ) -> None:
        self.name, self.history = _checks.choice(name, "target", TARGETS), history
        self.steps, transform = steps, history.transform
        self.origins = np.array([len(history) - 1]) if origins is None else origins
        self._year = require_year(history.rows_per_year, 'target="yoy"') if name == "yoy" else 0
        if self._year and history.rows_dropped:
            raise ValueError(
                'target="yoy" counts a year of rows, but missing="drop" has removed some. '
                'Leave them as gaps, with missing="none"'
            )
        self._is_of_levels = transform.name is not None and name.startswith(("level", "yoy"))
        self._is_change = self._is_of_levels and name == "yoy"
        self._integrates = self._is_of_levels and transform.differenced
        self.accumulates = name.endswith(("sum", "mean"))
        self.is_exponential = self._is_of_levels and transform.logged
        self.is_ratio = self._is_change and not transform.logged
        is_summed = self.accumulates and not self.is_exponential
        self.is_series = not (self._integrates or self._year or is_summed)

        self._known_rows = known = int(self.origins[0]) + 1
        self._windows, self._base = self._windows_at(self.origins[0], np.arange(1, steps + 1))
        self.future_rows = int(self._windows.stop[-1]) - known
        # The first row that enters: that of a window, or the level that the changes add to.
        self._first_row = min(int(self._base.start[0]), known - self._integrates)
        self.first_needed = max(self._first_row, 0)
        while self._integrates and np.isnan(history.levels[self.first_needed]):
            self.first_needed -= 1

    def _windows_at(self, origins: Integers, steps: Integers) -> tuple[Windows, Windows]:
        """Return the windows of these steps, and those that a change is measured from."""
        stop = origins + 1 + steps
        if self.accumulates:
            windows = Windows(stop - steps, stop)
        else:
            windows = Windows(stop - (1 if self._is_change else self._year or 1), stop)
        return windows, windows.shifted(-self._year) if self._is_change else windows

    def at_origins(self, origins: Integers) -> Iterator[tuple[Integers, "Target"]]:
        """Yield the positions of origins that share their weights, with the target at them."""
        reach = self._known_rows - self._first_row
        gaps_before = np.append(0, np.cumsum(np.isnan(self.history.values)))
        first = origins + 1 - reach
        is_alone = (first < 0) | (gaps_before[origins + 1] > gaps_before[np.maximum(first, 0)])
        is_alone |= self.is_ratio  # its weights are those of a linearisation
        for group in np.flatnonzero(~is_alone), *np.flatnonzero(is_alone)[:, None]:
            if group.size:
                yield group, Target(self.name, self.history, self.steps, origins[group])

    @cached_property
    def missing(self) -> Integers:
        """The positions of the missing rows that enter, at the first origin."""
        if self.first_needed == self._known_rows:
            return self.origins[:0]
        return self.history.missing_rows(self.first_needed, self._known_rows)

    @property
    def may_be_smeared(self) -> bool:
        """Whether past errors may correct its moments. Those of inflation are too small to."""
        return self.is_exponential and self.history.transform.name != "inflation"

    def require_history(self) -> None:
        """Refuse a target that the series cannot give."""
        if self._first_row < -self._integrates:
            raise ValueError(f'target="yoy" needs a year of data, which is {self._year} rows')
        if self.is_ratio and (self._observed[-self._year :] <= 0.0).any():
            raise ValueError('target="yoy" is a percentage change, and needs positive levels')

    @cached_property
    def _observed(self) -> Array:
        """The past rows that enter, by origin: the series, or the levels that changes add to."""
        rows = np.arange(self.first_needed, self._known_rows + self._integrates)
        rows = np.add.outer(rows, self.origins - self.origins[0])
        if self._integrates:  # from one row earlier, where the level is known
            return self.history.transform.additive(self.history.levels[rows])
        return self.history.values[rows]

    def _rows(self, paths: Array, observed: Array) -> Array:
        """Join the past and the paths, from the first row that enters."""
        factor, future = self.history.transform.factor, paths[self.missing.size :]
        past = observed + np.zeros(paths.shape[1])
        for row, value in zip(self.missing - self.first_needed, paths, strict=False):
            if not self._integrates:
                past[row] = value
            elif np.isnan(observed[row + 1, 0]):
                past[row + 1] = past[row] + value / factor
        if self._integrates:
            future = past[-1] + np.cumsum(future, axis=0) / factor
        surplus = len(past) - (self._known_rows - self._first_row)
        before_the_start = np.full((max(-surplus, 0), past.shape[1]), np.nan)
        return np.vstack((before_the_start, past[max(surplus, 0) :], future))

    def _totals(self, values: Array, windows: Windows) -> Array:
        return windows.sums(values) if self.name.endswith("sum") else windows.means(values)

    def _affine(self, paths: Array, observed: Array) -> Array:
        if self.is_series:
            return paths.copy()
        rows, first = self._rows(paths, observed), self._first_row
        if self._is_change:
            return rows[self._windows.start - first] - rows[self._base.start - first]
        if self.is_exponential:
            return rows[self._windows.start[0] - first :]
        return self._totals(rows, self._windows.shifted(-first))

    def affine(self, paths: Array) -> Array:
        """Return ``known_part + weights @ paths``, in linear time."""
        return self._affine(paths, self._observed)

    @cached_property
    def weights(self) -> Array:
        """The loadings of `affine` on the unknown rows."""
        size = self.missing.size + self.future_rows
        require_joint(size)
        return self._affine(np.eye(size), 0.0 * self._observed[:, :1])

    @property
    def known_part(self) -> Array:
        """What the observed rows add to `affine`, with one column for each origin."""
        return self.affine(np.zeros((self.missing.size + self.future_rows, self.origins.size)))

    @property
    def link_scale(self) -> float:
        """The factor of the exponential in `link`."""
        return 100.0 if self._is_change else 1.0

    def link(self, logs: Array) -> Array:
        """Turn a log level into a level, or a change in it into a percentage."""
        with np.errstate(over="ignore"):
            return 100.0 * np.expm1(logs) if self._is_change else np.exp(logs)

    def inverse_link(self, values: Array) -> Array:
        """Invert `link`; a value that it cannot reach gives -inf."""
        with np.errstate(divide="ignore"):
            ratio = 1.0 + values / 100.0 if self._is_change else values
            return np.log(np.maximum(ratio, 0.0))

    def aggregate(self, levels: Array) -> Array:
        """Take the sums or means of what `link` returns, down the first axis."""
        if not self.accumulates:
            return levels
        return self._totals(levels, self._windows.shifted(-self._windows.start[0]))

    def _on_windows(self, values: Array, windows: Windows, base: Windows) -> Array:
        if not self._is_change:
            return self._totals(values, windows)
        with np.errstate(divide="ignore", invalid="ignore"):
            return 100.0 * (windows.means(values) / base.means(values) - 1.0)

    def of(self, paths: Array) -> Array:
        """Return the target of paths, one in each column."""
        if self.is_ratio:
            windows = (x.shifted(-self._first_row) for x in (self._windows, self._base))
            return self._on_windows(self._rows(paths, self._observed), *windows)
        affine = self.affine(paths)
        return self.aggregate(self.link(affine)) if self.is_exponential else affine

    def outcomes(self, origins: Integers, horizon: Integers | int) -> Array:
        """Return the target as it turned out at one horizon; NaN where that is not known."""
        history, transform = self.history, self.history.transform
        windows, base = self._windows_at(origins, np.broadcast_to(horizon, origins.shape))
        if self._is_of_levels:
            offset = int(transform.differenced)
            return self._on_windows(history.levels, windows.shifted(offset), base.shifted(offset))
        if not (transform.differenced and self.accumulates):
            return self._totals(history.values, windows)
        # A sum of changes is known even across a missing level.
        first, last = (Windows(x, x + 1).sums(transform.additive(history.levels)) for x in windows)
        rows = 1 if self.name.endswith("sum") else windows.stop - windows.start
        return transform.factor * (last - first) / rows

    def on_own_history(self) -> "Target":
        """Return the same quantity, from a history of the target's own values."""
        if not (self._is_of_levels or self._year):
            return self
        own = self.outcomes(np.arange(len(self.history)) - 1, 1)
        if np.isnan(own).all():
            raise ValueError(f'target="yoy" needs a year of data, which is {self._year} rows')
        history = dataclasses.replace(self.history, levels=own, transform=Transform())
        name = self.name.rpartition("_")[2] if self.accumulates else "series"
        return Target(name, history.window(0, own.size), self.steps)

    def past(self, rows: int) -> Array:
        """Return the last rows of the target's own history, to set beside the forecast.

        A mean is the trailing one over the steps. A sum starts afresh that often, and is
        complete at the last row. Both are interpolated across gaps, since one gap would void
        many of them.
        """
        history, steps = self.history, self.steps
        if self.accumulates or (self._year and not self._is_of_levels):
            history = history.interpolated()
        positions = np.arange(max(len(history) - rows, 0), len(history))
        if self.name.endswith("sum"):
            horizons = (positions - len(history)) % steps + 1
            return Target(self.name, history).outcomes(positions - horizons, horizons)
        return Target(self.name, history).outcomes(positions - steps, steps)

    def describe(self, series: str, original: str) -> str:
        """Name the target, given the names of the modelled and the original series."""
        subject = original if self._is_of_levels else series
        if self._is_change:
            return f"year-on-year change in {subject}, percent"
        if self._year:
            return f"one-year mean of {subject}"
        return f"{self.name.rpartition('_')[2]} of {subject}" if self.accumulates else subject
