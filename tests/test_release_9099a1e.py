"""What release 9099a1e saved or pickled opens whole; tests/data/9099a1e/write.py made the files."""

import gzip
import importlib
import json
import operator
import pickle

import pytest
from numpy.testing import assert_allclose

import csamodel
from tests.conftest import DATA, edges_allowed
from tests.test_released import needs_pandas_3, same_table

FOLDER = DATA / "9099a1e"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
write = importlib.import_module("tests.data.9099a1e.write")


def unpickled(group):
    return pickle.loads(gzip.decompress((FOLDER / f"{group}.pickle.gz").read_bytes()))


def test_fits():
    for name, pickled in unpickled("fits").items():
        for results in pickled, csamodel.load(FOLDER / f"{name}.json"):
            found, expected = write.fit_numbers(results), EXPECTED["fits"][name]
            assert found["nobs"] == expected["nobs"]
            assert_allclose(found["frame"], expected["frame"], rtol=1e-6, err_msg=name)


@edges_allowed
def test_models():
    models = unpickled("models")
    for name, options in {"csa": {"method": "reml"}, "adaptive_log": {}}.items():
        results = models[name].fit(**options)
        assert_allclose(write.fit_numbers(results)["frame"], EXPECTED["fits"][name]["frame"], 1e-4)


@needs_pandas_3
@pytest.mark.parametrize("pickled_again", [False, True])
def test_predictions(pickled_again):
    predictions = unpickled("predictions")
    if pickled_again:
        predictions = pickle.loads(pickle.dumps(predictions))
    for name, expected in EXPECTED["predictions"].items():
        found = write.prediction_numbers(predictions[name])
        assert found.keys() == expected.keys()
        for key, value in expected.items():
            assert_allclose(found[key], value, rtol=1e-7, atol=1e-12, err_msg=f"{name}, {key}")


@pytest.mark.slow
@needs_pandas_3
@edges_allowed
def test_tables(tmp_path):
    tables = unpickled("tables")
    for name, text in EXPECTED["tables"].items():
        same_table(tables[name], text)
        assert "tabular" in tables[name].to_latex()
    assert tables["comparison"].plot_forecast().axes[0].has_data()
    assert tables["qlike"].plot_calibration().axes[0].has_data()
    assert tables["many"].backtests["a"].settings["refit_every"] == 30
    page = tmp_path / "page.html"
    fit = unpickled("fits")["csa"]
    fit.report(page, comparison=tables["comparison"], backtest=tables["backtest"])
    assert "Trailing mean" in page.read_text("utf-8")


@needs_pandas_3
def test_small_results():
    found = unpickled("others")
    assert {name: str(value) for name, value in found.items()} == EXPECTED["others"]
    assert "toprule" in found["summary"].as_latex()
    assert found["process"].variogram(3)[1] > 0.0


def test_classes_and_functions():
    for name, value in unpickled("names").items():
        assert value is operator.attrgetter(name)(csamodel)
