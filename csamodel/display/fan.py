"""Plots against time: the fan chart, and the volatility."""

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from csamodel import _plotting
from csamodel._optional import require
from csamodel._typing import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

LEVELS = (0.95, 0.8, 0.5)
_SHADES = (_plotting.BAND_COLOR, "#b9d4ec", "#8fbce0")


def times(index: pd.Index) -> pd.Index:
    """Return labels that matplotlib can put on an axis."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def date_ticks(ax: "Axes", index: pd.Index) -> None:
    """Write any dates on the x axis briefly."""
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        dates = require("matplotlib.dates", "Plotting")
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))


def chart(
    past: pd.Series, legend: str, means: Mapping[str, pd.Series], limits: Array, ax: "Axes | None"
) -> "Figure":
    """Draw the past, each model's forecast, and the limits at `LEVELS` around the first."""
    ax = _plotting.axes(ax)
    ax.plot(
        times(past.index), past.to_numpy(), color=_plotting.DATA_COLOR, linewidth=1, label=legend
    )
    for number, (label, mean) in enumerate(means.items()):
        marker = "o" if len(mean) == 1 else None
        style = _plotting.style(number)
        ax.plot(times(mean.index), mean.to_numpy(), label=label, marker=marker, **style)

    # The fan and every line open from the last value that is known.
    last = past.dropna().iloc[-1:]
    span = times(last.index).append(times(next(iter(means.values())).index))
    for level, shade, lower, upper in zip(LEVELS, _SHADES, *limits, strict=True):
        band = np.append(last, lower), np.append(last, upper)
        ax.fill_between(span, *band, color=shade, label=f"{level:.0%}")
    for number, mean in enumerate(means.values() if len(last) else ()):
        ax.plot(span[:2], [last.iloc[0], mean.iloc[0]], **_plotting.style(number))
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
