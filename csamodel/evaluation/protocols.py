"""All that evaluation sees of a model."""

from collections.abc import Callable
from typing import NamedTuple, Protocol, runtime_checkable

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.display.correlogram import Portrait
from csamodel.evaluation.outlook import Outlook
from csamodel.forecasting.forecast import Forecast
from csamodel.forecasting.targets import Target


class Fitted(Protocol):
    """A forecaster's estimates, good for the history that gave them and any later one."""

    @property
    def warned(self) -> bool:
        """Whether the fit was at an edge or did not converge."""

    def forecast(self, target: Target, steps: int) -> Forecast:
        """Forecast the next steps from the end of ``target.history``."""


@runtime_checkable
class Forecaster(Protocol):
    """Anything that can be fitted to the past. It must pickle, to reach joblib's workers."""

    @property
    def label(self) -> str:
        """Its name in tables."""

    def fit(self, past: History) -> Fitted:
        """Estimate, or raise ValueError if this history does not allow it."""


@runtime_checkable
class PointForecaster(Protocol):
    """A rule with nothing to fit and no standard errors."""

    @property
    def label(self) -> str:
        """Its name in tables."""

    def points(self, target: Target, steps: int) -> Array:
        """Return the next steps of the series in ``target.history``, or raise ValueError."""


@runtime_checkable
class Sweeper(Protocol):
    """Gives every origin at once. If it is a `Forecaster` too, that serves rolling windows."""

    @property
    def label(self) -> str:
        """Its name in tables."""

    def sweep(
        self, history: History, target: str, origins: Integers, horizons: Integers, actual: Array
    ) -> Array:
        """Return the forecast, se, PIT and CRPS by origin and horizon, as `actual` is laid out.

        The last two may be NaN if the forecast is normal. No forecast may see a later row.
        """


class Contender(NamedTuple):
    """A line of a backtest. Its history ends with the others, but has its own regressors."""

    label: str
    forecaster: Forecaster | PointForecaster | Sweeper
    history: History


class FittedLikelihood(Protocol):
    """A maximum of a likelihood."""

    @property
    def llf(self) -> float:
        """The log-likelihood, free of the regressors' units."""

    def draw(self, rng: np.random.Generator) -> Array:
        """Simulate every row of the series that was fitted."""


class Estimator(Protocol):
    """A model that can be fitted to any series by maximising a likelihood."""

    @property
    def label(self) -> str:
        """Its name in tables."""

    def fit(self, past: History) -> FittedLikelihood:
        """Estimate, or raise ValueError if this history does not allow it."""


class Subject(Protocol):
    """Results that are to be set against rivals."""

    @property
    def label(self) -> str:
        """The model's name in tables."""

    @property
    def method(self) -> str:
        """How it was fitted."""

    @property
    def dataset(self) -> Dataset:
        """The series."""

    @property
    def forecaster(self) -> Forecaster:
        """The same specification, to be fitted afresh to any past."""

    @property
    def outlook(self) -> Callable[..., Outlook]:
        """The forecast from the end of the series, given the steps, exog and target."""


class Standing(NamedTuple):
    """The figures of a fit that has a likelihood."""

    llf: float
    llf_obs: Array  # at the observed rows
    free_parameters: int
    dynamic_parameters: int  # of the memory, the filter and the noise
    aic: float
    bic: float
    d: float
    effective_d: float  # 0 where d's formula is negative but the memory is merely short
    innovation_variance: float
    estimator: str
    conditions: list[str]  # what the model has besides its process, in words
    caution: str | None
    features: frozenset[str]  # a model nests another if it has all of that one's


class LikelihoodSubject(Subject, Protocol):
    """Results that can be compared in sample."""

    def standing(self) -> Standing:
        """Return the figures of the fit."""

    def ljung_box_pvalue(self, lags: int) -> float:
        """Return the p-value at so many lags, less the estimated dynamic parameters."""

    def portrait(self) -> Portrait:
        """Return what the plots of dependence draw."""


class Results(Protocol):
    """What a user holds. Evaluation only asks it for its subject."""

    def __subject__(self) -> Subject: ...
