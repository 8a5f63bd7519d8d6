"""The likelihood under a moving variance or t shocks."""

import math
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.estimators import Exact
from csamodel.estimation.objective import NOWHERE, Objective, Point
from csamodel.estimation.parameters import NOISE, Layout, Parameters, Theta
from csamodel.estimation.shocks import Shocks
from csamodel.numerics import garch
from csamodel.numerics.covariance import EMPTY
from csamodel.numerics.moments import gls, regress_last, weighted_products

_PASSES_KEPT = 64
_NUMBERS_KEPT = 20_000_000


class _Pass(NamedTuple):
    """One run of the constant-variance recursion, and its GLS solution."""

    whitened: Array  # errors over their standard deviations: the regressors, then the series
    logdet: float
    z: Array
    spread: Array  # maps offsets, in standard errors, to changes in z
    sigma2: float


class JointObjective(Objective):
    """The likelihood under a moving variance or t shocks, where nothing concentrates out.

    The search moves log sigma2 and the regression as `offsets` from their GLS values, which
    keeps it well scaled. The gains do not depend on the shocks' law, so all the points that
    share a covariance share one pass.
    """

    full_hessian_up_to = 12

    def __init__(self, likelihood: Exact, layout: Layout, fixed: Mapping[str, float]) -> None:
        self._free_scale = "sigma2" not in fixed and not fixed.get(NOISE)
        super().__init__(likelihood, layout, fixed)
        self._free = layout.free_regressors(fixed)
        self._count = int(likelihood.used.sum())
        self._passes: dict[Hashable, _Pass | None] = {}
        self._work = np.empty((2, likelihood.sample.length + 1))
        self._capacity = max(min(_PASSES_KEPT, _NUMBERS_KEPT // likelihood.sample.data.size), 2)

    def _offset_bounds(self) -> list[float]:
        regressors = self.likelihood.sample.k - self.likelihood.integrated
        return [40.0] * self._free_scale + [1e4] * regressors

    def _run(self, theta: Theta) -> _Pass | None:
        likelihood, scale = self.likelihood, self.likelihood.sample.scale
        cov = self.layout.covariance(theta, likelihood.sample.length)
        errors, variances = likelihood.innovations(cov)
        gram, logdet = weighted_products(errors, variances, likelihood.used, cov.first_drop)
        squares = regress_last(gram)[0]
        if not (squares > 0.0 and math.isfinite(squares + logdet)):
            return None
        variance = squares / self._count
        z, spread = EMPTY, EMPTY
        if len(gram) > 1:
            z, inverse = gls(gram)
            spread = (np.linalg.cholesky if z.size > 1 else np.sqrt)(variance * inverse)
        sigma2 = self.space.sigma2(theta, variance * scale**2)
        return _Pass(errors * (scale / np.sqrt(variances)), logdet, z, spread, sigma2)

    def _remember(self, key: Hashable, run: _Pass | None) -> None:
        if len(self._passes) >= self._capacity:
            del self._passes[next(iter(self._passes))]
        self._passes[key] = run

    def _pass(self, theta: Theta) -> _Pass | None:
        key = theta.shape, theta.noise, *map(np.ndarray.tobytes, theta.factors)
        if key not in self._passes:
            self._remember(key, self._run(theta))
        return self._passes[key]

    def _z(self, run: _Pass, offsets: Array) -> Array:
        if not (run.z.size and offsets.size):
            return run.z
        return run.z + run.spread.dot(offsets[int(self._free_scale) :])

    def _value(self, run: _Pass, shocks: Shocks, z: Array, sigma2: float) -> float:
        used = self.likelihood.used
        value = garch.log_density(run.whitened, z, sigma2, used, *shocks, self._work)
        value += self._count * (shocks.log_constant - 0.5 * math.log(sigma2)) - 0.5 * run.logdet
        return value if math.isfinite(value) else -math.inf

    def _point(self, run: _Pass | None, shocks: Shocks, offsets: Array) -> Point:
        self.evaluations += 1
        if run is None:
            return NOWHERE
        sigma2 = run.sigma2 * (math.exp(offsets[0]) if self._free_scale and offsets.size else 1.0)
        return Point(self._value(run, shocks, self._z(run, offsets), sigma2), sigma2)

    def at(self, theta: Theta) -> Point:
        """Return the value at theta and its offsets."""
        return self._point(self._pass(theta), theta.shocks, theta.offsets)

    def __call__(self, x: Array) -> float:
        """Return the value at a point of the search space."""
        space = self.space
        key = x[: space.covariance_size].tobytes()
        if key not in self._passes:
            theta = space.theta(x)
            self._remember(key, theta and self._run(theta))
        return self._point(self._passes[key], space.shocks(x), x[len(space.names) :]).value

    def informed(self, x: Array, peak: Array) -> Array:
        """Return a start with the shocks and offsets of a peak, which the others nearly share."""
        size = self.space.covariance_size
        return np.concatenate((x[:size], peak[size:]))

    def value_of(self, parameters: Parameters) -> float:
        """Return the value at given parameters."""
        run = self._pass(parameters.theta)
        if run is None:
            return -math.inf
        z = self.likelihood.z(parameters.beta[self._free])
        return self._value(run, parameters.theta.shocks, z, parameters.sigma2)

    def _computed(self, theta: Theta) -> _Pass:
        run = self._pass(theta)
        if run is None:
            raise ValueError("the likelihood cannot be computed at these parameters")
        return run

    def coefficients(self, theta: Theta) -> Array:
        """Return the free coefficients. A level that was integrated out is fitted by GLS."""
        sample, run = self.likelihood.sample, self._computed(theta)
        z = self._z(run, theta.offsets)
        if not self.likelihood.integrated:
            return sample.beta(z)
        cov = self.layout.covariance(theta, sample.length)
        if cov.variance == np.inf:
            return sample.beta_without_level(z)
        weights = np.append(-z, 1.0)
        standardized = weights @ run.whitened / math.sqrt(self.at(theta).sigma2)
        factors = theta.shocks.factors(standardized, self.likelihood.used)[:-1]
        errors, variances = Exact(sample).innovations(cov)
        rows = np.array([errors[0], weights @ errors[1:]])
        gram = weighted_products(rows, variances * factors, sample.observed, 0.0)[0]
        return sample.beta(np.append(gls(gram)[0], z))

    def locate(self, parameters: Parameters) -> Theta:
        """Return theta with the offsets that lead to these parameters."""
        run = self._computed(parameters.theta)
        z = self.likelihood.z(parameters.beta[self._free])
        scale = [math.log(parameters.sigma2 / run.sigma2)] * self._free_scale
        regression = np.linalg.solve(run.spread, z - run.z) if z.size else z
        return parameters.theta._replace(offsets=np.append(scale, regression))
