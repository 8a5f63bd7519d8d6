"""Estimates of d from the lowest frequencies alone, or from how blocks of rows scale.

They assume a spectrum that behaves as frequency**(-2d) near 0. An aggregate with b > 2
has a positive, finite spectrum there, so they report about 0 or more, not 1 - b / 2.
"""

from csamodel.semiparametric.bandwidth import plot_bandwidth
from csamodel.semiparametric.estimators import (
    MemoryEstimate,
    exact_local_whittle,
    gph,
    local_whittle,
)
from csamodel.semiparametric.scaling import aggregated_variance, plot_scaling, rescaled_range
from csamodel.semiparametric.spurious import QuTest, qu_test

__all__ = [
    "MemoryEstimate",
    "QuTest",
    "aggregated_variance",
    "exact_local_whittle",
    "gph",
    "local_whittle",
    "plot_bandwidth",
    "plot_scaling",
    "qu_test",
    "rescaled_range",
]
