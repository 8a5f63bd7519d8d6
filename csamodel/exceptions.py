"""The warnings that csamodel issues. Each message says what it means and what to try."""

import inspect
import warnings

from statsmodels.tools import sm_exceptions

__all__ = [
    "BoundaryWarning",
    "ConvergenceWarning",
    "DataWarning",
    "EstimationWarning",
    "HessianWarning",
    "OpenIntervalWarning",
]


class EstimationWarning(sm_exceptions.EstimationWarning):
    """A result needs care. Filter this class to silence its four subclasses too."""


class BoundaryWarning(EstimationWarning):
    """An estimate lies at an edge of the model family."""


class ConvergenceWarning(EstimationWarning, sm_exceptions.ConvergenceWarning):
    """The optimiser stopped before it reached a maximum."""


class HessianWarning(EstimationWarning, sm_exceptions.HessianInversionWarning):
    """The likelihood is flat in some direction, so some standard errors are missing."""


class OpenIntervalWarning(EstimationWarning):
    """A profile interval runs to the end of the parameter's range."""


class DataWarning(sm_exceptions.ValueWarning):
    """The data were read in a way that the user should confirm."""


def joined(*remarks: object) -> str | None:
    """Return the remarks that there are as one."""
    return " ".join(map(str, filter(None, remarks))) or None


def warn(remark: str) -> None:
    """Issue a DataWarning at the user's own line, however deep the call."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("csamodel."):
        frame, level = frame.f_back, level + 1
    warnings.warn(remark, DataWarning, stacklevel=level)
