"""Find the cells of one series in a table, whether its dates run down or across.

Each layout is a function that takes a grid and the options, and returns a `RawSeries`, or None if
the table has another shape. `apply_layout` tries them in turn.
"""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from csamodel._typing import Mask
from csamodel.io import keys
from csamodel.io.cell_grid import Grid
from csamodel.io.cells import (
    Cells,
    Positions,
    as_cells,
    factorize,
    forward_fill,
    matching,
    mostly,
    text_mask,
    text_of,
    texts_of,
)
from csamodel.io.date_columns import (
    DateColumns,
    fill_in_years,
    find_date_columns,
    guess_date_column,
    holds_date_codes,
    is_row_number,
)
from csamodel.io.date_formats import (
    Unit,
    are_fiscal_years,
    is_numeric_date,
    is_subperiod,
    is_text_date,
    is_year,
    numeric_periods,
    parse_date,
    subperiod_unit,
)
from csamodel.io.dates import ParsedDates
from csamodel.io.header import COLUMN_NUMBER, DATE_NAME, Header, first_data_row
from csamodel.io.keys import Key
from csamodel.io.messages import NotInTableError, ReadLog, line_listing, list_of, shortened
from csamodel.io.month_names import ROMAN_MONTHS, could_name_a_month, row_in_english
from csamodel.io.numbers import is_missing, is_number, is_value
from csamodel.io.options import ReadOptions

_VALUE_NAME = re.compile(r"(?i)(obs.?|observation.|data.?)?value(:.*)?|wert|valeur|valor")
_NOTE = re.compile(r".{13}|[^\W\d]{4,}:")
_CODE_NAME = re.compile(
    r"(?i)(.*[_ .])?(id|code|decimals|coordinate|permno|permco|gvkey|flags?|status)(:.*)?"
    r"|unit.mult.*|base.per.*|reference period|dguid"
)

_YEAR_IN_TEXT = re.compile(r"(?<!\d)(19|20)\d\d")
_FEWEST_DATES = 3  # two steps are the fewest that can show even spacing
_LABELLED = re.compile(r"(?:(.+) )?(\d{4}[MKQ]\d\d?)(?: (.+))?")
_LETTERED_YEAR = re.compile(r"(?i)^(?:[yf]|yr|year)_?(\d{4})$")
_FLAG_COLUMN = re.compile(r"(?i)flags?|status|(foot)?notes?|y\d{4}[fn]")

_LINE = "line"
_MEASURE = "measure"

_NAMED = re.compile(r"(?i)(?:series id|series title|title):? (.+)")
_FISCAL_YEAR = re.compile(r"\d{4}[-/](\d\d){1,2}")


@dataclass(frozen=True, kw_only=True)
class RawSeries:
    """The unparsed cells of one series, an entry for each observation. Notes may be among them."""

    name: str
    dates: Cells | None
    values: Cells
    lines: Positions
    keys: Sequence[Key]  # the other columns, which may show that there are several series
    used: Collection[str]  # the names of `where` that the layout has applied
    above: Positions  # the line numbers above the data
    header_line: int | None = None  # the line that gave the name
    headings: Collection[str] = ()  # the header texts above the values
    padded: bool = False  # whether missing values at the ends only fill out the table
    warning: str = ""  # about a guess that the layout made

    @property
    def column_name(self) -> str:
        """The header's name for the values, if they are one column of the table."""
        return self.name if self.name in self.headings and not self.padded else ""

    def label_keys(self) -> list[Key]:
        """Return the keys that could name a series: neither measurements nor flags."""
        return [key for key in self.keys if key.is_label and not key.is_flag]

    def take(self, rows: Mask | Positions | slice) -> "RawSeries":
        """Return some of the entries."""
        return replace(
            self,
            dates=None if self.dates is None else self.dates[rows],
            values=self.values[rows],
            lines=self.lines[rows],
            keys=[key.take(rows) for key in self.keys],
        )

    def report_bad_dates(
        self, unread: Positions, parsed: ParsedDates, options: ReadOptions, log: ReadLog
    ) -> None:
        """Raise an error for unreadable dates or, with errors="coerce", warn of them."""
        assert self.dates is not None
        texts, lines = factorize(self.dates[unread])[1], self.lines[unread]
        if options.errors == "coerce" and len(unread) < len(self.dates):
            log.warnings.append(
                f"Skipped the dates that cannot be read, on {line_listing(lines)}: "
                f"{list_of(texts)}."
            )
            return
        advice = options.coerce_advice(len(unread), len(self.dates), "skip such rows")
        if not advice or parsed.loses_months(unread):
            advice = (
                f". {len(unread):,} of {len(self.dates):,} cannot be read: write them all in one "
                f"form and give its pattern as {options.hint('date_format')}, or if the dates are "
                f"in another column, give {options.hint('date_column')}"
            )
        raise ValueError(
            f"line {lines[0]}: {shortened(texts[0])!r} is not a date like the others{advice}"
        )


# Dates down the page: a column for each series, or a long table with key columns


def _value_column(body: Grid, header: Header, candidates: list[int], options: ReadOptions) -> int:
    """Return the only column of measurements, leaving aside counters and codes."""
    names = header.names
    found = [j for j in candidates if mostly(body.samples[j], is_number)]
    found = [j for j in found if len(body.samples[j]) > 1] or found
    found = [j for j in found if not is_row_number(body.cells[:, j])] or found
    codes = [j for j in found if _CODE_NAME.fullmatch(names[j]) or DATE_NAME.fullmatch(names[j])]
    found = [j for j in found if j not in codes] or found
    named = [j for j in found if _VALUE_NAME.fullmatch(names[j])]
    if len(named) == 1 and names[named[0]].lower().startswith("obs"):
        found = named
    elif len(named) == 1:
        varied = [j for j in found if len(set(body.samples[j])) > 1]
        found = [j for j in found if j in named or (j in varied and not holds_date_codes(body, j))]
    if not found:
        raise NotInTableError(
            "no column besides the dates holds numbers: see "
            f"{options.hint('column')} and {options.hint('date_column')}"
        )
    if len(found) > 1:
        example = header.identifier(named[0] if named else found[0])
        raise ValueError(
            f"several columns hold numbers: {header.describe(found)}. Choose one, such as "
            + options.hint("column", example)
        )
    return found[0]


def _refuse_duplicate_names(header: Header, columns: list[int], options: ReadOptions) -> None:
    rows = [key.take(np.array(columns)) for key in header.key_rows()]
    if needed := keys.distinguishing(rows, np.zeros(len(columns))):
        keys.refuse_several(needed, options)
    raise ValueError(
        f"several columns are called {options.column!r}: {header.describe(columns)}. "
        f"Choose one, such as {options.hint('column', header.identifier(columns[0]))}"
    )


def _named_columns(body: Grid, header: Header, options: ReadOptions) -> tuple[list[int], str]:
    """Return the columns that `column` names. In a long table it may be a key's value."""
    if options.column is None:
        return [], ""
    if not header.find(options.column)[0]:
        for column, texts in enumerate(body.samples):
            is_text = texts and not mostly(texts, is_number) and len(set(texts)) < len(texts)
            if is_text and matching(factorize(body.cells[:, column])[1], options.column):
                raise NotInTableError(
                    f"{options.column!r} is not a column, but an entry of one. Choose it with "
                    + options.where_hint({header.label(column): options.column})
                )
    return header.require(options.column, "column", options)


def _refuse_extra_fields(body: Grid, header: Header, column: int) -> None:
    """Refuse rows that are longer than the header, whose numbers a comma may have split."""
    if body.delimiter != "," or not header.names[column]:
        return
    named = [j for j in range(body.width) if any(row[j] for row in header.rows[-12:])]
    values = body.cells[:, column]
    for extra in range(named[-1] + 1, body.width):
        surplus = text_mask(body.cells[:, extra], is_number) & text_mask(values, bool)
        if body.numbers[extra] <= body.fields.get(header.line or 0, 0):
            # The header has an empty field here. Only next to the names, and after a whole
            # number, can the cell be the rest of a number that was split before it was saved.
            surplus &= text_mask(values, re.compile(r"-?\d{1,3}").fullmatch)
            surplus &= body.numbers[extra] == body.numbers[named[-1]] + 1
        if surplus.any():
            raise ValueError(
                f"line {body.lines[surplus.argmax()]} has more fields than the header. If its "
                "cells hold commas, quote them; otherwise name the extra column in the header"
            )


def _refuse_dates_across(header: Header, options: ReadOptions) -> None:
    """Refuse to read down a table whose header may be dates in a form that is not known."""
    for row in header.rows:
        dated = [text for text in row if _YEAR_IN_TEXT.search(text) and len(text) < 20]
        if len(set(dated)) > max(4, len(row) / 2):
            raise ValueError(
                f"the dates seem to run across, as {dated[0]!r}, in a form that is not known. Give "
                f"{options.hint('date_format')}. If they are only the names of series, give "
                + options.hint("date_column", "none")
            )


def _align_header(above: Grid, body: Grid) -> Grid:
    """Move a header that is one name short to the right: R leaves its row names unnamed."""
    if above.height != 1 or above.delimiter not in (" ", "\t") or body.width < 2:
        return above
    names = above.row(0)
    row_names = is_row_number(body.cells[:, 0]) or not DATE_NAME.fullmatch(names[0])
    if all(names[:-1]) and not names[-1] and row_names and text_mask(body.cells[:, -1], bool).all():
        return replace(above, cells=as_cells(["", *names[:-1]])[None, :])
    return above


def _header_and_body(grid: Grid, options: ReadOptions) -> tuple[Header, Grid]:
    """Return the header and the rows under it."""
    numeric = [j for j, texts in enumerate(grid.samples) if mostly(texts, is_number)]
    numeric = [j for j in numeric if len(grid.samples[j]) > 1]
    if not numeric:
        raise NotInTableError("no column of the file holds numbers")
    leading = guess_date_column(grid, options)
    first = first_data_row(grid, leading, numeric, options)
    body = grid.take(slice(first, None))
    stubs = [] if leading is None else list(dict.fromkeys([leading, 0]))
    above = _align_header(grid.take(slice(first)), body)
    return Header(above, stubs, numeric), body


def _drop_trailing_notes(body: Grid, column: int) -> Grid:
    """Leave out the notes after the last number."""
    observed = np.flatnonzero(text_mask(body.cells[:, column], is_number))
    labelled = text_mask(body.cells[:, column], lambda text: not text or _NOTE.match(text))
    end = observed[-1] + 1 if len(observed) else body.height
    notes = np.flatnonzero(labelled[end:] & text_mask(body.cells[end:, 0], _NOTE.match))
    return body.take(slice(end + notes[0] if len(notes) else None))


def _dates_down(grid: Grid, options: ReadOptions) -> RawSeries:
    """Return one column of values, from the rows whose keys match. This layout fits any table."""
    header, body = _header_and_body(grid, options)
    columns, name = _named_columns(body, header, options)
    date_source = find_date_columns(body, header, columns if len(columns) == 1 else [], options)
    if date_source is None and options.date_column is None:
        _refuse_dates_across(header, options)
    date_columns = date_source.columns if date_source else ()
    warning = date_source.warning if date_source else ""
    # Join the dates before rows are dropped, since a year may be written only once.
    if date_source and date_source.split_year:
        cells = body.cells.copy(order="F")
        cells[:, date_columns[0]] = date_source.cells(body.cells)
        body, date_source = replace(body, cells=cells), DateColumns(date_columns[:1])

    others = [j for j in range(body.width) if j not in date_columns]
    by_column = [Key(header.label(j), body.cells[:, j]) for j in others]
    rows, used = keys.select(by_column, body.height, options.where)
    fixed = {others[j] for key in used for j in matching([key.name for key in by_column], key)}
    body = body.take(rows) if used else body

    candidates = np.array(columns or [j for j in others if j not in fixed], dtype=np.intp)
    rest = {key: value for key, value in options.where.items() if key not in used}
    by_row = [key.take(candidates) for key in header.key_rows()]
    chosen, used_above = keys.select(by_row, len(candidates), rest if len(candidates) else {})
    columns = candidates[chosen].tolist()
    if options.column is None:
        columns = [_value_column(body, header, columns, options)]
    elif len(columns) > 1:
        _refuse_duplicate_names(header, columns, options)
    column = columns[0]
    _refuse_extra_fields(body, header, column)

    name = name or header.label(column)
    if used and _VALUE_NAME.fullmatch(name):
        name = ", ".join(value for key, value in options.where.items() if key in used)
    body = body if date_source else _drop_trailing_notes(body, column)
    return RawSeries(
        name=name,
        dates=date_source.cells(body.cells) if date_source else None,
        values=body.cells[:, column],
        lines=body.lines,
        keys=[Key(header.label(j), body.cells[:, j]) for j in others if j != column],
        used=used | used_above,
        headings={row[column] for row in header.rows},
        above=grid.lines[: len(header.rows)],
        header_line=header.line,
        warning=warning,
    )


# Dates across the page, with a row for each series


@dataclass(frozen=True)
class DateHeader:
    """One or two rows of dates."""

    rows: tuple[int, ...]
    columns: Positions
    dates: Cells
    measures: Cells  # such as Index and Change, where each date has several columns

    def take(self, kept: Mask) -> "DateHeader":
        """Return some of the columns."""
        return DateHeader(self.rows, self.columns[kept], self.dates[kept], self.measures[kept])


def _run_in_order(numbers: list[str]) -> bool:
    """Tell whether numbers such as 2015 or 201501 mostly have one step, as dates do."""
    steps = np.diff([float(text.replace(",", ".")) for text in numbers])
    sizes, repeats = np.unique(steps.round(2), return_counts=True)
    return bool(sizes[repeats.argmax()] != 0 and 2 * repeats.max() > len(steps))


def _date_columns(texts: list[str], options: ReadOptions) -> list[int]:
    """Return the columns in which a row holds dates, if most cells from the first one on do."""
    numbers = [text for text in texts if text[:4].isdigit() and is_number(text)]
    periods = numeric_periods(numbers) or {} if len(numbers) >= _FEWEST_DATES else {}
    written = [j for j, text in enumerate(texts) if is_text_date(text, options)]
    numeric = [j for j, text in enumerate(texts) if is_numeric_date(text) or text in periods]
    found = sorted({*written, *numeric})
    if len({texts[j] for j in found}) < max(_FEWEST_DATES, len(found) / 6):
        return []
    if len(written) < _FEWEST_DATES:
        ordered = list(dict.fromkeys(texts[j] for j in numeric))
        if len(ordered) < _FEWEST_DATES or not _run_in_order(ordered):
            return []
    return found if 2 * len(found) > sum(map(bool, texts[found[0] :])) else []


def _join_years_and_parts(years: list[str], parts: list[str]) -> list[str] | None:
    """Join a row of years, each perhaps written once, to a row of months or quarters."""
    if not any(map(is_year, years)):
        return None
    parts = row_in_english(parts)
    if sum(map(is_subperiod, parts)) < _FEWEST_DATES:
        return None
    pairs = zip(years, forward_fill(as_cells(years)), parts, strict=True)
    return [
        f"{year} {part}" if is_year(year) and part else as_written
        for as_written, year, part in pairs
    ]


def _dates_and_labels(texts: list[str]) -> tuple[list[str], list[str]]:
    """Split 'Index 2015M01', as the Nordic offices write, and strip the letter of Y2015."""
    dates, labels = [], []
    for text in texts:
        found = _LABELLED.fullmatch(text)
        date = found[2] if found else _LETTERED_YEAR.sub(r"\1", text)
        dates.append("" if _FLAG_COLUMN.fullmatch(text) else date)
        labels.append(found[1] or found[3] or "" if found else "")
    return dates, labels


def _with_measures(grid: Grid, header: DateHeader) -> DateHeader:
    """Name the columns of a date that has several, from the row under or over the dates."""
    first, last = header.rows[0], header.rows[-1]
    under = as_cells(grid.row(min(last + 1, grid.height - 1)))
    words = ~text_mask(under, is_value)
    if words[header.columns].all() and len(set(under[words])) < words.sum():
        # A date may stand over only the first of its columns.
        beside_dates = text_mask(grid.cells[last], bool)
        beside_dates[header.columns] = False
        named = words & ~beside_dates & ~text_mask(under, _FLAG_COLUMN.fullmatch)
        columns = np.flatnonzero(named & (np.arange(grid.width) >= header.columns[0]))
        dates = header.dates[np.searchsorted(header.columns, columns, "right") - 1]
        if len(set(dates)) < len(dates) and len(set(under[columns])) > 1:
            return DateHeader(header.rows, columns, dates, under[columns])
    if len(set(header.dates)) < len(header.dates) and len(set(header.measures)) == 1:
        for position in range(first - 1, max(first - 4, -1), -1):
            over = forward_fill(as_cells(grid.row(position)))[header.columns]
            if len(set(over)) > 1:
                return replace(header, measures=over)
    return header


def _have_years(texts: list[str]) -> bool:
    """Tell whether headings could have years: most of them two digits, or any of them four."""
    return mostly(texts, re.compile(r"\d\d").search) or any(map(_YEAR_IN_TEXT.search, texts))


def _date_header(grid: Grid, position: int, options: ReadOptions) -> DateHeader | None:
    texts, labels = _dates_and_labels(grid.row(position))
    below = grid.row(position + 1) if position + 1 < grid.height else []
    rows: tuple[int, ...] = (position,)
    if below and not any(is_number(text) and not is_year(text) for text in texts + below):
        joined = _join_years_and_parts(texts, below)
        texts, rows = (joined, (position, position + 1)) if joined else (texts, rows)
    words = [text for text in texts[1:] if text and not is_number(text)]
    others = [text for text in texts if text and not is_year(text)]
    if 2 * len(words) > len(others) and _have_years(words):
        texts = row_in_english(texts)
    texts = fill_in_years(as_cells(texts)).tolist()
    columns = np.array(_date_columns(texts, options), dtype=np.intp)
    if not len(columns):
        return None
    # A cell between two dates belongs to the series too, and is refused if it is no date.
    span = np.array([j for j in range(columns[0], columns[-1] + 1) if texts[j]])
    header = DateHeader(rows, span, as_cells(texts)[span], as_cells(labels)[span])
    return _with_measures(grid, header)


def _is_over_a_table(grid: Grid, header: DateHeader, options: ReadOptions) -> bool:
    """Tell whether the dates stand over numbers, with no dates down the page beside them."""
    samples = grid.take(slice(header.rows[-1] + 1, None)).samples
    start = header.columns[0]
    for column, texts in enumerate(samples[: min(start + 1, 3)]):
        varied = len(set(texts)) > max(2, len(texts) / 2)
        if varied and mostly(texts, lambda text: is_text_date(text, options)):
            return False
        if varied and column < start and mostly(texts, is_numeric_date):
            return False
    if header.rows[0] and all(map(is_number, header.dates)):  # prices can look like years
        above = grid.row(header.rows[0] - 1)
        if all(is_number(above[column]) for column in header.columns):
            return False
    return mostly([text for column in header.columns for text in samples[column][:5]], is_number)


def find_date_headers(grid: Grid, options: ReadOptions) -> list[DateHeader]:
    """Return every header of dates: a table may continue, or another begin, under new ones."""

    def could_be_date(text: str) -> bool:
        numeric = text[:4].isdigit() and is_numeric_date(text)
        return numeric or is_text_date(text, options) or could_name_a_month(text)

    candidates = (_date_header(grid, position, options) for position, _ in grid.top_rows())
    first = next(filter(None, candidates), None)
    if first is None or not _is_over_a_table(grid, first, options):
        return []
    rows = np.arange(first.rows[-1] + 1, grid.height)
    column = grid.cells[rows, first.columns[0]]
    headers = [first]
    for position in rows[text_mask(column, could_be_date)]:
        if position > headers[-1].rows[-1] and (header := _date_header(grid, position, options)):
            headers.append(header)
    return headers


def _key_columns(grid: Grid, header: DateHeader, start: int) -> list[Key]:
    """Return the columns left of the dates. Eurostat packs several keys into the first."""
    found = []
    under = grid.row(header.rows[-1] + 1)
    # Eurostat writes TIME beside the dates, and names such as GEO (Labels) on the next row.
    corner = grid.row(header.rows[-1])[0]
    has_values = any(under[j] and is_value(under[j]) for j in header.columns)
    heads_dates = not corner or DATE_NAME.fullmatch(corner)
    has_names = "(" in under[0] and not has_values and heads_dates
    for column in range(start):
        names = [text_of(grid.cells[row, column]) for row in header.rows]
        names = [under[column], *names] if has_names else names
        name = next(filter(None, names), f"column {grid.numbers[column]}")
        packed = name.partition("\\")[0].split(",")
        if "\\" not in name:
            found.append(Key(name, grid.cells[:, column]))
            continue
        codes, texts = factorize(grid.cells[:, column])
        pieces = [text.split(",", len(packed) - 1) + [""] * len(packed) for text in texts]
        for place, part in enumerate(packed):
            found.append(Key(part.strip(), as_cells(row[place] for row in pieces)[codes]))
    return found


def _rows_with_numbers(grid: Grid, rows: Positions, columns: Positions) -> Positions:
    waiting = rows
    for column in columns[::-1]:
        cells = grid.cells[waiting, column]
        present = np.flatnonzero(cells != "")
        waiting = np.delete(waiting, present[text_mask(cells[present], is_number)])
        if not len(waiting):
            break
    return np.setdiff1d(rows, waiting)


def _by_label(labels: list[Key], rows: Positions, options: ReadOptions) -> Positions:
    """Return the rows that `column` names, since here a series is a row."""
    name = options.column or ""
    texts = [text for key in labels for text in texts_of(key.cells[rows])]
    found = np.array(matching(texts, name), dtype=np.intp)
    if not len(found):
        choices = keys.distinguishing([key.take(rows) for key in labels], np.zeros(len(rows)))
        raise NotInTableError(
            f"the dates run across, and no row is called {name!r}. "
            + "; ".join(f"{key.name} can be {list_of(factorize(key.cells)[1])}" for key in choices)
        )
    return rows[np.unique(found % len(rows))]


def _months_down(labels: list[Key], rows: Positions, header: DateHeader) -> Key | None:
    """Return the key that holds months or quarters, if the years are across."""
    if all(map(is_year, header.dates)):
        for key in labels:
            texts = [text_of(cell) for cell in key.cells[rows[:60]]]
            if key.name.lower() in ("month", "quarter"):
                texts = [f"M{text}" if text.isdigit() else text for text in texts]
            if len(set(texts)) > _FEWEST_DATES and mostly(texts, subperiod_unit):
                return key
    return None


def _one_measure(
    headers: list[DateHeader], options: ReadOptions
) -> tuple[list[DateHeader], ReadOptions]:
    """Keep one column for each date. Also return the options that remain to choose the row."""
    measures = list(dict.fromkeys(headers[0].measures))
    name = options.where.get(_MEASURE) or options.column or ""
    found = matching(measures, name) if name else []
    if len(found) != 1:
        if len(measures) == 1 or len(set(headers[0].dates)) == len(headers[0].dates):
            return headers, options
        keys.refuse_several([Key(_MEASURE, headers[0].measures)], options)
    kept = [header.take(header.measures == measures[found[0]]) for header in headers]
    if _MEASURE not in options.where:
        return kept, replace(options, column=None)
    return kept, options.without_key(_MEASURE)


def _frequencies_merged(cells: Cells) -> Cells | None:
    """Join the annual and the monthly row of a series, if each has columns of its own."""
    present = ~text_mask(cells.ravel(), is_missing).reshape(cells.shape)
    if present.sum(axis=0).max() > 1:
        return None
    return cells[present.argmax(axis=0), np.arange(cells.shape[1])]


def _dates_across(grid: Grid, options: ReadOptions) -> RawSeries | None:
    """Return the row whose keys match, if the dates run across the page."""
    headers = find_date_headers(grid, options) if options.date_column is None else []
    if not headers:
        return None
    start = headers[0].columns[0]
    headers, rest = _one_measure(headers, options)
    first = headers[0]
    rows = np.arange(first.rows[-1] + 1, grid.height)
    rows = np.setdiff1d(rows, [row for header in headers for row in header.rows])
    labels = _key_columns(grid, first, start)
    months = _months_down(labels, rows, first)
    labels = [key for key in labels if key is not months]
    # Words before numbers, since a line's number is a poor name for it.
    labels.sort(key=lambda key: mostly([text_of(x) for x in key.cells[rows[:60]]], is_number))
    line_name = "row" if matching([key.name for key in labels], _LINE) else _LINE
    line = Key(line_name, grid.lines.astype(object))
    chosen, used = keys.select([key.take(rows) for key in [*labels, line]], len(rows), rest.where)
    used |= options.where.keys() - rest.where.keys()
    rows = rows[chosen]
    keys.refuse_unknown([key.name for key in labels], used, options)
    if rest.column is not None:
        rows = _by_label(labels, rows, rest)
    rows = _rows_with_numbers(grid, rows, first.columns)
    if not len(rows):
        raise NotInTableError("the row that was chosen holds no numbers")

    under = np.searchsorted([header.rows[0] for header in headers], rows) - 1
    labels = [key.take(rows) for key in labels]
    groups = factorize(months.cells[rows])[0] if months else np.zeros(len(rows), dtype=np.intp)
    needed = keys.distinguishing(labels, groups)
    spans = as_cells(f"{headers[j].dates[0]} {n}" for j, n in zip(under, groups, strict=True))
    lines = keys.distinguishing([*needed, line.take(rows)], spans)
    merged = None
    if len(headers) == 1 and needed and all(key.is_frequency for key in needed):
        merged = _frequencies_merged(grid.cells[np.ix_(rows, first.columns)])
    if merged is None and (needed or lines):
        keys.refuse_several(needed + [key for key in lines if key.name == line.name], options)

    dates, values = [], []
    for row, header in zip(rows, (headers[j] for j in under), strict=True):
        dates.append(header.dates + f" {text_of(months.cells[row])}" if months else header.dates)
        values.append(grid.cells[row, header.columns])
    if merged is not None:
        dates, values, rows = dates[:1], [merged], rows[-1:]
    asked = [value for key, value in options.where.items() if key in used and key != line.name]
    row_labels = [text_of(key.cells[0]) for key in labels]
    row_name = ", ".join(filter(None, row_labels[:4]))
    return RawSeries(
        name=options.column or ", ".join(asked) or row_name or "value",
        dates=np.concatenate(dates),
        values=np.concatenate(values),
        lines=np.repeat(grid.lines[rows], [len(part) for part in values]),
        keys=[],
        used=used,
        above=grid.lines[: first.rows[0]],
        padded=True,
    )


# Years down the page, and months or quarters across it


def _month_columns(texts: list[str]) -> dict[int, str]:
    """Return the headings that are parts of a year, if a year's months or quarters are there."""
    for labels in ROMAN_MONTHS, [str(n) for n in range(1, 13)], [f"{n:02}" for n in range(1, 13)]:
        if all(label in texts for label in labels) and len(texts) < 20:
            return {texts.index(label): f"M{month}" for month, label in enumerate(labels, 1)}
    if "JFMAMJJASOND" in (initials := "".join(text if len(text) == 1 else " " for text in texts)):
        return {initials.index("JFMA") + month: f"M{month + 1}" for month in range(12)}
    units = {column: unit for column, text in enumerate(texts) if (unit := subperiod_unit(text))}
    for unit, count in (Unit.MONTHLY, 12), (Unit.QUARTERLY, 4):
        found = {parse_date(f"2000 {texts[j]}") for j in units if units[j] == unit}
        if len({date.part for date in found if date}) == count:
            # A month that is repeated after the twelve heads a year-on-year change.
            of_this_unit = [j for j in units if units[j] == unit]
            extra = of_this_unit[count:] if len(of_this_unit) <= count + 1 else []
            return {j: texts[j] for j in units if j not in extra}
    return {}


def _month_header(grid: Grid) -> tuple[int, dict[int, str]]:
    """Return the first row that heads a year's months or quarters, and those headings."""
    years = [j for j, x in enumerate(grid.samples) if mostly(x, is_year) or are_fiscal_years(x)]
    for position, names in grid.top_rows():
        parts = _month_columns(names)
        units = set(map(subperiod_unit, parts.values()))
        if years and Unit.MONTHLY not in units and not _is_year_label(names[years[0]]):
            parts = _month_columns(row_in_english(names, years[0] + 1))
        if parts:
            return position, parts
    return 0, {}


def _next_year(parts: dict[int, str]) -> list[bool]:
    """Tell which columns come after December, in a year that runs from April to March or so."""
    dates = [parse_date(f"2000 {part}") for part in parts.values()]
    finest = max(date.unit for date in dates if date)
    places = {j: date.part for j, date in enumerate(dates) if date and date.unit == finest}
    order = list(places.values())
    turned = order == [*range(order[0], len(order) + 1), *range(1, order[0])]
    return [turned and places.get(j, order[0]) < order[0] for j in range(len(dates))]


def _is_year_label(text: str) -> bool:
    return is_year(text) or bool(_FISCAL_YEAR.fullmatch(text))


def _cell_dates(stubs: Cells, parts: dict[int, str]) -> Cells:
    """Return a date for each cell, row by row."""
    later = _next_year(parts)
    if any(later) and (single := next(filter(is_year, stubs), None)):
        raise ValueError(
            f"the rows run over two calendar years, and {single} could be either of them. "
            f"Write the years as {single[:4]}/{(int(single[:4]) + 1) % 100:02}"
        )
    is_label = _is_year_label if any(later) else is_year
    return as_cells(
        f"{int(stub[:4]) + step} {part}" if is_label(stub) else stub
        for stub in stubs
        for part, step in zip(parts.values(), later, strict=True)
    )


def _title(above: Grid) -> str:
    """Return the series' code or title from the lines above the table."""
    lines = [" ".join(filter(None, above.row(position))) for position in range(above.height)]
    named = [found[1] for line in lines if (found := _NAMED.fullmatch(line))]
    return next(iter(named + lines), "value")


def _months_across(grid: Grid, options: ReadOptions) -> RawSeries | None:
    """Read the table row by row, as one series."""
    position, parts = _month_header(grid)
    if not parts:
        return None
    names = grid.row(position)
    body = grid.take(slice(position + 1, None))
    start = min(j for j, part in parts.items() if is_subperiod(part))
    is_label = _is_year_label if any(_next_year(parts)) else is_year
    years = [j for j in range(start) if mostly(body.samples[j], is_label)]
    wanted = options.column
    numbered = wanted and (wanted.isdigit() or COLUMN_NUMBER.search(wanted))
    if not years or numbered or (wanted and matching(names, wanted)):
        return None  # one column, such as the annual averages, is an ordinary series
    if (options.date_column or "").lower() == "none":
        return None
    name = _title(grid.take(slice(position)))
    if wanted and not matching([name], wanted):
        raise NotInTableError(
            f"the table is one series, with the years down and the months or quarters across: "
            f"leave out {options.hint('column', wanted)}"
        )
    parts.pop(years[0], None)
    annual = [j for j, part in parts.items() if j > start and subperiod_unit(part) == Unit.ANNUAL]
    for j in annual[1:]:  # annual columns after the first hold changes in the average
        del parts[j]
    labels = [
        Key(names[j] or f"column {grid.numbers[j]}", body.cells[:, j])
        for j in range(start)
        if j != years[0] and j not in parts
    ]
    rows, used = keys.select(labels, body.height, options.where)
    asked = ", ".join(value for key, value in options.where.items() if key in used)
    each = np.repeat(rows, len(parts))
    return RawSeries(
        name=asked or name,
        dates=_cell_dates(texts_of(body.cells[rows, years[0]]), parts),
        values=body.cells[np.ix_(rows, np.array(list(parts)))].ravel(),
        lines=body.lines[each],
        keys=[key.take(each) for key in labels],
        used=used,
        headings=set(names),
        above=grid.lines[:position],
        padded=True,
    )


_LAYOUTS = (_dates_across, _months_across, _dates_down)


def apply_layout(grid: Grid, options: ReadOptions) -> RawSeries:
    """Apply the first layout that fits. The most particular comes first, and the last fits all."""
    return next(filter(None, (layout(grid, options) for layout in _LAYOUTS)))
