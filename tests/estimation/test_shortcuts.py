"""Each way of saving passes gives what the long way does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg

from csamodel import ARFIMAModel, ARFIMAProcess, ARModel, CSAModel, CSAProcess, datasets
from csamodel.estimation import search
from csamodel.estimation.objective import AutoregressiveObjective
from csamodel.estimation.whittle_approximation import BinnedWhittle
from tests import dense
from tests.conftest import edges_allowed

RNG = np.random.default_rng(0)
Y = 0.3 * RNG.normal(size=90).cumsum() + RNG.normal(size=90)
EXOG = RNG.normal(size=90)


def with_gaps(y, rows):
    return np.where(np.isin(np.arange(y.size), rows), np.nan, y)


@pytest.mark.parametrize("rows", [[40], [1, 2, 60, 89]])
def test_a_few_gaps_as_dummies_against_dense_algebra(rows):
    y, params = with_gaps(Y, rows), {"a": 0.6, "b": 1.3, "ar.L1": -0.4, "sigma2": 1.4}
    design, beta = np.column_stack((np.ones(90), EXOG)), np.array([0.5, 0.2])
    expected = dense.regression(y, design, params, beta)[0]
    found = CSAModel(y, EXOG, order=(1, 0)).loglike([*beta, *params.values()])
    assert found == pytest.approx(expected, abs=1e-7)


@edges_allowed
@pytest.mark.parametrize("method", ["exact", "reml"])
@pytest.mark.parametrize("rows", [[30], [30, 31], [50, 89]])
def test_dummies_keep_the_sum_that_a_missing_level_leaves(method, rows):
    levels = with_gaps(Y.cumsum(), rows)
    results = CSAModel(levels, EXOG, transform="diff").fit(method=method, cov_type="none")
    assert results.mle_retvals["objective"] == pytest.approx(results.llf, abs=1e-7)


@pytest.mark.parametrize("method", ["exact", "reml"])
@pytest.mark.parametrize("rows", [[], [2, 50, 88]])
@pytest.mark.parametrize("options", [{}, {"trend": "n"}, {"trend": "ct", "exog": EXOG}])
@pytest.mark.uncompiled
def test_the_closed_form_of_an_autoregression_equals_a_pass(method, rows, options):
    objective = ARModel(with_gaps(Y, rows), order=(5, 0), **options)._problem.objective(method, {})
    assert isinstance(objective, AutoregressiveObjective)
    points = np.random.default_rng(1).uniform(-1, 1, (6, 5))
    assert_allclose(objective.values(points), [objective(x) for x in points], atol=1e-8, rtol=0)


@edges_allowed
@pytest.mark.parametrize("b", [0.1, 1.5, 6.0])
def test_the_expected_periodogram_without_a_filter_against_dense_algebra(b):
    results = CSAModel(Y).fit_constrained({"a": 0.4, "b": b}, method="whittle")
    cov = linalg.toeplitz(dense.acovf({"a": 0.4, "b": b, "sigma2": results.params[-1]}, Y.size))
    basis = linalg.dft(Y.size, "sqrtn")[1:45]
    expected = np.einsum("js,st,jt->j", basis, cov, basis.conj()).real
    value = -np.sum(np.log(2 * np.pi * expected) + np.abs(basis @ Y) ** 2 / expected)
    assert results.mle_retvals["objective"] == pytest.approx(value, abs=1e-6)


@pytest.mark.parametrize("method", ["exact", "reml"])
@pytest.mark.parametrize(
    ("kind", "process", "options"),
    [
        (CSAModel, CSAProcess(0.5, 1.4), {}),
        (ARFIMAModel, ARFIMAProcess(0.3, ar=[1, 0.5, 0.3], ma=[1, 0.6]), {"order": (2, 1)}),
        (ARModel, ARFIMAProcess(0, ar=[1, 0, 0, 0, -0.6]), {"seasonal_order": (1, 0, 0, 4)}),
        (ARModel, ARFIMAProcess(0, ar=[1, -0.9]), {"order": (1, 0), "measurement_error": True}),
    ],
)
def test_the_whittle_maximum_is_near_that_of_the_likelihood(method, kind, process, options):
    rng = np.random.default_rng(2)
    y = process.generate_sample(4000, rng=rng)
    y += options.get("measurement_error", 0) * rng.normal(size=y.size)
    objective = kind(y, **options)._problem.objective(method, {})
    solution = search.solve(objective)
    maximum = objective.space.coordinates(solution.theta)
    approximate = BinnedWhittle(objective).maximize(maximum[None] + 0.3, 1e-6)[0][0]
    assert 0 < solution.value - objective(approximate) < 0.5  # one standard error


@edges_allowed
@pytest.mark.parametrize("method", ["exact", "reml", "whittle"])
@pytest.mark.parametrize(
    ("kind", "options"),
    [(CSAModel, {}), (ARFIMAModel, {"order": (1, 0)}), (CSAModel, {"measurement_error": True})],
)
def test_the_whittle_approximation_saves_passes_and_loses_nothing(
    method, kind, options, monkeypatch
):
    model = kind(datasets.core_inflation(), **options)
    guided = model.fit(method=method, cov_type="none").mle_retvals
    monkeypatch.setattr(search, "_WHITTLE_MIN_NOBS", np.inf)
    direct = model.fit(method=method, cov_type="none").mle_retvals
    assert guided["objective"] > direct["objective"] - 1e-5
    assert guided["fcalls"] < direct["fcalls"]


@edges_allowed
@pytest.mark.parametrize("frequency", [0.4, 1.93, 2.8])
def test_a_faint_cycle_under_noise_is_found(frequency):
    y = np.random.default_rng(3).normal(size=300) + 0.5 * np.cos(frequency * np.arange(300))
    results = ARModel(y, order=(2, 0), measurement_error=True).fit(cov_type="none")
    assert np.abs(np.angle(np.roots(results.process.ar))) == pytest.approx(frequency, abs=0.01)


@pytest.mark.uncompiled
def test_a_fit_does_not_depend_on_what_was_fitted_before():
    model = ARModel(datasets.core_inflation(), order=(3, 0))
    first = model.fit()
    first.compare_ar("aic")
    assert model.fit().params.equals(first.params)
