"""Predictors: other series, each on its own calendar, and what a row of the series knows of them.

Prices that enter the index are held with them, since they are given, updated and saved alike.
A dated predictor keeps its dates. An undated one is matched by position when it is read, and then
has one value for each row of the series, followed by any that run ahead of it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._cautions import Caution, Kind
from csamodel._typing import Array, Integers
from csamodel.data import prices as quoted
from csamodel.data.calendar import (
    DAY,
    day_numbers,
    localized,
    microseconds,
    wall_clock,
)
from csamodel.data.frequency import infer_spacing
from csamodel.data.history import Quotes
from csamodel.data.labels import date_order, is_dated, is_years, parse_labels
from csamodel.data.observations import Observations
from csamodel.data.periods import FIRST_DAYS, is_start_of_last_month
from csamodel.data.row_spans import RowSpans, as_periods, has_times, timestamps
from csamodel.data.serialization import State, decode_index, encode_index, numbers, plain
from csamodel.data.timeline import Timeline
from csamodel.data.values import as_table, show, to_floats
from csamodel.exceptions import warn

MAX_LEAD = 60
_LONGEST_HOLIDAY = 8  # rows, as at the lunar new year
_RECENT = 60  # so many dates show a predictor's present calendar


@dataclass(frozen=True, eq=False)
class Predictors:
    """Named predictors and prices, and the rows by which each runs ahead of the series."""

    names: tuple[str, ...]
    leads: tuple[int, ...]
    _columns: tuple[pd.Series, ...] = field(repr=False)
    prices: tuple[str, ...] = ()  # the last of the names

    @classmethod
    def read(
        cls,
        predictors: object,
        lead: object,
        data: Observations,
        given: pd.Index | None = None,
        prices: object = None,
    ) -> "Predictors":
        """Check and copy what the user passed. `given` holds the labels of endog as passed."""
        others = _read_columns(predictors, data.timeline)
        priced = _read_columns(prices, data.timeline, "price")
        for kind, passed, columns in ("predictors", predictors, others), ("prices", prices, priced):
            if passed is not None and not columns:
                raise ValueError(f"{kind} is empty: leave it out, or pass None")
        if both := [name for name in priced if name in others]:
            raise ValueError(f"{both[0]!r} names both a predictor and a price: rename one")
        names = (*others, *priced)
        unplaced = cls(names, _read_leads(lead, names), (), tuple(priced))
        return unplaced._beside(data, given, others | priced)

    def _beside(
        self, data: Observations, given: pd.Index | None, columns: Mapping[str, pd.Series]
    ) -> "Predictors":
        """Return these with other values, which are checked against a series."""
        timeline, kept = data.timeline, []
        for name, lead in zip(self.names, self.leads, strict=True):
            column, what = columns[name], f"{self._kind(name)} {name!r}"
            if column.isna().all():
                raise ValueError(f"{what} is empty: all its values are missing")
            if is_dated(column.index):
                _require_shared_dates(what, column, lead, timeline)
            else:
                column = _by_position(what, column.to_numpy(), lead, timeline, given)
            if name in self.prices:
                quoted.require_suitable(name, column, lead, timeline)
            kept.append(column)
        if given is not None and is_start_of_last_month(given, timeline.calendar.months):
            _warn_of_start_frequency(given, kept)
        return replace(self, _columns=tuple(kept))

    @property
    def others(self) -> tuple[str, ...]:
        """The names of the predictors that are no prices."""
        return tuple(name for name in self.names if name not in self.prices)

    @property
    def by_kind(self) -> dict[str, tuple[str, ...]]:
        """The names, by the argument of the model that gave them."""
        kinds = {"predictors": self.others, "prices": self.prices}
        return {kind: names for kind, names in kinds.items() if names}

    def _kind(self, name: str) -> str:
        return "price" if name in self.prices else "predictor"

    def _each(self, names: tuple[str, ...]) -> Iterator[tuple[str, int, pd.Series]]:
        return (x for x in zip(self.names, self.leads, self._columns, strict=True) if x[0] in names)

    def _spans(self, data: Observations, ahead: int) -> RowSpans | None:
        is_needed = any(is_dated(column.index) for column in self._columns)
        return RowSpans.of(data.timeline, ahead) if is_needed else None

    def known_at(self, data: Observations, later: int = 0) -> Array:
        """Return each predictor's value for each row plus its lead, and so for `later` rows."""
        size = data.y.size + later
        spans = self._spans(data, max(*self.leads, 0) + later) if self.others else None
        known = np.empty((size, len(self.others)))
        for j, (_, lead, column) in enumerate(self._each(self.others)):
            by_row = spans.means(column) if spans and is_dated(column.index) else column
            known[:, j] = _take(np.asarray(by_row), np.arange(size) + lead)
        return known

    def quotes(self, data: Observations, later: int = 0) -> Quotes | None:
        """Return what is known of the prices at each row, and at `later` ones."""
        if not self.prices:
            return None
        _, leads, columns = zip(*self._each(self.prices), strict=True)
        ahead = max(leads) + later
        spans = self._spans(data, ahead)
        by_price = (quoted.by_row(quoted.positive(x), spans, data.y.size + ahead) for x in columns)
        means, last, ages, moves, averaged = np.stack(list(by_price), axis=-1)
        return Quotes(means, last, ages, moves, averaged, leads)

    def used_quotes(self, data: Observations, origin: int) -> dict[str, pd.Series]:
        """Return the quotes of each price that a forecast from this row of `data` uses."""
        each = self._each(self.prices)
        return {
            name: quoted.until_row(quoted.positive(x), data.timeline, origin + lead)
            for name, lead, x in each
        }

    def assuming(
        self, paths: Mapping[str, Mapping[Any, float]], data: Observations, origin: int, stop: int
    ) -> "Predictors":
        """Return these with some prices known from an origin to row `stop`, on assumed paths."""
        leads, columns, used = list(self.leads), list(self._columns), self.used_quotes(data, origin)
        for name, path in paths.items():
            j, earlier = (
                self.names.index(name),
                quoted.until_row(used[name], data.timeline, origin - 1),
            )
            if not 0 < len(earlier) < len(used[name]):
                raise ValueError(
                    f"given[{name!r}] needs quotes of that price up to the last observation of "
                    "the series, and from before it"
                )
            leads[j] = max(stop - origin, leads[j])
            columns[j] = quoted.with_assumed(
                name, used[name], path, data.timeline, origin + leads[j]
            )
        return replace(self, leads=tuple(leads), _columns=tuple(columns))

    def _read_new(
        self, predictors: object, prices: object, timeline: Timeline
    ) -> dict[str, pd.Series]:
        new: dict[str, pd.Series] = {}
        for kind, passed, names in (
            ("predictor", predictors, self.others),
            ("price", prices, self.prices),
        ):
            if passed is not None and not names:
                raise ValueError(f"{kind}s were given, but the model was built without any")
            columns = _read_columns(passed, timeline, kind, names)
            _require_known(columns, names, f"{kind}s", f"{kind}s")
            new |= columns
        return new

    def updated(
        self, predictors: object, before: Observations, data: Observations, prices: object = None
    ) -> "Predictors":
        """Return these with new or revised values, for `data`, which continues `before`."""
        new, columns = self._read_new(predictors, prices, data.timeline), []
        for name, lead, old in self._each(self.names):
            what = f"{self._kind(name)} {name!r}"
            if is_dated(old.index):
                columns.append(merged(what, old, new.get(name)))
            else:
                timelines = before.timeline, data.timeline
                columns.append(_continued(what, old, new.get(name), lead, *timelines))
        return replace(self, _columns=tuple(columns))

    def from_row(self, first: int) -> "Predictors":
        """Return these for the series from this row on, or from before its start if negative."""
        columns = (
            x if is_dated(x.index) else pd.Series(_take(x.to_numpy(), np.arange(first, len(x))))
            for x in self._columns
        )
        return replace(self, _columns=tuple(columns))

    def replaced(
        self,
        predictors: object,
        data: Observations,
        given: pd.Index | None = None,
        prices: object = None,
    ) -> "Predictors":
        """Return other values of the same predictors and prices, for another series."""
        new = self._read_new(predictors, prices, data.timeline)
        for kind, names in self.by_kind.items():
            if absent := [name for name in names if name not in new]:
                raise ValueError(
                    f"the model has {kind}, so the new series needs them too: "
                    f"{kind} lacks {_quoted(absent)}"
                )
        return self._beside(data, given, new)

    def warning(self, data: Observations) -> Caution | None:
        """Name the predictors that end too early for their lead, and the prices that stopped."""
        data = data.until_last_observation()
        late = [
            f"Predictor {name!r} ends at {dates[0]}, but with lead {lead} the forecast "
            f"needs its value for {dates[1]}."
            for name, lead, column in self._each(self.others)
            if (dates := _overdue(column, lead, data.timeline))
        ]
        remedy = "A value that has not been reported is a gap: give a smaller lead, or newer data."
        remedy = remedy if late else "The forecast does without it from then on: give newer quotes."
        for name, used in self.used_quotes(data, data.y.size - 1).items():
            dates = _overdue(used, 0, data.timeline) if len(used) else None
            if dates and len(used) == len(quoted.until_row(used, data.timeline, data.y.size - 1)):
                late.append(f"Price {name!r} ends at {dates[0]}, before the series does.")
        return Caution(Kind.PREDICTOR_DATES, " ".join(late), remedy) if late else None

    def doubts_about_prices(self) -> list[Caution]:
        """Name the prices that seem not to be in levels, or to have changed their units."""
        found = []
        for name, _, column in self._each(self.prices):
            quotes = quoted.positive(column).dropna()
            if sign := quoted.sign_of_logs(column):
                finding = f"Price {name!r} seems to be in logs or in changes: {sign}."
                advice = "Give the price in levels, or pass it among the predictors."
                found.append(Caution(Kind.DOUBTFUL_PRICE, finding, advice))
            elif quoted.is_far_from(quotes.iloc[-1], quotes):
                finding = (
                    f"The last quote of {name!r}, {quotes.iloc[-1]:g}, is far from the others."
                )
                found.append(Caution(Kind.DOUBTFUL_PRICE, finding, "Check its units."))
        return found

    def notes(self, data: Observations) -> list[Caution]:
        """Name what may be dated too early, covers part of its last period, or is left unused."""
        data, found = data.until_last_observation(), []
        for name, lead, column in self._each(self.others):
            if _ends_in_mid_period(column.index, lead, data.timeline):
                finding = (
                    f"Predictor {name!r} ends at {show(column.index[-1])}, so its last row is the "
                    "mean of part of a period. The forecast takes that for the whole."
                )
                found.append(Caution(Kind.PREDICTOR_DATES, finding))
            if _is_stamped_early(column.index, data.timeline):
                finding = (
                    f"Predictor {name!r} is coarser than the series and dated at the start of each "
                    "period, so each value is taken as known on that date."
                )
                advice = (
                    "If it is known only later, date it by its publication, or give it a "
                    "PeriodIndex, which dates it at the period's end."
                )
                found.append(Caution(Kind.PREDICTOR_DATES, finding, advice))
        used = self.used_quotes(data, data.y.size - 1)
        for name, lead, column in self._each(self.prices):
            if len(used[name]) < quoted.positive(column).count():
                finding = f"Price {name!r} has later quotes than its lead of {lead} allows."
                found.append(Caution(Kind.PREDICTOR_DATES, finding, "To use them, raise the lead."))
        return found

    def encode(self) -> State:
        """Encode the predictors for JSON."""
        return {
            "names": list(self.names),
            "leads": list(self.leads),
            "prices": list(self.prices),
            "indexes": [encode_index(column.index) for column in self._columns],
            "values": [plain(column.to_numpy()) for column in self._columns],
        }

    @classmethod
    def decode(cls, state: State) -> "Predictors":
        """Invert `encode`, and check each field."""
        fields = [state[key] for key in ("names", "leads", "indexes", "values")]
        names = fields[0]
        if not all(isinstance(entry, list) and len(entry) == len(names) > 0 for entry in fields):
            raise ValueError("each predictor must have a name, a lead, an index and values")
        if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
            raise ValueError("the names of the predictors must be text, and differ")
        leads, columns = [], []
        for name, lead, labels, values in zip(*fields, strict=True):
            index = decode_index(labels)
            column = pd.Series(numbers(values, len(index), f"predictor {name!r}"), index)
            if is_dated(index):
                valid = index.is_monotonic_increasing and index.is_unique and not column.hasnans
            else:
                valid = index.equals(pd.RangeIndex(len(index)))
            if not valid or column.empty:
                raise ValueError(f"predictor {name!r} must have values, with labels that increase")
            leads.append(_lead(lead, f"the lead of {name!r}"))
            columns.append(column)
        prices = state.get("prices", [])  # format 3 has none
        if (
            prices != names[len(names) - len(prices) :]
            or min(leads[len(names) - len(prices) :], default=0) < 0
        ):
            raise ValueError("the prices must be the last of the predictors, with no negative lead")
        return cls(tuple(names), tuple(leads), tuple(columns), tuple(prices))


# Reading the input


def _read_columns(
    predictors: Any, timeline: Timeline, kind: str = "predictor", expected: tuple[str, ...] = ()
) -> dict[str, pd.Series]:
    """Return a copy of each predictor, by name. A lone unnamed one takes the `expected` name."""
    if predictors is None:
        return {}
    if isinstance(predictors, Mapping):
        tables = [(str(key), as_table(x, f"{kind} {key!r}")) for key, x in predictors.items()]
    else:
        table = as_table(predictors, f"{kind}s")
        count, names = table.shape[1], [str(name) for name in table.columns]
        if list(table.columns) == list(range(count)):
            lone = count == len(expected) == 1
            names = list(expected) if lone else [f"{kind}{j + 1}" for j in range(count)]
        tables = [(name, table.iloc[:, [j]]) for j, name in enumerate(names)]
    _checks.integer(len(tables), f"the number of {kind}s", 0, _checks.MAX_REGRESSORS)
    columns = {}
    for name, table in tables:
        if name in columns:
            raise ValueError(f"two {kind}s are called {name!r}: rename one")
        columns[name] = read_column(f"{kind} {name!r}", table, timeline)
    return columns


def read_column(what: str, table: pd.DataFrame, timeline: Timeline) -> pd.Series:
    """Return dated values in order and without their gaps, or else all values, unlabelled."""
    if table.shape[1] != 1:
        raise ValueError(f"{what} must be a single series, but has {table.shape[1]} columns")
    values = to_floats(table.iloc[:, 0], what)
    index = parse_labels(table.index.copy(deep=True), what)
    if _has_dates(timeline) and is_years(index):
        yearly = timeline.has_years or timeline.calendar.months == 12
        if yearly or infer_spacing(index.unique().sort_values()).calendar.counts_years:
            index = as_periods(index)
    if not is_dated(index):
        return pd.Series(values)
    if not _has_dates(timeline):
        raise ValueError(
            f"{what} has dates, but the series has none. Give the series its dates, or pass "
            "values without any"
        )
    column = pd.Series(values, index.rename(None)).dropna()
    return column.iloc[date_order(column.index, what)]


def _read_leads(lead: object, names: tuple[str, ...]) -> tuple[int, ...]:
    if not isinstance(lead, Mapping):
        return (_lead(lead, "lead"),) * len(names)
    by_name = {str(name): rows for name, rows in lead.items()}
    _require_known(by_name, names, "lead")
    return tuple(_lead(by_name.get(name, 0), f"the lead of {name!r}") for name in names)


def _lead(value: object, what: str) -> int:
    try:
        return _checks.integer(value, what, -MAX_LEAD, MAX_LEAD)
    except ValueError:
        raise ValueError(
            f"{what} must be a whole number of rows from -{MAX_LEAD} to {MAX_LEAD}, not {value!r}"
        ) from None


def _require_known(
    given: Mapping[str, object], names: tuple[str, ...], what: str, kind: str = "predictors"
) -> None:
    if unknown := [name for name in given if name not in names]:
        raise ValueError(f"{what} names {_quoted(unknown)}, but the {kind} are {_quoted(names)}")


def _require_shared_dates(what: str, column: pd.Series, lead: int, timeline: Timeline) -> None:
    if np.isnan(RowSpans.of(timeline, max(lead, 0)).means(column)).all():
        own, series = (f"{show(x[0])} to {show(x[-1])}" for x in (column.index, timeline.index))
        raise ValueError(
            f"{what} shares no dates with the series: it runs from {own}, "
            f"and the series from {series}"
        )


def _warn_of_start_frequency(index: pd.Index, columns: list[pd.Series]) -> None:
    """Warn that rows cover other months than in pandas, if a predictor has dates between them."""
    steps = [np.diff(day_numbers(timestamps(x.index))) for x in columns if is_dated(x.index)]
    if any(
        x.size and np.median(x) < 0.75 * np.diff(day_numbers(index[:2])).min(initial=366)
        for x in steps
    ):
        warn(
            f"A row dated {show(index[-1])} is taken to end with that month, and gets the "
            f"predictors' mean up to then, but pandas' frequency {index.freqstr} starts it there. "
            "To say which months each row covers, give the series a PeriodIndex."
        )


def _quoted(names: list[str] | tuple[str, ...]) -> str:
    return ", ".join(map(repr, names))


def _has_dates(timeline: Timeline) -> bool:
    return is_dated(timeline.index) or timeline.has_years


# Undated predictors


def _take(values: Array, positions: Integers) -> Array:
    """Return the values at these positions, with NaN for any that is out of range."""
    inside = (positions >= 0) & (positions < values.size)
    return np.append(values, np.nan)[np.where(inside, positions, -1)]


def _on_rows(values: Array, positions: Integers) -> pd.Series:
    """Return the values at the rows' `positions`, and then those that run ahead of the rows."""
    last = int(positions.max())
    column = np.append(_take(values, positions), values[last + 1 :])
    return pd.Series(column[: column.size - max(last + 1 - values.size, 0)])


def _require_length(what: str, count: int, rows: int, lead: int, unit: str) -> None:
    if not rows + min(lead, 0) <= count <= rows + max(lead, 0):
        other = f" (or {max(rows + lead, 0):,}, with its lead)" if lead else ""
        raise ValueError(
            f"{what} has no dates, so it is matched by position and needs "
            f"{rows:,} {unit}{other}, not {count:,}"
        )


def _by_position(
    what: str, values: Array, lead: int, timeline: Timeline, given: pd.Index | None
) -> pd.Series:
    """Put values in the order of the series' rows, which were sorted, filled in or dropped."""
    index = timeline.index
    given = index if given is None else given
    _require_length(what, values.size, len(given), lead, "values, one for each row of endog")
    if given.is_unique:
        order = date_order(given, "endog")
        if not isinstance(order, slice):
            values = np.append(_take(values, order), values[len(given) :])
        positions = given[order].get_indexer(index)
    elif timeline.rows_dropped:
        raise ValueError(
            f"{what} cannot be matched to a series whose labels repeat once rows are "
            "dropped: reset the index of the series"
        )
    else:
        positions = np.arange(len(index)) + len(given) - timeline.trailing - len(index)
    return _on_rows(values, positions)


def _continued(
    what: str, old: pd.Series, new: pd.Series | None, lead: int, before: Timeline, after: Timeline
) -> pd.Series:
    """Return an undated predictor with the values that follow it, or with gaps for them."""
    size, calendar = len(before.index), after.calendar
    positions = np.arange(len(after.index))
    if after.rows_dropped and after.has_order and not after.skips_dates:
        # The values of dropped rows are passed over, so count the calendar's rows.
        positions = before.index.get_indexer(after.index)
        if (later := after.index > before.index[-1]).any():
            grid = calendar.reaching(before.index, int(calendar.slots(after.index[-1:])[0]))
            positions[later] = size + calendar.match(after.index[later], grid)
    rows = int(positions.max()) + 1 + after.trailing
    if new is None:
        added = np.full(max(rows - size - before.trailing, 0), np.nan)
    elif is_dated(new.index):
        raise ValueError(f"{what} had no dates, so pass its new values without any")
    else:
        added = new.to_numpy()
        _require_length(what, added.size, rows - len(old), lead, "new values")
    return _on_rows(np.append(old, added), positions)


# Dated predictors


def merged(what: str, old: pd.Series, new: pd.Series | None) -> pd.Series:
    """Add values to a dated predictor, in place of any of the same date."""
    if new is None or new.isna().all():
        return old
    known, index = old.index, new.index
    if not is_dated(index):
        calendar = infer_spacing(known[-_RECENT:]).calendar
        if not calendar.has_gaps:  # a holiday would give a value too early a date
            raise ValueError(f"{what} has dates, so its new values need them too")
        index = calendar.following(known, len(new))
    elif isinstance(index, pd.DatetimeIndex):
        if isinstance(known, pd.PeriodIndex):
            index = wall_clock(index).to_period(known.freq)
        elif index.tz and known.tz and (has_times(index) or has_times(known)):
            index = index.tz_convert(known.tz)
        else:
            index = localized(wall_clock(index), known.tz)
    elif index.dtype != known.dtype:
        raise ValueError(f"{what}: the new dates are {index.dtype}, but it has {known.dtype}")
    date_order(index, what)
    new = new.set_axis(index).dropna()
    kept = old[~known.isin(new.index)]
    return pd.Series(np.append(kept, new), kept.index.append(new.index)).sort_index()


def _overdue(column: pd.Series, lead: int, timeline: Timeline) -> tuple[str, str] | None:
    """Return a predictor's last date and the one needed, if a value that is due has not come."""
    row, index = len(timeline.index) - 1 + lead, column.index
    if row < 0:
        return None
    if is_dated(index):
        periods = RowSpans.of(timeline, max(lead, 0))
        times = periods.times(index)
        index = index[: max(np.searchsorted(times, periods.stops[row]), 1)]
        is_recent = times[len(index) - 1] >= periods.starts[max(row - _LONGEST_HOLIDAY, 0)]
        if times[-1] >= periods.starts[row] and is_recent:  # at worst a holiday of its own
            return None
        due = infer_spacing(index[-_RECENT:]).calendar.following(index, 1)
        if periods.times(due)[0] >= periods.stops[row] or np.isfinite(periods.means(column)[row]):
            return None
        return show(index[-1]), _row_label(timeline, row)
    last = column.last_valid_index() or 0
    return None if last >= row else (_row_label(timeline, last), _row_label(timeline, row))


def _row_label(timeline: Timeline, row: int) -> str:
    ahead = row + 1 - len(timeline.index)
    label = show(timeline.following(ahead)[-1] if ahead > 0 else timeline.index[row])
    return label if _has_dates(timeline) else f"row {label}"


def _ends_in_mid_period(index: pd.Index, lead: int, timeline: Timeline) -> bool:
    """Tell whether a finer predictor lacks over a fifth of the last period that is used."""
    row = len(timeline.index) - 1 + lead
    if not is_dated(index) or len(index) < 2 or row < 0:
        return False
    periods = RowSpans.of(timeline, max(lead, 0))
    times, start, stop = periods.times(index[-_RECENT:]), periods.starts[row], periods.stops[row]
    step, length = np.median(np.diff(times)), stop - start
    if step > length / 2 or times[-1] < start:
        return False
    # A period is dated by its end, and a timestamp stands for the time until the next.
    covered = times[-1] + (0 if isinstance(index, pd.PeriodIndex) else step)
    return bool(covered < stop - length / 5)


def _is_stamped_early(index: pd.Index, timeline: Timeline) -> bool:
    """Tell whether timestamps open periods that are longer than the series' rows."""
    if not isinstance(index, pd.DatetimeIndex) or len(index) < 2:
        return False
    recent, periods = index[-_RECENT:], RowSpans.of(timeline, 1)
    step = np.median(np.diff(microseconds(recent)))
    if step < 1.5 * np.median(np.diff(periods.stops)):
        return False
    if step >= 28 * DAY:
        return bool(recent.day.max() <= FIRST_DAYS)
    return timeline.calendar.intraday and not has_times(recent)
