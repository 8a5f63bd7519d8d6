"""Calendar periods and growth rates, against dense conditioning and pandas' own grouping."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import AdaptiveCSAModel, ARModel, DirectHAR, datasets
from tests.forecasting.briefing import N, Prices, assert_matches, by_period

TARGETS = ["series", "sum", "mean", "level", "level_sum", "level_mean", "yoy", "growth"]


@pytest.mark.slow
@pytest.mark.parametrize("missing", [(), (N - 11, N - 2), (N - 1,)])
def test_every_target_by_period(missing):
    case = Prices(missing)
    draws = case.draws(30_000)
    for freq, first in ("Q", "2004Q3"), ("Y", "2004"), ("Y-JUN", "2005"):
        for target in TARGETS:
            prediction = case.results.get_forecast(2, target=target, resample=freq)
            assert prediction.row_labels.equals(pd.period_range(first, periods=2, freq=freq))
            assert_matches(prediction, by_period(*draws, target, freq))


def test_a_periods_mean_rate_is_exact():
    case = Prices([N - 8])  # January, so that the year's first two changes are known only in sum
    prediction = case.results.get_forecast(2, resample="Y")
    weights = np.array([np.arange(1, case.mean.size + 1) // 12 == x for x in (4, 5)]) / 12
    assert_allclose(prediction.predicted_mean, weights @ case.mean, rtol=1e-8)
    assert_allclose(prediction.cov(), weights @ case.cov @ weights.T, rtol=1e-7)


def test_hyperinflation_is_not_linearised():
    case = Prices(sigma2=4e4)
    prediction = case.results.get_forecast(2, target="yoy", resample="Y")
    draws = by_period(*case.draws(), "yoy", "Y").loc[prediction.row_labels]
    for q in 0.1, 0.5, 0.9:
        assert_allclose(prediction.cdf(draws.quantile(q, axis=1)), q, atol=0.01)


def test_growth_by_row():
    case = Prices([N - 1])
    draws = by_period(*case.draws(), "growth", "M")
    for resample in None, "M":
        prediction = case.results.get_forecast(3, target="growth", resample=resample)
        labels = draws.index if resample else draws.index.to_timestamp()
        assert_matches(prediction, draws.set_axis(labels))


@pytest.mark.parametrize("target", ["series", "level", "yoy", "growth"])
def test_the_adaptive_average_against_its_own_monthly_paths(adaptive, cpi, target):
    future = adaptive.simulate(16, anchor="end", repetitions=40_000, rng=0, target="level")
    past = pd.DataFrame(np.repeat(cpi["2022":].to_numpy()[:, None], 40_000, 1), cpi["2022":].index)
    levels = pd.concat([past, future]).to_period("M")
    draws = by_period(1200 * np.log(levels).diff(), levels, target, "Y")
    assert_matches(adaptive.get_forecast(2, target=target, resample="Y"), draws)


def test_simulation_by_period_is_that_of_the_rows(adaptive):
    options = {"anchor": "end", "repetitions": 3, "rng": 0}
    rows = adaptive.simulate(7, **options)
    quarters = adaptive.simulate(3, resample="Q", target="sum", **options)
    assert_allclose(quarters[1:], rows[1:].resample("QS").sum())


def test_trading_days_within_months():
    series = datasets.sp500_log_range()[:400]
    results = ARModel(series, order=(1, 0)).fit()
    totals = results.forecast(3, target="sum", resample="M")
    days = pd.concat([series, results.forecast(70)])
    assert totals.index[0] == series.index[-1].to_period("M")
    assert_allclose(totals, days.groupby(days.index.to_period("M")).sum()[totals.index])


def test_steps_may_be_a_date_and_frequencies_have_several_spellings(adaptive):
    expected = adaptive.forecast(3, target="yoy", resample="Y")
    for spelling in "YE", "YS", "Y-DEC", pd.offsets.YearEnd():
        assert adaptive.forecast("2026-02", target="yoy", resample=spelling).equals(expected)


def test_a_pickle_keeps_the_periods(adaptive):
    prediction = adaptive.get_forecast(2, target="yoy", resample="Y", given={"2024-09": 315.0})
    assert pickle.loads(pickle.dumps(prediction)).summary_frame().equals(prediction.summary_frame())


@pytest.mark.slow
@pytest.mark.parametrize("target", ["series", "level_sum", "yoy", "growth"])
def test_a_backtest_is_the_forecast_at_each_origin(adaptive, cpi, target):
    options = {"target": target, "resample": "Q"}
    backtest = adaptive.backtest((1, 3), "2020-01", rivals=["random walk", "har"], **options)
    table = backtest.forecasts.set_index(["model", "origin", "horizon"]).sort_index()
    levels = cpi.to_period("M").to_frame()
    outcomes = by_period(1200 * np.log(levels).diff(), levels, target, "Q").iloc[:, 0]
    for origin in pd.to_datetime(["2021-02", "2021-03", "2021-04"]):
        then = AdaptiveCSAModel(cpi[:origin], transform="inflation").fit()
        expected = then.get_forecast(3, **options).summary_frame().iloc[[0, 2]]
        found = table.loc["Adaptive CSA", origin]
        assert_allclose(found[["forecast", "se"]], expected[["mean", "mean_se"]], rtol=1e-6)
        assert_allclose(found["actual"], outcomes[expected.index])
        if target in ("yoy", "growth"):
            last = outcomes[expected.index[0] - 1]
            assert_allclose(table.loc["Random walk", origin]["forecast"], last)
    assert backtest.forecasts["origin"].max() == pd.Timestamp("2024-05")
    assert backtest.settings["rows_per_step"] == 3


def test_an_incomplete_first_period_is_no_base(cpi):
    results = ARModel(cpi["2023-02":], transform="inflation", order=(0, 0)).fit()
    with pytest.raises(ValueError, match="begins before the series"):
        results.forecast(1, target="yoy", resample="Y")
    whole = ARModel(cpi["2023":], transform="inflation", order=(0, 0)).fit()
    assert np.isfinite(whole.forecast(1, target="yoy", resample="Y")).all()


@pytest.mark.parametrize(
    ("resample", "message"),
    [("W", "finer"), ("D", "finer"), ("2Q", "one calendar period"), ("year", "one calendar")],
)
def test_periods_that_cannot_be_formed(adaptive, resample, message):
    with pytest.raises(ValueError, match=message):
        adaptive.forecast(2, resample=resample)


def test_series_that_cannot_be_resampled(adaptive, cpi):
    with pytest.raises(ValueError, match="needs dates"):
        AdaptiveCSAModel(cpi.to_numpy()).fit().forecast(resample="Q")
    quarters = AdaptiveCSAModel(cpi.resample("QS").first(), transform="inflation").fit()
    with pytest.raises(ValueError, match="cuts through its rows"):
        quarters.forecast(resample="Y-MAY")
    with pytest.raises(ValueError, match="takes no resample"):
        adaptive.backtest(resample="Q", rivals=[DirectHAR(log=False)])


def test_the_past_of_a_plot_is_in_the_same_periods(adaptive, cpi):
    (ax,) = adaptive.plot_forecast(2, target="yoy", resample="Y", history=3).axes
    expected = 100 * cpi.resample("YS").mean().pct_change()["2021":"2023"]
    assert_allclose(ax.lines[0].get_ydata(), expected)


def autoregression(index):
    values = pd.Series(10 + np.random.default_rng(0).normal(size=len(index)), index)
    return ARModel(values, order=(1, 0)).filter([10, 0.7, 1])


def test_an_hour_that_the_clocks_repeat_is_its_own_period():
    index = pd.date_range(end="2021-11-06 23:30", periods=400, freq="30min", tz="America/New_York")
    results = autoregression(index)
    totals = results.forecast(4, target="sum", resample="h")
    assert_allclose(totals, results.forecast(8).resample("h").sum())


def test_business_days_have_no_period_for_a_weekend():
    with pytest.raises(ValueError, match="Saturdays or Sundays"):
        autoregression(pd.date_range(end="2021-11-04", periods=400)).forecast(4, resample="B")


@pytest.mark.parametrize(("start", "end"), [("QS", "Q"), ("YS", "Y"), ("YS-JUL", "Y-JUN")])
def test_a_period_may_be_named_by_its_start(start, end):
    results = autoregression(pd.date_range("2000", periods=100, freq="MS"))
    offset = pd.tseries.frequencies.to_offset(start)
    assert results.forecast(2, resample=offset).equals(results.forecast(2, resample=end))
