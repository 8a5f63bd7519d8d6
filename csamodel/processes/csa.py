"""The limit of a sum of AR(1) units whose squared coefficients are Beta(a, b)."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array
from csamodel.numerics.covariance import EMPTY, Covariance
from csamodel.numerics.jit import compiled, inlined
from csamodel.numerics.quadrature import exponential_sum, log_grid, mode_spectrum, squared_chords
from csamodel.processes.base import Process, Size

_LOWEST_FREQUENCY = 1e-60  # the quadrature grid lengthens as the lowest frequency falls


@inlined
def _log_rising(x: float, n: float) -> float:
    """Return log(Gamma(x + n) / Gamma(x)), free of the cancellation at large x."""
    if x < 50.0:  # from here on, three terms of Stirling's series reach double precision
        return math.lgamma(x + n) - math.lgamma(x)
    y = x + n
    stirling = (1 / y - 1 / x) / 12 - (y**-3.0 - x**-3.0) / 360 + (y**-5.0 - x**-5.0) / 1260
    return (x - 0.5) * math.log1p(n / x) + n * (math.log(y) - 1.0) + stirling


@compiled
def _modes(a: float, b: float, reach: float) -> tuple[Array, Array, float, float]:
    """Approximate the covariance of the aggregate by a sum of exponentials."""
    s, step = log_grid(b - 1.0, 2.0 * a + 1.0, reach)
    g = np.empty(s.size)
    log_beta = math.lgamma(min(a, b)) - _log_rising(max(a, b), min(a, b))
    for i in range(s.size):
        exponent = (b - 2.0) * math.log(-math.expm1(-2.0 * s[i])) - (2.0 * a + 1.0) * s[i]
        g[i] = 2.0 * s[i] * math.exp(exponent - log_beta)
    rates, drops, lag_one = exponential_sum(s, step, g, b - 1.0, reach)
    first = 1.0  # gamma(0) - gamma(2) = 1, since (1 - alpha**2) cancels in every unit
    for drop in drops:
        first -= drop
    return rates, drops, first, first + lag_one


def _beta_ratios(a: float, b: float, count: int) -> Array:
    """Return B(a + j, b) / B(a, b) for j = 0, ..., count - 1."""
    j = np.arange(count - 1.0)
    return np.concatenate(([1.0], np.cumprod((a + j) / (a + b + j))))


def _mean_alpha(a: float, b: float) -> float:
    """Return B(a + 1/2, b) / B(a, b), the mean of alpha."""
    return math.exp(_log_rising(a, 0.5) - _log_rising(a + b, 0.5))


class CSAProcess(Process):
    """Long memory by cross-sectional aggregation.

    Parameters
    ----------
    a, b : float
        Each unit is AR(1) with coefficient alpha, and alpha**2 is Beta(a, b). Both are
        positive. The process is stationary for b > 1 and has long memory for b < 2.
    sigma2 : float
        The variance of the units' shocks.
    ar, ma : array_like, optional
        Lag polynomials of a filter on the aggregate. They start with 1, as in
        ``ArmaProcess``: ``ar=[1, -0.5]`` is an AR(1) filter with coefficient 0.5.

    Attributes
    ----------
    d : float
        The memory parameter, ``1 - b / 2``.

    Notes
    -----
    The autocovariance at lag k is ``sigma2 * B(a + k / 2, b - 1) / B(a, b)``.

    References
    ----------
    Granger, C. W. J. (1980). Long memory relationships and the aggregation of dynamic models.
    *Journal of Econometrics* 14, 227-238.

    Vera-Valdés, J. E. (2021). Nonfractional long-range dependence: long memory, antipersistence,
    and aggregation. *Econometrics* 9(4), 39.

    Examples
    --------
    >>> CSAProcess(0.5, 1.4).acovf(3).round(3)
    array([2.25 , 1.529, 1.25 ])
    """

    _shape_names = ("a", "b")
    _stationary_range = "b > 1"

    def __init__(
        self,
        a: float,
        b: float,
        sigma2: float = 1.0,
        ar: ArrayLike | None = None,
        ma: ArrayLike | None = None,
    ) -> None:
        self.a = _checks.real(a, "a", 0.0, 1e8)
        self.b = _checks.real(b, "b", 0.0, 1e5)
        super().__init__(sigma2, ar, ma)

    @property
    def d(self) -> float:  # type: ignore[override]
        """The memory parameter, ``1 - b / 2``."""
        return 1.0 - self.b / 2.0

    @staticmethod
    def _core(a: float, b: float, reach: float) -> Covariance:
        rates, drops, first, variance = _modes(a, b, reach)
        return Covariance(rates, drops, EMPTY, EMPTY, first, variance)

    def _core_acovf(self, nobs: int) -> Array:
        a, c = self.a, self.b - 1.0
        acf = np.empty((nobs // 2 + 1, 2))
        acf[:, 0] = _beta_ratios(a, c, len(acf))
        acf[:, 1] = _beta_ratios(a + 0.5, c, len(acf)) * _mean_alpha(a, c)
        return (a + c) / c * acf.ravel()[:nobs]

    def _core_spectrum(self, freqs: Array) -> Array:
        a, b = self.a, self.b
        spectrum = np.full(freqs.shape, np.inf)
        if b > 2.0:  # E[(1 + alpha)**2 / (1 - alpha**2)**2]
            scale = (a + b - 1.0) * (a + b - 2.0) / ((b - 1.0) * (b - 2.0))
            spectrum[:] = scale * (1.0 + 2.0 * _mean_alpha(a, b - 2.0) + a / (a + b - 2.0))
        inner = freqs[freqs > 0.0]
        if inner.size:
            if inner.min() < _LOWEST_FREQUENCY:
                raise ValueError(f"freqs must be 0 or at least {_LOWEST_FREQUENCY:g} in size")
            cov = self._core(a, b, 100.0 / inner.min())
            spectrum[freqs > 0.0] = mode_spectrum(cov, squared_chords(inner))
        return spectrum

    def _filter_weights(self, count: int) -> Array:
        return np.sqrt(_beta_ratios(self.a, self.b, count))

    def generate_sample(
        self,
        nsample: Size,
        method: str = "exact",
        rng: _checks.Seed = None,
        *,
        n_units: int | None = None,
        return_panel: bool = False,
    ) -> Any:
        """Simulate the process.

        Parameters
        ----------
        nsample : int or tuple of int
            The length, or ``(length, paths)`` for one path in each column.
        method : {"exact", "filter", "aggregate"}
            "exact" draws from the aggregate's covariance; for b <= 1 a path starts at 0.
            "filter" is Theorem 1 of the paper, a different process with higher
            autocorrelations. "aggregate" sums explicit AR(1) units, each started from
            its stationary distribution, and divides by the root of their number.
        rng : int, Generator or None
            The seed or source of random numbers.
        n_units : int, optional
            The number of units for "aggregate"; 1,000 by default.
        return_panel : bool
            With "aggregate", also return the units.

        Returns
        -------
        sample : ndarray
            Of shape `nsample`.
        panel : ndarray
            Only with `return_panel`. It has one more axis, the last, for the units.

        Examples
        --------
        >>> from csamodel import CSAProcess
        >>> process = CSAProcess(a=0.5, b=1.4)
        >>> process.generate_sample(500, rng=0).shape
        (500,)
        >>> process.generate_sample((500, 10), rng=0).shape
        (500, 10)
        """
        _checks.choice(method, "method", ("exact", "filter", "aggregate"))
        return_panel = _checks.flag(return_panel, "return_panel")
        if method != "aggregate":
            if n_units is not None or return_panel:
                raise ValueError('n_units and return_panel need method="aggregate"')
            return super().generate_sample(nsample, method, rng)
        n_units = _checks.integer(1000 if n_units is None else n_units, "n_units")
        size = self._sample_size(nsample)
        return self._aggregate(size, n_units, return_panel, _checks.generator(rng))

    def _aggregate(
        self, size: tuple[int, ...], n_units: int, keep: bool, rng: np.random.Generator
    ) -> Any:
        # The units start stationary, but the ARMA filter needs a burn-in.
        root = np.abs(np.roots(self.ar)).max(initial=0.0)
        burn = self.ma.size - 1 + (math.ceil(math.log(1e-8) / math.log(root)) if root else 0)
        length, units = size[0] + burn, (*size[1:], n_units)
        _checks.cells(math.prod(units) * (length if keep else 1), "the panel")
        # Drawing 1 - alpha**2 keeps the digits that set a slow unit's variance.
        rest = np.maximum(rng.beta(self.b, self.a, units), np.finfo(float).eps)
        alpha, scale = np.sqrt(1.0 - rest), math.sqrt(self.sigma2)
        x = rng.normal(0.0, scale, units) / np.sqrt(rest)
        total = np.empty((length, *size[1:]))
        panel = np.empty((length if keep else 0, *units))
        for t in range(length):
            x = alpha * x + rng.normal(0.0, scale, units)
            total[t] = x.sum(axis=-1)
            if keep:
                panel[t] = x
        sample = self._apply_arma(total / math.sqrt(n_units))[burn:]
        return (sample, self._apply_arma(panel)[burn:]) if keep else sample
