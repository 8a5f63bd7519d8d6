"""The calendar periods that rows fall in, such as the quarters of a monthly series."""

import re

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._typing import Integers
from csamodel.data.calendar import IRREGULAR, month_numbers, wall_clock
from csamodel.data.frequency import months_in_period
from csamodel.data.history import Periods
from csamodel.data.labels import is_dated
from csamodel.data.timeline import Timeline

FIRST_DAYS, _LAST_DAYS = 4, 24  # a month's first and last working days are within these

# Spellings of timestamps' frequencies that can mean only one kind of period.
_ALIASES = {"MS": "M", "QS": "Q", "YS": "Y", "A": "Y", "B": "D"}
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_ALIASES |= {
    f"{unit}S-{month}": f"{unit}-{_MONTHS[n - 1]}"
    for unit in "QY"
    for n, month in enumerate(_MONTHS)
}
_KINDS = {
    "Y": ("annual", 1),
    "Q": ("quarterly", 4),
    "M": ("monthly", 12),
    "W": ("weekly", 52),
    "D": ("daily", None),
    "h": ("hourly", None),
}


def last_months(labels: pd.Index, months: int) -> Integers:
    """Return the last month of each row, for rows of so many months."""
    if isinstance(labels, pd.PeriodIndex) and months_in_period(labels) * labels.freq.n > 1:
        return month_numbers(labels.asfreq("M", "end"))
    stamped, day = month_numbers(labels), wall_clock(labels[:1])[0].day
    to_calendar_end = -(stamped[0] + 1) % months if 12 % months == 0 else months - 1
    # A month's end closes a fiscal period and its start opens one, unless it is the last month
    # of a calendar period. Any other day stands for the calendar's own period.
    if day >= _LAST_DAYS or to_calendar_end == 0:
        return stamped
    return stamped + (months - 1 if day <= FIRST_DAYS else to_calendar_end)


def is_start_of_last_month(labels: pd.Index, months: int) -> bool:
    """Tell whether pandas' frequency opens each row in the month that `last_months` ends it in."""
    opens = type(getattr(labels, "freq", None)).__name__.endswith("Begin") and months > 1
    return bool(opens and last_months(labels[:1], months)[0] == month_numbers(labels[:1])[0])


def period_frequency(resample: object) -> str:
    """Return pandas' name of a kind of calendar period."""
    name = str(getattr(resample, "freqstr", resample))
    try:
        period = pd.Period("2000", re.sub(r"^([MQY])E\b", r"\1", _ALIASES.get(name, name)))
    except (ValueError, TypeError):
        period = None
    if period is None or period.freq.n != 1:
        raise ValueError(
            'resample must be one calendar period, such as "W", "M", "Q", "Y", or "Y-JUN" for '
            f"years that end in June, not {resample!r}"
        )
    return str(period.freqstr)


def _require_calendar(timeline: Timeline) -> None:
    calendar = timeline.calendar
    if not (is_dated(timeline.index) and timeline.has_order) or calendar.name == IRREGULAR:
        raise ValueError(
            f"resample needs dates at a regular frequency, but the series is {calendar.name}"
            if is_dated(timeline.index)
            else "resample needs dates: give the series a date index, or pass dates"
        )
    if timeline.rows_dropped and not (calendar.weekdays or calendar.intraday):
        raise ValueError(
            'resample needs every row of a period, but missing="drop" has removed some. '
            'Leave them as gaps, with missing="none"'
        )


def _beginnings(labels: pd.Index, months: int) -> pd.PeriodIndex:
    """Return each row's first month if it covers whole months, and otherwise its own second."""
    if months:
        ordinals = last_months(labels, months) + 1 - months - 12 * 1970
        return pd.PeriodIndex.from_ordinals(ordinals, freq="M")
    if isinstance(labels, pd.PeriodIndex):
        return labels.asfreq("s", "end")
    return wall_clock(labels).to_period("s")


def periods_of(timeline: Timeline, earlier: pd.Index, resample: object, count: int) -> Periods:
    """Return the periods of a series, and at least `count` whole ones after its last.

    `earlier` labels the rows before position 0, which a difference has taken.
    """
    freq = period_frequency(resample)
    _require_calendar(timeline)
    if getattr(resample, "freqstr", resample) == "B" and (timeline.index.day_of_week > 4).any():
        raise ValueError(
            'resample="B" has no period for the rows of this series on Saturdays or Sundays. '
            'Use resample="D" or "W"'
        )
    months, known, steps = timeline.calendar.months, earlier.append(timeline.index), 16
    while True:
        rows = _beginnings(known.append(timeline.following(steps)), months)
        labels = rows.asfreq(freq)
        straddles = months and not (rows + (months - 1)).asfreq(freq).equals(labels)
        if straddles or np.median(np.diff(labels.asi8)) > 1:
            raise ValueError(
                f"resample={freq!r} is finer than the series, which is {timeline.frequency}, or "
                "cuts through its rows. Choose a period that holds whole rows"
            )
        is_first = np.diff(labels.asi8, prepend=labels.asi8[0] - 1) > 0
        if freq in ("h", "min", "s"):  # an hour that the clocks repeat is another period
            is_first[1:] |= np.diff(rows.asi8) <= 0
        firsts = np.flatnonzero(is_first)
        if np.count_nonzero(firsts >= len(known)) > count:
            break
        _checks.integer(steps, "the horizon, in rows of the series,", 0, _checks.MAX_STEPS - 1)
        usual = -(-len(rows) // max(firsts.size - 1, 1))
        steps = min(max(2 * steps, usual * (count + 2)), _checks.MAX_STEPS)
    # The first period is incomplete if its first row comes later in it than any other's does.
    delays = rows.asi8[firsts] - labels[firsts].asfreq(rows.freq, "start").asi8
    edges = firsts - len(earlier)
    edges[0] -= delays[0] > delays[1:].max()
    adjective, per_year = _KINDS.get(freq.partition("-")[0], (freq, None))
    adjective = "fiscal-year" if per_year == 1 and freq != "Y-DEC" else adjective
    return Periods(edges, labels[firsts[:-1]], per_year, adjective)
