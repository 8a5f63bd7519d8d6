"""The test of a change in persistence, against dense likelihoods of each side."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import ARFIMAModel, ARModel, CSAModel, CSAProcess, EstimationWarning
from csamodel.estimation import breaks
from tests import dense
from tests.conftest import edges_allowed

pytestmark = edges_allowed
MONTHS = pd.period_range("1990-01", periods=300, freq="M")


def changing():
    rng = np.random.default_rng(0)
    return pd.Series(
        np.append(CSAProcess(2.0, 0.8).generate_sample(150, rng=rng), rng.standard_normal(150)),
        MONTHS,
    )


def restricted(levels, differenced, d):
    """Return twice the REML likelihood of ARFIMA(0,d,0), with sigma2 at its best."""
    matrix, measured = dense.measurements(levels, differenced)
    design, count = np.ones((matrix.shape[1], 1)), measured.size - 1
    one, two = (
        2 * dense.posterior(matrix, measured, design, {"d": d, "sigma2": x})[0] for x in (1.0, 2.0)
    )
    squares = 2 * (two - one + count * np.log(2))
    return one + squares - count * np.log(squares / count) - count


@pytest.mark.parametrize("transform", [None, "diff"])
@pytest.mark.parametrize("missing", [[], [7, 8, 40, 50]])
def test_the_statistic_against_dense_algebra(transform, missing, monkeypatch):
    values = [-0.2, 0.1, 0.4]
    monkeypatch.setattr(
        breaks, "_candidates", lambda _, theta, __: [theta._replace(shape=(d,)) for d in values]
    )
    differenced, y = transform == "diff", changing().to_numpy()[125:177].copy()
    y = y.cumsum() if differenced else y
    y[missing] = np.nan
    y = y[: 50 if missing else None]
    ratios = {}
    for row in range(20, 35):
        sides = y[: row + differenced], y[row:]
        if min(np.isfinite(x).sum() - differenced for x in sides) >= 20:
            table = np.array([[restricted(x, differenced, d) for d in values] for x in sides])
            ratios[row + differenced] = table.max(axis=1).sum() - table.sum(axis=0).max()
    found = ARFIMAModel(y, transform=transform).fit().test_break(1, rng=0)
    assert found.statistic > 0.0
    assert_allclose(found.statistic, max(ratios.values()), rtol=1e-6)
    assert found.date == max(ratios, key=ratios.get)


@pytest.mark.parametrize(("model", "order"), [(CSAModel, (0, 0)), (ARModel, (2, 0))])
def test_a_plain_change_is_found_and_dated(model, order):
    y = changing()
    found = model(y, order=order).fit(method="reml").test_break(19, rng=0)
    assert found.pvalue == 0.05
    assert abs((found.date - MONTHS[150]).n) < 15
    for side, rows in (found.before, y[: found.date - 1]), (found.after, y[found.date :]):
        assert side.llf == pytest.approx(model(rows, order=order).fit(method="reml").llf)
    assert f"is rejected at 5% (statistic {found.statistic:.1f}" in str(found)
    assert f"dated to {found.date}" in str(found)


def test_units_and_regressors_do_not_matter():
    y, x = changing(), np.random.default_rng(1).standard_normal(300)
    exog = pd.DataFrame({"x": x, "late": np.arange(300) == 290}, MONTHS)
    one, other = (
        CSAModel(z, exog, trend="ct").fit(method="reml").test_break(4, rng=0)
        for z in (y, 7 - 100 * y + 30 * x)
    )
    assert (one.date, one.pvalue) == (other.date, other.pvalue)
    assert one.statistic == pytest.approx(other.statistic, rel=1e-4)
    assert "late" in one.after.params
    assert "late" not in one.before.params


@pytest.mark.slow
def test_the_size_holds_when_only_the_level_and_variance_change():
    rng, late = np.random.default_rng(0), np.arange(200) >= 100
    pvalues = []
    for _ in range(100):
        y = rng.standard_normal(200) * np.where(late, 0.5, 1.0) + 2.0 * late
        pvalues.append(ARFIMAModel(y).fit().test_break(19, rng=rng).pvalue)
    # Uniform p-values miss each bound with a chance below 0.2%. benchmarks/breaks.py has more.
    assert np.sum(np.array(pvalues) <= 0.05) <= 12
    assert np.mean(pvalues) == pytest.approx(0.525, abs=0.09)


def test_what_is_refused():
    y = changing()
    with pytest.raises(ValueError, match="20 observations on each side"):
        CSAModel(y[:35]).fit().test_break()
    with pytest.raises(ValueError, match="needs a free a, b or d"):
        ARModel(y, order=(0, 1)).fit().test_break()
    with pytest.raises(ValueError, match="trim"):
        CSAModel(y).fit().test_break(trim=0.5)


def test_the_sides_keep_the_common_arma_terms():
    results = ARFIMAModel(changing(), order=(1, 0)).fit()
    found = results.test_break(4, rng=0)
    assert found.before.params["ar.L1"] == found.after.params["ar.L1"] == results.params["ar.L1"]
    assert found.before.d > found.after.d
    assert str(found).startswith("There are too few repetitions")


def test_ignored_seasons_are_warned_of():
    y = np.random.default_rng(0).normal(size=160) + 3.0 * (np.arange(160) % 4 == 0)
    results = ARModel(
        pd.Series(y, pd.period_range("1980", periods=160, freq="Q")), order=(1, 0)
    ).fit()
    with pytest.warns(EstimationWarning, match="plainly seasonal"):
        assert "do not trust the p-value" in str(results.test_break(3, rng=0))
