"""Read one series from a file: choose the table, apply a layout, then read dates and numbers."""

from __future__ import annotations

import numbers
import os
import warnings
from collections.abc import Mapping

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._files import PathLike
from csamodel.exceptions import DataWarning
from csamodel.io import keys, stacked_tables
from csamodel.io.cell_grid import Grid
from csamodel.io.cells import matching, mostly, text_mask, text_of
from csamodel.io.cleaning import clean_dated, clean_undated, insert_empty_rows
from csamodel.io.date_formats import SERIAL_FORMATS, is_date
from csamodel.io.dates import as_index
from csamodel.io.formats import Tables, open_tables
from csamodel.io.layouts import RawSeries, apply_layout, find_date_headers
from csamodel.io.messages import NotInTableError, ReadLog, line_listing, list_of
from csamodel.io.month_names import columns_in_english
from csamodel.io.numbers import NumberContext, is_number, parse_numbers
from csamodel.io.options import ReadOptions

_FEWEST_NUMBERS = 10  # in a row or column of a data sheet; a cover sheet has a few at most


def _locate_series(grid: Grid, options: ReadOptions) -> tuple[RawSeries, Grid]:
    """Apply a layout to the table or, if `where` names one, to one of its stacked tables."""
    try:
        raw = apply_layout(grid, options)
        unused = [name for name in options.where if name not in raw.used]
        failure = None
    except ValueError as error:
        unused, failure = list(options.where), error
    unused = [name for name in unused if name.lower() != keys.FREQUENCY]
    small = grid.height < 100_000  # looking for blocks reads every cell
    for name in unused:
        if small or name.lower() == stacked_tables.KEY:
            block = stacked_tables.select_block(grid, name, options.where[name])
            if block is not None and (failure is None or block.height < grid.height):
                return _locate_series(block, options.without_key(name))
    if isinstance(failure, NotInTableError) and options.column and small:
        found = stacked_tables.find_blocks(grid)
        if any(matching(row, options.column) for block in found[1:] for row in block.above):
            stacked_tables.require_one_block(grid, options)
    if failure:
        raise failure
    if unused:
        names = [key.name for key in raw.keys if key.is_label]
        keys.refuse_unknown(names, raw.used, options)
    return raw, grid


def _trim_padding(series: pd.Series, raw: RawSeries) -> pd.Series:
    """Drop the empty cells that pad a wide table, and the final '...' of unpublished values."""
    observed = np.flatnonzero(series.notna())
    if not len(observed):
        raise NotInTableError(f"{series.name} has no values: all of them are missing")
    end = observed[-1] + 1
    if raw.padded:
        return series.iloc[observed[0] : end]
    return series.iloc[:end] if text_mask(raw.values[end:], "...".__eq__).all() else series


def _read_grid(whole: Grid, options: ReadOptions) -> tuple[pd.Series, ReadLog]:
    if not whole.height:
        raise NotInTableError("the file is empty")
    log = ReadLog(list(whole.remarks))
    raw, grid = _locate_series(columns_in_english(whole, options), options)
    if len(notes := raw.above[raw.above != raw.header_line]):
        log.remarks.append(f"Skipped above the data: {line_listing(notes)}.")
    if raw.warning:
        log.warnings.append(raw.warning)
    parsed = None
    if raw.dates is None:
        raw = clean_undated(raw, options, log)
    else:
        raw, parsed = clean_dated(raw, grid, options, log)
    context = NumberContext(
        delimiter=grid.delimiter,
        other_cells=[text for texts in grid.samples[:200] for text in texts],
        notes="\n".join(" ".join(whole.row(row)) for row in range(min(whole.height, 30))),
    )
    values = parse_numbers(raw.values, raw.lines, context, options, log)
    if parsed is not None:
        series = pd.Series(values, as_index(parsed, options, log), name=raw.name)
        return _trim_padding(series, raw), log
    series = _trim_padding(pd.Series(values, raw.lines, name=raw.name), raw)
    series = series if raw.used else insert_empty_rows(series, raw, grid, log)
    return series.set_axis(pd.RangeIndex(1, len(series) + 1)), log


def _holds_data(grid: Grid) -> bool:
    counts = [sum(map(is_number, texts)) for texts in grid.samples]
    return max([*counts, sum(map(bool, counts))]) >= _FEWEST_NUMBERS


def _is_contents_sheet(grid: Grid, others: list[Grid], options: ReadOptions) -> bool:
    """Tell whether a sheet is a table of contents, which lists the other sheets' columns."""
    rows = (row for other in others for _, row in other.top_rows())
    names = {text for row in rows if not any(map(is_number, row)) for text in row[1:]}
    names = {text for text in names if not is_date(text)}
    labels = [texts for texts in grid.samples if len(set(texts)) == len(texts) > 2]
    listed = any(mostly(texts, names.__contains__) for texts in labels)
    return listed and not find_date_headers(grid, options)


def _read_data_sheet(tables: Tables, options: ReadOptions) -> tuple[pd.Series, ReadLog]:
    """Read the one sheet that holds data, or the one that has the column or keys asked for."""
    grids = {name: table() for name, table in tables.items()}
    names = [name for name, grid in grids.items() if _holds_data(grid)]
    others = {name: [grids[other] for other in names if other != name] for name in names}
    data = [name for name in names if not _is_contents_sheet(grids[name], others[name], options)]
    names = data or names or sorted(grids, key=lambda name: grids[name].height)[-1:]
    readings, failures = {}, {}
    for name in names:
        try:
            readings[name] = _read_grid(grids[name], options)
        except ValueError as error:
            failures[name] = error
    holding = [name for name in names if not isinstance(failures.get(name), NotInTableError)]
    if len(holding) > 1:
        raise ValueError(
            f"several sheets or files hold data: {list_of(holding)}. Choose one, such as "
            + options.hint("sheet", max(readings or holding, key=lambda x: grids[x].cells.size))
        )
    name = holding[0] if holding else max(names, key=lambda name: grids[name].cells.size)
    if name in failures:
        raise ValueError(f"in {name!r}, {failures[name]}")
    series, log = readings[name]
    skipped = [other for other in tables if other != name]
    log.remarks.insert(0, f"Took {name!r} and skipped {list_of(skipped)}.")
    return series, log


def _named_table(tables: Tables, name: str, options: ReadOptions) -> Grid:
    names = list(tables)
    if names == [""]:
        raise ValueError(
            f"{options.hint('sheet')} needs a workbook or zip file, and this is neither"
        )
    found = [names.index(name)] if name in names else matching(list(map(text_of, names)), name)
    found = found or matching([name.rpartition("/")[2] for name in names], name)
    if len(found) != 1:
        raise ValueError(
            f"there is no sheet {name!r}; {options.hint('sheet')} can be {list_of(names)}"
        )
    return tables[names[found[0]]]()


def read_file(path: PathLike, options: ReadOptions) -> tuple[pd.Series, ReadLog]:
    """Return the series that the options select, with the remarks and warnings about it."""
    pattern = options.date_format
    if pattern is not None and pattern not in SERIAL_FORMATS and "%" not in pattern:
        raise ValueError(
            f"{options.hint('date_format')} must be a pattern such as '%d/%m/%Y', or one of "
            f"{list_of(list(SERIAL_FORMATS))}, not {pattern!r}"
        )
    tables = open_tables(path, options)
    if options.sheet is not None:
        return _read_grid(_named_table(tables, options.sheet, options), options)
    if len(tables) == 1:
        return _read_grid(next(iter(tables.values()))(), options)
    return _read_data_sheet(tables, options)


def _as_text(value: object, name: str) -> str:
    """Return an argument that is text or a number as text."""
    if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
        raise ValueError(f"{name} must be text or a number, not {value!r}")
    return value if isinstance(value, str) else text_of(float(value))


def read_series(
    path: PathLike,
    *,
    column: str | int | None = None,
    where: Mapping[str, str | float] | None = None,
    date_column: str | int | None = None,
    date_format: str | None = None,
    decimal: str | None = None,
    dash: str = "missing",
    encoding: str | None = None,
    sheet: str | None = None,
    errors: str = "raise",
) -> pd.Series:
    r"""Read one series from a file as a statistical agency or data vendor publishes it.

    The layout, the dates and the decimal mark are recognised. If the file holds several
    series, or can be read in two ways, the error lists the choices and the argument to add.

    Parameters
    ----------
    path : str or path-like
        Text (CSV and its relatives), xlsx, xls, Stata or Parquet, also in gzip or zip.
    column : str or int, optional
        The column of values, by its name in any header row or by its number from 1. If the
        dates run across the page, the label of the row.
    where : mapping, optional
        Values of key columns that pick one series, such as ``{"geo": "DE"}``. ``"frequency"``
        chooses among annual, quarterly and monthly rows, of which the finest is the default,
        and ``"block"`` among stacked tables.
    date_column : str or int, optional
        The column of dates, or ``"none"`` to number the rows.
    date_format : str, optional
        A pattern such as ``"%d/%m/%Y"``; for serial numbers, ``"stata"``,
        ``"stata-monthly"``, ``"stata-quarterly"``, ``"excel"`` or ``"unix"``.
    decimal : {".", ","}, optional
        The decimal mark.
    dash : {"missing", "zero"}
        What a dash in place of a number means. German tables write zero so.
    encoding : str, optional
        Such as ``"cp932"``, for text that is not Unicode.
    sheet : str, optional
        The name of a worksheet, or of a table in a zip file.
    errors : {"raise", "coerce"}
        With ``"coerce"``, a value that cannot be read is a gap, and a row whose date cannot be
        read is skipped.

    Returns
    -------
    pandas.Series
        Floats, oldest first, with NaN for missing values. Months and quarters are periods,
        years are integers, and days are timestamps. ``attrs["remarks"]`` lists what was
        skipped or assumed.

    Warns
    -----
    DataWarning
        If something that could mean otherwise, such as a dash, was taken for a missing value,
        or ``errors="coerce"`` left out a cell. The warning names the lines.

    Examples
    --------
    A file with semicolons and decimal commas:

    >>> import tempfile
    >>> from pathlib import Path
    >>> from csamodel import read_series
    >>> rows = ["month;cpi", "2024-01;117,6", "2024-02;118,1", "2024-03;118,6"]
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = Path(folder, "cpi.csv")
    ...     _ = path.write_text("\n".join(rows))
    ...     cpi = read_series(path)
    >>> cpi.tolist()
    [117.6, 118.1, 118.6]
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the path of a file, not {type(path).__name__}")
    if where is not None and not isinstance(where, Mapping):
        raise ValueError(f"where must map keys to values, as {{'geo': 'DE'}} does, not {where!r}")
    _checks.choice(dash, "dash", ("missing", "zero"))
    _checks.choice(errors, "errors", ("raise", "coerce"))
    if decimal is not None:
        _checks.choice(decimal, "decimal", (".", ","))
    pairs = (where or {}).items()
    options = ReadOptions(
        column=None if column is None else _as_text(column, "column"),
        where={_as_text(key, "a key of where"): _as_text(x, f"where[{key!r}]") for key, x in pairs},
        date_column=None if date_column is None else _as_text(date_column, "date_column"),
        date_format=None if date_format is None else _as_text(date_format, "date_format"),
        decimal=decimal,
        dash=dash,
        encoding=None if encoding is None else _as_text(encoding, "encoding"),
        sheet=None if sheet is None else _as_text(sheet, "sheet"),
        errors=errors,
    )
    series, log = read_file(path, options)
    for message in log.warnings:
        warnings.warn(message, DataWarning, stacklevel=2)
    series.attrs["remarks"] = log.remarks + log.warnings
    return series
