"""The adaptive average of CSA models, which has nothing to choose, and its results."""

from __future__ import annotations

import dataclasses
import functools
import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._cautions import Caution, Kind
from csamodel._typing import Array, Axes, Figure
from csamodel.data.dataset import Key, Terms, Vector
from csamodel.data.history import History, require_year
from csamodel.display import fan, model_plots
from csamodel.display.tables import Summary
from csamodel.evaluation.protocols import Rival
from csamodel.exceptions import warn
from csamodel.forecasting.adaptive import version_1
from csamodel.forecasting.adaptive.adaptive_posterior import AdaptivePosterior
from csamodel.forecasting.adaptive.average import METHOD_VERSION, AdaptiveSettings
from csamodel.forecasting.adaptive.memory import BAND, track_memory
from csamodel.forecasting.adaptive.one_pass import mean_ahead
from csamodel.forecasting.distributions import Student, central
from csamodel.forecasting.forecast import forecast_of
from csamodel.forecasting.paths import Path
from csamodel.forecasting.targets import Target, build_target
from csamodel.models import adaptive_summary, storage
from csamodel.models.base_results import ForecastResults
from csamodel.models.forecasters import PLAIN_CSA, AdaptiveForecaster
from csamodel.models.horizon import LabelledTarget, read_horizon
from csamodel.models.long_memory_fits import candidate_fits
from csamodel.models.series_model import SeriesModel, changed_arguments
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM
from csamodel.numerics.gaps import OBSERVED
from csamodel.report.contents import Description, Underlying

if TYPE_CHECKING:
    from pandas.tseries.offsets import BaseOffset

_LONGEST_PERIOD = 10_000  # a year of hours fits; each origin of a backtest keeps a whole cycle
_FEWEST_VALUES = 8  # the first five only start the level and the scale
_OF_PARAMETERS = {"params", "bse", "pvalues", "conf_int", "cov_params", "profile_conf_int"}
_OF_A_LIKELIHOOD = {"llf", "aic", "aicc", "bic", "hqic"}
_METHODS = {
    "predictors": " At each horizon they are corrected by a ridge regression of their past errors "
    "on the surprises in {}.",
    "prices": " The change in {}, divided by the index, enters each model as a regressor, with "
    "its lags and with coefficients that drift.",
    "long_run": " They are moved towards a long-run value, by a share that grows with the horizon "
    "and with that value's past usefulness.",
    "one_offs": " One-off effects ({}) are taken as known, removed before filtering and added to "
    "the forecasts.",
}


class AdaptiveCSAModel(SeriesModel):
    """An average of 360 CSA models, with weights that follow their recent forecasts.

    Use it to forecast, and `CSAModel` to estimate and test. It learns the level, the
    seasons and the variance as it goes, each from the past alone.

    Parameters
    ----------
    endog : array_like
        The series. NaN is a gap.
    exog : array_like, optional
        Regressors, without a constant.
    transform : {"log", "diff", "log-diff", "inflation"}, optional
        What to model in place of `endog`, as for `CSAModel`.
    predictors : Series, DataFrame or mapping of names to Series, optional
        Other series that help to forecast this one, each on its own calendar. Unlike `exog`
        they need no future values. A row takes the mean of the values dated within its period.
    prices : Series, DataFrame or mapping of names to Series, optional
        Prices of things in the index, such as fuel, in levels and in the index's currency. They
        are given as `predictors` are, and need ``transform="inflation"`` or ``"log-diff"``. The
        last quote is carried to the end of its row, so a row that is partly over can be nowcast.
    lead : int or mapping of names to int
        How many rows a predictor or a price runs ahead of the series when a forecast is made.
        September's oil price is known before September's CPI: 1. Later values are never used.
    long_run : float or Series, optional
        The value at which the modelled series is expected to settle, such as a target or a
        survey's. A Series is dated by when each value became known. With
        ``transform="inflation"`` it is a percentage change a year.
    one_offs : mapping or Series, optional
        Effects of known size on the modelled series, by date, past or future. After a transform
        that takes logs each is a percentage of the level. The model learns nothing from them, and
        its forecasts include them.
    seasonal : bool, optional
        By default the data decide how much of past seasons will recur. True expects all of
        it from the start, which helps a short series, and False allows no seasons.
    period : int, optional
        The rows in a seasonal cycle, if the dates do not imply it. Those of daily data
        imply the days of the week.
    dates, freq, missing
        As for `CSAModel`.

    References
    ----------
    .. [1] Granger, C. W. J. (1980). Long memory relationships and the aggregation of dynamic
       models. Journal of Econometrics 14, 227-238.
    .. [2] Raftery, A. E., Karny, M. and Ettler, P. (2010). Online prediction under model
       uncertainty via dynamic model averaging. Technometrics 52, 52-66.

    Examples
    --------
    >>> from csamodel import datasets
    >>> cpi = datasets.us_cpi()["all_items"]
    >>> res = AdaptiveCSAModel(cpi, transform="inflation").fit()
    >>> res.get_forecast(24, target="yoy").summary_frame().shape
    (24, 4)
    """

    _kind = AdaptiveForecaster.label
    _takes_judgement = True

    def __init__(
        self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        *,
        transform: str | None = None,
        predictors: pd.Series | pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        prices: pd.Series | pd.DataFrame | Mapping[str, ArrayLike] | None = None,
        lead: int | Mapping[str, int] = 0,
        long_run: float | pd.Series | None = None,
        one_offs: Mapping[Any, float] | pd.Series | None = None,
        seasonal: bool | None = None,
        period: int | None = None,
        dates: ArrayLike | None = None,
        freq: str | BaseOffset | None = None,
        missing: str = "none",
    ) -> None:
        self.seasonal = None if seasonal is None else _checks.flag(seasonal, "seasonal")
        if period is not None:
            period = _checks.integer(period, "period", 2, _LONGEST_PERIOD)
            if self.seasonal is False:
                raise ValueError("period is the length of a seasonal cycle, but seasonal=False")
        if predictors is None and prices is None and lead != 0:
            raise ValueError("lead says how far predictors run ahead, but there are none")
        self.period = period
        # The average never uses seasonal dummies, but its rivals then get them.
        terms = Terms("c", True, period) if self.seasonal else Terms()
        super().__init__(
            endog,
            exog,
            transform=transform,
            terms=terms,
            dates=dates,
            freq=freq,
            missing=missing,
            predictors=predictors,
            lead=lead,
            prices=prices,
            long_run=long_run,
            one_offs=one_offs,
        )

    def _arguments(self) -> dict[str, Any]:
        return super()._arguments() | {"seasonal": self.seasonal, "period": self.period}

    def fit(
        self, halflife: float | None = None, *, method_version: int | None = None
    ) -> AdaptiveCSAResults:
        """Run the models over the series. Nothing is searched for, so nothing can fail to converge.

        Parameters
        ----------
        halflife : float, optional
            The rows after which a forecast counts half towards its model's weight, or
            ``math.inf``. The default is six years and at least 24 rows. Without a known
            frequency it is 72, and grows to 1,500 from the 1,072nd row on.
        method_version : int, optional
            The version of the method, to reproduce earlier results. The default is the latest.

        Returns
        -------
        AdaptiveCSAResults

        Examples
        --------
        Let the weights follow the last three years or so, and forecast monthly inflation:

        >>> from csamodel import AdaptiveCSAModel, datasets
        >>> cpi = datasets.us_cpi().loc[:"2024-12", "all_items"]
        >>> res = AdaptiveCSAModel(cpi, transform="inflation").fit(halflife=36)
        >>> res.forecast(2).round(1).tolist()
        [3.2, 2.8]
        """
        version = METHOD_VERSION if method_version is None else method_version
        results = self._results(
            halflife, _checks.integer(version, "method_version", 1, METHOD_VERSION)
        )
        if caution := adaptive_summary.foresight(results._posterior, self._dataset):
            warn(str(caution))
        return results._with_data_warnings()

    def _results(self, halflife: float | None, version: int) -> AdaptiveCSAResults:
        if halflife is not None and not (isinstance(halflife, float) and halflife == math.inf):
            halflife = _checks.real(halflife, "halflife", 0.0)
        history = self._dataset.history
        if version == 1 and (history.prices or history.has_judgement):
            raise ValueError(
                "prices, long_run and one_offs need version 2 of the method. Fit the model again, "
                "or append with refit=True"
            )
        settings = AdaptiveSettings(self.seasonal, self.period, halflife, version=version)
        return AdaptiveCSAResults(self, settings.using_all_of(history))

    def _restored(self, saved: storage.State) -> AdaptiveCSAResults:
        if (version := saved.get("method_version", 1)) not in range(1, METHOD_VERSION + 1):
            raise ValueError(
                f"it needs version {version!r} of the adaptive method, and this csamodel has "
                f"versions up to {METHOD_VERSION}. Upgrade csamodel to open it"
            )
        return self._results(math.inf if saved["halflife"] == "inf" else saved["halflife"], version)


class AdaptiveCSAResults(ForecastResults):
    """What `AdaptiveCSAModel.fit` returns.

    Every figure at a date, `fittedvalues` and `resid` among them, rests on the data up to
    that date alone. There are no parameters and no likelihood.

    Attributes
    ----------
    model : AdaptiveCSAModel
    nobs : int
        The rows of the modelled series, gaps included.
    halflife : float
        The half-life of the weights at the last row, in rows.
    method_version : int
        The version of the method, which saved results keep.
    """

    model: AdaptiveCSAModel

    def __init__(self, model: AdaptiveCSAModel, settings: AdaptiveSettings) -> None:
        super().__init__(model, AdaptiveForecaster.label, "adaptive")
        history, names = self._dataset.history, self._dataset.modelled.exog_names
        self._settings, self.halflife = settings, float(settings.halflives(history)[-1])
        self.method_version = settings.version
        observed = int(np.sum(history.readings.kinds == OBSERVED))
        if observed < _FEWEST_VALUES + len(names):
            raise ValueError(
                f"the series has {observed} observed values, and the adaptive average needs at "
                f"least {_FEWEST_VALUES + len(names)}"
            )
        average = self._posterior.average
        if not average.diffuse.is_complete:
            raise ValueError(
                f"exog ({', '.join(names)}) is collinear, or has a column that is constant where "
                "the series is observed. Drop that column: the model has a level of its own"
            )
        if not average.can_forecast(average.origins)[-1]:
            raise ValueError(
                "the series is constant after any transform, at least until its last value"
            )

    if not TYPE_CHECKING:  # or an editor would accept any attribute

        def __getattr__(self, name: str) -> NoReturn:
            message = f"{type(self).__name__!r} object has no attribute {name!r}"
            if name in _OF_PARAMETERS | _OF_A_LIKELIHOOD:
                message += (
                    ": an average of models has no parameters and no likelihood. Use backtest "
                    "to compare it with other models, and CSAModel to estimate and test"
                )
            raise AttributeError(message)

    @cached_property
    def _memory(self) -> pd.DataFrame:
        columns = track_memory(self._dataset.history, self._settings)._asdict()
        return pd.DataFrame(columns, self._dataset.modelled.timeline.index)

    @property
    def memory(self) -> pd.DataFrame:
        """What the data up to each date say of d = 1 - b / 2, with older rows discounted.

        ``d`` is the weighted median, ``lower`` and ``upper`` bound a 90% band, and
        ``prob_long_memory`` is the weight on d > 0, which starts at one half. Every d below
        0 means short memory.
        """
        return self._memory.copy()

    def plot_memory(self, *, ax: Axes | None = None) -> Figure:
        """Plot `memory`: d with its band, and the probability of long memory.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        name = self._dataset.modelled.name
        d = self._labeller.plottable(self._memory["d"].to_numpy(), name)
        return model_plots.memory(self._memory.set_axis(d.index), name, BAND, ax)

    @cached_property
    def _year_ahead(self) -> tuple[Array, Array]:
        history = self._dataset.history
        year = require_year(history.rows_per_year, "underlying")
        if history.k_exog:
            raise ValueError(
                "underlying would need a year of exog's future values at each date. Pass those "
                'to forecast(target="mean"), or give the regressors as predictors'
            )
        return mean_ahead(self._settings, history.net_of_one_offs(), year)

    @cached_property
    def _underlying(self) -> pd.DataFrame:
        mean, deviation = self._year_ahead
        limits = central(Student(mean, deviation, DEGREES_OF_FREEDOM), [BAND])[:, 0]
        columns = {"mean": mean, "lower": limits[0], "upper": limits[1]}
        return pd.DataFrame(columns, self._dataset.modelled.timeline.index)

    @property
    def underlying(self) -> pd.DataFrame:
        """The forecast, made at each date, of the modelled series' mean over the next year.

        For inflation it is the underlying rate, as 100 times the change in the log. ``mean`` is the
        forecast, and ``lower`` and ``upper`` bound a 90% interval for that year's outcome.
        Any `one_offs` are left out.
        """
        return self._underlying.copy()

    def plot_underlying(self, *, ax: Axes | None = None) -> Figure:
        """Plot `underlying` with its interval, beside the mean of the past year.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        past = self._past_year()
        return fan.underlying(self._underlying.set_axis(past.index), past, BAND, ax)

    def _past_year(self) -> pd.Series:
        history = self._dataset.history
        trailing = build_target("mean", history, history.rows_per_year or 1).past()
        return self._labeller.plottable(trailing, self._dataset.modelled.name)

    def _published_underlying(self) -> Underlying:
        """Return `underlying` up to the last observation, with any logarithm undone."""
        data, transform = self._dataset.original, self._dataset.transform.name
        past = self._past_year().iloc[: self.nobs - data.empty_rows]
        table = self._underlying.iloc[: past.size].set_axis(past.index)
        if transform == "log":
            name = f"the geometric mean of {data.name}"
            return Underlying(np.exp(table), np.exp(past).rename(name), BAND, False)
        if transform == "inflation":  # the mean is then that of the year-on-year rate
            variance = self._year_ahead[1][: past.size] ** 2
            table = table.assign(mean=table["mean"] + variance / 200.0)
            with np.errstate(over="ignore"):
                table, past = (100.0 * np.expm1(x / 100.0) for x in (table, past))
        return Underlying(table, past, BAND, transform == "inflation")

    @property
    def seasonal(self) -> Vector:
        """The seasonal part of each of the `fittedvalues`."""
        average = self._posterior.average
        return self._labeller.rows(average.unit * average.track.season)

    def summary(self) -> Summary:
        """Describe the average as it stands at the last row, and its past forecasts.

        Returns
        -------
        Summary

        Examples
        --------
        >>> from csamodel import AdaptiveCSAModel, datasets
        >>> cpi = datasets.us_cpi().loc[:"2024-12", "all_items"]
        >>> res = AdaptiveCSAModel(cpi, transform="inflation").fit()
        >>> text = res.summary().as_text()
        >>> "Adaptive CSA" in text
        True
        """
        return adaptive_summary.summarise(self._posterior, self._dataset, self._memory.iloc[-1])

    def predictor_effects(
        self,
        steps: Key = 1,
        exog: ArrayLike | None = None,
        *,
        target: str = "series",
        resample: str | None = None,
    ) -> pd.DataFrame:
        """Return how far each predictor and each price moves the forecast.

        Parameters
        ----------
        steps, exog, target, resample
            As for `get_forecast`.

        Returns
        -------
        DataFrame
            Steps down and predictors across. A row adds up to the difference from the forecast
            without any of them.

        Examples
        --------
        What core inflation adds to the forecast of headline inflation, in percentage points:

        >>> import numpy as np
        >>> from csamodel import AdaptiveCSAModel, datasets
        >>> cpi = datasets.us_cpi().loc["1990":"2024"]
        >>> core = {"core": 1200 * np.log(cpi["core"]).diff()}
        >>> res = AdaptiveCSAModel(cpi["all_items"], transform="inflation", predictors=core).fit()
        >>> res.predictor_effects(3).round(2)  # doctest: +NORMALIZE_WHITESPACE
                    core
        date
        2025-01-01 -0.49
        2025-02-01 -0.24
        2025-03-01 -0.02
        """
        if self._dataset.predictors is None:
            raise ValueError(
                "the model has no predictors: pass predictors or prices to AdaptiveCSAModel"
            )
        wanted, labels, *_ = read_horizon(self._dataset, steps, exog, target, resample)
        effects = self._posterior.at_last_observation.effects(wanted)
        return pd.DataFrame(effects, labels, list(self._dataset.predictors.names))

    def compare(self, *args: object, **kwargs: object) -> NoReturn:
        """Not applicable: an average has no likelihood. Use `backtest`."""
        raise ValueError(
            f"{self._label} has no likelihood, which compare and test_against need. Set it "
            "against rivals with backtest(), or fit a CSAModel to compare and test in sample"
        )

    test_against = compare

    # What ForecastResults, backtests and reports ask for

    @cached_property
    def _posterior(self) -> AdaptivePosterior:
        return self._posterior_of(self._dataset.history)

    def _posterior_of(self, history: History) -> AdaptivePosterior:
        return AdaptivePosterior(history, self._settings.using_all_of(history))

    def _path(self, horizon: LabelledTarget) -> tuple[Target, Path]:
        target, given = horizon.target, horizon.assumptions
        if given is None or self._settings.version > 1:
            return super()._path(horizon)
        horizon.check_assumptions(self._posterior)
        return target, version_1.conditioned_path(self._posterior, target, given)

    def _judgement_effects(
        self, steps: Key, target: str, resample: str | None, exog: ArrayLike | None = None
    ) -> pd.DataFrame:
        """Return how far the long-run value and the one-offs each move a forecast."""
        wanted, labels, *_ = read_horizon(self._dataset, steps, exog, target, resample)

        def mean(**dropped: Any) -> Array:
            history = dataclasses.replace(wanted.history, **dropped)
            same = wanted.on(history)
            return forecast_of(same, self._posterior_of(history).path(same)).mean

        names = [name for name in ("long_run", "one_offs") if name in self._dataset.inputs]
        whole = mean()
        return pd.DataFrame({name: whole - mean(**{name: None}) for name in names}, labels)

    @property
    def _standardized(self) -> Array:
        return self._errors / self._volatility

    def __rival__(self) -> Rival:
        version = self.method_version if self.method_version < METHOD_VERSION else None
        arguments = {"halflife": self._settings.halflife, "method_version": version}
        keywords = changed_arguments(self.model.fit, arguments)
        code = f"{self.model._code()}.fit({', '.join(keywords)})"
        names = self._dataset.predictors.names if self._dataset.predictors else ()
        return Rival(
            " + ".join([self._label, *names]),
            AdaptiveForecaster(self._settings),
            self._dataset,
            code,
        )

    def _description(self) -> Description:
        cautions = adaptive_summary.cautions(self._posterior, self._dataset)
        if not self.model.seasonal and adaptive_summary.is_plainly_seasonal(self._posterior):
            cautions.append(
                Caution(
                    Kind.RIVALS_IGNORE_SEASONS,
                    "The series is plainly seasonal. The average has learnt its seasons, but the "
                    "built-in rivals have none, which flatters it.",
                    "With seasonal=True they get seasonal dummies.",
                )
            )
        exog = ", ".join(self._dataset.modelled.exog_names) or None
        settings, corrected = self.model._arguments() | {"exog": exog}, ""
        if predictors := self._dataset.predictors:
            leads = dict(zip(predictors.names, predictors.leads, strict=True))
            for kind, names in predictors.by_kind.items():
                settings[kind] = ", ".join(f"{name} (lead {leads[name]})" for name in names)
                corrected += _METHODS[kind].format(settings[kind])
        long_run = adaptive_summary.long_run_facts(self._posterior, self._dataset)
        if long_run.value is not None:
            settings["long_run"] = long_run.value
            corrected += _METHODS["long_run"]
        if one_offs := self._dataset.one_offs:
            settings["one_offs"] = ", ".join(one_offs.describe(self._dataset.transform))
            corrected += _METHODS["one_offs"].format(settings["one_offs"])
        has_underlying = self._dataset.history.rows_per_year and not exog
        return Description(
            label=self._label,
            method=self._method,
            dataset=self._dataset,
            llf=None,
            d=lambda: self._memory["d"].iloc[-1],
            is_d_recent=True,
            compare=None,
            backtest=self._backtest_for_page,
            summary=self.summary,
            cautions=cautions,
            sentence=(
                "The forecasts average a grid of CSA models, each weighted by its past predictive "
                f"densities with a half-life of {self.halflife:g} rows; the average has no "
                "likelihood, so the memory is tested on a single CSA model, estimated by "
                f"restricted maximum likelihood.{corrected}"
            ),
            code=self.__rival__().code,
            settings=settings | {"halflife": self.halflife},
            plots={
                "How the memory has moved": self.plot_memory,
                "The one-step errors and their volatility": self.plot_volatility,
            },
            plot_diagnostics=None,
            candidate_fits=functools.partial(candidate_fits, PLAIN_CSA, self._dataset, None),
            underlying=self._published_underlying if has_underlying else None,
            prices=adaptive_summary.price_facts(self._posterior, self._dataset),
            long_run=long_run,
            judgement_effects=self._judgement_effects,
        )

    def _fit_state(self) -> storage.State:
        halflife = self._settings.halflife
        return {
            "halflife": "inf" if halflife == math.inf else halflife,
            "method_version": self._settings.version,
        }

    def _for_model(
        self, model: AdaptiveCSAModel, refit: bool, fit_kwargs: Mapping[str, Any]
    ) -> AdaptiveCSAResults:
        version = None if refit else self.method_version
        return model.fit(
            **{"halflife": self._settings.halflife, "method_version": version, **fit_kwargs}
        )
