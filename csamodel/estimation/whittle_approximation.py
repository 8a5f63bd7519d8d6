"""The binned Whittle approximation of the likelihood, whose cost does not grow with the series."""

import functools
import itertools
import math

import numpy as np
from scipy import ndimage

from csamodel._typing import Array, Integers
from csamodel.estimation.objective import Objective
from csamodel.estimation.parameters import NOISE
from csamodel.estimation.specification import Range
from csamodel.numerics import fisher_scoring
from csamodel.numerics.covariance import EMPTY
from csamodel.numerics.fisher_scoring import TABLE_AXES, Bins, SpectrumTable, Workspace
from csamodel.numerics.quadrature import mode_spectrum, smoothed_spectrum_at_zero
from csamodel.processes.base import Process, unit_covariance

# The resolutions of the table and the bins were chosen by trial. They need only bring the search
# close to a maximum of the likelihood itself.
_NODES = {1: 128, 2: 32}  # along each axis, by the number of axes
_PADDING = 6  # extrapolated nodes, which keep the spline's end effects outside the box
# The table's columns hold the spectrum at these values of 2 sin(frequency / 2), and then the
# spectrum at frequency 0 smoothed over these bandwidths.
_CHORD_STEP, _WIDTH_STEP = 0.15, 0.75
_CHORDS = 2.0 * np.exp(-_CHORD_STEP * np.arange(92))
_WIDTHS = np.exp(-_WIDTH_STEP * np.arange(20))

_GROWTH = 0.15  # a bin's width over its frequency, near 0
_MOST_BINS = 512  # bounds the cost for a filter with long lags
_LEAST_NOISE = 0.03  # the search cannot leave 0, where its coordinate has no slope


def _frequency_columns(frequencies: Array) -> Array:
    """Return the table's columns for these frequencies."""
    return np.minimum(-np.log(np.sin(frequencies / 2.0)) / _CHORD_STEP, _CHORDS.size - 1)


def _level_column(length: int) -> float:
    """Return the column that approximates the length times the variance of the mean."""
    return _CHORDS.size + min(math.log(length / 2.0) / _WIDTH_STEP, _WIDTHS.size - 1.001)


@functools.cache
def _spectrum_table(process: type[Process], ranges: tuple[Range, ...]) -> SpectrumTable:
    """Tabulate the log spectrum over the search coordinates of at most two shape parameters."""
    axes = [np.linspace(*span.bounds, _NODES[len(ranges)]) for span in ranges]
    squares, rows = _CHORDS**2, []
    for point in itertools.product(*axes):
        shape = list(map(Range.value, ranges, point))
        cov = unit_covariance(process, shape, EMPTY, EMPTY, int(1.0 / _WIDTHS[-1]))
        level = smoothed_spectrum_at_zero(cov, _WIDTHS)
        rows.append(np.concatenate((mode_spectrum(cov, squares), level)))
    sizes = [axis.size for axis in axes] + [1] * (TABLE_AXES - len(axes))
    entries = np.log(np.clip(rows, 1e-12, 1e100)).reshape(*sizes, -1)
    origins, spacings = np.zeros(TABLE_AXES), np.ones(TABLE_AXES)
    for n, axis in enumerate(axes):
        padding = [(_PADDING * (k == n),) * 2 for k in range(entries.ndim)]
        padded = np.pad(entries, padding, mode="reflect", reflect_type="odd")
        entries = ndimage.spline_filter1d(padded, axis=n)
        spacings[n] = axis[1] - axis[0]
        origins[n] = axis[0] - _PADDING * spacings[n]
    return SpectrumTable(np.ascontiguousarray(entries), origins, spacings)


@functools.lru_cache(maxsize=32)
def _binning(size: int, resolution: int) -> tuple[Integers, Array, Array, Array]:
    """Group the Fourier frequencies: singly near 0, and never over pi / resolution wide."""
    count, edges = (size - 1) // 2, [0]
    while edges[-1] < count:
        width = max(int(min(_GROWTH * edges[-1], count / resolution)), 1)
        edges.append(min(edges[-1] + width, count))
    firsts, widths = np.array(edges[:-1]), np.diff(edges).astype(float)
    frequencies = np.pi * (2 * firsts + widths + 1) / size
    return firsts, widths, frequencies, _frequency_columns(frequencies)


def _bins(objective: Objective) -> Bins:
    likelihood, layout = objective.likelihood, objective.layout
    periodogram = likelihood.sample.periodogram
    lags = [lag for factor in layout.factors for lag in factor.lags]
    # An autoregression weighs the periodogram smoothly. Other filters can have sharp features.
    smooth = not (layout.noisy or layout.factors[1].size or layout.factors[3].size)
    resolution = min(24 + (4 if smooth else 64) * max(lags, default=0), _MOST_BINS)
    firsts, widths, frequencies, columns = _binning(periodogram.size, resolution)
    counts = widths * (periodogram.length / periodogram.size)
    power = periodogram.sums(firsts, widths, frequencies)
    if not likelihood.unknown_level:  # frequency 0 counts as well, as half an ordinate
        level = 0.0 if likelihood.sample.has_const else periodogram.at_zero
        counts, power = np.append(counts, 0.5), np.append(power, 0.5 * level)
        frequencies = np.append(frequencies, 2.0 / periodogram.length)
        columns = np.append(columns, _level_column(periodogram.length))
    angles = np.multiply.outer(lags, frequencies)
    return Bins(counts, power, columns, np.cos(angles), np.sin(angles), layout.factor_edges)


class BinnedWhittle:
    """Whittle's likelihood on a binned periodogram, in the coordinates of an objective."""

    def __init__(self, objective: Objective) -> None:
        layout, space = objective.layout, objective.space
        ranges = tuple(shape.range(objective.likelihood.unknown_level) for shape in layout.shapes)
        self._table = _spectrum_table(layout.family.process, ranges)
        self._bins = _bins(objective)
        self._work = Workspace.of(self._table, self._bins)
        names = [*layout.shape_names, "", ""][:TABLE_AXES] + layout.filter_names + [NOISE]
        self._slots = np.array([names.index(name) for name in space.names], dtype=np.intp)
        self._noisy = NOISE in space.names
        self._box = np.zeros((2, len(names)))
        self._box[:, self._slots] = space.lower, space.upper
        for slot, span in enumerate(ranges):
            if names[slot] in objective.fixed:
                self._box[:, slot] = span.coordinate(objective.fixed[names[slot]])
        if self._noisy:
            self._box[:, -1] = 0.0, 2.0 * math.log(math.cosh(space.upper[-1]))

    @staticmethod
    def covers(objective: Objective) -> bool:
        """Tell whether it applies: normal shocks, and only shapes or the regression fixed."""
        layout = objective.layout
        may_be_fixed = layout.names[: layout.k_regressors] + layout.shape_names
        return (
            bool(objective.space.names)
            and not layout.shock_names
            and len(layout.shapes) <= TABLE_AXES
            and all(name in may_be_fixed for name in objective.fixed)
            and not any(factor.has_holes and factor.size > 1 for factor in layout.factors)
        )

    def maximize(self, points: Array, tolerance: float) -> tuple[Array, Array]:
        """Return the local maximum from each row, and its value, to within `tolerance`."""
        full, values = self._box[:1].repeat(len(points), axis=0), np.empty(len(points))
        full[:, self._slots] = points
        if self._noisy:
            full[:, -1] = 2.0 * np.log(np.cosh(full[:, -1]))
        fisher_scoring.maximize_whittle(
            self._table, self._bins, self._box, full, values, tolerance, self._work
        )
        if self._noisy:
            full[:, -1] = np.maximum(np.arccosh(np.exp(full[:, -1] / 2.0)), _LEAST_NOISE)
        return full.take(self._slots, axis=1), values

    def values(self, points: Array) -> Array:
        """Return the value at each row, up to a constant."""
        return self.maximize(points, math.inf)[1]

    def curvature(self, x: Array) -> Array:
        """Return Fisher's information at a point."""
        self.values(x[None])
        information = self._work.information[0][np.ix_(self._slots, self._slots)]
        if self._noisy:
            chain = np.append(np.ones(x.size - 1), 2.0 * math.tanh(x[-1]))
            information *= np.outer(chain, chain)
        return information
