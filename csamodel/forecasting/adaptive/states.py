"""The filters' states beyond the modes: the level, the regression and missing observations."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from csamodel._typing import Array, Integers, Mask
from csamodel.numerics.gaps import OBSERVED, PART, Kinds

_NEW_DIRECTION = 1e-5  # a smaller residual, over a regressor's range so far, is collinearity
_LEAP = 1e5  # times that range; the filter would lose ten digits in such a jump

_ROUNDING = 1e-11  # values that agree this closely are equal, but for rounding in a log
_LONGEST_REPEAT = 12  # a year of months; a value that stands longer is pegged, not calm


class Columns(NamedTuple):
    """A constant, then the centred regressors, each in one or more pieces.

    A regressor that leaps far beyond its range so far starts a new piece, with its own
    coefficient. The earlier rows said next to nothing of that coefficient, and its huge
    variance would drown the filter in rounding error.
    """

    centres: Array  # by regressor
    regressor: Integers  # by piece
    start: Integers  # by piece: its first row
    stop: Array  # by piece: the row after its last; infinite for a regressor's last piece

    @classmethod
    def of(cls, regressors: Array, observed: Mask) -> "Columns":
        """Centre the regressors on the first observed row, and split them where they jump."""
        centres = regressors[observed.argmax()]
        moves = np.where(observed[:, None], np.abs(regressors - centres), 0.0)
        reach = np.maximum.accumulate(moves, axis=0)[:-1]
        starts_piece = np.ones(moves.shape, dtype=bool)
        starts_piece[1:] = (reach > 0.0) & (moves[1:] / _LEAP > reach)
        start, regressor = np.nonzero(starts_piece)
        stop = np.full(start.size, np.inf)
        for column in range(centres.size):
            pieces = np.flatnonzero(regressor == column)
            stop[pieces[:-1]] = start[pieces[1:]]
        return cls(centres, regressor, start, stop)

    @property
    def latest(self) -> Integers:
        """The column of each regressor's last piece."""
        pieces = np.flatnonzero(np.isinf(self.stop))
        return 1 + pieces[np.argsort(self.regressor[pieces])]

    def at(self, regressors: Array, rows: Integers) -> Array:
        """Return the columns at these rows of the regressors, along a last axis."""
        centred = (regressors[rows] - self.centres)[..., self.regressor]
        is_within = (self.start <= rows[..., None]) & (rows[..., None] < self.stop)
        ones = np.ones((*rows.shape, 1))
        return np.concatenate((ones, np.where(is_within, centred, 0.0)), axis=-1)


class Diffuse(NamedTuple):
    """The rows of diffuse initialisation: each is the first to identify some coefficient."""

    rows: Integers
    # For each of them, the change in the coefficients that raises its mean by 1 and leaves
    # the earlier means alone: the gain of the exact diffuse filter (Koopman 1997).
    gains: Array
    # Before the first and after each: columns that span the changes which no row has seen.
    unseen: Array

    @classmethod
    def of(cls, columns: Array, observed: Mask) -> "Diffuse":
        """Eliminate the columns one at a time, each at the first row that allows it."""
        count = columns.shape[1]
        residual = np.where(observed[:, None], columns, 0.0)
        reach = np.maximum.accumulate(np.abs(residual), axis=0)
        reach[reach == 0.0] = 1.0
        rows: list[int] = []
        gains: list[Array] = []
        unseen = [np.eye(count)]
        for _ in range(count):
            novelty = np.abs(residual) / reach
            is_new = novelty.max(axis=1) > _NEW_DIRECTION
            if not is_new.any():
                break
            row = int(is_new.argmax())
            pivot = int(np.argmax(novelty[row] > 0.4 * novelty[row].max()))
            rows.append(row)
            gains.append(unseen[-1][:, pivot] / residual[row, pivot])
            unseen.append(unseen[-1] - np.outer(gains[-1], residual[row]))
            residual -= np.outer(residual[:, pivot] / residual[row, pivot], residual[row])
            residual[:, pivot] = residual[: row + 1] = unseen[-1][:, pivot] = 0.0
        return cls(np.array(rows), np.array(gains), np.array(unseen))

    @property
    def is_complete(self) -> bool:
        """Whether the rows identify every coefficient."""
        return self.rows.size == self.unseen.shape[1]

    def leaves_unknown(self, columns: Array, origins: Integers) -> Mask:
        """Tell, by origin and step, whether the mean needs a coefficient that was unknown then."""
        is_unknown = np.zeros(columns.shape[:-1], dtype=bool)
        resolved = np.searchsorted(self.rows, origins, side="right")
        for count in np.unique(resolved[resolved < columns.shape[-1]]):
            loadings, unseen = columns[resolved == count], self.unseen[count]
            rounding = _NEW_DIRECTION * np.abs(loadings) @ np.abs(unseen)
            is_unknown[resolved == count] = (np.abs(loadings @ unseen) > rounding).any(axis=-1)
        return is_unknown


class Scaled(NamedTuple):
    """A series as ``(value - centre) / unit``, with NaN where nothing is observed."""

    values: Array
    centre: float
    unit: float
    stalled: Mask  # the value has stood still for long


def scale(values: Array, kinds: Kinds) -> Scaled:
    """Take the centre and the unit from the first values, so that later ones change nothing."""
    rows = np.flatnonzero(kinds == OBSERVED)
    counts = sum_parts(np.ones(kinds.size), kinds)[rows]
    per_row = values[rows] / counts
    centre = float(per_row[0])
    has_moved = np.logical_or.accumulate(np.abs(per_row - centre) > _ROUNDING * abs(centre))
    moves = np.where(has_moved, values[rows] - centre * counts, 0.0)
    unit = abs(float(moves[has_moved.argmax()])) or 1.0

    positions = np.arange(rows.size)
    is_change = np.abs(np.diff(per_row, prepend=centre)) > _ROUNDING * np.abs(per_row)
    repeats = positions - np.maximum.accumulate(np.where(is_change, positions, 0))
    scaled, stalled = np.full(kinds.size, np.nan), np.zeros(kinds.size, dtype=bool)
    scaled[rows], stalled[rows] = moves / unit, repeats > _LONGEST_REPEAT
    return Scaled(scaled, centre, unit, stalled)


class RetainedMissing(NamedTuple):
    """Which unobserved values stay in the state: those from row `first` on, for so many `rows`."""

    first: int = 0
    rows: int = 0


NONE_RETAINED = RetainedMissing()


class Slots(NamedTuple):
    """The states that hold unobserved values. Across missing levels each holds a partial sum."""

    written: Integers  # by row; -1 for none
    read: Integers  # by row: the slot with the parts before it; -1 for none
    size: int


class StateOrder(NamedTuple):
    """The fields of `Rows` that depend on the order of the states."""

    loadings: Array
    parts: Integers
    slot: Integers
    diffuse: Diffuse
    diffuse_gains: Array


def lay_out(modes: int, columns: Array, prices: Array, kinds: Kinds, slots: Slots) -> StateOrder:
    """Order the states as modes, the coefficients of `columns`, those of `prices`, then slots."""
    first_slot = modes + columns.shape[1] + prices.shape[1]
    loadings = np.column_stack((np.ones((kinds.size, modes)), columns, prices))
    loadings = np.pad(loadings, ((0, 0), (0, slots.size)))
    summed = sum_parts(columns, kinds)
    diffuse = Diffuse.of(summed, kinds == OBSERVED)
    gains = np.zeros((diffuse.rows.size, loadings.shape[1]))
    for gain, row, change in zip(gains, diffuse.rows, diffuse.gains, strict=True):
        gain[modes : modes + change.size] = change
        for earlier in np.flatnonzero(slots.written[:row] >= 0)[-slots.size :]:
            gain[first_slot + slots.written[earlier]] = summed[earlier] @ change
    return StateOrder(
        loadings=np.ascontiguousarray(loadings),
        parts=np.where(slots.read >= 0, slots.read + first_slot, -1),
        slot=np.where(slots.written >= 0, slots.written + first_slot, -1),
        diffuse=diffuse,
        diffuse_gains=gains,
    )


def assign_slots(kinds: Kinds, retained: RetainedMissing) -> Slots:
    """Give a state to each unobserved term of a sum, and to each gap that is retained."""
    positions = np.arange(kinds.size)
    is_retained = (kinds != OBSERVED) & (positions >= retained.first) & (retained.rows > 0)
    rows, kept = np.flatnonzero((kinds == PART) | is_retained), np.flatnonzero(is_retained)
    alive = np.arange(1, kept.size + 1) - np.searchsorted(kept, kept - retained.rows)
    count = int(alive.max(initial=min(rows.size, 1)))
    written = np.full(kinds.size, -1, dtype=np.int64)
    written[rows], written[kept] = 0, np.arange(kept.size) % max(count, 1)
    read = np.concatenate(([-1], np.where(kinds == PART, written, -1)[:-1]))
    return Slots(written, read, count)


def sum_parts(table: NDArray[Any], kinds: Kinds) -> NDArray[Any]:
    """Add to each row the unobserved changes just before it, with which it is seen as a sum."""
    summed = table.copy()
    for row in np.flatnonzero(kinds[:-1] == PART):
        summed[row + 1] += summed[row]
    return summed
