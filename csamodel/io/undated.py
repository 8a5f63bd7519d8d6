"""Keep the rows of a file without dates in their places, since nothing else shows them."""

import contextlib

import numpy as np
import pandas as pd

from csamodel.io.cells import line_listing, passing
from csamodel.io.dates import parse_dates
from csamodel.io.extract import Extract
from csamodel.io.grid import Grid, spread
from csamodel.io.identifiers import refuse_several_series
from csamodel.io.numbers import is_name
from csamodel.io.request import Account, NotHereError, Request
from csamodel.io.written import is_date


def undated_series(extract: Extract, request: Request, account: Account) -> Extract:
    """Return the rows in the file's order, without repeated headers."""
    repeated = passing(extract.values, lambda text: text in extract.headings and is_name(text))
    if repeated.all():
        raise NotHereError(f"{extract.name} holds no numbers")
    if repeated.any():
        account.remarks.append(
            f"Skipped as no observation: {line_listing(extract.lines[repeated])}."
        )
    extract = extract.take(~repeated)
    refuse_several_series(extract, None, request)
    for key in extract.keys:
        sample = key.cells[spread(len(key.cells), 50)]
        if passing(sample, is_date).mean() > 0.5:
            with contextlib.suppress(ValueError):  # dates that cannot be read show no order
                times = parse_dates(sample, request, Account()).times
                if (times[1:] < times[:-1]).mean() > 0.8:
                    account.cautions.append(
                        f"The series is backwards if {key.name}, which runs newest first, dates it."
                    )
    account.remarks.append("There are no dates, so the rows are taken as oldest first.")
    return extract


def with_empty_rows(values: pd.Series, extract: Extract, grid: Grid, account: Account) -> pd.Series:
    """Keep a row of empty cells as a gap. A blank line has no cells, and only sets rows apart."""
    lines = values.index.to_numpy()
    # Under the name of a single column, "" is how pandas writes a missing first value.
    alone = bool(grid.delimiter) and grid.width == 1
    start = extract.header_line if alone and extract.header_line else lines[0]
    empty = grid.empty_lines[(grid.empty_lines > start) & (grid.empty_lines < lines[-1])]
    if np.diff(np.searchsorted(empty, lines)).all():  # one after every row is spacing
        empty = empty[:0]
    if len(empty):
        account.cautions.append(f"Took the empty {line_listing(empty)} for missing values.")
    rows = np.union1d(lines, empty)
    single = np.diff(rows) == 2
    if alone and single.any() and (np.diff(rows) == 1).any():
        account.cautions.append(
            f"Skipped {line_listing(rows[:-1][single] + 1)}, with nothing to read. If a value is "
            "missing there, write NA, or every later row is one place too early."
        )
    return values.reindex(rows)
