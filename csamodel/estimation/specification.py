"""What a model is, apart from its data: a family of processes, ARMA orders and shocks."""

import math
import numbers
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple, TypeAlias

import numpy as np

from csamodel import _checks
from csamodel._cautions import Caution, Kind
from csamodel._typing import Array
from csamodel.processes.base import Process

LagOrder: TypeAlias = int | Sequence[int]
Order: TypeAlias = Sequence[LagOrder]
NO_SEASONS = (0, 0, 0, 0)

ShapeGrid = Sequence[Sequence[tuple[float, ...]]]


def _entries(order: object) -> list[object]:
    is_scalar = isinstance(order, str) or getattr(order, "shape", None) == ()
    return list(order) if isinstance(order, Iterable) and not is_scalar else []


def _lags(entry: object, name: str) -> tuple[int, ...]:
    """Read a number of lags, a list of them or, as in ARIMA, a 0 or 1 for each."""
    if not isinstance(entry, list | tuple | range | np.ndarray):
        count = _checks.integer(entry, f"each entry of {name}", 0, _checks.MAX_ORDER)
        return tuple(range(1, count + 1))
    lags = [_checks.integer(lag, f"each lag in {name}", 0, _checks.MAX_LAG) for lag in entry]
    if set(lags) <= {0, 1}:
        lags = [lag for lag, present in enumerate(lags, 1) if present]
    if 0 in lags or len(set(lags)) < len(lags):
        raise ValueError(f"the lags in {name} must be positive and distinct, not {entry!r}")
    _checks.integer(len(lags), f"the number of lags in {name}", 0, _checks.MAX_ORDER)
    return tuple(sorted(lags))


def _written(lags: tuple[int, ...]) -> LagOrder:
    return len(lags) if lags == tuple(range(1, len(lags) + 1)) else list(lags)


def _brackets(entries: Iterable[object]) -> str:
    return "(" + ",".join(str(entry).replace(" ", "") for entry in entries) + ")"


class Orders(NamedTuple):
    """The lags of each factor of the filter; seasonal ones count whole periods."""

    ar: tuple[int, ...] = ()
    ma: tuple[int, ...] = ()
    seasonal_ar: tuple[int, ...] = ()
    seasonal_ma: tuple[int, ...] = ()
    period: int = 0
    differences: int | None = None  # None if the order was given as (p, q)

    @classmethod
    def read(cls, order: object, seasonal_order: object = NO_SEASONS) -> "Orders":
        """Check ``(p, q)`` or ``(p, d, q)``, and ``(P, 0, Q, s)``."""
        plain, seasonal = _entries(order), _entries(seasonal_order)
        if len(plain) not in (2, 3):
            raise ValueError(f"order must be a pair (p, q) or a triple (p, 0, q), not {order!r}")
        if len(seasonal) != 4:
            raise ValueError(f"seasonal_order must be (P, 0, Q, s), not {seasonal_order!r}")
        if not isinstance(seasonal[1], numbers.Integral) or seasonal[1] != 0:
            raise ValueError(
                f"seasonal_order must have D = 0, not {seasonal[1]!r}: seasonal differences are "
                "not supported. (1, 0, 1, s) lets the seasons drift, and seasonal=True fixes them"
            )
        orders = cls(
            ar=_lags(plain[0], "order"),
            ma=_lags(plain[-1], "order"),
            seasonal_ar=_lags(seasonal[0], "seasonal_order"),
            seasonal_ma=_lags(seasonal[2], "seasonal_order"),
            period=_checks.integer(seasonal[3], "s in seasonal_order", 0),
            differences=_checks.integer(plain[1], "d in order", 0) if len(plain) == 3 else None,
        )
        if orders.has_seasons and orders.period < 2:
            raise ValueError(f"s in seasonal_order must be at least 2, not {orders.period}")
        _checks.integer(orders.longest_lag, "the longest lag", 0, _checks.MAX_LAG)
        return orders

    @property
    def has_seasons(self) -> bool:
        """Whether there is a seasonal factor."""
        return bool(self.seasonal_ar or self.seasonal_ma)

    @property
    def longest_lag(self) -> int:
        """The degree of the longer polynomial, seasonal factor included."""
        sides = (self.ar, self.seasonal_ar), (self.ma, self.seasonal_ma)
        return max(max(one, default=0) + self.period * max(two, default=0) for one, two in sides)

    @property
    def pair(self) -> tuple[LagOrder, LagOrder]:
        """The order (p, q)."""
        return _written(self.ar), _written(self.ma)

    @property
    def order(self) -> tuple[LagOrder, ...]:
        """The argument `order`, as a pair or a triple as it was given."""
        p, q = self.pair
        return (p, q) if self.differences is None else (p, self.differences, q)

    @property
    def seasonal_order(self) -> tuple[LagOrder, ...]:
        """The argument `seasonal_order`."""
        return _written(self.seasonal_ar), 0, _written(self.seasonal_ma), self.period

    def label(self, *middle: object) -> str:
        """Write (p, q), with anything given in between."""
        p, q = self.pair
        return _brackets((p, *middle, q))

    @property
    def seasonal_label(self) -> str:
        """The seasonal order as ARIMA's summary writes it, if there is one."""
        return "x" + _brackets(self.seasonal_order) if self.has_seasons else ""


class Range(NamedTuple):
    """An open interval from `pole` to `end`, searched in the log of the distance from `pole`."""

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
    unknown_level: Range  # its range when the level is unknown

    def range(self, unknown_level: bool) -> Range:
        """Return the range that applies."""
        return self.unknown_level if unknown_level else self.stationary


class MemoryParameter(NamedTuple):
    """The memory parameter: d = intercept + slope * a shape parameter."""

    parameter: str
    intercept: float = 0.0
    slope: float = 1.0
    floor: float = -math.inf  # below it the process has short memory, whatever the formula says


class LocalMaximum(NamedTuple):
    """A maximum of the likelihood, with what `Family.edge` needs to detect a boundary."""

    shape: tuple[float, ...]
    ar: Array
    free: Collection[str]
    unknown_level: bool  # whether d may reach 1
    has_const: bool
    loglike_drop_at: Callable[[tuple[float, ...]], float]  # from here to another shape
    runner_up: tuple[tuple[float, ...], float] | None  # the next maximum's shape and drop

    def memory_edge(self, d: float, limit: str) -> Caution | None:
        """Describe an estimate of d at the upper end of its range."""
        if self.unknown_level and d > 0.99:
            return Caution(
                Kind.BOUNDARY,
                f"The estimate is at the edge d = 1 (d = {d:.3f}): the series behaves as if it "
                "had a unit root.",
                "Try its first difference, or add a trend.",
            )
        if not self.unknown_level and d > 0.49:
            constant = "" if self.has_const else ' with trend="c"'
            return Caution(
                Kind.BOUNDARY,
                f"The estimate presses against {limit}, the edge of stationarity (d = {d:.4f}), so "
                "the memory may be stronger than this fit can show.",
                f'Try fit(method="reml"){constant}, which reaches d < 1.',
            )
        return None


class Family:
    """A process with unknown parameters. The subclasses are in families.py."""

    name: ClassVar[str]
    process: ClassVar[type[Process]]
    shapes: ClassVar[tuple[Shape, ...]] = ()
    memory: ClassVar[MemoryParameter | None] = None
    stationary_range: ClassVar[str] = ""
    unit_root: ClassVar[bool] = False  # if so, only the restricted likelihood exists

    def regressor_name(self, name: str) -> str:
        """Rename a regressor that has the name of a shape parameter, such as a dummy d."""
        return f"exog.{name}" if any(shape.name == name for shape in self.shapes) else name

    def label(self, orders: Orders) -> str:
        """Name the process with its nonseasonal filter."""
        return self.name + (f" with ARMA{orders.label()}" if orders.ar or orders.ma else "")

    def shape_grid(self, unknown_level: bool, fixed: Mapping[str, float]) -> ShapeGrid:
        """Return groups of starting shapes, one group for each possible maximum."""
        return [[()]]

    def edge(self, maximum: LocalMaximum) -> Caution | None:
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
        return f"{plain} {seasons}" if seasons and not plain.endswith(")") else plain + seasons

    @property
    def shocks_label(self) -> str:
        """The variance model and the distribution, unless they are the default ones."""
        parts = ["GARCH(1,1)"] if self.volatility else []
        return ", ".join([*parts, "t"] if self.dist == "t" else parts)
