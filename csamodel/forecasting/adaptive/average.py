"""One pass of the adaptive average over a series."""

from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers, Mask
from csamodel.data.history import History
from csamodel.forecasting.adaptive import grid, states
from csamodel.forecasting.adaptive.states import Columns, Recall
from csamodel.forecasting.smearing import PastErrors
from csamodel.numerics import averaging
from csamodel.numerics.bank import Bank
from csamodel.numerics.gaps import OBSERVED
from csamodel.numerics.seasons import new_patterns

_YEARS = 6.0
_SHORTEST_HALFLIFE = 24.0
_MONTHLY_HALFLIFE = 72.0
_DAILY_HALFLIFE = 1500.0
_LONGEST_MONTHLY_SERIES = 1000.0

_NO_RECALL = Recall()


class Settings(NamedTuple):
    """What the user and the calendar decide."""

    period: int = 1  # 1 for no seasons
    known_seasonal: bool = False
    halflife: float | None = None  # None if neither the user nor the dates give one
    regressors: tuple[str, ...] = ()  # the columns of the design to use

    def halflives(self, length: int) -> Array:
        """Return the half-life of the scores at each row."""
        if self.halflife is not None:
            return np.full(length, float(self.halflife))
        # Only its length so far hints that an undated series is daily.
        beyond = np.arange(length) - _LONGEST_MONTHLY_SERIES
        return np.clip(beyond, _MONTHLY_HALFLIFE, _DAILY_HALFLIFE)


def standard_halflife(rows_per_year: int | None) -> float | None:
    """Return six years in rows, and no fewer than 24."""
    return None if rows_per_year is None else max(_YEARS * rows_per_year, _SHORTEST_HALFLIFE)


class Inputs(NamedTuple):
    """A history, and the season of each row of its design."""

    history: History
    seasons: Integers
    settings: Settings

    @property
    def regressors(self) -> Array:
        """The regressors at each row of the design."""
        columns = [self.history.names.index(name) for name in self.settings.regressors]
        return self.history.design[:, columns]


class Average:
    """A bank's pass over a series, which it sees as ``(value - centre) / unit``.

    It keeps what a forecast from each of the `origins` needs.

    Attributes
    ----------
    prediction, variance : ndarray
        The forecast of each row from those before it, and its variance (NaN if unknown).
    """

    def __init__(
        self,
        inputs: Inputs,
        origins: Integers,
        *,
        recall: Recall = _NO_RECALL,
        bank: Bank | None = None,
        sharpness: Array | float = 1.0,
        drift: Array | float = 0.0,
    ) -> None:
        (values, kinds), settings = inputs.history.readings, inputs.settings
        length, scaled = kinds.size, states.scale(values, kinds)
        self.origins, self.centre, self.unit = origins, scaled.centre, scaled.unit
        regressors = inputs.regressors[:length]
        self.columns = Columns.of(regressors, kinds == OBSERVED)
        columns = self.columns.at(regressors, np.arange(length))
        self.lacks_regressors = np.isnan(columns.sum(axis=1))

        bank = grid.forecasting_bank() if bank is None else bank
        self.slots = states.assign_slots(kinds, recall)
        layout = states.lay_out(bank.decay.size, np.nan_to_num(columns), kinds, self.slots)
        self.diffuse = layout.diffuse
        constants = np.ones(layout.loadings.shape[1] - bank.decay.size)
        self.bank = bank._replace(decay=np.concatenate((bank.decay, constants)))
        rows = averaging.Rows(
            values=scaled.values,
            stalled=scaled.stalled,
            loadings=layout.loadings,
            season=inputs.seasons[:length].astype(np.int64),
            parts=layout.parts,
            slot=layout.slot,
            diffuse=np.isin(np.arange(length), layout.diffuse.rows),
            diffuse_gains=layout.diffuse_gains,
            discount=0.5 ** (1.0 / settings.halflives(length)),
            sharpness=np.full(length, sharpness),
            drift=np.full(length, drift),
        )
        patterns = new_patterns(
            settings.period,
            expected=float(settings.known_seasonal),
            modes=bank.decay.size,
            regressors=columns.shape[1],
        )
        self.track, self.members, self.moments, self.profiles = averaging.run(
            self.bank, rows, patterns, origins.astype(np.int64)
        )
        unknown = np.where(self.lacks_regressors, np.nan, 0.0)
        self.prediction = self.centre + self.unit * self.track.prediction + unknown
        with np.errstate(invalid="ignore"):  # a forecast reports an overflow, with its cause
            self.variance = self.unit**2 * self.track.variance + unknown
        self.past_errors = PastErrors(inputs.history.values - self.prediction, self.variance)
        self._has_scale = np.logical_or.accumulate(np.isfinite(self.track.variance))

    @property
    def has_overflowed(self) -> bool:
        """Whether the state at some origin is no longer a number."""
        return not np.isfinite(self.moments.cov).all()

    def coefficients(self) -> tuple[Array, Array]:
        """Return the regressors' coefficients at the last origin, and their standard deviations."""
        states = self.bank.shock.shape[0] + self.columns.latest
        variances = self.moments.cov[-1, states, states]
        return self.unit * self.moments.mean[-1, states], self.unit * np.sqrt(variances)

    def can_forecast(self, origins: Integers) -> Mask:
        """Tell whether the series had varied before each origin, so that there is a scale."""
        return self._has_scale[origins]

    def remembers(self, missing: Integers, origin: int) -> bool:
        """Tell whether the state after `origin` holds the last unobserved rows, `missing`."""
        written = self.slots.written[: origin + 1]
        return missing.size <= self.slots.size and bool((written[missing] >= 0).all())
