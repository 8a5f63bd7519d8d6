"""A process's log spectrum over its shape parameters, tabulated once for all series."""

import functools
import itertools
import math

import numpy as np
from scipy import ndimage

from csamodel._typing import Array
from csamodel.estimation.family import Range
from csamodel.numerics.covariance import EMPTY
from csamodel.numerics.quadrature import mode_spectrum, smoothed_spectrum_at_zero
from csamodel.numerics.scoring import TABLE_AXES, Table
from csamodel.processes.base import Process, unit_covariance

_NODES = {1: 128, 2: 32}  # along each axis, by the number of axes
_PADDING = 6
# Columns hold the spectrum at these chords 2 sin(frequency / 2), then that near 0 at these widths.
_CHORD_STEP, _WIDTH_STEP = 0.15, 0.75
_CHORDS = 2.0 * np.exp(-_CHORD_STEP * np.arange(92))
_WIDTHS = np.exp(-_WIDTH_STEP * np.arange(20))


def frequency_columns(frequencies: Array) -> Array:
    """Return the table's columns for these frequencies."""
    return np.minimum(-np.log(np.sin(frequencies / 2.0)) / _CHORD_STEP, _CHORDS.size - 1)


def level_column(length: int) -> float:
    """Return the column that approximates the length times the variance of the mean."""
    return _CHORDS.size + min(math.log(length / 2.0) / _WIDTH_STEP, _WIDTHS.size - 1.001)


@functools.cache
def spectrum_table(process: type[Process], ranges: tuple[Range, ...]) -> Table:
    """Tabulate over the search coordinates of at most two shape parameters."""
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
    return Table(np.ascontiguousarray(entries), origins, spacings)
