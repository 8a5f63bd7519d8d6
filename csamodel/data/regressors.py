"""Build the design matrix: trend, seasonal dummies and exog, in and after the sample."""

import dataclasses

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data import alignment
from csamodel.data.numbers import show
from csamodel.data.observations import Observations, default_names, exog_table
from csamodel.data.timeline import Timeline

_TRENDS = {"n": [], "c": ["const"], "t": ["trend"], "ct": ["const", "trend"]}


class Regressors:
    """The terms are named as in statsmodels' DeterministicProcess.

    Unlike there, seasons follow the calendar and not the position of the row, so that
    holidays, or a series that starts in another month, cannot shift them.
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
        future, values = self._future_exog(table, stop - size)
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

    def _future_exog(self, table: pd.DataFrame | None, steps: int) -> tuple[pd.Index, Array]:
        data = self._data
        if not data.exog_names:
            return data.timeline.following(steps), np.empty((steps, 0))
        if table is None:
            raise ValueError(
                f"forecasting needs the future values of exog: pass exog with {steps} row(s) "
                f"of {', '.join(data.exog_names)}"
            )
        table = alignment.future_rows(data, table, steps)
        values = table.to_numpy()
        if np.isnan(values).any():
            label = show(table.index[np.isnan(values).any(axis=1).argmax()])
            raise ValueError(f"exog is missing (NaN) for the forecast of {label}")
        return table.index, values

    def timeline_with(self, exog: ArrayLike | None) -> Timeline:
        """Return the timeline, continued by the dates of exog if only those tell the holidays."""
        timeline = self._data.timeline
        if exog is None or not timeline.skips_dates:
            return timeline
        known = alignment.known_future(self._data, self.matched(exog))
        return dataclasses.replace(timeline, index=timeline.index.append(known))
