"""The processes that can be fitted: their parameters' ranges, starts and boundary warnings."""

import math
from collections.abc import Mapping

from csamodel._cautions import Caution, Kind
from csamodel.estimation.specification import (
    Family,
    LocalMaximum,
    MemoryParameter,
    Orders,
    Range,
    Shape,
    ShapeGrid,
)
from csamodel.processes import ARFIMAProcess, CSAProcess
from csamodel.processes.arma import ARIMAProcess, ARMAProcess
from csamodel.processes.persistence import Persistence

# The search stays where the accuracy of the likelihood is tested.
_A = Range(0.0, math.inf, 1e-5, 1e4)
_B = Shape("b", Range(1.0, math.inf, 1e-6, 99.0), Range(0.0, math.inf, 1e-3, 100.0))


class _Aggregation(Family):
    name = "CSA"
    process = CSAProcess
    shapes = (Shape("a", _A, _A), _B)
    memory = MemoryParameter("b", intercept=1.0, slope=-0.5, floor=0.0)
    stationary_range = "b > 1"

    def shape_grid(self, unknown_level: bool, fixed: Mapping[str, float]) -> ShapeGrid:
        levels = [0.02, 0.4, 2.0, 30.0] if unknown_level else [1.1, 2.0, 30.0]
        odds = (0.003, 0.05, 0.3, 2.0, 20.0)  # a / b governs the short lags, and b the long
        return [[(x * b, b) for x in odds] for b in ([fixed["b"]] if "b" in fixed else levels)]

    def edge(self, maximum: LocalMaximum) -> Caution | None:
        (a, b), free = maximum.shape, maximum.free
        if "a" in free and maximum.loglike_drop_at((_A.nearest, 100.0)) < 3.0:  # 5%, chi2(2)
            return Caution(
                Kind.BOUNDARY,
                "The fit cannot be told from the white-noise edge (a = 0), where b is not "
                "identified, so a, b and d mean little.",
                "Try compare() to see whether a short-memory model is enough; CSA cannot be "
                "negatively correlated.",
            )
        if "b" in free and (edge := maximum.memory_edge(1.0 - b / 2.0, "b = 1")):
            return edge
        if ("b" in free and b > 10.0) or ("a" in free and a > 100.0):
            return Caution(
                Kind.BOUNDARY,
                "The estimates lie on the AR(1) ridge: the units are nearly alike, with "
                f"coefficient {Persistence(a, b).mean:.3f}, and a, b and d are not identified "
                "separately. Forecasts are unaffected.",
                "Try compare_ar(1).",
            )
        return None


class _Fractional(Family):
    name = "ARFIMA"
    process = ARFIMAProcess
    shapes = (Shape("d", Range(0.5, -0.5, 1e-6, 0.999), Range(1.0, -0.5, 5e-4, 1.499)),)
    memory = MemoryParameter("d")
    stationary_range = "d < 0.5"

    def label(self, orders: Orders) -> str:
        return "ARFIMA" + orders.label("d")

    def shape_grid(self, unknown_level: bool, fixed: Mapping[str, float]) -> ShapeGrid:
        strong = [(0.25,), (0.45,), (0.8,)] if unknown_level else [(0.25,), (0.45,)]
        return [[(-0.35,), (0.02,)], strong]

    def edge(self, maximum: LocalMaximum) -> Caution | None:
        (d,) = maximum.shape
        if "d" not in maximum.free:
            return None
        if d > -0.49:
            return maximum.memory_edge(d, "d = 0.5")
        if maximum.ar.sum() < 0.8:
            return Caution(
                Kind.BOUNDARY,
                "The estimate is at the edge d = -0.5: the series may be overdifferenced.",
                "Try the undifferenced series, or another order.",
            )
        finding = (
            "The estimate is at the edge d = -0.5, where an AR root near 1 imitates d near 0.5, "
            "so d does not measure the memory."
        )
        advice = 'Try fit(method="reml") or another order'
        if maximum.runner_up:
            (other,), fall = maximum.runner_up
            finding += f" There is another maximum at d = {other:.3f}, lower by {fall:.2f}."
            advice += "; fit_constrained can hold d there"
        return Caution(Kind.BOUNDARY, finding, f"{advice}.")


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


_FAMILIES = {family.name: family for family in (_Aggregation(), _Fractional(), _ShortMemory())}
_UNIT_ROOT = _UnitRoot()


def family_of(kind: str, orders: Orders) -> Family:
    """Return the family of a "CSA", "ARFIMA" or "AR" model with these orders."""
    if not orders.differences:
        return _FAMILIES[kind]
    if kind != "AR":
        raise ValueError(
            f"order must have 0 in the middle, not {orders.differences}: this model estimates "
            'd, up to 1 with method="reml". To difference first, pass transform="diff"'
        )
    if orders.differences > 1:
        raise ValueError(
            f"order must have d = 0 or 1, not {orders.differences}. For a second difference, "
            'pass transform="diff" too'
        )
    return _UNIT_ROOT
