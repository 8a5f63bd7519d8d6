"""What the adaptive average is given: its settings, and a history with its seasons."""

from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.data.history import History

_YEARS = 6.0
_SHORTEST_HALFLIFE = 24.0
_MONTHLY_HALFLIFE = 72.0
_DAILY_HALFLIFE = 1500.0
_LONGEST_MONTHLY_SERIES = 1000.0


class Settings(NamedTuple):
    """What the user and the calendar decide."""

    period: int = 1  # 1 for no seasons
    known_seasonal: bool = False
    halflife: float | None = None  # None if neither the user nor the dates give one
    regressors: tuple[str, ...] = ()  # the columns of the design to use

    def halflives(self, length: int) -> Array:
        """Return the half-life of the scores at each row."""
        if self.halflife is not None:
            return np.full(length, float(self.halflife))
        # Only its length so far hints that an undated series is daily.
        beyond = np.arange(length) - _LONGEST_MONTHLY_SERIES
        return np.clip(beyond, _MONTHLY_HALFLIFE, _DAILY_HALFLIFE)


def standard_halflife(rows_per_year: int | None) -> float | None:
    """Return six years in rows, and no fewer than 24."""
    return None if rows_per_year is None else max(_YEARS * rows_per_year, _SHORTEST_HALFLIFE)


class Inputs(NamedTuple):
    """A history, and the season of each row of its design."""

    history: History
    seasons: Integers
    settings: Settings

    @property
    def regressors(self) -> Array:
        """The regressors at each row of the design."""
        columns = [self.history.names.index(name) for name in self.settings.regressors]
        return self.history.design[:, columns]
