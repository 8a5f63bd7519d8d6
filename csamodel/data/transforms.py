"""The step from the series that the user holds to the one that is modelled."""

from typing import NamedTuple

import numpy as np

from csamodel import _checks
from csamodel._typing import Array

TRANSFORMS = ("log", "diff", "log-diff", "inflation")


def require_year(rows_per_year: int | None, what: str) -> int:
    """Return the rows in a year, or say how to make them known."""
    if rows_per_year is None:
        raise ValueError(
            f"{what} needs a known frequency, from daily to yearly. Give endog a date index, or "
            'pass dates, or pass freq, such as freq="MS" for months or freq="QS" for quarters'
        )
    return rows_per_year


class Transform(NamedTuple):
    """A logarithm, then a difference, then a factor; each is optional."""

    name: str | None = None
    logged: bool = False
    differenced: bool = False
    factor: float = 1.0

    @classmethod
    def named(cls, name: str | None) -> "Transform":
        """Return the transform of this name, before `annualised`."""
        if name is None:
            return cls()
        _checks.choice(name, "transform", TRANSFORMS)
        return cls(name, logged=name != "diff", differenced=name != "log")

    def annualised(self, rows_per_year: int | None) -> "Transform":
        """Set the factor that puts inflation in percent a year."""
        if self.name != "inflation":
            return self
        return self._replace(factor=100.0 * require_year(rows_per_year, 'transform="inflation"'))

    def additive(self, levels: Array) -> Array:
        """Return the levels on the scale on which changes add up."""
        return np.log(levels) if self.logged else levels

    def apply(self, levels: Array) -> Array:
        """Return the modelled series, which is a row shorter if it is differenced."""
        additive = self.additive(levels)
        return self.factor * np.diff(additive) if self.differenced else additive

    def rows_lost(self, levels: Array) -> int:
        """Count the rows before the first value of the modelled series."""
        seen = ~np.isnan(levels)
        return 1 + int((seen[1:] & seen[:-1]).argmax()) if self.differenced and seen.size > 1 else 0
