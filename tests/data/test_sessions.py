"""Seasons within opening hours. Warnings are errors here, so a test without one asserts silence."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import csamodel
from csamodel import AdaptiveCSAModel, ARModel, DataWarning


def bars(days=40, count=13, minutes=30, zone=None, start="2022-02-21"):
    """Return bars from 09:30, each worth about its number in the day."""
    times = pd.to_timedelta(570 + minutes * np.arange(count), unit="min")
    index = pd.DatetimeIndex(
        [day + time for day in pd.bdate_range(start, periods=days) for time in times]
    )
    noise = np.random.default_rng(0).normal(0, 0.05, len(index))
    return pd.Series(np.tile(np.arange(count), days) + noise, index.tz_localize(zone))


def fit(y, **options):
    return ARModel(y, order=(0, 0), seasonal=True, **options).fit()


FULL = bars()
EARLY_CLOSE, LATE_OPEN = FULL.index[-19:-13], FULL.index[130:134]
SHORT = FULL.drop(EARLY_CLOSE).drop(LATE_OPEN)


@pytest.mark.parametrize("period", [None, 13, 65])
@pytest.mark.parametrize("first", [0, 5])
def test_absent_bars_have_the_seasons_of_missing_values(period, first):
    y = SHORT.drop(FULL.index[39:52])[first:]  # and a holiday
    results, padded = fit(y, period=period), fit(y.reindex(FULL.index[first:]), period=period)
    assert_allclose(results.params, padded.params, atol=1e-6)
    assert_allclose(results.forecast(13), range(13), atol=0.1)


@pytest.mark.parametrize("options", [{"period": 13}, {"seasonal": True}])
def test_adaptive_average(options):
    results = AdaptiveCSAModel(SHORT, **options).fit()
    assert_allclose(results.forecast(13), range(13), atol=0.2)
    assert pickle.loads(pickle.dumps(results)).forecast(13).equals(results.forecast(13))


def test_append_and_save():
    results = fit(SHORT[3:300], period=13).append(SHORT[300:])
    assert_allclose(results.fittedvalues, SHORT[3:], atol=0.3)
    assert pickle.loads(pickle.dumps(results)).fittedvalues.equals(results.fittedvalues)


@pytest.mark.parametrize("period", [13, 65])
@pytest.mark.parametrize("rows", [slice(135, None), slice(-90, -4), slice(7, 200)])
def test_apply(period, rows):
    results = fit(SHORT[3:400], period=period).apply(SHORT[rows])
    assert_allclose(results.fittedvalues, SHORT[rows], atol=0.3)


def test_apply_to_a_few_days_with_a_stray_bar():
    y = SHORT[-60:].copy()
    y[y.index[-1] + pd.Timedelta("30min")] = 12.0
    assert_allclose(fit(FULL[:300]).apply(y).fittedvalues, y, atol=0.3)


def test_apply_after_differencing():
    results = fit(FULL.cumsum()[:300], transform="diff").apply(SHORT.cumsum()[-60:])
    assert_allclose(results.fittedvalues, SHORT[-59:], atol=0.3)


@pytest.mark.parametrize("freq", [None, "bh"])
def test_hourly_bars_have_a_dummy_for_each_open_hour(freq):
    y = bars(60, 7, 60)
    if freq:
        y.index = pd.date_range(
            "2022-02-21 09:00", periods=len(y), freq=pd.offsets.BusinessHour(end="16:00")
        )
    results = fit(y)
    assert results.model.param_names[1:-1] == [f"s({season},7)" for season in range(2, 8)]
    assert_allclose(results.forecast(7), range(7), atol=0.1)
    assert_allclose(AdaptiveCSAModel(y, seasonal=True).fit().forecast(7), range(7), atol=0.3)


def test_hours_that_move_with_the_clocks_count_rows():
    y = bars(45, zone="America/New_York", start="2022-01-17").tz_convert("UTC")
    with pytest.warns(DataWarning, match="labels jump"):
        results = fit(y, period=13)
    assert_allclose(results.fittedvalues, y, atol=0.3)


@pytest.mark.parametrize(
    "build",
    [
        lambda y: ARModel(y, order=(0, 0), seasonal_order=(1, 0, 0, 13)),
        lambda y: ARModel(y, order=(0, 0), seasonal=True, period=26),
        lambda y: AdaptiveCSAModel(y, period=26),
    ],
)
def test_seasons_that_count_rows_warn_of_a_short_session(build):
    with pytest.warns(DataWarning, match="short session.*2022-03-07.*2022-04-14.*NaN"):
        build(SHORT)
    assert build(SHORT.reindex(FULL.index)).nobs == len(FULL)
    assert build(FULL.drop(FULL.index[39:52])[4:-4]).nobs == len(FULL) - 21


def test_each_short_session_is_named_once():
    with pytest.warns(DataWarning, match="2022-03-07"):
        results = fit(SHORT[:300], period=26)
    results = results.append(SHORT[300:400])
    with pytest.warns(DataWarning, match="ones: 2022-04-14"):
        results.append(SHORT[400:])


def test_an_older_file_keeps_counting_rows():
    counted, file = fit(SHORT.to_numpy(), period=13), io.StringIO()
    ARModel(SHORT, order=(0, 0), seasonal=True, period=13).filter(counted.params).save(file)
    state = json.loads(file.getvalue())
    del state["series"]["seasons_by_time"]
    loaded = csamodel.load(io.StringIO(json.dumps(state)))
    for results in loaded, pickle.loads(pickle.dumps(loaded)):
        assert_allclose(results.forecast(13), counted.forecast(13))
