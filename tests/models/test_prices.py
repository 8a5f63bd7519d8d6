"""Prices that enter the index, on a made-up index whose weights are known."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import csamodel
from csamodel import AdaptiveCSAModel, CSAModel, DataWarning
from csamodel.cli.main import main
from csamodel.data.prices import sign_of_logs

MONTHS = pd.date_range("1990-01", "2019-12", freq="MS")
DAYS = pd.date_range("1990-01-01", "2020-12-31")
QUANTITY = 0.1  # of fuel in the basket


def economy(seed=0, noise=0.0005):
    """Return an index that is other goods plus so much fuel, and the daily price of fuel."""
    rng = np.random.default_rng(seed)
    fuel = pd.Series(50.0 * np.exp(0.012 * rng.standard_normal(DAYS.size).cumsum()), DAYS)
    others = 100.0 * np.exp(rng.normal(0.001, noise, MONTHS.size).cumsum())
    index = others + QUANTITY * fuel.resample("MS").mean()[MONTHS]
    return index.rename("cpi"), fuel.rename("fuel")


CPI, FUEL = economy()


def fit(until="2020-01-31", cpi=CPI, fuel=FUEL, **options):
    options = {"transform": "inflation", "lead": 1} | options
    return AdaptiveCSAModel(cpi, prices={"fuel": fuel[:until]}, **options).fit()


@pytest.fixture(scope="module")
def results():
    return fit()


def frame(results, steps=3, **options):
    return results.get_forecast(steps, **options).summary_frame()


def test_the_pass_through_is_the_weight_in_the_index(results):
    (facts,) = results._description().prices
    weight = QUANTITY * FUEL["2020-01-31"] / CPI.iloc[-1]
    assert_allclose([facts.at_once, facts.within_a_year], 10.0 * weight, rtol=0.1)
    assert f"{facts.at_once:.2f}%" in results.summary().as_text()


def test_a_scenario_moves_the_index_by_the_quantity(results):
    last = FUEL["2020-01-31"]
    flat, higher = (
        results.forecast(6, target="level", given={"fuel": {"2020-03": last + x}}) for x in (0, 20)
    )
    # February's mean is half way up the straight line.
    assert_allclose(higher - flat, QUANTITY * np.array([0, 10, 20, 20, 20, 20]), atol=0.1)


@pytest.mark.parametrize("lead", [0, 1])
def test_assuming_a_path_is_observing_it(lead):
    start = "2020-01-31" if lead else "2019-12-31"
    path = pd.Series({pd.Timestamp(start): FUEL[start], pd.Timestamp("2020-03-15"): 80.0})
    daily = path.reindex(pd.date_range(start, DAYS[-1])).interpolate()
    observed = fit("2020-12", fuel=pd.concat([FUEL[:start][:-1], daily]), lead=11)
    assumed = frame(fit(start, lead=lead), 6, given={"fuel": {"2020-03-15": 80.0}})
    assert_allclose(assumed["mean"], frame(observed, 6)["mean"], rtol=1e-9)
    if lead:  # otherwise the seasons' variances were learnt from other errors
        assert_allclose(assumed["mean_se"], frame(observed, 6)["mean_se"], rtol=1e-6)


def test_the_interval_narrows_as_the_month_fills():
    days = "2019-12-31", "2020-01-10", "2020-01-20", "2020-01-31"
    errors = np.array([frame(fit(day), 2)["mean_se"] for day in days])
    assert (np.diff(errors[:, 0]) < 0.0).all()
    assert errors[-1, 1] > 2.0 * errors[-1, 0]


@pytest.mark.slow
@pytest.mark.parametrize("lead", [0, 1])
def test_intervals_hold_with_and_without_the_months_quotes(lead):
    tables = [
        fit("2020-12", *economy(seed), lead=lead)
        .backtest((1, 6), 120, rivals=[], target="mean", alpha=0.1)
        .table["coverage"]
        for seed in range(8)
    ]
    assert_allclose(np.mean(tables, axis=0), 0.9, atol=0.04)


@pytest.mark.slow
def test_intervals_hold_in_mid_month():
    scores = []
    for seed in range(150):
        cpi, fuel = economy(seed)
        found = frame(fit("2000-06-08", cpi[:"2000-05"], fuel), 1).iloc[0]  # January has a prior
        scores.append((1200 * np.log(cpi).diff()["2000-06-01"] - found["mean"]) / found["mean_se"])
    assert np.std(scores) == pytest.approx(1.0, abs=0.17)  # three standard errors


def test_simulated_paths_have_the_forecasts_moments():
    results = fit("2020-01-05")
    paths = results.simulate(4, anchor="end", repetitions=40_000, rng=0, target="sum")
    expected = frame(results, 4, target="sum")
    assert_allclose(paths.std(axis=1), expected["mean_se"], rtol=0.03)
    assert_allclose(paths.quantile(0.975, axis=1), expected["mean_ci_upper"], rtol=0.04)
    new = results.simulate(MONTHS.size - 1, rng=0)
    assert new.corr(np.log(CPI).diff()) > 0.8  # a new series has the same prices


def test_new_quotes_alone_give_a_new_nowcast_and_its_news(results):
    early = fit("2020-01-05")
    late = early.append([], prices=FUEL["2020-01-06":"2020-01-31"])
    assert_allclose(frame(late), frame(results))
    news = late.news(early, 3)
    assert_allclose(news["predictors"], late.forecast(3) - early.forecast(3), atol=1e-9)


def test_append_extend_apply_and_clone_are_a_fit(results):
    earlier, later = fit("2019-10-15", CPI[:-3]), {"fuel": FUEL["2019-10-01":"2020-01-31"]}
    whole = {"fuel": FUEL[:"2020-01-31"]}
    for other in (
        earlier.append(CPI[-3:], prices=later),
        earlier.extend(CPI[-3:], prices=later),
        earlier.apply(CPI, prices=whole),
        earlier.model.clone(CPI, prices=whole).fit(),
    ):
        assert_allclose(frame(other), frame(results))


def test_effects_add_up_beside_a_predictor_and_a_second_price():
    other = economy(1)[1]
    predictors = {"survey": np.log(economy(2)[0]).diff()}
    options = {"transform": "inflation", "lead": {"fuel": 1}}
    prices = {"fuel": FUEL[:"2020-01"], "other": other[:"2019"]}
    results = AdaptiveCSAModel(CPI, predictors=predictors, prices=prices, **options).fit()
    effects = results.predictor_effects(3, target="yoy")
    plain = AdaptiveCSAModel(CPI, transform="inflation").fit().forecast(3, target="yoy")
    assert list(effects) == ["survey", "fuel", "other"]
    assert_allclose(effects.sum(axis=1), results.forecast(3, target="yoy") - plain)
    assert effects.abs().sum().idxmax() == "fuel"


def test_the_units_of_a_price_do_not_matter(results):
    assert_allclose(frame(fit(fuel=1e4 * FUEL)), frame(results), rtol=1e-6)


def test_a_price_by_position_is_a_price_by_month():
    monthly = FUEL.resample("MS").mean()[:"2020-01"]
    options = {"transform": "inflation", "lead": 1}
    undated = AdaptiveCSAModel(CPI, prices={"fuel": monthly.to_numpy()}, **options).fit()
    assert_allclose(frame(undated), frame(fit(fuel=monthly)))


def test_before_a_price_starts_the_model_is_without_it():
    late = fit(fuel=FUEL["2010":]).get_prediction(20, "2009-12").summary_frame()
    plain = AdaptiveCSAModel(CPI, transform="inflation").fit().get_prediction(20, "2009-12")
    assert_allclose(late, plain.summary_frame(), rtol=1e-8)


def test_a_pause_and_a_negative_quote_do_little_harm(results):
    fuel = FUEL.drop(FUEL["2012-03-10":"2012-11-20"].index)
    fuel["2015-04-20"] = -40.0
    assert abs(fit(fuel=fuel).forecast(1) - results.forecast(1)).item() < 0.3


def test_a_negative_last_quote_is_not_carried_on():
    negative = FUEL.where(FUEL.index != "2020-01-20", -40.0)
    assert_allclose(frame(fit("2020-01-20", fuel=negative)), frame(fit("2020-01-19")))


@pytest.mark.parametrize("stopped", ["2015-01", "2019-10"])
def test_what_a_price_did_in_a_pause_is_no_news_when_it_resumes(stopped):
    before, after = FUEL[:stopped], FUEL["2020":]
    one, other = (frame(fit(fuel=pd.concat([before, x * after]))) for x in (1.0, 2.0))
    assert_allclose(one["mean"].iloc[0], other["mean"].iloc[0], atol=0.1)
    assert one["mean_se"].iloc[1] > 0.7 * frame(fit())["mean_se"].iloc[1]


def test_a_price_may_change_its_frequency():
    weekly = FUEL.asfreq("W-MON")
    spliced = pd.concat([FUEL[:"2014"].resample("MS").mean(), weekly["2015":]])
    assert_allclose(*(frame(fit("2020-01-07", fuel=x))["mean_se"] for x in (spliced, weekly)), 0.2)
    tested = fit("2020-12", fuel=spliced).backtest(2, "2010-06", rivals=[]).forecasts.iloc[0]
    then = frame(fit("2010-07", CPI[:"2010-06"], spliced), 2).iloc[1]
    assert_allclose(tested[["forecast", "se"]].astype(float), then[["mean", "mean_se"]])


def test_an_assumed_index_is_mostly_put_down_to_the_unknown_price(results):
    """The forecast given a value agrees with a regression on it in the model's own paths."""
    paths = np.log(results.simulate(3, anchor="end", repetitions=20_000, rng=0, target="level"))
    assumed = paths.iloc[-1].mean() + paths.iloc[-1].std()
    expected = [np.polyval(np.polyfit(paths.iloc[-1], paths.iloc[n], 1), assumed) for n in (0, 1)]
    found = results.forecast(2, target="level", given={"2020-03": np.exp(assumed)})
    assert (np.abs(np.log(found) - expected) < 0.35 * paths.std(axis=1)[:2]).all()


def test_a_hyperinflation_does_not_fix_the_coefficient():
    cpi = CPI * np.exp(np.cumsum(0.4 * ((MONTHS >= "1993") & (MONTHS < "1994"))))
    (facts,) = fit(cpi=cpi)._description().prices
    assert facts.at_once == pytest.approx(10.0 * QUANTITY * facts.last / CPI.iloc[-1], rel=0.1)


def test_saved_results_keep_their_prices(results, tmp_path):
    results.save(tmp_path / "saved.json")
    given = {"fuel": {"2020-04": 90.0}}
    for other in csamodel.load(tmp_path / "saved.json"), pickle.loads(pickle.dumps(results)):
        assert_allclose(frame(other, given=given), frame(results, given=given), rtol=1e-12)


@pytest.mark.parametrize(
    "logs", [np.log(FUEL.round(2)), np.log(FUEL / 50.0), np.log(FUEL).diff().dropna()]
)
def test_a_price_in_logs_gets_a_warning(logs):
    with pytest.warns(DataWarning, match="'fuel' seems to be in logs"):
        fit(fuel=logs)


def test_rounded_logs_are_told_from_a_low_price_by_the_size_of_their_changes():
    steps = 0.012 * np.random.default_rng(0).standard_normal((8000, 100))
    logs = pd.DataFrame(6.0 + steps.cumsum(axis=0))
    levels = 4.0 * np.exp(logs - logs.max())  # as low as logs are
    assert levels.round(4).apply(sign_of_logs).isna().all()
    assert logs.round(4).apply(sign_of_logs).str.contains("no larger", na=False).mean() > 0.9


def test_a_price_that_has_stopped_gets_a_warning():
    with pytest.warns(DataWarning, match="'fuel' ends at 2019-06-30"):
        stopped = fit("2019-06")
    with pytest.raises(ValueError, match="needs quotes of that price up to the last observation"):
        stopped.forecast(given={"fuel": {"2020-03": 60.0}})


def test_new_quotes_in_other_units_get_a_warning(results):
    with pytest.warns(DataWarning, match="last quote of 'fuel'"):
        results.append([], prices=100.0 * FUEL["2020-01-30":"2020-01-31"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"transform": "log"}, "prices need the index"),
        ({"transform": None}, "prices need the index"),
        ({"lead": -1}, "lead of price 'fuel' is -1"),
        ({"fuel": -FUEL}, "no positive value"),
        ({"fuel": FUEL.resample("QS").mean()}, "quoted less often"),
        ({"fuel": FUEL.shift(-40, "YS").groupby(level=0).mean()}, "shares no dates"),
        ({"predictors": {"fuel": FUEL}}, "both a predictor and a price"),
    ],
)
def test_unsuitable_input(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**options)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"oil": {"2020-03": 60.0}}, "not one of the model's prices: the prices are 'fuel'"),
        ({"fuel": 60.0}, "must map dates to prices"),
        ({"fuel": {"2019-03": 60.0}}, "in the past"),
        ({"fuel": {"2020-03": np.nan}}, r"given\['fuel'\]\['2020-03'\]"),
        ({"fuel": {"2020-03": 60.0, "2020-03-01": 61.0}}, "second assumption"),
    ],
)
def test_unsuitable_scenarios(results, given, message):
    with pytest.raises(ValueError, match=message):
        results.forecast(3, given=given)


def test_an_assumption_in_other_units_gets_a_warning(results):
    with pytest.warns(DataWarning, match="far from the last quote"):
        results.forecast(3, given={"fuel": {"2020-03": 100.0 * FUEL["2020-01-31"]}})


def test_other_models_refuse_prices():
    results = CSAModel(CPI, transform="inflation").filter([0.0, 1.5, 1.5, 1.0])
    with pytest.raises(ValueError, match="prices were given"):
        results.append([200.0], prices=FUEL)
    with pytest.raises(ValueError, match="it has none"):
        results.forecast(3, given={"fuel": {"2020-03": 60.0}})


@pytest.mark.slow
def test_the_command_writes_the_nowcast_and_its_page(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    weekly = FUEL.asfreq("W-MON")[:"2020-01-13"].round(3)
    for series in CPI, weekly:
        series.rename_axis("date").to_csv(f"{series.name}.csv")
    flags = "cpi.csv --transform inflation --adaptive --price fuel.csv --lead 1 --target yoy"
    outputs = "--backtest --report page.html --forecast out.csv --plot fan.png"
    assert main(f"{flags} --given fuel:2020-04=90 {outputs}".split()) == 0
    expected = fit(fuel=weekly).forecast(8, target="yoy", given={"fuel": {"2020-04": 90.0}})
    assert_allclose(pd.read_csv("out.csv")["mean"], expected)
    assert "conditional on fuel at 90 in 2020-04" in capsys.readouterr().out
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for words in (
        "fuel are known up to 13 Jan 2020",
        "whole months",
        "90 by Apr 2020",
        "10% in fuel",
    ):
        assert words in page
    for wrong, message in ("oil:2020-04=90", "prices are fuel"), ("fuel:2019-01=9", "fuel:2019-01"):
        assert main(f"{flags} --given {wrong}".split()) == 1
        assert message in capsys.readouterr().err
