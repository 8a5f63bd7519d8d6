"""Convert input of any type to floats, and format row labels for messages."""

from typing import Any

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._typing import Array

MISSING = frozenset(["", ".", "..", "na", "n/a", "#n/a", "#na", "nan", "<na>", "null", "none"])


def show(label: object) -> str:
    """Format a row label, leaving out a time of midnight."""
    if isinstance(label, pd.Timestamp) and label == label.normalize():
        return str(label.date())
    return str(label)


def listing(labels: pd.Index) -> str:
    """Format the first five labels, and count the rest."""
    rest = f" and {len(labels) - 5:,} more" if len(labels) > 5 else ""
    return ", ".join(show(label) for label in labels[:5]) + rest


def as_table(values: Any, name: str) -> pd.DataFrame:
    """Wrap any series or table, without converting its entries."""
    if isinstance(values, pd.DataFrame):
        table = values
    elif isinstance(values, pd.Series):
        table = values.to_frame(0 if values.name is None else values.name)
    else:
        if hasattr(values, "__len__"):
            length = len(values) if getattr(values, "ndim", 1) else 0
            _checks.integer(length, f"the length of {name}", 0)
        if isinstance(values, np.ndarray):
            _checks.cells(values.size, name)
        if isinstance(values, np.ma.MaskedArray):
            kind = float if values.dtype.kind in "fiub" else object
            values = np.ma.filled(values.astype(kind), np.nan)
        try:
            array = np.asarray(values)
        except ValueError:
            raise ValueError(f"the rows of {name} differ in length") from None
        if array.ndim not in (1, 2):
            found = f"an array of shape {array.shape}" if array.ndim else type(values).__name__
            raise ValueError(f"{name} must be a sequence of numbers, not {found}")
        table = pd.DataFrame(array, copy=False)
    _checks.integer(len(table), f"the length of {name}", 0)
    _checks.cells(table.size, name)
    return table


def to_floats(column: pd.Series, name: str) -> Array:
    """Return a new float array with NaN for missing values. An error names the first bad row."""
    if column.dtype.kind in "fiub":
        values = column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    else:
        values = np.empty(len(column))
        for row, entry in enumerate(column.astype(object)):
            try:
                values[row] = _number(entry)
            except (TypeError, ValueError, OverflowError):
                raise ValueError(
                    f"{name} holds {entry!r} at row {show(column.index[row])}, "
                    "which is not a real number"
                ) from None
            if np.isinf(values[row]):
                values = values[: row + 1]
                break
    if np.isinf(values).any():
        label = show(column.index[np.isinf(values).argmax()])
        raise ValueError(f"{name} is infinite at row {label}. Correct it, or set it to NaN (a gap)")
    return values


def _number(entry: Any) -> float:
    if isinstance(entry, bytes):
        entry = entry.decode()
    if isinstance(entry, str):
        if "_" in entry:  # Python reads 1_0 as ten
            raise ValueError(entry)
        return np.nan if entry.strip().lower() in MISSING else float(entry)
    if entry is None or entry is pd.NA or entry is np.ma.masked:
        return np.nan
    if isinstance(entry, np.complexfloating):
        raise TypeError(entry)
    return float(entry)
