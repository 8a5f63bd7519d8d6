"""The results of the adaptive average."""

import functools
import math
from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data.dataset import Vector
from csamodel.display import model_plots
from csamodel.display import model_plots as memory_plot
from csamodel.display.tables import Summary
from csamodel.forecasting.adaptive.memory import BAND, track_memory
from csamodel.forecasting.adaptive.mixture_path import AdaptivePredictor
from csamodel.models import storage
from csamodel.models.adaptive.forecaster import LABEL, Choices, seasons_through
from csamodel.models.adaptive.subject import AdaptiveSubject
from csamodel.models.adaptive.summary import summarise
from csamodel.models.results.base import ForecastResults
from csamodel.models.results.diagnostics import FEWEST_RESIDUALS
from csamodel.models.results.forecasts import Forecasts
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM
from csamodel.numerics.correlation import autocorrelations
from csamodel.numerics.gaps import OBSERVED

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from csamodel.models.adaptive.model import AdaptiveCSAModel

_FEWEST_VALUES = 8
_OF_PARAMETERS = {"params", "bse", "pvalues", "conf_int", "cov_params", "profile_conf_int"}
_OF_A_LIKELIHOOD = {"llf", "aic", "aicc", "bic", "hqic"}


class _SeasonalForecasts(Forecasts):
    """Forecasts whose weekdays follow the dates of exog, which may skip a holiday."""

    _predictor: AdaptivePredictor

    def _predictor_for(self, exog: ArrayLike | None) -> AdaptivePredictor:
        timeline = self._dataset.regressors.timeline_with(exog)
        period = self._predictor.inputs.settings.period
        return self._predictor.with_seasons(functools.partial(seasons_through, timeline, period))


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
    """

    model: "AdaptiveCSAModel"

    def __init__(self, model: "AdaptiveCSAModel", choices: Choices) -> None:
        self.model, self._choices, dataset = model, choices, model._dataset
        settings = choices.settings(dataset)
        self.nobs = len(dataset.history)
        self.halflife = float(settings.halflives(self.nobs)[-1])
        seasons = functools.partial(seasons_through, dataset.modelled.timeline, settings.period)
        self._predictor = AdaptivePredictor(dataset.history, settings, seasons)
        self._require_evidence()

    def _require_evidence(self) -> None:
        inputs = self._predictor.inputs
        names = inputs.settings.regressors
        observed = int(np.sum(inputs.history.readings.kinds == OBSERVED))
        if observed < _FEWEST_VALUES + len(names):
            raise ValueError(
                f"the series has {observed} observed values, and the adaptive average needs at "
                f"least {_FEWEST_VALUES + len(names)}"
            )
        average = self._predictor.average
        if not average.diffuse.is_complete:
            raise ValueError(
                f"exog ({', '.join(names)}) is collinear, or has a column that is constant where "
                "the series is observed. Drop that column: the model has a level of its own"
            )
        if not average.can_forecast(average.origins)[0]:
            raise ValueError("the series is constant, at least until its last value")

    @cached_property
    def _forecasts(self) -> Forecasts:
        return _SeasonalForecasts(self._predictor, self.model._dataset, LABEL)

    def __subject__(self) -> AdaptiveSubject:
        return AdaptiveSubject(self)

    def _state(self) -> storage.State:
        halflife = self._choices.halflife
        return {"halflife": "inf" if halflife == math.inf else halflife}

    def _carried_to(
        self, model: Any, refit: bool, fit_kwargs: Mapping[str, Any]
    ) -> "AdaptiveCSAResults":
        return model.fit(**{"halflife": self._choices.halflife, **fit_kwargs})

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
        columns = track_memory(self._predictor.inputs)._asdict()
        return pd.DataFrame(columns, self.model._dataset.modelled.timeline.index)

    @property
    def memory(self) -> pd.DataFrame:
        """What the data up to each date say of d = 1 - b / 2, with older rows discounted.

        ``d`` is the weighted median, ``lower`` and ``upper`` bound a 90% band, and
        ``prob_long_memory`` is the weight on d > 0, which starts at one half. Every d below
        0 means short memory.
        """
        return self._memory.copy()

    @property
    def seasonal(self) -> Vector:
        """The seasonal part of each of the `fittedvalues`."""
        average = self._predictor.average
        return self.model._labeller.rows(average.unit * average.track.season)

    @property
    def _standardized(self) -> Array:
        return self._forecasts.residuals / self._forecasts.volatility

    @property
    def std_resid(self) -> Vector:
        """The errors over their standard deviations; NaN at a gap or with nothing to go on."""
        return self.model._labeller.rows(self._standardized)

    def plot_diagnostics(
        self,
        *,
        lags: int | None = None,
        fig: "Figure | None" = None,
        figsize: tuple[float, float] | None = None,
    ) -> "Figure":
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
        residuals = self._standardized
        count = int(np.isfinite(residuals).sum())
        if count < FEWEST_RESIDUALS:
            raise ValueError(f"the series is too short to test: it has {count} residuals")
        correlations = autocorrelations(residuals, _checks.lags(lags, 20, count))
        series = self.model._labeller.plottable(residuals, self.model._dataset.modelled.name)
        return model_plots.diagnostics(series, correlations, DEGREES_OF_FREEDOM, fig, figsize)

    def plot_memory(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot `memory`: d with its band, and the probability of long memory.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        name = self.model._dataset.modelled.name
        d = self.model._labeller.plottable(self._memory["d"].to_numpy(), name)
        return memory_plot.chart(self._memory.set_axis(d.index), name, BAND, ax)

    def summary(self) -> Summary:
        """Describe the average as it stands at the last row, and its past forecasts.

        Returns
        -------
        Summary
        """
        return summarise(self._predictor, self.model._dataset, self._memory.iloc[-1])
