"""Fractionally integrated noise, with an optional ARMA filter."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array
from csamodel.numerics.covariance import EMPTY, WHITE_NOISE, Covariance
from csamodel.numerics.jit import compiled
from csamodel.numerics.quadrature import exponential_sum, log_grid
from csamodel.numerics.spectral import binomial_weights
from csamodel.processes.base import Process


@compiled
def _modes(d: float, reach: float) -> tuple[Array, Array, float]:
    """Approximate the covariance of fractional noise by a sum of exponentials."""
    s, step = log_grid(1.0 - 2.0 * d, 1.0 + d, reach)
    g = np.empty(s.size)
    scale = math.sin(math.pi * d) / math.pi
    for i in range(s.size):
        g[i] = scale * s[i] * math.exp(-(1.0 + d) * s[i] - 2.0 * d * math.log(-math.expm1(-s[i])))
    return exponential_sum(s, step, g, 1.0 - 2.0 * d, reach)


class ARFIMAProcess(Process):
    """The process ``ar(L) (1 - L)**d x = ma(L) e``.

    Parameters
    ----------
    d : float
        The memory parameter, between -0.5 and 1. The process is stationary below 0.5.
    sigma2 : float
        The variance of the shocks.
    ar, ma : array_like, optional
        Lag polynomials that start with 1, as in ``ArmaProcess``: ``ar=[1, -0.5]`` is an
        AR(1) filter with coefficient 0.5.

    References
    ----------
    Granger, C. W. J. and Joyeux, R. (1980). An introduction to long-memory time series models and
    fractional differencing. *Journal of Time Series Analysis* 1, 15-29.

    Hosking, J. R. M. (1981). Fractional differencing. *Biometrika* 68, 165-176.

    Examples
    --------
    >>> ARFIMAProcess(0.25).acf(3).round(3)
    array([1.   , 0.333, 0.238])
    """

    _shape_names = ("d",)
    _stationary_range = "d < 0.5"

    def __init__(
        self,
        d: float,
        sigma2: float = 1.0,
        ar: ArrayLike | None = None,
        ma: ArrayLike | None = None,
    ) -> None:
        self.d = _checks.real(d, "d", -0.5, 1.0)
        super().__init__(sigma2, ar, ma)

    @staticmethod
    def _core(d: float, reach: float) -> Covariance:
        if d == 0.0:
            return WHITE_NOISE
        rates, drops, lag_one = _modes(d, reach)
        first = math.gamma(2.0 - 2.0 * d) / (math.gamma(1.0 - d) * math.gamma(2.0 - d))
        return Covariance(rates, drops, EMPTY, EMPTY, first, first + lag_one)

    def _core_acovf(self, nobs: int) -> Array:
        d, lags = self.d, np.arange(1.0, nobs)
        variance = math.gamma(1.0 - 2.0 * d) / math.gamma(1.0 - d) ** 2
        return variance * np.concatenate(([1.0], np.cumprod((lags - 1.0 + d) / (lags - d))))

    def _core_spectrum(self, freqs: Array) -> Array:
        with np.errstate(divide="ignore"):
            return (2.0 * np.sin(freqs / 2.0)) ** (-2.0 * self.d)

    def _filter_weights(self, count: int) -> Array:
        return binomial_weights(-self.d, count)
