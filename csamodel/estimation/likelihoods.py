"""The exact Gaussian, the restricted and the debiased Whittle likelihoods."""

import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import ClassVar

import numpy as np
from scipy import fft

from csamodel._typing import Array
from csamodel.estimation.sample import Sample
from csamodel.numerics.covariance import Covariance, drops
from csamodel.numerics.moments import regress_last, weighted_products
from csamodel.numerics.quadrature import mode_spectrum, squared_chords


def require_accuracy(accurate: bool) -> None:
    """Raise if rounding errors have made the recursion inaccurate."""
    if not accurate:
        raise ValueError(
            "at these parameters the series is almost exactly predictable, and the result "
            "cannot be computed accurately: the ARMA filter has several roots close to the unit "
            "circle. Try a trend, a difference or a lower order"
        )


class Likelihood(ABC):
    """A Gaussian likelihood of a sample, as a function of the covariance of its errors."""

    title: ClassVar[str]
    restricted: ClassVar[bool]  # whether it is invariant to the regression coefficients

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.unknown_level = self.restricted and sample.has_const  # if so, d may approach 1
        self.count = sample.nobs  # the divisor in the estimate of sigma2
        self.used = sample.observed

    @abstractmethod
    def moments(self, cov: Covariance) -> tuple[Array, float]:
        """Return the GLS cross-products, with the series last, and log|Sigma|."""

    def z(self, beta: Array) -> Array:
        """Return the scaled coefficients (see `Sample`), without that of an unknown level."""
        if self.unknown_level:  # the basis is triangular, so the constant affects only z[0]
            return self.sample.z(np.append(self.sample.origin[0], beta[1:]))[1:]
        return self.sample.z(beta)

    def concentrate(self, cov: Covariance) -> tuple[float, float]:
        """Return the GLS sum of squares and the log-determinant of the likelihood."""
        return self.reduce(*self.moments(cov))

    def reduce(self, gram: Array, logdet: float) -> tuple[float, float]:
        """Return the GLS sum of squares and the log-determinant, given `moments`."""
        return regress_last(gram)[0] * self.sample.scale**2, logdet

    def value_at(self, beta: Array, gram: Array, logdet: float, sigma2: float) -> float:
        """Return the log-likelihood at given regression coefficients, from `moments`."""
        require_accuracy(math.isfinite(logdet))
        weights = np.array([*self.sample.z(beta).tolist(), -1.0])
        squares = float(weights.dot(gram).dot(weights))
        return self.value(squares * self.sample.scale**2, logdet, sigma2)

    def value(self, squares: float, logdet: float, sigma2: float) -> float:
        """Return the log-likelihood, given the sum of squares and the log-determinant."""
        return -0.5 * (self.count * math.log(2.0 * math.pi * sigma2) + logdet + squares / sigma2)


class TimeDomainLikelihood(Likelihood):
    """A likelihood that is computed from the one-step prediction errors."""

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self._estimates_level = sample.has_const and not self.restricted

    def innovations(self, cov: Covariance) -> tuple[Array, Array]:
        """Return the errors of the estimated regressors and the series, and their variances."""
        cov = cov.with_unknown_level() if self.unknown_level else cov
        return self.sample.innovations(cov, self._estimates_level)

    def moments(self, cov: Covariance) -> tuple[Array, float]:
        """Return the weighted cross-products of `innovations`, and log|Sigma|."""
        cov = cov.with_unknown_level() if self.unknown_level else cov
        return self.sample.moments(cov, self._estimates_level, self.used)


class ExactLikelihood(TimeDomainLikelihood):
    """The likelihood of all the observations, with the regression estimated by GLS."""

    title = "exact maximum likelihood"
    restricted = False


class RestrictedLikelihood(TimeDomainLikelihood):
    """The restricted (REML) likelihood, for k regressors X and GLS residuals r.

    It is -1/2 [(T - k) log 2 pi + log|Sigma| + log|X' inv(Sigma) X| + r' inv(Sigma) r].
    The constant is integrated out by giving the level an infinite variance and
    dropping the first observation's term, which holds for every d < 1.
    """

    title = "restricted maximum likelihood"
    restricted = True

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.count = sample.nobs - sample.k
        self.used = sample.observed.copy()
        self.used[0] = not self.unknown_level

    def reduce(self, gram: Array, logdet: float) -> tuple[float, float]:
        """Return the GLS sum of squares and the sum of both log-determinants."""
        squares, regression = regress_last(gram)
        return squares * self.sample.scale**2, logdet + regression - 2.0 * self.sample.log_basis


class WhittleLikelihood(Likelihood):
    """Whittle's approximation over the Fourier frequencies strictly between 0 and pi."""

    title = "debiased Whittle likelihood"
    restricted = True

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        n = sample.nobs
        if not sample.observed[:n].all():
            raise ValueError(
                'method="whittle" needs a series without gaps, and endog has missing values '
                'inside it. Use method="reml" or method="exact", which take gaps'
            )
        self._band = slice(1, (n + 1) // 2)
        # Real and imaginary parts alternate along each row.
        rows = fft.rfft(sample.data[:, :n])[:, self._band].copy().view(float) * np.sqrt(2.0 / n)
        # Seasonal dummies can span frequencies 0 and pi, which are not used.
        _, sizes, basis = np.linalg.svd(rows[:-1], full_matrices=False)
        self._transforms = np.vstack((basis[sizes > 1e-8], rows[-1]))
        self.count = rows.shape[1]
        explained = self._transforms[:-1] @ rows[-1] @ self._transforms[:-1]
        if np.sum((rows[-1] - explained) ** 2) < 1e-16 * n:
            raise ValueError(
                'endog has no variation at the frequencies that method="whittle" uses: it is too '
                'short, or only alternates. Use method="reml" or method="exact"'
            )
        self._frequencies = 2.0 * np.pi / n * np.arange(n)[self._band]
        self._chords = squared_chords(self._frequencies)
        self._all = np.ones(self.count, dtype=bool)

    @cached_property
    def _cotangent(self) -> Array:
        return 1.0 / np.tan(self._frequencies / 2.0)

    def _expected_periodogram(self, cov: Covariance) -> Array:
        if not cov.ar.size:
            return mode_spectrum(cov, self._chords, self.sample.nobs)
        # Summed by parts: the variogram itself grows with the lag, and would lose digits.
        drop = drops(cov, self.sample.nobs)
        change = np.cumsum(drop)
        change *= -1.0 / drop.size
        drop *= np.arange(drop.size, 0, -1) / drop.size
        change += drop
        transform = fft.rfft(change, overwrite_x=True)[self._band]
        return transform.real - self._cotangent * transform.imag

    def moments(self, cov: Covariance) -> tuple[Array, float]:
        """Return the cross-products and log-determinant in the frequency domain."""
        power = np.repeat(self._expected_periodogram(cov), 2)
        gram, logdet = weighted_products(self._transforms, power, self._all, 0.0)
        return gram if math.isfinite(logdet) else np.eye(len(gram)), logdet


LIKELIHOODS: dict[str, type[Likelihood]] = {
    "exact": ExactLikelihood,
    "reml": RestrictedLikelihood,
    "whittle": WhittleLikelihood,
}
