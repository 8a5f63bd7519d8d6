"""Open a file, unpack it, detect its format, and read workbooks, Stata and Parquet."""

import bz2
import contextlib
import datetime
import functools
import gzip
import io
import lzma
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import IO, TYPE_CHECKING

import numpy as np
import pandas as pd

from csamodel._files import PathLike
from csamodel._optional import require
from csamodel.io import cell_grid
from csamodel.io.cell_grid import MAX_CELLS, Grid, check_bytes, check_size, from_sparse
from csamodel.io.cells import Cell, Cells, Percentage, as_cells
from csamodel.io.options import ReadOptions
from csamodel.io.text_files import read_text

if TYPE_CHECKING:
    from openpyxl.worksheet._read_only import ReadOnlyWorksheet
    from xlrd import Book

Tables = dict[str, Callable[[], Grid]]  # by name; each is read when it is called

_XLSX = "the file is not a readable xlsx workbook"
_XLS = "the file is a protected or damaged workbook: save it as xlsx or CSV"
_SUPERSCRIPT_RUN = re.compile(
    rb'(<vertAlign val="superscript"(?:(?!</r>).)*?<t(?: [^>]*)?>)([^<]*)'
)
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")

_PACKED = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_R_DATA = re.compile(rb"RD[ABX][23]\n|X\n\0\0\0[\2\3]|A\n[23]\n\d{6}\n\d{6}\n")
_NO_TABLE = re.compile(r"(?i)/$|__MACOSX/|(^|/)\.|\.(pdf|docx?|html?|xml|json|md|png|jpe?g|zip)$")
_ABOUT_THE_DATA = re.compile(r"(?i)metadata|read.?me|licen[cs]e")
_MAX_DEPTH = 2  # such as a workbook in a zip file
_CHUNK = 1 << 24  # 16 MB: few reads, and little unpacked beyond the limit


# Workbooks


@contextlib.contextmanager
def _library_errors(failure: str) -> Iterator[None]:
    """Silence a library's warnings, and raise its errors, of whatever class, as ValueError."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except Exception as error:
        raise ValueError(f"{failure} ({error or type(error).__name__})") from None


def _sheet_cell(value: object, number_format: str) -> Cell:
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value).strip()
    scaled = "%" in number_format.replace('"%"', "").replace("\\%", "")
    return Percentage(value) if scaled else float(value)


def _sheet_grid(rows: dict[int, dict[int, Cell]]) -> Grid:
    grid = from_sparse(
        {line: {j: cell for j, cell in row.items() if cell != ""} for line, row in rows.items()}
    )
    every = np.arange(1, grid.lines.max(initial=0))
    return replace(grid, empty_lines=np.setdiff1d(every, grid.lines))


def _xlsx_sheet(sheet: "ReadOnlyWorksheet") -> Grid:
    rows, visited = {}, 0
    with _library_errors(_XLSX):
        sheet.reset_dimensions()  # or every row is padded out to the farthest cell
        for line, row in enumerate(sheet.iter_rows(), 1):
            visited += len(row) or 1
            if visited > MAX_CELLS:
                break
            if row:
                rows[line] = {
                    column: _sheet_cell(cell.value, cell.number_format or "")
                    for column, cell in enumerate(row)
                    if cell.value is not None
                }
    check_size(len(rows), visited)
    return _sheet_grid(rows)


def _with_superscripts(content: bytes) -> bytes:
    """Turn digits styled as superscript into ¹²³, or openpyxl would read 103² as 1032."""

    def convert(run: re.Match[bytes]) -> bytes:
        if b"&" in run[2]:  # the digits of an XML entity must stay
            return run[0]
        return run[1] + run[2].decode().translate(_SUPERSCRIPTS).encode()

    archive = zipfile.ZipFile(io.BytesIO(content))
    if not any(b'"superscript"' in archive.read(name) for name in archive.namelist()):
        return content
    changed = io.BytesIO()
    with zipfile.ZipFile(changed, "w") as copy:
        for name in archive.namelist():
            member = archive.read(name)
            has_text = "worksheets/" in name or "sharedStrings" in name
            copy.writestr(name, _SUPERSCRIPT_RUN.sub(convert, member) if has_text else member)
    return changed.getvalue()


def _xlsx_sheets(content: bytes) -> Tables:
    """Return the sheets of an xlsx workbook."""
    openpyxl = require("openpyxl", "Reading a workbook")
    with _library_errors(_XLSX):
        file = io.BytesIO(_with_superscripts(content))
        book = openpyxl.load_workbook(file, read_only=True, data_only=True)
    return {sheet.title: functools.partial(_xlsx_sheet, sheet) for sheet in book.worksheets}


def _xls_sheet(book: "Book", name: str) -> Grid:
    xlrd = require("xlrd", "Reading an xls workbook")
    rows: dict[int, dict[int, Cell]] = {}
    with _library_errors(_XLS):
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
                row[column] = _sheet_cell(value, number_format)
    return _sheet_grid(rows)


def _xls_sheets(content: bytes) -> Tables:
    """Return the sheets of a workbook in the format of Excel 97 to 2003."""
    xlrd = require("xlrd", "Reading an xls workbook")
    with _library_errors(_XLS):
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            formatting_info=True,
            ragged_rows=True,
            ignore_workbook_corruption=True,  # some exporters list a sector in two streams
        )
    return {name: functools.partial(_xls_sheet, book, name) for name in book.sheet_names()}


# Stata and Parquet


def _column_cells(column: pd.Series) -> Cells:
    if column.dtype == np.float32:  # 3.9, as it was typed, and not 3.9000000953
        column = column.astype(str).astype(float)
    if column.dtype.kind in "fiu":
        return column.to_numpy(dtype=float, na_value=np.nan).astype(object)
    codes, found = pd.factorize(column)
    if isinstance(found, pd.PeriodIndex) and found.freqstr[0] not in "YQM":
        found = found.to_timestamp()
    return as_cells([*map(str, found), ""])[codes]


def _frame_grid(frame: pd.DataFrame) -> Grid:
    """Lay a table out as its CSV would be, with one header row for each level of names."""
    if not isinstance(frame.index, pd.RangeIndex) or frame.index.start > 1000:  # or years
        frame = frame.reset_index(allow_duplicates=True)
    levels = frame.columns.nlevels
    cells = np.empty((levels + len(frame), frame.shape[1]), dtype=object, order="F")
    for position, (name, column) in enumerate(frame.items()):
        cells[:levels, position] = [str(part) for part in (name if levels > 1 else [name])]
        cells[levels:, position] = _column_cells(column)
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


def _read_stata(content: bytes) -> Grid:
    """Return the table of a .dta file, with value labels for the keys that have them."""
    with _library_errors("the file is not a readable Stata file"):
        stored = pd.read_stata(io.BytesIO(content), convert_dates=False, convert_categoricals=False)
        try:
            frame = pd.read_stata(io.BytesIO(content))
        except ValueError:  # two codes share a label
            frame = pd.read_stata(io.BytesIO(content), convert_categoricals=False)
    check_size(len(frame), frame.size)
    for name in frame:
        if frame[name].dtype.kind == "M":
            frame[name] = _stata_periods(frame[name], stored[name])
    return _frame_grid(frame)


def _read_parquet(content: bytes) -> Grid:
    """Return the table of a Parquet file."""
    parquet = require("pyarrow.parquet", "Reading Parquet")
    failure = "the file is not a readable Parquet file"
    with _library_errors(failure):
        about = parquet.read_metadata(io.BytesIO(content))
    check_size(about.num_rows, about.num_rows * about.num_columns)
    groups = map(about.row_group, range(about.num_row_groups))
    check_bytes(sum(group.total_byte_size for group in groups), "the unpacked file")
    with _library_errors(failure):
        return _frame_grid(pd.read_parquet(io.BytesIO(content)))


# Archives, and the detection of the format


def _read_within_limit(
    stream: IO[bytes] | io.BufferedIOBase, expected: int = 0
) -> tuple[bytes, int]:
    """Return the content and its size, or no content once the size is past the limit."""
    chunks, size = [], 0
    while size <= cell_grid.MAX_BYTES and (chunk := stream.read(max(expected - size, _CHUNK))):
        chunks.append(chunk)
        size += len(chunk)
    return (b"".join(chunks) if size <= cell_grid.MAX_BYTES else b""), size


def _zip_tables(content: bytes, options: ReadOptions, depth: int) -> Tables:
    failure = "the file is not a readable xlsx workbook or zip file"
    with _library_errors(failure):
        archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile gives no more bytes than a member declares.
    check_bytes(sum(member.file_size for member in archive.infolist()), "the unpacked file")
    names = archive.namelist()
    if "xl/workbook.bin" in names or "mimetype" in names:
        raise ValueError("xlsb and OpenDocument workbooks are not read: save it as xlsx or CSV")
    if "[Content_Types].xml" in names:
        return _xlsx_sheets(content)
    names = [name for name in names if not _NO_TABLE.search(name)]
    several = len(names) > 1  # so that a table has the same label with and without `sheet`
    if options.sheet is None:
        names = [name for name in names if not _ABOUT_THE_DATA.search(name)] or names
    if not names:
        raise ValueError("the zip file holds no table")
    tables = {}
    for name in names:
        with _library_errors(failure):
            member = archive.read(name)
        for sheet, table in _tables(member, options, depth + 1).items():
            label = f"{name}/{sheet}" if sheet and several else sheet or name
            tables[label] = table
    return tables


def _tables(content: bytes, options: ReadOptions, depth: int) -> Tables:
    if depth > _MAX_DEPTH:
        raise ValueError("the file is an archive inside an archive: unpack it first")
    for start, packer in _PACKED.items():
        if re.match(start, content):
            with (
                _library_errors("the compressed file is damaged"),
                packer.open(io.BytesIO(content)) as file,
            ):
                content, size = _read_within_limit(file)
            check_bytes(size, "the unpacked file")
            return _tables(content, options, depth + 1)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_tables(content, options, depth)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return _xls_sheets(content)
    if content.startswith(b"PAR1") and b"\0" in content:
        return {"": functools.partial(_read_parquet, content)}
    if _STATA.match(content):
        return {"": functools.partial(_read_stata, content)}
    if _R_DATA.match(content):
        raise ValueError("the file is R data, which is not read: save it in R with write.csv")
    if content[257:262] == b"ustar":
        raise ValueError("the file is a tar archive: unpack it first")
    return {"": functools.partial(read_text, content, options)}


def open_tables(path: PathLike, options: ReadOptions) -> Tables:
    """Return the sheets of a workbook, the tables of a zip file, or one table with no name."""
    try:
        file = Path(path).expanduser()
        size = file.stat().st_size
        check_bytes(size, str(path))
        with file.open("rb") as stream:
            content, size = _read_within_limit(stream, size)
    except OSError as error:
        raise type(error)(f"cannot read {path}: {error.strerror}") from None
    check_bytes(size, str(path))  # a pipe has no size beforehand
    return _tables(content, options, 0)
