"""Tell annual, quarterly and monthly rows apart, by the form of their dates or by their steps."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from csamodel.io.cells import Mask, listing, passing
from csamodel.io.dates import Stamps, Times
from csamodel.io.extract import Extract
from csamodel.io.keys import FREQUENCY
from csamodel.io.numbers import is_missing
from csamodel.io.request import Account, NotHereError, Request
from csamodel.io.written import Unit

Units = NDArray[np.int64]

_NAMES = {unit.name.lower(): unit for unit in Unit if unit} | {"yearly": Unit.ANNUAL}
_ALL = "all"
_DAYS_APART = {
    Unit.ANNUAL: (360, 370),
    Unit.SEMIANNUAL: (177, 188),
    Unit.QUARTERLY: (86, 96),
    Unit.MONTHLY: (26, 35),
    Unit.DAILY: (1, 7),
}
_FEWEST_STEPS = 4  # fewer equal steps in a row come about by chance, where rows are absent
_REGULAR_SHARE = 0.9


def _ends_a_period(day: np.datetime64, unit: int) -> bool:
    date = pd.Timestamp(day)
    return date.day > 15 or (unit < Unit.MONTHLY and date.month % 3 == 0)


def _by_steps(days: Times) -> Units | None:
    """Return each row's frequency, if nearly all rows are in evenly spaced stretches."""
    steps = np.diff(days).astype(np.int64)
    kinds = np.zeros(len(steps), dtype=np.int64)
    for unit, (fewest, most) in _DAYS_APART.items():
        kinds[(np.abs(steps) >= fewest) & (np.abs(steps) <= most)] = unit
    edges = np.flatnonzero(np.diff(kinds * np.sign(steps), prepend=0, append=0))
    units = np.zeros(len(days), dtype=np.int64)
    for run in np.flatnonzero(np.diff(edges) >= _FEWEST_STEPS):
        start, end = edges[run : run + 2]
        unit, before = kinds[start], units[start]
        if not unit:
            continue
        units[start : end + 1] = unit
        # A row in step with two stretches goes with the earlier one if it dates a period's end.
        if before and _ends_a_period(days[start], min(unit, before)) == (steps[start] > 0):
            units[start] = before
    if np.mean(units > 0) < _REGULAR_SHARE:
        return None
    if np.median(np.abs(steps)) == 7:
        units[units == Unit.DAILY] = Unit.WEEKLY
    return np.where(units > 0, units, units.max())


def _by_spacing(stamps: Stamps) -> Units | None:
    """Return the frequencies of dates that are all written alike, if their places show them."""
    days = stamps.times.astype("datetime64[D]")
    if np.ptp(stamps.units) or stamps.units[0] not in (Unit.MONTHLY, Unit.DAILY):
        return None
    if 2 * np.count_nonzero(days[1:] == days[:-1]) > len(days):  # times of day
        return None
    others = days != days.astype("datetime64[M]")
    if 0 < others.sum() < len(days) / 3 and all(str(day)[-5:] == "12-31" for day in days[others]):
        firsts = _by_steps(days[~others])  # annual averages among the months or quarters
        if firsts is not None:
            units = np.full(len(days), Unit.ANNUAL)
            units[~others] = firsts
            return units
    return _by_steps(days)


def one_frequency(extract: Extract, stamps: Stamps, request: Request, account: Account) -> Mask:
    """Keep the frequency that was asked for, or else the highest that has values."""
    unused = [name for name in request.where if name not in extract.used]
    asked = next((request.where[name] for name in unused if name.lower() == FREQUENCY), "").lower()
    if asked == _ALL and not np.ptp(stamps.units):
        return stamps.units > Unit.NONE
    spaced = _by_spacing(stamps)
    units = stamps.units if spaced is None else spaced
    present = [Unit(unit) for unit in np.flatnonzero(np.bincount(units)).tolist()]
    if asked:
        if _NAMES.get(asked) not in present:
            names = [unit.name.lower() for unit in present]
            raise NotHereError(f"no dates are written as {asked!r}, only as {listing(names)}")
        return units == _NAMES[asked]
    if len(present) == 1:
        return units == present[0]
    observed = np.bincount(units[~passing(extract.values, is_missing)], minlength=len(Unit))
    best = max(present, key=lambda unit: (observed[unit] > 0, unit))
    if observed[best] < 3 < observed.sum():
        extract.report_dates(np.flatnonzero(units == best), request, account)
        kept = units != best
        kept[kept] = one_frequency(extract.take(kept), stamps.take(kept), request, account)
        return kept
    if skipped := [unit for unit in present if unit != best and observed[unit]]:
        counts = " and ".join(f"{observed[unit]:,} {unit.name.lower()}" for unit in skipped)
        choice = request.hint("where", {**request.where, FREQUENCY: skipped[-1].name.lower()})
        remark = f"Kept the {best.name.lower()} values and skipped {counts} ones; see {choice}."
        if spaced is None:
            account.remarks.append(remark)
        else:
            every = request.hint("where", {**request.where, FREQUENCY: _ALL})
            account.cautions.append(f"{remark} If they are one series with gaps, give {every}.")
    return units == best
