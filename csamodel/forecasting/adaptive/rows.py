"""The rows to be forecast, as functions of the bank's state at an origin and of later shocks."""

from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.forecasting.adaptive.average import Average
from csamodel.forecasting.adaptive.inputs import Inputs


class Unknowns(NamedTuple):
    """Rows that are ``known + unit * (loadings @ state + the effect of later shocks)``.

    Any leading axis runs over origins.
    """

    known: Array  # NaN where a regressor is missing, or its coefficient is unknown
    loadings: Array

    def followed_by(self, later: "Unknowns") -> "Unknowns":
        """Join two sets of rows from one origin."""
        return Unknowns(
            np.append(self.known, later.known), np.vstack((self.loadings, later.loadings))
        )


def future_rows(average: Average, inputs: Inputs, kept: Integers, steps: int) -> Unknowns:
    """Return the steps after the origins at these positions of ``average.origins``."""
    return rows_at(average, inputs, kept, average.origins[kept, None] + 1 + np.arange(steps))


def rows_at(average: Average, inputs: Inputs, kept: Integers, rows: Integers) -> Unknowns:
    """Return steps that have the seasons and regressors of `rows`, by origin and step."""
    modes, decay = average.bank.shock.shape[0], average.bank.decay
    columns = average.columns.at(inputs.regressors, rows)
    loadings = np.zeros((*rows.shape, decay.size))
    loadings[..., :modes] = decay[:modes] ** np.arange(rows.shape[1])[:, None]
    loadings[..., modes : modes + columns.shape[-1]] = np.nan_to_num(columns)
    known = average.centre + average.unit * average.profiles[kept[:, None], inputs.seasons[rows]]
    is_unknown = np.isnan(columns.sum(axis=-1))
    is_unknown |= average.diffuse.leaves_unknown(columns, average.origins[kept])
    return Unknowns(np.where(is_unknown, np.nan, known), loadings)


def hidden_rows(average: Average, hidden: Integers) -> Unknowns:
    """Return unobserved rows that the state remembers."""
    slots = average.slots
    # A slot holds the sum of a run of parts so far.
    latest = slots.written[hidden, None] == np.arange(slots.size)
    earlier = slots.read[hidden, None] == np.arange(slots.size)
    loadings = np.pad(1.0 * latest - earlier, ((0, 0), (average.bank.decay.size - slots.size, 0)))
    known = average.centre + average.unit * average.track.season[hidden]
    return Unknowns(np.where(average.lacks_regressors[hidden], np.nan, known), loadings)


def _powers(decay: Array, steps: int) -> tuple[Array, Array]:
    """Return decay**step, and the sum of its squares before each step, by mode and step."""
    powers = decay[:, None] ** np.arange(steps)
    return powers, np.cumsum(powers**2, axis=1) - powers**2


def shock_variance(decay: Array, shock: Array, steps: int) -> Array:
    """Return the variance that later shocks give each step; `shock` is as in `Moments`."""
    _, squares = _powers(decay[: shock.shape[-1]], steps)
    return shock[..., 0, :].sum(axis=-1, keepdims=True) + shock[..., 2, :] @ squares


def shock_cov(decay: Array, shock: Array, steps: int) -> Array:
    """Return the covariance that later shocks give the steps."""
    powers, squares = _powers(decay[: shock.shape[-1]], steps)
    # By lag and by the earlier step: the shocks before that step, then its own.
    by_lag = (shock[..., 2, None, :] * powers.T) @ squares
    by_lag[..., 0, :] += shock[..., 0, :].sum(axis=-1, keepdims=True)
    by_lag[..., 1:, :] += (shock[..., 1, :] @ powers[:, :-1])[..., None]
    step = np.arange(steps)
    return by_lag[..., np.abs(step[:, None] - step), np.minimum(step[:, None], step)]


def mean_of(average: Average, kept: Integers | int, rows: Unknowns) -> Array:
    """Return the rows' mean under the mixture."""
    return rows.known + average.unit * (rows.loadings @ average.moments.mean[kept, :, None])[..., 0]


def cov_of(average: Average, kept: Integers | int, rows: Unknowns, steps: int) -> Array:
    """Return the covariance of rows of which the last `steps` are in the future."""
    cov = rows.loadings @ average.moments.cov[kept] @ np.swapaxes(rows.loadings, -1, -2)
    cov[..., -steps:, -steps:] += shock_cov(average.bank.decay, average.moments.shock[kept], steps)
    return average.unit**2 * cov
