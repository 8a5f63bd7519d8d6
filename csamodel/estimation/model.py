"""The likelihood model that every process shares."""

import warnings
from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel.estimation import bridge, storage
from csamodel.estimation.data.labels import is_dated
from csamodel.estimation.data.observations import Observations, prepare
from csamodel.estimation.data.regressors import Regressors
from csamodel.estimation.estimators import ESTIMATORS, Exact
from csamodel.estimation.fit import Fit, complete, covariance
from csamodel.estimation.inference import COV_TYPES, Derivatives
from csamodel.estimation.parameters import Layout, Shape
from csamodel.estimation.predictor import Predictor
from csamodel.estimation.results import Results
from csamodel.estimation.sample import Sample
from csamodel.estimation.search import MAXITER, Objective, ShapeGrid, Solution, Starts, grid_starts
from csamodel.exceptions import DataWarning
from csamodel.numerics.jit import Array
from csamodel.processes.base import Process

SPARE_OBSERVATIONS = 6  # beyond the number of parameters

PARAMETERS = """Parameters
    ----------
    endog : array_like
        The series. NaN marks a gap; leading NaNs are dropped. Rows are sorted by date.
    exog : array_like, optional
        Regressors, without a constant.
    order : tuple of int
        The orders (p, q) of an ARMA filter.
    trend : {"c", "n", "t", "ct"}
        A constant, nothing, a linear trend, or both.
    seasonal : bool
        Whether to add seasonal dummies.
    period : int, optional
        The number of seasons, if the dates do not imply it.
    measurement_error : bool
        Whether the series is observed with white noise.
    dates : array_like, optional
        Dates for a series that has none.
    freq : str or DateOffset, optional
        The frequency, inferred by default. With it, every absent date is a gap.
    missing : {"none", "drop", "raise"}
        Treat missing values as gaps, close them up, or refuse them."""


def check_order(order: Any, name: str = "order") -> tuple[int, int]:
    """Return (p, q)."""
    if np.shape(order) != (2,):
        raise ValueError(f"{name} must be a pair (p, q), with no entry for d, not {order!r}")
    p, q = (_checks.integer(n, f"each entry of {name}", 0, _checks.MAX_ORDER) for n in order)
    return p, q


class Model(bridge.TimeSeriesModel):
    """A regression whose errors follow a process. Subclasses say which."""

    _kind: ClassVar[str]  # its name in summaries and saved files
    _process: ClassVar[type[Process]]
    _shapes: ClassVar[tuple[Shape, ...]] = ()
    _results_class: ClassVar[type[Results]] = Results

    def __init_subclass__(cls) -> None:
        if "_kind" in vars(cls):
            storage.MODELS[cls._kind] = cls
            cls.__doc__ = cls.__doc__ and cls.__doc__.replace("{parameters}", PARAMETERS)

    def __init__(
        self,
        endog: Any,
        exog: Any = None,
        *,
        order: tuple[int, int] = (0, 0),
        trend: str = "c",
        seasonal: bool = False,
        period: int | None = None,
        measurement_error: bool = False,
        dates: Any = None,
        freq: Any = None,
        missing: str = "none",
    ) -> None:
        self.order = check_order(order)
        self.measurement_error = _checks.flag(measurement_error, "measurement_error")
        prepared = isinstance(endog, Observations)
        data = endog if prepared else prepare(endog, exog, dates, freq, missing)
        self._observations: Observations = data
        self._regressors = regressors = Regressors(data, trend, seasonal, period)
        self.trend, self.seasonal, self.period = trend, bool(seasonal), regressors.period
        self._freq, self._missing, self.nobs = freq, missing, data.y.size
        self._layout = Layout(
            self._process, self._shapes, regressors.names, self.order, self.measurement_error
        )
        self._sample = Sample(data.y, regressors.matrix, regressors.names, regressors.has_const)

        index = data.timeline.index
        endog, exog = data.y.copy(), data.exog.copy() if data.exog_names else None
        if data.labelled:
            endog = pd.Series(endog, index, name=data.name, copy=False)
            exog = exog if exog is None else pd.DataFrame(exog, index, data.exog_names)
        super().__init__(endog, exog, dates=index if is_dated(index) else None, hasconst=False)
        self.k_constant = int(regressors.has_const)
        self.data.param_names = self.param_names
        if data.remark and not prepared:
            warnings.warn(data.remark, DataWarning, stacklevel=2)

    def _shape_grid(self, integrated: bool, fixed: Mapping[str, float]) -> ShapeGrid:
        """Return groups of starting shapes, one group for each possible mode."""
        return [[()]]

    def _edge(self, objective: Objective, solution: Solution) -> str | None:
        """Describe an estimate at an edge that is particular to this process."""
        return None

    @property
    def _label(self) -> str:
        return self._kind + (
            f" with ARMA{self.order}".replace(", ", ",") if any(self.order) else ""
        )

    @property
    def param_names(self) -> list[str]:
        """The names of the parameters, in order."""
        return list(self._layout.names)

    def _specification(self) -> dict[str, Any]:
        return {
            "order": self.order,
            "trend": self.trend,
            "seasonal": self.seasonal,
            "period": self.period,
            "measurement_error": self.measurement_error,
            "missing": self._missing,
        }

    def __reduce__(self) -> Any:
        return storage.restore, (storage.model_state(self),)

    def _likelihood(self, method: str, fixed: Mapping[str, float]) -> Exact:
        """Return an estimator on the series less the fixed part of the regression."""
        estimator = ESTIMATORS[_checks.choice(method, "method", ESTIMATORS)]
        names, matrix = self._regressors.names, self._regressors.matrix
        if not fixed.keys() & set(names):
            return estimator(self._sample)
        y = self._observations.y - matrix @ [fixed.get(name, 0.0) for name in names]
        free = [name for name in names if name not in fixed]
        columns = matrix[:, [names.index(name) for name in free]]
        return estimator(Sample(y, columns, free, self._sample.has_const and "const" in free))

    def _checked(self, params: Any, integrated: bool = False, name: str = "params") -> Array:
        vector = self._layout.vector(params, name)
        self._layout.check(dict(zip(self._layout.names, vector.tolist(), strict=True)), integrated)
        return vector

    def loglike(self, params: Any) -> float:
        """Return the exact Gaussian log-likelihood, with all its constants.

        Parameters
        ----------
        params : array_like or mapping
            Values in the order of `param_names`, or by name, of a stationary process.

        Returns
        -------
        float
        """
        beta, theta, sigma2 = self._layout.split(self._checked(params))
        likelihood = Exact(self._sample)
        moments = likelihood.moments(self._layout.covariance(theta, self.nobs))
        return likelihood.value_at(beta, *moments, sigma2)

    def loglikeobs(self, params: Any) -> Array:
        """Return each observation's log density given the earlier ones, 0 at a gap.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
        """
        return Predictor(self._sample, self._layout, self._checked(params), {}, False).llf_obs

    def _derivatives(self, params: Any) -> tuple[Derivatives, Array]:
        """Return the differencer, and the derivative of its coordinates in the parameters."""
        self.loglike(params)  # refuses parameters at which it cannot be computed
        derivatives = Derivatives(Exact(self._sample), self._layout, self._checked(params), {})
        return derivatives, np.linalg.inv(derivatives.jacobian(len(self._layout.names)))

    def score(self, params: Any) -> Array:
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

    def score_obs(self, params: Any) -> Array:
        """Return the gradient of `loglikeobs`, one row for each observation.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
        """
        derivatives, chain = self._derivatives(params)
        return derivatives.scores_by_observation() @ chain

    def hessian(self, params: Any) -> Array:
        """Return the second derivatives of `loglike`, by central differences.

        Parameters
        ----------
        params : array_like or mapping
            As for `loglike`.

        Returns
        -------
        ndarray
        """
        derivatives, chain = self._derivatives(params)
        return chain.T @ derivatives.hessian() @ chain

    def information(self, params: Any) -> Array:
        """Return the observed information, which is minus `hessian`."""
        return -self.hessian(params)

    def predict(self, params: Any, *args: Any, **kwargs: Any) -> Any:
        """Return ``filter(params).predict(*args, **kwargs)``."""
        return self.filter(params, cov_type="none").predict(*args, **kwargs)

    @classmethod
    def from_formula(cls, *args: Any, **kwargs: Any) -> Any:
        """Not applicable: pass the regressors as `exog`."""
        raise NotImplementedError(
            "formulas do not apply to this model: pass the regressors as exog"
        )

    def fit(
        self,
        start_params: Any = None,
        method: str = "exact",
        cov_type: str = "oim",
        maxiter: int = MAXITER,
    ) -> Any:
        """Estimate the parameters.

        Parameters
        ----------
        start_params : array_like or mapping, optional
            One more start for the search, which is global and needs none.
        method : {"exact", "reml", "whittle"}
            Exact Gaussian, restricted, or debiased Whittle likelihood. With a constant
            in the model the last two reach the nonstationary range, d < 1.
        cov_type : {"oim", "robust", "opg", "none"}
            Standard errors from the observed information, the sandwich, or the outer
            product of the scores. "approx" and "robust_approx" equal the first two.
        maxiter : int
            The most iterations of each local search.

        Returns
        -------
        results

        Warns
        -----
        EstimationWarning
            At most one, for an estimate at an edge, a flat likelihood or no convergence.
        """
        return self._announce(self._estimate({}, start_params, method, cov_type, maxiter))

    def fit_constrained(
        self, constraints: Mapping[str, float], start_params: Any = None, **fit_kwargs: Any
    ) -> Any:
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
        if not hasattr(constraints, "items"):
            raise ValueError(f"constraints must map parameter names to values, not {constraints!r}")
        for name in dict(constraints):
            _checks.choice(name, "a constrained parameter", self._layout.names)
        fixed = {name: _checks.real(value, name) for name, value in constraints.items()}
        return self._announce(self._estimate(fixed, start_params, **fit_kwargs))

    def _starts(self, objective: Objective) -> Starts:
        shapes = self._shape_grid(objective.likelihood.integrated, objective.fixed)
        return grid_starts(self._layout, shapes)

    def _estimate(
        self,
        fixed: Mapping[str, float],
        start_params: Any = None,
        method: str = "exact",
        cov_type: str = "oim",
        maxiter: int = MAXITER,
    ) -> Fit:
        """Fit without warning: the caution travels in the result."""
        _checks.choice(cov_type, "cov_type", COV_TYPES)
        maxiter = _checks.integer(maxiter, "maxiter", 0)
        free = len(self._layout.names) - len(fixed)
        if self._sample.nobs < free + SPARE_OBSERVATIONS:
            raise ValueError(
                f"endog is too short: estimating {free} parameters needs at least "
                f"{free + SPARE_OBSERVATIONS} observations, and it has {self._sample.nobs}"
            )
        likelihood = self._likelihood(method, fixed)
        self._layout.check(fixed, likelihood.integrated)
        objective = Objective(likelihood, self._layout, fixed)
        starts = self._starts(objective)
        if start_params is not None:
            start = self._checked(start_params, likelihood.integrated, "start_params")
            starts.append([self._layout.split(start)[1]])
        solution = objective.solve(starts, maxiter)
        return complete(objective, solution, method, cov_type, self._edge(objective, solution))

    def _announce(self, fit: Fit) -> Any:
        if fit.caution:
            warnings.warn(fit.caution.warning(), stacklevel=3)
        return self._results(fit)

    def _results(self, fit: Fit) -> Any:
        return bridge.ResultsWrapper(self._results_class(self, fit))

    def filter(self, params: Any, method: str | None = None, cov_type: str = "oim") -> Any:
        """Return results at given parameters, estimating nothing.

        Parameters
        ----------
        params : array_like or mapping
            Values in the order of `param_names`, or by name.
        method : {"exact", "reml", "whittle"}, optional
            "exact" takes the regression coefficients as known. The others ignore their
            values and forecast as after such a fit. The default is "exact", or "reml"
            if ``const`` is NaN.
        cov_type : str
            As for `fit`.

        Returns
        -------
        results
        """
        _checks.choice(cov_type, "cov_type", COV_TYPES)
        if method is None:
            no_level = self._sample.has_const and np.isnan(self._layout.vector(params)[0])
            method = "reml" if no_level else "exact"
        likelihood = self._likelihood(method, {})
        params = self._checked(params, likelihood.integrated)
        cov = covariance(likelihood, self._layout, params, {}, cov_type, [])[0]
        return self._results(Fit(params, method, {}, cov, cov_type))
