"""The addresses that released versions gave their classes and functions. Pickles name them."""

import importlib
import sys
from types import ModuleType

# Each old module, and where the names that were in it are now.
_MOVED = {
    "csa": "models.csa_model",
    "data.readers.series": "io.series",
    "data.transforms": "data.history",
    "estimation.arfima": "models.arfima_and_ar",
    "estimation.autoregression": "models.arfima_and_ar",
    "estimation.results.forecasts": "display.prediction_results",
    "estimation.shocks": "estimation.parameters",
    "estimation.storage": "models.storage",
    "estimation.tables": "display.tables",
    "evaluation.external": "evaluation.evaluate",
    "forecasting.adaptive.design": "forecasting.adaptive.states",
    "forecasting.adaptive.mixture": "forecasting.distributions",
    "forecasting.adaptive.path": "forecasting.adaptive.mixture_path",
    "forecasting.adaptive.regression": "forecasting.adaptive.states",
    "forecasting.adaptive.rows": "forecasting.adaptive.mixture_path",
    "forecasting.laws": "forecasting.distributions",
    "forecasting.predictor": "forecasting.linear_posterior",
    "models.adaptive.model": "models.adaptive_model",
    "models.adaptive.results": "models.adaptive_model",
    "models.arfima": "models.arfima_and_ar",
    "models.autoregression": "models.arfima_and_ar",
    "models.csa": "models.csa_model",
    "models.results.prediction": "display.prediction_results",
}
# Classes that have new names. forecasting/old_pickles.py mends their state.
_RENAMED = {
    "forecasting.forecast": {
        "_Core": "AffineForecast",
        "_Exponential": "ExponentialForecast",
        "_Simulated": "RatioForecast",
    },
    "forecasting.laws": {"Patched": "PartlyExact"},
    "forecasting.prediction": {"RowByRow": "SeparateForecasts", "Spliced": "JoinedForecasts"},
    "numerics.gaps": {"State": "KalmanState"},
}


def _module(path: str) -> ModuleType:
    """Return the module at an address, which is made empty if there is none."""
    if path not in sys.modules:
        parent, _, leaf = path.rpartition(".")
        sys.modules[path] = ModuleType(path, "An address that an earlier release used.")
        setattr(_module(parent), leaf, sys.modules[path])
    return sys.modules[path]


def install() -> None:
    """Make each old address importable."""
    for old, new in _MOVED.items():
        moved = vars(importlib.import_module(f"csamodel.{new}"))
        vars(_module(f"csamodel.{old}")).update({x: moved[x] for x in moved if x[0] != "_"})
    for module, names in _RENAMED.items():
        members = vars(importlib.import_module(f"csamodel.{module}"))
        members.update({old: members[new] for old, new in names.items()})
