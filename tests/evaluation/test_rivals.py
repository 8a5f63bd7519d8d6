import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import AdaptiveCSAModel, ARModel, CSAModel, backtest_many, evaluate
from csamodel.evaluation.significance import diebold_mariano
from tests.conftest import edges_allowed

pytestmark = edges_allowed
QUICK = {"horizons": (1, 4), "start": 170, "refit_every": 40}


def rows(backtest, model, column="forecast"):
    return backtest.forecasts.query("model == @model")[column].to_numpy()


def models(backtest):
    return list(backtest.table.index.unique("model"))


def last_value(past, steps):
    return np.full(steps, past.iloc[-1])


@pytest.fixture
def prices(inflation):
    return np.exp(inflation.cumsum() / 400)


def test_default_rivals_come_after_the_released_ones(fitted, fitted_reml):
    released = ["CSA", "ARFIMA(0,d,0)", "ARFIMA(1,d,0)", "AR(1)", "AR(AIC)", "HAR", "Random walk"]
    options = {"start": 195, "refit_every": 40}
    assert models(fitted.backtest(**options, ar=(1, "aic"))) == released
    assert models(fitted.backtest(**options)) == [*released, "ARMA(1,1)", "Trailing mean"]
    assert models(fitted_reml.backtest(**options))[7:] == ["ARMA(1,1)", "IMA(1,1)", "Trailing mean"]
    alone = fitted.backtest(**options, rivals=[])
    assert models(alone) == ["CSA"]
    assert "best rival" not in str(alone)


@pytest.mark.slow
@pytest.mark.parametrize("window", [None, 100])
def test_no_rival_sees_the_future(window, prices):
    names = ["csa", "adaptive", "ima", "trailing mean", "ucsv", last_value]
    prices.iloc[186] = np.nan
    changed = prices * 1.1 ** np.maximum(np.arange(202) - 193, 0)
    one, other = (
        ARModel(y, order=(1, 0), transform="inflation")
        .fit()
        .backtest((1, 4), 188, window, 20, rivals=names, target="yoy")
        for y in (prices, changed)
    )
    assert one.failures.empty
    early = (one.forecasts["origin"] < prices.index[194]).to_numpy()
    same = np.isclose(one.forecasts["forecast"], other.forecasts["forecast"], rtol=1e-12)
    assert (same == early).all()


def test_trailing_mean_has_no_interval_scores(fitted, inflation, prices):
    backtest = fitted.backtest(**QUICK, rivals="trailing mean", target="sum")
    assert_allclose(
        rows(backtest, "Trailing mean")[:2], inflation[166:170].mean() * np.array([1, 4])
    )
    assert backtest.table.loc["Trailing mean", ["crps", "coverage"]].isna().all(axis=None)
    assert backtest.table.loc["Trailing mean", "dm_pvalue"].notna().all()
    logged = ARModel(prices, order=(1, 0), transform="log").fit()
    levels = logged.backtest(**QUICK, rivals="trailing mean", target="level_mean")
    assert_allclose(rows(levels, "Trailing mean")[:2], prices[166:170].mean())


@pytest.mark.parametrize(
    "relabel",
    [
        lambda index: index,
        lambda index: index.astype(str),
        lambda index: index.to_timestamp(how="end").normalize(),
    ],
)
def test_a_table_a_function_and_a_name_agree(relabel, fitted, inflation):
    frame = pd.DataFrame({"h.4": inflation, 1: inflation}).set_axis(relabel(inflation.index))[::-1]
    rivals = ["random walk", {"Survey": frame}, last_value]
    backtest = fitted.backtest(**QUICK, rivals=rivals, target="mean")
    for model in "Survey", "last_value":
        assert_allclose(rows(backtest, model), rows(backtest, "Random walk"))
    assert backtest.table.loc["Survey", "mcs_pvalue"].equals(
        backtest.table.loc["last_value", "mcs_pvalue"]
    )


def test_a_sparse_survey_and_a_function_that_fails(fitted, inflation):
    def fragile(past, steps):
        past.iloc[:] = 0.0
        return np.full(steps, 1 / (len(past) - 171))

    survey = pd.DataFrame({1: 3.0, 4: 3.0}, inflation.index[::2])
    backtest = fitted.backtest(**QUICK, rivals=[{"Survey": survey}, fragile, "har"])
    assert list(backtest.table.loc["CSA", "nobs"]) == [15, 13]
    assert backtest.failures["error"].item().startswith("ZeroDivisionError")
    assert "Survey lacks" in " ".join(backtest.summary().notes)
    assert np.isfinite(backtest.table.loc[("Survey", 4), "dm_pvalue"])  # two origins overlap
    assert_allclose(rows(backtest, "HAR"), rows(fitted.backtest(**QUICK, rivals="har"), "HAR"))


def test_other_results_keep_their_own_specification(prices):
    own = CSAModel(prices, transform="inflation").fit(method="reml")
    others = {
        "Trend": ARModel(prices, order=(2, 0), trend="ct", transform="log").fit(),
        "Average": AdaptiveCSAModel(prices, transform="inflation").fit(halflife=8),
    }
    options = QUICK | {"start": "2001Q3", "target": "level"}
    backtest = own.backtest(**options, rivals=[others, own])
    assert models(backtest) == ["CSA", "Trend", "Average", "CSA (2)"]
    for label, results in others.items():
        alone = results.backtest(**options, rivals=[])
        for column in "forecast", "se":
            assert_allclose(rows(backtest, label, column), alone.forecasts[column])
    with pytest.raises(ValueError, match="Trend has another transform"):
        own.backtest(**QUICK, rivals=others)


@pytest.mark.parametrize(
    ("rival", "message"),
    [
        (3, "not int"),
        (CSAModel(np.arange(30.0) % 7), r"Call its fit\(\)"),
        (pd.DataFrame({1: [1.0]}, ["2005Q1"]), "no column for horizon 4"),
        (pd.DataFrame({0: [1.0]}, ["2005Q1"]), "counted from 1"),
        (pd.DataFrame({1: [1.0], 4: [1.0]}), "no forecast from any origin"),
        (pd.DataFrame({1: 1.0, 4: 1.0}, ["2005-01-01", "2005-02-01"]), "more than one row"),
        (lambda past, steps: [1.0], "returned 1 value"),
    ],
)
def test_bad_rivals(rival, message, fitted):
    with pytest.raises(ValueError, match=message):
        fitted.backtest(**QUICK, rivals=[rival])


@pytest.mark.parametrize(
    ("loss", "formula"),
    [
        ("mae", lambda a, f: abs(a - f)),
        ("qlike", lambda a, f: a / f - np.log(a / f) - 1),
        (lambda a, f: (a - f) * (0.9 - (a < f)),) * 2,
    ],
)
def test_the_tests_use_the_loss(loss, formula, inflation):
    results = ARModel(np.exp(inflation / 10), order=(1, 0), transform="log").fit()
    backtest = results.backtest(1, 150, None, 60, rivals=["har"], target="level", loss=loss)
    own, har = (formula(rows(backtest, x, "actual"), rows(backtest, x)) for x in ("AR(1)", "HAR"))
    found = backtest.table.loc[("HAR", 1), ["loss", "relative_loss", "dm_stat", "dm_pvalue"]]
    assert_allclose(
        list(found), [har.mean(), har.mean() / own.mean(), *diebold_mariano(own, har, 1)]
    )
    assert str(pickle.loads(pickle.dumps(backtest))) == str(backtest)
    assert_allclose(backtest.plot().axes[0].lines[1].get_ydata(), found["relative_loss"])


def test_losses_that_cannot_be_computed(fitted):
    backtest = fitted.backtest(**QUICK, rivals=["trailing mean", "har"], loss="crps")
    assert_allclose(backtest.table["loss"], backtest.table["crps"])
    assert backtest.table.loc["Trailing mean", ["dm_stat", "in_mcs"]].isna().all(axis=None)
    assert "Trailing mean has no standard errors" in backtest.summary().notes[-1]
    bad = {"qlike": "is for variances", "rmse": "one of", lambda a, f: 1.0: "must not average"}
    for loss, message in bad.items():
        with pytest.raises(ValueError, match=message):
            fitted.backtest(**QUICK, loss=loss)


def test_evaluate_takes_any_order_and_leaves_the_table_alone(fitted):
    backtest = fitted.backtest(**QUICK, rivals=["har", "trailing mean"])
    table = backtest.forecasts
    shuffled = pd.concat([table[:1], table[1:].sample(frac=1, random_state=0)]).astype(
        {"origin": str}
    )
    before = shuffled.copy()
    pd.testing.assert_frame_equal(
        evaluate(shuffled).table.sort_index(), backtest.table.sort_index()
    )
    assert shuffled.equals(before)
    points = evaluate(table.drop(columns="se").drop(index=2), loss="mae")
    assert points.table[["crps", "coverage"]].isna().all(axis=None)
    assert list(points.table.loc["HAR", "nobs"]) == [31, 29]
    assert "were supplied" in " ".join(points.summary().notes)
    for bad, message in [
        (table.drop(columns="actual"), "no column 'actual'"),
        (pd.concat([table, table[:1]]), "two rows"),
        (table.assign(actual=np.arange(len(table))), "differs from another model's"),
        (table.assign(se=0.0), "not positive"),
        (table.assign(horizon=0), "whole number"),
    ]:
        with pytest.raises(ValueError, match=message):
            evaluate(bad)


def test_backtest_many_keeps_what_did_not_fail(fitted, inflation):
    frame = pd.DataFrame({"z": inflation, "flat": 1.0, "a": inflation.abs() ** 0.5})
    many = backtest_many(frame, lambda y: CSAModel(y).fit(), **QUICK, rivals=["har"])
    assert many.table.index.names == ["series", "model", "horizon"]
    assert_allclose(
        many.table.loc["z", "rmse"], fitted.backtest(**QUICK, rivals="har").table["rmse"]
    )
    assert list(many.failures["series"]) == ["flat"]
    ratios = many.table["relative_mse"].xs(("HAR", 4), level=["model", "horizon"])
    last = many.summary().tables[0].data[-1]
    assert last[:5] == ["HAR", "4", "2", f"{ratios.prod() ** 0.5:.3f}", str((ratios < 1).sum())]
    assert "flat failed" in many.summary().notes[-1]
    with pytest.raises(ValueError, match=r"every series failed.*call \.fit"):
        backtest_many(frame, CSAModel)


def test_evaluate_never_guesses_the_order_of_time(fitted):
    backtest = fitted.backtest(**QUICK, rivals=["har"])
    table = backtest.forecasts
    named = table.assign(origin=[f"wave {code}" for code in table["origin"].factorize()[0]])
    pd.testing.assert_frame_equal(evaluate(named).table, backtest.table)
    with pytest.raises(ValueError, match="not in one order of time"):
        evaluate(named.sample(frac=1, random_state=0))
    with pytest.raises(ValueError, match="horizon 4: HAR has none"):
        evaluate(table.query("model == 'CSA' or horizon == 1"))
    with pytest.raises(ValueError, match="two whole arrays"):
        evaluate(table, loss=lambda actual, forecast: max(actual - forecast, 0))


def test_backtest_many_pools_fits_of_different_orders(inflation):
    frame = pd.DataFrame({1: inflation, 2: inflation})
    many = backtest_many(
        frame, lambda y: ARModel(y, order=(y.name, 0)).fit(), **QUICK, rivals="har"
    )
    lines = [line.split() for line in str(many).splitlines()]
    assert ["the", "fitted", "model", "1", "2", "1.000"] in [line[:6] for line in lines]
    assert "AR(1)" not in str(many)
