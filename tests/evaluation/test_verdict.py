import dataclasses
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from csamodel import AdaptiveCSAModel, ARModel, CSAModel, CSAProcess
from csamodel.evaluation.bootstrap import with_values
from csamodel.evaluation.long_memory import Conclusion, RivalCheck, assess
from csamodel.report import wording
from tests.conftest import edges_allowed

pytestmark = edges_allowed


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr("csamodel.evaluation.long_memory._DRAWS", 19)


def arma(ar, ma, seed, rows=500):
    shocks = np.random.default_rng(seed).standard_normal(rows + 500)
    return signal.lfilter([1, ma], [1, -ar], shocks)[500:]


def evidence(y):
    return assess(CSAModel(y).fit(method="reml", cov_type="none")._description().candidate_fits({}))


def test_a_shift_is_found_and_dated_in_any_units(inflation):
    y = 0 * inflation + arma(0.3, 0, 0, 202) + 5.0 * (inflation.index.year >= 1984)
    y.iloc[[7, 150]] = np.nan
    x = np.sin(np.arange(202.0))
    test, scaled = (
        CSAModel(unit * (y + 3 * x), x / unit).fit(method="reml").test_against("shifts", 19, rng=0)
        for unit in (1, 1000)
    )
    assert list(map(str, test.dates)) == ["1984Q1"]
    assert test.pvalue == 0.05
    assert scaled.statistic == pytest.approx(test.statistic, abs=1e-3)
    assert "is rejected in favour of" in repr(test)
    assert "fits better than" in repr(dataclasses.replace(test, statistic=-1.0))


def test_against_another_model():
    y = CSAProcess(0.3, 1.1).generate_sample(1000, rng=0)
    csa, ar = CSAModel(y).fit(), ARModel(y, order=(1, 0)).fit()
    rejected, kept = ar.test_against("csa", 19, rng=0), csa.test_against(ar, 19, rng=0)
    assert_allclose([rejected.statistic, -kept.statistic], csa.llf - ar.llf)
    assert rejected.pvalue == 0.05 < kept.pvalue
    assert kept == csa.test_against(ar, 19, rng=0)
    assert csa.test_against("csa", 3, rng=0).pvalue == 1


def test_what_cannot_be_tested(fitted, inflation):
    with pytest.raises(ValueError, match="'shifts', 'csa'"):
        fitted.test_against("har")
    with pytest.raises(ValueError, match="needs 40 observations"):
        fitted.apply(inflation[:30]).test_against("shifts")
    with pytest.raises(ValueError, match="no likelihood"):
        AdaptiveCSAModel(inflation).fit().compare()


def test_draws_hide_what_the_series_hides(inflation):
    prices = np.exp(inflation.cumsum() / 400)
    prices.iloc[50] = np.nan
    history = CSAModel(prices, transform="inflation")._dataset.history
    other = with_values(history, inflation.to_numpy()[1:])
    assert_allclose(other.readings.values, history.readings.values, atol=1e-9)
    assert (other.readings.kinds == history.readings.kinds).all()


@pytest.mark.slow
@pytest.mark.parametrize(("ar", "ma", "shift"), [(0.9, 0, 0), (0.95, -0.8, 0), (0.3, 0, 1.5)])
def test_imitations_are_seldom_called_long_memory(ar, ma, shift):
    draws = (arma(ar, ma, seed) + shift * (np.arange(500) > 200) for seed in range(5))
    assert sum(evidence(y).conclusion is Conclusion.LONG for y in draws) <= 1


@pytest.mark.slow
@pytest.mark.parametrize("model", [CSAModel, ARModel])
def test_the_finding_is_the_same_whatever_was_fitted(model, inflation, fitted_reml):
    found, expected = (
        assess(results._description().candidate_fits(results.compare(ar=[3]).results))
        for results in (model(inflation).fit(), fitted_reml)
    )
    assert found.label == "CSA by REML"
    assert (found.interval, found.shifts) == (expected.interval, expected.shifts)
    assert set(found.checks) >= set(expected.checks)
    assert "AR(3)" in [check.label for check in expected.checks]


def test_the_sentences():
    long = CSAProcess(0.1, 0.6).generate_sample(3000, rng=0)
    found = evidence(long)
    assert wording.memory(found).startswith("The series shows nonstationary long memory")
    for change, words in [
        ({"checks": [RivalCheck("X", 1.0, False)]}, "We cannot tell .* X fits about as well"),
        (
            {"checks": [RivalCheck("X", -5.0, False, True)]},
            "Long memory is not established.* by 5.0 in AIC",
        ),
        (
            {"checks": [RivalCheck("X", -15.0, False, False)]},
            "We cannot tell .* not the better BIC",
        ),
        ({"checks": [RivalCheck("X", -7.0, False, False, True)]}, ".* with fewer parameters"),
        ({"interval": found.interval._replace(lower=0.0)}, "We cannot tell .* includes 0"),
        ({"interval": found.interval._replace(lower=0.4)}, "The series shows long memory"),
        ({"shifts_lead": -1.0}, "We cannot tell .* shifts in the mean is not ruled out"),
        ({"shifts": None}, "We cannot tell .* could not be tested"),
    ]:
        assert re.match(words, wording.memory(found._replace(**change)))
    assert wording.memory(evidence(arma(0.5, 0, 0))).startswith("There is no evidence")
    shifted = arma(0.5, 0, 0) + 4.0 * (np.arange(500) >= 300)
    assert "a shift in the mean at 300 " in wording.memory(evidence(shifted))


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning")
def test_the_bootstrap_is_left_out_only_where_it_cannot_matter():
    series = [CSAProcess(0.1, 0.6).generate_sample(300, rng=seed) for seed in range(4)]
    series.append(arma(0.5, 0, 0) + 4.0 * (np.arange(500) >= 300))
    left_out = []
    for y in series:
        fits = CSAModel(y).fit(method="reml")._description().candidate_fits({})
        full, quick = assess(fits), assess(fits, always_bootstrap=False)
        assert wording.memory(quick) == wording.memory(full)
        left_out.append(quick.shifts.repetitions < full.shifts.repetitions)
        assert ("was not run" in str(wording.checks(quick))) == left_out[-1]
    assert any(left_out) and not left_out[-1]
