"""An estimate with its problem, and what follows from them, on arrays."""

import math
from functools import cached_property

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.filtered import Filtered
from csamodel.estimation.problem import Estimate, Problem
from csamodel.estimation.profile import Interval, Profile
from csamodel.forecasting.linear_prediction import Predictor
from csamodel.processes.base import Process, innovation_variance


class Fit:
    """The numbers that the parts of a likelihood model's results share."""

    def __init__(self, problem: Problem, estimate: Estimate) -> None:
        self.problem, self.estimate = problem, estimate
        self.specification, self.layout = problem.specification, problem.layout
        self.beta, self.theta, self.sigma2 = self.layout.split(estimate.params)
        self.memory = self.layout.family.memory
        self.noise_variance = self.theta.noise * self.sigma2
        self.standard_errors = np.sqrt(np.diag(estimate.cov))
        self.free_parameters = estimate.params.size - len(estimate.fixed)
        self.dynamic_parameters = len(set(self.layout.covariance_names) - set(estimate.fixed))

    @cached_property
    def filtered(self) -> Filtered:
        """The one-step errors."""
        estimate = self.estimate
        return self.problem.filtered(
            estimate.params, estimate.method, estimate.fixed, estimate.estimation_rows
        )

    @cached_property
    def predictor(self) -> Predictor:
        """The predictor at the estimates."""
        return Predictor(self.filtered, self.problem.history)

    @cached_property
    def profile(self) -> Profile:
        """The likelihood along the shape parameters."""
        return Profile(self.problem, self.estimate)

    @property
    def process(self) -> Process:
        """The process, without the regression and the measurement error."""
        return self.layout.process(self.theta, self.sigma2)

    @property
    def typical_factor(self) -> float:
        """The shocks' mean square in the sample, over sigma2, if the variance moves.

        Near-integrated GARCH leaves sigma2 far from anything that the sample shows.
        """
        if not self.specification.volatility:
            return 1.0
        filtered = self.filtered
        return float(np.nanmean(filtered.residuals**2 / filtered.variances)) / self.sigma2

    @property
    def innovation_variance(self) -> float:
        """The one-step error variance given the infinite past."""
        return self.typical_factor * innovation_variance(self.process, self.noise_variance)

    @property
    def one_step_errors(self) -> Array:
        """The errors of the rows that were seen by themselves, and not in a sum."""
        residuals = self.filtered.residuals
        return residuals[~np.isnan(residuals + self.problem.history.values)]

    @property
    def d_se(self) -> float:
        """The standard error of d."""
        if self.memory is None:
            return math.nan
        at = self.layout.names.index(self.memory.parameter)
        return abs(self.memory.slope) * float(self.standard_errors[at])

    @property
    def effective_d(self) -> float:
        """The memory that the spectrum shows, which is 0 where the formula for d falls below."""
        return max(self.process.d, self.memory.floor) if self.memory else self.process.d

    def memory_interval(self, alpha: float) -> Interval | None:
        """Return the profile interval of `effective_d`, if d was estimated."""
        if self.estimate.search is None or self.memory is None:
            return None
        interval, floor = self.profile.interval("d", alpha), self.memory.floor
        if math.isnan(interval.lower):
            return None
        return interval._replace(
            lower=max(interval.lower, floor),
            upper=max(interval.upper, floor),
            open_below=interval.open_below and interval.lower > floor,
        )

    def criterion(self, penalty: float) -> float:
        """Return an information criterion, given its penalty for each parameter."""
        return -2.0 * self.filtered.invariant_llf + penalty * self.free_parameters

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self.criterion(math.log(self.problem.sample.nobs))

    @property
    def hqic(self) -> float:
        """The Hannan-Quinn information criterion."""
        return self.criterion(2.0 * math.log(math.log(self.problem.sample.nobs)))
