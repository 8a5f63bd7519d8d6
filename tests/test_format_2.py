"""Files and pickles of format 2 keep opening; tests/data/format2/write.py made them."""

import json
import pickle

import pytest
from numpy.testing import assert_allclose

import csamodel
from tests.conftest import DATA
from tests.data.format2.write import numbers

FOLDER = DATA / "format2"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())


@pytest.fixture(scope="module")
def unpickled():
    return pickle.loads((FOLDER / "all.pickle").read_bytes())


@pytest.mark.parametrize("name", EXPECTED)
def test_results(name, unpickled):
    for results in csamodel.load(FOLDER / f"{name}.json"), unpickled[name]:
        found, expected = numbers(results), dict(EXPECTED[name])
        assert found.pop("labels") == expected.pop("labels")
        assert found.keys() == expected.keys()
        for key, value in expected.items():
            assert_allclose(found[key], value, rtol=1e-6)


def test_a_pickle_holds_only_plain_data():
    content = (FOLDER / "all.pickle").read_bytes()
    assert not any(module in content for module in (b"csamodel.", b"pandas", b"numpy"))


def test_a_pickled_forecast_names_no_inner_class(unpickled):
    forecast = unpickled["garch_t"].get_forecast(3, target="sum")
    content = pickle.dumps(forecast)
    assert b"csamodel." not in content
    assert pickle.loads(content).summary_frame().equals(forecast.summary_frame())
    forecast.note = "of March"
    assert pickle.loads(pickle.dumps(forecast)).note == "of March"
