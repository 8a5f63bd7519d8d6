"""Pass a covariance through an ARMA filter, and keep such filters stable."""

import numpy as np

from csamodel._typing import Array
from csamodel.numerics.covariance import Covariance
from csamodel.numerics.jit import compiled, in_place, inlined


@in_place
def levinson(ar: Array) -> None:
    """Turn partial autocorrelations into AR coefficients, in place."""
    for n in range(1, ar.size):
        for i in range((n + 1) // 2):
            low, high = ar[i], ar[n - 1 - i]
            ar[i], ar[n - 1 - i] = low - ar[n] * high, high - ar[n] * low


def from_partials(partials: Array) -> Array:
    """Return the AR coefficients that have these partial autocorrelations."""
    ar = partials.copy()
    if ar.size > 1:
        levinson(ar)
    return ar


def to_partials(ar: Array) -> Array:
    """Invert `from_partials`. Some entry is 1 or more in size if ar is unstable."""
    partials = np.array(ar, dtype=float)
    for n in range(partials.size - 1, 0, -1):
        last = partials[n]
        if not abs(last) < 1.0:
            break
        partials[:n] = (partials[:n] + last * partials[n - 1 :: -1]) / (1.0 - last**2)
    return partials


def is_stable(ar: Array) -> bool:
    """Tell whether every root of 1 - ar[0] z - ... lies outside the unit circle."""
    return ar.size == 0 or bool(np.all(np.abs(to_partials(ar)) < 1.0))


@in_place
def _burg(forward: Array, backward: Array, partials: Array) -> None:
    for lag in range(min(partials.size, forward.size - 1)):
        later, energy, product = forward[lag + 1 :], 0.0, 0.0
        for t in range(later.size):
            energy += later[t] * later[t] + backward[t] * backward[t]
            product += later[t] * backward[t]
        partials[lag] = partial = 2.0 * product / energy if energy > 0.0 else 0.0
        for t in range(later.size):
            ahead, behind = later[t], backward[t]
            later[t], backward[t] = ahead - partial * behind, behind - partial * ahead


def burg_partials(series: Array, order: int) -> Array:
    """Return Burg's partial autocorrelations of a series whose mean is 0."""
    partials = np.zeros(order)
    _burg(series.copy(), series.copy(), partials)
    return np.minimum(np.maximum(partials, -0.999), 0.999)


def memory_length(ar: Array) -> float:
    """Bound the mean lag of the filter 1 / phi(L)."""
    at_one, slope = 1.0, 0.0
    for lag, coefficient in enumerate(ar.tolist(), 1):
        at_one -= coefficient
        slope += lag * abs(coefficient)
    return slope / max(at_one, 1e-12)


@inlined
def _secant(coefs: Array, x: float) -> float:
    """Return (c(1) - c(x)) / (1 - x) for c(x) = coefs[0] x + coefs[1] x**2 + ..."""
    tail = value = 0.0
    for j in range(coefs.size - 1, -1, -1):
        tail += coefs[j]
        value = value * x + tail
    return value


@inlined
def _first_drops(ar: Array, x: Array, system: Array) -> None:
    """Solve phi(L) D(k) = x[k] for k < p in place, with D(-k - 1) = -D(k). `system` must be 0."""
    size = ar.size
    for k in range(size):
        system[k, k] += 1.0
        for j in range(1, size + 1):
            if j <= k:
                system[k, k - j] -= ar[j - 1]
            else:
                system[k, j - k - 1] += ar[j - 1]
    # Elimination by hand: numba takes seconds to compile numpy.linalg.solve.
    for k in range(size):
        pivot = k
        for i in range(k, size):
            if abs(system[i, k]) > abs(system[pivot, k]):
                pivot = i
        x[k], x[pivot] = x[pivot], x[k]
        for j in range(size):
            system[k, j], system[pivot, j] = system[pivot, j], system[k, j]
        for i in range(k + 1, size):
            factor = system[i, k] / system[k, k]
            x[i] -= factor * x[k]
            for j in range(k, size):
                system[i, j] -= factor * system[k, j]
    for k in range(size - 1, -1, -1):
        known = 0.0  # sums accumulate in scalars, here and below: see jit.MARGIN
        for j in range(k + 1, size):
            known += system[k, j] * x[j]
        x[k] = (x[k] - known) / system[k, k]


@compiled
def filter_states(
    cov: Covariance, ar: Array, ma: Array
) -> tuple[Array, Array, Array, float, float]:
    """Return the fields of `Covariance` after `rates` for theta(L) / phi(L) x."""
    order, modes = max(ar.size, ma.size), cov.rates.size
    phi, theta = np.zeros(order), np.zeros(order)
    phi_one = theta_one = 1.0
    for j in range(ar.size):
        phi[j] = ar[j]
        phi_one -= ar[j]
    for j in range(ma.size):
        theta[j] = ma[j]
        theta_one += ma[j]
    gain = theta_one / phi_one

    # cross[order + k] is the drop at lag k of the covariance of x[t + k] with y[t].
    state, cross = np.zeros(modes + order), np.zeros(2 * order + 1)
    given = np.zeros(order + 1)  # the drops of x
    given[0] = cov.first_drop
    cross_level = gain * (cov.variance - cov.first_drop)
    for i in range(modes):
        rate = cov.rates[i]
        up, down = _secant(theta, 1.0 - rate), _secant(phi, 1.0 - rate)
        share = cov.state[i] / (phi_one + rate * down)
        cross_level -= share * (up + gain * down)
        state[i] = share * (theta_one - rate * up)
        power = 1.0
        for k in range(1, order + 1):
            cross[order + k] += state[i] * power
            given[k] += cov.state[i] * power
            power *= 1.0 - rate
    for k in range(0, -order - 1, -1):
        total = 0.0
        for j in range(order + 1):
            drop = given[k + j] if k + j >= 0 else -given[-k - j - 1]
            if j:
                drop = theta[j - 1] * drop + phi[j - 1] * cross[order + k + j]
            total += drop
        cross[order + k] = total

    first = np.zeros(order)
    for k in range(order):
        total = cross[order + k]
        for j in range(order):
            total += theta[j] * cross[order + k - j - 1]
        first[k] = total
    _first_drops(phi, first, np.zeros((order, order)))

    cross_level += cross[order]
    variance, gap = cross_level, 0.0
    for j in range(order):
        cross_level += cross[order - j - 1]
        gap += first[j]
        variance += theta[j] * cross_level - phi[j] * gap
        total = 0.0
        for i in range(j, order):
            past = first[0] if i == j else -first[i - j - 1]
            total += theta[i] * cross[order + j - i] + phi[i] * past
        state[modes + j] = total
    return state, phi, theta, first[0], variance / phi_one if cov.variance < np.inf else np.inf


def apply_filter(cov: Covariance, ar: Array, ma: Array) -> Covariance:
    """Return the covariance of theta(L) / phi(L) x, for an x with no filter yet."""
    if ar.size + ma.size == 0:
        return cov
    return Covariance(cov.rates, *filter_states(cov, ar, ma))
