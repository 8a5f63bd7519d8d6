"""The forecast loss of AR and ARFIMA approximations to the aggregate (Theorems 4 and 5)."""

import math
from typing import NamedTuple

import numpy as np
from scipy import linalg, optimize

from csamodel import _checks
from csamodel._typing import Array
from csamodel.numerics.spectral import frequency_floor, frequency_rule
from csamodel.processes import ARFIMAProcess, CSAProcess

_MAX_LAGS = 2000  # the work grows with the square of the order


class ForecastLoss(NamedTuple):
    """The one-step error of the best model of a given form.

    Attributes
    ----------
    ar : ndarray
        Its autoregressive coefficients.
    variance : float
        Its error variance over the units' shock variance: the paper's zeta.
    relative_to_optimum : float
        Its error variance over the least that any forecast of the aggregate attains.
    """

    ar: Array
    variance: float
    relative_to_optimum: float


def _yule_walker(acovf: Array, process: CSAProcess) -> ForecastLoss:
    ar = linalg.solve_toeplitz(acovf[:-1], acovf[1:]) if acovf.size > 1 else np.empty(0)
    variance = float(acovf[0] - ar @ acovf[1:])
    return ForecastLoss(ar, variance, variance / process.innovation_variance)


def ar_loss(a: float, b: float, p: int) -> ForecastLoss:
    """Return the best AR(p) for the aggregate, and its loss (Theorem 4).

    Parameters
    ----------
    a, b : float
        The parameters of the Beta distribution, with b > 1.
    p : int
        The order.

    Returns
    -------
    ForecastLoss

    Examples
    --------
    >>> loss = ar_loss(0.5, 1.4, 20)
    >>> round(loss.variance, 3), round(loss.relative_to_optimum, 3)
    (1.137, 1.004)
    """
    process = CSAProcess(a, _checks.real(b, "b", 1.0))
    return _yule_walker(process.acovf(_checks.integer(p, "p", 0, _MAX_LAGS) + 1), process)


def arfima_loss(a: float, b: float, p: int) -> ForecastLoss:
    """Return the best ARFIMA(p, d, 0) with d = 1 - b / 2, and its loss (Theorem 5).

    Parameters
    ----------
    a, b : float
        The parameters of the Beta distribution, with b < 3.
    p : int
        The order; 0 is the pure I(d).

    Returns
    -------
    ForecastLoss
    """
    process = CSAProcess(a, _checks.real(b, "b", 0.0, 3.0))
    p = _checks.integer(p, "p", 0, _MAX_LAGS)
    freqs, weights = frequency_rule(128 + p)

    def differenced(freqs: Array) -> Array:
        gain = (2.0 * np.sin(freqs / 2.0)) ** (2.0 * process.d)
        return 2.0 * np.pi * gain * process.spectral_density(freqs)

    # Below the rule's first panel the integrand is a power, singular if b > 2.
    edge, power = frequency_floor(128 + p), min(2.0 * process.d, 0.0)
    rest = differenced(np.array(edge)) * edge / (np.pi * (1.0 + power))
    terms = weights * differenced(freqs)
    return _yule_walker(np.array([terms @ np.cos(k * freqs) + rest for k in range(p + 1)]), process)


def match_fractional(d: float, lags: int) -> float:
    """Return the a for which CSA(a, 2 - 2d) best mimics the autocorrelations of I(d).

    Parameters
    ----------
    d : float
        The memory parameter, between 0 and 0.5.
    lags : int
        The number of lags in the sum of squared differences.

    Returns
    -------
    float

    Examples
    --------
    >>> round(match_fractional(0.2, 30), 3)
    0.121
    """
    d, lags = _checks.real(d, "d", 0.0, 0.5), _checks.integer(lags, "lags", 1, _checks.MAX_STEPS)
    target = ARFIMAProcess(d).acf(lags + 1)

    def loss(log_a: float) -> float:
        acf = CSAProcess(math.exp(log_a), 2.0 - 2.0 * d).acf(lags + 1)
        return float(np.sum((acf - target) ** 2))

    bounds = math.log(d) - 5.0, math.log(d) + 3.0  # the answer is of the order of d
    best = optimize.minimize_scalar(loss, bounds=bounds, options={"xatol": 1e-9})
    return math.exp(best.x)
