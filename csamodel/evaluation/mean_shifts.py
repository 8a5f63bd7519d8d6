"""Short memory around a mean that shifts: the usual explanation of spurious long memory.

The model is AR(1) noise around a step function. Each step is at least 20 observations long,
and each break costs log T points of log-likelihood, as two parameters do in BIC.
"""

import math
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.numerics.partition import best_breaks

SHORTEST = 20  # observations between shifts; shorter steps would fit runs of outliers
_MOST_CELLS = 250  # a longer series is searched in blocks, and each break then placed exactly
_LARGEST_AR = 0.999  # keeps the noise stationary
_ROUNDS = 4  # of breaks and noise in turn, which seldom change after that


class Shifts(NamedTuple):
    """A fitted step function, with the AR(1) noise around it."""

    breaks: Integers  # the first row of each new mean
    mean: Array  # by row
    ar: float
    variance: float  # of the innovations
    llf: float
    penalty: float


class _Series:
    """The observed values, and the AR(1) whitening that bridges the gaps between them."""

    def __init__(self, y: Array) -> None:
        self.rows = np.flatnonzero(~np.isnan(y))
        self.values = y[self.rows]
        self.count = self.rows.size
        self.steps = np.diff(self.rows)
        self.after_gap = np.flatnonzero(self.steps > 1) + 1
        self.cost = math.log(self.count)

    def whitening(self, ar: float) -> tuple[Array, Array]:
        """Return each value's coefficient on the one before, and its innovation's precision."""
        carried = np.full(self.count, ar)
        carried[0] = 0.0
        carried[self.after_gap] = ar ** self.steps[self.after_gap - 1]
        return carried, (1.0 - ar**2) / (1.0 - carried**2)

    def fit(self, breaks: Integers, ar: float) -> Shifts:
        """Alternate between the means, by GLS, and the AR coefficient. Rows skip the gaps."""
        starts = np.append(0, breaks)
        lengths = np.diff(starts, append=self.count)
        for _ in range(2):
            mean = np.repeat(self._means(starts, ar), lengths)
            noise = self.values - mean
            ar = self._autocorrelation(noise)
        carried, precision = self.whitening(ar)
        variance = max(float(precision @ _innovations(noise, carried) ** 2) / self.count, 1e-20)
        llf = 0.5 * (np.log(precision).sum() - self.count * (math.log(2 * math.pi * variance) + 1))
        return Shifts(breaks, mean, ar, variance, llf, self.cost * breaks.size)

    def _means(self, starts: Integers, ar: float) -> Array:
        carried, precision = self.whitening(ar)
        weighted = precision * _innovations(self.values, carried)
        # A stretch's first value loads on its own mean and, through the lag, on the one before.
        loading = 1.0 - carried
        loading[starts] = 1.0
        later = starts[1:]
        normal = np.diag(np.add.reduceat(precision * loading**2, starts))
        right = np.add.reduceat(weighted * loading, starts)
        before = np.arange(later.size)
        normal[before, before] += precision[later] * carried[later] ** 2
        normal[before, before + 1] = normal[before + 1, before] = -(precision * carried)[later]
        right[:-1] -= weighted[later] * carried[later]
        return np.linalg.solve(normal, right)

    def _autocorrelation(self, noise: Array) -> float:
        adjacent = self.steps == 1
        earlier, later = noise[:-1][adjacent], noise[1:][adjacent]
        squares = 0.5 * (earlier @ earlier + later @ later)
        ratio = float(earlier @ later / squares) if squares else 0.0
        return min(max(ratio, -_LARGEST_AR), _LARGEST_AR)

    def partition(self, ar: float, variance: float) -> Integers:
        """Return the best breaks, taking the whitened series' mean to shift at once."""
        carried, precision = self.whitening(ar)
        loading = 1.0 - carried
        width = math.ceil(self.count / _MOST_CELLS)
        if width < SHORTEST:  # a divisor, so that the shortest stretch is whole cells
            width = next(n for n in range(width, SHORTEST + 1) if SHORTEST % n == 0)
        else:
            width = max(SHORTEST, width // 8)
        edges = np.arange(0, self.count - width + 1, width)
        sums = np.add.reduceat(precision * loading * _innovations(self.values, carried), edges)
        weights = np.add.reduceat(precision * loading**2, edges)
        cells = best_breaks(sums, weights, math.ceil(SHORTEST / width), 2 * self.cost * variance)
        return edges[cells]

    def placed(self, fit: Shifts) -> Integers:
        """Move each break in turn to its best row between its neighbours, given the means."""
        carried, precision = self.whitening(fit.ar)
        innovations = _innovations(self.values, carried)
        bounds = np.concatenate([[0], fit.breaks, [self.count]])
        means = fit.mean[bounds[:-1]]
        for k in range(1, bounds.size - 1):
            old, new = means[k - 1], means[k]
            span = slice(bounds[k - 1] + SHORTEST, bounds[k + 1] - SHORTEST + 1)
            value, lag, weight = innovations[span], carried[span], precision[span]
            if_old = weight * (value - old * (1.0 - lag)) ** 2
            if_new = weight * (value - new * (1.0 - lag)) ** 2
            if_break = weight * (value - new + lag * old) ** 2
            bounds[k] = span.start + np.argmin(np.cumsum(if_old - if_new) - if_old + if_break)
        return bounds[1:-1]


def _innovations(values: Array, carried: Array) -> Array:
    return values - carried * np.append(0.0, values[:-1])


def _alternate(series: _Series, ar: float, seen: set[bytes]) -> list[Shifts]:
    """Alternate between the breaks and the noise, until a partition comes round again."""
    # Differences measure the innovations' variance whatever the mean does.
    variance = 0.5 * (1.0 + ar) * np.mean(np.diff(series.values) ** 2)
    fits = []
    for _ in range(_ROUNDS):
        breaks = series.partition(ar, variance)
        if breaks.tobytes() in seen:
            break
        seen.add(breaks.tobytes())
        fits.append(series.fit(series.placed(series.fit(breaks, ar)), ar))
        ar, variance = fits[-1].ar, fits[-1].variance
    return fits


def fit_shifts(y: Array) -> Shifts:
    """Fit the model to a series in which NaN is a gap; it may well find no break."""
    centre, scale = np.nanmean(y), float(np.nanstd(y))
    if not scale > 0.0:
        raise ValueError("the series is constant")
    series = _Series((y - centre) / scale)
    best = series.fit(np.empty(0, np.int64), 0.0)
    if series.count >= 2 * SHORTEST:
        # Shifts inflate the AR coefficient, which then hides them, so start from less too.
        seen = {best.breaks.tobytes()}
        starts = [share * best.ar for share in (1.0, 0.8, 0.4)]
        others = [fit for ar in starts for fit in _alternate(series, ar, seen)]
        best = max([best, *others], key=lambda fit: fit.llf - fit.penalty)
    breaks = series.rows[best.breaks]
    levels = centre + scale * best.mean[np.append(0, best.breaks)]
    return best._replace(
        breaks=breaks,
        mean=levels[np.searchsorted(breaks, np.arange(y.size), side="right")],
        variance=scale**2 * best.variance,
        llf=best.llf - series.count * math.log(scale),
    )
