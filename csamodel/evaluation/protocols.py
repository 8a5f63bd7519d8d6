"""What comparisons and tests see of a model: its data, its likelihood and its statistics."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from csamodel._cautions import Caution
from csamodel._typing import Array
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.display.correlogram import FittedDependence
from csamodel.evaluation.forecaster import (
    Forecaster,
)


class Rival(NamedTuple):
    """A model in a comparison or a backtest, on the series with its transform and regressors."""

    label: str
    forecaster: Forecaster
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
