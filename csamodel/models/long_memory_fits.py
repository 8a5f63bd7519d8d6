"""Fit the models that the evidence for long memory rests on."""

from collections.abc import Mapping
from typing import Any

from csamodel._cautions import Kind, first_of
from csamodel.data.dataset import Dataset
from csamodel.evaluation.bootstrap import BootstrapDesign
from csamodel.evaluation.long_memory import CandidateFits
from csamodel.evaluation.protocols import FitStatistics, Rival
from csamodel.models.fitted_quantities import Fit
from csamodel.models.forecasters import LikelihoodForecaster
from csamodel.models.likelihood_summary import Summarizer


def _one_more(lags: tuple[int, ...]) -> list[int]:
    return sorted([*lags, min(set(range(1, len(lags) + 2)) - set(lags))])


def _candidate(template: LikelihoodForecaster, dataset: Dataset) -> LikelihoodForecaster:
    """Return the candidate model: CSA, unless the template has a d of its own.

    It is fitted by REML wherever that frees the level, as exact ML understates the memory.
    """
    candidate, history = template.reml_for_whittle(), dataset.history
    if (restricted := candidate.by("reml")).ignores_level(history):
        candidate = restricted
    if candidate.specification.family.memory is None:
        return candidate.rival("CSA", (0, 0), history.names)
    return candidate


def _without_memory(
    candidate: LikelihoodForecaster, dataset: Dataset, compared: Mapping[str, Any]
) -> dict[str, FitStatistics]:
    """Return the compared models that have no d and can share the candidate's likelihood."""
    found = {}
    for label, results in compared.items():
        _, other, theirs, _ = results.__rival__()
        same_method = other.by(candidate.method)
        if other.specification.family.memory or candidate.mismatch(
            dataset.history, same_method, theirs.history
        ):
            continue
        is_ready = other.method == candidate.method
        found[label] = (
            results.__fit_statistics__() if is_ready else same_method.fit_to(theirs).statistics()
        )
    return found


def candidate_fits(
    template: LikelihoodForecaster, dataset: Dataset, own: Fit | None, compared: Mapping[str, Any]
) -> CandidateFits:
    """Return a fit with a memory parameter, which may be the results' `own`, and its rivals."""
    candidate, method = _candidate(template, dataset), own.estimate.method if own else None
    is_own = own and own.memory and own.estimate.search and method == candidate.method
    fit = own if own and is_own else candidate.fit_to(dataset)
    label = fit.label if method == candidate.method else f"{fit.label} by REML"
    if first_of(Kind.IGNORED_SEASONS, cautions := Summarizer(fit).cautions()):
        # Seasons that are left in the errors would pass for short memory.
        dataset = Dataset(
            dataset.original, dataset.transform, dataset.terms._replace(seasonal=True)
        )
        fit, label = candidate.fit_to(dataset), f"{label} with seasonal dummies"
        cautions = Summarizer(fit).cautions()
    history = dataset.history

    def statistics(*order: int | list[int]) -> tuple[str, FitStatistics]:
        rival = candidate.rival("AR", order, history.names)
        return rival.label, rival.fit_to(dataset).statistics()

    orders = candidate.specification.orders
    simpler = [statistics(1, 0)]
    simpler += [statistics(1, 1)] if orders.ar or orders.ma else []
    simpler += [statistics(0, 1, 1)] if candidate.ignores_level(history) else []
    model = Rival(candidate.label, candidate, dataset)
    return CandidateFits(
        label=label,
        fit=fit.statistics(),
        interval=fit.memory_interval(0.05),
        arma_rival=statistics(_one_more(orders.ar), _one_more(orders.ma)),
        simpler=dict(simpler),
        others=_without_memory(candidate, dataset, compared),
        shifts=BootstrapDesign(model, candidate.mean_shifts(history.names)),
        cautions=[] if fit is own else cautions,
    )
