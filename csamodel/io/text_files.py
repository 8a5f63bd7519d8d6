"""Decode a text file, detect its delimiter, and split it into cells."""

import codecs
import csv
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from csamodel._optional import require
from csamodel.io.cell_grid import Grid, check_size, from_rows
from csamodel.io.cells import Positions, mostly, text_of
from csamodel.io.date_formats import is_date, is_numeric_date
from csamodel.io.languages import WORD, calendar_words
from csamodel.io.large_text_files import count_character, large_grid
from csamodel.io.month_names import could_name_a_month
from csamodel.io.numbers import is_missing, is_name, is_number
from csamodel.io.options import ReadOptions

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",  # before UTF-16, whose mark it starts with
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = [f"cp{n}" for n in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 932, 949, 950)]
_CODE_PAGES += ["gb18030", "mac_roman"]
_COMMON_WORDS = re.compile(r"\d[年년] ?\d\d?[月월]|年月|日[期付]|时间|指[数數]|総合|시점|지수")
_ENGLISH_HEADER = re.compile(rb"(?i)\b(date|year|month|time|period|country)\b")
_NAME_OF_MONTH = re.compile(
    rb"(?m)(^|[,;\t])[\d. -]*[A-Za-z]*[\x80-\xff][A-Za-z\x80-\xff]*[. -]+\d\d"
)
_POLISH_AS_WESTERN = re.compile(r"[a-z][¹³¿][a-z]|œæ")
_WORDS_SAMPLED = 50_000  # characters
_SAMPLED_BYTES = 2_000_000  # reaches far past the header, and is quick to decode many times

_SNIFFED_LINES = 300  # enough for the data to outvote the notes above them
_HEAD_LINES = 1000  # split in Python, well past any header; pandas splits the rest
_LONG_FILE = 5000  # lines; with fewer, pandas would save little after the first 1000
_FIELD = re.compile(r'"[^"]*"|\S+')
_QUOTED_LINE = re.compile(r'(?m)^"((?:[^"\n]|"")*)"[,; ]*$')
_ONE_COLUMN = "\x1f"  # a delimiter that no file has


def _best_pages(texts: dict[str, str], score: Callable[[str], int]) -> list[str]:
    """Return the code pages whose reading scores highest, or none if all score nothing."""
    scores = {page: score(text) for page, text in texts.items()}
    return [page for page in texts if scores[page] == max(scores.values()) > 0]


def _count_calendar_words(text: str) -> int:
    words = {word for word in WORD.findall(text[:_WORDS_SAMPLED]) if not word.isascii()}
    return sum(len(word) > 2 and word.casefold() in calendar_words() for word in words)


def _code_page(content: bytes, options: ReadOptions) -> str:
    """Guess a legacy encoding, first of all from the names that the user typed."""
    lines = [line for line in content[:_SAMPLED_BYTES].splitlines()[:-1] if not line.isascii()]
    sample = b"\n".join(lines)
    texts = {page: sample.decode(page, "replace") for page in _CODE_PAGES}
    typed = [options.column, options.date_column, *options.where, *options.where.values()]
    names = [name for name in typed if name and not name.isascii()]
    fitting = _best_pages(texts, lambda text: sum(name in text for name in names))
    texts = {page: texts[page] for page in fitting or texts}
    if pages := _best_pages(texts, lambda text: bool(_COMMON_WORDS.search(text))):
        return pages[0]
    # An English file is spared the time that it takes to load the languages.
    english = _ENGLISH_HEADER.search(content[:2000]) and not _NAME_OF_MONTH.search(sample)
    if len(texts) > 1 and not english and (pages := _best_pages(texts, _count_calendar_words)):
        return pages[0]
    if "cp1250" in texts and _POLISH_AS_WESTERN.search(texts.get("cp1252", "")):
        return "cp1250"
    if fitting:
        return fitting[0]
    # A few accents among ASCII letters are too little to go on, and most often Western.
    if not re.search(rb"[\x80-\xff]{3}|(?:[\x81-\x9f][\x40-\xfc]){2}", sample):
        return "cp1252"
    purpose = f"Reading a file that is not UTF-8, without {options.hint('encoding')},"
    detector = require("charset_normalizer", purpose)
    whole_lines = sample[: sample.find(b"\n", 10_000)] if b"\n" in sample[10_000:] else sample
    best = detector.from_bytes(whole_lines, cp_isolation=_CODE_PAGES).best()
    return "cp1252" if best is None else best.encoding


def _unicode_encoding(content: bytes) -> str | None:
    """Return the encoding that a byte-order mark, or every other byte being zero, shows."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return name
    start = content[:2000]
    if start.count(0) > len(start) // 4:
        return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    return None


def _decode(content: bytes, options: ReadOptions) -> tuple[str, tuple[str, ...]]:
    """Return the text, and a remark if its encoding is a guess."""
    known = options.encoding or _unicode_encoding(content)
    argument = options.hint("encoding")
    try:
        return content.decode(known or "utf-8"), ()
    except LookupError:
        stated = options.hint("encoding", options.encoding)
        raise ValueError(f"{stated} is not a known encoding") from None
    except UnicodeDecodeError:
        if known:
            raise ValueError(f"the file is not valid {known}: set {argument}") from None
    start = content[:_SAMPLED_BYTES].decode("utf-8", "replace")
    if 0 < start.count("\ufffd") <= len(re.findall(r"[^\x00-\x7f\ufffd]", start)) / 3:
        remark = f"Some bytes are not valid UTF-8; {argument} sets another encoding."
        return content.decode("utf-8", "replace"), (remark,)
    page = _code_page(content, options)
    remark = f"Took the encoding to be {page}; {argument} sets it."
    return content.decode(page, "replace"), (remark,)


def _is_number_or_date(field: str) -> bool:
    text = text_of(field.strip().strip('"'))
    return is_number(text) or is_date(text)


def _could_be_date(text: str) -> bool:
    """Tell whether a field is a date, in English or in a language that is not yet known."""
    return is_date(text) or (bool(re.search(r"\d\d", text)) and could_name_a_month(text))


def _is_space_separated(line: str) -> bool:
    """Tell whether a line is like '2015-01 2,5', where the comma is decimal and no delimiter."""
    first, *others = line.split()
    dated = "," not in first and (_could_be_date(first) or is_numeric_date(first))
    return dated and bool(others) and all(is_number(x) and x.strip(",") == x for x in others)


def _delimiter(text: str) -> str:
    """Return the delimiter that isolates numbers in most lines."""
    start = text[:300_000].split("\n", 10 * _SNIFFED_LINES)[: 10 * _SNIFFED_LINES]
    lines = [line.strip(" ") for line in start if line.strip()]
    lines = [line for line in lines if not _is_comment(line)][:_SNIFFED_LINES]
    masked = [
        re.sub(r'"[^"]*"', lambda x: "0" if _is_number_or_date(x[0]) else "word", line)
        for line in lines
    ]
    scores = {
        mark: sum(
            mark in line and any(map(_is_number_or_date, line.split(mark)[::-1])) for line in masked
        )
        for mark in "\t;|,"  # in order of preference, since a comma may be a decimal mark
    }
    if max(scores.values()) < 0.9 * len(masked):
        spaced = [line for line in masked if " " in line and line.count("\t") < 3]
        scores[" "] = sum(_is_number_or_date(line.split()[-1]) for line in spaced)
    alone = [line for line in lines if is_number(text_of(line.strip('"')))]
    enough = max(*scores.values(), len(alone)) / 2
    best = next((mark for mark, score in scores.items() if score > enough), None)
    if best in (None, ",", " ") and len(alone) > enough:
        # Under a single name, or among whole numbers, 1,5 is one number and not two columns.
        titles = [line for line in masked if is_name(line)]
        if best != "," or (titles and "," not in titles[-1]):
            return _ONE_COLUMN
        if not titles and any("," not in line for line in alone):
            return _ONE_COLUMN
    if best == "," and mostly(lines, _is_space_separated):
        titles = [line for line in masked if is_name(line.split()[-1].rpartition(",")[2])]
        if not titles or "," not in titles[0]:
            return " "
    return best or ","


def _is_comment(start: str) -> bool:
    """Tell whether a line is a comment, and not a column called # or an error such as #VALUE!."""
    if not start.startswith("#"):
        return False
    word = re.split(r"[,;\t|]", start, maxsplit=1)[0].strip()
    return len(word) > 1 and not is_missing(word)


def _with_header_uncommented(text: str, delimiter: str) -> str:
    """Uncomment the last comment above the data if it names the columns, as in numpy's files."""
    found = re.match(r"(?:#.*\n)*(#+ ?)(.*)\n([^#\n].*)", text[:100_000])
    if not found:
        return text
    names, cells = (line.split(delimiter.strip(" ") or None) for line in found.group(2, 3))
    if (
        len(names) == len(cells) > 1
        and all(map(is_name, names))
        and all(_is_number_or_date(cell) or _could_be_date(cell) for cell in cells)
    ):
        return text[: found.start(1)] + text[found.end(1) :]
    return text


def _with_lines_unquoted(text: str) -> str:
    """Remove the quotes if a spreadsheet saved each whole line of CSV as one quoted cell."""

    def is_row(line: str) -> bool:
        found = _QUOTED_LINE.fullmatch(line)
        return bool(found and re.search(r"[,;\t|]", found[1]) and not is_number(text_of(found[1])))

    if not mostly(list(filter(None, text[:30_000].split("\n"))), is_row):
        return text
    return _QUOTED_LINE.sub(lambda line: line[1].replace('""', '"'), text)


def _split(text: str, delimiter: str) -> dict[int, list[str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    rows, line = {}, 1
    try:
        for row in reader:
            if not (row and _is_comment(row[0])):
                rows[line] = row
            line = reader.line_num + 1
    except csv.Error as error:
        raise ValueError(f"line {line} is not valid CSV ({error}); is a quote left open?") from None
    return rows


def _split_at_spaces(text: str) -> dict[int, list[str]]:
    """Split at runs of spaces. In aligned columns, a short row's cells are placed by position."""
    lines = dict(enumerate(text.split("\n"), 1))
    lines = {number: line for number, line in lines.items() if not _is_comment(line)}
    first_lines = itertools.islice(filter(str.strip, lines.values()), _HEAD_LINES)
    first_rows = (list(_FIELD.finditer(line)) for line in first_lines)
    data = [row for row in first_rows if _is_number_or_date(row[-1][0])]
    if not data:
        return _split(text, ",")
    width = Counter(map(len, data)).most_common(1)[0][0]
    ends = np.array([field.end() for field in next(row for row in data if len(row) == width)])
    check_size(len(lines), len(lines) * width)
    rows = {}
    for number, indented in lines.items():
        row = list(_FIELD.finditer(indented))
        line, cells = indented.strip(), [field[0].strip('"') for field in row]
        if len(row) == width and indented[:1] != " ":
            rows[number] = cells
            continue
        wordy = not mostly(cells, lambda cell: _is_number_or_date(cell) or is_missing(cell))
        phrases = re.split(r"\s{2,}", line)
        places = [int(np.abs(ends - field.end()).argmin()) for field in row[:width]]
        if wordy and len(row) != width and len(phrases) == width:
            cells = phrases
        elif wordy and len(row) >= width == len(phrases) + 1 > 2:  # no name over the dates
            cells = ["", *phrases]
        elif wordy and len(row) > width:
            cells = [line]
        elif len(row) < width and len(phrases) > 1 and len(set(places)) == len(row):
            placed = dict(zip(places, cells, strict=True))
            cells = [placed.get(column, "") for column in range(width)]
        elif wordy and len(row) == width - 1 > 1 and indented[0] == " ":
            cells = ["", *cells]
        rows[number] = cells
    return rows


def _split_large(content: bytes, count: int, delimiter: str, options: ReadOptions) -> Grid | None:
    """Split the first lines here, since they may be of any form, and leave the rest to pandas."""
    end = 0
    for _ in range(_HEAD_LINES):
        end = content.index(b"\n", end) + 1
    start = content[:end].decode()
    if start.count('"') % 2 or (b"#" in content and content.find(b"\n#", end - 1) >= 0):
        return None
    closed = content.endswith(b"\n")
    rest = content[end:] if closed else content[end:] + b"\n"
    lines = range(_HEAD_LINES + 1, count + 1 + (not closed))
    return large_grid(_split(start, delimiter), rest, lines, delimiter, options)


def _empty_lines(text: str, grid: Grid) -> Positions:
    """Return the lines of empty cells, which unlike blank lines hold quotes or delimiters."""
    if not grid.height or grid.lines[-1] - grid.lines[0] < grid.height:
        return np.arange(0)
    lines = text.split("\n")
    absent = np.setdiff1d(np.arange(grid.lines[0], grid.lines[-1]), grid.lines)
    empty = re.compile(r'\s*[",;|][\s",;|]*' if grid.width == 1 else r'[\s"]*[\t,;|][\s",;|]*')
    return absent[[bool(empty.fullmatch(lines[number - 1])) for number in absent]]


def read_text(content: bytes, options: ReadOptions) -> Grid:
    """Return the cells of CSV and its relatives."""
    text, remarks = _decode(content, options)
    text = text.replace("\ufeff", "").rstrip("\x1a\0")
    if "\0" in text:
        raise ValueError(
            "the file is not CSV, a workbook, Stata or Parquet; if it is text, "
            f"set {options.hint('encoding')}"
        )
    if re.match(r"\s*(<[?!]|<html|<table|\[?\s*\{)", text[:200], re.IGNORECASE):
        raise ValueError("the file is HTML, XML or JSON: download the table as CSV or a workbook")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    text = _with_lines_unquoted(text)
    stated = re.match(r'"?sep=([\t -~])"?(?=\n)', text)
    delimiter = stated[1] if stated else _delimiter(text)
    text = text[stated.end() :] if stated else text
    text = _with_header_uncommented(text, delimiter)
    if not (content.isascii() and len(content) == len(text) and b"\r" not in content):
        content = text.encode(errors="replace")
    count = count_character(content, "\n")
    delimiters = 0 if delimiter == " " else count_character(content, delimiter)
    check_size(count, count + delimiters)
    if delimiter == " ":
        grid = from_rows(_split_at_spaces(text))
    else:
        quick = _split_large(content, count, delimiter, options) if count > _LONG_FILE else None
        grid = quick or from_rows(_split(text, delimiter))
    delimiter = ";" if delimiter == _ONE_COLUMN else delimiter  # both allow decimal commas
    # Rows that `where` has ruled out are absent too, but must not count as gaps.
    empty = grid.empty_lines if options.where else _empty_lines(text, grid)
    return replace(grid, delimiter=delimiter, empty_lines=empty, remarks=remarks)
