"""Predictions, paths and simulations of a series at given parameters."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.history import History
from csamodel.estimation.filtered import FilterOutput, recursive_residuals
from csamodel.estimation.likelihoods import require_accuracy
from csamodel.estimation.parameters import standard_draws
from csamodel.forecasting.paths import LinearPath
from csamodel.forecasting.prediction import SeparateForecasts
from csamodel.forecasting.smearing import PastErrors
from csamodel.forecasting.targets import Target
from csamodel.numerics import gaps
from csamodel.numerics.covariance import Covariance
from csamodel.numerics.moments import gls, is_accurate
from csamodel.numerics.recursions import schur

_PATHS_PER_PASS = 128  # bounds the memory of a long simulation


class _Origin(NamedTuple):
    """The filter's state after the rows that are known, for sigma2 = 1."""

    cov: Covariance
    run: gaps.Run  # of the rows of `slopes`, then of the series less its regression
    regression: Array
    slopes: Array  # regressors whose coefficients are uncertain, scaled to standard normals


class ProcessPath(LinearPath):
    """The future of a process, and its missing past, given the state at an origin."""

    def __init__(self, fit: FilterOutput, origin: _Origin, missing: Integers) -> None:
        known, state = origin.run.variances.size, origin.run.state
        rows = np.concatenate((missing, np.arange(known, origin.regression.size)))
        self._cov, self._state, self.missing = origin.cov, state, missing
        self._deviation = math.sqrt(fit.sigma2)
        self.shocks, self.first_factor = fit.theta.shocks, 1.0
        self._missing_scales = np.ones((missing.size, 1))
        past_variances = fit.sigma2 * origin.run.variances
        if self.shocks.alpha:
            self.first_factor = float(fit.factors[known])
            self._missing_scales = np.sqrt(fit.factors[missing, None])
            past_variances *= fit.factors[:known]
        errors = np.where(fit.used[:known], origin.run.errors[-1], np.nan)
        self.past_errors = PastErrors(errors, past_variances)
        future, variances = gaps.project(origin.cov, state, rows.size - missing.size)
        require_accuracy(bool(variances.min(initial=1.0) > 0.0))
        self._variances = variances
        predicted = np.concatenate((state.means[:, self._kept], future), axis=1)
        self.mean = origin.regression[rows] + predicted[-1]
        self._leverage = np.nan_to_num(origin.slopes[:, rows] - predicted[:-1]).T

    @property
    def _kept(self) -> slice:
        return slice(self._state.means.shape[1] - len(self._missing_scales), None)

    @property
    def variance(self) -> Array:
        """The variance of each future step; in linear time unless the variance moves."""
        if self.shocks.alpha:
            return super().variance
        from_slopes = (self._leverage[self.missing.size :] ** 2).sum(axis=1)
        return self._deviation**2 * (self._variances + from_slopes)

    def _respond(self, shocks: Array) -> tuple[Array, Array]:
        """Return the rows that shocks make, and a root of the missing rows' remaining variance."""
        state, carried = self._state, self._cov.state.size + 1
        spread = state.spread.copy()
        spread[:, carried] = 0.0  # each future row is drawn alone, not as part of a sum
        start = state._replace(means=np.zeros((shocks.shape[1], spread.shape[1])), spread=spread)
        kinds = np.full(self.steps, gaps.OBSERVED, dtype=np.int8)
        future, _, end = gaps.resume(self._cov, start, shocks.T.copy(), kinds, self.steps, True)
        rows = np.hstack((end.means[:, self._kept], future)).T
        left = end.spread[:, self._kept].T * self._missing_scales
        left = np.pad(left if left.size else left[:, :0], ((0, self.steps), (0, 0)))
        return rows, left

    def _loadings(self) -> Array:
        return self._deviation * np.hstack((*self._respond(np.eye(self.steps)), self._leverage))

    def simulate(self, paths: int, rng: np.random.Generator) -> Array:
        """Draw the rows, one path in each column, in time linear in their number."""
        draws = np.empty((self.mean.size, paths))
        for first in range(0, paths, _PATHS_PER_PASS):
            count = min(_PATHS_PER_PASS, paths - first)
            shift = self._leverage @ rng.standard_normal((count, self._leverage.shape[1])).T
            z = standard_draws(self.shocks.nu, (count, self.steps), rng).T
            rows, left = self._respond(self.shocks.scaled(z, self.first_factor))
            rows += shift + left @ rng.standard_normal((left.shape[1], count))
            draws[:, first : first + count] = self.mean[:, None] + self._deviation * rows
        return draws


class LinearPosterior:
    """A process at given parameters, conditioned on one sample.

    Where the regression coefficients are unknown, the variances allow for estimating them.
    """

    def __init__(self, fit: FilterOutput, history: History) -> None:
        self.fit, self.history = fit, history

    @property
    def min_nobs(self) -> int:
        """The rows that the first forecast needs: one, if the level is unknown."""
        return int(self.fit.likelihood.unknown_level)

    @property
    def standardized(self) -> Array:
        """The error of each reading, over its standard deviation."""
        return self.fit.standardized

    def _origin(self, fit: FilterOutput, design: Array, known: int, keep_from: int) -> _Origin:
        values, kinds = self.history.readings.values[:known], self.history.readings.kinds[:known]
        slopes = np.empty((0, len(design)))
        if fit.unknown_slopes and fit.z.size:
            root = np.linalg.cholesky(gls(fit.gram)[1])
            slopes = root.T @ fit.sample.rows(design[:, fit.free])[:-1]
        regression = np.einsum("tk,k", design, fit.coefficients)
        data = np.concatenate((slopes[:, :known], -regression[None, :known]))
        if fit.sample.has_gaps:
            data = gaps.summed(data.T, kinds).T.copy()
            data[-1] = np.where(kinds == gaps.OBSERVED, data[-1] + values, 0.0)
        else:
            data[-1] += values
        cov = fit.layout.covariance(fit.theta, max(len(design), len(self.history)))
        cov = cov.with_unknown_level() if fit.likelihood.unknown_level else cov
        run = gaps.kalman_filter(cov, data, kinds, keep_from)
        require_accuracy(is_accurate(run.variances, cov.first_drop))
        return _Origin(cov, run, regression, slopes)

    def path(self, target: Target) -> ProcessPath:
        """Return the rows that a target needs."""
        known = len(target.history)
        design = target.history.design[: known + target.future_rows]
        fit = self.fit.known_at(known)
        origin = self._origin(fit, design, known, target.first_needed)
        return ProcessPath(fit, origin, target.missing)

    @cached_property
    def one_step(self) -> SeparateForecasts:
        """Each row of the sample, predicted from the earlier ones."""
        fit, rows = self.fit.known_at(0), len(self.history)
        values, kinds = self.history.readings
        design, observed = self.history.design[:rows], kinds == gaps.OBSERVED
        origin = self._origin(fit, design, rows, rows)
        errors = origin.run.errors.copy()
        from_slopes = np.where(observed, 0.0, np.sum(errors[:-1] ** 2, axis=0))
        if (first := fit.first_recursive_row) is not None:
            errors[-1, first:], from_slopes[first:] = recursive_residuals(
                errors, origin.run.variances, fit.used, first
            )
        residuals = np.where(observed, values - gaps.summed(origin.regression, kinds), 0.0)
        mean = origin.regression + gaps.summed(residuals - errors[-1], kinds, sign=-1.0)
        if fit.likelihood.unknown_level:
            mean[0] = values[0]  # all that is known of the level is the value itself
        variance = fit.sigma2 * fit.factors[:-1] * (origin.run.own_variances + from_slopes)
        return SeparateForecasts(
            mean, np.where(np.isnan(mean), np.nan, variance), fit.theta.shocks.nu
        )

    def unconditional(self, design: Array) -> SeparateForecasts:
        """Return each row's moments given no observation at all."""
        fit = self.fit
        variance = fit.sigma2 * fit.layout.covariance(fit.theta, len(self.history)).variance
        return SeparateForecasts(
            design @ fit.beta, np.full(len(design), variance), fit.theta.shocks.nu
        )

    def new_series(self, history: History, paths: int, rng: np.random.Generator) -> Array:
        """Draw from the first row on. If the level is not defined, start where the series does."""
        fit, shocks, design = self.fit, self.fit.theta.shocks, history.design
        cov = fit.layout.covariance(fit.theta, len(design))
        mean = design @ fit.beta
        if cov.variance == np.inf or np.isnan(fit.beta).any():
            mean = design @ fit.coefficients
            mean += self.history.values[0] - mean[0]
        draws = np.empty((len(design), paths))
        skipped = int(cov.variance == np.inf)
        for first in range(0, paths, _PATHS_PER_PASS):
            count = min(_PATHS_PER_PASS, paths - first)
            z = standard_draws(shocks.nu, (count, len(design) - skipped), rng)
            errors = np.zeros((count, len(design)))
            errors[:, skipped:] = math.sqrt(fit.sigma2) * shocks.scaled(z.T, 1.0).T
            rows, variances = schur(cov, errors, 0)
            require_accuracy(is_accurate(variances, cov.first_drop))
            draws[:, first : first + count] = (mean + rows[1:]).T
        return draws
