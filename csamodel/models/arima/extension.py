"""What `extend` returns: results of the new rows alone, given all the rows before them."""

import math
import numbers
from typing import IO, TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._files import PathLike
from csamodel.data.dataset import Table, Vector
from csamodel.models import storage
from csamodel.models.arima.figures import CRITERIA, penalty
from csamodel.models.results.prediction import PredictionResults

if TYPE_CHECKING:
    from csamodel.models.results.base import ForecastResults
    from csamodel.models.results.forecasts import Key

_BY_ROW = {"fittedvalues", "resid", "conditional_volatility", "std_resid", "llf_obs", "forecasts"}
_BY_ROW |= {"forecasts_error", "forecasts_error_cov", "standardized_forecasts_error"}
_BY_ROW |= {"seasonal", "memory"}


class Extension:
    """Appended results, seen from their first new row.

    Figures by row, their sums and positions cover the new rows. Every other member, such as
    ``forecast``, ``params``, ``model`` and ``summary``, is that of the whole series.
    """

    def __init__(self, whole: "ForecastResults", first_row: int) -> None:
        self._whole = whole
        self._first = _checks.integer(first_row, "first_row", 1, whole.model.nobs - 1)
        self.nobs: int = whole.model.nobs - first_row
        self.nobs_effective = int(np.isfinite(whole.model._dataset.modelled.y[first_row:]).sum())

    def __repr__(self) -> str:
        return f"<the last {self.nobs} rows of {self._whole!r}>"

    def __getattr__(self, name: str) -> Any:
        if name in ("_whole", "_first"):
            raise AttributeError(name)
        if name in CRITERIA:
            return self.info_criteria(name)
        value = getattr(self._whole, name)
        if name not in _BY_ROW:
            return value
        is_labelled = isinstance(value, pd.Series | pd.DataFrame)
        return value.iloc[self._first :] if is_labelled else value[..., self._first :]

    def __dir__(self) -> list[str]:
        return sorted({*super().__dir__(), *dir(self._whole)})

    @property
    def llf(self) -> float:
        """The log density of the new rows, given the earlier ones."""
        return float(np.sum(self.llf_obs))

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """Return "aic", "bic" or "hqic", from `llf`."""
        _checks.choice(method, "method", ("standard",))
        return -2.0 * self.llf + self.df_model * penalty(criteria, self.nobs_effective)

    @property
    def aicc(self) -> float:
        """Akaike's criterion with the correction for small samples."""
        k, spare = self.df_model, self.nobs_effective - self.df_model - 1
        return self.aic + 2.0 * k * (k + 1) / spare if spare > 0 else math.inf

    @property
    def sse(self) -> float:
        """The sum of the squared one-step errors."""
        return float(np.nansum(self.resid**2))

    @property
    def mse(self) -> float:
        """The mean of the squared one-step errors."""
        return float(np.nanmean(self.resid**2))

    @property
    def mae(self) -> float:
        """The mean of the absolute one-step errors."""
        return float(np.nanmean(np.abs(self.resid)))

    def _in_whole(self, key: "Key | None") -> "Key | None":
        """Move a position. A whole number too large for one is a label, such as a year."""
        if not isinstance(key, numbers.Integral) or isinstance(key, bool) or int(key) < 0:
            return key
        timeline = self._whole.model._dataset.modelled.timeline
        is_position = timeline.locate(key, "a position") == int(key)
        return int(key) + self._first * is_position

    def get_prediction(
        self, start: "Key | None" = None, end: "Key | None" = None, *args: Any, **kwargs: Any
    ) -> PredictionResults:
        """Predict as the whole results do, with positions that count from the first new row."""
        first = self._first if start is None else self._in_whole(start)
        return self._whole.get_prediction(first, self._in_whole(end), *args, **kwargs)

    def predict(self, *args: Any, **kwargs: Any) -> Vector:
        """Return the means of `get_prediction`."""
        return self.get_prediction(*args, **kwargs).predicted_mean

    def simulate(
        self, nsimulations: int, *, anchor: "Key | None" = "start", **kwargs: Any
    ) -> "Vector | Table":
        """Simulate as the whole results do; "start" is the first new row."""
        first = self._first if anchor in (None, "start") else self._in_whole(anchor)
        return self._whole.simulate(nsimulations, anchor=first, **kwargs)

    def append(self, endog: ArrayLike, *args: Any, **kwargs: Any) -> "Extension":
        """Add rows, as the whole results do."""
        return self._whole.append(endog, *args, **kwargs)._extension(self._first)

    def _saved(self) -> storage.State:
        return self._whole._saved() | {"first_row": self._first}

    def __reduce__(self) -> tuple[object, ...]:
        return storage.restore, (self._saved(),)

    def save(self, fname: PathLike | IO[Any], remove_data: bool = False) -> None:
        """Save the whole results, and where the new rows begin."""
        if remove_data:
            self._whole.remove_data()
        storage.save(self._saved(), fname)
