"""Tests on the standardised residuals, in the shapes that ARIMA returns."""

from typing import TYPE_CHECKING

import numpy as np
from scipy import special, stats
from statsmodels.stats.stattools import jarque_bera
from statsmodels.tsa.stattools import breakvar_heteroskedasticity_test

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data.dataset import Dataset, Labeller
from csamodel.display import model_plots
from csamodel.models.results.fit import Fit
from csamodel.numerics.correlation import autocorrelations, pair_counts, portmanteau

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FEWEST_RESIDUALS = 6
_MOVING_VARIANCE_LEVEL = 0.005  # for each of two tests
_PLAIN_SEASONS_LEVEL = 1e-4


class Diagnostics:
    """Residual tests. Gaps keep their place, so that no lag moves."""

    def __init__(self, fit: Fit, dataset: Dataset) -> None:
        self._fit, self._data = fit, dataset.modelled

    def _residuals(self) -> tuple[Array, int]:
        """Return them from the first to the last, with NaN in between, and their number."""
        rows = np.flatnonzero(self._fit.filtered.used)
        if rows.size < FEWEST_RESIDUALS:
            raise ValueError(f"the series is too short to test: it has {rows.size} residuals")
        return self._fit.filtered.standardized[rows[0] : rows[-1] + 1], rows.size

    def test_serial_correlation(
        self, method: str | None = "ljungbox", df_adjust: bool = False, lags: int | None = None
    ) -> Array:
        """Test for autocorrelation that the model has left.

        Parameters
        ----------
        method : {"ljungbox", "boxpierce"}
            The statistic.
        df_adjust : bool
            Whether to deduct the estimated memory, ARMA and noise parameters from the
            degrees of freedom. Where none are left the p-value is NaN.
        lags : int, optional
            The longest lag; by default 10, or a fifth of a short sample.

        Returns
        -------
        ndarray
            Of shape (1, 2, lags): the statistics, then the p-values.
        """
        method = _checks.choice(method or "ljungbox", "method", ("ljungbox", "boxpierce"))
        residuals, count = self._residuals()
        lags = min(10, count // 5) if lags is None else _checks.integer(lags, "lags", 1, count - 1)
        statistic = portmanteau(residuals, lags, ljung_box=method == "ljungbox")
        spent = self._fit.dynamic_parameters if df_adjust else 0
        freedom = np.cumsum(pair_counts(residuals, lags)[1:] > 0.0, dtype=float) - spent
        p_values = special.chdtrc(np.where(freedom > 0, freedom, np.nan), statistic)
        return np.array([[statistic, p_values]])

    def test_normality(self, method: str | None = "jarquebera") -> Array:
        """Test whether the residuals are Gaussian.

        Parameters
        ----------
        method : {"jarquebera"}
            The statistic.

        Returns
        -------
        ndarray
            Of shape (1, 4): the statistic, its p-value, the skewness and the kurtosis.
        """
        _checks.choice(method or "jarquebera", "method", ("jarquebera",))
        residuals = self._residuals()[0]
        return np.array([tuple(jarque_bera(residuals[~np.isnan(residuals)]))])

    def test_heteroskedasticity(
        self, method: str | None = "breakvar", alternative: str = "two-sided", use_f: bool = True
    ) -> Array:
        """Compare the residual variance in the last third of the sample with the first.

        Parameters
        ----------
        method : {"breakvar"}
            The statistic.
        alternative : {"two-sided", "increasing", "decreasing"}
            How the variance changes under the alternative.
        use_f : bool
            Whether to refer to the F distribution and not the chi-squared.

        Returns
        -------
        ndarray
            Of shape (1, 2): the statistic and its p-value.
        """
        _checks.choice(method or "breakvar", "method", ("breakvar",))
        residuals = self._residuals()[0]
        with np.errstate(divide="ignore", invalid="ignore"):  # a third may be predicted exactly
            test = breakvar_heteroskedasticity_test(
                residuals[~np.isnan(residuals)], alternative=alternative, use_f=use_f
            )
        return np.array([tuple(test)])

    def heteroskedasticity_found(self) -> tuple[str, float] | None:
        """Return the test that most clearly rejects a constant variance, and its p-value."""
        residuals, count = self._residuals()
        lags = min(12, count // 5)
        clustering = special.chdtrc(lags, portmanteau(residuals**2, lags)[-1])
        tests = {
            f"the Ljung-Box test of their squares at {lags} lags": clustering,
            "the H test of the last third against the first": self.test_heteroskedasticity()[0, 1],
        }
        rejections = [(name, p) for name, p in tests.items() if p < _MOVING_VARIANCE_LEVEL]
        return min(rejections, key=lambda test: test[1], default=None)

    def seasons_remain(self, period: int) -> bool:
        """Tell whether the residuals' ranks plainly differ by season, or repeat with it."""
        used, timeline = self._fit.filtered.used, self._data.timeline
        count = int(used.sum())
        if count < 3 * period:
            return False
        ranks = np.full(used.size, np.nan)
        ranks[used] = stats.zscore(stats.rankdata(self._fit.filtered.standardized[used]))
        seasons = timeline.seasons(timeline.index, 0, period)[used]
        sizes, totals = np.bincount(seasons), np.bincount(seasons, ranks[used])
        kruskal_wallis = np.sum(totals**2 / np.maximum(sizes, 1))
        fixed = special.chdtrc(period - 1, kruskal_wallis)
        # Against the lags between, so that memory which the model missed does not count.
        correlations = autocorrelations(ranks, 2 * period)
        at = np.array([period, 2 * period])
        between = np.maximum(correlations[at - period // 2], 0.0)
        drifting = special.ndtr(-np.sum(correlations[at] - between) * np.sqrt(count / 2.0))
        return min(fixed, drifting) < _PLAIN_SEASONS_LEVEL

    def plot_diagnostics(
        self,
        *,
        lags: int | None = None,
        fig: "Figure | None" = None,
        figsize: tuple[float, float] | None = None,
    ) -> "Figure":
        """Plot the standardised residuals, their histogram, Q-Q plot and correlogram.

        Parameters
        ----------
        lags : int, optional
            The length of the correlogram.
        fig : Figure, optional
            An empty figure to draw on.
        figsize : tuple, optional
            The size of a new figure.

        Returns
        -------
        Figure
        """
        residuals, count = self._residuals()
        correlations = autocorrelations(residuals, _checks.lags(lags, 20, count))
        series = Labeller(self._data).plottable(self._fit.filtered.standardized, self._data.name)
        return model_plots.diagnostics(
            series, correlations, self._fit.theta.shocks.nu, fig, figsize
        )
