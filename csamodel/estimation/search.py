"""The global search: a local climb from the best point of each group of starts.

On a long series a surrogate makes those climbs, and the likelihood takes over where they end.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.objective import Objective
from csamodel.estimation.parameters import Theta
from csamodel.estimation.starts import Starts, long_shots, restarts, starts
from csamodel.estimation.whittle_approximation import Surrogate
from csamodel.numerics.trust_region import Advice, Optimum, maximize

MAXITER = 200
_FEWEST_FOR_SURROGATE = 250  # observations
_MOST_HIDDEN = 0.1  # the share of the rows
_SAME_PEAK, _ELSEWHERE = 0.3, 1.0  # distances in the coordinates of the search

# The rest are differences of log-likelihood.
_FOOTHILLS, _SUMMIT = 0.5, 1e-3  # left to gain where a climb of the surrogate pauses, and stops
_DOUBT, _DOUBT_PER_ROW = 6.0, 0.003  # how far the surrogate may misjudge a peak's height
_SURPRISE = 2.0  # a gain from its summit that discredits it
_PLATEAU = 3.0  # foothills this close to its top are tried on the likelihood
_PROBE = 1.0  # and climbed, if they are this close there
_LONG_SHOT = 4.0  # the same for a long shot
_MARGIN = 0.02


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
    """The peaks found so far, the highest first."""

    def __init__(self, objective: Objective, maxiter: int, to_beat: float = -math.inf) -> None:
        self.objective, self.maxiter, self._to_beat = objective, maxiter, to_beat
        self.peaks: list[Optimum] = []

    @cached_property
    def _surrogate(self) -> Surrogate | None:
        sample = self.objective.likelihood.sample
        plenty = sample.nobs >= max(_FEWEST_FOR_SURROGATE, (1.0 - _MOST_HIDDEN) * sample.length)
        return Surrogate(self.objective) if plenty and Surrogate.covers(self.objective) else None

    def _hopeless(self, x: Array, value: float, gain: float) -> bool:
        """Tell whether a climb is heading for a known peak, or cannot catch up."""
        peaks = self.peaks
        if any(value < peak.value and _distance(x, peak.x) < _SAME_PEAK for peak in peaks):
            return True
        if value + 3.0 * gain + _MARGIN < self._to_beat:
            return True
        return bool(peaks) and value + 10.0 * gain + 3.0 < peaks[0].value

    def _curvature(self, x: Array) -> Array | None:
        return Surrogate(self.objective).curvature(x) if Surrogate.covers(self.objective) else None

    def _climb(self, x: Array, value: float) -> Optimum:
        objective, space, peaks = self.objective, self.objective.space, self.peaks
        advice = Advice(
            hopeless=self._hopeless,
            full_hessian_up_to=objective.full_hessian_up_to,
            curvature=self._curvature,
            values=objective.values,
        )
        end = maximize(objective, x, value, space.lower, space.upper, self.maxiter, advice)
        if not peaks or end.value > peaks[0].value + 1e-6:
            peaks.insert(0, end)
        elif end.converged:
            peaks.append(end)
        return end

    def directly(self, groups: Starts, within: float = math.inf) -> None:
        """Climb the likelihood itself from each group that starts `within` the highest peak."""
        if not groups:
            return
        objective, peaks = self.objective, self.peaks
        first_round = not peaks
        for x, value in zip(*_best_of_each(groups, objective.values), strict=True):
            other = objective.informed(x, peaks[0].x) if first_round and peaks else None
            if other is not None and (better := objective(other)) > value:
                x, value = other, better
            if not peaks or value > peaks[0].value - within:
                self._climb(x, float(value))

    def _guided(self, surrogate: Surrogate, groups: Starts) -> bool:
        """Follow the surrogate, and tell whether it proved a fair likeness."""
        foothills, heights = surrogate.climb(_best_of_each(groups, surrogate.values)[0], _FOOTHILLS)
        summits, tops = surrogate.climb(foothills, _SUMMIT)
        slack = _DOUBT_PER_ROW * self.objective.likelihood.sample.nobs
        highest = tops.max(initial=-math.inf)
        tried = [peak.x for peak in self.peaks]
        for row in np.argsort(-tops, kind="stable"):
            x = summits[row]
            if tops[row] < highest - _DOUBT - slack:
                break
            if all(_distance(x, other) > _SAME_PEAK for other in tried):
                value = self.objective(x)
                if value == -math.inf:
                    return False
                end = self._climb(x, value)
                if end.value > value + _SURPRISE + slack:
                    return False
                tried += [x, end.x]
        # On a plateau the likelihood can have low peaks that the surrogate lacks.
        for x in foothills[heights > highest - _PLATEAU]:
            if all(_distance(x, other) > _ELSEWHERE for other in tried):
                tried.append(x)
                if (value := self.objective(x)) > self.peaks[0].value - _PROBE:
                    self._climb(x, value)
        return bool(self.peaks)

    def explore(self, groups: Starts) -> None:
        """Find the peaks that the groups lead to."""
        surrogate = self._surrogate if len(groups) > 1 else None  # a lone start is a close one
        if not (surrogate and self._guided(surrogate, groups)):
            self.directly(groups)

    def best(self) -> Theta:
        """Return the highest peak so far."""
        peaks, space = self.peaks, self.objective.space
        theta = space.theta(peaks[0].x) if peaks else None
        if theta is None:
            raise ValueError(
                "the likelihood cannot be computed at any starting value. Check that the fixed "
                "parameters allow a stationary, invertible filter, or pass start_params"
            )
        return theta

    def _runner_up(self) -> tuple[Theta, float] | None:
        """Return the highest peak that is well apart from the best."""
        best = self.peaks[0].x
        others = [peak for peak in self.peaks if _distance(peak.x, best) > 0.5]
        second = max(others, key=lambda peak: peak.value, default=None)
        theta = second and self.objective.space.theta(second.x)
        return (theta, second.value) if second and theta else None

    def solution(self) -> Solution:
        """Describe the highest peak."""
        theta, best, space = self.best(), self.peaks[0], self.objective.space
        point = self.objective.recall(best.x) or self.objective.at(theta)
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
    search.directly(long_shots(objective), within=_LONG_SHOT)
    if given is not None:
        search.directly([space.coordinates(given)[None]])
    search.explore(restarts(space, search.best()))
    return search.solution()


def refine(objective: Objective, x: Array, to_beat: float = -math.inf) -> Solution | None:
    """Return the maximum that one point leads to, unless it plainly falls short."""
    search = _Search(objective, MAXITER, to_beat)
    search.directly([x[None]])
    return search.solution() if search.peaks and search.peaks[0].value > to_beat else None
