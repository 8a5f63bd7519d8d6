"""One step of a trust-region search in a box."""

from csamodel._typing import Array
from csamodel.numerics.jit import in_place, inlined

_TOUCHING = 1e-9


@inlined
def _solve(gradient: Array, curvature: Array, radius: float, step: Array, work: Array) -> None:
    """Eliminate the free coordinates, the most curved first.

    A pivot is raised where that keeps the move along its direction within the radius, which
    also serves where the curvature is zero or negative. The last row of `work` marks the
    coordinates that are free, and the one before takes their order.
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
    """Set the step from x that climbs a quadratic, given by its gradient and minus its Hessian.

    `box` holds the lower and upper bounds, and `work` has two more rows than columns. Returns
    the gain promised by the full step, and by what is left of it inside the box.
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
