"""Several fits in one table, a column each."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from csamodel import _checks
from csamodel._text import fixed
from csamodel.display.tables import Summary, grid
from csamodel.estimation.inference import COV_TYPES
from csamodel.models.adaptive_model import AdaptiveCSAResults
from csamodel.models.criteria import CRITERIA
from csamodel.models.likelihood_results import LikelihoodResults
from csamodel.models.likelihood_summary import INVARIANT_CRITERIA, METHODS

_GROUP = "Likelihood group"
_DUMMY = re.compile(r"s\(\d+,\d+\)")
_LEGEND = {
    "(fixed)": "fixed: held at this value, not estimated.",
    "(n/a)": "n/a: no standard error or interval, as for an estimate on a boundary or one that "
    "is not identified.",
    "undefined": "undefined: the process is not stationary, so it has no mean.",
    "short": "short: with b > 2 the memory is short, which counts as d = 0 in the interval.",
}


def _checked(results: object) -> LikelihoodResults:
    if isinstance(results, AdaptiveCSAResults):
        raise TypeError(
            "adaptive results average many models and have no estimates or standard errors to "
            "tabulate: use their summary() or backtest(), or fit CSAModel for the table"
        )
    if not isinstance(results, LikelihoodResults):
        raise TypeError(
            "summary_table takes what fit() returns for CSAModel, ARFIMAModel or ARModel, "
            f"not {type(results).__name__}"
        )
    return results


def _labelled(results: Any) -> dict[str, LikelihoodResults]:
    if hasattr(results, "items"):
        pairs = [(str(label), _checked(x)) for label, x in results.items()]
    else:
        fits = [_checked(x) for x in (results if isinstance(results, Iterable) else [results])]
        names = [x._fit.dataset.modelled.name for x in fits]
        labels = names if len(set(names)) > 1 else [x._fit.label for x in fits]
        pairs = list(zip(labels, fits, strict=True))
    if not pairs:
        raise ValueError("results is empty: pass at least one fit")
    repeats = len(dict(pairs)) < len(pairs)
    return {f"({n}) {label}" if repeats else label: x for n, (label, x) in enumerate(pairs, 1)}


def _difference(one: LikelihoodResults, other: LikelihoodResults) -> str | None:
    """Say why two likelihoods cannot be compared, if they cannot."""
    found = one._forecaster.mismatch(
        one._dataset.history, other._forecaster, other._dataset.history
    )
    return found.value if found else None


def _groups(fits: Iterable[LikelihoodResults]) -> tuple[list[int], list[str]]:
    """Return the number of each fit's group of comparable likelihoods, and how groups differ."""
    leaders: list[LikelihoodResults] = []
    numbers: list[int] = []
    reasons: list[str] = []
    for fit in fits:
        found = [_difference(leader, fit) for leader in leaders]
        if all(found):
            leaders.append(fit)
            reasons += filter(None, found)
        numbers.append([*found, None].index(None) + 1)
    return numbers, list(dict.fromkeys(reasons))


def _statistics(results: LikelihoodResults) -> dict[str, str]:
    fit = results._fit
    return {
        "Log likelihood": fixed(results.llf, 2),
        **{name.upper(): fixed(fit.criterion(name), 2) for name in CRITERIA},
        "Observations": str(fit.problem.sample.nobs),
        "Series": fit.dataset.modelled.name,
        "Model": fit.specification.label,
        "Method": METHODS[fit.estimate.method],
    }


def _by_note(notes: Mapping[str, list[str]]) -> list[str]:
    """Give each note once, after the labels of the columns to which it applies."""
    distinct = dict.fromkeys(note for column in notes.values() for note in column)
    return [f"{', '.join(x for x in notes if note in notes[x])}: {note}" for note in distinct]


def summary_table(
    results: Iterable[LikelihoodResults] | Mapping[Any, LikelihoodResults], *, alpha: float = 0.05
) -> Summary:
    r"""Set several fits side by side, as for a paper.

    Parameters
    ----------
    results : list or mapping
        Fits of `CSAModel`, `ARFIMAModel` or `ARModel`. A mapping's keys head the columns. A
        list is headed by the series' names if they differ, and otherwise by the models'.
        If a heading repeats, the columns are numbered.
    alpha : float
        One minus the coverage of the profile interval of d.

    Returns
    -------
    Summary
        It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.

    Notes
    -----
    If some likelihoods cannot be compared, a row numbers the groups within which they can.

    Examples
    --------
    >>> from csamodel import ARFIMAModel, CSAModel, datasets, summary_table
    >>> inflation = datasets.us_inflation()
    >>> fits = [model(inflation).fit(method="reml") for model in (CSAModel, ARFIMAModel)]
    >>> table = summary_table(fits)
    >>> latex = table.as_latex(caption="Persistence", label="tab:fits")
    >>> print(latex.splitlines()[0])
    \begin{table}[htbp]
    """
    alpha, fits = _checks.real(alpha, "alpha", 0.0, 1.0), _labelled(results)
    dynamics = {name for x in fits.values() for name in x._fit.layout.covariance_names}
    estimates = [x._summarizer.estimate_cells(dynamics) for x in fits.values()]
    names = dict.fromkeys(name for column in estimates for name in column)
    pairs = [
        (name, "", [column.get(name, ("", "")) for column in estimates])
        for name in sorted(names, key=lambda name: name == "sigma2")
        if not _DUMMY.fullmatch(name)
    ]
    level = f"{100 * (1 - alpha):g}%"
    errors = _by_note({label: [f"{COV_TYPES[x.cov_type]}."] for label, x in fits.items()})
    if len(errors) == 1:
        notes = [
            f"Standard errors in parentheses: {COV_TYPES[next(iter(fits.values())).cov_type]}."
        ]
    else:
        notes = [" ".join(["Standard errors in parentheses.", *errors])]
    if any(x._fit.memory for x in fits.values()):
        memory = [x._summarizer.memory_cells(alpha) for x in fits.values()]
        pairs.append(("Memory d", f"{level} interval", memory))
        notes.append(
            "The interval of d is from the profile likelihood, and is not robust. A round bracket "
            "marks a side on which the data set no limit, and shows the end of the range."
        )
    rows = [
        (stub, [cell[line] for cell in cells])
        for *stubs, cells in pairs
        for line, stub in enumerate(stubs)
    ]
    has_dummies = [any(map(_DUMMY.fullmatch, column)) for column in estimates]
    if any(has_dummies):
        rows.append(("Seasonal dummies", ["yes" if x else "no" for x in has_dummies]))
    shown = {cell for _, cells in rows for cell in cells}
    notes += [note for mark, note in _LEGEND.items() if mark in shown]

    statistics = [_statistics(x) for x in fits.values()]
    numbers, reasons = _groups(fits.values())
    for name in statistics[0]:
        cells = [column[name] for column in statistics]
        if name == "Observations" and reasons:
            rows.append((_GROUP, [str(number) for number in numbers]))
        if name == "Series" and len(set(cells)) == 1:
            notes.insert(0, f"The series is {cells[0]}.")
        elif cells != list(fits):  # or the headings say it
            rows.append((name, cells))
    if reasons:
        notes.append(
            "Compare likelihoods and criteria only within a likelihood group. The groups differ "
            f"in {'; and in '.join(reasons)}."
        )
    if any(x._fit.filtered.invariant_llf != x.llf for x in fits.values()):
        notes.append(INVARIANT_CRITERIA)
    if any(x.method == "whittle" for x in fits.values()):
        notes.append("A Whittle fit shows the restricted likelihood, which it does not maximise.")
    notes += _by_note({label: x._summarizer.column_notes() for label, x in fits.items()})
    table = grid([x for _, x in rows], list(fits), [stub for stub, _ in rows], "Estimates")
    return Summary([table], notes)
