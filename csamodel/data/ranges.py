"""A day's variance, from its high and its low."""

import math

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel._typing import Array
from csamodel.data.labels import is_dated, parse_labels
from csamodel.data.values import as_table, show, to_floats
from csamodel.exceptions import warn

_STRAY, _MOST_STRAYS = 1.005, 0.05  # a few closes lie a little outside the range in any real file


def require_same_rows(name: str, index: pd.Index, other: str, expected: pd.Index) -> None:
    """Name the first row at which two series differ in their labels, or at which one ends."""
    if index.equals(expected):
        return
    ours, theirs = (x.map(show) for x in (index, expected))
    shared = min(len(index), len(expected))
    row = int(np.append(ours[:shared] != theirs[:shared], True).argmax())
    if row == len(index) == len(expected):  # the same labels, in another type
        return
    found = [x[row] if row < len(x) else "missing" for x in (ours, theirs)]
    raise ValueError(
        f"{name} ({len(index):,} rows) must have the rows of {other} ({len(expected):,}), but row "
        f"{row} is {found[0]} in {name} and {found[1]} in {other}"
    )


def one_column(values: ArrayLike, name: str) -> pd.Series:
    """Return a copy as floats, on its own labels or else on positions."""
    table = as_table(values, name)
    if table.shape[1] != 1:
        raise ValueError(f"{name} must be a single series, but has {table.shape[1]} columns")
    return pd.Series(to_floats(table.iloc[:, 0], name), table.index)


def _refuse(is_wrong: pd.Series, problem: str) -> None:
    if is_wrong.any():
        raise ValueError(
            f"{problem} at row {show(is_wrong.idxmax())}. Correct it, or set it to NaN (a gap)"
        )


def range_variance(
    high: ArrayLike, low: ArrayLike, close: ArrayLike | None = None
) -> pd.Series | Array:
    """Estimate each day's variance of log returns from its range.

    Parameters
    ----------
    high, low : array_like
        The highest and the lowest price of each day. NaN is a gap.
    close : array_like, optional
        The closing prices. With them the range is the true range, which is extended to the
        close of the day before and so includes the move overnight.

    Returns
    -------
    Series or ndarray
        ``log(high / low) ** 2 / (4 log 2)``, as a Series if any price is one. Multiply it by
        10,000 for the variance of returns in percent.

    Notes
    -----
    A day whose previous close is unknown, such as the first, has its own range.

    References
    ----------
    Parkinson, M. (1980). The extreme value method for estimating the variance of the rate of
    return. *Journal of Business* 53, 61-65.

    Examples
    --------
    >>> (1e4 * range_variance([101.0, 104.0], [99.0, 102.0])).round(2)
    array([1.44, 1.36])
    >>> (1e4 * range_variance([101.0, 104.0], [99.0, 102.0], [100.0, 103.0])).round(2)
    array([1.44, 5.55])
    """
    given = {"high": high, "low": low} | ({} if close is None else {"close": close})
    columns = {name: one_column(x, name) for name, x in given.items()}
    labelled = [name for name, x in given.items() if isinstance(x, pd.Series | pd.DataFrame)]
    first = (labelled or ["high"])[0]
    index, prices = columns[first].index, {}
    for name, column in columns.items():
        rows = index if name in labelled else pd.RangeIndex(len(index))
        require_same_rows(name, column.index, first, rows)
        prices[name] = column.set_axis(index)
        _refuse(prices[name] <= 0.0, f"{name} is not positive")
    _refuse(prices["high"] < prices["low"], "high is below low")
    top, bottom = prices["high"], prices["low"]
    if close is not None:
        dates = parse_labels(index, first)
        if is_dated(dates) and not dates.is_monotonic_increasing:
            raise ValueError("the true range needs the days in order: sort them with sort_index()")
        is_outside = ~prices["close"].between(bottom / _STRAY, top * _STRAY)
        is_outside &= (prices["close"] + top + bottom).notna()
        if is_outside.mean() > _MOST_STRAYS:
            warn(
                f"close is outside the day's range on {is_outside.mean():.0%} of the days, first "
                f"at row {show(is_outside.idxmax())}. If it is adjusted for dividends or splits, "
                "the high and the low must be too."
            )
        previous = prices["close"].shift()
        top, bottom = top.mask(previous > top, previous), bottom.mask(previous < bottom, previous)
    variance = (np.log(top / bottom) ** 2 / (4.0 * math.log(2.0))).rename("range variance")
    return variance if labelled else variance.to_numpy()
