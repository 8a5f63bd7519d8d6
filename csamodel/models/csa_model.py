"""The model of long memory by cross-sectional aggregation, and its results."""

from __future__ import annotations

from collections.abc import Callable

from csamodel._typing import Axes, Figure
from csamodel.display import model_plots
from csamodel.models.likelihood_model import LikelihoodModel
from csamodel.models.likelihood_results import LikelihoodResults
from csamodel.processes.persistence import Persistence


class CSAResults(LikelihoodResults):
    """The results of a `CSAModel`: those of every model, and the units' persistence."""

    @property
    def persistence(self) -> Persistence:
        """The distribution of the units' AR(1) coefficient that the fit implies."""
        return Persistence(*self._fit.theta.shape)

    def plot_persistence(self, *, ax: Axes | None = None) -> Figure:
        """Plot the distribution of the units' AR(1) coefficient.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        return model_plots.persistence(self.persistence, ax)

    def plot_likelihood(self, *, ax: Axes | None = None) -> Figure:
        """Plot the likelihood over (a, b), with the other parameters at their estimates.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        return model_plots.likelihood_surface(*self._fit.profile.surface(), ax)

    def _plots(self) -> dict[str, Callable[..., Figure]]:
        return {
            "The likelihood surface in a and b": self.plot_likelihood,
            "The distribution of the units' AR(1) coefficient": self.plot_persistence,
            **super()._plots(),
        }


class CSAModel(LikelihoodModel[CSAResults]):
    """Long memory from a sum of AR(1) units whose squared coefficients are Beta(a, b).

    Parameters
    ----------
    endog : array_like
        The series. NaN marks a gap; leading NaNs are dropped. Rows are sorted by date.
    exog : array_like, optional
        Regressors of the modelled series, without a constant. They are not transformed.
    order : tuple
        The orders (p, q) or (p, 0, q) of an ARMA filter. p and q may be lists of lags.
    seasonal_order : tuple
        The orders (P, 0, Q, s) of a seasonal ARMA factor, for seasons that drift.
    trend : {"c", "n", "t", "ct"}
        A constant (also None), nothing, a linear trend, or both.
    seasonal : bool
        Whether to add seasonal dummies.
    period : int, optional
        The number of seasonal dummies, if the dates do not imply it.
    transform : {"log", "diff", "log-diff", "inflation"}, optional
        Model this function of `endog`. "inflation" is the change in the log, in percent a
        year. Forecasts can still be of the level: see `target` in ``get_forecast``.
    volatility : {"garch"}, optional
        Let the variance of the one-step errors follow a GARCH(1,1).
    dist : {"normal", "t"}
        The distribution of the one-step errors.
    measurement_error : bool
        Whether the series is observed with white noise.
    dates : array_like, optional
        Dates for a series that has none.
    freq : str or DateOffset, optional
        The frequency, inferred by default. With it, every absent date is a gap. For a
        series without dates it only says how many rows make a year.
    missing : {"none", "drop", "raise"}
        Treat missing values as gaps, drop their rows, or refuse them.

    Notes
    -----
    The parameters are the regression coefficients, ``a``, ``b``, the ARMA terms,
    ``var.measurement_error``, ``garch.alpha``, ``garch.beta``, ``nu`` and ``sigma2``, the
    variance of the units' shocks. The memory parameter is d = 1 - b / 2.

    ARIMA's other arguments, such as ``enforce_stationarity``, are taken and have no effect.

    References
    ----------
    Granger, C. W. J. (1980). Long memory relationships and the aggregation of dynamic models.
    *Journal of Econometrics* 14, 227-238.

    Vera-Valdés, J. E. (2021). Nonfractional long-range dependence: long memory, antipersistence,
    and aggregation. *Econometrics* 9(4), 39.

    Examples
    --------
    >>> from csamodel import datasets
    >>> res = CSAModel(datasets.us_inflation()).fit()
    >>> res.forecast(2).round(2).tolist()
    [2.73, 2.61]
    """

    _kind = "CSA"
    _results_class = CSAResults
