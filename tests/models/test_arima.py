"""Code written for statsmodels' ARIMA runs with the class name changed, and gives its numbers."""

import inspect
import io
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA

import csamodel
from csamodel import AdaptiveCSAModel, ARModel, CSAModel, datasets
from csamodel._arima import without_arima_keywords
from tests.conftest import edges_allowed

Y = datasets.us_inflation()
X = pd.Series(np.sin(np.arange(202.0)), Y.index, name="x")
ARGUMENTS = Y[:190], X[:190], (2, 0, 1), (1, 0, 0, 4), "c"
PARAMS = [4.0, 0.3, 0.5, 0.2, -0.3, 0.25, 5.0]


@pytest.fixture(scope="module")
def pair():
    return ARModel(*ARGUMENTS).smooth(PARAMS), ARIMA(*ARGUMENTS).smooth(PARAMS)


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def test_every_member_works_or_says_what_to_use(pair):
    theirs = ARIMA(Y, order=(1, 0, 0)).fit()
    for own, other in (pair[0], theirs), (pair[0].model, theirs.model):
        for name in public(other):
            try:
                getattr(own, name)
            except NotImplementedError as error:
                assert "use " in str(error).lower() and name in str(error)
                assert not hasattr(own, name)
    with pytest.raises(AttributeError, match="no attribute 'parms'"):
        _ = pair[0].parms


def test_every_keyword_is_taken_at_its_default(pair):
    for own, other in pair, [results.model for results in pair]:
        for name in ["__init__"] * (own is pair[0].model) + public(other):
            if not callable(getattr(own, name, None)):
                continue
            ours = inspect.signature(getattr(own, name)).parameters
            defaults = {
                key: parameter.default
                for key, parameter in inspect.signature(getattr(other, name)).parameters.items()
                if parameter.default is not parameter.empty and key not in ours
            }
            if name == "fit":
                assert own.fit(**defaults).llf == own.fit().llf
            elif "kwargs" not in ours:
                assert without_arima_keywords(name.replace("smooth", "filter"), defaults) == {}


@pytest.mark.parametrize(
    "name",
    [
        "arroots",
        "maroots",
        "arfreq",
        "mafreq",
        "polynomial_ar",
        "polynomial_ma",
        "polynomial_seasonal_ar",
        "polynomial_seasonal_ma",
        "polynomial_reduced_ar",
        "polynomial_reduced_ma",
        "forecasts",
        "forecasts_error",
        "forecasts_error_cov",
        "standardized_forecasts_error",
        "loglikelihood_burn",
    ],
)
def test_figures(pair, name):
    ours, theirs = (np.asarray(getattr(results, name)) for results in pair)
    assert ours.shape == theirs.shape
    assert_allclose(ours, theirs, atol=1e-6)


def test_criteria_and_sizes(pair):
    for criteria in "aic", "bic", "hqic":
        for method in "standard", "lutkepohl":
            assert_allclose(*(results.info_criteria(criteria, method) for results in pair))
    for name in "k_ar", "k_ma", "k_diff", "k_params", "k_endog", "seasonal_periods":
        assert getattr(pair[0].model, name) == getattr(pair[1].model, name)
    assert np.isfinite(pair[0].model.loglike(pair[0].model.start_params))


def test_extend_covers_the_new_rows(pair):
    once = [results.extend(Y[190:196], X[190:196]) for results in pair]
    twice = [results.extend(Y[196:200], exog=X[196:200]) for results in once]
    for ours, theirs in once, twice:
        assert ours.nobs == theirs.nobs
        for name in "llf", "aic", "bic", "mse", "standardized_forecasts_error", "params":
            assert_allclose(getattr(ours, name), getattr(theirs, name), 1e-6)
        for get in (
            lambda r: r.fittedvalues,
            lambda r: r.predict(),
            lambda r: r.predict(1, 3, True),
        ):
            pd.testing.assert_series_equal(get(ours), get(theirs), check_names=False)
    assert_allclose(*(results.get_forecast(2, exog=X[200:]).conf_int() for results in twice), 1e-6)
    file = io.StringIO()
    twice[0].save(file)
    for back in csamodel.load(io.StringIO(file.getvalue())), pickle.loads(pickle.dumps(twice[0])):
        assert back.resid.equals(twice[0].resid)


def test_extend_with_long_memory_keeps_the_whole_past():
    for results in CSAModel(Y[:190]).fit(), AdaptiveCSAModel(Y[:190]).fit():
        extended, appended = results.extend(Y[190:]), results.append(Y[190:])
        assert extended.forecast(8).equals(appended.forecast(8))
        assert extended.resid.equals(appended.resid[190:])


def test_habits_of_fitting():
    model = CSAModel(Y, None, (0, 0, 0), trend=None, enforce_stationarity=False)
    expected = CSAModel(Y).fit().params
    assert model.fit(disp=0, method="statespace", method_kwargs={"disp": 0}).params.equals(expected)
    assert model.fit(return_params=True, cov_type=None, low_memory=True).equals(expected)
    with pytest.warns(csamodel.ConvergenceWarning):
        model.fit(method_kwargs={"maxiter": 1})
    assert CSAModel(Y, trend=[1, 1]).param_names[:2] == ["const", "trend"]
    draws = model.simulate(expected, 3, random_state=1)
    assert draws.equals(model.filter(expected).simulate(3, rng=1))
    assert model.filter(expected).predict(typ="levels").size == 202


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ARModel(Y, oder=(1, 0)), TypeError, "oder"),
        (lambda: ARModel(Y).fit(dips=0), TypeError, "dips"),
        (lambda: ARModel(Y, trend_offset=5), NotImplementedError, "use exog"),
        (lambda: ARModel(Y, trend=[1, 1, 1]), ValueError, "use exog"),
        (lambda: ARModel(Y).fit(method="burg"), NotImplementedError, "exact"),
        (lambda: ARModel(Y).filter([0, 1], transformed=False), NotImplementedError, "use the"),
        (lambda: ARModel(Y).fit().predict(information_set="smoothed"), NotImplementedError, "use"),
    ],
)
def test_what_would_change_a_result_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_fix_params():
    ours, theirs = (kind(Y, order=(1, 0, 1)) for kind in (ARModel, ARIMA))
    with ours.fix_params({"ma.L1": -0.3}), theirs.fix_params({"ma.L1": -0.3}):
        fits = ours.fit(), theirs.fit()
        assert_allclose(*(model.loglike([4.0, 0.8, 5.0]) for model in (ours, theirs)))
        with ours.fix_params({"const": 4.0}):
            assert ours.fit().fixed_params == ["ma.L1", "const"]
    assert fits[0].fixed_params == fits[1].fixed_params
    assert_allclose(fits[0].params, fits[1].params, 1e-3)
    assert ours.fit().fixed_params == []


def test_clone():
    model = CSAModel(Y[:100], order=(1, 0), seasonal=True, dist="t")
    expected = CSAModel(Y, X, order=(1, 0), seasonal=True, dist="t")
    params = [4.0, 0.1, 0.2, 0.3, 0.5, 0.5, 1.5, 0.2, 8.0, 4.0]
    assert model.clone(Y, X).loglike(params) == expected.loglike(params)
    assert (
        model.clone(Y, seasonal=False, dist="normal").param_names
        == CSAModel(Y, order=(1, 0)).param_names
    )


@edges_allowed
@pytest.mark.parametrize(("trend", "exog"), [(None, None), ("t", None), ("t", X.to_numpy())])
def test_parameters_of_a_unit_root_have_no_const(trend, exog):
    past, future = (None, None) if exog is None else (exog[:198], exog[198:])
    ours, theirs = (kind(Y[:198], past, (1, 1, 1), trend=trend) for kind in (ARModel, ARIMA))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        expected = theirs.fit()
    for params in expected.params, expected.params.to_numpy():
        results = ours.filter(params)
        assert_allclose([results.llf, ours.loglike(params)], expected.llf, atol=1e-4)
        assert_allclose(
            *(r.get_forecast(4, exog=future).conf_int() for r in (results, expected)), 1e-5
        )
    point = 0.9 * expected.params.to_numpy()
    assert_allclose(ours.score(point), theirs.score(point), rtol=1e-3, atol=1e-3)
    assert ours.hessian(point).shape == (point.size, point.size)
    assert ours.fit(start_params=expected.params).llf == pytest.approx(ours.fit().llf)
