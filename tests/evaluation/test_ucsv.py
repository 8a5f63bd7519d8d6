import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.statespace.structural import UnobservedComponents

from csamodel import ARModel
from csamodel.evaluation.ucsv import drift_per_row, filter_series
from csamodel.numerics import particles

DRIFT = drift_per_row(12)


def simulated(rng, rows):
    noise, step = np.exp(0.5 * DRIFT * rng.standard_normal((2, rows)).cumsum(axis=1))
    return np.cumsum(0.3 * step * rng.standard_normal(rows)) + noise * rng.standard_normal(rows)


@pytest.mark.uncompiled
def test_particles_are_weighted_kalman_filters():
    y = simulated(np.random.default_rng(0), 30)
    y[[4, 5, 20]] = np.nan
    variances, count = [(1.0, 0.1), (0.6, 0.3)], 4000
    state = np.repeat([[0.0, 1.0, *pair] for pair in variances], count // 2, axis=0).T.copy()
    found = np.empty((30, 4))
    particles.run_filter(y, np.ones((30, 2, count)), np.full(30, 0.5), state, found)
    model, fits = UnobservedComponents(y, "llevel", loglikelihood_burn=0), []
    for noise, step in variances:
        model.initialize_known(np.zeros(1), np.array([[1.0 + step]]))
        fits.append(model.filter([noise, step], return_ssm=True))
    weights = np.exp([fit.llf_obs.cumsum() for fit in fits])
    weights /= weights.sum(axis=0)
    levels = np.array([fit.filtered_state[0] for fit in fits])
    level = (weights * levels).sum(axis=0)
    spread = [fit.filtered_state_cov[0, 0] for fit in fits] + (levels - level) ** 2
    expected = np.column_stack([level, (weights * spread).sum(axis=0), weights.T @ variances])
    assert_allclose(found, expected, atol=2e-3)


def test_no_row_sees_a_later_one_and_units_do_not_matter():
    y = simulated(np.random.default_rng(0), 300)
    y[[0, 3, 100]] = np.nan
    whole = filter_series(y, DRIFT)
    assert_array_equal(np.array(whole[:4])[:, :150], filter_series(y[:150], DRIFT)[:4])
    assert np.isnan(whole.level).tolist() == [True] * 10 + [False] * 290
    scaled = filter_series(7 + 1e4 * y, DRIFT)
    assert_allclose(scaled.level, 7 + 1e4 * whole.level)
    assert_allclose(scaled[1:4], 1e8 * np.array(whole[1:4]))


@pytest.mark.slow
def test_its_variances_are_right_for_its_own_process():
    rng, scores = np.random.default_rng(0), []
    for y in (simulated(rng, 300) for _ in range(20)):
        results = ARModel(y).filter([0.0, 1.0], cov_type="none")
        table = results.backtest(
            (1, 6), 49, rivals=["ucsv"], refit_every=300, target="sum"
        ).forecasts
        table = table[(table["model"] == "UC-SV") & table["origin"].isin(range(48, 288, 6))]
        scores += list(
            ((table["actual"] - table["forecast"]) / table["se"]).to_numpy().reshape(-1, 2) ** 2
        )
    assert_allclose(np.mean(scores, axis=0), 1, atol=0.2)


def test_runs_of_equal_values():
    y = np.concatenate([np.zeros(20), [1.0], np.zeros(2000), [1e6, 0.0]])
    assert np.isfinite(np.array(filter_series(y, DRIFT, 100)[:4])[:, 20:]).all()
    with pytest.raises(ValueError, match="not all equal"):
        filter_series(y[:20], DRIFT)
