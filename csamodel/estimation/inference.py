"""The covariance of the estimates, from finite differences of the log-likelihood."""

from collections.abc import Callable, Collection, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.filtered import FilterOutput
from csamodel.estimation.likelihoods import (
    ExactLikelihood,
    Likelihood,
    RestrictedLikelihood,
)
from csamodel.estimation.objective import JointObjective
from csamodel.estimation.parameters import ALPHA, BETA, ParameterLayout

COV_TYPES = {
    "oim": "observed information",
    "approx": "observed information",
    "robust": "sandwich",
    "robust_approx": "sandwich",
    "opg": "outer product of the scores",
    "none": "not computed",
}

# Steps are this share of a parameter's distance from its boundary. The truncation error of a
# central difference is then near 1e-6, and rounding in the likelihood stays small beside it.
_RELATIVE_STEP = 1e-3
_FIRST_ORDER_SHARE = 0.02  # of that step, for scores: first differences amplify rounding less
_FLAT = 1e-6  # an eigenvalue of the scaled information that differencing cannot tell from 0


def _second_differences(f: Callable[[Array], Array], shifts: Array) -> tuple[Array, Array]:
    """Return the first differences of f along each shift, and the second differences of f[-1]."""
    centre = f(np.zeros(shifts.shape[1]))
    slopes, curvature = np.empty((len(shifts), centre.size)), np.empty((len(shifts), len(shifts)))
    for i, shift in enumerate(shifts):
        up, down = f(shift), f(-shift)
        slopes[i] = (up - down) / 2.0
        curvature[i, i] = up[-1] + down[-1] - 2.0 * centre[-1]
        for j, other in enumerate(shifts[:i]):
            both = f(shift + other)[-1] + f(-shift - other)[-1] - 2.0 * centre[-1]
            curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2.0
    return slopes, curvature


class Derivatives:
    """Derivatives at `params` under normal shocks: analytic in the regression, else numerical.

    Results cover the scaled coefficients z, if the likelihood depends on them, and then
    the parameters after the regression that are listed in `active`.
    """

    def __init__(
        self,
        likelihood: Likelihood,
        layout: ParameterLayout,
        params: Array,
        fixed: Mapping[str, float],
    ) -> None:
        self.likelihood, self.layout, self.params, self.fixed = likelihood, layout, params, fixed
        free = [i for i, name in enumerate(layout.names) if name not in fixed]
        self.regression = [i for i in free if i < layout.k_regressors]
        self.active = [i for i in free if i >= layout.k_regressors]
        self.steps = _RELATIVE_STEP * self._distances_from_bounds()
        self._passes: dict[bytes, tuple[Array, float]] = {}

    def _distances_from_bounds(self) -> Array:
        layout = self.layout
        beta, theta, sigma2 = layout.split(self.params)
        distances = [0.0] * beta.size
        for shape, value in zip(layout.shapes, theta.shape, strict=True):
            distances.append(abs(value - shape.range(self.likelihood.unknown_level).pole))
        for factor, coefficients in zip(layout.factors, theta.factors, strict=True):
            if factor.size:
                distances += [max(factor.margin(coefficients), 1e-4)] * factor.size
        if layout.noisy:
            distances.append((theta.noise + 0.1) * sigma2)
        alpha, beta_term, nu = theta.shocks
        shocks = {ALPHA: max(alpha, 1e-3), BETA: 1.0 - alpha - beta_term}
        distances += [shocks.get(name, nu - 2.0) for name in layout.shock_names]
        return np.array([*distances, sigma2])

    @cached_property
    def _weights(self) -> Array:
        """The weights that combine the regressors and the series into the residual."""
        if self.likelihood.restricted:
            return np.ones(1)
        return np.append(-self.likelihood.z(self.params[self.regression]), 1.0)

    def _moments(self, params: Array) -> tuple[Array, float]:
        key = params[: None if self.layout.noisy else -1].tobytes()
        if key not in self._passes:  # a change in sigma2 alone needs no new pass
            likelihood = self.likelihood
            cov = self.layout.covariance(self.layout.split(params).theta, likelihood.sample.length)
            if likelihood.restricted:
                squares, logdet = likelihood.concentrate(cov)
                self._passes[key] = np.array([[squares]]), logdet
            else:
                gram, logdet = likelihood.moments(cov)
                self._passes[key] = gram * likelihood.sample.scale**2, logdet
        return self._passes[key]

    def _score_and_value(self, shift: Array) -> Array:
        """Return the score in z, followed by the log-likelihood."""
        params = self.params + shift
        (gram, logdet), sigma2 = self._moments(params), params[-1]
        image = gram @ self._weights
        value = self.likelihood.value(float(self._weights @ image), logdet, sigma2)
        image /= sigma2
        image[-1] = value
        return image

    def hessian(self) -> Array:
        """Return the second derivatives of the log-likelihood."""
        steps, shifts = self.steps[self.active], np.diag(self.steps)[self.active]
        slopes, curvature = _second_differences(self._score_and_value, shifts)
        k = self._weights.size - 1
        hessian = np.empty((k + steps.size, k + steps.size))
        hessian[:k, :k] = -self._moments(self.params)[0][:k, :k] / self.params[-1]
        hessian[k:, :k] = slopes[:, :k] / steps[:, None]
        hessian[:k, k:] = hessian[k:, :k].T
        hessian[k:, k:] = curvature / np.outer(steps, steps)
        return hessian

    def information(self) -> Array:
        """Return minus the Hessian, plus a block for the regression under REML or Whittle."""
        information = -self.hessian()
        if self.likelihood.restricted:  # GLS, asymptotically independent of the rest
            whitened = self._regression_fit.whitened_regressors()
            information = np.pad(information, (len(whitened), 0))
            information[: len(whitened), : len(whitened)] = whitened @ whitened.T
        return information

    def _filtered(self, params: Array, restricted: bool) -> FilterOutput:
        kind = RestrictedLikelihood if restricted else ExactLikelihood
        return FilterOutput(kind(self.likelihood.sample), self.layout, params, self.fixed)

    @cached_property
    def _regression_fit(self) -> FilterOutput:
        """The filter's output with the constant as a regressor, unless the level is undefined."""
        theta = self.layout.split(self.params).theta
        no_level = self.layout.covariance(theta, 1).variance == np.inf
        return self._filtered(self.params, no_level or bool(np.isnan(self.params).any()))

    def _regression_scores(self) -> Array:
        fit = self._regression_fit
        return fit.whitened_regressors() * np.nan_to_num(fit.standardized)

    def _scores_along(self, directions: Array, steps: Array) -> Array:
        length = self.likelihood.sample.length

        def llf_obs(shift: Array) -> Array:
            try:
                return self._filtered(self.params + shift, self.likelihood.restricted).llf_obs
            except ValueError:  # a step beyond what can be computed
                return np.full(length, np.nan)

        scores = [
            (llf_obs(step * direction) - llf_obs(-step * direction)) / (2.0 * step)
            for direction, step in zip(directions, _FIRST_ORDER_SHARE * steps, strict=True)
        ]
        return np.array(scores).reshape(-1, length)

    def scores_by_observation(self) -> Array:
        """Return the scores of the time-domain likelihood, one row to an observation."""
        others = self._scores_along(np.eye(self.params.size)[self.active], self.steps[self.active])
        return np.vstack((self._regression_scores(), others)).T

    def jacobian(self, size: int) -> Array:
        """Return the derivative of the parameters with respect to the last `size` coordinates."""
        sample, k = self.likelihood.sample, size - len(self.active)
        jacobian = np.zeros((self.params.size, size))
        jacobian[self.regression, :k] = sample.scale * sample.basis[:, sample.k - k :]
        jacobian[self.active, range(k, size)] = 1.0
        return jacobian


class JointDerivatives(Derivatives):
    """Derivatives under GARCH or t shocks, where those in the regression are numerical too."""

    def jacobian(self, size: int) -> Array:
        """Hold alpha + beta fixed when alpha moves, since the sum may be very close to 1."""
        jacobian, names = super().jacobian(size), self.layout.names
        if ALPHA in self.layout.shock_names and BETA not in self.fixed:
            beta = names.index(BETA)
            if self.params[beta] > self.steps[beta - 1]:
                jacobian[beta] -= jacobian[beta - 1]
        return jacobian

    def _directions(self) -> tuple[Array, Array]:
        """Return the direction and step of each coordinate that the likelihood depends on."""
        fit = self._filtered(self.params, self.likelihood.restricted)
        standard_errors = np.linalg.norm(fit.whitened_regressors(), axis=1) ** -1.0
        steps = np.append(10.0 * _RELATIVE_STEP * standard_errors, self.steps[self.active])
        return self.jacobian(steps.size).T, steps

    def hessian(self) -> Array:
        """Return the second derivatives of the log-likelihood."""
        objective = JointObjective(self.likelihood, self.layout, self.fixed)
        directions, steps = self._directions()

        def value(shift: Array) -> Array:
            return np.array([objective.value_of(self.layout.split(self.params + shift))])

        with np.errstate(invalid="ignore"):  # a step beyond what can be computed gives NaN
            curvature = _second_differences(value, directions * steps[:, None])[1]
        return curvature / np.outer(steps, steps)

    @property
    def _has_gls_level(self) -> bool:
        return self.likelihood.unknown_level and not self._regression_fit.likelihood.restricted

    def information(self) -> Array:
        """Return minus the Hessian, with a row for a stationary level that was integrated out."""
        information = -self.hessian()
        if not self._has_gls_level:
            return information
        # Border it so that integrating the level out gives the Hessian back.
        whitened = self._regression_fit.whitened_regressors()
        border = np.pad(whitened @ whitened[0], (0, len(self.active)))
        return np.pad(information, (1, 0)) + np.outer(border, border) / border[0]

    def scores_by_observation(self) -> Array:
        """Return the scores, one row to an observation."""
        scores = self._scores_along(*self._directions())
        if not self._has_gls_level:
            return scores.T
        whitened, level = self._regression_fit.whitened_regressors(), self._regression_scores()[0]
        shares = np.pad(whitened @ whitened[0], (0, len(self.active))) / (whitened[0] @ whitened[0])
        return (np.pad(scores, ((1, 0), (0, 0))) + np.outer(shares, level)).T


class Uncertainty(NamedTuple):
    """The covariance of the estimates, and the parameters in which the likelihood is flat."""

    cov: Array
    flat: list[str]


def uncertainty(derivatives: Derivatives, cov_type: str, at_edge: Collection[str]) -> Uncertainty:
    """Invert the information. Parameters that are fixed, on a boundary or flat have NaN."""
    layout, names = derivatives.layout, derivatives.layout.names
    derivatives.active = [i for i in derivatives.active if names[i] not in at_edge]
    information = derivatives.information()
    regressors = len(information) - len(derivatives.active)
    if cov_type not in ("oim", "approx"):
        scores = derivatives.scores_by_observation()
        meat = scores.T @ scores
        if cov_type == "opg":
            information = meat
        information[np.isnan(meat)] = np.nan
    surely_identified = 0 if cov_type == "opg" or layout.shock_names else regressors
    kept = _identified(information, surely_identified)
    inverse = _inverse(information[np.ix_(kept, kept)])
    if cov_type.startswith("robust"):
        inverse = inverse @ meat[np.ix_(kept, kept)] @ inverse
    jacobian = derivatives.jacobian(len(information))[:, kept]
    cov = jacobian @ inverse @ jacobian.T

    order = derivatives.regression[len(derivatives.regression) - regressors :] + derivatives.active
    flat = [names[i] for n, i in enumerate(order) if n not in kept]
    lost = {*flat, *at_edge, *derivatives.fixed}
    if {*flat, *at_edge}.intersection(layout.shape_names):  # or the rest would look too precise
        lost.update(layout.shape_names)
    missing = np.isnan(derivatives.params) | [name in lost for name in names]
    cov[missing] = cov[:, missing] = np.nan
    return Uncertainty(cov, flat)


def _inverse(matrix: Array) -> Array:
    scale = np.outer(*[np.sqrt(np.diag(matrix))] * 2)
    return np.linalg.inv(matrix / scale) / scale


def _identified(information: Array, k: int) -> list[int]:
    """Drop coordinates after the first k until the information is positive definite."""
    diagonal = np.diag(information)
    kept = [n for n in range(len(diagonal)) if n < k or 0.0 < diagonal[n] < np.inf]
    while len(kept) > k:
        scale = np.sqrt(diagonal[kept])
        scaled = np.nan_to_num(information[np.ix_(kept, kept)] / scale / scale[:, None], nan=1.0)
        rest = scaled[k:, k:] - scaled[k:, :k] @ np.linalg.solve(scaled[:k, :k], scaled[:k, k:])
        values, axes = np.linalg.eigh(rest)
        if values[0] > _FLAT:
            break
        del kept[k + int(np.abs(axes[:, 0]).argmax())]
    return kept
