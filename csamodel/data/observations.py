"""Validate endog and exog, align them on a calendar, and apply the option `missing`."""

from dataclasses import dataclass, replace
from typing import NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tools.sm_exceptions import MissingDataError

from csamodel import _checks
from csamodel._typing import Array, Mask
from csamodel.data.calendar import DAY_NAMES, IRREGULAR, TRADING_DAYS, UNDATED, Calendar
from csamodel.data.frequency import Spacing, calendar_after_drop, infer_spacing, spacing_warning
from csamodel.data.labels import comparable, date_order, is_dated, is_years, parse_labels
from csamodel.data.timeline import Timeline
from csamodel.data.values import as_table, listing, show, to_floats
from csamodel.exceptions import joined

MISSING_OPTIONS = ("none", "drop", "raise")
UNPUBLISHED = 2  # so many missing values at the end may be a publication lag
Dates: TypeAlias = ArrayLike | None


class MissingValueError(MissingDataError, ValueError):
    """A value is missing where one is required."""


@dataclass(frozen=True)
class Observations:
    """A validated copy of endog and exog, sorted, from the first observed value on."""

    y: Array
    exog: Array
    name: str
    exog_names: list[str]
    timeline: Timeline
    labelled: bool  # whether results should be pandas objects
    remark: str | None  # the text of any warning about the dates

    @property
    def empty_rows(self) -> int:
        """The number of rows after the last observation."""
        return int(np.isnan(self.y[::-1]).argmin())

    def rows(self, first: int, stop: int) -> "Observations":
        """Return the rows from `first` to just before `stop`."""
        timeline = replace(self.timeline, index=self.timeline.index[first:stop])
        y, exog = self.y[first:stop], self.exog[first:stop]
        return replace(self, y=y, exog=exog, timeline=timeline, remark=None)

    def until_last_observation(self) -> "Observations":
        """Return the series without any empty rows at its end."""
        return self.rows(0, self.y.size - self.empty_rows) if self.empty_rows else self

    def describe(self, gap_noun: str = "gap(s)") -> str:
        """Summarise the series' name, span, frequency and gaps in one line."""
        index, gaps = self.timeline.index, np.isnan(self.y)
        missing = f"{gaps.sum()} {gap_noun} ({listing(index[gaps])})" if gaps.any() else "no gaps"
        return (
            f"{self.name}: {show(index[0])} to {show(index[-1])}, {self.timeline.frequency}, "
            f"{int((~gaps).sum()):,} observations, {missing}"
        )


class MissingPolicy(NamedTuple):
    """How a model treats missing observations.

    A series that will be differenced needs exog only where the difference is observed, which
    `Dataset` checks.
    """

    missing: str = "none"
    differenced: bool = False


class _Placed(NamedTuple):
    """Values on a calendar, with a mask of the rows that missing="drop" keeps."""

    y: Array
    exog: Array
    kept: Mask
    remark: str | None


class SortedInput(NamedTuple):
    """The sorted input, endog and exog, before it is placed on a calendar."""

    column: pd.Series
    table: pd.DataFrame | None
    labelled: bool

    @classmethod
    def read(
        cls, endog: ArrayLike, exog: ArrayLike | None, dates: Dates, differenced: bool
    ) -> "SortedInput":
        """Check, copy and sort what the user passed."""
        column = endog_column(endog, dates)
        table = None if exog is None else exog_table(exog)
        if table is not None and not _matches_by_label(column, table, endog, exog, dates):
            if differenced and len(table) == len(column) - 1 and not is_pandas(exog):
                table = table.reindex(range(-1, len(table)))
            if len(table) != len(column):
                raise ValueError(f"exog has {len(table)} rows, but endog has {len(column)}")
            if is_pandas(exog) and dates is None:
                column.index = table.index
            table.index = column.index
        order = date_order(column.index, "endog")
        labelled = is_pandas(endog) or is_pandas(exog) or dates is not None
        return cls(column if isinstance(order, slice) else column.iloc[order], table, labelled)

    def spacing(self, freq: object, missing: str, dated: bool = False) -> Spacing:
        """Infer the calendar."""
        index, observed = self.column.index, ~np.isnan(self.column.to_numpy())
        spacing = infer_spacing(index, freq, dated)
        if missing != "drop":
            return spacing
        return spacing._replace(calendar=calendar_after_drop(spacing, index[observed]))

    def on_calendar(self, spacing: Spacing, gaps: MissingPolicy) -> _Placed:
        """Return one row for each label of the calendar, after applying `missing`."""
        index, grid, y = self.column.index, spacing.labels, self.column.to_numpy()
        x = np.empty((len(grid), 0))
        if self.table is not None:
            _checks.cells(len(grid) * self.table.shape[1], "exog, with its gaps,")
            x = _aligned(self.table, index, grid, gaps.differenced).to_numpy()
        remark = None
        if len(grid) > len(index):
            present = grid.isin(index)
            y = np.full(len(grid), np.nan)
            y[present] = self.column.to_numpy()
            name = spacing.calendar.name
            series = (
                "series" if name.startswith((UNDATED, "every", TRADING_DAYS)) else f"{name} series"
            )
            remark = (
                f"The {series} has no row for {listing(grid[~present])}; "
                "each absent row is treated as a gap."
            )
        kept = np.ones(len(grid), bool)
        if gaps.missing == "raise" and np.isnan(y).any():
            label = show(grid[np.isnan(y).argmax()])
            raise MissingValueError(f'endog is missing at row {label}, and missing="raise"')
        if gaps.missing == "drop":
            incomplete = np.isnan(y) if gaps.differenced else np.isnan(y) | np.isnan(x).any(axis=1)
            kept, remark = ~incomplete, None
        elif not gaps.differenced:
            require_exog(y, x, grid)
        return _Placed(y, x, kept, remark)

    def observations(self, spacing: Spacing, gaps: MissingPolicy) -> Observations:
        """Return the series on its calendar, from the first observed value."""
        rows = self.on_calendar(spacing, gaps)
        observed = rows.kept & ~np.isnan(rows.y)
        if not observed.any():
            raise ValueError("endog is empty: all its values are missing")
        first = int(observed.argmax())
        labels, kept = spacing.labels[first:], rows.kept[first:]
        return Observations(
            rows.y[first:][kept],
            rows.exog[first:][kept],
            self.column.name,
            [] if self.table is None else list(self.table.columns),
            kept_timeline(labels, kept, spacing.calendar),
            self.labelled,
            rows.remark or dates_warning(spacing.calendar, labels, gaps),
        )


def prepare(
    endog: ArrayLike,
    exog: ArrayLike | None,
    dates: Dates,
    freq: object,
    missing: str,
    differenced: bool = False,
) -> Observations:
    """Validate, copy and sort the data, infer its calendar, and insert absent rows as gaps."""
    given = SortedInput.read(endog, exog, dates, differenced)
    spacing = given.spacing(freq, missing, dated=dates is not None)
    return given.observations(spacing, MissingPolicy(missing, differenced))


# Reading and aligning the input


def is_pandas(values: object) -> bool:
    """Tell whether values carry labels."""
    return isinstance(values, pd.Series | pd.DataFrame)


def default_names(count: int) -> list[str]:
    """Return the names of exog columns that have none."""
    return [f"x{j + 1}" for j in range(count)]


def endog_column(endog: ArrayLike, dates: Dates = None) -> pd.Series:
    """Return the series as floats, with parsed labels."""
    table = as_table(endog, "endog")
    if len(table) == 0:
        raise ValueError("endog is empty")
    if table.shape[1] != 1:
        raise ValueError(f"endog must be a single series, but has {table.shape[1]} columns")
    column = table.iloc[:, 0]
    if dates is not None:
        labels = pd.Index(dates)
        if len(labels) != len(column):
            raise ValueError(f"dates has {len(labels)} entries, but endog has {len(column)}")
        column = column.set_axis(labels)
    index = parse_labels(column.index.copy(deep=True), "endog")
    if dates is not None and not (is_dated(index) or is_years(index)):
        raise ValueError(f"dates must hold dates, periods or years, not values like {index[0]!r}")
    name = "y" if list(table.columns) == [0] else str(column.name)
    return pd.Series(to_floats(column, "endog"), index, name=name, copy=False)


def exog_table(exog: ArrayLike) -> pd.DataFrame:
    """Return the regressors as floats, with named columns and parsed labels."""
    table = as_table(exog, "exog")
    _checks.integer(table.shape[1], "the number of exog columns", 0, _checks.MAX_REGRESSORS)
    unnamed = list(table.columns) == list(range(table.shape[1]))
    names = default_names(table.shape[1]) if unnamed else [str(name) for name in table.columns]
    columns = [to_floats(table.iloc[:, j], f"exog {name!r}") for j, name in enumerate(names)]
    values = np.array(columns).reshape(len(names), len(table)).T
    if len(set(names)) < len(names):
        twice = next(name for name in names if names.count(name) > 1)
        raise ValueError(f"two columns of exog are called {twice!r}: rename one")
    return pd.DataFrame(values, parse_labels(table.index.copy(deep=True), "exog"), names)


def _matches_by_label(
    column: pd.Series, table: pd.DataFrame, endog: ArrayLike, exog: ArrayLike | None, dates: Dates
) -> bool:
    """Tell whether exog is matched to endog by label, and not by position."""
    if dates is None or not is_pandas(exog):
        return is_pandas(endog) and is_pandas(exog)
    return comparable(table.index, column.index) and bool(column.index.isin(table.index).all())


def _aligned(table: pd.DataFrame, rows: pd.Index, grid: pd.Index, partial: bool) -> pd.DataFrame:
    """Reindex exog to `grid`. It must cover `rows`, the labels of endog, unless `partial`."""
    if table.index.equals(grid):
        return table
    if is_dated(rows) or is_years(rows):
        date_order(table.index, "exog")
        same_kind = comparable(table.index, rows)
        lacking = rows[~rows.isin(table.index)] if same_kind else rows
        extra = table.index[~table.index.isin(grid)] if same_kind else table.index
        if (partial or not len(lacking)) and not len(extra):
            return table.reindex(grid)
        cause = (
            f"has no row for {listing(lacking)}" if len(lacking) else f"also has {listing(extra)}"
        )
    elif partial and table.index.equals(rows[1:]):
        return table.reset_index(drop=True).reindex(range(-1, len(table)))
    else:
        cause = "has other labels"
    raise ValueError(f"the indices of endog and exog are not aligned: exog {cause}")


def require_exog(y: Array, exog: Array, index: pd.Index) -> None:
    """Raise an error if exog is missing where the series is observed."""
    incomplete = np.isnan(exog).any(axis=1) & ~np.isnan(y)
    if incomplete.any():
        raise MissingValueError(
            f"exog is missing (NaN) at row {show(index[incomplete.argmax()])}, where endog is "
            "observed. Fill it in, or set endog to NaN there"
        )


def kept_timeline(labels: pd.Index, kept: Mask, calendar: Calendar) -> Timeline:
    """Return the timeline of the `kept` rows, which must include the first."""
    if kept.all():
        return Timeline(labels, calendar)
    stop, trailing = kept.size - int(kept[::-1].argmax()), 0
    if stop < kept.size and calendar.step is not None:  # only the calendar's own rows count
        last = int(calendar.slots(labels[-1:])[0])
        later = calendar.slots(calendar.reaching(labels[:stop], last))
        trailing = kept.size - stop if calendar.has_gaps else int((later <= last).sum())
    rows_dropped = not kept[:stop].all()
    return Timeline(labels[kept], calendar, rows_dropped=rows_dropped, trailing=trailing)


# Warnings about the dates


def dates_warning(calendar: Calendar, labels: pd.Index, gaps: MissingPolicy) -> str | None:
    """Return any warning of uneven spacing. Under missing="drop", jumps are expected."""
    if gaps.missing == "drop" and calendar.name != IRREGULAR:
        return None
    return spacing_warning(calendar, labels)


def with_padding_warning(data: Observations, unpublished: int = UNPUBLISHED) -> Observations:
    """Add a warning of gaps that look like padding: empty weekends, or many empty last rows."""
    weekend, remarks = _empty_weekdays(data), []
    if weekend:
        remarks.append(
            f"Every {' and '.join(weekend)} is a gap, so the model counts and forecasts those "
            'days too. For a series of trading days, pass missing="drop".'
        )
    if data.empty_rows > unpublished:
        remarks.append(empty_rows_remark(data))
    return replace(data, remark=joined(data.remark, *remarks))


def empty_rows_remark(data: Observations) -> str:
    """Say that forecasts start after the empty rows at the end, and how to change that."""
    index, count = data.timeline.index, data.empty_rows
    # missing="drop" would also remove any earlier gaps, so suggest it only without them.
    only_these = np.isnan(data.y).sum() == count or _empty_weekdays(data)
    remedy = 'pass missing="drop"' if only_these else "remove those rows"
    return (
        f"The series ends in {count:,} gap{'s' * (count > 1)}, so forecasts start after "
        f"{show(index[-1])}. To forecast from the last value, at {show(index[-1 - count])}, "
        f"{remedy}."
    )


def _empty_weekdays(data: Observations) -> list[str]:
    """Name the weekdays without any value, if dropping the gaps would leave trading days."""
    index, calendar = data.timeline.index, data.timeline.calendar
    if calendar.name != "daily" or not is_dated(index):
        return []
    observed = index[~np.isnan(data.y)]
    if calendar_after_drop(Spacing(index, calendar), observed).name != TRADING_DAYS:
        return []
    return [DAY_NAMES[day] for day in np.setdiff1d(range(7), observed.day_of_week)]
