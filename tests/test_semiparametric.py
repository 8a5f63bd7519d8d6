import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import ARFIMAProcess, CSAProcess
from csamodel.semiparametric import (
    exact_local_whittle,
    gph,
    local_whittle,
    plot_bandwidth,
    qu_test,
    spurious,
)
from tests.conftest import SERIES

# d and sd.as from fdGPH of R's fracdiff 1.5.2, with bandw.exp = 0.5 and 0.65.
FDGPH = {
    "us_inflation": [(0.6797386164, 0.2304137754), (0.7576613393, 0.1388225312)],
    "core_inflation": [(0.7775856952, 0.1495960175), (0.7391056411, 0.0832001806)],
}
# From pyelw 1.0.2: LW by default and with m = 20; ELW with mean_est "mean", "init", "none".
PYELW = {
    "us_inflation": [0.66934152, 0.66554482, 0.69701839, 0.68319826, 0.65917625],
    "core_inflation": [0.66822043, 0.69907614, 0.67778249, 0.67659891, 0.68053561],
}
ESTIMATORS = [gph, local_whittle, exact_local_whittle]


@pytest.mark.parametrize("name", FDGPH)
def test_against_r_and_pyelw(name):
    x = SERIES[name]()
    assert_allclose([gph(x)[:2], gph(x, int(len(x) ** 0.65))[:2]], FDGPH[name], atol=1e-9)
    found = [local_whittle(x), local_whittle(x, 20)]
    found += [exact_local_whittle(x, level=level) for level in ("mean", "first", "zero")]
    assert_allclose([estimate.d for estimate in found], PYELW[name], atol=1e-6)
    assert found[1].se == 0.5 / np.sqrt(20)


@pytest.mark.parametrize("estimator", ESTIMATORS)
def test_many_series_at_once(estimator):
    frame = pd.DataFrame(ARFIMAProcess(0.3).generate_sample((500, 3), rng=0), columns=list("xyz"))
    before, together = frame.copy(), estimator(frame)
    assert list(together.d.index) == list(together.se.index) == list("xyz")
    assert_allclose(together.d, [estimator(frame[name]).d for name in frame], atol=1e-7)
    assert frame.equals(before)


def test_gph_misreads_an_aggregate_but_not_antipersistence():
    csa, fractional = (
        gph(process.generate_sample((10_000, 200), rng=0)).d.mean()
        for process in (CSAProcess(0.2, 2.8), ARFIMAProcess(-0.4))
    )
    assert_allclose([csa, fractional], [0.016, -0.393], atol=4 * 0.07 / 200**0.5)


@pytest.mark.parametrize("estimator", ESTIMATORS)
@pytest.mark.parametrize(
    ("x", "bandwidth", "message"),
    [
        (np.ones(50), None, "constant"),
        ([1.0, 2.0], None, "too short"),
        (np.append(np.arange(50.0), np.nan), None, "row 50"),
        (np.arange(50.0), 0.5, "count of frequencies"),
        (np.arange(50.0), 26, "limit of 25"),
    ],
)
def test_bad_arguments(estimator, x, bandwidth, message):
    with pytest.raises(ValueError, match=message):
        estimator(x, bandwidth)


@pytest.mark.parametrize("trim", [0.02, 0.05])
def test_qu_statistic_by_its_definition_and_pvalues_by_his_table(trim):
    x = SERIES["core_inflation"]().to_numpy()
    found, times = qu_test(x, 100, trim=trim), np.arange(x.size)
    freqs = 2 * np.pi * np.arange(1, 101) / x.size
    power = np.abs(np.exp(1j * np.outer(freqs, times)) @ x) ** 2
    fitted = freqs ** (-2 * found.d) * np.mean(power * freqs ** (2 * found.d))
    nu = np.log(freqs) - np.log(freqs).mean()
    sums = [abs(nu[:j] @ (power / fitted - 1)[:j]) for j in range(round(100 * trim), 101)]
    assert found.statistic == pytest.approx(max(sums) / np.sqrt(nu @ nu))
    assert found.d == pytest.approx(local_whittle(x, 100).d)
    table, levels = list(found.critical_values.values()), np.array([0.1, 0.05, 0.025, 0.01])
    # A grid of 500 steps lowers a maximum by up to 0.58 / sqrt(500) times the score's weight.
    assert_allclose(np.quantile(spurious._limit_draws(trim), 1 - levels), table, atol=0.06)
    assert_allclose([spurious._pvalue(value, trim) for value in table], levels, atol=2e-4)


def test_qu_tells_shifts_from_fractional_memory():
    fractional = ARFIMAProcess(0.3).generate_sample((1000, 100), rng=0).T
    shifted = np.random.default_rng(0).standard_normal((20, 1000)) + (np.arange(1000) > 400)
    assert np.mean([qu_test(x).pvalue >= 0.05 for x in fractional]) >= 0.93
    assert np.mean([qu_test(x).pvalue < 0.05 for x in shifted]) >= 0.8


def test_plot_bandwidth():
    x = SERIES["us_inflation"]()
    line = plot_bandwidth(x, "gph", [30, 14]).axes[0].lines[0]
    assert_allclose(line.get_xydata(), [[14, FDGPH["us_inflation"][0][0]], [30, gph(x, 30).d]])
    counts, d = plot_bandwidth(x).axes[0].lines[0].get_data()
    assert_allclose(d[-1], local_whittle(x, int(counts[-1])).d, atol=1e-7)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda x: qu_test(x, trim=0.1), "0.02 or 0.05"),
        (lambda x: qu_test(x[:20]), "needs 10 frequencies"),
        (lambda x: qu_test(x.reshape(-1, 2)), "one series"),
        (lambda x: plot_bandwidth(x.reshape(-1, 2)), "one series"),
        (lambda x: plot_bandwidth(x, "whittle"), "estimator must be one of"),
        (lambda x: plot_bandwidth(x, bandwidths=[]), "empty"),
        (lambda x: plot_bandwidth(x, bandwidths=[500]), "limit of 100"),
    ],
)
def test_bad_arguments_of_the_checks(call, message):
    with pytest.raises(ValueError, match=message):
        call(np.random.default_rng(0).standard_normal(200))
