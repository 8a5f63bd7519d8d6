"""A regression whose errors follow a process: what the models with a likelihood share."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from statsmodels.tools import numdiff

from csamodel import _arima, _checks, exceptions
from csamodel._arima import Trend, checked_call, covariance_name, method_name, trend_name
from csamodel._typing import Array
from csamodel.data.dataset import Table, Terms, Vector
from csamodel.data.observations import Observations
from csamodel.estimation.families import family_of
from csamodel.estimation.inference import Derivatives
from csamodel.estimation.parameters import ParameterLayout
from csamodel.estimation.problem import MAXITER, Problem
from csamodel.estimation.specification import NO_SEASONS, Order, Orders, Specification
from csamodel.evaluation.parallel import FITS_ARE_QUIET
from csamodel.models import storage
from csamodel.models.fitted_quantities import Fit
from csamodel.models.likelihood_results import LikelihoodResults
from csamodel.models.parameter_reader import ParameterReader, Params
from csamodel.models.series_model import SeriesModel

if TYPE_CHECKING:
    from pandas.tseries.offsets import BaseOffset

ResultsType = TypeVar("ResultsType", bound=LikelihoodResults)


class LikelihoodModel(SeriesModel, Generic[ResultsType]):
    """A regression whose errors follow a process. Subclasses say which."""

    _results_class: type[ResultsType]

    @checked_call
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
        freq: str | BaseOffset | None = None,
        missing: str = "none",
    ) -> None:
        self._orders = orders = Orders.read(order, seasonal_order)
        self.order, self.seasonal_order = orders.order, orders.seasonal_order
        self.measurement_error = _checks.flag(measurement_error, "measurement_error")
        if volatility is not None:
            _checks.choice(volatility, "volatility", ("garch",))
        self.volatility, self.dist = volatility, _checks.choice(dist, "dist", ("normal", "t"))
        family = family_of(self._kind, orders)
        terms = Terms(trend_name(trend, family.unit_root), seasonal, period)
        super().__init__(
            endog, exog, transform=transform, terms=terms, dates=dates, freq=freq, missing=missing
        )
        self.trend, self.seasonal, self.period = self._dataset.terms
        specification = Specification(family, orders, self.measurement_error, volatility, dist)
        if not isinstance(endog, Observations):  # a rival renames what its user did not choose
            ParameterLayout(specification, self._dataset.history.names)
        self._problem = Problem(specification, self._dataset.history)
        self._reader = ParameterReader(self._problem)
        self._unit_root = family.unit_root
        self.data.param_names = self.param_names

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        return list(self._problem.layout.names)

    def _seasonal_cycles(self) -> tuple[int, ...]:
        orders = self._orders
        return super()._seasonal_cycles() + ((orders.period,) if orders.has_seasons else ())

    def _arguments(self) -> dict[str, Any]:
        return {
            "order": self.order,
            "seasonal_order": self.seasonal_order,
            **self._dataset.terms._asdict(),
            "volatility": self.volatility,
            "dist": self.dist,
            "measurement_error": self.measurement_error,
        } | super()._arguments()

    # Estimation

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

        References
        ----------
        Harville, D. A. (1974). Bayesian inference for variance components using only error
        contrasts. *Biometrika* 61, 383-385.

        Sykulski, A. M., Olhede, S. C., Guillaumin, A. P., Lilly, J. M. and Early, J. J. (2019). The
        debiased Whittle likelihood. *Biometrika* 106, 251-266.

        Examples
        --------
        The exact likelihood understates memory in a short sample, so compare it with REML:

        >>> from csamodel import CSAModel, datasets
        >>> model = CSAModel(datasets.us_inflation())
        >>> print(f"{model.fit().d:.2f}")
        0.44
        >>> print(f"{model.fit(method='reml').d:.2f}")
        0.83
        """
        return self._fitted(start_params, method, cov_type, maxiter, **arima_keywords)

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
            return self._fitted(start_params, **fit_kwargs)

    def _fitted(
        self,
        start_params: Params | None,
        method: str | None = None,
        cov_type: str | None = "oim",
        maxiter: int = MAXITER,
        method_kwargs: Mapping[str, Any] | None = None,
        return_params: bool = False,
        **arima_keywords: object,
    ) -> ResultsType:
        if unknown := list(_arima.without_arima_keywords("fit", arima_keywords)):
            raise TypeError(f"fit() got an unexpected keyword argument {unknown[0]!r}")
        reader, inner = self._reader, method_kwargs or {}
        estimate = self._problem.estimate(
            reader.fixed,
            method=method_name(method, self._unit_root),
            cov_type=covariance_name(inner.get("cov_type", cov_type)),
            maxiter=inner.get("maxiter", maxiter),
            start=None if start_params is None else reader.vector(start_params, "start_params"),
        )
        if estimate.caution and not FITS_ARE_QUIET.get():
            category = getattr(exceptions, estimate.caution.kind.value)
            warnings.warn(str(estimate.caution), category, stacklevel=3)
        results = self._results_class(self, estimate)
        if not FITS_ARE_QUIET.get():
            results._with_data_warnings()
        return results.params if return_params else results  # type: ignore[return-value]

    def fix_params(self, params: Mapping[str, float]) -> AbstractContextManager[None]:
        """Hold parameters at given values, within a ``with`` block.

        Parameters
        ----------
        params : mapping
            Values by name, such as ``{"b": 1.6}``. Inside the block, other methods take
            parameter vectors with or without them.

        Returns
        -------
        context manager
        """
        return self._reader.holding(params)

    @checked_call
    def filter(
        self, params: Params, method: str | None = None, cov_type: str | None = "oim"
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
        vector, fixed = self._reader.vector(params), self._reader.known(params)
        no_level = bool(self.k_constant and np.isnan(vector[0]))
        method = method_name(method, self._unit_root or no_level)
        estimate = self._problem.at(vector, method, covariance_name(cov_type), fixed)
        return self._results_class(self, estimate)

    smooth = filter

    def predict(self, params: Params, *args: Any, **kwargs: Any) -> Vector:
        """Return ``filter(params).predict(*args, **kwargs)``."""
        return self.filter(params, cov_type="none").predict(*args, **kwargs)

    def simulate(self, params: Params, *args: Any, **kwargs: Any) -> Vector | Table:
        """Return ``filter(params).simulate(*args, **kwargs)``."""
        return self.filter(params, cov_type="none").simulate(*args, **kwargs)

    def impulse_responses(self, params: Params, *args: Any, **kwargs: Any) -> Vector:
        """Return ``filter(params).impulse_responses(*args, **kwargs)``."""
        return self.filter(params, cov_type="none").impulse_responses(*args, **kwargs)

    def _restored(self, saved: storage.State) -> ResultsType:
        return self._results_class(self, storage.read_estimate(saved, self._problem))

    def _results_of_rival(self, kind: str, fit: Fit) -> LikelihoodResults:
        """Return another model's fit to this series as results of its own class."""
        specification, dataset = fit.specification, fit.dataset
        model = storage.MODELS[kind](
            dataset.original,
            order=specification.orders.order,
            seasonal_order=specification.orders.seasonal_order,
            transform=dataset.transform.name,
            volatility=specification.volatility,
            dist=specification.dist,
            measurement_error=specification.measurement_error,
            freq=self._freq,
            missing=self._missing.missing,
            **dataset.terms._asdict(),
        )
        return model._results_class(model, fit.estimate)

    # The exact likelihood. With a unit root it is that of the changes.

    def _checked(self, params: Params) -> Array:
        return self._problem.check(self._reader.vector(params), unknown_level=self._unit_root)

    def _of_changes(self, after_const: Array) -> Array:
        vector = np.append(np.nan, after_const)
        return self._problem.filtered(vector, "reml", self._reader.slopes(vector)).llf_obs

    @checked_call
    def loglike(self, params: Params) -> float:
        """Return the exact log-likelihood, with all its constants.

        Parameters
        ----------
        params : array_like or mapping
            Values in the order of `param_names`, or by name, of a stationary process.

        Returns
        -------
        float
        """
        if self._unit_root:
            return float(self.loglikeobs(params).sum())
        return self._problem.loglike(self._checked(params))

    @checked_call
    def loglikeobs(self, params: Params) -> Array:
        """Return each observation's log density given the earlier ones, 0 at a gap.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
        """
        if self._unit_root:
            return self._of_changes(self._checked(params)[1:])
        return self._problem.filtered(self._checked(params), "exact", {}).llf_obs

    def _derivatives(self, params: Params) -> tuple[Derivatives, Array]:
        """Return the numerical derivatives, and the Jacobian of their coordinates."""
        self.loglike(params)  # refuses parameters at which it cannot be computed
        problem, vector = self._problem, self._checked(params)
        derivatives = problem.derivatives(problem.likelihood("exact", {}), vector, {})
        return derivatives, np.linalg.inv(derivatives.jacobian(vector.size))

    @checked_call
    def score(self, params: Params) -> Array:
        """Return the gradient of `loglike`, by central differences.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
        """
        return self.score_obs(params).sum(axis=0)

    @checked_call
    def score_obs(self, params: Params) -> Array:
        """Return the gradient of `loglikeobs`, one row for each observation.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
        """
        if self._unit_root:
            scores = numdiff.approx_fprime(
                self._checked(params)[1:], self._of_changes, centered=True
            )
            level = 0 if self._reader.lacks_level(params) else 1
            return np.pad(scores.reshape(len(self._problem.history), -1), ((0, 0), (level, 0)))
        derivatives, chain = self._derivatives(params)
        return derivatives.scores_by_observation() @ chain

    @checked_call
    def hessian(self, params: Params) -> Array:
        """Return the second derivatives of `loglike`, by central differences.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
        """
        if self._unit_root:
            second = numdiff.approx_hess(
                self._checked(params)[1:], lambda x: self._of_changes(x).sum()
            )
            return np.pad(second, (0 if self._reader.lacks_level(params) else 1, 0))
        derivatives, chain = self._derivatives(params)
        return chain.T @ derivatives.hessian() @ chain

    def information(self, params: Params) -> Array:
        """Return the observed information, which is minus `hessian`."""
        return -self.hessian(params)

    # Sizes under ARIMA's names

    k_endog = 1

    @property
    def k_ar(self) -> int:
        """The longest AR lag."""
        return max(self._orders.ar, default=0)

    @property
    def k_ma(self) -> int:
        """The longest MA lag."""
        return max(self._orders.ma, default=0)

    @property
    def k_diff(self) -> int:
        """The d of `order`."""
        return self._orders.differences or 0

    @property
    def k_exog(self) -> int:
        """The number of columns of `exog`."""
        return self._dataset.history.k_exog

    @property
    def k_params(self) -> int:
        """The number of parameters."""
        return len(self.param_names)

    @property
    def seasonal_periods(self) -> int:
        """The s of `seasonal_order`."""
        return self._orders.period

    @property
    def start_params(self) -> Array:
        """The best of the points from which the search starts."""
        return self._problem.estimate(
            {}, method=method_name(None, self._unit_root), maxiter=0
        ).params

    if not TYPE_CHECKING:  # or an editor would accept any attribute

        def __getattr__(self, name: str) -> object:
            return _arima.missing_member(self, name, _arima.OF_MODEL)
