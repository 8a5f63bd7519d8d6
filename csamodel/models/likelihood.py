"""A model's exact likelihood and its derivatives, at parameters as users give them."""

import numpy as np
from statsmodels.tools import numdiff

from csamodel._typing import Array
from csamodel.estimation.inference import Derivatives
from csamodel.estimation.problem import Problem
from csamodel.models.parameters import ParameterReader, Params


class ExactLikelihood:
    """The part of a model that statsmodels' `LikelihoodModel` asks for.

    With a unit root the exact likelihood is that of the changes.
    """

    def __init__(self, problem: Problem, reader: ParameterReader) -> None:
        self._problem, self._reader = problem, reader
        self._unit_root = problem.specification.family.unit_root

    def _checked(self, params: Params) -> Array:
        return self._problem.check(self._reader.vector(params), integrated=self._unit_root)

    def _of_changes(self, after_const: Array) -> Array:
        vector = np.append(np.nan, after_const)
        return self._problem.filtered(vector, "reml", self._reader.slopes(vector)).llf_obs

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
        """Return the differencer, and the derivative of its coordinates in the parameters."""
        self.loglike(params)  # refuses parameters at which it cannot be computed
        problem, vector = self._problem, self._checked(params)
        derivatives = problem.derivatives(problem.likelihood("exact", {}), vector, {})
        return derivatives, np.linalg.inv(derivatives.jacobian(vector.size))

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
