"""Data that cannot be what the user thinks."""

import pytest

from csamodel import AdaptiveCSAModel, CSAModel, DataWarning, datasets
from tests.conftest import edges_allowed

CPI = datasets.us_cpi()["all_items"]["1990":"2008"]
pytestmark = [edges_allowed, pytest.mark.parametrize("kind", [CSAModel, AdaptiveCSAModel])]


def test_an_index_with_a_new_base(kind):
    rebased = CPI.where(CPI.index < "2008-11", CPI / 1.3)
    earlier = kind(CPI[:-2], transform="inflation").fit()
    for call in kind(rebased, transform="inflation").fit, lambda: earlier.append(rebased[-2:]):
        with pytest.warns(DataWarning, match="for 2008-11-01 is .* standard errors.*chain"):
            assert "standard errors from its forecast" in " ".join(call().summary().notes)
    earlier.append(CPI[-2:])  # the largest fall on record brings no warning, which would fail here


def test_a_rate_in_place_of_the_index(kind):
    rate = (100 * CPI.pct_change(12)).dropna().round(1)[:-3]
    with pytest.warns(DataWarning, match="looks like a rate.*leave out"):
        kind(rate, transform="inflation").fit()
    assert kind(rate).fit().forecast().item() > 0.0


def test_a_wild_value_after_a_gap(kind):
    y = CPI.copy()
    y.iloc[-2:] *= [float("nan"), 10.0]
    with pytest.warns(DataWarning, match="for 2008-12-01 is .* standard errors"):
        kind(y, transform="inflation").fit()
