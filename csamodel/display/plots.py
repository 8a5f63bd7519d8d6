"""Plots of residuals, of the likelihood and of the units."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy import stats

from csamodel import _canvas
from csamodel._optional import require
from csamodel._typing import Array
from csamodel.display.dependence import correlation_bars
from csamodel.display.fan import date_ticks, times
from csamodel.processes.persistence import Persistence

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def diagnostics(
    residuals: pd.Series,
    acf: Array,
    nu: float,
    fig: "Figure | None",
    size: tuple[float, float] | None,
) -> "Figure":
    """Draw standardised residuals against the normal or t, and their correlogram."""
    name = "Normal" if nu == np.inf else f"t({nu:.1f})"
    law = stats.norm() if nu == np.inf else stats.t(nu, scale=np.sqrt(1.0 - 2.0 / nu))
    fig = _canvas.figure(size or (9.0, 6.0)) if fig is None else fig
    (series, histogram), (quantiles, correlogram) = fig.subplots(2, 2)
    values = np.sort(residuals.dropna().to_numpy())
    series.plot(
        times(residuals.index), residuals.to_numpy(), color=_canvas.DATA_COLOR, linewidth=0.7
    )
    date_ticks(series, residuals.index)
    _canvas.finish(series, "Standardised residuals", "", "", legend=False)

    histogram.hist(values, bins=min(60, 2 + int(values.size**0.5) * 2), density=True, color="0.7")
    x = np.linspace(min(values[0], -4.0), max(values[-1], 4.0), 400)
    histogram.plot(x, law.pdf(x), label=name)
    _canvas.finish(histogram, "Histogram", "", "density")

    expected = law.ppf((np.arange(values.size) + 0.5) / values.size)
    quantiles.plot(expected, values, ".", color=_canvas.DATA_COLOR, markersize=3)
    quantiles.axline((0.0, 0.0), slope=1.0)
    _canvas.finish(quantiles, f"{name} Q-Q", "model quantile", "sample quantile", legend=False)

    band = 1.96 / np.sqrt(values.size)
    correlogram.axhspan(-band, band, color=_canvas.BAND_COLOR)
    correlation_bars(correlogram, acf)
    _canvas.finish(correlogram, "Correlogram", "lag", "", legend=False)
    return fig


def likelihood_surface(
    a: Array, b: Array, fall: Array, estimate: tuple[float, ...], ax: "Axes | None"
) -> "Figure":
    """Draw how far the log-likelihood falls from its maximum; rows of `fall` follow b."""
    ax = _canvas.axes(ax)
    levels = [0.0, 0.5, 1.0, 2.0, 3.0, 5.0, 10.0, 20.0, 50.0]
    filled = ax.contourf(
        a,
        b,
        np.clip(fall, 0.0, 1e6),
        levels,
        cmap="Blues_r",
        extend="max",
        norm=require("matplotlib.colors", "Plotting").BoundaryNorm(levels, 256, extend="max"),
    )
    ax.contour(a, b, np.clip(fall, 0.0, 1e6), [-np.log(0.05)], colors="C1")
    ax.plot([], [], color="C1", label="95% joint region")
    ax.plot(*estimate, "o", color="C3", markeredgecolor="white", label="estimate", clip_on=False)
    ax.set_xscale("log")
    ax.figure.colorbar(filled, ax=ax, label="fall in log-likelihood")
    return _canvas.finish(ax, "Likelihood surface", "a", "b  (d = 1 - b / 2)")


def persistence(units: Persistence, ax: "Axes | None") -> "Figure":
    """Draw the share of units in each band of alpha; the density can be infinite."""
    ax = _canvas.axes(ax)
    edges = np.linspace(0.0, 1.0, 41)
    shares = 100.0 * np.diff(units.cdf(edges))
    ax.bar(edges[:-1], shares, 0.025, align="edge", edgecolor="white", label="share of units")
    ax.axvline(units.mean, color="C1", linestyle="--", label=f"mean {units.mean:.2f}")
    return _canvas.finish(ax, "Persistence of the units", "AR(1) coefficient", "percent of units")
