"""A plain autoregression whose likelihood needs no pass over the series."""

import math
from collections.abc import Mapping

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.estimators import Exact, Whittle
from csamodel.estimation.objective import Objective
from csamodel.estimation.parameters import Layout
from csamodel.numerics.autoregression import concentrate

_LEAST_UNEXPLAINED = 1e-4  # below this share of the variance, the products cancel too much
_SHORTEST = 3  # for a lower order the passes cost less than the products
_FEW_ROWS = 4


class AutoregressiveObjective(Objective):
    """Evaluates many points at once, from the sample's lagged products."""

    def __init__(self, likelihood: Exact, layout: Layout, fixed: Mapping[str, float]) -> None:
        super().__init__(likelihood, layout, fixed)
        order = layout.factors[0].size
        self._products = likelihood.sample.lagged_products(order)
        if len(self._products) <= _FEW_ROWS:
            self.full_hessian_up_to = order

    @staticmethod
    def covers(likelihood: Exact, layout: Layout, fixed: Mapping[str, float]) -> bool:
        """Tell whether the closed form holds."""
        sample, ar = likelihood.sample, layout.factors[0]
        return (
            layout.covariance_names == ar.names
            and not (layout.shock_names or layout.family.unit_root or ar.has_holes)
            and not (sample.has_many_gaps or isinstance(likelihood, Whittle))
            and _SHORTEST <= ar.size < sample.length / 2
            and all(name in layout.names[: layout.k_regressors] for name in fixed)
        )

    def values(self, points: Array) -> Array:
        """Return the value at each row."""
        likelihood, sample = self.likelihood, self.likelihood.sample
        squares, regression, logdets = concentrate(np.tanh(points), self._products, sample.hidden)
        if not (
            squares.min() > _LEAST_UNEXPLAINED * sample.length and np.isfinite(regression).all()
        ):
            return super().values(points)
        self.evaluations += len(points)
        if likelihood.restricted:
            logdets += regression - 2.0 * sample.log_basis
        scale = 2.0 * math.pi * math.e * sample.scale**2 / likelihood.count
        return -0.5 * (likelihood.count * np.log(scale * squares) + logdets)
