"""A long-run value and one-offs."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import csamodel
from csamodel import AdaptiveCSAModel, CSAModel, DataWarning, datasets
from csamodel.cli.main import main

CPI = datasets.us_cpi().loc["1995":"2022-06", "all_items"]
ONE_OFFS = {"2010-07": 2.5, "2022-05": -1.0, "2022-09": 1.2}


def fit(y=CPI, **options):
    return AdaptiveCSAModel(y, **{"transform": "inflation"} | options).fit()


def frame(results, steps=6, **options):
    return results.get_forecast(steps, **options).summary_frame()


def with_one_offs(y, transform):
    """Return a series as it would be with ONE_OFFS."""
    y = y.copy()
    for date, effect in ONE_OFFS.items():
        rows = slice(date, None if transform in ("inflation", "log-diff", "diff") else date)
        y[rows] = y[rows] + effect if transform in (None, "diff") else y[rows] * (1 + effect / 100)
    return y


@pytest.mark.parametrize("transform", ["inflation", "log-diff", "log", "diff", None])
@pytest.mark.parametrize("gaps", [[], ["2010-07-01", "2022-05-01"]])
def test_one_offs_give_the_forecasts_without_them_plus_the_effect(transform, gaps):
    y = CPI.mask(CPI.index.isin(pd.to_datetime(gaps)))
    plain = fit(y, transform=transform)
    declared = fit(with_one_offs(y, transform), transform=transform, one_offs=ONE_OFFS)
    expected = with_one_offs(plain.forecast(6, target="level"), transform)
    assert_allclose(declared.forecast(6, target="level"), expected, rtol=1e-9)
    assert_allclose(declared.underlying[12:], plain.underlying[12:], rtol=1e-6)
    assert_allclose(declared.resid[12:], plain.resid[12:], atol=1e-7)
    assert_allclose(declared.memory, plain.memory, atol=1e-6)


def test_one_offs_leave_prices_predictors_and_a_long_run_value_alone():
    other = datasets.us_cpi().loc["1995":"2022-07", "core"]
    options = {"prices": {"p": other}, "predictors": {"q": np.log(other)}, "long_run": 2.0}
    plain = fit(**options)
    declared = fit(with_one_offs(CPI, "inflation"), one_offs=ONE_OFFS, **options)
    effect = 1200.0 * np.log(1.012) * (np.arange(6) == 2)
    assert_allclose(declared.forecast(6), plain.forecast(6) + effect, rtol=1e-7)
    assert_allclose(frame(declared)["mean_se"], frame(plain)["mean_se"], rtol=1e-7)


def test_one_offs_on_an_array_are_by_position():
    rates = np.diff(np.log(CPI.to_numpy())) * 1200
    declared = fit(rates, transform=None, one_offs={rates.size + 1: 5.0})
    assert_allclose(
        declared.forecast(3) - fit(rates, transform=None).forecast(3), [0, 5, 0], atol=1e-9
    )


def test_the_forecast_moves_the_documented_share_of_the_way():
    plain, anchored = (fit(seasonal=False, long_run=x) for x in (None, 3.0))
    trust, months = anchored._description().long_run.trust, np.arange(1, 61)
    gap = 100.0 * np.log(1.03) - plain.forecast(60)
    assert 0.1 < trust < 1.0
    assert_allclose(anchored.forecast(60), plain.forecast(60) + trust * months / (months + 5) * gap)
    assert f"{trust:.0%}" in anchored.summary().as_text()


def test_trust_follows_the_documented_rule():
    """Rebuild it from the backtest of the model without a long-run value."""
    rates = 1200.0 * np.log(CPI).diff().dropna()
    plain, value = fit(rates, transform=None, seasonal=False), 4.0
    months = np.arange(1, 13)
    means = plain.backtest(months, 10, rivals=[]).forecasts.pivot(index="origin", columns="horizon")
    year = plain.backtest(12, 10, rivals=[], target="mean").forecasts.set_index("origin")

    def distance(mean, se):
        return 1.0 / (1.0 + ((value - mean) / (2.5 * se)) ** 4)

    moves = ((value - means["forecast"]) * months / (months + 5)).mean(axis=1)[year.index]
    x = distance(year["forecast"], year["se"]) * moves / year["se"]
    left = ((year["actual"] - year["forecast"]) / year["se"] - x).clip(-1.0, 1.0)
    weights = 0.5 ** (np.arange(x.size)[::-1] / 72)
    slope = 1.0 + weights @ (x * left) / (weights @ x**2 + 6.0)
    now = frame(plain, 12, target="mean").iloc[-1]
    anchored = fit(rates, transform=None, seasonal=False, long_run=value)
    expected = slope * distance(now["mean"], now["mean_se"])
    assert anchored._description().long_run.trust == pytest.approx(expected, abs=0.02)


def test_seasons_and_known_regressors_are_not_damped():
    y = datasets.us_cpi().loc["1995":"2022-06", "all_items_unadjusted"]
    anchored, plain = fit(y, long_run=3.0), fit(y)
    moves = anchored.forecast(36) - plain.forecast(36)
    assert moves[12:].diff().abs().max() < 0.05 * plain.forecast(36)[12:].diff().abs().max()
    x = pd.Series(1.0 * (np.arange(CPI.size) % 50 == 7), CPI.index, name="x")
    effects = [
        np.subtract(*(res.forecast(12, np.full(12, future)) for future in (1.0, 0.0)))
        for res in (fit(exog=x, long_run=3.0), fit(exog=x))
    ]
    assert_allclose(*effects)


def test_a_right_value_helps_and_an_absurd_one_costs_little():
    y = datasets.us_cpi().loc["1985":"2024", "all_items"]
    plain, right, absurd = (
        fit(y, long_run=x).backtest(24, 60, rivals=[], target="mean").table["rmse"].item()
        for x in (None, 2.5, 20.0)
    )
    assert right < 0.97 * plain
    assert absurd < 1.05 * plain


def test_dated_values_start_when_they_are_known():
    dated = pd.Series([2.0, 9.0], pd.to_datetime(["2005-03-15", "2022-07-01"]))
    results, plain = fit(long_run=dated), fit()
    assert_allclose(results.fittedvalues[:"2005-03"], plain.fittedvalues[:"2005-03"])
    assert results.fittedvalues["2005-04-01"] != pytest.approx(plain.fittedvalues["2005-04-01"])
    assert_allclose(frame(results), frame(fit(long_run=dated[:1])))
    with pytest.warns(DataWarning, match="none is used"):
        assert_allclose(frame(fit(long_run=dated[1:])), frame(plain))


def test_append_extend_apply_clone_and_saving_are_a_fit(tmp_path):
    dated = pd.Series([2.0, 3.0], pd.to_datetime(["2005-03", "2022-05"]))
    whole = fit(long_run=dated, one_offs=ONE_OFFS)
    earlier = fit(CPI[:-3], long_run=dated[:1], one_offs={"2010-07": 2.5, "2022-09": 7.0})
    new = {"long_run": dated[1:], "one_offs": {"2022-05": -1.0, "2022-09": 1.2}}
    whole.save(tmp_path / "saved.json")
    for other in (
        earlier.append(CPI[-3:], **new),
        earlier.extend(CPI[-3:], **new),
        earlier.append(CPI[-3:]).append([], **new),
        fit().append([], long_run=dated, one_offs=ONE_OFFS),
        earlier.apply(CPI, long_run=dated, one_offs=ONE_OFFS),
        whole.apply(CPI),
        whole.model.clone(CPI).fit(),
        csamodel.load(tmp_path / "saved.json"),
        pickle.loads(pickle.dumps(whole)),
    ):
        assert_allclose(frame(other), frame(whole))
    assert_allclose(frame(whole.apply(CPI, one_offs={})), frame(fit(long_run=dated)))


def test_a_scenario_uses_no_long_run_value_from_after_its_origin():
    dated, given = pd.Series([2.0, 6.0], pd.to_datetime(["2000-01", "2022-09"])), {"2022-12": 304.0}
    assert_allclose(*(frame(fit(long_run=x), 12, given=given) for x in (dated, dated[:1])))


@pytest.mark.parametrize("y", [CPI.to_period(), CPI.resample("ME").last(), CPI.tz_localize("UTC")])
def test_one_offs_follow_their_rows_to_other_labels(y):
    applied = fit(one_offs={"2022-09": 1.2}).apply(y)
    assert_allclose(applied.forecast(4), fit(one_offs={"2022-09": 1.2}).forecast(4))
    assert_allclose(applied.append([], one_offs={"2022-09": 0.0}).forecast(4), fit().forecast(4))


def test_news_has_columns_for_them_only_where_they_are_used():
    plain, anchored, both = fit(), fit(long_run=2.0), fit(long_run=2.0, one_offs={"2022-08": 1.0})
    usual = ["before", "revised_data", "new_data", "predictors", "parameters", "after"]
    assert list(plain.news(plain)) == usual
    assert "one_offs" not in anchored.news(plain)
    news = both.news(plain, 3, target="yoy")
    assert list(news) == [*usual[:4], "long_run", "one_offs", *usual[4:]]
    steps = np.diff([x.forecast(3, target="yoy") for x in (plain, anchored, both)], axis=0)
    assert_allclose(news[["long_run", "one_offs"]].T, steps, atol=1e-10)
    assert_allclose(news["parameters"], 0.0, atol=1e-10)


def test_a_backtest_says_that_it_knows_the_one_offs_and_races_the_series_alone():
    backtest = fit(long_run=2.0, one_offs=ONE_OFFS).backtest(3, rivals=["adaptive"])
    assert "one-offs as known in advance" in " ".join(str(backtest).split())
    alone = fit(one_offs={}).backtest(3, rivals=[])
    assert "one-offs" not in str(alone)
    assert_allclose(backtest.table.loc["Series alone", "rmse"], alone.table["rmse"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"one_offs": {"2022": 1.0}}, "covers several rows"),
        ({"one_offs": {2023: 1.0}}, "covers several rows"),
        ({"one_offs": {"soon": 1.0}}, "cannot be read as a date"),
        ({"one_offs": {"2022-09": np.nan}}, r"one_offs\['2022-09'\]"),
        ({"one_offs": {"2022-09": -100.0}}, "above -100"),
        ({"one_offs": {"2022-09": 1.0, "2022-09-01": 1.0}}, "second effect"),
        ({"one_offs": [1.2]}, "must map dates"),
        ({"long_run": np.inf}, "long_run"),
        ({"long_run": pd.Series([np.inf], CPI.index[:1])}, "long_run"),
        ({"long_run": pd.Series([2.0, 3.0])}, "dates when they became known"),
        ({"long_run": [2.0]}, "a number, or a Series"),
        ({"long_run": {"2000-01": 2.0}, "y": CPI.to_numpy(), "transform": "log"}, "has no dates"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        fit(**options)


def test_a_date_that_is_no_trading_day_is_an_error():
    y = pd.Series(np.random.default_rng(0).normal(size=60), pd.bdate_range("2024-01", periods=60))
    with pytest.raises(ValueError, match="covers no row"):
        fit(y, transform=None, one_offs={"2024-06-01": 1.0})


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"long_run": 0.02}, "looks like a fraction"),
        ({"long_run": 0.02, "y": 1200 * CPI.pct_change()[1:], "transform": None}, "a fraction"),
        ({"long_run": 2.0, "transform": "log-diff"}, "far outside the range"),
        ({"one_offs": {"1980-01": 1.0}}, "before the start"),
        ({"one_offs": {"1995-01": 1.0}}, "before the start"),
        ({"long_run": {"2000-01": 2.0, "2020-01": 0.02}}, "looks like a fraction"),
        ({"long_run": 200.0}, "far outside the range"),
    ],
)
def test_doubtful_input(options, message):
    with pytest.warns(DataWarning, match=message):
        fit(**options)


def test_other_models_refuse_them():
    results = CSAModel(CPI, transform="inflation").filter([0.0, 1.5, 1.5, 1.0])
    with pytest.raises(ValueError, match="long_run is for AdaptiveCSAModel"):
        results.append([300.0], long_run=2.0)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--adaptive --one-off 2022-09=1 --one-off 2022-09=2", "two effects for one date"),
        ("--adaptive --long-run empty.csv", "--long-run empty.csv: the file is empty"),
    ],
)
def test_bad_flags(flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    CPI.to_csv("cpi.csv")
    (tmp_path / "empty.csv").touch()
    assert main(f"cpi.csv --transform inflation {flags}".split()) == 1
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_the_command_and_its_page(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    survey = pd.Series([2.0, 2.2, 2.4], pd.date_range("2020", periods=3, freq="YS"), name="survey")
    for series in CPI, survey:
        series.rename_axis("date").to_csv(f"{series.name}.csv")
    fit(CPI[:-1]).save("last.json")
    flags = "all_items.csv --transform inflation --adaptive --target yoy --one-off 2022-09=1.2"
    outputs = "--backtest --previous last.json --report page.html"
    for text, value in ("2.4", 2.4), (f"survey.csv {outputs}", survey):
        assert main(f"{flags} --forecast out.csv --long-run {text}".split()) == 0
        expected = fit(long_run=value, one_offs={"2022-09": 1.2}).forecast(8, target="yoy")
        assert_allclose(pd.read_csv("out.csv")["mean"], expected)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    for words in "value of 2.4%, from 1 Jan 2022", "+1.2% for Sep 2022", "known in advance":
        assert words in page
