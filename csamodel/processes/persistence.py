"""The distribution of the units' AR(1) coefficient that (a, b) imply."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from csamodel import _checks
from csamodel._typing import Array


def _unit_interval(values: ArrayLike, name: str) -> Array:
    array = _checks.floats(values, name)
    if not ((array >= 0.0) & (array <= 1.0)).all():
        raise ValueError(f"{name} must lie between 0 and 1, not {values!r}")
    return array


@dataclass(frozen=True, repr=False)
class Persistence:
    """The distribution of alpha, the units' AR(1) coefficient; alpha**2 is Beta(a, b).

    Parameters
    ----------
    a, b : float
        The parameters of the Beta distribution. They are taken as known: for the
        uncertainty, repeat at the ends of their profile intervals.

    Examples
    --------
    >>> round(float(Persistence(1.0, 1.0).share_above(0.9)), 2)
    0.19
    """

    a: float
    b: float

    def __post_init__(self) -> None:
        _checks.real(self.a, "a", 0.0)
        _checks.real(self.b, "b", 0.0)

    @property
    def mean(self) -> float:
        """The mean of alpha."""
        return float(special.poch(self.a, 0.5) / special.poch(self.a + self.b, 0.5))

    @property
    def std(self) -> float:
        """The standard deviation of alpha."""
        return float(np.sqrt(self.a / (self.a + self.b) - self.mean**2))

    @property
    def median(self) -> float:
        """The median of alpha."""
        return float(self.quantile(0.5))

    def quantile(self, q: ArrayLike) -> Array:
        """Return quantiles of alpha.

        Parameters
        ----------
        q : array_like
            Probabilities.

        Returns
        -------
        float or ndarray
        """
        return np.sqrt(special.betaincinv(self.a, self.b, _unit_interval(q, "q")))

    def half_life(self, q: ArrayLike = 0.5) -> Array:
        """Return quantiles of the half-life of a unit's shock, log(1/2) / log(alpha).

        Parameters
        ----------
        q : array_like
            Probabilities; the median unit by default.

        Returns
        -------
        float or ndarray
            In periods of the series.
        """
        q = _unit_interval(q, "q")
        square, rest = self.quantile(q) ** 2, special.betaincinv(self.b, self.a, 1.0 - q)
        with np.errstate(divide="ignore"):
            log_square = np.where(square < 0.5, np.log(square), np.log1p(-rest))
            return 2.0 * np.log(2.0) / np.abs(log_square)

    def share_above(self, alpha: ArrayLike) -> Array:
        """Return the share of units whose coefficient exceeds a value.

        Parameters
        ----------
        alpha : array_like
            Values from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        return special.betaincc(self.a, self.b, _unit_interval(alpha, "alpha") ** 2)

    def cdf(self, alpha: ArrayLike) -> Array:
        """Return the share of units whose coefficient is at most a value.

        Parameters
        ----------
        alpha : array_like
            Values from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        return special.betainc(self.a, self.b, _unit_interval(alpha, "alpha") ** 2)

    def pdf(self, alpha: ArrayLike) -> Array:
        """Return the density of the units' coefficient.

        Parameters
        ----------
        alpha : array_like
            Values from 0 to 1.

        Returns
        -------
        float or ndarray
        """
        x = _unit_interval(alpha, "alpha")
        log_kernel = special.xlogy(2.0 * self.a - 1.0, x) + special.xlog1py(self.b - 1.0, -(x**2))
        return 2.0 * np.exp(log_kernel - special.betaln(self.a, self.b))

    def __repr__(self) -> str:
        lines = [
            f"Persistence of the units: alpha**2 ~ Beta({self.a:.4g}, {self.b:.4g})",
            f"mean alpha {self.mean:.3f}, standard deviation {self.std:.3f}",
            f"{'quantile':>8} {'alpha':>8} {'half-life':>10}",
        ]
        for q in 0.25, 0.5, 0.75, 0.9, 0.99:
            lines.append(f"{q:8.0%} {self.quantile(q):8.3f} {self.half_life(q):10.3g}")
        shares = (f"{x}: {self.share_above(x):.1%}" for x in (0.5, 0.9, 0.99))
        return "\n".join([*lines, "share above " + ", ".join(shares)])
