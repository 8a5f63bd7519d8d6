"""Whittle's likelihood on a binned periodogram, maximised by Fisher scoring.

A point holds two coordinates of a table of log spectra, the artanh of each partial
autocorrelation of an ARMA filter, and log(1 + the variance of added white noise). The
scale is concentrated out.
"""

import math
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.numerics.jit import MARGIN, in_place, inlined
from csamodel.numerics.trust_region import newton_step

TABLE_AXES = 2
_MAX_RADIUS = 3.0  # of the trust region; chosen by trial, like the ratios in `maximize_whittle`


class SpectrumTable(NamedTuple):
    """Log spectra as cubic B-splines in two coordinates; an axis of one entry is constant."""

    coefficients: Array  # by each coordinate, then by column
    origins: Array  # the coordinates of the first coefficients
    spacings: Array


class Bins(NamedTuple):
    """Groups of neighbouring Fourier frequencies."""

    counts: Array
    power: Array  # the sum of the periodogram
    columns: Array  # each group's position among the table's columns, with a fraction
    cosines: Array  # of the frequency times the lag of each partial autocorrelation
    sines: Array
    edges: Integers  # where each factor's partials begin, and the last's end; AR and MA alternate


class Workspace(NamedTuple):
    """Scratch arrays. After a search they hold the derivatives at the last point tried."""

    information: Array
    vectors: Array
    core: Array
    slopes: Array  # of the log spectrum, by coordinate and bin
    real: Array  # each stage of the lattice, by bin
    imaginary: Array
    factor: Array

    @classmethod
    def of(cls, table: SpectrumTable, bins: Bins) -> "Workspace":
        """Allocate for a table and bins."""
        size = TABLE_AXES + len(bins.cosines) + 1
        block = np.empty(3 * size * bins.counts.size + 2 * MARGIN)
        slopes, real, imaginary = block[MARGIN:-MARGIN].reshape(3, size, -1)
        core = np.empty((1 + TABLE_AXES, table.coefficients.shape[2]))
        information, factor = np.empty((2, size, size)), np.empty((size + 2, size))
        return cls(information, np.empty((4, size)), core, slopes, real, imaginary, factor)


@inlined
def _spline(table: SpectrumTable, axis: int, x: float, offset: int) -> tuple[int, float, float]:
    """Return the index, weight and slope of one of the four coefficients that reach x."""
    if table.coefficients.shape[axis] == 1:
        return 0, 1.0, 0.0
    position = (x - table.origins[axis]) / table.spacings[axis]
    index = int(position) - 1 + offset
    distance = abs(position - index)
    outer, inner = 2.0 - distance, max(1.0 - distance, 0.0)
    slope = (2.0 * inner * inner - 0.5 * outer * outer) / table.spacings[axis]
    weight = (outer * outer * outer - 4.0 * inner * inner * inner) / 6.0
    return index, weight, slope if position > index else -slope


@inlined
def _core_spectrum(
    table: SpectrumTable, columns: Array, x: Array, work: Workspace, out: Array
) -> None:
    """Interpolate the table, and set the slopes of its logarithm."""
    core, coefficients = work.core, table.coefficients
    for column in range(core.shape[1]):
        core[0, column] = core[1, column] = core[2, column] = 0.0
    for first in range(min(4, coefficients.shape[0])):
        i, weight_i, slope_i = _spline(table, 0, x[0], first)
        for second in range(min(4, coefficients.shape[1])):
            j, weight_j, slope_j = _spline(table, 1, x[1], second)
            for column in range(core.shape[1]):
                entry = coefficients[i, j, column]
                core[0, column] += slope_i * weight_j * entry
                core[1, column] += weight_i * slope_j * entry
                core[2, column] += weight_i * weight_j * entry
    for b in range(columns.size):
        left = int(columns[b])
        share = columns[b] - left
        for row in range(3):
            work.slopes[row, b] = core[row, left] + share * (core[row, left + 1] - core[row, left])
        out[b] = math.exp(work.slopes[2, b])


@inlined
def _apply_factor(bins: Bins, factor: int, x: Array, work: Workspace, spectrum: Array) -> None:
    """Run Levinson's lattice at each frequency, and back again for the slopes."""
    first, stop = bins.edges[factor], bins.edges[factor + 1]
    real, imaginary, cos, sin = work.real, work.imaginary, bins.cosines, bins.sines
    for b in range(spectrum.size):
        real[first, b], imaginary[first, b] = 1.0, 0.0
    for k in range(first, stop):
        partial = math.tanh(x[TABLE_AXES + k])
        for b in range(spectrum.size):
            re, im = real[k, b], imaginary[k, b]
            real[k + 1, b] = re - partial * (cos[k, b] * re + sin[k, b] * im)
            imaginary[k + 1, b] = im - partial * (sin[k, b] * re - cos[k, b] * im)
    for b in range(spectrum.size):
        gain = real[stop, b] * real[stop, b] + imaginary[stop, b] * imaginary[stop, b]
        spectrum[b] *= gain if factor % 2 else 1.0 / gain
        real[stop, b] *= (2.0 if factor % 2 else -2.0) / gain
        imaginary[stop, b] *= (2.0 if factor % 2 else -2.0) / gain
    for k in range(stop - 1, first - 1, -1):
        partial = math.tanh(x[TABLE_AXES + k])
        for b in range(spectrum.size):
            re, im = real[k + 1, b], imaginary[k + 1, b]
            mirror_re, mirror_im = cos[k, b] * re + sin[k, b] * im, sin[k, b] * re - cos[k, b] * im
            along = mirror_re * real[k, b] + mirror_im * imaginary[k, b]
            work.slopes[TABLE_AXES + k, b] = (partial * partial - 1.0) * along
            real[k, b], imaginary[k, b] = re - partial * mirror_re, im - partial * mirror_im


@inlined
def _evaluate(
    table: SpectrumTable, bins: Bins, x: Array, work: Workspace, gradient: Array, information: Array
) -> float:
    """Return the log-likelihood, up to a constant, and set its derivatives."""
    counts, slopes, last = bins.counts, work.slopes, x.size - 1
    spectrum, residuals = work.real[last], work.imaginary[last]
    _core_spectrum(table, bins.columns, x, work, spectrum)
    for factor in range(bins.edges.size - 1):
        if bins.edges[factor + 1] > bins.edges[factor]:
            _apply_factor(bins, factor, x, work, spectrum)
    noise = math.expm1(x[last])
    count = squares = logdet = 0.0
    for b in range(counts.size):
        total = spectrum[b] + noise
        residuals[b], slopes[last, b] = bins.power[b] / total, (1.0 + noise) / total
        spectrum[b] /= total
        count += counts[b]
        squares += residuals[b]
        logdet += counts[b] * math.log(total)
    for i in range(x.size):
        mean = score = 0.0
        for b in range(counts.size):
            slopes[i, b] *= spectrum[b] if i < last else 1.0
            mean += counts[b] * slopes[i, b]
        for b in range(counts.size):  # centring concentrates out the scale
            slopes[i, b] -= mean / count
            score += slopes[i, b] * residuals[b]
        gradient[i] = score * count / squares
        for j in range(i + 1):
            product = 0.0
            for b in range(counts.size):
                product += counts[b] * slopes[i, b] * slopes[j, b]
            information[i, j] = information[j, i] = product
    return -count * math.log(squares / count) - logdet


@in_place
def maximize_whittle(
    table: SpectrumTable,
    bins: Bins,
    box: Array,
    points: Array,
    values: Array,
    tol: float,
    work: Workspace,
) -> None:
    """Move each point towards a maximum in the box, until the predicted gain is under `tol`."""
    gradients, trial, step = work.vectors[:2], work.vectors[2], work.vectors[3]
    for n in range(len(points)):
        x, value, radius, gain, now = points[n], -math.inf, 1.0, 0.0, 1
        for i in range(x.size):
            trial[i] = x[i]
        for _ in range(30 + 10 * x.size):
            new = 1 - now
            reached = _evaluate(table, bins, trial, work, gradients[new], work.information[new])
            longest = 0.0
            for i in range(x.size):
                longest = max(longest, abs(trial[i] - x[i]))
            if reached - value > 0.6 * gain:
                radius = min(1.5 * radius, _MAX_RADIUS)
            elif not reached - value > 0.25 * gain:
                radius = 0.4 * min(radius, longest)
            if reached > value:
                value, now = reached, new
                for i in range(x.size):
                    x[i] = trial[i]
            if value == -math.inf or tol == math.inf:
                break
            quadratic = gradients[now], work.information[now]
            predicted, gain = newton_step(quadratic, x, box, radius, step, work.factor)
            if predicted < tol:
                break
            for i in range(x.size):
                trial[i] = min(max(x[i] + step[i], box[0, i]), box[1, i])
        values[n] = value
