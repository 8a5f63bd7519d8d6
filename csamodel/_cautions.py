"""Caveats about a result, as records that summaries and reports can select by kind."""

import enum
from collections.abc import Iterable
from typing import NamedTuple


class Kind(enum.Enum):
    """What a caution is about. The first three hold the name of their warning class."""

    CONVERGENCE = "ConvergenceWarning"
    BOUNDARY = "BoundaryWarning"
    HESSIAN = "HessianWarning"
    WILD_VALUE = "wild value"
    RATE_FOR_INDEX = "rate for index"
    OLD_METHOD = "old method"
    WHITE_NOISE = "white noise"
    TREND = "trend"
    IGNORED_SEASONS = "ignored seasons"
    DRIFTING_SEASONS = "drifting seasons"
    RIVALS_IGNORE_SEASONS = "rivals ignore seasons"
    HETEROSKEDASTICITY = "heteroskedasticity"
    AUTOCORRELATION = "autocorrelation"
    TOO_LOW = "too low"
    TOO_HIGH = "too high"
    COVERAGE = "coverage"
    FORESIGHT = "foresight"
    PREDICTOR_DATES = "predictor dates"
    DOUBTFUL_PRICE = "doubtful price"
    DOUBTFUL_LONG_RUN = "doubtful long run"
    UNUSED_LONG_RUN = "unused long run"


class Caution(NamedTuple):
    """A finding, which any reader needs, and advice, which is for whoever runs the model."""

    kind: Kind
    finding: str
    advice: str = ""

    def __str__(self) -> str:
        return f"{self.finding} {self.advice}".rstrip()


def first_of(kind: Kind, cautions: Iterable[Caution]) -> Caution | None:
    """Return the first caution of a kind, if there is one."""
    return next((caution for caution in cautions if caution.kind is kind), None)
