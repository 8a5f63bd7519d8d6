"""The size, power and speed of the test of a change in persistence.

    python benchmarks/breaks.py [--series 400] [--repetitions 199] [--jobs 1]

Each series has 600 rows, and any change is in its middle. The test is at 5%.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import warnings

import joblib
import numpy as np
from speed import seconds
from statsmodels.tsa.arima.model import ARIMA

from csamodel import CSAModel, CSAProcess, datasets

ROWS = 600
LATE = np.arange(ROWS) >= ROWS // 2


def filtered(a, b, shocks):
    """Pass shocks through the process's moving average, after as many again as a burn-in."""
    responses = CSAModel(shocks).impulse_responses([0.0, a, b, 1.0], shocks.size - 1)
    return np.convolve(shocks, responses)[ROWS : 2 * ROWS]


def garch(rng):
    shocks, variance = rng.standard_normal(2 * ROWS), 1.0
    for t in range(shocks.size):
        shocks[t] *= variance**0.5
        variance = 0.05 + 0.1 * shocks[t] ** 2 + 0.85 * variance
    return shocks


def exact(a, b, rng, rows=ROWS):
    return CSAProcess(a, b).generate_sample(rows, rng=rng)


def halved(rng):
    return rng.standard_normal(2 * ROWS) * np.append(np.ones(ROWS), np.where(LATE, 0.5**0.5, 1.0))


def shifted(a, b, size, rng):
    series = exact(a, b, rng)
    return series + size * series.std() * LATE


def changed(rng):
    first = exact(0.3, 0.6, rng, ROWS // 2)
    return np.append(first - first.mean(), exact(0.3, 1.6, rng, ROWS // 2))


CASES = {
    "CSA(0.3, 1.6)": lambda rng: exact(0.3, 1.6, rng),
    "CSA(0.1, 0.4)": lambda rng: exact(0.1, 0.4, rng),
    "CSA(0.3, 1.2), the variance halves": lambda rng: filtered(0.3, 1.2, halved(rng)),
    "CSA(0.3, 1.6), the mean shifts by a standard deviation": lambda rng: shifted(0.3, 1.6, 1, rng),
    "CSA(0.3, 1.6), the mean shifts by two": lambda rng: shifted(0.3, 1.6, 2, rng),
    "CSA(0.3, 1.2), GARCH(0.1, 0.85)": lambda rng: filtered(0.3, 1.2, garch(rng)),
    "CSA(0.3, 0.6), then CSA(0.3, 1.6)": changed,
}


def rejects(case, seed, repetitions):
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(seed)
    results = CSAModel(CASES[case](rng)).fit(method="reml", cov_type="none")
    return results.test_break(repetitions, rng=rng, progress=False).pvalue <= 0.05


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    for name, default in ("--series", 400), ("--repetitions", 199), ("--jobs", 1):
        parser.add_argument(name, type=int, default=default)
    options = parser.parse_args()
    prices = datasets.us_cpi()["all_items"][-801:]
    results = CSAModel(prices, transform="inflation").fit(method="reml")
    arima, ours = seconds(
        lambda: ARIMA(results.model.endog, order=(1, 0, 1)).fit(), results.test_break, repeat=2
    )
    print(f"800 months take {ours / arima:.0f} ARIMA(1,0,1) fits\n\n| Series | Rejected |")
    for case in CASES:
        jobs = (
            joblib.delayed(rejects)(case, x, options.repetitions) for x in range(options.series)
        )
        print(f"| {case} | {np.mean(joblib.Parallel(options.jobs)(jobs)):.1%} |", flush=True)


if __name__ == "__main__":
    main()
