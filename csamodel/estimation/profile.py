"""Confidence intervals from the profile likelihood."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from csamodel._typing import Array
from csamodel.estimation.problem import Estimate, Problem
from csamodel.estimation.search import solve
from csamodel.estimation.specification import Range


class Interval(NamedTuple):
    """An interval. At an open side the data do not rule out the end of the range."""

    lower: float
    upper: float
    open_below: bool
    open_above: bool

    @property
    def open_side(self) -> str:
        """The open side in words, or an empty string."""
        return ("", "below", "above", "on both sides")[self.open_below + 2 * self.open_above]


def _crossings(
    profile: Callable[[float], float], estimate: float, maximum: float, span: Range, alpha: float
) -> Interval:
    """Find where `profile`, the maximum given one parameter, falls by chi2(1) / 2."""
    critical = -special.ndtri(alpha / 2.0)
    centre = span.coordinate(estimate)

    @functools.cache
    def excess(x: float) -> float:
        # The root of the likelihood ratio is nearly linear, so few steps find the crossing.
        deficit = 0.0 if x == centre else maximum - profile(span.value(x))
        return math.sqrt(2.0 * max(deficit, 0.0)) - critical

    ends = []
    for bound, limit in zip(span.bounds, (span.pole, span.end), strict=True):
        if excess(bound) <= 0.0:
            ends.append((limit, True))
            continue
        # Search inwards from the bound, so that the interval includes any second mode.
        outer = bound
        for share in 0.6, 0.3, 0.1, 0.0:
            inner = centre + share * (bound - centre)
            if excess(inner) <= 0.0:
                break
            outer = inner
        ends.append((span.value(optimize.brentq(excess, inner, outer, xtol=1e-5)), False))
    (lower, open_below), (upper, open_above) = sorted(ends)
    return Interval(lower, upper, open_below, open_above)


class Profile:
    """The profile likelihood of the shape parameters around an estimate."""

    def __init__(self, problem: Problem, estimate: Estimate) -> None:
        self._problem, self._estimate = problem, estimate
        self._objective = problem.objective(estimate.method, estimate.fixed)
        self._theta = self._objective.locate(problem.layout.split(estimate.params))
        self._maximum = self._objective.at(self._theta).value
        self._intervals: dict[tuple[str, float], Interval] = {}

    def _range(self, position: int) -> Range:
        return self._problem.layout.shapes[position].range(self._objective.likelihood.unknown_level)

    def _maximum_given(self, name: str, value: float) -> float:
        """Return the highest log-likelihood with one more parameter held."""
        estimate = self._estimate
        held = self._problem.objective(estimate.method, {**estimate.fixed, name: value})
        return solve(held, self._theta).value

    def interval(self, name: str, alpha: float) -> Interval:
        """Return the interval of a shape parameter or of d."""
        layout = self._problem.layout
        memory = layout.family.memory
        if name == "d" and memory and memory.parameter != "d":  # d falls as its parameter rises
            base = self.interval(memory.parameter, alpha)
            lower, upper = (memory.intercept + memory.slope * x for x in (base.upper, base.lower))
            return Interval(lower, upper, base.open_above, base.open_below)
        if name in self._estimate.fixed:
            return Interval(math.nan, math.nan, False, False)
        if (name, alpha) not in self._intervals:
            at = layout.shape_names.index(name)
            profile = functools.partial(self._maximum_given, name)
            self._intervals[name, alpha] = _crossings(
                profile, self._theta.shape[at], self._maximum, self._range(at), alpha
            )
        return self._intervals[name, alpha]

    def surface(self) -> tuple[Array, Array, Array, tuple[float, float]]:
        """Return grids of a and b, the fall in log-likelihood over them, and the estimate.

        The fall has a row for each b. The other parameters stay at their estimates.
        """
        (a, b), pole = self._theta.shape, self._range(1).pole
        a_grid = np.geomspace(a / 12.0, a * 12.0, 49)
        b_grid = np.linspace(pole + min(0.002, (b - pole) / 2.0), max(2.2 * b, 2.0), 49)
        thetas = [[self._theta._replace(shape=(x, y)) for x in a_grid] for y in b_grid]
        values = np.array([[self._objective.at(theta).value for theta in row] for row in thetas])
        return a_grid, b_grid, max(self._maximum, values.max()) - values, (a, b)
