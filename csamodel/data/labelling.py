"""Where labels go back on. Whoever passed plain arrays gets plain arrays."""

from collections.abc import Sequence
from typing import TypeAlias

import pandas as pd

from csamodel._typing import Array
from csamodel.data.observations import Observations

Vector: TypeAlias = "pd.Series | Array"
Table: TypeAlias = "pd.DataFrame | Array"
Labels: TypeAlias = "pd.Index | Sequence[str] | None"


class Labeller:
    """Copies arrays, as pandas objects if the series came as one."""

    def __init__(self, observations: Observations) -> None:
        self.active = observations.labelled
        self._timeline = observations.timeline

    def vector(self, values: Array, labels: Labels = None, name: str | None = None) -> Vector:
        """Label one value for each label."""
        return pd.Series(values.copy(), labels, name=name) if self.active else values.copy()

    def table(self, values: Array, rows: Labels, columns: Labels = None) -> Table:
        """Label a matrix."""
        return pd.DataFrame(values.copy(), rows, columns) if self.active else values.copy()

    def rows(self, values: Array) -> Vector:
        """Label one value for each row of the series."""
        return self.vector(values, self._timeline.index)

    def plottable(self, values: Array, name: str) -> pd.Series:
        """Label the last rows for an axis, by position unless their labels have an order."""
        index = self._timeline.index
        index = index if self._timeline.has_order else pd.RangeIndex(len(index))
        return pd.Series(values, index[len(index) - values.size :], name=name)
