"""The adapters that release 9dbb342 pickled open with the numbers that it gave."""

import gzip
import json
import pickle
import runpy
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

HERE = Path(__file__).parent
WRITE = runpy.run_path(str(HERE / "write.py"))
EXPECTED = json.loads((HERE / "expected.json").read_text())


def unpickled(framework):
    pytest.importorskip(framework)
    return pickle.loads(gzip.decompress((HERE / f"{framework}.pickle.gz").read_bytes()))


@pytest.mark.parametrize("name", EXPECTED["sktime"])
def test_sktime(name):
    forecaster = unpickled("sktime")[name]
    assert forecaster.is_fitted == (name != "unfitted")
    assert_allclose(WRITE["sktime_numbers"](forecaster), EXPECTED["sktime"][name], equal_nan=False)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of statsforecast's dependencies
@pytest.mark.parametrize("name", ["fitted", "unfitted"])
def test_statsforecast(name):
    model, rows = unpickled("statsforecast")[name], slice(WRITE["N"])
    if name == "unfitted":
        model.fit(WRITE["Y"][rows], WRITE["X"][rows])
    assert (repr(model), model.model_.halflife) == ("ours", 30)
    found = WRITE["statsforecast_numbers"](model)
    assert_allclose(found, EXPECTED["statsforecast"], equal_nan=False)
