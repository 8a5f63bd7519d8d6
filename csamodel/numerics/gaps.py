"""The Kalman filter for a series with missing observations, in O(K r) a step.

Schur's generators give the series in innovations form, whichever observations are missing.
Missing observations only make its state uncertain. The filter carries a square root of the
state's covariance: one column for each missing observation, compressed to their numerical
rank r. See docs/method.md.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from csamodel._typing import Array
from csamodel.numerics.covariance import FLUSH_EVERY, Covariance, advance, flush, responses
from csamodel.numerics.jit import MARGIN, in_place, inlined
from csamodel.numerics.recursions import schur

# What is known of a row. A GAP is missing. A PART is known only through a sum: the next OBSERVED
# row holds the total of itself and the PART rows before it, as a change across a missing level.
OBSERVED, GAP, PART = 0, 1, 2
Kinds = NDArray[np.int8]

_SPARE_COLUMNS = 4  # added between two compressions, to spread their cost; chosen by trial
_LANES = 8  # the numbers in the widest vector register
_TOLERANCE = 1e-12  # the error in a row's log-likelihood from all compressions together


class KalmanState(NamedTuple):
    """The predicted state for the next row.

    A row of `means` or `spread` holds a full state of `Covariance`, then the sum of the
    PART rows since the last observation, then the missing rows from `keep_from` on (see `resume`).
    """

    means: Array  # one row for each series
    spread: Array  # the state's covariance is spread.T @ spread
    forward: Array  # Schur's generators and error variance, as if nothing were missing
    backward: Array
    variance: float


@inlined
def _compress(spread: Array, columns: int, weights: Array, tolerance: float, work: Array) -> int:
    """Rotate the square root by pivoted Householder steps, and return its rank."""
    width = spread.shape[1]
    for rank in range(columns):
        for i in range(width):
            work[i] = 0.0
        for j in range(rank, columns):
            for i in range(width):
                work[i] += spread[j, i] * spread[j, i]
        pivot = 0
        for i in range(width):
            if work[i] * weights[i] > work[pivot] * weights[pivot]:
                pivot = i
        if work[pivot] * weights[pivot] < tolerance:
            return rank
        norm = math.copysign(math.sqrt(work[pivot]), spread[rank, pivot])
        head = spread[rank, pivot] + norm
        for i in range(width):
            work[i] = head * spread[rank, i]
        for j in range(rank + 1, columns):
            for i in range(width):
                work[i] += spread[j, pivot] * spread[j, i]
        for j in range(rank, columns):
            factor = (spread[j, pivot] if j > rank else head) / (norm * head)
            for i in range(width):
                spread[j, i] -= factor * work[i]
    return columns


@inlined
def _error_weights(cov: Covariance, length: int, weights: Array) -> None:
    """Bound the squared effect on a prediction of a unit change in each entry of the state."""
    at_one = size = 1.0
    for j in range(cov.ar.size):
        at_one -= cov.ar[j]
        size += abs(cov.ma[j])
    for i in range(weights.size):
        gain = min(size / at_one, length) if i < cov.state.size else 1.0
        if i < cov.rates.size:
            gain /= max(cov.rates[i], 1.0 / length)
        weights[i] = gain * gain


@inlined
def _add(x: Array, weight: float, direction: Array) -> None:
    for i in range(x.size):
        x[i] += weight * direction[i]


@in_place
def _filter(
    cov: Covariance,
    state: KalmanState,
    columns: int,
    slot: int,
    inputs: tuple[Array, Kinds, int, bool],
    outputs: tuple[Array, Array],
    work: Array,
) -> tuple[int, float]:
    """Filter in place, in a state with spare columns; return its rank and last variance."""
    (data, kinds, keep_from, generate), (errors, variances) = inputs, outputs
    (means, spread, f, g, v), rates, ar, ma = state, cov.rates, cov.ar, cov.ma
    (rows, length), width, rank = data.shape, f.size, columns
    level, carried = cov.state.size, cov.state.size + 1
    gain, weights, loadings, shares = work[0, :width], work[1, :width], work[2], work[3]
    _error_weights(cov, length + 1, weights)
    missing = 0
    for t in range(length):
        missing += kinds[t] != OBSERVED
    tolerance = _TOLERANCE * v / math.sqrt(missing + 1.0)  # their errors have random signs

    for t in range(length):
        alone = total = v
        for j in range(columns):
            loadings[j] = spread[j, level] + spread[j, carried]
            alone += spread[j, level] * spread[j, level]
            total += loadings[j] * loadings[j]
        if kinds[t] == OBSERVED:
            for c in range(rows):
                predicted = means[c, level] + means[c, carried]
                error = data[c, t] * math.sqrt(total) if generate else data[c, t] - predicted
                errors[c, t] = error + predicted if generate else error
                means[c, carried], shares[c] = 0.0, error / total
                advance(means[c], rates, ar, ma)
            for j in range(columns):
                spread[j, carried] = 0.0
                advance(spread[j], rates, ar, ma)
            # Separate loops: the CPU stalls if it reads a vector just after a write to an entry.
            for i in range(width):
                gain[i] = f[i]
            for j in range(columns):
                _add(gain, loadings[j], spread[j])
            for c in range(rows):
                _add(means[c], shares[c], gain)
            if columns:  # Potter's update of a square root
                root = math.sqrt(total * v)
                _add(gain, total / root, f)
                share = -1.0 / (total + root)
                for j in range(columns):
                    _add(spread[j], share * loadings[j], gain)
        else:
            total, deviation, kept = alone, math.sqrt(v), t >= keep_from
            for c in range(rows):
                errors[c, t] = data[c, t] - means[c, level]
            for i in range(width):
                spread[columns, i] = f[i] / deviation
            for j in range(rows + columns + 1):
                vector = means[j] if j < rows else spread[j - rows]
                value = vector[level] if j < rows + columns else deviation
                vector[carried] = vector[carried] + value if kinds[t] == PART else 0.0
                if kept:
                    vector[slot] = value
                if j < rows + columns:
                    advance(vector, rates, ar, ma)
            columns, slot = columns + 1, slot + kept
        variances[0, t], variances[1, t] = total, alone

        kappa = g[level] / v
        v -= kappa * g[level]
        advance(g, rates, ar, ma)
        for i in range(width):
            f[i], g[i] = f[i] - kappa * g[i], g[i] - kappa * f[i]
        tidy = t % FLUSH_EVERY == FLUSH_EVERY - 1
        if tidy or columns >= rank + _SPARE_COLUMNS:
            # No rank exceeds the entries in use. The cap holds once rounding has made them NaN.
            rank = columns = min(_compress(spread, columns, weights, tolerance, gain), slot)
        if tidy:
            flush(g)
    return columns, v


def resume(
    cov: Covariance, state: KalmanState, data: Array, kinds: Kinds, keep_from: int, generate: bool
) -> tuple[Array, Array, KalmanState]:
    """Continue the filter from a state, without modifying that state.

    Returns the prediction errors, two rows of variances (`variances` and `own_variances` of `Run`)
    and the final state, which also estimates each missing row from `keep_from` on. With
    `generate`, `data` holds standardised shocks, and simulated values replace the errors.
    """
    (columns, slot), rows, size = state.spread.shape, len(data), state.forward.size
    width = slot + np.count_nonzero(kinds[max(keep_from, 0) :])
    most = columns + min(np.count_nonzero(kinds), width + _SPARE_COLUMNS)
    vectors = _aligned_zeros(rows + most + 2, width)
    means, spread, (f, g) = vectors[:rows], vectors[rows:-2], vectors[-2:]
    means[:, :slot], spread[:columns, :slot] = state.means, state.spread
    f[:size], g[:size] = state.forward, state.backward
    errors, variances = np.empty(data.shape), np.empty((2, kinds.size))
    columns, variance = _filter(
        cov,
        KalmanState(means, spread, f, g, state.variance),
        columns,
        slot,
        (data, kinds, keep_from, generate),
        (errors, variances),
        _aligned_zeros(4, max(width, most, rows)),
    )
    end = KalmanState(means[:, :width], spread[:columns, :width], f[:size], g[:size], variance)
    return errors, variances, end


def _aligned_zeros(rows: int, width: int) -> Array:
    """Return rows that start and end on the edges of vector registers."""
    width += -width % _LANES
    block = np.zeros(rows * width + _LANES + 2 * MARGIN)
    first = MARGIN + -block.__array_interface__["data"][0] // block.itemsize % _LANES
    return block[first : first + rows * width].reshape(rows, width)


def complete_run(cov: Covariance, data: Array) -> tuple[Array, Array, KalmanState]:
    """Return the errors, variances and last state of rows with no missing observations."""
    last = np.zeros((len(data) + 3, cov.state.size + 2))
    errors, variances = schur(cov, data, data.shape[1], last)
    state = KalmanState(last[:-3], last[:0], last[-3, :-1], last[-2, :-1], float(last[-1, 0]))
    return errors[1:], variances, state


def summed(values: Array, kinds: Kinds, sign: float = 1.0) -> Array:
    """Add each run of PART rows, down the first axis, to the row that closes it."""
    parts = (kinds == PART).nonzero()[0]
    if not parts.size:
        return values
    others = np.append(np.flatnonzero(kinds != PART), kinds.size)
    closing = others[np.searchsorted(others, parts)]
    closed = closing < kinds.size
    totals = values.copy()
    np.add.at(totals, closing[closed], sign * values[parts[closed]])
    return totals


def completed(data: Array, kinds: Kinds) -> Array:
    """Return a dummy for each missing row, above `data` with the missing values interpolated.

    Integrating out the dummies' coefficients gives the likelihood of what was observed.
    """
    missing, seen = np.flatnonzero(kinds != OBSERVED), np.flatnonzero(kinds == OBSERVED)
    sizes = summed(np.ones(kinds.size), kinds)
    dummies, filled = np.zeros((missing.size, kinds.size)), data / sizes
    dummies[range(missing.size), missing] = 1.0
    for row in filled:  # any value would do, but a close one loses fewer digits
        row[missing] = np.interp(missing, seen, row[seen])
    # A row that holds a sum becomes that sum less its interpolated PART rows.
    filled[:, seen] = data[:, seen]
    return summed(np.vstack((dummies, filled)).T, kinds, sign=-1.0).T.copy()


class Run(NamedTuple):
    """The outcome of filtering some series with the same missing observations."""

    errors: Array
    variances: Array  # of the errors
    own_variances: Array  # of each row alone; they differ where a row holds a sum
    state: KalmanState


def kalman_filter(cov: Covariance, data: Array, kinds: Kinds, keep_from: int | None = None) -> Run:
    """Filter the rows of `data`, whose first value is observed; see `resume`."""
    first_missing = int((kinds != OBSERVED).argmax())
    if not first_missing:
        errors, variances, state = complete_run(cov, data)
        return Run(errors, variances, variances, state)
    head, tail = data[:, :first_missing].copy(), data[:, first_missing:].copy()
    errors, variances, state = complete_run(cov, head)
    keep_from = (kinds.size if keep_from is None else keep_from) - first_missing
    later, both, state = resume(cov, state, tail, kinds[first_missing:], keep_from, False)
    return Run(
        np.concatenate((errors, later), axis=1),
        np.concatenate((variances, both[0])),
        np.concatenate((variances, both[1])),
        state,
    )


def _levels(cov: Covariance, states: Array, steps: int) -> Array:
    """Return the forecast from each state at each step, with no further observations."""
    level = cov.state.size
    drops = responses(cov, states[:, :level].copy(), steps - 1)
    return np.subtract.accumulate(np.concatenate((states[:, level, None], drops), axis=1), axis=1)


def project(cov: Covariance, state: KalmanState, steps: int) -> tuple[Array, Array]:
    """Return each series' forecasts and their variances, in time linear in `steps`."""
    size, rows = cov.state.size + 1, len(state.means)
    starts = state.means[:, :size], state.forward[None], state.backward[None]
    levels = _levels(cov, np.concatenate(starts), steps)
    # The covariance of the future given a complete past has displacement rank two.
    forward, backward = levels[rows:, :-1]
    variances = np.full(steps, state.variance)
    variances[1:] += ((forward - backward) * (forward + backward)).cumsum() / state.variance
    for column in state.spread:
        variances += _levels(cov, column[None], steps)[0] ** 2
    return levels[:rows], variances
