"""Lay a series out for the bank: its units, its unobserved rows and the order of states."""

from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers, Mask
from csamodel.forecasting.adaptive.regression import Diffuse
from csamodel.numerics.gaps import OBSERVED, PART, Kinds

_ROUNDING = 1e-11  # of a value; the changes in a logarithm have lost that much
_LONGEST_REPEAT = 12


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


class Recall(NamedTuple):
    """Which unobserved values stay in the state: those from row `first` on, for so many `rows`."""

    first: int = 0
    rows: int = 0


class Slots(NamedTuple):
    """Where unobserved values are remembered. In a run of parts each holds the sum so far."""

    written: Integers  # by row; -1 for none
    read: Integers  # by row: the slot with the parts before it; -1 for none
    size: int


class Layout(NamedTuple):
    """The fields of `Rows` that depend on the order of the states."""

    loadings: Array
    parts: Integers
    slot: Integers
    diffuse: Diffuse
    diffuse_gains: Array


def lay_out(modes: int, columns: Array, kinds: Kinds, slots: Slots) -> Layout:
    """Order the states as modes, the coefficients of `columns`, then slots."""
    first_slot = modes + columns.shape[1]
    loadings = np.column_stack((np.ones((kinds.size, modes)), columns))
    loadings = np.pad(loadings, ((0, 0), (0, slots.size)))
    summed = sum_parts(columns, kinds)
    diffuse = Diffuse.of(summed, kinds == OBSERVED)
    gains = np.zeros((diffuse.rows.size, loadings.shape[1]))
    for gain, row, change in zip(gains, diffuse.rows, diffuse.gains, strict=True):
        gain[modes:first_slot] = change
        for earlier in np.flatnonzero(slots.written[:row] >= 0)[-slots.size :]:
            gain[first_slot + slots.written[earlier]] = summed[earlier] @ change
    return Layout(
        loadings=np.ascontiguousarray(loadings),
        parts=np.where(slots.read >= 0, slots.read + first_slot, -1),
        slot=np.where(slots.written >= 0, slots.written + first_slot, -1),
        diffuse=diffuse,
        diffuse_gains=gains,
    )


def assign_slots(kinds: Kinds, recall: Recall) -> Slots:
    """Give a slot to each part, and to each gap that must be recalled."""
    positions = np.arange(kinds.size)
    is_recalled = (kinds != OBSERVED) & (positions >= recall.first) & (recall.rows > 0)
    rows, recalled = np.flatnonzero((kinds == PART) | is_recalled), np.flatnonzero(is_recalled)
    alive = np.arange(1, recalled.size + 1) - np.searchsorted(recalled, recalled - recall.rows)
    count = int(alive.max(initial=min(rows.size, 1)))
    written = np.full(kinds.size, -1, dtype=np.int64)
    written[rows] = np.arange(rows.size) % max(count, 1)
    read = np.concatenate(([-1], np.where(kinds == PART, written, -1)[:-1]))
    return Slots(written, read, count)


def sum_parts(table: Array, kinds: Kinds) -> Array:
    """Add to each row the parts just before it."""
    summed = table.copy()
    for row in np.flatnonzero(kinds[:-1] == PART):
        summed[row + 1] += summed[row]
    return summed
