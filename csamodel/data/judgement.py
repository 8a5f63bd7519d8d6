"""What a forecaster knows that the data do not say: a long-run value, and one-off effects."""

import math
import numbers
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._cautions import Caution, Kind
from csamodel._typing import Array
from csamodel.data import serialization
from csamodel.data.history import Transform
from csamodel.data.labels import is_dated
from csamodel.data.observations import Observations
from csamodel.data.predictors import merged, read_column
from csamodel.data.row_spans import RowSpans
from csamodel.data.serialization import State
from csamodel.data.timeline import Timeline
from csamodel.data.values import as_table, show
from csamodel.exceptions import warn

_LARGEST_FRACTION = 0.15  # a long-run value below it in size is more likely 15% than 0.15%
_HIGHEST_INFLATION = 50.0  # a larger long-run value is more likely in basis points
_SMALLEST_PERCENTAGE = 0.5  # a series whose median is above it is not in fractions itself


def _encode(column: pd.Series) -> State:
    values = serialization.plain(column.to_numpy())
    return {"index": serialization.encode_index(column.index), "values": values}


def _decode(state: State, what: str) -> pd.Series:
    index = serialization.decode_index(state["index"])
    column = pd.Series(serialization.numbers(state["values"], len(index), what), index)
    if column.hasnans or not (index.is_monotonic_increasing and index.is_unique):
        raise ValueError(f"{what} must have values, with labels that increase")
    return column


def _in_logs(percentages: Array, what: str) -> Array:
    if (percentages <= -100.0).any():
        raise ValueError(f"{what} is a percentage change, so it must be above -100")
    return np.log1p(percentages / 100.0)


class LongRun(NamedTuple):
    """The value at which the series is expected to settle."""

    first: float | None  # it holds before any dated one
    dated: pd.Series | None  # by when each became known

    @classmethod
    def read(cls, given: Any, timeline: Timeline) -> "LongRun":
        """Check and copy what the user passed."""
        if isinstance(given, LongRun):
            return given
        if not isinstance(given, Mapping | pd.Series | pd.DataFrame):
            if not np.isscalar(given):
                raise ValueError("long_run must be a number, or a Series with dates")
            return cls(_checks.real(given, "long_run"), None)
        if not (is_dated(timeline.index) or timeline.has_years):
            raise ValueError("the series has no dates, so long_run must be a number")
        table = as_table(pd.Series(given) if isinstance(given, Mapping) else given, "long_run")
        column = read_column("long_run", table, timeline)
        if column.isna().all() or not is_dated(column.index):
            raise ValueError("long_run needs values with the dates when they became known")
        return cls(None, column)

    def updated(self, new: "LongRun") -> "LongRun":
        """Add dated values to these. A number replaces them all."""
        if new.dated is None:
            return new
        is_first = self.dated is None
        return self._replace(
            dated=new.dated if is_first else merged("long_run", self.dated, new.dated)
        )

    def _values(self) -> Array:
        first = np.nan if self.first is None else self.first
        return np.append(first, [] if self.dated is None else self.dated)

    def _counts(self, timeline: Timeline) -> Any:
        """Count the dated values that are known by the end of each row."""
        if self.dated is None:
            return np.zeros(len(timeline.index), dtype=int)
        spans = RowSpans.of(timeline, 0)
        return np.searchsorted(spans.times(self.dated.index), spans.stops)

    def by_row(self, timeline: Timeline, transform: Transform) -> Array:
        """Return the value known at each row, in the modelled units."""
        values = self._values()
        if transform.name == "inflation":
            values = 100.0 * _in_logs(values, "long_run")
        return values[self._counts(timeline)]

    def latest(self, data: Observations) -> tuple[float, object]:
        """Return the value that is known at the last observation, or NaN, and any date of it."""
        count = self._counts(data.until_last_observation().timeline)[-1]
        has_date = count and self.dated is not None
        return self._values()[count], self.dated.index[count - 1] if has_date else None  # type: ignore[union-attr]

    def doubt(self, modelled: Observations, transform: Transform) -> Caution | None:
        """Warn of a value that is not yet known, or that seems to be in other units."""
        value = self.latest(modelled)[0]
        if math.isnan(value):
            finding = "Every long-run value is dated after the last observation, so none is used."
            return Caution(Kind.UNUSED_LONG_RUN, finding, "Date each by when it became known.")
        low, median, high = np.nanquantile(modelled.y, [0.0, 0.5, 1.0])
        is_inflation = transform.name == "inflation"
        is_percent = is_inflation or (transform.name is None and median > _SMALLEST_PERCENTAGE)
        is_far = not 2 * low - high <= value <= 2 * high - low
        if is_percent and 0.0 < abs(value) < _LARGEST_FRACTION:
            finding = f"The long-run value, {value:g}, looks like a fraction."
            advice = f"It is read as a percentage: for {100 * value:g}%, give {100 * value:g}."
        elif is_far and (value > _HIGHEST_INFLATION or not is_inflation):
            finding = f"The long-run value, {value:g}, is far outside the range of the series."
            advice = f"Give it in the units of {modelled.name}."
        else:
            return None
        return Caution(Kind.DOUBTFUL_LONG_RUN, finding, advice)

    def encode(self) -> State:
        """Encode the values for JSON."""
        return {"first": self.first, "dated": None if self.dated is None else _encode(self.dated)}

    @classmethod
    def decode(cls, state: State) -> "LongRun":
        """Invert `encode`, and check each field."""
        first, dated = state["first"], state["dated"]
        return cls(
            None if first is None and dated else _checks.real(first, "long_run"),
            dated and _decode(dated, "long_run"),
        )


def _locate(timeline: Timeline, key: object, last: bool) -> int:
    # A whole number is a label or a year, and never a position.
    is_label = isinstance(key, numbers.Integral)
    return timeline.locate(str(key) if is_label else key, "one_offs", last, may_be_earlier=True)


class OneOffs(NamedTuple):
    """Effects of known size on the modelled series, by the labels of their rows."""

    effects: pd.Series

    @classmethod
    def read(cls, given: Any, timeline: Timeline, first: int) -> "OneOffs":
        """Check and copy what the user passed, for a series that is modelled from row `first`."""
        if isinstance(given, OneOffs):
            return given
        if not isinstance(given, Mapping | pd.Series):
            raise ValueError(
                'one_offs must map dates to effects, as in {"2027-01": 1.2}, or be a Series, not '
                f"{type(given).__name__}"
            )
        if not timeline.has_order:
            raise ValueError("one_offs need a series whose rows have dates or numbers")
        by_row: dict[int, float] = {}
        for key, value in given.items():
            name = f"one_offs[{key!r}]"
            effect = _checks.real(value, name)
            row, last = (_locate(timeline, key, x) for x in (False, True))
            if last < first:
                warn(f"{name} is before the start of the modelled series, and is left out.")
            elif row != last:
                rows = "several rows" if row < last else "no row"
                raise ValueError(f"{name} covers {rows} of the series. Give the date of one row")
            elif row in by_row:
                raise ValueError(f"{name} is a second effect on the same row: give their total")
            else:
                by_row[row] = effect
        rows_in_order = sorted(by_row)
        later = max(max(by_row, default=0) + 1 - len(timeline.index), 1)
        labels = timeline.index.append(timeline.following(later))[rows_in_order]
        return cls(pd.Series([by_row[row] for row in rows_in_order], labels, float))

    def updated(self, new: "OneOffs") -> "OneOffs":
        """Add effects to these, in place of any on the same row."""
        kept = self.effects.drop(new.effects.index, errors="ignore")
        labels = kept.index.append(new.effects.index)
        return OneOffs(pd.Series(np.append(kept, new.effects), labels).sort_index())

    def by_row(self, timeline: Timeline, transform: Transform) -> Array:
        """Return the effect on each row up to the last that has one, in the modelled units."""
        effects = self.effects.to_numpy()
        if transform.logged:
            effects = transform.factor * _in_logs(effects, "a one-off")
        # A date that has turned out to be a holiday passes its effect to the next row.
        first, last = (
            np.array([_locate(timeline, key, x) for key in self.effects.index], dtype=int)
            for x in (False, True)
        )
        return np.bincount(first[last >= 0], effects[last >= 0], 1).astype(float)

    def describe(self, transform: Transform, name: Any = show) -> list[str]:
        """Write each effect with its date, which `name` puts into words."""
        unit = "%" if transform.logged else ""
        return [f"{x:+g}{unit} for {name(label)}" for label, x in self.effects.items()]

    def encode(self) -> State:
        """Encode the effects for JSON."""
        return _encode(self.effects)

    @classmethod
    def decode(cls, state: State) -> "OneOffs":
        """Invert `encode`, and check each field."""
        return cls(_decode(state, "one_offs"))
