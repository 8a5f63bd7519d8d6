"""The findings on memory and on the rivals, in words."""

import itertools

import numpy as np

from csamodel._text import fixed
from csamodel.data.values import show
from csamodel.display.tables import Summary, grid
from csamodel.evaluation import loss_functions
from csamodel.evaluation.backtest import Backtest, BacktestSettings
from csamodel.evaluation.findings import (
    FAR_ABOVE,
    LEVEL,
    BestRival,
    best_rivals,
    enumeration,
    horizons_in_words,
    p_value,
)
from csamodel.evaluation.long_memory import MARGIN, Conclusion, Evidence
from csamodel.report.contents import Description

_MOST_DATES = 4  # more would not fit in a sentence
_WHOLE_RANGE = 0.95  # an interval of d this wide holds both short memory and a unit root


def _estimate(evidence: Evidence) -> str:
    text = f"{evidence.label} puts d at {evidence.d:.2f}"
    if (limits := evidence.interval) is None:
        return text
    if limits.upper == limits.lower == 0.0:  # CSA's d is 0 wherever its memory is short
        return f"the whole 95% interval of {evidence.label} lies in the range of short memory"
    if limits.lower <= 0.0 and limits.upper >= _WHOLE_RANGE:
        text = f"{evidence.label} leaves d undetermined"
    return f"{text} (95% interval {limits.lower:.2f} to {limits.upper:.2f})"


def _shifts(evidence: Evidence) -> str:
    assert evidence.shifts is not None and evidence.shifts.dates is not None
    dates = [show(date) for date in evidence.shifts.dates]
    if len(dates) > _MOST_DATES:
        return f"{len(dates)} shifts in the mean"
    return f"{'a shift' if len(dates) == 1 else 'shifts'} in the mean at {enumeration(dates)}"


def _why_not_long_memory(evidence: Evidence) -> str:
    """Say what keeps a fit from showing long memory."""
    label, lead, cleared, wins, has_better_bic = evidence.closest
    if evidence.interval is None:
        return "that was fixed, not estimated"
    if wins:
        return f"{label} fits better, by {-lead:.1f} in AIC"
    if not evidence.excludes_zero:
        return "the interval includes 0"
    if not cleared and lead < -3.0 * MARGIN:
        reservation = "with fewer parameters" if has_better_bic else "though not the better BIC"
        return f"{label} has the better AIC, by {-lead:.1f}, {reservation}"
    if not cleared:
        return f"{label} fits about as well"
    if evidence.shifts is None:
        return "shifts in the mean could not be tested"
    return f"short memory around {_shifts(evidence)} is not ruled out"


def memory(evidence: Evidence) -> str:
    """Say in one sentence whether the series has long memory."""
    conclusion, estimate = evidence.conclusion, _estimate(evidence)
    if conclusion is Conclusion.LONG:
        assert evidence.interval is not None
        kind = "nonstationary long memory" if evidence.interval.lower >= 0.5 else "long memory"
        return (
            f"The series shows {kind}: {estimate}, and the fit survives both the short-memory "
            "rivals and shifts in the mean."
        )
    if conclusion is Conclusion.SHIFTS:
        assert evidence.shifts is not None
        return (
            f"Long memory is not established: {estimate}, but short memory around "
            f"{_shifts(evidence)} fits the series better ({p_value(evidence.shifts.pvalue)})."
        )
    rival = evidence.closest
    if evidence.interval and not evidence.excludes_zero:
        simpler = f", and {rival.label} has a better AIC" if rival.lead < 0.0 else ""
        if conclusion is Conclusion.SHORT:
            return f"There is no evidence of long memory: {estimate}{simpler}."
        if simpler:
            doubt = "though we cannot tell that it is absent"
            return f"There is no evidence of long memory, {doubt}: {estimate}{simpler}."
    if conclusion is Conclusion.SHORT:
        opening = "Long memory is not established"
    else:
        opening = "We cannot tell whether the memory is long"
    return f"{opening}: {estimate}, but {_why_not_long_memory(evidence)}."


def checks(evidence: Evidence) -> Summary:
    """Tabulate the checks that a claim of long memory must pass."""
    rows = {}
    if (limits := evidence.interval) is not None:
        figure = f"{limits.lower:.2f} to {limits.upper:.2f}"
        figure = "short memory" if limits.upper == limits.lower == 0.0 else figure
        rows["95% profile interval of d above 0"] = figure, evidence.excludes_zero
    for label, lead, cleared, *_ in evidence.checks:
        rows[f"Lead in AIC over {label}"] = fixed(lead, 1), cleared
    notes = [
        f"The lead over {evidence.checks[0].label} must be at least {MARGIN:g}, without counting "
        "a parameter saved, and that over a simpler model above 0. A larger model stands in the "
        "way if it has the better BIC, or an AIC better by 10."
    ]
    if (test := evidence.shifts) is not None and test.dates is not None:
        if len(test.dates):
            lead = evidence.shifts_lead
            rows["Lead in AIC over the best shifts"] = fixed(lead, 1), lead > 0.0
            if test.repetitions:
                rows["Bootstrap test against shifts"] = p_value(test.pvalue), test.pvalue > LEVEL
            else:
                notes.append("The bootstrap test was not run: it could not change the finding.")
            notes.append(f"Best shifts: {enumeration([show(date) for date in test.dates])}.")
        else:
            rows["Shifts in the mean"] = "none found", True
    cells = [[figure, "yes" if passed else "no"] for figure, passed in rows.values()]
    title = f"{evidence.label} against what imitates long memory"
    return Summary([grid(cells, ["result", "passed"], list(rows), title)], notes)


def _margins(found: list[BestRival]) -> str:
    """Say how far each rival's loss is from the first model's, naming a run of one rival once."""
    parts = []
    for (rival, is_ahead), run in itertools.groupby(found, lambda x: (x.rival, x.rival_is_ahead)):
        gaps = [abs(best.ratio - 1.0) if best.ratio >= 0.0 else np.nan for best in run]
        sizes = "" if np.isnan(gaps).any() else enumeration([f"{gap:.1%}" for gap in gaps]) + " "
        if any(gap > FAR_ABOVE for gap in gaps):
            sizes = ""
        parts.append(f"the loss of {rival} is {sizes}{'lower' if is_ahead else 'higher'}")
    return "; ".join(parts)


def forecasting(backtest: Backtest) -> str:
    """Say where the model wins, ties and loses, and over which dates."""
    found = best_rivals(backtest.table)
    if not found:
        return "No rival was scored in the backtest, so it does not show how the forecasts compare."
    outcomes: dict[str, list[BestRival]] = {}
    for best in found:
        if best.too_few:
            outcome = "has too few origins for any test"
        elif best.winner == best.reference:
            outcome = "is significantly better than its best rival"
        elif best.winner:
            outcome = "is significantly worse than its best rival"
        elif best.pvalue < LEVEL:
            outcome = "trails its best rival by no more than chance allows among so many"
        elif best.is_dropped:
            outcome = "is beaten significantly, though not by its best rival,"
        else:
            outcome = "does not differ significantly from its best rival"
        outcomes.setdefault(outcome, []).append(best)

    parts = [
        f"{outcome} at {horizons_in_words([x.horizon for x in group])} ({_margins(group)})"
        for outcome, group in outcomes.items()
    ]
    settings = BacktestSettings.read(backtest.settings)
    first, last = (show(x) for x in backtest.forecasts["origin"].iloc[[0, -1]])
    opening, loss = "Out of sample", loss_functions.names(settings.loss)[1]
    if settings.exog:
        opening += f" and conditional on the realised values of {enumeration(settings.exog)}"
    text = f"{opening}, by {loss}, {found[0].reference} {', and '.join(parts)}."
    return f"{text} The origins run from {first} to {last}."


def other_d(evidence: Evidence, results: Description) -> str:
    """Explain why the model's own d is not that of the finding, if they differ."""
    label, own = results.label, results.d()
    if results.is_d_recent:
        return (
            f"That d is one figure for the whole sample. The latest d of {label}, {own:.2f}, "
            "discounts older data and averages many models, so the two need not agree."
        )
    if not evidence.label.startswith(label) or f"{own:.2f}" in (f"{evidence.d:.2f}", "nan"):
        return ""
    return (
        f"The fit below has d = {own:.2f}. The finding estimates it afresh, by REML wherever the "
        "mean is unknown, because ordinary maximum likelihood then understates memory."
    )
