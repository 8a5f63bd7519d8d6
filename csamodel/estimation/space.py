"""The box in which the optimiser moves, and its map to the parameters."""

import math
from collections.abc import Mapping

import numpy as np

from csamodel.estimation.parameters import NOISE, Layout, Theta
from csamodel.numerics.arma import from_partials, is_stable, to_partials
from csamodel.numerics.covariance import EMPTY
from csamodel.numerics.jit import Array

MAX_PARTIAL = 0.9999
MAX_NOISE = 1e6


class _Filter:
    """One side of the ARMA filter, in partial autocorrelations unless a term is fixed."""

    def __init__(self, names: list[str], sign: float, fixed: Mapping[str, float]) -> None:
        self.sign, self.size = sign, len(names)
        self.raw = any(name in fixed for name in names)
        self.bound = 2.0**self.size if self.raw else math.atanh(MAX_PARTIAL)

    def coefficients(self, x: list[float]) -> Array | None:
        if not x:
            return EMPTY
        if self.raw:
            return np.array(x) if is_stable(self.sign * np.array(x)) else None
        return self.sign * from_partials(np.tanh(x))

    def coordinates(self, coefficients: Array) -> list[float]:
        if self.raw or not self.size:
            return list(coefficients)
        partials = to_partials(self.sign * coefficients)
        return list(np.arctanh(np.clip(partials, -MAX_PARTIAL, MAX_PARTIAL)))


class Space:
    """Coordinates for the part of theta that is not fixed.

    The noise ratio is sinh(x)**2, so that zero is an ordinary point of the search.
    """

    def __init__(self, layout: Layout, integrated: bool, fixed: Mapping[str, float]) -> None:
        self._ranges = [shape.range(integrated) for shape in layout.shapes]
        self._ar = _Filter(layout.ar_names, 1.0, fixed)
        self._ma = _Filter(layout.ma_names, -1.0, fixed)
        self._noisy = layout.noisy
        self._sigma2, self._noise_variance = fixed.get("sigma2"), fixed.get(NOISE)
        held = {name: fixed[name] for name in layout.theta_names if name in fixed}
        if self._noise_variance and self._sigma2:
            held[NOISE] /= self._sigma2
        elif self._noise_variance:
            del held[NOISE]  # the ratio stays free, and sigma2 follows from it
        self._values = [held.get(name, 0.0) for name in layout.theta_names]
        self._free = [i for i, name in enumerate(layout.theta_names) if name not in held]
        self.names = [layout.theta_names[i] for i in self._free]

        bounds = [(math.log(r.nearest), math.log(r.farthest)) for r in self._ranges]
        for side in self._ar, self._ma:
            bounds += [(-side.bound, side.bound)] * side.size
        bounds.append((-math.asinh(MAX_NOISE**0.5), math.asinh(MAX_NOISE**0.5)))
        self.lower, self.upper = np.array(bounds)[self._free].T

    def theta(self, x: Array) -> Theta | None:
        """Return the parameters at x, or None if the filter there is unstable."""
        values, shapes = self._values.copy(), len(self._ranges)
        middle = shapes + self._ar.size
        end = middle + self._ma.size
        for i, value in zip(self._free, x.tolist(), strict=True):
            if i < shapes:
                value = self._ranges[i].value(value)
            values[i] = math.sinh(value) ** 2 if i == end else value
        ar = self._ar.coefficients(values[shapes:middle])
        ma = self._ma.coefficients(values[middle:end])
        if ar is None or ma is None:
            return None
        return Theta(tuple(values[:shapes]), ar, ma, values[end] if self._noisy else 0.0)

    def coordinates(self, theta: Theta) -> Array:
        """Return the point of the box that is closest to theta."""
        x = [r.coordinate(value) for r, value in zip(self._ranges, theta.shape, strict=True)]
        x += self._ar.coordinates(theta.ar) + self._ma.coordinates(theta.ma)
        x.append(math.asinh(min(theta.noise, MAX_NOISE) ** 0.5))
        return np.array([x[i] for i in self._free])

    def sigma2(self, theta: Theta, estimate: float) -> float:
        """Return what the constraints make of sigma2, or else its estimate."""
        if self._sigma2 is None and self._noise_variance:
            return self._noise_variance / max(theta.noise, 1e-30)
        return self._sigma2 or estimate
