import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, special

from csamodel import ARFIMAProcess, CSAProcess, theory
from tests import dense

A, B = [0.1, 0.5, 0.9, 1.3, 1.7], [1.8, 1.6, 1.4, 1.2, 1.1]
# Tables 2 and 3 of Vera-Valdés, "Nonfractional Memory", in thousandths: rows a, columns b.
PRINTED = {
    "AR(1)": """1085 1110 1154 1257 1387  1145 1172 1211 1273 1320  1129 1146 1170 1202 1223
                1110 1122 1137 1156 1168  1095 1104 1114 1126 1133""",
    "AR(20)": """1071 1085 1104 1129 1144  1111 1123 1137 1153 1161  1099 1107 1115 1124 1128
                 1086 1091 1096 1101 1103  1075 1079 1082 1085 1086""",
    "I(d)": """1077 1084 1112 1158 1186  1345 1253 1202 1176 1169  1615 1435 1318 1240 1212
               1880 1611 1431 1309 1263  2138 1778 1538 1374 1312""",
    "ARFIMA": """1072 1083 1103 1131 1147  1127 1132 1138 1147 1152  1118 1121 1123 1125 1125
                 1104 1107 1108 1107 1106  1093 1096 1097 1095 1093""",
    "coefficient": """67 -19 -91 -153 -180  402 312 229 156 123  555 468 384 305 268
                      642 559 475 393 352  699 620 536 451 408""",
}
CELLS = {
    "AR(1)": lambda a, b: theory.ar_loss(a, b, 1).variance,
    "AR(20)": lambda a, b: theory.ar_loss(a, b, 20).variance,
    "I(d)": lambda a, b: theory.arfima_loss(a, b, 0).variance,
    "ARFIMA": lambda a, b: theory.arfima_loss(a, b, 1).variance,
    "coefficient": lambda a, b: theory.arfima_loss(a, b, 1).ar[0],
}


@pytest.mark.parametrize("name", PRINTED)
def test_every_printed_cell(name):
    found = [CELLS[name](a, b) for a in A for b in B]
    assert_allclose(found, np.array(PRINTED[name].split(), float) / 1000, atol=1e-3, rtol=0)


def test_true_loss_is_far_below_the_papers_ratio():
    assert theory.ar_loss(0.5, 1.4, 20).relative_to_optimum == pytest.approx(
        1.137 / 1.132376, abs=1e-3
    )
    assert 1 < theory.arfima_loss(0.5, 1.4, 200).relative_to_optimum < 1.0001


@pytest.mark.parametrize("b", [1.4, 2.8])
def test_differenced_variance_against_a_convolution(b):
    # The autocovariance of (1 - L)**d is that of I(-d), and Richardson removes the tail.
    d, count = 1 - b / 2, 2**20
    terms = CSAProcess(0.5, b).acovf(count) * ARFIMAProcess(-d).acovf(count)
    half, whole = (2 * terms[:n].sum() - terms[0] for n in (count // 2, count))
    assert theory.arfima_loss(0.5, b, 0).variance == pytest.approx(
        whole + (whole - half) / 2, rel=1e-6
    )


def test_match_fractional():
    assert round(theory.match_fractional(0.2, 2), 3) == 0.118
    assert round(theory.match_fractional(0.2, 30), 3) == 0.121


def lower_triangle(a, b, size):
    return np.tril(
        linalg.toeplitz(np.sqrt(special.beta(a + np.arange(size), b) / special.beta(a, b)))
    )


@pytest.mark.parametrize(("a", "b"), [(0.1, 1.8), (5.0, 1.05), (0.5, 2.8), (0.3, 0.4)])
@pytest.mark.parametrize("size", [1, 2, 301])
def test_filters_against_dense_algebra(a, b, size):
    x, matrix = np.random.default_rng(0).normal(size=(size, 3)), lower_triangle(a, b, size + 5)
    shocks = linalg.solve_triangular(matrix[:size, :size], x, lower=True)
    assert_allclose(theory.csa_filter(x, a, b), matrix[:size, :size] @ x, atol=1e-10)
    assert_allclose(theory.csa_unfilter(x, a, b), shocks, atol=1e-10)
    assert_allclose(
        theory.filter_forecast(x[:, 0], a, b, 5), matrix[size:, :size] @ shocks[:, 0], atol=1e-10
    )


def test_generate_sample_by_filter():
    shocks = np.random.default_rng(3).standard_normal(50)
    found = CSAProcess(0.4, 1.5, 4.0).generate_sample(50, "filter", 3)
    assert_allclose(found, 2 * lower_triangle(0.4, 1.5, 50) @ shocks, atol=1e-12)


def test_the_filter_is_not_the_aggregate():
    weights = theory.csa_filter(np.eye(1, 400_000)[0], 0.1, 1.8)
    aggregate = dense.acovf({"a": 0.1, "b": 1.8, "sigma2": 1.0}, 2)
    assert weights @ weights == pytest.approx(aggregate[0], abs=1e-4)
    assert weights[1:] @ weights[:-1] / aggregate[0] == pytest.approx(0.287, abs=1e-3)
    assert aggregate[1] / aggregate[0] == pytest.approx(0.189, abs=1e-3)


@pytest.mark.parametrize("d", [-1.4, -0.3, 0.4, 2.0])
def test_fracdiff(d):
    x = pd.Series(np.random.default_rng(0).normal(size=40), range(5, 45), name="x")
    weights = [float((-1) ** k * mp.binomial(d, k)) for k in range(40)]
    expected = pd.Series(np.convolve(x, weights)[:40], x.index, name="x")
    pd.testing.assert_series_equal(theory.fracdiff(x, d), expected, atol=1e-10)


def test_spectrum_at_zero():
    def weight(j):
        return mp.sqrt(mp.beta(0.2 + j, 2.8) / mp.beta(0.2, 2.8))

    with mp.workdps(25):
        tail = mp.quad(lambda u: weight(mp.exp(u)) * mp.exp(u), mp.linspace(mp.log(1999.5), 40, 9))
        tail += weight(mp.exp(40)) * mp.exp(40) / 0.4
        total = float(mp.fsum(map(weight, range(2000))) + tail)
    assert theory.spectrum_at_zero(0.2, 2.8, "filter") == pytest.approx(
        total**2 / (2 * np.pi), rel=1e-6
    )
    assert theory.spectrum_at_zero(0.2, 2.8) == pytest.approx(0.406308335, rel=1e-8)
    assert theory.spectrum_at_zero(0.2, 1.9, "filter") == np.inf
    assert ARFIMAProcess(-0.4).spectral_density(0.0) == 0.0


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: theory.csa_filter([], 1, 2), "empty"),
        (lambda: theory.csa_filter([1, np.nan], 1, 2), "row 1"),
        (lambda: theory.csa_unfilter(["x"], 1, 2), "real numbers"),
        (lambda: theory.filter_forecast([1, 2], 1, 2, 0), "steps"),
        (lambda: theory.ar_loss(1, 0.9, 1), "b must be"),
        (lambda: theory.arfima_loss(1, 3.5, 1), "less than 3"),
        (lambda: theory.ar_loss(1, 2, -1), "p must be"),
        (lambda: theory.match_fractional(-0.2, 5), "d must be"),
        (lambda: theory.fracdiff([1, 2], np.nan), "d must be"),
    ],
)
def test_bad_arguments(call, message):
    with pytest.raises(ValueError, match=message):
        call()
