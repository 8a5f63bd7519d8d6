"""Decide whether a series shows long memory, or only something that imitates it.

An estimate of d above 0 settles nothing: ARMA(1,1) and a shift in the mean both give one.
The claim must also survive those rivals, by margins that benchmarks/finding.py measures.
"""

import enum
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from csamodel._cautions import Caution
from csamodel.estimation.profile import Interval
from csamodel.evaluation.bootstrap import BootstrapDesign, BootstrapTest
from csamodel.evaluation.findings import LEVEL
from csamodel.evaluation.protocols import FitStatistics

# If the rival is true, a lead of 2 in AIC has at most about an 8% chance (Royall 2000).
MARGIN = 2.0
_OVERWHELMING = 10.0  # a lead in AIC that no count of parameters excuses
_SLIGHT = 0.1  # if the whole interval of d is below this, the memory is as good as short
_DRAWS, _ENOUGH = 99, 10  # stop after ten draws beyond the statistic: p is then above 0.1


class Conclusion(enum.Enum):
    """What the data say of long memory."""

    LONG = "long memory"
    SHORT = "short memory"
    SHIFTS = "shifts"
    UNDECIDED = "cannot tell"


class RivalCheck(NamedTuple):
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
    checks: list[RivalCheck]
    cautions: list[Caution]
    shifts: BootstrapTest | None = None  # None if the series is too short for one
    shifts_lead: float = np.nan  # in AIC, with each break at 2 log T

    @property
    def excludes_zero(self) -> bool:
        """Whether the interval of d lies above 0."""
        return self.interval is not None and self.interval.lower > 0.0

    @property
    def closest(self) -> RivalCheck:
        """The best rival among those that are not beaten, or else among all."""
        return min(self.checks, key=lambda x: (x.cleared, not x.wins, x.lead))

    @property
    def survives_shifts(self) -> bool:
        """Whether shifts fit worse, and no better than they would if the fit were true."""
        shifts = self.shifts
        if shifts is None or shifts.dates is None:
            return False
        return len(shifts.dates) == 0 or (self.shifts_lead > 0.0 and shifts.pvalue > LEVEL)

    @property
    def shifts_fit_best(self) -> bool:
        """Whether shifts are clearly ahead of the fit and of every rival."""
        return self.shifts_lead < min(0.0, *(x.lead for x in self.checks)) - MARGIN

    @property
    def turns_on_bootstrap(self) -> bool:
        """Whether the p-value against shifts could change the conclusion."""
        passes_the_rest = self.excludes_zero and self.closest.cleared and self.shifts_lead > 0.0
        return passes_the_rest or self.shifts_fit_best

    @property
    def conclusion(self) -> Conclusion:
        """The conclusion."""
        closest, shifts = self.closest, self.shifts
        if self.excludes_zero and closest.cleared and self.survives_shifts:
            return Conclusion.LONG
        if shifts is not None and shifts.pvalue <= LEVEL and self.shifts_fit_best:
            return Conclusion.SHIFTS
        if closest.wins or (self.interval is not None and self.interval.upper < _SLIGHT):
            return Conclusion.SHORT
        return Conclusion.UNDECIDED


class CandidateFits(NamedTuple):
    """The candidate model and its rivals, all with the same data, regressors and likelihood."""

    label: str
    fit: FitStatistics
    interval: Interval | None
    arma_rival: tuple[str, FitStatistics]  # the same filter with one more AR and MA term
    simpler: Mapping[str, FitStatistics]  # with AR(1) first
    others: Mapping[str, FitStatistics]  # the rest of a comparison that have no d
    shifts: BootstrapDesign
    cautions: list[Caution]  # of the fit, if it was made for this purpose


def _rival_checks(fits: CandidateFits) -> list[RivalCheck]:
    fit, (twin, twin_fit) = fits.fit, fits.arma_rival

    def check(label: str, rival: FitStatistics, cleared: bool) -> RivalCheck:
        lead, saved = rival.aic - fit.aic, max(fit.free_parameters - rival.free_parameters, 0)
        has_better_bic = rival.bic < fit.bic
        wins = has_better_bic and lead <= -MARGIN - 2.0 * saved
        return RivalCheck(label, lead, cleared, wins, has_better_bic)

    lead = twin_fit.aic - fit.aic
    # The margin must come from the likelihood, not from a parameter saved.
    saved = max(twin_fit.free_parameters - fit.free_parameters, 0)
    checks = {twin: check(twin, twin_fit, lead >= MARGIN + 2.0 * saved)}
    for label, rival in {**fits.others, **fits.simpler}.items():
        lead = rival.aic - fit.aic
        # AIC often picks a long autoregression by chance, so a larger rival is judged by BIC.
        larger = rival.free_parameters > fit.free_parameters
        cleared = rival.bic > fit.bic and lead > -_OVERWHELMING if larger else lead > 0.0
        checks.setdefault(label, check(label, rival, cleared))
    return list(checks.values())


def assess(fits: CandidateFits, *, always_bootstrap: bool = True) -> Evidence:
    """Set the fit against its rivals and shifts in the mean.

    The bootstrap is most of the work. Leaving it out where it cannot matter changes no conclusion.
    """
    checks = _rival_checks(fits)
    untested = Evidence(fits.label, fits.fit.effective_d, fits.interval, checks, fits.cautions)
    rng, noise = np.random.default_rng(0), next(iter(fits.simpler.values()))
    try:
        shifts = fits.shifts.run(0, rng)
        lead = 2.0 * (noise.free_parameters - fits.fit.free_parameters - shifts.statistic)
        found = untested._replace(shifts=shifts, shifts_lead=lead)
        has_shifts = shifts.dates is not None and len(shifts.dates) > 0
        if has_shifts and (always_bootstrap or found.turns_on_bootstrap):
            return found._replace(shifts=fits.shifts.run(_DRAWS, rng, _ENOUGH))
    except ValueError:
        return untested
    return found
