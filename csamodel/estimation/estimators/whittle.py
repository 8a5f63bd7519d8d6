"""The debiased Whittle likelihood, which sets the periodogram against its expectation."""

import numpy as np
from scipy import fft

from csamodel.estimation.estimators.exact import Exact
from csamodel.estimation.sample import Sample
from csamodel.numerics.covariance import Covariance, drops
from csamodel.numerics.jit import Array


class Whittle(Exact):
    """Whittle's approximation over the nonzero Fourier frequencies."""

    title = "debiased Whittle likelihood"
    restricted = True

    def __init__(self, sample: Sample) -> None:
        super().__init__(sample)
        n = sample.nobs
        if not sample.observed[:n].all():
            raise ValueError(
                'method="whittle" needs a series without gaps, and endog has missing values '
                'inside it. Use method="reml" or method="exact", which take gaps'
            )
        self.count = n - 1
        self._transforms = fft.rfft(sample.data[:, :n])[:, 1:].copy().view(float) / np.sqrt(n)
        half_angles = np.pi * np.arange(1, n // 2 + 1) / n
        self._cotangent = 1.0 / np.tan(half_angles)
        self._copies = np.full(n // 2, 2.0)
        self._copies[-1] = 1.0 + n % 2  # the Nyquist frequency has no mirror image
        self._taper = 1.0 - np.arange(1, n + 1) / n

    def _expected_periodogram(self, cov: Covariance) -> Array:
        # Summed by parts: the variogram itself grows with the lag, and would lose digits.
        drop = drops(cov, self.sample.nobs)
        change = self._taper * drop - (np.cumsum(drop) - drop) / drop.size
        transform = fft.rfft(change)[1:]
        return transform.real - self._cotangent * transform.imag

    def moments(self, cov: Covariance) -> tuple[Array, float]:
        """Return the cross-products and log-determinant in the frequency domain."""
        power = self._expected_periodogram(cov)
        if not power.min() > 0.0:
            return np.eye(len(self._transforms)), np.nan
        # Real and imaginary parts alternate along the transforms.
        weighted = self._transforms * np.repeat(self._copies / power, 2)
        gram = np.einsum("if,jf->ij", weighted, self._transforms)
        return gram, float(np.sum(self._copies * np.log(power)))
