"""Correct the lognormal moments of a level where the past errors of its log contradict them.

exp(m + v / 2) is the mean of exp(x) only if x is normal and v is right. The log of a squared
return has a long left tail, and a frozen market gives a burst in v; either inflates v and does
nothing for the mean. Duan's (1983) smearing estimate, the mean of exp(past error), needs
neither assumption, but it is noisy. So it gets weight only as far as the two plainly differ.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from csamodel._typing import Array, Integers

# The values were chosen on daily returns and realized variances: see benchmarks/levels.py.
_HALFLIFE = 1500.0  # six years of days; the mean of exp(error) needs that many to settle
_RECENT_HALFLIFE = 30.0  # of the mean size that tells whether the errors have since changed
_FEWEST_ERRORS = 30  # fewer give no usable standard error
_STANDARD_ERRORS = 3.0  # a normal series is then corrected at about one origin in 300
_NEGLIGIBLE = 0.1  # in the log of the mean; realized variance stays within it, and loses nothing
_LARGEST_DEVIATIONS = 4.0  # an error counts for no more, so that one wild day does not set the mean
_LARGEST_ERROR = 5.0  # nor for over 150 times the forecast, however wide the errors are
_CARRIED = 0.5  # the share of its variance by which a skewed error lifts the means of later steps
_LARGEST_BURST = 1.25  # a variance's most excess over the usual one; a lower cap costs QLIKE
_RIDGE = 1e-10


class PastErrors(NamedTuple):
    """The one-step errors by row, NaN where there is none, and the model's variances of them."""

    errors: Array
    variances: Array


def _discounted_means(values: Array, halflife: float) -> Array:
    """Return the mean up to each position of the last axis."""
    denominator = [1.0, -(0.5 ** (1.0 / halflife))]
    totals = signal.lfilter([1.0], denominator, np.ones(values.shape[-1]))
    return signal.lfilter([1.0], denominator, values) / totals


def _largest_error(variance: Array) -> Array:
    return np.minimum(_LARGEST_DEVIATIONS * np.sqrt(variance), _LARGEST_ERROR)


class Smearing(NamedTuple):
    """How to change the moments of a log level, at one origin or along a first axis of many."""

    weight: Array  # of the past errors, against the normal distribution
    scale: Array  # of the covariance
    convexity: Array  # the share of the variance that is added to the log of the level's mean
    log_mean: Array  # added to the log of the level's mean
    log_variance: Array  # added to each step's own variance

    @classmethod
    def at(cls, past: PastErrors, origins: Integers, next_variance: Array) -> "Smearing":
        """Learn from the errors up to each origin, whose next error has this variance."""
        rows = np.flatnonzero(np.isfinite(past.errors + past.variances))
        errors, variances = past.errors[rows], past.variances[rows]
        counts = np.searchsorted(rows, origins, side="right")
        if counts.max(initial=0) < _FEWEST_ERRORS:
            return cls._make(np.repeat(x, origins.size) for x in NO_SMEARING)
        last, has_enough = counts - 1, counts >= _FEWEST_ERRORS
        usual = _discounted_means(variances, _HALFLIFE)
        errors = np.clip(errors, -100.0, _largest_error(usual))
        powers = np.array([errors, np.exp(errors), np.exp(2.0 * errors)])
        bias, first, second = _discounted_means(powers, _HALFLIFE)[:, last]
        usual = usual[last]
        relative_variance = np.maximum(second / first**2 - 1.0, 0.0)
        # Errors are larger while coarse prices make many returns zero: follow their recent size.
        recent, lasting = (_discounted_means(abs(errors), x) for x in (_RECENT_HALFLIFE, _HALFLIFE))
        size = np.clip(recent / np.maximum(lasting, 1e-300), 0.5, 1.2)[last]
        usual *= np.minimum(size, 1.0) ** 2
        gap = np.log(first) * size - 0.5 * usual
        effective_counts = np.minimum(np.maximum(counts, 1), 2.0 * _HALFLIFE)
        tolerance = _STANDARD_ERRORS * np.sqrt(relative_variance / effective_counts)
        tolerance = np.maximum(tolerance, _NEGLIGIBLE)
        # A gap that is only bias in the log forecast is no evidence against lognormality.
        contradiction = np.maximum(np.minimum(np.abs(gap), np.abs(gap - bias)), tolerance)
        weight = has_enough * (1.0 - (tolerance / contradiction) ** 4)
        capped = np.where(has_enough, np.fmin(next_variance, usual + _LARGEST_BURST), next_variance)
        variance = capped + weight * (usual - capped)
        uncarried = weight * (1.0 - _CARRIED) * usual
        return cls(
            weight=weight,
            scale=np.nan_to_num(variance / next_variance, nan=1.0),
            convexity=np.nan_to_num(0.5 * (variance - uncarried) / next_variance, nan=0.5),
            log_mean=weight * gap + 0.5 * uncarried,
            log_variance=weight * (np.log1p(relative_variance) - usual),
        )

    @property
    def changes_nothing(self) -> bool:
        """Whether the lognormal moments stand."""
        return not (self.weight.any() or (self.scale < 1.0).any())

    def draws(self, past: PastErrors, cov: Array, count: int, rng: np.random.Generator) -> Array:
        """Draw deviations of the log level by filtered historical simulation, at one origin."""
        errors = past.errors[np.isfinite(past.errors + past.variances)]
        errors = np.minimum(errors, _largest_error(errors.var()))[-int(2 * _HALFLIFE) :]
        shape, weight = (len(cov), count), self.weight.item()
        resampled = (rng.choice(errors, shape) - errors.mean()) / errors.std()
        shocks = np.where(rng.random(shape) < weight, resampled, rng.standard_normal(shape))
        is_uncertain = np.diag(cov) > 0.0
        # Assumptions can make the covariance singular.
        ridge = np.where(is_uncertain, _RIDGE * np.diag(cov), 1.0)
        root = np.linalg.cholesky(self.scale * (np.nan_to_num(cov) + np.diag(ridge)))
        return (weight * errors.mean() + root @ shocks) * is_uncertain[:, None]


NO_SMEARING = Smearing(np.zeros(1), np.ones(1), np.full(1, 0.5), np.zeros(1), np.zeros(1))
