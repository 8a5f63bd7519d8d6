"""The one-step errors of a sample at given parameters, and their likelihood."""

import copy
import math
from collections.abc import Collection
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Mask
from csamodel.estimation.likelihoods import (
    TimeDomainLikelihood,
    require_accuracy,
)
from csamodel.estimation.parameters import ParameterLayout
from csamodel.numerics.covariance import EMPTY
from csamodel.numerics.moments import gls, weighted_products

# A fit is degenerate if one value fills over a tenth of the series and the fitted scale is often
# under a hundredth of the typical distance from it. Both are rules of thumb.
_MANY_REPEATS, _COLLAPSED = 0.1, 0.01


class _FilterPass(NamedTuple):
    errors: Array
    variances: Array
    gram: Array
    logdet: float


def recursive_residuals(
    errors: Array, variances: Array, used: Mask, first: int
) -> tuple[Array, Array]:
    """Return the recursive GLS residuals of the last row on the others, from time `first` on.

    Also return the variance that estimating the coefficients adds to each residual.
    """
    x, y = errors[:-1].T, errors[-1]
    rows = np.flatnonzero(used[:first])
    weighted = x[rows] / variances[rows, None]
    cov = np.linalg.inv(weighted.T @ x[rows])
    slopes = cov @ (y[rows] @ weighted)
    residuals, added = np.empty((2, y.size))
    for t in range(first, y.size):
        gain = cov @ x[t]
        residuals[t], added[t] = y[t] - x[t] @ slopes, x[t] @ gain
        if used[t]:
            slopes += gain * (residuals[t] / (variances[t] + added[t]))
            cov -= np.outer(gain, gain) / (variances[t] + added[t])
    return residuals[first:], added[first:]


class FilterOutput:
    """The output of the filter at given parameters, computed when it is first needed.

    If the likelihood is restricted and the shocks are normal, the free regression
    coefficients are unknown: their values in `params` play no part. Under other shocks only
    the level is unknown. Rows after the first `estimation_rows` are out of sample: each is
    predicted with the coefficients that the rows before it give.
    """

    def __init__(
        self,
        likelihood: TimeDomainLikelihood,
        layout: ParameterLayout,
        params: Array,
        fixed: Collection[str],
        estimation_rows: int | None = None,
    ) -> None:
        self.likelihood, self.layout = likelihood, layout
        self.sample, self.used = likelihood.sample, likelihood.used
        self.beta, self.theta, self.sigma2 = layout.split(params)
        self.free = layout.free_regressors(fixed)
        self.unknown_slopes = likelihood.restricted and not layout.shock_names
        has_slopes = self.unknown_slopes and self.sample.k > self.sample.has_const
        self.first_recursive_row = estimation_rows if has_slopes else None

    def known_at(self, rows: int) -> "FilterOutput":
        """Return a copy whose regression is estimated from the first `rows` rows only."""
        if self.first_recursive_row is None or rows >= self.sample.length:
            return self
        errors, variances, _, logdet = self._pass
        seen = np.flatnonzero(self.used[: max(rows, self.first_recursive_row)])
        earlier = copy.copy(self)
        for cached in "z", "coefficients":
            vars(earlier).pop(cached, None)
        gram = errors[:, seen] / variances[seen] @ errors[:, seen].T
        earlier._pass = _FilterPass(errors, variances, gram, logdet)
        return earlier

    @cached_property
    def _pass(self) -> _FilterPass:
        cov = self.layout.covariance(self.theta, self.sample.length)
        errors, variances = self.likelihood.innovations(cov)
        gram, logdet = weighted_products(errors, variances, self.used, cov.first_drop)
        require_accuracy(math.isfinite(logdet))
        return _FilterPass(errors, variances, gram, logdet)

    @property
    def variances(self) -> Array:
        """The variances of the one-step errors, for a constant sigma2 of 1."""
        return self._pass.variances

    @property
    def gram(self) -> Array:
        """The GLS cross-products, with the series last."""
        return self._pass.gram

    @cached_property
    def z(self) -> Array:
        """The scaled regression coefficients (see `Sample`), without that of an unknown level."""
        if self.unknown_slopes:
            return gls(self.gram)[0] if self.sample.k > self.sample.has_const else EMPTY
        return self.likelihood.z(self.beta[self.free])

    @cached_property
    def _recursive(self) -> tuple[Array, Array]:
        first = self.first_recursive_row
        assert first is not None
        return recursive_residuals(self._pass.errors, self.variances, self.used, first)

    @cached_property
    def residuals(self) -> Array:
        """The one-step errors in the units of the series; NaN where there is none."""
        errors = np.append(-self.known_at(0).z, 1.0) @ self._pass.errors
        if self.first_recursive_row is not None:
            errors[self.first_recursive_row :] = self._recursive[0]
        return np.where(self.used, errors * self.sample.scale, np.nan)

    @cached_property
    def factors(self) -> Array:
        """The GARCH factor h on the variance, at each row and at the one after the sample."""
        scaled = self.residuals / np.sqrt(self.sigma2 * self.variances)
        return self.theta.shocks.factors(scaled, self.used)

    @cached_property
    def error_variances(self) -> Array:
        """The variances of the one-step errors."""
        variances = self.variances.copy()
        if self.first_recursive_row is not None:
            variances[self.first_recursive_row :] += self._recursive[1]
        return self.sigma2 * variances * self.factors[:-1]

    @cached_property
    def standardized(self) -> Array:
        """The one-step errors over their standard deviations; NaN where there is none."""
        return self.residuals / np.sqrt(self.error_variances)

    @cached_property
    def llf(self) -> float:
        """The exact or the restricted log-likelihood."""
        likelihood = self.likelihood
        if self.layout.shock_names:
            return float(self.llf_obs.sum())
        if likelihood.restricted:
            return likelihood.value(*likelihood.reduce(self.gram, self._pass.logdet), self.sigma2)
        return likelihood.value_at(self.beta[self.free], self.gram, self._pass.logdet, self.sigma2)

    @cached_property
    def llf_obs(self) -> Array:
        """The log-likelihood of each row. The first includes REML's term for the regression."""
        density = self.theta.shocks.log_density(self.standardized)
        terms = np.where(self.used, density - 0.5 * np.log(self.error_variances), 0.0)
        if self.unknown_slopes:
            terms[0] += self.llf - terms.sum()
        return terms

    @property
    def invariant_llf(self) -> float:
        """`llf` as it would be for orthonormal regressors, so that their units do not matter."""
        return self.llf - self.sample.log_basis if self.unknown_slopes else self.llf

    @cached_property
    def coefficients(self) -> Array:
        """The regression that predictions use. An unknown level takes any finite value."""
        coefficients = self.beta.copy()
        if self.likelihood.restricted:
            level = [0.0] if self.likelihood.unknown_level else []
            coefficients[self.free] = self.sample.beta(np.concatenate((level, self.z)))
        return coefficients

    def check_not_degenerate(self, values: Array) -> None:
        """Raise if the variance has collapsed onto a value that the series often repeats."""
        seen = values[~np.isnan(values)]
        distinct, counts = np.unique(seen, return_counts=True)
        share, repeated = counts.max() / seen.size, distinct[counts.argmax()] + 0.0  # not -0
        if not _MANY_REPEATS < share < 1.0:
            return
        move = np.median(np.abs(seen[seen != repeated] - repeated))
        scales = np.sqrt(self.error_variances[self.used] * (1.0 - 2.0 / self.theta.shocks.nu))
        if np.quantile(scales, 0.1) < _COLLAPSED * move:
            raise ValueError(
                f"{share:.0%} of the modelled values equal {repeated:g}, so under GARCH or t "
                "shocks the likelihood has no maximum: the variance collapses onto them. Use "
                "normal shocks with a constant variance, or a lower frequency"
            )

    def whitened_regressors(self) -> Array:
        """Return the regressors' standardised one-step errors, one regressor in each row."""
        weights = np.where(self.used, self.error_variances**-0.5, 0.0)
        return self._pass.errors[:-1] * (self.sample.scale * weights)
