"""How a backtest was run. `Backtest.settings` shows the same fields as a dict."""

from collections.abc import Mapping
from typing import NamedTuple


class RivalSettings(NamedTuple):
    """What the settings record of the rivals."""

    har: tuple[int, ...] | None
    trailing_mean: int | None
    arguments: str
    exog: tuple[str, ...]


class Settings(NamedTuple):
    """The fields from `method` to `arguments` are None if the forecasts were supplied."""

    series: str
    horizons: tuple[int, ...]
    alpha: float
    method: str | None = None
    start: int | None = None  # the rows of the first fit
    window: int | None = None
    refit_every: int | None = None
    har: tuple[int, ...] | None = None
    trailing_mean: int | None = None
    arguments: str | None = None  # those that chose the rivals, as code
    target: str = "series"
    loss: str = "mse"
    exog: tuple[str, ...] = ()  # the regressors whose realised values the forecasts were given

    @classmethod
    def read(cls, settings: Mapping[str, object]) -> "Settings":
        """Read the dict of a backtest, which has fewer keys if the first release pickled it."""
        return cls._make(settings.get(name, cls._field_defaults.get(name)) for name in cls._fields)

    @property
    def is_supplied(self) -> bool:
        """Whether the forecasts were made elsewhere."""
        return self.method is None

    @property
    def is_of_first_release(self) -> bool:
        """Whether it was pickled with the tests of that release, which were others."""
        return not self.is_supplied and self.arguments is None

    @property
    def renewal(self) -> str:
        """How often the models were fitted, in words."""
        return "at every origin" if self.refit_every == 1 else f"every {self.refit_every} origins"
