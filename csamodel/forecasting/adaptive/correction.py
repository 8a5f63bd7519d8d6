"""Correct the adaptive average's forecasts by what predictors said of its past errors.

For each horizon, the average's errors are regressed on features of the predictors at their
origins, by discounted ridge regression. Each origin uses only errors that were complete by then.
"""

import functools
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal

from csamodel._typing import Array, Integers
from csamodel.data.history import History, Transform
from csamodel.forecasting.adaptive.average import AdaptiveSettings, Average, discounted_sums
from csamodel.forecasting.adaptive.grid import predictor_bank
from csamodel.forecasting.adaptive.mixture_path import means_in_sample
from csamodel.forecasting.targets import Target
from csamodel.numerics.gaps import PART

# The values were chosen on half of the series of benchmarks/predictors.py.
_LARGEST = 5.0  # standard deviations, at which surprises, errors and shifts are cut
_LARGEST_FEATURE = 4.0  # times its usual size; a line fitted in calm years overshoots in a crash
_SMOOTHING = 0.2  # the rate of a surprise's moving mean; a slower one as well only added noise
_TREND_RATE = 0.01  # of the slow means from which the levels' distances are taken
_RIDGE = 30.0  # the prior's weight in rows, for each step ahead, since those errors overlap
_SIGNIFICANT = 12.0  # the squared t statistic at which a feature gets that ridge
_STEEPNESS = (
    1.5  # of the squared t statistic over that value; at 1, predictors of pure noise cost more
)
_RELEVANCE = (0.005, 5.0)  # the least and the most by which the ridge is divided
_UPDATES = 24  # of the coefficients in a half-life; half as many lose 2% on inflation
_PRIOR_ERRORS = 10.0  # a prior of so many errors with no gain keeps the first intervals wide
_MOST_EXPLAINED = 0.99  # of the errors' variance, so that an interval keeps some width
_LONGEST_HORIZON = 500  # beyond it the ridge leaves nothing worth computing


def _surprises(history: History, settings: AdaptiveSettings, values: Array) -> tuple[Array, Array]:
    """Return a predictor's one-step errors and their standard deviations; NaN if there are none."""
    errors, deviations = np.full((2, values.size), np.nan)
    seen = np.flatnonzero(~np.isnan(values))
    if seen.size:
        own = values[seen[0] :]
        series = History(
            own,
            Transform(),
            np.empty((own.size, 0)),
            (),
            False,
            history.rows_per_year,
            history.calendar,
        )
        average = Average(
            series,
            AdaptiveSettings(False, None, settings.halflife),
            seen[:0],
            bank=predictor_bank(),
        )
        errors[seen[0] :], deviations[seen[0] :] = average.past_errors.errors, average.variance**0.5
    return np.clip(errors, -_LARGEST * deviations, _LARGEST * deviations), deviations


def _means(values: Array, discounts: Array) -> Array:
    """Return the discounted mean of the values that are known, up to each row."""
    is_known = np.isfinite(values)
    sums, counts = discounted_sums(np.array([np.where(is_known, values, 0.0), is_known]), discounts)
    return sums / counts


def _lagged(values: Array, rows: int) -> Array:
    return np.concatenate((np.zeros_like(values[:rows]), values[: max(len(values) - rows, 0)]))


def _features(
    values: Array, errors: Array, deviations: Array, lead: int, forecasts: Array, discounts: Array
) -> Array:
    """Return one predictor's features, one in each row; 0 where it has a gap."""
    standardized, slow = errors / deviations, np.full(values.size, 1.0 - _TREND_RATE)
    features = []
    for surprise in np.nan_to_num([errors, standardized]):
        features += [_lagged(surprise, rows) for rows in range(max(lead, 0) + 1)]
        features.append(signal.lfilter([_SMOOTHING], [1.0, _SMOOTHING - 1.0], surprise))
    # The size of a return tells of volatility, whatever its sign.
    features.append(np.abs(standardized) - _means(np.abs(standardized), discounts))
    # A percentage change in a price matters more when the price is high.
    level = values - _means(values, discounts)
    features.append(errors * np.tanh(0.5 * level / np.sqrt(_means(level**2, discounts))))
    # A forecast that has strayed from a predictor that it follows, as the VIX, tends to return.
    own, other = (x - _means(x, slow) for x in (forecasts, values))
    own, other = (x / np.sqrt(_means(x**2, discounts)) for x in (own, other))
    features.append(np.sign(_means(own * other, discounts)) * other - own)
    table = np.nan_to_num(features, posinf=0.0, neginf=0.0)
    for _ in range(2):  # the second pass has limits that no outlier has inflated
        squares = np.array([_means(np.where(x != 0.0, x, np.nan) ** 2, discounts) for x in table])
        limits = _LARGEST_FEATURE * np.sqrt(np.column_stack((squares[:, 0], squares[:, :-1])))
        table = np.where(np.isnan(limits), table, np.clip(table, -limits, limits))
    return table


class _Paths(NamedTuple):
    """The correction by origin and step."""

    shifts: Array
    scales: Array  # of the errors
    coefficients: Array  # at the last origin, by feature and step


class Correction:
    """The correction of an average that has kept every row of its history as an origin."""

    def __init__(
        self, history: History, settings: AdaptiveSettings, average: Average, fewest_steps: int = 1
    ) -> None:
        self._history, self._average, self._version = history, average, settings.version
        self._fewest_steps = fewest_steps  # so that all origins of a backtest share one regression
        self._halflives = settings.halflives(history)
        self._discounts = 0.5 ** (1.0 / self._halflives)
        # The forecast of the next row, less its seasons and regression, which may not be known.
        modes = average.bank.shock.shape[0]
        forecasts = average.moments.mean[:, : modes + 1].sum(axis=1)
        forecasts[~average.can_forecast(average.origins)] = np.nan
        self.surprises, features = [], []
        for values, lead in zip(history.predictors[: len(history)].T, history.leads, strict=True):
            errors, deviations = _surprises(history, settings, values)
            with np.errstate(all="ignore"):  # a predictor may be constant, or not have started
                found = _features(values, errors, deviations, lead, forecasts, self._discounts)
            self.surprises.append(errors)
            features.append(found)
        self._features = np.vstack(features).T
        self._owner = np.repeat(np.arange(len(features)), [len(x) for x in features])
        # A shift is limited by the latest one-step standard deviation, which a gap carries on.
        latest = np.maximum.accumulate(np.arange(len(history)) * np.isfinite(average.variance))
        self._deviations = np.nan_to_num(np.sqrt(average.variance[latest]))
        self._paths = functools.lru_cache(maxsize=2)(self._computed)

    def _errors(self, steps: int) -> tuple[Array, Array]:
        """Return the errors, by the row that they end at and step, and their weights."""
        means = means_in_sample(self._average, self._history, steps)
        deviations = np.append(self._average.variance[1:], np.nan) ** 0.5  # by origin
        errors, weights = np.zeros((2, *means.shape))
        for step in range(min(steps, len(means) - 1)):
            error = self._history.values[step + 1 :] - means[: -step - 1, step]
            deviation = deviations[: -step - 1]
            limit = _LARGEST * deviation * np.sqrt(step + 1.0)
            is_known = np.isfinite(error + deviation)
            errors[step + 1 :, step] = np.where(is_known, np.clip(error, -limit, limit), 0.0)
            weights[step + 1 :, step] = np.where(is_known, 1.0 / deviation, 0.0)
        return errors, weights

    def _computed(self, steps: int) -> _Paths:
        x, (errors, weights) = self._features, self._errors(steps)
        (rows, count), ridges = x.shape, _RIDGE * np.arange(1, steps + 1)
        # By row, feature and step: the features at the origin of the error that ends there.
        earlier = sliding_window_view(np.pad(x, ((steps, 0), (0, 0))), steps, axis=0)[..., ::-1]
        gram, products = np.zeros((count, count)), np.zeros((count, steps))
        counts, noise = np.zeros((2, count))
        shifts, reported, start, done = np.empty((rows, steps)), np.empty(rows), 0, 0
        is_reported = np.isfinite(self._history.predictors[:rows, self._owner])
        while start < rows:
            new = slice(done, start + 1)
            decay = self._discounts[start] ** np.arange(start + 1 - done, -1.0, -1.0)
            weighted, last = decay[1:, None] * weights[new], earlier[new, :, 0]
            terms = last * (weighted[:, :1] * errors[new, :1])
            gram = decay[0] * gram + (last * weighted[:, :1]).T @ last
            products *= decay[0]
            products += np.einsum("tfh,th->fh", earlier[new], weighted * errors[new])
            counts = decay[0] * counts + decay[1:] @ (last * weighted[:, :1] != 0.0)
            noise = decay[0] ** 2 * noise + np.sum(terms**2, axis=0)
            coefficients = _ridge(gram, products, counts, noise, ridges)
            done, start = start + 1, start + _block(self._halflives[start])
            shifts[done - 1 : start] = x[done - 1 : start] @ coefficients
            importance = coefficients[:, 0] ** 2 * gram.diagonal()
            reported[done - 1 : start] = (
                is_reported[done - 1 : start] @ importance / (importance.sum() or 1.0)
            )
        limits = self._deviations[:, None] * (_LARGEST * np.sqrt(np.arange(1, steps + 1)))
        shifts = np.clip(shifts, -limits, limits)
        return _Paths(shifts, self._scales(errors, weights, shifts, reported), coefficients)

    def _scales(self, errors: Array, weights: Array, shifts: Array, reported: Array) -> Array:
        """Return the factors on the errors: the share of their variance that past shifts removed.

        It counts in proportion to `reported`, the weight of the predictors that have a value.
        """
        steps = range(errors.shape[1])
        made = np.array([_lagged(shifts[:, step], step + 1) for step in steps])
        shares = np.array([_lagged(reported, step + 1) for step in steps])
        before, after = (errors * weights).T ** 2, ((errors.T - made) * weights.T) ** 2
        gain, size = discounted_sums(np.array([before - after, shares * before]), self._discounts)
        return np.sqrt(
            1.0 - np.minimum(gain / (size + _PRIOR_ERRORS), _MOST_EXPLAINED) * reported
        ).T

    def _through(self, steps: int) -> _Paths:
        steps = min(max(steps, self._fewest_steps), _LONGEST_HORIZON)
        return self._paths(steps)

    def one_step(self, steps: int = 1) -> tuple[Array, Array]:
        """Return each row's corrected forecast and its variance. `steps` changes nothing."""
        paths, average = self._through(steps), self._average
        scales = np.append(1.0, paths.scales[:-1, 0])
        return average.prediction + _lagged(paths.shifts[:, 0], 1), average.variance * scales**2

    def of_rows(self, target: Target, origins: Integers) -> tuple[Array, Array]:
        """Return the shift and the scale of each row that a target needs, by origin."""
        missing, steps = target.missing, target.future_rows
        shape, paths = (origins.size, missing.size + steps), self._through(steps)
        shifts, scales = np.zeros(shape), np.ones(shape)
        future = slice(missing.size, missing.size + min(steps, _LONGEST_HORIZON))
        shifts[:, future] = paths.shifts[origins, :steps]
        scales[:, future] = paths.scales[origins, :steps]
        if self._version > 1 and missing.size:
            shifts[:, : missing.size], scales[:, : missing.size] = self._of_missing(missing)
        return shifts, scales

    def _of_missing(self, missing: Integers) -> Array:
        """Return the shifts and scales of missing rows, as they were forecast before each run."""
        runs = np.split(missing, np.flatnonzero(np.diff(missing) > 1) + 1)
        paths, found = self._through(max(run.size for run in runs) + 1), []
        for run in runs:
            shifts = np.pad(paths.shifts[run[0] - 1], (0, run.size + 1))[: run.size + 1]
            is_summed = self._history.readings.kinds[run[-1]] == PART
            scales = np.pad(paths.scales[run[0] - 1], (0, run.size), "edge")[: run.size]
            found.append([shifts[:-1] - is_summed * shifts.mean(), scales])  # a known sum stays
        return np.hstack(found)

    def by_predictor(self, target: Target) -> Array:
        """Return each predictor's part of the shifts at the last origin, by predictor and row."""
        steps = target.future_rows
        future = self._features[-1, :, None] * self._through(steps).coefficients[:, :steps]
        terms = np.pad(future, ((0, 0), (target.missing.size, steps - future.shape[1])))
        return np.array([terms[self._owner == j].sum(axis=0) for j in range(len(self.surprises))])


def _block(halflife: float) -> int:
    """Return the rows for which coefficients are kept; at most those of six years of days."""
    return max(round(min(halflife, 1500.0) / _UPDATES), 1)


def _ridge(gram: Array, products: Array, counts: Array, noise: Array, ridges: Array) -> Array:
    """Return the coefficients by feature and step.

    A feature's ridge is worth so many of its own rows, and is weaker as its one-step t statistic
    is larger. So a useless predictor costs little, and a strong one is hardly shrunk.
    """
    is_used = noise > 0.0
    relevance = products[:, 0] ** 2 / np.where(is_used, noise, 1.0) / _SIGNIFICANT
    squares = np.where(is_used, gram.diagonal(), np.inf)
    units = np.sqrt(np.clip(relevance**_STEEPNESS, *_RELEVANCE) * counts / squares)[:, None]
    values, vectors = np.linalg.eigh(units * gram * units.T)
    return units * (vectors @ (vectors.T @ (units * products) / (values[:, None] + ridges)))
