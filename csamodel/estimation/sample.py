"""A series and its regressors, centred and scaled for the recursions."""

import math
import weakref
from collections.abc import Mapping
from functools import cached_property

import numpy as np
from scipy import linalg

from csamodel._typing import Array, Mask
from csamodel.data.history import History
from csamodel.estimation.periodogram import Periodogram
from csamodel.numerics import ar_likelihood, gaps
from csamodel.numerics.covariance import Covariance
from csamodel.numerics.moments import eliminate, weighted_products
from csamodel.numerics.recursions import schur

_FEW_MISSING = 4  # up to so many missing observations, dummies are faster than the Kalman filter
_SCALES = (1e-60, 1e60)  # the variance of sigma2 goes with the fourth power


class Sample:
    """The regression y = X beta + u in coordinates where it is well conditioned.

    `data` has one row for each orthonormalised regressor and a last row for the scaled
    least-squares residual. The constant has no row, since the recursions supply it.
    Coefficients in these coordinates are called z.
    """

    def __init__(self, history: History, fixed: Mapping[str, float]) -> None:
        y, self.kinds = history.readings
        design = gaps.summed(history.design[: y.size], self.kinds)
        names = [name for name in history.names if name not in fixed]
        has_const = history.has_const and "const" in names
        if len(names) < len(history.names):
            y = y - design @ [fixed.get(name, 0.0) for name in history.names]
            design = design[:, [name in names for name in history.names]]
        self.observed: Mask = self.kinds == gaps.OBSERVED
        self.length, self.nobs = y.size, int(self.observed.sum())
        self.has_gaps, self.has_const = self.nobs < self.length, has_const
        self.n_missing = self.length - self.nobs
        self.has_many_gaps = self.n_missing > _FEW_MISSING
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
        if has_const:  # the recursions use a column of ones, unscaled
            self.basis[0, 0] = 1.0
        self._inverse_basis = np.linalg.inv(self.basis) if self.k > 1 else 1.0 / self.basis
        self.log_basis = float(np.log(np.diag(self.basis)).sum())
        self.data = self.rows(design)
        self.data[-1, self.observed] = residual / self.scale
        self._products: Array | None = None

    @staticmethod
    def of(history: History) -> "Sample":
        """Return the sample with nothing fixed, which all the models of a history share."""
        sample = _SHARED.get(history)
        if sample is None:
            sample = _SHARED[history] = Sample(history, {})
        return sample

    @cached_property
    def interpolated(self) -> Array:
        """`data` up to its last observation, linear across missing observations and their sums."""
        after_part = np.append(False, self.kinds[:-1] == gaps.PART)
        seen = self.observed & ~after_part
        if seen.all():
            return self.data
        times = np.flatnonzero(seen)
        return np.array([np.interp(np.arange(times[-1] + 1), times, x[times]) for x in self.data])

    @cached_property
    def periodogram(self) -> Periodogram:
        """The periodogram of `interpolated`."""
        inside = self.observed[: self.interpolated.shape[1]]
        return Periodogram(self.interpolated, int((~inside).sum()))

    def lagged_products(self, order: int) -> Array:
        """Return the lagged products of the missing rows' dummies, the constant and `data`."""
        if self._products is None or self._products.shape[-1] <= order:
            rows = self._completed
            if self.has_const:
                ones = np.ones((1, self.length))
                rows = np.concatenate((rows[: self.n_missing], ones, rows[self.n_missing :]))
            self._products = ar_likelihood.lagged_products(rows, order)
        return self._products

    def rows(self, design: Array) -> Array:
        """Return rows like `data` for any regressors, with zeros for the series."""
        rows = np.zeros((self.k - self.has_const + 1, len(design)))
        if len(rows) > 1:
            rows[:-1] = (np.nan_to_num(design) @ self.basis).T[int(self.has_const) :]
        return rows

    @cached_property
    def _with_constant(self) -> Array:
        return np.vstack((gaps.summed(np.ones(self.length), self.kinds), self.data))

    @cached_property
    def _completed(self) -> Array:
        return gaps.completed(self.data, self.kinds) if self.has_gaps else self.data

    def moments(self, cov: Covariance, constant: bool, used: Mask) -> tuple[Array, float]:
        """Return the cross-products and log-determinant of `innovations`."""
        if self.has_many_gaps or not self.has_gaps:
            return weighted_products(*self.innovations(cov, constant), used, cov.first_drop)
        n_missing = self.n_missing
        errors, variances = schur(cov, self._completed, self.length)
        if constant:  # the dummies must come first
            errors[[0, n_missing]] = errors[[n_missing, 0]]
        rows, used = errors if constant else errors[1:], used | ~self.observed
        gram, logdet = weighted_products(rows, variances, used, cov.first_drop)
        logdet += eliminate(gram, 0, n_missing)
        return gram[n_missing:, n_missing:], logdet

    def innovations(self, cov: Covariance, constant: bool) -> tuple[Array, Array]:
        """Return the one-step errors of `data` and their variances; a `constant` adds a top row."""
        if self.has_gaps:
            run = gaps.kalman_filter(
                cov, self._with_constant if constant else self.data, self.kinds
            )
            return run.errors, run.variances
        errors, variances = schur(cov, self.data, self.length)
        return errors if constant else errors[1:], variances

    def beta(self, z: Array) -> Array:
        """Map the scaled coefficients z to the units of the data."""
        return self.origin + self.scale * (self.basis @ z)

    def beta_without_level(self, slopes: Array) -> Array:
        """Map the coefficients after the constant's, and give the constant as NaN."""
        return np.append(np.nan, self.beta(np.append(0.0, slopes))[1:])

    def z(self, beta: Array) -> Array:
        """Invert `beta`."""
        return self._inverse_basis @ (beta - self.origin) / self.scale


_SHARED: "weakref.WeakKeyDictionary[History, Sample]" = weakref.WeakKeyDictionary()


def _orthonormalizer(x: Array, names: list[str], has_const: bool) -> Array:
    """Return the upper triangular M that gives x @ M orthogonal columns of unit size."""
    k = x.shape[1]
    if k == has_const:
        return np.eye(k) / math.sqrt(np.mean(x**2)) if k else np.eye(0)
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
