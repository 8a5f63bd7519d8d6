"""A prewhitened periodogram, for the binned Whittle approximation."""

import numpy as np
from scipy import fft

from csamodel._typing import Array, Integers


class Periodogram:
    """The periodogram of the residuals of the last row on the others, prewhitened by an AR(1).

    Attributes
    ----------
    size : int
        Ordinate j is at frequency 2 pi (j + 1) / size. Padding makes it a little over `length`.
    """

    def __init__(self, rows: Array, n_interpolated: int) -> None:
        series, self.length = rows[-1], rows.shape[1]
        self.at_zero = series.sum() ** 2 / self.length
        for _ in range(1 if len(rows) == 1 else 3):  # as Cochrane and Orcutt do
            # einsum, unlike BLAS, rounds the same way whatever the number of threads.
            root = np.einsum("t,t", series[1:], series[:-1]) / np.einsum("t,t", series, series)
            whitened = rows[:, 1:] - root * rows[:, :-1]
            whitened -= whitened.mean(axis=1, keepdims=True)
            errors = whitened[-1]
            if len(rows) > 1:
                gram = np.einsum("it,jt", whitened, whitened)
                slopes = np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=None)[0]
                weights = np.append(-slopes, 1.0)
                series, errors = (np.einsum("k,kt", weights, x) for x in (rows, whitened))
                series -= series.mean()
        self.size, self._root = fft.next_fast_len(self.length, real=True), float(root)
        transform = fft.rfft(errors, self.size)[1 : (self.size + 1) // 2]
        self._whitened = (transform.real**2 + transform.imag**2) / self.size
        # Interpolated values lack their interpolation error, which is nearly white noise.
        share = n_interpolated / self.length
        self._lost = share and share * float(self._whitened.mean()) / (1.0 + self._root**2)

    def sums(self, firsts: Integers, widths: Array, frequencies: Array) -> Array:
        """Add up the ordinates of bins that begin at `firsts` and centre on `frequencies`."""
        gain = (1.0 - self._root) ** 2 + 4.0 * self._root * np.sin(frequencies / 2.0) ** 2
        return np.add.reduceat(self._whitened, firsts) / gain + self._lost * widths
