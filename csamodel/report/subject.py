"""All that the report sees of a model."""

from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, Protocol

from csamodel.display.tables import Summary
from csamodel.evaluation.long_memory import Case
from csamodel.evaluation.protocols import Results, Subject

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Picture(NamedTuple):
    """A plot that takes ``ax``, and its description."""

    description: str
    draw: Callable[..., "Figure"]


class Reportable(Subject, Protocol):
    """Results that can describe themselves."""

    @property
    def cautions(self) -> list[str]:
        """What a reader must know before trusting the results."""

    @property
    def plot_diagnostics(self) -> Callable[..., "Figure"] | None:
        """Any plot of the residuals, which takes ``fig``."""

    def summary(self) -> Summary:
        """Return the summary."""

    def pictures(self) -> Sequence[Picture]:
        """Return the plots that go with the summary."""

    def settings(self) -> Mapping[str, object]:
        """Return the arguments of the model and of its fit."""

    def description(self) -> str:
        """Return a sentence or two on the model and its estimation, as for a paper."""

    def call(self) -> str:
        """Return the code that makes these results from a series y and regressors x."""

    def case(self, compared: Mapping[str, Results]) -> Case:
        """Fit what the finding on long memory weighs, or raise ValueError."""
