"""The estimation problem: a specification on a series, its likelihoods and their maximum."""

import dataclasses
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from csamodel import _checks
from csamodel._cautions import Caution
from csamodel._typing import Array
from csamodel.data.history import History
from csamodel.estimation.filtered import FilterOutput
from csamodel.estimation.fit_warnings import boundary_parameters, caution
from csamodel.estimation.inference import (
    COV_TYPES,
    Derivatives,
    JointDerivatives,
    Uncertainty,
    uncertainty,
)
from csamodel.estimation.likelihoods import (
    LIKELIHOODS,
    Likelihood,
    TimeDomainLikelihood,
)
from csamodel.estimation.objective import AutoregressiveObjective, JointObjective, Objective
from csamodel.estimation.parameters import ParameterLayout
from csamodel.estimation.sample import Sample
from csamodel.estimation.search import MAXITER, Solution, solve
from csamodel.estimation.specification import Specification

__all__ = ["MAXITER", "SPARE_OBSERVATIONS", "Estimate", "OptimizerInfo", "Problem"]

SPARE_OBSERVATIONS = 6  # required beyond the number of parameters; a rule of thumb


class OptimizerInfo(NamedTuple):
    """Convergence information from the optimiser."""

    converged: bool
    iterations: int
    fcalls: int
    objective: float


class Estimate(NamedTuple):
    """All that results hold beyond their model. The rest is computed on demand."""

    params: Array
    method: str
    fixed: Mapping[str, float]
    cov: Array
    cov_type: str
    search: OptimizerInfo | None = None  # None if the parameters were given
    caution: Caution | None = None
    estimation_rows: int | None = None  # the rows before those that extend has added


class Problem:
    """A specification and the series that it is to describe."""

    def __init__(self, specification: Specification, history: History) -> None:
        names = tuple(map(specification.family.regressor_name, history.names))
        history = history if names == history.names else dataclasses.replace(history, names=names)
        self.specification, self.history = specification, history
        self.layout = ParameterLayout.of(specification, history.names)
        self.sample = Sample.of(history)

    def likelihood(self, method: str, fixed: Mapping[str, float]) -> Likelihood:
        """Return a likelihood of the series less the fixed part of the regression."""
        kind = LIKELIHOODS[_checks.choice(method, "method", LIKELIHOODS)]
        if method == "whittle" and not self.specification.has_normal_shocks:
            raise ValueError(
                'method="whittle" sees only the periodogram, so it cannot estimate '
                'volatility="garch" or dist="t". Use method="reml" or method="exact"'
            )
        held = fixed.keys() & set(self.history.names)
        likelihood = kind(Sample(self.history, fixed) if held else self.sample)
        if self.specification.family.unit_root and not likelihood.unknown_level:
            raise ValueError(
                "with d = 1 in the order the level is not defined: there is no exact likelihood, "
                'and const cannot be fixed. Use method="reml"'
            )
        return likelihood

    def objective(self, method: str, fixed: Mapping[str, float]) -> Objective:
        """Return the function that a fit maximises."""
        likelihood = self.likelihood(method, fixed)
        if AutoregressiveObjective.covers(likelihood, self.layout, fixed):
            return AutoregressiveObjective(likelihood, self.layout, fixed)
        kind = Objective if self.specification.has_normal_shocks else JointObjective
        return kind(likelihood, self.layout, fixed)

    def derivatives(
        self, likelihood: Likelihood, params: Array, fixed: Mapping[str, float]
    ) -> Derivatives:
        """Return the derivatives of a likelihood at `params`."""
        kind = Derivatives if self.specification.has_normal_shocks else JointDerivatives
        return kind(likelihood, self.layout, params, fixed)

    def check(self, params: Array, unknown_level: bool) -> Array:
        """Return the parameters if they are in range."""
        self.layout.check(dict(zip(self.layout.names, params.tolist(), strict=True)), unknown_level)
        return params

    def filtered(
        self,
        params: Array,
        method: str,
        fixed: Mapping[str, float],
        estimation_rows: int | None = None,
    ) -> FilterOutput:
        """Return the one-step errors. Those of a Whittle fit are the restricted ones."""
        likelihood = self.likelihood("exact" if method == "exact" else "reml", fixed)
        assert isinstance(likelihood, TimeDomainLikelihood)
        return FilterOutput(likelihood, self.layout, params, fixed, estimation_rows)

    def loglike(self, params: Array) -> float:
        """Return the exact log-likelihood."""
        if not self.specification.has_normal_shocks:
            return self.filtered(params, "exact", {}).llf
        beta, theta, sigma2 = self.layout.split(params)
        likelihood = self.likelihood("exact", {})
        moments = likelihood.moments(self.layout.covariance(theta, self.sample.length))
        return likelihood.value_at(beta, *moments, sigma2)

    def estimate(
        self,
        fixed: Mapping[str, float],
        *,
        method: str,
        cov_type: str = "none",
        maxiter: int = MAXITER,
        start: Array | None = None,
    ) -> Estimate:
        """Maximise a likelihood. Any warning is stored in the estimate, not issued."""
        _checks.choice(cov_type, "cov_type", COV_TYPES)
        maxiter = _checks.integer(maxiter, "maxiter", 0)
        self.require_observations(fixed)
        objective = self.objective(method, fixed)
        unknown_level = objective.likelihood.unknown_level
        self.layout.check(fixed, unknown_level)
        given = None
        if start is not None:
            given = objective.locate(self.layout.split(self.check(start, unknown_level)))
        return self.complete(objective, solve(objective, given, maxiter), method, cov_type)

    def require_observations(self, fixed: Mapping[str, float]) -> None:
        """Raise if the series is too short for the free parameters or the longest lag."""
        nobs, free = self.sample.nobs, len(self.layout.names) - len(fixed)
        longest = self.specification.orders.longest_lag
        if nobs < free + SPARE_OBSERVATIONS:
            raise ValueError(
                f"endog is too short: estimating {free} parameters needs at least "
                f"{free + SPARE_OBSERVATIONS} observations, and it has {nobs}"
            )
        if self.sample.length <= longest:
            raise ValueError(f"endog is too short for lag {longest}: it has {nobs} observations")

    def complete(
        self, objective: Objective, solution: Solution, method: str, cov_type: str
    ) -> Estimate:
        """Add the regression, the standard errors and any warning to a solution."""
        layout, fixed = self.layout, objective.fixed
        search = OptimizerInfo(
            solution.converged, solution.iterations, objective.evaluations, float(solution.value)
        )
        params = layout.join(np.empty(layout.k_regressors), solution.theta, solution.sigma2)
        free = np.flatnonzero(layout.free_regressors(fixed))
        params[free] = objective.coefficients(solution.theta)
        params[[layout.names.index(name) for name in fixed]] = list(fixed.values())
        if layout.shock_names:
            self.filtered(params, method, fixed).check_not_degenerate(self.history.values)
        at_edge = boundary_parameters(objective, solution)
        cov, flat = self._uncertainty(objective.likelihood, params, fixed, cov_type, at_edge)
        warning = caution(objective, solution, flat)
        return Estimate(params, method, fixed, cov, cov_type, search, warning)

    def _uncertainty(
        self,
        likelihood: Likelihood,
        params: Array,
        fixed: Mapping[str, float],
        cov_type: str,
        at_edge: list[str],
    ) -> Uncertainty:
        if cov_type == "none":
            return Uncertainty(np.full((params.size, params.size), np.nan), [])
        return uncertainty(self.derivatives(likelihood, params, fixed), cov_type, at_edge)

    def at(self, params: Array, method: str, cov_type: str, fixed: Mapping[str, float]) -> Estimate:
        """Return given parameters in the form of an estimate."""
        _checks.choice(cov_type, "cov_type", COV_TYPES)
        likelihood = self.likelihood(method, fixed)
        self.check(params, likelihood.unknown_level)
        cov = self._uncertainty(likelihood, params, fixed, cov_type, []).cov
        return Estimate(params, method, fixed, cov, cov_type)
