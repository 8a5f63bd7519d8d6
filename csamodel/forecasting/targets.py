"""The figures that people publish, as functions of the modelled series.

Each step of a target is the sum or the mean of a window of rows, of the series or of its level,
or the percentage change from one such window to another. Most targets are an affine function of
the unknown rows, or the exponential of one. That function is `Target.affine`, and it has
`weights` and a `known_part`. A step is a row of the series or, with `resample`, a calendar period.
"""

import dataclasses
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csamodel import _checks
from csamodel._typing import Array, Integers
from csamodel.data.history import History, Periods, Transform, require_year
from csamodel.forecasting.paths import require_joint

TARGETS = ("series", "sum", "mean", "level", "level_sum", "level_mean", "yoy", "growth")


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


class Expansion(NamedTuple):
    """The log of a period's level, or of its change, as an affine function of the unknown rows."""

    mean: Array  # to second order
    weights: Array
    curvature: Array  # the size of the second-order terms


class Target:
    """The next steps of a target, from the end of a history or from other `origins` in it.

    Several origins must have the same windows and missing rows, counted from the origin: see
    `at_origins`. Paths run down through those missing rows, then through the future. `steps`
    is their number, or some of them. They are counted from so many rows `ahead` of the origin,
    which is negative if assumed values have moved the origin on.

    Attributes
    ----------
    is_ratio : bool
        Whether the target is a ratio that is no function of an affine one.
    is_exponential : bool
        Whether `affine` is a logarithm, to be passed through `link` and `aggregate`.
    is_series : bool
        Whether `affine` is just the future of the modelled series.
    accumulates : bool
        Whether each step is a sum or a mean from the first step to its own.
    aggregates : bool
        Whether each step is a sum or a mean of levels, over those steps or over a period.
    future_rows : int
        The number of rows after the origin that enter.
    first_needed : int
        The missing rows from this position on enter too, at the first origin.
    """

    def __init__(
        self,
        name: str,
        history: History,
        steps: int | Integers = 1,
        origins: Integers | None = None,
        *,
        resample: str | None = None,
        ahead: int = 0,
    ) -> None:
        self.name, self.history = _checks.choice(name, "target", TARGETS), history
        self.horizons = steps if isinstance(steps, np.ndarray) else np.arange(1, steps + 1)
        self.steps, self.ahead, transform = self.horizons.size, ahead, history.transform
        self.origins = np.array([len(history) - 1]) if origins is None else origins
        self.resample = resample
        self._is_of_levels = transform.name is not None and is_of_levels(name)
        self._is_change = name == "growth" or (name == "yoy" and self._is_of_levels)
        # Without a transform the series is taken as a rate, and "yoy" is its mean over a year.
        self._year = self._rows_per_year() if name == "yoy" and not self._is_change else 0
        per_year = self._steps_per_year() if self._is_change else 0
        self._lag, self._power = (1, per_year) if name == "growth" else (per_year, 1)
        is_resampled = self.resample is not None
        # A missing level hides two changes but not their sum, so a period is built from levels.
        self._integrates = transform.differenced and (
            self._is_of_levels or is_resampled or ahead < 0
        )
        self.accumulates = name.endswith(("sum", "mean")) and not is_resampled
        self.aggregates = self.accumulates or (is_resampled and not self._is_change)
        self.is_exponential = self._is_of_levels and transform.logged
        self.is_ratio = self._is_change and (is_resampled or not transform.logged)
        is_summed = self.accumulates and not self.is_exponential
        is_derived = self._integrates or self._year or self._is_change or is_summed
        self.is_series = not (is_derived or is_resampled or ahead < 0)

        self._known_rows = known = int(self.origins[0]) + 1
        self._windows, self._base = self._windows_at(self.origins[0] + ahead, self.horizons)
        self.future_rows = max(int(self._windows.stop[-1]) - known, 1)
        # The first row that enters: that of a window, or the level that the changes add to.
        first = int(self._base.start[0]) - max(self._year - 1, 0)
        self._first_row = min(first, known - self._level_offset)
        self.first_needed = max(self._first_row, 0)
        while self._integrates and np.isnan(history.levels[self.first_needed]):
            self.first_needed -= 1

    @classmethod
    def after(
        cls, name: str, history: History, steps: int, resample: str | None = None
    ) -> "Target":
        """Return the steps that follow a history, as seen from its last observation."""
        observed = history.until_last_observation()
        return cls(name, observed, steps, resample=resample, ahead=len(history) - len(observed))

    @property
    def _level_offset(self) -> int:
        """One if the target is of levels, of which the history holds one more than of changes."""
        return int(self._integrates and self._is_of_levels)

    def _rows_per_year(self) -> int:
        rows = require_year(self.history.rows_per_year, f'target="{self.name}"')
        if self.history.rows_dropped and (self.name == "yoy" or rows <= 52):
            raise ValueError(
                f'target="{self.name}" counts a year of rows, but missing="drop" has removed '
                'some. Leave them as gaps, with missing="none"'
            )
        return rows

    def _steps_per_year(self) -> int:
        if self.resample is None:
            return self._rows_per_year()
        if (count := self.periods().per_year) is None:
            raise ValueError(
                f'target="{self.name}" needs a week, a month, a quarter or a year as its period, '
                f"not resample={self.resample!r}"
            )
        return count

    def periods(self, count: int = 0) -> Periods:
        """Return the calendar periods, through the last step or `count` after the history."""
        assert self.resample is not None
        return self.history.periods(self.resample, max(count, int(self.horizons[-1])))

    def _windows_at(self, origins: Integers, steps: Integers) -> tuple[Windows, Windows]:
        """Return the windows of these steps, and those that a change is measured from."""
        first = origins + 1
        if self.resample is None:
            windows = Windows(first + (steps - 1) * (not self.accumulates), first + steps)
            return windows, windows.shifted(-self._lag)
        periods = self.periods(int(steps.max(initial=1)))
        own = periods.of(first) + steps - 1
        return (
            Windows(periods.first_rows(own), periods.first_rows(own + 1)),
            Windows(periods.first_rows(own - self._lag), periods.first_rows(own + 1 - self._lag)),
        )

    def last_rows(self, origins: Integers, horizon: Integers | int) -> Integers:
        """Return the row at which the outcome becomes known, from each origin."""
        return self._windows_at(origins, np.broadcast_to(horizon, origins.shape))[0].stop - 1

    def on(self, history: History, origins: Integers | None = None) -> "Target":
        """Return the same target of another history, or at other origins."""
        return Target(
            self.name, history, self.horizons, origins, resample=self.resample, ahead=self.ahead
        )

    def at_origins(self, origins: Integers) -> Iterator[tuple[Integers, "Target"]]:
        """Yield the positions of origins that share their weights, with the target at them."""
        reach = self._known_rows - self._first_row
        gaps_before = np.append(0, np.cumsum(np.isnan(self.history.values)))
        first = origins + 1 - reach
        is_alone = (first < 0) | (gaps_before[origins + 1] > gaps_before[np.maximum(first, 0)])
        # A ratio's weights are those of a linearisation, and periods differ in their rows.
        is_alone |= self.is_ratio or self.resample is not None
        for group in np.flatnonzero(~is_alone), *np.flatnonzero(is_alone)[:, None]:
            if group.size:
                yield group, self.on(self.history, origins[group])

    @cached_property
    def missing(self) -> Integers:
        """The positions of the missing rows that enter, at the first origin."""
        if self.first_needed == self._known_rows:
            return self.origins[:0]
        return self.history.missing_rows(self.first_needed, self._known_rows)

    @property
    def rows(self) -> Integers:
        """The positions of the rows of a path."""
        return np.append(self.missing, self._known_rows + np.arange(self.future_rows))

    @property
    def may_be_smeared(self) -> bool:
        """Whether past errors may correct its moments. Those of inflation are too small to."""
        is_single = self.is_exponential and not self.is_ratio and self._power == 1
        return is_single and self.history.transform.name != "inflation"

    def require_history(self) -> None:
        """Refuse a target that the series cannot give."""
        if self._first_row < -self._level_offset:
            raise ValueError(self._too_short)
        if self.is_ratio and not self.is_exponential:
            levels = self._observed[self._first_row - self._known_rows :]
            if (levels <= 0.0).any():
                raise ValueError(
                    f'target="{self.name}" is a percentage change, and needs positive levels'
                )

    @property
    def _too_short(self) -> str:
        if self.resample is None:
            return f'target="yoy" needs a year of data, which is {self._year or self._lag} rows'
        return (
            f'target="{self.name}" with resample={self.resample!r} needs a period that begins '
            "before the series does"
        )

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
        if self._level_offset:
            future = past[-1] + np.cumsum(future, axis=0) / factor
        elif self._integrates:
            past = factor * np.diff(past, axis=0)
        surplus = len(past) - (self._known_rows - self._first_row)
        before_the_start = np.full((max(-surplus, 0), past.shape[1]), np.nan)
        return np.vstack((before_the_start, past[max(surplus, 0) :], future))

    def _totals(self, values: Array, windows: Windows) -> Array:
        if self._year:
            stops = np.arange(1, len(values) + 1)
            values = Windows(stops - self._year, stops).means(values)
        return windows.sums(values) if self.name.endswith("sum") else windows.means(values)

    def _affine(self, paths: Array, observed: Array) -> Array:
        if self.is_series:
            return paths[self.ahead :].copy()
        first = self._first_row
        rows = self._rows(paths, observed)[: self._windows.stop[-1] - first]
        if self.is_ratio:
            return rows
        if self._is_change:
            return self._power * (
                rows[self._windows.start - first] - rows[self._base.start - first]
            )
        if self.is_exponential:
            return rows[self._windows.start[0] - first :]
        return self._totals(rows, self._windows.shifted(-first))

    def affine(self, paths: Array) -> Array:
        """Return ``known_part + weights @ paths``, in linear time. For a ratio, every row."""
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

    def expansion(self, mean: Array, cov: Array) -> Expansion:
        """Expand the log of an exponential target by period around the path's mean."""
        logs, spread = self.affine(mean[:, None])[:, 0], self.weights @ cov @ self.weights.T
        positions = np.arange(-logs.size, 0) + self._windows.stop[-1]

        def of_totals(start: Integers, stop: Integers) -> Expansion:
            inside = np.where(
                (start[:, None] <= positions) & (positions < stop[:, None]), logs, -np.inf
            )
            largest = inside.max(axis=1, keepdims=True)
            levels = np.exp(inside - largest)
            shares = np.nan_to_num(levels / levels.sum(axis=1, keepdims=True))
            curvature = 0.5 * np.sum(shares * (np.diag(spread) - shares @ spread), axis=1)
            rows = 1 if self.name.endswith("sum") else stop - start
            log_total = largest[:, 0] + np.log(levels.sum(axis=1) / rows)
            return Expansion(log_total + curvature, shares @ self.weights, curvature)

        own = of_totals(*self._windows)
        if not self._is_change:
            return own
        base = of_totals(*self._base)
        change = own.mean - base.mean, own.weights - base.weights, own.curvature + base.curvature
        return Expansion(*(self._power * x for x in change))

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
        if not self.aggregates:
            return levels
        return self._totals(levels, self._windows.shifted(-self._windows.start[0]))

    def _on_windows(self, values: Array, windows: Windows, base: Windows) -> Array:
        if not self._is_change:
            return self._totals(values, windows)
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return 100.0 * ((windows.means(values) / base.means(values)) ** self._power - 1.0)

    def of(self, paths: Array) -> Array:
        """Return the target of paths, one in each column."""
        affine = self.affine(paths)
        if not self.is_ratio:
            return self.aggregate(self.link(affine)) if self.is_exponential else affine
        windows = (x.shifted(-self._first_row) for x in (self._windows, self._base))
        with np.errstate(over="ignore"):
            return self._on_windows(np.exp(affine) if self.is_exponential else affine, *windows)

    def outcomes(self, origins: Integers, horizon: Integers | int) -> Array:
        """Return the target as it turned out at one horizon; NaN where that is not known."""
        history, transform = self.history, self.history.transform
        windows, base = self._windows_at(origins, np.broadcast_to(horizon, origins.shape))
        if self._is_of_levels or self._is_change:
            offset = self._level_offset
            return self._on_windows(history.levels, windows.shifted(offset), base.shifted(offset))
        if not (transform.differenced and self.aggregates):
            return self._totals(history.values, windows)
        # A sum of changes is known even across a missing level.
        first, last = (Windows(x, x + 1).sums(transform.additive(history.levels)) for x in windows)
        rows = 1 if self.name.endswith("sum") else windows.stop - windows.start
        return transform.factor * (last - first) / rows

    def _past_origins(self) -> Integers:
        """Return the row before each step that is complete."""
        if self.resample is None:
            return np.arange(len(self.history) + self.ahead) - 1
        periods = self.periods()
        first, current = periods.of(np.array([0, len(self.history) + self.ahead]))
        return periods.edges[first:current] - 1

    def on_own_history(self) -> "Target":
        """Return the same quantity, from a history of the target's own values."""
        is_rate = self._is_change or bool(self._year)
        if not (self._is_of_levels or is_rate):
            return self
        # A rate is repeated as it was last published, and a level from its last row.
        past, resample = (self, None) if is_rate else (Target("level", self.history), self.resample)
        own = past.outcomes(past._past_origins(), 1)
        if np.isnan(own).all():
            raise ValueError(self._too_short)
        history = dataclasses.replace(self.history, levels=own, transform=Transform())
        name = self.name.rpartition("_")[2] if self.name.endswith(("sum", "mean")) else "series"
        return Target(name, history.window(0, own.size), self.horizons, resample=resample)

    def past(self) -> Array:
        """Return the target's own history up to its first step, to set beside the forecast.

        A sum or a mean over the steps is the trailing one over so many rows. Whatever covers
        several rows is interpolated across gaps, since one gap would void all of it.
        """
        spans_rows = self.aggregates or self._year or self.resample
        target = self.on(self.history.interpolated()) if spans_rows else self
        horizon = self.steps if self.accumulates else 1
        return target.outcomes(self._past_origins() + 1 - horizon, horizon)

    def is_last_interpolated(self) -> bool:
        """Tell whether the last value of `past` rests on a row that is missing."""
        horizon, known = self.steps if self.accumulates else 1, ~np.isnan(self.past())
        return bool(
            np.isnan(self.outcomes(self._past_origins()[known][-1:] + 1 - horizon, horizon)).any()
        )

    def describe(self, series: str, original: str) -> str:
        """Name the target, given the names of the modelled and the original series."""
        subject = original if self._is_of_levels else series
        if self._year:
            subject = f"one-year mean of {subject}"
        if self.resample is not None:
            kind = "total" if self.name.endswith("sum") else "mean"
            subject = f"{self.periods().adjective} {kind} of {subject}"
        if self._is_change:
            kind = "year-on-year" if self.name == "yoy" else "annualised"
            return f"{kind} change in {subject}, percent"
        return f"{self.name.rpartition('_')[2]} of {subject}" if self.accumulates else subject


def is_of_levels(target: str) -> bool:
    """Tell whether a target is of the series before its transform."""
    return target.startswith(("level", "yoy", "growth"))
