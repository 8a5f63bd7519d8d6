import importlib
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

pytest.importorskip("sktime")

from sktime.forecasting.base import ForecastingHorizon
from sktime.forecasting.model_evaluation import evaluate
from sktime.split import ExpandingWindowSplitter
from sktime.utils.estimator_checks import check_estimator

from csamodel import AdaptiveCSAModel, ARFIMAModel, ARModel, CSAModel, DataWarning, datasets
from csamodel.integrations.sktime import CSAForecaster

pytestmark = pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning")

CPI = datasets.us_cpi()["all_items"].iloc[300:450]
RATE = 1200 * np.log(CPI).diff().bfill()
X = pd.DataFrame(np.random.default_rng(0).normal(size=(150, 2)), CPI.index, ["z", "x"])
N = 120
FH = np.array([1, 2, 7])

each_model = pytest.mark.parametrize(
    ("model", "options", "fit_options"),
    [
        (AdaptiveCSAModel, {}, {}),
        (AdaptiveCSAModel, {"transform": "log"}, {"halflife": 30}),
        (AdaptiveCSAModel, {"transform": "inflation"}, {}),
        (CSAModel, {"seasonal": True}, {"method": "reml"}),
        (ARFIMAModel, {"transform": "diff"}, {}),
        (ARModel, {"order": (1, 1, 0), "trend": "n"}, {}),
    ],
)


def same(ours, theirs):
    assert_allclose(np.squeeze(np.asarray(ours)), np.squeeze(np.asarray(theirs)), rtol=1e-10)


def series_for(options):
    return CPI if "transform" in options else RATE


@pytest.mark.filterwarnings("ignore")  # its series are noise and straight lines
def test_passes_the_checks_of_sktime():
    outcomes = check_estimator(CSAForecaster, verbose=False)
    assert outcomes
    assert {name: said for name, said in outcomes.items() if said != "PASSED"} == {}


def test_the_default_is_the_adaptive_average():
    forecast = CSAForecaster().fit(RATE).predict([1, 2, 3])
    expected = AdaptiveCSAModel(RATE).fit().forecast(3)
    same(forecast, expected)
    assert forecast.index.equals(expected.index)
    assert forecast.name == RATE.name


@each_model
def test_forecasts_are_the_models_own(model, options, fit_options):
    y = series_for(options).iloc[:N].copy()
    y.iloc[[40, 41, N - 1]] = np.nan
    forecaster = CSAForecaster(model, options, fit_options).fit(y, X[:N], fh=FH)
    results = model(y, X[:N], **options).fit(**fit_options)
    own, rows = results.get_forecast(7, X[N : N + 7], target="level"), FH - 1
    future = X[N:][["x", "z"]]
    same(forecaster.predict(X=future), own.predicted_mean.iloc[rows])
    same(forecaster.predict_var(X=future), own.var_pred_mean.iloc[rows])
    same(forecaster.predict_var(X=future, cov=True), own.cov().iloc[rows, rows])
    same(forecaster.predict_interval(X=future, coverage=0.8), own.conf_int(0.2).iloc[rows])
    quantiles = forecaster.predict_quantiles(X=future, alpha=[0.1, 0.5])
    same(quantiles, own.quantile([0.1, 0.5]).iloc[rows])
    if options.get("transform") in (None, "log"):
        same(forecaster.predict(X=future.iloc[rows]), own.predicted_mean.iloc[rows])
        same(forecaster.predict_var(X=future.iloc[rows]), own.var_pred_mean.iloc[rows])
    else:
        with pytest.raises(ValueError, match="every step up to the last"):
            forecaster.predict(X=future.iloc[rows])


@each_model
def test_predictions_in_the_sample_are_one_step_ahead(model, options, fit_options):
    y = series_for(options).iloc[:N]
    forecaster = CSAForecaster(model, options, fit_options).fit(y, X[:N])
    own = forecaster.results_.get_prediction().quantile(0.9).iloc[[-6, -1]].to_numpy()
    before = y.iloc[[-7, -2]].to_numpy()
    expected = before + own if options.get("transform") == "diff" else own
    if model is AdaptiveCSAModel and options:
        # Its forecast is a mixture, which get_prediction only approximates by one Student's t.
        fits = {n: model(y[:n], X[:n], **options).fit(**fit_options) for n in (N - 6, N - 1)}
        made = [fit.get_forecast(1, X[n : n + 1], target="level") for n, fit in fits.items()]
        expected = [forecast.quantile(0.9) for forecast in made]
    found = forecaster.predict_quantiles([-N, -5, 0, 1], X[N:], alpha=0.9).iloc[:, 0]
    assert np.isnan(found.iloc[0])
    same(found.iloc[1:3], expected)
    assert np.isfinite(found.iloc[3])


@each_model
@pytest.mark.parametrize("refit", [False, True])
def test_update_takes_new_and_revised_rows(model, options, fit_options, refit):
    y = series_for(options).iloc[:140].copy()
    forecaster = CSAForecaster(model, options, fit_options).fit(y[:N], X[:N])
    results = forecaster.results_
    y.iloc[N - 2] *= 1.01
    forecaster.update(y[N - 5 :], X[N - 5 : 140], update_params=refit)
    if refit:
        results = model(y, X[:140], **options).fit(**fit_options)
    else:
        results = results.apply(y, X[:140])
    same(forecaster.predict([1, 2], X[140:]), results.forecast(2, X[140:142], target="level"))


@pytest.mark.filterwarnings("ignore:Converting to PeriodArray")  # sktime, on any time zone
@pytest.mark.parametrize("index", ["periods", "dates", "numbers", "years"])
def test_rows_that_an_update_skips_are_missing(index):
    labels = {
        "periods": pd.period_range("2000-01", periods=150, freq="M"),
        "dates": pd.date_range("2000-01-01", periods=150, freq="D", tz="Europe/Oslo"),
        "numbers": pd.RangeIndex(5, 155),
        "years": pd.Index(np.arange(1870, 2020)),
    }[index]
    y = RATE.set_axis(labels)
    forecaster = CSAForecaster().fit(y.iloc[:N]).update(y.iloc[N + 2 : 140])
    y.iloc[N : N + 2] = np.nan
    own = AdaptiveCSAModel(y.iloc[:140]).fit()
    found = forecaster.predict(ForecastingHorizon(labels[138:142], is_relative=False))
    same(found, [*own.fittedvalues.iloc[-2:], *own.forecast(2)])
    assert found.index.equals(labels[138:142])


@pytest.mark.filterwarnings("ignore:empty y passed")  # the first window, which is the point
def test_update_predict_never_sees_past_its_cutoff():
    forecaster = CSAForecaster().fit(RATE)
    cv = ExpandingWindowSplitter(fh=1, initial_window=0)
    found = forecaster.update_predict(RATE[-4:], cv, update_params=False)
    same(found, forecaster.results_.fittedvalues[found.index])


def test_evaluate_rolls_the_origin():
    cv = ExpandingWindowSplitter(fh=1, initial_window=147)
    table = evaluate(CSAForecaster(), cv, RATE, X, strategy="update", return_data=True)
    same(pd.concat(table["y_pred"].tolist()), AdaptiveCSAModel(RATE, X).fit().fittedvalues[-3:])


def test_predictors_outlast_an_update():
    options = {"predictors": X}
    forecaster = CSAForecaster(model_kwargs=options).fit(RATE[:N])
    forecaster.update(RATE[N:140], update_params=False)
    same(forecaster.predict([1, 2]), AdaptiveCSAModel(RATE[:140], **options).fit().forecast(2))


def test_prices_are_used_up_to_their_lead():
    options = {"transform": "inflation", "prices": {"fuel": CPI * np.exp(0.05 * X["x"])}, "lead": 1}
    forecaster = CSAForecaster(model_kwargs=options).fit(CPI[:N]).update(CPI[N:140])
    own = AdaptiveCSAModel(CPI[:140], **options).fit()
    same(forecaster.predict([1, 2]), own.forecast(2, target="level"))
    assert np.isfinite(forecaster.predict([-20, 0])).all()


def test_a_long_run_value_and_one_offs_outlast_an_update():
    one_offs = dict.fromkeys(CPI.index[[135, 141]], 1.0)
    options = {"transform": "inflation", "long_run": 2.0, "one_offs": one_offs}
    forecaster = CSAForecaster(model_kwargs=options).fit(CPI[:N])
    forecaster.update(CPI[N:140], update_params=False)
    own = AdaptiveCSAModel(CPI[:140], **options).fit()
    same(forecaster.predict([1, 2, 3]), own.forecast(3, target="level"))


def test_fitted_params():
    held = CSAForecaster(CSAModel, fit_kwargs={"constraints": {"a": 0.5}}).fit(RATE)
    found, own = held.get_fitted_params(), CSAModel(RATE).fit_constrained({"a": 0.5})
    same([found[name] for name in own.params.index], own.params)
    same(found["d"], own.d)
    assert set(CSAForecaster().fit(RATE).get_fitted_params()) == {"d", "halflife", "results"}
    assert "ar.L1" in CSAForecaster(ARModel, {"order": (1, 0)}).fit(RATE).get_fitted_params()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "csa"}, "one of the classes"),
        ({"model_kwargs": {"missing": "drop"}}, "count every period"),
        ({"model_kwargs": {"dates": CPI.index}}, "index of y"),
    ],
)
def test_settings_that_do_not_apply_are_refused(settings, message):
    with pytest.raises(ValueError, match=message):
        CSAForecaster(**settings).fit(RATE)


def test_errors_name_what_is_missing():
    forecaster = CSAForecaster().fit(RATE[:N], X[:N])
    with pytest.raises(ValueError, match="X is needed at each step"):
        forecaster.predict(1)
    with pytest.raises(ValueError, match=r"lacks the columns \['z'\]"):
        forecaster.predict(1, X[["x"]])
    with pytest.raises(ValueError, match="share one origin"):
        forecaster.predict_var([0, 1], X, cov=True)
    with pytest.raises(ValueError, match="steps of 1"):
        CSAForecaster().fit(RATE.set_axis(86_400 * np.arange(150)))


def test_without_sktime_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "sktime.forecasting.base", None)
    monkeypatch.delitem(sys.modules, "csamodel.integrations.sktime")
    with pytest.raises(ImportError, match=r'pip install "\.\[sktime\]"'):
        importlib.import_module("csamodel.integrations.sktime")


def test_dates_without_a_frequency_are_refused_with_the_remedy():
    y = datasets.sp500_log_range()[-300:]
    with pytest.raises(ValueError, match="asfreq"):
        CSAForecaster().fit(y).predict([1, 2])


@pytest.mark.parametrize("first", [0, N], ids=["whole series", "new rows"])
def test_arrays_continue_the_series(first):
    y, x = RATE.to_numpy(), X.to_numpy()
    expected = AdaptiveCSAModel(y[:140], x[:140]).fit().forecast(2, x[140:142])
    forecaster = CSAForecaster().fit(y[:N], x[:N]).update(y[first:140], x[first:140])
    same(forecaster.predict([1, 2], x[140:142]), expected)
    same(forecaster.predict([1, 2], x), expected)
    forecaster = CSAForecaster().fit(y[:N], x[:N])
    same(forecaster.update_predict_single(y[first:140], [1, 2], x[first:142]), expected)


def test_an_array_cannot_update_several_series():
    y, x = X.to_numpy(), RATE.to_numpy()
    forecaster = CSAForecaster().fit(y[:N], x[:N])
    same(forecaster.predict(1, x)[0, 1], AdaptiveCSAModel(y[:N, 1], x[:N]).fit().forecast(1, x[N]))
    with pytest.raises(ValueError, match="as DataFrames"):
        forecaster.update(y[N:], x[N:])


def test_new_rows_take_the_time_zone_of_the_series():
    y = RATE.set_axis(pd.date_range("2020", periods=150, tz="Europe/Oslo"))
    found = CSAForecaster().fit(y[:N]).update(y[N:].tz_convert("UTC")).predict(1)
    pd.testing.assert_series_equal(found, CSAForecaster().fit(y).predict(1))


@pytest.mark.parametrize("rows", [1, 3])
@pytest.mark.parametrize("columns", ["z", ["z", "x"]])
def test_new_rows_without_a_frequency_keep_that_of_the_series(rows, columns):
    y = X[columns].set_axis(pd.bdate_range("2001-01-01", periods=150))
    new = y[105 - rows : 105].set_axis(list(y.index[105 - rows : 105]))  # up to a Friday
    found = CSAForecaster().fit(y[: 105 - rows]).update_predict_single(new, [1])
    assert found.index[0] == y.index[105]
    same(found, CSAForecaster().fit(y[:105]).predict(1))


def test_a_refused_update_changes_nothing():
    forecaster = CSAForecaster(None, {"transform": "log"}).fit(CPI[:N])
    before = forecaster.predict(1)
    with pytest.raises(ValueError, match="positive"):
        forecaster.update(-CPI[N:])
    with pytest.raises(ValueError, match="off its frequency"):
        forecaster.update(CPI[N:].shift(14, freq="D"))
    pd.testing.assert_series_equal(forecaster.predict(1), before)


def test_a_horizon_of_timedeltas_must_be_whole_periods():
    forecaster = CSAForecaster().fit(RATE.set_axis(pd.date_range("2020", periods=150)))
    same(forecaster.predict(pd.to_timedelta([-2, 1, 3], "D")), forecaster.predict([-2, 1, 3]))
    with pytest.raises(ValueError, match="whole periods"):
        forecaster.predict(pd.to_timedelta([36], "h"))


def test_regressors_that_the_fit_lacked_are_not_ignored_in_silence():
    with pytest.warns(DataWarning, match="X is not used"):
        CSAForecaster().fit(RATE[:N]).predict(1, X)


@pytest.mark.parametrize("first", [0, 20])
@pytest.mark.parametrize("lead", [-1, 2, {"x": 1}])
def test_numbered_predictors_are_matched_by_label_and_may_run_on(first, lead):
    y, x = RATE.reset_index(drop=True), X.reset_index(drop=True)
    forecaster = CSAForecaster(None, {"predictors": x, "lead": lead}).fit(y[first:N])
    dated = AdaptiveCSAModel(RATE[first:140], predictors=X, lead=lead, seasonal=False).fit()
    same(forecaster.update(y[N:140]).predict([1, 2]), dated.forecast(2))


def test_no_row_can_come_before_predictors_without_dates():
    forecaster = CSAForecaster(None, {"predictors": X.to_numpy()}).fit(RATE[5:])
    with pytest.raises(ValueError, match="no row can come before"):
        forecaster.update(RATE)


EVENTS = X.assign(starts=1.0 * (np.arange(150) >= 140), ends=1.0 * (np.arange(150) < 130))


@pytest.mark.parametrize("transform", ["log", "log-diff"])
@pytest.mark.parametrize(
    ("exog", "predictors"),
    [
        (EVENTS, None),
        (EVENTS[["starts"]], X["z"][110:]),
        (None, {"z": X["z"].to_numpy(), "late": X["x"].where(X.index > X.index[50]).to_numpy()}),
    ],
)
def test_levels_in_the_sample_before_a_regressor_or_predictor_starts(transform, exog, predictors):
    changes = np.log(np.random.default_rng(0).chisquare(1, 150)) + 1.3  # no lognormal level
    y = pd.Series(np.exp(changes if transform == "log" else changes.cumsum()), CPI.index)
    options = {"transform": transform, "predictors": predictors}
    forecaster, rows = CSAForecaster(None, options).fit(y, exog), np.array([20, 53, 112, 135, 149])
    own = forecaster.results_.backtest(1, start=10, rivals=[], target="level").forecasts
    own = own.set_index("origin").loc[y.index[rows - 1]]
    same(forecaster.predict(rows - 149), own["forecast"])
    same(forecaster.predict_var(rows - 149), own["se"] ** 2)


@pytest.mark.parametrize("options", [{}, {"trend": "ct", "seasonal": True}, {"trend": "n"}])
@pytest.mark.parametrize("names", [list(EVENTS), range(4)])
@pytest.mark.parametrize("fit_options", [{}, {"constraints": {"d": 0.3}}])
def test_levels_in_the_sample_keep_the_coefficients_of_dummies(options, names, fit_options):
    forecaster = CSAForecaster(ARFIMAModel, options | {"transform": "diff"}, fit_options)
    forecaster.fit(CPI, EVENTS.set_axis(names, axis=1))
    rows, own = np.array([40, 135, 149]), CPI.shift() + forecaster.results_.fittedvalues
    same(forecaster.predict(rows - 149), own.iloc[rows])


def test_a_row_that_cannot_be_forecast_is_named_with_the_cause():
    with pytest.warns(DataWarning, match="needs at least 8"):
        found = CSAForecaster(None, {"transform": "log"}).fit(CPI[:12]).predict_residuals(CPI[:12])
    assert found.isna().tolist() == [True] * 8 + [False] * 4


@pytest.mark.parametrize("settings", [(), (CSAModel, None, {"method": "reml"})])
def test_the_first_value_does_not_predict_itself(settings):
    forecaster = CSAForecaster(*settings).fit(RATE)
    found = forecaster.predict_residuals(RATE)
    assert np.isnan(found.iloc[0])
    same(found[1:], forecaster.results_.resid[1:])


def test_a_predictor_of_the_length_that_the_model_takes_is_matched_by_position():
    y = RATE[:N].set_axis(range(1, N + 1))
    options = {"predictors": X[: N + 1].reset_index(drop=True), "lead": 1}
    same(
        CSAForecaster(None, options).fit(y).predict(1),
        AdaptiveCSAModel(y, **options).fit().forecast(),
    )
