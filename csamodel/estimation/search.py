"""The global search: a local maximisation from the best point of each group of starts.

On a long series these run on the binned Whittle approximation, and its maxima are then refined
on the likelihood itself.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.objective import Objective
from csamodel.estimation.parameters import Theta
from csamodel.estimation.starts import Starts, cycle_starts, restarts, starts
from csamodel.estimation.whittle_approximation import BinnedWhittle
from csamodel.numerics.trust_region import Optimum, SearchOptions, maximize

MAXITER = 200  # a safeguard: a local search normally takes far fewer

# The thresholds below were chosen by trial. They trade evaluations against missed maxima, which
# benchmarks/search.py counts.
_WHITTLE_MIN_NOBS = 250  # on a shorter series the approximation is poor and the likelihood cheap
_WHITTLE_MAX_MISSING = 0.1  # the share of rows; interpolating more distorts the periodogram

# Distances in the coordinates of the search.
_SAME_MAXIMUM = 0.3  # closer points are taken to lead to the same maximum
_DISTINCT_MAXIMUM = 0.5  # a maximum this far from the best may be reported as a second one
_UNEXPLORED = 1.0  # a point this far from all that were tried may lead to a new one

# Differences of log-likelihood.
_COARSE_TOLERANCE, _FINAL_TOLERANCE = 0.5, 1e-3  # of the two stages of the Whittle search
_WHITTLE_ERROR, _WHITTLE_ERROR_PER_ROW = 6.0, 0.003  # allowed in the height of a Whittle maximum
_MAX_REFINEMENT = 2.0  # if refining a maximum gains more, the approximation is abandoned
_PLATEAU = 3.0  # coarse maxima this close to the highest are evaluated on the likelihood
_PLATEAU_WINDOW = 1.0  # and refined, if they are then this close to the best
_CYCLE_WINDOW = 4.0  # a start at a cycle is searched if it is this close to the best
_MARGIN = 0.02  # allowed for error in the predicted gain, when there is a value to beat


class Solution(NamedTuple):
    """The best point that a search found."""

    theta: Theta
    sigma2: float
    value: float
    at_bound: list[str]
    converged: bool
    iterations: int
    runner_up: tuple[Theta, float] | None  # the next highest maximum


def _distance(x: Array, y: Array) -> float:
    return max(map(abs, (x - y).tolist()), default=0.0)


def _best_of_each(groups: Starts, values_at: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Return the best point of each group, the highest first, and their values."""
    points = np.concatenate(groups)
    values, first, chosen = values_at(points), 0, {}
    for group in groups:
        best = first + int(values[first : first + len(group)].argmax())
        if values[best] > -math.inf:
            chosen[points[best].tobytes()] = best
        first += len(group)
    order = sorted(chosen.values(), key=lambda row: -values[row])
    return points[order], values[order]


class _Search:
    """The state of a global search: the local maxima found so far, the highest first."""

    def __init__(self, objective: Objective, maxiter: int, to_beat: float = -math.inf) -> None:
        self.objective, self.maxiter, self._to_beat = objective, maxiter, to_beat
        self.maxima: list[Optimum] = []

    @cached_property
    def _whittle(self) -> BinnedWhittle | None:
        sample = self.objective.likelihood.sample
        least = max(_WHITTLE_MIN_NOBS, (1.0 - _WHITTLE_MAX_MISSING) * sample.length)
        applies = sample.nobs >= least and BinnedWhittle.covers(self.objective)
        return BinnedWhittle(self.objective) if applies else None

    def _should_stop(self, x: Array, value: float, gain: float) -> bool:
        """Tell whether a local search is nearing a known maximum, or cannot reach the best."""
        maxima = self.maxima
        if any(value < found.value and _distance(x, found.x) < _SAME_MAXIMUM for found in maxima):
            return True
        if value + 3.0 * gain + _MARGIN < self._to_beat:
            return True
        return bool(maxima) and value + 10.0 * gain + 3.0 < maxima[0].value

    def _curvature(self, x: Array) -> Array | None:
        objective = self.objective
        return BinnedWhittle(objective).curvature(x) if BinnedWhittle.covers(objective) else None

    def _local_search(self, x: Array, value: float) -> Optimum:
        objective, space, maxima = self.objective, self.objective.space, self.maxima
        options = SearchOptions(
            should_stop=self._should_stop,
            full_hessian_up_to=objective.full_hessian_up_to,
            curvature=self._curvature,
            values=objective.values,
        )
        end = maximize(objective, x, value, space.lower, space.upper, self.maxiter, options)
        if not maxima or end.value > maxima[0].value + 1e-6:
            maxima.insert(0, end)
        elif end.converged:
            maxima.append(end)
        return end

    def on_likelihood(self, groups: Starts, within: float = math.inf) -> None:
        """Maximise the likelihood from each group that starts at most `within` below the best."""
        if not groups:
            return
        objective, maxima = self.objective, self.maxima
        first_round = not maxima
        for x, value in zip(*_best_of_each(groups, objective.values), strict=True):
            other = objective.warm_start(x, maxima[0].x) if first_round and maxima else None
            if other is not None and (better := objective(other)) > value:
                x, value = other, better
            if not maxima or value > maxima[0].value - within:
                self._local_search(x, float(value))

    def _on_approximation(self, whittle: BinnedWhittle, groups: Starts) -> bool:
        """Refine the maxima of the approximation, and tell whether it was accurate enough."""
        points = _best_of_each(groups, whittle.values)[0]
        coarse, coarse_values = whittle.maximize(points, _COARSE_TOLERANCE)
        final, final_values = whittle.maximize(coarse, _FINAL_TOLERANCE)
        slack = _WHITTLE_ERROR_PER_ROW * self.objective.likelihood.sample.nobs
        highest = final_values.max(initial=-math.inf)
        tried = [found.x for found in self.maxima]
        for row in np.argsort(-final_values, kind="stable"):
            x = final[row]
            if final_values[row] < highest - _WHITTLE_ERROR - slack:
                break
            if all(_distance(x, other) > _SAME_MAXIMUM for other in tried):
                value = self.objective(x)
                if value == -math.inf:
                    return False
                end = self._local_search(x, value)
                if end.value > value + _MAX_REFINEMENT + slack:
                    return False
                tried += [x, end.x]
        # On a plateau the likelihood can have shallow maxima that the approximation lacks.
        for x in coarse[coarse_values > highest - _PLATEAU]:
            if all(_distance(x, other) > _UNEXPLORED for other in tried):
                tried.append(x)
                if (value := self.objective(x)) > self.maxima[0].value - _PLATEAU_WINDOW:
                    self._local_search(x, value)
        return bool(self.maxima)

    def explore(self, groups: Starts) -> None:
        """Find the maxima that the groups lead to."""
        whittle = self._whittle if len(groups) > 1 else None  # a lone start is already close
        if not (whittle and self._on_approximation(whittle, groups)):
            self.on_likelihood(groups)

    def best(self) -> Theta:
        """Return the highest maximum so far."""
        maxima, space = self.maxima, self.objective.space
        theta = space.theta(maxima[0].x) if maxima else None
        if theta is None:
            raise ValueError(
                "the likelihood cannot be computed at any starting value. Check that the fixed "
                "parameters allow a stationary, invertible filter, or pass start_params"
            )
        return theta

    def _runner_up(self) -> tuple[Theta, float] | None:
        """Return the highest maximum that is well apart from the best."""
        best = self.maxima[0].x
        others = [found for found in self.maxima if _distance(found.x, best) > _DISTINCT_MAXIMUM]
        second = max(others, key=lambda found: found.value, default=None)
        theta = second and self.objective.space.theta(second.x)
        return (theta, second.value) if second and theta else None

    def solution(self) -> Solution:
        """Describe the highest maximum."""
        theta, best, space = self.best(), self.maxima[0], self.objective.space
        point = self.objective.cached(best.x) or self.objective.at(theta)
        near = np.minimum(best.x - space.lower, space.upper - best.x) < 1e-6
        return Solution(
            theta=theta,
            sigma2=point.sigma2,
            value=point.value,
            at_bound=[name for name, hit in zip(space.names, near, strict=False) if hit],
            converged=bool(best.converged),
            iterations=best.iterations,
            runner_up=self._runner_up(),
        )


def solve(objective: Objective, given: Theta | None = None, maxiter: int = MAXITER) -> Solution:
    """Return the highest maximum that the usual starts, and any that is given, lead to."""
    search, space = _Search(objective, maxiter), objective.space
    search.explore(starts(objective))
    search.on_likelihood(cycle_starts(objective), within=_CYCLE_WINDOW)
    if given is not None:
        search.on_likelihood([space.coordinates(given)[None]])
    search.explore(restarts(space, search.best()))
    return search.solution()


def refine(objective: Objective, x: Array, to_beat: float = -math.inf) -> Solution | None:
    """Return the local maximum from x, or None if it does not exceed `to_beat`."""
    search = _Search(objective, MAXITER, to_beat)
    search.on_likelihood([x[None]])
    return search.solution() if search.maxima and search.maxima[0].value > to_beat else None
