"""Plots of a fitted model: its residuals, likelihood, units, memory and impulse responses."""

import numpy as np
import pandas as pd
from scipy import stats

from csamodel import _plotting
from csamodel._optional import require
from csamodel._typing import Array, Axes, Figure
from csamodel.display.correlogram import correlation_bars
from csamodel.display.fan import date_ticks, times
from csamodel.processes.persistence import Persistence


def diagnostics(
    residuals: pd.Series,
    acf: Array,
    nu: float,
    fig: Figure | None,
    size: tuple[float, float] | None,
) -> Figure:
    """Draw standardised residuals against the normal or t, and their correlogram."""
    name = "Normal" if nu == np.inf else f"t({nu:.1f})"
    distribution = stats.norm() if nu == np.inf else stats.t(nu, scale=np.sqrt(1.0 - 2.0 / nu))
    fig = _plotting.figure(size or (9.0, 6.0)) if fig is None else fig
    (series, histogram), (quantiles, correlogram) = fig.subplots(2, 2)
    values = np.sort(residuals.dropna().to_numpy())
    series.plot(
        times(residuals.index), residuals.to_numpy(), color=_plotting.DATA_COLOR, linewidth=0.7
    )
    date_ticks(series, residuals.index)
    _plotting.finish(series, "Standardised residuals", "", "", legend=False)

    histogram.hist(values, bins=min(60, 2 + int(values.size**0.5) * 2), density=True, color="0.7")
    x = np.linspace(min(values[0], -4.0), max(values[-1], 4.0), 400)
    histogram.plot(x, distribution.pdf(x), label=name)
    _plotting.finish(histogram, "Histogram", "", "density")

    expected = distribution.ppf((np.arange(values.size) + 0.5) / values.size)
    quantiles.plot(expected, values, ".", color=_plotting.DATA_COLOR, markersize=3)
    quantiles.axline((0.0, 0.0), slope=1.0)
    _plotting.finish(quantiles, f"{name} Q-Q", "model quantile", "sample quantile", legend=False)

    band = 1.96 / np.sqrt(values.size)
    correlogram.axhspan(-band, band, color=_plotting.BAND_COLOR)
    correlation_bars(correlogram, acf)
    _plotting.finish(correlogram, "Correlogram", "lag", "", legend=False)
    return fig


def likelihood_surface(
    a: Array, b: Array, llf_drop: Array, estimate: tuple[float, ...], ax: Axes | None
) -> Figure:
    """Draw how far the log-likelihood falls from its maximum; rows of `llf_drop` follow b."""
    ax = _plotting.axes(ax)
    levels = [0.0, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0]
    filled = ax.contourf(
        a,
        b,
        np.clip(llf_drop, 0.0, 1e6),
        levels,
        cmap="Blues_r",
        extend="max",
        norm=require("matplotlib.colors", "Plotting").BoundaryNorm(levels, 256, extend="max"),
    )
    ax.contour(a, b, np.clip(llf_drop, 0.0, 1e6), [-np.log(0.05)], colors="C1")
    ax.plot([], [], color="C1", label="95% joint region")
    ax.plot(*estimate, "o", color="C3", markeredgecolor="white", label="estimate", clip_on=False)
    ax.set_xscale("log")
    ax.figure.colorbar(filled, ax=ax, label="fall in log-likelihood")
    return _plotting.finish(ax, "Likelihood surface", "a", "b  (d = 1 - b / 2)")


def persistence(units: Persistence, ax: Axes | None) -> Figure:
    """Draw the share of units in each band of alpha; the density can be infinite."""
    ax = _plotting.axes(ax)
    edges = np.linspace(0.0, 1.0, 41)
    shares = 100.0 * np.diff(units.cdf(edges))
    ax.bar(edges[:-1], shares, 0.025, align="edge", edgecolor="white", label="share of units")
    ax.axvline(units.mean, color="C1", linestyle="--", label=f"mean {units.mean:.2f}")
    return _plotting.finish(ax, "Persistence of the units", "AR(1) coefficient", "percent of units")


def memory(memory: pd.DataFrame, name: str, level: float, ax: Axes | None) -> Figure:
    """Draw d in its band, and on the same axis the probability that it is above 0."""
    ax, when = _plotting.axes(ax), times(memory.index)
    ax.plot(when, memory["d"].to_numpy(), label="d, weighted median", zorder=3, linewidth=1.6)
    band = memory["lower"].to_numpy(), memory["upper"].to_numpy()
    ax.fill_between(when, *band, color=_plotting.BAND_COLOR, label=f"{level:.0%} band")
    probability = memory["prob_long_memory"].to_numpy()
    ax.plot(when, probability, color="C1", linewidth=1.0, label="probability of long memory")
    ax.axhline(0.0, color=_plotting.DATA_COLOR, linewidth=0.8)
    ax.set_ylim(-1.3, 1.05)  # d ends at -1; the legend goes below it
    ax.set_yticks([-1.0, -0.5, 0.0, 0.5, 1.0])
    ax.legend(loc="lower center", ncols=3, fontsize="small", frameon=False)
    date_ticks(ax, memory.index)
    return _plotting.finish(ax, f"Memory of {name}", "", "d (short memory below 0)", legend=False)


def impulse_responses(
    responses: Array,
    band: tuple[pd.DataFrame, float] | None,
    name: str,
    label: str,
    cumulative: bool,
    ax: Axes | None,
) -> Figure:
    """Draw the responses by lag, in a band that is given with its coverage."""
    ax, lags = _plotting.axes(ax), np.arange(responses.size)
    ax.plot(lags, responses, label=label, zorder=3, **_plotting.style(0))
    if band is not None:
        limits, level = band
        ends = limits["lower"].to_numpy(), limits["upper"].to_numpy()
        ax.fill_between(lags, *ends, color=_plotting.BAND_COLOR, label=f"{100 * level:g}% band")
    ax.axhline(0.0, color=_plotting.DATA_COLOR, linewidth=0.8)
    ax.locator_params(axis="x", integer=True)
    title = f"{'Cumulative response' if cumulative else 'Response'} of {name} to a unit shock"
    return _plotting.finish(ax, title, "periods after the shock", "")
