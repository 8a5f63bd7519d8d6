"""The parameter vector of a model.

`ParameterLayout` gives its names, order and ranges, and splits it into the regression, `Theta`
and sigma2. `Theta` holds the process's parameters, the ARMA coefficients and the `Shocks`.
"""

import functools
import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from csamodel import _checks
from csamodel._typing import Array, Mask
from csamodel.estimation.specification import Specification
from csamodel.numerics import garch
from csamodel.numerics.arma_filter import is_stable, to_partials
from csamodel.numerics.covariance import EMPTY, Covariance
from csamodel.processes.base import Process, unit_covariance

ALPHA, BETA, NU = "garch.alpha", "garch.beta", "nu"
NOISE = "var.measurement_error"


class Shocks(NamedTuple):
    """Errors sqrt(h) z: z is normal or t with unit variance, and h is GARCH(1,1) with mean 1."""

    alpha: float = 0.0
    beta: float = 0.0
    nu: float = math.inf

    @property
    def are_normal(self) -> bool:
        """Whether they are independent normals."""
        return self.alpha == 0.0 and self.nu == math.inf

    @property
    def log_constant(self) -> float:
        """The log density of z at 0."""
        nu = self.nu
        if nu == math.inf:
            return -0.5 * math.log(2.0 * math.pi)
        ratio = math.lgamma(0.5 * (nu + 1.0)) - math.lgamma(0.5 * nu)
        return ratio - 0.5 * math.log(math.pi * (nu - 2.0))

    def log_density(self, z: Array) -> Array:
        """Return the log density of z."""
        if self.nu == math.inf:
            return self.log_constant - 0.5 * z**2
        return self.log_constant - 0.5 * (self.nu + 1.0) * np.log1p(z**2 / (self.nu - 2.0))

    def factors(self, errors: Array, used: Mask) -> Array:
        """Return h at each row and one step beyond, given errors with an average variance of 1."""
        if self.alpha == 0.0:
            return np.ones(errors.size + 1)
        return garch.factors(errors, used, self.alpha, self.beta)

    def expected_factors(self, first: float, steps: int) -> Array:
        """Return the mean of h at each step, given its first value."""
        return 1.0 + (first - 1.0) * (self.alpha + self.beta) ** np.arange(steps)

    def scaled(self, z: Array, first: float) -> Array:
        """Turn draws of z, one path in each column, into errors, given the first h."""
        if self.alpha == 0.0:
            return z
        return garch.scale_shocks(np.ascontiguousarray(z), first, self.alpha, self.beta)


NORMAL = Shocks()


def standard_draws(nu: float, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """Draw z: normal if `nu` is infinite, and otherwise t with unit variance."""
    if nu == math.inf:
        return rng.standard_normal(shape)
    return rng.standard_t(nu, shape) * math.sqrt(1.0 - 2.0 / nu)


class Theta(NamedTuple):
    """The parameters other than the regression and sigma2."""

    shape: tuple[float, ...]
    ar: Array = EMPTY  # one coefficient for each listed lag
    ma: Array = EMPTY
    seasonal_ar: Array = EMPTY
    seasonal_ma: Array = EMPTY
    noise: float = 0.0  # the measurement variance over sigma2
    shocks: Shocks = NORMAL
    offsets: Array = EMPTY  # see JointObjective

    @property
    def factors(self) -> tuple[Array, Array, Array, Array]:
        """The coefficients, in the order of `ParameterLayout.factors`."""
        return self.ar, self.ma, self.seasonal_ar, self.seasonal_ma


class Parameters(NamedTuple):
    """A parameter vector, taken apart."""

    beta: Array
    theta: Theta
    sigma2: float


class ArmaFactor:
    """One lag polynomial of the ARMA filter: 1 - sign * (the sum of coefficient * L**lag)."""

    def __init__(self, side: str, powers: tuple[int, ...], period: int = 1) -> None:
        self.side, self.period = side, period
        self.sign = 1.0 if side == "ar" else -1.0
        self.size = len(powers)
        prefix = f"{side}.S" if period > 1 else side
        self.names = [f"{prefix}.L{period * power}" for power in powers]
        self.has_holes = bool(powers) and powers[-1] > self.size
        self.lags = [period * power for power in powers]
        self._positions = np.array(powers, dtype=int) - 1

    def filled(self, coefficients: Array) -> Array:
        """Return the coefficients with zeros at the lags that are left out."""
        if not self.has_holes:
            return coefficients
        filled = np.zeros(self._positions[-1] + 1)
        filled[self._positions] = coefficients
        return filled

    def partials(self, coefficients: Array) -> Array:
        """Return the partial autocorrelations, all below 1 in size if the factor is stable."""
        return to_partials(self.sign * self.filled(coefficients))

    def margin(self, coefficients: Array) -> float:
        """Return a change in any one coefficient that leaves the factor stable."""
        bound = float(np.prod(1.0 - np.abs(self.partials(coefficients))))
        if bound > 0.1 or self.size < 3:
            return bound
        # For many lags that bound is far too small. The least modulus on the unit circle is sharp.
        polynomial = np.append(1.0, -self.sign * self.filled(coefficients))
        angles = np.append(np.angle(np.roots(polynomial)), np.linspace(0.0, np.pi, 64))
        return max(bound, float(np.abs(np.polyval(polynomial, np.exp(1j * angles))).min()))

    def is_stable(self, coefficients: Array) -> bool:
        """Tell whether the roots lie outside the unit circle."""
        return is_stable(self.sign * self.filled(coefficients))

    def polynomial(self, coefficients: Array) -> Array:
        """Return the polynomial in the lag operator, from power 0."""
        filled = self.filled(coefficients)
        polynomial = np.zeros(filled.size * self.period + 1)
        polynomial[0] = 1.0
        polynomial[self.period :: self.period] = -self.sign * filled
        return polynomial


class ParameterLayout:
    """Where each parameter sits: regression, shape, filter, noise, shocks, sigma2."""

    def __init__(self, specification: Specification, regressors: Sequence[str]) -> None:
        self.family, orders = specification.family, specification.orders
        self.shapes, self.noisy = self.family.shapes, specification.measurement_error
        self.factors = (
            ArmaFactor("ar", orders.ar),
            ArmaFactor("ma", orders.ma),
            ArmaFactor("ar", orders.seasonal_ar, max(orders.period, 1)),
            ArmaFactor("ma", orders.seasonal_ma, max(orders.period, 1)),
        )
        self.factor_edges = np.cumsum([0] + [factor.size for factor in self.factors])
        self._has_seasons = orders.has_seasons
        self.shape_names = [shape.name for shape in self.shapes]
        self.filter_names = [name for factor in self.factors for name in factor.names]
        self._noise_names = [NOISE] if self.noisy else []
        self.covariance_names = self.shape_names + self.filter_names + self._noise_names
        self.shock_names = [ALPHA, BETA] if specification.volatility else []
        self.shock_names += [NU] if specification.dist == "t" else []
        self.names = [*regressors, *self.covariance_names, *self.shock_names, "sigma2"]
        self.k_regressors = len(regressors)
        for name in regressors:
            if self.names.count(name) > 1:
                raise ValueError(
                    f"two parameters would be called {name!r}: rename that exog column"
                )

    @staticmethod
    @functools.lru_cache(maxsize=256)
    def of(specification: Specification, regressors: tuple[str, ...]) -> "ParameterLayout":
        """Return a shared layout: a backtest asks for the same ones at every origin."""
        return ParameterLayout(specification, regressors)

    def free_regressors(self, fixed: Collection[str]) -> Mask:
        """Mark the regression coefficients that are not fixed."""
        return np.array([name not in fixed for name in self.names[: self.k_regressors]], bool)

    def split(self, params: Array) -> Parameters:
        """Return the regression coefficients, theta and sigma2."""
        sigma2, at = float(params[-1]), self.k_regressors + len(self.shapes)
        shape = tuple(params[self.k_regressors : at].tolist())
        coefficients = []
        for factor in self.factors:
            coefficients.append(params[at : at + factor.size].copy() if factor.size else EMPTY)
            at += factor.size
        ar, ma, seasonal_ar, seasonal_ma = coefficients
        noise = float(params[at]) / sigma2 if self.noisy else 0.0
        shocks = NORMAL
        if self.shock_names:
            given = dict(zip(self.shock_names, params[at + self.noisy : -1].tolist(), strict=True))
            shocks = Shocks(given.get(ALPHA, 0.0), given.get(BETA, 0.0), given.get(NU, math.inf))
        theta = Theta(shape, ar, ma, seasonal_ar, seasonal_ma, noise, shocks)
        return Parameters(params[: self.k_regressors], theta, sigma2)

    def join(self, beta: Array, theta: Theta, sigma2: float) -> Array:
        """Invert `split`."""
        shocks = dict(zip((ALPHA, BETA, NU), theta.shocks, strict=True))
        noise = [theta.noise * sigma2] if self.noisy else []
        rest = noise + [shocks[name] for name in self.shock_names]
        return np.concatenate((beta, theta.shape, *theta.factors, rest, [sigma2]))

    def polynomials(self, theta: Theta) -> tuple[Array, Array]:
        """Return the AR and MA lag polynomials, with the seasonal factors multiplied in."""
        ar, ma, seasonal_ar, seasonal_ma = map(ArmaFactor.polynomial, self.factors, theta.factors)
        return np.convolve(ar, seasonal_ar), np.convolve(ma, seasonal_ma)

    def covariance(self, theta: Theta, nobs: int) -> Covariance:
        """Return the covariance of the errors for sigma2 = 1."""
        if self._has_seasons:
            ar_polynomial, ma_polynomial = self.polynomials(theta)
            ar, ma = -ar_polynomial[1:], ma_polynomial[1:].copy()
        else:
            ar, ma = self.factors[0].filled(theta.ar), self.factors[1].filled(theta.ma)
        cov = unit_covariance(self.family.process, theta.shape, ar, ma, nobs)
        return cov.plus_noise(theta.noise) if theta.noise else cov

    def process(self, theta: Theta, sigma2: float) -> Process:
        """Return the process, without the measurement error."""
        return self.family.process(*(*theta.shape, sigma2, *self.polynomials(theta)))  # type: ignore[arg-type]

    def limits(self, name: str, unknown_level: bool) -> tuple[float, float]:
        """Return the limits of a parameter that hold whatever the values of the others."""
        if name in self.shape_names:
            return self.shapes[self.shape_names.index(name)].range(unknown_level).limits
        if name in self.names[: self.k_regressors]:
            return -math.inf, math.inf
        for factor in self.factors:
            if name in factor.names:
                return (-1.0, 1.0) if name == factor.names[-1] else (-math.inf, math.inf)
        return {ALPHA: (0.0, 1.0), BETA: (0.0, 1.0), NU: (2.0, math.inf)}.get(name, (0.0, math.inf))

    def check(self, values: Mapping[str, float], unknown_level: bool) -> None:
        """Raise if a value is out of range. Any of the parameters may be left out."""
        for name, value in values.items():
            if not (unknown_level and name == "const"):
                _checks.real(value, name, 0.0 if name == "sigma2" else -math.inf)
        self._check_shapes(values, unknown_level)
        for name in self._noise_names + self.shock_names:
            if values.get(name, 0.0) < 0.0:
                raise ValueError(f"{name} must not be negative, but is {values[name]}")
        if NU in self.shock_names and NU in values:
            _checks.real(values[NU], NU, 2.0)
        if ALPHA in self.shock_names and values.get(ALPHA, 0.0) + values.get(BETA, 0.0) >= 1.0:
            raise ValueError(f"{ALPHA} + {BETA} must be less than 1")
        for factor in self.factors:
            given = [values[name] for name in factor.names if name in values]
            if 0 < len(given) == factor.size and not factor.is_stable(np.array(given)):
                quality = "stationary" if factor.side == "ar" else "invertible"
                raise ValueError(
                    f"the filter with coefficients {', '.join(factor.names)} is not {quality}: "
                    "its roots must lie outside the unit circle"
                )

    def _check_shapes(self, values: Mapping[str, float], unknown_level: bool) -> None:
        for shape in self.shapes:
            if shape.name in values:
                value = _checks.real(values[shape.name], shape.name, *shape.unknown_level.limits)
                low, high = shape.range(unknown_level).limits
                if not low < value < high:
                    raise ValueError(
                        f"{shape.name} = {value:g} is outside the stationary range, "
                        f"{self.family.stationary_range}. Beyond it use "
                        'method="reml", with a free constant'
                    )
        if self.shapes and all(name in values for name in self.shape_names):
            self.family.process(*(values[name] for name in self.shape_names))  # type: ignore[arg-type]
