"""A forecast from the end of a series, with its labels: as a table and as a fan chart."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._text import number
from csamodel.data.dataset import Dataset, Labeller
from csamodel.data.values import show
from csamodel.display import fan
from csamodel.display.tables import Summary, grid
from csamodel.forecasting.distributions import central
from csamodel.forecasting.forecast import Forecast
from csamodel.forecasting.targets import Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LONGEST_TABLE = 60


class Outlook(NamedTuple):
    """The forecast of a target."""

    forecast: Forecast
    labels: pd.Index
    target: Target
    dataset: Dataset

    @property
    def name(self) -> str:
        """The target in words."""
        return self.target.describe(self.dataset.modelled.name, self.dataset.original.name)

    def summary(self) -> Summary:
        """Tabulate the forecast with its 95% interval."""
        forecast, steps = self.forecast, len(self.labels)
        limits = central(forecast.distribution, [0.95])[:, 0]
        rows = np.column_stack((forecast.mean, np.sqrt(forecast.variance), *limits))
        cells = [[number(x) for x in row] for row in rows[:_LONGEST_TABLE]]
        stubs = [show(label) for label in self.labels[:_LONGEST_TABLE]]
        notes = []
        if self.target.accumulates:
            notes.append("Each row covers the steps from the first to its own.")
        if steps > _LONGEST_TABLE:
            notes.append(f"These are the first {_LONGEST_TABLE} of {steps} steps.")
        headers = ["forecast", "std err", "[0.025", "0.975]"]
        return Summary([grid(cells, headers, stubs, f"Forecast of {self.name}")], notes)


def fan_chart(outlooks: Mapping[str, Outlook], history: int | None, ax: "Axes | None") -> "Figure":
    """Plot each model's forecast, with the intervals of the first, after the target's past."""
    first = next(iter(outlooks.values()))
    steps, target = len(first.labels), first.target
    rows = max(60, 4 * steps) if history is None else _checks.integer(history, "history")
    past = Labeller(first.dataset.modelled).plottable(target.past(steps, rows), first.name)
    means = {label: pd.Series(x.forecast.mean, x.labels) for label, x in outlooks.items()}
    legend = "observed"
    if target.accumulates and steps > 1:
        kind = "sums over" if target.name.endswith("sum") else "trailing mean of"
        legend += f" {kind} {steps} rows"
    return fan.chart(past, legend, means, central(first.forecast.distribution, fan.LEVELS), ax)
