"""HAR and the random walk, the rivals that have no likelihood here."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from csamodel.numerics.jit import Array

_SPANS = {"monthly": (1, 3, 12), "quarterly": (1, 4, 8), "weekly": (1, 4, 13), "yearly": (1, 2, 5)}


def calendar_spans(frequency: str) -> tuple[int, ...]:
    """Return a short, a medium and a long span; a day, a week and a month by default."""
    return _SPANS.get(frequency, (1, 5, 22))


def random_walk(y: Array, steps: int) -> tuple[Array, Array]:
    """Return the last value, and variances that grow in step with the horizon."""
    times = np.flatnonzero(~np.isnan(y))
    if times.size < 2 or np.ptp(y[times]) == 0.0:
        raise ValueError("the window is too short or constant")
    variance = np.mean(np.diff(y[times]) ** 2 / np.diff(times))
    return np.full(steps, y[-1]), variance * np.arange(1, steps + 1)


def _least_squares(x: Array, y: Array) -> Array:
    size = np.sqrt(np.einsum("tk,tk->k", x, x)) + np.finfo(float).tiny
    x = x / size
    return np.linalg.lstsq(np.einsum("ti,tj", x, x), np.einsum("tk,t", x, y), rcond=None)[0] / size


def _trailing_means(u: Array, length: int) -> Array:
    """Average the observed values among each `length` rows; NaN if there are none."""
    sums, counts = (np.cumsum(np.append(0.0, x)) for x in (np.nan_to_num(u), ~np.isnan(u)))
    seen = counts[length:] - counts[:-length]
    return (sums[length:] - sums[:-length]) / np.where(seen > 0, seen, np.nan)


class Har(NamedTuple):
    """Corsi's regression on trailing averages, as the autoregression that it implies."""

    beta: Array
    intercept: float
    ar: Array
    sigma2: float

    @classmethod
    def fit(cls, y: Array, design: Array, lengths: tuple[int, ...], has_const: bool) -> "Har":
        """Estimate by least squares, on the residuals of the regression on `design`."""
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
        sigma2 = np.sum((target - np.einsum("tk,k", x, coefs)) ** 2) / (
            len(x) - len(lengths) - has_const
        )
        ar = np.zeros(longest)
        for length, coef in zip(lengths, coefs, strict=False):
            ar[:length] += coef / length
        return cls(beta, coefs[-1], ar, sigma2)

    def forecast(self, y: Array, design: Array) -> tuple[Array, Array]:
        """Iterate over the rows of `design` after y; a recent gap takes its own forecast."""
        order, steps = self.ar.size, len(design) - len(y)
        regression = design[-steps - 2 * order :] @ self.beta
        u = np.append(y[-2 * order :] - regression[:-steps], np.full(steps, np.nan))
        u = np.append(np.zeros(order), u)
        for t in np.flatnonzero(np.isnan(u)):
            u[t] = self.intercept + self.ar[::-1] @ u[t - order : t]
        weights = signal.lfilter([1.0], np.append(1.0, -self.ar), np.eye(1, steps)[0])
        return regression[-steps:] + u[-steps:], self.sigma2 * np.cumsum(weights**2)
