"""Read parameters as users give them: in order or by name, with or without the fixed ones."""

import contextlib
import contextvars
import math
import re
from collections.abc import Iterator, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array
from csamodel.estimation.problem import Problem

Params: TypeAlias = ArrayLike | Mapping[str, float]

# By reader. A context variable, so that threads can constrain one model in different ways.
_FIXED: contextvars.ContextVar[Mapping["ParameterReader", dict[str, float]]]
_FIXED = contextvars.ContextVar("fixed")


class ParameterReader:
    """The part of a model that knows its parameters' names, and which are held fixed."""

    def __init__(self, problem: Problem) -> None:
        self._names = problem.layout.names
        self._slopes = self._names[1 : problem.layout.k_regressors]
        self._unit_root = problem.specification.family.unit_root

    @property
    def fixed(self) -> dict[str, float]:
        """The parameters that `fix_params` holds at the moment."""
        return dict(_FIXED.get({}).get(self, {}))

    def holding(self, params: Mapping[str, float]) -> contextlib.AbstractContextManager[None]:
        """Check the parameters, and return the block in which they are fixed."""
        if not hasattr(params, "items"):
            raise ValueError(f"constraints must map parameter names to values, not {params!r}")
        for name in dict(params):
            _checks.choice(name, "a constrained parameter", self._names)
        return self._holding({name: _checks.real(value, name) for name, value in params.items()})

    @contextlib.contextmanager
    def _holding(self, fixed: dict[str, float]) -> Iterator[None]:
        token = _FIXED.set({**_FIXED.get({}), self: self.fixed | fixed})
        try:
            yield
        finally:
            _FIXED.reset(token)

    def _forms(self) -> list[list[str]]:
        """Return the lists of names that may be given. With d = 1 ARIMA has no const."""
        forms = [self._names, self._names[1:]] if self._unit_root else [self._names]
        fixed = self.fixed
        return forms + [[name for name in form if name not in fixed] for form in forms if fixed]

    def _by_name(self, params: Params, argument: str) -> dict[str, float]:
        if isinstance(params, pd.Series) and params.index.inferred_type == "string":
            params = params.to_dict()
        if isinstance(params, Mapping):
            for form in self._forms():
                if set(params) == set(form):
                    values = _checks.floats([params[name] for name in form], argument)
                    return dict(zip(form, values.tolist(), strict=True))
                if _is_arima_spelling(list(params), form):
                    return self._by_name(dict(zip(form, params.values(), strict=True)), argument)
            raise ValueError(f"{argument} must name {self._names}, not {list(params)}")
        vector = _checks.floats(params, argument)
        for form in self._forms():
            if vector.shape == (len(form),):
                return dict(zip(form, vector.tolist(), strict=True))
        raise ValueError(
            f"{argument} must hold {len(self._names)} values, for {', '.join(self._names)}; "
            f"it has shape {vector.shape}"
        )

    def vector(self, params: Params, argument: str = "params") -> Array:
        """Return all the parameters, in order."""
        values = {"const": math.nan} | self._by_name(params, argument) | self.fixed
        return np.array([values[name] for name in self._names], dtype=float)

    def lacks_level(self, params: Params) -> bool:
        """Tell whether these are the parameters of ARIMA(p, 1, q), which has no const."""
        return self._unit_root and "const" not in self._by_name(params, "params")

    def slopes(self, vector: Array) -> dict[str, float]:
        """Return the regression coefficients after the constant."""
        return dict(zip(self._slopes, vector[1:].tolist(), strict=False))

    def known(self, params: Params) -> dict[str, float]:
        """Return what a filter must not estimate: ARIMA takes its regression as known."""
        return (self.slopes(self.vector(params)) if self.lacks_level(params) else {}) | self.fixed


def _is_arima_spelling(given: list[str], names: list[str]) -> bool:
    """Tell whether names differ only as in ARIMA, which counts a trend among x1, x2 and so on."""
    if "trend" not in names or len(given) != len(names):
        return False
    pairs = zip(given, names, strict=True)
    return all(one == other or re.fullmatch(r"x\d+|drift", str(one)) for one, other in pairs)
