"""A variance that is a mixture of exponentially weighted means of past news (Ding and Granger).

    sigma2(t) = omega + phi * sum of weight(k) * news(t - k)

Each mean's coefficient is Beta(a, d). The quadrature leaves a few dozen of them, the components.
"""

from typing import NamedTuple

import numpy as np
from scipy import special

from csamodel._typing import Array
from csamodel.numerics.jit import compiled, in_place
from csamodel.numerics.quadrature import exponential_sum, log_grid

_REACH = 100_000.0  # in lags. It is fixed, so that no variance depends on the sample's length


@compiled
def _components(a: float, d: float, log_beta: float) -> tuple[Array, Array]:
    # The weights from lag k on add up to the mean of coefficient**(k - 1).
    s, step = log_grid(d, a, _REACH)
    density = np.exp(np.log(s) - a * s + (d - 1.0) * np.log(-np.expm1(-s)) - log_beta)
    rates, shares, _ = exponential_sum(s, step, density, d, _REACH)
    return 1.0 - rates, shares


@in_place
def _filter(decay: Array, shares: Array, news: Array, state: Array, sums: Array) -> None:
    for t in range(news.size):
        total = 0.0
        for i in range(decay.size):
            state[i] = decay[i] * state[i] + shares[i] * news[t]
            total += state[i]
        sums[t + 1] = total


class AggregatedGARCH(NamedTuple):
    """The recursion at given parameters. All news before the first is taken to be `backcast`.

    A state holds each component's weighted sum of the news less the backcast, along its last axis.
    """

    omega: float
    phi: float
    backcast: float
    decay: Array
    shares: Array  # weight(k) is the sum of shares * decay**(k - 1)

    @classmethod
    def of(cls, omega: float, phi: float, a: float, d: float, backcast: float) -> "AggregatedGARCH":
        """Return the process with Beta(a, d) coefficients."""
        return cls(omega, phi, backcast, *_components(a, d, float(special.betaln(a, d))))

    def _variance(self, sums: Array) -> Array:
        return self.omega + self.phi * (self.backcast + sums)

    def variances(self, news: Array) -> Array:
        """Return the variance at each row of the news, and at the one after."""
        sums = np.zeros(news.size + 1)
        _filter(self.decay, self.shares, news - self.backcast, np.zeros(self.decay.size), sums)
        return self._variance(sums)

    def states(self, news: Array, start: int) -> Array:
        """Return the state after each row from `start` on."""
        state, states = np.zeros(self.decay.size), np.empty((news.size - start, self.decay.size))
        _filter(self.decay, self.shares, news[:start] - self.backcast, state, np.empty(start + 1))
        for row, value in enumerate(news[start:]):
            states[row] = state[:] = self._moved(state, value)
        return states

    def _moved(self, state: Array, news: Array) -> Array:
        return self.decay * state + np.multiply.outer(news - self.backcast, self.shares)

    def paths(self, states: Array, ratios: Array) -> Array:
        """Return the variances by path and step, given each step's news over its variance."""
        variances = np.empty(ratios.shape)
        for step in range(ratios.shape[1]):
            variances[:, step] = self._variance(states.sum(axis=-1))
            states = self._moved(states, ratios[:, step] * variances[:, step])
        return variances
