"""GARCH and t shocks, against dense Cholesky, arch and simulation."""

import numpy as np
import pandas as pd
import pytest
from arch import arch_model
from numpy.testing import assert_allclose
from scipy import linalg, optimize, stats
from statsmodels.tools import numdiff

import csamodel
from csamodel import ARFIMAModel, ARModel, BoundaryWarning, CSAModel, datasets
from tests import dense
from tests.conftest import edges_allowed
from tests.forecasting.test_targets import same_distribution

N, H = 120, 6
RNG = np.random.default_rng(0)
EXOG = RNG.normal(size=N + H)
Y = 0.3 * RNG.normal(size=N).cumsum() + RNG.standard_t(4, N) * np.linspace(2, 0.5, N) + EXOG[:N]
GARCH = {"garch.alpha": 0.15, "garch.beta": 0.8}
BOTH = {"volatility": "garch", "dist": "t"}


def options(params):
    return {
        "volatility": "garch" if "garch.alpha" in params else None,
        "dist": "t" if "nu" in params else "normal",
    }


def oracle(residual, params, restricted, steps=0):
    """Return llf, the one-step deviations, and the mean and covariance of the next steps."""
    rows = np.flatnonzero(~np.isnan(residual))
    skipped = residual.size - 1 - rows[-1]  # last gaps have shocks of their own, as steps do
    rows = np.append(rows, np.arange(rows[-1] + 1, residual.size + steps))
    cov = linalg.toeplitz(dense.acovf(params, residual.size + steps))[np.ix_(rows, rows)]
    x, origin = residual[~np.isnan(residual)], 0.0
    if restricted:  # the differences from the first value
        cov = (cov - cov[0] - cov[:, :1] + cov[0, 0])[1:, 1:]
        rows, origin, x = rows[1:], x[0], x[1:] - x[0]
    factor = linalg.cholesky(cov, lower=True)
    shocks = linalg.solve_triangular(factor[: x.size, : x.size], x, lower=True)
    alpha, beta = params.get("garch.alpha", 0), params.get("garch.beta", 0)
    squares, h = dict(zip(rows, shocks**2, strict=False)), [1.0]
    for t in range(residual.size + steps):
        h.append(1 - alpha - beta + alpha * squares.get(t, h[t]) + beta * h[t])
    roots = np.sqrt(np.array(h)[rows])
    deviations, nu = (np.diag(factor) * roots)[: x.size], params.get("nu")
    distribution = stats.t(nu, scale=np.sqrt(1 - 2 / nu)) if nu else stats.norm()
    llf = np.sum(distribution.logpdf(shocks / roots[: x.size]) - np.log(deviations))
    future = (factor * roots)[x.size + skipped :, x.size :]
    return (
        llf,
        deviations,
        origin + factor[x.size + skipped :, : x.size] @ shocks,
        future @ future.T,
    )


@pytest.mark.parametrize("gaps", [[], [1, 50, 51, N - 2], [N - 1]])
@pytest.mark.parametrize("shocks", [GARCH, {"nu": 5.0}, GARCH | {"nu": 5.0}])
@pytest.mark.parametrize(
    ("kind", "shape", "method"),
    [
        (CSAModel, {"a": 0.6, "b": 1.3, "ma.L1": 0.3}, "exact"),
        (CSAModel, {"a": 0.1, "b": 0.4, "ma.L1": 0.3}, "reml"),
        (ARFIMAModel, {"d": 0.3, "ma.L1": -0.2}, "reml"),
        (ARModel, {"ma.L1": 0.5}, "exact"),
    ],
)
@pytest.mark.uncompiled
def test_likelihood_and_forecasts_against_dense_cholesky(kind, shape, method, shocks, gaps):
    y, params = Y.copy(), {"const": 0.4, "x1": 0.9} | shape | shocks | {"sigma2": 1.4}
    y[gaps] = np.nan
    model = kind(y, EXOG[:N], order=(0, 1), **options(shocks))
    results = model.filter(params, method, cov_type="none")
    llf, deviations, mean, cov = oracle(y - 0.4 - 0.9 * EXOG[:N], params, method == "reml", H)
    assert_allclose([results.llf, results.llf_obs.sum()], llf, atol=1e-6, rtol=0)
    used = ~np.isnan(results.std_resid)
    assert_allclose(results.conditional_volatility[used], deviations, 1e-7)
    assert_allclose((results.resid / results.conditional_volatility)[used], results.std_resid[used])
    forecast = results.get_forecast(H, EXOG[N:])
    assert_allclose(forecast.predicted_mean, 0.4 + 0.9 * EXOG[N:] + mean, atol=1e-6)
    assert_allclose(forecast.cov(), cov, 1e-6, 1e-9)
    assert_allclose(forecast.var_pred_mean, np.diag(cov), 1e-6)


@pytest.fixture(scope="module")
def returns():
    true = {"const": 0.3, "garch.alpha": 0.1, "garch.beta": 0.85, "nu": 6.0, "sigma2": 2.0}
    return ARModel(Y, **BOTH).filter(true, cov_type="none").simulate(2500, rng=0)


@pytest.mark.parametrize("dist", ["normal", "t"])
def test_white_noise_with_garch_is_arch(dist, returns):
    ours = ARModel(returns, volatility="garch", dist=dist).fit()
    const, alpha, beta, *nu, sigma2 = ours.params
    theirs = arch_model(returns, dist=dist, rescale=False)
    same = [const, sigma2 * (1 - alpha - beta), alpha, beta, *nu]
    # With this backcast arch's first variance is sigma2, as ours is.
    best = theirs.fit(disp="off", backcast=sigma2, cov_type="classic", tol=1e-12)
    variances = theirs.volatility.compute_variance(
        np.array(same[1:4]), returns - const, np.empty(2500), sigma2, np.tile([0, 1e9], (2500, 1))
    )
    assert_allclose(ours.conditional_volatility**2, variances)
    assert ours.llf == pytest.approx(
        theirs.distribution.loglikelihood(nu, returns - const, variances)
    )
    # arch's start does not move with its parameters, so the two maxima differ a little.
    assert_allclose((best.params - same) / best.std_err, 0, atol=0.2)
    assert_allclose(ours.bse[:-1], best.std_err.drop("omega"), 0.05)
    ahead = theirs.fix(same).forecast(horizon=H).variance.iloc[-1]
    assert_allclose(ours.get_forecast(H).var_pred_mean, ahead, 1e-8)


@pytest.mark.slow
@edges_allowed
@pytest.mark.parametrize("method", ["exact", "reml"])
@pytest.mark.parametrize("fixed", [{}, {"garch.alpha": 0.1}, {"garch.beta": 0.7, "nu": 5.0}])
def test_the_fit_is_the_maximum_of_the_dense_likelihood(method, fixed):
    results = ARModel(Y, EXOG[:N], order=(1, 0), **BOTH).fit_constrained(fixed, method=method)
    params = dict(zip(results.param_names, results.params, strict=True))
    free = [x for x in params if x not in fixed and (x, method) != ("const", "reml")]

    def loglike(values):
        at = params | dict(zip(free, values, strict=True))
        return oracle(Y - at["const"] - at["x1"] * EXOG[:N], at, method == "reml")[0]

    x, bse = np.array([params[n] for n in free]), results.bse[[n in free for n in params]]
    assert results.llf == pytest.approx(loglike(x), abs=1e-6)
    assert_allclose(optimize.approx_fprime(x, loglike, 1e-6 * bse) * bse, 0, atol=5e-3)
    hessian = numdiff.approx_hess3(x, loglike, 1e-3 * bse)
    assert_allclose(bse, np.sqrt(np.diag(np.linalg.inv(-hessian))), 2e-2)


def test_score_and_hessian_against_the_dense_likelihood():
    model = CSAModel(Y[:60], **BOTH)
    x = np.array([0.4, 0.6, 1.3, 0.15, 0.8, 5.0, 1.4])

    def loglike(x):
        return oracle(Y[:60] - x[0], dict(zip(model.param_names, x, strict=True)), False)[0]

    assert_allclose(model.score(x), numdiff.approx_fprime(x, loglike, centered=True), 1e-4)
    assert_allclose(model.hessian(x), numdiff.approx_hess3(x, loglike), rtol=2e-3, atol=2e-3)


@pytest.mark.parametrize("method", ["exact", "reml"])
def test_recovers_the_truth_with_three_kinds_of_error(method):
    true = {"const": 1.0, "x1": 0.5, "a": 0.5, "b": 1.5} | GARCH | {"nu": 7.0, "sigma2": 2.0}
    x = np.random.default_rng(1).normal(size=6000)
    y = CSAModel(np.arange(6000.0), x, **BOTH).filter(true, cov_type="none").simulate(6000, rng=2)
    model = CSAModel(y, x, **BOTH)
    results = model.fit(method=method)
    assert (np.abs(results.params - list(true.values())) < 4 * results.bse).all()
    for kind in "robust", "opg":
        other = model.filter(results.params, method, kind).bse
        assert_allclose(other[1:-1], results.bse[1:-1], 0.2)


@pytest.fixture(scope="module")
def core():
    return CSAModel(datasets.us_cpi()["core"], transform="inflation", **BOTH).fit(method="reml")


@pytest.mark.slow
def test_profile_limits_lose_half_a_chi_squared():
    y = datasets.us_cpi()["all_items"]
    results = CSAModel(y, transform="inflation", **BOTH).fit(method="reml")
    for limit in results.profile_conf_int(0.2).loc["b"]:
        held = results.model.fit_constrained({"b": limit}, method="reml")
        assert 2 * (results.llf - held.llf) == pytest.approx(stats.chi2.isf(0.2, 1), abs=2e-3)


def test_one_step_intervals_are_students(core):
    nu, next_step = core.params["nu"], core.get_forecast()
    for found in next_step, core.get_prediction(start=-30):
        half = stats.t.ppf(0.95, nu) * np.sqrt(1 - 2 / nu) * found.se_mean
        assert_allclose(found.conf_int(0.1)["upper"], found.predicted_mean + half)
    assert core.append([330.0]).conditional_volatility.iloc[-1] == pytest.approx(
        next_step.se_mean.item()
    )


@pytest.mark.parametrize("target", ["series", "sum", "yoy", "level_sum"])
def test_simulations_follow_the_forecast(target):
    levels = pd.Series(np.exp(Y.cumsum() / 400), pd.period_range("1990", periods=N, freq="Q"))
    model = CSAModel(levels.mask(levels.index == levels.index[-3]), transform="inflation", **BOTH)
    results = model.filter([np.nan, 0.2, 0.6, 0.1, 0.8, 9.0, 1.4], cov_type="none")
    paths = results.simulate(H, anchor="end", repetitions=30_000, rng=0, target=target)
    same_distribution(results.get_forecast(H, target=target), paths.to_numpy().T, 0.04)


def test_a_level_has_a_stable_mean_though_t_shocks_give_it_none():
    results = ARModel(np.exp(Y), transform="log", dist="t").filter([0.0, 4.0, 0.5], cov_type="none")
    distribution = stats.t(4, scale=0.5)
    cap = distribution.ppf(0.999)
    expected = distribution.expect(lambda x: np.exp(np.clip(x, -cap, cap)))
    assert_allclose(results.forecast(H, target="level"), expected, 0.02)


def test_rivals_get_the_same_shocks(core):
    comparison = core.compare(arfima=[(0, 0)], ar=[1, "bic"])
    assert "each with GARCH(1,1), t shocks" in " ".join(comparison.summary().notes)
    for results in comparison.results.values():
        assert results.param_names[-4:] == ["garch.alpha", "garch.beta", "nu", "sigma2"]
    alone = ARFIMAModel(datasets.us_cpi()["core"], transform="inflation", **BOTH)
    assert comparison.table.loc["ARFIMA(0,d,0)", "llf"] == alone.fit(method="reml").llf


@pytest.mark.uncompiled
def test_saved_results_forecast_the_same(core, tmp_path):
    core.save(tmp_path / "fit.json")
    frames = [
        results.get_forecast(3, target="yoy").summary_frame()
        for results in (core, csamodel.load(tmp_path / "fit.json"))
    ]
    pd.testing.assert_frame_equal(*frames)


def test_the_typical_variance_is_the_samples(core):
    assert core.innovation_variance == pytest.approx(core.mse, rel=0.02)
    _, bands, fitted = core.plot_spectrum().axes[0].lines
    assert fitted.get_ydata()[-1] == pytest.approx(bands.get_ydata()[-1], rel=0.3)
    assert core.sse == pytest.approx((core.resid**2).sum())


@edges_allowed
@pytest.mark.parametrize("shocks", [BOTH, {"dist": "t"}])
@pytest.mark.parametrize("seed", range(3))
def test_a_variance_never_collapses_on_repeated_values(shocks, seed):
    rng = np.random.default_rng(seed)
    model = CSAModel((rng.random(240) > 0.85) * rng.normal(1, 1, 240), **shocks)
    with pytest.raises(ValueError, match=r"of the modelled values equal 0.*constant variance"):
        model.fit()
    try:  # REML's level is not exactly the repeated value, so it may have a true maximum
        assert np.ptp(model.fit(method="reml").get_forecast().conf_int()) > 0.05
    except ValueError as error:
        assert "collapses" in str(error)


def test_shocks_that_need_no_model_are_named():
    uniform = np.random.default_rng(0).uniform(size=500)
    with pytest.warns(BoundaryWarning, match="look normal"):
        ARModel(uniform, dist="t").fit()
    alternating = uniform * np.tile([1, 3], 250) - np.tile([0.5, 1.5], 250)
    with pytest.warns(BoundaryWarning, match="does not move"):
        results = ARModel(alternating, volatility="garch").fit()
    assert np.isnan(results.bse).tolist() == [False, True, True, False]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CSAModel(Y, volatility="garch").fit(method="whittle"), "whittle.*garch.*reml"),
        (lambda: CSAModel(Y, dist="t").fit(method="whittle"), 'whittle.*dist="t"'),
        (lambda: CSAModel(Y, volatility="egarch"), "volatility must be one of 'garch'"),
        (lambda: CSAModel(Y, dist="skewt"), "dist must be one of"),
        (lambda: ARModel(Y, dist="t").loglike([0, 2, 1]), "nu must be.*greater than 2"),
        (lambda: ARModel(Y, volatility="garch").loglike([0, 0.3, 0.7, 1]), "less than 1"),
        (lambda: ARModel(Y, volatility="garch").loglike([0, -0.1, 0.7, 1]), "not be negative"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
