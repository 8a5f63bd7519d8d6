import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import BoundaryWarning, CSAProcess, DataWarning, fit_panel
from csamodel.panel import _unit_likelihood
from tests import dense


def simulate(a, b, length, units, seed=0):
    process = CSAProcess(a, b, 2.0)
    return process.generate_sample(length, "aggregate", seed, n_units=units, return_panel=True)[1]


@pytest.mark.slow
@pytest.mark.parametrize(("a", "b", "length"), [(0.3, 1.4, 400), (2.0, 1.6, 60), (1.0, 3.0, 200)])
def test_recovers_the_truth(a, b, length):
    fit = fit_panel(simulate(a, b, length, 1500))
    assert (np.abs(fit.params - [a, b]) < 3.5 * fit.bse).all()
    assert (fit.bse < 0.1 * fit.params).all()
    assert fit.process.sigma2 == pytest.approx(2.0, rel=0.03)
    assert fit.d == 1 - fit.b / 2


def test_unit_likelihood_with_gaps_against_dense_algebra():
    x = np.random.default_rng(0).normal(size=20)
    x[[3, 4, 11]] = np.nan
    times, alpha = np.flatnonzero(~np.isnan(x)), np.array([0.2, 0.9])
    values, variances = _unit_likelihood(times, x[times], alpha)
    expected = [
        dense.regression(x, np.ones((20, 1)), {"ar.L1": phi, "sigma2": s})[0]
        for phi, s in zip(alpha, variances, strict=True)
    ]
    assert_allclose(np.diff(values), np.diff(expected), 1e-9)


def test_units_may_differ_in_level_and_scale_and_are_all_kept():
    panel = simulate(0.2, 1.5, 100, 200)
    frame = pd.DataFrame(panel * np.arange(1, 201) + 1e3).add_prefix("item ")
    fit = fit_panel(frame)
    assert_allclose(fit.params, fit_panel(panel).params, 1e-5)
    assert_allclose(fit.coefficients["item 0"], np.polyfit(panel[:-1, 0], panel[1:, 0], 1)[0])
    assert len(fit.outside) > 20
    assert f"{(fit.coefficients <= 0).sum()} below" in repr(fit)


def test_warns_of_units_that_the_model_excludes():
    panel = simulate(1.0, 2.0, 200, 60)
    panel[:, 7] = np.diff(np.random.default_rng(1).normal(size=201))
    with pytest.warns(DataWarning, match="1 unit.*7"):
        fit_panel(panel)


def test_warns_when_the_units_are_alike():
    with pytest.warns(BoundaryWarning, match="too alike"):
        fit = fit_panel(np.tile(simulate(5, 5, 200, 1), 30))
    assert fit.bse.isna().all()


@pytest.mark.parametrize(
    ("entry", "message"),
    [(1.0, "'c' is constant"), (np.nan, "too short"), (np.inf, "infinite"), ("x", "real")],
)
def test_bad_units(entry, message):
    frame = pd.DataFrame(simulate(1, 2, 30, 6), columns=list("abcdef")).assign(c=entry)
    with pytest.raises(ValueError, match=message):
        fit_panel(frame)
    with pytest.raises(ValueError, match="one column for each"):
        fit_panel(frame["a"])
