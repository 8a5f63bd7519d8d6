"""The results of a model with a likelihood: estimates, tests, comparisons and the summary."""

from __future__ import annotations

import functools
import math
import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NoReturn, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray
from scipy import special
from statsmodels.base.model import LikelihoodModelResults
from statsmodels.stats.contrast import ContrastResults
from statsmodels.tsa.base.tsa_model import TimeSeriesModelResults

from csamodel import _arima, _checks
from csamodel._arima import checked_call
from csamodel._typing import Array, Axes, Figure
from csamodel.data.dataset import Table, Vector
from csamodel.data.history import History
from csamodel.display import correlogram, model_plots
from csamodel.display.tables import Summary
from csamodel.estimation.impulse_bands import impulse_bands
from csamodel.estimation.problem import Estimate, Problem
from csamodel.evaluation import residual_tests
from csamodel.evaluation.bootstrap import BootstrapDesign, BootstrapTest, MeanShifts
from csamodel.evaluation.comparison import Comparison
from csamodel.evaluation.protocols import FitStatistics, Rival
from csamodel.exceptions import OpenIntervalWarning
from csamodel.forecasting.linear_posterior import LinearPosterior
from csamodel.models import storage
from csamodel.models.base_results import Extension, ForecastResults
from csamodel.models.criteria import GoodnessOfFit, penalty
from csamodel.models.fitted_quantities import Fit
from csamodel.models.forecasters import LikelihoodForecaster
from csamodel.models.likelihood_summary import Summarizer
from csamodel.models.long_memory_fits import candidate_fits
from csamodel.models.persistence_change import BreakTest, run_break_test
from csamodel.models.rivals import ArfimaOrders, Arguments, ArOrders, RivalBuilder, Rivals
from csamodel.models.series_model import changed_arguments
from csamodel.processes.base import Process, wold_weights
from csamodel.report.contents import Description

_Self = TypeVar("_Self", bound="LikelihoodResults")


def _roots(polynomial: Array) -> NDArray[np.inexact]:
    with np.errstate(divide="ignore", invalid="ignore"):  # a last coefficient of 0: infinite
        return 1.0 / np.roots(polynomial)


class LikelihoodResults(ForecastResults, GoodnessOfFit, TimeSeriesModelResults):
    """A fitted or filtered model.

    Attributes
    ----------
    params : ndarray or Series
        The estimates. ``const`` is NaN if d >= 0.5, where it is not identified.
    method : str
        The estimator.
    nobs, nobs_effective : int
        The number of rows, and of those that are not gaps.
    df_model : int
        The number of estimated parameters, ``sigma2`` included.
    fixed_params : list of str
        The parameters that were held fixed.
    mle_retvals : dict or None
        ``converged``, ``iterations``, ``fcalls`` and ``objective``, the value that was
        maximised. None if the parameters were given.
    """

    model: Any  # a LikelihoodModel, whose module imports this one
    params: Vector

    def __init__(self, model: Any, estimate: Estimate) -> None:
        self._fit = fit = Fit(model._problem, estimate, model._dataset)
        ForecastResults.__init__(self, model, fit.label, estimate.method)
        self._full_label, self._summarizer = fit.specification.label, Summarizer(fit)
        self.param_names, self.fixed_params = model.param_names, list(estimate.fixed)
        TimeSeriesModelResults.__init__(
            self, model, self._named(estimate.params), self.cov_params()
        )
        self.method, self.cov_type = estimate.method, estimate.cov_type
        self.nobs_effective, self.df_model = fit.problem.sample.nobs, fit.free_parameters
        self.df_resid = self.nobs_effective - self.df_model
        self.mle_retvals = estimate.search._asdict() if estimate.search else None

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._full_label}, {self.method}, {self.nobs} rows>"

    if not TYPE_CHECKING:  # or an editor would accept any attribute

        def __getattr__(self, name: str) -> object:
            return _arima.missing_member(self, name, _arima.OF_RESULTS)

    # Estimates and their uncertainty

    def _named(self, values: Array) -> Vector:
        return self._labeller.vector(values, self._fit.layout.names)

    @property
    def bse(self) -> Vector:
        """The standard errors; NaN for a parameter that is fixed, at an edge or not identified."""
        return self._named(self._fit.standard_errors)

    @property
    def tvalues(self) -> Vector:
        """The z statistics; NaN where 0 is not inside the parameter's range."""
        return self._named(self._fit.z_statistics)

    zvalues = tvalues

    @property
    def pvalues(self) -> Vector:
        """The two-sided p-values of `tvalues`."""
        return self._named(2.0 * special.ndtr(-np.abs(self._fit.z_statistics)))

    @property
    def arparams(self) -> Array:
        """The AR coefficients."""
        return self._fit.theta.ar.copy()

    @property
    def maparams(self) -> Array:
        """The MA coefficients."""
        return self._fit.theta.ma.copy()

    @property
    def seasonalarparams(self) -> Array:
        """The seasonal AR coefficients."""
        return self._fit.theta.seasonal_ar.copy()

    @property
    def seasonalmaparams(self) -> Array:
        """The seasonal MA coefficients."""
        return self._fit.theta.seasonal_ma.copy()

    @property
    def process(self) -> Process:
        """The fitted process, without the regression, measurement error, GARCH or t shocks."""
        return self._fit.process

    @property
    def innovation_variance(self) -> float:
        """The one-step error variance given the infinite past; under GARCH, the sample's."""
        return self._fit.innovation_variance

    @property
    def d(self) -> float:
        """The memory parameter."""
        return self.process.d

    @property
    def d_se(self) -> float:
        """The standard error of `d`."""
        return self._fit.d_se

    @checked_call
    def conf_int(self, alpha: float = 0.05) -> Table:
        """Return Wald intervals. For a, b and d, `profile_conf_int` is more reliable.

        Parameters
        ----------
        alpha : float
            One minus the coverage.

        Returns
        -------
        ndarray or DataFrame
        """
        critical = special.ndtri(_checks.real(alpha, "alpha", 0.0, 1.0) / 2.0)
        half = np.outer(self._fit.standard_errors, [critical, -critical])
        return self._labeller.table(
            self._fit.estimate.params[:, None] + half, self._fit.layout.names
        )

    def profile_conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Return intervals for a, b and d from the profile of the fitted likelihood.

        Parameters
        ----------
        alpha : float
            One minus the coverage.

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``; NaN for a fixed parameter. An open side
            holds the end of the parameter's range, which may be infinite, and
            ``attrs["open"]`` names such sides by parameter.

        Warns
        -----
        OpenIntervalWarning
            If an interval is open.

        Notes
        -----
        The intervals are too narrow if the variance moves and the model's does not. The
        summary says when the residuals show that.

        Examples
        --------
        >>> from csamodel import ARFIMAModel, datasets
        >>> res = ARFIMAModel(datasets.us_inflation()).fit(method="reml")
        >>> res.profile_conf_int().round(2)
           lower  upper
        d   0.37   0.57
        """
        fit, alpha = self._fit, _checks.real(alpha, "alpha", 0.0, 1.0)
        if fit.memory is None:
            raise ValueError("this model has no memory parameter to profile: use conf_int")
        if fit.estimate.search is None:
            raise ValueError("profile intervals need parameters estimated on this series: call fit")
        intervals = {x: fit.profile.interval(x, alpha) for x in [*fit.layout.shape_names, "d"]}
        limits = [(interval.lower, interval.upper) for interval in intervals.values()]
        table = pd.DataFrame(limits, list(intervals), ["lower", "upper"])
        table.attrs["open"] = {name: x.open_side for name, x in intervals.items() if x.open_side}
        if table.attrs["open"]:
            sides = ", ".join(f"{name} {side}" for name, side in table.attrs["open"].items())
            warnings.warn(
                f"The profile interval is open for {sides}: the data do not rule out the end "
                "of the range, which is shown in place of a limit.",
                OpenIntervalWarning,
                stacklevel=2,
            )
        return table

    def _statsmodels_results(self, params: Array, cov: Array) -> LikelihoodModelResults:
        """Return statsmodels' own results, which do the linear algebra of restrictions."""
        results = LikelihoodModelResults(self.model, params, cov)
        results.df_resid = self._fit.problem.sample.nobs - self._fit.free_parameters
        return results

    def cov_params(
        self,
        r_matrix: ArrayLike | None = None,
        column: ArrayLike | None = None,
        scale: float | None = None,
        cov_p: ArrayLike | None = None,
        other: ArrayLike | None = None,
    ) -> Table:
        """Return the covariance of the estimates, or of linear combinations of them.

        Parameters
        ----------
        r_matrix, column, scale, cov_p, other
            As in statsmodels. A combination is NaN only if it involves a parameter that has
            no standard error.

        Returns
        -------
        ndarray or DataFrame
        """
        params, cov = self._fit.estimate.params, self._fit.estimate.cov
        if all(argument is None for argument in (r_matrix, column, scale, cov_p, other)):
            return self._labeller.table(cov, self._fit.layout.names, self._fit.layout.names)
        if cov_p is not None:
            cov, scale = np.asarray(cov_p), None
        known = self._statsmodels_results(params, np.nan_to_num(cov))
        unknown = self._statsmodels_results(params, 1.0 * np.isnan(cov))
        left, right = (None if x is None else np.abs(np.asarray(x)) for x in (r_matrix, other))
        spoilt = unknown.cov_params(left, column, None, None, right) > 0.0
        return np.where(spoilt, np.nan, known.cov_params(r_matrix, column, scale, None, other))[()]

    def _testable(self, r_matrix: object, cov_p: ArrayLike | None) -> LikelihoodModelResults:
        """Return stand-in results in which no NaN can spread through a restriction."""
        params = self._fit.estimate.params
        cov = np.asarray(self._fit.estimate.cov if cov_p is None else cov_p)
        missing = np.isnan(np.diag(cov)) | np.isnan(params)
        if np.any(self._statsmodels_results(params, np.diag(1.0 * missing)).t_test(r_matrix).sd):
            names = ", ".join(np.array(self._fit.layout.names)[missing])
            raise ValueError(
                f"the restriction involves a parameter with no standard error: {names}"
            )
        return self._statsmodels_results(np.nan_to_num(params), np.nan_to_num(cov))

    def t_test(
        self, r_matrix: object, cov_p: ArrayLike | None = None, use_t: bool | None = None
    ) -> ContrastResults:
        """Test linear restrictions one by one, such as ``"b = 2"``, as in statsmodels."""
        return self._testable(r_matrix, cov_p).t_test(r_matrix, use_t=use_t)

    def wald_test(
        self, r_matrix: object, cov_p: ArrayLike | None = None, *args: Any, **kwargs: Any
    ) -> ContrastResults:
        """Test linear restrictions jointly, as in statsmodels."""
        return self._testable(r_matrix, cov_p).wald_test(r_matrix, None, *args, **kwargs)

    def wald_test_terms(self, *args: object, **kwargs: object) -> NoReturn:
        """Not applicable: there is no formula. Use `wald_test`."""
        raise NotImplementedError("tests by formula term do not apply: use t_test or wald_test")

    t_test_pairwise = wald_test_terms

    # Goodness of fit

    @property
    def llf(self) -> float:
        """The log-likelihood: exact, or restricted after a REML or Whittle fit."""
        return self._fit.filtered.llf

    @property
    def llf_obs(self) -> Vector:
        """Each observation's part of `llf`."""
        return self._labeller.rows(self._fit.filtered.llf_obs)

    def _criterion(self, name: str) -> float:
        return self._fit.criterion(name)

    def _one_step_errors(self) -> Array:
        residuals = self._fit.filtered.residuals
        return residuals[~np.isnan(residuals + self._dataset.history.values)]

    def info_criteria(self, criteria: str, method: str = "standard") -> float:
        """Return an information criterion.

        Parameters
        ----------
        criteria : {"aic", "bic", "hqic"}
            Which one.
        method : {"standard", "lutkepohl"}
            From the log-likelihood, or per observation from the log of `innovation_variance`.

        Returns
        -------
        float
        """
        charge = penalty(criteria, self.nobs_effective)
        if _checks.choice(method, "method", ("standard", "lutkepohl")) == "standard":
            return self._fit.criterion(criteria)
        return math.log(self.innovation_variance) + charge * self.df_model / self.nobs_effective

    @checked_call
    def summary(
        self, alpha: float = 0.05, *, title: str | None = None, profile: bool = True
    ) -> Summary:
        """Summarise the fit.

        Parameters
        ----------
        alpha : float
            One minus the coverage of the intervals.
        title : str, optional
            The heading.
        profile : bool
            Whether to compute the profile interval of d, which costs several fits.

        Returns
        -------
        Summary
            It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

        Examples
        --------
        Print the summary to read it, or export it for a paper:

        >>> from csamodel import CSAModel, datasets
        >>> res = CSAModel(datasets.us_inflation()).fit(method="reml")
        >>> summary = res.summary(title="US inflation")
        >>> print(summary.as_text().splitlines()[0].strip())
        US inflation
        >>> latex = summary.as_latex(caption="US inflation", label="tab:inflation")
        """
        return self._summarizer.summary(alpha, title, profile)

    # Tests of the residuals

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
        residuals, count = self._standardized, residual_tests.count(self._standardized)
        lags = min(10, count // 5) if lags is None else _checks.integer(lags, "lags", 1, count - 1)
        fitted = self._fit.dynamic_parameters if df_adjust else 0
        tests = residual_tests.serial_correlation(residuals, lags, method == "ljungbox", fitted)
        return tests[None]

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
        residual_tests.count(self._standardized)
        return residual_tests.normality(self._standardized)[None]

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
        residual_tests.count(self._standardized)
        return residual_tests.variance_break(self._standardized, alternative, use_f)[None]

    # The fitted dependence

    def plot_acf(self, lags: int | None = None, *, ax: Axes | None = None) -> Figure:
        """Plot the sample autocorrelations against the fitted ones.

        Parameters
        ----------
        lags : int, optional
            The longest lag.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure

        Notes
        -----
        Under long memory, removing the mean pulls the sample ACF far below the
        population's. The curve to judge by is the expected one, which allows for that,
        though not for other regressors or for gaps, and exists for every d < 1. The band
        holds 95% of the sample ACFs of seeded draws from the fit, lag by lag.
        """
        return correlogram.acf({self._full_label: self._fit.dependence()}, lags, ax)

    def plot_spectrum(self, *, ax: Axes | None = None) -> Figure:
        """Plot the periodogram against the fitted spectrum, on logarithmic axes.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        return correlogram.spectrum({self._full_label: self._fit.dependence()}, ax)

    @checked_call
    def impulse_responses(
        self,
        steps: int = 1,
        impulse: int = 0,
        orthogonalized: bool = False,
        cumulative: bool = False,
    ) -> Vector:
        """Return the response to the series' own innovation: its Wold weights.

        Parameters
        ----------
        steps : int
            The number of periods after the impulse.
        impulse : int
            Always 0, since there is one innovation.
        orthogonalized : bool
            Whether the impulse is one standard deviation and not one unit.
        cumulative : bool
            Whether to sum the responses.

        Returns
        -------
        Series or ndarray
            ``steps + 1`` values, the first for the period of the impulse.
        """
        fit, data = self._fit, self._dataset.modelled
        count = _checks.integer(steps, "steps", 0, _checks.MAX_STEPS) + 1
        _checks.integer(impulse, "impulse", 0, 0)
        weights = wold_weights(fit.process, count, fit.noise_variance)
        if _checks.flag(orthogonalized, "orthogonalized"):
            weights *= np.sqrt(fit.innovation_variance)
        if _checks.flag(cumulative, "cumulative"):
            weights = np.cumsum(weights)
        return self._labeller.vector(weights, name=data.name)

    @checked_call
    def impulse_conf_int(
        self,
        steps: int,
        alpha: float = 0.05,
        *,
        cumulative: bool = False,
        rng: _checks.Seed = None,
    ) -> pd.DataFrame:
        """Return likelihood-ratio intervals for `impulse_responses`, lag by lag.

        Parameters
        ----------
        steps : int
            The number of periods after the impulse.
        alpha : float
            One minus the coverage at each lag.
        cumulative : bool
            Whether the intervals are for the sums of the responses.
        rng : int or Generator, optional
            The seed of the points from which the limits are searched for.

        Returns
        -------
        DataFrame
            Columns ``lower`` and ``upper``, and ``steps + 1`` rows, the first for the period
            of the impulse.

        Notes
        -----
        After an exact fit the intervals come from the restricted likelihood, which is not biased
        by the fitted mean, and are widened if need be to hold the estimate. They take the model
        as true, and are too narrow if the variance moves and the model's does not.

        Examples
        --------
        How much of a shock to inflation is left in each of the next three quarters:

        >>> from csamodel import CSAModel, datasets
        >>> res = CSAModel(datasets.us_inflation()).fit(method="reml")
        >>> res.impulse_conf_int(3, rng=0).round(2)
           lower  upper
        0   1.00   1.00
        1   0.28   0.51
        2   0.24   0.47
        3   0.22   0.46
        """
        fit, alpha = self._fit, _checks.real(alpha, "alpha", 0.0, 1.0)
        if fit.estimate.search is None:
            raise ValueError("impulse bands need parameters estimated on this series: call fit")
        responses = np.asarray(self.impulse_responses(steps, cumulative=cumulative))
        lower, upper = impulse_bands(
            fit.problem, fit.estimate, responses, alpha, cumulative, _checks.generator(rng)
        )
        return pd.DataFrame({"lower": lower, "upper": upper})

    @checked_call
    def plot_impulse_responses(
        self,
        steps: int = 60,
        alpha: float | None = 0.05,
        *,
        cumulative: bool = False,
        rng: _checks.Seed = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Plot `impulse_responses` in the band of `impulse_conf_int`.

        Parameters
        ----------
        steps : int
            The number of periods after the impulse.
        alpha : float or None
            One minus the coverage at each lag, or None for no band.
        cumulative : bool
            Whether to sum the responses.
        rng : int or Generator, optional
            The seed of the band.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        responses, band = np.asarray(self.impulse_responses(steps, cumulative=cumulative)), None
        if alpha is not None:
            band = self.impulse_conf_int(steps, alpha, cumulative=cumulative, rng=rng), 1.0 - alpha
        name = self._dataset.modelled.name
        return model_plots.impulse_responses(
            responses, band, name, self._full_label, cumulative, ax
        )

    # Comparisons

    @checked_call
    def compare(
        self, arfima: ArfimaOrders = "default", ar: ArOrders = "default", *, rivals: Rivals = None
    ) -> Comparison:
        """Fit rivals to the same observations, by the same kind of likelihood.

        Parameters
        ----------
        arfima : sequence of (p, q)
            The orders of the ARFIMA rivals. "default" is (0, 0) and (1, 0), or none with `rivals`.
        ar : sequence of int, "aic" or "bic"
            The orders of the AR rivals, or the criterion that chooses one. "default" is 1 and
            "aic", or none with `rivals`.
        rivals : list, optional
            In place of the default ones. Each is "csa", "arma" or "ima", which take this
            model's regressors, seasons and shocks; other results, which are refitted by their
            own specification; or ``{label: either}``.

        Returns
        -------
        Comparison

        Notes
        -----
        A call that names no rival also gets ARMA(1,1), IMA(1,1) under REML, and CSA. After a
        Whittle fit every model, this one too, is fitted by REML: criteria mean something only
        at the maximum of the likelihood that they are computed from.

        Examples
        --------
        >>> from csamodel import CSAModel, datasets
        >>> res = CSAModel(datasets.us_inflation()).fit(method="reml")
        >>> comparison = res.compare(arfima=[(0, 0)], ar=[1, 4])
        >>> comparison.table[["aic", "bic"]].round(1)  # doctest: +NORMALIZE_WHITESPACE
                         aic    bic
        model
        CSA            915.7  928.9
        ARFIMA(0,d,0)  917.8  927.7
        AR(1)          946.0  955.9
        AR(4)          913.1  933.0
        """
        builder = self._rival_builder(Arguments(arfima, ar, rivals))
        models = [(builder.comparable(x), x.dataset) for x in builder.all(out_of_sample=False)]
        if not models and rivals is None:
            raise ValueError("there is nothing to compare with: arfima and ar are both empty")
        if self.method == "whittle":
            models.insert(0, (self._forecaster.reml_for_whittle(), self._dataset))
        results = {self._label: self}
        for forecaster, dataset in models:
            fit = forecaster.fit_to(dataset, self.cov_type)
            fitted = self.model._results_of_rival(forecaster.kind, fit)
            if forecaster.criterion:  # it goes by the order that was chosen, unless that is there
                results.setdefault(fit.label, fitted)
            else:
                results[forecaster.label] = fitted
        return Comparison(results, builder.code())

    def compare_arfima(self, order: tuple[int, int] = (0, 0)) -> Comparison:
        """Return `compare` against one ARFIMA(p, d, q), given as ``order=(p, q)``."""
        return self.compare(arfima=[order], ar=[])

    def compare_ar(self, p: int | str = "aic") -> Comparison:
        """Return `compare` against one AR(p); `p` is an order, "aic" or "bic"."""
        return self.compare(arfima=[], ar=[p])

    @checked_call
    def test_against(
        self, rival: str | ForecastResults, repetitions: int = 199, rng: _checks.Seed = None
    ) -> BootstrapTest:
        """Test whether a rival fits better than it would if this model were true.

        Parameters
        ----------
        rival : results or str
            Other results, "csa", "arma", "ima", or "shifts": AR(1) noise around a mean that
            shifts, at least 20 observations apart.
        repetitions : int
            The number of series to draw from this fit. Both models are refitted to each.
        rng : int or Generator, optional
            The seed.

        Returns
        -------
        BootstrapTest
            With ``statistic``, ``pvalue`` and, against shifts, their ``dates``.

        Notes
        -----
        The null is this model, so a large p-value does not reject the rival: for that, call
        the rival's ``test_against``. The test holds for nested models and at an edge too.

        References
        ----------
        Cox, D. R. (1961). Tests of separate families of hypotheses. *Proceedings of the Fourth
        Berkeley Symposium on Mathematical Statistics and Probability* 1, 105-123.

        Examples
        --------
        An AR(1) is rejected in favour of ARFIMA. With 19 draws no p-value is below 0.05, so keep
        the default of 199 for real work.

        >>> from csamodel import ARFIMAModel, ARModel, datasets
        >>> inflation = datasets.us_inflation()
        >>> ar = ARModel(inflation, order=(1, 0)).fit()
        >>> test = ar.test_against(ARFIMAModel(inflation).fit(), repetitions=19, rng=0)
        >>> print(f"{test.pvalue:.2f}")
        0.05
        """
        repetitions, generator = _checks.integer(repetitions, "repetitions"), _checks.generator(rng)
        if isinstance(rival, str):
            rival = _checks.choice(rival.lower(), "rival", ("shifts", "csa", "arma", "ima"))
        alternative: Rival | MeanShifts = self._forecaster.mean_shifts(self._dataset.history.names)
        if not (isinstance(rival, str) and rival == "shifts"):
            builder = self._rival_builder(Arguments())
            other = builder.one(rival)
            alternative = other._replace(forecaster=builder.comparable(other))
        model = Rival(self._label, self._forecaster.reml_for_whittle(), self._dataset)
        return BootstrapDesign(model, alternative).run(repetitions, generator)

    @checked_call
    def test_break(
        self,
        repetitions: int = 199,
        *,
        trim: float = 0.15,
        rng: _checks.Seed = None,
        progress: bool = True,
    ) -> BreakTest:
        """Test for a change in persistence at an unknown date, by the bootstrap.

        Parameters
        ----------
        repetitions : int
            The number of bootstrap series.
        trim : float
            The share of rows at each end where the change may not lie.
        rng : int or Generator, optional
            The seed.
        progress : bool
            Whether to show a progress bar.

        Returns
        -------
        BreakTest
            With ``statistic``, ``pvalue``, ``date``, and the results ``before`` and ``after``.

        Notes
        -----
        Each side has its own level and variance under both hypotheses, so that a change in
        those is not taken for one in persistence.

        References
        ----------
        Andrews, D. W. K. (1993). Tests for parameter instability and structural change with unknown
        change point. *Econometrica* 61, 821-856.

        Examples
        --------
        The date does not depend on the draws. For a p-value to report, keep the default of 199.

        >>> from csamodel import ARFIMAModel, datasets
        >>> res = ARFIMAModel(datasets.us_inflation()).fit(method="reml")
        >>> test = res.test_break(repetitions=19, rng=0)
        >>> print(f"{test.date}: d goes from {test.before.d:.2f} to {test.after.d:.2f}")
        1981Q4: d goes from 0.59 to 0.13
        """
        return run_break_test(self, self._fit, repetitions, trim, rng, progress)

    def _rival_builder(self, arguments: Arguments) -> RivalBuilder:
        return RivalBuilder(Rival(self._label, self._forecaster, self._dataset), arguments)

    # Figures under ARIMA's names, and in its shapes

    def _polynomial(self, factor: int) -> Array:
        return self._fit.layout.factors[factor].polynomial(self._fit.theta.factors[factor])

    @property
    def polynomial_ar(self) -> Array:
        """The AR lag polynomial, from power 0: 1, then minus the coefficients."""
        return self._polynomial(0)

    @property
    def polynomial_ma(self) -> Array:
        """The MA lag polynomial, from power 0: 1, then the coefficients."""
        return self._polynomial(1)

    @property
    def polynomial_seasonal_ar(self) -> Array:
        """The seasonal AR lag polynomial."""
        return self._polynomial(2)

    @property
    def polynomial_seasonal_ma(self) -> Array:
        """The seasonal MA lag polynomial."""
        return self._polynomial(3)

    @property
    def polynomial_reduced_ar(self) -> Array:
        """The product of the two AR polynomials."""
        return self._fit.layout.polynomials(self._fit.theta)[0]

    @property
    def polynomial_reduced_ma(self) -> Array:
        """The product of the two MA polynomials."""
        return self._fit.layout.polynomials(self._fit.theta)[1]

    @property
    def arroots(self) -> NDArray[np.inexact]:
        """The roots of `polynomial_reduced_ar`, which lie outside the unit circle."""
        return _roots(self.polynomial_reduced_ar)

    @property
    def maroots(self) -> NDArray[np.inexact]:
        """The roots of `polynomial_reduced_ma`, which lie outside the unit circle."""
        return _roots(self.polynomial_reduced_ma)

    @property
    def arfreq(self) -> Array:
        """The frequencies of `arroots`, in cycles a row."""
        return np.angle(self.arroots) / (2.0 * math.pi)

    @property
    def mafreq(self) -> Array:
        """The frequencies of `maroots`, in cycles a row."""
        return np.angle(self.maroots) / (2.0 * math.pi)

    @property
    def forecasts(self) -> Array:
        """`fittedvalues`, of shape (1, nobs)."""
        return self._posterior.one_step.mean[None].copy()

    @property
    def forecasts_error(self) -> Array:
        """`resid`, of shape (1, nobs)."""
        return self._errors[None]

    @property
    def forecasts_error_cov(self) -> Array:
        """The variances of the one-step errors, of shape (1, 1, nobs)."""
        return self._posterior.one_step.variance[None, None].copy()

    @property
    def standardized_forecasts_error(self) -> Array:
        """`std_resid`, of shape (1, nobs)."""
        return self._standardized[None].copy()

    @property
    def loglikelihood_burn(self) -> int:
        """The first rows that have no density of their own: one, if the level is unknown."""
        return self._posterior.min_nobs

    @property
    def cov_params_default(self) -> Table:
        """The covariance of the estimates."""
        return self.cov_params()

    # What ForecastResults, comparisons and reports ask for

    @property
    def _posterior(self) -> LinearPosterior:
        return self._fit.posterior

    def _posterior_of(self, history: History) -> LinearPosterior:
        problem = Problem(self._fit.specification, history)
        return Fit(problem, self._fit.estimate, self._dataset).posterior

    @property
    def _standardized(self) -> Array:
        return self._fit.filtered.standardized

    @property
    def _forecaster(self) -> LikelihoodForecaster:
        specification, fixed = self._fit.specification, self._fit.estimate.fixed
        return LikelihoodForecaster(
            self._label, self.model._kind, specification, self.method, fixed
        )

    def __fit_statistics__(self) -> FitStatistics:
        return self._fit.statistics()

    def __rival__(self) -> Rival:
        specification, estimate = self._fit.specification, self._fit.estimate
        noise = "noise" if specification.measurement_error else ""
        label = " + ".join(filter(None, [specification.label, specification.shocks_label, noise]))
        arguments = {"method": self.method, "cov_type": self.cov_type}
        keywords = changed_arguments(self.model.fit, arguments)
        call = f"fit({', '.join(keywords)})"
        if estimate.search is None:
            params = repr(estimate.params.tolist()).replace("nan", "float('nan')")
            call = f"filter({params}, method={self.method!r})"
        elif estimate.fixed:
            call = f"fit_constrained({', '.join([repr(dict(estimate.fixed)), *keywords])})"
        return Rival(label, self._forecaster, self._dataset, f"{self.model._code()}.{call}")

    def _plots(self) -> dict[str, Callable[..., Figure]]:
        """Return the plots that go with the fit in a report."""
        if not self._fit.specification.volatility:
            return {}
        return {"The one-step errors and their standard deviation": self.plot_volatility}

    def _sentence(self) -> str:
        """Describe the model and its estimation, as for a paper."""
        statistics, model = self._fit.statistics(), f"The model is {self._full_label}"
        if terms := self._fit.error_terms:
            model += f", with {' and '.join(terms)}"
        if self._fit.estimate.search is None:
            return f"{model}, at given parameters; it is estimated afresh wherever it is tested."
        intervals = "forecast intervals take the estimated dynamics as known"
        return f"{model}, estimated by {statistics.estimator}; {intervals}."

    def _description(self) -> Description:
        fixed = self._fit.estimate.fixed
        settings = {
            "method": self.method,
            "cov_type": self.cov_type,
            **self.model._arguments(),
            "exog": ", ".join(self._dataset.modelled.exog_names) or None,
            "fixed": ", ".join(f"{name} = {value:g}" for name, value in fixed.items()) or None,
        }
        return Description(
            label=self._label,
            method=self.method,
            dataset=self._dataset,
            llf=None if self.method == "whittle" else self.llf,
            d=lambda: self._fit.effective_d,
            is_d_recent=False,
            compare=self.compare,
            backtest=self._backtest_for_page,
            summary=self.summary,
            cautions=self._summarizer.cautions(),
            sentence=self._sentence(),
            code=self.__rival__().code,
            settings=settings,
            plots=self._plots(),
            plot_diagnostics=self.plot_diagnostics,
            candidate_fits=functools.partial(
                candidate_fits, self._forecaster, self._dataset, self._fit
            ),
        )

    def _fit_state(self) -> storage.State:
        return storage.estimate_state(self._fit.estimate, self.model.param_names)

    def _for_model(self: _Self, model: Any, refit: bool, fit_kwargs: Mapping[str, Any]) -> _Self:
        estimate = self._fit.estimate
        if not refit:
            given = estimate._replace(search=None, caution=None)  # as if the user gave params
            return type(self)(model, given)._with_data_warnings()
        options = {"method": estimate.method, "cov_type": estimate.cov_type, **fit_kwargs}
        return model.fit_constrained(estimate.fixed, **options)

    def _extension(self, first_row: int) -> Extension:
        estimate = self._fit.estimate._replace(estimation_rows=first_row)
        return Extension(type(self)(self.model, estimate), first_row)
