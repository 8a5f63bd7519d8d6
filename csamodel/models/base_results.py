"""What the results of every model do: forecast, take new data, save, backtest and report."""

from __future__ import annotations

import contextlib
import math
import numbers
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from typing import IO, TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._arima import checked_call
from csamodel._files import PathLike
from csamodel._typing import Array, Axes, Figure, Mask
from csamodel.data.dataset import Key, Labeller, Table, Vector
from csamodel.data.history import History
from csamodel.display import fan, model_plots
from csamodel.display.fan import LabelledForecast
from csamodel.display.prediction_results import PredictionResults, made_by
from csamodel.evaluation import residual_tests, schedule
from csamodel.evaluation.backtest import Backtest
from csamodel.evaluation.comparison import Comparison
from csamodel.evaluation.loss_functions import Loss, LossChoice
from csamodel.evaluation.protocols import Rival
from csamodel.evaluation.run_backtest import run_backtest
from csamodel.evaluation.series_checks import doubts_about_data
from csamodel.exceptions import warn
from csamodel.forecasting.forecast import BACKTEST_DRAWS, draws_of, forecast_of
from csamodel.forecasting.paths import Path
from csamodel.forecasting.prediction import Posterior, predict
from csamodel.forecasting.targets import Target
from csamodel.models import storage
from csamodel.models.criteria import GoodnessOfFit, penalty
from csamodel.models.forecasters import LikelihoodForecaster, remembering_estimates
from csamodel.models.horizon import Given, LabelledTarget, check_exog_at_gaps, locate, read_horizon
from csamodel.models.revisions import decompose
from csamodel.models.rivals import ArfimaOrders, Arguments, ArOrders, RivalBuilder, Rivals
from csamodel.models.series_model import NewInputs, SeriesModel
from csamodel.numerics.correlation import autocorrelations
from csamodel.report import page
from csamodel.report.contents import Description
from csamodel.report.report import Report

if TYPE_CHECKING:
    from pandas.tseries.offsets import BaseOffset

_Self = TypeVar("_Self", bound="ForecastResults")

_BY_ROW = {"fittedvalues", "resid", "conditional_volatility", "std_resid", "llf_obs", "forecasts"}
_BY_ROW |= {"forecasts_error", "forecasts_error_cov", "standardized_forecasts_error"}
_BY_ROW |= {"seasonal", "memory", "underlying"}


class ForecastResults(ABC):
    """A model that is ready to forecast."""

    def __init__(self, model: SeriesModel, label: str, method: str) -> None:
        self.model, self.nobs, self._label, self._method = model, model.nobs, label, method
        self._dataset, self._full_label = model._dataset, label
        self._labeller = Labeller(self._dataset.modelled)

    @property
    @abstractmethod
    def _posterior(self) -> Posterior:
        """The model, given the series."""

    @abstractmethod
    def _posterior_of(self, history: History) -> Posterior:
        """Return the model with the same parameters, given another history."""

    @property
    @abstractmethod
    def _standardized(self) -> Array:
        """The one-step errors over their standard deviations."""

    @abstractmethod
    def __rival__(self) -> Rival:
        """Return the same specification, to be fitted afresh to any past."""

    @abstractmethod
    def _description(self) -> Description:
        """Return what a report shows of these results."""

    @abstractmethod
    def _fit_state(self) -> storage.State:
        """Return, as plain data, what the model needs to restore these results."""

    @abstractmethod
    def _for_model(self: _Self, model: Any, refit: bool, fit_kwargs: Mapping[str, Any]) -> _Self:
        """Return results of the same kind for a model of other data."""

    def _with_data_warnings(self: _Self) -> _Self:
        """Warn of data that cannot be what the user thinks, and return these results."""
        # Errors that cannot be computed give their cause when they are asked for.
        with contextlib.suppress(ValueError), np.errstate(all="ignore"):
            for caution in doubts_about_data(self._dataset, self._posterior.standardized):
                warn(str(caution))
        return self

    # One-step predictions

    @property
    def fittedvalues(self) -> Vector:
        """The one-step predictions. With an unknown level the first is the value itself."""
        return self._labeller.rows(self._posterior.one_step.mean)

    @property
    def _errors(self) -> Array:
        return self._dataset.history.values - self._posterior.one_step.mean

    @property
    def resid(self) -> Vector:
        """The one-step prediction errors; NaN at a gap."""
        return self._labeller.rows(self._errors)

    @property
    def _volatility(self) -> Array:
        variance = self._posterior.one_step.variance
        return np.sqrt(np.where(np.isfinite(variance), variance, np.nan))

    @property
    def conditional_volatility(self) -> Vector:
        """The standard deviation of each one-step error; NaN while the level is unknown."""
        return self._labeller.rows(self._volatility)

    @property
    def std_resid(self) -> Vector:
        """The standardised errors; NaN at a gap, and while the level is unknown."""
        return self._labeller.rows(self._standardized)

    def plot_volatility(self, *, ax: Axes | None = None) -> Figure:
        """Plot `conditional_volatility` over the sizes of the one-step errors.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        volatility = self._labeller.plottable(self._volatility, self._dataset.modelled.name)
        return fan.volatility(volatility, self._errors, ax)

    @checked_call
    def plot_diagnostics(
        self,
        *,
        lags: int | None = None,
        fig: Figure | None = None,
        figsize: tuple[float, float] | None = None,
    ) -> Figure:
        """Plot the standardised residuals, their histogram, Q-Q plot and correlogram.

        Parameters
        ----------
        lags : int, optional
            The length of the correlogram.
        fig : Figure, optional
            An empty figure to draw on.
        figsize : tuple, optional
            The size of a new figure.

        Returns
        -------
        Figure
        """
        residuals, nu = self._standardized, self._posterior.one_step.nu
        lags = _checks.lags(lags, 20, residual_tests.count(residuals))
        series = self._labeller.plottable(residuals, self._dataset.modelled.name)
        return model_plots.diagnostics(series, autocorrelations(residuals, lags), nu, fig, figsize)

    # Forecasts

    def _path(self, horizon: LabelledTarget) -> tuple[Target, Path]:
        """Return a target and the rows that it needs. Assumptions count as observations."""
        if horizon.assumptions is None:
            return horizon.target, self._posterior.path(horizon.target)
        horizon.check_assumptions(self._posterior)
        target = horizon.assumptions.observed(horizon.target)
        return target, self._posterior_of(target.history).path(target)

    def _forecast(
        self,
        steps: Key,
        exog: ArrayLike | None,
        name: str,
        resample: str | None = None,
        given: Given = None,
    ) -> LabelledForecast:
        horizon = read_horizon(self._dataset, steps, exog, name, resample, given)
        target = horizon.target
        forecast = forecast_of(*self._path(horizon))
        check_exog_at_gaps(self._dataset, target, forecast.mean)
        return LabelledForecast(
            forecast, horizon.labels, target, self._dataset, horizon.given, horizon.prices
        )

    @checked_call
    def get_forecast(
        self,
        steps: Key = 1,
        exog: ArrayLike | None = None,
        *,
        target: str = "series",
        resample: str | None = None,
        given: Given = None,
    ) -> PredictionResults:
        """Forecast, with standard errors and intervals.

        Parameters
        ----------
        steps : int, str or date
            The number of steps, or the last date to forecast.
        exog : array_like, optional
            The regressors, for each row of the series that is forecast or assumed.
        target : {"series", "sum", "mean", "level", "level_sum", "level_mean", "yoy", "growth"}
            What row h holds: the modelled series at step h, or its sum or mean over steps 1
            to h; the same three for the series before `transform`; the percentage change of
            that level on a year earlier; or its change on the step before, compounded to a
            year. Without a `transform`, "yoy" is the mean of the year's values up to step h.
        resample : str, optional
            Make the steps calendar periods, such as "M", "Q", "Y" or "Y-JUN", from the first
            that is not complete. Its observed rows enter as known. A "sum" or "level_sum" is
            then the period's total, "yoy" and "growth" are changes in its mean level, and the
            others are its mean.
        given : mapping or Series, optional
            Assumed values of the series, before any `transform`, by future date. They count as
            observations, as after `append`, and any rows between them as gaps. An entry
            ``name: {date: value}`` is the path of one of the adaptive average's `prices`: it runs
            in straight lines from the last quote through these values, and then stays there.

        Returns
        -------
        PredictionResults
            With ``predicted_mean``, ``se_mean``, ``conf_int``, ``summary_frame``,
            ``quantile(q)``, ``cdf(x)`` and ``cov()``.

        Notes
        -----
        After a REML or Whittle fit the intervals allow for the unknown level and
        regression. The other parameters are always taken as known.

        Examples
        --------
        Year-on-year inflation, with 90% intervals:

        >>> from csamodel import AdaptiveCSAModel, datasets
        >>> cpi = datasets.us_cpi().loc[:"2024-12", "all_items"]
        >>> res = AdaptiveCSAModel(cpi, transform="inflation").fit()
        >>> forecast = res.get_forecast(3, target="yoy")
        >>> forecast.summary_frame(alpha=0.1).round(1)  # doctest: +NORMALIZE_WHITESPACE
                    mean  mean_se  mean_ci_lower  mean_ci_upper
        date
        2025-01-01   2.8      0.2            2.5            3.2
        2025-02-01   2.7      0.3            2.1            3.2
        2025-03-01   2.4      0.4            1.7            3.1
        """
        made = self._forecast(steps, exog, target, resample, given)
        labels = made.labels if self._labeller.active else None
        prediction = PredictionResults(made.forecast, labels, made)
        return made_by(
            prediction,
            self,
            "get_forecast",
            steps,
            exog,
            target=target,
            resample=resample,
            given=given,
        )

    @checked_call
    def forecast(
        self,
        steps: Key = 1,
        exog: ArrayLike | None = None,
        *,
        target: str = "series",
        resample: str | None = None,
        given: Given = None,
    ) -> Vector:
        """Forecast.

        Parameters
        ----------
        steps, exog, target, resample, given
            As for `get_forecast`.

        Returns
        -------
        Series or ndarray
            The means, on the dates that follow the sample.

        Examples
        --------
        Inflation in each of the next three months, at an annual rate and then on a year earlier:

        >>> from csamodel import AdaptiveCSAModel, datasets
        >>> cpi = datasets.us_cpi().loc[:"2024-12", "all_items"]
        >>> res = AdaptiveCSAModel(cpi, transform="inflation").fit()
        >>> res.forecast(3).round(1).tolist()
        [3.2, 2.9, 2.6]
        >>> res.forecast(3, target="yoy").round(1).tolist()
        [2.8, 2.7, 2.4]
        """
        made = self._forecast(steps, exog, target, resample, given)
        return self._labeller.vector(made.forecast.mean, made.labels, "predicted_mean")

    @checked_call
    def get_prediction(
        self,
        start: Key | None = None,
        end: Key | None = None,
        dynamic: bool | Key | None = False,
        exog: ArrayLike | None = None,
    ) -> PredictionResults:
        """Predict the modelled series in and after the sample, with standard errors.

        Parameters
        ----------
        start, end : int, str or date, optional
            The first and last rows, by position or date; the sample by default.
        dynamic : bool, int, str or date
            Stop using observations from here on: True for `start`, an offset from
            `start`, or a date. By default each prediction in the sample is one step ahead.
        exog : array_like, optional
            The regressors for the rows after the sample.

        Returns
        -------
        PredictionResults
            As from `get_forecast`.
        """
        first = 0 if start is None else locate(self._dataset, start, "start", exog)
        last = (
            max(first, self.nobs - 1)
            if end is None
            else locate(self._dataset, end, "end", exog, last=True)
        )
        if last < first:
            raise ValueError(f"end={end!r} is before start={start!r}")
        if dynamic is None or isinstance(dynamic, bool | np.bool_):
            known = first if dynamic else self.nobs
        else:
            known = locate(self._dataset, dynamic, "dynamic", exog)
            if isinstance(dynamic, numbers.Integral):  # an offset, unless it was read as a year
                known += first * (known == _checks.integer(dynamic, "dynamic", 0, math.inf))
        history, labels = self._dataset.through(first, last + 1, exog)
        rows = predict(self._posterior, history, first, known)
        prediction = PredictionResults(rows, labels if self._labeller.active else None)
        return made_by(prediction, self, "get_prediction", start, end, dynamic, exog)

    @checked_call
    def predict(
        self,
        start: Key | None = None,
        end: Key | None = None,
        dynamic: bool | Key | None = False,
        exog: ArrayLike | None = None,
    ) -> Vector:
        """Predict the modelled series in and after the sample.

        Parameters
        ----------
        start, end, dynamic, exog
            As for `get_prediction`.

        Returns
        -------
        Series or ndarray
        """
        return self.get_prediction(start, end, dynamic, exog).predicted_mean

    @checked_call
    def simulate(
        self,
        nsimulations: int,
        *,
        anchor: Key | None = "start",
        repetitions: int | None = None,
        exog: ArrayLike | None = None,
        rng: _checks.Seed = None,
        target: str = "series",
        resample: str | None = None,
        given: Given = None,
    ) -> Vector | Table:
        """Simulate the fitted model.

        Parameters
        ----------
        nsimulations : int
            The length of a path.
        anchor : "start", "end", int, str or date
            The first row to draw, given the observations before it: "start" draws a new
            series and "end" continues this one. If d >= 0.5 a new series begins at the
            first observed value.
        repetitions : int, optional
            The number of paths, one in each column.
        exog : array_like, optional
            The regressors for the rows after the sample.
        rng : int, Generator or None
            The seed or source of random numbers.
        target, resample, given
            As for `get_forecast`. A change is NaN until there is something to compare with.
            Assumptions need an `anchor` after the start.

        Returns
        -------
        Series, DataFrame or ndarray

        Examples
        --------
        Draw 500 paths of the next eight quarters, one in each column:

        >>> from csamodel import CSAModel, datasets
        >>> res = CSAModel(datasets.us_inflation()).fit()
        >>> paths = res.simulate(8, anchor="end", repetitions=500, rng=0)
        >>> paths.shape
        (8, 500)
        """
        length = _checks.integer(nsimulations, "nsimulations")
        paths = 1 if repetitions is None else _checks.integer(repetitions, "repetitions")
        _checks.cells(length * paths, "the simulation")
        named: dict[object, int] = {None: 0, "start": 0, "end": self.nobs}
        start = named[anchor] if anchor in named else locate(self._dataset, anchor, "anchor", exog)
        if start > self.nobs:
            raise ValueError(f"anchor={anchor!r} is beyond the end of the series")
        horizon = read_horizon(self._dataset, length, exog, target, resample, given, start)
        drawn, labels = horizon.target, horizon.labels
        _checks.cells(drawn.future_rows * paths, "the simulation")
        posterior, generator = self._posterior, _checks.generator(rng)
        if start:
            draws = draws_of(*self._path(horizon), paths, generator)
        else:
            draws = drawn.of(posterior.new_series(drawn.history, paths, generator))
        check_exog_at_gaps(self._dataset, drawn, draws)
        if repetitions is not None:
            return self._labeller.table(draws, labels)
        name = drawn.describe(self._dataset.modelled.name, self._dataset.original.name)
        return self._labeller.vector(draws[:, 0], labels, name)

    @checked_call
    def plot_forecast(
        self,
        steps: Key = 12,
        exog: ArrayLike | None = None,
        *,
        target: str = "series",
        resample: str | None = None,
        given: Given = None,
        history: int | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Plot the forecast with its 50, 80 and 95% intervals, after the target's own past.

        Parameters
        ----------
        steps, exog, target, resample, given
            As for `get_forecast`. The past of a sum or a mean is the trailing one over `steps`
            rows.
        history : int, optional
            The number of past rows or periods to show.
        ax : Axes, optional
            Where to draw. If it holds a forecast of the same target, this one is added in its
            own colour, with its 80% interval.

        Returns
        -------
        Figure

        Examples
        --------
        >>> import matplotlib.pyplot as plt
        >>> from csamodel import AdaptiveCSAModel, datasets
        >>> cpi = datasets.us_cpi().loc[:"2024-12", "all_items"]
        >>> res = AdaptiveCSAModel(cpi, transform="inflation").fit()
        >>> fig, ax = plt.subplots()
        >>> fig = res.plot_forecast(24, target="yoy", ax=ax)
        >>> plt.close(fig)  # or plt.show()
        """
        return fan.fan_chart(
            {self._full_label: self._forecast(steps, exog, target, resample, given)}, history, ax
        )

    @checked_call
    def news(
        self,
        previous: ForecastResults,
        steps: Key = 1,
        exog: ArrayLike | None = None,
        *,
        target: str = "series",
        resample: str | None = None,
    ) -> pd.DataFrame:
        """Explain why the forecast has moved since an earlier run.

        Parameters
        ----------
        previous : results
            Those of the earlier run, on the same series with the same transform.
        steps, exog, target, resample
            As for `get_forecast`. Both runs get the same future `exog`.

        Returns
        -------
        DataFrame
            On the rows of this forecast: ``before``, the earlier forecast of the same dates;
            its revision by ``revised_data``, ``new_data``, ``predictors`` and ``parameters``;
            and ``after``, which is their sum. If either run has a ``long_run`` or ``one_offs``,
            that has a column too.

        Notes
        -----
        The changes are made one at a time, in the order of the columns. ``parameters`` also
        holds any change of the model.

        Examples
        --------
        How December's index moved the forecast of year-on-year inflation:

        >>> from csamodel import AdaptiveCSAModel, datasets
        >>> cpi = datasets.us_cpi().loc[:"2024-12", "all_items"]
        >>> november = AdaptiveCSAModel(cpi.iloc[:-1], transform="inflation").fit()
        >>> december = november.append(cpi.iloc[-1:])
        >>> news = december.news(november, 2, target="yoy")
        >>> news[["before", "new_data", "after"]].round(2)  # doctest: +NORMALIZE_WHITESPACE
                    before  new_data  after
        date
        2025-01-01    2.74      0.09   2.83
        2025-02-01    2.56      0.10   2.65
        """
        previous = previous._whole if isinstance(previous, Extension) else previous
        if not isinstance(previous, ForecastResults):
            raise ValueError(
                f"previous must be the results of a fit, not {type(previous).__name__}. "
                "Open a saved file with csamodel.load"
            )
        made = self._forecast(steps, exog, target, resample)
        after = pd.Series(made.forecast.mean, made.labels)
        return decompose(
            previous._dataset, previous._posterior_of, self._dataset, after, made.target, exog
        )

    # Evaluation

    @checked_call
    def backtest(
        self,
        horizons: int | Sequence[int] = 1,
        start: float | Key = 0.5,
        window: int | None = None,
        refit_every: int = 1,
        arfima: ArfimaOrders = "default",
        ar: ArOrders = "default",
        n_jobs: int | None = None,
        *,
        rivals: Rivals = None,
        target: str = "series",
        resample: str | None = None,
        loss: LossChoice = "mse",
        har: Sequence[int] | None = None,
        alpha: float = 0.05,
        progress: bool = True,
    ) -> Backtest:
        """Forecast from past origins with this specification and method, and with rivals.

        Parameters
        ----------
        horizons : int or sequence of int
            The steps ahead to score.
        start : float, int, str or date
            The first estimation sample: a share of the rows, their number, or its last date.
        window : int, optional
            The rows in a rolling window. By default the window expands.
        refit_every : int
            Estimate at every so many origins, and filter in between.
        arfima, ar
            As for `compare`. Without `rivals`, HAR and the random walk are included too, and
            a call that names no rival gets the others of `compare` and the trailing mean.
        n_jobs : int, optional
            The number of joblib workers. The results do not depend on it.
        rivals : list, optional
            In place of the default ones; ``[]`` is none. Each is one of these, or
            ``{label: one of these}``:

            - "csa", "adaptive", "arma", "ima", "har", "trailing mean", "random walk" or "ucsv";
            - a `DirectHAR`;
            - other results, which are refitted by their own specification;
            - a DataFrame of point forecasts of the target, with origins (the last observation
              used) down and horizons across;
            - a function ``(past, steps)`` that returns the next `steps` values of the modelled
              series, from which the target is computed.
        target, resample
            What is forecast and scored, as for `get_forecast`. With `resample` the horizons
            count periods, and every row is still an origin.
        loss : {"mse", "mae", "crps", "qlike"} or function
            What the tests compare. A function takes the arrays ``(actual, forecast)`` and
            returns the loss of each forecast.
        har : sequence of int, optional
            The lengths of HAR's averages; by default they follow the frequency.
        alpha : float
            One minus the level of the intervals and of the model confidence set.
        progress : bool
            Whether a run of more than a few seconds shows a bar, in a terminal or a notebook.

        Returns
        -------
        Backtest

        Notes
        -----
        Each origin sees only the past, except that `exog` takes its realised values. The
        backtest is then labelled conditional.

        References
        ----------
        Diebold, F. X. and Mariano, R. S. (1995). Comparing predictive accuracy. *Journal of
        Business & Economic Statistics* 13, 253-263.

        Hansen, P. R., Lunde, A. and Nason, J. M. (2011). The model confidence set. *Econometrica*
        79, 453-497.

        Lazarus, E., Lewis, D. J., Stock, J. H. and Watson, M. W. (2018). HAR inference:
        recommendations for practice. *Journal of Business & Economic Statistics* 36, 541-559.

        Examples
        --------
        Forecast one month ahead from each month since the end of 2014, against two rivals:

        >>> from csamodel import AdaptiveCSAModel, datasets
        >>> cpi = datasets.us_cpi().loc[:"2024-12", "all_items"]
        >>> res = AdaptiveCSAModel(cpi, transform="inflation").fit()
        >>> backtest = res.backtest(1, start="2014-12", rivals=["har", "random walk"])
        >>> backtest.table["rmse"].round(1)
        model         horizon
        Adaptive CSA  1          2.9
        HAR           1          2.8
        Random walk   1          3.3
        Name: rmse, dtype: float64
        """
        plan = schedule.plan(
            self._dataset,
            horizons=horizons,
            start=start,
            window=window,
            refit_every=refit_every,
            target=target,
            resample=resample,
        )
        models, recorded = self._models(Arguments(arfima, ar, rivals, har), target)
        return run_backtest(models, plan, Loss.read(loss), alpha, n_jobs, progress, **recorded)

    def _models(self, arguments: Arguments, target: str) -> tuple[list[Rival], dict[str, str]]:
        """Return this model and its rivals, and what a backtest's settings record of them."""
        model = self.__rival__()._replace(label=self._label)
        builder = RivalBuilder(model, arguments, target)
        models = [model, *builder.all(out_of_sample=True)]
        return models, {"method": self._method, "arguments": builder.code()}

    def _backtest_for_page(
        self, rivals: list[str], progress: bool, origins: Mask | None = None, **arguments: Any
    ) -> Backtest:
        """Backtest at some or all origins. A page shows no standard error, so few draws do."""
        plan = schedule.plan(self._dataset, **arguments)
        models, recorded = self._models(Arguments(rivals=rivals), plan.target)
        for model in models:
            if isinstance(model.forecaster, LikelihoodForecaster):
                model.forecaster.moment_draws = BACKTEST_DRAWS
        plan = plan if origins is None else plan.only(origins)
        return run_backtest(models, plan, Loss.read("mse"), 0.05, None, progress, **recorded)

    @checked_call
    def report(
        self,
        path: PathLike,
        *,
        steps: Key = 12,
        exog: ArrayLike | None = None,
        target: str = "series",
        resample: str | None = None,
        given: Given = None,
        above: float | Sequence[float] = (),
        previous: ForecastResults | None = None,
        comparison: Comparison | None = None,
        backtest: Backtest | bool = True,
        title: str | None = None,
        progress: bool = True,
    ) -> None:
        """Write one self-contained HTML page: the forecast and its record, then the evidence.

        Parameters
        ----------
        path : str or path
            The page. An existing file is replaced only by a complete one.
        steps, exog, target, resample, given
            As for `get_forecast`. Without the `exog` that it needs, the forecast is left out.
            The steps count from the last observation, even if empty rows follow it.
        above : float or sequence of float
            Values of the target. The page gives the probability of exceeding each.
        previous : results, optional
            Those of an earlier run. The page then says why the forecast has moved.
        comparison : Comparison, optional
            From `compare`, which is run by default if the model has a likelihood.
        backtest : Backtest or bool
            From `backtest`; True runs a standard one of the target, and False leaves it out.
        title : str, optional
            The heading.
        progress : bool
            Whether a run of more than a few seconds shows a bar, in a terminal or a notebook.

        Examples
        --------
        Leaving out the backtest makes the page quick to write:

        >>> import tempfile
        >>> from pathlib import Path
        >>> from csamodel import AdaptiveCSAModel, datasets
        >>> cpi = datasets.us_cpi().loc[:"2024-12", "all_items"]
        >>> res = AdaptiveCSAModel(cpi, transform="inflation").fit()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     page = Path(folder, "cpi.html")
        ...     res.report(page, target="yoy", backtest=False)
        ...     print(page.exists())
        True
        """
        results, data = self, self._dataset.original
        if data.empty_rows:  # the page begins with the row that is about to be published
            results = self.model._until_last_observation()._restored(self._fit_state())
            exog = (
                None
                if exog is None
                else self._dataset.regressors.with_empty_rows(data.empty_rows, exog)
            )
        thresholds = [_checks.real(x, "above") for x in _checks.listed(above)]
        forecast = steps, exog, target, resample, given, thresholds, previous
        evidence = comparison, backtest, title, progress
        with remembering_estimates():  # the backtests and the comparisons share many fits
            page.write(Report(results, self._description(), path, *forecast, *evidence))

    # New data

    @checked_call
    def append(
        self: _Self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        *,
        predictors: object = None,
        prices: object = None,
        long_run: object = None,
        one_offs: object = None,
    ) -> _Self:
        """Return results for the series continued by new observations.

        Parameters
        ----------
        endog : array_like
            The new values, before any `transform`. Their dates must follow the sample's.
        exog : array_like, optional
            Their regressors.
        refit : bool
            Whether to estimate again, by the same method and constraints. If not, the
            parameters and their covariance are kept.
        fit_kwargs : mapping, optional
            Arguments of ``fit`` to change when refitting.
        predictors, prices : Series, DataFrame or mapping, optional
            New values of the adaptive average's predictors and prices. They replace any of the
            same date. With an empty `endog`, such as ``[]``, they alone are added.
        long_run, one_offs : optional
            As for `AdaptiveCSAModel`. Dated values join the earlier ones, and a number for
            `long_run` replaces them all.

        Returns
        -------
        results

        Examples
        --------
        Add the last four quarters, and keep the parameters:

        >>> from csamodel import CSAModel, datasets
        >>> inflation = datasets.us_inflation()
        >>> res = CSAModel(inflation.iloc[:-4]).fit()
        >>> updated = res.append(inflation.iloc[-4:])
        >>> print(res.nobs, updated.nobs)
        198 202
        >>> updated.params.equals(res.params)
        True
        """
        options = _refit_options(refit, fit_kwargs)
        model = self.model._appended(endog, exog, NewInputs(predictors, prices, long_run, one_offs))
        return self._for_model(model, refit, options)

    @checked_call
    def extend(
        self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        *,
        predictors: object = None,
        prices: object = None,
        long_run: object = None,
        one_offs: object = None,
    ) -> Extension:
        """Return results for new observations alone, given the series before them.

        Parameters
        ----------
        endog, exog, predictors, prices, long_run, one_offs
            As for `append`, which this costs as much as: long memory needs the whole past.

        Returns
        -------
        results
            They forecast as after `append`. ``fittedvalues``, ``resid``, ``llf``, ``nobs``
            and the positions of ``predict`` cover only the new rows, as in ARIMA.
        """
        longer = self.append(
            endog, exog, predictors=predictors, prices=prices, long_run=long_run, one_offs=one_offs
        )
        if longer.nobs == self.nobs:
            raise ValueError(
                'there is nothing to extend by: endog is empty, or missing="drop" has left no row'
            )
        return longer._extension(self.nobs)

    def _extension(self, first_row: int) -> Extension:
        return Extension(self, first_row)

    @checked_call
    def apply(
        self: _Self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        *,
        dates: ArrayLike | None = None,
        freq: str | BaseOffset | None = None,
        predictors: object = None,
        prices: object = None,
        long_run: object = None,
        one_offs: object = None,
    ) -> _Self:
        """Return results of the same specification for another series.

        Parameters
        ----------
        endog : array_like
            The series, before any `transform`.
        exog : array_like, optional
            Its regressors.
        refit, fit_kwargs
            As for `append`.
        dates, freq
            As for the model. By default the series keeps the fitted one's calendar.
        predictors, prices : Series, DataFrame or mapping, optional
            Its predictors and prices, if the model has any. They keep their names and leads.
        long_run, one_offs : optional
            As for `AdaptiveCSAModel`, in place of the model's own. By default those are kept.

        Returns
        -------
        results
        """
        options, keeps_parameters = _refit_options(refit, fit_kwargs), hasattr(self, "params")
        model = self.model._applied(
            endog,
            exog,
            NewInputs(predictors, prices, long_run, one_offs),
            dates,
            freq,
            keeps_parameters and not refit,
        )
        return self._for_model(model, refit, options)

    # Saving

    def _state(self) -> storage.State:
        return self.model._state() | {"fit": self._fit_state()}

    def __reduce__(self) -> tuple[object, ...]:
        return storage.restore, (self._state(),)

    def save(self, fname: PathLike | IO[Any], remove_data: bool = False) -> None:
        """Save the series, specification, parameters and covariance as JSON.

        Parameters
        ----------
        fname : str, path or file
            Where to write. An existing file is replaced only by a complete one.
        remove_data : bool
            Must be False: long-memory forecasts need the whole series.

        Examples
        --------
        >>> import tempfile
        >>> from csamodel import CSAModel, datasets, load
        >>> res = CSAModel(datasets.us_inflation()).fit()
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     res.save(f"{folder}/inflation.json")
        ...     restored = load(f"{folder}/inflation.json")
        >>> restored.forecast(2).round(2).tolist()
        [2.73, 2.61]
        """
        if remove_data:
            self.remove_data()
        storage.save(self._state(), fname)

    load = staticmethod(storage.load)

    def remove_data(self) -> NoReturn:
        """Not applicable: long-memory forecasts need the whole series."""
        raise NotImplementedError("remove_data does not apply: forecasts need the whole series")


def _refit_options(refit: bool, fit_kwargs: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if fit_kwargs and not _checks.flag(refit, "refit"):
        raise ValueError("fit_kwargs needs refit=True")
    return fit_kwargs or {}


class Extension(GoodnessOfFit):
    """Appended results, seen from their first new row.

    Figures by row, their sums and positions cover the new rows. Every other member, such as
    ``forecast``, ``params``, ``model`` and ``summary``, is that of the whole series.
    """

    def __init__(self, whole: ForecastResults, first_row: int) -> None:
        self._whole = whole
        self._first = _checks.integer(first_row, "first_row", 1, whole.nobs - 1)
        self.nobs: int = whole.nobs - first_row
        self.nobs_effective = int(np.isfinite(whole._dataset.modelled.y[first_row:]).sum())

    def __repr__(self) -> str:
        return f"<the last {self.nobs} rows of {self._whole!r}>"

    def __getattr__(self, name: str) -> Any:
        if name in ("_whole", "_first"):
            raise AttributeError(name)
        value = getattr(self._whole, name)
        if name not in _BY_ROW:
            return value
        is_labelled = isinstance(value, pd.Series | pd.DataFrame)
        return value.iloc[self._first :] if is_labelled else value[..., self._first :]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *dir(self._whole)})

    @property
    def llf(self) -> float:
        """The log density of the new rows, given the earlier ones."""
        return float(np.sum(self.llf_obs))

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """Return "aic", "bic" or "hqic", from `llf`."""
        _checks.choice(method, "method", ("standard",))
        return self._criterion(criteria)

    def _criterion(self, name: str) -> float:
        return -2.0 * self.llf + self.df_model * penalty(name, self.nobs_effective)

    def _one_step_errors(self) -> Array:
        errors = np.asarray(self.resid)
        return errors[~np.isnan(errors)]

    def _in_whole(self, key: Key | None) -> Key | None:
        """Count a position from the start of the whole series. A label, such as a year, stays."""
        if not isinstance(key, numbers.Integral) or isinstance(key, bool) or int(key) < 0:
            return key
        timeline = self._whole._dataset.modelled.timeline
        is_position = timeline.locate(key, "a position") == int(key)
        return int(key) + self._first * is_position

    def get_prediction(
        self, start: Key | None = None, end: Key | None = None, *args: Any, **kwargs: Any
    ) -> PredictionResults:
        """Predict as the whole results do, with positions that count from the first new row."""
        first = self._first if start is None else self._in_whole(start)
        prediction = self._whole.get_prediction(first, self._in_whole(end), *args, **kwargs)
        return made_by(prediction, self, "get_prediction", start, end, *args, **kwargs)

    def predict(self, *args: Any, **kwargs: Any) -> Vector:
        """Return the means of `get_prediction`."""
        return self.get_prediction(*args, **kwargs).predicted_mean

    def simulate(
        self, nsimulations: int, *, anchor: Key | None = "start", **kwargs: Any
    ) -> Vector | Table:
        """Simulate as the whole results do; "start" is the first new row."""
        first = self._first if anchor in (None, "start") else self._in_whole(anchor)
        return self._whole.simulate(nsimulations, anchor=first, **kwargs)

    def append(self, endog: ArrayLike, *args: Any, **kwargs: Any) -> Extension:
        """Add rows, as the whole results do."""
        return self._whole.append(endog, *args, **kwargs)._extension(self._first)

    def _state(self) -> storage.State:
        return self._whole._state() | {"first_row": self._first}

    def __reduce__(self) -> tuple[object, ...]:
        return storage.restore, (self._state(),)

    def save(self, fname: PathLike | IO[Any], remove_data: bool = False) -> None:
        """Save the whole results, and where the new rows begin."""
        if remove_data:
            self._whole.remove_data()
        storage.save(self._state(), fname)
