"""The law of a weighted mixture of t distributions."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from csamodel._typing import Array
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM

_STANDARD = np.sqrt(1.0 - 2.0 / DEGREES_OF_FREEDOM)  # the scale of a t with unit variance
_LOG_PEAK = -special.betaln(0.5, DEGREES_OF_FREEDOM / 2.0) - 0.5 * np.log(DEGREES_OF_FREEDOM)
_MOST_ITERATIONS = 100
_TOLERANCE = 1e-11  # in the members' mean standard deviation
_FAR_TAIL = -6.0  # beyond it the closed form loses digits


def _t_cdf(z: Array) -> Array:
    """Use the closed form for odd degrees of freedom, which is far faster than scipy's."""
    angle = np.arctan(z / np.sqrt(DEGREES_OF_FREEDOM))
    cosine_squared, series = np.cos(angle) ** 2, np.ones(z.shape)
    for k in range(DEGREES_OF_FREEDOM - 3, 0, -2):
        series = 1.0 + series * cosine_squared * (k / (k + 1.0))
    cdf = 0.5 + (angle + 0.5 * np.sin(2.0 * angle) * series) / np.pi
    is_far = z < _FAR_TAIL
    cdf[is_far] = special.stdtr(DEGREES_OF_FREEDOM, z[is_far])
    return cdf


@dataclass(frozen=True)
class Mixture:
    """At each step, members with their own mean and standard deviation, which run across."""

    weights: Array
    means: Array
    deviations: Array

    def cdf(self, x: Array) -> Array:
        """Return the probabilities."""
        with np.errstate(divide="ignore", invalid="ignore"):  # a step may be known exactly
            z = (x[:, None] - self.means) / (_STANDARD * self.deviations)
        return _t_cdf(z) @ self.weights

    def _density(self, x: Array) -> Array:
        scales = _STANDARD * self.deviations
        tail = 1.0 + ((x[:, None] - self.means) / scales) ** 2 / DEGREES_OF_FREEDOM
        densities = np.exp(_LOG_PEAK) * tail ** -(0.5 * DEGREES_OF_FREEDOM + 0.5) / scales
        return densities @ self.weights

    def _lower_quantile(self, probability: float) -> Array:
        """Take Newton's steps, and halve the bracket that the members give if one leaves it."""
        standard = _STANDARD * special.stdtrit(DEGREES_OF_FREEDOM, probability)
        each = self.means + standard * self.deviations
        low, high, x = each.min(axis=1), each.max(axis=1), each @ self.weights
        tolerance = _TOLERANCE * (self.deviations @ self.weights) + 4.0 * np.spacing(np.abs(x))
        for _ in range(_MOST_ITERATIONS):
            with np.errstate(divide="ignore", invalid="ignore"):
                excess = self.cdf(x) - probability
                newton = x - excess / self._density(x)
            low, high = np.where(excess < 0.0, x, low), np.where(excess > 0.0, x, high)
            before = x
            x = np.where((low <= newton) & (newton <= high), newton, (low + high) / 2.0)
            if not (np.abs(x - before) > tolerance).any():
                break
        return x

    def quantile(self, q: Array) -> Array:
        """Return the quantiles."""
        # The mirror image keeps the digits of the upper tail.
        mirror = Mixture(self.weights, -self.means, self.deviations)
        return np.array(
            [self._lower_quantile(p) if p <= 0.5 else -mirror._lower_quantile(1.0 - p) for p in q]
        )
