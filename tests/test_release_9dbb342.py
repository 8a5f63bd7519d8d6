"""What release 9dbb342 saved or pickled opens whole; tests/data/9dbb342/write.py made the files."""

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

FOLDER = DATA / "9dbb342"
EXPECTED = json.loads((FOLDER / "expected.json").read_text())
write = importlib.import_module("tests.data.9dbb342.write")


def unpickled(group):
    return pickle.loads(gzip.decompress((FOLDER / f"{group}.pickle.gz").read_bytes()))


def loaded():
    return {name: csamodel.load(FOLDER / f"{name}.json") for name in EXPECTED["fits"]}


def assert_same_predictions(predictions):
    for name, prediction in predictions.items():
        found, expected = (
            write.earlier.prediction_numbers(prediction),
            EXPECTED["predictions"][name],
        )
        assert found.keys() == expected.keys()
        for key, value in expected.items():
            assert_allclose(found[key], value, rtol=1e-7, atol=1e-9, err_msg=f"{name}, {key}")


@pytest.mark.parametrize("source", ["pickle", "file", "file, saved again"])
def test_fits(source):
    fits = unpickled("fits") if source == "pickle" else loaded()
    if source.endswith("again"):
        fits = pickle.loads(pickle.dumps(fits))
    for name, expected in EXPECTED["fits"].items():
        found = write.earlier.fit_numbers(fits[name])
        assert found["nobs"] == expected["nobs"]
        assert_allclose(found["frame"], expected["frame"], rtol=1e-6, err_msg=name)
    for name, expected in EXPECTED["adaptive"].items():
        assert_allclose(write.adaptive_numbers(fits[name]), expected, rtol=1e-6, err_msg=name)
    sentences = (
        note.rstrip(".").split(". ")
        for note in (fits["warned"].summary().notes[0], EXPECTED["warning"])
    )
    assert set(next(sentences)) == set(next(sentences))
    table = str(csamodel.summary_table([fits["warned"]]))
    assert "0.404" in table and "Try" not in table


def test_saved_fits_give_the_forecasts_that_they_gave():
    assert_same_predictions(write.forecasts(loaded()))


def test_results_of_the_earlier_method_say_so_until_they_are_refitted():
    results = loaded()["seasons"]
    for refit in False, True:
        notes = " ".join(results.append([258.0], refit=refit).summary().notes)
        assert ("earlier version of the method" in notes) != refit


@edges_allowed
def test_models():
    models = unpickled("models")
    for name, options in {"csa": {"method": "reml"}, "predictors": {}}.items():
        found = write.earlier.fit_numbers(models[name].fit(**options))
        assert_allclose(found["frame"][0][0], EXPECTED["fits"][name]["frame"][0][0], 1e-4)


@pytest.mark.slow
@needs_pandas_3
@pytest.mark.parametrize("pickled_again", [False, True])
def test_predictions(pickled_again):
    predictions = unpickled("predictions")
    assert predictions.keys() == EXPECTED["predictions"].keys()
    assert_same_predictions(
        pickle.loads(pickle.dumps(predictions)) if pickled_again else predictions
    )


@needs_pandas_3
def test_tables():
    tables = unpickled("tables")
    for name, text in EXPECTED["tables"].items():
        same_table(tables[name], text)
        assert "tabular" in tables[name].to_latex()


@needs_pandas_3
def test_small_results():
    found, expected = unpickled("others"), dict(EXPECTED["others"])
    rival = found.pop("direct har")
    backtest = loaded()["adaptive_log"].backtest(target="level", rivals=[rival])
    assert backtest.table["rmse"].notna().sum() == 2
    assert {name: str(x) for name, x in found.items()} == {name: expected[name] for name in found}
    assert found["break"].before.nobs + found["break"].after.nobs == 90


def test_classes_and_functions():
    for name, value in unpickled("names").items():
        assert value is operator.attrgetter(name)(csamodel)
