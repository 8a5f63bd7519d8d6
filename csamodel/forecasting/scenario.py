"""The path of a target, given assumed values of the series at later rows."""

from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.forecasting.distributions import Distribution
from csamodel.forecasting.paths import Path, SimulablePath
from csamodel.forecasting.prediction import Predictor
from csamodel.forecasting.smearing import PastErrors
from csamodel.forecasting.targets import Target


class Assumptions(NamedTuple):
    """Values of the series before any transform, in order of time."""

    rows: Integers
    values: Array


class _Marginal:
    """The marginal distribution of some rows of a path."""

    def __init__(
        self, path: SimulablePath, kept: Integers, missing: Integers, past_errors: PastErrors
    ) -> None:
        self._path, self._kept, self.missing, self.past_errors = path, kept, missing, past_errors
        self.is_normal, self.has_normal_moments = path.is_normal, path.has_normal_moments
        self.mean = path.mean[kept]

    @property
    def variance(self) -> Array:
        return self._path.variance[: self._kept.size - self.missing.size]

    def cov(self) -> Array:
        return self._path.cov()[np.ix_(self._kept, self._kept)]

    def deviations(self, count: int) -> Array:
        return self._path.deviations(count)[self._kept]

    def distribution(self, weights: Array, centre: Array, count: int) -> Distribution:
        return self._path.distribution(_padded(weights, self._kept, self._path), centre, count)

    def simulate(self, paths: int, rng: np.random.Generator) -> Array:
        return self._path.simulate(paths, rng)[self._kept]


def _padded(weights: Array, columns: Integers, path: Path) -> Array:
    """Extend weights on some rows of a path by zeros on the others."""
    widened = np.zeros((len(weights), path.mean.size))
    widened[:, columns] = weights
    return widened


def conditioned_path(
    predictor: Predictor, target: Target, given: Assumptions
) -> tuple[SimulablePath, Array]:
    """Return the rows that a target needs, and each assumption's distance in standard errors."""
    history = target.history
    steps = given.rows - len(history)
    levels = Target("level", history, int(steps[-1]) + 1)
    both = target.covering(levels)
    path, columns = predictor.path(both), np.searchsorted(both.rows, levels.rows)
    expected = levels.affine(path.mean[columns, None])[steps, 0]
    if np.isnan(expected).any():
        raise ValueError("given needs the series at an earlier row whose exog is missing")
    weights = _padded(levels.weights[steps], columns, path)
    surprises = history.transform.additive(given.values) - expected
    # Smearing compares the next error's variance with the usual one, whatever is assumed of it.
    errors, variances = path.past_errors
    past = PastErrors(np.append(errors, np.nan), np.append(variances, path.variance[0]))
    kept = np.searchsorted(both.rows, target.rows)
    marginal = _Marginal(path.given(weights, surprises), kept, target.missing, past)
    return marginal, np.abs(surprises) / np.sqrt(np.sum(weights @ path.cov() * weights, axis=1))
