"""Narrow an extract to the observations of one series, or say why it is not one."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from csamodel.io import blocks, keys
from csamodel.io.cells import (
    Cell,
    Cells,
    Mask,
    Positions,
    distinct,
    line_listing,
    listing,
    passing,
    text_of,
    texts_of,
)
from csamodel.io.dates import Stamps, Times, parse_dates
from csamodel.io.extract import Extract
from csamodel.io.first_row import is_broken_date
from csamodel.io.frequencies import one_frequency
from csamodel.io.grid import Grid
from csamodel.io.identifiers import refuse_several_series
from csamodel.io.numbers import is_missing, is_name, is_number
from csamodel.io.request import Account, Request
from csamodel.io.written import Unit, part_of_year

_SENTENCE = re.compile(r"[^\W\d]{2,} [^\W\d]+ ?[^\W\d]")


@dataclass(frozen=True)
class _Rows:
    """The entries that are still in the running, and their places among all."""

    positions: Positions
    extract: Extract
    stamps: Stamps

    def take(self, rows: Mask | Positions) -> "_Rows":
        return _Rows(self.positions[rows], self.extract.take(rows), self.stamps.take(rows))

    def where(self, kept: Mask) -> "_Rows":
        return self if kept.all() else self.take(kept)


def _are_rising(times: Times) -> bool:
    return bool((times[1:] > times[:-1]).all())


def _form(cell: Cell) -> str:
    return re.sub(r"[^\W\d]+", "a", re.sub(r"\d+", "0", text_of(cell)))


def _without_final_notes(extract: Extract) -> Cells:
    """Return the dates, but none for the notes at the end, which may begin with one or be one."""
    assert extract.dates is not None
    end = len(extract.dates)
    while end and not is_number(text_of(extract.values[end - 1])):
        end -= 1
    if end in (0, len(extract.dates)):
        return extract.dates
    dates, in_notes = extract.dates.copy(), False
    forms = set(map(_form, dates[max(end - 100, 0) : end]))
    for row in range(end, len(dates)):
        label, value = text_of(dates[row]), text_of(extract.values[row])
        in_notes |= not (value or is_broken_date(label))  # a title, such as Notes
        sentence = not is_missing(value) and _SENTENCE.search(value)
        if in_notes or sentence or (not value and _form(label) not in forms):
            dates[row] = ""
    return dates


def _unread_dates(extract: Extract, dated: Mask) -> Positions:
    """Return the numbers without a date, other than totals and those in the notes over a table."""
    assert extract.dates is not None
    others, unread = np.flatnonzero(~dated), []
    if not dated.any():
        return others
    numeric = passing(extract.values[others], is_number)
    headers = others[~numeric]
    following = np.append(np.flatnonzero(dated), len(dated))
    for row in others[numeric]:
        label = text_of(extract.dates[row])
        next_dated = following[np.searchsorted(following, row)]
        over_header = ((headers > row) & (headers < next_dated)).any()
        aside = next_dated == len(dated) or over_header or part_of_year(label) == Unit.ANNUAL
        if is_broken_date(label) or not (aside or label.endswith(":")):
            unread.append(row)
    return np.array(unread, dtype=np.intp)


def _differ(stamps: Stamps, runs: Positions) -> bool:
    """Tell whether stretches of rows, such as yearly and monthly ones, have other steps."""
    steps = [np.abs(np.diff(stamps.times[runs == run])) for run in np.unique(runs)]
    typical = [np.median(step.astype(np.int64)) for step in steps if len(step) > 2]
    return len(typical) > 1 and max(typical) > 2.5 * min(typical)


def _has_own_title(whole: Extract, between: Mask, grid: Grid) -> bool:
    """Tell the title of another table from what each page of one table repeats."""
    rows = {
        line: " ".join(grid.row(int(np.searchsorted(grid.lines, line)))).strip()
        for line in {*whole.above, *whole.lines[between]}
    }
    first = {rows[line] for line in whole.above}
    titles = {rows[line] for line in whole.lines[between & ~passing(whole.values, bool)]}
    return any(not re.search(r"(?i)\b(page|cont)", title) for title in titles - first)


def _note_changes(extract: Extract, stamps: Stamps, account: Account) -> None:
    """Point out what may be the seam between two series."""
    for key in extract.keys:
        if not key.is_flag and key.is_label:
            codes, texts = distinct(key.cells)
            if 1 < len(texts) == np.count_nonzero(np.diff(codes)) + 1 < min(6, len(codes) / 3):
                account.remarks.append(f"The rows differ in {key.name}: {listing(texts)}.")
    days = np.diff(stamps.times) // np.timedelta64(1, "D")
    if len(days) > 10 and days.max() > 25 and stamps.units[0] == Unit.DAILY:
        wide = days > max(2.5 * np.percentile(days, 25), 25)
        if np.convolve(wide, np.ones(4), "valid").max() == 4:
            account.cautions.append(
                f"The dates change frequency: those on {line_listing(extract.lines[1:][wide])} "
                "are much further apart than the others."
            )


def _refuse_stacked(
    whole: Extract, dated: Mask, kept: Positions, stamps: Stamps, grid: Grid, request: Request
) -> None:
    """Refuse rows under another header than the first, or with another step between dates."""
    if dated.all() and whole.lines[-1] - whole.lines[0] < len(dated):
        return
    runs = np.cumsum(dated & ~np.append(True, dated[:-1]))
    renamed = False
    for run in np.unique(runs[kept]):
        between = ~dated & (runs == run - 1)
        names = {text for text in map(text_of, whole.values[between]) if is_name(text)}
        renamed |= bool(names and whole.headings and names.isdisjoint(whole.headings))
        if names and runs[kept].min() < run:
            renamed |= _has_own_title(whole, between, grid)
    blank_lines = np.cumsum(np.diff(whole.lines, prepend=whole.lines[0]) > 1) * (not whole.used)
    stretches = (runs + blank_lines)[kept]
    if renamed or (np.ptp(stretches) < 50 and _differ(stamps, stretches)):
        found = blocks.find_blocks(grid)
        if len(found) > 1:
            blocks.refuse_several(found, grid, request)


def _one_row_a_date(
    extract: Extract, stamps: Stamps, grid: Grid, request: Request, account: Account
) -> Mask:
    """Refuse dates that come twice, unless whole rows do."""
    instants = stamps.instants
    if _are_rising(instants):
        return np.ones(len(instants), dtype=bool)
    again = pd.Index(instants).duplicated()
    if not again.any():
        return ~again
    labels = [key for key in extract.keys if key.is_label and not key.is_flag]
    if needed := keys.telling_apart(labels, instants):
        keys.refuse_several(needed, request)
    pairs = pd.DataFrame({"date": instants, "value": texts_of(extract.values)})
    conflicts = again & ~pairs.duplicated().to_numpy()
    if not conflicts.any():
        account.remarks.append(f"Skipped the repeated {line_listing(extract.lines[again])}.")
        return ~again
    if len(found := blocks.find_blocks(grid)) > 1:
        blocks.refuse_several(found, grid, request)
    assert extract.dates is not None
    row = conflicts.argmax()
    raise ValueError(
        f"the date {text_of(extract.dates[row])} is a duplicate, with different values on "
        f"{line_listing(extract.lines[instants == instants[row]])}. Keep one row for each date, or "
        f"if another column dates the rows, give {request.hint('date_column')}"
    )


def one_series(
    whole: Extract, grid: Grid, request: Request, account: Account
) -> tuple[Extract, Stamps]:
    """Return the observations with their dates, oldest first."""
    every = parse_dates(_without_final_notes(whole), request, account)
    dated = every.units != Unit.NONE
    if len(unread := _unread_dates(whole, dated)):
        whole.report_dates(unread, request, account)
    if len(notes := np.setdiff1d(np.flatnonzero(~dated), unread)):
        account.remarks.append(f"Skipped as no observation: {line_listing(whole.lines[notes])}.")
    rows = _Rows(np.arange(len(dated)), whole, every).where(dated)
    refuse_several_series(rows.extract, rows.stamps, request)
    rows = rows.where(one_frequency(rows.extract, rows.stamps, request, account))
    rows = rows.where(_one_row_a_date(rows.extract, rows.stamps, grid, request, account))
    _refuse_stacked(whole, dated, rows.positions, rows.stamps, grid, request)
    if not _are_rising(instants := rows.stamps.instants):
        rows = rows.take(np.argsort(instants, kind="stable"))
    _note_changes(rows.extract, rows.stamps, account)
    return rows.extract, rows.stamps
