"""A trust-region Newton search in a box, for a few parameters and a costly function.

The likelihoods have long flat ridges, on which scipy's bounded quasi-Newton methods
stop early, and at a few hundred observations their overhead exceeds the function's cost.
"""

import functools
import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.numerics.jit import in_place, inlined

_Function = Callable[[Array], float]
_Batch = Callable[[Array], Sequence[float] | Array]

# The coordinates are scaled to be of order 1.
_TOUCHING = 1e-9  # a point this close to a bound is on it
_STEP = 1e-3  # of central differences: second differences need a wide one, against rounding
_FORWARD_STEP = 1e-5  # of forward differences, whose truncation error is of first order
# The radii, and the ratios in `maximize` that change them, were chosen by trial.
_MAX_RADIUS = 4.0
FULL_HESSIAN_UP_TO = 6  # parameters; a Hessian takes n (n + 3) / 2 evaluations and a gradient n
# If the Hessian predicted the gain to this relative error, it gets a BFGS update and is not
# recomputed. In few dimensions recomputing is cheap, so the threshold is stricter.
_GOOD_MODEL, _NEARLY_EXACT_MODEL, _FEW = 0.25, 0.01, 3
_TOLERANCE = 1e-7  # a gain in log-likelihood not worth a step
_LAST_STEP = 1e-4  # a well-predicted Newton step that gains less than this ends the search


@inlined
def _solve(gradient: Array, curvature: Array, radius: float, step: Array, work: Array) -> None:
    """Solve for the Newton step by Gaussian elimination, the largest diagonal pivot first.

    A pivot is raised where that keeps the move along its direction within the radius, which
    also serves where the curvature is zero or negative. The last row of `work` marks the
    coordinates that are free, and the row before it receives their order of elimination.
    """
    size = gradient.size
    order, free = work[size], work[size + 1]
    for i in range(size):
        step[i] = gradient[i] * free[i]
        for j in range(size):
            work[i, j] = curvature[i, j] * free[j]
    count = 0
    while True:
        k = -1
        for i in range(size):
            if free[i] > 0.0 and (k < 0 or work[i, i] > work[k, k]):
                k = i
        if k < 0:
            break
        pivot = max(work[k, k], abs(step[k]) / radius, 1e-100)
        free[k], order[count], work[k, k] = -1.0, k, 0.0
        for j in range(size):
            pivot = max(pivot, abs(work[k, j]))
        step[k] /= pivot
        for i in range(size):
            if free[i] > 0.0:
                step[i] -= work[i, k] * step[k]
                multiple, work[i, k] = work[i, k] / pivot, 0.0
                for j in range(size):
                    work[i, j] -= multiple * work[k, j]
        for j in range(size):
            work[k, j] /= pivot
        count += 1
    for n in range(count - 1, -1, -1):
        k = int(order[n])
        free[k], later = 1.0, 0.0
        for j in range(size):
            later += work[k, j] * step[j]
        step[k] -= later


@in_place
def newton_step(
    quadratic: tuple[Array, Array], x: Array, box: Array, radius: float, step: Array, work: Array
) -> tuple[float, float]:
    """Set the step from x that maximises a quadratic, given by its gradient and minus its Hessian.

    `box` holds the lower and upper bounds, and `work` has two more rows than columns. Returns
    the gain predicted by the full step, and by what is left of it inside the box.
    """
    gradient, curvature = quadratic
    size, free = x.size, work[x.size + 1]
    for i in range(size):
        step[i], free[i] = gradient[i], box[0, i] < box[1, i]
    for attempt in range(size + 1):
        blocked, share = attempt == 0, 1.0
        for i in range(size):
            room = box[1, i] - x[i] if step[i] > 0.0 else x[i] - box[0, i]
            if free[i] and step[i] != 0.0 and room < _TOUCHING:
                free[i], blocked = 0.0, True
            elif step[i] != 0.0:
                share = min(share, room / abs(step[i]))
        if not blocked:
            break
        _solve(gradient, curvature, radius, step, work)
        share = 0.0
    slope = bend = 0.0
    for i in range(size):
        slope += step[i] * gradient[i]
        for j in range(size):
            bend += step[i] * curvature[i, j] * step[j]
    for i in range(size):
        step[i] *= share
    return slope - 0.5 * bend, share * (slope - 0.5 * share * bend)


class Optimum(NamedTuple):
    """Where a search ended."""

    x: Array
    value: float
    iterations: int
    converged: bool


class SearchOptions(NamedTuple):
    """Optional settings of `maximize` that save evaluations.

    Attributes
    ----------
    should_stop : callable
        Sees the next point, the current value and the predicted gain, and can end the search.
    full_hessian_up_to : int
        In more dimensions than this the curvature comes from secant updates.
    curvature : callable
        A guess at minus the Hessian at a point, from which those updates start.
    values : callable
        The function at each row of a matrix, if that is quicker than one at a time.
    """

    should_stop: Callable[[Array, float, float], bool] | None = None
    full_hessian_up_to: int = FULL_HESSIAN_UP_TO
    curvature: Callable[[Array], Array | None] | None = None
    values: _Batch | None = None


_DEFAULTS = SearchOptions()


@functools.cache
def _stencil(size: int, cross: bool) -> tuple[Array, Integers, Integers]:
    """Return shifts up each axis, down each, and up each of the pairs that are listed."""
    axes = _STEP * np.eye(size)
    first, second = np.tril_indices(size if cross else 0, -1)
    return np.vstack((axes, -axes, axes[first] + axes[second])), first, second


def _derivatives(values: _Batch, x: Array, value: float, cross: bool) -> tuple[Array, Array]:
    """Return the gradient and minus the Hessian, or just its diagonal."""
    size = x.size
    shifts, first, second = _stencil(size, cross)
    rises = np.subtract(values(x + shifts), value)
    up, down, both = rises[:size], rises[size : 2 * size], rises[2 * size :]
    if rises.min() == -math.inf:  # f is undefined on one side: use the other
        one_sided = up + down == -math.inf
        up = np.nan_to_num(np.where(one_sided & (down > -math.inf), -down, up), neginf=0.0)
        down = np.where(one_sided, -up, down)
        both = np.where(both > -math.inf, both, up[first] + up[second])
    curvature = np.zeros((size, size))
    curvature.flat[:: size + 1] = up + down
    if both.size:
        curvature[first, second] = curvature[second, first] = both - up[first] - up[second]
    return (up - down) / (2 * _STEP), curvature / -(_STEP**2)


def _gradient(values: _Batch, x: Array, value: float, curvature: Array) -> Array:
    """Return forward differences, corrected for their first-order error by the curvature."""
    rises = np.subtract(values(x + _FORWARD_STEP * np.eye(x.size)), value)
    if rises.min() == -math.inf:
        return _derivatives(values, x, value, False)[0]
    return rises / _FORWARD_STEP + 0.5 * _FORWARD_STEP * curvature.diagonal()


def _secant_update(curvature: Array, step: Array, change: Array) -> Array:
    """Apply the BFGS update, unless it would spoil positive definiteness."""
    image = curvature @ step
    if min(change @ step, image @ step) <= 1e-12:
        return curvature
    gained, lost = np.outer(change, change), np.outer(image, image)
    return curvature + gained / (change @ step) - lost / (image @ step)


def maximize(
    f: _Function,
    x: Array,
    value: float,
    lower: Array,
    upper: Array,
    maxiter: int,
    options: SearchOptions = _DEFAULTS,
) -> Optimum:
    """Find a local maximum from x, where f is `value`.

    f is -inf where it is not defined, and is also evaluated just outside the box.
    """
    if x.size == 0:
        return Optimum(x, value, 0, True)
    values = options.values or (lambda points: [f(point) for point in points])
    should_stop = options.should_stop
    box, step, work = np.array((lower, upper)), np.empty(x.size), np.empty((x.size + 2, x.size))
    radius, newton = 1.5, x.size <= options.full_hessian_up_to
    guess = options.curvature(x) if options.curvature and not newton else None
    if guess is not None:
        gradient, curvature = _gradient(values, x, value, guess), guess
    else:
        gradient, curvature = _derivatives(values, x, value, newton)
        if not newton:
            curvature = np.diag(np.maximum(np.abs(curvature.diagonal()), 1.0))
    measured, misfit = newton, _GOOD_MODEL if x.size > _FEW else _NEARLY_EXACT_MODEL
    for iteration in range(1, maxiter + 1):
        first_try = True
        while True:
            predicted, gain = newton_step((gradient, curvature), x, box, radius, step, work)
            if not predicted >= _TOLERANCE:
                return Optimum(x, value, iteration, True)
            if first_try and should_stop and should_stop(x + step, value, predicted):
                return Optimum(x, value, iteration, False)
            reached, longest = f(x + step), max(map(abs, step.tolist()))
            ratio = (reached - value) / gain
            if ratio > 0.0:
                break
            radius, first_try = 0.3 * min(radius, longest), False

        previous, x = x, x + step
        if ratio > 1.15:  # more gain than predicted, as on the way to a boundary
            farther = np.minimum(np.maximum(previous + 2.5 * step, lower), upper)
            if (beyond := f(farther)) > reached:
                x, reached = farther, beyond
        value = reached
        interior = gain == predicted and longest < 0.1 * radius
        if measured and interior and gain < _LAST_STEP and abs(ratio - 1.0) < 0.1:
            return Optimum(x, value, iteration, True)
        if ratio > 0.7:
            radius = min(2.0 * radius, _MAX_RADIUS)
        elif ratio < 0.25:
            radius = 0.5 * min(radius, longest)
        measured = newton and abs(ratio - 1.0) > misfit
        if measured:
            gradient, curvature = _derivatives(values, x, value, True)
        else:
            before, gradient = gradient, _gradient(values, x, value, curvature)
            curvature = _secant_update(curvature, x - previous, before - gradient)
    return Optimum(x, value, maxiter, False)
