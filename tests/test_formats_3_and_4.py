"""Files of formats 3 and 4 keep their forecasts; write.py in each one's folder made them."""

import json

import pytest
from numpy.testing import assert_allclose

import csamodel
from tests.conftest import DATA
from tests.data.format2.write import numbers

EXPECTED = {
    f"{folder}/{name}": figures
    for folder in ("format3", "format4")
    for name, figures in json.loads((DATA / folder / "expected.json").read_text()).items()
}


@pytest.mark.parametrize("name", EXPECTED)
def test_results(name):
    found = numbers(csamodel.load(DATA / f"{name}.json"))
    assert found["labels"] == EXPECTED[name]["labels"]
    assert_allclose(found["forecast"], EXPECTED[name]["forecast"], rtol=1e-6)
