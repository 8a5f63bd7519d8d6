"""The summary of a fit, laid out like ARIMA's."""

import math
from functools import cached_property

import numpy as np
from scipy import special
from statsmodels.iolib.table import SimpleTable

from csamodel import _checks
from csamodel._cautions import Caution, Kind
from csamodel._text import fixed, number
from csamodel.data.values import show
from csamodel.display.tables import Summary, grid, two_columns
from csamodel.estimation.inference import COV_TYPES
from csamodel.estimation.likelihoods import LIKELIHOODS
from csamodel.evaluation import residual_tests
from csamodel.evaluation.findings import p_value
from csamodel.evaluation.series_checks import doubts_about_data, left_in_levels, white_noise
from csamodel.models.fitted_quantities import Fit

METHODS = {"exact": "exact ML", "reml": "REML", "whittle": "Whittle"}
INVARIANT_CRITERIA = (
    "Under the restricted likelihood, AIC, BIC and HQIC also subtract the log determinant of the "
    "regressors' covariance matrix, so that they do not depend on the regressors' units."
)


def _row(value: float, se: float, z: float, limits: tuple[float, float], alpha: float) -> list[str]:
    """Write a parameter's cells, with its Wald interval cut at the ends of its range."""
    half = -special.ndtri(alpha / 2.0) * se
    lower, upper = np.clip([value - half, value + half], *limits)
    pvalue = 2.0 * special.ndtr(-abs(z))
    return [number(value, 4), number(se), fixed(z), fixed(pvalue), number(lower), number(upper)]


class Summarizer:
    """The tables of a fit, and the notes that a reader needs beside them."""

    def __init__(self, fit: Fit) -> None:
        self._fit, self._dataset = fit, fit.dataset

    @property
    def _testable(self) -> bool:
        return self._fit.problem.sample.nobs > residual_tests.FEWEST_RESIDUALS

    @property
    def _short_memory(self) -> bool:
        return self._fit.process.d < self._fit.effective_d

    @cached_property
    def _white_noise(self) -> Caution | None:
        """The note for a series in which the fitted dynamics find next to nothing."""
        history, filtered = self._fit.problem.history, self._fit.filtered
        series = history.values - history.design[: len(history)] @ filtered.coefficients
        return white_noise(series, filtered.residuals, len(history.names) > history.has_const)

    def _header(self, title: str | None) -> SimpleTable:
        fit, data = self._fit, self._dataset.modelled
        index, specification, sample = data.timeline.index, fit.specification, fit.problem.sample
        left = [
            ("Dep. Variable:", data.name),
            ("Model:", specification.label),
            *([] if specification.has_normal_shocks else [("Shocks:", specification.shocks_label)]),
            ("Method:", METHODS[fit.estimate.method]),
            ("Sample:", show(index[0])),
            ("", f"- {show(index[-1])}"),
            ("Covariance Type:", fit.estimate.cov_type),
        ]
        right = [
            ("No. Observations:", str(sample.nobs)),
            ("Gaps:", str(sample.length - sample.nobs)),
            ("Log Likelihood", fixed(fit.filtered.llf)),
            ("AIC", fixed(fit.criterion("aic"))),
            ("BIC", fixed(fit.criterion("bic"))),
            ("HQIC", fixed(fit.criterion("hqic"))),
        ]
        return two_columns(left, right, title or f"{specification.family.name} Results")

    def _coefficients(self, alpha: float) -> SimpleTable:
        fit, layout = self._fit, self._fit.layout
        unknown_level = fit.filtered.likelihood.unknown_level
        columns = fit.estimate.params, fit.standard_errors, fit.z_statistics
        rows = []
        for name, value, se, z in zip(layout.names, *columns, strict=True):
            if self._white_noise and fit.memory and name == fit.memory.parameter:
                se = z = math.nan
            if not math.isnan(value):
                stub = f"{name} (fixed)" if name in fit.estimate.fixed else name
                rows.append((stub, _row(value, se, z, layout.limits(name, unknown_level), alpha)))
        if fit.memory and fit.memory.parameter != "d":
            d = fit.effective_d
            se = math.nan if self._short_memory or self._white_noise else fit.d_se
            limits = fit.memory.floor, 1.0 if unknown_level else 0.5
            rows.append(("d", _row(d, se, d / se, limits, alpha)))
        headers = ["coef", "std err", "z", "P>|z|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
        return grid([cells for _, cells in rows], headers, [stub.ljust(12) for stub, _ in rows])

    def _tests(self) -> SimpleTable:
        residuals = self._fit.filtered.standardized
        ljung_box = residual_tests.serial_correlation(residuals, 1, ljung_box=True)[:, 0]
        variance = residual_tests.variance_break(residuals)
        normality = residual_tests.normality(residuals)
        left = "Ljung-Box (L1) (Q):", "Prob(Q):", "Heteroskedasticity (H):", "Prob(H) (two-sided):"
        right = "Jarque-Bera (JB):", "Prob(JB):", "Skew:", "Kurtosis:"
        return two_columns(
            [(x, fixed(value, 2)) for x, value in zip(left, [*ljung_box, *variance], strict=True)],
            [(x, fixed(value, 2)) for x, value in zip(right, normality, strict=True)],
        )

    def seasonal_caution(self) -> Caution | None:
        """Say so if the residuals are plainly seasonal."""
        orders, terms = self._fit.specification.orders, self._dataset.terms
        period = terms.period or self._dataset.modelled.timeline.seasons_observed
        if not period or orders.longest_lag >= period:
            return None
        seasons = self._dataset.history.seasons(period)
        if not residual_tests.are_seasonal(self._fit.filtered.standardized, seasons, period):
            return None
        remedy = f"seasonal_order=(1,0,1,{period})"
        if terms.seasonal:
            finding = "The seasonal pattern drifts, and the dummies do not."
            return Caution(Kind.DRIFTING_SEASONS, finding, f"Try {remedy} instead.")
        return Caution(
            Kind.IGNORED_SEASONS,
            f"The series is plainly seasonal, with period {period}, and the model is not.",
            f"Add {remedy} for seasons that drift, or seasonal=True for fixed ones.",
        )

    def _variance_caution(self) -> Caution | None:
        found = residual_tests.heteroskedasticity(self._fit.filtered.standardized)
        if not found or self._fit.specification.volatility:
            return None
        test, pvalue = found
        return Caution(
            Kind.HETEROSKEDASTICITY,
            f"The residuals are heteroskedastic, by {test} ({p_value(pvalue)}), so the "
            "intervals of estimates and forecasts may be too narrow or too wide.",
            'Try volatility="garch", or cov_type="robust" for the standard errors alone.',
        )

    def _misspecifications(self) -> list[Caution]:
        """Return what the series and the residuals show to be amiss."""
        if not self._testable:
            return []
        found = [
            *doubts_about_data(self._dataset, self._fit.filtered.standardized),
            self._white_noise,
        ]
        if not self._fit.specification.family.unit_root:  # or the model takes differences itself
            found.append(left_in_levels(self._fit.problem.history))
        return list(filter(None, [*found, self.seasonal_caution(), self._variance_caution()]))

    def _profile_note(self, alpha: float) -> str | None:
        interval = None if self._white_noise else self._fit.memory_interval(alpha)
        if interval is None:
            return None
        if self._short_memory and interval.upper == self._fit.effective_d:
            return f"The {100 * (1 - alpha):g}% profile interval of b lies above 2: no long memory."
        limits = f"[{interval.lower:.3f}, {interval.upper:.3f}]"
        side = f", open {interval.open_side}" if interval.open_side else ""
        text = f"{100 * (1 - alpha):g}% profile interval for d: {limits}{side}."
        if self._fit.estimate.cov_type.startswith("robust"):
            return f"{text} Unlike the Wald interval in the table, it is not robust."
        return f"{text} Prefer it to the Wald interval in the table."

    def _likelihood_note(self) -> str | None:
        fit = self._fit
        if fit.estimate.method == "exact":
            return None
        note = (
            "The log likelihood is the restricted one. Compare it, and AIC, BIC and HQIC, only "
            "with REML fits that have the same regressors"
        )
        if fit.filtered.z.size and fit.filtered.unknown_slopes:
            note += f" and normal shocks. {INVARIANT_CRITERIA.rstrip('.')}"
        elif fit.filtered.z.size:
            note += ", and GARCH or t shocks"
        if fit.estimate.method == "whittle":
            return f"{note}. A Whittle fit does not maximise it."
        return f"{note}."

    def _constant_note(self) -> str | None:
        """Say that const is not the mean, if seasonal dummies make it one season's."""
        period, timeline = self._dataset.terms.period, self._dataset.modelled.timeline
        if not (period and self._dataset.history.has_const) or math.isnan(self._fit.beta[0]):
            return None
        names = {12: "January", 4: "the first quarter"} if timeline.names_seasons(period) else {}
        season = names.get(period, "the first season")
        return f"const is that of {season}, and each seasonal dummy is the difference from it."

    def _notes(self, alpha: float, profile: bool) -> list[str]:
        fit, estimate = self._fit, self._fit.estimate
        notes = [estimate.caution and f"{estimate.caution.kind.value}: {estimate.caution}"]
        notes += [
            self._profile_note(alpha) if profile else None,
            *map(str, self._misspecifications()),
        ]
        if estimate.search is None:
            notes.append("The parameters were given, not estimated on this series.")
        else:
            title, errors = LIKELIHOODS[estimate.method].title, COV_TYPES[estimate.cov_type]
            notes.append(f"Estimated by {title}. Standard errors: {errors}.")
        notes += [self._likelihood_note(), self._constant_note()]
        if np.isnan(fit.beta).any():
            notes.append("With d >= 0.5 const is not identified; forecasts are well defined.")
        implied = "d follows from b. " if "b" in fit.layout.shape_names else ""
        if self._short_memory:
            implied = "With b > 2 the memory is short, so d is shown as 0. "
        notes.append(
            f"{implied}Intervals stop at the ends of a parameter's range, and there is no p-value "
            "where 0 is not inside it."
        )
        return [note for note in notes if note]

    def estimate_cells(self, dynamics: set[str]) -> dict[str, tuple[str, str]]:
        """Return each parameter over its standard error, for a table that has these `dynamics`."""
        fit, cells = self._fit, {}
        clashes = dynamics.intersection(fit.layout.names[: fit.layout.k_regressors])
        names = [f"exog.{name}" if name in clashes else name for name in fit.layout.names]
        fixed_names = {names[fit.layout.names.index(name)] for name in fit.estimate.fixed}
        columns = names, fit.estimate.params, fit.standard_errors
        for name, value, se in zip(*columns, strict=True):
            unidentified = self._white_noise and fit.memory and name == fit.memory.parameter
            if math.isnan(value):
                cells[name] = "undefined", ""
            elif name in fixed_names:
                cells[name] = number(value), "(fixed)"
            elif unidentified or not math.isfinite(se):
                cells[name] = number(value), "(n/a)"
            else:
                cells[name] = number(value), f"({number(se)})"
        return cells

    def memory_cells(self, alpha: float) -> tuple[str, str]:
        """Return d over its profile interval, or nothing if the model has no d."""
        fit = self._fit
        if fit.memory is None:
            return "", ""
        d = "short" if self._short_memory else fixed(fit.effective_d)
        if fit.memory.parameter in fit.estimate.fixed:
            return d, "(fixed)"
        interval = None if self._white_noise else fit.memory_interval(alpha)
        if interval is None:
            return d, "(n/a)"
        if self._short_memory and interval.upper == fit.effective_d:
            return d, "b > 2"
        left, right = "(" if interval.open_below else "[", ")" if interval.open_above else "]"
        return d, f"{left}{interval.lower:.3f}, {interval.upper:.3f}{right}"

    def column_notes(self) -> list[str]:
        """Return what a paper's reader must know of the estimates. Advice is for its author."""
        estimate = self._fit.estimate
        notes = [caution.finding for caution in (estimate.caution, self._white_noise) if caution]
        if estimate.search is None:
            notes.append("The parameters were given, not estimated on this series.")
        return list(filter(None, [*notes, self._constant_note()]))

    def cautions(self) -> list[Caution]:
        """Return the fit's warning, and then what the residuals show."""
        return list(filter(None, [self._fit.estimate.caution, *self._misspecifications()]))

    def summary(self, alpha: float, title: str | None, profile: bool) -> Summary:
        """Lay out the tables and the notes."""
        alpha = _checks.real(alpha, "alpha", 0.0, 1.0)
        tables = [self._header(title), self._coefficients(alpha)]
        if self._testable:
            tables.append(self._tests())
        return Summary(tables, self._notes(alpha, profile))
