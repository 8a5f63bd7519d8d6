"""A specification's sizes under ARIMA's names."""

from csamodel._typing import Array
from csamodel.data.observations import Observations
from csamodel.estimation.problem import Problem
from csamodel.models.arima.arguments import method_name


class ArimaSizes:
    """The part of a model that answers ARIMA's questions about its specification."""

    def __init__(self, problem: Problem, data: Observations) -> None:
        self._problem, self._orders, self._data = problem, problem.specification.orders, data

    def k_ar(self) -> int:
        """Return the longest AR lag."""
        return max(self._orders.ar, default=0)

    def k_ma(self) -> int:
        """Return the longest MA lag."""
        return max(self._orders.ma, default=0)

    def k_diff(self) -> int:
        """Return the d of `order`."""
        return self._orders.differences or 0

    def k_exog(self) -> int:
        """Return the number of columns of `exog`."""
        return len(self._data.exog_names)

    def k_params(self) -> int:
        """Return the number of parameters."""
        return len(self._problem.layout.names)

    def seasonal_periods(self) -> int:
        """Return the s of `seasonal_order`."""
        return self._orders.period

    def start_params(self) -> Array:
        """Return the best of the points from which the search starts."""
        method = method_name(None, self._problem.specification.family.unit_root)
        return self._problem.estimate({}, method=method, maxiter=0).params
