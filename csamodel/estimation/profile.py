"""Confidence intervals from the profile likelihood."""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

from scipy import optimize, special

from csamodel.estimation.parameters import Range


class Interval(NamedTuple):
    """An interval. At an open side the data do not rule out the end of the range."""

    lower: float
    upper: float
    open_below: bool
    open_above: bool

    @property
    def open_side(self) -> str:
        """The open side in words, or an empty string."""
        return ("", "below", "above", "on both sides")[self.open_below + 2 * self.open_above]


def profile_interval(
    profile: Callable[[float], float], estimate: float, peak: float, span: Range, alpha: float
) -> Interval:
    """Find where `profile`, the maximum given one parameter, falls by chi2(1) / 2."""
    critical = -special.ndtri(alpha / 2.0)
    centre = span.coordinate(estimate)

    @functools.cache
    def excess(x: float) -> float:
        # The root of the likelihood ratio is nearly linear, so few steps find the crossing.
        fall = 0.0 if x == centre else peak - profile(span.value(x))
        return math.sqrt(2.0 * max(fall, 0.0)) - critical

    ends = []
    for bound, limit in (math.log(span.nearest), span.pole), (math.log(span.farthest), span.end):
        if excess(bound) <= 0.0:
            ends.append((limit, True))
            continue
        # Inwards from the bound, so that a second mode is inside the interval.
        outer = bound
        for share in 0.6, 0.3, 0.1, 0.0:
            inner = centre + share * (bound - centre)
            if excess(inner) <= 0.0:
                break
            outer = inner
        ends.append((span.value(optimize.brentq(excess, inner, outer, xtol=1e-5)), False))
    (lower, open_below), (upper, open_above) = sorted(ends)
    return Interval(lower, upper, open_below, open_above)
