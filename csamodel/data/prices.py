"""A price's quotes as figures for each row of a series, and the quotes that a scenario assumes."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from csamodel import _checks
from csamodel._typing import Array, Integers, Mask
from csamodel.data.calendar import DAY, microseconds, wall_clock
from csamodel.data.frequency import infer_spacing
from csamodel.data.labels import is_dated
from csamodel.data.row_spans import RowSpans, timestamps
from csamodel.data.timeline import Timeline
from csamodel.exceptions import warn

_ONE_FOR_EACH_ROW, _TOO_SELDOM = 0.75, 1.5  # the time between quotes, in rows
_LATEST_MOVE = 0.2  # in rows: a week of a month
_MONTH = 28 * DAY
_RECENT = 60  # so many dates show a price's present calendar
_LARGEST_LOG = 12.0  # that of a price of 160,000
_FEWEST_QUOTES, _BLOCKS = 60, 30  # to tell whether a price is in logs
_NOT_POSITIVE = 0.05  # the share of quotes beyond which they are no price in levels
_IMPLAUSIBLE = 10.0  # an assumed price over the last quote, or the inverse


def _spacings(column: pd.Series, spans: RowSpans) -> Array:
    """Return the time between quotes at each of them. A single pause does not lengthen it."""
    steps = np.diff(spans.times(column.index), prepend=np.nan)
    return np.fmin(steps, np.append(np.nan, steps[:-1]))


def _row_length(spans: RowSpans) -> float:
    return float(np.median(spans.stops - spans.starts))


def require_suitable(name: str, column: pd.Series, lead: int, timeline: Timeline) -> None:
    """Refuse a price whose change in each row could not be known."""
    if lead < 0:
        raise ValueError(
            f"the lead of price {name!r} is {lead}, but a price must be known when the index that "
            "it enters is. Give it a lead of 0 or more, or pass it among the predictors"
        )
    if not (column > 0.0).any():
        raise ValueError(f"price {name!r} has no positive value. Give it in levels, not in logs")
    spans = RowSpans.of(timeline, 1) if is_dated(column.index) and len(column) > 1 else None
    if spans and np.nanmedian(_spacings(column, spans)) > _TOO_SELDOM * _row_length(spans):
        raise ValueError(
            f"price {name!r} is quoted less often than the series, which is {timeline.frequency}. "
            "It needs a value for each row: pass it among the predictors instead"
        )


def _are_round(values: Array) -> bool:
    return bool(np.allclose(values, values.round(4), rtol=1e-10, atol=0.0))


def sign_of_logs(column: pd.Series) -> str | None:
    """Say why the quotes look like logs or changes, if they do."""
    values = column.dropna().to_numpy()
    if np.mean(values <= 0.0) > _NOT_POSITIVE:
        return f"{np.mean(values <= 0.0):.0%} of its values are not positive"
    if values.max() > _LARGEST_LOG:
        return None
    if _are_round(np.exp(values)) and not _are_round(values):
        return "its exponentials are round numbers"
    if values.size < _FEWEST_QUOTES:
        return None
    # A price moves in proportion to its level, and its log does not.
    blocks = np.array_split(values, _BLOCKS)
    sizes = np.array([(x.mean(), np.abs(np.diff(x)).mean()) for x in blocks])
    if not ((sizes > 0.0).all() and np.ptp(sizes[:, 0])):
        return None
    line = stats.linregress(*np.log(sizes).T)
    is_flat = line.slope < min(0.3, 1.0 - 3.0 * line.stderr)
    return "its changes are no larger when it is high" if is_flat else None


def positive(column: pd.Series) -> pd.Series:
    """Leave out the quotes that are not positive, which no buyer of the basket pays."""
    return column[column > 0.0] if is_dated(column.index) else column.where(column > 0.0)


def is_far_from(values: ArrayLike, quotes: pd.Series) -> bool:
    """Tell whether any value is so far from the latest quotes that it must be in other units."""
    ratios = np.asarray(values) / quotes.iloc[-_RECENT:].median()
    return bool((np.abs(np.log(ratios)) > np.log(_IMPLAUSIBLE)).any())


def _one_for_each_row(values: Array) -> Array:
    rows = np.arange(values.size)
    latest = np.maximum.accumulate(np.where(np.isnan(values), 0, rows))
    moves = np.diff(values, prepend=np.nan)
    return np.array([values, values[latest], rows - latest, moves[latest], np.ones(rows.size)])


def _covered_times(column: pd.Series, spans: RowSpans, is_monthly: Mask) -> Integers:
    """Return the start and the end of the month, the day or the moment that each quote is for."""
    times = spans.times(column.index)
    days = times // DAY * DAY
    covered = np.array([times, times] if spans.by_instant else [days, days + DAY])
    if is_monthly.any():
        months = wall_clock(timestamps(column.index[is_monthly])).to_period("M")
        covered[:, is_monthly] = [microseconds(x.to_timestamp()) for x in (months, months + 1)]
    return covered


def by_row(column: pd.Series, spans: RowSpans | None, rows: int) -> Array:
    """Return what is known of a price at the end of each row: its part of the fields of `Quotes`.

    The price may change its frequency, so each row is read by the spacing of its latest quote.
    """
    if spans is None or not is_dated(column.index):
        return _one_for_each_row(column.reindex(range(rows)).to_numpy())
    plain, spacings, values = spans.means(column), _spacings(column, spans), column.to_numpy()
    starts, stops = _covered_times(column, spans, spacings >= _MONTH)
    edges, lengths = np.array([spans.starts, spans.stops]), spans.stops - spans.starts
    latest = np.searchsorted(starts, edges) - 1  # the last quote before each edge; -1 for none
    ages = np.where(latest < 0, np.inf, np.maximum(edges - stops[latest], 0) / lengths)
    # Each quote holds until the next, and a row's mean is the area under those steps.
    areas = np.append(0.0, np.cumsum(values[:-1] * np.diff(starts)))
    means = np.diff(areas[latest] + values[latest] * (edges - starts[latest]), axis=0)[0] / lengths
    # A quote from before a pause says nothing of the days up to the next.
    means = np.where(np.isnan(plain) | (ages[0] >= 1.0), plain, means)
    last = np.where(latest[1] < 0, np.nan, values[latest[1]])
    earlier = np.searchsorted(starts, starts[latest[1]] - _LATEST_MOVE * lengths, "right") - 1
    moves, averaged = last - values[earlier.clip(min=0)], (stops - starts)[latest[1]] / lengths
    is_whole_row = ~(spacings[latest[1]] < _ONE_FOR_EACH_ROW * _row_length(spans))
    return np.where(is_whole_row, _one_for_each_row(plain), [means, last, ages[1], moves, averaged])


def until_row(column: pd.Series, timeline: Timeline, row: int) -> pd.Series:
    """Return the quotes up to the end of a row of the series, which may be a future one."""
    if not is_dated(column.index):
        return column[: row + 1].dropna()
    spans = RowSpans.of(timeline, max(row + 1 - len(timeline.index), 0))
    return column[spans.times(column.index) < spans.stops[row]]


def _assumed_values(
    name: str, assumed: Mapping[Any, float], own: Timeline, last: int
) -> dict[int, float]:
    """Return the assumed values by the number of quotes after the `last` of a price's timeline."""
    found: dict[int, float] = {}
    for key, value in assumed.items():
        what = f"given[{name!r}][{key!r}]"
        # A month stands for its first quote or, if that is known already, for its last.
        first, final = (own.locate(key, "date", x) - last for x in (False, True))
        if max(first, final) < 1:
            raise ValueError(f"{what} is in the past: the price is known for that date")
        if (position := first if first > 0 else final) in found:
            raise ValueError(
                f"{what} is a second assumption about the same quote: the price is {own.frequency}"
            )
        found[position] = _checks.real(value, what, 0.0, math.inf)
    return found


def with_assumed(
    name: str, known: pd.Series, assumed: Mapping[Any, float], timeline: Timeline, stop: int
) -> pd.Series:
    """Continue quotes in straight lines through assumed values, and then level up to row `stop`."""
    if is_dated(known.index):
        recent = known.index[-_RECENT:]
        own, last = Timeline(known.index, infer_spacing(recent).calendar), len(known) - 1
        spans = RowSpans.of(timeline, max(stop + 1 - len(timeline.index), 0))
        times = spans.times(recent)
        count = int((spans.stops[-1] - times[-1]) / np.diff(times).min()) + 1
    else:  # it has the rows of the series
        own, last = timeline, int(known.index[-1])
        count = stop - last
    knots = pd.Series({0: known.iloc[-1], **_assumed_values(name, assumed, own, last)}).sort_index()
    if is_far_from(knots.iloc[1:], known):
        warn(
            f"given[{name!r}] is far from the last quote, which is {knots.iloc[0]:g}. Assume the "
            "price itself, in the units of its quotes."
        )
    positions = np.arange(1, max(count, knots.index[-1]) + 1)
    labels = own.following(positions.size) if is_dated(known.index) else last + positions
    return pd.concat([known, pd.Series(np.interp(positions, knots.index, knots), labels)])
