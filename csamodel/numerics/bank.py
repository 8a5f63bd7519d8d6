"""The steps of many small Kalman filters that share a transition.

Each member of the bank is a sum of AR(1) modes behind one MA(1) filter. A mode's state
is its forecast of its own next value, so that

    value = loadings . state + the sum of the modes' shocks
    state = decay * state + carry * shock,        carry = decay + the MA coefficient

The members share `decay` and `loadings`, so their average has the moments of one such
system. After the modes come states that never move: regression coefficients, and slots
that remember values which were not observed. Members run along the last axis of every
array, where loops use vector instructions.

A `step` is work space. Its rows hold each next state's covariance with the value, then
the value's mean, its variance, the precision used in the update, and one row to spare.
"""

from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.numerics.jit import inlined


class Bank(NamedTuple):
    """The members' fixed parameters."""

    decay: Array  # by state; 0 for the first mode
    shock: Array  # variance, by mode and member
    carry: Array  # by mode and member
    bounded: Array  # by member: 1 if an outlier is partly taken for noise, else 0
    echo: Array  # by member: how much of that noise returns in the next value
    log_prior: Array
    group: Integers  # weights are reported by group


class Members(NamedTuple):
    """Each member's predicted state and weight. Covariances are in units of `scale`."""

    mean: Array  # by state and member
    cov: Array  # by state, state and member; only the lower triangle is kept
    scale: Array
    weight: Array


class Moments(NamedTuple):
    """The average as one system, at each of several origins."""

    mean: Array  # by origin and state
    cov: Array  # by origin, state and state
    shock: Array  # by origin, power (0 to 2) and mode: the mean of variance * carry**power


def start(bank: Bank, scale: float) -> Members:
    """Start each stationary mode from its distribution, and the other states at 0."""
    (modes, count), size = bank.shock.shape, bank.decay.size
    cov = np.zeros((size, size, count))
    for i in np.flatnonzero(bank.decay[:modes] < 1.0):
        cov[i, i] = bank.shock[i] * bank.carry[i] ** 2 / (1.0 - bank.decay[i] ** 2)
    return Members(np.zeros((size, count)), cov, np.full(count, scale), np.empty(count))


@inlined
def predict(bank: Bank, members: Members, loadings: Array, step: Array, active: int) -> None:
    """Fill the step for a value with these loadings. Only the first `active` states are in use."""
    size, count = members.mean.shape
    cov, shock, carry = members.cov, bank.shock, bank.carry
    step.fill(0.0)
    for i in range(active):
        for j in range(active):
            row, column, loading = max(i, j), min(i, j), loadings[j]
            if loading != 0.0:
                for g in range(count):
                    step[i, g] += loading * cov[row, column, g]
        loading, decay = loadings[i], bank.decay[i]
        for g in range(count):
            step[size, g] += loading * members.mean[i, g]
        for g in range(count):
            step[size + 1, g] += loading * step[i, g]
        if i < shock.shape[0]:
            for g in range(count):
                step[size + 1, g] += shock[i, g]
            for g in range(count):
                step[i, g] = decay * step[i, g] + carry[i, g] * shock[i, g]


@inlined
def share_outlier(
    bank: Bank, members: Members, step: Array, excess: Array, slots: Integers, terms: int
) -> None:
    """Before a move, spread the noise of an outlying sum evenly over its terms.

    The `slots` hold its last partial sums. Without this all the noise would be the last term's.
    """
    for k in range(slots.size):
        share = (terms - slots.size + k) / terms
        for g in range(excess.size):
            noise = share * excess[g] * bank.bounded[g]
            step[slots[k], g] += noise
            for later in slots[k:]:
                members.cov[max(slots[k], later), min(slots[k], later), g] += noise


@inlined
def move(
    bank: Bank,
    members: Members,
    step: Array,
    error: Array,
    excess: Array,
    learns: bool,
    terms: int,
    active: int,
) -> None:
    """Go on to the next row. `excess` is the variance of the noise in an outlier's `terms`."""
    size, count = members.mean.shape
    mean, cov, precision, gain = members.mean, members.cov, step[size + 2], step[size + 3]
    for g in range(count):
        noise = excess[g] * bank.bounded[g]
        step[0, g] += noise * bank.echo[g] / terms
        cov[0, 0, g] = noise * bank.echo[g] ** 2 / terms
        precision[g] = 1.0 / (step[size + 1, g] + noise) if learns else 0.0
    for i in range(active):
        decay = bank.decay[i]
        for g in range(count):
            gain[g] = step[i, g] * precision[g]
        for g in range(count):
            mean[i, g] = decay * mean[i, g] + gain[g] * error[g]
        for j in range(i + 1):
            both = decay * bank.decay[j] if i else 1.0  # the first mode has moved already
            for g in range(count):
                cov[i, j, g] = both * cov[i, j, g] - gain[g] * step[j, g]
        if i < bank.shock.shape[0]:
            for g in range(count):
                cov[i, i, g] += bank.shock[i, g] * bank.carry[i, g] ** 2


@inlined
def average_gain(bank: Bank, members: Members, step: Array) -> Array:
    """After a move, return what a unit error added to each mode, averaged over the members."""
    size, count = members.mean.shape
    gain = np.empty(bank.shock.shape[0])
    for i in range(gain.size):
        total = 0.0
        for g in range(count):
            total += members.weight[g] * step[i, g] * step[size + 2, g]
        gain[i] = total
    return gain


@inlined
def diffuse_update(members: Members, step: Array, error: Array, gain: Array) -> None:
    """Apply a diffuse initialisation step with this gain, after a `move` with no update."""
    size, count = members.mean.shape
    for i in range(size):
        for g in range(count):
            members.mean[i, g] += gain[i] * error[g]
        for j in range(i + 1):
            for g in range(count):
                cross = gain[i] * step[j, g] + gain[j] * step[i, g]
                members.cov[i, j, g] += gain[i] * gain[j] * step[size + 1, g] - cross


@inlined
def store_missing(members: Members, step: Array, slot: int) -> None:
    """Keep the missing value just predicted in state `slot`, after a `move` with no update."""
    size, count = members.mean.shape
    for g in range(count):
        members.mean[slot, g] = step[size, g]
        for i in range(size):
            members.cov[max(i, slot), min(i, slot), g] = step[i, g]
        members.cov[slot, slot, g] = step[size + 1, g]


@inlined
def collapse(bank: Bank, members: Members, moments: Moments, origin: int) -> None:
    """Write the moments of the weighted members."""
    size, count = members.mean.shape
    weight, scaled = members.weight, members.weight * members.scale
    spread = np.empty((size, count))
    for i in range(size):
        centre = 0.0
        for g in range(count):
            centre += weight[g] * members.mean[i, g]
        for g in range(count):
            spread[i, g] = members.mean[i, g] - centre
        moments.mean[origin, i] = centre
        for j in range(i + 1):
            total = 0.0
            for g in range(count):
                total += scaled[g] * members.cov[i, j, g] + weight[g] * spread[i, g] * spread[j, g]
            moments.cov[origin, i, j] = moments.cov[origin, j, i] = total
    for i in range(bank.shock.shape[0]):
        plain = once = twice = 0.0
        for g in range(count):
            variance, carry = scaled[g] * bank.shock[i, g], bank.carry[i, g]
            plain += variance
            once += variance * carry
            twice += variance * carry * carry
        moments.shock[origin, 0, i] = plain
        moments.shock[origin, 1, i] = once
        moments.shock[origin, 2, i] = twice
