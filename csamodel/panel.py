"""Estimate the Beta parameters (a, b) from a panel of the individual AR(1) units."""

from __future__ import annotations

import math
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special
from statsmodels.tools.numdiff import approx_hess3

from csamodel import _checks
from csamodel._typing import Array
from csamodel.exceptions import BoundaryWarning, DataWarning
from csamodel.numerics.trust_region import maximize
from csamodel.processes import CSAProcess

__all__ = ["PanelResults", "fit_panel"]

_MIN_UNITS, _MIN_ROWS = 5, 8  # a few more than the parameters of the Beta, and of a unit
# Bounds on log(a) and log(b). Beyond them the Beta distribution is nearly degenerate.
_LOWER, _UPPER = np.log([1e-3, 1e-2]), np.log([1e3, 1e2])


@dataclass(frozen=True, repr=False, eq=False)
class PanelResults:
    """The Beta distribution of the units' squared coefficients. `fit_panel` makes it.

    Attributes
    ----------
    params, bse : Series
        The estimates of a and b, and their standard errors.
    process : CSAProcess
        The aggregate that they imply. Its ``sigma2`` is the units' mean shock variance.
    coefficients : Series
        Each unit's least-squares AR(1) coefficient.
    outside : Index
        The units whose coefficient is not inside (0, 1). They are kept in the fit.
    llf : float
        The log-likelihood, up to a constant.
    """

    params: pd.Series
    bse: pd.Series
    process: CSAProcess
    coefficients: pd.Series
    outside: pd.Index
    llf: float

    @property
    def a(self) -> float:
        """The estimate of a."""
        return self.process.a

    @property
    def b(self) -> float:
        """The estimate of b."""
        return self.process.b

    @property
    def d(self) -> float:
        """The memory of the aggregate, ``1 - b / 2``."""
        return self.process.d

    def __repr__(self) -> str:
        se_a, se_b = self.bse
        rows = ("a", self.a, se_a), ("b", self.b, se_b), ("d", self.d, se_b / 2.0)
        low, high = (self.coefficients <= 0.0).sum(), (self.coefficients >= 1.0).sum()
        return "\n".join(
            [
                f"Beta fit to {len(self.coefficients)} AR(1) units",
                *(f"{name} = {value:7.4f}  (std err {se:.4f})" for name, value, se in rows),
                f"Least-squares coefficients outside (0, 1): {low} below, {high} above; all kept",
            ]
        )


def _unit_likelihood(times: np.ndarray, x: Array, alpha: Array) -> tuple[Array, Array]:
    """Return an AR(1)'s restricted log-likelihood and shock variance at each alpha."""
    rest = 1.0 - alpha**2
    yy, xy, xx, logdet = rest * x[0] ** 2, rest * x[0], rest.copy(), -np.log(rest)
    spans = np.diff(times)
    for span in np.unique(spans):  # a gap lengthens the step
        now, before = x[1:][spans == span], x[:-1][spans == span]
        phi = alpha**span
        variance = (1.0 - phi**2) / rest
        yy += (now @ now - 2.0 * phi * (now @ before) + phi**2 * (before @ before)) / variance
        xy += (1.0 - phi) * (now.sum() - phi * before.sum()) / variance
        xx += now.size * (1.0 - phi) ** 2 / variance
        logdet += now.size * np.log(variance)
    sigma2 = (yy - xy**2 / xx) / (x.size - 1)
    return -0.5 * ((x.size - 1) * np.log(sigma2) + logdet + np.log(xx)), sigma2


def _least_squares(x: Array) -> tuple[float, float]:
    """Return the AR(1) coefficient from adjacent observed pairs, and its standard error."""
    pairs = np.array([x[:-1], x[1:]])[:, ~np.isnan(x[:-1] + x[1:])]
    if pairs.shape[1] < 3 or np.ptp(pairs[0]) == 0.0:
        return math.nan, math.nan
    before, now = pairs - pairs.mean(axis=1, keepdims=True)
    slope = (before @ now) / (before @ before)
    variance = np.sum((now - slope * before) ** 2) / (now.size - 2)
    return slope, math.sqrt(variance / (before @ before))


def _demeaned_units(frame: Any) -> tuple[pd.Index, Array]:
    """Validate the panel, and return the names and a demeaned row for each unit."""
    if np.ndim(frame) != 2 or np.shape(frame)[1] < _MIN_UNITS:
        raise ValueError(
            f"frame must be a table with one column for each of {_MIN_UNITS} or more units"
        )
    frame = pd.DataFrame(frame)
    if isinstance(frame.index, pd.DatetimeIndex | pd.PeriodIndex):
        if frame.index.has_duplicates:
            date = frame.index[frame.index.duplicated()][0]
            raise ValueError(f"frame has a duplicate date, {date}")
        frame = frame.sort_index()
    units = []
    for name, column in frame.items():
        if column.dtype.kind in "mM":
            raise ValueError(f"unit {name!r} holds dates: make that column the index")
        values = column.to_numpy(object, na_value=np.nan) if column.hasnans else column
        x = _checks.floats(values, f"unit {name!r}")
        if np.isinf(x).any():
            raise ValueError(f"unit {name!r} is infinite at row {frame.index[np.isinf(x)][0]}")
        if np.isfinite(x).sum() < _MIN_ROWS:
            raise ValueError(f"unit {name!r} is too short: it needs {_MIN_ROWS} observed values")
        if np.nanmin(x) == np.nanmax(x):
            raise ValueError(f"unit {name!r} is constant")
        units.append(x - np.nanmean(x))
    return frame.columns, np.array(units)


def _warn_of_misfits(names: pd.Index, slopes: Array, errors: Array) -> None:
    """Name the units that are further outside (0, 1) than sampling error explains."""
    # A Bonferroni bound at 0.1%, plus one standard error for the bias of least squares.
    critical = -special.ndtri(0.001 / len(names)) + 1.0
    misfits = names[(slopes < -critical * errors) | (slopes > 1.0 + critical * errors)]
    if len(misfits):
        warnings.warn(
            f"{len(misfits)} unit(s), such as {misfits[0]!r}, are clearly negatively correlated or "
            "explosive. The model allows only coefficients in (0, 1), and takes theirs to be "
            "near the closer end. Try the fit without them.",
            DataWarning,
            stacklevel=3,
        )


def fit_panel(frame: Any) -> PanelResults:
    """Estimate (a, b) from micro data, with one AR(1) unit in each column.

    Parameters
    ----------
    frame : DataFrame or array_like
        Rows are evenly spaced times, and NaN is a gap. Each unit may have its own
        mean and variance.

    Returns
    -------
    PanelResults

    Warns
    -----
    DataWarning
        If a unit is clearly negatively correlated or explosive.
    BoundaryWarning
        If the units are too alike, or too short, to identify a and b.

    Notes
    -----
    Beran, Schützner and Ghosh (2010) fit a Beta distribution to estimated coefficients.
    Here each unit's likelihood is averaged over that distribution instead, so a unit
    whose estimate falls outside (0, 1) is neither dropped nor clipped, and estimation
    noise is not mistaken for differences between units. The standard errors assume
    independent units. docs/calibration.md gives the bias in short panels.
    """
    names, units = _demeaned_units(frame)
    # The grid is uniform in arcsin(alpha), whose standard error is 1 / sqrt(T) at every alpha.
    # Each cell is then at most about an eighth of a standard error wide.
    angles = np.linspace(0.0, np.pi / 2.0, max(400, int(12 * units.shape[1] ** 0.5)) + 1)
    alpha, edges = np.sin((angles[1:] + angles[:-1]) / 2.0), np.sin(angles) ** 2
    fits = [_unit_likelihood(np.flatnonzero(~np.isnan(x)), x[~np.isnan(x)], alpha) for x in units]
    loglike, variances = np.array(fits).transpose(1, 0, 2)
    peaks = loglike.max(axis=1)
    likelihood = np.exp(loglike - peaks[:, None])

    def prior(x: Array) -> Array:
        a, b = np.exp(x)
        below, above = special.betainc(a, b, edges), special.betaincc(a, b, edges)
        return np.where(below[1:] < 0.5, np.diff(below), -np.diff(above)) + 1e-300

    def objective(x: Array) -> float:
        return float(np.log(likelihood @ prior(x)).sum())

    start = max((np.log([a, b]) for a in (0.1, 1.0, 10.0) for b in (1.5, 10.0)), key=objective)
    best = maximize(objective, start, objective(start), _LOWER, _UPPER, 200)
    params, information = np.exp(best.x), -approx_hess3(best.x, objective, epsilon=1e-3)
    inside = np.minimum(best.x - _LOWER, _UPPER - best.x).min() > 1e-6
    if best.converged and inside and np.linalg.eigvalsh(information)[0] > 1e-3:
        bse = params * np.sqrt(np.diag(np.linalg.inv(information)))
    else:
        bse = np.full(2, np.nan)
        warnings.warn(
            "The estimates are at an edge: the units are too alike, too short or too close to "
            "white noise to identify a and b. Try more or longer units.",
            BoundaryWarning,
            stacklevel=2,
        )

    slopes, errors = np.array([_least_squares(x) for x in units]).T
    _warn_of_misfits(names, slopes, errors)
    posterior = likelihood * prior(best.x)
    sigma2 = np.mean((posterior * variances).sum(axis=1) / posterior.sum(axis=1))
    return PanelResults(
        pd.Series(params, ["a", "b"]),
        pd.Series(bse, ["a", "b"]),
        CSAProcess(params[0], params[1], sigma2),
        pd.Series(slopes, names, name="coefficient"),
        names[(slopes <= 0.0) | (slopes >= 1.0)],
        best.value + float(peaks.sum()),
    )
