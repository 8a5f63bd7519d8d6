import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg
from statsmodels.tsa.arima_process import ArmaProcess
from statsmodels.tsa.stattools import levinson_durbin

from csamodel import ARFIMAProcess, CSAProcess, Persistence
from tests import dense
from tests.conftest import REFERENCE

AR, MA = [1, -0.6, 0.2], [1, 0.4]
FILTER = {"ar.L1": 0.6, "ar.L2": -0.2, "ma.L1": 0.4, "sigma2": 2.0}
FILTERED = [
    (CSAProcess(0.7, 1.5, 2.0, AR, MA), {"a": 0.7, "b": 1.5} | FILTER),
    (ARFIMAProcess(0.3, 2.0, AR, MA), {"d": 0.3} | FILTER),
    (ARFIMAProcess(-0.3, 2.0, AR, MA), {"d": -0.3} | FILTER),
]


@pytest.mark.parametrize("entry", REFERENCE["process"])
def test_reference(entry):
    process = CSAProcess(entry["a"], entry["b"])
    lags, freqs = list(map(int, entry["acovf"])), list(map(float, entry["spectral_density"]))
    assert_allclose(process.acovf(1_000_001)[lags], list(entry["acovf"].values()), 1e-6)
    assert_allclose(process.spectral_density(freqs), list(entry["spectral_density"].values()), 1e-6)
    assert_allclose(process.innovation_variance, entry["innovation_variance"], 1e-6)


@pytest.mark.parametrize(("process", "params"), FILTERED)
def test_filtered_moments(process, params):
    expected = dense.acovf(params, 60)
    assert_allclose(process.acovf(60), expected, atol=1e-8)
    assert_allclose(process.acf(60), expected / expected[0], atol=1e-8)
    assert_allclose(process.pacf(60), levinson_durbin(expected, 59, isacov=True)[2], atol=1e-8)
    variogram = integrate.quad(
        lambda x: 2 * process.spectral_density(x) * (1 - np.cos(3 * x)), 0, np.pi
    )
    assert_allclose(variogram[0], expected[0] - expected[3], 1e-7)


def test_without_memory_it_is_statsmodels_arma():
    process, arma = ARFIMAProcess(0.0, ar=AR, ma=MA), ArmaProcess(AR, MA)
    assert_allclose(process.acovf(20), arma.acovf(20), atol=1e-12)
    assert_allclose(process.pacf(20), arma.pacf(20), atol=1e-12)
    assert_allclose(process.arcoefs, arma.arcoefs)


def test_arfima_closed_forms():
    process = ARFIMAProcess(0.3, 2.0)
    assert_allclose(process.acovf(50), dense.acovf({"d": 0.3, "sigma2": 2.0}, 50), 1e-12)
    assert_allclose(process.pacf(500)[1:], 0.3 / (np.arange(1, 500) - 0.3), 1e-7)
    assert_allclose(process.innovation_variance, 2.0, 1e-9)


@pytest.mark.parametrize("b", [0.01, 0.5, 1.0])
def test_nonstationary_process_has_a_variogram_only(b):
    process = CSAProcess(0.3, b)
    expected = dense.structure({"a": 0.3, "b": b, "sigma2": 1.0}, 500)[1].astype(float)
    assert_allclose(process.variogram(500), expected, 1e-8)
    with pytest.raises(ValueError, match="not stationary"):
        process.acf(5)


@pytest.mark.parametrize(("process", "params"), FILTERED)
def test_exact_sample_is_the_cholesky_factor_times_the_shocks(process, params):
    shocks = np.random.default_rng(5).standard_normal((70, 40)).T
    factor = linalg.cholesky(linalg.toeplitz(dense.acovf(params, 40)), lower=True)
    assert_allclose(process.generate_sample((40, 70), rng=5), factor @ shocks, atol=1e-7)
    assert_allclose(process.generate_sample(40, rng=5), factor @ shocks[:, 0], atol=1e-7)


@pytest.mark.parametrize("ar", [None, [1, -0.7]])
def test_aggregate_is_stationary_from_the_start(ar):
    process = CSAProcess(0.5, 3.4, 2.0, ar)
    paths = process.generate_sample((3, 20_000), "aggregate", 1, n_units=20)
    acovf = process.acovf(3)
    assert_allclose(
        np.cov(paths), linalg.toeplitz(acovf), atol=4 * acovf[0] * (2.2 / 20_000) ** 0.5
    )


def test_panel_sums_to_the_sample():
    x, panel = CSAProcess(1, 2).generate_sample(30, "aggregate", 0, n_units=9, return_panel=True)
    assert panel.shape == (30, 9)
    assert_allclose(x, panel.sum(axis=1) / 3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: CSAProcess(0, 1.5), "a must be greater than 0"),
        (lambda: CSAProcess(1, np.nan), "b must be"),
        (lambda: CSAProcess(1, 2, -1), "sigma2"),
        (lambda: CSAProcess("1", 2), "must be a number"),
        (lambda: ARFIMAProcess(1.0), "less than 1"),
        (lambda: ARFIMAProcess(0.2, ar=[0.5]), "lag polynomial"),
        (lambda: ARFIMAProcess(0.2, ar=[1, -1]), "not stationary"),
        (lambda: ARFIMAProcess(0.2, ma=[1, 2]), "not invertible"),
        (lambda: CSAProcess(1, 2).acovf(0), "at least 1"),
        (lambda: CSAProcess(1, 2).spectral_density([np.inf]), "finite"),
        (lambda: CSAProcess(1, 2).generate_sample(10**12), "limit"),
        (lambda: CSAProcess(1, 2).generate_sample(5, "fast"), "one of"),
        (lambda: CSAProcess(1, 2).generate_sample(5, n_units=3), "aggregate"),
        (lambda: Persistence(1, 2).quantile(1.5), "between 0 and 1"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_persistence_against_draws():
    units = Persistence(0.4, 1.3)
    alpha = np.sqrt(np.random.default_rng(0).beta(0.4, 1.3, 1_000_000))
    assert_allclose([units.mean, units.std], [alpha.mean(), alpha.std()], atol=2e-3)
    assert_allclose(units.quantile([0.1, 0.5, 0.9]), np.quantile(alpha, [0.1, 0.5, 0.9]), atol=3e-3)
    assert_allclose(units.share_above(0.9), np.mean(alpha > 0.9), atol=1e-3)
    assert_allclose(units.quantile([0.2, 0.95]) ** units.half_life([0.2, 0.95]), 0.5)
    assert_allclose(integrate.quad(units.pdf, 0, 0.7)[0], units.cdf(0.7))
