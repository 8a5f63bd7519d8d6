"""Read dates that are written as numbers, whose meaning only the whole column shows."""

import re

import numpy as np
import pandas as pd

from csamodel.io.cells import mostly
from csamodel.io.request import Account, Request

# The origin, and the unit that is counted from it.
COUNTS = {
    "excel": ("1899-12-30", "D"),
    "stata": ("1960-01-01", "D"),
    "stata-monthly": ("1960-01", "M"),
    "stata-quarterly": ("1960-01", "Q"),
    "unix": ("1970-01-01", "s"),
}
_NUMBER = re.compile(r"-?\d+([.,]\d+)?")
_YEAR = r"((?:1[2-9]|2[01])\d\d)"
_YEAR_AND_PART = re.compile(rf"{_YEAR}(?:[:./ ,]? ?|-(?=\d$))(\d\d?)")
_PART_AND_YEAR = re.compile(rf"^(\d\d?)[-./ ]{_YEAR}$")
_TWO_YEARS = re.compile(rf"{_YEAR}[-/](\d\d|\d{{4}})")
_E_STAT = re.compile(r"((?:19|20)\d\d)00(0\d|1[0-2])(0\d|1[0-2])")  # first and last month


def _counted(text: str, kind: str) -> str:
    """Write the date that a count stands for; text that is no count is left to be refused."""
    if not _NUMBER.fullmatch(text):
        return text
    origin, unit = COUNTS[kind]
    count = float(text.replace(",", "."))
    if kind.startswith("stata") and not count.is_integer():
        return text
    if unit in "MQ":
        years, part = divmod(int(count), 12 if unit == "M" else 4)
        return f"{1960 + years}{unit}{part + 1}"
    while unit == "s" and abs(count) > 1e11:  # milliseconds or finer
        count /= 1000.0
    seconds = round(count * 86400) if unit == "D" else count
    if abs(seconds) > 1e11:
        return text
    return str(np.datetime64(origin) + np.timedelta64(round(1000 * seconds), "ms"))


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
        return None  # five digits that run on are days
    # Stored as a number, October's 2015.10 loses its zero.
    october = "1" if not quarters and any(part[0] == "0" for part in written) else None
    letter = "Q" if quarters else "M"
    return {
        match[0]: f"{match[1]}{letter}{10 if match[2] == october else match[2]}" for match in found
    }


def periods_in(texts: list[str]) -> dict[str, str] | None:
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


def _kind_of_count(numbers: list[str], request: Request, account: Account) -> str | None:
    if mostly(numbers, re.compile(r"\d{9,10}(\.\d+)?|1\d{12}").fullmatch):
        account.remarks.append("Took the dates for Unix times, and left them in UTC.")
        return "unix"
    if not mostly(numbers, re.compile(r"[1-6]\d{4}([.,]\d+)?").fullmatch):
        return None
    last = max(numbers, key=lambda text: float(text.replace(",", ".")))
    excel, stata = (_counted(last, kind)[:10] for kind in ("excel", "stata"))
    if stata[:4] > str(pd.Timestamp.now().year + 1):
        account.remarks.append("Took the dates for a spreadsheet's count of days.")
        return "excel"
    raise ValueError(
        f"the date {last} could be {stata}, as Stata and SAS count days, or {excel}, as "
        f"spreadsheets do. Add {request.hint('date_format', 'stata')} or "
        f"{request.hint('date_format', 'excel')}"
    )


def _are_split_years(texts: list[str]) -> bool:
    """Tell 2010-11, 2011-12 and so on from months."""
    found = [match for text in texts[:500] if (match := _TWO_YEARS.fullmatch(text))]
    follow = ((int(match[1]) + 1 - int(match[2])) % 100 == 0 for match in found)
    return len(found) > 2 and all(follow)


def _quarters_first(texts: list[str]) -> list[str] | None:
    """Read 1/2015 as a quarter if, year after year, the first number stops at 4."""
    found = [match for text in texts[:2000] if (match := _PART_AND_YEAR.fullmatch(text))]
    if len(found) < 9 or {int(match[1]) for match in found} != {1, 2, 3, 4}:
        return None
    return [_PART_AND_YEAR.sub(r"\2Q\1", text) for text in texts]


def spelled_out(texts: list[str], request: Request, account: Account) -> list[str]:
    """Return a column's distinct texts, with its numbers rewritten as plain dates."""
    if request.date_format in COUNTS:
        return [_counted(text, request.date_format) for text in texts]
    if _are_split_years(texts):
        account.remarks.append("Named each year that spans two by the first of them.")
        return [text[:4] if _TWO_YEARS.fullmatch(text) else text for text in texts]
    if quarters := _quarters_first(texts):
        return quarters
    probe = [text for text in texts[:: len(texts) // 200 + 1] if text[:1].isdigit()]
    if not any(_NUMBER.fullmatch(text) or _YEAR_AND_PART.fullmatch(text) for text in probe):
        return texts
    texts = [re.sub(r"^(\d+)[.,]0+$", r"\1", text) for text in texts]
    if periods := periods_in(texts):
        return [periods.get(text, text) for text in texts]
    numbers = [text for text in texts if _NUMBER.fullmatch(text)]
    kind = _kind_of_count(numbers, request, account) if mostly(probe, _NUMBER.fullmatch) else None
    return [_counted(text, kind) for text in texts] if kind else texts
