"""Plots of a backtest. In each table a column is a model, and one that is all NaN is left out."""

import pandas as pd

from csamodel import _plotting
from csamodel._typing import Axes, Figure
from csamodel.display.fan import date_ticks, times

_FAR = 4.0  # a line this many times the median line's size would flatten the others


def _lines(ax: Axes, x: pd.Index, table: pd.DataFrame, marker: str | None = None) -> None:
    for number, label in enumerate(table):
        if table[label].notna().any():
            style = _plotting.style(number)
            ax.plot(x, table[label].to_numpy(), label=label, marker=marker, markersize=4, **style)


def _title(title: str, subtitle: str) -> str:
    return f"{title}\n{subtitle}" if subtitle else title


def by_horizon(losses: pd.DataFrame, name: str, subtitle: str, ax: Axes | None) -> Figure:
    """Draw each model's loss against the horizons in the index."""
    ax = _plotting.axes(ax)
    _lines(ax, losses.index, losses, "o")
    ax.locator_params(axis="x", integer=True)
    return _plotting.finish(ax, _title("Out-of-sample loss", subtitle), "horizon", name)


def calibration(coverage: pd.DataFrame, horizon: int, subtitle: str, ax: Axes | None) -> Figure:
    """Draw each model's coverage against the nominal levels in the index."""
    ax = _plotting.axes(ax)
    _lines(ax, coverage.index, coverage)
    ax.plot(
        [0, 1], [0, 1], color=_plotting.DATA_COLOR, linewidth=0.8, label="as promised", zorder=1
    )
    ax.set(xlim=(0.0, 1.0), ylim=(0.0, 1.0))
    title = _title(f"Calibration at horizon {horizon}: a high line means wide intervals", subtitle)
    return _plotting.finish(ax, title, "level of the central interval", "share of outcomes inside")


def cumulative(
    gaps: pd.DataFrame, horizon: int, name: str, subtitle: str, ax: Axes | None
) -> Figure:
    """Draw each model's running loss less that of the first, against the origins."""
    ax, reference = _plotting.axes(ax), gaps.columns[0]
    _lines(ax, times(gaps.index), gaps)
    date_ticks(ax, gaps.index)
    sizes = gaps.iloc[:, 1:].abs().max()
    near = gaps.loc[:, [True, *(sizes <= _FAR * sizes.median())]]
    low, high = near.min().min(), near.max().max()
    if near.shape[1] < gaps.shape[1] and high > low:
        ax.set_ylim(min(low, gaps.min().min()) - 0.05 * (high - low), high + 0.25 * (high - low))
    title = _title(f"Horizon {horizon}: a line rises while {reference} does better", subtitle)
    return _plotting.finish(ax, title, "origin", f"cumulative difference in {name}")
