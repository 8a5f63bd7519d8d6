"""The box in which the optimiser moves, and its map to the parameters.

Each private class maps some axes of the box to one part of theta. Fixed parameters have no axis.
"""

import functools
import math
from collections.abc import Mapping, Sequence

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.parameters import (
    ALPHA,
    BETA,
    NOISE,
    NORMAL,
    NU,
    ArmaFactor,
    ParameterLayout,
    Shocks,
    Theta,
)
from csamodel.estimation.specification import Range
from csamodel.numerics.arma_filter import from_partials, to_partials
from csamodel.numerics.covariance import EMPTY

# The box stops just short of each boundary, where the likelihood is singular or flat.
_MAX_PARTIAL = 0.9999
_MAX_NOISE = 1e6  # the measurement variance over sigma2
_PERSISTENCE = Range(1.0, 0.0, 1e-6, 0.995)  # alpha + beta, from 0.005 to 1 - 1e-6
_NU = Range(2.0, math.inf, 0.05, 500.0)  # beyond 500, a t is as good as normal
_Bounds = dict[str, tuple[float, float]]  # of each axis, by the name of its parameter


class _ShapeAxes:
    """The shape parameters (a, b or d), each as the log of its distance from `Range.pole`."""

    def __init__(
        self, layout: ParameterLayout, unknown_level: bool, fixed: Mapping[str, float]
    ) -> None:
        self._ranges = {shape.name: shape.range(unknown_level) for shape in layout.shapes}
        self._fixed = fixed
        self.bounds = {name: r.bounds for name, r in self._ranges.items() if name not in fixed}

    def values(self, x: Mapping[str, float]) -> tuple[float, ...]:
        ranges, fixed = self._ranges.items(), self._fixed
        return tuple([r.value(x[name]) if name in x else fixed[name] for name, r in ranges])

    def coordinates(self, shape: tuple[float, ...]) -> dict[str, float]:
        pairs = zip(self._ranges.items(), shape, strict=True)
        return {name: span.coordinate(value) for (name, span), value in pairs}


class _FactorAxes:
    """One factor, in partial autocorrelations unless terms are fixed or left out."""

    def __init__(self, factor: ArmaFactor, fixed: Mapping[str, float]) -> None:
        self._factor, self._fixed = factor, fixed
        free = [name for name in factor.names if name not in fixed]
        self._raw = len(free) < factor.size or (factor.has_holes and factor.size > 1)
        bound = 2.0**factor.size if self._raw else math.atanh(_MAX_PARTIAL)
        self.bounds = dict.fromkeys(free, (-bound, bound))

    def values(self, x: Mapping[str, float]) -> Array | None:
        factor = self._factor
        if self._raw:
            given = np.array([x[name] if name in x else self._fixed[name] for name in factor.names])
            return given if factor.is_stable(given) else None
        coefficients = from_partials(np.array([math.tanh(x[name]) for name in factor.names]))
        return coefficients if factor.sign > 0.0 else -coefficients

    def coordinates(self, coefficients: Array) -> dict[str, float]:
        if self._factor.size and not self._raw:
            partials = to_partials(self._factor.sign * coefficients)
            coefficients = np.arctanh(np.minimum(np.maximum(partials, -_MAX_PARTIAL), _MAX_PARTIAL))
        return dict(zip(self._factor.names, coefficients.tolist(), strict=True))


class _NoiseAxis:
    """The ratio of the measurement variance to sigma2, as sinh(x)**2, so 0 is an interior point."""

    def __init__(self, layout: ParameterLayout, fixed: Mapping[str, float]) -> None:
        variance, sigma2 = fixed.get(NOISE), fixed.get("sigma2")
        # With only the variance fixed the ratio stays free, and sigma2 follows from it.
        held = not layout.noisy or variance == 0.0 or (variance and sigma2)
        self._ratio = variance / sigma2 if variance and sigma2 else 0.0
        bound = math.asinh(_MAX_NOISE**0.5)
        self.bounds: _Bounds = {} if held else {NOISE: (-bound, bound)}

    def values(self, x: Mapping[str, float]) -> float:
        return math.sinh(x[NOISE]) ** 2 if self.bounds else self._ratio

    def coordinates(self, ratio: float) -> dict[str, float]:
        return {NOISE: math.asinh(min(ratio, _MAX_NOISE) ** 0.5)}


class _ShockAxes:
    """The ratio alpha / (alpha + beta) as sin(x)**2, and 1 - alpha - beta and nu - 2 in logs."""

    def __init__(self, layout: ParameterLayout, fixed: Mapping[str, float]) -> None:
        self._names = layout.shock_names
        self._fixed = {name: fixed[name] for name in self._names if name in fixed}
        bounds = {ALPHA: (-math.pi, math.pi), BETA: _PERSISTENCE.bounds, NU: _NU.bounds}
        self.bounds = {name: bounds[name] for name in self._names if name not in fixed}

    def values(self, x: Mapping[str, float]) -> Shocks:
        if not self._names:
            return NORMAL
        alpha, beta = self._fixed.get(ALPHA, 0.0), self._fixed.get(BETA, 0.0)
        left = 1.0 - alpha - beta
        total = left * (_PERSISTENCE.value(x[BETA]) if BETA in self.bounds else 1.0 - 1e-6)
        share = math.sin(x[ALPHA]) ** 2 if ALPHA in self.bounds else 0.0
        alpha += total * share
        beta += total * (1.0 - share) if BETA in self.bounds else 0.0
        nu = _NU.value(x[NU]) if NU in self.bounds else self._fixed.get(NU, math.inf)
        return Shocks(alpha, beta, nu)

    def coordinates(self, shocks: Shocks) -> dict[str, float]:
        held = self._fixed.get(ALPHA, 0.0) + self._fixed.get(BETA, 0.0)
        total = shocks.alpha + shocks.beta - held if BETA in self.bounds else 1.0 - held
        share = min(shocks.alpha / total, 1.0) if total > 0.0 else 0.0
        return {
            ALPHA: math.asin(math.sqrt(share)),
            BETA: _PERSISTENCE.coordinate(total / (1.0 - held)),
            NU: _NU.coordinate(shocks.nu),
        }


class SearchSpace:
    """Coordinates for the part of theta that is not fixed, then for its offsets."""

    def __init__(
        self,
        layout: ParameterLayout,
        unknown_level: bool,
        fixed: Mapping[str, float],
        offset_bounds: Sequence[float] = (),
    ) -> None:
        self.layout, self.unknown_level, self.fixed = layout, unknown_level, fixed
        self._shapes = _ShapeAxes(layout, unknown_level, fixed)
        self._filters = [_FactorAxes(factor, fixed) for factor in layout.factors]
        self._present = [n for n, factor in enumerate(layout.factors) if factor.size]
        self._noise, self._shocks = _NoiseAxis(layout, fixed), _ShockAxes(layout, fixed)
        self._sigma2, self._noise_variance = fixed.get("sigma2"), fixed.get(NOISE)
        bounds = self._shapes.bounds.copy()
        for side in self._filters:
            bounds |= side.bounds
        bounds |= self._noise.bounds
        self.covariance_size = len(bounds)
        bounds |= self._shocks.bounds
        self.names = list(bounds)
        ends = [*bounds.values(), *((-bound, bound) for bound in offset_bounds)]
        self.lower, self.upper = np.array(ends).reshape(-1, 2).T

    @staticmethod
    @functools.lru_cache(maxsize=256)
    def of(
        layout: ParameterLayout,
        unknown_level: bool,
        fixed: tuple[tuple[str, float], ...],
        offset_bounds: tuple[float, ...],
    ) -> "SearchSpace":
        """Return a cached space. `fixed` holds pairs of a name and a value, to be hashable."""
        return SearchSpace(layout, unknown_level, dict(fixed), offset_bounds)

    def theta(self, point: Array) -> Theta | None:
        """Return the parameters at a point, or None if the filter there is unstable."""
        x = dict(zip(self.names, point.tolist(), strict=False))
        stable: list[Array] = [EMPTY] * len(self._filters)
        for n in self._present:
            if (coefficients := self._filters[n].values(x)) is None:
                return None
            stable[n] = coefficients
        ar, ma, seasonal_ar, seasonal_ma = stable
        shape, noise, shocks = self._shapes.values(x), self._noise.values(x), self._shocks.values(x)
        return Theta(shape, ar, ma, seasonal_ar, seasonal_ma, noise, shocks, point[len(x) :])

    def shocks(self, point: Array) -> Shocks:
        """Return only the shocks at a point."""
        shock_coordinates = point[self.covariance_size :].tolist()
        return self._shocks.values(dict(zip(self._shocks.bounds, shock_coordinates, strict=False)))

    def coordinates(self, theta: Theta) -> Array:
        """Return the point of the box that is closest to theta; absent offsets are 0."""
        x = self._shapes.coordinates(theta.shape) | self._noise.coordinates(theta.noise)
        for side, coefficients in zip(self._filters, theta.factors, strict=True):
            x |= side.coordinates(coefficients)
        if self._shocks.bounds:
            x |= self._shocks.coordinates(theta.shocks)
        point = np.zeros(self.lower.size)
        point[: len(self.names)] = [x[name] for name in self.names]
        if theta.offsets.size:
            point[len(self.names) :] = theta.offsets
        return point

    def sigma2(self, theta: Theta, estimate: float) -> float:
        """Return sigma2 if the fixed parameters determine it, and otherwise `estimate`."""
        if self._sigma2 is None and self._noise_variance:
            return self._noise_variance / max(theta.noise, 1e-30)
        return self._sigma2 or estimate
