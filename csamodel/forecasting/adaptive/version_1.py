"""Scenarios as version 1 of the adaptive method made them, for results that were saved with it.

Each member is conditioned on the assumptions as a multivariate t, and weighted by its density
of them. Unlike an observation, an assumption moves no season and is never taken for an outlier.
"""

import copy

import numpy as np
from scipy import special

from csamodel._typing import Array, Integers
from csamodel.forecasting.adaptive.adaptive_posterior import AdaptivePosterior
from csamodel.forecasting.adaptive.mixture_path import (
    NEGLIGIBLE_WEIGHT,
    ROUNDING,
    MixturePath,
    square_roots,
    t_factors,
)
from csamodel.forecasting.distributions import Distribution, Mixture
from csamodel.forecasting.paths import AdjustedPath, Path
from csamodel.forecasting.scenario import Assumptions
from csamodel.forecasting.smearing import PastErrors
from csamodel.forecasting.targets import Target, build_target
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM


class _ConditionedMixture(Path):
    """The `kept` rows of a mixture, given that ``weights @ deviations == surprises``."""

    def __init__(
        self, path: MixturePath, weights: Array, surprises: Array, kept: Integers, missing: Integers
    ) -> None:
        prior, shifts, covs = path.by_member()
        roots = np.linalg.cholesky(weights @ covs @ weights.T)
        errors = np.linalg.solve(roots, (surprises - shifts @ weights.T)[..., None])
        gains = np.linalg.solve(roots, weights @ covs)
        shifts += np.sum(gains * errors, axis=1)
        left = covs - gains.transpose(0, 2, 1) @ gains
        is_uncertain = np.einsum("mii->i", left) > ROUNDING * np.einsum("mii->i", covs)
        # Surprises also tell of the scale, as in any multivariate t.
        spare, count = DEGREES_OF_FREEDOM - 2.0, surprises.size
        sizes = spare + np.sum(errors**2, axis=(1, 2))
        left *= np.outer(is_uncertain, is_uncertain) * (sizes / (spare + count))[:, None, None]
        log_density = -np.log(np.einsum("mii->mi", roots)).sum(axis=1)
        log_density -= 0.5 * (DEGREES_OF_FREEDOM + count) * np.log(sizes)
        with np.errstate(divide="ignore"):
            posterior = special.softmax(np.log(prior) + log_density)
        used = posterior > NEGLIGIBLE_WEIGHT
        self._weights = posterior[used] / posterior[used].sum()
        shift, self._covs = self._weights @ shifts[used], left[np.ix_(used, kept, kept)]
        self._shifts = ((shifts[used] - shift) * is_uncertain)[:, kept]
        self.mean, self.missing = (path.mean + shift)[kept], missing
        self.past_errors = path.past_errors

    def cov(self) -> Array:
        between = self._shifts.T * self._weights @ self._shifts
        return np.tensordot(self._weights, self._covs, 1) + between

    def distribution(self, weights: Array, centre: Array, count: int) -> Distribution:
        variances = np.sum(weights @ self._covs * weights, axis=2).T
        means = centre[:, None] + weights @ self._shifts.T
        return Mixture(self._weights, means, np.sqrt(np.maximum(variances, 0.0)))

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        chosen = rng.choice(self._weights.size, count, p=self._weights)
        errors = rng.standard_normal((count, self.mean.size)) * t_factors(count, rng)[:, None]
        for member in np.unique(chosen):
            errors[chosen == member] @= square_roots(self._covs[member]).T
        return self._shifts[chosen].T, errors.T

    def deviations(self, count: int, weights: Array | None = None) -> Array:
        shifts, errors = self._draw(count // 2, np.random.default_rng(0))
        draws = np.hstack((shifts + errors, shifts - errors))
        return draws if weights is None else weights @ draws

    def simulate(self, paths: int, rng: np.random.Generator) -> Array:
        shifts, errors = self._draw(paths, rng)
        return self.mean[:, None] + shifts + errors


def conditioned_path(posterior: AdaptivePosterior, target: Target, given: Assumptions) -> Path:
    """Return the rows that a target needs, under assumptions."""
    steps = given.rows - len(target.history)
    levels = build_target("level", target.history, int(steps[-1]) + 1)
    both = copy.copy(target)  # it asks for the rows of either
    both.first_needed = min(target.first_needed, levels.first_needed)
    both.missing = np.union1d(target.missing, levels.missing)
    both.future_rows = max(target.future_rows, levels.future_rows)
    columns, kept = (np.searchsorted(both.rows, x.rows) for x in (levels, target))
    path = posterior.path(both)
    weights = np.zeros((steps.size, path.mean.size))
    weights[:, columns] = levels.weights[steps] * path.scales[columns]
    expected = levels.affine(path.mean[columns, None])[steps, 0]
    surprises = target.history.transform.additive(given.values) - expected
    plain = posterior.mixture(both)
    inner = _ConditionedMixture(plain, weights, surprises, kept, target.missing)
    mean = path.mean[kept] + path.scales[kept] * (inner.mean - plain.mean[kept])
    # Smearing compares the next error's variance with the usual one, whatever is assumed of it.
    errors, variances = path.past_errors
    past = PastErrors(np.append(errors, np.nan), np.append(variances, path.variance[0]))
    return AdjustedPath(inner, mean - inner.mean, path.scales[kept], past)
