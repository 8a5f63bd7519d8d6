"""Awkward series end in finite forecasts or a clear error that the series has earned.

CSAMODEL_SWEEP sets the number of series; docs/benchmarks.md reports a run of 1,200.
"""

import os

import numpy as np
import pytest

from csamodel import ARFIMAModel, ARModel, CSAModel
from tests.conftest import edges_allowed

KINDS = {
    "short": lambda e, t: e[: 3 + t.size % 13],
    "white noise": lambda e, t: e,
    "random walk": lambda e, t: e.cumsum(),
    "twice integrated": lambda e, t: e.cumsum().cumsum(),
    "trending": lambda e, t: t + 0.1 * e,
    "straight line": lambda e, t: 1.0 * t,
    "negatively correlated": lambda e, t: e - 0.9 * np.roll(e, 1),
    "alternating": lambda e, t: (-1.0) ** t,
    "cycle": lambda e, t: np.sin(t) + 1e-6 * e,
    "heavy tails": lambda e, t: e / np.roll(e, 1),
    "outlier": lambda e, t: e + 1e9 * (t == t.size // 3),
    "level shift": lambda e, t: e + 50 * (t > t.size // 2),
    "mostly zero": lambda e, t: 1.0 * (e > 1.5),
}
MODELS = [
    (CSAModel, {}),
    (CSAModel, {"trend": "ct", "measurement_error": True}),
    (CSAModel, {"order": (1, 1), "trend": "n"}),
    (ARFIMAModel, {}),
    (ARFIMAModel, {"order": (2, 0), "seasonal": True, "period": 4}),
    (CSAModel, {"order": (1, 0)}),
    (ARModel, {"order": (4, 0)}),
]
SMOOTH = {"twice integrated", "trending", "straight line", "alternating", "cycle"}


def fair_refusals(name, y, options, method):
    """Return the words of each error that has a cause in this series. Most series have none."""
    seen = np.flatnonzero(~np.isnan(y))
    is_regression = (name == "straight line" and options.get("trend") == "ct") or (
        name == "alternating" and "seasonal" in options
    )
    causes = {
        "endog is too short": seen.size < 14,  # the largest model has 8 parameters
        "endog is constant": np.unique(y[seen]).size == 1,
        "without gaps": method == "whittle" and (np.diff(seen) > 1).any(),
        "fit endog exactly": is_regression,
        "collinear": "seasonal" in options and np.unique(seen % 4).size < 4,
        "no variation": method == "whittle" and name == "alternating",
        "exactly predictable": name in SMOOTH and "order" in options,
    }
    return [words for words, holds in causes.items() if holds]


@pytest.mark.slow
@edges_allowed
@pytest.mark.filterwarnings("ignore:The value of:csamodel.DataWarning")
@pytest.mark.parametrize("seed", range(int(os.environ.get("CSAMODEL_SWEEP", "91"))))
def test_awkward_series(seed):
    rng = np.random.default_rng(seed)
    length = int(rng.choice([12, 20, 45, 101, 300])) + seed % 5
    name = list(KINDS)[seed % len(KINDS)]
    y = KINDS[name](rng.normal(size=length), np.arange(length))
    y *= 10.0 ** rng.integers(-6, 7)
    if seed % 4 == 0:
        y[rng.random(y.size) < 0.15] = np.nan
    kind, options = MODELS[seed % len(MODELS)]
    for method in "exact", "reml", "whittle":
        try:
            results = kind(y, **options).fit(
                method=method, cov_type=("oim", "robust", "opg")[seed % 3]
            )
            forecast = results.get_forecast(12)
        except ValueError as error:
            if not any(words in str(error) for words in fair_refusals(name, y, options, method)):
                raise
            continue
        assert np.isfinite([*forecast.predicted_mean, results.llf]).all()
        assert (np.isfinite(forecast.se_mean) & (forecast.se_mean > 0)).all()
        assert "sigma2" in str(results.summary(profile=seed % len(MODELS) in (0, 3)))
