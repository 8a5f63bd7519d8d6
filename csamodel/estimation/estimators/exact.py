"""The exact Gaussian likelihood, on which the other estimators build."""

import math

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.sample import Sample
from csamodel.numerics.covariance import Covariance
from csamodel.numerics.moments import regress_last, squares_at


def require_accuracy(accurate: bool) -> None:
    """Refuse to go on from a recursion that rounding has spoilt."""
    if not accurate:
        raise ValueError(
            "at these parameters the series is almost exactly predictable, and the result "
            "cannot be computed accurately: the ARMA filter has several roots close to the unit "
            "circle. Try a trend, a difference or a lower order"
        )


class Exact:
    """The likelihood of a sample, with the regression estimated by GLS."""

    title = "exact maximum likelihood"
    restricted = False

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.integrated = self.restricted and sample.has_const  # may d reach 1?
        self._estimates_level = sample.has_const and not self.restricted
        self.count = sample.nobs  # the power of sigma2
        self.used = sample.observed

    def _assumed(self, cov: Covariance) -> Covariance:
        return cov.with_unknown_level() if self.integrated else cov

    def innovations(self, cov: Covariance) -> tuple[Array, Array]:
        """Return the errors of the estimated regressors and the series, and their variances."""
        return self.sample.innovations(self._assumed(cov), self._estimates_level)

    def z(self, beta: Array) -> Array:
        """Return the scaled coefficients that go with the regressors of `innovations`."""
        if self.integrated:  # the basis is triangular, so the level touches only its own
            return self.sample.z(np.append(self.sample.origin[0], beta[1:]))[1:]
        return self.sample.z(beta)

    def moments(self, cov: Covariance) -> tuple[Array, float]:
        """Return the GLS cross-products, with the series last, and log|Sigma|."""
        return self.sample.moments(self._assumed(cov), self._estimates_level, self.used)

    def concentrate(self, cov: Covariance) -> tuple[float, float]:
        """Return the GLS sum of squares and the log-determinant of the likelihood."""
        return self.reduce(*self.moments(cov))

    def reduce(self, gram: Array, logdet: float) -> tuple[float, float]:
        """Return what `concentrate` does, from `moments`."""
        return regress_last(gram)[0] * self.sample.scale**2, logdet

    def value_at(self, beta: Array, gram: Array, logdet: float, sigma2: float) -> float:
        """Return the log-likelihood at given regression coefficients, from `moments`."""
        require_accuracy(math.isfinite(logdet))
        squares = squares_at(gram, self.sample.z(beta))
        return self.value(squares * self.sample.scale**2, logdet, sigma2)

    def value(self, squares: float, logdet: float, sigma2: float) -> float:
        """Assemble the log-likelihood."""
        return -0.5 * (self.count * math.log(2.0 * math.pi * sigma2) + logdet + squares / sigma2)
