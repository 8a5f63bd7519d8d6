"""Count how often 25 random starts find a higher maximum than the fit does.

Usage: python benchmarks/search.py [series | folder]

A number asks for so many seeded series for each model, 200 by default. A folder asks for every
column of its dated CSV files: monthly ones hold price indices, and daily ones variances.
"""

import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from joblib import Parallel, delayed

from csamodel import ARFIMAModel, ARFIMAProcess, ARModel, CSAModel, CSAProcess, datasets
from csamodel.numerics.trust_region import maximize

MODELS = {
    "CSA": (CSAModel, {}),
    "CSA with measurement error": (CSAModel, {"measurement_error": True}),
    "CSA with AR(1)": (CSAModel, {"order": (1, 0)}),
    "CSA with ARMA(1,1)": (CSAModel, {"order": (1, 1)}),
    "ARFIMA(0,d,0)": (ARFIMAModel, {}),
    "ARFIMA(1,d,0)": (ARFIMAModel, {"order": (1, 0)}),
    "ARFIMA(1,d,1)": (ARFIMAModel, {"order": (1, 1)}),
    "AR(2) with measurement error": (ARModel, {"order": (2, 0), "measurement_error": True}),
    "CSA with GARCH and t": (CSAModel, {"volatility": "garch", "dist": "t"}),
    "CSA with seasonal order (1,0,1,12)": (CSAModel, {"seasonal_order": (1, 0, 1, 12)}),
}
METHODS = "exact", "reml", "whittle"
REAL = [datasets.us_inflation, datasets.core_inflation, datasets.sp500_log_range, datasets.log_vix]


def draw(rng):
    """Return a simulated series, true to the model or not, or a stretch of a real one."""
    length, kind = int(rng.choice([40, 100, 200, 500, 1000])), rng.integers(10)
    noise = rng.choice([0, 2]) * rng.normal(size=length)
    if kind < 3:
        process = CSAProcess(np.exp(rng.uniform(-3, 2.5)), rng.uniform(0.3, 4))
        return process.generate_sample(length, rng=rng) + noise
    if kind < 5:
        ar, ma = [1, rng.uniform(-0.95, 0.7)], [1, rng.uniform(-0.6, 0.6)]
        return ARFIMAProcess(rng.uniform(-0.4, 0.9), 1, ar, ma).generate_sample(length, rng=rng)
    if kind == 5:
        return rng.standard_t(4, length) + rng.choice([0, 2]) * (np.arange(length) > length // 2)
    if kind == 6:
        return rng.normal(size=length).cumsum() + noise
    y = REAL[rng.integers(4)]().dropna().to_numpy()
    return y[rng.integers(max(y.size - length, 1)) :][:length]


def columns(folder):
    """Return the inflation rate of each monthly column, and the log of each daily one."""
    found = []
    for path in sorted(Path(folder).glob("*.csv")):
        frame = pd.read_csv(path, index_col=0)
        dates = pd.to_datetime(frame.index, format="ISO8601", errors="coerce")
        if dates.hasnans:
            continue
        monthly = np.median(np.diff(dates)) > np.timedelta64(20, "D")
        for _, column in frame.items():
            logs = np.log(column.where(column > 0))
            y = 1200 * logs.diff() if monthly else logs.dropna()
            found.append(y.loc[y.first_valid_index() : y.last_valid_index()].to_numpy())
    return found


def random_start(objective, rng):
    space = objective.space
    x = rng.uniform(space.lower, space.upper) * rng.choice([0.5, 1])
    x[len(space.names) :] = 0.0  # the scale and the regression, whose box is vast
    return x


def shortfall(name, seed, y=None):
    """Return how much higher the random starts get. The methods take turns."""
    warnings.simplefilter("ignore")
    rng, (kind, options) = np.random.default_rng([1, seed]), MODELS[name]
    y = draw(rng) if y is None else y
    methods = METHODS[:2] if "dist" in options or np.isnan(y).any() else METHODS
    results = kind(y, **options).fit(method=methods[seed % len(methods)], cov_type="none")
    objective = results.model._problem.objective(results.method, {})
    lower, upper = objective.space.lower, objective.space.upper
    best = -np.inf
    for _ in range(25):
        x = max((random_start(objective, rng) for _ in range(3)), key=objective)
        if objective(x) > -np.inf:
            best = max(best, maximize(objective, x, objective(x), lower, upper, 200).value)
    return best - results.mle_retvals["objective"]


if __name__ == "__main__":
    asked = sys.argv[1] if sys.argv[1:] else "200"
    series = [None] * int(asked) if asked.isdigit() else columns(asked)
    if not series:
        sys.exit(f"there is no series in {asked}")
    print(f"| Model | Short by over 0.01, of {len(series)} | Largest shortfall |\n|---|--:|--:|")
    for model in MODELS:
        jobs = (delayed(shortfall)(model, seed, y) for seed, y in enumerate(series))
        gaps = np.array(Parallel(-1)(jobs))
        print(f"| {model} | {np.sum(gaps > 0.01)} | {max(gaps.max(), 0):.3f} |", flush=True)
