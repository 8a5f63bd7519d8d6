"""Measure the bias, spread and standard errors of the rescaled range and aggregated variance."""

import numpy as np
from scipy import linalg

from csamodel import semiparametric

DRAWS = 300
ESTIMATORS = "rescaled_range", "aggregated_variance", "local_whittle"


def fractional(d: float, n: int) -> np.ndarray:
    """Return the autocorrelations of ARFIMA(0, d, 0)."""
    lags = np.arange(1, n)
    return np.append(1.0, np.cumprod((lags - 1 + d) / (lags - d)))


def main() -> None:
    """Print a Markdown table of bias / standard deviation / mean standard error."""
    rng = np.random.default_rng(0)
    print("| Process | Rows |", " | ".join(f"`{name}`" for name in ESTIMATORS), "|")
    print("|---" * 5 + "|")
    for n in 300, 1000:
        cases = [(f"d = {d:g}", d, fractional(d, n)) for d in (0.0, 0.2, 0.4)]
        for label, d, acf in [*cases, ("AR(1) of 0.5, d = 0", 0.0, 0.5 ** np.arange(n))]:
            x = np.linalg.cholesky(linalg.toeplitz(acf)) @ rng.standard_normal((n, DRAWS))
            fits = [getattr(semiparametric, name)(x) for name in ESTIMATORS]
            cells = [f"{f.d.mean() - d:+.3f} / {f.d.std():.3f} / {f.se.mean():.3f}" for f in fits]
            print(f"| {label} | {n} |", " | ".join(cells), "|")


if __name__ == "__main__":
    main()
