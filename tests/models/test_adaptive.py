"""AdaptiveCSAModel as its users meet it."""

import copy
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import csamodel
from csamodel import AdaptiveCSAModel, CSAModel, CSAProcess, datasets
from csamodel.forecasting.targets import TARGETS

ROWS = 90


def monthly(values):
    return pd.Series(values, pd.period_range("2000-01", periods=len(values), freq="M"))


@pytest.fixture(scope="module")
def exog():
    return monthly(np.random.default_rng(4).normal(size=ROWS + 14)).rename("oil").to_frame()


@pytest.fixture(scope="module")
def prices(exog):
    noise = CSAProcess(0.2, 0.9).generate_sample(ROWS, rng=5)
    inflation = noise + 3 * np.sin(np.arange(ROWS) * np.pi / 6) + 2 * exog["oil"][:ROWS]
    prices = 100 * np.exp(inflation.cumsum() / 1200)
    prices.iloc[[62, 63]] = np.nan
    return prices


@pytest.fixture(scope="module")
def res(prices, exog):
    return AdaptiveCSAModel(prices, exog[:ROWS], transform="inflation").fit()


def by_date(results):
    columns = results.fittedvalues, results.conditional_volatility, results.seasonal
    return np.column_stack((*columns, results.memory))


def test_later_data_change_nothing_earlier(res, prices, exog):
    later = np.arange(ROWS) >= 70
    changed = prices * np.where(later, np.linspace(1, 9, ROWS), 1)
    changed.iloc[80] = np.nan
    other = AdaptiveCSAModel(changed, exog[:ROWS].add(1e4 * later, axis=0), transform="inflation")
    shorter = AdaptiveCSAModel(prices[:70], exog[:70], transform="inflation")
    for model in other, shorter:
        np.testing.assert_array_equal(by_date(model.fit())[:69], by_date(res)[:69])
    assert not np.allclose(by_date(other.fit())[70:], by_date(res)[70:], equal_nan=True)


@pytest.mark.parametrize("unit", [1e-100, -3.0, 1e100])
def test_units_do_not_matter(res, exog, unit):
    y, x = res.fittedvalues + res.resid, exog[1:]
    plain = AdaptiveCSAModel(y, x[: len(y)]).fit().get_forecast(3, x[len(y) :])
    x = (x + 1000) * 1e-9
    scaled = AdaptiveCSAModel(unit * (y + 50), x[: len(y)]).fit().get_forecast(3, x[len(y) :])
    np.testing.assert_allclose(scaled.predicted_mean / unit - 50, plain.predicted_mean, atol=1e-7)
    np.testing.assert_allclose(scaled.se_mean / abs(unit), plain.se_mean, rtol=1e-7)


@pytest.mark.slow
@pytest.mark.parametrize("transform", [None, "log", "diff", "inflation"])
@pytest.mark.parametrize("target", TARGETS)
def test_the_backtest_is_a_fit_at_each_origin(prices, exog, transform, target):
    def fit(rows):
        return AdaptiveCSAModel(prices[:rows], exog[:rows], transform=transform).fit()

    horizons = np.array([1, 10, 14])
    table = fit(ROWS).backtest(list(horizons), start=40, target=target, rivals=[]).forecasts
    # A ratio is simulated in a fit, and linearised here.
    is_ratio = (transform, target) in {("diff", "yoy"), ("diff", "growth"), (None, "growth")}
    for rows in 50, 66:  # the second has missing levels in its last year
        own = table[table["origin"] == prices.index[rows - 1]]
        forecast = fit(rows).get_forecast(14, exog[rows:], target=target)
        mean, se = (x.to_numpy()[horizons - 1] for x in (forecast.predicted_mean, forecast.se_mean))
        np.testing.assert_allclose(
            (own["forecast"] - mean) / se, 0, atol=0.02 if is_ratio else 1e-8
        )
        np.testing.assert_allclose(own["se"], se, rtol=0.03 if is_ratio else 1e-8)


def test_a_rolling_window_forgets(res, prices, exog):
    table = res.backtest(1, start=ROWS - 3, window=20, rivals=[]).forecasts
    recent = AdaptiveCSAModel(prices[-22:-1], exog[: ROWS - 1][-21:], transform="inflation")
    assert table["forecast"].iloc[-1] == pytest.approx(recent.fit().forecast(1, exog).iloc[0])


def test_it_is_a_rival_of_other_models(res, prices, exog):
    other = CSAModel(prices, exog[:ROWS], transform="inflation", seasonal=True).fit(method="reml")
    own = res.backtest(2, start=80, rivals=[]).forecasts["forecast"]
    for rival in "adaptive", res:
        table = other.backtest(2, start=80, refit_every=10, rivals=[rival]).forecasts
        np.testing.assert_allclose(table.query("model == 'Adaptive CSA'")["forecast"], own)


def test_seasons_are_learnt_only_where_there_are_some():
    noise = monthly(np.random.default_rng(6).normal(size=360))
    pattern = 3 * np.cos(np.arange(360) * np.pi / 6 + np.linspace(0, 2, 360))  # it drifts
    seasonal, plain = AdaptiveCSAModel(noise + pattern).fit(), AdaptiveCSAModel(noise).fit()
    assert seasonal.resid[120:].var() < 1.5 * noise.var()
    assert plain.resid[120:].var() < 1.05 * noise.var()
    assert not AdaptiveCSAModel(noise + pattern, seasonal=False).fit().seasonal.any()
    expected = AdaptiveCSAModel(noise[:16], seasonal=True).fit().seasonal  # even in noise
    assert expected[12:].abs().sum() > 2 * plain.seasonal[12:16].abs().sum()


@pytest.mark.uncompiled
def test_a_smooth_season_is_learnt_in_a_random_walk():
    steps = np.random.default_rng(13).normal(size=480)
    y = monthly(steps.cumsum() + 10 * np.sin(np.arange(480) * np.pi / 6))
    assert AdaptiveCSAModel(y).fit().resid[240:].var() < 1.3 * steps[240:].var()


def test_weekdays_survive_holidays():
    rng = np.random.default_rng(7)
    days = pd.bdate_range("2020-01-01", periods=500)[rng.random(500) > 0.03]
    y = pd.Series(0.3 * rng.normal(size=len(days)) + (days.day_of_week == 4), days)
    forecast = AdaptiveCSAModel(y).fit().forecast(10)
    np.testing.assert_allclose(forecast, forecast.index.day_of_week == 4, atol=0.25)


def test_intervals_follow_the_variance_and_cover():
    rng = np.random.default_rng(8)
    y = rng.standard_t(7, 1500) * np.repeat([1.0, 100.0, 0.5], 500)
    lower, upper = AdaptiveCSAModel(y).fit().get_prediction().conf_int(0.1).T
    inside = ((lower < y) & (y < upper)).reshape(3, -1)
    np.testing.assert_allclose(inside[:, 100:].mean(axis=1), 0.9, atol=0.04)


def test_one_wild_value_does_little_lasting_harm():
    y = CSAProcess(0.1, 0.6).generate_sample(200, rng=9)
    clean = AdaptiveCSAModel(y, period=12).fit().get_forecast(1)
    y[150] += 1000
    spoilt = AdaptiveCSAModel(y, period=12).fit().get_forecast(1)
    assert abs(spoilt.predicted_mean[0] - clean.predicted_mean[0]) < clean.se_mean[0]
    assert spoilt.se_mean[0] < 3 * clean.se_mean[0]


def test_intervals_are_ready_for_the_end_of_a_peg():
    y = np.random.default_rng(14).normal(size=260)
    y[60:240] = 0.0
    res = AdaptiveCSAModel(y).fit()
    assert abs(res.fittedvalues[239]) < 0.05
    assert (res.conditional_volatility[240:] > 0.2).all()


def test_rounding_error_is_not_variation():
    inflation = np.append(np.full(30, 2.0), np.random.default_rng(15).normal(size=30))
    prices = monthly(100 * np.exp(np.append(0.0, inflation).cumsum() / 1200))
    exact = AdaptiveCSAModel(inflation, dates=prices.index[1:]).fit().conditional_volatility
    rounded = AdaptiveCSAModel(prices, transform="inflation").fit().conditional_volatility
    np.testing.assert_allclose(rounded, exact, rtol=1e-6)
    with pytest.raises(ValueError, match="constant"):
        AdaptiveCSAModel(prices[:30], transform="inflation").fit()


@pytest.mark.parametrize("early", [1e-7, 1e-11, 1e-15])
def test_a_regressor_may_leap_from_a_flat_start(early):
    noise, x, other = np.random.default_rng(16).normal(size=(3, 200))
    x[:30] *= early
    exog = pd.DataFrame({"leaps": x, "other": other})
    res = AdaptiveCSAModel(noise + 2 * x - other, exog).fit()
    for name, truth in ("leaps", 2), ("other", -1):
        coefficient, se = map(float, str(res.summary()).split(f"\n{name}")[1].split()[:2])
        assert abs(coefficient - truth) < 3 * se < 0.4
    assert res.resid[31:].std() < 1.2 * noise[31:].std()


def test_no_forecast_needs_a_coefficient_that_is_still_unknown():
    dummy = 1.0 * (np.arange(60) >= 50)
    y = np.random.default_rng(17).normal(size=60) + 20 * dummy
    res = AdaptiveCSAModel(y, dummy).fit()
    table = res.backtest((1, 3), start=40, rivals=[]).forecasts
    spans_the_start = (table["origin"] < 50) & (table["origin"] + table["horizon"] >= 50)
    np.testing.assert_array_equal(table["forecast"].isna(), spans_the_start)
    np.testing.assert_array_equal(np.isnan(res.predict(48, 51, dynamic=True)), dummy[48:52])


def test_a_trend_is_pointed_out():
    steps = np.random.default_rng(18).normal(size=200)
    assert "too low" in str(AdaptiveCSAModel((steps + 1).cumsum()).fit().summary())
    assert (
        "too high"
        in AdaptiveCSAModel((steps - 1).cumsum()).fit()._description().cautions[0].finding
    )
    assert "trend" not in str(AdaptiveCSAModel(steps.cumsum()).fit().summary())


def test_an_extension_has_the_new_rows_alone(res, prices, exog):
    earlier = AdaptiveCSAModel(prices[:-3], exog[: ROWS - 3], transform="inflation").fit()
    extension = earlier.extend(prices[-3:], exog[ROWS - 3 : ROWS])
    np.testing.assert_array_equal(by_date(extension), by_date(res)[-3:])


def test_memory_follows_a_change():
    rng = np.random.default_rng(10)
    strong, short = (CSAProcess(*x).generate_sample(1000, rng=rng) for x in [(0.1, 0.36), (1, 3)])
    memory = AdaptiveCSAModel(np.append(short, strong)).fit(150).memory
    before, after = memory[600:1000].mean(), memory[1600:].mean()
    assert list(memory) == ["d", "lower", "upper", "prob_long_memory"]
    assert before["d"] < 0 and before["prob_long_memory"] < 0.5
    assert after["lower"] < 0.82 < after["upper"] and after["prob_long_memory"] > 0.95
    assert memory.iloc[0].to_numpy() == pytest.approx([0.0, -0.9, 0.9, 0.5], abs=1e-9)


def test_append_save_and_copy_change_no_number(prices, exog, tmp_path):
    def fit(rows):
        model = AdaptiveCSAModel(prices[:rows], exog[:rows], transform="inflation", period=6)
        return model.fit(math.inf)

    whole = fit(ROWS)
    whole.save(tmp_path / "saved.json")
    expected = whole.get_forecast(3, exog, target="yoy").summary_frame()
    for other in (
        fit(63).append(prices[63:], exog[63:ROWS]),  # cut inside the missing levels
        fit(30).apply(prices, exog[:ROWS]),
        csamodel.load(tmp_path / "saved.json"),
        pickle.loads(pickle.dumps(whole)),
        copy.deepcopy(whole),
    ):
        frame = other.get_forecast(3, exog, target="yoy").summary_frame()
        pd.testing.assert_frame_equal(frame, expected, check_exact=True)


def test_predictions_in_the_sample(res, prices, exog):
    earlier = AdaptiveCSAModel(prices[:50], exog[:50], transform="inflation").fit()
    np.testing.assert_allclose(res.predict(49, 54, dynamic=True), earlier.forecast(6, exog))
    np.testing.assert_allclose(res.fittedvalues.iloc[49], earlier.forecast(1, exog))
    assert np.isfinite(res.get_prediction(5).conf_int()).all(axis=None)
    assert np.isfinite(res.simulate(20, rng=0)).all()


@pytest.mark.parametrize(("freq", "halflife"), [("Y", 24), ("Q", 24), ("M", 72), ("W", 312)])
def test_the_halflife_follows_the_frequency(freq, halflife):
    y = np.random.default_rng(11).normal(size=12)
    res = AdaptiveCSAModel(y, dates=pd.period_range("2000", periods=12, freq=freq)).fit()
    assert res.halflife == halflife
    assert np.isfinite(res.get_forecast(60, target="yoy" if freq != "W" else "sum").se_mean).all()


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda y: AdaptiveCSAModel(y[:5]).fit(), "at least"),
        (lambda y: AdaptiveCSAModel(y).fit(0), "halflife"),
        (lambda y: AdaptiveCSAModel(y, seasonal=True), "period"),
        (lambda y: AdaptiveCSAModel(y, seasonal=False, period=4), "seasonal=False"),
        (lambda y: AdaptiveCSAModel(y, np.ones(30)).fit(), "constant"),
        (lambda y: AdaptiveCSAModel(y, np.outer(y**2, [1, 2])).fit(), "collinear"),
        (lambda y: AdaptiveCSAModel(np.append(0 * y, 1)).fit(), "constant"),
        (lambda y: AdaptiveCSAModel(y).fit().simulate(3, anchor=1), "no scale"),
        (lambda y: AdaptiveCSAModel(np.append([0, 1e-170], y)).fit().forecast(), "overflows"),
    ],
)
def test_bad_input_is_named(build, message):
    with pytest.raises(ValueError, match=message):
        build(np.random.default_rng(12).normal(size=30))


@pytest.mark.slow
def test_summary_plot_and_report_say_what_it_is(res, exog, tmp_path):
    text = str(res.summary())
    coefficient, se = map(float, text.split("\noil")[1].split()[:2])
    assert abs(coefficient - 2) < 3 * se < 1
    assert "average of models" in text
    with pytest.raises(AttributeError, match="no likelihood"):
        _ = res.aic
    figure = res.plot_memory()
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), res.memory["d"])
    pyplot.close(figure)
    figure = res.plot_diagnostics()
    np.testing.assert_array_equal(figure.axes[0].lines[0].get_ydata(), res.std_resid)
    assert res.std_resid[20:].std() == pytest.approx(1.0, abs=0.25)
    pyplot.close(figure)
    backtest = res.backtest(1, start=60, rivals=["har"])
    res.report(tmp_path / "page.html", exog=exog, target="yoy", backtest=backtest)
    assert "average of models" in (tmp_path / "page.html").read_text(encoding="utf-8")


def test_it_beats_the_trailing_mean_on_unadjusted_cpi():
    res = AdaptiveCSAModel(datasets.us_cpi()["all_items_unadjusted"], transform="inflation").fit()
    inflation = res.fittedvalues + res.resid
    naive = inflation - inflation.rolling(12).mean().shift()
    assert (res.resid["1985":] ** 2).mean() < 0.65 * (naive["1985":] ** 2).mean()


@pytest.mark.slow
@pytest.mark.parametrize(("month", "variance"), [(1, 2.5), (7, 2.5), (1, 1.0)])
def test_intervals_hold_in_the_month_when_prices_are_reset(month, variance):
    months, inside = pd.period_range("1960", periods=720, freq="M"), []
    is_reset = months.month == month
    for seed in range(30):
        noise = np.random.default_rng(seed).standard_normal(720) * np.where(
            is_reset, variance**0.5, 1
        )
        results = AdaptiveCSAModel(pd.Series(noise, months)).fit()
        limits = results.get_prediction(240).conf_int(0.1)
        inside.append(pd.Series(noise, months)[240:].between(limits["lower"], limits["upper"]))
    inside = np.array(inside)
    # One variance for all months would hold 73% at a ratio of 2.5. July has no prior to help it.
    assert (0.85 if month == 1 else 0.78) < inside[:, is_reset[240:]].mean() < 0.94
    assert 0.88 < inside.mean() < 0.92
