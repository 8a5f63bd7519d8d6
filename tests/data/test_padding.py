"""Gaps that pad a table. Warnings are errors here, so a test without one asserts silence."""

import pickle

import numpy as np
import pandas as pd
import pytest

from csamodel import AdaptiveCSAModel, ARModel, CSAModel, DataWarning

VALUES = np.random.default_rng(0).normal(size=120)
MONTHLY = pd.Series(VALUES, pd.date_range("2010", periods=120, freq="MS"))
DAILY = pd.Series(VALUES, pd.date_range("2021-02-01", periods=120))
WEEKDAYS = DAILY.where(DAILY.index.day_of_week < 5)


def ending_in(gaps):
    return MONTHLY.where(np.arange(120) < 120 - gaps)


@pytest.mark.parametrize("model", [CSAModel, AdaptiveCSAModel])
def test_empty_last_rows(model):
    assert model(ending_in(2)).nobs == 120
    with pytest.warns(DataWarning, match='ends in 3 gaps.*2019-09.*missing="drop"'):
        model(ending_in(3))
    assert model(ending_in(3), missing="drop").nobs == 117


def test_dropping_is_not_advised_if_it_would_close_other_gaps():
    with pytest.warns(DataWarning, match="remove those rows"):
        CSAModel(ending_in(3).mask(np.arange(120) == 50))


@pytest.mark.parametrize(("days", "names"), [([5, 6], "Sat and Sun"), ([4, 5], "Fri and Sat")])
def test_empty_weekends(days, names):
    y = DAILY.mask(DAILY.index.day_of_week.isin(days))
    with pytest.warns(DataWarning, match=f'Every {names} is a gap.*missing="drop"'):
        CSAModel(y)
    forecast = ARModel(y, order=(1, 0), missing="drop").fit().forecast(10)
    assert not forecast.index.day_of_week.isin(days).any()
    assert CSAModel(y, freq="D").nobs == 120


@pytest.mark.parametrize("y", [ending_in(4), WEEKDAYS])
def test_the_warning_comes_once_for_each_series(y):
    with pytest.warns(DataWarning):
        results = ARModel(y, order=(1, 0)).fit()
    assert pickle.loads(pickle.dumps(results)).nobs == 120
    assert results.append([1.0]).nobs == 121
    assert (
        len(results.backtest(start=90, refit_every=50, rivals=["har", {"same": results}]).table)
        == 3
    )
    with pytest.warns(DataWarning, match='missing="drop"'):
        results.apply(y[10:])
