"""Move the adaptive average's forecasts towards a long-run value, as far as it has earned trust.

What moves is the forecast net of its seasons, its one-offs, the effects of prices, and
the deviations of exog from their mean.
"""

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.history import History
from csamodel.forecasting.adaptive.average import AdaptiveSettings, Average, discounted_sums
from csamodel.forecasting.adaptive.mixture_path import shock_variance_of_mean

# The values were chosen on the series of benchmarks/long_run.py.
_HALF_WAY = 5.0 / 12.0  # the horizon, in years, at which full trust closes half the gap
_FAR = 2.5  # a gap of so many standard errors of the next year's mean halves the trust
_RIDGE = 0.5  # the weight of the prior of full trust, in years of errors


class LongRunPull:
    """The shifts for an average that has kept every row of its history as an origin.

    Attributes
    ----------
    trust : ndarray
        By origin, from 0 to 1.
    """

    def __init__(self, history: History, settings: AdaptiveSettings, average: Average) -> None:
        assert history.long_run is not None
        rows, year = len(history), history.rows_per_year or 12
        modes, (mean, cov, _) = average.bank.shock.shape[0], average.moments
        self._year, self._decay = year, average.bank.decay[:modes]
        self._modes, discounts = (
            average.unit * mean[:, :modes],
            0.5 ** (1.0 / settings.halflives(history)),
        )
        columns = average.columns.at(history.exog, np.arange(rows)).T
        sums, counts = discounted_sums(
            np.array([np.nan_to_num(columns), ~np.isnan(columns)]), discounts
        )
        columns = (sums / np.maximum(counts, 1e-300)).T
        states = modes + columns.shape[1]
        level = average.centre + average.unit * np.sum(mean[:, modes:states] * columns, axis=1)
        self._gaps = history.long_run[:rows] - level

        powers = self._powers(year)
        loadings = np.hstack((np.tile(powers.mean(axis=1), (rows, 1)), columns))
        variance = np.einsum("oi,oij,oj->o", loadings, cov[:, :states, :states], loadings)
        se = average.unit * np.sqrt(variance + shock_variance_of_mean(average, year))
        se[~average.can_forecast(average.origins)] = np.nan
        forecasts, shares = level + self._modes @ powers.mean(axis=1), self._shares(year)
        # A value that the series could hardly reach within a year is distrusted at once.
        plausible = 1.0 / (1.0 + ((history.long_run[:rows] - forecasts) / (_FAR * se)) ** 4)
        shifts = plausible * (self._gaps * shares.mean() - self._modes @ (powers @ shares) / year)
        net = average.past_errors.errors[1:] + (level + self._modes.sum(axis=1))[:-1]
        errors = _next_means(net, year) - forecasts
        self.trust = np.nan_to_num(plausible) * _slopes(shifts / se, errors / se, year, discounts)

    def _powers(self, steps: int) -> Array:
        return self._decay[:, None] ** np.arange(steps)

    def _shares(self, steps: int) -> Array:
        years = np.arange(1, steps + 1) / self._year
        return years / (years + _HALF_WAY)

    def shifts(self, origins: Integers, steps: int) -> Array:
        """Return what the long-run value adds to the forecast, by origin and step."""
        gaps = self._gaps[origins, None] - self._modes[origins] @ self._powers(steps)
        return np.nan_to_num(self.trust[origins, None] * self._shares(steps) * gaps)


def _next_means(values: Array, rows: int) -> Array:
    """Return the mean of so many values from each one on, and from after the last."""
    is_known = np.isfinite(values)
    terms = np.pad([np.where(is_known, values, 0.0), is_known], ((0, 0), (1, rows)))
    totals = terms.cumsum(axis=1)
    sums, counts = totals[:, rows:] - totals[:, :-rows]
    return sums / np.where(counts > rows / 2, counts, np.nan)


def _slopes(shifts: Array, errors: Array, year: int, discounts: Array) -> Array:
    """Regress errors on shifts, by a ridge towards 1. Each origin has those of a year before."""
    # Each error, net of the shift, is capped at one standard error, so that no crisis decides.
    terms = np.array([shifts * np.clip(errors - shifts, -1.0, 1.0), shifts**2 + 0.0 * errors])
    earlier = np.pad(np.nan_to_num(terms), ((0, 0), (year, 0)))[:, : shifts.size]
    products, squares = discounted_sums(earlier, discounts)
    return np.clip(1.0 + products / (squares + _RIDGE * year), 0.0, 1.0)
