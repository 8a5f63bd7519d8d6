"""Files of format 3 keep their forecasts; tests/data/format3/write.py made them."""

import json

import pytest
from numpy.testing import assert_allclose

import csamodel
from tests.conftest import DATA
from tests.data.format2.write import numbers

EXPECTED = json.loads((DATA / "format3" / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_results(name):
    found = numbers(csamodel.load(DATA / "format3" / f"{name}.json"))
    assert found["labels"] == EXPECTED[name]["labels"]
    assert_allclose(found["forecast"], EXPECTED[name]["forecast"], rtol=1e-6)
