"""The restricted likelihood: that of whatever the regression leaves unexplained."""

from csamodel._typing import Array
from csamodel.estimation.estimators.exact import Exact
from csamodel.estimation.sample import Sample
from csamodel.numerics.moments import regress_last


class Restricted(Exact):
    """-1/2 [(T - k) log 2 pi + log|Sigma| + log|X' inv(Sigma) X| + r' inv(Sigma) r].

    The constant is integrated out by giving the level an infinite variance and
    dropping the first observation's term, which holds for every d < 1.
    """

    title = "restricted maximum likelihood"
    restricted = True

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        self.count = sample.nobs - sample.k
        self.used = sample.observed.copy()
        self.used[0] = not self.integrated

    def reduce(self, gram: Array, logdet: float) -> tuple[float, float]:
        """Return the GLS sum of squares and the sum of both log-determinants."""
        squares, regression = regress_last(gram)
        return squares * self.sample.scale**2, logdet + regression - 2.0 * self.sample.log_basis
