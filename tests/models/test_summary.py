"""What a reader takes from a fit: criteria, residual tests, intervals and advice."""

import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from csamodel import (
    AdaptiveCSAModel,
    ARFIMAModel,
    ARFIMAProcess,
    ARModel,
    CSAModel,
    CSAProcess,
    datasets,
)
from csamodel.evaluation.findings import p_value
from tests.conftest import edges_allowed


def table_rows(results):
    lines = str(results.summary(profile=False).tables[1]).splitlines()[3:-1]
    return {line.split()[0]: [float(cell) for cell in line.split()[1:]] for line in lines}


def notes(results):
    return " ".join(results.summary(profile=False).notes)


@pytest.mark.parametrize("method", ["reml", "whittle"])
def test_criteria_do_not_depend_on_the_regressors_units(method, inflation):
    x = np.column_stack((np.sin(np.arange(202)), np.arange(202) % 3))
    plain, mixed = (
        CSAModel(inflation, exog).fit(method=method) for exog in (x, 7 + x @ [[1e3, 0], [2, 0.5]])
    )
    assert plain.llf - mixed.llf == pytest.approx(np.log(500), abs=1e-4)
    for name in "aic", "aicc", "bic", "hqic":
        assert getattr(mixed, name) == pytest.approx(getattr(plain, name), abs=1e-4)
    design = np.column_stack((np.ones(202), x))
    harville = plain.llf + 0.5 * np.linalg.slogdet(design.T @ design / 202)[1]
    assert plain.aic == pytest.approx(2 * (plain.df_model - harville))
    assert "only with REML fits that have the same regressors" in notes(plain)


def test_a_constant_alone_leaves_the_criteria_as_usual(fitted_reml):
    assert fitted_reml.aic == pytest.approx(2 * (4 - fitted_reml.llf))


def test_gaps_move_no_lag():
    y = ARFIMAProcess(0, ma=[1, 0, 0, 0, 0.8]).generate_sample(900, rng=0)
    y[1::3] = np.nan
    results = ARModel(y).filter([0, 1.64])
    terms = np.diff(results.test_serial_correlation(lags=6)[0, 0], prepend=0)
    z = np.nan_to_num(y - np.nanmean(y))
    pairs = np.sum(~np.isnan(y[4:] * y[:-4]))
    assert terms[3] == pytest.approx(600 * 602 * (z[4:] @ z[:-4] / (z @ z)) ** 2 / pairs)
    bars = [bar.get_height() for bar in results.plot_diagnostics().axes[3].patches[1:]]
    assert terms.argmax() == np.argmax(bars) == 3


def test_ljung_box_holds_its_size_with_gaps():
    rng = np.random.default_rng(0)
    y = np.where(rng.random((400, 300)) < 0.3, np.nan, rng.normal(size=(400, 300)))
    y[:, -1] = rng.normal(size=400)  # gaps at the end would draw a DataWarning
    fits = (ARModel(series).filter([0, 1], cov_type="none") for series in y)
    p_values = [fit.test_serial_correlation()[0, 1, -1] for fit in fits]
    assert stats.kstest(p_values, "uniform").pvalue > 0.001


def test_intervals_stay_inside_the_range(fitted, fitted_reml):
    assert fitted.conf_int().loc["b", 0] < 1
    rows = table_rows(fitted)
    assert (rows["b"][-2], rows["d"][-1]) == (1, 0.5)
    assert_allclose(rows["sigma2"][-2:], fitted.conf_int().loc["sigma2"], atol=5e-4)
    rows = table_rows(fitted_reml)
    assert list(rows) == ["a", "b", "sigma2", "d"]
    assert min(rows["a"] + rows["b"]) == 0
    assert "nan" not in str(fitted_reml.summary())
    assert "const is not identified" in notes(fitted_reml)


@edges_allowed
def test_short_memory_is_shown_as_such():
    y = ARFIMAProcess(0, ar=[1, -0.6], ma=[1, 0.2]).generate_sample(2000, rng=0)
    results = CSAModel(y).fit()
    assert results.d == 1 - results.params[2] / 2 < -10
    assert table_rows(results)["d"] == [0]
    assert "lies above 2: no long memory" in " ".join(results.summary().notes)
    assert f"{results.d:.2f}" not in str(results.compare_ar(1))


def test_a_moving_variance_is_noticed_until_it_is_modelled():
    core = datasets.core_inflation()
    assert 'volatility="garch", or cov_type="robust"' in notes(CSAModel(core).fit(method="reml"))
    modelled = CSAModel(core, volatility="garch").fit(method="reml")
    assert "heteroskedastic" not in notes(modelled)


@pytest.mark.slow
def test_advice_is_rare_when_the_model_is_true():
    months = datasets.core_inflation().index[:400]
    draws = CSAProcess(0.3, 1.3).generate_sample((400, 150), rng=0)
    fits = (CSAModel(y, dates=months).filter([0, 0.3, 1.3, 1], cov_type="none") for y in draws.T)
    advice = [" ".join(map(str, fit._description().cautions)) for fit in fits]
    assert sum("heteroskedastic" in text for text in advice) <= 7  # 1% of draws are expected
    assert not any("season" in text for text in advice)


def returns(size=2000):
    """White noise whose volatility is persistent."""
    log_volatility = ARFIMAProcess(0, ar=[1, -0.97]).generate_sample(size, rng=1)
    return np.exp(0.12 * log_volatility) * np.random.default_rng(2).normal(size=size)


def text_of(results):
    return " ".join(str(results.summary()).split())


FITS = {
    "exact": lambda y, **options: CSAModel(y, **options).fit(),
    "reml": lambda y, **options: CSAModel(y, **options).fit(method="reml"),
    "whittle": lambda y, **options: CSAModel(y, **options).fit(method="whittle"),
    "arfima": lambda y, **options: ARFIMAModel(y, **options).fit(),
    "ar": lambda y, **options: ARModel(y, order=(1, 0), **options).fit(),
    "adaptive": lambda y, **options: AdaptiveCSAModel(y, **options).fit(),
}


@edges_allowed
@pytest.mark.parametrize("kind", FITS)
def test_returns_are_called_white_noise(kind):
    text = text_of(FITS[kind](returns()))
    assert "all but white noise" in text
    assert "volatility is what to model" in text
    assert "profile interval" not in text


@edges_allowed
def test_white_noise_gets_no_interval_for_d():
    garch = CSAModel(returns(), volatility="garch", dist="t").fit(method="reml")
    assert "all but white noise" in notes(garch)
    assert [len(table_rows(garch)[name]) for name in "bd"] == [1, 1]
    assert len(table_rows(ARFIMAModel(returns()).fit())["d"]) == 1
    assert re.search("Latest d: white noise .* band: none", text_of(FITS["adaptive"](returns())))


def test_white_noise_around_a_regression_with_a_constant_variance():
    x, noise = np.random.default_rng(0).normal(size=(2, 1000))
    text = notes(ARFIMAModel(3 * x + noise, x).fit())
    assert "white noise around its regression" in text
    assert "volatility" not in text


@edges_allowed
@pytest.mark.parametrize("kind", ["reml", "arfima", "adaptive"])
def test_a_predictable_series_is_not_called_white_noise(kind, inflation):
    noise = np.random.default_rng(0).normal(size=600)
    weak_memory = ARFIMAProcess(0.12).generate_sample(2000, rng=0)
    with_outlier = np.where(np.arange(inflation.size) == 100, 1e3, inflation)
    seasonal = noise + np.tile([2.0, *[0.0] * 11], 50)
    for y in inflation, weak_memory, with_outlier, seasonal, np.diff(noise):
        assert "all but white noise" not in " ".join(
            map(str, FITS[kind](y)._description().cautions)
        )


@edges_allowed
@pytest.mark.parametrize("kind", FITS)
def test_only_an_index_in_levels_gets_the_hint_of_a_transform(kind, inflation):
    index = 100 * np.exp(inflation.cumsum() / 400)
    assert '"log-diff"' in text_of(FITS[kind](index))
    assert '"log-diff"' in text_of(FITS[kind](index, transform="log"))
    assert '"log-diff"' not in text_of(FITS[kind](index, transform="inflation"))
    persistent = 50 + ARFIMAProcess(0, ar=[1, -0.97]).generate_sample(400, rng=0)
    assert '"log-diff"' not in text_of(FITS[kind](persistent))


def test_the_note_on_heteroskedasticity_names_the_test_that_rejected():
    noise = np.random.default_rng(0).normal(size=600)
    in_the_middle = ARModel(noise * np.repeat([1, 3, 1], 200)).fit()
    assert in_the_middle.test_heteroskedasticity()[0, 1] > 0.05
    assert "Ljung-Box test of their squares at 12 lags (p < 0.001)" in notes(in_the_middle)
    rising = ARModel(noise * np.linspace(1, 1.5, 600)).fit()
    pvalue = rising.test_heteroskedasticity()[0, 1]
    assert f"last third against the first ({p_value(pvalue)})" in notes(rising)
