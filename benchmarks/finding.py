"""Seeded Monte Carlo: what the report concludes about long memory, and the test against shifts.

Usage: python benchmarks/finding.py [draws]; 100 draws a row by default.
"""

import sys
import warnings
from collections import Counter

import numpy as np
from scipy import signal

from csamodel import CSAModel, CSAProcess, EstimationWarning
from csamodel.evaluation.long_memory import Conclusion, assess

ROWS = 500


def arma(ar, ma=0.0):
    return lambda rng: signal.lfilter([1, ma], [1, -ar], rng.standard_normal(ROWS + 1000))[1000:]


def one_shift(size, ar):
    """The size is in standard deviations of the noise, and the date is in the middle 70%."""

    def draw(rng):
        after = np.arange(ROWS) >= rng.integers(0.15 * ROWS, 0.85 * ROWS)
        return arma(ar)(rng) + size / np.sqrt(1 - ar**2) * after

    return draw


def aggregate(a, b, rows=ROWS):
    return lambda rng: CSAProcess(a, b).generate_sample(rows, rng=rng)


TRUTHS = {
    "AR(1), 0.5": arma(0.5),
    "AR(1), 0.95": arma(0.95),
    "ARMA(1,1), 0.9 and -0.6": arma(0.9, -0.6),
    "ARMA(1,1), 0.95 and -0.8": arma(0.95, -0.8),
    "ARMA(1,1), 0.99 and -0.7": arma(0.99, -0.7),
    "shift of 1 in white noise": one_shift(1.0, 0.0),
    "shift of 0.5 in AR(1), 0.3": one_shift(0.5, 0.3),
    "shift of 1 in AR(1), 0.3": one_shift(1.0, 0.3),
    "CSA(0.013, 0.23)": aggregate(0.013, 0.23),
    "CSA(0.05, 0.5)": aggregate(0.05, 0.5),
    "CSA(0.1, 0.6)": aggregate(0.1, 0.6),
    "CSA(0.5, 1.2)": aggregate(0.5, 1.2),
    "CSA(0.2, 1.6)": aggregate(0.2, 1.6),
    "CSA(0.5, 1.2), T = 2,000": aggregate(0.5, 1.2, 2000),
}


def evidence_of(y):
    """Weigh a series as the default report does, in which AR(AIC) is a further rival."""
    results = CSAModel(y).fit(method="reml", cov_type="none")
    return assess(results._description().candidate_fits(results.compare_ar().results))


def finding_table(draws):
    warnings.simplefilter("ignore", EstimationWarning)
    print(
        "| Truth |", " | ".join(verdict.value for verdict in Conclusion), "| shifts test rejects |"
    )
    print("|---|" + "--:|" * (len(Conclusion) + 1))
    for number, (name, truth) in enumerate(TRUTHS.items()):
        found = [evidence_of(truth(np.random.default_rng([number, n]))) for n in range(draws)]
        verdicts = Counter(evidence.conclusion for evidence in found)
        counts = [verdicts[verdict] for verdict in Conclusion]
        counts.append(sum(evidence.shifts.pvalue <= 0.05 for evidence in found))
        print("|", name, "|", " | ".join(f"{100 * n / draws:.0f}" for n in counts), "|", flush=True)


if __name__ == "__main__":
    finding_table(int(sys.argv[1]) if sys.argv[1:] else 100)
