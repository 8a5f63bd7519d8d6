"""Read numbers as people, agencies and spreadsheets write them."""

import functools
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from csamodel._typing import Array, Mask
from csamodel.data.values import MISSING
from csamodel.io.cells import Cells, Percentage, Positions, factorize, text_mask
from csamodel.io.messages import ReadLog, line_listing, list_of, shortened
from csamodel.io.options import ReadOptions

_UNITS = re.compile(r"[%$€£¥]")
_PLAIN = re.compile(r"-?\d+(\.\d+)?", re.ASCII)
_NO_VALUE = re.compile(
    r"(?i)[-.*/:_·?]+|:( ?[a-z]{0,3}@?[a-z])|[bcfswx]|n[./]? ?[acdem]\.?\*?|n\.?[bprsv]\.?|nat|-nan"
    r"|\.\.?[a-z]|\(-\)|\$\$ER:.*|Err:5\d\d"
    r"|[(\[](n\.?a\.?|[cdswxz]|nd|\.+)[)\]]|-\([a-z\d]\)|missing|not available|no data|#{3,}"
    r"|#(n/a.*|nv|n/[bd]|div/0!|name\?|[a-z¡]+!)"
)
# Letters that can also be magnitudes (k, m, bn, B) are no flags; r1 and 7d are names.
_FLAG = re.compile(
    r"(?<=[\d%)]) ?(\([a-zA-Z]{1,3}\)|\[[a-zA-Z\d ]{1,8}\]|\(\d\d?\)|[*†‡]+|[eprEPR]"
    r"|[\xb2\xb3\xb9\u2070-\u207e]+\)?)$"
    r"|(?<=[\d%]) ((?!bn$)[a-finprsuz](,?[a-finprsuz]){0,2}|[a-z]{0,3}@[A-Z]|prov\.|\d[)/])$"
    r"|(?<=\d) [ACDF]$|((?<=[.,]\d)|(?<=[.,]\d\d))[ACDFdfstu]$"
    r"|^(\([pre]\) ?|[pre] |\*)(?=[-+]?\d)|^[pre](?=[-+]?\d+[.,]\d)"
)
_CODES_FOR_MISSING = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -9999.9, -9999.99, -99999)


def is_missing(text: str) -> bool:
    """Tell whether a cell marks a missing value."""
    return text.lower() in MISSING or bool(_NO_VALUE.fullmatch(text))


def is_name(text: str) -> bool:
    """Tell whether a cell could name a column. A letter such as x counts as a name here."""
    is_word = text.isalpha() and text.lower() not in MISSING
    return not is_number(text) and (is_word or not is_missing(text))


def _strip_marks(text: str) -> str:
    """Strip a flag, units, and spaces or apostrophes between thousands; (1) is -1."""
    if _PLAIN.fullmatch(text):
        return text
    text = re.sub(r'^="(.*)"$', r"\1", text).lstrip("'")
    text = _UNITS.sub("", _FLAG.sub("", text)).strip()
    text = re.sub(r"(?<=\d)[ '\u2019](?=\d{3}(?!\d))", "", text)
    return re.sub(r"^([-+]) ", r"\1", re.sub(r"^\( ?(.*?) ?\)$|^(.*\d)-$", r"-\1\2", text))


def _number_pattern(decimal: str) -> re.Pattern[str]:
    group = re.escape("," if decimal == "." else ".")
    whole = rf"\d*|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?(,\d\d)+,\d{{3}}"  # the last is Indian
    return re.compile(rf"[-+]?(?=[.,]?\d)({whole})({re.escape(decimal)}\d*)?([eE][-+]?\d+)?")


_NUMBER_PATTERNS = {decimal: _number_pattern(decimal) for decimal in ".,"}


def _to_float(bare: str, decimal: str) -> float:
    if not _NUMBER_PATTERNS[decimal].fullmatch(bare):
        return np.nan
    if decimal == ".":
        return float(bare.replace(",", ""))
    return float(bare.replace(".", "").replace(",", ".")) if bare.count(",") < 2 else np.nan


@functools.lru_cache(2048)
def is_number(text: str) -> bool:
    """Tell whether a cell could be a number under either decimal mark."""
    if len(text) > 40:
        return False
    bare = _strip_marks(text)
    return any(pattern.fullmatch(bare) for pattern in _NUMBER_PATTERNS.values())


def is_value(text: str) -> bool:
    """Tell whether a cell is a number or marks a missing one."""
    return is_number(text) or is_missing(text)


@dataclass(frozen=True)
class NumberContext:
    """What the rest of the file says about its numbers."""

    delimiter: str
    other_cells: Sequence[str]
    notes: str
    stored: Sequence[float] = ()  # the cells of the series that are numbers already


def _mark_of_other_cells(texts: Sequence[str]) -> str | None:
    """Return the decimal mark, if other numbers in the file allow only one."""
    numbers = [_strip_marks(text) for text in texts if is_number(text)]
    numbers = [bare for bare in numbers if not re.fullmatch(r"\d{4}\.\d\d?|\d\d?\.\d{4}", bare)]
    fitting = [mark for mark in ".," if all(map(_NUMBER_PATTERNS[mark].fullmatch, numbers))]
    return fitting[0] if len(fitting) == 1 else None


def _mark_by_size(readings: dict[str, Array], stored: Sequence[float]) -> str | None:
    """Return the decimal mark that gives 1,013 the size of unambiguous values, such as 987 or 2."""
    agreed = readings["."] == readings[","]
    whole = np.abs(np.append(readings["."][agreed], stored))
    whole = whole[whole != 0.0]
    if not whole.size:
        return None
    for mark, values in readings.items():
        if 0.1 < np.median(np.abs(values[~agreed])) / np.median(whole) < 10.0:
            return mark
    return None


def _choose_mark(readings: dict[str, Array], example: str, context: NumberContext) -> str | None:
    """Choose the decimal mark when both fit. Return None if the evidence is absent or conflicts."""
    # Semicolons between the columns go with decimal commas, and other delimiters with points.
    usual = "," if context.delimiter == ";" else "."
    by_size = _mark_by_size(readings, context.stored)
    evidence = {by_size, _mark_of_other_cells(context.other_cells)} - {None}
    if by_size and usual in example:
        evidence.add(usual)
    if not evidence:
        return usual if usual in example else None
    return evidence.pop() if len(evidence) == 1 else None


def _plain_numbers(texts: list[str]) -> Array | None:
    """Convert a long column of plain decimals at once, unless its points could mark thousands."""
    if len(texts) < 1000 or not all(map(_PLAIN.fullmatch, texts)) or max(map(len, texts)) > 40:
        return None
    has_points = any("." in text for text in texts)
    ambiguous = has_points and all(map(_NUMBER_PATTERNS[","].fullmatch, texts))
    return None if ambiguous else np.array(texts, dtype=float)


def _parse_texts(
    texts: list[str], lines: Positions, context: NumberContext, options: ReadOptions, log: ReadLog
) -> Array:
    """Return floats, by the one decimal mark that reads the most texts, and NaN for the others."""
    if options.decimal != "," and (plain := _plain_numbers(texts)) is not None:
        return plain
    bare = [_strip_marks(text) for text in texts]
    marks = options.decimal or ".,"
    readings = {mark: np.array([_to_float(text, mark) for text in bare]) for mark in marks}
    mark = min(readings, key=lambda mark: np.isnan(readings[mark]).sum())
    if not (read := np.isfinite(readings[mark])).all():
        values, rest = np.full(len(texts), np.nan), list(itertools.compress(texts, read))
        values[read] = _parse_texts(rest, lines[read], context, options, log)
        return values
    complete = [values for values in readings.values() if not np.isnan(values).any()]
    if len(complete) == 1 or (complete[0] == complete[1]).all():
        return readings[mark]
    first = (readings[","] != readings["."]).argmax()
    settled = _choose_mark(readings, texts[first], context)
    if settled is None:
        raise ValueError(
            f"line {lines[first]}: {texts[first]!r} could have decimals or thousands. Name the "
            f"decimal mark with {options.hint('decimal', '.')} or {options.hint('decimal', ',')}"
        )
    if context.delimiter != "," or "," in texts[first]:
        log.remarks.append(
            f"Read {texts[first]} as {readings[settled][first]:g}; "
            f"{options.hint('decimal')} sets the decimal mark."
        )
    return readings[settled]


def _report_unread(
    cells: Cells, lines: Positions, unread: Mask, options: ReadOptions, log: ReadLog
) -> None:
    """Raise an error for cells that are not numbers or, with errors="coerce", warn of them."""
    texts, lines = factorize(cells[unread])[1], lines[unread]
    if options.errors == "coerce":
        log.warnings.append(
            f"Took what is not a number for a missing value, on {line_listing(lines)}: "
            f"{list_of(texts)}."
        )
        return
    advice = options.coerce_advice(len(lines), len(cells), "take such cells for missing values")
    if options.decimal and is_number(texts[0]):
        advice = f" with {options.hint('decimal', options.decimal)}"
    elif is_number(texts[0]) and re.search("[.,]", texts[0]):
        advice = f" with the decimal mark of the others{advice}"
    raise ValueError(f"line {lines[0]}: {shortened(texts[0])!r} is not a number{advice}")


def _percent_scale(texts: list[str], lines: Positions, cells: Cells, values: Array) -> float:
    """Return 100 if the text 10.3% stands among a workbook's percentages, such as 0.103, else 1."""
    percent = np.array(["%" in text for text in texts], dtype=bool)
    if not percent.any():
        return 1.0
    stored = cells[~np.isnan(values)]
    if not (percent.all() and all(isinstance(cell, Percentage) for cell in stored)):
        odd = (percent != percent[0]).argmax()
        raise ValueError(
            f"line {lines[odd]}: only some of the values are percentages, here {texts[odd]!r}"
        )
    return 100.0 if len(stored) else 1.0


def _mask_missing_codes(values: Array, lines: Positions, notes: str, log: ReadLog) -> Array:
    """Replace codes such as -99.99 by NaN, if the notes declare them or they are far outliers."""
    if not (values <= max(_CODES_FOR_MISSING)).any():
        return values
    said = " ".join(re.findall(r"(?im)^.*missing.*$", notes))
    declared = np.isin(values, [float(code) for code in re.findall(r"-9{2,}(?:\.\d+)?", said)])
    coded = np.isin(values, _CODES_FOR_MISSING)
    others = values[~coded & ~np.isnan(values)]
    lowest = others.min() - np.ptp(others) / 2 if others.size > 9 else -np.inf
    gaps = declared | (coded & (values < lowest) & (values < 5.0 * others.min(initial=0.0)))
    if gaps.any():
        sink = log.remarks if declared.any() else log.warnings
        sink.append(
            f"Took {values[gaps][0]:g} for a missing value, on {line_listing(lines[gaps])}."
        )
    return np.where(gaps, np.nan, values)


def parse_numbers(
    cells: Cells, lines: Positions, context: NumberContext, options: ReadOptions, log: ReadLog
) -> Array:
    """Return the floats of a series' cells, with NaN for those that mark a missing value."""
    is_text = np.fromiter(map(isinstance, cells, itertools.repeat(str)), bool, len(cells))
    values = np.full(len(cells), np.nan)
    np.copyto(values, cells, casting="unsafe", where=~is_text)
    unread = np.isinf(values)
    values[unread] = np.nan
    rows = np.flatnonzero(is_text)
    rows = rows[~text_mask(cells[rows], is_missing)]
    codes, texts = factorize(cells[rows])
    first_lines = lines[rows[np.unique(codes, return_index=True)[1]]]
    if texts:
        context = replace(context, stored=values[~np.isnan(values)][:1000].tolist())
        numbers = _parse_texts(texts, first_lines, context, options, log)
        read = ~np.isnan(numbers)
        texts, unread[rows] = list(itertools.compress(texts, read)), ~read[codes]
        values[rows] = numbers[codes] / _percent_scale(texts, first_lines[read], cells, values)
    if unread.any():
        _report_unread(cells, lines, unread, options, log)
    if flagged := [text for text in texts if not _PLAIN.fullmatch(text) and _FLAG.search(text)]:
        log.remarks.append(f"Left out the flags or footnote marks of {list_of(flagged[:3])}.")

    rows = np.flatnonzero(is_text & np.isnan(values) & ~unread)
    dashes = rows[text_mask(cells[rows], "-".__eq__)]
    if options.dash == "zero":
        values[dashes] = 0.0
    elif len(dashes):
        log.warnings.append(
            f"Took the dash on {line_listing(lines[dashes])} for a missing value. If it means "
            f"zero, as in German tables, add {options.hint('dash', 'zero')}."
        )
    if len(errors := rows[text_mask(cells[rows], re.compile(r"#(#+|.*[!?])").fullmatch)]):
        log.warnings.append(
            f"Took the spreadsheet error on {line_listing(lines[errors])} for a missing value."
        )
    return _mask_missing_codes(values, lines, context.notes, log)
