"""The global search: a local climb from the best point of each group of starts."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from csamodel.estimation.estimators import Exact
from csamodel.estimation.parameters import Layout, Theta
from csamodel.estimation.space import Space
from csamodel.numerics.arma import from_partials
from csamodel.numerics.jit import Array
from csamodel.numerics.optimize import Optimum, maximize

Starts = list[list[Theta]]
ShapeGrid = Sequence[Sequence[tuple[float, ...]]]
MAXITER = 200


class Solution(NamedTuple):
    """The best point that a search found."""

    theta: Theta
    sigma2: float
    value: float
    at_bound: list[str]
    converged: bool
    iterations: int
    evaluations: int
    runner_up: tuple[Theta | None, float] | None  # the next highest maximum


def _filter_starts(p: int, q: int) -> list[tuple[Array, Array]]:
    """Return one start for each way in which a filter can share the work with memory."""
    pairs = [(0.0, 0.0)]
    if p:
        pairs.append((0.9, 0.0))
    if q:
        pairs += [(0.0, 0.8), (0.0, 0.995)]
    if p and q:  # nearly cancelling roots, at either end of the spectrum
        pairs += [(0.95, 0.85), (0.85, 0.97), (0.98, 0.998)]
        pairs += [(-0.85, -0.75), (-0.9, -0.97), (-0.997, -0.985)]
    starts = [(ar * np.eye(1, p)[0], -ma * np.eye(1, q)[0]) for ar, ma in pairs]
    if p > 1 and q > 1:  # and at a few frequencies between
        for cosine in -0.7, 0.0, 0.7:
            ar, ma = (np.pad([cosine, -r], (0, n - 2)) for r, n in ((0.9, p), (0.85, q)))
            starts.append((from_partials(ar), -from_partials(ma)))
    return starts


def grid_starts(layout: Layout, shapes: ShapeGrid) -> Starts:
    """Cross each group of shapes with starts for the filter and the measurement error."""
    filters = _filter_starts(len(layout.ar_names), len(layout.ma_names))
    noises = (0.05, 3.0, 100.0) if layout.noisy else (0.0,)
    return [
        [Theta(shape, ar, ma, noise) for shape in group]
        for group, (ar, ma), noise in itertools.product(shapes, filters, noises)
    ]


class Objective:
    """The likelihood with the regression and sigma2 concentrated out."""

    def __init__(self, likelihood: Exact, layout: Layout, fixed: Mapping[str, float]) -> None:
        self.likelihood, self.layout, self.fixed = likelihood, layout, fixed
        self.space = Space(layout, likelihood.integrated, fixed)
        self.evaluations = 0

    def at(self, theta: Theta) -> tuple[float, float]:
        """Return the value, -inf where it cannot be computed, and sigma2."""
        self.evaluations += 1
        likelihood = self.likelihood
        cov = self.layout.covariance(theta, likelihood.sample.length)
        squares, logdet = likelihood.concentrate(cov)
        if not (squares > 0.0 and math.isfinite(squares + logdet)):
            return -math.inf, math.nan
        sigma2 = self.space.sigma2(theta, squares / likelihood.count)
        return likelihood.value(squares, logdet, sigma2), sigma2

    def __call__(self, x: Array) -> float:
        """Return the value at a point of the search space."""
        theta = self.space.theta(x)
        return -math.inf if theta is None else self.at(theta)[0]

    def _best_of_each(self, starts: Starts) -> list[tuple[float, Array]]:
        values: dict[tuple[float, ...], float] = {}
        chosen = {}
        for group in starts:
            points = [tuple(self.space.coordinates(theta)) for theta in group]
            values.update({p: self(np.array(p)) for p in set(points) - values.keys()})
            best = max(points, key=values.__getitem__)
            if values[best] > -math.inf:
                chosen[best] = values[best]
        return [(chosen[p], np.array(p)) for p in sorted(chosen, key=lambda p: -chosen[p])]

    def solve(self, starts: Starts, maxiter: int = MAXITER) -> Solution:
        """Return the highest maximum that the starts lead to."""
        space = self.space
        peaks: list[Optimum] = []

        def hopeless(x: Array, value: float, gain: float) -> bool:
            if any(np.abs(x - peak.x).max() < 0.3 and value < peak.value for peak in peaks):
                return True
            return bool(peaks) and value + 10.0 * gain + 3.0 < peaks[0].value

        for value, x in self._best_of_each(starts):
            end = maximize(self, x, value, space.lower, space.upper, maxiter, hopeless)
            if not peaks or end.value > peaks[0].value + 1e-6:
                peaks.insert(0, end)
            elif end.converged:
                peaks.append(end)
        theta = space.theta(peaks[0].x) if peaks else None
        if theta is None:
            raise ValueError(
                "the likelihood cannot be computed at any starting value. Check that the fixed "
                "parameters allow a stationary, invertible filter, or pass start_params"
            )
        best = peaks[0]
        value, sigma2 = self.at(theta)
        near = np.minimum(best.x - space.lower, space.upper - best.x) < 1e-6
        at_bound = [name for name, hit in zip(space.names, near, strict=True) if hit]
        others = [peak for peak in peaks if np.abs(peak.x - best.x).max(initial=0.0) > 0.5]
        second = max(others, key=lambda peak: peak.value, default=None)
        return Solution(
            theta,
            sigma2,
            value,
            at_bound,
            best.converged,
            best.iterations,
            self.evaluations,
            second and (space.theta(second.x), second.value),
        )
