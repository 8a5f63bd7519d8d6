"""An estimate with its series, and what follows from them, on arrays."""

import math
from functools import cached_property

import numpy as np

from csamodel._typing import Array
from csamodel.data.dataset import Dataset
from csamodel.display.correlogram import FittedDependence
from csamodel.estimation.filtered import FilterOutput
from csamodel.estimation.likelihoods import LIKELIHOODS
from csamodel.estimation.problem import Estimate, Problem
from csamodel.estimation.profile import Interval, Profile
from csamodel.evaluation.protocols import FitStatistics
from csamodel.forecasting.linear_posterior import LinearPosterior
from csamodel.models.criteria import penalty
from csamodel.processes.base import Process, innovation_variance


class Fit:
    """The numbers behind the results of a model with a likelihood."""

    def __init__(self, problem: Problem, estimate: Estimate, dataset: Dataset) -> None:
        self.problem, self.estimate, self.dataset = problem, estimate, dataset
        self.specification, self.layout = problem.specification, problem.layout
        self.beta, self.theta, self.sigma2 = self.layout.split(estimate.params)
        self.memory = self.layout.family.memory
        self.noise_variance = self.theta.noise * self.sigma2
        self.standard_errors = np.sqrt(np.diag(estimate.cov))
        self.free_parameters = estimate.params.size - len(estimate.fixed)
        self.dynamic_parameters = len(set(self.layout.covariance_names) - set(estimate.fixed))

    @cached_property
    def filtered(self) -> FilterOutput:
        """The one-step errors."""
        estimate = self.estimate
        return self.problem.filtered(
            estimate.params, estimate.method, estimate.fixed, estimate.estimation_rows
        )

    @cached_property
    def posterior(self) -> LinearPosterior:
        """The process at the estimates, given the sample."""
        return LinearPosterior(self.filtered, self.problem.history)

    @cached_property
    def profile(self) -> Profile:
        """The likelihood along the shape parameters."""
        return Profile(self.problem, self.estimate)

    @property
    def process(self) -> Process:
        """The process, without the regression and the measurement error."""
        return self.layout.process(self.theta, self.sigma2)

    @property
    def mean_garch_factor(self) -> float:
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
        return self.mean_garch_factor * innovation_variance(self.process, self.noise_variance)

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

    def criterion(self, name: str) -> float:
        """Return an information criterion."""
        charge = penalty(name, self.problem.sample.nobs)
        return -2.0 * self.filtered.invariant_llf + charge * self.free_parameters

    @property
    def z_statistics(self) -> Array:
        """The estimates over their standard errors, where 0 is inside the range."""
        layout = self.layout
        testable = [layout.limits(name, unknown_level=True)[0] < 0.0 for name in layout.names]
        return np.where(testable, self.estimate.params / self.standard_errors, np.nan)

    @property
    def label(self) -> str:
        """The model's name in tables."""
        family = self.specification.family
        return "CSA" if family.name == "CSA" else family.label(self.specification.orders)

    @property
    def error_terms(self) -> list[str]:
        """Any measurement error and GARCH or t shocks, in words."""
        specification = self.specification
        terms = ["measurement error"] if specification.measurement_error else []
        if not specification.has_normal_shocks:
            terms.append(f"{specification.shocks_label} shocks")
        return terms

    def _draws(self, count: int) -> Array:
        history = self.dataset.history
        without_regression = history.with_design(np.zeros(history.design.shape))
        return self.posterior.new_series(without_regression, count, np.random.default_rng(0))

    def dependence(self) -> FittedDependence:
        """Return what the correlogram and the spectrum draw."""
        history = self.dataset.history
        return FittedDependence(
            name=self.dataset.modelled.name,
            errors=history.values - history.design @ np.nan_to_num(self.beta),
            process=self.layout.process(self.theta, self.mean_garch_factor * self.sigma2),
            noise_variance=self.mean_garch_factor * self.noise_variance,
            draws=self._draws,
        )

    def statistics(self) -> FitStatistics:
        """Return what a comparison needs."""
        specification, estimate = self.specification, self.estimate
        conditions = self.error_terms
        if specification.orders.has_seasons:
            conditions.append(f"the seasonal order {specification.orders.seasonal_label[1:]}")
        unit_root = f"unit root: {specification.family.unit_root}"
        return FitStatistics(
            dataset=self.dataset,
            method=estimate.method,
            estimator=LIKELIHOODS[estimate.method].title,
            llf=self.filtered.llf,
            llf_obs=self.filtered.llf_obs[self.problem.sample.observed],
            free_parameters=self.free_parameters,
            dynamic_parameters=self.dynamic_parameters,
            aic=self.criterion("aic"),
            bic=self.criterion("bic"),
            d=self.process.d,
            effective_d=self.effective_d,
            innovation_variance=self.innovation_variance,
            conditions=conditions,
            caution=estimate.caution,
            features=frozenset([*self.layout.names, unit_root]),
            dependence=self.dependence,
        )
