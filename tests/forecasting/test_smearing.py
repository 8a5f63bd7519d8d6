"""The mean of a level, where the errors of its log are not normal."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from csamodel import AdaptiveCSAModel, ARModel, CSAModel, CSAProcess
from tests.conftest import edges_allowed

pytestmark = edges_allowed


def daily(values):
    return pd.Series(values, pd.bdate_range("1990-01-01", periods=len(values)))


def variance(rows, seed=0):
    rng = np.random.default_rng(seed)
    logs = 0.3 * CSAProcess(0.5, 1.4).generate_sample(rows, rng=rng)
    return daily(1e-5 * np.exp(logs + 0.55 * rng.standard_normal(rows)))


def squares(rows):
    return variance(rows) * np.random.default_rng(1).standard_normal(rows) ** 2


@pytest.mark.parametrize(
    "build",
    [
        lambda y: AdaptiveCSAModel(y, transform="log"),
        lambda y: CSAModel(y, transform="log"),
        lambda y: ARModel(y, order=(1, 0), transform="log", dist="t"),
        lambda y: ARModel(y, order=(0, 1), transform="log-diff"),
    ],
)
def test_independent_squares_have_chi_squared_totals(build):
    y = daily(np.random.default_rng(2).chisquare(1, 6000))
    results = build(y).fit()
    total = results.get_forecast(22, target="level_sum")
    # Chi-squared with 22 degrees of freedom; the lognormal formula gives a mean of 73.
    assert total.predicted_mean.iloc[-1] == pytest.approx(22.0, rel=0.2)
    assert total.conf_int().diff().iloc[1:].gt(0.0).all(axis=None)
    first = results.get_forecast(1, target="level").quantile([0.5, 0.975]).iloc[0]
    assert_allclose(first, stats.chi2(1).ppf([0.5, 0.975]), rtol=0.3)
    lower, upper = total.conf_int(0.1).iloc[-1]
    assert 0.85 < stats.chi2(22).cdf(upper) - stats.chi2(22).cdf(lower) < 0.99
    if hasattr(results, "params"):  # the adaptive average also allows for a level that drifts
        assert total.se_mean.iloc[-1] == pytest.approx(44**0.5, rel=0.3)
        assert_allclose([lower, upper], stats.chi2(22).interval(0.9), rtol=0.25)
    draws = results.simulate(22, anchor="end", repetitions=4000, target="level_sum", rng=0)
    assert draws.iloc[-1].mean() == pytest.approx(total.predicted_mean.iloc[-1], rel=0.1)


@pytest.mark.slow
def test_backtests_of_squared_returns_average_their_outcomes():
    backtest = (
        AdaptiveCSAModel(squares(2000), transform="log")
        .fit()
        .backtest(start=1000, refit_every=500, target="level", rivals=["csa", "har", "ucsv"])
    )
    means = backtest.forecasts.groupby("model")[["forecast", "actual"]].mean()
    assert (means["forecast"] / means["actual"]).between(0.75, 1.33).all()


@pytest.mark.parametrize("target", ["level", "level_mean"])
def test_one_pass_is_a_fit_at_the_origin(target):
    y = squares(400)
    results = AdaptiveCSAModel(y, transform="log").fit()
    rows = results.backtest(5, start=390, target=target, rivals=[]).forecasts
    direct = results.apply(y[:390]).get_forecast(5, target=target).summary_frame().iloc[-1]
    assert_allclose(rows[["forecast", "se"]].iloc[0], direct[["mean", "mean_se"]], 1e-8)


def test_a_frozen_market_does_not_explode_the_mean():
    y = variance(1500)
    y.iloc[-13:-1] *= np.r_[np.full(7, 5e-3), 1e-4, 1e-4, 5e-3, 5e-3, 5e-3]
    forecast = AdaptiveCSAModel(y, transform="log").fit().get_forecast(22, target="level_mean")
    assert forecast.conf_int().iloc[-1]["upper"] < y.max()
    assert forecast.predicted_mean.iloc[-1] < 2.0 * y.mean()


@pytest.mark.parametrize("kind", [AdaptiveCSAModel, CSAModel])
def test_normal_errors_keep_the_lognormal_mean(kind):
    results = kind(variance(1000), transform="log").fit()
    logs = results.get_forecast(5)
    expected = np.exp(logs.predicted_mean + 0.5 * logs.var_pred_mean)
    assert_allclose(results.forecast(5, target="level"), expected)


@pytest.mark.parametrize("kind", [AdaptiveCSAModel, CSAModel])
def test_empty_rows_change_no_mean(kind):
    results = kind(squares(500), transform="log").fit()
    longer = results.append([np.nan, np.nan])
    assert_allclose(longer.forecast(2, target="level"), results.forecast(4, target="level")[2:])
