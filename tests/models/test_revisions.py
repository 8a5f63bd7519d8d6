"""Why a forecast has moved, and the underlying rate, against separate fits."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import AdaptiveCSAModel, ARModel, CSAModel, DataWarning, datasets
from tests.conftest import edges_allowed

PRICES = datasets.us_cpi()["2005":"2024-08"]
CPI, CORE = PRICES["all_items"], np.log(PRICES["core"])
REVISED = CPI.where(CPI.index != "2024-04-01", 1.002 * CPI)


def adaptive(series, predictors=None):
    return AdaptiveCSAModel(series, transform="inflation", predictors=predictors).fit()


@edges_allowed
@pytest.mark.parametrize(
    "options", [{}, {"target": "yoy"}, {"target": "growth", "resample": "Q"}], ids=str
)
def test_each_part_is_the_difference_of_two_fits(options):
    previous = CSAModel(CPI[:-3], transform="inflation").fit()
    results = CSAModel(REVISED, transform="inflation").fit()
    table = results.news(previous, 3, **options)
    fits = previous, previous.apply(REVISED[:-3]), previous.apply(REVISED), results
    stages = np.array([fit.forecast(6, **options)[table.index] for fit in fits])
    assert_allclose(table[["before", "after"]].T, stages[[0, -1]])
    found = table[["revised_data", "new_data", "parameters"]].T
    assert_allclose(found, np.diff(stages, axis=0), atol=1e-9)
    assert (table["predictors"] == 0.0).all()
    assert_allclose(table.iloc[:, :-1].sum(axis=1), table["after"], rtol=1e-14)


@pytest.mark.filterwarnings("ignore:Predictor .core. ends")
def test_predictors_come_after_the_new_data():
    previous, results = adaptive(CPI[:-1], CORE[:-1]), adaptive(CPI, CORE)
    table = results.news(previous, 4, target="yoy")
    assert_allclose(table["before"], previous.forecast(5, target="yoy")[1:])
    stale = previous.append(CPI[-1:]).forecast(4, target="yoy")
    assert_allclose(table["predictors"], table["after"] - stale)
    assert (table["predictors"] != 0.0).all()
    assert_allclose(table[["revised_data", "parameters"]], 0.0, atol=1e-12)


def test_a_sum_is_compared_over_the_same_rows():
    previous = adaptive(CPI[:-2])
    table = adaptive(CPI["2006":]).news(previous, 3, target="sum")
    assert_allclose(table["before"], previous.forecast(5)[2:].cumsum())


def test_regressors_and_plain_arrays():
    y, x = np.random.default_rng(0).standard_normal((2, 80))
    previous = ARModel(y[:75], x[:75], order=(1, 0)).fit(method="reml")
    table = previous.append(y[75:77], x[75:77]).news(previous, 3, x[77:])
    assert_allclose(table["before"], previous.forecast(5, x[75:])[2:])
    assert_allclose(table[["revised_data", "parameters"]], 0.0, atol=1e-12)


def test_runs_that_do_not_compare():
    results = adaptive(CPI[:-1])
    with pytest.raises(ValueError, match="Call news on the later results"):
        results.news(adaptive(CPI))
    with pytest.raises(ValueError, match="its transform is 'log', not 'inflation'"):
        results.news(AdaptiveCSAModel(CPI[:-2], transform="log").fit())
    with pytest.raises(ValueError, match="must be the results of a fit"):
        results.news("last.json")


@pytest.mark.parametrize("predictors", [None, CORE], ids=["alone", "with a predictor"])
def test_underlying_is_the_forecast_made_at_each_date(predictors):
    table = adaptive(CPI, predictors).underlying
    for date in "2015-03-01", "2024-08-01":
        then = adaptive(CPI[:date], None if predictors is None else predictors[:date])
        expected = then.get_forecast(12, target="mean").summary_frame(0.1).iloc[-1]
        assert_allclose(table.loc[date, "mean"], expected["mean"])
        limits = expected[["mean_ci_lower", "mean_ci_upper"]]
        assert_allclose(table.loc[date, ["lower", "upper"]], limits, atol=0.1 * expected["mean_se"])


def test_the_plot_of_underlying():
    results = adaptive(CPI)
    forecast, past = results.plot_underlying().axes[0].lines
    assert_allclose(forecast.get_ydata(), results.underlying["mean"])
    assert_allclose(past.get_ydata(), 100 * np.log(CPI).diff(12)[1:])
    with pytest.raises(ValueError, match="underlying needs a known frequency"):
        AdaptiveCSAModel(CPI.to_numpy()).fit().plot_underlying()


@pytest.mark.filterwarnings("ignore::csamodel.DataWarning")
def test_a_row_that_was_empty_is_new_and_not_revised():
    table = adaptive(CPI).news(adaptive(CPI.where(CPI.index < CPI.index[-1])), 2, target="yoy")
    assert_allclose(table["revised_data"], 0.0, atol=1e-12)
    assert_allclose(table["new_data"], table["after"] - table["before"])


def test_another_series_is_named():
    with pytest.warns(DataWarning, match="previous is of 'core'"):
        adaptive(CPI).news(adaptive(PRICES["core"][:-1]))


@pytest.mark.parametrize("frequency", ["MS", "W-FRI"])
def test_a_later_first_date_moves_no_trend_or_season(frequency):
    rows, period = np.arange(420), {"MS": 12, "W-FRI": 52}[frequency]
    values = (
        np.random.default_rng(0).normal(size=420)
        + 0.1 * rows
        + 5 * np.sin(rows * 2 * np.pi / period)
    )
    y = pd.Series(values, pd.date_range("1990", periods=420, freq=frequency))
    old, new = (ARModel(x, order=(1, 0), trend="ct", seasonal=True).fit() for x in (y[:416], y[5:]))
    assert_allclose(new.news(old, 2)["revised_data"], 0.0, atol=1e-8)


def test_a_later_first_date_keeps_undated_predictors_on_their_rows():
    x = CORE.diff().fillna(0.0)

    def news(form):
        return adaptive(CPI[12:], form(x[12:])).news(adaptive(CPI[:-1], form(x[:-1])))

    assert_allclose(news(np.asarray)["predictors"], news(pd.Series)["predictors"], atol=0.02)


@pytest.mark.parametrize("options", [{"target": "sum", "resample": "M"}, {}], ids=str)
def test_before_is_on_the_calendar_that_knew_of_no_holiday(options):
    y = datasets.sp500_log_range()["2017":]
    old = ARModel(y[:"2018-11-20"], order=(1, 0)).fit()
    news = old.append(y["2018-11-21":"2018-11-23"]).news(old, 1, **options)
    assert_allclose(news["before"], old.forecast(4, **options)[news.index])


def test_another_series_is_noticed_by_its_values_and_a_new_base_is_not():
    previous = adaptive(CPI[:-1])
    with pytest.warns(DataWarning, match="changes disagree"):
        adaptive(PRICES["core"].rename(CPI.name)).news(previous)
    news = adaptive((CPI / 3).round(3).rename("rebased")).news(previous)
    assert_allclose(news["revised_data"], 0.0, atol=0.02)
