"""The base class of the processes: a core process passed through an optional ARMA filter."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike
from scipy import signal

from csamodel import _checks
from csamodel._typing import Array
from csamodel.numerics import arma_filter, spectral
from csamodel.numerics.covariance import EMPTY, Covariance, variogram
from csamodel.numerics.recursions import schur

Size = int | tuple[int, ...]
_PATHS_PER_PASS = 64  # bounds the working memory


def _lag_polynomial(values: ArrayLike | None, name: str) -> Array:
    if values is None:
        return np.array([1.0])
    polynomial = np.atleast_1d(_checks.floats(values, name))
    if polynomial.ndim != 1 or polynomial.size == 0 or polynomial[0] != 1.0:
        example = "[1, -0.5]" if name == "ar" else "[1, 0.5]"
        raise ValueError(
            f"{name} is a lag polynomial and starts with 1, as in statsmodels' ArmaProcess: "
            f"for {name}.L1 = 0.5 pass {name}={example}"
        )
    _checks.integer(polynomial.size - 1, f"the order of {name}", 0, _checks.MAX_LAG)
    if not arma_filter.is_stable(-polynomial[1:]):
        quality = "stationary" if name == "ar" else "invertible"
        raise ValueError(f"{name} is not {quality}: its roots must lie outside the unit circle")
    return polynomial


class Process(ABC):
    """A Gaussian process whose covariance is a sum of exponentials."""

    _shape_names: ClassVar[tuple[str, ...]]
    _stationary_range: ClassVar[str]
    d: float

    def __init__(self, sigma2: float, ar: ArrayLike | None, ma: ArrayLike | None) -> None:
        self.sigma2 = _checks.real(sigma2, "sigma2", 0.0)
        self.ar = _lag_polynomial(ar, "ar")
        self.ma = _lag_polynomial(ma, "ma")

    @staticmethod
    @abstractmethod
    def _core(*shape_and_reach: Any) -> Covariance:
        """Return the covariance for unit shocks and no filter, accurate up to lag `reach`."""

    @abstractmethod
    def _core_acovf(self, nobs: int) -> Array:
        """Return the core's autocovariances in closed form."""

    @abstractmethod
    def _core_spectrum(self, freqs: Array) -> Array:
        """Return 2 pi times the core's spectral density, at frequencies from 0 to pi."""

    @abstractmethod
    def _filter_weights(self, count: int) -> Array:
        """Return the moving-average weights that method="filter" applies."""

    def _covariance(self, nobs: int) -> Covariance:
        shape = [getattr(self, name) for name in self._shape_names]
        return unit_covariance(type(self), shape, self.arcoefs, self.macoefs, nobs)

    def __repr__(self) -> str:
        parts = [f"{name}={getattr(self, name):g}" for name in (*self._shape_names, "sigma2")]
        for name, polynomial in ("ar", self.ar), ("ma", self.ma):
            if polynomial.size > 1:
                parts.append(f"{name}=[{', '.join(f'{c:g}' for c in polynomial)}]")
        return f"{type(self).__name__}({', '.join(parts)})"

    @property
    def arcoefs(self) -> Array:
        """The autoregressive coefficients, with the signs of ``ar.L1``, ``ar.L2``, ..."""
        return -self.ar[1:]

    @property
    def macoefs(self) -> Array:
        """The moving-average coefficients."""
        return self.ma[1:].copy()

    @property
    def isstationary(self) -> bool:
        """Whether the variance is finite. If not, the increments are stationary."""
        return self.d < 0.5

    @property
    def innovation_variance(self) -> float:
        """The one-step forecast error variance given the infinite past (Kolmogorov)."""
        return innovation_variance(self, 0.0)

    def _require_stationary(self, what: str) -> None:
        if not self.isstationary:
            raise ValueError(
                f"{self!r} is not stationary: its variance is infinite, so it has no {what}. "
                f"That needs {self._stationary_range}; use variogram() or spectral_density()"
            )

    def acovf(self, nobs: int = 100) -> Array:
        """Return the autocovariances.

        Parameters
        ----------
        nobs : int
            The number of terms, lag 0 included.

        Returns
        -------
        ndarray
            Lags 0 to ``nobs - 1``.
        """
        nobs = _checks.integer(nobs, "nobs")
        self._require_stationary("autocovariance")
        if self.ar.size == self.ma.size == 1:
            return self.sigma2 * self._core_acovf(nobs)
        cov = self._covariance(nobs)
        return self.sigma2 * (cov.variance - variogram(cov, nobs))

    def acf(self, lags: int = 100) -> Array:
        """Return the autocorrelations.

        Parameters
        ----------
        lags : int
            The number of terms, lag 0 included, as in ``ArmaProcess``.

        Returns
        -------
        ndarray
            Lags 0 to ``lags - 1``.
        """
        acovf = self.acovf(_checks.integer(lags, "lags"))
        return acovf / acovf[0]

    def pacf(self, lags: int = 100) -> Array:
        """Return the partial autocorrelations.

        Parameters
        ----------
        lags : int
            The number of terms, lag 0 included, as in ``ArmaProcess``.

        Returns
        -------
        ndarray
            Lags 0 to ``lags - 1``.
        """
        lags = _checks.integer(lags, "lags")
        self._require_stationary("partial autocorrelation")
        # Each step shrinks the prediction error of a constant by 1 - pacf.
        ones = schur(self._covariance(lags), np.zeros((1, lags)), lags)[0][0]
        return np.concatenate(([1.0], 1.0 - ones[1:] / ones[:-1]))

    def variogram(self, nobs: int = 100) -> Array:
        """Return half the variance of ``x[t + k] - x[t]``, finite for every d < 1.

        Parameters
        ----------
        nobs : int
            The number of terms, lag 0 included.

        Returns
        -------
        ndarray
            Lags 0 to ``nobs - 1``; ``acovf[0] - acovf`` if the process is stationary.
        """
        nobs = _checks.integer(nobs, "nobs")
        return self.sigma2 * variogram(self._covariance(nobs), nobs)

    def spectral_density(self, freqs: ArrayLike) -> Array:
        """Return the spectral density, which integrates to the variance over (-pi, pi).

        Parameters
        ----------
        freqs : array_like
            Angular frequencies, in radians per observation.

        Returns
        -------
        ndarray
            Shaped like `freqs`. It is infinite at 0 under long memory.
        """
        angles = np.abs(_checks.floats(freqs, "freqs"))
        if not np.isfinite(angles).all():
            raise ValueError("freqs must be finite")
        flat = angles.ravel() % (2.0 * np.pi)
        flat = np.minimum(flat, 2.0 * np.pi - flat)
        z = np.exp(-1j * flat)
        gain = np.abs(polyval(z, self.ma) / polyval(z, self.ar)) ** 2
        density = self.sigma2 / (2.0 * np.pi) * gain * self._core_spectrum(flat)
        return density.reshape(angles.shape)[()]

    def generate_sample(
        self, nsample: Size, method: str = "exact", rng: _checks.Seed = None
    ) -> Array:
        """Simulate the process.

        Parameters
        ----------
        nsample : int or tuple of int
            The length, or ``(length, paths)`` for one path in each column.
        method : {"exact", "filter"}
            "exact" draws from the process's covariance; a nonstationary path starts
            at 0. "filter" passes white noise through moving-average weights, with
            presample shocks of zero.
        rng : int, Generator or None
            The seed or source of random numbers.

        Returns
        -------
        ndarray
            Of shape `nsample`.

        Examples
        --------
        >>> from csamodel import ARFIMAProcess
        >>> ARFIMAProcess(d=0.3).generate_sample((500, 10), rng=0).shape
        (500, 10)
        """
        _checks.choice(method, "method", ("exact", "filter"))
        size = self._sample_size(nsample)
        shocks = _checks.generator(rng).standard_normal(size[::-1])
        paths = shocks.reshape(-1, size[0])
        cov = self._covariance(size[0]) if method == "exact" else None
        weights = self._apply_arma(self._filter_weights(size[0])) if cov is None else EMPTY
        for first in range(0, len(paths), _PATHS_PER_PASS):
            batch = paths[first : first + _PATHS_PER_PASS]
            batch[:] = schur(cov, batch, 0)[0][1:] if cov else spectral.convolve(weights, batch.T).T
        shocks *= np.sqrt(self.sigma2)
        return shocks.T

    def _apply_arma(self, x: Array) -> Array:
        return signal.lfilter(self.ma, self.ar, x, axis=0)

    @staticmethod
    def _sample_size(nsample: Size) -> tuple[int, ...]:
        parts = nsample if isinstance(nsample, tuple | list) else (nsample,)
        if len(parts) not in (1, 2):
            raise ValueError(f"nsample must be a length or (length, paths), not {nsample!r}")
        size = tuple(_checks.integer(part, "nsample") for part in parts)
        _checks.cells(int(np.prod(size)), "the sample")
        return size


def unit_covariance(
    kind: type[Process], shape: Sequence[float], ar: Array, ma: Array, nobs: int
) -> Covariance:
    """Return the covariance with its ARMA filter, for unit shocks. Arguments are not checked."""
    # The AR filter mixes in lags beyond the sample, for some multiples of its memory length.
    reach = nobs + 10.0 + (10.0 * arma_filter.memory_length(ar) if ar.size else 0.0)
    return arma_filter.apply_filter(kind._core(*shape, reach), ar, ma)


def innovation_variance(process: Process, noise: float) -> float:
    """Return the one-step error variance of the process plus white noise of that variance."""
    freqs, weights = spectral.frequency_rule()
    if noise:
        power = 2.0 * np.pi * process.spectral_density(freqs) + noise
    else:  # a stable, invertible filter adds nothing to the integral
        power = process.sigma2 * process._core_spectrum(freqs)
    return float(np.exp(weights @ np.log(power)))


def wold_weights(process: Process, count: int, noise: float) -> Array:
    """Return the moving-average weights of the process plus white noise of that variance."""
    vanishes = noise == 0.0 and process.spectral_density(0.0) == 0.0
    return spectral.factor_spectrum(
        lambda freqs: 2.0 * np.pi * process.spectral_density(freqs) + noise,
        process.d if process.d > 0.0 or vanishes else 0.0,
        count,
    )


def filter_weights(process: Process, count: int) -> Array:
    """Return the weights that method="filter" applies before the ARMA filter."""
    return process._filter_weights(count)
