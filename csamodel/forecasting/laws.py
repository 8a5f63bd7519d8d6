"""The marginal distributions of a forecast's steps.

Every law holds one distribution for each step. `quantile` takes a vector of probabilities
and returns a row for each; `cdf` takes and returns one value for each step.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np
from scipy import special

from csamodel._typing import Array, Mask

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(160)


class Law(Protocol):
    """One distribution for each step."""

    def quantile(self, q: Array) -> Array:
        """Return the quantiles, with probabilities down and steps across."""

    def cdf(self, x: Array) -> Array:
        """Return the probability of each step's value or less."""


@dataclass(frozen=True)
class Student:
    """Student's t with a given mean and standard deviation; normal if `nu` is infinite."""

    mean: Array
    deviation: Array
    nu: float = np.inf

    def quantile(self, q: Array) -> Array:
        """Return the quantiles."""
        standard = special.ndtri(q)
        if self.nu < np.inf:
            standard = special.stdtrit(self.nu, q) * np.sqrt(1.0 - 2.0 / self.nu)
        with np.errstate(invalid="ignore"):  # the median, where nothing is known
            return self.mean + standard[:, None] * self.deviation

    def cdf(self, x: Array) -> Array:
        """Return the probabilities."""
        z = (x - self.mean) / self.deviation
        if self.nu == np.inf:
            return special.ndtr(z)
        return special.stdtr(self.nu, z / np.sqrt(1.0 - 2.0 / self.nu))


class Empirical:
    """The distribution of draws, which run across."""

    def __init__(self, draws: Array) -> None:
        self._sorted = np.sort(draws, axis=1)

    def quantile(self, q: Array) -> Array:
        """Interpolate between the order statistics."""
        count = self._sorted.shape[1]
        position = np.clip(q * count - 0.5, 0.0, count - 1.0)
        below = np.minimum(position.astype(int), count - 2)
        low, high = self._sorted[:, below], self._sorted[:, below + 1]
        return (low + (position - below) * (high - low)).T

    def cdf(self, x: Array) -> Array:
        """Return the share of draws below, which is never quite 0 or 1."""
        below = (self._sorted <= x[:, None]).sum(axis=1)
        share = (below + 0.5) / (self._sorted.shape[1] + 1.0)
        return np.where(np.isnan(x + self._sorted[:, 0]), np.nan, share)


@dataclass(frozen=True)
class Mapped:
    """The law of an increasing function of another variable."""

    inner: Law
    forward: Callable[[Array], Array]
    inverse: Callable[[Array], Array]

    def quantile(self, q: Array) -> Array:
        """Return the quantiles."""
        return self.forward(self.inner.quantile(q))

    def cdf(self, x: Array) -> Array:
        """Return the probabilities."""
        return self.inner.cdf(self.inverse(x))


@dataclass(frozen=True)
class Patched:
    """An exact law at the steps where there is one, and an approximation elsewhere."""

    is_exact: Mask
    exact: Law
    other: Law

    def quantile(self, q: Array) -> Array:
        """Return the quantiles."""
        return np.where(self.is_exact, self.exact.quantile(q), self.other.quantile(q))

    def cdf(self, x: Array) -> Array:
        """Return the probabilities."""
        return np.where(self.is_exact, self.exact.cdf(x), self.other.cdf(x))


def crps(law: Law, actual: Array) -> Array:
    """Return the continuous ranked probability score: twice the mean quantile loss."""
    q = (_NODES + 1.0) / 2.0
    errors = actual - law.quantile(q)
    return _WEIGHTS @ (errors * (q[:, None] - (errors < 0.0)))


def central(law: Law, levels: Sequence[float]) -> Array:
    """Return the lower and the upper limits of central intervals, by level and step."""
    tails = (1.0 - np.array(levels)) / 2.0
    return law.quantile(np.append(tails, 1.0 - tails)).reshape(2, len(levels), -1)
