"""Our own models as forecasters: a specification that can be fitted afresh to any past."""

import contextlib
import enum
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace

import numpy as np

from csamodel._typing import Array
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.estimation.families import family_of
from csamodel.estimation.filtered import FilterOutput
from csamodel.estimation.order_selection import OrderSearch
from csamodel.estimation.problem import Estimate, Problem
from csamodel.estimation.specification import Order, Orders, Specification
from csamodel.evaluation.bootstrap import MeanShifts
from csamodel.evaluation.forecaster import (
    Origins,
    PastForecasts,
    Refitted,
)
from csamodel.forecasting.adaptive.adaptive_posterior import AdaptivePosterior
from csamodel.forecasting.adaptive.average import AdaptiveSettings
from csamodel.forecasting.adaptive.one_pass import forecast_all
from csamodel.forecasting.forecast import BACKTEST_DRAWS, DRAWS, Forecast, forecast_of
from csamodel.forecasting.linear_posterior import LinearPosterior
from csamodel.forecasting.targets import Target
from csamodel.models.fitted_quantities import Fit

_ESTIMATES: ContextVar[dict[object, Estimate]] = ContextVar("estimates")


@contextlib.contextmanager
def remembering_estimates() -> Iterator[None]:
    """Within the block, fit a model to the same data only once."""
    token = _ESTIMATES.set({})
    try:
        yield
    finally:
        _ESTIMATES.reset(token)


class Mismatch(enum.Enum):
    """What keeps two likelihoods from being compared."""

    DATA = "the data, rows or transform"
    METHOD = "the method of estimation"
    REGRESSORS = "the regressors that the restricted likelihood removes"


@dataclass
class LikelihoodForecaster(Refitted):
    """A specification and how to fit it. A `criterion` chooses its AR order at each fit."""

    label: str
    kind: str  # the model class, by its name in saved files
    specification: Specification
    method: str
    fixed: Mapping[str, float]
    criterion: str | None = None
    moment_draws: int = DRAWS

    def fit(self, past: History) -> "FittedProcess":
        """Estimate on a history, without any unidentified regressors."""
        return FittedProcess(self, past)

    def estimate(self, past: History, cov_type: str = "none") -> tuple[Problem, Estimate]:
        """Estimate on a history. A warning stays in the estimate and is not issued."""
        if self.criterion:
            search = OrderSearch(self.specification, past, self.method, self.fixed)
            return search.best(self.criterion, cov_type)
        problem, made = Problem(self.specification, past), _ESTIMATES.get({})
        data = past.levels.tobytes(), past.design[: len(past)].tobytes(), past.transform
        key = self.specification, self.method, *self.fixed.items(), *data
        if key not in made or cov_type not in ("none", made[key].cov_type):
            made[key] = problem.estimate(self.fixed, method=self.method, cov_type=cov_type)
        return problem, made[key]

    def by(self, method: str) -> "LikelihoodForecaster":
        """Return the same model, estimated by another method."""
        return replace(self, method=method)

    def reml_for_whittle(self) -> "LikelihoodForecaster":
        """Return REML in place of Whittle, which does not maximise the likelihood it reports."""
        return self.by("reml") if self.method == "whittle" else self

    def ignores_level(self, history: History) -> bool:
        """Tell whether the likelihood is that of the changes, as a unit root's must be."""
        return self.method != "exact" and history.has_const and "const" not in self.fixed

    def _removed(self, history: History) -> Counter[bytes]:
        """Return the regressors that REML removes, in no order."""
        names = history.names if self.specification.has_normal_shocks else ["const"]
        rename = self.specification.family.regressor_name
        free = [name in names and rename(name) not in self.fixed for name in history.names]
        return Counter(column.tobytes() for column in history.design[: len(history), free].T)

    def mismatch(
        self, ours: History, other: "LikelihoodForecaster", theirs: History
    ) -> Mismatch | None:
        """Say why this likelihood cannot be compared with another, if it cannot."""
        ours, theirs = ours.until_last_observation(), theirs.until_last_observation()
        same_rows = len(ours) == len(theirs)
        if not (same_rows and np.allclose(ours.values, theirs.values, 1e-10, 0.0, equal_nan=True)):
            return Mismatch.DATA
        if self.method != other.method:
            return Mismatch.METHOD
        if self.method != "exact" and self._removed(ours) != other._removed(theirs):
            return Mismatch.REGRESSORS
        return None

    def rival(self, kind: str, order: Order, regressors: Sequence[str]) -> "LikelihoodForecaster":
        """Return another model with this one's seasons, noise, shocks, method and regression."""
        orders = Orders.read(order, self.specification.orders.seasonal_order)
        family = family_of(kind, orders)
        return LikelihoodForecaster(
            label=family.label(orders),
            kind=kind,
            specification=self.specification._replace(family=family, orders=orders),
            method=self.method,
            fixed={family.regressor_name(x): self.fixed[x] for x in regressors if x in self.fixed},
        )

    def mean_shifts(self, regressors: Sequence[str]) -> MeanShifts:
        """Return AR(1) noise around shifts, with this model's likelihood, seasons and shocks."""
        return MeanShifts(self.reml_for_whittle().rival("AR", (1, 0), regressors))

    def fit_to(self, dataset: Dataset, cov_type: str = "none") -> Fit:
        """Estimate on a whole series, as a comparison does."""
        try:
            return Fit(*self.estimate(dataset.history, cov_type), dataset)
        except ValueError as error:
            raise ValueError(f"cannot fit {self.label}: {error}") from error


class FittedProcess:
    """Estimates that forecast from any later history."""

    def __init__(self, forecaster: LikelihoodForecaster, past: History) -> None:
        self._forecaster = forecaster
        self._estimate_on(past.identified(forecaster.fixed))

    def _estimate_on(self, past: History) -> None:
        self._names = past.names
        self._problem, self._estimate = self._forecaster.estimate(past)

    def _filtered(self, past: History) -> FilterOutput:
        problem, estimate = self._problem, self._estimate
        if past is not problem.history:
            problem = Problem(problem.specification, past)
        return problem.filtered(estimate.params, estimate.method, estimate.fixed)

    @property
    def warned(self) -> bool:
        """Whether the fit was at an edge or did not converge."""
        return self._estimate.caution is not None

    @property
    def llf(self) -> float:
        """The log-likelihood, free of the regressors' units."""
        return self._filtered(self._problem.history).invariant_llf

    def draw(self, rng: np.random.Generator) -> Array:
        """Simulate every row of the series that was fitted."""
        history = self._problem.history
        posterior = LinearPosterior(self._filtered(history), history)
        in_sample = history.with_design(history.design[: len(history)])
        return posterior.new_series(in_sample, 1, rng)[:, 0]

    def forecast(self, target: Target) -> Forecast:
        """Filter the past, and forecast. A dummy that has started or ended calls for a refit."""
        past = target.history.identified(self._forecaster.fixed)
        if past.names != self._names:
            self._estimate_on(past)
        if past is not target.history:
            target = target.on(past)
        path = LinearPosterior(self._filtered(past), past).path(target)
        return forecast_of(target, path, BACKTEST_DRAWS, self._forecaster.moment_draws)


_NO_FILTER = Orders.read((0, 0), (0, 0, 0, 0))
# The pattern for the adaptive average's rivals. Like the average, REML takes the level as unknown.
PLAIN_CSA = LikelihoodForecaster(
    "CSA", "CSA", Specification(family_of("CSA", _NO_FILTER), _NO_FILTER), "reml", {}
)


class AdaptiveForecaster(Refitted):
    """The adaptive average. It has nothing to estimate, so it is its own fit."""

    label = "Adaptive CSA"
    warned = False

    def __init__(self, settings: AdaptiveSettings) -> None:
        self.settings = settings

    def fit(self, past: History) -> "AdaptiveForecaster":
        """Return the forecaster itself."""
        return self

    def forecast(self, target: Target) -> Forecast:
        """Filter the past, and forecast what follows it."""
        path = AdaptivePosterior(target.history, self.settings).path(target)
        return forecast_of(target, path, BACKTEST_DRAWS)

    def takes_one_pass(self, window: int | None) -> bool:
        """Tell whether one pass of the filters serves, as it does if the window expands."""
        return window is None

    def forecast_from(self, origins: Origins) -> PastForecasts:
        """Forecast from each origin."""
        if origins.window:
            return super().forecast_from(origins)
        figures = forecast_all(
            self.settings, origins.whole, origins.rows, origins.horizons, origins.actual
        )
        return PastForecasts(figures).explained(origins)
