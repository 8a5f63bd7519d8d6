import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from csamodel.evaluation.significance import confidence_set, diebold_mariano, vuong


def overlapping_losses(rng, origins, horizon, models):
    shocks = rng.standard_normal((origins + horizon, models))
    return signal.lfilter(np.ones(horizon), [1], shocks, axis=0)[horizon:] ** 2


def test_diebold_mariano_is_the_cosine_t_test():
    own, rival = overlapping_losses(np.random.default_rng(0), 240, 1, 2).T
    times = np.arange(240) + 0.5
    cosines = np.sqrt(2 / 240) * np.cos(np.pi * np.outer(np.arange(1, 4), times) / 240)
    expected = (
        np.sqrt(240) * np.mean(rival - own) / np.sqrt(np.mean((cosines @ (rival - own)) ** 2))
    )
    assert_allclose(diebold_mariano(own, rival, 40), [expected, 2 * stats.t.sf(abs(expected), 3)])
    assert_allclose(diebold_mariano(1e-12 * own, 1e-12 * rival, 40).statistic, expected)


def test_five_equal_models_at_twelve_steps():
    rng = np.random.default_rng(0)
    draws = [overlapping_losses(rng, 240, 12, 5) for _ in range(1000)]
    assert 0.02 < np.mean([diebold_mariano(*x.T[:2], 12).pvalue < 0.05 for x in draws]) <= 0.07
    assert np.mean([confidence_set(x, 12).min() >= 0.05 for x in draws[:200]]) >= 0.90


def test_persistence_that_the_horizon_does_not_announce():
    shocks = np.random.default_rng(0).standard_normal((1000, 340))
    gaps = signal.lfilter([1], [1, -0.9], shocks)[:, 100:]
    assert np.mean([diebold_mariano(np.zeros(240), x, 1).pvalue >= 0.05 for x in gaps]) >= 0.925


def test_the_set_keeps_equal_models_whose_losses_are_persistent():
    shocks = np.random.default_rng(0).standard_normal((200, 440, 5))
    draws = signal.lfilter([1], [1, -0.97], shocks, axis=1)[:, 200:]
    assert np.mean([confidence_set(x, 12).min() >= 0.05 for x in draws]) >= 0.90


def test_the_set_drops_the_worse_and_treats_copies_alike():
    losses = overlapping_losses(np.random.default_rng(0), 500, 1, 3) * [1, 1, 3]
    pvalues = confidence_set(losses, 1)
    assert pvalues[2] < 0.01
    assert pvalues[losses.mean(axis=0).argmin()] == 1
    copied = np.column_stack([losses, losses * (1 + 1e-12)])
    assert_allclose(confidence_set(copied, 1), np.tile(pvalues, 2))
    assert_allclose(confidence_set(losses[:, :2], 1).min(), diebold_mariano(*losses.T[:2], 1)[1])
    assert_allclose(confidence_set(losses[:, [0, 0]], 1), 1)
    assert np.isnan(diebold_mariano(*copied.T[[0, 3]], 1)).all()


@pytest.mark.parametrize(("origins", "horizon"), [(9, 1), (47, 12)])
def test_too_few_origins(origins, horizon):
    losses = overlapping_losses(np.random.default_rng(0), origins + 1, horizon, 2)
    assert np.isnan(diebold_mariano(*losses[1:].T, horizon)).all()
    assert np.isnan(confidence_set(losses[1:], horizon)).all()
    assert np.isfinite(confidence_set(losses, horizon)).all()


def test_vuong_charges_for_parameters_and_needs_distinct_fits():
    x = np.random.default_rng(0).standard_normal(400)
    true, wrong = stats.norm.logpdf(x), stats.norm.logpdf(x, 0.6)
    plain, charged = vuong(true, wrong, 2, 2), vuong(true, wrong, 12, 2)
    assert plain.pvalue < 0.01 < plain.statistic
    gain = np.sum(true - wrong)
    assert charged.statistic == pytest.approx(plain.statistic * (gain - 10) / gain)
    assert np.isnan(vuong(true, true, 2, 2)).all()
    assert np.isnan(vuong(true, true + 1e-3 + 1e-4 * x, 2, 2)).all()
