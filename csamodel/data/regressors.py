"""The trend, seasonal dummies and exog, aligned with the series in and after the sample."""

import dataclasses

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array, Integers
from csamodel.data.calendar import IRREGULAR
from csamodel.data.frequency import LONGEST_HOLIDAY, days_closed
from csamodel.data.labels import date_order, is_dated, is_default, is_years
from csamodel.data.observations import Observations, default_names, exog_table
from csamodel.data.timeline import Timeline, conform_labels
from csamodel.data.values import listing, show
from csamodel.exceptions import warn

# Exchanges hold a few special sessions a year. If exog is off the calendar more often than
# once in so many rows, it is taken to run on days when the series is closed.
_ROWS_PER_EXTRA_SESSION = 50
_TRENDS = {"n": [], "c": ["const"], "t": ["trend"], "ct": ["const", "trend"]}


class Regressors:
    """The design matrix of the trend, seasonal dummies and exog.

    The terms are named as in statsmodels' DeterministicProcess. Unlike there, seasons follow
    the calendar and not the position of the row, so that holidays, or a series that starts
    in another month, cannot shift them.
    """

    def __init__(self, data: Observations, trend: str, seasonal: bool, period: int | None) -> None:
        self._data, self._trend = data, _TRENDS[_checks.choice(trend, "trend", _TRENDS)]
        self.has_const = "const" in self._trend
        self.period, self._seasons = None, range(0)
        if _checks.flag(seasonal, "seasonal"):
            period = data.timeline.seasons_observed if period is None else period
            if period is None:
                raise ValueError(
                    f"seasonal=True needs period, since the series is {data.timeline.frequency}"
                )
            self.period = _checks.integer(period, "period", 2, _checks.MAX_REGRESSORS)
            self._seasons = range(self.has_const, self.period)
        elif period is not None:
            raise ValueError("period sets the number of seasonal dummies, and needs seasonal=True")
        dummies = [f"s({season + 1},{period})" for season in self._seasons]
        self.names = [*self._trend, *dummies, *data.exog_names]
        self.matrix = self._rows(data.timeline.index, 0, data.exog)

    def _rows(self, labels: pd.Index, start: int, exog: Array) -> Array:
        _checks.cells(len(labels) * len(self.names), "the regressors")
        rows = np.ones((len(labels), len(self.names)))
        if "trend" in self._trend:
            rows[:, int(self.has_const)] = np.arange(start + 1, start + len(labels) + 1)
        end = len(self._trend) + len(self._seasons)
        if self.period:
            seasons = self._data.timeline.seasons(labels, start, self.period)
            rows[:, len(self._trend) : end] = seasons[:, None] == np.array(self._seasons)
        rows[:, end:] = exog
        return rows

    def through(self, start: int, stop: int, exog: ArrayLike | None) -> tuple[Array, pd.Index]:
        """Return the matrix up to position `stop`, and the labels from `start` on."""
        timeline, size = self._data.timeline, len(self.matrix)
        table = None if exog is None else self.matched(exog)
        if stop <= size:
            return self.matrix[:stop], timeline.index[start:stop]
        future, values = self._forecast_exog(table, stop - size)
        matrix = np.vstack((self.matrix, self._rows(future, size, values)))
        return matrix, timeline.continued(start, future)

    def matched(self, exog: ArrayLike | None) -> pd.DataFrame | None:
        """Return new values of exog with the model's columns, in the model's order."""
        names = self._data.exog_names
        if exog is None:
            if names:
                raise ValueError(f"the model has exog ({', '.join(names)}): pass their new values")
            return None
        if not names:
            raise ValueError("exog was given, but the model was built without exog")
        table = exog_table(np.atleast_1d(exog) if np.isscalar(exog) else exog)
        if len(names) > 1 and table.shape == (len(names), 1):  # one row, given flat
            flat = list(table.index) if table.index.inferred_type == "string" else None
            table = exog_table(pd.DataFrame(table.to_numpy().T, columns=flat))
        if sorted(table.columns) == sorted(names):
            return table[names]
        unnamed = default_names(len(names))
        by_position = list(table.columns) == unnamed or (
            names == unnamed and not set(table) & set(names)
        )
        if table.shape[1] == len(names) and by_position:
            return table.set_axis(names, axis=1)
        raise ValueError(f"exog must have the columns {names}, but has {list(table.columns)}")

    def with_empty_rows(self, empty: int, exog: ArrayLike) -> ArrayLike:
        """Put the exog of the empty rows at the end before future values."""
        data, table = self._data, self.matched(exog)
        assert table is not None
        index, first = data.timeline.index, data.y.size - empty
        if not data.labelled:
            return np.vstack((data.exog[first:], table))[: len(table)]
        later = None if is_default(table.index) else _sorted_exog(data, table)
        if later is None:
            later = table.set_axis(data.timeline.following(len(table)))
        known = pd.DataFrame(data.exog[first:], index[first:], data.exog_names)
        return pd.concat([known, later[later.index > index[-1]]])

    def _forecast_exog(self, table: pd.DataFrame | None, steps: int) -> tuple[pd.Index, Array]:
        data = self._data
        if not data.exog_names:
            return data.timeline.following(steps), np.empty((steps, 0))
        if table is None:
            raise ValueError(
                f"forecasting needs the future values of exog: pass exog with {steps} row(s) "
                f"of {', '.join(data.exog_names)}"
            )
        table = future_exog(data, table, steps)
        values = table.to_numpy()
        if np.isnan(values).any():
            label = show(table.index[np.isnan(values).any(axis=1).argmax()])
            raise ValueError(f"exog is missing (NaN) for the forecast of {label}")
        return table.index, values

    def extended_timeline(self, exog: ArrayLike | None) -> Timeline:
        """Return the timeline, extended by the dates of exog if future holidays are unknown."""
        timeline = self._data.timeline
        if exog is None or not timeline.skips_dates:
            return timeline
        known = _rows_after_sample(self._data, self.matched(exog)).index
        return dataclasses.replace(timeline, index=timeline.index.append(known))


def future_exog(data: Observations, table: pd.DataFrame, steps: int) -> pd.DataFrame:
    """Return exog for the next rows. If it is dated, its dates determine the holidays."""
    timeline = data.timeline
    labels = timeline.following(steps)
    if timeline.skips_dates and len(ahead := _rows_after_sample(data, table)[:steps]) == steps:
        if ahead.index.equals(labels):
            return ahead.set_axis(labels)
        _check_breaks(timeline, ahead.index)
        return ahead.rename_axis(labels.name)
    return exog_at(data, table, labels, "the forecast")


def exog_at(data: Observations, table: pd.DataFrame, labels: pd.Index, what: str) -> pd.DataFrame:
    """Return the rows of exog for these labels: by label if it has any, else by position."""
    timeline = data.timeline
    in_order = len(table) == len(labels)
    known = None if in_order and is_default(table.index) else _sorted_exog(data, table)
    if known is not None:
        rows = timeline.calendar.match(labels, known.index)
        if (rows >= 0).all():
            return known.iloc[rows].set_axis(labels)
        mismatch = (
            f"exog is not aligned with {what}: it needs {len(labels)} row(s), for "
            f"{listing(labels)}, but its index has {listing(table.index)}"
        )
        if is_dated(labels) or (timeline.calendar.has_gaps and is_years(known.index)):
            raise ValueError(mismatch)
        if in_order:
            warn(f"{mismatch}. Its rows are taken in order.")
    if not in_order:
        raise ValueError(
            f"exog must have {len(labels)} row(s), one for each row of {what}, but has {len(table)}"
        )
    return table.set_axis(labels)


def _sorted_exog(data: Observations, table: pd.DataFrame) -> pd.DataFrame | None:
    """Sort exog and conform its labels to the series', or return None if they cannot match."""
    if not data.labelled:
        return None
    labels = conform_labels(data.timeline, table.index, "exog is not aligned")
    if labels is None or len(labels) == 0 or not (is_dated(labels) or labels.is_unique):
        return None
    date_order(labels, "exog")
    return table.set_axis(labels).sort_index()


def _rows_after_sample(data: Observations, table: pd.DataFrame) -> pd.DataFrame:
    """Return the rows of dated exog that continue a series with holidays or uneven dates."""
    timeline, known = data.timeline, _sorted_exog(data, table)
    if known is None:
        return table.iloc[:0].set_axis(timeline.index[:0])
    calendar = timeline.calendar
    slots = calendar.slots(known.index)
    later = known[slots > calendar.slots(timeline.index[-1:])[0]]
    if calendar.name == IRREGULAR or len(later) == 0:
        return later
    rows = _on_calendar(timeline, later.index)
    extra_sessions = len(later) - len(rows) <= 1 + len(later) // _ROWS_PER_EXTRA_SESSION
    if extra_sessions and not pd.Index(calendar.slots(later.index)).has_duplicates:
        return later
    return later.iloc[rows]  # exog also runs while the series is closed


def _on_calendar(timeline: Timeline, later: pd.Index) -> Integers:
    """Return the positions of those later dates that fall on the calendar."""
    calendar = timeline.calendar
    grid = calendar.reaching(timeline.index, int(calendar.slots(later[-1:])[0]))
    rows = calendar.match(grid, later)
    return rows[rows >= 0]


def _check_breaks(timeline: Timeline, future: pd.Index) -> None:
    """Reject a break too long for a holiday, and warn of an unusual break or session."""
    calendar, joined = timeline.calendar, timeline.index.append(future)
    irregular = calendar.name == IRREGULAR
    breaks = np.diff(calendar.slots(joined)) if irregular else days_closed(calendar, joined)
    past, coming = breaks[: -len(future)].max(initial=0), breaks[-len(future) :]
    row = len(timeline.index) + int(coming.argmax())
    jump = f"exog has no row between {show(joined[row - 1])} and {show(joined[row])}"
    # Irregular dates have no holidays, so the limit is relative to the longest break so far.
    if coming.max() > (3 * past if irregular else LONGEST_HOLIDAY):
        raise ValueError(
            f"exog is not aligned with the forecast: {jump}, which is too long for a holiday. "
            "Give the rows between, or pass its values alone"
        )
    if coming.max() > past:
        warn(
            f"{jump}, a longer break than any in the sample. It is taken for a holiday, so the "
            "forecast treats those two rows as consecutive."
        )
    elif not irregular and len(extra := future.delete(_on_calendar(timeline, future))):
        warn(
            f"exog has a row for {listing(extra)}, when the series is usually closed. It is "
            "taken for an extra session: if it is none, leave that row out."
        )
