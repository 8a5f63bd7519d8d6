"""The joint distribution of the unknown rows under the adaptive average.

A path comes from one member, drawn by its weight. Given the member it is multivariate t:
normal, with one random factor on all its errors that stands for the unknown scale.
"""

from typing import NamedTuple

import numpy as np
from scipy import signal

from csamodel._typing import Array, Integers
from csamodel.data.history import History
from csamodel.forecasting.adaptive.average import Average
from csamodel.forecasting.distributions import Distribution, Mixture
from csamodel.forecasting.paths import Path, require_joint
from csamodel.forecasting.targets import Target
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM
from csamodel.numerics.bank import Members

NEGLIGIBLE_WEIGHT = 1e-10  # such members move no quantile, and leaving them out saves time

_BATCH_CELLS = 200_000  # in the loadings of a batch of origins, which then stay in the cache
ROUNDING = 1e-12  # a variance that has cancelled to this share of itself is zero


class Unknowns(NamedTuple):
    """Rows that are ``known + unit * (loadings @ state + the effect of later shocks)``.

    Any leading axis runs over origins.
    """

    known: Array  # NaN where a regressor is missing, or its coefficient is unknown
    loadings: Array
    noise: Array | None = None  # a root of the covariance that unknown prices add to future rows


def _expected_rows(average: Average, history: History, kept: Integers, steps: int) -> Unknowns:
    """Return the future rows at the expected prices. Those beyond the design repeat its last."""
    origins = average.origins[kept]
    rows = np.minimum(origins[:, None] + 1 + np.arange(steps), len(history.design) - 1)
    future = rows_at(average, history, kept, rows)
    if average.prices:
        future.loadings[..., average.price_states] = average.prices.expected(history, origins, rows)
    return future


def future_rows(average: Average, history: History, kept: Integers, steps: int) -> Unknowns:
    """Return the steps after the origins at these positions of ``average.origins``."""
    rows = _expected_rows(average, history, kept, steps)
    if average.prices is None:
        return rows
    require_joint(steps)
    origins, coefficients = average.origins[kept], average.price_coefficients(kept)
    return rows._replace(noise=average.prices.noise(history, origins, steps, coefficients))


def rows_at(average: Average, history: History, kept: Integers, rows: Integers) -> Unknowns:
    """Return steps that have the seasons and regressors of `rows`, by origin and step."""
    modes, decay = average.bank.shock.shape[0], average.bank.decay
    columns = average.columns.at(history.exog, rows)
    loadings = np.zeros((*rows.shape, decay.size))
    loadings[..., :modes] = decay[:modes] ** np.arange(rows.shape[1])[:, None]
    loadings[..., modes : modes + columns.shape[-1]] = np.nan_to_num(columns)
    seasons = history.seasons(average.period)[rows]
    known = average.centre + average.unit * average.profiles[kept[:, None], seasons]
    known += average.one_offs(history, rows)
    is_unknown = np.isnan(columns.sum(axis=-1))
    is_unknown |= average.diffuse.leaves_unknown(columns, average.origins[kept])
    return Unknowns(np.where(is_unknown, np.nan, known), loadings)


def means_in_sample(average: Average, history: History, steps: int) -> Array:
    """Return the forecasts by origin and step."""
    size = max(_BATCH_CELLS // (steps * average.bank.decay.size), 1)
    means = np.empty((average.origins.size, steps))
    for start in range(0, len(means), size):
        kept = np.arange(start, min(start + size, len(means)))
        means[kept] = mean_of(average, kept, _expected_rows(average, history, kept, steps))
    return means


def one_step_in_sample(average: Average, history: History) -> tuple[Array, Array]:
    """Return each row's mean and variance from the row before, with the quotes known then.

    The filters' own predictions have seen the prices of the row itself.
    """
    kept = np.arange(len(history) - 1)
    rows = future_rows(average, history, kept, 1)
    found = mean_of(average, kept, rows)[:, 0], cov_of(average, kept, rows, 1)[:, 0, 0]
    is_forecast = np.isfinite(average.variance)
    mean, variance = np.where(
        is_forecast, np.pad(found, ((0, 0), (1, 0))), (average.prediction, average.variance)
    )
    return mean, variance


def unknown_rows(average: Average, target: Target, kept: Integers) -> Unknowns:
    """Return the rows that a target needs: missing ones that the state holds, then the future."""
    future = future_rows(average, target.history, kept, target.future_rows)
    missing, slots = target.missing, average.slots
    if not missing.size:
        return future
    # A slot holds a partial sum, so a row is the difference of two slots.
    latest = slots.written[missing, None] == np.arange(slots.size)
    earlier = slots.read[missing, None] == np.arange(slots.size)
    loadings = np.pad(1.0 * latest - earlier, ((0, 0), (average.bank.decay.size - slots.size, 0)))
    known = average.centre + average.unit * average.track.season[missing]
    known += average.one_offs(target.history, missing)
    known = np.where(average.lacks_regressors[missing], np.nan, known)
    return Unknowns(
        np.hstack(([known], future.known)), np.hstack(([loadings], future.loadings)), future.noise
    )


def _powers(decay: Array, steps: int) -> tuple[Array, Array]:
    """Return decay**step, and the sum of its squares before each step, by mode and step."""
    powers = decay[:, None] ** np.arange(steps)
    return powers, np.cumsum(powers**2, axis=1) - powers**2


def _shock_variance(decay: Array, shock: Array, steps: int) -> Array:
    """Return the variance that later shocks give each step; `shock` is as in `Moments`."""
    _, squares = _powers(decay[: shock.shape[-1]], steps)
    return shock[..., 0, :].sum(axis=-1, keepdims=True) + shock[..., 2, :] @ squares


def _shock_cov(decay: Array, shock: Array, steps: int) -> Array:
    """Return the covariance that later shocks give the steps."""
    powers, squares = _powers(decay[: shock.shape[-1]], steps)
    # By lag and by the earlier step: the shocks before that step, then its own.
    by_lag = (shock[..., 2, None, :] * powers.T) @ squares
    by_lag[..., 0, :] += shock[..., 0, :].sum(axis=-1, keepdims=True)
    by_lag[..., 1:, :] += (shock[..., 1, :] @ powers[:, :-1])[..., None]
    step = np.arange(steps)
    return by_lag[..., np.abs(step[:, None] - step), np.minimum(step[:, None], step)]


def shock_variance_of_mean(average: Average, steps: int) -> Array:
    """Return the variance that later shocks give the mean of the steps, by origin."""
    shock = average.moments.shock
    # It is linear in the shocks' variances, so no origin needs a covariance of its own.
    units = np.eye(shock[0].size).reshape(-1, *shock.shape[1:])
    weights = _shock_cov(average.bank.decay, units, steps).mean(axis=(1, 2))
    return shock.reshape(len(shock), -1) @ weights


def mean_of(average: Average, kept: Integers | int, rows: Unknowns) -> Array:
    """Return the rows' mean under the mixture."""
    return rows.known + average.unit * (rows.loadings @ average.moments.mean[kept, :, None])[..., 0]


def cov_of(average: Average, kept: Integers | int, rows: Unknowns, steps: int) -> Array:
    """Return the covariance of rows of which the last `steps` are in the future."""
    cov = rows.loadings @ average.moments.cov[kept] @ np.swapaxes(rows.loadings, -1, -2)
    cov[..., -steps:, -steps:] += _shock_cov(average.bank.decay, average.moments.shock[kept], steps)
    cov *= average.unit**2
    if rows.noise is not None:
        cov[..., -steps:, -steps:] += rows.noise @ np.swapaxes(rows.noise, -1, -2)
    return cov


def t_factors(count: int, rng: np.random.Generator) -> Array:
    """Draw the factors that turn normals into t variables with the same variance."""
    return np.sqrt((DEGREES_OF_FREEDOM - 2.0) / rng.chisquare(DEGREES_OF_FREEDOM, count))


def square_roots(covs: Array) -> Array:
    """Return the symmetric roots, which unlike eigenvectors move smoothly with the data."""
    sizes = np.sqrt(np.maximum(np.diagonal(covs, axis1=-2, axis2=-1), 1e-300))[..., None]
    values, vectors = np.linalg.eigh(covs / sizes / np.swapaxes(sizes, -1, -2))
    values[values < ROUNDING] = 0.0  # rounding error, whose square root would not be small
    scaled = vectors * np.sqrt(values)[..., None, :]
    return sizes * scaled @ np.swapaxes(vectors, -1, -2)


class MixturePath(Path):
    """Missing rows, then the future, from the last row that an average has seen."""

    def __init__(
        self, average: Average, rows: Unknowns, missing: Integers, members: Members | None = None
    ) -> None:
        self._average, self._rows, self.missing = average, rows, missing
        self._members = average.members if members is None else members
        self._steps = rows.known.size - missing.size
        self.mean, self.past_errors = mean_of(average, -1, rows), average.past_errors
        self.has_normal_ratios = average.version > 1

    @property
    def variance(self) -> Array:
        """The variance of each future step."""
        average, loadings = self._average, self._rows.loadings[self.missing.size :]
        from_state = np.sum(loadings @ average.moments.cov[-1] * loadings, axis=1)
        later = _shock_variance(average.bank.decay, average.moments.shock[-1], self._steps)
        return average.unit**2 * (from_state + later) + np.sum(self._noise**2, axis=1)

    @property
    def _noise(self) -> Array:
        return np.empty((self._steps, 0)) if self._rows.noise is None else self._rows.noise

    def cov(self) -> Array:
        """Return the covariance of the rows."""
        require_joint(self.mean.size)
        return cov_of(self._average, -1, self._rows, self._steps)

    def _state_covs(self) -> Array:
        """Return each member's covariance of the state, in units of its scale."""
        lower = np.tril(self._members.cov.transpose(2, 0, 1))
        return lower + np.tril(lower, -1).transpose(0, 2, 1)

    def distribution(self, weights: Array, centre: Array, count: int) -> Distribution:
        """Return the distribution of ``centre + weights @ deviations``, which needs no draws."""
        average, members, bank = self._average, self._members, self._average.bank
        loadings, future = weights @ self._rows.loadings, weights[:, self.missing.size :]
        variances = np.sum(loadings @ self._state_covs() * loadings, axis=2).T
        variances += np.outer(np.sum(future**2, axis=1), bank.shock.sum(axis=0))
        for decay, shock, carry in zip(bank.decay, bank.shock, bank.carry, strict=False):
            # The later effect on the weighted sum of a unit shock to this mode, by step.
            echoes = signal.lfilter([0.0, 1.0], [1.0, -decay], future[:, ::-1])[:, ::-1]
            variances += np.outer(2.0 * np.sum(future * echoes, axis=1), shock * carry)
            variances += np.outer(np.sum(echoes**2, axis=1), shock * carry**2)
        shifts = loadings @ (members.mean - average.moments.mean[-1, :, None])
        from_prices = np.sum((future @ self._noise) ** 2, axis=1, keepdims=True) / average.unit**2
        deviations = np.sqrt(np.maximum(variances, 0.0) * members.scale + from_prices)
        counts = members.weight > NEGLIGIBLE_WEIGHT
        return Mixture(
            weights=members.weight[counts] / members.weight[counts].sum(),
            means=centre[:, None] + average.unit * shifts[:, counts],
            deviations=average.unit * deviations[:, counts],
        )

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Return the means of the members drawn, and errors around them, in the bank's units."""
        members, bank, loadings = self._members, self._average.bank, self._rows.loadings
        chosen = np.sort(rng.choice(members.weight.size, count, p=members.weight))
        order = rng.permutation(count)
        factors = t_factors(count, rng) * np.sqrt(members.scale[chosen])
        states = rng.standard_normal((count, bank.decay.size))
        roots = square_roots(self._state_covs())
        starts = np.searchsorted(chosen, np.arange(members.weight.size + 1))
        for root, first, stop in zip(roots, starts, starts[1:], strict=False):
            states[first:stop] = states[first:stop] @ root.T
        errors = loadings @ states.T
        sizes, carry = np.sqrt(bank.shock[:, chosen]), bank.carry[:, chosen]
        modes = np.zeros(sizes.shape)
        normals = np.empty((self._steps, 0 if self._rows.noise is None else count))
        for row, of_prices in zip(errors[self.missing.size :], normals, strict=True):
            rng.standard_normal(out=of_prices)
            shocks = sizes * rng.standard_normal(sizes.shape)
            row += (modes + shocks).sum(axis=0)
            modes = bank.decay[: len(modes), None] * modes + carry * shocks
        if normals.size:  # with a triangular root, more steps leave the first draws as they were
            cov = self._noise @ self._noise.T / self._average.unit**2
            root = np.linalg.cholesky(cov + np.diag(ROUNDING * cov.diagonal() + 1e-300))
            errors[self.missing.size :] += root @ normals / np.sqrt(members.scale[chosen])
        return (loadings @ members.mean[:, chosen])[:, order], (errors * factors)[:, order]

    def deviations(self, count: int, weights: Array | None = None) -> Array:
        """Return seeded draws less the mean, in pairs with opposite errors."""
        means, errors = self._draw(count // 2, np.random.default_rng(0))
        means -= (self._rows.loadings @ self._average.moments.mean[-1])[:, None]
        draws = self._average.unit * np.hstack((means + errors, means - errors))
        return draws if weights is None else weights @ draws

    def simulate(self, paths: int, rng: np.random.Generator) -> Array:
        """Draw the rows, one path in each column."""
        means, errors = self._draw(paths, rng)
        return self._rows.known[:, None] + self._average.unit * (means + errors)

    def by_member(self) -> tuple[Array, Array, Array]:
        """Return each member's weight, its mean less the mixture's, and its covariance."""
        average, members, bank = self._average, self._members, self._average.bank
        loadings, steps, unit = self._rows.loadings, self._steps, average.unit
        covs = loadings @ self._state_covs() @ loadings.T
        shock = (bank.shock * bank.carry ** np.arange(3)[:, None, None]).transpose(2, 0, 1)
        covs[:, -steps:, -steps:] += _shock_cov(bank.decay, shock, steps)
        shifts = unit * (members.mean.T - average.moments.mean[-1]) @ loadings.T
        return members.weight, shifts, covs * (unit**2 * members.scale)[:, None, None]
