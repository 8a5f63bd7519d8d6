"""Test a fitted model against a rival, by drawing series from the fit (Cox's test)."""

import dataclasses
import math
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from csamodel._typing import Array, Integers
from csamodel.data.history import History, Transform
from csamodel.data.values import show
from csamodel.evaluation.findings import LEVEL, enumeration, p_value
from csamodel.evaluation.mean_shifts import SHORTEST, Shifts, fit_shifts
from csamodel.evaluation.protocols import Estimator, Rival

_TIE = 1e-3  # maxima closer than this differ only by the search's tolerance
_MOST_FAILURES = 0.2  # as a share of the draws


def with_values(history: History, values: Array) -> History:
    """Return the same regressors and gaps around other values of the modelled series."""
    if not history.transform.differenced:
        levels = np.where(np.isnan(history.levels), np.nan, values)
        return dataclasses.replace(history, levels=levels, transform=Transform())
    # Through levels, so that the change across a missing one is still observed.
    levels = np.append(0.0, np.cumsum(np.nan_to_num(values)))
    levels[np.isnan(history.levels)] = np.nan
    return dataclasses.replace(history, levels=levels, transform=Transform.named("diff"))


class Score(NamedTuple):
    """A rival's log-likelihood, less any charge for breaks, and the rows at which those fall."""

    value: float
    breaks: Integers | None = None


def _steps(history: History) -> Shifts:
    """Find the shifts in what the regressors leave, estimating both in turn."""
    y, design = history.values, history.design[: len(history)]
    seen, slopes = ~np.isnan(y), design[:, int(history.has_const) :]
    if not slopes.size:
        return fit_shifts(y)
    slopes = slopes / np.linalg.norm(slopes[seen], axis=0)
    breaks: Integers = np.empty(0, np.int64)
    table = pd.DataFrame(np.column_stack((slopes, y)))[seen]
    for _ in range(2):
        stretch = np.searchsorted(breaks, table.index, side="right")
        within = (table - table.groupby(stretch).transform("mean")).to_numpy()
        coefficients = np.linalg.lstsq(within[:, :-1], within[:, -1], rcond=1e-10)[0]
        shifts = fit_shifts(y - slopes @ coefficients)
        breaks = shifts.breaks
    return shifts


class MeanShifts(NamedTuple):
    """A step function, around which `noise` is fitted by the tested model's own likelihood."""

    noise: Estimator
    label: str = "short memory around a shifting mean"

    def score(self, history: History) -> Score:
        """Fit it to the series of `history`."""
        if (count := np.count_nonzero(~np.isnan(history.values))) < 2 * SHORTEST:
            raise ValueError(f"a shift needs {2 * SHORTEST} observations, and there are {count}")
        shifts = _steps(history)
        steps = shifts.mean - shifts.mean.mean()  # the model keeps its own level
        values, transform = history.values, history.transform
        if transform.differenced:  # spread each known sum over the rows that it covers
            additive = transform.additive(history.levels)
            known = np.flatnonzero(~np.isnan(additive))
            filled = np.interp(np.arange(additive.size), known, additive[known])
            values = transform.factor * np.diff(filled)
        fitted = self.noise.fit(with_values(history, values - steps))
        return Score(fitted.llf - shifts.penalty, shifts.breaks)


@dataclasses.dataclass(frozen=True, repr=False)
class BootstrapTest:
    """The outcome of the results' ``test_against``. It prints as a sentence.

    Attributes
    ----------
    statistic : float
        The rival's log-likelihood less the model's. Each shift costs log T.
    pvalue : float
        How often the fitted model itself makes series on which the rival does as well. A
        small value rejects the model in the direction of the rival.
    dates : Index or None
        Against shifts, the label of the first row at each new mean.
    repetitions : int
        The number of series behind the p-value.
    model, rival : str
    """

    statistic: float
    pvalue: float
    dates: pd.Index | None = dataclasses.field(compare=False)  # an Index has no plain ==
    repetitions: int
    model: str
    rival: str

    def __repr__(self) -> str:
        figures = (
            f"at {LEVEL:.0%} (statistic {self.statistic:.2f}, {p_value(self.pvalue)} from "
            f"{self.repetitions} bootstrap series)"
        )
        if self.pvalue > LEVEL:
            text = f"{self.model} is not rejected against {self.rival} {figures}."
        elif self.statistic > 0.0:
            text = f"{self.model} is rejected in favour of {self.rival} {figures}."
        else:
            text = (
                f"{self.model} fits better than {self.rival}, but by less than it would if it "
                f"were true, so it is rejected {figures}. Neither may be the whole story."
            )
        if self.dates is None:
            return text
        dates = [show(date) for date in self.dates]
        return text + (
            f" Best shifts: {enumeration(dates)}." if dates else " No shift is worth its cost."
        )


class BootstrapDesign(NamedTuple):
    """A model and its rival, on one series."""

    model: Rival
    rival: Rival | MeanShifts

    def _score(self, history: History) -> Score:
        """Fit the rival, with its own regressors, to the series of `history`."""
        if isinstance(self.rival, MeanShifts):
            return self.rival.score(history)
        own = self.rival.dataset.history
        same = dataclasses.replace(own, levels=history.levels, transform=history.transform)
        return Score(cast(Estimator, self.rival.forecaster).fit(same).llf)

    def run(
        self, repetitions: int, rng: np.random.Generator, enough: float = math.inf
    ) -> BootstrapTest:
        """Refit both to each draw.

        Once the rival has done as well `enough` times the p-value is plainly large, and
        stopping there keeps it valid (Besag and Clifford 1991).
        """
        model, dataset = cast(Estimator, self.model.forecaster), self.model.dataset
        fitted, score = model.fit(dataset.history), self._score(dataset.history)
        statistic = score.value - fitted.llf
        done = as_well = failed = 0
        while done < repetitions and as_well < enough:
            draw = with_values(dataset.history, fitted.draw(rng))
            try:
                drawn = self._score(draw).value - model.fit(draw).llf
            except (ValueError, ArithmeticError) as error:
                failed += 1
                if failed > _MOST_FAILURES * repetitions:
                    raise ValueError(
                        f"too many bootstrap series cannot be fitted: {error}"
                    ) from error
            else:
                done, as_well = done + 1, as_well + int(drawn >= statistic - _TIE)
        pvalue = as_well / done if as_well >= enough else (as_well + 1) / (done + 1)
        dates = None if score.breaks is None else dataset.modelled.timeline.index[score.breaks]
        return BootstrapTest(statistic, pvalue, dates, done, self.model.label, self.rival.label)
