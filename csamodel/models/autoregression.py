"""The short-memory models, AR and ARMA, and ARIMA with one difference."""

from csamodel.estimation.specification import Family, Orders
from csamodel.models.model import Model
from csamodel.models.results.likelihood import LikelihoodResults
from csamodel.processes.arma import ARIMAProcess, ARMAProcess


class _ShortMemory(Family):
    name = "AR"
    process = ARMAProcess

    def label(self, orders: Orders) -> str:
        return f"ARMA{orders.label()}" if orders.ma else f"AR({orders.pair[0]})".replace(" ", "")


class _UnitRoot(Family):
    name = "ARIMA"
    process = ARIMAProcess
    unit_root = True

    def label(self, orders: Orders) -> str:
        if orders.ma and not orders.ar:
            return f"IMA(1,{orders.pair[1]})".replace(" ", "")
        return "ARIMA" + orders.label(1)


class ARResults(LikelihoodResults):
    """The results of an `ARModel`, with estimates, forecasts and diagnostics."""


class ARModel(Model[ARResults]):
    """A regression with AR(p) errors, given as ``order=(p, 0)``, or ARMA or ARIMA errors.

    {parameters}

    Notes
    -----
    The likelihood is that of statsmodels' ARIMA. Unlike AutoReg's, it keeps the first p
    observations, so its AIC can be set beside those of the long-memory models.

    With ``order=(p, 1, q)`` the fit is by REML, ``const`` is NaN, and a trend is a drift.
    """

    _kind = "AR"
    _family = _ShortMemory()
    _results_class = ARResults

    @classmethod
    def _family_of(cls, orders: Orders) -> Family:
        if (orders.differences or 0) > 1:
            raise ValueError(
                f"order must have d = 0 or 1, not {orders.differences}. For a second difference, "
                'pass transform="diff" too'
            )
        return _UnitRoot() if orders.differences else cls._family
