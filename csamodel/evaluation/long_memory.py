"""Decide whether a series shows long memory, or only something that imitates it.

An estimate of d above 0 settles nothing: ARMA(1,1) and a shift in the mean both give one.
The claim must also survive those rivals, by margins that benchmarks/finding.py measures.
"""

import enum
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from csamodel.estimation.profile import Interval
from csamodel.evaluation.bootstrap import BootstrapTest, Trial
from csamodel.evaluation.findings import LEVEL
from csamodel.evaluation.protocols import Standing

# If the rival is true, a lead of 2 in AIC has at most about an 8% chance (Royall 2000).
MARGIN = 2.0
_OVERWHELMING = 10.0  # a lead in AIC that no count of parameters excuses
_SLIGHT = 0.1  # an interval of d that ends below this leaves no memory worth the name
_DRAWS, _ENOUGH = 99, 10


class Verdict(enum.Enum):
    """What the data say of long memory."""

    LONG = "long memory"
    SHORT = "short memory"
    SHIFTS = "shifts"
    UNDECIDED = "cannot tell"


class Hurdle(NamedTuple):
    """A rival without long memory, and how far the fit is ahead of it in AIC."""

    label: str
    lead: float
    cleared: bool
    wins: bool = False  # by AIC and BIC, and not just by having a parameter fewer
    has_better_bic: bool = False


class Evidence(NamedTuple):
    """A fit with a memory parameter, against the explanations that have none."""

    label: str
    d: float
    interval: Interval | None  # None if d was held fixed
    hurdles: list[Hurdle]
    cautions: list[str]
    shifts: BootstrapTest | None = None  # None if the series is too short for one
    shifts_lead: float = np.nan  # in AIC, with each break at 2 log T

    @property
    def excludes_zero(self) -> bool:
        """Whether the interval of d lies above 0."""
        return self.interval is not None and self.interval.lower > 0.0

    @property
    def closest(self) -> Hurdle:
        """The best rival among those that stand in the way, or else among all."""
        return min(self.hurdles, key=lambda x: (x.cleared, not x.wins, x.lead))

    @property
    def survives_shifts(self) -> bool:
        """Whether shifts fit worse, and no better than they would if the fit were true."""
        shifts = self.shifts
        if shifts is None or shifts.dates is None:
            return False
        return len(shifts.dates) == 0 or (self.shifts_lead > 0.0 and shifts.pvalue > LEVEL)

    @property
    def verdict(self) -> Verdict:
        """The conclusion."""
        closest, shifts = self.closest, self.shifts
        if self.excludes_zero and closest.cleared and self.survives_shifts:
            return Verdict.LONG
        shifts_fit_best = self.shifts_lead < min(0.0, *(x.lead for x in self.hurdles)) - MARGIN
        if shifts is not None and shifts.pvalue <= LEVEL and shifts_fit_best:
            return Verdict.SHIFTS
        if closest.wins or (self.interval is not None and self.interval.upper < _SLIGHT):
            return Verdict.SHORT
        return Verdict.UNDECIDED


class Case(NamedTuple):
    """What there is to weigh. All the fits share their data, regressors and likelihood."""

    label: str
    fit: Standing
    interval: Interval | None
    look_alike: tuple[str, Standing]  # the same filter with one more AR and MA term
    simpler: Mapping[str, Standing]  # with AR(1) first
    others: Mapping[str, Standing]  # the rest of a comparison that have no d
    shifts: Trial
    cautions: list[str]  # of the fit, if it was made for this purpose


def _hurdles(case: Case) -> list[Hurdle]:
    fit, (twin, twin_fit) = case.fit, case.look_alike

    def hurdle(label: str, rival: Standing, cleared: bool) -> Hurdle:
        lead, saved = rival.aic - fit.aic, max(fit.free_parameters - rival.free_parameters, 0)
        has_better_bic = rival.bic < fit.bic
        wins = has_better_bic and lead <= -MARGIN - 2.0 * saved
        return Hurdle(label, lead, cleared, wins, has_better_bic)

    lead = twin_fit.aic - fit.aic
    # The margin must come from the likelihood, not from a parameter saved.
    saved = max(twin_fit.free_parameters - fit.free_parameters, 0)
    hurdles = {twin: hurdle(twin, twin_fit, lead >= MARGIN + 2.0 * saved)}
    for label, rival in {**case.others, **case.simpler}.items():
        lead = rival.aic - fit.aic
        # AIC often picks a long autoregression by chance, so a larger rival is judged by BIC.
        larger = rival.free_parameters > fit.free_parameters
        cleared = rival.bic > fit.bic and lead > -_OVERWHELMING if larger else lead > 0.0
        hurdles.setdefault(label, hurdle(label, rival, cleared))
    return list(hurdles.values())


def weigh(case: Case) -> Evidence:
    """Set the fit against its rivals and shifts in the mean."""
    hurdles = _hurdles(case)
    found = Evidence(case.label, case.fit.effective_d, case.interval, hurdles, case.cautions)
    rng = np.random.default_rng(0)
    try:
        shifts = case.shifts.run(0, rng)
        if shifts.dates is not None and len(shifts.dates):  # or else there is nothing to test
            shifts = case.shifts.run(_DRAWS, rng, _ENOUGH)
    except ValueError:
        return found
    noise = next(iter(case.simpler.values()))
    lead = 2.0 * (noise.free_parameters - case.fit.free_parameters - shifts.statistic)
    return found._replace(shifts=shifts, shifts_lead=lead)
