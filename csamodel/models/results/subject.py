"""Results as comparisons, backtests and reports see them: the protocols of those layers, met."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING

from csamodel.data.dataset import Dataset
from csamodel.display.correlogram import Portrait
from csamodel.display.tables import Summary
from csamodel.estimation.likelihoods import ESTIMATORS
from csamodel.estimation.profile import Interval
from csamodel.evaluation.bootstrap import MeanShifts
from csamodel.evaluation.long_memory import Case
from csamodel.evaluation.protocols import Forecaster, Results, Standing
from csamodel.models import storage
from csamodel.models.results.case import case_of
from csamodel.models.rivals import Entrant
from csamodel.report.subject import Picture

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from csamodel.models.results.base import ForecastResults
    from csamodel.models.results.likelihood import LikelihoodResults


def _changed(function: Callable[..., object], values: Mapping[str, object]) -> list[str]:
    """Write the keyword arguments of a call that differ from their defaults."""
    return [
        f"{name}={values[name]!r}".replace("=inf", "=float('inf')")
        for name, parameter in inspect.signature(function).parameters.items()
        if name in values and values[name] != parameter.default
    ]


class ResultsSubject(ABC):
    """The results of any model."""

    label: str
    method: str
    plot_diagnostics: Callable[..., "Figure"] | None = None

    def __init__(self, results: "ForecastResults") -> None:
        self._model, self.dataset = results.model, results.model._dataset
        self.outlook = results._forecasts.outlook

    @property
    @abstractmethod
    def forecaster(self) -> Forecaster:
        """The same specification, to be fitted afresh to any past."""

    @property
    @abstractmethod
    def template(self) -> Entrant:
        """The method, seasons, noise and shocks that rivals with a likelihood take."""

    @property
    @abstractmethod
    def cautions(self) -> list[str]:
        """What a reader must know before trusting the results."""

    @abstractmethod
    def summary(self) -> Summary:
        """Return the summary."""

    @abstractmethod
    def pictures(self) -> Sequence[Picture]:
        """Return the plots that go with the summary."""

    @abstractmethod
    def settings(self) -> Mapping[str, object]:
        """Return the arguments of the model and of its fit."""

    @abstractmethod
    def description(self) -> str:
        """Return a sentence or two on the model and its estimation, as for a paper."""

    @property
    def full_label(self) -> str:
        """The label that tells these results from others of their kind."""
        return self.label

    def forecaster_on(self, dataset: Dataset) -> Forecaster:
        """Return the same specification, for any past of another dataset."""
        return self.forecaster

    def _fit_call(self) -> str:
        return f"fit({', '.join(_changed(self._model.fit, self.settings()))})"

    def call(self) -> str:
        """Return the code that makes these results from a series y and regressors x."""
        model = self._model
        data = ["y", "x"] if self.dataset.modelled.exog_names else ["y"]
        keywords = _changed(type(model).__init__, model._arguments() | {"freq": model._freq})
        return f"{type(model).__name__}({', '.join(data + keywords)}).{self._fit_call()}"

    def results_of(
        self, entrant: Entrant, dataset: Dataset, cov_type: str = "none"
    ) -> "LikelihoodResults":
        """Fit an entrant. A warning stays in the results and is not issued."""
        try:
            problem, estimate = entrant.estimate(dataset.history, cov_type)
        except ValueError as error:
            raise ValueError(f"cannot fit {entrant.label}: {error}") from error
        specification = problem.specification
        model = storage.MODELS[entrant.kind](
            dataset.original,
            order=specification.orders.order,
            seasonal_order=specification.orders.seasonal_order,
            transform=dataset.transform.name,
            volatility=specification.volatility,
            dist=specification.dist,
            measurement_error=specification.measurement_error,
            freq=self._model._freq,
            missing=self._model._gaps.missing,
            **dataset.terms._asdict(),
        )
        return model._results(estimate)

    def mean_shifts(self) -> MeanShifts:
        """Return AR(1) noise around shifts, with this model's likelihood, seasons and shocks."""
        return MeanShifts(
            self.template.maximising().rival("AR", (1, 0), self.dataset.history.names)
        )

    def at_maximum_of(self, method: str) -> bool:
        """Tell whether these results maximise that likelihood, and estimate d."""
        return False

    def case(self, compared: Mapping[str, Results]) -> Case:
        """Fit what the finding on long memory weighs, beside the results of any comparison."""
        return case_of(self, compared)


class LikelihoodSubject(ResultsSubject):
    """The results of a model with a likelihood."""

    def __init__(self, results: "LikelihoodResults") -> None:
        super().__init__(results)
        self._results, self._fit = results, results._fit
        family, orders = self._fit.specification.family, self._fit.specification.orders
        self.label = "CSA" if family.name == "CSA" else family.label(orders)
        self.method, self.cov_type = results.method, results.cov_type
        self.plot_diagnostics = results.plot_diagnostics

    @property
    def template(self) -> Entrant:
        """The specification, method and constraints."""
        fit, kind = self._fit, self._results.model._kind
        return Entrant(self.label, kind, fit.specification, self.method, fit.estimate.fixed)

    forecaster = template

    @property
    def full_label(self) -> str:
        """The process, with its filter, seasons, noise and shocks."""
        specification = self._fit.specification
        extras = [specification.shocks_label, "noise" * specification.measurement_error]
        return " + ".join(filter(None, [specification.label, *extras]))

    def _fit_call(self) -> str:
        estimate, keywords = self._fit.estimate, _changed(self._results.model.fit, self.settings())
        if estimate.search is None:
            params = repr(estimate.params.tolist()).replace("nan", "float('nan')")
            return f"filter({params}, method={estimate.method!r})"
        if estimate.fixed:
            return f"fit_constrained({', '.join([repr(dict(estimate.fixed)), *keywords])})"
        return super()._fit_call()

    def at_maximum_of(self, method: str) -> bool:
        """Tell whether these results maximise that likelihood, and estimate d."""
        return bool(self._fit.memory and self._fit.estimate.search and method == self.method)

    @property
    def cautions(self) -> list[str]:
        """The fit's warning, and what the residuals show that the model lacks."""
        caution = self._fit.estimate.caution
        return ([caution.message] if caution else []) + self._results._summarizer.advice()

    def summary(self) -> Summary:
        """Return the summary."""
        return self._results.summary()

    def pictures(self) -> Sequence[Picture]:
        """Return the plots that go with the summary."""
        return self._results._pictures()

    def settings(self) -> Mapping[str, object]:
        """Return the arguments of the model and of its fit."""
        fixed = self._fit.estimate.fixed
        return {
            "method": self.method,
            "cov_type": self._results.cov_type,
            **self._results.model._arguments(),
            "exog": ", ".join(self.dataset.modelled.exog_names) or None,
            "fixed": ", ".join(f"{name} = {value:g}" for name, value in fixed.items()) or None,
        }

    def description(self) -> str:
        """Return a sentence on the model and its estimation, as for a paper."""
        standing, label = self.standing(), self._fit.specification.label
        conditions = [x for x in standing.conditions if not x.startswith("the seasonal")]
        model = f"The model is {label}" + f", with {' and '.join(conditions)}" * bool(conditions)
        if self._fit.estimate.search is None:
            return f"{model}, at given parameters; it is estimated afresh wherever it is tested."
        intervals = "forecast intervals take the estimated dynamics as known"
        return f"{model}, estimated by {standing.estimator}; {intervals}."

    def memory_interval(self, alpha: float) -> Interval | None:
        """Return the profile interval of d, if it was estimated."""
        return self._fit.memory_interval(alpha)

    def portrait(self) -> Portrait:
        """Return what the plots of dependence draw."""
        return self._results._dependence.portrait()

    def ljung_box_pvalue(self, lags: int) -> float:
        """Return the p-value at so many lags, less the estimated dynamic parameters."""
        return float(self._results.test_serial_correlation("ljungbox", True, lags)[0, 1, -1])

    def standing(self) -> Standing:
        """Return the figures of the fit."""
        fit, results, specification = self._fit, self._results, self._fit.specification
        conditions = ["measurement error"] * specification.measurement_error
        if specification.orders.has_seasons:
            conditions.append(f"the seasonal order {specification.orders.seasonal_label[1:]}")
        if not specification.has_normal_shocks:
            conditions.append(f"{specification.shocks_label} shocks")
        return Standing(
            llf=results.llf,
            llf_obs=fit.filtered.llf_obs[fit.problem.sample.observed],
            free_parameters=fit.free_parameters,
            dynamic_parameters=fit.dynamic_parameters,
            aic=results.aic,
            bic=results.bic,
            d=results.d,
            effective_d=fit.effective_d,
            innovation_variance=fit.innovation_variance,
            estimator=ESTIMATORS[self.method].title,
            conditions=conditions,
            caution=fit.estimate.caution.message if fit.estimate.caution else None,
            features=frozenset([*fit.layout.names, f"unit root: {specification.family.unit_root}"]),
        )
