"""The figures that people publish, as functions of the modelled series.

A target is an affine *core* of the path, then a link, then a running sum or mean. Without a
logarithm all three are affine, and are folded into the core.
"""

import dataclasses

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from csamodel import _checks
from csamodel._typing import Array, Integers
from csamodel.data.history import History, Transform, require_year

TARGETS = ("series", "sum", "mean", "level", "level_sum", "level_mean", "yoy")


def _trailing_sums(values: Array, length: int) -> Array:
    """Sum each row with those before it, down the first axis; NaN if there are too few."""
    sums = np.full(values.shape, np.nan)
    if length <= len(values):
        sums[length - 1 :] = sliding_window_view(values, length, axis=0).sum(axis=-1)
    return sums


def _lagged(values: Array, lag: int) -> Array:
    return np.concatenate((np.full(lag, np.nan), values))[: values.size]


class Target:
    """One target of one history.

    Attributes
    ----------
    is_exponential, is_ratio : bool
        Whether the link is an exponential, or the target is a ratio that has no affine core.
    is_series : bool
        Whether the core is just the future of the modelled series.
    accumulates : bool
        Whether it is a sum or a mean over the steps.
    first_needed : int
        The missing rows from this position on enter the target.
    """

    def __init__(self, name: str, history: History) -> None:
        self.name, self.history = _checks.choice(name, "target", TARGETS), history
        transform = history.transform
        self._year = require_year(history.rows_per_year, 'target="yoy"') if name == "yoy" else 0
        if self._year and history.rows_dropped:
            raise ValueError(
                'target="yoy" counts a year of rows, but missing="drop" has removed some. '
                'Leave them as gaps, with missing="none"'
            )
        self._on_levels = transform.name is not None and name.startswith(("level", "yoy"))
        self._integrates = self._on_levels and transform.differenced
        self.accumulates = name.endswith(("sum", "mean"))
        self.is_exponential = self._on_levels and transform.logged
        self.is_ratio = self._on_levels and name == "yoy" and not transform.logged
        folded_sum = self.accumulates and not self.is_exponential
        self.is_series = not (self._integrates or self._year or folded_sum)
        # The rows before the future that enter: a year, or the level that changes add to.
        self._reach = self._year - (not self._on_levels) if self._year else int(self._integrates)
        self.first_needed = max(len(history) - self._reach, 0)
        while self._integrates and np.isnan(history.levels[self.first_needed]):
            self.first_needed -= 1

    @property
    def may_be_smeared(self) -> bool:
        """Whether past errors may correct its moments. Those of inflation are too small to."""
        return self.is_exponential and self.history.transform.name != "inflation"

    def of_itself(self) -> "Target":
        """Return the same quantity, from a history of the target's own values."""
        if not (self._on_levels or self._year):
            return self
        own = self.outcomes(1)
        if np.isnan(own).all():
            raise ValueError(f'target="yoy" needs a year of data, which is {self._year} rows')
        history = dataclasses.replace(self.history, levels=own, transform=Transform())
        name = self.name.rpartition("_")[2] if self.accumulates else "series"
        return Target(name, history.window(0, own.size))

    def missing(self) -> Integers:
        """Return the positions of the missing rows that enter."""
        return self.history.missing_rows(self.first_needed)

    def require_history(self) -> None:
        """Refuse a target that the series cannot give."""
        levels = self.history.levels
        if self._reach > (levels.size if self._on_levels else len(self.history)):
            raise ValueError(f'target="yoy" needs a year of data, which is {self._year} rows')
        if self.is_ratio and (levels[-self._year :] <= 0.0).any():
            raise ValueError('target="yoy" is a percentage change, and needs positive levels')

    def _completed(self, paths: Array, known: bool) -> Array:
        """Return the last rows and the future, as the series or as additive levels."""
        history, missing, first = self.history, self.missing(), self.first_needed
        transform = history.transform
        observed = history.values[first:]
        if self._integrates:  # from one row earlier, where the level is known
            observed = transform.additive(history.levels[first:])
        past = np.outer(observed if known else 0.0 * observed, np.ones(paths.shape[1]))
        future = paths[missing.size :]
        for row, value in zip(missing - first, paths, strict=False):
            if not self._integrates:
                past[row] = value
            elif np.isnan(observed[row + 1]):
                past[row + 1] = past[row] + value / transform.factor
        if self._integrates:
            future = past[-1] + np.cumsum(future, axis=0) / transform.factor
        before_the_start = np.full((max(self._reach - len(past), 0), paths.shape[1]), np.nan)
        return np.vstack((before_the_start, past[max(len(past) - self._reach, 0) :], future))

    def accumulate(self, values: Array) -> Array:
        """Take the running sum or mean down the first axis, if the target has one."""
        if not self.accumulates:
            return values
        sums = np.cumsum(values, axis=0)
        return sums if self.name.endswith("sum") else (sums.T / np.arange(1, len(sums) + 1)).T

    def core(self, paths: Array, known: bool = True) -> Array:
        """Return the core of paths, which run down; without `known`, only its linear part."""
        if self.is_series:
            return paths.copy()
        completed, year = self._completed(paths, known), self._year
        if year and self._on_levels:
            return completed[year:] - completed[:-year]
        if year:
            return _trailing_sums(completed, year)[self._reach :] / year
        future = completed[self._reach :]
        return future if self.is_exponential else self.accumulate(future)

    @property
    def link_scale(self) -> float:
        """The factor of the exponential in `link`."""
        return 100.0 if self._year else 1.0

    def link(self, core: Array) -> Array:
        """Turn a log level into a level, or a change in it into a percentage."""
        with np.errstate(over="ignore"):
            return 100.0 * np.expm1(core) if self._year else np.exp(core)

    def inverse_link(self, values: Array) -> Array:
        """Invert `link`; a value that it cannot reach gives -inf."""
        with np.errstate(divide="ignore"):
            ratio = 1.0 + values / 100.0 if self._year else values
            return np.log(np.maximum(ratio, 0.0))

    def of(self, paths: Array) -> Array:
        """Return the target of paths, which run down through the missing rows and the future."""
        if self.is_ratio:
            levels = self._completed(paths, known=True)
            with np.errstate(divide="ignore", invalid="ignore"):
                return 100.0 * (levels[self._year :] / levels[: -self._year] - 1.0)
        core = self.core(paths)
        return self.accumulate(self.link(core)) if self.is_exponential else core

    def outcomes(self, horizon: int) -> Array:
        """Return, for each row, the target as it turned out from `horizon` rows before."""
        history, transform = self.history, self.history.transform
        base = history.levels if self._on_levels else history.values
        if self._year and self._on_levels:
            with np.errstate(divide="ignore", invalid="ignore"):
                return 100.0 * (base / _lagged(base, self._year) - 1.0)[-len(history) :]
        if self._year:
            return _trailing_sums(base, self._year) / self._year
        if not self.accumulates:
            return base[-len(history) :]
        if transform.differenced and not self._on_levels:  # known even across a missing level
            additive = transform.additive(history.levels)
            sums: Array = transform.factor * (additive - _lagged(additive, horizon))
        else:
            sums = _trailing_sums(base, horizon)
        return sums[-len(history) :] / (1 if self.name.endswith("sum") else horizon)

    def past(self, steps: int, rows: int) -> Array:
        """Return the last rows of the target's own history, to set beside `steps` of forecast.

        A mean is the trailing one over `steps` rows. A sum starts afresh every `steps` rows,
        and is complete at the last. One gap would void many such rows, so they are taken
        along straight lines across the gaps.
        """
        history, rows = self.history, min(rows, len(self.history))
        if self.accumulates or (self._year and not self._on_levels):
            history = history.interpolated()
        if not self.name.endswith("sum"):
            return Target(self.name, history).outcomes(steps)[-rows:]
        recent = Target(
            self.name, history.window(max(len(history) - rows - steps, 0), len(history))
        )
        past = np.full(rows, np.nan)
        for back in range(min(steps, rows)):
            sums = recent.outcomes(steps - back)[::-1][back:rows:steps]
            past[::-1][back::steps][: sums.size] = sums
        return past

    def describe(self, series: str, original: str) -> str:
        """Name the target, given the names of the modelled and the original series."""
        subject = original if self._on_levels else series
        if self._year:
            kind = "change in {}, percent" if self._on_levels else "mean of {}"
            return ("year-on-year " if self._on_levels else "one-year ") + kind.format(subject)
        return f"{self.name.rpartition('_')[2]} of {subject}" if self.accumulates else subject
