"""`CSAForecaster`: any model of csamodel as a forecaster of sktime."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import AdaptiveCSAModel, ARFIMAModel, ARModel, CSAModel, DataWarning

try:
    from sktime.forecasting.base import BaseForecaster, ForecastingHorizon  # type: ignore[import]
except ImportError as error:
    raise ImportError(
        "CSAForecaster needs sktime, which comes with csamodel's sktime extra. "
        'In the csamodel folder, run: pip install ".[sktime]"'
    ) from error

__all__ = ["CSAForecaster"]

_MODELS = (AdaptiveCSAModel, CSAModel, ARFIMAModel, ARModel)
_MAX_PERIODS_PER_ROW = 100  # integer labels further apart are timestamps, not period numbers


class CSAForecaster(BaseForecaster):
    """Forecast with a model of csamodel; by default, with the adaptive average of CSA models.

    Predictions are of the `y` that was given, whatever ``transform`` the model has.
    In the sample they are one step ahead. NaN in `y` is a missing observation, and `X` is the
    model's ``exog``.

    Parameters
    ----------
    model : class, optional
        `AdaptiveCSAModel` (the default), `CSAModel`, `ARFIMAModel` or `ARModel`.
    model_kwargs : dict, optional
        Arguments of the model, such as ``{"transform": "log", "seasonal": True}``.
    fit_kwargs : dict, optional
        Arguments of its ``fit``, such as ``{"method": "reml"}`` or ``{"halflife": 120}``.
        With ``"constraints"``, those of its ``fit_constrained``.

    Attributes
    ----------
    results_ : results
        What the model's ``fit`` returned, as of the last `update`.

    Examples
    --------
    >>> from csamodel import CSAModel, datasets
    >>> from csamodel.integrations.sktime import CSAForecaster
    >>> y = datasets.us_inflation()
    >>> forecaster = CSAForecaster().fit(y)
    >>> forecaster.predict_interval(fh=[1, 6, 12], coverage=0.9).shape
    (3, 2)

    A single CSA model, by restricted maximum likelihood:

    >>> forecaster = CSAForecaster(CSAModel, fit_kwargs={"method": "reml"}).fit(y)
    >>> sorted(forecaster.get_fitted_params())
    ['a', 'b', 'const', 'd', 'results', 'sigma2']
    """

    _tags: ClassVar[dict[str, Any]] = {
        "authors": "csamodel developers",
        "maintainers": "csamodel developers",
        "y_inner_mtype": "pd.Series",
        "X_inner_mtype": "pd.DataFrame",
        "requires-fh-in-fit": False,
        "capability:exogenous": True,
        "capability:categorical_in_X": False,
        "capability:insample": True,
        "capability:missing_values": True,
        "capability:pred_int": True,
        "capability:pred_int:insample": True,
        "capability:update": True,
    }
    _predictors: dict[str, Any] | None = None  # absent from the pickles of earlier releases

    def __init__(
        self,
        model: type | None = None,
        model_kwargs: Mapping[str, Any] | None = None,
        fit_kwargs: Mapping[str, Any] | None = None,
    ) -> None:
        self.model = model
        self.model_kwargs = model_kwargs
        self.fit_kwargs = fit_kwargs
        super().__init__()

    # Fitting

    def _fit(
        self, y: pd.Series, X: pd.DataFrame | None, fh: ForecastingHorizon | None
    ) -> CSAForecaster:
        # Updates need the whole past, which sktime keeps only if it is configured to.
        self._endog, self._exog = y.copy(), None if X is None else X.copy()
        self._freq = getattr(self.cutoff, "freq", None)
        self._predictors, endog = self._read_predictors(), self._until(y, self.cutoff[0])
        self.results_, self._end = self._estimate(endog, self._exog), self.cutoff[0]
        return self

    def _update(
        self, y: pd.Series, X: pd.DataFrame | None = None, update_params: bool = True
    ) -> CSAForecaster:
        y = y.tz_convert(self.cutoff.tz) if getattr(self.cutoff, "tz", None) else y
        pooled, exog = y.combine_first(self._endog).rename(self._endog.name), self._exog_with(X)
        self._predictors, endog = self._read_predictors(), self._until(pooled, y.index[-1])
        is_undated = any(isinstance(x, np.ndarray) for x in self._predictors.values())
        if is_undated and y.index[0] < self._endog.index[0]:
            raise ValueError("predictors without dates start with y, so no row can come before")
        results = self._estimate(endog, exog) if update_params else self._filter(endog, exog)
        self.results_, self._endog, self._exog, self._end = results, pooled, exog, y.index[-1]
        self._set_cutoff(endog.index[-1:])
        return self

    def _set_cutoff_from_y(self, y: pd.Series) -> None:
        # sktime would infer a frequency from the new rows, and move the cutoff even on a failure.
        if not hasattr(self, "results_"):
            super()._set_cutoff_from_y(y)

    def _check_X_y(self, X: Any = None, y: Any = None, **kwargs: Any) -> tuple[Any, ...]:
        """Label new arrays as following the cutoff. sktime would number each of them from 0."""
        checked = super()._check_X_y(X=X, y=y, **kwargs)
        if not (self.is_fitted and isinstance(X if y is None else y, np.ndarray)):
            return checked
        if self._is_vectorized:
            if y is not None:
                raise ValueError("to update several series, give them as DataFrames, not arrays")
            return checked
        past = self._past()
        if y is None:
            is_whole = len(X) >= len(past)
        else:
            is_whole = np.array_equal(checked[1][: len(past)], past, equal_nan=True)
        start, skipped = (past.index[0], 0) if is_whole else (self.cutoff[0], 1)
        for given, table in zip((X, y), checked[:2], strict=True):
            if isinstance(given, np.ndarray):
                table.index = self._periods(start, count=len(table) + skipped)[skipped:]
        return checked

    def _model(self, endog: pd.Series, exog: pd.DataFrame | None, without: Collection[str]) -> Any:
        """Build the model of these rows, `without` some of the predictors."""
        build: Any = AdaptiveCSAModel if self.model is None else self.model
        if not (isinstance(build, type) and issubclass(build, _MODELS)):
            names = ", ".join(known.__name__ for known in _MODELS)
            raise ValueError(f"model must be one of the classes {names}, not {build!r}")
        options = dict(self.model_kwargs or {})
        if "dates" in options:
            raise ValueError("dates does not apply in sktime: put the dates in the index of y")
        if options.get("missing") == "drop":
            raise ValueError(
                'missing="drop" does not apply in sktime, whose horizons count every period. '
                "Leave the NaNs in as missing observations, or drop them and renumber y"
            )
        if predictors := self._read_predictors():
            leads = {name: self._lead(name) for name in predictors if name not in without}
            kept = {name: _cut(predictors[name], len(endog), lead) for name, lead in leads.items()}
            prices = self._named("prices")
            options["predictors"] = {k: x for k, x in kept.items() if k not in prices} or None
            if prices:
                options["prices"] = {k: x for k, x in kept.items() if k in prices} or None
            if without:
                options["lead"] = leads or 0
        return build(endog, _rows(exog, endog.index), **options)

    def _estimate(self, endog: pd.Series, exog: pd.DataFrame | None) -> Any:
        """Fit the model afresh."""
        model, options = self._model(endog, exog, ()), self.fit_kwargs or {}
        return (model.fit_constrained if "constraints" in options else model.fit)(**options)

    def _filter(
        self, endog: pd.Series, exog: pd.DataFrame | None, without: Collection[str] = ()
    ) -> Any:
        """Return results for other rows, with the same parameters or version of the method."""
        if not isinstance(self.results_.model, AdaptiveCSAModel):
            return self.results_.apply(endog, _rows(exog, endog.index))
        options = {**(self.fit_kwargs or {}), "method_version": self.results_.method_version}
        return self._model(endog, exog, without).fit(**options)

    def _get_fitted_params(self) -> dict[str, Any]:
        results = self.results_
        if isinstance(results.model, AdaptiveCSAModel):
            estimates = {"d": float(results.memory["d"].iloc[-1]), "halflife": results.halflife}
        elif isinstance(results.model, ARModel):
            estimates = results.params.to_dict()
        else:
            estimates = {"d": results.d} | results.params.to_dict()
        return estimates | {"results": results}

    # The data

    def _periods(
        self, first: Any, last: Any = None, count: int | None = None, freq: Any = None
    ) -> pd.Index:
        """Return the labels of successive periods, up to `last` or `count` of them."""
        if isinstance(first, pd.Period):
            return pd.period_range(first, last, count)
        if not isinstance(first, pd.Timestamp):
            return pd.RangeIndex(first, last + 1 if count is None else first + count)
        if (freq := self._freq or freq) is None:
            raise ValueError(
                "sktime needs the frequency of y to count steps, and its dates have none. "
                'Give it one, as in y.asfreq("B") or y.asfreq("MS"); absent dates become gaps'
            )
        return pd.date_range(first, last, count, freq)

    def _until(self, y: pd.Series, last: Any) -> pd.Series:
        """Reindex y to every period up to `last`, since sktime's horizons count periods."""
        if last < (first := y.index[0]):
            raise ValueError(f"the cutoff, {last}, is before the series starts, at {first}")
        y = y[y.index <= last]
        if isinstance(first, pd.Timestamp) and self._freq is None:
            return y
        periods = self._periods(first, last)
        if isinstance(periods, pd.RangeIndex) and len(periods) > _MAX_PERIODS_PER_ROW * len(y):
            raise ValueError(
                f"sktime counts steps of 1, but y has {len(y)} rows from {first} to {last}. "
                "Give it dates, or consecutive numbers"
            )
        if len(stray := y.index.difference(periods)):
            raise ValueError(f"y has a row at {stray[0]}, which is off its frequency, {self._freq}")
        return y.reindex(periods.rename(y.index.name))

    def _past(self) -> pd.Series:
        """Return the series up to the cutoff."""
        return self._until(self._endog, self.cutoff[0])

    def _steps(self, fh: ForecastingHorizon) -> np.ndarray:
        """Count the periods from the cutoff to each point of `fh`, which may be a timedelta."""
        cutoff = self._periods(self.cutoff[0], count=1, freq=fh.freq)
        if fh.is_relative and fh.to_pandas().dtype.kind == "i":
            return fh.to_numpy()
        labels = fh.to_absolute_index(self.cutoff).append(cutoff)
        rows = self._periods(labels.min(), labels.max(), freq=fh.freq).get_indexer(labels)
        if (rows < 0).any():
            raise ValueError(f"fh must be whole periods of y from {cutoff[0]}, not {fh}")
        return rows[:-1] - rows[-1]

    def _lead(self, name: str) -> Any:
        lead = (self.model_kwargs or {}).get("lead", 0)
        leads = {str(k): x for k, x in lead.items()} if isinstance(lead, Mapping) else {name: lead}
        return leads.get(name, 0)

    def _named(self, kind: str) -> dict[str, Any]:
        """Return the "predictors" or the "prices" by name."""
        if (given := (self.model_kwargs or {}).get(kind)) is None:
            return {}
        if not isinstance(given, Mapping):
            has_labels, table = isinstance(given, pd.Series | pd.DataFrame), pd.DataFrame(given)
            is_named = list(table) != list(range(table.shape[1]))
            columns = {x if is_named else f"{kind[:-1]}{x + 1}": table[x] for x in table}
            given = columns if has_labels else {k: x.to_numpy() for k, x in columns.items()}
        return {str(name): x for name, x in given.items()}

    def _read_predictors(self) -> dict[str, Any]:
        """Return predictors and prices; those without dates as arrays from the first row of y."""
        if self._predictors is not None:
            return self._predictors
        predictors, prices = self._named("predictors"), self._named("prices")
        if both := predictors.keys() & prices.keys():
            raise ValueError(f"{both.pop()!r} names both a predictor and a price: rename one")
        given, rows = predictors | prices, self._endog.index
        return {name: _from_first_row(x, rows, self._lead(name)) for name, x in given.items()}

    def _exog_with(self, X: pd.DataFrame | None) -> pd.DataFrame | None:
        """Return the regressors seen so far, continued or revised by `X`."""
        if self._exog is None and X is not None:
            warnings.warn("X is not used, since fit was given none.", DataWarning, stacklevel=2)
        if self._exog is None or X is None:
            return self._exog
        columns = self._exog.columns
        if absent := [name for name in columns if name not in X.columns]:
            raise ValueError(f"X lacks the columns {absent}, which it had in fit")
        return X[columns].combine_first(self._exog)[columns]

    def _future_exog(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> np.ndarray | None:
        """Return the regressors at every step up to the last of `fh`."""
        if (exog := self._exog_with(X)) is None:
            return None
        steps = self._steps(fh)
        future = exog.reindex(self._periods(self.cutoff[0], count=steps[-1] + 1, freq=fh.freq)[1:])
        # A level adds up all the changes before it. Otherwise a step needs only its own row.
        is_differenced = self.results_.model.transform not in (None, "log")
        needed = future if is_differenced else future.iloc[steps[steps > 0] - 1]
        if len(absent := needed.index[needed.isna().any(axis=1)]):
            which = "every step up to the last of fh" if is_differenced else "each step of fh"
            raise ValueError(f"X is needed at {which}, but has no value for {absent[0]}")
        return future.bfill().to_numpy(dtype=float)

    # Predicting

    def _predict(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> pd.Series:
        table = self._tabulate(fh, X, lambda made: made.predicted_mean, [0])
        return table[0].rename(self._endog.name)

    def _predict_quantiles(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None, alpha: list[float]
    ) -> pd.DataFrame:
        columns = pd.MultiIndex.from_product([self._get_varnames(), alpha])
        return self._tabulate(fh, X, lambda made: made.quantile(alpha), columns)

    def _predict_var(
        self, fh: ForecastingHorizon, X: pd.DataFrame | None = None, cov: bool = False
    ) -> pd.DataFrame:
        names = self._get_varnames()
        if not cov:
            return self._tabulate(fh, X, lambda made: made.var_pred_mean, names)
        rows, index = self._steps(fh) - 1, fh.to_absolute_index(self.cutoff)
        if rows[0] < 0:
            raise ValueError("cov=True needs steps that share one origin: all after the cutoff")
        matrix = np.asarray(self._forecast(fh, X).cov())[np.ix_(rows, rows)]
        return pd.DataFrame(matrix, index, pd.MultiIndex.from_product([names, index]))

    def _tabulate(
        self,
        fh: ForecastingHorizon,
        X: pd.DataFrame | None,
        read: Callable[[Any], ArrayLike],
        columns: pd.Index | list[Any],
    ) -> pd.DataFrame:
        """Return, for each step of `fh`, what `read` takes from the model's predictions."""
        steps, index = self._steps(fh), fh.to_absolute_index(self.cutoff)
        values, ahead = np.full((len(steps), len(columns)), np.nan), steps > 0

        def figures(prediction: Any) -> np.ndarray:
            return np.asarray(read(prediction)).reshape(-1, len(columns))

        if ahead.any():
            values[ahead] = figures(self._forecast(fh, X))[steps[ahead] - 1]
        if not ahead.all():
            endog, results = self._past(), self._results_at_cutoff()
            # sktime's own labels are an hour off across a change of the clocks.
            rows = endog.index.get_indexer(index) if self._freq is None else len(endog) - 1 + steps
            inside = ~ahead & (rows >= 0)
            if results.model.transform is None:
                table = pd.DataFrame(figures(results.get_prediction()), results.resid.index)
                if np.isnan(results.conditional_volatility.iloc[0]):
                    table = table.iloc[1:]  # with an unknown level the first row has no prediction
            else:
                made = self._level_forecasts(results, endog, rows[inside])
                by_label = {label: figures(prediction)[0] for label, prediction in made}
                table = pd.DataFrame(by_label, range(len(columns))).T
            values[inside] = table.reindex(endog.index[rows[inside]])
        return pd.DataFrame(values, index, columns)

    def _results_at_cutoff(self) -> Any:
        """Return `results_`, unless `update_predict` has moved the cutoff without new data."""
        if self._end == self.cutoff[0]:
            return self.results_
        return self._filter(self._past(), self._exog)

    def _forecast(self, fh: ForecastingHorizon, X: pd.DataFrame | None) -> Any:
        """Forecast every step up to the last of `fh`."""
        steps = int(self._steps(fh)[-1])
        target = "series" if self.results_.model.transform is None else "level"
        exog = self._future_exog(fh, X)
        return self._results_at_cutoff().get_forecast(steps, exog, target=target)

    def _level_forecasts(
        self, results: Any, endog: pd.Series, rows: np.ndarray
    ) -> Iterator[tuple[Any, Any]]:
        """Yield the label and the one-step forecast of each row that can be predicted.

        `get_prediction` is of the transformed series, and the mean of a level does not follow
        from that.
        """
        is_predicted = results.conditional_volatility.reindex(endog.index).notna().to_numpy()
        names, refused = set(self._read_predictors()), []
        # The model refuses a predictor that has not started, so drop any with no effect so far.
        plain = _quietly(self._filter, endog, self._exog, names).fittedvalues if names else None
        alone = {x: _quietly(self._filter, endog, self._exog, names - {x}) for x in names}
        effects = {name: (x.fittedvalues - plain).abs() for name, x in alone.items()}
        for row in rows[is_predicted[rows]]:
            label = endog.index[row]
            idle = {name for name, effect in effects.items() if not effect.loc[:label].any()}
            try:
                yield label, _quietly(self._forecast_last, results, endog.iloc[: row + 1], idle)
            except ValueError as error:
                refused.append(f"{label}: {error}")
        if refused:
            remark = f"{len(refused)} row(s) get NaN, since the model refuses the rows before them."
            warnings.warn(f"{remark} The last is {refused[-1]}.", DataWarning, stacklevel=2)

    def _forecast_last(self, results: Any, endog: pd.Series, idle: Collection[str]) -> Any:
        """Forecast the last row from the others, without the `idle` predictors.

        The model refuses a regressor that has been constant so far, so those are left out too.
        """
        past, exog, steady = endog.iloc[:-1], _rows(self._exog, endog.index), pd.Series()
        params = getattr(results, "params", None)
        # Dropping one needs `filter`, which under REML would re-estimate a fixed coefficient.
        may_drop = params is None or results.method == "exact" or not results.fixed_params
        if exog is not None and may_drop:
            exog = exog.set_axis(results.model.exog_names, axis=1)
            seen = exog.loc[results.resid.index[0] :]
            steady = seen.max()[seen.nunique() <= 1]
            steady = steady if params is None or "const" in params else steady[steady == 0.0]
            exog = exog.drop(columns=steady.index) if len(steady) < exog.shape[1] else None
        if params is None:
            earlier = self._filter(past, exog, idle)
        elif steady.empty:
            earlier = self._filter(past, exog)
        else:
            model = self._model(past, exog, idle)
            kept = params[model.param_names]
            # The effect of a regressor that does not vary is part of the constant.
            kept[kept.index == "const"] += params.drop(kept.index).to_numpy() @ steady.to_numpy()
            earlier = model.filter(kept, results.method, "none")
        future = None if exog is None else exog.to_numpy()[-1:]
        return earlier.get_forecast(1, future, target="level")

    @classmethod
    def get_test_params(cls, parameter_set: str = "default") -> list[dict[str, Any]]:
        """Return the settings with which sktime's ``check_estimator`` tests this class.

        Parameters
        ----------
        parameter_set : str
            Every name gives the same settings.

        Returns
        -------
        list of dict
        """
        # In one check y is a constant plus a column of X. With a constant in the model that
        # leaves no error, and so no likelihood to maximise.
        return [
            {},
            {"model": CSAModel, "model_kwargs": {"trend": "n"}, "fit_kwargs": {"maxiter": 100}},
        ]


def _quietly(function: Callable[..., Any], *args: Any) -> Any:
    """Call without the warnings about data that the fit has already given."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DataWarning)
        return function(*args)


def _rows(exog: pd.DataFrame | None, index: pd.Index) -> pd.DataFrame | None:
    """Return the regressors on the rows of the series; sktime lets them run beyond it."""
    return None if exog is None else exog.reindex(index)


def _from_first_row(values: Any, rows: pd.Index, lead: Any) -> Any:
    """Return a predictor that has no dates as an array, which starts at the first of `rows`."""
    if not isinstance(values, pd.Series | pd.DataFrame):
        return np.array(values, subok=True, ndmin=1)
    labels = values.index
    if labels.dtype.kind != "i" or 1000 <= labels.min() <= labels.max() <= 2200:  # dates or years
        return values.copy()
    fits_by_position = len(_cut(labels.to_numpy(), len(rows), lead)) == len(labels)
    if rows.isin(labels).all() and (labels[0] == rows[0] or not fits_by_position):
        values = values.reindex(range(rows[0], labels.max() + 1))
    return values.to_numpy(copy=True)


def _cut(values: Any, rows: int, lead: Any) -> Any:
    """Cut a predictor without dates to the length that the model takes for so many rows."""
    is_cut = isinstance(values, np.ndarray) and isinstance(lead, int | np.integer)
    return values[: rows + max(lead, 0)] if is_cut else values
