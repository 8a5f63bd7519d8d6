"""All that evaluation sees of a model: how it forecasts, and the statistics of its fit."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from csamodel._cautions import Caution
from csamodel._typing import Array, Integers
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.display.correlogram import FittedDependence
from csamodel.forecasting.forecast import Forecast
from csamodel.forecasting.targets import Target


class FittedForecaster(Protocol):
    """A forecaster's estimates, good for the history that gave them and any later one."""

    @property
    def warned(self) -> bool:
        """Whether the fit was at an edge or did not converge."""

    def forecast(self, target: Target) -> Forecast:
        """Forecast from the end of ``target.history``."""


@runtime_checkable
class Forecaster(Protocol):
    """Anything that can be fitted to the past. It must pickle, to reach joblib's workers."""

    def fit(self, past: History) -> FittedForecaster:
        """Estimate, or raise ValueError if this history does not allow it."""


@runtime_checkable
class PointForecaster(Protocol):
    """A rule with nothing to fit and no standard errors."""

    def points(self, target: Target) -> Array:
        """Return the future rows of the modelled series that a target needs."""


@runtime_checkable
class OnePassForecaster(Protocol):
    """Gives every origin at once. If it is a `Forecaster` too, that serves rolling windows."""

    def forecast_all(
        self, target: Target, origins: Integers, horizons: Integers, actual: Array
    ) -> Array:
        """Return the forecast, se, PIT and CRPS by origin and horizon, as `actual` is laid out.

        The last two may be NaN if the forecast is normal. No forecast may see a later row.
        """


@runtime_checkable
class RollingForecaster(OnePassForecaster, Protocol):
    """Gives every origin at once in rolling windows too, and explains its own failures."""

    def rolling(self, window: int | None) -> "RollingForecaster":
        """Return the same forecaster on the last `window` rows, or on all."""

    def why_missing(self, target: Target, origins: Integers, horizons: Integers) -> list[str]:
        """Give the cause at each of these origins, which lack a forecast."""


class Rival(NamedTuple):
    """A model in a comparison or a backtest, on the series with its transform and regressors."""

    label: str
    forecaster: Forecaster | PointForecaster | OnePassForecaster
    dataset: Dataset
    code: str = ""  # the call that fits it, if it is one of our models


class FittedLikelihood(Protocol):
    """A maximum of a likelihood."""

    @property
    def llf(self) -> float:
        """The log-likelihood, free of the regressors' units."""

    def draw(self, rng: np.random.Generator) -> Array:
        """Simulate every row of the series that was fitted."""


class Estimator(Protocol):
    """A model that can be fitted to any series by maximising a likelihood."""

    def fit(self, past: History) -> FittedLikelihood:
        """Estimate, or raise ValueError if this history does not allow it."""


class FitStatistics(NamedTuple):
    """What a comparison needs of a fit. Results give it by ``__fit_statistics__()``."""

    dataset: Dataset
    method: str
    estimator: str  # the method, in words
    llf: float
    llf_obs: Array  # at the observed rows
    free_parameters: int
    dynamic_parameters: int  # of the memory, the filter and the noise
    aic: float
    bic: float
    d: float
    effective_d: float  # 0 where d's formula is negative but the memory is merely short
    innovation_variance: float
    conditions: list[str]  # what the model has besides its process, in words
    caution: Caution | None
    features: frozenset[str]  # a model nests another if it has all of that one's
    dependence: Callable[[], FittedDependence]
