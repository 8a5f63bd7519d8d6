"""The shapes of table that are recognised, each by one function.

A layout takes a grid and a request, and returns the cells of the series, or None if the table
has another shape. The first that answers is used, so the most particular comes first.
"""

from collections.abc import Callable

from csamodel.io.extract import Extract
from csamodel.io.grid import Grid
from csamodel.io.layouts.across import dates_across
from csamodel.io.layouts.calendar import months_across
from csamodel.io.layouts.down import dates_down
from csamodel.io.request import Request

LAYOUTS: tuple[Callable[[Grid, Request], Extract | None], ...] = (
    dates_across,
    months_across,
    dates_down,
)
