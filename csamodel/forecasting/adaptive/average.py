"""One pass of the adaptive average over a series."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from csamodel._typing import Array, Integers, Mask
from csamodel.data.history import History
from csamodel.forecasting.adaptive import grid, states
from csamodel.forecasting.adaptive.price_terms import PriceTerms
from csamodel.forecasting.adaptive.states import NONE_RETAINED, Columns, RetainedMissing
from csamodel.forecasting.smearing import PastErrors
from csamodel.numerics import averaging
from csamodel.numerics.bank import Bank
from csamodel.numerics.gaps import OBSERVED
from csamodel.numerics.seasons import new_patterns

# Loading runs the method again. A change to its numbers needs a new version, beside the old.
METHOD_VERSION = 2

_YEARS = 6.0  # the half-life that forecast best, for inflation and for volatility alike
_SHORTEST_HALFLIFE = 24.0  # fewer rows cannot tell the members apart
_MONTHLY_HALFLIFE, _DAILY_HALFLIFE = 72.0, 1500.0  # six years of each
_LONGEST_MONTHLY_SERIES = 1000.0  # few monthly series span more than 80 years


class AdaptiveSettings(NamedTuple):
    """The options of the average. Those that are None follow from the calendar."""

    seasonal: bool | None = None
    period: int | None = None
    halflife: float | None = None
    uses_predictors: bool = False  # or prices
    version: int = METHOD_VERSION
    uses_judgement: bool = False  # a long-run value or one-offs

    def using_all_of(self, history: History) -> "AdaptiveSettings":
        """Return these, set to use whatever the history has beside the series."""
        return self._replace(
            uses_predictors=history.has_predictors, uses_judgement=history.has_judgement
        )

    def seasons(self, history: History) -> int:
        """Return the rows in a seasonal cycle; 1 for no seasons."""
        return 1 if self.seasonal is False else self.period or history.calendar.period or 1

    def halflives(self, history: History) -> Array:
        """Return the half-life of the scores at each row."""
        if self.halflife is not None:
            return np.full(len(history), float(self.halflife))
        if history.rows_per_year is not None:
            return np.full(len(history), max(_YEARS * history.rows_per_year, _SHORTEST_HALFLIFE))
        # An undated series is taken as monthly, and as daily once it is too long for that.
        beyond = np.arange(len(history)) - _LONGEST_MONTHLY_SERIES
        return np.clip(beyond, _MONTHLY_HALFLIFE, _DAILY_HALFLIFE)


def discounted_sums(values: Array, discounts: Array) -> Array:
    """Return the running sums along the last axis. Each row discounts those before it."""
    # Only an undated series changes its discount, and then by little from row to row.
    edges = np.flatnonzero(np.diff(np.round(np.log1p(-discounts * (1.0 - 1e-12)), 1), prepend=1.0))
    sums, total = np.empty(values.shape), np.zeros((*values.shape[:-1], 1))
    for start, stop in zip(edges, [*edges[1:], discounts.size], strict=True):
        rows, discount = (..., slice(start, stop)), discounts[start]
        sums[rows] = signal.lfilter([1.0], [1.0, -discount], values[rows], zi=discount * total)[0]
        total = sums[..., stop - 1 : stop]
    return sums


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
        history: History,
        settings: AdaptiveSettings,
        origins: Integers,
        *,
        retained: RetainedMissing = NONE_RETAINED,
        bank: Bank | None = None,
        sharpness: Array | float = 1.0,
        drift: Array | float = 0.0,
    ) -> None:
        self._values, self._uses_one_offs = history.values, settings.uses_judgement
        one_offs = self.one_offs(history, np.arange(len(history)))
        history = history.net_of_one_offs() if settings.uses_judgement else history
        (values, kinds), self.period = history.readings, settings.seasons(history)
        length, scaled = kinds.size, states.scale(values, kinds)
        self.origins, self.centre, self.unit = origins, scaled.centre, scaled.unit
        self.version, regressors = settings.version, history.exog[:length]
        self.columns = Columns.of(regressors, kinds == OBSERVED)
        columns = self.columns.at(regressors, np.arange(length))
        self.lacks_regressors = np.isnan(columns.sum(axis=1))

        self.prices, (priced, price_drift, price_errors) = None, np.empty((3, length, 0))
        if history.prices and settings.uses_predictors:
            self.prices = PriceTerms(history, self.period)
            priced, price_drift = self.prices.columns, self.prices.drift / self.unit**2
            price_errors = self.prices.error_variances
        bank = grid.forecasting_bank() if bank is None else bank
        self.slots = states.assign_slots(kinds, retained)
        layout = states.lay_out(bank.decay.size, np.nan_to_num(columns), priced, kinds, self.slots)
        self.diffuse = layout.diffuse
        constants = np.ones(layout.loadings.shape[1] - bank.decay.size)
        self.bank = bank._replace(decay=np.concatenate((bank.decay, constants)))
        ones = np.ones(length, np.int64)
        rows = averaging.Rows(
            values=scaled.values,
            stalled=scaled.stalled,
            loadings=layout.loadings,
            season=history.seasons(self.period)[:length],
            parts=layout.parts,
            slot=layout.slot,
            terms=states.sum_parts(ones, kinds) if settings.version > 1 else ones,
            diffuse=np.isin(np.arange(length), layout.diffuse.rows),
            diffuse_gains=layout.diffuse_gains,
            discount=0.5 ** (1.0 / settings.halflives(history)),
            sharpness=np.full(length, sharpness),
            drift=np.full(length, drift),
            price_drift=price_drift,
            price_errors=price_errors,
        )
        patterns = new_patterns(
            self.period,
            expected=float(bool(settings.seasonal)),
            modes=bank.decay.size,
            regressors=columns.shape[1] + priced.shape[1],
        )
        self.track, self.members, self.moments, self.profiles = averaging.run(
            self.bank, rows, patterns, origins.astype(np.int64)
        )
        unknown = np.where(self.lacks_regressors, np.nan, 0.0)
        self.prediction = self.centre + self.unit * self.track.prediction + unknown + one_offs
        with np.errstate(invalid="ignore"):  # a forecast reports an overflow, with its cause
            self.variance = self.unit**2 * self.track.variance + unknown
        self._has_scale = np.logical_or.accumulate(np.isfinite(self.track.variance))

    @property
    def past_errors(self) -> PastErrors:
        """The errors of `prediction`."""
        return PastErrors(self._values - self.prediction, self.variance)

    @property
    def has_overflowed(self) -> bool:
        """Whether the state at some origin is no longer a number."""
        return not np.isfinite(self.moments.cov).all()

    def one_offs(self, history: History, rows: Integers) -> Array:
        """Return the known effects on these rows, which the filters do not see."""
        return history.one_offs_at(rows) * self._uses_one_offs

    def coefficients(self) -> tuple[Array, Array]:
        """Return the regressors' coefficients at the last origin, and their standard deviations."""
        states = self.bank.shock.shape[0] + self.columns.latest
        variances = self.moments.cov[-1, states, states]
        return self.unit * self.moments.mean[-1, states], self.unit * np.sqrt(variances)

    @property
    def price_states(self) -> slice:
        """The states that are the coefficients of the prices."""
        stop = self.bank.decay.size - self.slots.size
        return slice(stop - (self.prices.columns.shape[1] if self.prices else 0), stop)

    def price_coefficients(self, kept: Integers | int) -> Array:
        """Return the coefficients of the prices at these positions of `origins`."""
        return self.unit * self.moments.mean[kept, self.price_states]

    def can_forecast(self, origins: Integers) -> Mask:
        """Tell whether the series had varied before each origin, so that there is a scale."""
        return self._has_scale[origins]

    def remembers(self, missing: Integers, origin: int) -> bool:
        """Tell whether the `missing` rows are still in the state after `origin`."""
        written = self.slots.written[: origin + 1]
        return missing.size <= self.slots.size and bool((written[missing] >= 0).all())
