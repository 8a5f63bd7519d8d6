"""The functions that the search maximises."""

import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.estimators import Exact, Restricted
from csamodel.estimation.parameters import Layout, Parameters, Theta
from csamodel.estimation.space import Space
from csamodel.numerics.covariance import EMPTY
from csamodel.numerics.moments import gls
from csamodel.numerics.optimize import FULL_HESSIAN_UP_TO


class Point(NamedTuple):
    """The log-likelihood at theta, -inf where it cannot be computed, and sigma2 there."""

    value: float
    sigma2: float


NOWHERE = Point(-math.inf, math.nan)


class Objective:
    """The Gaussian likelihood with the regression and sigma2 concentrated out."""

    full_hessian_up_to = FULL_HESSIAN_UP_TO

    def __init__(self, likelihood: Exact, layout: Layout, fixed: Mapping[str, float]) -> None:
        self.likelihood, self.layout, self.fixed = likelihood, layout, fixed
        offsets = tuple(self._offset_bounds())
        self.space = Space.of(layout, likelihood.integrated, tuple(fixed.items()), offsets)
        self.evaluations = 0
        self._recent: deque[tuple[bytes, Point]] = deque(maxlen=64)

    def _offset_bounds(self) -> list[float]:
        return []

    def at(self, theta: Theta) -> Point:
        """Return the value at theta."""
        self.evaluations += 1
        likelihood = self.likelihood
        cov = self.layout.covariance(theta, likelihood.sample.length)
        squares, logdet = likelihood.concentrate(cov)
        if not (squares > 0.0 and math.isfinite(squares + logdet)):
            return NOWHERE
        sigma2 = self.space.sigma2(theta, squares / likelihood.count)
        return Point(likelihood.value(squares, logdet, sigma2), sigma2)

    def __call__(self, x: Array) -> float:
        """Return the value at a point of the search space."""
        theta = self.space.theta(x)
        if theta is None:
            return -math.inf
        self._recent.append((x.tobytes(), point := self.at(theta)))
        return point.value

    def recall(self, x: Array) -> Point | None:
        """Return what was found at a point of the search space, if it was tried lately."""
        return dict(self._recent).get(x.tobytes())

    def informed(self, x: Array, peak: Array) -> Array | None:
        """Return a start with what any peak says about all of them, if there is such a thing."""
        return None

    def values(self, points: Array) -> Array:
        """Return the value at each row."""
        return np.array([self(x) for x in points])

    def coefficients(self, theta: Theta) -> Array:
        """Return the free regression coefficients; with an infinite variance, const is NaN."""
        sample = self.likelihood.sample
        cov = self.layout.covariance(theta, sample.length)
        if cov.variance < np.inf:
            return sample.beta(gls(Exact(sample).moments(cov)[0])[0])
        slopes = gls(Restricted(sample).moments(cov)[0])[0] if sample.k > 1 else EMPTY
        return sample.beta_without_level(slopes)

    def locate(self, parameters: Parameters) -> Theta:
        """Return the theta at which `at` gives the likelihood of these parameters."""
        return parameters.theta
