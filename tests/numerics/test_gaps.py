"""The filter for missing observations, against dense Gaussian conditioning."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from csamodel import ARModel, CSAProcess
from csamodel.numerics import gaps
from tests import dense

N, H = 400, 9


def setting(b, share):
    rng = np.random.default_rng(0)
    kinds = rng.choice(3, N, p=[1 - 2 * share, share, share]).astype(np.int8)
    kinds[[0, N - 2]], kinds[[N - 3, N - 1]] = gaps.OBSERVED, gaps.PART
    rows, open_sum = [], np.zeros(N + H)
    for t, kind in enumerate(kinds):
        open_sum[t] = 1
        if kind == gaps.OBSERVED:
            rows.append(open_sum.copy())
        open_sum *= kind == gaps.PART
    process = CSAProcess(0.6, b, ar=[1, -0.5], ma=[1, 0.2, 0.1])
    params = {"a": 0.6, "b": b, "ar.L1": 0.5, "ma.L1": 0.2, "ma.L2": 0.1, "sigma2": 1.0}
    data = np.zeros((1, N))
    data[0, kinds == gaps.OBSERVED] = rows @ process.generate_sample(N + H, rng=rng)
    sigma = linalg.toeplitz(dense.acovf(params, N + H))
    return process._covariance(N + H), data, kinds, np.array(rows), sigma


@pytest.mark.parametrize("b", [1.1, 3.0])
@pytest.mark.parametrize("share", [0.0, 0.02, 0.3])
@pytest.mark.uncompiled
def test_errors_forecasts_and_missing_observations(b, share):
    cov, data, kinds, seen, sigma = setting(b, share)
    observed = kinds == gaps.OBSERVED
    factor = linalg.cholesky(seen @ sigma @ seen.T, lower=True)
    shocks = linalg.solve_triangular(factor, data[0, observed], lower=True)
    run = gaps.kalman_filter(cov, data, kinds, keep_from=N - 20)
    assert_allclose(run.variances[observed], np.diag(factor) ** 2, 1e-7)
    assert_allclose(run.errors[0, observed], np.diag(factor) * shocks, atol=1e-7)

    loadings = linalg.solve_triangular(factor, seen @ sigma, lower=True)
    mean, remaining = shocks @ loadings, sigma - loadings.T @ loadings
    means, variances = gaps.project(cov, run.state, H)
    assert_allclose([means[0], variances], [mean[N:], np.diag(remaining)[N:]], 1e-7, 1e-7)
    missing = N - 20 + np.flatnonzero(~observed[-20:])
    kept = run.state.spread[:, -missing.size :]
    assert_allclose(run.state.means[0, -missing.size :], mean[missing], atol=1e-7)
    assert_allclose(kept.T @ kept, remaining[np.ix_(missing, missing)], atol=1e-7)
    before_last_sum = loadings[:-1, N - 2]
    assert run.own_variances[N - 2] == pytest.approx(
        sigma[0, 0] - before_last_sum @ before_last_sum
    )


def test_a_recursion_that_rounding_has_broken_stays_inside_its_arrays():
    y = np.random.default_rng(0).standard_normal(1000)
    y[10::10] = np.nan
    with pytest.raises(ValueError, match="cannot be computed accurately"):
        ARModel(y, order=(6, 0)).loglike([0, *-np.poly([0.99] * 6)[1:], 1])
