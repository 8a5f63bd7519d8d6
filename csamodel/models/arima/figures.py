"""Figures of a fit under ARIMA's names, and in its shapes."""

import math

import numpy as np
from numpy.typing import NDArray

from csamodel import _checks
from csamodel._typing import Array
from csamodel.models.results.fit import Fit

Roots = NDArray[np.inexact]
CRITERIA = ("aic", "bic", "hqic")


def penalty(criteria: str, nobs: int) -> float:
    """Return what an information criterion charges for each parameter."""
    if _checks.choice(str(criteria).lower(), "criteria", CRITERIA) == "aic":
        return 2.0
    return math.log(nobs) if criteria.lower() == "bic" else 2.0 * math.log(math.log(nobs))


def _roots(polynomial: Array) -> Roots:
    with np.errstate(divide="ignore", invalid="ignore"):  # a last coefficient of 0: infinite
        return 1.0 / np.roots(polynomial)


class ArimaFigures:
    """The lag polynomials, and the one-step errors with a leading axis for the one series."""

    def __init__(self, fit: Fit) -> None:
        self._fit = fit

    def _factor(self, which: int) -> Array:
        return self._fit.layout.factors[which].polynomial(self._fit.theta.factors[which])

    def polynomial_ar(self) -> Array:
        """Return the AR lag polynomial, from power 0: 1, then minus the coefficients."""
        return self._factor(0)

    def polynomial_ma(self) -> Array:
        """Return the MA lag polynomial, from power 0: 1, then the coefficients."""
        return self._factor(1)

    def polynomial_seasonal_ar(self) -> Array:
        """Return the seasonal AR lag polynomial."""
        return self._factor(2)

    def polynomial_seasonal_ma(self) -> Array:
        """Return the seasonal MA lag polynomial."""
        return self._factor(3)

    def polynomial_reduced_ar(self) -> Array:
        """Return the product of the two AR polynomials."""
        return self._fit.layout.polynomials(self._fit.theta)[0]

    def polynomial_reduced_ma(self) -> Array:
        """Return the product of the two MA polynomials."""
        return self._fit.layout.polynomials(self._fit.theta)[1]

    def arroots(self) -> Roots:
        """Return the roots of `polynomial_reduced_ar`, which lie outside the unit circle."""
        return _roots(self.polynomial_reduced_ar())

    def maroots(self) -> Roots:
        """Return the roots of `polynomial_reduced_ma`, which lie outside the unit circle."""
        return _roots(self.polynomial_reduced_ma())

    def arfreq(self) -> Array:
        """Return the frequencies of `arroots`, in cycles a row."""
        return np.angle(self.arroots()) / (2.0 * math.pi)

    def mafreq(self) -> Array:
        """Return the frequencies of `maroots`, in cycles a row."""
        return np.angle(self.maroots()) / (2.0 * math.pi)

    def forecasts(self) -> Array:
        """Return `fittedvalues`, of shape (1, nobs)."""
        return self._fit.predictor.one_step.mean[None].copy()

    def forecasts_error(self) -> Array:
        """Return `resid`, of shape (1, nobs)."""
        return self._fit.problem.history.values - self.forecasts()

    def forecasts_error_cov(self) -> Array:
        """Return the variances of the one-step errors, of shape (1, 1, nobs)."""
        return self._fit.predictor.one_step.variance[None, None].copy()

    def standardized_forecasts_error(self) -> Array:
        """Return `std_resid`, of shape (1, nobs)."""
        return self._fit.filtered.standardized[None].copy()

    def loglikelihood_burn(self) -> int:
        """Return the first rows that have no density of their own: one, if the level is unknown."""
        return self._fit.predictor.fewest_known

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """Return an information criterion.

        Parameters
        ----------
        criteria : {"aic", "bic", "hqic"}
            Which one.
        method : {"standard", "lutkepohl"}
            From the log-likelihood, or per observation from the log of `innovation_variance`.

        Returns
        -------
        float
        """
        fit, nobs = self._fit, self._fit.problem.sample.nobs
        charge = penalty(criteria, nobs)
        if _checks.choice(method, "method", ("standard", "lutkepohl")) == "standard":
            return fit.criterion(charge)
        return math.log(fit.innovation_variance) + charge * fit.free_parameters / nobs
