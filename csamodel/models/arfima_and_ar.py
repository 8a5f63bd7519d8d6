"""ARFIMA, and the short-memory models: AR, ARMA, and ARIMA with one difference."""

from csamodel.models.likelihood_model import LikelihoodModel
from csamodel.models.likelihood_results import LikelihoodResults


class ARFIMAResults(LikelihoodResults):
    """The results of an `ARFIMAModel`, with estimates, forecasts and diagnostics."""


class ARFIMAModel(LikelihoodModel[ARFIMAResults]):
    """A regression with ARFIMA(p, d, q) errors, by exact likelihood in linear time.

    Parameters
    ----------
    endog, exog, order, seasonal_order, trend, seasonal, period, transform
        As for `CSAModel`.
    volatility, dist, measurement_error, dates, freq, missing
        As for `CSAModel`.

    Notes
    -----
    The parameters are the regression coefficients, ``d``, the ARMA terms,
    ``var.measurement_error``, ``garch.alpha``, ``garch.beta``, ``nu`` and ``sigma2``.
    Signs are as in statsmodels' ARIMA.

    References
    ----------
    Granger, C. W. J. and Joyeux, R. (1980). An introduction to long-memory time series models and
    fractional differencing. *Journal of Time Series Analysis* 1, 15-29.

    Hosking, J. R. M. (1981). Fractional differencing. *Biometrika* 68, 165-176.

    Examples
    --------
    >>> from csamodel import datasets
    >>> round(ARFIMAModel(datasets.us_inflation()).fit().d, 3)
    0.431
    """

    _kind = "ARFIMA"
    _results_class = ARFIMAResults


class ARResults(LikelihoodResults):
    """The results of an `ARModel`, with estimates, forecasts and diagnostics."""


class ARModel(LikelihoodModel[ARResults]):
    """A regression with AR(p) errors, given as ``order=(p, 0)``, or ARMA or ARIMA errors.

    Parameters
    ----------
    endog, exog, order, seasonal_order, trend, seasonal, period, transform
        As for `CSAModel`.
    volatility, dist, measurement_error, dates, freq, missing
        As for `CSAModel`.

    Notes
    -----
    The likelihood is that of statsmodels' ARIMA. Unlike AutoReg's, it keeps the first p
    observations, so its AIC can be set beside those of the long-memory models.

    With ``order=(p, 1, q)`` the fit is by REML, ``const`` is NaN, and a trend is a drift.

    Examples
    --------
    >>> from csamodel import ARModel, datasets
    >>> res = ARModel(datasets.us_inflation(), order=(2, 0)).fit()
    >>> res.params[["ar.L1", "ar.L2"]].round(2)
    ar.L1    0.44
    ar.L2    0.31
    dtype: float64
    """

    _kind = "AR"
    _results_class = ARResults
