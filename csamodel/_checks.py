"""Argument checks that name the argument, and the limits on sizes."""

import math
import numbers
from collections.abc import Collection, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

Seed: TypeAlias = int | Sequence[int] | np.random.Generator | np.random.RandomState | None

# These limits turn a mistyped size into an error before it exhausts memory or time.
MAX_NOBS = 20_000_000
MAX_STEPS = 1_000_000
MAX_ORDER = 60
MAX_LAG = 800  # of a lag polynomial, seasonal factors included
MAX_REGRESSORS = 400
MAX_CELLS = 250_000_000  # 2 GB of floats


def integer(value: object, name: str, low: int = 1, high: float = MAX_NOBS) -> int:
    """Return a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        raise ValueError(f"{name} must be an integer of at least {low}, not {value!r}")
    if int(value) < low:
        raise ValueError(f"{name} must be at least {low}, not {value}")
    if int(value) > high:
        raise ValueError(f"{name} is {int(value):,}, above the limit of {high:,}")
    return int(value)


def real(value: object, name: str, low: float = -math.inf, high: float = math.inf) -> float:
    """Return a finite number strictly between `low` and `high`."""
    if isinstance(value, bool) or not isinstance(value, (float, numbers.Real)):
        raise ValueError(f"{name} must be a number, not {value!r}")
    if not low < float(value) < high:
        limits = ["finite"]
        if low > -math.inf:
            limits.append(f"greater than {low:g}")
        if high < math.inf:
            limits.append(f"less than {high:g}")
        raise ValueError(f"{name} must be {' and '.join(limits[-2:])}, not {value}")
    return float(value)


def flag(value: object, name: str) -> bool:
    """Return True or False."""
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(value: object, name: str, options: Collection[str]) -> str:
    """Return one of the options."""
    if not isinstance(value, str) or value not in options:
        raise ValueError(f"{name} must be one of {', '.join(map(repr, options))}, not {value!r}")
    return value


def listed(values: object) -> list[Any]:
    """Return one value, several values or None as a list."""
    if isinstance(values, Iterable) and not isinstance(values, str):
        return list(values)
    return [] if values is None else [values]


def counts(values: object, name: str) -> tuple[int, ...]:
    """Return one or more horizons, sorted and without duplicates."""
    distinct = {integer(x, f"each of {name}", 1, MAX_STEPS) for x in listed(values)}
    if not distinct:
        raise ValueError(f"{name} is empty")
    return tuple(sorted(distinct))


def lags(value: object, default: int, rows: int) -> int:
    """Return the longest lag of a correlogram."""
    return min(default, rows // 2) if value is None else integer(value, "lags", 1, rows - 1)


def floats(values: ArrayLike, name: str) -> NDArray[np.float64]:
    """Return a new array of real numbers, with NaN where values are masked."""
    try:
        if np.iscomplexobj(values):
            raise TypeError("they are complex")
        if isinstance(values, np.ma.MaskedArray):
            values = np.ma.filled(values.astype(float), np.nan)
        return np.array(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must hold real numbers: {error}") from None


def series(values: ArrayLike, name: str, length: int = 1) -> NDArray[np.float64]:
    """Return one complete series, or several in columns, of at least `length` rows."""
    array = floats(values, name)
    if array.ndim not in (1, 2):
        raise ValueError(f"{name} must be a series or a table with one series in each column")
    if array.size == 0 or len(array) < length:
        raise ValueError(f"{name} is empty or too short: it needs {length} or more rows")
    if not np.isfinite(array).all():
        row = np.argwhere(~np.isfinite(array))[0, 0]
        raise ValueError(f"{name} must be finite, but row {row} is missing (NaN) or infinite")
    return array


def cells(count: int, what: str) -> None:
    """Raise an error if an array would have more than `MAX_CELLS` entries."""
    if count > MAX_CELLS:
        raise ValueError(f"{what} would hold {count:,} numbers, above the limit of {MAX_CELLS:,}")


def generator(rng: Seed) -> np.random.Generator:
    """Return a random generator from a seed, a generator or None."""
    if isinstance(rng, np.random.RandomState):
        rng = rng.randint(2**31, size=4).tolist()
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError):
        raise ValueError(
            f"rng must be a non-negative integer, a numpy Generator or None, not {rng!r}"
        ) from None
