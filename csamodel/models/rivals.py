"""The models with a likelihood as forecasters, and the rivals that orders name."""

import numbers
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data.history import History
from csamodel.estimation.filtered import Filtered
from csamodel.estimation.order_selection import CRITERIA, OrderSearch
from csamodel.estimation.problem import Estimate, Problem
from csamodel.estimation.specification import Order, Orders, Specification
from csamodel.forecasting.forecast import BACKTEST_DRAWS, Forecast, forecast_of
from csamodel.forecasting.linear_prediction import Predictor
from csamodel.forecasting.targets import Target
from csamodel.models import storage

ArfimaOrders: TypeAlias = Sequence[tuple[int, int]] | tuple[int, int] | None
ArOrders: TypeAlias = Sequence[int | str] | int | str | None
DEFAULT_ARFIMA = ((0, 0), (1, 0))
DEFAULT_AR = (1, "aic")


class FittedProcess:
    """Estimates that forecast from any later history."""

    def __init__(self, entrant: "Entrant", past: History) -> None:
        self._entrant = entrant
        self._estimate_on(past.identified(entrant.fixed))

    def _estimate_on(self, past: History) -> None:
        self._names = past.names
        self._problem, self._estimate = self._entrant.estimate(past)

    def _filtered(self, past: History) -> Filtered:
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
        predictor = Predictor(self._filtered(history), history)
        return predictor.new_series(history.design[: len(history)], 1, rng)[:, 0]

    def forecast(self, target: Target, steps: int) -> Forecast:
        """Filter the past, and forecast. A dummy that has started or ended calls for a refit."""
        past = target.history.identified(self._entrant.fixed)
        if past.names != self._names:
            self._estimate_on(past)
        predictor = Predictor(self._filtered(past), past)
        path = predictor.path(past.design[: len(past) + steps], len(past), target.first_needed)
        return forecast_of(target, path, BACKTEST_DRAWS)


class Entrant(NamedTuple):
    """A specification and how to fit it. A `criterion` chooses its AR order at each fit."""

    label: str
    kind: str  # the model class, by its name in saved files
    specification: Specification
    method: str
    fixed: Mapping[str, float]
    criterion: str | None = None

    def fit(self, past: History) -> FittedProcess:
        """Estimate on a history, without the regressors of which it says nothing."""
        return FittedProcess(self, past)

    def estimate(self, past: History, cov_type: str = "none") -> tuple[Problem, Estimate]:
        """Estimate on a history. A warning stays in the estimate and is not issued."""
        if self.criterion:
            search = OrderSearch(self.specification, past, self.method, self.fixed)
            return search.best(self.criterion, cov_type)
        problem = Problem(self.specification, past)
        return problem, problem.estimate(self.fixed, method=self.method, cov_type=cov_type)

    def maximising(self) -> "Entrant":
        """Return an entrant that maximises the likelihood it reports, which Whittle does not."""
        return self._replace(method="reml") if self.method == "whittle" else self

    def ignores_level(self, history: History) -> bool:
        """Tell whether the likelihood is that of the changes, as a unit root's must be."""
        return self.method != "exact" and history.has_const and "const" not in self.fixed

    def integrated_out(self, history: History) -> Array:
        """Return the regressors that REML removes. Only fits that agree in them compare."""
        names = history.names if self.specification.has_normal_shocks else ["const"]
        rename = self.specification.family.regressor_name
        free = [name in names and rename(name) not in self.fixed for name in history.names]
        return history.design[:, free]

    def rival(self, kind: str, order: Order, regressors: Sequence[str]) -> "Entrant":
        """Return another model with this one's seasons, noise, shocks, method and regression."""
        orders = Orders.read(order, self.specification.orders.seasonal_order)
        family = storage.MODELS[kind]._family_of(orders)
        return Entrant(
            label=family.label(orders),
            kind=kind,
            specification=self.specification._replace(family=family, orders=orders),
            method=self.method,
            fixed={family.regressor_name(x): self.fixed[x] for x in regressors if x in self.fixed},
        )


def rivals(
    reference: Entrant, regressors: Sequence[str], arfima: ArfimaOrders, ar: ArOrders
) -> list[Entrant]:
    """Check the orders, and return each rival once."""
    orders = _checks.listed(arfima)
    if len(orders) == 2 and all(isinstance(n, numbers.Integral) for n in orders):
        orders = [orders]
    found = []
    for order in orders:
        if np.shape(order) != (2,):
            raise ValueError(f"an ARFIMA order must be a pair (p, q), not {order!r}")
        found.append(reference.rival("ARFIMA", order, regressors))
    for p in _checks.listed(ar):
        if isinstance(p, str):
            criterion = _checks.choice(p, "an AR order given as text", CRITERIA)
            white = reference.rival("AR", (0, 0), regressors)
            found.append(white._replace(label=f"AR({criterion.upper()})", criterion=criterion))
        else:
            lags = _checks.integer(p, "an AR order", 0, _checks.MAX_ORDER)
            found.append(reference.rival("AR", (lags, 0), regressors))
    by_label = {entrant.label: entrant for entrant in found}
    by_label.pop(reference.label, None)
    return list(by_label.values())
