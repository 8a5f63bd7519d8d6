"""What a forecast's error costs."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Array

LossFunction: TypeAlias = Callable[[Array, Array], ArrayLike]
LossChoice: TypeAlias = str | LossFunction
# The heading of each loss, and its name in a sentence.
_NAMES = {
    "mse": ("MSE", "mean squared error"),
    "mae": ("MAE", "mean absolute error"),
    "crps": ("CRPS", "CRPS"),
    "qlike": ("QLIKE", "QLIKE loss"),
}


def names(loss: str) -> tuple[str, str]:
    """Return the heading of a loss, and its name in a sentence."""
    return _NAMES.get(loss, ("loss", "mean loss"))


def _qlike(actual: Array, forecast: Array) -> Array:
    """Return Patton's (2011) form, which is 0 for a perfect forecast and has no units."""
    ratio = actual / np.where(forecast > 0.0, forecast, np.nan)
    return ratio - np.log(ratio) - 1.0


_FUNCTIONS: dict[str, LossFunction | None] = {
    "mse": lambda actual, forecast: (actual - forecast) ** 2,
    "mae": lambda actual, forecast: np.abs(actual - forecast),
    "crps": None,  # it needs the whole distribution
    "qlike": _qlike,
}


class Loss(NamedTuple):
    """A loss by its name, which for a user's function ends in brackets."""

    name: str
    function: LossFunction | None

    @classmethod
    def read(cls, loss: LossChoice) -> "Loss":
        """Check the argument ``loss``."""
        if callable(loss):
            return cls(f"{getattr(loss, '__name__', type(loss).__name__)}()", loss)
        name = _checks.choice(loss, "loss, unless it is a function of (actual, forecast),", _NAMES)
        return cls(name, _FUNCTIONS[name])

    @property
    def why_undefined(self) -> str:
        """What keeps a model from having this loss."""
        reasons = {"crps": "has no standard errors", "qlike": "has forecasts that are not positive"}
        return reasons.get(self.name, "has a loss that is not finite")

    def check(self, actual: Array) -> None:
        """Refuse, before any forecast is made, outcomes that this loss cannot score."""
        known = actual[~np.isnan(actual)]
        if self.name == "qlike" and (known <= 0.0).any():
            raise ValueError(
                f'loss="qlike" is for variances, but an outcome is {known.min():g}. With '
                'transform="log", choose a target such as "level" or "level_mean"'
            )
        if known.size:
            self.of(known, known, known)

    def of(self, actual: Array, forecast: Array, crps: Array) -> Array:
        """Return the loss of each forecast; NaN where it is not defined."""
        if self.function is None:
            return crps
        known = ~np.isnan(actual - forecast)
        try:
            with np.errstate(all="ignore"):
                answer = self.function(actual[known], forecast[known])
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"loss must work on two whole arrays, (actual, forecast), but raised: {error}"
            ) from error
        found = _checks.floats(answer, "the loss")
        if found.shape != (known.sum(),):
            raise ValueError(
                f"loss must return one number for each forecast, but gave shape {found.shape} for "
                f"{known.sum()} of them. It takes two arrays, and must not average"
            )
        losses = np.full(actual.size, np.nan)
        losses[known] = np.where(np.isfinite(found), found, np.nan)
        return losses
