import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import AdaptiveCSAModel, DataWarning, datasets
from csamodel.integrations.statsforecast import AdaptiveCSA

with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # what its own dependencies deprecate
    statsforecast = pytest.importorskip("statsforecast")
    from statsforecast.models import MSTL, Naive

StatsForecast = statsforecast.StatsForecast
NAME = "AdaptiveCSA"
COLUMNS = [NAME, *(f"{NAME}-{x}" for x in ("lo-95", "lo-80", "hi-80", "hi-95"))]
LEVEL, QUANTILES = [95, 80], [0.025, 0.1, 0.9, 0.975]
ROUNDING = {"rtol": 1e-8, "atol": 1e-9}
CPI = datasets.us_cpi().loc["2005-04":"2019-12"]  # not from January, as undated seasons are
PRICES = CPI["all_items"]
RATES = 1200.0 * np.log(CPI).diff().dropna()


def long(series):
    parts = [
        pd.DataFrame({"unique_id": name, "ds": y.index, "y": y.to_numpy()})
        for name, y in series.items()
    ]
    return pd.concat(parts, ignore_index=True)


def own(y, h, exog=None, future=None, halflife=None, **options):
    if isinstance(y, pd.Series) and y.index.freqstr == "MS":  # statsforecast passes no dates
        y, exog = y.to_numpy(), None if exog is None else np.asarray(exog)
        future, options = (
            None if future is None else np.asarray(future),
            {"freq": "MS", "period": 12} | options,
        )
    results = AdaptiveCSAModel(y, exog, **options).fit(halflife)
    forecast = results.get_forecast(h, future, target="level")
    return np.column_stack([forecast.predicted_mean, forecast.quantile(QUANTILES)])


def assert_same_as_own(forecasts, h, dtype=float):
    assert len(forecasts) == h * RATES.shape[1]
    for name, part in forecasts.groupby("unique_id"):
        expected = own(RATES[name], h).astype(dtype)
        assert_allclose(part.sort_values("ds")[COLUMNS], expected, **ROUNDING)


@pytest.mark.parametrize("n_jobs", [1, 2])
def test_forecast_and_predict_give_our_own_numbers(n_jobs):
    sf = StatsForecast([AdaptiveCSA(12)], "MS", n_jobs=n_jobs)
    assert_same_as_own(sf.forecast(df=long(RATES), h=14, level=LEVEL), 14)
    assert_same_as_own(sf.fit(long(RATES)).predict(14, level=LEVEL), 14)
    assert sf.fitted_[0, 0].model_.halflife == 72


@pytest.mark.parametrize(
    ("freq", "season_length", "stated"),
    [
        *[(f, n, None) for f, n in [("QS", 4), ("B", 5), ("D", 7), ("h", 24), ("W", 52)]],
        ("YS", 1, "YS"),
        ("D", 1, "D"),
        ("MS", 4, "MS"),
    ],
)
def test_other_frequencies_match_the_dated_model(freq, season_length, stated):
    y = pd.Series(RATES.iloc[:, 1].to_numpy(), pd.date_range("1903-05-07", None, len(RATES), freq))
    sf = StatsForecast([AdaptiveCSA(season_length, freq=stated)], freq)
    options = {"seasonal": False} if season_length == 1 else {}
    if freq == "MS":
        options["period"] = season_length
    forecasts = sf.forecast(df=long({"y": y}), h=9, level=LEVEL)
    assert_allclose(forecasts[COLUMNS], own(y, 9, **options), **ROUNDING)


@pytest.mark.parametrize("transform", [None, "log", "diff", "log-diff", "inflation"])
def test_forecasts_and_fitted_values_are_of_y(transform):
    y = PRICES.copy()
    y.iloc[[0, 60, -1]] = np.nan
    sf = StatsForecast([AdaptiveCSA(12, transform=transform, halflife=40)], "MS")
    forecasts = sf.forecast(df=long({"y": y}), h=5, level=LEVEL, fitted=True)
    assert_allclose(forecasts[COLUMNS], own(y, 5, transform=transform, halflife=40), **ROUNDING)

    fitted = sf.forecast_fitted_values()[COLUMNS].to_numpy()
    assert np.isnan(fitted[:2]).all()
    for row in (30, 100):  # each is the median of what was forecast a row earlier
        results = AdaptiveCSAModel(
            y.to_numpy()[:row], transform=transform, freq="MS", period=12
        ).fit(40)
        modelled = results.forecast(1)[0]
        expected = {
            None: lambda x, _: x,
            "log": lambda x, _: np.exp(x),
            "diff": lambda x, last: last + x,
            "log-diff": lambda x, last: last * np.exp(x),
            "inflation": lambda x, last: last * np.exp(x / 1200.0),
        }[transform](modelled, y.iloc[row - 1])
        assert_allclose(fitted[row, 0], expected, **ROUNDING)
        assert (np.diff(fitted[row, [1, 2, 0, 3, 4]]) > 0.0).all()
    in_sample = AdaptiveCSA(12, transform=transform, halflife=40).fit(y).predict_in_sample(LEVEL)
    assert_allclose(np.column_stack(list(in_sample.values())), fitted, **ROUNDING)


@pytest.mark.parametrize("transform", [None, "log", "diff", "log-diff", "inflation"])
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.filterwarnings("ignore:The series looks like a rate")
def test_wild_series_get_our_own_numbers(transform, seed):
    rng, dates = np.random.default_rng(seed), pd.date_range("1990-01", periods=153, freq="MS")
    # Skewed errors, for which the model corrects the mean of a level, and high inflation.
    changes = np.log(rng.chisquare(1, 150)) + rng.choice([1.3, 1.6])
    y = pd.Series(np.exp(changes.cumsum() if transform in ("log-diff", "inflation") else changes))
    y[rng.integers(1, 140, 3)] = np.nan
    x = rng.normal(size=(153, 1))
    past, future = (x[:150], x[150:]) if seed % 2 else (None, None)
    found = AdaptiveCSA(12, transform=transform).forecast(y, 3, past, future, LEVEL)
    expected = own(y.set_axis(dates[:150]), 3, past, future, transform=transform)
    assert_allclose(np.column_stack(list(found.values())), expected, equal_nan=False, **ROUNDING)


@pytest.mark.parametrize("season_length", [1, 24])
def test_inflation_needs_no_known_year(season_length):
    rate, change = (AdaptiveCSA(season_length, transform=x) for x in ("inflation", "log-diff"))
    assert_allclose(rate.forecast(PRICES, 2)["mean"], change.forecast(PRICES, 2)["mean"])


@pytest.mark.parametrize("refit", [True, False, 2])
def test_cross_validation_with_regressors(refit):
    y, x = RATES.iloc[:, 0], RATES.iloc[:, [2]]
    frame = long({"y": y}).assign(x=x.to_numpy())
    sf = StatsForecast([AdaptiveCSA(12)], "MS")
    table = sf.cross_validation(df=frame, h=4, n_windows=3, level=LEVEL, refit=refit, fitted=True)
    assert table["cutoff"].nunique() == 3
    for cutoff, part in table.groupby("cutoff"):
        expected = own(y[:cutoff], 4, x[:cutoff], x.loc[part["ds"]].to_numpy())
        assert_allclose(part[COLUMNS], expected, **ROUNDING)
    assert sf.cross_validation_fitted_values()[NAME].notna().mean() > 0.9


def test_regressors_and_alias():
    y, x = RATES.iloc[:, 0], RATES.iloc[:, [2]]
    frame = long({"y": y}).assign(x=x.to_numpy())
    past, future = frame[:-3], frame[-3:].drop(columns="y")
    expected = own(y[:-3], 3, x[:-3], x[-3:])[:, 0]
    sf = StatsForecast([AdaptiveCSA(12, alias="ours"), Naive()], "MS")
    assert_allclose(sf.forecast(df=past, h=3, X_df=future)["ours"], expected, **ROUNDING)
    assert_allclose(sf.fit(past).predict(3, future)["ours"], expected, **ROUNDING)
    with pytest.raises(ValueError, match="X_df"):
        sf.predict(3)


def with_bad_series():
    y = RATES.iloc[:, 0]
    return long({"a short": y[-6:], "good": y, "z constant": 0.0 * y + 3.0})


CALLS = {
    "forecast": lambda sf, df: sf.forecast(df=df, h=2, level=LEVEL, fitted=True),
    "predict": lambda sf, df: sf.fit(df).predict(2, level=LEVEL),
    "refit": lambda sf, df: sf.cross_validation(df=df, h=2, level=LEVEL),
    "no refit": lambda sf, df: sf.cross_validation(df=df, h=2, level=LEVEL, refit=False),
}


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_bad_series_gets_nan_and_a_warning_and_spares_the_others(call):
    sf, frame = StatsForecast([AdaptiveCSA(12)], "MS"), with_bad_series()
    with pytest.warns(DataWarning) as caught:
        table = call(sf, frame).set_index("unique_id")[COLUMNS]
    said = " ".join(str(x.message) for x in caught)
    assert "needs at least 8" in said and "is constant" in said
    assert table.drop("good").isna().all(axis=None)
    alone = call(sf, frame[frame["unique_id"] == "good"])[COLUMNS]
    assert_allclose(table.loc["good"], alone, equal_nan=False)


@pytest.mark.parametrize("call", CALLS.values(), ids=CALLS)
def test_a_fallback_model_takes_the_bad_series(call):
    sf = StatsForecast([AdaptiveCSA(12, errors="raise")], "MS", fallback_model=Naive())
    table = call(sf, with_bad_series()).set_index("unique_id")[NAME]
    naive = call(StatsForecast([Naive()], "MS"), with_bad_series()).set_index("unique_id")["Naive"]
    assert_allclose(table.drop("good"), naive.drop("good"), equal_nan=False)
    assert (table["good"] - naive["good"]).abs().min() > 0.0


@pytest.mark.parametrize(
    "options",
    [{"season_length": 0}, {"freq": "often"}, {"transform": "ln"}, {"halflife": 0}, {"errors": 1}],
)
def test_a_wrong_argument_fails_at_once(options):
    with pytest.raises(ValueError, match=next(iter(options))):
        AdaptiveCSA(**options)


def test_a_wrong_call_is_not_taken_for_a_bad_series():
    model, y = AdaptiveCSA(), PRICES.to_numpy()
    with pytest.raises(ValueError, match="call fit first"):
        model.predict(1)
    with pytest.raises(ValueError, match="its future has 0"):
        model.forecast(y, 1, X=y**2)
    with pytest.raises(ValueError, match="level"):
        model.forecast(y, 1, level=[100])


def test_conformal_intervals_are_not_ignored_in_silence():
    sf, conformal = StatsForecast([AdaptiveCSA(12)], "MS"), statsforecast.utils.ConformalIntervals()
    with pytest.warns(DataWarning, match="its own intervals"):
        sf.forecast(df=long({"y": PRICES}), h=1, level=[80], prediction_intervals=conformal)


def test_in_mstl_conformal_intervals_give_way_to_our_own():
    frame, conformal = long(RATES), statsforecast.utils.ConformalIntervals(h=2)
    expected = StatsForecast([MSTL(12, AdaptiveCSA())], "MS").forecast(df=frame, h=2, level=LEVEL)
    with pytest.warns(DataWarning, match="its own intervals"):
        model = MSTL(12, AdaptiveCSA(), prediction_intervals=conformal)
    sf = StatsForecast([model], "MS", fallback_model=Naive())
    pd.testing.assert_frame_equal(sf.forecast(df=frame, h=2, level=LEVEL), expected)
    pd.testing.assert_frame_equal(sf.fit(frame).predict(2, level=LEVEL), expected)


def test_in_mstl_a_bad_series_spares_the_others():
    sf = StatsForecast([MSTL(12, AdaptiveCSA(transform="log"))], "MS")
    with pytest.warns(DataWarning, match="needs positive values"):
        table = sf.cross_validation(df=long({"bad": -PRICES, "good": PRICES}), h=2, refit=False)
    assert table["MSTL"].isna().tolist() == [True, True, False, False]


def test_hasattr_tells_whether_a_model_is_fitted():
    assert not hasattr(AdaptiveCSA(), "model_")
    with pytest.warns(DataWarning, match="is constant"):
        assert AdaptiveCSA().fit(np.ones(20)).model_ is None


@pytest.mark.filterwarnings("ignore")  # Dask's and Fugue's own
def test_on_a_local_dask_cluster():
    pytest.importorskip("fugue_dask")
    dd, distributed = pytest.importorskip("dask.dataframe"), pytest.importorskip("distributed")
    frame = pd.concat([long(RATES), long({"short": RATES.iloc[-6:, 0]})], ignore_index=True)
    sf = StatsForecast([AdaptiveCSA(12)], "MS")
    local = sf.cross_validation(df=frame, h=3, level=LEVEL)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with distributed.LocalCluster(n_workers=2, **options) as cluster, distributed.Client(cluster):
        spread = dd.from_pandas(frame, npartitions=2)
        forecasts = sf.forecast(df=spread, h=3, level=LEVEL).compute()
        table = sf.cross_validation(df=spread, h=3, level=LEVEL).compute()
    is_short = forecasts["unique_id"] == "short"
    assert is_short.sum() == 3 and forecasts.loc[is_short, COLUMNS].isna().all(axis=None)
    # The distributed engines return single precision, for every model.
    assert_same_as_own(forecasts[~is_short].astype(dict.fromkeys(COLUMNS, float)), 3, np.float32)
    table = table.sort_values(["unique_id", "ds"])[COLUMNS].astype(float)
    assert_allclose(table, local[COLUMNS].astype(np.float32), **ROUNDING)


def test_importing_csamodel_does_not_import_statsforecast():
    code = "import sys, csamodel; sys.exit('statsforecast' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)
