"""A forecast with its labels, as a table and as a fan chart, and other plots against time."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from csamodel import _checks, _plotting
from csamodel._optional import require
from csamodel._text import number
from csamodel._typing import Array, Axes, Figure
from csamodel.data.dataset import Dataset, Labeller
from csamodel.data.values import show
from csamodel.display.tables import Summary, grid
from csamodel.forecasting.distributions import central
from csamodel.forecasting.forecast import Forecast
from csamodel.forecasting.targets import Target

LEVELS = (0.95, 0.8, 0.5)
_SHADES = (_plotting.BAND_COLOR, "#b9d4ec", "#8fbce0")

_MEAN = "forecast"  # marks the lines of forecasts, so that a later one takes another colour
_LONGEST_TABLE = 60  # five years of months; more is for summary_frame
PRICE_EFFECTS = (
    "An assumed price has its direct effect on the index, and the delayed effects that have "
    "followed its past changes. Other prices, predictors and policy do not respond to it."
)


def times(index: pd.Index) -> pd.Index:
    """Return labels that matplotlib can put on an axis."""
    return index.to_timestamp() if isinstance(index, pd.PeriodIndex) else index


def date_ticks(ax: Axes, index: pd.Index) -> None:
    """Write any dates on the x axis briefly."""
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        dates = require("matplotlib.dates", "Plotting")
        ax.xaxis.set_major_formatter(dates.ConciseDateFormatter(ax.xaxis.get_major_locator()))


def _opened(start: pd.Series, index: pd.Index, values: Array) -> tuple[pd.Index, Array]:
    """Return a line that opens from the last value that is known."""
    return times(start.index).append(times(index)), np.append(start, values)


def _draw_mean(ax: Axes, start: pd.Series, mean: pd.Series, label: str, position: int) -> None:
    style, marker = _plotting.style(position), "o" if len(mean) == 1 else None
    ax.plot(times(mean.index), mean.to_numpy(), label=label, marker=marker, gid=_MEAN, **style)
    if len(start):
        ax.plot(*_opened(start, mean.index[:1], mean.to_numpy()[:1]), **style)


def underlying(table: pd.DataFrame, past: pd.Series, level: float, ax: Axes | None) -> Figure:
    """Draw the forecast of the next year's mean at each date, and the past year's mean."""
    ax, when = _plotting.axes(ax), times(past.index)
    ax.plot(when, table["mean"].to_numpy(), label="forecast of the next year's mean", zorder=3)
    band = table["lower"].to_numpy(), table["upper"].to_numpy()
    ax.fill_between(when, *band, color=_plotting.BAND_COLOR, label=f"{level:.0%}")
    ax.plot(when, past.to_numpy(), label="mean of the past year", c=_plotting.DATA_COLOR, lw=0.8)
    # The first intervals rest on a few rows, and would set the scale.
    shown = np.concatenate([past, *(x[len(x) // 10 :] for x in band)])
    if np.isfinite(shown).any():
        low, high = np.nanmin(shown), np.nanmax(shown)
        ax.set_ylim(low - 0.05 * (high - low), high + 0.05 * (high - low))
    date_ticks(ax, past.index)
    return _plotting.finish(ax, f"Underlying {past.name}", "", str(past.name))


def volatility(deviations: pd.Series, errors: Array, ax: Axes | None) -> Figure:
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
    given: pd.Series | None = None  # the assumed values, by date
    prices: Mapping[str, Mapping[Any, float]] = {}  # the assumed prices, by name and date

    @property
    def name(self) -> str:
        """The target in words."""
        return self.target.describe(self.dataset.modelled.name, self.dataset.original.name)

    @property
    def assumptions(self) -> str:
        """The assumed values in a few words, or nothing."""
        found = [f"{name} at {self._in_words(pd.Series(x))}" for name, x in self.prices.items()]
        return "; ".join(found if self.given is None else [self._in_words(self.given), *found])

    def _in_words(self, given: pd.Series) -> str:
        dates, months = given.index, self.dataset.original.timeline.calendar.months
        if months and isinstance(dates, pd.DatetimeIndex):
            dates = dates.strftime("%Y-%m")
        last = f"{given.iloc[-1]:g} in {show(dates[-1])}"
        if len(dates) > 2:
            return f"{len(dates)} values up to {last}"
        return last if len(dates) == 1 else f"{given.iloc[0]:g} in {show(dates[0])} and {last}"

    def past(self, rows: int) -> pd.Series:
        """Return the target's last values before its first step."""
        values = self.target.past()[-rows:]
        if self.target.resample is None:
            return Labeller(self.dataset.modelled).plottable(values, self.name)
        periods = self.target.periods()
        stop = int(periods.of(np.array(len(self.dataset.history))))
        return pd.Series(values, periods.labels[stop - values.size : stop], name=self.name)

    @property
    def notes(self) -> list[str]:
        """What a reader of its table must know."""
        notes = []
        if self.target.accumulates:
            notes.append("Each row covers the steps from the first to its own.")
        if self.assumptions:
            notes.append(f"The forecast is conditional on {self.assumptions}.")
        if self.prices:
            notes.append(PRICE_EFFECTS)
        if len(self.labels) > _LONGEST_TABLE:
            notes.append(f"These are the first {_LONGEST_TABLE} of {len(self.labels)} steps.")
        return notes

    def summary(self) -> Summary:
        """Tabulate the forecast with its 95% interval."""
        forecast = self.forecast
        limits = central(forecast.distribution, [0.95])[:, 0]
        rows = np.column_stack((forecast.mean, np.sqrt(forecast.variance), *limits))
        cells = [[number(x) for x in row] for row in rows[:_LONGEST_TABLE]]
        stubs = [show(label) for label in self.labels[:_LONGEST_TABLE]]
        headers = ["forecast", "std err", "[0.025", "0.975]"]
        return Summary([grid(cells, headers, stubs, f"Forecast of {self.name}")], self.notes)


def mark_thresholds(thresholds: Sequence[float], ax: Axes) -> None:
    """Draw a dotted line at each value."""
    for threshold in thresholds:
        ax.axhline(threshold, color="0.3", linestyle=":", linewidth=1.0)


def fan_chart(
    forecasts: Mapping[str, LabelledForecast], history: int | None, ax: Axes | None
) -> Figure:
    """Plot each model's forecast, with the intervals of the first, after the target's past."""
    first = next(iter(forecasts.values()))
    steps, target = len(first.labels), first.target
    rows = max(60 if target.resample is None else 12, 4 * steps)
    past = first.past(rows if history is None else _checks.integer(history, "history"))
    start, legend = past.dropna().iloc[-1:], "observed"
    is_sum = target.accumulates and steps > 1 and target.name.endswith("sum")
    if target.accumulates and steps > 1:
        legend += f" trailing {'sum' if is_sum else 'mean'} of {steps} rows"
        start = 0.0 * past.iloc[-1:].fillna(0.0) if is_sum else start
    ax, title = _plotting.axes(ax), f"Forecast of {first.name}"
    drawn = sum(line.get_gid() == _MEAN for line in ax.lines)
    if not any(line.get_gid() == title for line in ax.lines):
        ax.plot(
            times(past.index),
            past.to_numpy(),
            label=legend,
            gid=title,
            c=_plotting.DATA_COLOR,
            lw=1,
        )
    for position, (label, made) in enumerate(forecasts.items(), drawn):
        named = f"{label}, given {made.assumptions}" if made.assumptions else label
        named += ", running sum" if is_sum else ""
        _draw_mean(ax, start, pd.Series(made.forecast.mean, made.labels), named, position)
    levels, shades = ((0.8,), (f"C{drawn}",)) if drawn else (LEVELS, _SHADES)
    limits = central(first.forecast.distribution, levels)
    for level, shade, lower, upper in zip(levels, shades, *limits, strict=True):
        (span, lower), (_, upper) = (_opened(start, first.labels, x) for x in (lower, upper))
        alpha = 0.2 if drawn else None
        ax.fill_between(span, lower, upper, color=shade, alpha=alpha, label=f"{level:.0%}")
    date_ticks(ax, past.index)
    return _plotting.finish(ax, title, "", first.name)
