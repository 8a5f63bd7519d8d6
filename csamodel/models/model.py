"""A regression whose errors follow a process: what the models with a likelihood share."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from csamodel import _checks, exceptions
from csamodel.data.dataset import Table, Terms, Vector
from csamodel.data.observations import Observations
from csamodel.estimation.parameters import Layout
from csamodel.estimation.problem import MAXITER, Estimate, Problem
from csamodel.estimation.specification import NO_SEASONS, Family, Order, Orders, Specification
from csamodel.evaluation.parallel import FITS_ARE_QUIET
from csamodel.models import storage
from csamodel.models.arima import absent
from csamodel.models.arima.arguments import (
    FitOptions,
    Trend,
    covariance_name,
    method_name,
    trend_name,
)
from csamodel.models.arima.keywords import require_arima_keywords
from csamodel.models.arima.sizes import ArimaSizes
from csamodel.models.base import SeriesModel
from csamodel.models.estimates import read_estimate
from csamodel.models.likelihood import ExactLikelihood
from csamodel.models.parameters import ParameterReader, Params
from csamodel.models.parameters_doc import PARAMETERS
from csamodel.models.parts import Computed, forwarded
from csamodel.models.results.likelihood import LikelihoodResults

if TYPE_CHECKING:
    from pandas.tseries.offsets import BaseOffset

ResultsType = TypeVar("ResultsType", bound=LikelihoodResults)


class Model(SeriesModel, Generic[ResultsType]):
    """A regression whose errors follow a process. Subclasses say which."""

    _family: ClassVar[Family]
    _results_class: type[ResultsType]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        cls.__doc__ = cls.__doc__ and cls.__doc__.replace("{parameters}", PARAMETERS)

    def __init__(
        self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        order: Order = (0, 0),
        seasonal_order: Order = NO_SEASONS,
        trend: Trend = "c",
        *,
        seasonal: bool = False,
        period: int | None = None,
        transform: str | None = None,
        volatility: str | None = None,
        dist: str = "normal",
        measurement_error: bool = False,
        dates: ArrayLike | None = None,
        freq: "str | BaseOffset | None" = None,
        missing: str = "none",
        **arima_keywords: object,
    ) -> None:
        require_arima_keywords("__init__", arima_keywords)
        orders = Orders.read(order, seasonal_order)
        self.order, self.seasonal_order = orders.order, orders.seasonal_order
        self.measurement_error = _checks.flag(measurement_error, "measurement_error")
        if volatility is not None:
            _checks.choice(volatility, "volatility", ("garch",))
        self.volatility, self.dist = volatility, _checks.choice(dist, "dist", ("normal", "t"))
        family = self._family_of(orders)
        terms = Terms(trend_name(trend, family.unit_root), seasonal, period)
        super().__init__(
            endog, exog, transform=transform, terms=terms, dates=dates, freq=freq, missing=missing
        )
        self.trend, self.seasonal, self.period = self._dataset.terms
        specification = Specification(family, orders, self.measurement_error, volatility, dist)
        if not isinstance(endog, Observations):  # a rival renames what its user did not choose
            Layout(specification, self._dataset.history.names)
        self._problem = Problem(specification, self._dataset.history)
        self._reader = ParameterReader(self._problem)
        self._likelihood = ExactLikelihood(self._problem, self._reader)
        self.data.param_names = self.param_names

    @classmethod
    def _family_of(cls, orders: Orders) -> Family:
        if orders.differences:
            raise ValueError(
                f"order must have 0 in the middle, not {orders.differences}: this model estimates "
                'd, up to 1 with method="reml". To difference first, pass transform="diff"'
            )
        return cls._family

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        return list(self._problem.layout.names)

    def _seasonal_cycles(self) -> tuple[int, ...]:
        orders = Orders.read(self.order, self.seasonal_order)
        return super()._seasonal_cycles() + (orders.period,) * orders.has_seasons

    def _arguments(self) -> dict[str, Any]:
        return {
            "order": self.order,
            "seasonal_order": self.seasonal_order,
            **self._dataset.terms._asdict(),
            "volatility": self.volatility,
            "dist": self.dist,
            "measurement_error": self.measurement_error,
        } | super()._arguments()

    loglike = forwarded(ExactLikelihood.loglike, "_likelihood")
    loglikeobs = forwarded(ExactLikelihood.loglikeobs, "_likelihood")
    score = forwarded(ExactLikelihood.score, "_likelihood")
    score_obs = forwarded(ExactLikelihood.score_obs, "_likelihood")
    hessian = forwarded(ExactLikelihood.hessian, "_likelihood")
    information = forwarded(ExactLikelihood.information, "_likelihood")

    fix_params = forwarded(ParameterReader.fix_params, "_reader")
    k_ar = Computed(ArimaSizes.k_ar, "_arima")
    k_ma = Computed(ArimaSizes.k_ma, "_arima")
    k_diff = Computed(ArimaSizes.k_diff, "_arima")
    k_exog = Computed(ArimaSizes.k_exog, "_arima")
    k_params = Computed(ArimaSizes.k_params, "_arima")
    seasonal_periods = Computed(ArimaSizes.seasonal_periods, "_arima")
    start_params = Computed(ArimaSizes.start_params, "_arima")
    k_endog = 1

    @property
    def _arima(self) -> ArimaSizes:
        return ArimaSizes(self._problem, self._dataset.modelled)

    if not TYPE_CHECKING:  # or an editor would accept any attribute

        def __getattr__(self, name: str) -> object:
            return absent.missing_member(self, name, absent.OF_MODEL)

    def predict(self, params: Params, *args: Any, **kwargs: Any) -> Vector:
        """Return ``filter(params).predict(*args, **kwargs)``."""
        return self.filter(params, cov_type="none").predict(*args, **kwargs)

    def simulate(self, params: Params, *args: Any, **kwargs: Any) -> "Vector | Table":
        """Return ``filter(params).simulate(*args, **kwargs)``."""
        return self.filter(params, cov_type="none").simulate(*args, **kwargs)

    def impulse_responses(self, params: Params, *args: Any, **kwargs: Any) -> Vector:
        """Return ``filter(params).impulse_responses(*args, **kwargs)``."""
        return self.filter(params, cov_type="none").impulse_responses(*args, **kwargs)

    def fit(
        self,
        start_params: Params | None = None,
        method: str | None = None,
        cov_type: str | None = "oim",
        maxiter: int = MAXITER,
        **arima_keywords: Any,
    ) -> ResultsType:
        """Estimate the parameters.

        Parameters
        ----------
        start_params : array_like or mapping, optional
            One more start for the search, which is global and needs none.
        method : {"exact", "reml", "whittle"}, optional
            Exact, restricted, or debiased Whittle likelihood. With a constant in the model
            the last two reach the nonstationary range, d < 1. The default is "exact", or
            "reml" for an order (p, 1, q).
        cov_type : {"oim", "robust", "opg", "none"}
            Standard errors from the observed information, the sandwich, or the outer
            product of the scores. "approx" and "robust_approx" equal the first two.
        maxiter : int
            The most iterations of each local search.
        **arima_keywords
            ARIMA's ``method_kwargs``, ``disp``, ``return_params`` and the like.

        Returns
        -------
        results

        Warns
        -----
        EstimationWarning
            At most one, for an estimate at an edge, a flat likelihood or no convergence.
        """
        options = FitOptions.read(self._unit_root, method, cov_type, maxiter, **arima_keywords)
        return self._fitted(start_params, options)

    def fit_constrained(
        self,
        constraints: Mapping[str, float],
        start_params: Params | None = None,
        **fit_kwargs: Any,
    ) -> ResultsType:
        """Estimate with some parameters held at given values.

        Parameters
        ----------
        constraints : mapping
            Values by parameter name, such as ``{"b": 1.6}``.
        start_params : array_like or mapping, optional
            As for `fit`, with all the parameters.
        **fit_kwargs
            The other arguments of `fit`.

        Returns
        -------
        results
            The fixed parameters have no standard error and do not count in AIC or BIC.
        """
        with self.fix_params(constraints):
            return self._fitted(start_params, FitOptions.read(self._unit_root, **fit_kwargs))

    @property
    def _unit_root(self) -> bool:
        return self._problem.specification.family.unit_root

    def _fitted(self, start_params: Params | None, options: FitOptions) -> ResultsType:
        reader = self._reader
        estimate = self._problem.estimate(
            reader.fixed,
            method=options.method,
            cov_type=options.cov_type,
            maxiter=options.maxiter,
            start=None if start_params is None else reader.vector(start_params, "start_params"),
        )
        if estimate.caution and not FITS_ARE_QUIET.get():
            category, message = estimate.caution
            warnings.warn(message, getattr(exceptions, category), stacklevel=3)
        results = self._results(estimate)
        return results.params if options.return_params else results  # type: ignore[return-value]

    def _results(self, estimate: Estimate) -> ResultsType:
        return self._results_class(self, estimate)

    def _restored(self, saved: storage.State) -> ResultsType:
        return self._results(read_estimate(saved, self._problem))

    def filter(
        self,
        params: Params,
        method: str | None = None,
        cov_type: str | None = "oim",
        **arima_keywords: object,
    ) -> ResultsType:
        """Return results at given parameters, estimating nothing.

        Parameters
        ----------
        params : array_like or mapping
            Values in the order of `param_names`, or by name.
        method : {"exact", "reml", "whittle"}, optional
            "exact" takes the regression coefficients as known. The others ignore their
            values and forecast as after such a fit. The default is "exact", or "reml"
            if ``const`` is NaN or the order is (p, 1, q).
        cov_type : str
            As for `fit`.

        Returns
        -------
        results
        """
        require_arima_keywords("filter", arima_keywords)
        vector, fixed = self._reader.vector(params), self._reader.known(params)
        no_level = bool(self.k_constant and np.isnan(vector[0]))
        method = method_name(method, self._unit_root or no_level)
        return self._results(self._problem.at(vector, method, covariance_name(cov_type), fixed))

    smooth = filter
