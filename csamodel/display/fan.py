"""A forecast with its labels, as a table and as a fan chart, and other plots against time."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from csamodel import _checks, _plotting
from csamodel._optional import require
from csamodel._text import number
from csamodel._typing import Array
from csamodel.data.dataset import Dataset, Labeller
from csamodel.data.values import show
from csamodel.display.tables import Summary, grid
from csamodel.forecasting.distributions import central
from csamodel.forecasting.forecast import Forecast
from csamodel.forecasting.targets import Target

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEVELS = (0.95, 0.8, 0.5)
_SHADES = (_plotting.BAND_COLOR, "#b9d4ec", "#8fbce0")

_LONGEST_TABLE = 60  # five years of months; more is for summary_frame


def times(index: pd.Index) -> pd.Index:
    """Return labels that matplotlib can put on an axis."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def date_ticks(ax: "Axes", index: pd.Index) -> None:
    """Write any dates on the x axis briefly."""
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        dates = require("matplotlib.dates", "Plotting")
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))


def _draw_fan(
    past: pd.Series, legend: str, means: Mapping[str, pd.Series], limits: Array, ax: "Axes | None"
) -> "Figure":
    """Draw the past, each model's forecast, and the limits at `LEVELS` around the first."""
    ax = _plotting.axes(ax)
    ax.plot(
        times(past.index), past.to_numpy(), color=_plotting.DATA_COLOR, linewidth=1, label=legend
    )
    for position, (label, mean) in enumerate(means.items()):
        marker = "o" if len(mean) == 1 else None
        style = _plotting.style(position)
        ax.plot(times(mean.index), mean.to_numpy(), label=label, marker=marker, **style)

    # The fan and every line open from the last value that is known.
    last = past.dropna().iloc[-1:]
    span = times(last.index).append(times(next(iter(means.values())).index))
    for level, shade, lower, upper in zip(LEVELS, _SHADES, *limits, strict=True):
        band = np.append(last, lower), np.append(last, upper)
        ax.fill_between(span, *band, color=shade, label=f"{level:.0%}")
    for position, mean in enumerate(means.values() if len(last) else ()):
        ax.plot(span[:2], [last.iloc[0], mean.iloc[0]], **_plotting.style(position))
    date_ticks(ax, past.index)
    return _plotting.finish(ax, f"Forecast of {past.name}", "", str(past.name))


def volatility(deviations: pd.Series, errors: Array, ax: "Axes | None") -> "Figure":
    """Draw the one-step standard deviation over the sizes of the errors."""
    ax, when = _plotting.axes(ax), times(deviations.index)
    ax.plot(when, deviations.to_numpy(), label="standard deviation", zorder=3, linewidth=1.5)
    ax.plot(when, np.abs(errors), ".", color="0.7", markersize=3, label="size of the error")
    ax.set_ylim(bottom=0.0)
    date_ticks(ax, deviations.index)
    return _plotting.finish(ax, f"One-step volatility of {deviations.name}", "", "")


class LabelledForecast(NamedTuple):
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


def fan_chart(
    forecasts: Mapping[str, LabelledForecast], history: int | None, ax: "Axes | None"
) -> "Figure":
    """Plot each model's forecast, with the intervals of the first, after the target's past."""
    first = next(iter(forecasts.values()))
    steps, target = len(first.labels), first.target
    rows = max(60, 4 * steps) if history is None else _checks.integer(history, "history")
    past = Labeller(first.dataset.modelled).plottable(target.past(rows), first.name)
    means = {label: pd.Series(x.forecast.mean, x.labels) for label, x in forecasts.items()}
    legend = "observed"
    if target.accumulates and steps > 1:
        kind = "sums over" if target.name.endswith("sum") else "trailing mean of"
        legend += f" {kind} {steps} rows"
    return _draw_fan(past, legend, means, central(first.forecast.distribution, LEVELS), ax)
