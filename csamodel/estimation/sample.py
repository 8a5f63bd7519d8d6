"""A series and its regressors, centred and scaled for the recursions."""

import math

import numpy as np
from scipy import linalg

from csamodel.numerics.covariance import Covariance
from csamodel.numerics.jit import Array, Mask
from csamodel.numerics.recursions import riccati, schur

_SCALES = (1e-60, 1e60)  # the variance of sigma2 goes with the fourth power


class Sample:
    """The regression y = X beta + u in coordinates where it is well conditioned.

    `data` has one row for each orthonormalised regressor and a last row for the scaled
    least-squares residual. The constant has no row, since the recursions supply it.
    Coefficients in these coordinates are called z.
    """

    def __init__(self, y: Array, design: Array, names: list[str], has_const: bool) -> None:
        self.observed: Mask = ~np.isnan(y)
        self.length, self.nobs = y.size, int(self.observed.sum())
        self.has_gaps, self.has_const = self.nobs < self.length, has_const
        self.k = design.shape[1]
        if self.nobs <= max(self.k, 1):
            raise ValueError(
                f"endog is too short: {self.nobs} observed value(s) and {self.k} regressor(s)"
            )
        seen, x = (y[self.observed], design[self.observed]) if self.has_gaps else (y, design)
        size = float(np.abs(seen).max())
        if size > _SCALES[1] or 0.0 < size < _SCALES[0]:
            raise ValueError(f"endog's values are of size {size:.0e}: rescale it towards 1")
        if np.ptp(seen) <= 4e-16 * size:
            raise ValueError(f"endog is constant ({seen[0]:g}), so there is nothing to model")

        self.basis = _orthonormalizer(x, names, has_const)
        self._inverse_basis = np.linalg.inv(self.basis)
        self.origin, residual = np.zeros(self.k), seen
        for _ in range(2):  # the second pass recovers digits lost to a large level
            # einsum, unlike BLAS, rounds the same way whatever the number of threads.
            self.origin += self.basis @ (np.einsum("t,tk", residual, x) @ self.basis) / self.nobs
            residual = seen - np.einsum("tk,k", x, self.origin)
        self.scale = math.sqrt(np.mean(residual**2))
        if self.k > has_const and self.scale <= 1e-13 * size:
            raise ValueError(
                f"the regressors ({', '.join(names)}) fit endog exactly, so there is "
                "nothing left to model"
            )
        self.data = self.rows(design)
        self.data[-1, self.observed] = residual / self.scale

    def rows(self, design: Array) -> Array:
        """Return rows like `data` for any regressors, with zeros for the series."""
        rows = np.zeros((self.k - self.has_const + 1, len(design)))
        if len(rows) > 1:
            rows[:-1] = (np.nan_to_num(design) @ self.basis).T[int(self.has_const) :]
        return rows

    def innovations(self, cov: Covariance) -> tuple[Array, Array]:
        """Return the prediction errors of a constant and of `data`, and their variances."""
        if self.has_gaps:
            return riccati(cov, self.data, self.observed, self.length)
        return schur(cov, self.data, self.length)

    def beta(self, z: Array) -> Array:
        """Map coefficients to the units of the data."""
        return self.origin + self.scale * (self.basis @ z)

    def z(self, beta: Array) -> Array:
        """Invert `beta`."""
        return self._inverse_basis @ (beta - self.origin) / self.scale


def _orthonormalizer(x: Array, names: list[str], has_const: bool) -> Array:
    """Return the upper triangular M that gives x @ M orthogonal columns of unit size."""
    k = x.shape[1]
    if k == has_const:
        return np.eye(k)
    size = np.abs(x).max(axis=0)
    size[size == 0.0] = 1.0
    r = linalg.qr(x / size, mode="r")[0][:k] / math.sqrt(len(x))
    r *= np.where(np.diag(r) < 0.0, -1.0, 1.0)[:, None]
    for j in range(k):
        if r[j, j] <= 1e-10 * np.linalg.norm(r[:, j]):
            weights = np.abs(linalg.solve_triangular(r[:j, :j], r[:j, j])) if j else []
            others = [name for name, w in zip(names, weights, strict=False) if w > 1e-7]
            cause = f"a combination of {', '.join(others)}" if others else "zero throughout"
            raise ValueError(
                f"the regressors are collinear: where endog is observed, {names[j]!r} is "
                f"{cause}. Drop a column, or change trend or seasonal"
            )
    return linalg.solve_triangular(r, np.eye(k)) / size[:, None]
