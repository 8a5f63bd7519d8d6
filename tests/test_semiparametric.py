import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import ARFIMAProcess, CSAProcess
from csamodel.semiparametric import exact_local_whittle, gph, local_whittle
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
