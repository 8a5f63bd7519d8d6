"""The recursions against dense Cholesky, over the whole region that the search visits."""

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from csamodel import ARFIMAModel, ARFIMAProcess, CSAModel, CSAProcess
from csamodel.numerics import gaps
from csamodel.numerics.recursions import schur
from tests import dense


def logs(low, high):
    return st.floats(np.log(low), np.log(high)).map(lambda x: float(np.exp(x)))


lengths = st.sampled_from([3, 30, 200, 700, 2000])
roots = st.lists(st.floats(-0.99, 0.99).map(lambda x: round(x, 3)), max_size=2)


def check(shape, ar_roots, ma_roots, length, restricted=False, noise=0.0):
    ar, ma = np.atleast_1d(np.poly(ar_roots)), np.atleast_1d(np.poly(ma_roots))
    params = {"const": 0.5, **shape}
    params |= {f"ar.L{k}": -ar[k] for k in range(1, ar.size)}
    params |= {f"ma.L{k}": ma[k] for k in range(1, ma.size)}
    params |= {"var.measurement_error": noise, "sigma2": 1.3}
    process, model = (CSAProcess, CSAModel) if "b" in shape else (ARFIMAProcess, ARFIMAModel)
    y = 0.5 + process(*shape.values(), ar=ar, ma=ma).generate_sample(length, rng=length)
    model = model(y, order=(ar.size - 1, ma.size - 1), measurement_error=True)
    found = model.filter(params, "reml", "none").llf if restricted else model.loglike(params)
    assert found == pytest.approx(dense.loglike(y, params, restricted), abs=1e-5, rel=0)


@pytest.mark.slow
@settings(max_examples=60)
@given(logs(1e-5, 1e4), logs(1e-6, 99), lengths)
@example(1e4, 1e-6, 2000)
@example(1e4, 99, 2000)
@example(1e-5, 1e-6, 2000)
@example(1e-5, 99, 2000)
def test_csa(a, excess, length):
    check({"a": a, "b": 1 + excess}, [], [], length)


@pytest.mark.slow
@settings(max_examples=40)
@given(logs(1e-5, 1e4), logs(1e-3, 100), lengths, st.sampled_from([0.0, 2.0]))
@example(1e4, 1e-3, 2000, 0.0)
@example(1e-5, 1e-3, 2000, 0.0)
@example(0.3, 1.0, 2000, 0.0)
def test_restricted_csa_down_to_the_smallest_b(a, b, length, noise):
    check({"a": a, "b": b}, [], [], length, restricted=True, noise=noise)


@pytest.mark.slow
@settings(max_examples=30)
@given(logs(1e-3, 1e3), logs(1e-3, 49), roots, roots, lengths)
@example(1e3, 1e-3, [0.99], [], 2000)
def test_csa_with_a_filter(a, excess, ar, ma, length):
    check({"a": a, "b": 1 + excess}, ar, ma[:1], length)


@pytest.mark.slow
@settings(max_examples=40)
@given(logs(1e-6, 0.999), roots, roots, lengths)
@example(1e-6, [0.99], [], 2000)
@example(0.999, [0.99], [], 2000)
@example(0.999, [], [], 2000)
@example(0.5, [0.99, -0.99], [0.5], 2000)
def test_arfima(distance, ar, ma, length):
    check({"d": 0.5 - distance}, ar, ma[:1], length)


@pytest.mark.slow
@settings(max_examples=20)
@given(logs(5e-4, 1.499), roots, lengths)
@example(5e-4, [0.99], 2000)
@example(0.5, [], 2000)
def test_restricted_arfima(distance, ar, length):
    check({"d": 1 - distance}, ar[:1], [], length, restricted=True)


def test_a_constant_hundreds_of_standard_errors_off():
    # The log-likelihood is -150,000 here, and rounding costs dense Cholesky 1e-5 of it too.
    y, params = (
        ARFIMAProcess(-0.499).generate_sample(2000, rng=0),
        {"const": 0.5, "d": -0.499, "sigma2": 1.3},
    )
    assert ARFIMAModel(y).loglike(params) == pytest.approx(dense.loglike(y, params), rel=1e-8)


@pytest.mark.parametrize("d", [-0.499, 0.3])
def test_ar_root_at_the_bound_of_the_search(d):
    # AR(1) is the one filter whose dense form is cheap at any root: difference it out.
    y = ARFIMAProcess(d, ar=[1, -0.9999]).generate_sample(400, rng=0)
    found = ARFIMAModel(y, order=(1, 0), trend="n").loglikeobs([d, 0.9999, 1.0])
    upper = dense.loglike(y[1:] - 0.9999 * y[:-1], {"d": d, "sigma2": 1.0})
    # Given y[0] the rest differ only by what y[0] says about the noise before it.
    assert found[1:].sum() == pytest.approx(upper, abs=1.0)


def resumed(cov, data):
    """Send a complete series through the recursion for missing observations."""
    errors, variances, state = gaps.complete_run(cov, data[:, :1].copy())
    kinds = np.full(data.shape[1] - 1, gaps.OBSERVED, np.int8)
    later, both, _ = gaps.resume(cov, state, data[:, 1:].copy(), kinds, kinds.size, False)
    return np.hstack((errors, later)), np.append(variances, both[0])


@pytest.mark.parametrize("roots", [[-0.92, -0.91, -0.89, -0.77], [0.99, 0.98, 0.97]])
def test_clustered_roots(roots):
    # An AR(p) has an error variance of exactly 1 once p values are known.
    cov, zeros = ARFIMAProcess(0.0, ar=np.poly(roots))._covariance(1000), np.zeros((1, 1000))
    for _, variances in schur(cov, zeros, 1000), resumed(cov, zeros):
        np.testing.assert_allclose(variances[4:], 1.0, 1e-5)


def test_clustered_roots_after_a_gap():
    ar = np.poly([0.99, 0.98, 0.97, 0.96])
    y = ARFIMAProcess(0.0, ar=ar).generate_sample(500, rng=0)
    errors = np.convolve(y, ar)[105:500]
    y[100] = np.nan
    found = ARFIMAModel(y, order=(4, 0)).loglikeobs([0, 0, *-ar[1:], 1])[105:]
    assert found.sum() == pytest.approx(-0.5 * np.sum(np.log(2 * np.pi) + errors**2), abs=1e-5)


def test_what_rounding_would_decide_is_refused():
    ar = np.poly([0.995, 0.99, 0.98, 0.97])
    y = ARFIMAProcess(0.0, ar=ar).generate_sample(500, rng=0)
    y[100] = np.nan
    with pytest.raises(ValueError, match="cannot be computed accurately"):
        ARFIMAModel(y, order=(4, 0)).loglike([0, 0, *-ar[1:], 1])


def test_a_root_on_a_node_is_no_special_case():
    rates = CSAProcess(0.5, 1.4)._covariance(200).rates
    check({"a": 0.5, "b": 1.4}, [1 - rates[rates > 0.1][0]], [], 200)


def test_both_recursions_agree_on_a_long_series():
    cov = CSAProcess(0.4, 0.7, ar=[1, -0.5], ma=[1, 0.2, 0.1])._covariance(50_000)
    data = schur(cov, np.random.default_rng(0).standard_normal((2, 50_000)), 0)[0][1:]
    fast, general = schur(cov, data, 50_000), resumed(cov, data)
    np.testing.assert_allclose(fast[0][1:], general[0], atol=1e-7)
    np.testing.assert_allclose(fast[1], general[1], rtol=1e-9)
