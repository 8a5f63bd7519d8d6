"""Likelihood-ratio bands of the impulse responses.

At each lag the band is the range of the response over the parameters whose log-likelihood is
within chi2(1) / 2 of the maximum, which is the profile interval of that response.
"""

import functools
import math

import numpy as np
from numpy.polynomial.polynomial import polyval
from scipy import linalg, optimize, signal, special

from csamodel._typing import Array
from csamodel.estimation.problem import Estimate, Problem
from csamodel.estimation.search import solve
from csamodel.estimation.starts import starts
from csamodel.numerics.spectral import frequency_rule
from csamodel.processes.base import Process, wold_weights

_QUADRATURE_UP_TO = 1000  # lags; the table of cosines grows with their square
_WALK, _THINNING = 240, 12  # steps of the random walk, and the steps between starting points
_EVERY_LAG_UP_TO = 60  # ARMA terms can make neighbouring lags peak at different parameters
_SLACK = 0.005  # in log-likelihood, since the optimiser may end just outside the region
_UNDEFINED = 1e4  # a finite penalty for the optimiser, where the likelihood is undefined


class QuickWeights:
    """The Wold weights of many processes, by one quadrature rule for their cepstra.

    `wold_weights` takes a fine grid for each process, which costs a hundred times as much.
    """

    def __init__(self, count: int, noisy: bool) -> None:
        self._count = count
        if count <= _QUADRATURE_UP_TO:
            # With noise the MA factor cannot be divided out, and may leave narrow troughs.
            self._freqs, weights = frequency_rule(max(count // 4, 256 if noisy else 16))
            lags = np.arange(count)[:, None]
            self._cosines = lags * np.cos(lags * self._freqs) * weights
            self._z = np.exp(-1j * self._freqs)

    def __call__(self, process: Process, noise: float) -> Array:
        """Return the weights of the process plus white noise of that variance."""
        count = self._count
        if count > _QUADRATURE_UP_TO:
            return wold_weights(process, count, noise)
        ar, ma = process.ar, np.ones(1) if noise else process.ma
        spectrum = 2.0 * np.pi * process.spectral_density(self._freqs) + noise
        if ar.size + ma.size > 2:
            spectrum *= np.abs(polyval(self._z, ar) / polyval(self._z, ma)) ** 2
        # The weights are the exponential of the cepstrum c: n w[n] = sum of k c[k] w[n - k].
        system = linalg.toeplitz(-self._cosines @ np.log(spectrum), np.zeros(count))
        np.fill_diagonal(system, np.maximum(np.arange(count), 1))
        weights = linalg.solve_triangular(system, np.eye(1, count)[0], lower=True)
        return signal.lfilter(ma, ar, weights)


class _Region:
    """The likelihood-ratio region, and the points of it that have been visited."""

    def __init__(
        self, problem: Problem, estimate: Estimate, count: int, alpha: float, cumulative: bool
    ) -> None:
        self._layout, self._cumulative = problem.layout, cumulative
        self._weights = QuickWeights(count, problem.layout.noisy)
        # Fitting the mean biases the exact likelihood towards short memory, and its bands would
        # miss the long lags from below. The restricted likelihood allows for the fitted mean.
        method = "reml" if estimate.method == "exact" else estimate.method
        self._objective = objective = problem.objective(method, estimate.fixed)
        self._space, size = objective.space, objective.space.covariance_size
        given = problem.layout.split(estimate.params)
        same = method == estimate.method
        best = objective.locate(given) if same else solve(objective, given.theta).theta
        point = self._space.coordinates(best)
        # The shocks' distribution stays at its estimate: the responses do not depend on it,
        # and in large samples its estimate is independent of theirs.
        self.centre, self._held = point[:size], point[size:]
        if size:  # scipy refuses empty bounds
            self._bounds = optimize.Bounds(self._space.lower[:size], self._space.upper[:size])
        self._floor = objective(point) - special.ndtri(alpha / 2.0) ** 2 / 2.0
        self._cached = functools.cache(self._compute)
        self.points, self.responses = [self.centre], [self._response(self.centre)]

    def _margin(self, x: Array) -> float:
        """Return how far the log-likelihood is above that of the region's edge."""
        return max(self._objective(np.concatenate((x, self._held))) - self._floor, -_UNDEFINED)

    def _compute(self, x: tuple[float, ...]) -> Array:
        theta = self._space.theta(np.concatenate((x, self._held)))
        if theta is None:  # an unstable filter, which the constraint on `_margin` rejects
            return self.responses[0]
        weights = self._weights(self._layout.process(theta, 1.0), theta.noise)
        return np.cumsum(weights) if self._cumulative else weights

    def _response(self, x: Array) -> Array:
        return self._cached(tuple(x.tolist()))

    def _visit(self, x: Array) -> None:
        if self._margin(x) > -_SLACK:
            self.points.append(x.copy())
            self.responses.append(self._response(x))

    def explore(self, rng: np.random.Generator) -> None:
        """Visit the fit's starting values, to find other maxima, and take a random walk."""
        x, bounds = self.centre, self._bounds
        for start in np.concatenate(starts(self._objective)):
            self._visit(start[: x.size])
        lengths = np.exp(rng.uniform(-3.0, 1.0, (_WALK, 1))) / math.sqrt(x.size)
        for n, step in enumerate(lengths * rng.standard_normal((_WALK, x.size)), 1):
            proposal = np.clip(x + step, bounds.lb, bounds.ub)
            if self._margin(proposal) > 0.0:
                x = proposal
            if n % _THINNING == 0:
                self._visit(x)

    def maximize(self, lag: int, sign: float) -> None:
        """Visit the point where the signed response is largest, from the best so far."""
        known = sign * np.array([response[lag] for response in self.responses])
        start, bounds = self.points[known.argmax()], self._bounds
        scale = sign / max(np.ptp(known), 1e-8)
        end = optimize.minimize(
            lambda x: -scale * self._response(x)[lag],
            start,
            method="SLSQP",
            bounds=bounds,
            constraints={"type": "ineq", "fun": self._margin},
            options={"ftol": 1e-3, "eps": 1e-6, "maxiter": 40},
        ).x
        end = np.clip(end, bounds.lb, bounds.ub)
        if self._margin(end) <= -_SLACK:  # it stopped outside: go back to the edge
            way = end - start
            share = optimize.brentq(lambda t: self._margin(start + t * way) + _SLACK, 0.0, 1.0)
            end = start + 0.999 * share * way
        self._visit(end)


def _lags(steps: int, has_filter: bool) -> list[int]:
    """Return the lags to optimise at. Other lags have their extremes at nearly the same points."""
    if not steps:
        return []
    count = 1 + math.ceil(math.log(steps) * (4 if has_filter else 1))
    spread = np.geomspace(1, steps, count).round().astype(int).tolist()
    every = range(1, min(steps, _EVERY_LAG_UP_TO) + 1) if has_filter else ()
    return sorted({*spread, *every})


def impulse_bands(
    problem: Problem,
    estimate: Estimate,
    responses: Array,
    alpha: float,
    cumulative: bool,
    rng: np.random.Generator,
) -> tuple[Array, Array]:
    """Return the lower and upper limits around the estimated `responses`."""
    region = _Region(problem, estimate, responses.size, alpha, cumulative)
    if not region.centre.size:  # nothing that shapes the responses was estimated
        return responses, responses
    region.explore(rng)
    for lag in _lags(responses.size - 1, bool(problem.layout.filter_names)):
        region.maximize(lag, -1.0)
        region.maximize(lag, 1.0)
    visited = np.array([responses, *region.responses])
    return visited.min(axis=0), visited.max(axis=0)
