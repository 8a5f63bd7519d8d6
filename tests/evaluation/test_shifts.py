import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, signal, stats

from csamodel.evaluation.mean_shifts import SHORTEST, fit_shifts
from csamodel.numerics.partition import best_breaks


def noise(rows, ar, seed=0):
    return signal.lfilter([1], [1, -ar], np.random.default_rng(seed).standard_normal(rows))


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.uncompiled
def test_the_partition_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    values, weights = 2 * rng.standard_normal(11), rng.uniform(0.5, 2, 11)

    def cost(breaks):
        parts = zip(np.split(values, breaks), np.split(weights, breaks), strict=True)
        return sum(w @ (x - np.average(x, weights=w)) ** 2 for x, w in parts) + len(breaks)

    every = (list(c) for n in range(5) for c in itertools.combinations(range(11), n))
    allowed = [c for c in every if np.diff([0, *c, 11]).min() >= 2]
    assert best_breaks(values * weights, weights, 2, 1.0).tolist() == min(allowed, key=cost)


@pytest.mark.parametrize("rows", [300, 6001])
def test_breaks_are_placed_exactly_in_any_units(rows):
    y = noise(rows, 0.5) + 8.0 * (np.arange(rows) >= 103) - 9.0 * (np.arange(rows) >= 217)
    y[[5, 50, 51]] = np.nan
    fit, scaled = fit_shifts(y), fit_shifts(1e9 + 1e3 * y)
    assert fit.breaks.tolist() == scaled.breaks.tolist() == [103, 217]
    assert scaled.llf == pytest.approx(fit.llf - (rows - 3) * np.log(1e3))
    assert fit.ar == pytest.approx(0.5, abs=0.12)


def test_likelihood_and_means_against_dense_algebra():
    y = noise(200, 0.6) + 5.0 * (np.arange(200) >= 80)
    y[[10, 11, 80, 150]] = np.nan
    fit, seen = fit_shifts(y), ~np.isnan(y)
    cov = linalg.toeplitz(fit.variance / (1 - fit.ar**2) * fit.ar ** np.arange(200))
    cov = cov[np.ix_(seen, seen)]
    assert fit.llf == pytest.approx(stats.multivariate_normal.logpdf(y[seen], fit.mean[seen], cov))
    steps = np.eye(2)[(np.arange(200) >= fit.breaks.item()).astype(int)][seen]
    weighted = np.linalg.solve(cov, steps).T
    gls = np.linalg.solve(weighted @ steps, weighted @ y[seen])
    assert_allclose(fit.mean[[0, -1]], gls, atol=1e-3)


def test_short_memory_seldom_gets_a_break_and_no_stretch_is_short():
    assert np.mean([fit_shifts(noise(500, 0.5, seed)).breaks.size > 0 for seed in range(50)]) < 0.2
    assert fit_shifts(noise(39, 0.0) + 9.0 * (np.arange(39) > 19)).breaks.size == 0
    for seed in range(10):
        breaks = fit_shifts(0.3 * noise(777, 1.0, seed) + noise(777, 0.0, seed + 10)).breaks
        assert breaks.size > 2
        assert np.diff([0, *breaks, 777]).min() >= SHORTEST
