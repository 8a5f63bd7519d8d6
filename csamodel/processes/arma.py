"""White noise behind an ARMA filter: the process of the autoregressive rivals."""

import numpy as np

from csamodel.numerics.covariance import WHITE_NOISE, Covariance
from csamodel.numerics.jit import Array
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
