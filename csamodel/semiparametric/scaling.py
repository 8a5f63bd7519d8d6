"""The rescaled-range and aggregated-variance estimators of d, and their plot."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from csamodel import _checks, _plotting
from csamodel._typing import Array, Figure, Integers
from csamodel.numerics.spectral import binomial_weights, convolve
from csamodel.semiparametric.estimators import MemoryEstimate, memory_estimate, rows_and_frequencies

_FEWEST_ROWS = 50
_SIZES = 12
_DRAWS = 200  # a standard error then has a simulation error of 5%


def _mean_rescaled_range(blocks: Array) -> float:
    blocks = blocks[np.ptp(blocks, axis=1) > 0.0]  # a constant block has no R/S
    if not blocks.size:
        return 0.0
    sums = np.cumsum(blocks - blocks.mean(axis=1, keepdims=True), axis=1)
    return float(np.mean(np.ptp(sums, axis=1) / blocks.std(axis=1)))


def _variance_of_means(blocks: Array) -> float:
    return float(blocks.mean(axis=1).var(ddof=1))


class _Scaling(NamedTuple):
    """A statistic of blocks that grows as their size to the power ``null + gain * d``."""

    name: str
    statistic: Callable[[Array], float]
    null: float
    gain: float
    smallest: int  # rows in a block
    blocks: int  # of the largest size, by default

    def sizes(self, n: int, largest: int | None) -> Integers:
        largest = n // self.blocks if largest is None else largest
        what = "bandwidth, the rows in the largest block,"
        largest = _checks.integer(largest, what, 2 * self.smallest, n // 2)
        return np.unique(np.geomspace(self.smallest, largest, _SIZES).round().astype(np.int64))

    def curve(self, row: Array, sizes: Integers) -> Array:
        values = np.array([self.statistic(row[: row.size // m * m].reshape(-1, m)) for m in sizes])
        if not values.min() > 1e-24:
            raise ValueError(
                f"the {self.name} of x is zero in blocks of {sizes[values.argmin()]} rows, "
                "as for an exact cycle or steps"
            )
        return values

    def d(self, row: Array, sizes: Integers) -> float:
        slope = np.polyfit(np.log(sizes), np.log(self.curve(row, sizes)), 1)[0]
        return float((slope - self.null) / self.gain)


_RANGE = _Scaling("rescaled range", _mean_rescaled_range, 0.5, 1.0, smallest=8, blocks=2)
_VARIANCE = _Scaling("aggregated variance", _variance_of_means, -1.0, 2.0, smallest=2, blocks=10)


@functools.lru_cache(maxsize=256)
def _standard_error(scaling: _Scaling, n: int, largest: int, d: float) -> float:
    """Simulate the standard error. That of OLS ignores that all block sizes use the same data."""
    rng, sizes = np.random.default_rng(0), scaling.sizes(n, largest)
    weights = binomial_weights(-d, 2 * n)  # the first half is a burn-in
    draws = (convolve(weights, rng.standard_normal(2 * n))[n:] for _ in range(_DRAWS))
    return float(np.std([scaling.d(draw, sizes) for draw in draws], ddof=1))


def _rows(x: ArrayLike) -> Array:
    return rows_and_frequencies(_checks.series(x, "x", _FEWEST_ROWS), None, 0.5)[0]


def _estimate(scaling: _Scaling, x: ArrayLike, bandwidth: int | None) -> MemoryEstimate:
    rows = _rows(x)
    n = rows.shape[1]
    sizes = scaling.sizes(n, bandwidth)
    d, largest = [scaling.d(row, sizes) for row in rows], int(sizes[-1])
    # The spread changes slowly with d, so columns share simulations.
    se = [_standard_error(scaling, n, largest, at) for at in np.clip(d, -0.5, 0.5).round(1)]
    return memory_estimate(x, d, np.array(se), largest)


def rescaled_range(x: ArrayLike, bandwidth: int | None = None) -> MemoryEstimate:
    """Estimate d from the growth of the mean R/S statistic with the size of the blocks.

    Parameters
    ----------
    x : array_like
        One series of 50 or more rows without gaps, or one in each column.
    bandwidth : int, optional
        The rows in the largest block; ``T // 2`` by default. The smallest has 8.

    Returns
    -------
    MemoryEstimate
        `d` is the Hurst exponent less 0.5. `se` is the estimate's spread over 200 seeded
        draws of Gaussian fractional noise with about that d, and leaves out the bias.

    Notes
    -----
    This is the classical estimator, without correction. It overstates d near 0 and
    understates it near 0.5, and reads short-run correlation as memory.

    References
    ----------
    Hurst, H. E. (1951). Long-term storage capacity of reservoirs. *Transactions of the American
    Society of Civil Engineers* 116, 770-799.

    Taqqu, M. S., Teverovsky, V. and Willinger, W. (1995). Estimators for long-range dependence: an
    empirical study. *Fractals* 3, 785-798.

    Examples
    --------
    >>> from csamodel import datasets, semiparametric
    >>> estimate = semiparametric.rescaled_range(datasets.us_inflation())
    >>> print(f"d = {estimate.d:.2f}, standard error {estimate.se:.2f}")
    d = 0.43, standard error 0.07
    """
    return _estimate(_RANGE, x, bandwidth)


def aggregated_variance(x: ArrayLike, bandwidth: int | None = None) -> MemoryEstimate:
    """Estimate d from the variance of the means of m rows, which falls as ``m**(2d - 1)``.

    Parameters
    ----------
    x : array_like
        One series of 50 or more rows without gaps, or one in each column.
    bandwidth : int, optional
        The rows in the largest block; ``T // 10`` by default. The smallest has 2.

    Returns
    -------
    MemoryEstimate
        `d` is the Hurst exponent less 0.5. `se` is the estimate's spread over 200 seeded
        draws of Gaussian fractional noise with about that d, and leaves out the bias.

    Notes
    -----
    It understates strong memory, since the sample mean absorbs part of the variance, and
    cannot tell how far d is above 0.5.

    References
    ----------
    Taqqu, M. S., Teverovsky, V. and Willinger, W. (1995). Estimators for long-range dependence: an
    empirical study. *Fractals* 3, 785-798.

    Examples
    --------
    >>> from csamodel import datasets, semiparametric
    >>> estimate = semiparametric.aggregated_variance(datasets.us_inflation())
    >>> print(f"d = {estimate.d:.2f}, standard error {estimate.se:.2f}")
    d = 0.40, standard error 0.09
    """
    return _estimate(_VARIANCE, x, bandwidth)


def plot_scaling(x: ArrayLike, *, fig: Figure | None = None) -> Figure:
    """Plot the rescaled range and the aggregated variance against the size of the blocks.

    Parameters
    ----------
    x : array_like
        One series of 50 or more rows without gaps.
    fig : Figure, optional
        Where to draw the two panels.

    Returns
    -------
    Figure
        Each panel has the fitted line, and the slope that d = 0 has in large blocks.

    Examples
    --------
    >>> plot_scaling(y).savefig("scaling.pdf")  # doctest: +SKIP
    """
    rows = _rows(x)
    if len(rows) > 1:
        raise ValueError(f"x must be one series, not {len(rows)}; plot each column in turn")
    row = rows[0] / rows[0].std()
    estimates = {x: x.d(row, x.sizes(row.size, None)) for x in (_RANGE, _VARIANCE)}
    fig = _plotting.figure() if fig is None else fig
    labels = "mean R/S", "variance of block means / variance"
    for ax, (scaling, d), label in zip(fig.subplots(1, 2), estimates.items(), labels, strict=True):
        sizes = scaling.sizes(row.size, None)
        values, logs = scaling.curve(row, sizes), np.log(sizes)
        slope = scaling.null + scaling.gain * d
        line = np.exp(np.log(values).mean() + slope * (logs - logs.mean()))
        ax.loglog(sizes, values, "o", color=_plotting.DATA_COLOR, markersize=4)
        ax.loglog(sizes, line, label=f"d = {d:.2f}", **_plotting.style(0))
        short_memory = line[0] * (sizes / sizes[0]) ** scaling.null
        ax.loglog(sizes, short_memory, label="d = 0", **_plotting.style(1))
        ax.tick_params(which="minor", labelbottom=False, labelleft=False)  # they would overlap
        ax.set_xticks(sizes[::2], [str(size) for size in sizes[::2]])
        _plotting.finish(ax, scaling.name.capitalize(), "rows in a block", label)
    return fig
