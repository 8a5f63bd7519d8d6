"""Coverage of the 95% bands of the impulse responses, on 300 rows of CSA.

Usage: python benchmarks/impulse_bands.py [repetitions].
"""

import sys
import warnings

import numpy as np

from csamodel import CSAModel, CSAProcess, EstimationWarning

ROWS, LAGS = 300, [1, 12, 60]
SHAPES = [(0.3, 1.2), (0.5, 1.7), (30.0, 15.0)]  # the last is near the AR(1) ridge


def coverage(a, b, method, repetitions):
    """Return the percentage of bands that hold the true response, at each lag."""
    rng, process, hits = np.random.default_rng(0), CSAProcess(a, b), []
    truth = CSAModel(process.generate_sample(ROWS, rng=rng)).impulse_responses([0, a, b, 1], 60)
    for _ in range(repetitions):
        results = CSAModel(process.generate_sample(ROWS, rng=rng)).fit(
            method=method, cov_type="none"
        )
        band = results.impulse_conf_int(60, rng=rng)
        hits.append((band["lower"] <= truth) & (truth <= band["upper"]))
    return 100.0 * np.mean(hits, axis=0)[LAGS]


if __name__ == "__main__":
    warnings.simplefilter("ignore", EstimationWarning)
    repetitions = int(sys.argv[1]) if sys.argv[1:] else 100
    print("| a | b | Method |", " | ".join(f"Lag {lag}" for lag in LAGS), "|")
    print("|--:|--:|---|--:|--:|--:|")
    for a, b in SHAPES:
        for method in "exact", "reml":
            cells = " | ".join(f"{x:.1f}" for x in coverage(a, b, method, repetitions))
            print(f"| {a:g} | {b:g} | {method} | {cells} |", flush=True)
