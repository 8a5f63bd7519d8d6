"""The in-sample comparison."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from csamodel._text import fixed, number
from csamodel._typing import Axes, Figure
from csamodel.display import correlogram
from csamodel.display.fan import fan_chart
from csamodel.display.prediction_results import labelled
from csamodel.display.tables import Summary, Tabular, grid
from csamodel.evaluation import findings
from csamodel.evaluation.protocols import FitStatistics
from csamodel.evaluation.significance import NO_TEST, Test, vuong


def _are_nested(one: FitStatistics, other: FitStatistics) -> bool:
    return one.features <= other.features or other.features <= one.features


def _vuong(reference: FitStatistics, rival: FitStatistics) -> Test:
    if _are_nested(reference, rival):
        return NO_TEST
    # Parameters that both have cancel in the penalty; the others may make the fits differ.
    shared = min(x.free_parameters - x.dynamic_parameters for x in (reference, rival))
    counts = reference.free_parameters - shared, rival.free_parameters - shared
    return vuong(reference.llf_obs, rival.llf_obs, *counts)


class Comparison(Tabular):
    """A model and its rivals, fitted to the same series. The results' ``compare`` makes it.

    Attributes
    ----------
    table : DataFrame
        One row for each model: ``llf``, ``k_params``, ``aic``, ``bic``, ``aic_weight``,
        ``d``, ``innovation_variance`` (the one-step error variance),
        ``ljung_box_pvalue``, ``vuong_stat`` (positive favours the first model) and
        ``vuong_pvalue``.
    results : dict
        Each model's results, by the same labels.
    arguments : str
        Those of the call that chose the rivals.

    Notes
    -----
    Vuong's test charges a point of log-likelihood for each parameter, as AIC does. It is NaN
    where it does not hold: if one model nests the other, or if the two fits are so alike that
    both could be true, as on the AR(1) ridge. The results' ``test_against`` holds there too.
    """

    _penalty, arguments = "no charge", "..."  # for the tables that the first release pickled

    def __init__(self, results: Mapping[str, Any], arguments: str = "") -> None:
        self._penalty, self.arguments, self.results = "a charge", arguments, dict(results)
        statistics = list(self._statistics.values())
        longest = max(fit.dynamic_parameters for fit in statistics)
        self._lags = lags = min(max(20, longest + 10), statistics[0].llf_obs.size // 2)
        rows = [
            {
                "llf": fit.llf,
                "k_params": fit.free_parameters,
                "aic": fit.aic,
                "bic": fit.bic,
                "d": fit.d,
                "innovation_variance": fit.innovation_variance,
                "ljung_box_pvalue": x.test_serial_correlation("ljungbox", True, lags)[0, 1, -1],
            }
            for x, fit in zip(results.values(), statistics, strict=True)
        ]
        self.table = table = pd.DataFrame(rows, pd.Index(list(results), name="model"))
        table.insert(4, "aic_weight", special.softmax(-0.5 * table["aic"].to_numpy()))
        table[["vuong_stat", "vuong_pvalue"]] = [_vuong(statistics[0], x) for x in statistics]

    @property
    def _statistics(self) -> dict[str, FitStatistics]:
        return {label: results.__fit_statistics__() for label, results in self.results.items()}

    def summary(self) -> Summary:
        """Return the table, which model wins, and any warnings of the fits.

        Returns
        -------
        Summary
            It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        statistics = self._statistics
        label, reference = next(iter(statistics.items()))
        cells = [
            [
                fixed(row.llf, 2),
                str(row.k_params),
                *(fixed(x, 2) for x in (row.aic, row.bic, row.aic_weight)),
                fixed(statistics[row.Index].effective_d, 2),
                number(row.innovation_variance),
                fixed(row.ljung_box_pvalue),
                fixed(row.vuong_stat, 2),
                fixed(row.vuong_pvalue),
            ]
            for row in self.table.itertuples()
        ]
        headers = ["llf", "k", "AIC", "BIC", "weight", "d", "1-step", "LB p", "Vuong", "p"]
        title = f"Model comparison for {reference.dataset.modelled.name}"
        common = [
            x for x in reference.conditions if all(x in y.conditions for y in statistics.values())
        ]
        shared = f", each with {' and '.join(common)}" if common else ""
        designs = {frozenset(x.dataset.history.names) for x in statistics.values()}
        regressors = " and regressors" if len(designs) == 1 else ""
        notes = [
            finding(self),
            f"All models are fitted by {reference.estimator} to the same "
            f"{reference.llf_obs.size} observations{regressors}{shared}."
            + ("" if reference.method == "exact" else " llf is the restricted likelihood."),
            "weight: Akaike weight. 1-step: one-step error variance. LB p: Ljung-Box p-value at "
            f"{self._lags} lags. Vuong: with {self._penalty} for parameters, positive where it "
            f"favours {label}; it does not hold for nested or equivalent fits.",
        ]
        notes += [f"{name}: {x.caution}" for name, x in statistics.items() if x.caution]
        return Summary([grid(cells, headers, list(self.results), title, width=2)], notes)

    @property
    def _dependence(self) -> dict[str, correlogram.FittedDependence]:
        return {label: fit.dependence() for label, fit in self._statistics.items()}

    def plot_acf(self, lags: int | None = None, *, ax: Axes | None = None) -> Figure:
        """Overlay every model on the results' `plot_acf`, and return the figure."""
        return correlogram.acf(self._dependence, lags, ax)

    def plot_spectrum(self, *, ax: Axes | None = None) -> Figure:
        """Overlay every model on the results' `plot_spectrum`, and return the figure."""
        return correlogram.spectrum(self._dependence, ax)

    def plot_forecast(
        self,
        steps: object = 12,
        exog: ArrayLike | None = None,
        *,
        target: str = "series",
        resample: str | None = None,
        given: Mapping[Any, float] | pd.Series | None = None,
        history: int | None = None,
        ax: Axes | None = None,
    ) -> Figure:
        """Overlay every model on the results' `plot_forecast`, and return the figure."""
        options = {"target": target, "resample": resample, "given": given}
        forecasts = {
            label: labelled(results.get_forecast(steps, exog, **options))
            for label, results in self.results.items()
        }
        return fan_chart(forecasts, history, ax)


def finding(comparison: Comparison) -> str:
    """Say which model fits best."""
    statistics = comparison._statistics
    reference = next(iter(statistics.values()))
    nested = [name for name, x in statistics.items() if _are_nested(reference, x)]
    return findings.in_sample(comparison.table, nested)
