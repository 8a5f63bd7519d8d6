"""One pass of the adaptive average over a series."""

import numpy as np

from csamodel._typing import Array, Integers, Mask
from csamodel.forecasting.adaptive import design, grid
from csamodel.forecasting.adaptive.design import Recall
from csamodel.forecasting.adaptive.inputs import Inputs
from csamodel.forecasting.adaptive.regression import Columns
from csamodel.forecasting.smearing import PastErrors
from csamodel.numerics import averaging
from csamodel.numerics.bank import Bank
from csamodel.numerics.gaps import OBSERVED
from csamodel.numerics.seasons import new_patterns

_NO_RECALL = Recall()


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
        length, scaled = kinds.size, design.scale(values, kinds)
        self.origins, self.centre, self.unit = origins, scaled.centre, scaled.unit
        regressors = inputs.regressors[:length]
        self.columns = Columns.of(regressors, kinds == OBSERVED)
        columns = self.columns.at(regressors, np.arange(length))
        self.lacks_regressors = np.isnan(columns.sum(axis=1))

        bank = grid.forecasting_bank() if bank is None else bank
        self.slots = design.assign_slots(kinds, recall)
        layout = design.lay_out(bank.decay.size, np.nan_to_num(columns), kinds, self.slots)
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

    def remembers(self, hidden: Integers, origin: int) -> bool:
        """Tell whether the state after `origin` holds the last unobserved rows, `hidden`."""
        written = self.slots.written[: origin + 1]
        return hidden.size <= self.slots.size and bool((written[hidden] >= 0).all())
