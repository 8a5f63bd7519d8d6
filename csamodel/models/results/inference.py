"""Intervals and tests for the parameters."""

import warnings
from typing import Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data.dataset import Table, Vector
from csamodel.exceptions import OpenIntervalWarning
from csamodel.models.base import SeriesModel
from csamodel.models.results.fit import Fit


class Inference:
    """What the covariance of the estimates and the profile likelihood say."""

    def __init__(self, fit: Fit, model: SeriesModel) -> None:
        self._fit, self._model, self._names = fit, model, fit.layout.names

    def by_name(self, values: Array) -> Vector:
        """Label one value for each parameter."""
        return self._model._labeller.vector(values, self._names)

    @property
    def z_statistics(self) -> Array:
        """The estimates over their standard errors, where 0 is inside the range."""
        fit = self._fit
        testable = [fit.layout.limits(name, integrated=True)[0] < 0.0 for name in self._names]
        return np.where(testable, fit.estimate.params / fit.standard_errors, np.nan)

    @property
    def p_values(self) -> Array:
        """The two-sided p-values of the z statistics."""
        return 2.0 * special.ndtr(-np.abs(self.z_statistics))

    def wald_limits(self, alpha: float) -> Array:
        """Return the lower and the upper limits, in two columns."""
        critical = special.ndtri(_checks.real(alpha, "alpha", 0.0, 1.0) / 2.0)
        half = np.outer(self._fit.standard_errors, [critical, -critical])
        return self._fit.estimate.params[:, None] + half

    def conf_int(self, alpha: float = 0.05) -> Table:
        """Return Wald intervals. For a, b and d, `profile_conf_int` is more reliable.

        Parameters
        ----------
        alpha : float
            One minus the coverage.

        Returns
        -------
        ndarray or DataFrame
        """
        return self._model._labeller.table(self.wald_limits(alpha), self._names)

    def _stand_in(self, params: Array, cov: Array) -> LikelihoodModelResults:
        """Return statsmodels' own results, which do the linear algebra of restrictions."""
        results = LikelihoodModelResults(self._model, params, cov)
        results.df_resid = self._fit.problem.sample.nobs - self._fit.free_parameters
        return results

    def cov_params(
        self,
        r_matrix: ArrayLike | None = None,
        column: ArrayLike | None = None,
        scale: float | None = None,
        cov_p: ArrayLike | None = None,
        other: ArrayLike | None = None,
    ) -> Table:
        """Return the covariance of the estimates, or of linear combinations of them.

        Parameters
        ----------
        r_matrix, column, scale, cov_p, other
            As in statsmodels. A combination is NaN only if it involves a parameter that has
            no standard error.

        Returns
        -------
        ndarray or DataFrame
        """
        params, cov = self._fit.estimate.params, self._fit.estimate.cov
        if all(argument is None for argument in (r_matrix, column, scale, cov_p, other)):
            return self._model._labeller.table(cov, self._names, self._names)
        if cov_p is not None:
            cov, scale = np.asarray(cov_p), None
        known = self._stand_in(params, np.nan_to_num(cov))
        unknown = self._stand_in(params, 1.0 * np.isnan(cov))
        left, right = (None if x is None else np.abs(np.asarray(x)) for x in (r_matrix, other))
        spoilt = unknown.cov_params(left, column, None, None, right) > 0.0
        return np.where(spoilt, np.nan, known.cov_params(r_matrix, column, scale, None, other))[()]

    def _testable(self, r_matrix: object, cov_p: ArrayLike | None) -> LikelihoodModelResults:
        """Return stand-in results in which no NaN can spread through a restriction."""
        params = self._fit.estimate.params
        cov = np.asarray(self._fit.estimate.cov if cov_p is None else cov_p)
        missing = np.isnan(np.diag(cov)) | np.isnan(params)
        if np.any(self._stand_in(params, np.diag(1.0 * missing)).t_test(r_matrix).sd):
            names = ", ".join(np.array(self._names)[missing])
            raise ValueError(
                f"the restriction involves a parameter with no standard error: {names}"
            )
        return self._stand_in(np.nan_to_num(params), np.nan_to_num(cov))

    def t_test(
        self, r_matrix: object, cov_p: ArrayLike | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear restrictions one by one, such as ``"b = 2"``, as in statsmodels."""
        return self._testable(r_matrix, cov_p).t_test(r_matrix, use_t=use_t)

    def wald_test(
        self, r_matrix: object, cov_p: ArrayLike | None = None, *args: Any, **kwargs: Any
    ) -> ContrastResults:
        """Test linear restrictions jointly, as in statsmodels."""
        return self._testable(r_matrix, cov_p).wald_test(r_matrix, None, *args, **kwargs)

    def wald_test_terms(self, *args: object, **kwargs: object) -> NoReturn:
        """Not applicable: there is no formula. Use `wald_test`."""
        raise NotImplementedError("tests by formula term do not apply: use t_test or wald_test")

    def profile_conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return intervals for a, b and d from the profile of the fitted likelihood.

        Parameters
        ----------
        alpha : float
            One minus the coverage.

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``; NaN for a fixed parameter. An open side
            holds the end of the parameter's range, which may be infinite, and
            ``attrs["open"]`` names such sides by parameter.

        Warns
        -----
        OpenIntervalWarning
            If an interval is open.

        Notes
        -----
        The intervals are too narrow if the variance moves and the model's does not. The
        summary says when the residuals show that.
        """
        fit, alpha = self._fit, _checks.real(alpha, "alpha", 0.0, 1.0)
        if fit.memory is None:
            raise ValueError("this model has no memory parameter to profile: use conf_int")
        if fit.estimate.search is None:
            raise ValueError("profile intervals need parameters estimated on this series: call fit")
        intervals = {x: fit.profile.interval(x, alpha) for x in [*fit.layout.shape_names, "d"]}
        limits = [(interval.lower, interval.upper) for interval in intervals.values()]
        table = pd.DataFrame(limits, list(intervals), ["lower", "upper"])
        table.attrs["open"] = {name: x.open_side for name, x in intervals.items() if x.open_side}
        if table.attrs["open"]:
            sides = ", ".join(f"{name} {side}" for name, side in table.attrs["open"].items())
            warnings.warn(
                f"The profile interval is open for {sides}: the data do not rule out the end "
                "of the range, which is shown in place of a limit.",
                OpenIntervalWarning,
                stacklevel=3,
            )
        return table
