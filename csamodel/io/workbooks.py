"""Read the sheets of xlsx and xls workbooks, keeping only the cells that hold anything."""

import contextlib
import datetime
import functools
import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from csamodel._optional import require
from csamodel.io.cells import Cell, Percentage
from csamodel.io.grid import MAX_CELLS, Grid, check_size, from_sparse

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet
    from xlrd import Book

Tables = dict[str, Callable[[], Grid]]  # by name; each is read when it is called

_XLSX = "the file is not a readable xlsx workbook"
_XLS = "the file is a protected or damaged workbook: save it as xlsx or CSV"
_RAISED_RUN = re.compile(rb'(<vertAlign val="superscript"(?:(?!</r>).)*?<t(?: [^>]*)?>)([^<]*)')
_RAISED = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


@contextlib.contextmanager
def reading(failure: str) -> Iterator[None]:
    """Silence a library's warnings about styles, and word its errors, which can be of any class."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:
        raise ValueError(f"{failure} ({error or type(error).__name__})") from None


def _cell(value: object, number_format: str) -> Cell:
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    scaled = "%" in number_format.replace('"%"', "").replace("\\%", "")
    return Percentage(value) if scaled else float(value)


def _grid(rows: dict[int, dict[int, Cell]]) -> Grid:
    grid = from_sparse(
        {line: {j: cell for j, cell in row.items() if cell != ""} for line, row in rows.items()}
    )
    every = np.arange(1, grid.lines.max(initial=0))
    return replace(grid, empty_lines=np.setdiff1d(every, grid.lines))


def _xlsx_sheet(sheet: "ReadOnlyWorksheet") -> Grid:
    rows, visited = {}, 0
    with reading(_XLSX):
        sheet.reset_dimensions()  # or every row is padded out to the farthest cell
        for line, row in enumerate(sheet.iter_rows(), 1):
            visited += len(row) or 1
            if visited > MAX_CELLS:
                break
            if row:
                rows[line] = {
                    column: _cell(cell.value, cell.number_format or "")
                    for column, cell in enumerate(row)
                    if cell.value is not None
                }
    check_size(len(rows), visited)
    return _grid(rows)


def _with_raised_digits(content: bytes) -> bytes:
    """Write digits in superscript style as raised ones. openpyxl would join them to the number."""

    def raised(run: re.Match[bytes]) -> bytes:
        return run[1] + (run[2] if b"&" in run[2] else run[2].decode().translate(_RAISED).encode())

    archive = zipfile.ZipFile(io.BytesIO(content))
    if not any(b'"superscript"' in archive.read(name) for name in archive.namelist()):
        return content
    changed = io.BytesIO()
    with zipfile.ZipFile(changed, "w") as copy:
        for name in archive.namelist():
            member = archive.read(name)
            has_text = "worksheets/" in name or "sharedStrings" in name
            copy.writestr(name, _RAISED_RUN.sub(raised, member) if has_text else member)
    return changed.getvalue()


def xlsx_sheets(content: bytes) -> Tables:
    """Return the sheets of an xlsx workbook."""
    openpyxl = require("openpyxl", "Reading a workbook")
    with reading(_XLSX):
        file = io.BytesIO(_with_raised_digits(content))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return {sheet.title: functools.partial(_xlsx_sheet, sheet) for sheet in book.worksheets}


def _xls_sheet(book: "Book", name: str) -> Grid:
    xlrd = require("xlrd", "Reading an xls workbook")
    rows: dict[int, dict[int, Cell]] = {}
    with reading(_XLS):
        sheet = book.sheet_by_name(name)
        for position in range(sheet.nrows):
            row = rows[position + 1] = {}
            for column, cell in enumerate(sheet.row(position)):
                value, number_format = cell.value, ""
                if cell.ctype == xlrd.XL_CELL_DATE:
                    stamp = xlrd.xldate_as_datetime(value, book.datemode)
                    value = stamp.time() if 0 <= value < 1 else stamp
                elif cell.ctype == xlrd.XL_CELL_ERROR:
                    value = xlrd.error_text_from_code[value]
                elif cell.ctype == xlrd.XL_CELL_BOOLEAN:
                    value = bool(value)
                elif cell.ctype == xlrd.XL_CELL_NUMBER:
                    style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
                    number_format = getattr(style, "format_str", None) or ""
                row[column] = _cell(value, number_format)
    return _grid(rows)


def xls_sheets(content: bytes) -> Tables:
    """Return the sheets of a workbook in the format of Excel 97 to 2003."""
    xlrd = require("xlrd", "Reading an xls workbook")
    with reading(_XLS):
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,  # some exporters list a sector in two streams
        )
    return {name: functools.partial(_xls_sheet, book, name) for name in book.sheet_names()}
