"""Write the fixtures of release 9dbb342, with that release installed. They never change.

They hold every kind of public object that a user could have saved or pickled, and its numbers.
"""

import gzip
import importlib
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import csamodel
from csamodel import AdaptiveCSAModel, ARFIMAModel, ARFIMAProcess, CSAModel, DirectHAR, datasets

earlier = importlib.import_module("tests.data.9099a1e.write")
HERE = Path(__file__).parent
CPI, Y, VARIANCE = earlier.CPI, earlier.Y, earlier.VARIANCE
CORE = {"core": 1200 * np.log(datasets.us_cpi()["core"].iloc[-130:]).diff()}
UNADJUSTED = datasets.us_cpi()["all_items_unadjusted"].loc["2005":"2019"]
RAPID = 100 * np.exp(pd.Series(np.cumsum(0.04 + 0.03 * np.sin(np.arange(120.0) ** 2)), CPI.index))

# What each fit is asked for, by name.
FORECASTS = {
    "inflation": {"target": "yoy", "resample": "Y"},
    "garch": {"target": "yoy"},
    "diff": {"target": "growth", "resample": "Q"},
    "log": {"target": "level_sum", "resample": "W"},
    "adaptive_inflation": {"target": "yoy"},
    "adaptive_log": {"target": "level_sum", "resample": "W"},
    "predictors": {"target": "growth", "resample": "Q"},
    "seasons": {"target": "series"},
    "rapid": {"target": "yoy", "resample": "Y"},
}
SCENARIOS = {
    "inflation": {"2026-09": 336.0, "2026-12": 340.0},
    "garch": {"2026-09": 336.0},
    "adaptive_inflation": {"2026-09": 336.0, "2026-12": 340.0},
    "predictors": {"2026-11": 339.0},
}


def fits():
    return earlier.fits() | {
        "predictors": AdaptiveCSAModel(CPI, transform="inflation", predictors=CORE).fit(),
        "seasons": AdaptiveCSAModel(UNADJUSTED, transform="inflation").fit(),
        "rapid": AdaptiveCSAModel(RAPID, transform="inflation").fit(),
        "warned": ARFIMAModel(ARFIMAProcess(0.4).generate_sample(100, rng=5), order=(1, 0)).fit(),
    }


def forecasts(fit):
    found = {name: fit[name].get_forecast(3, **asked) for name, asked in FORECASTS.items()}
    for name, given in SCENARIOS.items():
        found[f"{name} given"] = fit[name].get_forecast(6, **FORECASTS[name], given=given)
    return found


def adaptive_numbers(fit):
    columns = [fit.fittedvalues, fit.conditional_volatility, fit.memory, fit.underlying]
    return np.column_stack(columns)[-24:].tolist()


def tables(fit):
    rivals = [DirectHAR(), "random walk"]
    return earlier.tables(fit) | {
        "direct": fit["adaptive_log"].backtest((1, 3), target="level_mean", rivals=rivals),
        "quarters": fit["predictors"].backtest(2, **FORECASTS["predictors"], rivals=["adaptive"]),
    }


def others(fit):
    return earlier.others(fit) | {
        "break": CSAModel(Y).fit(method="reml").test_break(19, rng=0),
        "side by side": csamodel.summary_table([fit["csa"], fit["exog"]]),
        "direct har": DirectHAR((1, 5), returns=VARIANCE - 1.0),
        "rescaled range": csamodel.semiparametric.rescaled_range(datasets.core_inflation()),
    }


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    fit = fits()
    for name, results in fit.items():
        results.save(HERE / f"{name}.json")
    groups = {
        "fits": fit,
        "models": {name: results.model for name, results in fit.items()},
        "predictions": earlier.predictions(fit) | forecasts(fit),
        "tables": tables(fit),
        "others": others(fit),
        "names": earlier.public_names(),
    }
    for name, group in groups.items():
        (HERE / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(group), mtime=0))
    numbers = earlier.prediction_numbers
    expected = {
        "fits": {name: earlier.fit_numbers(x) for name, x in fit.items()},
        "adaptive": {name: adaptive_numbers(fit[name]) for name in ("predictors", "seasons")},
        "predictions": {name: numbers(x) for name, x in groups["predictions"].items()},
        "tables": {name: x.to_csv() for name, x in groups["tables"].items()},
        "others": {name: str(x) for name, x in groups["others"].items()},
        "warning": fit["warned"].summary().notes[0],
    }
    (HERE / "expected.json").write_text(json.dumps(expected))
