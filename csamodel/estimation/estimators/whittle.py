"""The debiased Whittle likelihood, which sets the periodogram against its expectation."""

import math
from functools import cached_property

import numpy as np
from scipy import fft

from csamodel._typing import Array
from csamodel.estimation.estimators.exact import Exact
from csamodel.estimation.sample import Sample
from csamodel.numerics.covariance import Covariance, drops
from csamodel.numerics.moments import weighted_products
from csamodel.numerics.quadrature import mode_spectrum, squared_chords


class Whittle(Exact):
    """Whittle's approximation over the Fourier frequencies strictly between 0 and pi."""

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
        self._band = slice(1, (n + 1) // 2)
        # Real and imaginary parts alternate along each row.
        rows = fft.rfft(sample.data[:, :n])[:, self._band].copy().view(float) * np.sqrt(2.0 / n)
        # Seasonal dummies can span frequencies 0 and pi, which are not used.
        _, sizes, basis = np.linalg.svd(rows[:-1], full_matrices=False)
        self._transforms = np.vstack((basis[sizes > 1e-8], rows[-1]))
        self.count = rows.shape[1]
        explained = self._transforms[:-1] @ rows[-1] @ self._transforms[:-1]
        if np.sum((rows[-1] - explained) ** 2) < 1e-16 * n:
            raise ValueError(
                'endog has no variation at the frequencies that method="whittle" uses: it is too '
                'short, or only alternates. Use method="reml" or method="exact"'
            )
        self._frequencies = 2.0 * np.pi / n * np.arange(n)[self._band]
        self._chords = squared_chords(self._frequencies)
        self._all = np.ones(self.count, dtype=bool)

    @cached_property
    def _cotangent(self) -> Array:
        return 1.0 / np.tan(self._frequencies / 2.0)

    def _expected_periodogram(self, cov: Covariance) -> Array:
        if not cov.ar.size:
            return mode_spectrum(cov, self._chords, self.sample.nobs)
        # Summed by parts: the variogram itself grows with the lag, and would lose digits.
        drop = drops(cov, self.sample.nobs)
        change = np.cumsum(drop)
        change *= -1.0 / drop.size
        drop *= np.arange(drop.size, 0, -1) / drop.size
        change += drop
        transform = fft.rfft(change, overwrite_x=True)[self._band]
        return transform.real - self._cotangent * transform.imag

    def moments(self, cov: Covariance) -> tuple[Array, float]:
        """Return the cross-products and log-determinant in the frequency domain."""
        power = np.repeat(self._expected_periodogram(cov), 2)
        gram, logdet = weighted_products(self._transforms, power, self._all, 0.0)
        return gram if math.isfinite(logdet) else np.eye(len(gram)), logdet
