"""The adaptive average with predictors."""

import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import csamodel
from csamodel import AdaptiveCSAModel, CSAModel, CSAProcess, DataWarning
from csamodel.forecasting.targets import TARGETS

ROWS = 500
MONTHS = pd.date_range("1980", periods=ROWS + 1, freq="MS")


def economy(seed=0):
    """A price index, and an oil price whose change explains half of the next error's variance."""
    rng = np.random.default_rng(seed)
    shocks = rng.standard_normal(ROWS + 1)
    rate = 3.0 + CSAProcess(0.3, 1.4).generate_sample(ROWS, rng=rng) + shocks[:-1]
    index = pd.Series(100.0 * np.exp(rate.cumsum() / 1200.0), MONTHS[:-1], name="cpi")
    return index, pd.Series(shocks.cumsum(), MONTHS, name="oil")


CPI, OIL = economy()
NOISE = pd.Series(np.random.default_rng(9).standard_normal(ROWS), MONTHS[:-1])


def fit(y=CPI, exog=None, oil=OIL, transform="inflation"):
    predictors = {"oil": oil, "noise": NOISE}
    model = AdaptiveCSAModel(y, exog, transform=transform, predictors=predictors, lead={"oil": 1})
    return model.fit()


@pytest.fixture(scope="module")
def results():
    return fit()


@pytest.mark.slow
def test_the_known_shock_leaves_the_error_and_intervals_hold():
    gains, coverage = [], []
    for y, oil in map(economy, range(6)):
        table = fit(y, oil=oil).backtest(start=200, rivals=["adaptive"], alpha=0.1).table
        assert table.index.unique("model").tolist() == ["Adaptive CSA", "Without predictors"]
        gains.append(np.diff(table["rmse"] ** 2))
        coverage.append(table["coverage"].iloc[0])
    assert np.mean(gains) > 0.9  # the variance of the shock that the oil price reveals is 1
    assert np.mean(coverage) == pytest.approx(0.9, abs=0.02)


@pytest.mark.slow
def test_noise_costs_little():
    ratios = []
    for seed in range(6):
        noise = np.random.default_rng(100 + seed).standard_normal((ROWS, 4))
        model = AdaptiveCSAModel(economy(seed)[0], transform="inflation", predictors=noise)
        ratios.append(model.fit().backtest(start=200, rivals=["adaptive"]).table["rmse"])
    assert np.mean([(x.iloc[0] / x.iloc[1]) ** 2 for x in ratios]) < 1.03


@pytest.mark.slow
@pytest.mark.parametrize("transform", ["inflation", "log-diff"])
@pytest.mark.parametrize("target", TARGETS)
def test_one_pass_is_a_fit_at_the_origin(target, transform):
    y = CPI[:120].mask(np.arange(120) == 105)
    x = np.sin(np.arange(120.0) ** 2)
    rows = fit(y, x, transform=transform).backtest(4, start=110, target=target, rivals=[]).forecasts
    direct = fit(y[:111], x[:111], OIL[:112], transform).get_forecast(4, x[111:115], target=target)
    expected = direct.summary_frame()[["mean", "mean_se"]].iloc[-1]
    assert_allclose(rows[["forecast", "se"]].iloc[0], expected, 1e-7)


@pytest.mark.parametrize("target", TARGETS)
def test_effects_add_up(results, target):
    effects = results.predictor_effects(6, target=target)
    plain = AdaptiveCSAModel(CPI, transform="inflation").fit().forecast(6, target=target)
    assert_allclose(effects.sum(axis=1), results.forecast(6, target=target) - plain, atol=1e-9)
    assert effects.columns.tolist() == ["oil", "noise"]
    assert effects.index.equals(plain.index)


def test_an_effect_is_the_true_coefficient_times_the_shock(results):
    dearer = fit(oil=OIL + (OIL.index == MONTHS[-1]))
    change = (dearer.predictor_effects(1) - results.predictor_effects(1)).iloc[0]
    assert_allclose(change, [1.0, 0.0], atol=0.25)


def test_simulation_follows_the_forecast(results):
    forecast = results.get_forecast(3)
    draws = results.simulate(3, anchor="end", repetitions=20_000, rng=0)
    assert_allclose(draws.mean(axis=1), forecast.predicted_mean, atol=0.05)
    assert_allclose(draws.std(axis=1), forecast.se_mean, rtol=0.03)
    assert_allclose(draws.quantile(0.1, axis=1), forecast.quantile(0.1), atol=0.08)


def test_a_last_row_that_has_only_predictors_is_not_used(results):
    with pytest.warns(DataWarning, match='ends in 1 gap,.*missing="drop"'):
        longer = fit(CPI.reindex(MONTHS))
    for method in "forecast", "predictor_effects":
        expected = getattr(results, method)(3, target="yoy")[1:]
        assert_allclose(getattr(longer, method)(2, target="yoy"), expected)


def test_append_apply_and_copies_change_nothing(results):
    with pytest.warns(DataWarning, match="'oil' ends at"):
        earlier = fit(CPI[:-5], oil=OIL[:-7])
    file = io.StringIO()
    results.save(file)
    others = [
        earlier.append(CPI[-5:], predictors={"oil": OIL[-7:]}),
        earlier.apply(CPI, predictors={"noise": NOISE, "oil": OIL}),
        csamodel.load(io.StringIO(json.dumps(json.loads(file.getvalue()), sort_keys=True))),
        pickle.loads(pickle.dumps(results)),
    ]
    for other in others:
        assert_array_equal(
            other.get_forecast(3).summary_frame(), results.get_forecast(3).summary_frame()
        )
    state = json.loads(file.getvalue())
    state["fit"]["method_version"] = 3
    with pytest.raises(ValueError, match="version 3 of the adaptive method"):
        csamodel.load(io.StringIO(json.dumps(state)))


@pytest.mark.parametrize("leak", [np.log(CPI).diff(), np.log(CPI)])
def test_a_misdated_predictor_is_noticed(leak):
    model = AdaptiveCSAModel(CPI[:-1], transform="inflation", predictors={"leak": leak}, lead=1)
    with pytest.warns(DataWarning, match="'leak' foretells the series almost perfectly"):
        assert "Check its dates" in " ".join(str(model.fit().summary()).split())


def test_a_constant_predictor_changes_nothing():
    plain, other = (AdaptiveCSAModel(CPI[:60], predictors=x).fit() for x in (None, np.ones(60)))
    assert_allclose(other.get_forecast(3).summary_frame(), plain.get_forecast(3).summary_frame())


@pytest.mark.slow
def test_summary_and_report(results, tmp_path):
    assert "times that without the predictors" in " ".join(str(results.summary()).split())
    results.report(tmp_path / "page.html", backtest=results.backtest(rivals=["adaptive"]))
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "oil (lead 1)" in page and "predictors=my_predictors" in page


def test_misuse(results):
    plain = AdaptiveCSAModel(CPI).fit()
    for call, message in [
        (lambda: AdaptiveCSAModel(CPI, lead=1), "there are none"),
        (lambda: plain.predictor_effects(), "has no predictors"),
        (lambda: plain.append([1.0], predictors=[1.0]), "built without any"),
        (lambda: CSAModel(NOISE).filter([0, 1, 2, 1]).append([1.0], predictors=[1.0]), "without"),
        (lambda: results.apply(CPI), "needs them too"),
        (lambda: results.model.clone(CPI), "pass those of the new series"),
    ]:
        with pytest.raises(ValueError, match=message):
            call()


def test_intervals_widen_again_without_the_predictor(results):
    plain = AdaptiveCSAModel(CPI, transform="inflation").fit().get_forecast(1).se_mean.iloc[0]
    assert results.get_forecast(1).se_mean.iloc[0] < 0.8 * plain
    for oil in OIL[:-1], OIL.drop(MONTHS[-30:]).combine_first(OIL[-1:].shift(1, "MS")):
        with pytest.warns(DataWarning, match="'oil' ends at"):
            assert fit(oil=oil).get_forecast(1).se_mean.iloc[0] == pytest.approx(plain, rel=0.02)


def test_a_wild_value_of_a_predictor_does_no_lasting_harm(results):
    wild = fit(oil=OIL.mask(OIL.index == MONTHS[300], -9999.0))
    assert (wild.fittedvalues - results.fittedvalues).abs().max() < 10.0
    plain = AdaptiveCSAModel(CPI, transform="inflation").fit()
    assert wild.get_forecast(1).se_mean.iloc[0] < plain.get_forecast(1).se_mean.iloc[0]


def test_a_part_of_a_month_is_noted():
    daily = OIL.resample("D").ffill()
    assert "ends at 2021-09-01, so its last row" in " ".join(str(fit(oil=daily).summary()).split())


@pytest.mark.parametrize("freq", ["QS-DEC", "YS-DEC", "2MS"])
def test_a_start_frequency_that_is_read_as_an_end_is_named(freq):
    y = NOISE["1980-02":].resample(freq).mean()[1:]
    with pytest.warns(DataWarning, match="starts it there.*PeriodIndex"):
        AdaptiveCSAModel(y, predictors=OIL)


def test_a_month_that_stands_for_a_quarter_is_noted():
    results = AdaptiveCSAModel(
        NOISE[:480].resample("QS").mean(), predictors=OIL[:481], lead=1
    ).fit()
    assert "part of a period" in " ".join(results.summary().notes)
