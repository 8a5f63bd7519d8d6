"""The ARFIMA(p, d, q) model."""

from collections.abc import Mapping

from csamodel.estimation.specification import Family, Memory, Orders, Peak, Range, Shape, ShapeGrid
from csamodel.models.model import Model
from csamodel.models.results.likelihood import LikelihoodResults
from csamodel.processes import ARFIMAProcess


class _Fractional(Family):
    name = "ARFIMA"
    process = ARFIMAProcess
    shapes = (Shape("d", Range(0.5, -0.5, 1e-6, 0.999), Range(1.0, -0.5, 5e-4, 1.499)),)
    memory = Memory("d")
    stationary_range = "d < 0.5"

    def label(self, orders: Orders) -> str:
        return "ARFIMA" + orders.label("d")

    def shape_grid(self, integrated: bool, fixed: Mapping[str, float]) -> ShapeGrid:
        strong = [(0.25,), (0.45,), (0.8,)] if integrated else [(0.25,), (0.45,)]
        return [[(-0.35,), (0.02,)], strong]

    def edge(self, peak: Peak) -> str | None:
        (d,) = peak.shape
        if "d" not in peak.free:
            return None
        if d > -0.49:
            return peak.memory_edge(d, "d = 0.5")
        if peak.ar.sum() < 0.8:
            return (
                "The estimate is at the edge d = -0.5: the series may be overdifferenced. "
                "Try the undifferenced series, or another order."
            )
        text = (
            "The estimate is at the edge d = -0.5, where an AR root near 1 imitates d near 0.5, "
            'so d does not measure the memory. Try fit(method="reml") or another order.'
        )
        if peak.runner_up:
            (other,), fall = peak.runner_up
            text += (
                f" There is another maximum at d = {other:.3f}, lower by {fall:.2f}; "
                "fit_constrained can hold d there."
            )
        return text


class ARFIMAResults(LikelihoodResults):
    """The results of an `ARFIMAModel`, with estimates, forecasts and diagnostics."""


class ARFIMAModel(Model[ARFIMAResults]):
    """A regression with ARFIMA(p, d, q) errors, by exact likelihood in linear time.

    {parameters}

    Notes
    -----
    The parameters are the regression coefficients, ``d``, the ARMA terms,
    ``var.measurement_error``, ``garch.alpha``, ``garch.beta``, ``nu`` and ``sigma2``.
    Signs are as in statsmodels' ARIMA.

    Examples
    --------
    >>> from csamodel import datasets
    >>> round(ARFIMAModel(datasets.us_inflation()).fit().d, 3)
    0.431
    """

    _kind = "ARFIMA"
    _family = _Fractional()
    _results_class = ARFIMAResults
