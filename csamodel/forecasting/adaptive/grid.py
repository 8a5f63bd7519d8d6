"""The members of the average, and their prior weights.

A member is the aggregate of AR(1) units that are sorted into a few classes, each with one
AR coefficient. A class is known by its rate, which is 1 less that coefficient.
"""

import functools
import itertools

import numpy as np
from scipy import special

from csamodel._typing import Array
from csamodel.numerics.bank import Bank

# The grid and the filters were chosen by trial on half of the series of benchmarks/race.py.
_RATES = (1.0, 0.75, 0.5, 0.25, 0.1, 0.035, 0.01, 0.002, 0.0)
_B = (0.1, 0.3, 0.55, 0.85, 1.2, 1.6, 2.1, 2.8, 4.0)
_RATIOS = tuple(0.003 * 3.0 ** np.arange(8))  # a / b
_NOISELESS_RATIO = 0.2  # above it few units are white noise, so an outlier must persist
_DRIFT = 1e-4  # a share of random walks in every member, so that an old level is forgotten

# Each MA coefficient, and how much of an outlier returns in the next value. The first
# differences the aggregate: it suits the change in a price that always comes back.
FILTERS = ((-1.0, -1.0), (-0.4, 0.0), (-0.2, 0.0), (0.0, 0.0), (0.35, 0.35))

# Telling values of d apart takes a finer grid than forecasting does.
MEMORY_EDGES = np.linspace(-1.0, 1.0, 21)  # one value of d in each cell
_MEMORY_RATES = (1.0, 0.85, 0.7, 0.55, 0.4, 0.27, 0.16, 0.08, 0.035, 0.013, 0.004, 0.001, 0.0)
_MEMORY_RATIOS = tuple(np.geomspace(0.002, 12.0, 24))


def class_shares(a: Array, b: Array, rates: Array) -> Array:
    """Return the share of the units by class and member, if alpha**2 is Beta(a, b).

    A unit between two classes is split between them, linearly in the log of its rate.
    """
    edges = np.geomspace(1e-5, 1.0, 200)
    slower = special.betainc(b, a, (edges * (2.0 - edges))[:, None])
    centres = np.sqrt(edges * np.concatenate(([0.0], edges[:-1])))
    offset = rates[-2] / 2.0  # keeps the random walks at a finite distance
    units, classes = -np.log(centres + offset), -np.log(rates + offset)
    splits = np.array([np.interp(units, classes, one) for one in np.eye(rates.size)])
    return splits @ np.diff(slower, axis=0, prepend=0.0)


@functools.cache
def forecasting_bank() -> Bank:
    """Return the members that forecast, grouped by their MA filter.

    The prior leans to little persistence, which shrinks long forecasts towards the level.
    """
    rates = np.array(_RATES)
    b, ratio = np.array(list(itertools.product(_B, _RATIOS))).T
    ma, echo = np.repeat(FILTERS, b.size, axis=0).T
    shares = class_shares(b * ratio, b, rates)
    shares[-1] += _DRIFT
    has_noise = (ma < 0.0) | (np.tile(ratio, len(FILTERS)) < _NOISELESS_RATIO)
    return Bank(
        decay=1.0 - rates,
        shock=np.tile(shares, len(FILTERS)),
        carry=np.add.outer(1.0 - rates, ma),
        bounded=np.where(has_noise, 1.0, 0.0),
        echo=echo.copy(),
        log_prior=np.tile(np.log(b / ratio), len(FILTERS)),
        group=np.repeat(np.arange(len(FILTERS), dtype=np.int64), b.size),
    )


@functools.cache
def predictor_bank() -> Bank:
    """Return every seventh member: enough for a predictor's one-step errors, and far faster."""
    decay, *by_member = forecasting_bank()
    return Bank(decay, *(np.ascontiguousarray(x[..., ::7]) for x in by_member))


@functools.cache
def memory_bank() -> Bank:
    """Return CSA models without an MA term, grouped by their cell of d."""
    rates = np.array(_MEMORY_RATES)
    memories = (MEMORY_EDGES[1:] + MEMORY_EDGES[:-1]) / 2.0
    b, ratio = np.array(list(itertools.product(2.0 * (1.0 - memories), _MEMORY_RATIOS))).T
    return Bank(
        decay=1.0 - rates,
        shock=class_shares(b * ratio, b, rates),
        carry=np.add.outer(1.0 - rates, np.zeros(b.size)),
        bounded=np.zeros(b.size),
        echo=np.zeros(b.size),
        log_prior=-0.5 * np.log(ratio),
        group=np.repeat(np.arange(memories.size, dtype=np.int64), len(_MEMORY_RATIOS)),
    )
