"""The joint distribution of the unknown rows under the adaptive average.

A path comes from one member, drawn by its weight. Given the member it is multivariate t:
normal, with one random factor on all its errors that stands for the unknown scale.
"""

import numpy as np
from scipy import signal

from csamodel._typing import Array, Integers
from csamodel.forecasting.adaptive import rows as linear
from csamodel.forecasting.adaptive.average import Average
from csamodel.forecasting.adaptive.mixture import Mixture
from csamodel.forecasting.adaptive.rows import Unknowns
from csamodel.forecasting.laws import Law
from csamodel.forecasting.paths import require_joint
from csamodel.numerics.averaging import DEGREES_OF_FREEDOM
from csamodel.numerics.bank import Members

_NEGLIGIBLE_WEIGHT = 1e-10


def t_factors(count: int, rng: np.random.Generator) -> Array:
    """Draw the factors that turn normals into t variables with the same variance."""
    return np.sqrt((DEGREES_OF_FREEDOM - 2.0) / rng.chisquare(DEGREES_OF_FREEDOM, count))


def square_roots(covs: Array) -> Array:
    """Return the symmetric roots, which unlike eigenvectors move smoothly with the data."""
    sizes = np.sqrt(np.maximum(np.diagonal(covs, axis1=-2, axis2=-1), 1e-300))[..., None]
    values, vectors = np.linalg.eigh(covs / sizes / np.swapaxes(sizes, -1, -2))
    scaled = vectors * np.sqrt(np.maximum(values, 0.0))[..., None, :]
    return sizes * scaled @ np.swapaxes(vectors, -1, -2)


class MixturePath:
    """Hidden rows, then the future, from the last row that an average has seen."""

    is_normal = False
    has_normal_moments = True

    def __init__(
        self, average: Average, rows: Unknowns, hidden: Integers, members: Members | None = None
    ) -> None:
        self._average, self._rows, self.hidden = average, rows, hidden
        self._members = average.members if members is None else members
        self._steps = rows.known.size - hidden.size
        self.mean, self.past_errors = linear.mean_of(average, -1, rows), average.past_errors

    @property
    def variance(self) -> Array:
        """The variance of each future step."""
        average, loadings = self._average, self._rows.loadings[self.hidden.size :]
        from_state = np.sum(loadings @ average.moments.cov[-1] * loadings, axis=1)
        later = linear.shock_variance(average.bank.decay, average.moments.shock[-1], self._steps)
        return average.unit**2 * (from_state + later)

    def cov(self) -> Array:
        """Return the covariance of the rows."""
        require_joint(self.mean.size)
        return linear.cov_of(self._average, -1, self._rows, self._steps)

    def _state_covs(self) -> Array:
        """Return each member's covariance of the state, in units of its scale."""
        lower = np.tril(self._members.cov.transpose(2, 0, 1))
        return lower + np.tril(lower, -1).transpose(0, 2, 1)

    def law(self, weights: Array, centre: Array, count: int) -> Law:
        """Return the law of ``centre + weights @ deviations``, which needs no draws."""
        average, members, bank = self._average, self._members, self._average.bank
        loadings, future = weights @ self._rows.loadings, weights[:, self.hidden.size :]
        variances = np.sum(loadings @ self._state_covs() * loadings, axis=2).T
        variances += np.outer(np.sum(future**2, axis=1), bank.shock.sum(axis=0))
        for decay, shock, carry in zip(bank.decay, bank.shock, bank.carry, strict=False):
            # What a unit in the mode's state after each step does to the sum.
            echoes = signal.lfilter([0.0, 1.0], [1.0, -decay], future[:, ::-1])[:, ::-1]
            variances += np.outer(2.0 * np.sum(future * echoes, axis=1), shock * carry)
            variances += np.outer(np.sum(echoes**2, axis=1), shock * carry**2)
        shifts = loadings @ (members.mean - average.moments.mean[-1, :, None])
        deviations = np.sqrt(np.maximum(variances, 0.0) * members.scale)
        counts = members.weight > _NEGLIGIBLE_WEIGHT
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
        for row in errors[self.hidden.size :]:
            shocks = sizes * rng.standard_normal(sizes.shape)
            row += (modes + shocks).sum(axis=0)
            modes = bank.decay[: len(modes), None] * modes + carry * shocks
        return (loadings @ members.mean[:, chosen])[:, order], (errors * factors)[:, order]

    def deviations(self, count: int) -> Array:
        """Return seeded draws less the mean, in pairs with opposite errors."""
        means, errors = self._draw(count // 2, np.random.default_rng(0))
        means -= (self._rows.loadings @ self._average.moments.mean[-1])[:, None]
        return self._average.unit * np.hstack((means + errors, means - errors))

    def simulate(self, paths: int, rng: np.random.Generator) -> Array:
        """Draw the rows, one path in each column."""
        means, errors = self._draw(paths, rng)
        return self._rows.known[:, None] + self._average.unit * (means + errors)
