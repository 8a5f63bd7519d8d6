"""New data, saving and loading."""

import copy
import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import csamodel
from csamodel import ARFIMAModel, ARModel, CSAModel, CSAResults, DataWarning
from tests.conftest import DATA, edges_allowed
from tests.data.test_inputs import CALENDARS, GAPPED, TRADING, X, Y


@edges_allowed
@pytest.mark.parametrize("method", ["exact", "reml", "whittle"])
@pytest.mark.parametrize("strip", [lambda x: x, np.asarray])
def test_append_is_filtering_the_longer_series(method, strip, inflation):
    x = pd.Series(np.sin(np.arange(202.0)), inflation.index, name="x")
    options = {"trend": "ct", "seasonal": True, "order": (1, 0)}
    short = CSAModel(inflation[:190], x[:190], **options).fit(method=method)
    longer = short.append(strip(inflation[190:]), strip(x[190:]))
    expected = CSAModel(inflation, x, **options).filter(short.params, method)
    assert longer.llf == expected.llf
    pd.testing.assert_frame_equal(
        *(r.get_forecast(2, [1, 0]).summary_frame() for r in (longer, expected))
    )
    pd.testing.assert_series_equal(longer.bse, short.bse)
    assert short.nobs == 190


def test_refit_keeps_the_method_and_the_constraints(inflation):
    short = CSAModel(inflation[:150]).fit_constrained({"b": 0.8}, method="reml")
    expected = CSAModel(inflation).fit_constrained({"b": 0.8}, method="reml").params
    pd.testing.assert_series_equal(short.append(inflation[150:], refit=True).params, expected)
    pd.testing.assert_series_equal(short.apply(inflation, refit=True).params, expected)


def test_append_checks_the_dates(fitted, inflation):
    assert fitted.append(3.0).forecast().index[0] == pd.Period("2010Q1")
    with pytest.warns(DataWarning, match="2009Q4"):
        assert fitted.append(pd.Series([3.0], [pd.Period("2010Q1")])).nobs == 204
    with pytest.raises(ValueError, match="must follow the series"):
        fitted.append(inflation[-2:])
    with pytest.raises(ValueError, match="without exog"):
        fitted.append([1.0], [2.0])


def test_append_to_arrays():
    results = CSAModel(Y[:100], X[:100]).fit().append(Y[100:], X[100:120])
    assert results.llf == CSAModel(Y, X[:120]).loglike(results.params)
    assert type(results.forecast(1, [0.0])) is type(results.apply(Y, X[:120]).params) is np.ndarray


def same(one, other, exog=None):
    assert repr(one) == repr(other)
    assert str(one.summary(profile=False)) == str(other.summary(profile=False))
    np.testing.assert_array_equal(one.cov_params(), other.cov_params())
    assert type(one.params) is type(other.params)
    pd.testing.assert_frame_equal(*(r.get_forecast(3, exog).summary_frame() for r in (one, other)))


@edges_allowed
@pytest.mark.parametrize(
    "index",
    [
        *(index[:120] for index in CALENDARS.values()),
        TRADING,
        pd.bdate_range("2020-01-01", periods=120, freq="C", holidays=["2020-02-03", "2020-06-19"]),
        pd.date_range("2020-01-01", periods=120, freq="bh"),
        pd.date_range("2020-03-01", periods=120, tz="+05:30"),
        [f"row {i}" for i in range(120)],
        None,
    ],
)
def test_round_trip_of_every_calendar(index, tmp_path):
    results = CSAModel(GAPPED if index is None else pd.Series(GAPPED, index, name="é")).fit(
        method="reml"
    )
    results.save(tmp_path / "fit.json")
    same(CSAResults.load(tmp_path / "fit.json"), results)


@pytest.mark.slow
@edges_allowed
@pytest.mark.parametrize("kind", [CSAModel, ARFIMAModel, ARModel])
def test_round_trip_of_a_full_specification(kind):
    y = pd.Series(GAPPED, CALENDARS["periods"][:120])
    model = kind(y, X[:120], order=(1, 1), trend="ct", seasonal=True, measurement_error=True)
    results = model.fit_constrained({"ma.L1": 0.2, "x1": 0.0}, cov_type="robust")
    file = io.BytesIO()
    results.save(file)
    file.seek(0)
    for restored in (
        csamodel.load(file),
        pickle.loads(pickle.dumps(results)),
        copy.deepcopy(results),
    ):
        same(restored, results, X[121:])
    assert pickle.loads(pickle.dumps(model)).loglike(results.params) == model.loglike(
        results.params
    )


@pytest.mark.parametrize("name", ["saved_v1.json", "saved_v1.pickle"])
def test_files_of_format_1_still_open(name):
    path = DATA / name
    results = csamodel.load(path) if name.endswith("json") else pickle.loads(path.read_bytes())
    saved = json.loads((DATA / "saved_v1.json").read_text())["fit"]
    assert results.llf == pytest.approx(saved["optimizer"]["objective"], abs=1e-6)
    assert_allclose(results.cov_params(), np.array(saved["covariance"], dtype=float))
    assert results.forecast(1, [0.0]).index[0] == pd.Timestamp("2010-01-01", tz="America/New_York")
    assert (results.method, results.fixed_params) == ("reml", ["ar.L1"])


def test_a_pickle_names_nothing_internal(fitted):
    assert b"csamodel." not in pickle.dumps(fitted)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda text: text[:500], "damaged"),
        (lambda text: "[1]", "not saved by csamodel"),
        (lambda text: text.replace('"version": 1', '"version": 99'), "Upgrade"),
        (lambda text: text.replace('"params"', '"x"'), "damaged"),
    ],
)
def test_bad_files(change, message):
    with pytest.raises(ValueError, match=message):
        csamodel.load(io.StringIO(change((DATA / "saved_v1.json").read_text())))


def test_a_subclass_that_converts_its_data_takes_new_ones(inflation):
    class Floats(CSAModel):
        def __init__(self, endog, exog=None, **options):
            super().__init__(endog.astype(float), exog, **options)

    longer = Floats(inflation[:190]).filter([4, 0.3, 1.2, 4.5]).append(inflation[190:])
    assert type(longer.model) is Floats
    assert longer.llf == pytest.approx(CSAModel(inflation).loglike([4, 0.3, 1.2, 4.5]))


@pytest.mark.filterwarnings("ignore::csamodel.BoundaryWarning")
def test_extend_after_reml_gives_the_forecasts_that_could_have_been_made(inflation):
    x = pd.Series(np.sin(np.arange(inflation.size) ** 2.0), inflation.index, name="x")
    y = (inflation + x).mask(np.arange(inflation.size) == 104)
    results = CSAModel(y[:100], x[:100], seasonal=True).fit(method="reml")
    new = results.extend(y[100:110], x[100:110])
    for row in range(10):
        past = results.append(y[100 : 100 + row], x[100 : 100 + row]) if row else results
        forecast = past.get_forecast(1, x[100 + row : 101 + row])
        assert new.fittedvalues.iloc[row] == pytest.approx(forecast.predicted_mean.iloc[0])
        assert new.conditional_volatility.iloc[row] == pytest.approx(forecast.se_mean.iloc[0])
    assert_allclose(new.std_resid, new.resid / new.conditional_volatility)
    assert new.llf == pytest.approx(results.append(y[100:110], x[100:110]).llf - results.llf)
