import json
import os
from pathlib import Path

# The workers already fill the cores, and idle BLAS threads spin. This must precede numpy's import.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import matplotlib
import matplotlib.pyplot as plt
import pytest
from hypothesis import settings

from csamodel import CSAModel, datasets

matplotlib.use("Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).parent / "data"
# Computed by mpmath and dense Cholesky, without the linear-time method.
REFERENCE = json.loads((DATA / "reference.json").read_text())
SERIES = {
    "us_inflation": datasets.us_inflation,
    "core_inflation": datasets.core_inflation,
    "sp500_log_range": datasets.sp500_log_range,
    "log_vix": lambda: datasets.log_vix().dropna(),
    "log_vix_gaps": datasets.log_vix,
}
edges_allowed = pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning")
# One worker fills numba's cache while the next runs what needs little of it.
FIRST_FILES = "test_identities.py", "test_jit.py"


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
    """Hand out the files with slow tests before the others, so that the workers end together."""
    slow = {item.path for item in items if item.get_closest_marker("slow")}
    items.sort(key=lambda item: (item.path.name not in FIRST_FILES, item.path not in slow))


@pytest.fixture
def inflation():
    return datasets.us_inflation()


@pytest.fixture(scope="session")
def fitted():
    return CSAModel(datasets.us_inflation()).fit()


@pytest.fixture(scope="session")
def fitted_reml():
    return CSAModel(datasets.us_inflation()).fit(method="reml")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")
