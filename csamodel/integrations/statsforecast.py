"""The adaptive average as a model for Nixtla's statsforecast.

statsforecast asks for methods and not for a base class, so this module does not import it.
"""

from __future__ import annotations

import copy
import functools
import numbers
import warnings
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from csamodel import AdaptiveCSAModel, AdaptiveCSAResults, DataWarning

__all__ = ["AdaptiveCSA"]

Array: TypeAlias = NDArray[np.float64]
Levels: TypeAlias = Sequence[float] | None
Outputs: TypeAlias = dict[str, Array]

# statsforecast passes no dates, so the frequency is inferred from the length of the season.
_FREQUENCIES = {4: "QS", 5: "B", 7: "D", 12: "MS", 24: "h", 52: "W"}
_MAX_ROWS = 1_000_000  # a mistyped size must fail before it exhausts memory


_TRIAL = np.arange(1.0, 12.0) ** 2


class AdaptiveCSA:
    """`AdaptiveCSAModel` for the `models` of a ``StatsForecast``.

    Parameters
    ----------
    season_length : int
        The rows in a seasonal cycle; 1 for no seasons. The data decide how strong they are.
    freq : str, optional
        The pandas frequency of the series, which sets the default `halflife`. By default a
        `season_length` of 4, 12, 52, 5, 7 or 24 means quarters, months, weeks, business days,
        days or hours, and any other leaves the frequency unknown.
    transform : {"log", "diff", "log-diff", "inflation"}, optional
        What to model in place of `y`. Forecasts and fitted values are still those of `y`.
    halflife : float, optional
        As for `AdaptiveCSAModel.fit`.
    errors : {"warn", "raise"}
        What a series gets that the model refuses, such as a short or constant one: NaN with a
        `DataWarning`, or a ValueError, which hands it to StatsForecast's `fallback_model`.
    alias : str
        The name of the model's columns.

    Examples
    --------
    statsforecast calls the methods with one series at a time:

    >>> from csamodel import datasets
    >>> cpi = datasets.us_cpi()["all_items"].to_numpy()
    >>> model = AdaptiveCSA(season_length=12, transform="inflation")
    >>> list(model.forecast(cpi, h=12, level=[80, 95]))
    ['mean', 'lo-95', 'lo-80', 'hi-80', 'hi-95']
    """

    uses_exog = True
    _method_version = 1  # of a fit that release 0.2 pickled

    def __init__(
        self,
        season_length: int = 1,
        *,
        freq: str | None = None,
        transform: str | None = None,
        halflife: float | None = None,
        errors: str = "warn",
        alias: str = "AdaptiveCSA",
    ) -> None:
        if errors not in ("warn", "raise"):
            raise ValueError(f"errors must be 'warn' or 'raise', not {errors!r}")
        self.season_length = _count(season_length, "season_length")
        self.freq, self.transform, self.halflife = freq, transform, halflife
        self.errors, self.alias = errors, alias
        self._data: tuple[Array, Array | None] | None = None
        # A trial fit makes a wrong argument raise now, and not as a warning for every series.
        self._results(_TRIAL, None)

    def __repr__(self) -> str:
        return self.alias  # statsforecast names the columns by it

    @property
    def prediction_intervals(self) -> object:
        """Always None, so that StatsForecast and MSTL ask the model for its own intervals."""
        return None

    @prediction_intervals.setter
    def prediction_intervals(self, conformal: object) -> None:
        if conformal is not None:
            self._warn("gives its own intervals, and ignores prediction_intervals.")

    def new(self) -> AdaptiveCSA:
        """Return a copy, to be fitted to another series."""
        return copy.copy(self)

    def fit(self, y: ArrayLike, X: ArrayLike | None = None) -> AdaptiveCSA:
        """Take the series that `predict` will continue.

        Parameters
        ----------
        y : array_like
            The series. NaN is a gap.
        X : array_like, optional
            Its regressors in columns, without a constant.

        Returns
        -------
        AdaptiveCSA
            This model.
        """
        data = _arrays(y, X)
        if self.errors == "raise":  # the last chance for a fallback_model
            self._results(*data)
        # Keep only the data: the results are far larger, and take milliseconds to recompute.
        self._data, self._method_version = data, _latest_version()
        return self

    @property
    def model_(self) -> AdaptiveCSAResults | None:
        """The results for the series given to `fit`, computed at each use; None if refused."""
        if self._data is None:  # statsforecast asks hasattr whether a model is fitted
            raise AttributeError(f"{self.alias} has no model_ yet: call fit first")
        try:
            return self._results(*self._data, self._method_version)
        except ValueError as error:
            self._warn(f"has no model_ for a series of {self._data[0].size} rows: {error}.")
            return None

    def predict(self, h: int, X: ArrayLike | None = None, level: Levels = None) -> Outputs:
        """Forecast the series given to `fit`.

        Parameters
        ----------
        h : int
            The number of steps.
        X : array_like, optional
            The regressors at those steps.
        level : list of float, optional
            The coverage of each interval, in percent.

        Returns
        -------
        dict of ndarray
            ``mean``, and ``lo-80``, ``hi-80`` and so on.
        """
        y, past = self._fitted_data()
        return self._outputs(y, past, h, X, level, version=self._method_version)

    def predict_in_sample(self, level: Levels = None) -> Outputs:
        """Predict each value of the series given to `fit` from those before it.

        Parameters
        ----------
        level : list of float, optional
            The coverage of each interval, in percent.

        Returns
        -------
        dict of ndarray
            ``fitted``, and ``fitted-lo-80``, ``fitted-hi-80`` and so on.
        """
        return self._outputs(
            *self._fitted_data(), None, None, level, fitted=True, version=self._method_version
        )

    def forecast(
        self,
        y: ArrayLike,
        h: int,
        X: ArrayLike | None = None,
        X_future: ArrayLike | None = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> Outputs:
        """Forecast a series, and keep nothing of it.

        Parameters
        ----------
        y, X : array_like
            As for `fit`.
        h, level
            As for `predict`.
        X_future : array_like, optional
            The regressors at the `h` steps.
        fitted : bool
            Whether to add what `predict_in_sample` returns.

        Returns
        -------
        dict of ndarray
            As from `predict`.
        """
        raises = self.errors == "raise"
        return self._outputs(*_arrays(y, X), h, X_future, level, fitted=fitted, raises=raises)

    def forward(
        self,
        y: ArrayLike,
        h: int,
        X: ArrayLike | None = None,
        X_future: ArrayLike | None = None,
        level: Levels = None,
        fitted: bool = False,
    ) -> Outputs:
        """Forecast a series without refitting: the same, since there are no parameters to keep.

        statsforecast has no fallback at this step, so a refused series always gets NaN.

        Parameters
        ----------
        y, h, X, X_future, level, fitted
            As for `forecast`.

        Returns
        -------
        dict of ndarray
            As from `forecast`.
        """
        return self._outputs(*_arrays(y, X), h, X_future, level, fitted=fitted)

    def _fitted_data(self) -> tuple[Array, Array | None]:
        if self._data is None:
            raise ValueError(f"{self.alias} has no series yet: call fit first")
        return self._data

    def _results(self, y: Array, X: Array | None, version: int | None = None) -> AdaptiveCSAResults:
        period = self.season_length if self.season_length > 1 else None
        freq = _FREQUENCIES.get(self.season_length) if self.freq is None else self.freq
        options: dict[str, Any] = {"period": period} if period else {"seasonal": False}
        try:
            model = AdaptiveCSAModel(y, X, transform=self.transform, freq=freq, **options)
        except ValueError:
            if self.transform != "inflation":
                raise
            # Only an annual rate needs the rows in a year. Any other fault is raised again.
            model = AdaptiveCSAModel(y, X, transform="log-diff", freq=freq, **options)
        return model.fit(self.halflife, method_version=version)

    def _outputs(
        self,
        y: Array,
        X: Array | None,
        h: int | None,
        X_future: ArrayLike | None,
        level: Levels,
        *,
        fitted: bool = False,
        raises: bool = False,
        version: int | None = None,
    ) -> Outputs:
        """Return any forecasts and any fitted values, in statsforecast's names and order."""
        limits = _limits(level)
        ahead = None if h is None else _future_regressors(X, X_future, _count(h, "h"))
        q = list(limits.values())
        future = np.full((1 + len(q), h or 0), np.nan)
        past = np.full((1 + len(q), y.size if fitted else 0), np.nan)
        try:
            results = self._results(y, X, version)
            if h is not None:
                prediction = results.get_forecast(h, ahead, target="level")
                future[0] = prediction.predicted_mean
                if q:  # one call for all the levels, which share the costly part
                    future[1:] = prediction.quantile(q).T
            if fitted:
                past[:, -results.nobs :] = _one_step(results, y, q)
        except ValueError as error:
            if raises:
                raise
            advice = ' To use a fallback_model, pass errors="raise".'
            remark = f"gives NaN for a series of {y.size} rows: {error}."
            self._warn(remark + advice if self.errors == "warn" else remark)
        columns = {} if h is None else dict(zip(["mean", *limits], future, strict=True))
        if fitted:
            columns.update(zip(["fitted", *(f"fitted-{x}" for x in limits)], past, strict=True))
        return columns

    def _warn(self, remark: str) -> None:
        warnings.warn(f"{self.alias} {remark}", DataWarning, stacklevel=4)


@functools.cache
def _latest_version() -> int:
    return AdaptiveCSAModel(_TRIAL).fit().method_version


def _count(value: int, name: str) -> int:
    is_integer = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_integer and 0 < value <= _MAX_ROWS):
        raise ValueError(f"{name} must be an integer from 1 to {_MAX_ROWS:,}, not {value!r}")
    return int(value)


def _arrays(y: ArrayLike, X: ArrayLike | None) -> tuple[Array, Array | None]:
    """Copy one series and its regressors. A wrong shape is the caller's fault, so it raises."""
    values: Array = np.ma.array(y, dtype=float, copy=True).filled(np.nan)
    if values.ndim != 1:
        raise ValueError(f"y must be one series, not an array of shape {values.shape}")
    return values, None if X is None else _regressors(X, "X", values.size)


def _regressors(values: ArrayLike, name: str, rows: int) -> Array:
    table: Array = np.ma.array(values, dtype=float, copy=True).filled(np.nan)
    if table.ndim not in (1, 2) or len(table) != rows:
        raise ValueError(f"{name} must have {rows} rows, but its shape is {table.shape}")
    return table[:, None] if table.ndim == 1 else table


def _future_regressors(X: Array | None, X_future: ArrayLike | None, h: int) -> Array | None:
    ahead = None if X_future is None else _regressors(X_future, "the future X", h)
    past, future = (0 if x is None else x.shape[1] for x in (X, ahead))
    if past != future:
        raise ValueError(f"the series has {past} regressors, but its future has {future}")
    return ahead


def _limits(level: Levels) -> dict[str, float]:
    """Return the name and probability of each limit, from the lowest to the highest."""
    levels = [] if level is None else np.array(level, dtype=object, ndmin=1).tolist()
    if not all(isinstance(x, numbers.Real) and 0 < float(x) < 100 for x in levels):
        raise ValueError(f"each level must be a number between 0 and 100, not {level!r}")
    lower = {f"lo-{x}": 0.5 - x / 200.0 for x in sorted(levels, reverse=True)}
    return lower | {f"hi-{x}": 0.5 + x / 200.0 for x in sorted(levels)}


def _one_step(results: AdaptiveCSAResults, y: Array, q: list[float]) -> Array:
    """Return the one-step medians of y, then a row for each quantile, over the modelled rows."""
    rows, transform = np.asarray(results.fittedvalues)[None], results.model.transform
    if q:
        rows = np.vstack([rows, results.get_prediction().quantile(q).T])
    # Until the variance has an estimate, the fitted value may be just the observation.
    rows = np.where(np.isnan(results.conditional_volatility), np.nan, rows)
    if transform is None:
        return rows
    if transform == "log":
        return np.exp(rows)
    before = y[-results.nobs - 1 : -1]
    if transform == "diff":
        return before + rows
    # Inflation is the log change times an annualising factor, which the two sums recover.
    changes = np.log(y[-results.nobs :] / before)
    return before * np.exp(rows * np.nansum(abs(changes)) / np.nansum(abs(results.model.endog)))
