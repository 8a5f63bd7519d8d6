"""What estimation needs to know of a process: its parameters, their starts and its edges."""

import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import ClassVar, NamedTuple

from csamodel._typing import Array
from csamodel.estimation.orders import Orders
from csamodel.processes.base import Process

ShapeGrid = Sequence[Sequence[tuple[float, ...]]]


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
    def bounds(self) -> tuple[float, float]:
        """The least and greatest coordinates."""
        return math.log(self.nearest), math.log(self.farthest)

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


class Memory(NamedTuple):
    """The memory parameter: d = intercept + slope * a shape parameter."""

    parameter: str
    intercept: float = 0.0
    slope: float = 1.0
    floor: float = -math.inf  # below it the process has short memory, whatever the formula says


class Peak(NamedTuple):
    """A maximum of the likelihood, as a family sees it when looking for an edge."""

    shape: tuple[float, ...]
    ar: Array
    free: Collection[str]
    integrated: bool  # whether d may reach 1
    has_const: bool
    fall_at: Callable[[tuple[float, ...]], float]  # of the log-likelihood, at another shape
    runner_up: tuple[tuple[float, ...], float] | None  # the next maximum's shape and fall

    def memory_edge(self, d: float, limit: str) -> str | None:
        """Describe an estimate of d that presses against the top of its range."""
        if self.integrated and d > 0.99:
            return (
                f"The estimate is at the edge d = 1 (d = {d:.3f}): the series behaves as if it "
                "had a unit root. Try its first difference, or add a trend."
            )
        if not self.integrated and d > 0.49:
            advice = "" if self.has_const else ' with trend="c"'
            return (
                f"The estimate presses against {limit}, the edge of stationarity (d = {d:.4f}), so "
                f'the memory may be stronger than this fit can show. Try fit(method="reml")'
                f"{advice}, which reaches d < 1."
            )
        return None


class Family:
    """A process with unknown parameters. Each model's file has one subclass."""

    name: ClassVar[str]
    process: ClassVar[type[Process]]
    shapes: ClassVar[tuple[Shape, ...]] = ()
    memory: ClassVar[Memory | None] = None
    stationary_range: ClassVar[str] = ""
    unit_root: ClassVar[bool] = False  # if so, only the restricted likelihood exists

    def regressor_name(self, name: str) -> str:
        """Rename a regressor, such as a dummy d, that is called like one of the shapes."""
        return f"exog.{name}" if any(shape.name == name for shape in self.shapes) else name

    def label(self, orders: Orders) -> str:
        """Name the process with its nonseasonal filter."""
        return self.name + (f" with ARMA{orders.label()}" if orders.ar or orders.ma else "")

    def shape_grid(self, integrated: bool, fixed: Mapping[str, float]) -> ShapeGrid:
        """Return groups of starting shapes, one group for each possible maximum."""
        return [[()]]

    def edge(self, peak: Peak) -> str | None:
        """Describe an estimate at an edge that is particular to this process."""
        return None


class Specification(NamedTuple):
    """All of a model that is not its data."""

    family: Family
    orders: Orders = Orders()
    measurement_error: bool = False
    volatility: str | None = None
    dist: str = "normal"

    @property
    def has_normal_shocks(self) -> bool:
        """Whether the shocks are normal with a constant variance."""
        return self.volatility is None and self.dist == "normal"

    @property
    def label(self) -> str:
        """The name of the process with its filter."""
        plain, seasons = self.family.label(self.orders), self.orders.seasonal_label
        return plain + " " * (bool(seasons) and not plain.endswith(")")) + seasons

    @property
    def shocks_label(self) -> str:
        """The variance model and the distribution, unless they are the default ones."""
        parts = ["GARCH(1,1)"] * bool(self.volatility) + ["t"] * (self.dist == "t")
        return ", ".join(parts)
