"""Recognise the ways of writing a date: as text, or as a number."""

import datetime
import enum
import functools
import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from csamodel._typing import Array
from csamodel.io.cells import mostly
from csamodel.io.languages import without_accents
from csamodel.io.messages import ReadLog
from csamodel.io.numbers import is_missing, is_number
from csamodel.io.options import ReadOptions

# The origin, and the unit that is counted from it.
SERIAL_FORMATS = {
    "excel": ("1899-12-30", "D"),
    "stata": ("1960-01-01", "D"),
    "stata-monthly": ("1960-01", "M"),
    "stata-quarterly": ("1960-01", "Q"),
    "unix": ("1970-01-01", "s"),
}
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
UNIX_TIME = re.compile(r"-?\d+([.,]\d+)?(e\+\d\d)?")  # not 1.61E+12, which a spreadsheet rounded
_UNIX_DIGITS = re.compile(r"-?(\d{9,10}|\d{12,13}|\d{15,16}|\d{18,19})(\.\d+)?|[\d.]+e\+1[78]")
_YEAR = r"((?:1[2-9]|2[01])\d\d)"
_YEAR_CELL = re.compile(rf"{_YEAR}(\.0|年|년|\*| ?\(?[pre]\)?)?")
_YEAR_AND_PART = re.compile(rf"{_YEAR}(?:[:./ ,]? ?|-(?=\d$))(\d\d?)")
_PART_AND_YEAR = re.compile(rf"^(\d\d?)[-./ ]{_YEAR}$")
_TWO_YEARS = re.compile(rf"{_YEAR}[-/](\d\d|\d{{4}})")
_E_STAT = re.compile(r"((?:19|20)\d\d)00(0\d|1[0-2])(0\d|1[0-2])")  # first and last month


class Unit(enum.IntEnum):
    """The span of time that a date stands for, from the longest to the shortest."""

    NONE = 0
    ANNUAL = 1
    SEMIANNUAL = 2
    QUARTERLY = 3
    MONTHLY = 4
    WEEKLY = 5
    DAILY = 6


class DateFields(NamedTuple):
    """The fields of a date. Some can be settled only by the rest of the column."""

    unit: Unit
    year: int
    part: int = 1  # the half, quarter, month or week
    day: int = 1
    ambiguous: bool = False  # part and day may be the other way round
    seconds: float = 0.0
    offset: float = float("nan")  # from UTC, in seconds


# Other languages are put into English first, by `month_names`.
_MONTH_NAMES = (
    *("January", "February", "March", "April", "May", "June"),
    *("July", "August", "September", "October", "November", "December"),
)
MONTH_ABBREVIATIONS = [name[:3] for name in _MONTH_NAMES]
ENGLISH_MONTHS = {"sept": 9} | {
    word.lower(): month for month, name in enumerate(_MONTH_NAMES, 1) for word in (name, name[:3])
}
_ROMAN = {"i": 1, "ii": 2, "iii": 3, "iv": 4}
_PERIOD_WORDS = {  # words that go with a number, by their letter in `_shape`
    "M": "m mm month monat mois mes thang thg 月 月份 월",
    "Q": "q qtr quarter quartal quart t trim trimestre k kw kv kwartaal kvartal vj 季度 분기",
    "H": "h s half halbjahr hj semester semestre",
    "W": "w wk week",
}
_LETTERS = {word: letter for letter, words in _PERIOD_WORDS.items() for word in words.split()}
_ANNUAL = re.compile(r"annual|ann|average|avg|year|total|jahr|jahresdurchschnitt|年平均|平均")
_FILLER = re.compile(
    r"(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?|st|nd|rd|th|er?|de|of|d|[cf]y|x"
    r"|年|日|第|년|일"
)
_ERAS = {"s": 1925, "h": 1988, "r": 2018, "昭和": 1925, "平成": 1988, "令和": 2018}
_ERA = re.compile(r"^([shr](?=\d\d?\.\d\d?\.\d)|昭和|平成|令和) ?(\d\d?|元)")
_TIME_OF_DAY = re.compile(
    r"(?i)(?:,? |T)(\d\d?):(\d\d)(?::(\d\d(?:\.\d+)?))?(?: ?([AP])M)?"
    r" ?(Z|UTC|GMT|[A-Z]{1,3}T|(?:UTC|GMT)?[-+]\d\d(?::?\d\d)?)?$"
)
_TIME_ALONE = re.compile(r"\d\d?:\d\d:\d\d")  # 9:30:00 is not 30 September 2000
_FOOTNOTE = re.compile(
    r"(?<=[\w.]) ?(\([a-z\d]\)|[a-z]\)|\[.*\]|\*+|[\xb2\xb3\xb9\u2070-\u207e]+\)?)$"
    r"|(?<=\w) ([pre]|\d\))$|(?<=\d)[pre]$"
)
_TOKEN = re.compile(r"\d+|[^\W\d_]+|[^-/.,:_' ]")
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4})")
_UNITS = {"M": Unit.MONTHLY, "Q": Unit.QUARTERLY, "H": Unit.SEMIANNUAL, "W": Unit.WEEKLY}
_PERIODS_PER_YEAR = {"M": 12, "Q": 4, "H": 2, "W": 53}
_LONGEST_DATE = 60  # room for a weekday, a month's name, a time and a zone
_CACHE_SIZE = 2048  # each layout asks about the same sampled cells


def _shape(text: str) -> tuple[str, list[int]]:
    """Return a letter and a number for each field of a date.

    Y is a year, n a small number and A a word for 'annual'. M, Q, H and W are a month, quarter,
    half and week.
    """
    text = _FOOTNOTE.sub("", text.lower())
    text = re.sub(r"^(\d{4})[. ]+([1-4])/4$", r"\1q\2", text)  # as Korea writes quarters
    text = _ERA.sub(lambda era: str(_ERAS[era[1]] + int(era[2].replace("元", "1"))), text)
    if not text.isascii():
        text = without_accents(text)
    fields: list[tuple[str, int]] = []
    for token in _TOKEN.findall(text):
        if token.isdecimal():
            fields.append(("Y" if len(token) == 4 else "n" if len(token) < 3 else "?", int(token)))
        elif token in ENGLISH_MONTHS:
            fields.append(("M", ENGLISH_MONTHS[token]))
        elif token in _ROMAN:
            fields.append(("R", _ROMAN[token]))
        elif token in _LETTERS:
            fields.append((_LETTERS[token].lower(), 0))
        elif _ANNUAL.fullmatch(token) or token in ("a", "jj", "jd"):
            fields.append(("A", 0))
        elif not _FILLER.fullmatch(token):
            return "?", []
    shape = "".join(letter for letter, _ in fields)
    return _join_period_number(shape, [number for _, number in fields])


def _join_period_number(shape: str, numbers: list[int]) -> tuple[str, list[int]]:
    """Join a word such as 'quarter' to the number before it, or else after it."""
    if found := re.search(r"[nR]([mqhw])|([mqhw])[nR]", shape):
        start, end = found.span()
        if re.fullmatch(r"n[mqhw]n", shape) and numbers[0] > 4:  # 15Q1, unlike 1Q15
            start, end = 1, 3
        letter = (found[1] or found[2]).upper()
        shape = shape[:start] + letter + shape[end:]
        numbers = [*numbers[:start], sum(numbers[start:end]), *numbers[end:]]
    return shape.replace("R", "Q"), numbers


def _period(letter: str, year: int, part: int) -> DateFields | None:
    last = _PERIODS_PER_YEAR[letter]
    if part in (0, last + 1) and letter != "W":  # M00, M13 and Q05 are annual averages
        return DateFields(Unit.ANNUAL, year)
    return DateFields(_UNITS[letter], year, part) if 1 <= part <= last else None


def _parse_day_or_period(text: str) -> DateFields | None:
    if year_last := _YEAR_LAST.fullmatch(text):  # only for speed, as long files have thousands
        day, month, year = map(int, year_last.groups())
        return DateFields(Unit.DAILY, year, month, day, ambiguous=True)
    shape, numbers = _shape(text)
    if re.fullmatch(r"Y(A+n?)?|A+Y", shape):
        return DateFields(Unit.ANNUAL, numbers[shape.index("Y")])
    if re.fullmatch(r"Y[MQHW]|n[QH]", shape):
        return _period(shape[1], *numbers)
    if re.fullmatch(r"[MQHW]Y|[MQH]n", shape):
        return _period(shape[0], *numbers[::-1])
    if shape in ("Yn", "nY") and 1 <= numbers[shape.index("n")] <= 12:
        return DateFields(Unit.MONTHLY, numbers[shape.index("Y")], numbers[shape.index("n")])
    if shape == "YMM" and numbers[2] - numbers[1] == 2 and numbers[2] % 3 == 0:  # 2015 Jan-Mar
        return DateFields(Unit.QUARTERLY, numbers[0], numbers[2] // 3)
    if shape == "MMY" and numbers[1] - numbers[0] == 2 and numbers[1] % 3 == 0:
        return DateFields(Unit.QUARTERLY, numbers[2], numbers[1] // 3)
    if shape in ("Ynn", "YMn"):
        return DateFields(Unit.DAILY, numbers[0], numbers[1], numbers[2])
    if shape in ("MnY", "Mnn"):
        return DateFields(Unit.DAILY, numbers[2], numbers[0], numbers[1])
    if shape in ("nMY", "nMn", "nnY", "nnn"):
        day, month, year = numbers
        return DateFields(Unit.DAILY, year, month, day, ambiguous="M" not in shape)
    return None


def _add_separators(text: str) -> str:
    """Put the separators into 201501, 20150131 and 201501310930."""
    digits = re.fullmatch(r"(\d{4})(\d\d)(?:(\d\d)(?:[ T]?(\d\d):?(\d\d):?(\d\d)?)?)?", text)
    if not digits:
        return text
    year, month, day, hour, minute, second = digits.groups()
    if not day:
        return f"{year}M{month}"
    return f"{year}-{month}-{day}" + (f" {hour}:{minute}:{second or '00'}" if hour else "")


def _with_time(date: DateFields, time: re.Match[str]) -> DateFields | None:
    hour, minute, second, half, zone = time.groups()
    hours = int(hour) % 12 + (12 if half in "Pp" else 0) if half else int(hour)
    if date.unit != Unit.DAILY or hours > 24 or int(minute) > 59:
        return None
    date = date._replace(seconds=3600 * hours + 60 * int(minute) + float(second or 0))
    if not zone or (zone.upper().endswith("T") and zone.upper() != "GMT"):  # EST: a local time
        return date
    digits = re.sub(r"\D", "", zone).ljust(4, "0")
    size = 3600 * int(digits[:2]) + 60 * int(digits[2:])
    return date._replace(offset=-size if "-" in zone else size)


def parse_date(text: str) -> DateFields | None:
    """Return the fields of a date, or None if the text is not one."""
    if len(text) > _LONGEST_DATE or not re.search(r"\d", text) or _TIME_ALONE.fullmatch(text):
        return None
    text = _add_separators(text.lstrip("'"))
    time = _TIME_OF_DAY.search(text) if ":" in text else None
    date = _parse_day_or_period(_add_separators(text[: time.start()]) if time else text)
    if date is None or not (1000 <= date.year <= 2200 or (date.year < 100 and date.unit > 1)):
        return None
    return _with_time(date, time) if time else date


@functools.lru_cache(_CACHE_SIZE)
def is_date(text: str) -> bool:
    """Tell whether a cell is written like a date, and not like a number or a code such as M2 10."""
    if re.fullmatch(r"[-+]?\d*[.,]?\d*( ?[a-z*])?|\d\d?\D\d\d?\D\d|[-+].*", text):
        return False
    return parse_date(text) is not None


def is_date_word(word: str) -> bool:
    """Tell whether a word can be part of a date, as 'Jan', 'quarter' and 'of' can."""
    return _shape(word)[0] != "?"


def is_numeric_date(text: str) -> bool:
    """Tell whether a cell could be 2020, 202001 or 20200131."""
    pattern = _YEAR + r"((0[1-9]|1[0-3])([0-3]\d(\d{4}|\d{6})?)?)?(\.0)?"
    return bool(re.fullmatch(pattern, text))


@functools.lru_cache(_CACHE_SIZE)
def subperiod_unit(text: str) -> Unit:
    """Return the unit of a date that lacks its year, such as 'Jan', 'M01', 'Q1' or 'Annual'."""
    if len(text) > _LONGEST_DATE or text.lower() == "a" or not re.search(r"[^\W\d]", text):
        return Unit.NONE
    shape = _shape(text)[0]
    date = parse_date(f"2000 {text}") if re.fullmatch(r"[MQHW]|MM|A+n?", shape) else None
    return date.unit if date else Unit.NONE


def is_subperiod(text: str) -> bool:
    """Tell whether a cell is a month, quarter or the like, without its year."""
    return subperiod_unit(text) > Unit.ANNUAL


def is_year(text: str) -> bool:
    """Tell whether a cell is a year."""
    return bool(_YEAR_CELL.fullmatch(text))


def parse_with_format(text: str, pattern: str) -> datetime.datetime | None:
    """Return the date, if the text follows a pattern of strptime."""
    try:
        return datetime.datetime.strptime(text, pattern)
    except ValueError:
        return None


def is_text_date(text: str, options: ReadOptions) -> bool:
    """Tell whether a cell is a date other than a plain number, in a known or the given format."""
    pattern = options.date_format
    stated = pattern and not is_number(text) and parse_with_format(text, pattern)
    return bool(stated) or is_date(text)


def is_malformed_date(text: str) -> bool:
    """Tell whether a cell is a faulty date, and not a label such as 'Average 2010-2019'."""
    if not text or is_missing(text):
        return True
    words = re.findall(r"[^\W\d]{4,}", text)
    return bool(re.search(r"\d", text)) and all(map(subperiod_unit, words)) and text[-1] != ":"


# Dates written as numbers, whose meaning only the whole column shows


def _from_serial(text: str, kind: str) -> str:
    """Convert a serial number to the text of its date. Other text is returned unchanged."""
    if not _NUMBER.fullmatch(text):
        return text
    origin, unit = SERIAL_FORMATS[kind]
    count = float(text.replace(",", "."))
    if kind.startswith("stata") and not count.is_integer():
        return text
    if unit in "MQ":
        years, part = divmod(int(count), 12 if unit == "M" else 4)
        return f"{1960 + years}{unit}{part + 1}"
    seconds = round(count * 86400)
    if abs(seconds) > 1e11:
        return text
    return str(np.datetime64(origin) + np.timedelta64(seconds, "s"))


def are_unix_times(texts: list[str]) -> bool:
    """Tell whether the cells of a column of dates count seconds since 1970, or parts of seconds."""
    probe = [text for text in texts[:: len(texts) // 200 + 1] if text.lstrip("-")[:1].isdigit()]
    long = mostly(probe, lambda text: _UNIX_DIGITS.fullmatch(text) and not parse_date(text))
    return long and not mostly(probe, _E_STAT.fullmatch)


def unix_seconds(counts: Array) -> Array:
    """Convert Unix times to seconds, from the unit that their size shows."""
    scales = 1000.0 ** np.searchsorted([1e11, 1e14, 1e17], np.abs(counts))
    # The unit can change within a file, but a time near 1970 is small in any unit.
    near_1970 = (np.abs(counts) / scales < 1e8).any() or (np.abs(counts) / scales > 8e9).any()
    return counts / (np.percentile(scales, 75, method="higher") if near_1970 else scales)


def _fractions_of_years(texts: list[str]) -> dict[str, str] | None:
    """Read 2015.25 and 2015.083, which may mark the start or the middle of a period."""
    if not all(re.fullmatch(rf"{_YEAR}([.,]\d+)?", text) for text in texts):
        return None
    years = np.array([float(text.replace(",", ".")) for text in texts])
    for letter, count in ("Q", 4), ("M", 12):
        for shift in 0.0, 0.5:
            periods = years * count - shift
            if np.abs(periods - periods.round()).max() < 0.0065 * count:
                pairs = (divmod(int(period), count) for period in periods.round())
                dates = [f"{year}{letter}{part + 1}" for year, part in pairs]
                return dict(zip(texts, dates, strict=True))
    return None


def _years_and_parts(texts: list[str]) -> dict[str, str] | None:
    """Read 20151, 2015.1 and 2015:01 as quarters if they stop at 4 each year, else as months."""
    found = [match for text in texts if (match := _YEAR_AND_PART.fullmatch(text))]
    rest = [text for text in texts if not _YEAR_AND_PART.fullmatch(text)]
    if len(found) < 2 or any(_NUMBER.fullmatch(text) and len(text) != 4 for text in rest):
        return None
    written = {match[2] for match in found}
    parts = {int(part) for part in written}
    if (min(parts) < 1 and len(parts) < 13) or max(parts) > 13:
        return None
    years = {match[1] for match in found}
    padded = "01" in written
    quarters = parts == {1, 2, 3, 4} and len(years) > 2 if padded else max(parts) <= 4
    if not quarters and 10 not in parts and not padded and found[0][0].isdigit():
        return None  # consecutive five-digit numbers are serial days
    # Stored as a number, October's 2015.10 loses its zero.
    october = "1" if not quarters and any(part[0] == "0" for part in written) else None
    letter = "Q" if quarters else "M"
    return {
        match[0]: f"{match[1]}{letter}{10 if match[2] == october else match[2]}" for match in found
    }


def numeric_periods(texts: list[str]) -> dict[str, str] | None:
    """Return the periods that numbers such as 20151, 2015.01 or 2015.25 stand for, if they do."""
    numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    if numbers and all(map(_E_STAT.fullmatch, numbers)):
        endings = {"0000": "", "0103": "Q1", "0406": "Q2", "0709": "Q3", "1012": "Q4"}
        endings |= {f"{month:02}{month:02}": f"M{month}" for month in range(1, 13)}
        return {text: text[:4] + endings.get(text[6:], "?") for text in numbers}
    if periods := _years_and_parts(texts):
        return periods
    if any(not text.isdigit() for text in numbers):
        return _fractions_of_years(numbers)
    return None


def _serial_format(numbers: list[str], options: ReadOptions, log: ReadLog) -> str | None:
    if not mostly(numbers, re.compile(r"[1-6]\d{4}([.,]\d+)?").fullmatch):
        return None
    last = max(numbers, key=lambda text: float(text.replace(",", ".")))
    excel, stata = (_from_serial(last, kind)[:10] for kind in ("excel", "stata"))
    if stata[:4] > str(pd.Timestamp.now().year + 1):
        log.remarks.append("Took the dates for a spreadsheet's count of days.")
        return "excel"
    raise ValueError(
        f"the date {last} could be {stata}, as Stata and SAS count days, or {excel}, as "
        f"spreadsheets do. Add {options.hint('date_format', 'stata')} or "
        f"{options.hint('date_format', 'excel')}"
    )


def are_fiscal_years(texts: list[str]) -> bool:
    """Tell whether texts such as 2010-11 and 2011-12 are fiscal years, and not months."""
    found = [match for text in texts[:500] if (match := _TWO_YEARS.fullmatch(text))]
    follow = ((int(match[1]) + 1 - int(match[2])) % 100 == 0 for match in found)
    return len(found) > 2 and all(follow)


def _quarters_first(texts: list[str]) -> list[str] | None:
    """Read 1/2015 as a quarter if, year after year, the first number stops at 4."""
    found = [match for text in texts[:2000] if (match := _PART_AND_YEAR.fullmatch(text))]
    if len(found) < 9 or {int(match[1]) for match in found} != {1, 2, 3, 4}:
        return None
    return [_PART_AND_YEAR.sub(r"\2Q\1", text) for text in texts]


def rewrite_numeric_dates(texts: list[str], options: ReadOptions, log: ReadLog) -> list[str]:
    """Return a column's distinct texts, with its numbers rewritten as plain dates."""
    if options.date_format in SERIAL_FORMATS:
        return [_from_serial(text, options.date_format) for text in texts]
    if are_fiscal_years(texts):
        log.remarks.append("Named each year that spans two by the first of them.")
        return [text[:4] if _TWO_YEARS.fullmatch(text) else text for text in texts]
    if quarters := _quarters_first(texts):
        return quarters
    probe = [text for text in texts[:: len(texts) // 200 + 1] if text[:1].isdigit()]
    if not any(_NUMBER.fullmatch(text) or _YEAR_AND_PART.fullmatch(text) for text in probe):
        return texts
    texts = [re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in texts]
    if periods := numeric_periods(texts):
        return [periods.get(text, text) for text in texts]
    numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    kind = _serial_format(numbers, options, log) if mostly(probe, _NUMBER.fullmatch) else None
    return [_from_serial(text, kind) for text in texts] if kind else texts
