"""Plot the estimate of d against the bandwidth."""

from __future__ import annotations

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from csamodel import _checks, _plotting
from csamodel._typing import Axes, Figure
from csamodel.semiparametric.estimators import (
    MemoryEstimate,
    exact_local_whittle,
    gph,
    local_whittle,
    rows_and_frequencies,
)

MemoryEstimator = Callable[[ArrayLike, int], MemoryEstimate]
_ESTIMATORS: dict[str, MemoryEstimator] = {
    "local_whittle": local_whittle,
    "exact_local_whittle": exact_local_whittle,
    "gph": gph,
}
_POINTS = 40  # enough for a smooth curve; each costs one estimate


def plot_bandwidth(
    x: ArrayLike,
    estimator: str | MemoryEstimator = "local_whittle",
    bandwidths: Iterable[int] | None = None,
    *,
    alpha: float = 0.05,
    ax: Axes | None = None,
) -> Figure:
    """Plot the estimate of d, with its interval, against the bandwidth.

    Parameters
    ----------
    x : array_like
        One series without gaps.
    estimator : {"local_whittle", "exact_local_whittle", "gph"} or function
        One of these three estimators, by name or itself.
    bandwidths : sequence of int, optional
        The numbers of frequencies; by default up to 40, from ``T**0.4`` to ``T**0.8``.
    alpha : float
        One minus the coverage of the pointwise intervals.
    ax : Axes, optional
        Where to draw.

    Returns
    -------
    Figure

    Notes
    -----
    Pure fractional memory gives a flat line. Shifts in the mean, or added noise, give one
    that falls as the band widens, and a positive AR term one that rises. A bandwidth whose
    estimate is out of the estimator's range is left blank.
    """
    rows = rows_and_frequencies(x, None, 0.5)[0]
    if len(rows) > 1:
        raise ValueError(f"x must be one series, not {len(rows)}; plot each column in turn")
    series, most = rows[0], rows.size // 2
    if not callable(estimator):
        estimator = _ESTIMATORS[_checks.choice(estimator, "estimator", _ESTIMATORS)]
    quantile = -special.ndtri(_checks.real(alpha, "alpha", 0.0, 1.0) / 2.0)
    if bandwidths is None:
        widest = min(series.size**0.8, most)
        bandwidths = np.geomspace(series.size**0.4, widest, _POINTS).astype(int).tolist()
    if not isinstance(bandwidths, Iterable):
        raise ValueError(f"bandwidths must be a sequence of counts, not {bandwidths!r}")
    counts = sorted({_checks.integer(count, "each of bandwidths", 2, most) for count in bandwidths})

    d, se = np.full((2, len(counts)), np.nan)
    problem = "bandwidths is empty"
    for i, count in enumerate(counts):
        try:
            d[i], se[i] = estimator(series, count)[:2]
        except ValueError as error:
            problem = str(error)
    if np.isnan(d).all():
        raise ValueError(problem)

    ax = _plotting.axes(ax)
    ax.plot(counts, d, marker="o", markersize=3, label="estimate")
    band = f"{100 * (1 - alpha):g}% interval"
    ax.fill_between(
        counts, d - quantile * se, d + quantile * se, color=_plotting.BAND_COLOR, label=band
    )
    ax.axhline(0.0, color=_plotting.DATA_COLOR, linewidth=0.8)
    ax.axhline(0.5, color=_plotting.DATA_COLOR, linewidth=0.8, linestyle=":", label="d = 0.5")
    name = getattr(x, "name", None)
    title = "Memory by bandwidth" if name is None else f"Memory of {name} by bandwidth"
    return _plotting.finish(ax, title, "bandwidth (Fourier frequencies)", "d")
