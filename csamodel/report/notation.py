"""Write dates as the periods that they stand for, and numbers to the digits that mean something."""

import math
import re
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from csamodel._typing import Array
from csamodel.data.labels import is_dated
from csamodel.data.values import show

# Not strftime's, which follow the locale while the page is in English.
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_UNITS = {"monthly": "month", "quarterly": "quarter", "yearly": "year", "weekly": "week"}
_UNITS |= {"daily": "day", "trading days": "trading day"}
_PERIODS = {"M": "month", "Q": "quarter", "Y": "year", "W": "week", "D": "day"}
_SHOWN = re.compile(r"\b\d{4}(?:-\d\d(?:-\d\d)?|Q\d)\b(?![ T]\d\d:)")
_MOST_DECIMALS = 7  # more are easier to read with an exponent


def _month(date: pd.Timestamp | pd.Period) -> str:
    return f"{_MONTHS[date.month - 1]} {date.year}"


def _period(period: pd.Period) -> str:
    unit, _, end = period.freqstr.partition("-")
    if unit in ("Q", "Y") and end != "DEC":  # fiscal years are numbered in more than one way
        return f"{_PERIODS[unit]} to {_month(period)}"
    day = f"{period.day} {_month(period)}"
    names = {"Y": str(period.year), "Q": f"{period.year} Q{period.quarter}", "M": _month(period)}
    return (names | {"W": f"week to {day}", "D": day, "B": day}).get(unit, str(period))


def day(label: object) -> str:
    """Write a label that is on another calendar than the series: a date in full, or a period."""
    if isinstance(label, str) and _SHOWN.fullmatch(label):
        label = pd.Period(label)
    if isinstance(label, pd.Timestamp):
        return f"{label.day} {_month(label)}"
    return _period(label) if isinstance(label, pd.Period) else show(label)


def period_unit(freq: str) -> str:
    """Name one of pandas' periods, as in "quarter"."""
    return _PERIODS.get(freq.partition("-")[0], "period")


class Dates:
    """The labels of one series, in words."""

    def __init__(self, index: pd.Index, frequency: str) -> None:
        self._index, self.unit = index, _UNITS.get(frequency, "step")
        self._is_dated = is_dated(index) or frequency == "yearly"

    def name(self, label: object) -> str:
        """Write "Aug 2026", "2026 Q3" or "14 Aug 2026"."""
        if isinstance(label, pd.Period):
            return _period(label)
        if not isinstance(label, pd.Timestamp):
            return show(label) if self._is_dated else f"row {show(label)}"
        if self.unit in ("month", "quarter", "year"):
            return _period(pd.Period(label.date(), self.unit[0].upper()))
        time = "" if label == label.normalize() else f" {label:%H:%M}"
        return f"{label.day} {_month(label)}{time}"

    def span(self, steps: int) -> str:
        """Write a number of rows, as in "3 months"."""
        return f"{steps} {self.unit}{'' if steps == 1 else 's'}"

    @cached_property
    def _labels(self) -> dict[str, object]:
        return {show(label): label for label in self._index}

    def within(self, text: str) -> str:
        """Rewrite the series' own dates in a text that was made for the console."""
        if not is_dated(self._index):
            return text
        return _SHOWN.sub(
            lambda x: self.name(self._labels[x[0]]) if x[0] in self._labels else x[0], text
        )


class Digits(NamedTuple):
    """One precision for all the figures of a forecast."""

    decimals: int
    is_percent: bool

    @classmethod
    def of(cls, widths: Array, is_percent: bool) -> "Digits":
        """Keep two digits of the largest error and one of the smallest, given 95% widths."""
        sizes = np.log10(widths[np.isfinite(widths) & (widths > 0.0)] / 4.0)
        if not sizes.size:
            return cls(2, is_percent)
        fewest = 1 if is_percent else 1 - math.floor(sizes.max())  # rates are published with one
        return cls(max(fewest, -math.floor(sizes.min())), is_percent)

    @property
    def finer(self) -> "Digits":
        """One more digit, for the parts of a change."""
        return self._replace(decimals=self.decimals + 1)

    def plain(self, value: float, sign: str = "") -> str:
        """Write a number without its unit. With the `sign` "+", all but 0 have one."""
        if not math.isfinite(value):
            return ""
        value = round(float(value), self.decimals) + 0.0  # never -0.0
        is_long = self.decimals > _MOST_DECIMALS or abs(value) >= 1e12
        style = ".2e" if is_long else f",.{max(self.decimals, 0)}f"
        return f"{value:{sign if value else ''}{style}}".replace("-", "\N{MINUS SIGN}")

    def figure(self, value: float) -> str:
        """Write a value of the target."""
        text = self.plain(value)
        return f"{text}%" if text and self.is_percent else text

    def gap(self, value: float, sign: str = "") -> str:
        """Write a difference between two values."""
        return self.plain(value, sign) + (" points" if self.is_percent else "")

    def interval(self, lower: float, upper: float) -> str:
        """Write the limits of an interval."""
        return f"{self.plain(lower)} to {self.plain(upper)}" if math.isfinite(upper - lower) else ""
