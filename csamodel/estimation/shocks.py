"""The law of the one-step errors: a GARCH(1,1) variance and Student's t, both optional."""

import math
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Mask
from csamodel.numerics import garch

ALPHA, BETA, NU = "garch.alpha", "garch.beta", "nu"


class Shocks(NamedTuple):
    """Errors sqrt(h) z, where z has unit variance and h has mean 1."""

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
        """Return h at each row and the next, given errors whose variance is 1 on average."""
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


def standard_draws(nu: float, shape: tuple[int, int], rng: np.random.Generator) -> Array:
    """Draw z: normal if `nu` is infinite, and otherwise t with unit variance."""
    if nu == math.inf:
        return rng.standard_normal(shape)
    return rng.standard_t(nu, shape) * math.sqrt(1.0 - 2.0 / nu)
