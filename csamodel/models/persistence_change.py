"""The test of a change in persistence: its dates, the fits on each side, and its sentence."""

import dataclasses
import warnings
from typing import Any

import numpy as np

from csamodel import _checks
from csamodel._cautions import Kind
from csamodel.data.dataset import Dataset
from csamodel.data.observations import Observations
from csamodel.data.values import show
from csamodel.estimation.breaks import BreakSearch
from csamodel.evaluation.findings import LEVEL, p_value
from csamodel.evaluation.parallel import quiet_fits, stages
from csamodel.exceptions import EstimationWarning
from csamodel.models.fitted_quantities import Fit
from csamodel.models.likelihood_summary import Summarizer

_LAG = 12  # of the response that describes persistence, if the rows in a year are unknown


@dataclasses.dataclass(frozen=True, repr=False)
class BreakTest:
    """The outcome of the results' ``test_break``. It prints as a few sentences.

    Attributes
    ----------
    statistic : float
        The largest likelihood ratio of separate against common persistence, over the dates.
    pvalue : float
        How often series of constant persistence give one as large.
    date : label
        That of the first row after the likeliest change.
    before, after : results
        The same model and method, fitted to each side. Beside (a, b) or d, any ARMA terms are
        held at their common estimates.
    repetitions : int
        The number of series behind the p-value.
    caution : str
        Why the p-value may mislead, or nothing.
    """

    statistic: float
    pvalue: float
    date: Any
    before: Any = dataclasses.field(compare=False)
    after: Any = dataclasses.field(compare=False)
    repetitions: int
    caution: str = ""

    def __repr__(self) -> str:
        figures = (
            f"at {LEVEL:.0%} (statistic {self.statistic:.1f}, {p_value(self.pvalue)} from "
            f"{self.repetitions} bootstrap series)"
        )
        if (self.repetitions + 1) * LEVEL < 1.0:
            text = (
                f"There are too few repetitions for a test {figures}. The likeliest change is at "
            )
        elif self.pvalue > LEVEL:
            text = f"Constant persistence is not rejected {figures}. The likeliest change is at "
        else:
            text = f"Constant persistence is rejected {figures}. The change is dated to "
        year = self.before._dataset.history.rows_per_year
        lag = year if year in (4, 12) else _LAG
        before, after = (np.asarray(x.impulse_responses(lag)) for x in (self.before, self.after))
        text += f"{show(self.date)}."
        if self.before._fit.memory:
            text += (
                f" The memory was {_memory(self.before)} before and {_memory(self.after)} after."
            )
        return (
            f"{text} The share of a shock that remains went from {before[1]:.2f} to {after[1]:.2f} "
            f"one row later, and from {before[lag]:.2f} to {after[lag]:.2f} after {lag} rows. "
            f"{self.caution}"
        ).rstrip()


def _memory(results: Any) -> str:
    d = results.__fit_statistics__().effective_d
    return "short" if d == 0.0 else f"d = {d:.2f}"


def _side(dataset: Dataset, first: int, stop: int) -> Observations:
    """Return some rows before the transform, with the exog that those rows identify."""
    data, history = dataset.original, dataset.history
    names = history.window(first, stop).identified().names
    kept = [name in names for name in data.exog_names]
    lost = data.y.size - len(history)
    side = data.rows(first + lost - dataset.transform.differenced, stop + lost)
    kept_names = [name for name in data.exog_names if name in names]
    return dataclasses.replace(side, exog=side.exog[:, kept], exog_names=kept_names)


def run_break_test(
    results: Any, fit: Fit, repetitions: int, trim: float, rng: _checks.Seed, progress: bool
) -> BreakTest:
    """Test a fit's persistence, and fit each side of the likeliest change."""
    repetitions, generator = _checks.integer(repetitions, "repetitions"), _checks.generator(rng)
    trim, dataset, estimate = _checks.real(trim, "trim", 0.0, 0.5), fit.dataset, fit.estimate
    caution = ""
    if (seasons := Summarizer(fit).seasonal_caution()) and seasons.kind is Kind.IGNORED_SEASONS:
        caution = (
            f"{seasons.finding} A change in the seasons then passes for one in persistence, so do "
            f"not trust the p-value. {seasons.advice}"
        )
        warnings.warn(caution, EstimationWarning, stacklevel=4)
    search = BreakSearch(fit.problem, estimate, trim)
    batches = search.batches(repetitions)
    with stages("test_break", len(batches), progress) as done:
        statistic, pvalue, row = search.run(batches, generator, done)
    date = dataset.modelled.timeline.index[row]
    held = {name: x for name, x in estimate.fixed.items() if name not in ("const", "sigma2")}
    if fit.memory:  # as in the test, or the ARMA terms would take up the change
        values = dict(zip(fit.layout.names, estimate.params.tolist(), strict=True))
        held |= {name: values[name] for name in fit.layout.filter_names}
    sides = []
    for rows in (0, row), (row, len(dataset.history)):
        try:
            model = results.model._on(_side(dataset, *rows))
            fixed = {name: x for name, x in held.items() if name in model.param_names}
            with quiet_fits():  # each side's summary has its cautions
                side = model.fit_constrained(
                    fixed, method=estimate.method, cov_type=estimate.cov_type
                )
        except ValueError as error:
            raise ValueError(
                f"the likeliest change is at {show(date)} ({p_value(pvalue)}), but one side of it "
                f"cannot be fitted: {error}. Use a larger trim or a smaller model"
            ) from error
        sides.append(side)
    return BreakTest(statistic, pvalue, date, sides[0], sides[1], repetitions, caution)
