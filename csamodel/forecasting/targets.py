"""The figures that people publish, as functions of the modelled series.

Each kind of target is a class, and `build_target` chooses among them:

=============  ====================================================  =========================
Kind           A step is                                             In the unknown rows it is
=============  ====================================================  =========================
`EachRow`      a row of the modelled series                          one of them
`Total`        a sum or mean of that series, or of unlogged levels   affine
`YearMean`     the same, of the series' means over a year            affine
`Level`        a level that was logged, or a sum or mean of them     made of exponentials
`LogChange`    the percentage change of a logged level, as in "yoy"  an exponential
`PeriodChange` the same, from one period's mean level to another's   a ratio of exponentials
`PlainChange`  the percentage change of a level that was not logged  a ratio
=============  ====================================================  =========================

Each has an `affine` part, ``known_part + weights @ path``, and `of` finishes it.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from csamodel import _checks
from csamodel._typing import Array, Integers, Mask
from csamodel.data.history import History, Periods
from csamodel.forecasting.paths import require_joint
from csamodel.forecasting.row_values import Changes, Levels, Values
from csamodel.forecasting.steps import CumulativeSteps, PeriodSteps, Steps, Windows, rows_per_year

TARGETS = ("series", "sum", "mean", "level", "level_sum", "level_mean", "yoy", "growth")


def is_of_levels(target: str) -> bool:
    """Tell whether a target is of the series before its transform."""
    return target.startswith(("level", "yoy", "growth"))


class Target:
    """What every kind shares: the rows that its steps need, and its past outcomes.

    Attributes
    ----------
    horizons : ndarray
        The steps that are wanted, counted from 1.
    origins : ndarray
        The positions of the last rows that are known. If there are several, they have the same
        windows and missing rows, counted from the origin: see `at_origins`.
    ahead : int
        The number of rows skipped before the first step; usually 0. Empty rows at the end of the
        series are skipped. Assumed values are observations, so they make it negative.
    first_needed, missing
        A path begins with the `missing` rows, which are those from `first_needed` on.
    future_rows : int
        The rows after the origin that a path goes on with.
    """

    is_rate = False  # whether it is published as a rate, which a random walk then repeats

    def __init__(
        self,
        name: str,
        history: History,
        steps: Steps,
        horizons: Integers,
        origins: Integers,
        ahead: int,
    ) -> None:
        self.name, self.history, self.horizons, self.origins = name, history, horizons, origins
        self.ahead, self.resample, self.accumulates = ahead, steps.resample, steps.accumulates
        self.steps, self._grouping = horizons.size, steps
        self.is_of_levels = history.transform.name is not None and is_of_levels(name)
        self._windows = steps.windows(origins[0] + ahead, horizons)
        self.future_rows = max(int(self._windows.stop[-1] - origins[0] - 1), 1)
        self._first = self._first_row()
        self._values = self._kind_of_values()(history, origins, self._first)
        self.first_needed, self.missing = self._values.first_needed, self._values.missing

    @property
    def may_be_smeared(self) -> bool:
        """Whether past errors may correct its moments: see `smearing`."""
        return False

    def _first_row(self) -> int:
        """Return the position of the first row that any step depends on."""
        return int(self._windows.start[0])

    def _kind_of_values(self) -> type[Values]:
        if not self.history.transform.differenced:
            return Values
        if self.is_of_levels:
            return Levels
        return Changes if self.resample or self.ahead < 0 else Values

    # From paths to the target

    def _affine(self, values: Array) -> Array:
        """Return the affine part, given every row from ``self._values.start`` on."""
        raise NotImplementedError

    def _each_row(self, values: Array, first: int) -> Array:
        """Return the rows from `first` to the last step's; NaN before the series begins."""
        rows = np.arange(first, self._windows.stop[-1])
        return Windows.of_rows(rows - self._values.start).sums(values)

    def _totals(self, values: Array, windows: Windows) -> Array:
        return windows.sums(values) if self.name.endswith("sum") else windows.means(values)

    def affine(self, paths: Array) -> Array:
        """Return ``known_part + weights @ paths``, in linear time."""
        return self._affine(self._values.join(self._values.observed, paths))

    def link(self, affine: Array) -> Array:
        """Map the affine part to the units of the target. Only an `Exponential` needs to."""
        return affine

    inverse_link = link

    def of(self, paths: Array) -> Array:
        """Return the target of paths, one in each column."""
        return self.affine(paths)

    @property
    def rows(self) -> Integers:
        """The positions of the rows of a path."""
        return np.append(self.missing, self.origins[0] + 1 + np.arange(self.future_rows))

    @cached_property
    def weights(self) -> Array:
        """The loadings of `affine` on the rows of a path."""
        require_joint(self.rows.size)
        nothing_known = 0.0 * self._values.observed[:, :1]  # zeros, but a missing level stays NaN
        return self._affine(self._values.join(nothing_known, np.eye(self.rows.size)))

    @property
    def known_part(self) -> Array:
        """What the observed rows add to `affine`, with one column for each origin."""
        return self.affine(np.zeros((self.rows.size, self.origins.size)))

    def require_history(self) -> None:
        """Refuse a target that the series cannot give."""
        if self._first < self._values.earliest:
            raise ValueError(self.too_short)

    @property
    def too_short(self) -> str:
        """The message for a series that begins after the first row that is needed."""
        if self.resample is None:
            return f'target="yoy" needs a year of data, which is {self.history.rows_per_year} rows'
        return (
            f'target="{self.name}" with resample={self.resample!r} needs a period that begins '
            "before the series does"
        )

    # Other origins

    def on(self, history: History, origins: Integers | None = None) -> "Target":
        """Return the same target of another history, or at other origins."""
        return build_target(self.name, history, self.horizons, self.resample, origins, self.ahead)

    def for_horizons(self, horizons: Integers) -> "Target":
        """Return a target that includes these horizons. A kind may drop the others, for speed."""
        return self

    def at_origins(self, origins: Integers) -> Iterator[tuple[Integers, "Target"]]:
        """Yield the positions of origins that share their weights, with the target at them."""
        is_alone = self._are_alone(origins)
        for group in np.flatnonzero(~is_alone), *np.flatnonzero(is_alone)[:, None]:
            if group.size:
                yield group, self.on(self.history, origins[group])

    def _are_alone(self, origins: Integers) -> Mask:
        """Tell which origins cannot share `weights`: all, by period, and else those near a gap."""
        reach = max(self.origins[0] + 1 - self._first, -self._values.earliest)
        gaps_before = np.append(0, np.cumsum(np.isnan(self.history.values)))
        first = origins + 1 - reach
        has_gap = gaps_before[origins + 1] > gaps_before[np.maximum(first, 0)]
        return (first < 0) | has_gap | (self.resample is not None)

    def _windows_at(self, origins: Integers, horizon: int, lag: int = 0) -> Windows:
        return self._grouping.windows(origins, np.full(origins.shape, horizon), lag)

    def last_rows(self, origins: Integers, horizon: int) -> Integers:
        """Return the row at which the outcome becomes known, from each origin."""
        return self._windows_at(origins, horizon).stop - 1

    def rows_per_step(self, origins: Integers) -> int:
        """Return the number of rows in a typical step after these origins."""
        return int(np.median(self.last_rows(origins, 2) - self.last_rows(origins, 1)))

    def periods(self) -> Periods:
        """Return the calendar periods, if those are the steps."""
        assert isinstance(self._grouping, PeriodSteps)
        return self._grouping.periods()

    # The past

    def outcomes(self, origins: Integers, horizon: int) -> Array:
        """Return the target as it turned out at one horizon; NaN where that is not known."""
        windows = self._windows_at(origins, horizon)
        return self._totals(self.history.levels, windows.shifted(-self._values.earliest))

    def published(self) -> Array:
        """Return the outcome of each step before the first; NaN where a gap hides it.

        For a sum or a mean over the steps, it is the trailing one over so many rows.
        """
        horizon = self.steps if self.accumulates else 1
        origins = self._grouping.origins_before(len(self.history) + self.ahead)
        return self.outcomes(origins + 1 - horizon, horizon)

    def past(self) -> Array:
        """Return `published`, interpolated across gaps if one gap would hide many rows."""
        return (self.on(self.history.interpolated()) if self._spans_rows else self).published()

    @property
    def _spans_rows(self) -> bool:
        return self._grouping.span_rows

    def describe(self, series: str, original: str) -> str:
        """Name the target, given the names of the modelled and the original series."""
        subject = original if self.is_of_levels else series
        if self.resample is not None:
            kind = "total" if self.name.endswith("sum") else "mean"
            return f"{self.periods().adjective} {kind} of {subject}"
        return f"{self.name.rpartition('_')[2]} of {subject}" if self.accumulates else subject


class Total(Target):
    """The sum or the mean of each step's rows, in the modelled series or in unlogged levels."""

    def _affine(self, values: Array) -> Array:
        return self._totals(values, self._windows.shifted(-self._values.start))

    def outcomes(self, origins: Integers, horizon: int) -> Array:
        """Return the target as it turned out at one horizon; NaN where that is not known."""
        history, transform = self.history, self.history.transform
        if self.is_of_levels:
            return super().outcomes(origins, horizon)
        windows = self._windows_at(origins, horizon)
        if not (transform.differenced and self._grouping.span_rows):
            return self._totals(history.values, windows)
        # A sum of changes is known even across a missing level.
        first, last = (Windows.of_rows(x).sums(transform.additive(history.levels)) for x in windows)
        rows = 1 if self.name.endswith("sum") else windows.stop - windows.start
        return transform.factor * (last - first) / rows


class EachRow(Total):
    """Future rows of the modelled series, whose variances need no covariance matrix."""

    def affine(self, paths: Array) -> Array:
        """Return the steps of the paths."""
        return paths[self.ahead + self.horizons - 1]


class YearMean(Total):
    """The year-on-year rate of a series that is a rate already: its mean over the last year."""

    is_rate = _spans_rows = True

    def _first_row(self) -> int:
        return super()._first_row() + 1 - rows_per_year(self.history, self.name)

    def _totals(self, values: Array, windows: Windows) -> Array:
        stops = np.arange(1, len(values) + 1)
        years = Windows(stops - rows_per_year(self.history, self.name), stops)
        return windows.means(years.means(values))

    def describe(self, series: str, original: str) -> str:
        """Name the target."""
        return super().describe(f"one-year mean of {series}", original)


class Expansion(NamedTuple):
    """The log of a period's level, or of its change, as an affine function of the unknown rows."""

    mean: Array  # to second order
    weights: Array
    curvature: Array  # the size of the second-order terms


class Exponential(Target):
    """A target whose affine part is a logarithm, which `link` and then `aggregate` finish."""

    link_scale = 1.0  # the factor of the exponential in `link`

    @property
    def aggregates(self) -> bool:
        """Whether a step may add up several exponentials."""
        return False

    def link(self, logs: Array) -> Array:
        """Turn logarithms into levels."""
        with np.errstate(over="ignore"):
            return np.exp(logs)

    def inverse_link(self, values: Array) -> Array:
        """Invert `link`; a value that it cannot reach gives -inf."""
        with np.errstate(divide="ignore"):
            return np.log(np.maximum(values, 0.0))

    def aggregate(self, levels: Array) -> Array:
        """Return the steps, given what `link` makes of the affine part."""
        return levels

    def of(self, paths: Array) -> Array:
        """Return the target of paths, one in each column."""
        return self.aggregate(self.link(self.affine(paths)))

    def expansion(self, mean: Array, cov: Array) -> Expansion:
        """Expand the log of each period's level around the mean of a path."""
        return self._expansion(self._windows, mean, cov)

    def _expansion(self, windows: Windows, mean: Array, cov: Array) -> Expansion:
        logs, spread = self.affine(mean[:, None])[:, 0], self.weights @ cov @ self.weights.T
        rows = np.arange(-logs.size, 0) + self._windows.stop[-1]
        is_inside = (windows.start[:, None] <= rows) & (rows < windows.stop[:, None])
        inside = np.where(is_inside, logs, -np.inf)
        largest = inside.max(axis=1, keepdims=True)
        levels = np.exp(inside - largest)
        shares = np.nan_to_num(levels / levels.sum(axis=1, keepdims=True))
        curvature = 0.5 * np.sum(shares * (np.diag(spread) - shares @ spread), axis=1)
        counts = 1 if self.name.endswith("sum") else windows.stop - windows.start
        log_total = largest[:, 0] + np.log(levels.sum(axis=1) / counts)
        return Expansion(log_total + curvature, shares @ self.weights, curvature)

    @property
    def may_be_smeared(self) -> bool:
        """Whether past errors may correct its moments. Those of inflation are too small to."""
        return self.history.transform.name != "inflation"


class Level(Exponential):
    """A level that was logged, or a sum or a mean of such. The affine part is each row's log."""

    @property
    def aggregates(self) -> bool:
        """Whether a step may add up several levels."""
        return self._grouping.span_rows

    def _affine(self, values: Array) -> Array:
        return self._each_row(values, self._first)

    def aggregate(self, levels: Array) -> Array:
        """Take each step's sum or mean, down the first axis."""
        return self._totals(levels, self._windows.shifted(-self._first))


class Change(Target):
    """A percentage change in the level: on a year earlier, or annualised from the step before."""

    is_rate = True

    def __init__(self, name: str, history: History, steps: Steps, *when: Any) -> None:
        per_year = steps.per_year(name)
        # The change is from `_lag` steps before, and is compounded `_power` times.
        self._lag, self._power = (1, per_year) if name == "growth" else (per_year, 1)
        super().__init__(name, history, steps, *when)

    @cached_property
    def _base(self) -> Windows:
        """The rows that each change is measured from."""
        return self._grouping.windows(self.origins[0] + self.ahead, self.horizons, self._lag)

    def _first_row(self) -> int:
        return int(self._base.start[0])

    def _percent(self, levels: Array, own: Windows, base: Windows) -> Array:
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            return 100.0 * ((own.means(levels) / base.means(levels)) ** self._power - 1.0)

    def outcomes(self, origins: Integers, horizon: int) -> Array:
        """Return the target as it turned out at one horizon; NaN where that is not known."""
        windows = (self._windows_at(origins, horizon, lag) for lag in (0, self._lag))
        return self._percent(
            self.history.levels, *(x.shifted(-self._values.earliest) for x in windows)
        )

    def describe(self, series: str, original: str) -> str:
        """Name the target."""
        kind = "year-on-year" if self.name == "yoy" else "annualised"
        return f"{kind} change in {super().describe(series, original)}, percent"


class LogChange(Change, Exponential):
    """The change between two rows of a logged level. The affine part is the change in the log."""

    link_scale = 100.0

    def for_horizons(self, horizons: Integers) -> Target:
        """Return these steps alone, since each has its own draws to exponentiate and sort."""
        return build_target(
            self.name, self.history, horizons, self.resample, self.origins, self.ahead
        )

    def _affine(self, values: Array) -> Array:
        own, base = (x.shifted(-self._values.start) for x in (self._windows, self._base))
        return self._power * (own.sums(values) - base.sums(values))

    def link(self, logs: Array) -> Array:
        """Turn changes in the log into percentages."""
        with np.errstate(over="ignore"):
            return 100.0 * np.expm1(logs)

    def inverse_link(self, values: Array) -> Array:
        """Invert `link`; a value that it cannot reach gives -inf."""
        return super().inverse_link(1.0 + values / 100.0)

    @property
    def may_be_smeared(self) -> bool:
        """Whether past errors may correct its moments, as they may a level's."""
        return self._power == 1 and not self.resample and super().may_be_smeared


class Ratio(Change):
    """A change that is not linear even in logs. The affine part is each row that enters."""

    def _affine(self, values: Array) -> Array:
        return self._each_row(values, self._first)

    def _of_levels(self, levels: Array) -> Array:
        return self._percent(
            levels, *(x.shifted(-self._first) for x in (self._windows, self._base))
        )

    def _are_alone(self, origins: Integers) -> Mask:
        return np.full(origins.size, True)


class PeriodChange(Ratio, LogChange):
    """The percentage change between two periods' means of a logged level.

    It is a `Ratio`. Under mild inflation its `expansion` makes it a `LogChange`, nearly.
    """

    def of(self, paths: Array) -> Array:
        """Return the target of paths, one in each column."""
        with np.errstate(over="ignore"):
            return self._of_levels(np.exp(self.affine(paths)))

    def expansion(self, mean: Array, cov: Array) -> Expansion:
        """Expand the change in the log of the mean level, around the mean of a path."""
        own, base = (self._expansion(x, mean, cov) for x in (self._windows, self._base))
        change = own.mean - base.mean, own.weights - base.weights, own.curvature + base.curvature
        return Expansion(*(self._power * x for x in change))


class PlainChange(Ratio):
    """The percentage change of a level that was not logged, by row or by period."""

    def of(self, paths: Array) -> Array:
        """Return the target of paths, one in each column."""
        return self._of_levels(self.affine(paths))

    def require_history(self) -> None:
        """Refuse a target that the series cannot give."""
        super().require_history()
        if (self._values.observed[self._first - self._values.start :] <= 0.0).any():
            raise ValueError(
                f'target="{self.name}" is a percentage change, and needs positive levels'
            )


def _kind(name: str, history: History, steps: Steps, ahead: int) -> type[Target]:
    transform = history.transform
    if name == "yoy" and transform.name is None:
        return YearMean
    if name in ("yoy", "growth"):
        return (
            PlainChange if not transform.logged else PeriodChange if steps.resample else LogChange
        )
    if is_of_levels(name) and transform.logged:
        return Level
    adds_up_changes = is_of_levels(name) and transform.differenced
    return Total if adds_up_changes or steps.span_rows or ahead < 0 else EachRow


def build_target(
    name: str,
    history: History,
    horizons: int | Integers = 1,
    resample: str | None = None,
    origins: Integers | None = None,
    ahead: int = 0,
) -> Target:
    """Return a target at these horizons, or at the first so many, by default from the last row."""
    _checks.choice(name, "target", TARGETS)
    horizons = horizons if isinstance(horizons, np.ndarray) else np.arange(1, horizons + 1)
    origins = np.array([len(history) - 1]) if origins is None else origins
    steps = (CumulativeSteps if name.endswith(("sum", "mean")) else Steps)(history)
    if resample is not None:
        steps = PeriodSteps(history, resample, int(horizons[-1]))
    return _kind(name, history, steps, ahead)(name, history, steps, horizons, origins, ahead)


def target_after(name: str, history: History, steps: int, resample: str | None = None) -> Target:
    """Return the steps that follow a history, as seen from its last observation."""
    observed = history.until_last_observation()
    return build_target(name, observed, steps, resample, ahead=len(history) - len(observed))
