import re

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, stats
from statsmodels.base.model import LikelihoodModel
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tools import numdiff
from statsmodels.tsa.arima.model import ARIMA

from csamodel import ARFIMAModel, ARModel, CSAModel, CSAProcess, OpenIntervalWarning
from csamodel.display.correlogram import expected_acf
from tests import dense
from tests.conftest import edges_allowed


def dense_loglike(results, restricted=False):
    y, names = results.model.endog, results.param_names[restricted:]
    return lambda x: dense.loglike(y, dict(zip(names, x, strict=True)), restricted)


def test_is_a_statsmodels_model_with_pandas_out(fitted, inflation):
    assert isinstance(fitted.model, LikelihoodModel)
    assert (
        list(fitted.params.index)
        == list(fitted.cov_params().columns)
        == ["const", "a", "b", "sigma2"]
    )
    pd.testing.assert_series_equal(fitted.fittedvalues + fitted.resid, inflation, check_names=False)
    assert fitted.bic == pytest.approx(-2 * fitted.llf + 4 * np.log(202))
    assert (fitted.d, fitted.d_se) == (1 - fitted.params["b"] / 2, fitted.bse["b"] / 2)
    assert fitted.persistence.a == fitted.process.a == fitted.params["a"]
    plain = CSAModel(inflation.to_numpy()).fit()
    assert type(plain.params) is type(plain.forecast(3)) is type(plain.resid) is np.ndarray


def test_score_and_hessian_against_the_dense_likelihood(inflation):
    model = CSAModel(inflation[:80], order=(1, 0), trend="c", measurement_error=True)
    x = np.array([4.0, 0.8, 1.5, 0.3, 1.0, 2.0])
    loglike = dense_loglike(model.filter(x))
    assert_allclose(model.score(x), numdiff.approx_fprime(x, loglike, centered=True), 1e-5)
    assert_allclose(model.hessian(x), numdiff.approx_hess3(x, loglike), rtol=1e-3, atol=1e-4)


@pytest.mark.slow
def test_observed_information(fitted, fitted_reml):
    for results, skip in (fitted, 0), (fitted_reml, 1):
        hessian = numdiff.approx_hess3(
            results.params.to_numpy()[skip:], dense_loglike(results, skip)
        )
        assert_allclose(results.bse[skip:], np.sqrt(np.diag(np.linalg.inv(-hessian))), 1e-3)


@pytest.mark.parametrize(
    ("ours", "theirs"), [("oim", "approx"), ("opg", "opg"), ("robust", "robust_approx")]
)
def test_standard_errors_equal_arimas(ours, theirs, inflation):
    results = ARModel(inflation, order=(2, 0), trend="ct").fit(cov_type=ours)
    expected = ARIMA(inflation, order=(2, 0, 0), trend="ct").smooth(
        results.params.to_numpy(), cov_type=theirs
    )
    assert_allclose(results.bse, expected.bse, 1e-3)
    for name in "hqic", "aicc", "sse", "mse", "mae", "arparams":
        assert_allclose(getattr(results, name), getattr(expected, name), 1e-6)
    for test in "test_serial_correlation", "test_normality", "test_heteroskedasticity":
        assert_allclose(getattr(results, test)(None), getattr(expected, test)(None), 1e-6)


@pytest.mark.parametrize("method", ["reml", "whittle"])
def test_sandwich_agrees_with_the_information_when_the_model_is_true(method):
    x = np.random.default_rng(1).normal(size=20_000)
    model = CSAModel(x + CSAProcess(0.5, 0.8).generate_sample(x.size, rng=2), x)
    plain, robust = (model.fit(method=method, cov_type=kind).bse for kind in ("oim", "robust"))
    assert_allclose(robust[1:], plain[1:], 0.1)


def test_no_p_value_for_a_null_outside_the_range(fitted):
    assert fitted.pvalues.isna().to_dict() == {"const": False, "a": True, "b": True, "sigma2": True}
    rows = {
        line.split()[0]: line.split()[1:] for line in str(fitted.summary().tables[1]).splitlines()
    }
    assert [len(rows[name]) for name in ("const", "a", "b", "d")] == [6, 4, 4, 6]
    assert rows["d"][:2] == [f"{fitted.d:.4f}", f"{fitted.d_se:.3f}"]


def test_linear_tests_work_beside_an_unidentified_constant(fitted_reml):
    z = (fitted_reml.params["b"] - 1) / fitted_reml.bse["b"]
    assert fitted_reml.t_test("b = 1").statistic.item() == pytest.approx(z)
    assert fitted_reml.wald_test("b = 1").statistic == pytest.approx(z**2)
    assert fitted_reml.f_test("b = 1").statistic == pytest.approx(z**2)
    with pytest.raises(ValueError, match="no standard error: const"):
        fitted_reml.t_test("const = 0")


@pytest.mark.parametrize(
    "call",
    [
        lambda r: r.remove_data(),
        lambda r: r.wald_test_terms(),
        lambda r: r.t_test_pairwise("x"),
        lambda r: r.model.from_formula("y ~ x", None),
    ],
)
def test_what_does_not_apply_says_so(call, fitted):
    with pytest.raises(NotImplementedError, match="not apply"):
        call(fitted)


@edges_allowed
@pytest.mark.parametrize("method", ["exact", "reml"])
@pytest.mark.parametrize("kind", [CSAModel, ARFIMAModel])
def test_profile_limits_lose_half_a_chi_squared(method, kind):
    results = kind(CSAProcess(0.5, 1.5).generate_sample(1500, rng=3)).fit(method=method)
    table = results.profile_conf_int(0.2)
    for name in results.param_names[1:-1]:
        for limit in table.loc[name]:
            held = results.model.fit_constrained({name: limit}, method=method)
            assert 2 * (results.llf - held.llf) == pytest.approx(stats.chi2.isf(0.2, 1), abs=1e-3)
    assert table.loc["d", "lower"] < results.d < table.loc["d", "upper"]


def test_an_open_interval_says_so(inflation):
    results = CSAModel(inflation).fit(method="reml")
    assert "profile" not in str(results.summary(profile=False))
    assert "profile" not in vars(results._fit)
    with pytest.warns(OpenIntervalWarning, match="b below, d above"):
        table = results.profile_conf_int()
    assert table.loc["b", "lower"] == 0
    assert_allclose(table.loc["d"], 1 - table.loc["b"][::-1] / 2)
    assert re.search(r"interval for d: \[0.496, 1.000\], open above", str(results.summary()))


def test_users_names_stay_text(inflation):
    x = pd.Series(np.sin(np.arange(202)), inflation.index, name="=cmd|<i>")
    summary = CSAModel(inflation.rename(r"<script>&_\x{1}%"), x).fit().summary(title="<b>$")
    assert not re.search("<script>|<i>|<b>", summary._repr_html_())
    assert "&lt;script&gt;&amp;_" in summary.as_html()
    assert r"\textless{}script\textgreater{}\&\_\textbackslash{}x\{1\}\%" in summary.as_latex()
    assert "\n'=cmd|<i>," in summary.as_csv()


def test_ljung_box_is_statsmodels(fitted):
    expected = acorr_ljungbox(fitted.std_resid, 8, boxpierce=True, model_df=2).to_numpy().T
    assert_allclose(fitted.test_serial_correlation("ljungbox", True, 8)[0], expected[:2])
    assert_allclose(fitted.test_serial_correlation("boxpierce", True, 8)[0], expected[2:])


@pytest.mark.parametrize(
    "steps", ["2011Q2", "2011-06-30", pd.Period("2011Q2"), pd.Timestamp("2011-04-01")]
)
def test_steps_may_be_a_date(steps, fitted):
    pd.testing.assert_series_equal(fitted.forecast(steps), fitted.forecast(7))


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (0, "at least 1"),
        (2.5, "integer"),
        (True, "integer"),
        (None, "integer"),
        (10**9, "limit"),
        ("2001Q1", "not after"),
        ("soon", "cannot be read"),
        ([1], "integer or a date"),
    ],
)
def test_bad_horizons(steps, message, fitted):
    with pytest.raises(ValueError, match=message):
        fitted.forecast(steps)


def test_dynamic_prediction_is_the_forecast_of_the_shorter_series(fitted_reml, inflation):
    expected = fitted_reml.apply(inflation[:"1999Q4"]).get_forecast("2009Q3").summary_frame()
    found = fitted_reml.get_prediction("2000Q1", dynamic=True).summary_frame()
    pd.testing.assert_frame_equal(found, expected, atol=1e-7)


@pytest.mark.parametrize("noise", [0.0, 2.0])
def test_impulse_responses_are_a_late_column_of_the_cholesky_factor(noise, inflation):
    params = {"const": 0, "a": 0.5, "b": 1.6, "var.measurement_error": noise, "sigma2": 1.5}
    results = CSAModel(inflation, measurement_error=True).filter(params)
    column = linalg.cholesky(linalg.toeplitz(dense.acovf(params, 2000)), lower=True)[-11:, -11]
    assert_allclose(results.impulse_responses(10, orthogonalized=True), column, atol=1e-4)
    assert_allclose(results.innovation_variance, column[0] ** 2, 1e-4)


@pytest.mark.parametrize("d", [-0.4, 0.3, 0.9])
def test_impulse_responses_of_fractional_noise(d, inflation):
    found = ARFIMAModel(inflation).filter([0, d, 1], "reml").impulse_responses(3)
    assert_allclose(found, [1, d, d * (d + 1) / 2, d * (d + 1) * (d + 2) / 6], atol=1e-9)


def test_simulating_a_new_series(fitted, fitted_reml, inflation):
    expected = fitted.params["const"] + fitted.process.generate_sample(250, rng=1)
    found = fitted.simulate(250, rng=1)
    assert_allclose(found, expected, atol=1e-7)
    assert found.index.equals(pd.period_range("1959Q2", periods=250, freq="Q"))
    assert_allclose(fitted_reml.simulate(5, repetitions=3).iloc[0], inflation.iloc[0])


def test_expected_acf_against_dense_algebra(fitted_reml):
    centre = np.eye(202) - 1 / 202
    cov = centre @ linalg.toeplitz(dense.acovf(dict(fitted_reml.params), 202)) @ centre
    assert_allclose(
        expected_acf(fitted_reml._fit.dependence(), 9),
        [cov.trace(k) / cov.trace() for k in range(10)],
        1e-7,
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", ["forecast", "acf", "spectrum", "likelihood", "persistence"])
def test_plots_draw_where_they_are_told(name, fitted_reml, inflation):
    for results in fitted_reml, CSAModel(inflation.rename("$a^$").to_numpy()).fit():
        fig, ax = plt.subplots()
        assert getattr(results, f"plot_{name}")(ax=ax) is fig
        assert ax.has_data()
        fig.canvas.draw()
        plt.close(fig)


def test_plots_show_the_numbers(fitted, inflation):
    fan = fitted.apply(inflation.rename("$a^$")).plot_forecast(6)
    fan.canvas.draw()
    assert_allclose(fan.axes[0].lines[1].get_ydata(), fitted.forecast(6))
    band = fan.axes[0].collections[0].get_paths()[0].vertices[:, 1]
    assert_allclose(band.max(), fitted.get_forecast(6).conf_int().max().max())
    panels = fitted.plot_diagnostics()
    assert_allclose(panels.axes[0].lines[0].get_ydata(), fitted.std_resid)
    assert len(panels.axes) == 4
    plt.close("all")
