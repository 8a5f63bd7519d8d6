"""The largest likelihood ratio for a change in persistence, and its wild bootstrap.

For each process on a grid, one forward pass of the filter gives the restricted likelihood of the
rows before every date, and one backward pass gives that of the rows after it. Each side has its
own level and variance.
"""

import dataclasses
from collections.abc import Callable, Collection
from typing import NamedTuple

import numpy as np
from scipy.stats import qmc

from csamodel._typing import Array, Integers
from csamodel.estimation.parameters import ParameterLayout, Theta
from csamodel.estimation.problem import Estimate, Problem
from csamodel.numerics import gaps
from csamodel.numerics.covariance import Covariance
from csamodel.numerics.moments import is_accurate
from csamodel.numerics.recursions import schur

FEWEST_VALUES = 20  # on each side
_CSA_POINTS = 240  # in the grid over (a, b)
_LINE_POINTS = 72  # where one parameter varies
_CELLS = 100_000  # values in a batch of bootstrap series, few enough for the CPU cache


def _candidates(layout: ParameterLayout, theta: Theta, fixed: Collection[str]) -> list[Theta]:
    """Return processes that differ from `theta` only in their persistence."""
    free = [name not in fixed for name in layout.shape_names]
    if layout.shape_names == ["a", "b"] and any(free):
        angles, shares = qmc.Halton(2, scramble=False).random(_CSA_POINTS + 1)[1:].T
        # Evenly spread in 1 / (1 + b), and in the arcsine of the root of a / (a + b).
        b = 1.0 / (0.02 + 0.9 * shares) - 1.0 if free[1] else np.full(_CSA_POINTS, theta.shape[1])
        a = b * np.tan(0.01 + 1.5 * angles) ** 2 if free[0] else np.full(b.size, theta.shape[0])
        return [theta._replace(shape=shape) for shape in zip(a.tolist(), b.tolist(), strict=True)]
    if any(free):
        return [theta._replace(shape=(d,)) for d in np.linspace(-0.45, 0.98, _LINE_POINTS).tolist()]
    factor = layout.factors[0]
    if free or not factor.size or factor.names[0] in fixed:
        raise ValueError("test_break needs a free a, b or d or, in an AR model, a free AR term")
    sums = np.sin(np.linspace(-1.5, 1.5, _LINE_POINTS))
    moved = (np.append(total - theta.ar[1:].sum(), theta.ar[1:]) for total in sums)
    return [theta._replace(ar=ar) for ar in moved if factor.is_stable(ar)]


def _errors(cov: Covariance, series: Array, kinds: gaps.Kinds) -> tuple[Array, Array]:
    """Return the standardised errors and their log variances, both 0 where there is none."""
    is_used = kinds == gaps.OBSERVED
    if is_used.all():
        errors, variances = schur(cov, series, kinds.size)
        errors = errors[1:]
    else:
        run = gaps.kalman_filter(cov, gaps.summed(series.T, kinds).T * is_used, kinds)
        errors, variances = run.errors, run.variances
    is_used[0] = False  # the first observation only identifies the level
    if not is_accurate(variances[is_used], cov.first_drop):
        raise FloatingPointError
    variances = np.where(is_used, variances, 1.0)
    return np.where(is_used, errors, 0.0) / np.sqrt(variances), np.log(variances)


class _SplitLikelihoods(NamedTuple):
    """Twice the log-likelihood by series and date, with separate processes and with one."""

    separate: Array
    common: Array


class BreakSearch:
    """The test on one series. Its regression and ARMA filter are common to both sides."""

    def __init__(self, problem: Problem, estimate: Estimate, trim: float) -> None:
        self._problem, self._fixed, history = problem, estimate.fixed, problem.history
        fit = problem.filtered(estimate.params, estimate.method, estimate.fixed)
        grid = _candidates(fit.layout, fit.theta, estimate.fixed)
        values, kinds = history.readings
        is_in_sum = np.append(False, kinds[:-1] == gaps.PART)
        alone = np.flatnonzero((kinds == gaps.OBSERVED) & ~is_in_sum)
        rows = int(alone[-1]) + 1  # the backward pass cannot start with a gap or a sum
        self._kinds = kinds[:rows]
        backwards = np.where(kinds == gaps.GAP, gaps.GAP, gaps.OBSERVED)
        backwards[is_in_sum] = gaps.PART
        self._backward_kinds = backwards[:rows][::-1].astype(np.int8)
        counts = np.cumsum(self._kinds == gaps.OBSERVED)
        before, fewest = counts[alone] - 1, max(trim * counts[-1], FEWEST_VALUES)
        self._dates = alone[(before >= fewest) & (counts[-1] - before >= fewest)]
        if not self._dates.size:
            raise ValueError(
                f"test_break needs {FEWEST_VALUES} observations on each side of a change, and the "
                f"share trim={trim:g} of them, but the series has {counts[-1]} in all"
            )
        self._covs = [fit.layout.covariance(theta, rows).with_unknown_level() for theta in grid]
        regressors = np.nan_to_num(history.design[:rows, fit.free])
        self._regressors = regressors[:, int(fit.sample.has_const) :]
        regression = np.nan_to_num(history.design[:rows]) @ fit.coefficients
        # A sum over several rows is stored in the last of them, and the others hold zeros.
        self._series = (np.nan_to_num(values[:rows]) - regression)[None] / fit.sample.scale

    def _likelihoods(
        self, cov: Covariance, series: Array, kinds: gaps.Kinds, last: Integers
    ) -> Array:
        """Return twice the log-likelihood of the rows up to each of `last`, up to a constant."""
        errors, log_variances = _errors(cov, series, kinds)
        counts = np.cumsum(kinds == gaps.OBSERVED)[last] - 1
        squares = np.maximum(np.cumsum(errors**2, axis=1)[:, last], 1e-300)
        return -counts * np.log(squares / counts) - np.cumsum(log_variances)[last]

    def _split_likelihoods(self, series: Array) -> _SplitLikelihoods:
        backwards, dates = series[:, ::-1].copy(), self._dates
        first, second, common = np.full((3, len(series), dates.size), -np.inf)
        from_end = self._kinds.size - 1 - dates
        for cov in self._covs:
            try:
                before = self._likelihoods(cov, series, self._kinds, dates - 1)
                after = self._likelihoods(cov, backwards, self._backward_kinds, from_end)
            except FloatingPointError:  # too near a unit root to compute
                continue
            for largest, new in (first, before), (second, after), (common, before + after):
                np.maximum(largest, new, out=largest)
        return _SplitLikelihoods(first + second, common)

    def _common_process(self, date: int) -> Covariance:
        """Fit one process around a shift in the mean.

        Draws from a grid point would too often select that same point on both sides of the date.
        """
        history = self._problem.history
        shifted = dataclasses.replace(
            history,
            design=np.column_stack((history.design, np.arange(len(history.design)) >= date)),
            names=(*history.names, "the shift"),
            k_exog=history.k_exog + 1,
        )
        specification = self._problem.specification._replace(volatility=None, dist="normal")
        problem = Problem(specification, shifted.identified(self._fixed))
        fixed = {name: x for name, x in self._fixed.items() if name in problem.layout.names}
        theta = problem.layout.split(problem.estimate(fixed, method="reml").params).theta
        return problem.layout.covariance(theta, self._kinds.size).with_unknown_level()

    def _sampler(self, observed: _SplitLikelihoods) -> Callable[[int, np.random.Generator], Array]:
        """Return a function that draws bootstrap series, under the null of constant persistence.

        They have the likeliest shift in the mean, and the errors of the common process with
        random signs, so they share any heteroskedasticity with the data.
        """
        rows, date = self._kinds.size, self._dates[observed.common[0].argmax()]
        step, cov = 1.0 * (np.arange(rows) >= date), self._common_process(date)
        columns = np.vstack((step, self._regressors.T))
        errors, _ = _errors(cov, np.vstack((columns, self._series)), self._kinds)
        inverse = np.linalg.pinv(errors[:-1].T)
        coefficients = inverse @ errors[-1]
        shocks = errors[-1] - coefficients @ errors[:-1]
        is_known = self._kinds == gaps.OBSERVED
        shocks = np.interp(np.arange(rows), np.flatnonzero(is_known), np.abs(shocks[is_known]))
        shift = coefficients[0] * step

        def draw(count: int, rng: np.random.Generator) -> Array:
            series = schur(cov, shocks * rng.choice((-1.0, 1.0), (count, rows)), 0)[0][1:]
            if self._regressors.size:  # their coefficients are estimated afresh
                slopes = _errors(cov, series, self._kinds)[0] @ inverse[1:].T
                series -= slopes @ self._regressors.T
            return series + shift

        return draw

    def batches(self, repetitions: int) -> list[int]:
        """Return the number of series in each batch of the bootstrap."""
        count = -(-repetitions * self._kinds.size // _CELLS)
        return [x.size for x in np.array_split(np.arange(repetitions), min(count, repetitions))]

    def run(
        self, batches: list[int], rng: np.random.Generator, done: Callable[[], object]
    ) -> tuple[float, float, int]:
        """Return the sup-LR statistic, its bootstrap p-value and the first row after the change.

        `done` is called after each batch.
        """
        observed = self._split_likelihoods(self._series)
        ratios = (observed.separate - observed.common)[0]
        draw, as_large = self._sampler(observed), 0
        for count in batches:
            separate, common = self._split_likelihoods(draw(count, rng))
            as_large += int(np.sum((separate - common).max(axis=1) >= ratios.max()))
            done()
        pvalue = (as_large + 1) / (sum(batches) + 1)
        return float(ratios.max()), pvalue, int(self._dates[ratios.argmax()])
