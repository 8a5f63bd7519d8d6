"""Tests of equal loss and of equal likelihood, on plain arrays.

The mean of a series and its slowest cosine-transform coefficients are nearly independent
normals with one variance. A few coefficients therefore give a t test that allows for the
error in the long-run variance (Lazarus, Lewis, Stock and Watson 2018).
"""

import itertools
import math
from typing import NamedTuple

import numpy as np
from scipy import fft, special

from csamodel._typing import Array

_FEWEST_ORIGINS = 10  # with fewer, the long-run variance has too few coefficients
_ORIGINS_PER_STEP = 4  # leaves two coefficients that the overlap does not bias
_ROUNDING = 1e-7  # losses that differ by less, relative to their size, are the same
_DRAWS = 5000  # a p-value near 0.05 then errs by 0.003
_MOST_COEFFICIENTS = 120  # t with so many degrees of freedom is all but normal


class Test(NamedTuple):
    """A statistic and its two-sided p-value; both NaN if there is no test."""

    statistic: float
    pvalue: float


NO_TEST = Test(math.nan, math.nan)


def fewest_origins(horizon: int) -> int:
    """Return the number of origins below which no test is possible."""
    return max(_FEWEST_ORIGINS, _ORIGINS_PER_STEP * horizon)


def _autocorrelation(values: Array) -> float:
    """Return the first autocorrelation within [0, 1), raised by a little more than its bias.

    That is about (1 + 4 rho) / n, and too low an estimate costs more than too high a one.
    """
    count, centred = values.size, values - values.mean()
    if not centred.any():
        return 0.0
    raw = float(centred[1:] @ centred[:-1] / (centred @ centred))
    return min(max(raw + (1.0 + 6.0 * raw) / count, 0.0), 1.0 - 1.0 / count)


class _Persistence(NamedTuple):
    """For how many rows a series remembers, as the sum of an AR(1)'s autocorrelations."""

    quick: float  # by lag 1
    slow: float  # by block means, which show a slow component that noise hides at lag 1


def _memory(values: Array) -> _Persistence:
    count, lag_one, block = values.size, _autocorrelation(values), math.isqrt(values.size)
    between = _autocorrelation(values[count % block :].reshape(-1, block).mean(axis=1))
    # So few blocks are a noisy guide, and may not leave fewer than five coefficients.
    slow = min(3.0 * block * between / (1.0 - between), 0.1 * count)
    return _Persistence((1.0 + lag_one) / (1.0 - lag_one), slow)


def _slow_coefficients(
    values: Array, horizon: int, remembered: _Persistence | None = None
) -> Array:
    """Return root n times the mean, then the coefficients that share its variance.

    Overlap and persistence both narrow the band in which the spectrum is flat.
    """
    count, (memory, slow_memory) = values.size, remembered or _memory(values)
    wanted = min(0.4 * count ** (2 / 3), 0.5 * count / max(horizon, memory, slow_memory))
    kept = min(max(int(wanted), 2), _MOST_COEFFICIENTS)

    # Undo the fall of an AR(1) spectrum over the band, as far as overlap does not explain it.
    half_angles = 0.5 * np.pi * np.arange(kept + 1) / count
    fall = 1.0 + max(memory**2 - horizon**2, 0.0) * np.sin(half_angles) ** 2
    return fft.dct(values, norm="ortho")[: kept + 1] * np.sqrt(fall)


def _t_test(coefficients: Array) -> Test:
    noise = math.sqrt(np.mean(coefficients[1:] ** 2))
    statistic = coefficients[0] / noise if noise else math.copysign(math.inf, coefficients[0])
    return Test(
        float(statistic), float(2.0 * special.stdtr(coefficients.size - 1, -abs(statistic)))
    )


def _difference(first: Array, second: Array) -> Array | None:
    """Return first - second without units, or None if the two are the same."""
    gap, sizes = first - second, np.maximum(np.abs(first), np.abs(second))
    # Origin by origin, so that one enormous loss which both share does not hide the rest.
    typical = np.median(sizes[sizes > 0.0]) if sizes.any() else 0.0
    if (np.abs(gap) <= 2.0 * _ROUNDING * np.maximum(sizes, typical)).all():
        return None
    return gap / np.abs(gap).max()


def diebold_mariano(reference: Array, rival: Array, horizon: int) -> Test:
    """Test two series of losses for equal means; a positive statistic favours `reference`."""
    if reference.size < fewest_origins(horizon):
        return NO_TEST
    gap = _difference(rival, reference)
    return NO_TEST if gap is None else _t_test(_slow_coefficients(gap, horizon))


class _Pair(NamedTuple):
    """Two models, the test between them, and that test in each draw under equal losses."""

    better: int
    worse: int
    pvalue: float
    degrees: int
    null_statistics: Array


def _pair(first: int, second: int, coefficients: Array, normals: Array) -> _Pair:
    """Redraw the statistic by rotating the mean into the other coefficients.

    Under equal losses every rotation is as likely as the data. All pairs share the
    rotations, which keeps the dependence between their tests.
    """
    test, degrees = _t_test(coefficients), coefficients.size - 1
    axes = normals[: degrees + 1]
    direction = coefficients / np.linalg.norm(coefficients)
    cosine_squared = (direction @ axes) ** 2 / np.einsum("ij,ij->j", axes, axes)
    null_statistics = np.sqrt(degrees * cosine_squared / (1.0 - cosine_squared))
    better, worse = (second, first) if test.statistic > 0.0 else (first, second)
    return _Pair(better, worse, test.pvalue, degrees, null_statistics)


def _pairs(gaps: dict[tuple[int, int], Array], horizon: int) -> list[_Pair]:
    """Test each pair, with no less than the typical pair's persistence.

    The most significant pair tends to be one whose persistence was underestimated.
    """
    separate = np.array([_memory(gap) for gap in gaps.values()])
    memories = (_Persistence(*row) for row in np.maximum(separate, np.median(separate, axis=0)))
    slow = [_slow_coefficients(x, horizon, y) for x, y in zip(gaps.values(), memories, strict=True)]
    normals = np.random.default_rng(0).standard_normal((max(map(len, slow)), _DRAWS))
    return [_pair(*models, x, normals) for models, x in zip(gaps, slow, strict=True)]


def _joint_pvalue(pairs: list[_Pair], least: float) -> float:
    """Return the chance, under equal losses, that some pair has a p-value below `least`."""
    limits = -special.stdtrit([pair.degrees for pair in pairs], max(least, 1e-100) / 2.0)
    exceeds = [pair.null_statistics >= limit for pair, limit in zip(pairs, limits, strict=True)]
    simulated = float(np.any(exceeds, axis=0).mean())
    # One pair's p-value and Bonferroni's bound the answer, and are free of simulation error.
    return min(max(simulated, least), least * len(pairs))


def confidence_set(losses: Array, horizon: int) -> Array:
    """Return each column's p-value in the model confidence set; NaN if there is no test.

    This is Hansen, Lunde and Nason's (2011) elimination by the range statistic, with the
    Diebold-Mariano tests above in place of their block bootstrap, which drops good models
    too often when forecasts overlap. Columns with the same losses share one p-value.
    """
    count, models = losses.shape
    if count < fewest_origins(horizon):
        return np.full(models, np.nan)
    gaps = {
        (first, second): _difference(losses[:, first], losses[:, second])
        for first, second in itertools.combinations(range(models), 2)
    }
    original = np.arange(models)
    for (first, second), gap in gaps.items():
        if gap is None:
            original[second] = original[first]
    distinct = {
        pair: gap
        for pair, gap in gaps.items()
        if gap is not None and all(original[model] == model for model in pair)
    }
    pairs = _pairs(distinct, horizon) if distinct else []
    pvalues, highest = np.ones(models), 0.0
    while pairs:
        clearest = min(pairs, key=lambda pair: pair.pvalue)
        highest = max(highest, _joint_pvalue(pairs, clearest.pvalue))
        pvalues[clearest.worse] = highest
        pairs = [pair for pair in pairs if clearest.worse not in (pair.better, pair.worse)]
    return pvalues[original]


def vuong(reference: Array, rival: Array, reference_parameters: int, rival_parameters: int) -> Test:
    """Test two fits that are not nested, given each one's log-likelihood by observation.

    The parameters are those of the dynamics, and each costs one point, as in AIC. A positive
    statistic favours `reference`. The statistic is normal only if the two densities differ, so
    there is no test unless they differ by more than estimation alone would make them
    (Vuong's first step, with every weight of its chi-squared sum at the bound of 1).
    """
    ratios = reference - rival
    spread = ratios.size * ratios.var()
    if not spread > special.chdtri(max(reference_parameters + rival_parameters, 1), 0.05):
        return NO_TEST
    penalty = (reference_parameters - rival_parameters) / ratios.size
    return _t_test(_slow_coefficients(ratios - penalty, 1))
