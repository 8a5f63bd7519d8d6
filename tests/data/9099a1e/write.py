"""Write the fixtures of release 9099a1e, with that release installed. They never change.

Saved files and pickles of fits are in ../format2. Here are more of those, and every other
public object that a user could have pickled.
"""

import contextlib
import gzip
import json
import pickle
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import csamodel
from csamodel import AdaptiveCSAModel, ARFIMAModel, ARModel, CSAModel, datasets

HERE = Path(__file__).parent
CPI = datasets.us_cpi()["all_items"].iloc[-120:]  # October 2025 is missing
Y = datasets.us_inflation()[:90]
X = pd.DataFrame({"oil": np.sin(np.arange(90.0))}, Y.index)
VARIANCE = pd.Series(np.exp(Y.to_numpy() / 5), pd.bdate_range("2020-01-01", periods=90), name="rv")


def fits():
    return {
        "csa": CSAModel(Y).fit(method="reml"),
        "inflation": CSAModel(CPI, transform="inflation").fit(method="reml"),
        "garch": CSAModel(CPI, transform="inflation", volatility="garch", dist="t").fit(),
        "diff": ARModel(CPI, order=(1, 0), transform="diff").fit(),
        "log": ARFIMAModel(VARIANCE, transform="log").fit(),
        "exog": CSAModel(Y, X, seasonal=True).fit(method="reml"),
        "adaptive_inflation": AdaptiveCSAModel(CPI, transform="inflation").fit(),
        "adaptive_log": AdaptiveCSAModel(VARIANCE, transform="log").fit(),
        "adaptive_exog": AdaptiveCSAModel(Y, X, seasonal=True).fit(halflife=float("inf")),
        "extension": CSAModel(Y[:80]).fit().extend(Y[80:]),
        "adaptive_extension": AdaptiveCSAModel(Y[:80]).fit().extend(Y[80:]),
    }


def predictions(fit):
    found = {
        f"{name} {target}": fit[name].get_forecast(4, target=target)
        for name, targets in {
            "csa": ("series", "mean", "yoy"),
            "inflation": ("level", "level_sum", "yoy"),
            "garch": ("series", "sum"),
            "diff": ("level",),
            "log": ("level", "level_mean"),
            "adaptive_inflation": ("series", "yoy"),
            "adaptive_log": ("level", "level_sum"),
        }.items()
        for target in targets
    }
    # These two hold 40,000 draws for each step.
    found["garch level_mean"] = fit["garch"].get_forecast(2, target="level_mean")
    found["diff yoy"] = fit["diff"].get_forecast(1, target="yoy")
    for name in "exog", "adaptive_exog":
        found[name] = fit[name].get_forecast(2, [0.5, 2.0])
    for name in "csa", "garch", "adaptive_log":
        found[f"{name} in sample"] = fit[name].get_prediction(85, 92)
        found[f"{name} dynamic"] = fit[name].get_prediction(85, 92, dynamic=True)
    # Asking for intervals leaves intermediate results in the object, which the pickle then holds.
    for name in "inflation", "adaptive_inflation":
        found[f"{name} used"] = fit[name].get_forecast(3, target="yoy")
        found[f"{name} used"].summary_frame()
    return found


def tables(fit):
    options = {"horizons": (1, 4), "refit_every": 30}
    backtest = fit["csa"].backtest(**options, rivals=["har", "trailing mean"])
    return {
        "comparison": fit["csa"].compare(),
        "backtest": backtest,
        "qlike": fit["adaptive_log"].backtest(
            **options, target="level_mean", loss="qlike", rivals=["har"]
        ),
        "evaluated": csamodel.evaluate(backtest.forecasts, loss="mae"),
        "many": csamodel.backtest_many(
            pd.DataFrame({"a": Y, "b": Y**2}),
            lambda y: AdaptiveCSAModel(y).fit(),
            rivals=["har"],
            refit_every=30,
        ),
    }


def others(fit):
    panel = np.random.default_rng(0).standard_normal((60, 20)).cumsum(axis=0) % 3
    return {
        "test": fit["csa"].test_against("shifts", 9, rng=0),
        "summary": fit["csa"].summary(),
        "summary table": fit["csa"].summary().tables[1],
        "adaptive summary": fit["adaptive_log"].summary(),
        "persistence": fit["csa"].persistence,
        "process": fit["csa"].process,
        "arfima process": fit["log"].process,
        "arma process": fit["diff"].process,
        "arima process": ARModel(Y, order=(0, 1, 1)).fit().process,
        "panel": csamodel.fit_panel(pd.DataFrame(panel)),
        "memory": csamodel.semiparametric.gph(Y),
        "qu": csamodel.semiparametric.qu_test(datasets.core_inflation()),
        "loss": csamodel.theory.ar_loss(0.5, 1.4, 2),
        "t test": fit["log"].t_test("d = 0"),
    }


def public_names():
    found = {name: getattr(csamodel, name) for name in csamodel.__all__}
    for module in "semiparametric", "theory":
        found |= {f"{module}.{x}": getattr(found[module], x) for x in found[module].__all__}
    return {name: value for name, value in found.items() if callable(value)}


def prediction_numbers(prediction):
    found = {"frame": prediction.summary_frame(), "quantiles": prediction.quantile([0.1, 0.9])}
    with contextlib.suppress(ValueError):  # predictions in the sample have none
        found["cov"] = prediction.cov()
    return {key: np.asarray(value).tolist() for key, value in found.items()}


def fit_numbers(fit):
    exog = None if fit.model.exog is None else [0.5, 2.0]
    frame = fit.get_forecast(2, exog, target="sum").summary_frame()
    return {"frame": frame.to_numpy().tolist(), "nobs": fit.nobs}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    fit = fits()
    for name, results in fit.items():
        results.save(HERE / f"{name}.json")
    groups = {
        "fits": fit,
        "models": {name: results.model for name, results in fit.items()},
        "predictions": predictions(fit),
        "tables": tables(fit),
        "others": others(fit),
        "names": public_names(),
    }
    for name, group in groups.items():
        (HERE / f"{name}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(group), mtime=0))
    expected = {
        "fits": {name: fit_numbers(x) for name, x in fit.items()},
        "predictions": {name: prediction_numbers(x) for name, x in groups["predictions"].items()},
        "tables": {name: x.to_csv() for name, x in groups["tables"].items()},
        "others": {name: str(x) for name, x in groups["others"].items()},
    }
    (HERE / "expected.json").write_text(json.dumps(expected, indent=1))
