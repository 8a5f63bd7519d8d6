"""Read Stata and Parquet files, whose columns have types."""

import io

import numpy as np
import pandas as pd

from csamodel._optional import require
from csamodel.io.cells import Cells, as_cells
from csamodel.io.grid import Grid, check_bytes, check_size
from csamodel.io.workbooks import reading


def _cells(column: pd.Series) -> Cells:
    if column.dtype == np.float32:  # 3.9, as it was typed, and not 3.9000000953
        column = column.astype(str).astype(float)
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan).astype(object)
    codes, found = pd.factorize(column)
    if isinstance(found, pd.PeriodIndex) and found.freqstr[0] not in "YQM":
        found = found.to_timestamp()
    return as_cells([*map(str, found), ""])[codes]


def _grid(frame: pd.DataFrame) -> Grid:
    """Lay a table out as its CSV would be, with one header row for each level of names."""
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.start > 1000:  # or years
        frame = frame.reset_index(allow_duplicates=True)
    levels = frame.columns.nlevels
    cells = np.empty((levels + len(frame), frame.shape[1]), dtype=object, order="F")
    for position, (name, column) in enumerate(frame.items()):
        cells[:levels, position] = [str(part) for part in (name if levels > 1 else [name])]
        cells[levels:, position] = _cells(column)
    for level, label in enumerate(frame.columns.names if levels > 1 else ()):
        cells[level, 0] = cells[level, 0] or label or ""
    return Grid(cells, np.arange(len(cells)) + 1, np.arange(frame.shape[1]) + 1)


def _stata_periods(dates: pd.Series, counts: pd.Series) -> pd.Series:
    """Restore the months, quarters or years that pandas gives as their first days."""
    present = dates.notna()
    years, months = dates.dt.year[present], dates.dt.month[present] - 1
    since_1960 = 12 * (years - 1960) + months
    for freq, expected in ("M", since_1960), ("Q", since_1960 // 3), ("Y", years):
        if (counts[present] == expected).all():
            return dates.dt.to_period(freq)
    return dates


def read_stata(content: bytes) -> Grid:
    """Return the table of a .dta file, with value labels for the keys that have them."""
    with reading("the file is not a readable Stata file"):
        stored = pd.read_stata(io.BytesIO(content), convert_dates=False, convert_categoricals=False)
        try:
            frame = pd.read_stata(io.BytesIO(content))
        except ValueError:  # two codes share a label
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    check_size(len(frame), frame.size)
    for name in frame:
        if frame[name].dtype.kind == "M":
            frame[name] = _stata_periods(frame[name], stored[name])
    return _grid(frame)


def read_parquet(content: bytes) -> Grid:
    """Return the table of a Parquet file."""
    parquet = require("pyarrow.parquet", "Reading Parquet")
    failure = "the file is not a readable Parquet file"
    with reading(failure):
        about = parquet.read_metadata(io.BytesIO(content))
    check_size(about.num_rows, about.num_rows * about.num_columns)
    groups = map(about.row_group, range(about.num_row_groups))
    check_bytes(sum(group.total_byte_size for group in groups), "the unpacked file")
    with reading(failure):
        return _grid(pd.read_parquet(io.BytesIO(content)))
