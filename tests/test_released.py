"""What a released version saved or pickled opens whole; tests/data/*/write.py made the files."""

import importlib
import io
import json
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import csamodel
from tests.conftest import DATA, edges_allowed

RELEASE = DATA / "fcd6d10"
EXPECTED = json.loads((RELEASE / "expected.json").read_text())
needs_pandas_3 = pytest.mark.skipif(
    pd.__version__ < "3", reason="pandas 2 cannot read the tables that pandas 3 pickled"
)


def unpickled(name):
    return pickle.loads((RELEASE / f"{name}.pickle").read_bytes())


def same_table(found, text):
    expected = pd.read_csv(io.StringIO(text))
    found = pd.read_csv(io.StringIO(found.to_csv()))
    pd.testing.assert_frame_equal(found[expected.columns], expected)


@pytest.mark.parametrize("name", ["csa", "arfima", "ar", "holidays", "trading", "years"])
@pytest.mark.parametrize("read", [unpickled, lambda name: csamodel.load(RELEASE / f"{name}.json")])
def test_results(name, read):
    results, expected = read(name), EXPECTED[name]
    assert results.param_names == expected["names"]
    assert results.llf == pytest.approx(expected["llf"], abs=1e-7)
    assert_allclose([results.params, results.bse], [expected["params"], expected["bse"]])
    exog = [[0.5, 2.0]] * 3 if "oil" in results.param_names else None
    frame = results.get_forecast(3, exog).summary_frame()
    assert_allclose(frame, expected["forecast"], 1e-7)
    assert [str(label) for label in frame.index] == expected["labels"]


@edges_allowed
def test_model_and_classes():
    assert unpickled("model").fit(method="reml").llf == pytest.approx(EXPECTED["csa"]["llf"])
    names = "CSAModel ARFIMAModel ARModel CSAResults load ARFIMAResults ARResults"
    found = unpickled("classes") + unpickled("result_classes")
    assert found == [getattr(csamodel, name) for name in names.split()]


@needs_pandas_3
def test_comparison():
    comparison = unpickled("comparison")
    assert isinstance(comparison, csamodel.Comparison)
    same_table(comparison, EXPECTED["comparison"])
    assert "has the best AIC" in str(comparison)
    assert comparison.results["CSA"].llf == pytest.approx(EXPECTED["csa"]["llf"])
    assert comparison.plot_forecast().axes[0].has_data()


@pytest.mark.slow
@needs_pandas_3
def test_backtest(tmp_path):
    backtest = unpickled("backtest")
    assert isinstance(backtest, csamodel.Backtest)
    same_table(backtest, EXPECTED["backtest"])
    assert backtest.settings["refit_every"] == 10
    assert backtest.failures.empty
    assert "At horizon 4" in str(backtest)
    assert backtest.plot().axes[0].has_data()
    page = tmp_path / "page.html"
    unpickled("csa").report(page, comparison=unpickled("comparison"), backtest=backtest)
    assert "Backtest of inflation" in page.read_text("utf-8")


@needs_pandas_3
def test_prediction_and_panel():
    prediction = unpickled("prediction")
    assert_allclose(prediction.summary_frame(), EXPECTED["csa"]["forecast"])
    assert list(map(str, prediction.predicted_mean.index)) == EXPECTED["csa"]["labels"]
    assert str(unpickled("panel")) == EXPECTED["panel"]


@pytest.mark.skipif(np.__version__ == "1.26.0", reason="it cannot read numpy 2's pickles")
def test_processes_and_small_results():
    expected = csamodel.CSAProcess(0.5, 1.4, 2.0, ar=[1, -0.3])
    assert_allclose(unpickled("csa_process").acovf(5), expected.acovf(5))
    expected = csamodel.ARFIMAProcess(0.3, ma=[1, 0.4])
    assert_allclose(unpickled("arfima_process").acovf(5), expected.acovf(5))
    process = unpickled("arma_process")
    assert_allclose(process.acf(3), process.arcoefs[0] ** np.arange(3))
    for name in "summary", "persistence":
        assert str(unpickled(name)) == EXPECTED[name]
    assert unpickled("memory").bandwidth == 9
    assert unpickled("loss").variance == pytest.approx(csamodel.theory.ar_loss(0.5, 1.4, 2)[1])


@pytest.mark.parametrize(
    ("module", "name"),
    [
        ("csa", "CSAModel"),
        ("csa", "CSAResults"),
        ("estimation.arfima", "ARFIMAModel"),
        ("estimation.autoregression", "ARModel"),
        ("estimation.storage", "load"),
        ("evaluation.backtest", "Backtest"),
        ("evaluation.comparison", "Comparison"),
        ("exceptions", "DataWarning"),
        ("panel", "fit_panel"),
        ("processes", "CSAProcess"),
    ],
)
def test_import_paths(module, name):
    assert getattr(importlib.import_module(f"csamodel.{module}"), name) is getattr(csamodel, name)
