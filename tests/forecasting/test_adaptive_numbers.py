"""The adaptive average against dense algebra and simulation."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

from csamodel import AdaptiveCSAModel, CSAProcess
from csamodel.forecasting.adaptive import grid
from csamodel.forecasting.distributions import Mixture
from csamodel.numerics.bank import Bank

DECAY = np.array([0.0, 0.5, 0.9, 1.0])
SHOCK = np.array([0.6, 0.25, 0.1, 0.05])
STEPS = 14


def use_members(monkeypatch, *mas):
    ma = np.array(mas)
    bank = Bank(
        decay=DECAY,
        shock=np.outer(SHOCK, np.ones(ma.size)),
        carry=np.add.outer(DECAY, ma),
        bounded=0.0 * ma,
        echo=0.0 * ma,
        log_prior=0.0 * ma,
        group=np.arange(ma.size),
    )
    monkeypatch.setattr(grid, "forecasting_bank", lambda: bank)


def dense_cov(ma, rows):
    """The covariance of the filtered sum of the modes, up to a constant."""
    time = np.arange(rows + 1)
    cov = SHOCK[-1] * np.minimum.outer(time, time)
    for decay, shock in zip(DECAY[:-1], SHOCK, strict=False):
        cov = cov + shock * linalg.toeplitz(decay**time) / (1 - decay**2)
    lag = np.eye(rows, rows + 1, 1) + ma * np.eye(rows, rows + 1)
    return lag @ cov @ lag.T


def kriging(cov, design, seen, values):
    """The best linear unbiased prediction of every row from `seen @ rows`, and its covariance."""
    columns = design.shape[1]
    system = np.block(
        [[seen @ cov @ seen.T, seen @ design], [(seen @ design).T, np.zeros((columns, columns))]]
    )
    weights = np.linalg.solve(system, np.vstack((seen @ cov, design.T)))[:-columns].T
    errors = np.eye(len(cov)) - weights @ seen
    return weights @ values, errors @ cov @ errors.T


@pytest.mark.parametrize("ma", [-1.0, 0.0, 0.35])
@pytest.mark.parametrize("missing", [[], [2, 3, 20, 33], [30, 31, 35, 39, 40]])
@pytest.mark.uncompiled
def test_one_member_is_kriging_through_missing_levels(monkeypatch, ma, missing):
    use_members(monkeypatch, ma)
    rng, rows = np.random.default_rng(1), 40
    exog = np.column_stack((50 + rng.normal(size=55), np.arange(55) >= 21))
    dates = pd.period_range("2000-01", periods=rows + 1, freq="M")
    logs = np.cumsum(rng.normal(0.0, 0.001, rows + 1))
    levels = pd.Series(np.exp(logs), dates)
    levels.iloc[missing] = np.nan
    res = AdaptiveCSAModel(levels, exog[:41], transform="log-diff", seasonal=False).fit()

    to_levels = np.tri(rows + 1 + STEPS, rows + STEPS, -1)
    known = np.flatnonzero(levels.notna())[1:]
    design = np.column_stack((np.ones(rows + STEPS), exog[1:]))
    mean, cov = kriging(
        dense_cov(ma, rows + STEPS), design, to_levels[known], logs[known] - logs[0]
    )

    series = res.get_forecast(STEPS, exog[41:])
    scale = series.var_pred_mean.iloc[0] / cov[rows, rows]
    np.testing.assert_allclose(series.predicted_mean, mean[rows:], atol=1e-11)
    np.testing.assert_allclose(series.cov(), scale * cov[rows:, rows:], rtol=1e-7, atol=1e-16)

    change = (to_levels[12:] - to_levels[:-12])[-STEPS:]
    centre, spread = change @ mean, np.sqrt(scale * np.diag(change @ cov @ change.T))
    yoy = res.get_forecast(STEPS, exog[41:], target="yoy")
    upper = centre + spread * stats.t(9).ppf(0.9) / stats.t(9).std()
    np.testing.assert_allclose(
        yoy.predicted_mean, 100 * np.expm1(centre + spread**2 / 2), atol=1e-8
    )
    np.testing.assert_allclose(yoy.quantile(0.9), 100 * np.expm1(upper), atol=1e-8)


@pytest.mark.uncompiled
def test_weights_and_scales_follow_their_definition(monkeypatch):
    mas, rows, halflife = (-0.4, 0.3), 30, 10
    use_members(monkeypatch, *mas)
    y = np.random.default_rng(2).normal(size=rows)
    y[17] = np.nan
    scores, means, variances = [], [], []
    for ma in mas:
        cov, squares, score, scale = dense_cov(ma, rows + 1), [], 0.0, np.nan
        for t in range(1, rows + 1):
            seen = np.flatnonzero(~np.isnan(y[:t]))
            mean, errors = kriging(cov, np.ones((rows + 1, 1)), np.eye(rows + 1)[seen], y[seen])
            if t == rows or np.isnan(y[t]):
                continue
            if len(squares) >= 4:
                law = stats.t(9, mean[t], np.sqrt(scale * errors[t, t] * 7 / 9))
                score = 0.5 ** (1 / halflife) * score + law.logpdf(y[t])
            squares.append((y[t] - mean[t]) ** 2 / errors[t, t])
            fast, slow = (decay ** np.arange(len(squares))[::-1] for decay in (0.8, 0.97))
            scale = (np.average(squares, weights=fast) + np.average(squares, weights=slow)) / 2
            scale *= 1 + 3 / (fast.sum() + slow.sum())
        scores.append(score)
        means.append(mean[rows])
        variances.append(scale * errors[rows, rows])
    weights = np.exp(scores) / np.exp(scores).sum()
    centre = weights @ means
    forecast = AdaptiveCSAModel(y).fit(halflife).get_forecast(1)
    assert 0.05 < weights[0] < 0.95
    assert forecast.predicted_mean[0] == pytest.approx(centre)
    assert forecast.var_pred_mean[0] == pytest.approx(weights @ (variances + (means - centre) ** 2))
    laws = stats.t(9, means, np.sqrt(np.array(variances) * 7 / 9))
    assert weights @ laws.cdf(forecast.quantile(0.05)[0]) == pytest.approx(0.05)


@pytest.mark.parametrize(("a", "b"), [(0.03, 0.3), (0.2, 0.6), (0.5, 1.2), (1.0, 3.0)])
@pytest.mark.parametrize(
    ("bank", "loss"), [(grid.forecasting_bank, 2e-3), (grid.memory_bank, 3e-4)]
)
def test_the_classes_forecast_nearly_as_well_as_the_exact_aggregate(a, b, bank, loss):
    decay = bank().decay
    shares = grid.class_shares(np.array([a]), np.array([b]), 1 - decay)[:, 0]
    freqs = np.pi * (np.arange(2000) + 0.5) / 2000
    spectrum = shares @ np.abs(1 - decay[:, None] * np.exp(1j * freqs)) ** -2.0
    ratio = CSAProcess(a, b).spectral_density(freqs) / spectrum
    assert shares.sum() == pytest.approx(1.0)
    # Kolmogorov's formula gives the excess one-step variance from using the wrong spectrum.
    assert ratio.mean() / stats.gmean(ratio) - 1 < loss


def test_mixture_quantiles_hold_far_out_and_between_two_modes():
    law = Mixture(np.array([0.3, 0.7]), np.array([[-40.0, 1.0]]), np.array([[0.01, 2.0]]))
    members = stats.t(9, law.means[0], law.deviations[0] / stats.t(9).std())
    for q in 1e-12, 0.29, 0.3001, 0.5, 1 - 1e-9:
        x = law.quantile(np.array([q]))[0, 0]
        assert law.weights @ members.cdf(x) == pytest.approx(q, rel=1e-7, abs=0)
        assert law.weights @ members.sf(x) == pytest.approx(1 - q, rel=1e-7, abs=0)


@pytest.mark.parametrize("target", ["series", "mean", "level_sum", "yoy"])
def test_simulation_has_the_forecasts_distribution(target):
    changes = CSAProcess(0.2, 0.8).generate_sample(80, rng=3) + 2 * np.sin(
        np.arange(80) * np.pi / 6
    )
    dates = pd.period_range("2000-01", periods=80, freq="M")
    levels = pd.Series(np.exp(np.cumsum(changes) / 200), dates)
    levels.iloc[-4] = np.nan
    res = AdaptiveCSAModel(levels, transform="inflation").fit()
    forecast, count = res.get_forecast(STEPS, target=target), 20_000
    draws = res.simulate(STEPS, anchor="end", repetitions=count, rng=0, target=target)
    errors = (draws.mean(axis=1) - forecast.predicted_mean) / forecast.se_mean
    assert errors.abs().max() < 4 / np.sqrt(count)
    sizes = np.outer(forecast.se_mean, forecast.se_mean)
    np.testing.assert_allclose(np.cov(draws) / sizes, forecast.cov() / sizes, atol=0.06)
    for q in 0.05, 0.5, 0.9:
        np.testing.assert_allclose(
            draws.le(forecast.quantile(q), axis=0).mean(axis=1), q, atol=0.015
        )
