"""The order, names and ranges of a model's parameters."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel.numerics.arma import is_stable
from csamodel.numerics.covariance import Covariance
from csamodel.numerics.jit import Array
from csamodel.processes.base import Process

NOISE = "var.measurement_error"


class Range(NamedTuple):
    """An open interval, searched in the logarithm of the distance from its `pole`."""

    pole: float
    end: float
    nearest: float  # the least and greatest distances that the search visits
    farthest: float

    def value(self, x: float) -> float:
        """Map a search coordinate to the parameter."""
        return self.pole + math.copysign(math.exp(x), self.end - self.pole)

    def coordinate(self, value: float) -> float:
        """Map the parameter to the closest coordinate that the search visits."""
        distance = (value - self.pole) * math.copysign(1.0, self.end - self.pole)
        return math.log(min(max(distance, self.nearest), self.farthest))

    @property
    def limits(self) -> tuple[float, float]:
        """The lower and upper ends."""
        return min(self.pole, self.end), max(self.pole, self.end)


class Shape(NamedTuple):
    """A parameter of the process itself, such as a, b or d."""

    name: str
    stationary: Range
    integrated: Range  # its range when the level is unknown

    def range(self, integrated: bool) -> Range:
        """Return the range that applies."""
        return self.integrated if integrated else self.stationary


class Theta(NamedTuple):
    """What fixes the covariance up to its scale."""

    shape: tuple[float, ...]
    ar: Array
    ma: Array
    noise: float  # the measurement variance over sigma2


class Layout:
    """Where each parameter sits: regression, shape, AR, MA, measurement error, sigma2."""

    def __init__(
        self,
        process: type[Process],
        shapes: tuple[Shape, ...],
        regressors: list[str],
        order: tuple[int, int],
        noisy: bool,
    ) -> None:
        self.process, self.shapes, self.noisy = process, shapes, noisy
        self.ar_names = [f"ar.L{lag + 1}" for lag in range(order[0])]
        self.ma_names = [f"ma.L{lag + 1}" for lag in range(order[1])]
        self.shape_names = [shape.name for shape in shapes]
        self.theta_names = self.shape_names + self.ar_names + self.ma_names + [NOISE] * noisy
        self.names = [*regressors, *self.theta_names, "sigma2"]
        self.k_regressors = len(regressors)
        for name in regressors:
            if self.names.count(name) > 1:
                raise ValueError(
                    f"two parameters would be called {name!r}: rename that exog column"
                )

    def split(self, params: Array) -> tuple[Array, Theta, float]:
        """Return the regression coefficients, theta and sigma2."""
        shape = self.k_regressors
        ar = shape + len(self.shapes)
        ma = ar + len(self.ar_names)
        sigma2 = float(params[-1])
        theta = Theta(
            tuple(params[shape:ar].tolist()),
            params[ar:ma].copy(),
            params[ma : ma + len(self.ma_names)].copy(),
            float(params[-2]) / sigma2 if self.noisy else 0.0,
        )
        return params[:shape], theta, sigma2

    def join(self, beta: Array, theta: Theta, sigma2: float) -> Array:
        """Invert `split`."""
        scales = [theta.noise * sigma2] * self.noisy + [sigma2]
        return np.concatenate((beta, theta.shape, theta.ar, theta.ma, scales))

    def covariance(self, theta: Theta, nobs: int) -> Covariance:
        """Return the covariance of the errors for sigma2 = 1."""
        cov = self.process._unit_covariance(theta.shape, theta.ar, theta.ma, nobs)
        return cov.plus_noise(theta.noise) if theta.noise else cov

    def vector(self, params: Any, name: str = "params") -> Array:
        """Return parameters given in order, or by name in a mapping or Series."""
        if isinstance(params, pd.Series) and params.index.inferred_type == "string":
            params = params.to_dict()
        if isinstance(params, Mapping):
            if set(params) != set(self.names):
                raise ValueError(f"{name} must name {self.names}, not {list(params)}")
            params = [params[key] for key in self.names]
        vector = _checks.floats(params, name)
        if vector.shape != (len(self.names),):
            raise ValueError(
                f"{name} must hold {len(self.names)} values, for {', '.join(self.names)}; "
                f"it has shape {vector.shape}"
            )
        return vector

    def check(self, values: Mapping[str, Any], integrated: bool) -> None:
        """Refuse values out of range. Any of the parameters may be left out."""
        for name, value in values.items():
            if not (integrated and name == "const"):
                _checks.real(value, name, 0.0 if name == "sigma2" else -math.inf)
        for shape in self.shapes:
            if shape.name in values:
                value = _checks.real(values[shape.name], shape.name, *shape.integrated.limits)
                low, high = shape.range(integrated).limits
                if not low < value < high:
                    raise ValueError(
                        f"{shape.name} = {value:g} is outside the stationary range, "
                        f"{self.process._stationary_range}. Beyond it use "
                        'method="reml", with a free constant'
                    )
        if self.shapes and all(name in values for name in self.shape_names):
            self.process(*(values[name] for name in self.shape_names))
        if values.get(NOISE, 0.0) < 0.0:
            raise ValueError(f"{NOISE} must not be negative, but is {values[NOISE]}")
        for names, sign, quality in (
            (self.ar_names, 1, "stationary"),
            (self.ma_names, -1, "invertible"),
        ):
            given = [sign * values[name] for name in names if name in values]
            if 0 < len(given) == len(names) and not is_stable(np.array(given)):
                raise ValueError(
                    f"the filter with coefficients {', '.join(names)} is not {quality}: "
                    "its roots must lie outside the unit circle"
                )
