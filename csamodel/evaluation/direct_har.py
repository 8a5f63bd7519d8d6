"""HAR as it is usually published: one least-squares regression of the target for each horizon."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data.dataset import Dataset
from csamodel.data.observations import Observations
from csamodel.data.predictors import Predictors
from csamodel.evaluation.baselines import calendar_spans
from csamodel.evaluation.forecaster import (
    MEAN,
    Forecaster,
    Origins,
    PastForecasts,
)
from csamodel.exceptions import warn
from csamodel.forecasting.targets import Target

_ROUNDING = 1e-12  # a smaller share of a sum of squares is a constant or collinear regressor
_SPARE_ROWS = 3  # a regression needs so many more rows than coefficients
_RENEWAL = 100  # the smearing factor is renewed each time that one row in so many is new


class DirectHAR:
    """A rival for ``backtest``: a regression of the target on trailing means, for each horizon.

    Parameters
    ----------
    spans : sequence of int, optional
        The rows in each mean. By default they follow the frequency: 1, 5 and 22 for days.
    log : bool
        Whether to regress the log of the target on the logs of the means, and multiply the
        exponential by the past mean of outcome over forecast. Otherwise it is Corsi's (2009) HAR,
        and a forecast outside the range of the past outcomes is replaced by their mean.
    returns : Series or array_like, optional
        Adds the negative parts of the mean returns over the spans (Corsi and Renò 2012).
    quarticity : Series or array_like, optional
        Adds the last value times the root of its quarticity. This is HARQ (Bollerslev, Patton
        and Quaedvlieg 2016), which works in levels whatever `log` is.
    predictors : Series, DataFrame or mapping of names to Series, optional
        Adds the last known value of each.
    lead : int or mapping of names to int
        How many rows the predictors run ahead of the series when a forecast is made.

    Attributes
    ----------
    label : str
        Its name in a backtest, such as "Log-HAR", "LHAR-X", "Direct HAR" or "HARQ".

    Notes
    -----
    It is estimated again at every origin, on outcomes that were complete by then. It ignores
    trends, seasons and `exog`, and has no standard errors. After ``transform="log"``, a target
    of the modelled series is a log already, and no other is taken.

    References
    ----------
    Corsi, F. (2009). A simple approximate long-memory model of realized volatility. *Journal of
    Financial Econometrics* 7, 174-196.

    Corsi, F. and Renò, R. (2012). Discrete-time volatility forecasting with persistent leverage
    effect and the link with continuous-time volatility modeling. *Journal of Business & Economic
    Statistics* 30, 368-380.

    Bollerslev, T., Patton, A. J. and Quaedvlieg, R. (2016). Exploiting the errors: a simple
    approach for improved volatility forecasting. *Journal of Econometrics* 192, 1-18.

    Examples
    --------
    >>> import numpy as np
    >>> from csamodel import AdaptiveCSAModel, datasets
    >>> res = AdaptiveCSAModel(np.exp(datasets.sp500_log_range()), transform="log").fit()
    >>> backtest = res.backtest(22, target="level_mean", loss="qlike", rivals=[DirectHAR()])
    >>> backtest.table.index.unique("model").tolist()
    ['Adaptive CSA', 'Log-HAR']
    """

    def __init__(
        self,
        spans: Sequence[int] | None = None,
        *,
        log: bool = True,
        returns: ArrayLike | None = None,
        quarticity: ArrayLike | None = None,
        predictors: ArrayLike | Mapping[str, ArrayLike] | None = None,
        lead: int | Mapping[str, int] = 0,
    ) -> None:
        self.spans = None if spans is None else _checks.counts(spans, "spans")
        self.log = _checks.flag(log, "log") and quarticity is None
        if predictors is None and lead != 0:
            raise ValueError("lead applies to predictors, and there are none")
        self.returns, self.quarticity = returns, quarticity
        self.predictors, self.lead = predictors, lead

    @property
    def label(self) -> str:
        """Its name in a backtest."""
        name = "HAR" if self.returns is None else "LHAR"
        if self.quarticity is not None:
            name = f"{name}Q"
        elif not self.log:
            name = f"Direct {name}"
        elif self.returns is None:
            name = "Log-HAR"
        return name if self.predictors is None else f"{name}-X"

    def __repr__(self) -> str:
        parts = [] if self.spans is None else [f"spans={self.spans}"]
        parts += [] if self.log else ["log=False"]
        data = {name: getattr(self, name) for name in ("returns", "quarticity", "predictors")}
        parts += [f"{name}=<{type(x).__name__}>" for name, x in data.items() if x is not None]
        parts += [] if self.lead == 0 else [f"lead={self.lead!r}"]
        return f"DirectHAR({', '.join(parts)})"


def _one_series(values: Any, name: str, data: Observations) -> Array:
    found = Predictors.read(values if np.ndim(values) == 2 else {name: values}, 0, data)
    known = found.known_at(data)
    if known.shape[1] != 1:
        raise ValueError(f"{name} must be one series, not {known.shape[1]}")
    return known[:, 0]


def _carried_forward(values: Array) -> Array:
    return pd.DataFrame(values).ffill().to_numpy().reshape(values.shape)


def _rolling(operation: np.ufunc, values: Array, length: int) -> Array:
    """Reduce each row with those before it, `length` in all, in linear time.

    A window is the end of one block and the start of the next. Nothing is subtracted, so an
    outlier leaves no rounding error behind once it is out of the window.
    """
    found = np.empty_like(values)
    for first in range(0, len(values), length):
        block = found[first : first + length]
        operation.accumulate(values[first : first + length], out=block)
        if first:
            ends = operation.accumulate(values[first - 1 : first - length : -1])[::-1]
            shared = block[: length - 1]
            operation(shared, ends[: len(shared)], out=shared)
    return found


def _window_means(values: Array, length: int) -> Array:
    """Average the observed values among each `length` rows; NaN if there are none."""
    if length == 1:
        return values.copy()
    seen = ~np.isnan(values)
    sums, counts = _rolling(np.add, np.column_stack((np.where(seen, values, 0.0), seen)), length).T
    return sums / np.where(counts > 0, counts, np.nan)


def _trailing_means(values: Array, spans: Sequence[int]) -> Array:
    """Return a column of means for each span, from the first row that has the longest."""
    means = np.column_stack([_window_means(values, span) for span in spans])
    means[: np.isnan(values).argmin() + max(spans) - 1] = np.nan
    return means


def _least_squares(x: Array, y: Array, length: int) -> tuple[Array, Array]:
    """Regress y on a constant and x in the window that ends at each row, where y is not NaN.

    Return the intercept and the slopes by row. The intercept is NaN if the rows are too few.
    """
    used, data = ~np.isnan(y), np.column_stack((x, y))
    # Shifting by the first row avoids cancellation, and a power of 2 scales without rounding.
    shift = data[used.argmax()]
    data = np.where(used[:, None], data - shift, 0.0)
    scale = np.ldexp(1.0, np.frexp(np.abs(data).max(axis=0))[1])
    data = np.column_stack((used, data / scale))
    sums = _rolling(np.add, data[:, :, None] * data[:, None, :], length)
    is_enough = sums[:, 0, 0] >= x.shape[1] + 1 + _SPARE_ROWS
    means = sums[:, 0, 1:] / np.where(is_enough, sums[:, 0, 0], np.inf)[:, None]
    centred = sums[:, 1:-1, 1:] - sums[:, 1:-1, :1] * means[:, None, :]
    squares, raw = (np.diagonal(m, axis1=1, axis2=2) for m in (centred, sums[:, 1:-1, 1:]))
    size = np.sqrt(np.where(squares > _ROUNDING * raw, squares, np.inf))
    correlation = centred[..., :-1] / size[:, :, None] / size[:, None, :]
    inverse = np.linalg.pinv(correlation, _ROUNDING, hermitian=True)
    slopes = np.einsum("tij,tj->ti", inverse, centred[..., -1] / size) / size
    intercept = np.where(is_enough, means[:, -1] - (slopes * means[:, :-1]).sum(axis=1), np.nan)
    slopes *= scale[-1] / scale[:-1]
    return shift[-1] + scale[-1] * intercept - (slopes * shift[:-1]).sum(axis=1), slopes


def _smearing(x: Array, logs: Array, length: int, intercept: Array, slopes: Array) -> Array:
    """Return the mean of outcome over fitted value in the window that ends at each row.

    It takes a pass over the window, so renewing it at every row would take quadratic time.
    """
    factor, due = np.full(logs.size, np.nan), 0
    for row in np.flatnonzero(~np.isnan(intercept)).tolist():
        if row >= due:
            rows = slice(max(row + 1 - length, 0), row + 1)
            errors = logs[rows] - intercept[row] - np.einsum("tk,k", x[rows], slopes[row])
            ratios = np.exp(errors[~np.isnan(errors)])
            due = row + 1 + ratios.size // _RENEWAL
            factor[row:due] = ratios.mean()
    return factor


def _lagged(values: Array, rows: int) -> Array:
    return np.concatenate((np.full_like(values[:rows], np.nan), values[:-rows]))


@dataclasses.dataclass(eq=False)
class DirectRegression(Forecaster):
    """A `DirectHAR` with its data on the rows of one modelled series."""

    label: str
    spans: tuple[int, ...]
    log: bool
    others: dict[str, Array]  # the regressors that come from each argument, by origin

    @classmethod
    def of(cls, rival: DirectHAR, dataset: Dataset) -> "DirectRegression":
        """Match the returns, quarticity and predictors to the series."""
        data, others = dataset.original, {}
        spans = rival.spans or calendar_spans(dataset.modelled.timeline.frequency)
        if rival.returns is not None:
            returns = _one_series(rival.returns, "returns", data)
            # On a holiday it is the price that carries forward.
            returns = np.where(np.isnan(returns), 0.0 * _carried_forward(returns), returns)
            others["returns"] = np.minimum(_trailing_means(returns, spans), 0.0)
        if rival.quarticity is not None:
            quarticity = _one_series(rival.quarticity, "quarticity", data)
            if (quarticity < 0.0).any():
                raise ValueError("quarticity is a sum of fourth powers, and cannot be negative")
            others["quarticity"] = np.sqrt(_carried_forward(quarticity))[:, None]
        if rival.predictors is not None:
            predictors = Predictors.read(rival.predictors, rival.lead, data)
            known = predictors.known_at(data)
            is_stale = np.isnan(known[-max(spans) :]).all(axis=0).any()
            if is_stale and predictors.warning(data):
                warn(f"A predictor of {rival.label} ends early, and its last value is carried on.")
            others["predictors"] = _carried_forward(known)
        rows = len(dataset.history)
        return cls(rival.label, spans, rival.log, {name: x[-rows:] for name, x in others.items()})

    @property
    def recorded(self) -> dict[str, tuple[str]]:
        """Its label, among those of the direct regressions."""
        return {"direct": (self.label,)}

    def takes_one_pass(self, window: int | None) -> bool:
        """Return True: running sums give the regression in every window."""
        return True

    def _takes_logs(self, target: Target) -> bool:
        is_a_log = target.history.transform.name == "log" and not target.is_of_levels
        if is_a_log and "quarticity" in self.others:
            raise ValueError(
                'it works in levels, but the target is a log. Choose one such as "level_mean"'
            )
        return self.log and not is_a_log

    def _regressors(self, target: Target) -> dict[str, Array]:
        own = target.outcomes(np.arange(len(target.history)) - 1, 1)
        means = _trailing_means(own, self.spans)
        if self._takes_logs(target):
            if (own <= 0.0).any():
                raise ValueError(
                    f"it takes logs, but the target falls to {np.nanmin(own):g}. "
                    "Use DirectHAR(log=False)"
                )
            means = np.log(means)
        found = {"target": means, **self.others}
        if "quarticity" in found:
            found["quarticity"] = found["quarticity"] * own[:, None]
        return found

    def _forecasts(self, target: Target, x: Array, horizon: int, window: int | None) -> Array:
        """Forecast from every row: NaN without the data for it, and inf if it overflows."""
        rows = len(x)
        # The window holds the means and the outcome of each origin that enters.
        length = window - (max(self.spans) - 1) - horizon if window else rows
        # Each origin moves down to the row that completes its outcome, and enters from there on.
        past, y = _lagged(x, horizon), _lagged(target.outcomes(np.arange(rows), horizon), horizon)
        y[np.isnan(past).any(axis=1)] = np.nan
        if length < 1:
            return np.full(rows, np.nan)
        if takes_logs := self._takes_logs(target):
            y = np.log(y)
        intercept, slopes = _least_squares(past, y, length)
        forecast = intercept + (slopes * x).sum(axis=1)
        if takes_logs:
            with np.errstate(over="ignore"):
                return np.exp(forecast) * _smearing(past, y, length, intercept, slopes)
        if self.log:  # the series is a log already
            return forecast
        low, high = _rolling(np.fmin, y, length), _rolling(np.fmax, y, length)
        return np.where((forecast < low) | (forecast > high), _window_means(y, length), forecast)

    def forecast_from(self, origins: Origins) -> PastForecasts:
        """Return point forecasts. The errors overlap and their variance moves, so no se."""
        target, horizons, rows = origins.whole, origins.horizons.tolist(), origins.rows
        if target.resample is not None:
            raise ValueError(
                "its regressions have a fixed number of rows ahead, so it takes no resample"
            )
        regressors, found = self._regressors(target), PastForecasts.blank(origins)
        x = np.hstack(list(regressors.values()))
        forecasts = [self._forecasts(target, x, h, origins.window)[rows] for h in horizons]
        found.figures[..., MEAN] = np.where(np.isinf(forecasts), np.nan, forecasts).T
        causes = np.full(rows.size, "the forecast is not finite", dtype=object)
        for horizon, forecast in zip(horizons[::-1], forecasts[::-1], strict=True):
            causes[np.isnan(forecast)] = (
                f"too few complete rows for the regression at horizon {horizon}; "
                "try a later start, a longer window or shorter spans"
            )
        for name, values in regressors.items():
            causes[np.isnan(values[rows]).any(axis=1)] = f"too few values of the {name} are known"
        found.failures = {number: causes[number] for number in found.incomplete}
        return found
