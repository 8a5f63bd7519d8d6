"""Notice a series that is not what its model takes it for: a rate, white noise or a trend."""

import numpy as np
from scipy import special, stats

from csamodel._cautions import Caution, Kind
from csamodel._typing import Array
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.data.values import show
from csamodel.evaluation.findings import p_value
from csamodel.numerics.correlation import autocorrelations, portmanteau

# In standard errors. A tax change or a crash stays within it, and a new base does not.
IMPLAUSIBLE = 24.0
_LATEST = 3  # observations, which is as many as a quarterly rerun of monthly data adds
# Under 5% of year-on-year rates have a higher median, and no published price index that is as low
# falls by so much in one row out of four.
_LOW_LEVEL, _LARGE_FALL = 30.0, -0.025

_PREDICTS_LITTLE = 0.01  # a share of the variance; at d = 0.1 fractional noise predicts 2%
_SLIGHT_D = 0.075  # at which it predicts that share
_FEWEST_FOR_WHITE_NOISE = 100  # with fewer, chance alone predicts more than that share
_LAGS = 24  # two years of months, or a day of hours
_MISSED_SHARE = 0.02  # room for the slight negative autocorrelation of daily returns
_MISSED_LEVEL = 0.01  # so that chance seldom hides white noise
_CLUSTERING_LEVEL = 0.005  # as for the summary's note on heteroskedasticity

# Von Neumann's ratio is the mean squared change over the variance: about 2 (1 - rho).
# Times the sample size, it is Sargan and Bhargava's (1983) statistic for a unit root.
_TRENDING = 3.0  # a drift goes below this, but AR(1) at 0.98 does in at most 3% of samples
_UNIT_ROOT = 40.0  # above this, a random walk is rejected at about 1%
_NEARLY_INTEGRATED = 0.004  # rho above 0.998, which interest rates and volatility stay below
_FEWEST_FOR_TREND = 20  # a shorter stretch of a stationary series often looks like a trend


def _wild_value(dataset: Dataset, standardised: Array) -> Caution | None:
    rows = np.flatnonzero(np.isfinite(standardised))
    earlier, latest = rows[:-_LATEST], rows[-_LATEST:]
    if earlier.size < _LATEST:
        return None
    # The value itself has inflated any estimate of the variance.
    row = latest[np.abs(standardised[latest]).argmax()]
    usual = max(np.sqrt(np.mean(standardised[earlier] ** 2)), 1e-12)
    if abs(standardised[row]) <= IMPLAUSIBLE * usual:
        return None
    position = row - len(dataset.history)
    value, date = dataset.original.y[position], dataset.original.timeline.index[position]
    return Caution(
        Kind.WILD_VALUE,
        f"The value of {value:g} for {show(date)} is {abs(standardised[row]) / usual:,.0f} "
        "standard errors from its forecast.",
        "Check it for a typing error or other units. If the index has a new base, chain the old "
        "values to it.",
    )


def _rate_for_index(history: History) -> Caution | None:
    if history.transform.name != "inflation":
        return None
    changes = history.values[~np.isnan(history.values)] / history.transform.factor
    if np.nanmedian(history.levels) > _LOW_LEVEL or np.quantile(changes, 0.25) > _LARGE_FALL:
        return None
    return Caution(
        Kind.RATE_FOR_INDEX,
        "The series looks like a rate, not a price index: its values are small and often fall "
        "sharply. The model is then of the percentage change in that rate.",
        'If it is a rate already, leave out transform="inflation", and forecast the series itself.',
    )


def doubts_about_data(dataset: Dataset, standardised: Array) -> list[Caution]:
    """Return the signs that the data are not what the user thinks, given the one-step errors."""
    found = _wild_value(dataset, standardised), _rate_for_index(dataset.history)
    return [caution for caution in found if caution]


def regression_residuals(history: History) -> Array:
    """Return the modelled series less its least-squares regression; NaN where it is missing."""
    values = history.values
    design = np.column_stack((np.ones(values.size), history.design[: values.size]))
    seen = np.isfinite(values + design.sum(axis=1))
    design = design / np.maximum(np.abs(design[seen]).max(axis=0, initial=0.0), 1e-300)
    return values - design @ np.linalg.lstsq(design[seen], values[seen], rcond=None)[0]


def _ranks(values: Array) -> Array:
    return stats.rankdata(values, nan_policy="omit")


def _predicted_share(series: Array, predictions: Array) -> float:
    """Return the squared rank correlation, which a few crashes or outliers do not decide."""
    if np.ptp(predictions) <= 1e-9 * np.ptp(series):  # constant, but for rounding
        return 0.0
    return max(float(np.corrcoef(_ranks(series), _ranks(predictions))[0, 1]), 0.0) ** 2


def _is_autocorrelated(ranks: Array, count: int) -> bool:
    """Tell whether there is something to predict: seasons, say, or weak long memory."""
    # Fractional noise with a small d has autocorrelations of about d / lag.
    weights = 1.0 / np.arange(1, _LAGS + 1)
    d = autocorrelations(ranks, _LAGS)[1:] @ weights / (weights @ weights)
    allowed = special.chdtri(_LAGS, _MISSED_LEVEL) + _MISSED_SHARE * count
    return bool(d > _SLIGHT_D or portmanteau(ranks, _LAGS)[-1] > allowed)


def white_noise(series: Array, errors: Array, has_regressors: bool) -> Caution | None:
    """Say so if a model's dynamics predict next to nothing, and there is little to predict.

    `series` is net of any regression, and `errors` are the model's one-step errors.
    """
    seen = np.isfinite(series + errors)
    count, series = int(seen.sum()), np.where(seen, series, np.nan)
    if count < _FEWEST_FOR_WHITE_NOISE or np.ptp(series[seen]) == 0.0:
        return None
    if _predicted_share(series[seen], (series - errors)[seen]) >= _PREDICTS_LITTLE:
        return None
    if _is_autocorrelated(_ranks(series), count):
        return None  # there is something to predict, which the model missed
    text = "The series is all but white noise" + " around its regression" * has_regressors
    text += (
        f": the fitted dynamics predict under {_PREDICTS_LITTLE:.0%} of its variation, so an "
        "estimate of d means little and no interval is given."
    )
    squares = ((series - np.nanmean(series)) / np.ptp(series[seen])) ** 2
    clustering = special.chdtrc(_LAGS, portmanteau(squares, _LAGS)[-1])
    if not clustering < _CLUSTERING_LEVEL:
        return Caution(Kind.WHITE_NOISE, text)
    return Caution(
        Kind.WHITE_NOISE,
        f"{text} Its squares are autocorrelated (Ljung-Box {p_value(clustering)}), as those of "
        "returns are.",
        "Its volatility is what to model: fit a realised variance, or range_variance(high, low), "
        'with transform="log".',
    )


def left_in_levels(history: History) -> Caution | None:
    """Suggest a transform for a series that trends or wanders as a price index does."""
    if history.transform.differenced:
        return None
    series = regression_residuals(history)
    series = series[np.isfinite(series)]
    if series.size < _FEWEST_FOR_TREND or np.ptp(series) <= 1e-12 * np.nanmax(abs(history.values)):
        return None
    series = series / np.ptp(series)
    ratio = np.mean(np.diff(series) ** 2) / series.var()
    if series.size * ratio >= (_UNIT_ROOT if ratio < _NEARLY_INTEGRATED else _TRENDING):
        return None
    return Caution(
        Kind.TREND,
        "The series trends or wanders like a price index in levels.",
        'If it is one, model its changes, with transform="inflation", "log-diff" or "diff".',
    )
