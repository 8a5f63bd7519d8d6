"""Open a file, unpack it, and tell its format by its first bytes."""

import bz2
import functools
import gzip
import io
import lzma
import re
import zipfile
from pathlib import Path
from typing import IO

from csamodel._files import PathLike
from csamodel.io import frames, grid, workbooks
from csamodel.io.request import Request
from csamodel.io.text import read_text
from csamodel.io.workbooks import Tables, reading

_PACKED = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_STATA = re.compile(rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01")
_R_DATA = re.compile(rb"RD[ABX][23]\n|X\n\0\0\0[\2\3]|A\n[23]\n\d{6}\n\d{6}\n")
_NO_TABLE = re.compile(r"(?i)/$|__MACOSX/|(^|/)\.|\.(pdf|docx?|html?|xml|json|md|png|jpe?g|zip)$")
_ABOUT_THE_DATA = re.compile(r"(?i)metadata|read.?me|licen[cs]e")
_DEEPEST = 2  # such as a workbook in a zip file
_CHUNK = 1 << 24


def _limited(stream: IO[bytes] | io.BufferedIOBase, expected: int = 0) -> tuple[bytes, int]:
    """Return the content and its size, or no content once the size is past the limit."""
    chunks, size = [], 0
    while size <= grid.MAX_BYTES and (chunk := stream.read(max(expected - size, _CHUNK))):
        chunks.append(chunk)
        size += len(chunk)
    return (b"".join(chunks) if size <= grid.MAX_BYTES else b""), size


def _zipped(content: bytes, request: Request, depth: int) -> Tables:
    failure = "the file is not a readable xlsx workbook or zip file"
    with reading(failure):
        archive = zipfile.ZipFile(io.BytesIO(content))
    # zipfile gives no more bytes than a member declares.
    grid.check_bytes(sum(member.file_size for member in archive.infolist()), "the unpacked file")
    names = archive.namelist()
    if "xl/workbook.bin" in names or "mimetype" in names:
        raise ValueError("xlsb and OpenDocument workbooks are not read: save it as xlsx or CSV")
    if "[Content_Types].xml" in names:
        return workbooks.xlsx_sheets(content)
    names = [name for name in names if not _NO_TABLE.search(name)]
    if request.sheet is None:
        names = [name for name in names if not _ABOUT_THE_DATA.search(name)] or names
    if not names:
        raise ValueError("the zip file holds no table")
    tables = {}
    for name in names:
        with reading(failure):
            member = archive.read(name)
        for sheet, table in _tables(member, request, depth + 1).items():
            label = f"{name}/{sheet}" if sheet and len(names) > 1 else sheet or name
            tables[label] = table
    return tables


def _tables(content: bytes, request: Request, depth: int) -> Tables:
    if depth > _DEEPEST:
        raise ValueError("the file is an archive inside an archive: unpack it first")
    for start, packer in _PACKED.items():
        if re.match(start, content):
            with (
                reading("the compressed file is damaged"),
                packer.open(io.BytesIO(content)) as file,
            ):
                content, size = _limited(file)
            grid.check_bytes(size, "the unpacked file")
            return _tables(content, request, depth + 1)
    if content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zipped(content, request, depth)
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        return workbooks.xls_sheets(content)
    if content.startswith(b"PAR1") and b"\0" in content:
        return {"": functools.partial(frames.read_parquet, content)}
    if _STATA.match(content):
        return {"": functools.partial(frames.read_stata, content)}
    if _R_DATA.match(content):
        raise ValueError("the file is R data, which is not read: save it in R with write.csv")
    if content[257:262] == b"ustar":
        raise ValueError("the file is a tar archive: unpack it first")
    return {"": functools.partial(read_text, content, request)}


def open_tables(path: PathLike, request: Request) -> Tables:
    """Return the sheets of a workbook, the tables of a zip file, or one table with no name."""
    try:
        file = Path(path).expanduser()
        size = file.stat().st_size
        grid.check_bytes(size, str(path))
        with file.open("rb") as stream:
            content, size = _limited(stream, size)
    except OSError as error:
        raise type(error)(f"cannot read {path}: {error.strerror}") from None
    grid.check_bytes(size, str(path))  # a pipe has no size beforehand
    return _tables(content, request, 0)
