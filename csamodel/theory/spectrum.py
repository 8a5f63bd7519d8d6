"""The spectrum at the origin (Theorem 2)."""

from __future__ import annotations

import math

from csamodel import _checks
from csamodel.processes import CSAProcess
from csamodel.processes.base import filter_weights

_TERMS = 200_000  # summed directly; the asymptotic form of the weights gives the rest


def spectrum_at_zero(a: float, b: float, method: str = "aggregate") -> float:
    """Return the spectral density at frequency 0, for unit shocks (Theorem 2).

    Parameters
    ----------
    a, b : float
        The parameters of the Beta distribution.
    method : {"aggregate", "filter"}
        The aggregate itself, or the output of `csa_filter`.

    Returns
    -------
    float
        Infinite for b <= 2. For b > 2 it is positive, whereas that of I(d) with the same
        d = 1 - b / 2 is 0: aggregation does not produce antipersistence.

    Examples
    --------
    >>> round(spectrum_at_zero(0.2, 2.8), 4)
    0.4063
    """
    process = CSAProcess(a, b)
    if _checks.choice(method, "method", ("aggregate", "filter")) == "aggregate" or b <= 2.0:
        return float(process.spectral_density(0.0))
    weights = filter_weights(process, _TERMS + 1)
    # Far out the weights fall as x**(-b / 2); Euler and Maclaurin's formula sums them.
    x = _TERMS + a + (b - 1.0) / 2.0
    tail = weights[-1] * (x / (b / 2.0 - 1.0) + 0.5 + b / (24.0 * x))
    return float((weights[:-1].sum() + tail) ** 2 / (2.0 * math.pi))
