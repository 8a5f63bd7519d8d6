"""Fit the models that the finding on long memory weighs."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, cast

import numpy as np

from csamodel.evaluation.bootstrap import Trial
from csamodel.evaluation.long_memory import Case
from csamodel.evaluation.protocols import Results, Standing
from csamodel.models.rivals import Entrant

if TYPE_CHECKING:
    from csamodel.models.results.subject import LikelihoodSubject, ResultsSubject


def _one_more(lags: tuple[int, ...]) -> list[int]:
    return sorted([*lags, min(set(range(1, len(lags) + 2)) - set(lags))])


def _claimant(subject: "ResultsSubject") -> Entrant:
    """Return the model that the finding rests on: CSA, unless the subject has a d of its own.

    It is fitted by REML wherever that frees the level, as exact ML understates the memory.
    """
    entrant, history = subject.template.maximising(), subject.dataset.history
    if (restricted := entrant._replace(method="reml")).ignores_level(history):
        entrant = restricted
    if entrant.specification.family.memory is None:
        return entrant.rival("CSA", (0, 0), history.names)
    return entrant


def _without_memory(
    fit: "LikelihoodSubject", compared: Mapping[str, Results]
) -> dict[str, Standing]:
    """Return the compared models that have no d and can share the likelihood of `fit`."""
    removed, found = fit.template.integrated_out(fit.dataset.history), {}
    for label, results in compared.items():
        other = cast("LikelihoodSubject", results.__subject__())
        if other.template.specification.family.memory:
            continue
        if other.method != fit.method:
            entrant = other.template._replace(method=fit.method)
            theirs = entrant.integrated_out(other.dataset.history)
            if not np.array_equal(removed, theirs, equal_nan=True):
                continue
            other = fit.results_of(entrant, other.dataset).__subject__()
        found[label] = other.standing()
    return found


def case_of(subject: "ResultsSubject", compared: Mapping[str, Results]) -> Case:
    """Return the fit with a memory parameter, and the explanations that have none."""
    claimant, dataset, history = _claimant(subject), subject.dataset, subject.dataset.history
    if subject.at_maximum_of(claimant.method):
        fit = cast("LikelihoodSubject", subject)
    else:
        fit = subject.results_of(claimant, dataset).__subject__()

    def standing(*order: int | list[int]) -> tuple[str, Standing]:
        entrant = claimant.rival("AR", order, history.names)
        return entrant.label, subject.results_of(entrant, dataset).__subject__().standing()

    orders = claimant.specification.orders
    simpler = [standing(1, 0)]
    simpler += [standing(1, 1)] if orders.ar or orders.ma else []
    simpler += [standing(0, 1, 1)] if claimant.ignores_level(history) else []
    return Case(
        label=fit.label + " by REML" * (fit.method != subject.method),
        fit=fit.standing(),
        interval=fit.memory_interval(0.05),
        look_alike=standing(_one_more(orders.ar), _one_more(orders.ma)),
        simpler=dict(simpler),
        others=_without_memory(fit, compared),
        shifts=Trial(claimant, fit.mean_shifts(), history, dataset.modelled.timeline.index),
        cautions=[] if fit is subject else fit.cautions,
    )
