"""HAR, the random walk and the trailing mean: simple rivals that have no likelihood here."""

import dataclasses
from abc import abstractmethod
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import signal

from csamodel._typing import Array, Integers
from csamodel.data.history import History, Transform
from csamodel.evaluation.forecaster import (
    MEAN,
    Forecaster,
    Origins,
    PastForecasts,
    Refitted,
)
from csamodel.forecasting.forecast import BACKTEST_DRAWS, Forecast, forecast_of
from csamodel.forecasting.paths import MovingAveragePath
from csamodel.forecasting.smearing import PastErrors
from csamodel.forecasting.targets import Target, build_target
from csamodel.numerics import gaps

_SPANS = {"monthly": (1, 3, 12), "quarterly": (1, 4, 8), "weekly": (1, 4, 13), "yearly": (1, 2, 5)}


def calendar_spans(frequency: str) -> tuple[int, ...]:
    """Return a short, a medium and a long span; a day, a week and a month by default."""
    return _SPANS.get(frequency, (1, 5, 22))


def _filled(past: History) -> Array:
    """Return the series with each known sum shared out among its rows."""
    values, kinds = past.readings
    sizes = gaps.summed(np.ones(len(past)), kinds)
    filled = values / sizes
    for row in np.flatnonzero(sizes > 1.0):
        filled[row + 1 - int(sizes[row]) : row] = filled[row]
    return filled


def missing_guesses(past: History, first_missing: int) -> tuple[Integers, Array]:
    """Return the missing rows from `first_missing` on, each as part of a sum or the last value."""
    missing, filled = past.missing_rows(first_missing), _filled(past)
    times = np.flatnonzero(~np.isnan(past.values))
    before = past.values[times[np.searchsorted(times, missing) - 1]]
    return missing, np.where(np.isnan(filled[missing]), before, filled[missing])


class PointRule(Forecaster):
    """A rule with nothing to fit and no standard errors."""

    @abstractmethod
    def points(self, target: Target) -> Array:
        """Return the future rows of the modelled series that a target needs."""

    def _target_of_points(self, target: Target, steps: Integers) -> Array:
        points = self.points(target)
        target.require_history()
        path = np.append(missing_guesses(target.history, target.first_needed)[1], points)
        with np.errstate(over="ignore", invalid="ignore"):
            values = target.of(path[:, None])[steps, 0]
        if not np.isfinite(values).all():
            raise ValueError("the forecast is not finite")
        return values

    def forecast_from(self, origins: Origins) -> PastForecasts:
        """Return the target as it would be if the series took the rule's values."""
        found = PastForecasts.blank(origins)
        for number, figures in enumerate(found.figures):
            try:
                figures[:, MEAN] = self._target_of_points(origins.target(number), origins.positions)
            except (ValueError, ArithmeticError) as error:
                found.failures[number] = str(error)
        return found


@dataclass
class TrailingMean(PointRule):
    """The mean of the last rows at every step, as in Atkeson and Ohanian (2001)."""

    length: int
    label: str = "Trailing mean"

    @classmethod
    def of(cls, frequency: str) -> "TrailingMean":
        """Average a year of months, quarters or weeks, and otherwise HAR's longest span."""
        return cls({"quarterly": 4, "weekly": 52}.get(frequency, calendar_spans(frequency)[-1]))

    @property
    def recorded(self) -> dict[str, Any]:
        """Its length."""
        return {"trailing_mean": self.length}

    def points(self, target: Target) -> Array:
        """Return the next steps. A level is forecast by the mean level, not the mean log."""
        past, steps = target.history, target.future_rows
        if target.is_of_levels and past.transform.name == "log":
            return np.full(steps, np.log(np.nanmean(past.levels[-self.length :])))
        return np.full(steps, np.nanmean(_filled(past)[-self.length :]))


def _on_own_history(target: Target) -> Target:
    """Return the same quantity, as a target of the values that a random walk repeats."""
    if not (target.is_of_levels or target.is_rate):
        return target
    # A rate is repeated as it was last published, and a level from its last row.
    own = (target if target.is_rate else build_target("level", target.history)).published()
    if np.isnan(own).all():
        raise ValueError(target.too_short)
    history = dataclasses.replace(target.history, levels=own, transform=Transform())
    name = target.name.rpartition("_")[2] if target.name.endswith(("sum", "mean")) else "series"
    resample = None if target.is_rate else target.resample
    return build_target(name, history.window(0, own.size), target.horizons, resample)


class RandomWalk(Refitted):
    """The last value, with variances that grow in step with the horizon."""

    label = "Random walk"
    warned = False

    def fit(self, past: History) -> "RandomWalk":
        """Estimate nothing: the variance is taken afresh at each origin."""
        return self

    def forecast(self, target: Target) -> Forecast:
        """Repeat the last known value of the series, the level or the year-on-year rate."""
        target = _on_own_history(target)
        y, steps = target.history.values, target.future_rows
        times = np.flatnonzero(~np.isnan(y))
        if times.size < 2 or np.ptp(y[times]) == 0.0:
            raise ValueError("the window is too short or constant")
        deviation = np.sqrt(np.mean(np.diff(y[times]) ** 2 / np.diff(times)))
        path = MovingAveragePath(np.full(steps, y[times[-1]]), times[:0], np.full(steps, deviation))
        return forecast_of(target, path)


def _least_squares(x: Array, y: Array) -> Array:
    size = np.sqrt(np.einsum("tk,tk->k", x, x)) + np.finfo(float).tiny
    x = x / size
    return np.linalg.lstsq(np.einsum("ti,tj", x, x), np.einsum("tk,t", x, y), rcond=None)[0] / size


def _trailing_means(u: Array, length: int) -> Array:
    """Average the observed values among each `length` rows; NaN if there are none."""
    sums, counts = np.zeros((2, u.size + 1))
    observed = ~np.isnan(u)
    sums[1:], counts[1:] = np.where(observed, u, 0.0).cumsum(), observed.cumsum()
    seen = counts[length:] - counts[:-length]
    return (sums[length:] - sums[:-length]) / np.where(seen > 0, seen, np.nan)


@dataclass
class Har(Refitted):
    """Corsi's regression on trailing averages of these lengths."""

    lengths: tuple[int, ...]
    label: str = "HAR"

    @property
    def recorded(self) -> dict[str, Any]:
        """Its lengths."""
        return {"har": self.lengths}

    def fit(self, past: History) -> "FittedHar":
        """Estimate by least squares, after removing any trend and seasons. It takes no exog."""
        y, design = past.values, past.design[: len(past), : past.k_deterministic]
        lengths, has_const = self.lengths, past.has_const
        seen, longest = ~np.isnan(y), max(lengths)
        beta = _least_squares(design[seen], y[seen])
        u = y - np.einsum("tk,k", design, beta)
        rows = max(len(u) - longest, 0)
        x = np.full((rows, len(lengths) + 1), float(has_const))
        for j, length in enumerate(lengths if rows else ()):
            x[:, j] = _trailing_means(u[:-1], length)[-rows:]
        complete = ~np.isnan(x).any(axis=1) & seen[longest:]
        x, target = x[complete], u[longest:][complete]
        if len(x) < x.shape[1] + 3:
            raise ValueError(f"the window is too short for HAR{lengths}; try a shorter har")
        coefs = _least_squares(x, target)
        errors = target - np.einsum("tk,k", x, coefs)
        sigma2 = np.sum(errors**2) / (len(x) - len(lengths) - has_const)
        ar = np.zeros(longest)
        for length, coef in zip(lengths, coefs, strict=False):
            ar[:length] += coef / length
        return FittedHar(beta, coefs[-1], ar, sigma2)


class FittedHar(NamedTuple):
    """HAR's estimates, as the autoregression that they imply."""

    beta: Array
    intercept: float
    ar: Array
    sigma2: float
    warned: bool = False

    def forecast(self, target: Target) -> Forecast:
        """Iterate over the next steps; a recent gap takes its own forecast."""
        past, first_missing, steps = target.history, target.first_needed, target.future_rows
        order, rows = self.ar.size, len(past)
        missing, filled = past.missing_rows(first_missing), _filled(past)
        first = max(min(rows - 2 * order, first_missing - order), 0)
        regression = past.design[first : rows + steps, : self.beta.size] @ self.beta
        errors = np.append(filled[first:], np.full(steps, np.nan)) - regression
        errors = np.append(np.zeros(order), errors)
        for t in np.flatnonzero(np.isnan(errors)):
            errors[t] = self.intercept + self.ar[::-1] @ errors[t - order : t]
        mean = (regression + errors[order:])[np.append(missing, rows + np.arange(steps)) - first]
        responses = signal.lfilter([1.0], np.append(1.0, -self.ar), np.eye(1, steps)[0])
        path = MovingAveragePath(mean, missing, np.sqrt(self.sigma2) * responses)
        if target.may_be_smeared:
            u = past.values - past.design[:rows, : self.beta.size] @ self.beta
            errors = np.convolve(u, np.append(1.0, -self.ar))[order:rows] - self.intercept
            path.past_errors = PastErrors(errors, np.full(errors.size, self.sigma2))
        return forecast_of(target, path, BACKTEST_DRAWS)
