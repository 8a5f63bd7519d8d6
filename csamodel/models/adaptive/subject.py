"""The adaptive average as backtests and reports see it."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from csamodel.data.dataset import Dataset
from csamodel.display.tables import Summary
from csamodel.models.adaptive.forecaster import LABEL, AdaptiveForecaster
from csamodel.models.adaptive.summary import is_plainly_seasonal, series_cautions
from csamodel.models.csa import CSAModel
from csamodel.models.results.subject import ResultsSubject
from csamodel.models.rivals import Entrant
from csamodel.report.subject import Picture

if TYPE_CHECKING:
    from csamodel.models.adaptive.results import AdaptiveCSAResults


class AdaptiveSubject(ResultsSubject):
    """The results of `AdaptiveCSAModel`."""

    label = LABEL
    method = "adaptive"

    def __init__(self, results: "AdaptiveCSAResults") -> None:
        super().__init__(results)
        self._results, self.choices = results, results._choices

    @property
    def forecaster(self) -> AdaptiveForecaster:
        """The same settings, for any past."""
        return AdaptiveForecaster.of(self.dataset, self.choices)

    def forecaster_on(self, dataset: Dataset) -> AdaptiveForecaster:
        """Return the same settings, for any past of another dataset."""
        return AdaptiveForecaster.of(dataset, self.choices)

    @property
    def template(self) -> Entrant:
        """Plain CSA by REML, which like the average takes the level as unknown."""
        specification = CSAModel(self.dataset.history.values)._problem.specification
        return Entrant(CSAModel._kind, CSAModel._kind, specification, "reml", {})

    @property
    def cautions(self) -> list[str]:
        """Warnings of white noise, of a trend, and that rivals without seasons are too weak."""
        predictor = self._results._predictor
        if self.dataset.terms.seasonal or not is_plainly_seasonal(predictor):
            return series_cautions(predictor)
        return [
            *series_cautions(predictor),
            "The series is plainly seasonal. The average has learnt its seasons, but the built-in "
            "rivals have none, which flatters it. With seasonal=True they get seasonal dummies.",
        ]

    def summary(self) -> Summary:
        """Return the summary."""
        return self._results.summary()

    def description(self) -> str:
        """Return a sentence on the average, as for a paper."""
        return (
            "The forecasts average a grid of CSA models, each weighted by its past predictive "
            f"densities with a half-life of {self._results.halflife:g} rows; the average has no "
            "likelihood, so the memory is tested on a single CSA model, estimated by restricted "
            "maximum likelihood."
        )

    def pictures(self) -> Sequence[Picture]:
        """Return the plots that go with the summary."""
        return [
            Picture("How the memory has moved", self._results.plot_memory),
            Picture("The one-step errors and their volatility", self._results.plot_volatility),
        ]

    def settings(self) -> Mapping[str, object]:
        """Return the arguments of the model and of its fit."""
        return {
            **self._results.model._arguments(),
            "exog": ", ".join(self.dataset.modelled.exog_names) or None,
            "halflife": self._results.halflife,
        }

    def _fit_call(self) -> str:
        return "fit()" if self.choices.halflife is None else super()._fit_call()
