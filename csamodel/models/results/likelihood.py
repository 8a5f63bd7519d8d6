"""The results of a model with a likelihood: a table of contents of its parts."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from csamodel._typing import Array
from csamodel.data.dataset import Vector
from csamodel.estimation.problem import Estimate
from csamodel.models import storage
from csamodel.models.arima import absent
from csamodel.models.arima.extension import Extension
from csamodel.models.arima.figures import ArimaFigures
from csamodel.models.estimates import estimate_state
from csamodel.models.parts import Computed, forwarded
from csamodel.models.results.base import ForecastResults
from csamodel.models.results.contests import Contests
from csamodel.models.results.dependence import Dependence
from csamodel.models.results.diagnostics import Diagnostics
from csamodel.models.results.fit import Fit
from csamodel.models.results.forecasts import Forecasts
from csamodel.models.results.inference import Inference
from csamodel.models.results.subject import LikelihoodSubject
from csamodel.models.results.summary import Summarizer
from csamodel.processes.base import Process
from csamodel.report.subject import Picture

if TYPE_CHECKING:
    from csamodel.models.model import Model

_Self = TypeVar("_Self", bound="LikelihoodResults")


class LikelihoodResults(ForecastResults, TimeSeriesModelResults):
    """A fitted or filtered model.

    Attributes
    ----------
    params : ndarray or Series
        The estimates. ``const`` is NaN if d >= 0.5, where it is not identified.
    method : str
        The estimator.
    nobs, nobs_effective : int
        The number of rows, and of those that are not gaps.
    df_model : int
        The number of estimated parameters, ``sigma2`` included.
    fixed_params : list of str
        The parameters that were held fixed.
    mle_retvals : dict or None
        ``converged``, ``iterations``, ``fcalls`` and ``objective``, the value that was
        maximised. None if the parameters were given.
    """

    model: "Model[Any]"
    params: Vector
    _has_parameters = True

    def __init__(self, model: "Model[Any]", estimate: Estimate) -> None:
        self._fit = fit = Fit(model._problem, estimate)
        self._inference = inference = Inference(fit, model)
        self._diagnostics = Diagnostics(fit, model._dataset)
        self._dependence = Dependence(fit, model._dataset)
        self._summarizer = Summarizer(fit, model._dataset, inference, self._diagnostics)
        params = inference.by_name(estimate.params)
        TimeSeriesModelResults.__init__(self, model, params, inference.cov_params())
        self.method, self.cov_type = estimate.method, estimate.cov_type
        self.param_names, self.fixed_params = model.param_names, list(estimate.fixed)
        self.nobs, self.nobs_effective = model.nobs, fit.problem.sample.nobs
        self.df_model = fit.free_parameters
        self.df_resid = self.nobs_effective - self.df_model
        self.mle_retvals = estimate.search._asdict() if estimate.search else None

    def __repr__(self) -> str:
        label = self._fit.specification.label
        return f"<{type(self).__name__}: {label}, {self.method}, {self.nobs} rows>"

    @cached_property
    def _forecasts(self) -> Forecasts:
        return Forecasts(self._fit.predictor, self.model._dataset, self._fit.specification.label)

    def __subject__(self) -> LikelihoodSubject:
        return LikelihoodSubject(self)

    def _pictures(self) -> list[Picture]:
        """Return the plots that go with the fit in a report."""
        moving = Picture("The one-step errors and their standard deviation", self.plot_volatility)
        return [moving] if self._fit.specification.volatility else []

    def _state(self) -> storage.State:
        return estimate_state(self._fit.estimate, self.model.param_names)

    def _carried_to(self: _Self, model: Any, refit: bool, fit_kwargs: Mapping[str, Any]) -> _Self:
        estimate = self._fit.estimate
        if not refit:
            return type(self)(model, estimate.given())
        options = {"method": estimate.method, "cov_type": estimate.cov_type, **fit_kwargs}
        return model.fit_constrained(estimate.fixed, **options)

    def _extension(self, first_row: int) -> Extension:
        estimate = self._fit.estimate._replace(estimation_rows=first_row)
        return Extension(type(self)(self.model, estimate), first_row)

    conf_int = forwarded(Inference.conf_int, "_inference")
    cov_params = forwarded(Inference.cov_params, "_inference")
    profile_conf_int = forwarded(Inference.profile_conf_int, "_inference")
    t_test = forwarded(Inference.t_test, "_inference")
    wald_test = forwarded(Inference.wald_test, "_inference")
    wald_test_terms = t_test_pairwise = forwarded(Inference.wald_test_terms, "_inference")
    test_serial_correlation = forwarded(Diagnostics.test_serial_correlation, "_diagnostics")
    test_normality = forwarded(Diagnostics.test_normality, "_diagnostics")
    test_heteroskedasticity = forwarded(Diagnostics.test_heteroskedasticity, "_diagnostics")
    plot_diagnostics = forwarded(Diagnostics.plot_diagnostics, "_diagnostics")
    impulse_responses = forwarded(Dependence.impulse_responses, "_dependence")
    plot_acf = forwarded(Dependence.plot_acf, "_dependence")
    plot_spectrum = forwarded(Dependence.plot_spectrum, "_dependence")
    summary = forwarded(Summarizer.summary, "_summarizer")
    compare_arfima = forwarded(Contests.compare_arfima, "_contests")
    compare_ar = forwarded(Contests.compare_ar, "_contests")

    info_criteria = forwarded(ArimaFigures.info_criteria, "_arima")
    polynomial_ar = Computed(ArimaFigures.polynomial_ar, "_arima")
    polynomial_ma = Computed(ArimaFigures.polynomial_ma, "_arima")
    polynomial_seasonal_ar = Computed(ArimaFigures.polynomial_seasonal_ar, "_arima")
    polynomial_seasonal_ma = Computed(ArimaFigures.polynomial_seasonal_ma, "_arima")
    polynomial_reduced_ar = Computed(ArimaFigures.polynomial_reduced_ar, "_arima")
    polynomial_reduced_ma = Computed(ArimaFigures.polynomial_reduced_ma, "_arima")
    arroots = Computed(ArimaFigures.arroots, "_arima")
    maroots = Computed(ArimaFigures.maroots, "_arima")
    arfreq = Computed(ArimaFigures.arfreq, "_arima")
    mafreq = Computed(ArimaFigures.mafreq, "_arima")
    forecasts = Computed(ArimaFigures.forecasts, "_arima")
    forecasts_error = Computed(ArimaFigures.forecasts_error, "_arima")
    forecasts_error_cov = Computed(ArimaFigures.forecasts_error_cov, "_arima")
    standardized_forecasts_error = Computed(ArimaFigures.standardized_forecasts_error, "_arima")
    loglikelihood_burn = Computed(ArimaFigures.loglikelihood_burn, "_arima")
    cov_params_default = Computed(Inference.cov_params, "_inference")

    @property
    def _arima(self) -> ArimaFigures:
        return ArimaFigures(self._fit)

    if not TYPE_CHECKING:  # or an editor would accept any attribute

        def __getattr__(self, name: str) -> object:
            return absent.missing_member(self, name, absent.OF_RESULTS)

    @property
    def bse(self) -> Vector:
        """The standard errors; NaN for a parameter that is fixed, at an edge or not identified."""
        return self._inference.by_name(self._fit.standard_errors)

    @property
    def tvalues(self) -> Vector:
        """The z statistics; NaN where 0 is not inside the parameter's range."""
        return self._inference.by_name(self._inference.z_statistics)

    zvalues = tvalues

    @property
    def pvalues(self) -> Vector:
        """The two-sided p-values of `tvalues`."""
        return self._inference.by_name(self._inference.p_values)

    @property
    def arparams(self) -> Array:
        """The AR coefficients."""
        return self._fit.theta.ar.copy()

    @property
    def maparams(self) -> Array:
        """The MA coefficients."""
        return self._fit.theta.ma.copy()

    @property
    def seasonalarparams(self) -> Array:
        """The seasonal AR coefficients."""
        return self._fit.theta.seasonal_ar.copy()

    @property
    def seasonalmaparams(self) -> Array:
        """The seasonal MA coefficients."""
        return self._fit.theta.seasonal_ma.copy()

    @property
    def process(self) -> Process:
        """The fitted process, without the regression, the measurement error and the shocks' distribution."""
        return self._fit.process

    @property
    def innovation_variance(self) -> float:
        """The one-step error variance given the infinite past; under GARCH, the sample's."""
        return self._fit.innovation_variance

    @property
    def d(self) -> float:
        """The memory parameter."""
        return self.process.d

    @property
    def d_se(self) -> float:
        """The standard error of `d`."""
        return self._fit.d_se

    @property
    def llf(self) -> float:
        """The log-likelihood: exact, or restricted after a REML or Whittle fit."""
        return self._fit.filtered.llf

    @property
    def llf_obs(self) -> Vector:
        """Each observation's part of `llf`."""
        return self.model._labeller.rows(self._fit.filtered.llf_obs)

    @property
    def aic(self) -> float:
        """Akaike's criterion. Like the others, it does not depend on the regressors' units."""
        return self._fit.criterion(2.0)

    @property
    def aicc(self) -> float:
        """Akaike's criterion with the correction for small samples."""
        k, spare = self.df_model, self.df_resid - 1
        return self.aic + 2.0 * k * (k + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self._fit.bic

    @property
    def hqic(self) -> float:
        """The Hannan-Quinn information criterion."""
        return self._fit.hqic

    @property
    def std_resid(self) -> Vector:
        """The errors over their standard deviations; NaN at a gap or with nothing to go on."""
        return self.model._labeller.rows(self._fit.filtered.standardized)

    @property
    def sse(self) -> float:
        """The sum of the squared one-step errors."""
        return float(np.sum(self._fit.one_step_errors**2))

    @property
    def mse(self) -> float:
        """The mean of the squared one-step errors."""
        return float(np.mean(self._fit.one_step_errors**2))

    @property
    def mae(self) -> float:
        """The mean of the absolute one-step errors."""
        return float(np.mean(np.abs(self._fit.one_step_errors)))
