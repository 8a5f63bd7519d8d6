"""Monthly prices with a known Gaussian posterior, and targets computed from their definitions."""

import numpy as np
import pandas as pd

from csamodel import CSAModel
from tests import dense

N, AHEAD = 56, 34  # the sample ends in August 2004
MONTHS = pd.period_range("2000-01", periods=N + AHEAD, freq="M")
PARAMS = {"a": 0.4, "b": 1.3, "sigma2": 9.0}
PRICES = 50 * np.exp(np.cumsum(0.002 + 0.003 * np.random.default_rng(0).normal(size=N)))


class Prices:
    def __init__(self, missing=(), sigma2=9.0):
        self.levels = PRICES.copy()
        self.levels[list(missing)] = np.nan
        self.series = pd.Series(self.levels, MONTHS[:N].to_timestamp(), name="prices")
        params = PARAMS | {"sigma2": sigma2}
        model = CSAModel(self.series, transform="inflation")
        self.results = model.filter([2.0, *params.values()], cov_type="none")
        measurements = dense.measurements(1200 * np.log(self.levels), True)
        design = np.ones((N + AHEAD - 1, 1))
        _, self.mean, self.cov = dense.posterior(*measurements, design, params, np.array([2.0]))

    def assume(self, given):
        """Condition the dense posterior on the levels of some months."""
        rows = np.array([MONTHS.get_loc(month) for month in given])
        weights = 1.0 * (np.arange(self.mean.size) < rows[:, None])
        values = 1200 * np.log(np.array(list(given.values())) / self.levels[0])
        gain = np.linalg.solve(weights @ self.cov @ weights.T, weights @ self.cov).T
        self.mean = self.mean + gain @ (values - weights @ self.mean)
        self.cov = self.cov - gain @ weights @ self.cov
        return self

    def draws(self, count=60_000):
        """Return inflation and prices, with months down and paths across."""
        values, vectors = np.linalg.eigh(self.cov)
        root = vectors * np.sqrt(np.where(values > 1e-9 * values.max(), values, 0.0))
        errors = root @ np.random.default_rng(1).standard_normal((len(root), count // 2))
        rates = pd.DataFrame(self.mean[:, None] + np.hstack((errors, -errors)), MONTHS[1:])
        return rates, self.levels[0] * np.exp(rates.cumsum() / 1200)


def by_period(rates, levels, target, freq):
    """Return a target by calendar period, with pandas alone."""
    table = rates if target in ("series", "sum", "mean") else levels
    groups = table.groupby(table.index.asfreq(freq))
    if target.endswith("sum"):
        return groups.sum()
    means, per_year = groups.mean(), {"Y": 1, "Q": 4, "M": 12}[freq[0]]
    if target == "yoy":
        return 100 * (means / means.shift(per_year) - 1)
    return 100 * ((means / means.shift()) ** per_year - 1) if target == "growth" else means


def assert_matches(prediction, draws):
    """Compare with draws, to within four of their standard errors and those of ours."""
    draws = draws.loc[prediction.row_labels]
    spread = draws.std(axis=1) + 1e-6
    assert (abs(prediction.predicted_mean - draws.mean(axis=1)) <= 0.02 * spread).all()
    assert (abs(prediction.se_mean - draws.std(axis=1)) <= 0.03 * spread).all()
    for q in 0.05, 0.5, 0.95:
        assert (abs(prediction.quantile(q) - draws.quantile(q, axis=1)) <= 0.08 * spread).all()
