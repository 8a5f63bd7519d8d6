import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, optimize
from statsmodels.tsa.arima.model import ARIMA

import csamodel
from csamodel import ARFIMAModel, ARFIMAProcess, ARModel, CSAModel, CSAProcess
from tests import dense
from tests.conftest import REFERENCE, SERIES, edges_allowed

MODELS = {
    "csa exact": lambda y: CSAModel(y).fit(),
    "csa exact measurement_error": lambda y: CSAModel(y, measurement_error=True).fit(),
    "csa reml": lambda y: CSAModel(y).fit(method="reml"),
    "arfima(0,d,0) exact": lambda y: ARFIMAModel(y).fit(),
    "arfima(1,d,0) exact": lambda y: ARFIMAModel(y, order=(1, 0)).fit(),
    "ar(4) exact": lambda y: ARModel(y, order=(4, 0)).fit(),
}


def check_forecasts(results, entry, tolerance):
    frame = results.get_forecast(12).summary_frame()
    for key, column in ("forecast", "mean"), ("se_mean", "mean_se"):
        rows = [int(h) - 1 for h in entry.get(key, ())]
        assert_allclose(frame[column].iloc[rows], list(entry.get(key, {}).values()), tolerance)


@pytest.mark.parametrize("entry", REFERENCE["fixed_parameters"])
def test_reference_at_fixed_parameters(entry):
    model = CSAModel(SERIES[entry["series"]]())
    assert_allclose(model.loglike(entry["params"]), entry["loglike"], 1e-9)
    assert_allclose(model.loglikeobs(entry["params"]).sum(), entry["loglike"], 1e-9)
    check_forecasts(model.filter(entry["params"]), entry, 1e-6)


@edges_allowed
@pytest.mark.parametrize("series", REFERENCE["fits"])
@pytest.mark.parametrize("name", MODELS)
def test_reference_fits(series, name):
    y, entry = SERIES[series](), REFERENCE["fits"][series][name]
    results = MODELS[name](y)
    assert results.nobs == REFERENCE["fits"][series]["nobs"]
    if (series, name) == ("us_inflation", "arfima(1,d,0) exact"):
        # The reference is a local maximum. The likelihood is higher at the edge d = -1/2.
        assert results.llf == pytest.approx(
            dense.loglike(y.to_numpy(), dict(results.params)), abs=1e-6
        )
        assert results.llf > entry["llf"] + 0.28
        assert "another maximum at d = 0.469" in results.summary().as_html()
        results = results.model.fit_constrained({"d": entry["params"]["d"]})
    assert results.llf == pytest.approx(entry["llf"], abs=0.01)
    for parameter, value in entry.get("params", {}).items():
        assert results.params[parameter] == pytest.approx(value, rel=2e-3, abs=1e-6)
    check_forecasts(results, entry, 2e-4)


@pytest.mark.parametrize(
    ("series", "a", "b"),
    [
        ("us_inflation", 0.042, 0.266),
        ("core_inflation", 0.013, 0.230),
        ("sp500_log_range", 0.036, 0.476),
        ("log_vix", 9.44, 1.946),
    ],
)
def test_reference_whittle_estimates(series, a, b):
    results = CSAModel(SERIES[series]()).fit(method="whittle")
    assert_allclose(results.params[["a", "b"]], [a, b], atol=5e-4, rtol=5e-4)
    assert results.llf == pytest.approx(results.model.filter(results.params, "reml").llf)


@edges_allowed
@pytest.mark.parametrize("length", [60, 61])
def test_whittle_objective_against_dense_algebra(length, inflation):
    y = inflation.to_numpy()[:length]
    results = CSAModel(y, order=(1, 0)).fit_constrained({"b": 0.7}, method="whittle")
    cov = linalg.toeplitz(
        dense.acovf(dict(zip(results.param_names, results.params, strict=True)), length)
    )
    basis = linalg.dft(length, "sqrtn")[1 : (length + 1) // 2]
    expected = np.einsum("js,st,jt->j", basis, cov, basis.conj()).real
    value = -np.sum(np.log(2 * np.pi * expected) + np.abs(basis @ y) ** 2 / expected)
    assert results.mle_retvals["objective"] == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize(
    ("order", "arma"), [((4, 0), [0.3, 0.2, 0.3, -0.1]), ((1, 2), [0.9, -0.5, 0.1])]
)
def test_arma_is_statsmodels_arima(order, arma, inflation):
    inflation.iloc[[7, 50, 51]] = np.nan
    params = [4.0, *arma, 5.0]
    ours = ARModel(inflation, order=order).filter(params)
    theirs = ARIMA(inflation, order=(order[0], 0, order[1])).filter(params)
    assert ours.param_names == theirs.param_names
    assert ours.llf == pytest.approx(theirs.llf, abs=1e-6)
    assert_allclose(ours.resid, theirs.resid, atol=1e-7)
    for options in (
        {"start": "2005Q1", "end": "2011Q4"},
        {"start": 150, "dynamic": 10},
        {"dynamic": True},
    ):
        frames = [fit.get_prediction(**options).summary_frame() for fit in (ours, theirs)]
        assert frames[0].index.equals(frames[1].index)
        assert_allclose(*frames, atol=1e-7)
    assert_allclose(ours.impulse_responses(20), theirs.impulse_responses(20), atol=1e-9)


@pytest.mark.parametrize("method", ["exact", "reml", "whittle"])
@pytest.mark.parametrize(
    "change", [lambda y: y * 1e-8, lambda y: y * 1e8, lambda y: y + 1e6 * y.std()]
)
def test_units_and_level_do_not_matter(method, change, inflation):
    plain, changed = (CSAModel(y).fit(method=method) for y in (inflation, change(inflation)))
    assert_allclose(changed.params[["a", "b"]], plain.params[["a", "b"]], 1e-5)
    assert_allclose(changed.bse[["a", "b"]], plain.bse[["a", "b"]], 1e-3)


@pytest.mark.parametrize("method", ["exact", "reml", "whittle"])
@pytest.mark.parametrize(("a", "b"), [(0.5, 1.4), (1.0, 2.6)])
def test_recovers_the_truth_from_a_long_series(method, a, b):
    results = CSAModel(3 + CSAProcess(a, b, 2.0).generate_sample(60_000, rng=7)).fit(method=method)
    assert (np.abs(results.params - [3, a, b, 2.0]) < 4 * results.bse).all()
    assert (results.bse[1:] < 0.06 * results.params[1:]).all()


@pytest.mark.slow
@edges_allowed
@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("options", [{}, {"order": (1, 0)}, {"measurement_error": True}])
def test_no_other_optimiser_does_better(seed, options):
    rng = np.random.default_rng(seed)
    y = CSAProcess(rng.uniform(0.1, 5), rng.uniform(1.1, 3)).generate_sample(300, rng=rng)
    results = CSAModel(y + seed % 2 * rng.normal(size=300), **options).fit()
    objective = results.model._problem.objective("exact", {})
    bounds = list(zip(objective.space.lower, objective.space.upper, strict=True))
    rival = optimize.differential_evolution(lambda x: -objective(x), bounds, seed=0, tol=1e-4)
    assert results.llf > -rival.fun - 1e-3


def test_fits_are_deterministic_and_ignore_a_poor_start(fitted, inflation):
    assert CSAModel(inflation).fit().params.equals(fitted.params)
    assert CSAModel(inflation).fit([0, 900, 60, 1]).llf == pytest.approx(fitted.llf, abs=1e-6)


@edges_allowed
@pytest.mark.parametrize(
    "fixed",
    [
        {"b": 1.6},
        {"a": 2.0, "const": 4.0},
        {"sigma2": 3.0},
        {"ar.L2": 0.1},
        {"var.measurement_error": 1.0},
        {"var.measurement_error": 0.0},
        {"var.measurement_error": 1.0, "sigma2": 2.0},
    ],
)
def test_constrained_fit_is_a_maximum_of_loglike(fixed, inflation):
    order = (2, 0) if "ar.L2" in fixed else (0, 0)
    model = CSAModel(inflation, order=order, measurement_error="var.measurement_error" in fixed)
    results = model.fit_constrained(fixed)
    assert dict(results.params[list(fixed)]) == fixed
    assert results.bse[list(fixed)].isna().all()
    assert results.aic == pytest.approx(2 * (len(results.params) - len(fixed) - results.llf))
    assert results.llf == pytest.approx(dense.loglike(inflation.to_numpy(), dict(results.params)))
    free = results.bse.notna()
    assert free.any()
    assert (np.abs(model.score(results.params) * results.bse)[free] < 5e-3).all()


@edges_allowed
@pytest.mark.parametrize("criterion", ["aic", "bic"])
@pytest.mark.parametrize("series", ["us_inflation", "core_inflation"])
def test_order_selection_equals_fitting_every_order(criterion, series):
    y = SERIES[series]()[:250]
    every = [getattr(ARModel(y, order=(p, 0)).fit(cov_type="none"), criterion) for p in range(24)]
    chosen = list(CSAModel(y).fit().compare_ar(criterion).results.values())[1]
    assert chosen.model.order == (np.argmin(every), 0)


NOISE = np.random.default_rng(0).normal(size=600)
AR1 = ARFIMAProcess(0, ar=[1, -0.6], ma=[1, 0.2]).generate_sample(2000, rng=0)


@pytest.mark.parametrize(
    ("fit", "category", "words"),
    [
        (lambda: CSAModel(NOISE).fit(), "BoundaryWarning", "white-noise"),
        (lambda: CSAModel(AR1).fit(), "BoundaryWarning", "AR(1) ridge"),
        (lambda: CSAModel(SERIES["sp500_log_range"]()).fit(), "BoundaryWarning", "reml"),
        (lambda: ARFIMAModel(NOISE.cumsum()).fit(), "BoundaryWarning", "reml"),
        (
            lambda: ARFIMAModel(NOISE.cumsum().cumsum()).fit(method="reml"),
            "BoundaryWarning",
            "d = 1",
        ),
        (lambda: ARFIMAModel(np.diff(NOISE)).fit(), "BoundaryWarning", "overdifferenced"),
        (
            lambda: CSAModel(SERIES["log_vix"](), measurement_error=True).fit(),
            "BoundaryWarning",
            "measurement",
        ),
        (
            lambda: CSAModel(SERIES["us_inflation"]()).fit(maxiter=1),
            "ConvergenceWarning",
            "maxiter",
        ),
        (lambda: ARModel(NOISE, measurement_error=True).fit(), "HessianWarning", "flat"),
    ],
)
def test_one_named_warning_repeated_under_the_summary(fit, category, words):
    with pytest.warns(getattr(csamodel, category)) as caught:
        results = fit()
    assert len(caught) == 1
    assert caught[0].filename == __file__
    assert words in str(caught[0].message)
    assert results.summary(profile=False).notes[0] == f"[1] {category}: {caught[0].message}"


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda m: m.fit(method="mle"), "method must be one of"),
        (lambda m: m.fit(cov_type="hac"), "cov_type"),
        (lambda m: m.fit([1, 2]), "must hold 4 values"),
        (lambda m: m.loglike([0, -1, 1.5, 1]), "a must be"),
        (lambda m: m.loglike([0, 1, 0.9, 1]), "b > 1.*reml"),
        (lambda m: m.loglike([0, 1, 1.5, 0]), "sigma2"),
        (lambda m: m.loglike([np.nan, 1, 1.5, 1]), "const"),
        (lambda m: m.filter({"a": 1}), "must name"),
        (lambda m: m.fit_constrained({"c": 1}), "must be one of"),
        (lambda m: m.fit_constrained({"b": 0.5}), "stationary"),
        (
            lambda m: CSAModel(m.endog, trend="n").fit_constrained({"b": 0.5}, method="reml"),
            "constant",
        ),
        (lambda m: CSAModel(m.endog, order=(1, 0)).loglike([0, 1, 2, 1.0, 1]), "not stationary"),
        (lambda m: CSAModel(m.endog, order=(1, 0, 1, 0)), "pair"),
        (lambda m: CSAModel(m.endog, order=(1, 1, 1)), "0 in the middle.*reml.*diff"),
        (lambda m: CSAModel(m.endog, order=(500, 0)), "limit of 60"),
        (lambda m: CSAModel(m.endog[:9]).fit(), "too short"),
    ],
)
def test_bad_arguments(call, message, inflation):
    with pytest.raises(ValueError, match=message):
        call(CSAModel(inflation))
