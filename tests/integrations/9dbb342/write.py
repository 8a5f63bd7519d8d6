"""Pickle the adapters and record their numbers. Release 9dbb342 ran this: do not run it again."""

import gzip
import json
import pickle
from pathlib import Path

import numpy as np

from csamodel import ARModel, datasets

HERE = Path(__file__).parent
CPI = datasets.us_cpi().loc["1995":"2002"]
Y, X = CPI["all_items"], np.log(CPI[["core"]]).diff().bfill() * 100
N = 80


def sktime_adapters():
    from csamodel.integrations.sktime import CSAForecaster  # noqa: PLC0415

    def fitted(model, options):
        return CSAForecaster(model, {"transform": "inflation"} | options).fit(Y[:N], X[:N])

    return {
        "unfitted": CSAForecaster(None, {"transform": "log"}, {"halflife": 30}),
        "adaptive": fitted(None, {"predictors": X["core"].shift(3)}),
        "ar": fitted(ARModel, {"order": (1, 0)}),
    }


def sktime_numbers(forecaster):
    if not forecaster.is_fitted:
        forecaster.fit(Y[:N], X[:N])
    fh = [-1, 0, 1, 3]
    found = [forecaster.predict(fh, X), forecaster.predict_interval(fh, X)]
    found.append(forecaster.predict_var(fh, X))
    for start, refit in (N, False), (N + 4, True):
        forecaster.update(Y[start : start + 4], X, update_params=refit)
        found.append(forecaster.predict(fh, X))
    return np.column_stack(found).tolist()


def statsforecast_adapters():
    from csamodel.integrations.statsforecast import AdaptiveCSA  # noqa: PLC0415

    model = AdaptiveCSA(12, freq="MS", transform="inflation", halflife=30, alias="ours")
    return {"unfitted": model, "fitted": model.new().fit(Y[:N], X[:N])}


def statsforecast_numbers(model):
    columns = model.predict(3, X[N : N + 3], [90])
    in_sample = [x[-3:] for x in model.predict_in_sample([90]).values()]
    return np.array([*columns.values(), *in_sample]).tolist()


if __name__ == "__main__":
    adapters = {"sktime": sktime_adapters(), "statsforecast": statsforecast_adapters()}
    for framework, objects in adapters.items():
        (HERE / f"{framework}.pickle.gz").write_bytes(gzip.compress(pickle.dumps(objects), mtime=0))
    numbers = {
        "sktime": {name: sktime_numbers(x) for name, x in adapters["sktime"].items()},
        "statsforecast": statsforecast_numbers(adapters["statsforecast"]["fitted"]),
    }
    (HERE / "expected.json").write_text(json.dumps(numbers) + "\n")
