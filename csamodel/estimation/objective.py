"""The log-likelihood as a function of the search coordinates.

`Objective` concentrates out the regression and sigma2. `AutoregressiveObjective` gives the same
values faster for a pure autoregression. `JointObjective` is for GARCH or t shocks.
"""

import math
from collections import deque
from collections.abc import Hashable, Mapping
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.likelihoods import (
    ExactLikelihood,
    Likelihood,
    RestrictedLikelihood,
    TimeDomainLikelihood,
    WhittleLikelihood,
)
from csamodel.estimation.parameters import NOISE, ParameterLayout, Parameters, Shocks, Theta
from csamodel.estimation.search_space import SearchSpace
from csamodel.numerics import garch
from csamodel.numerics.ar_likelihood import concentrate
from csamodel.numerics.covariance import EMPTY
from csamodel.numerics.moments import gls, regress_last, weighted_products
from csamodel.numerics.trust_region import FULL_HESSIAN_UP_TO

_LEAST_UNEXPLAINED = 1e-4  # below this share of the variance, the closed form loses digits
_MIN_AR_ORDER = 3  # for a lower order the recursion costs less than the lagged products
_FEW_ROWS = 4  # with no more regressors and series, a full Hessian is cheap at any order

# Enough filter passes for the points of one Hessian, within 160 MB.
_PASSES_KEPT, _NUMBERS_KEPT = 64, 20_000_000


class _Point(NamedTuple):
    """The log-likelihood at theta, -inf where it cannot be computed, and sigma2 there."""

    value: float
    sigma2: float


_UNDEFINED = _Point(-math.inf, math.nan)


class Objective:
    """The Gaussian likelihood with the regression and sigma2 concentrated out."""

    full_hessian_up_to = FULL_HESSIAN_UP_TO

    def __init__(
        self, likelihood: Likelihood, layout: ParameterLayout, fixed: Mapping[str, float]
    ) -> None:
        self.likelihood, self.layout, self.fixed = likelihood, layout, fixed
        offsets = tuple(self._offset_bounds())
        self.space = SearchSpace.of(layout, likelihood.unknown_level, tuple(fixed.items()), offsets)
        self.evaluations = 0
        self._recent: deque[tuple[bytes, _Point]] = deque(maxlen=64)

    def _offset_bounds(self) -> list[float]:
        return []

    def at(self, theta: Theta) -> _Point:
        """Return the value at theta."""
        self.evaluations += 1
        likelihood = self.likelihood
        cov = self.layout.covariance(theta, likelihood.sample.length)
        squares, logdet = likelihood.concentrate(cov)
        if not (squares > 0.0 and math.isfinite(squares + logdet)):
            return _UNDEFINED
        sigma2 = self.space.sigma2(theta, squares / likelihood.count)
        return _Point(likelihood.value(squares, logdet, sigma2), sigma2)

    def __call__(self, x: Array) -> float:
        """Return the value at a point of the search space."""
        theta = self.space.theta(x)
        if theta is None:
            return -math.inf
        self._recent.append((x.tobytes(), point := self.at(theta)))
        return point.value

    def cached(self, x: Array) -> _Point | None:
        """Return the result at a point of the search space, if it was recently evaluated."""
        return dict(self._recent).get(x.tobytes())

    def warm_start(self, x: Array, maximum: Array) -> Array | None:
        """Return the start x improved with coordinates from a known maximum, or None."""
        return None

    def values(self, points: Array) -> Array:
        """Return the value at each row."""
        return np.array([self(x) for x in points])

    def coefficients(self, theta: Theta) -> Array:
        """Return the free regression coefficients; with an infinite variance, const is NaN."""
        sample = self.likelihood.sample
        cov = self.layout.covariance(theta, sample.length)
        if cov.variance < np.inf:
            return sample.beta(gls(ExactLikelihood(sample).moments(cov)[0])[0])
        slopes = gls(RestrictedLikelihood(sample).moments(cov)[0])[0] if sample.k > 1 else EMPTY
        return sample.beta_without_level(slopes)

    def locate(self, parameters: Parameters) -> Theta:
        """Return the theta at which `at` gives the likelihood of these parameters."""
        return parameters.theta


class AutoregressiveObjective(Objective):
    """The likelihood of an AR(p), at many points at once, from the sample's lagged products."""

    def __init__(
        self, likelihood: Likelihood, layout: ParameterLayout, fixed: Mapping[str, float]
    ) -> None:
        super().__init__(likelihood, layout, fixed)
        order = layout.factors[0].size
        self._products = likelihood.sample.lagged_products(order)
        if len(self._products) <= _FEW_ROWS:
            self.full_hessian_up_to = order

    @staticmethod
    def covers(likelihood: Likelihood, layout: ParameterLayout, fixed: Mapping[str, float]) -> bool:
        """Tell whether the closed form holds."""
        sample, ar = likelihood.sample, layout.factors[0]
        return (
            layout.covariance_names == ar.names
            and not (layout.shock_names or layout.family.unit_root or ar.has_holes)
            and not (sample.has_many_gaps or isinstance(likelihood, WhittleLikelihood))
            and _MIN_AR_ORDER <= ar.size < sample.length / 2
            and all(name in layout.names[: layout.k_regressors] for name in fixed)
        )

    def values(self, points: Array) -> Array:
        """Return the value at each row."""
        likelihood, sample = self.likelihood, self.likelihood.sample
        partials = np.tanh(points)
        squares, regression, logdets = concentrate(partials, self._products, sample.n_missing)
        is_accurate = squares.min() > _LEAST_UNEXPLAINED * sample.length
        if not (is_accurate and np.isfinite(regression).all()):
            return super().values(points)
        self.evaluations += len(points)
        if likelihood.restricted:
            logdets += regression - 2.0 * sample.log_basis
        scale = 2.0 * math.pi * math.e * sample.scale**2 / likelihood.count
        return -0.5 * (likelihood.count * np.log(scale * squares) + logdets)


class _GlsPass(NamedTuple):
    """One run of the constant-variance recursion, and its GLS solution."""

    whitened: Array  # errors over their standard deviations: the regressors, then the series
    logdet: float
    z: Array
    cov_root: Array  # maps offsets, in standard errors, to changes in z
    sigma2: float


class JointObjective(Objective):
    """The likelihood under GARCH or t shocks, where nothing concentrates out.

    The search moves log sigma2 and the regression as `offsets` from their GLS values, which
    keeps it well scaled. The Kalman gains do not depend on the shocks' distribution, so all
    points with the same covariance share one pass of the filter.
    """

    full_hessian_up_to = 12  # most points of a Hessian reuse a filter pass, so they are cheap
    likelihood: TimeDomainLikelihood  # `Problem` refuses Whittle's under these shocks

    def __init__(
        self, likelihood: Likelihood, layout: ParameterLayout, fixed: Mapping[str, float]
    ) -> None:
        self._free_scale = "sigma2" not in fixed and not fixed.get(NOISE)
        super().__init__(likelihood, layout, fixed)
        self._free = layout.free_regressors(fixed)
        self._count = int(likelihood.used.sum())
        self._passes: dict[Hashable, _GlsPass | None] = {}
        self._work = np.empty((2, likelihood.sample.length + 1))
        self._capacity = max(min(_PASSES_KEPT, _NUMBERS_KEPT // likelihood.sample.data.size), 2)

    def _offset_bounds(self) -> list[float]:
        regressors = self.likelihood.sample.k - self.likelihood.unknown_level
        # Wide enough never to bind: a factor exp(40) in sigma2, and 1e4 standard errors.
        return ([40.0] if self._free_scale else []) + [1e4] * regressors

    def _run(self, theta: Theta) -> _GlsPass | None:
        likelihood, scale = self.likelihood, self.likelihood.sample.scale
        cov = self.layout.covariance(theta, likelihood.sample.length)
        errors, variances = likelihood.innovations(cov)
        gram, logdet = weighted_products(errors, variances, likelihood.used, cov.first_drop)
        squares = regress_last(gram)[0]
        if not (squares > 0.0 and math.isfinite(squares + logdet)):
            return None
        variance = squares / self._count
        z, cov_root = EMPTY, EMPTY
        if len(gram) > 1:
            z, inverse = gls(gram)
            cov_root = (np.linalg.cholesky if z.size > 1 else np.sqrt)(variance * inverse)
        sigma2 = self.space.sigma2(theta, variance * scale**2)
        return _GlsPass(errors * (scale / np.sqrt(variances)), logdet, z, cov_root, sigma2)

    def _store(self, key: Hashable, run: _GlsPass | None) -> None:
        if len(self._passes) >= self._capacity:
            del self._passes[next(iter(self._passes))]
        self._passes[key] = run

    def _pass(self, theta: Theta) -> _GlsPass | None:
        key = theta.shape, theta.noise, *map(np.ndarray.tobytes, theta.factors)
        if key not in self._passes:
            self._store(key, self._run(theta))
        return self._passes[key]

    def _z(self, run: _GlsPass, offsets: Array) -> Array:
        if not (run.z.size and offsets.size):
            return run.z
        return run.z + run.cov_root.dot(offsets[int(self._free_scale) :])

    def _value(self, run: _GlsPass, shocks: Shocks, z: Array, sigma2: float) -> float:
        used = self.likelihood.used
        value = garch.log_density(run.whitened, z, sigma2, used, *shocks, self._work)
        value += self._count * (shocks.log_constant - 0.5 * math.log(sigma2)) - 0.5 * run.logdet
        return value if math.isfinite(value) else -math.inf

    def _point(self, run: _GlsPass | None, shocks: Shocks, offsets: Array) -> _Point:
        self.evaluations += 1
        if run is None:
            return _UNDEFINED
        sigma2 = run.sigma2 * (math.exp(offsets[0]) if self._free_scale and offsets.size else 1.0)
        return _Point(self._value(run, shocks, self._z(run, offsets), sigma2), sigma2)

    def at(self, theta: Theta) -> _Point:
        """Return the value at theta and its offsets."""
        return self._point(self._pass(theta), theta.shocks, theta.offsets)

    def __call__(self, x: Array) -> float:
        """Return the value at a point of the search space."""
        space = self.space
        key = x[: space.covariance_size].tobytes()
        if key not in self._passes:
            theta = space.theta(x)
            self._store(key, theta and self._run(theta))
        return self._point(self._passes[key], space.shocks(x), x[len(space.names) :]).value

    def warm_start(self, x: Array, maximum: Array) -> Array:
        """Return x with a known maximum's shocks and offsets, which vary little among maxima."""
        size = self.space.covariance_size
        return np.concatenate((x[:size], maximum[size:]))

    def value_of(self, parameters: Parameters) -> float:
        """Return the value at given parameters."""
        run = self._pass(parameters.theta)
        if run is None:
            return -math.inf
        z = self.likelihood.z(parameters.beta[self._free])
        return self._value(run, parameters.theta.shocks, z, parameters.sigma2)

    def _checked_pass(self, theta: Theta) -> _GlsPass:
        run = self._pass(theta)
        if run is None:
            raise ValueError("the likelihood cannot be computed at these parameters")
        return run

    def coefficients(self, theta: Theta) -> Array:
        """Return the free coefficients. A level that was integrated out is fitted by GLS."""
        sample, run = self.likelihood.sample, self._checked_pass(theta)
        z = self._z(run, theta.offsets)
        if not self.likelihood.unknown_level:
            return sample.beta(z)
        cov = self.layout.covariance(theta, sample.length)
        if cov.variance == np.inf:
            return sample.beta_without_level(z)
        weights = np.append(-z, 1.0)
        standardized = weights @ run.whitened / math.sqrt(self.at(theta).sigma2)
        factors = theta.shocks.factors(standardized, self.likelihood.used)[:-1]
        errors, variances = ExactLikelihood(sample).innovations(cov)
        rows = np.array([errors[0], weights @ errors[1:]])
        gram = weighted_products(rows, variances * factors, sample.observed, 0.0)[0]
        return sample.beta(np.append(gls(gram)[0], z))

    def locate(self, parameters: Parameters) -> Theta:
        """Return theta with the offsets that lead to these parameters."""
        run = self._checked_pass(parameters.theta)
        z = self.likelihood.z(parameters.beta[self._free])
        scale = [math.log(parameters.sigma2 / run.sigma2)] if self._free_scale else []
        regression = np.linalg.solve(run.cov_root, z - run.z) if z.size else z
        return parameters.theta._replace(offsets=np.append(scale, regression))
