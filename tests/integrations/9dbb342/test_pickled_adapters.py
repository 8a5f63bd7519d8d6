"""The adapters that release 9dbb342 pickled open with the numbers that it gave."""

import gzip
import json
import pickle
import runpy
from pathlib import Path

import numpy as np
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
    # The numbers include new fits, which would take the latest method.
    if name != "ar":
        forecaster.fit_kwargs = (forecaster.fit_kwargs or {}) | {"method_version": 1}
    assert_allclose(WRITE["sktime_numbers"](forecaster), EXPECTED["sktime"][name], equal_nan=False)


def test_a_fitted_sktime_forecaster_keeps_its_method_until_it_is_refitted():
    found = np.array(WRITE["sktime_numbers"](unpickled("sktime")["adaptive"]))
    assert_allclose(found[:, :-1], np.array(EXPECTED["sktime"]["adaptive"])[:, :-1])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")  # of statsforecast's dependencies
@pytest.mark.parametrize("name", ["fitted", "unfitted"])
def test_statsforecast(name):
    model, rows = unpickled("statsforecast")[name], slice(WRITE["N"])
    if name == "unfitted":
        model.fit(WRITE["Y"][rows], WRITE["X"][rows])
    assert (repr(model), model.model_.halflife) == ("ours", 30)
    found = WRITE["statsforecast_numbers"](model)
    assert model.model_.method_version == (1 if name == "fitted" else 2)
    expected = EXPECTED["statsforecast"]
    if name == "unfitted":  # a new fit has the latest method's intervals
        found, expected = found[3], expected[3]  # the fitted values
    assert_allclose(found, expected, equal_nan=False)
