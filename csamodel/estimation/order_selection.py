"""Choose the order of an autoregression by AIC or BIC."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import linalg, signal

from csamodel._typing import Array
from csamodel.data.history import History
from csamodel.estimation.objective import AutoregressiveObjective, Objective
from csamodel.estimation.problem import SPARE_OBSERVATIONS, Estimate, Problem
from csamodel.estimation.search import Solution, refine, solve
from csamodel.estimation.specification import Specification
from csamodel.estimation.starts import noisy_ar_starts
from csamodel.estimation.whittle_approximation import BinnedWhittle
from csamodel.numerics.arma_filter import burg_partials
from csamodel.numerics.correlation import autocorrelations

CRITERIA = ("aic", "bic")
_MAX_ORDER = 24  # two years of monthly lags
# The constants below trade time against missed orders, and were chosen by trial.
_SHORTLIST = 2  # orders fitted in full with seasons, GARCH or t shocks
_NOISY_SHORTLIST = 3  # and with measurement error
_NOISE_SHARES = np.array([0.3, 0.8, 0.97])  # starts, as shares of the largest noise variance
_TOLERANCE = 0.02  # in log-likelihood, for the Whittle approximation, which only ranks the orders


class _Candidate(NamedTuple):
    problem: Problem
    objective: Objective
    solution: Solution
    score: float  # the log-likelihood less the penalty


class OrderSearch:
    """Fits of AR(p) that share a series, a method and the rest of a specification."""

    def __init__(
        self,
        specification: Specification,
        history: History,
        method: str,
        fixed: Mapping[str, float],
    ) -> None:
        self._base = Problem(specification, history)
        self._method, self._fixed = method, fixed
        self._criterion_method = "exact" if method == "exact" else "reml"
        self._nobs = nobs = self._base.sample.nobs
        spare = nobs - len(self._base.layout.names) - SPARE_OBSERVATIONS
        longest = min(int(10 * math.log10(nobs)), _MAX_ORDER, nobs // 5, spare)
        self._max_order = max(longest, 0)

    def _problem(self, p: int) -> Problem:
        specification = self._base.specification
        orders = specification.orders._replace(ar=tuple(range(1, p + 1)))
        return Problem(specification._replace(orders=orders), self._base.history)

    def _objective(self, p: int) -> Objective:
        return self._problem(p).objective(self._criterion_method, self._fixed)

    def _fit(self, p: int, penalty: float) -> _Candidate:
        problem = self._problem(p)
        problem.require_observations(self._fixed)
        objective = problem.objective(self._method, self._fixed)
        solution = solve(objective)
        value = solution.value
        if self._method != self._criterion_method:
            params = problem.complete(objective, solution, self._method, "none").params
            value = problem.filtered(params, self._method, self._fixed).llf
        return _Candidate(problem, objective, solution, value - penalty * p)

    def _better(self, best: _Candidate | None, p: int, x: Array, penalty: float) -> _Candidate:
        """Fit order p from a point near its maximum; return the better of that and `best`."""
        if self._method == self._criterion_method:
            problem = self._problem(p)
            problem.require_observations(self._fixed)
            objective = problem.objective(self._method, self._fixed)
            solution = refine(objective, x, best.score + penalty * p if best else -math.inf)
            if solution:
                return _Candidate(problem, objective, solution, solution.value - penalty * p)
            if best:
                return best
        candidate = self._fit(p, penalty)
        return best if best and best.score >= candidate.score else candidate

    def _without_noise(self, penalty: float) -> _Candidate:
        """Score each order at Burg's estimates, and fit only those that could be the best."""
        longest, orders = self._objective(self._max_order), range(self._max_order + 1)
        sample = longest.likelihood.sample
        x = np.arctanh(burg_partials(sample.interpolated[-1], self._max_order))
        gaps = sample.n_missing
        if gaps > 0.01 * sample.nobs and (solution := refine(longest, x)):  # gaps bias Burg's
            x = longest.space.coordinates(solution.theta)
        if isinstance(longest, AutoregressiveObjective):
            scores = longest.values(np.tri(len(orders), x.size, -1) * x)
        else:
            scores = np.array([self._objective(p)(x[:p]) for p in orders])
        scores -= penalty * np.array(orders)

        first, *others = np.argsort(-scores, kind="stable").tolist()
        best = self._better(None, first, x[:first], penalty)
        gain = max(best.score - scores[first], 0.0)
        for p in others:
            # How much a fit may gain on its start: a generous bound, chosen by trial.
            reach = 2.0 * gain + 0.1 + 2.0 * p**2 / self._nobs + 2.0 * gaps * p / self._nobs
            if not scores[p] + reach < best.score:
                best = self._better(best, p, x[:p], penalty)
        return best

    def _with_noise(self, penalty: float) -> _Candidate:
        """Rank the orders by the binned Whittle approximation, and fit the best few."""
        series = self._objective(0).likelihood.sample.interpolated[-1]
        acf, points, scores = autocorrelations(series, self._max_order), [np.ones(1)], []
        for p in range(1, self._max_order + 1):
            objective = self._objective(p)
            partials, ratios = noisy_ar_starts(acf[: p + 1], _NOISE_SHARES)
            starts = np.column_stack((np.arctanh(partials), np.arcsinh(np.sqrt(ratios))))
            starts = np.vstack((starts, np.insert(points[-1], p - 1, 0.0)))
            ends = BinnedWhittle(objective).maximize(starts, _TOLERANCE)[0]
            values = objective.values(ends)
            points.append(ends[values.argmax()])
            scores.append(values.max() - penalty * p)
        best = self._fit(0, penalty)
        for p in (np.argsort(scores)[::-1][:_NOISY_SHORTLIST] + 1).tolist():
            best = self._better(best, p, points[p], penalty)
        if best.solution.theta.ar.size > 2:
            return best
        # At a low order the best fit may be one sharp cycle, which only a full search finds.
        others = [self._fit(p, penalty) for p in (1, 2) if p <= self._max_order]
        return max([best, *others], key=lambda fit: fit.score)

    def _conditional_scores(self, pilot: _Candidate, penalty: float) -> Array:
        """Score every order by weighted least squares, given a pilot's seasons and variances."""
        problem, theta = pilot.problem, pilot.solution.theta
        params = problem.complete(pilot.objective, pilot.solution, self._method, "none").params
        fit = problem.filtered(params, self._method, self._fixed)
        ar, ma = problem.layout.polynomials(theta._replace(ar=np.zeros(theta.ar.size)))
        series = signal.lfilter(ar, ma, fit.sample.interpolated[-1])
        weights = np.where(fit.used, 1.0 / fit.error_variances, 0.0)
        if theta.shocks.nu < math.inf:
            weights /= theta.shocks.nu - 2.0 + np.nan_to_num(fit.standardized) ** 2
        lagged = sliding_window_view(series, self._max_order + 1)
        columns = np.column_stack((np.ones(len(lagged)), lagged[:, -2::-1], lagged[:, -1]))
        roots = np.sqrt(weights[self._max_order : series.size, None])
        explained = linalg.qr(columns * roots, mode="economic")[1][1:, -1] ** 2
        squares = np.cumsum(explained[::-1])[::-1]
        return -0.5 * len(lagged) * np.log(squares) - penalty * np.arange(squares.size)

    def _from_shortlist(self, penalty: float) -> _Candidate:
        """Fit only the most promising orders, since each fit has many more parameters."""
        first = min(2, self._max_order)
        fits = {first: self._fit(first, penalty)}
        for p in np.argsort(self._conditional_scores(fits[first], penalty))[-_SHORTLIST:].tolist():
            fits[p] = fits.get(p) or self._fit(p, penalty)
        return max(fits.values(), key=lambda fit: fit.score)

    def best(self, criterion: str, cov_type: str) -> tuple[Problem, Estimate]:
        """Return the fit with the least AIC or BIC."""
        penalty = 1.0 if criterion == "aic" else 0.5 * math.log(self._nobs)
        specification = self._base.specification
        if specification.orders.has_seasons or not specification.has_normal_shocks:
            best = self._from_shortlist(penalty)
        elif specification.measurement_error:
            best = self._with_noise(penalty)
        else:
            best = self._without_noise(penalty)
        estimate = best.problem.complete(best.objective, best.solution, self._method, cov_type)
        return best.problem, estimate
