"""ARMA and ARIMA processes: white noise or a random walk passed through an ARMA filter."""

import numpy as np

from csamodel._typing import Array
from csamodel.numerics.covariance import RANDOM_WALK, WHITE_NOISE, Covariance
from csamodel.processes.base import Process


class ARMAProcess(Process):
    """The short-memory process ``ar(L) x = ma(L) e``."""

    _shape_names = ()
    d = 0.0

    @staticmethod
    def _core(reach: float) -> Covariance:
        return WHITE_NOISE

    def _core_acovf(self, nobs: int) -> Array:
        return np.eye(1, nobs)[0]

    def _core_spectrum(self, freqs: Array) -> Array:
        return np.ones(freqs.shape)

    def _filter_weights(self, count: int) -> Array:
        return self._core_acovf(count)


class ARIMAProcess(Process):
    """The unit-root process ``ar(L) (1 - L) x = ma(L) e``."""

    _shape_names = ()
    _stationary_range = "d = 0 in the order"
    d = 1.0

    @staticmethod
    def _core(reach: float) -> Covariance:
        return RANDOM_WALK

    def _core_acovf(self, nobs: int) -> Array:
        return np.full(nobs, np.inf)

    def _core_spectrum(self, freqs: Array) -> Array:
        with np.errstate(divide="ignore"):
            return (2.0 * np.sin(freqs / 2.0)) ** -2.0

    def _filter_weights(self, count: int) -> Array:
        return np.ones(count)
