"""A rival is what its label says, and a backtest scores all the origins that it can."""

import tracemalloc

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import AdaptiveCSAModel, ARModel, CSAModel, CSAProcess
from csamodel.forecasting.targets import TARGETS
from tests.conftest import edges_allowed

pytestmark = edges_allowed


def monthly(values, name="y"):
    return pd.Series(values, pd.date_range("1990", periods=len(values), freq="MS"), name=name)


def simulated(rows):
    return monthly(CSAProcess(0.5, 1.4).generate_sample(rows, rng=0))


def noise(rows, seed):
    return np.random.default_rng(seed).standard_normal(rows)


def forecasts_of(results, rival, **options):
    rows = results.backtest(refit_every=500, rivals=[{"rival": rival}], **options).forecasts
    return rows[rows["model"] == "rival"].set_index("origin")["forecast"]


@pytest.mark.parametrize("transform", ["log", "log-diff"])
@pytest.mark.parametrize("target", TARGETS)
def test_the_random_walk_is_the_last_value(transform, target):
    y = np.exp(simulated(120))
    modelled = np.log(y) if transform == "log" else np.log(y).diff()
    last = y if target.startswith("level") else modelled
    if target == "yoy":
        last = 100.0 * y.pct_change(12)
    if target == "growth":
        last = 100.0 * ((y / y.shift()) ** 12 - 1.0)
    results = AdaptiveCSAModel(y, transform=transform).fit()
    found = forecasts_of(results, "random walk", horizons=40, start=70, target=target)
    assert_allclose(found, last[found.index] * (40 if target.endswith("sum") else 1))


def test_a_rival_keeps_its_own_transform():
    y = np.exp(0.3 * simulated(120))
    results = CSAModel(y[:100], transform="log").fit()
    in_levels = ARModel(y[:100], order=(1, 0)).fit()
    by_hand = ARModel(np.log(y[:100]), order=(1, 0)).fit()
    in_logs = ARModel(y[:100], order=(1, 0), transform="log").fit()
    options, longer = {"start": 80, "target": "level"}, results.append(y[100:])
    for rival, same in (in_levels, in_levels), (by_hand, in_logs):
        expected = forecasts_of(results, same, **options)
        assert_allclose(forecasts_of(longer, rival, **options)[expected.index], expected)
    with pytest.raises(ValueError, match="before or after its transform"):
        forecasts_of(results, ARModel(noise(50, 0)).fit(), **options)


def test_a_rival_does_not_take_the_models_regressor():
    useful, useless = noise(100, 1), noise(100, 2)
    y = simulated(100).to_numpy() + 3.0 * useful
    part = ARModel(y[10:70], useful[10:70]).fit()
    for rival in part, ARModel(noise(50, 3), useful[:50]).fit():
        with pytest.raises(ValueError, match="its regressor 'x1' is not this model's"):
            forecasts_of(CSAModel(y, useless).fit(), rival)
    results = CSAModel(y, useful).fit()
    assert_allclose(forecasts_of(results, part), forecasts_of(results, ARModel(y, useful).fit()))


def test_har_takes_no_exog():
    x = monthly(noise(120, 4), "x")
    y = simulated(120) + x
    assert_allclose(*(forecasts_of(CSAModel(y, z).fit(), "har") for z in (x, None)))


@pytest.mark.parametrize("kind", [CSAModel, AdaptiveCSAModel])
@pytest.mark.parametrize("switch", [lambda x: x, lambda x: 1.0 - x])
def test_a_dummy_that_starts_late_costs_only_its_first_row(kind, switch):
    dummy = monthly(np.isin(np.arange(120), range(100, 104)) * 1.0, "lockdown")
    y = simulated(120) - 4.0 * dummy
    backtest = kind(y, switch(dummy)).fit().backtest((1, 2), refit_every=50, rivals=[])
    assert backtest.table["nobs"].tolist() == [59, 57]
    assert backtest.failures["error"].str.contains("says nothing .'lockdown'").all()
    without = kind(y[:70]).fit().backtest(start=60, refit_every=50, rivals=[]).forecasts
    first = backtest.forecasts.query("horizon == 1")["forecast"]
    assert_allclose(first[:10], without["forecast"], 1e-4)


def test_a_dummy_may_leave_a_rolling_window():
    dummy = monthly(np.isin(np.arange(120), range(20, 24)) * 1.0, "strike")
    results = ARModel(simulated(120) - dummy, dummy, order=(1, 0)).fit()
    assert results.backtest(window=50, refit_every=7, rivals=[]).failures.empty


@pytest.mark.slow
def test_fitting_once_takes_no_more_memory():
    results = AdaptiveCSAModel(np.exp(0.3 * simulated(1500)), transform="log").fit()

    def peak(refit_every):
        tracemalloc.start()
        results.backtest(rivals=["trailing mean"], refit_every=refit_every)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return most

    assert peak(10**6) < 1.5 * peak(50)


def test_rivals_are_matched_on_counts_and_sparse_dummies():
    event, other = (1.0 * (np.arange(100) % 25 == k) for k in (0, 7))
    y = np.round(simulated(100).to_numpy()) + 8.0 * event
    part = ARModel(y[:70], event[:70]).fit()
    assert forecasts_of(CSAModel(y, event).fit(), part).notna().all()
    with pytest.raises(ValueError, match="its regressor 'x1' is not this model's"):
        forecasts_of(CSAModel(y, other).fit(), part)
