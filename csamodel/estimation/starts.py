"""Starting values for the search: one group of points for each likely local maximum.

The roots, noise ratios and GARCH coefficients here were chosen by trial; benchmarks/search.py
counts the maxima that they miss.
"""

import functools
import itertools
import math

import numpy as np
from scipy import fft, linalg

from csamodel._typing import Array
from csamodel.estimation.objective import Objective
from csamodel.estimation.parameters import ALPHA, NORMAL, NU, ParameterLayout, Shocks, Theta
from csamodel.estimation.search_space import SearchSpace
from csamodel.numerics.arma_filter import burg_partials, from_partials
from csamodel.numerics.correlation import autocorrelations

# For cycles in noise. Raising the first three, or lowering the ratio, finds more but takes longer.
_SPIKES = 3  # periodogram peaks tried at each bandwidth
_OVERSAMPLING = 8  # of the Fourier frequencies, since a cycle's maximum is narrower than their step
_MOST_LAGS = 8192  # bounds the cost on a long series
_WIDTH_RATIO = 4.0  # between successive bandwidths
_SLOW_SEASONS = 0.995, 0.97  # nearly cancelling seasonal AR and MA roots: a pattern that drifts

Starts = list[Array]  # each group holds one point of the search space in each row
_Pair = tuple[Array, Array]


def _spikes(acf: Array, length: int, radius: float) -> list[tuple[float, float]]:
    """Return the frequency and share of the variance of the likeliest cycles with this damping."""
    lags = np.arange(1, acf.size)
    weights, size = radius**lags, fft.next_fast_len(_OVERSAMPLING * acf.size // 2, real=True)
    excess = fft.rfft(np.append(0.0, acf[1:] * weights), 2 * size).real
    around = np.pad(excess, 1, mode="reflect")
    tops = np.flatnonzero((excess >= around[:-2]) & (excess > around[2:]) & (excess > 0.0))
    tops = tops[np.argsort(-excess[tops])[:_SPIKES]]
    shares = 2.0 * excess[tops] / np.sum(weights**2 * (1.0 - lags / length))
    return list(zip(np.pi * tops / size, np.minimum(shares, 0.9), strict=True))


def _cycles(series: Array, order: int) -> list[Theta]:
    """Return AR(2) cycles in white noise, one for each spike of the smoothed periodogram."""
    acf = autocorrelations(series, min(series.size - 1, _MOST_LAGS))
    found, width = [], 0.1 / acf.size
    while width < 0.5:
        radius = math.exp(-width)
        for frequency, share in _spikes(acf, series.size, radius):
            partials = np.zeros(order)
            partials[:2] = 2.0 * radius * math.cos(frequency) / (1.0 + radius**2), -(radius**2)
            partials = np.clip(partials, -0.9999, 0.9999)
            noise = (1.0 - share) / share / np.prod(1.0 - partials**2)
            found.append(Theta((), from_partials(partials), noise=float(noise)))
        width = max(_WIDTH_RATIO * width, 2.0 / acf.size)
    return found


def noisy_ar_starts(acf: Array, shares: Array) -> tuple[Array, Array]:
    """Return Yule-Walker partial autocorrelations and noise ratios, after removing white noise.

    The noise variance is each of `shares` times its largest possible value: the least eigenvalue
    of the autocorrelation matrix, whose removal leaves pure cycles (Pisarenko).
    """
    matrix = linalg.toeplitz(acf)
    noises = shares * np.linalg.eigvalsh(matrix)[0]
    filters = np.linalg.inv(np.linalg.cholesky(matrix - noises[:, None, None] * np.eye(acf.size)))
    precisions = filters.diagonal(axis1=1, axis2=2)
    partials = np.clip(-filters[:, 1:, 0] / precisions[:, 1:], -0.999, 0.999)
    return partials, noises * precisions[:, -1] ** 2


def _first_terms(roots: list[tuple[float, float]], p: int, q: int) -> list[_Pair]:
    return [(ar * np.eye(1, p)[0], -ma * np.eye(1, q)[0]) for ar, ma in roots]


def _filter_starts(p: int, q: int) -> list[_Pair]:
    """Return ARMA starts, one for each way that the filter can mimic or offset long memory."""
    roots = [(0.0, 0.0)]
    if p:
        roots.append((0.9, 0.0))
    if q:
        roots += [(0.0, 0.8), (0.0, 0.995)]
    if p and q:  # nearly cancelling roots, at either end of the spectrum
        roots += [(0.95, 0.85), (0.85, 0.97), (0.98, 0.998)]
        roots += [(-0.85, -0.75), (-0.9, -0.97), (-0.997, -0.985)]
        roots.append((0.997, 0.1))  # and an AR root that stands in for one unit of d
    starts = _first_terms(roots, p, q)
    if p > 1 and q > 1:  # and at a few frequencies between
        for cosine in -0.7, 0.0, 0.7:
            ar, ma = (np.pad([cosine, -r], (0, n - 2)) for r, n in ((0.9, p), (0.85, q)))
            starts.append((from_partials(ar), -from_partials(ma)))
    return starts


def _seasonal_starts(layout: ParameterLayout) -> list[_Pair]:
    """Return seasonal ARMA starts: no seasonality, a pattern that fades, and one that drifts."""
    p, q = (factor.size for factor in layout.factors[2:])
    roots = [(0.0, 0.0)]
    if p or q:
        roots.append((0.4, 0.0 if p else -0.3))
    if p and q:
        roots += [(0.97, 0.8), _SLOW_SEASONS, (0.5, 0.7), (-0.85, -0.75), (0.93, 0.995)]
    return _first_terms(roots, p, q)


def _shock_starts(layout: ParameterLayout) -> list[Shocks]:
    """Return GARCH starts with typical, high and low persistence."""
    nu = 6.0 if NU in layout.shock_names else NORMAL.nu
    if ALPHA not in layout.shock_names:
        return [Shocks(nu=nu)]
    return [Shocks(alpha, beta, nu) for alpha, beta in ((0.12, 0.83), (0.03, 0.965), (0.25, 0.15))]


def _points(space: SearchSpace, group: list[Theta]) -> Array:
    """Add the first seasonal and shock starts to each theta, and return their coordinates."""
    seasons, shocks = _seasonal_starts(space.layout)[:3], _shock_starts(space.layout)[0]
    thetas = [
        theta._replace(seasonal_ar=ar, seasonal_ma=ma, shocks=shocks)
        for theta, (ar, ma) in itertools.product(group, seasons)
    ]
    return np.array([space.coordinates(theta) for theta in thetas])


def _burg_starts(objective: Objective) -> list[Theta]:
    layout = objective.layout
    ar, ma = layout.factors[:2]
    series = objective.likelihood.sample.interpolated[-1]
    series = np.diff(series) if layout.family.unit_root else series
    partials = np.zeros(ar.size) if ar.has_holes else burg_partials(series, ar.size)
    noise = 0.05 if layout.noisy else 0.0
    # The halved partials are a fallback for when Burg's estimate is too close to a unit root.
    filters = from_partials(partials), from_partials(0.5 * partials)
    return [Theta((), ar_start, np.zeros(ma.size), noise=noise) for ar_start in filters]


@functools.lru_cache(maxsize=64)
def _grid(space: SearchSpace) -> Starts:
    """Cross each group of shapes with starts for the filter and the measurement error."""
    layout = space.layout
    shapes = layout.family.shape_grid(space.unknown_level, space.fixed)
    filters = _filter_starts(layout.factors[0].size, layout.factors[1].size)
    pairs = list(itertools.product(filters, (0.05, 3.0, 100.0) if layout.noisy else (0.0,)))
    if layout.noisy and layout.factors[0].size:  # a weak cycle of period 2, in strong noise
        roots = _first_terms([(-0.9, 0.0), (-0.995, 0.0)], *(f.size for f in layout.factors[:2]))
        pairs += zip(roots, (100.0, 1e4), strict=True)
    return [
        _points(space, [Theta(shape, ar, ma, noise=noise) for shape in group])
        for group, ((ar, ma), noise) in itertools.product(shapes, pairs)
    ]


def starts(objective: Objective) -> Starts:
    """Return the groups of starts. A local search runs from the best point of each."""
    layout, space = objective.layout, objective.space
    if layout.shapes:
        return _grid(space)
    burg = _points(space, _burg_starts(objective))
    if layout.factors[1].size or layout.noisy or objective.fixed:
        return [burg, *_grid(space)]
    return [burg]


def cycle_starts(objective: Objective) -> Starts:
    """Return cycles as starts for a noisy AR. Each is near a maximum, but seldom a high one."""
    layout = objective.layout
    ar, ma = layout.factors[:2]
    if not layout.noisy or ar.size < 2 or ar.has_holes or layout.shapes or layout.family.unit_root:
        return []
    thetas = _cycles(objective.likelihood.sample.interpolated[-1], ar.size)
    return [_points(objective.space, [theta._replace(ma=np.zeros(ma.size))]) for theta in thetas]


def restarts(space: SearchSpace, best: Theta) -> Starts:
    """Return the best point with other seasons, shocks or shapes, and the rest as it is."""
    layout = space.layout
    seasons, shocks = _seasonal_starts(layout)[1:], _shock_starts(layout)[1:]
    groups = [[best._replace(seasonal_ar=ar, seasonal_ma=ma)] for ar, ma in seasons]
    groups += [[best._replace(shocks=other._replace(nu=best.shocks.nu))] for other in shocks]
    shapes = layout.family.shape_grid(space.unknown_level, space.fixed) if layout.shapes else []
    if best.seasonal_ar.size and best.seasonal_ma.size:
        # Slowly drifting seasons also absorb the level, which changes the best shape.
        ar, ma = _first_terms([_SLOW_SEASONS], best.seasonal_ar.size, best.seasonal_ma.size)[0]
        slow = best._replace(seasonal_ar=ar, seasonal_ma=ma)
        groups += [[slow._replace(shape=group[len(group) // 3])] for group in shapes]
    if best.ar.size and best.ma.size:  # nearly cancelling roots may suit another shape too
        groups += [[best._replace(shape=shape) for shape in group] for group in shapes]
    if shocks:  # the scale that suited the best point may not suit the others
        groups = [group + [x._replace(offsets=np.empty(0)) for x in group] for group in groups]
    return [np.array([space.coordinates(theta) for theta in group]) for group in groups]
