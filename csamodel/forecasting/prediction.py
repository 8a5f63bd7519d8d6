"""Predictions and simulations that may begin inside the sample, for any model."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol, cast

import numpy as np

from csamodel._typing import Array
from csamodel.data.history import History
from csamodel.forecasting.distributions import Distribution, Student
from csamodel.forecasting.forecast import Forecast, forecast_of
from csamodel.forecasting.paths import Path
from csamodel.forecasting.targets import Target, target_after


@dataclass(frozen=True)
class SeparateForecasts:
    """Predictions that each have their own past, and so no joint distribution."""

    mean: Array
    variance: Array
    nu: float = np.inf

    @property
    def is_normal(self) -> bool:
        """Whether each is normal."""
        return self.nu == np.inf

    @property
    def distribution(self) -> Distribution:
        """The distribution of each."""
        return Student(self.mean, np.sqrt(self.variance), self.nu)

    def head(self, rows: int) -> "SeparateForecasts":
        """Return the first rows."""
        return SeparateForecasts(self.mean[:rows], self.variance[:rows], self.nu)

    def cov(self) -> Array:
        """Refuse, with the remedy."""
        raise ValueError(
            "cov() needs steps that share one origin: use get_forecast, or get_prediction with "
            "dynamic=True from a row after the first"
        )


class JoinedForecasts:
    """Several forecasts end to end, from a given row on."""

    def __init__(self, parts: Sequence[Forecast], start: int) -> None:
        self._parts: list[Forecast] = []
        self._start = start
        for part in parts:
            if self._parts or self._start < part.mean.size:
                self._parts.append(part)
            else:
                self._start -= part.mean.size
        self.mean = self._joined([part.mean for part in self._parts])
        self.is_normal = all(part.is_normal for part in self._parts)

    def _joined(self, pieces: list[Array]) -> Array:
        return np.concatenate(pieces, axis=-1)[..., self._start :]

    @property
    def variance(self) -> Array:
        """The variance of each row."""
        return self._joined([part.variance for part in self._parts])

    @property
    def distribution(self) -> Distribution:
        """The distribution of each row."""
        return self

    def quantile(self, q: Array) -> Array:
        """Return the quantiles, with probabilities down and rows across."""
        return self._joined([part.distribution.quantile(q) for part in self._parts])

    def cdf(self, x: Array) -> Array:
        """Return the probability of each row's value or less."""
        ends = np.cumsum([part.mean.size for part in self._parts])
        pieces = np.split(np.pad(x, (self._start, 0)), ends[:-1])
        pairs = zip(self._parts, pieces, strict=True)
        return self._joined([part.distribution.cdf(piece) for part, piece in pairs])

    def cov(self) -> Array:
        """Return the covariance across the rows, if they share an origin."""
        return self._parts[0].cov()[self._start :, self._start :]


class Posterior(Protocol):
    """A model given a history: the distribution of its missing and future rows."""

    history: History

    @property
    def min_nobs(self) -> int:
        """The rows that the first forecast needs."""

    @property
    def one_step(self) -> SeparateForecasts:
        """Each row of the sample, predicted from the earlier ones."""

    @property
    def standardized(self) -> Array:
        """The error of each reading, over its standard deviation."""

    def path(self, target: Target) -> Path:
        """Return the rows that a target needs. Its history is this one's, or the first rows."""

    def new_series(self, history: History, paths: int, rng: np.random.Generator) -> Array:
        """Draw from the first row on, one path in each column."""


def predict(posterior: Posterior, history: History, start: int, known: int) -> Forecast:
    """Predict the rows from `start` on: the first `known` one step ahead, the rest from there."""
    rows = len(history.design)
    known = min(max(known, posterior.min_nobs), rows, len(history))
    if known == 0:  # only a process with a known level needs no observation
        return JoinedForecasts([cast(Any, posterior).unconditional(history.design)], start)
    parts: list[Forecast] = [posterior.one_step.head(known)] if start < known else []
    if known < rows:
        target = target_after("series", history.until(known), rows - known)
        parts.append(forecast_of(target, posterior.path(target)))
    return JoinedForecasts(parts, start if start < known else start - known)
