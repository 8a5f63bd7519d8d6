"""The recursion of arch's ``ARCHInMean``, for a process that is not written in Cython.

arch's compiled loop cannot call a Python method, so this takes its place in the model.
"""

from collections import deque
from typing import Any

import numpy as np
from arch.univariate import volatility

from csamodel._typing import Array

_Updater: Any = vars(volatility)["rec"].VolatilityUpdater  # compiled, if arch is
_TOLERANCE = 1e-14  # relative, and well below the steps of a numerical derivative
# A residual near 0 may change its sign at every pass, by way of the realized measure's scale.
_LONGEST_CYCLE = 6


class InMeanRecursion(_Updater):
    """Both the updater that ``ARCHInMean`` asks for, and the loop that would call it."""

    _process: Any = None

    def __init__(self) -> None:
        self._backcast = 0.0

    def __reduce__(self) -> tuple[object, ...]:
        return type(self), (), vars(self)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__ = dict(state)

    def install(self, model: Any) -> None:
        """Take the place of a model's own updater and loop."""
        self._process, model._volatility_updater, model._recursion = model.volatility, self, self

    def initialize_update(self, parameters: Any, backcast: Any, nobs: int) -> None:
        """Keep the backcast for the next recursion."""
        if self._process is None:  # the compiled loop would leave every variance at 0
            raise NotImplementedError("CSAVolatility does not work in this version of ARCHInMean")
        self._backcast = backcast

    def update(self, *args: object) -> None:
        """Refuse a single step, which `recursion` makes needless."""
        raise NotImplementedError("CSAVolatility computes all its variances at once")

    def recursion(
        self,
        y: Array,
        x: Array,
        mean: Array,
        parameters: Array,
        sigma2: Array,
        bounds: Array,
        power: float,
    ) -> Array:
        """Fill `sigma2`, and return the residuals. Each depends on the other, so iterate."""
        resids = without = y - x @ mean[:-1]
        recent: deque[Array] = deque(maxlen=_LONGEST_CYCLE)
        for _ in range(y.size):  # each pass settles at least one more row
            self._process.compute_variance(parameters, resids, sigma2, self._backcast, bounds)
            np.minimum(sigma2, bounds[:, 1], out=sigma2)
            recent.append(resids)
            resids = without - mean[-1] * (sigma2**power if power else np.log(sigma2))
            if not np.abs(resids - recent).max(axis=1).min() > _TOLERANCE * np.abs(resids).max():
                break
        return resids
