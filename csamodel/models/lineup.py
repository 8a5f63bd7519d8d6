"""Turn a user's choice of rivals into forecasters, and say which are the default."""

import dataclasses
import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, NamedTuple, TypeAlias, cast

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._typing import Integers
from csamodel.data.dataset import Dataset
from csamodel.data.observations import Observations, default_names
from csamodel.evaluation import supplied
from csamodel.evaluation.baselines import Har, RandomWalk, TrailingMean, calendar_spans
from csamodel.evaluation.protocols import Forecaster, PointForecaster, Results, Sweeper
from csamodel.evaluation.ucsv import Ucsv
from csamodel.models import rivals
from csamodel.models.adaptive.forecaster import AdaptiveForecaster
from csamodel.models.rivals import DEFAULT_AR, DEFAULT_ARFIMA, ArfimaOrders, ArOrders, Entrant

if TYPE_CHECKING:
    from csamodel.models.results.subject import ResultsSubject

Rival: TypeAlias = "str | Results | pd.DataFrame | Callable[..., ArrayLike]"
Rivals: TypeAlias = "Rival | Mapping[str, Rival] | Sequence[Rival | Mapping[str, Rival]] | None"

_RUN = 8  # equal values in succession; fewer could agree by chance
_REVISION = 0.01  # a share of a regressor's variance; one that differs by more is another


class Entry(NamedTuple):
    """A rival, and the series with the regressors and transform that it takes."""

    label: str
    forecaster: Forecaster | PointForecaster | Sweeper
    dataset: Dataset


class Choice(NamedTuple):
    """The arguments that name rivals. A default is told from an equal value by its identity."""

    arfima: ArfimaOrders = DEFAULT_ARFIMA
    ar: ArOrders = DEFAULT_AR
    rivals: Rivals = None
    har: Sequence[int] | None = None

    @property
    def names_none(self) -> bool:
        """Whether the default rivals apply."""
        return self.rivals is None and self.arfima is DEFAULT_ARFIMA and self.ar is DEFAULT_AR


def _literal(value: object) -> str:
    """Write orders or lengths as code that needs no import."""
    if isinstance(value, numbers.Integral):
        return str(value)
    if isinstance(value, str):
        return repr(str(value))
    if not isinstance(value, Iterable):
        return repr(value)
    items = [_literal(item) for item in value]
    is_order = isinstance(value, tuple) and len(items) > 1
    return f"({', '.join(items)})" if is_order else f"[{', '.join(items)}]"


def _flattened(choice: Rivals) -> Iterator[tuple[str | None, Rival]]:
    """Yield each rival, with its label if it was given one."""
    is_list = isinstance(choice, Iterable) and not isinstance(
        choice, str | Mapping | pd.DataFrame | pd.Series
    )
    for item in cast("Sequence[Rival]", choice if is_list else [choice]):
        if isinstance(item, Mapping):
            yield from ((str(label), rival) for label, rival in item.items())
        else:
            yield None, item


def _same_series(one: Dataset, other: Dataset) -> bool:
    return np.array_equal(one.original.y, other.original.y, equal_nan=True)


def _shared_rows(theirs: Observations, ours: Observations) -> Integers:
    """Return the positions in each of the rows that both hold, found by their values."""
    # A weighted sum tells runs apart even if values repeat. Single precision matches a
    # transform that the user took by hand.
    weights = np.sqrt(np.arange(2.0, 2.0 + _RUN))
    runs = [np.convolve(x.y.astype(np.float32), weights, "valid") for x in (theirs, ours)]
    _, at_theirs, at_ours = np.intersect1d(runs[0], runs[1], return_indices=True)
    if not at_ours.size:
        return np.empty((2, 0), int)
    shifts, counts = np.unique(at_ours - at_theirs, return_counts=True)
    shift = shifts[counts.argmax()]
    rows = np.arange(max(-shift, 0), min(theirs.y.size, ours.y.size - shift))
    return np.array([rows, rows + shift])


class Lineup:
    """The rivals of one subject."""

    def __init__(self, subject: "ResultsSubject", choice: Choice, target: str = "series") -> None:
        # Each argument is read twice.
        choice = Choice._make(list(x) if isinstance(x, Iterator) else x for x in choice)
        self._subject, self.choice, self._dataset = subject, choice, subject.dataset
        self._is_of_levels = target.startswith(("level", "yoy"))
        self._template, self._regressors = subject.template, subject.dataset.history.names
        frequency = self._dataset.modelled.timeline.frequency
        spans = (
            calendar_spans(frequency) if choice.har is None else _checks.counts(choice.har, "har")
        )
        self.har, self.trailing_mean = Har(spans), TrailingMean.of(frequency)
        self._built_in: dict[str, Callable[[], Forecaster | PointForecaster]] = {
            "csa": self._csa,
            "adaptive": lambda: AdaptiveForecaster.of(self._dataset),
            "arma": lambda: self._template.rival("AR", (1, 1), self._regressors),
            "ima": self._ima,
            "har": lambda: self.har,
            "trailing mean": lambda: self.trailing_mean,
            "random walk": RandomWalk,
            "ucsv": Ucsv,
        }

    def _csa(self) -> Entrant:
        template = self._template
        plain = template.rival("CSA", (0, 0), self._regressors)
        same_process = plain.specification.label == template.specification.label
        is_subject = same_process and plain.fixed == template.fixed
        clashes = self._subject.label == plain.label and not is_subject
        return plain._replace(label="Plain CSA") if clashes else plain

    def _ima(self) -> Entrant:
        if not self._template._replace(method="reml").ignores_level(self._dataset.history):
            raise ValueError('the rival "ima" needs a model with a constant that is not fixed')
        return self._template.rival("AR", (0, 1, 1), self._regressors)._replace(method="reml")

    def _on_this_series(self, theirs: Dataset, label: str) -> Dataset:
        """Return the dataset of other results or, if they are of another series, its like."""
        ours = self._dataset
        if _same_series(ours, theirs):
            return theirs
        names, known = theirs.original.exog_names, ours.original.exog_names
        if lacking := [name for name in names if name not in known]:
            raise ValueError(
                f"{label} was fitted to another series, with a regressor {lacking[0]!r} that this "
                "model lacks. Fit it to the same series"
            )
        columns = [known.index(name) for name in names]
        original = dataclasses.replace(
            ours.original, exog=ours.original.exog[:, columns], exog_names=names
        )
        transform = theirs.transform
        rows, exog = _shared_rows(theirs.original, ours.original), ours.original.exog
        if not rows.size and ours.transform.name and not transform.name:
            # It was fitted to the series after our transform, or to another one.
            rows, exog = _shared_rows(theirs.original, ours.modelled), ours.modelled.exog
            if self._is_of_levels and not rows.size:
                raise ValueError(
                    f"{label} was fitted to another series, which could stand for this one before "
                    "or after its transform. Fit it to the same series"
                )
            transform = ours.transform
        pairs = zip(theirs.original.exog[rows[0]].T, exog[rows[1]][:, columns].T, strict=True)
        for name, (one, other) in zip(names, pairs, strict=True):
            if rows.size:
                is_same = np.nanmean((one - other) ** 2) <= _REVISION * np.nanvar(other)
            else:
                is_same = name not in default_names(len(names))
            if not is_same:
                raise ValueError(
                    f"{label} was fitted to other rows, and its regressor {name!r} is not this "
                    "model's. Fit it to the same series, with its own regressors"
                )
        try:
            return Dataset(original, transform, theirs.terms)
        except ValueError as error:
            raise ValueError(f"{label} does not suit this series: {error}") from error

    def entry(self, rival: Rival, label: str | None = None) -> Entry:
        """Return one rival, under its usual label unless it is given another."""
        dataset, series = self._dataset, self._dataset.modelled
        forecaster: Forecaster | PointForecaster | Sweeper
        if isinstance(rival, str):
            name = _checks.choice(rival.lower(), "a rival's name", self._built_in)
            forecaster = self._built_in[name]()
        elif isinstance(rival, pd.DataFrame):
            forecaster = supplied.Table(label or "Supplied", rival, series)
        elif hasattr(rival, "__subject__"):
            subject = cast("ResultsSubject", rival.__subject__())
            dataset = self._on_this_series(subject.dataset, label or subject.full_label)
            return Entry(label or subject.full_label, subject.forecaster_on(dataset), dataset)
        elif callable(rival):
            name = getattr(rival, "__name__", "<lambda>").replace("<lambda>", "Function")
            index = series.timeline.index if series.labelled else None
            forecaster = supplied.Function(name, rival, index, series.name)
        else:
            raise ValueError(
                "a rival must be a name, the results of one of these models, a DataFrame of "
                f"forecasts or a function (past, steps), not {type(rival).__name__}"
                + ". Call its fit()"
                * hasattr(rival, "fit")
            )
        return Entry(label or forecaster.label, forecaster, dataset)

    def _defaults(self, out_of_sample: bool) -> list[str]:
        """Return the built-in rivals of a call that gives no ``rivals``."""
        names = ["har", "random walk"] * out_of_sample
        if self.choice.names_none:
            names += ["arma"] + ["ima"] * self._template.ignores_level(self._dataset.history)
            names += ["trailing mean"] * out_of_sample + ["csa"] * (self._subject.label != "CSA")
        return names

    def entries(self, out_of_sample: bool) -> list[Entry]:
        """Return every rival once, and never the subject itself unless it is asked for by label."""
        arfima, ar, chosen, _ = self.choice
        if chosen is None:
            chosen = self._defaults(out_of_sample)
        else:
            arfima = None if arfima is DEFAULT_ARFIMA else arfima
            ar = None if ar is DEFAULT_AR else ar
        by_order = rivals.rivals(self._template, self._regressors, arfima, ar)
        found = {x.label: Entry(x.label, x, self._dataset) for x in by_order}
        for label, rival in _flattened(chosen):
            entry, taken = self.entry(rival, label), {self._subject.label, *found}
            if entry.label in taken and label is not None:
                raise ValueError(f"two models have the label {label!r}")
            if entry.label in taken and isinstance(rival, str):
                continue
            labels = (entry.label + f" ({n})" * (n > 1) for n in range(1, len(taken) + 2))
            free = next(label for label in labels if label not in taken)
            found[free] = entry._replace(label=free)
        return list(found.values())

    def _code(self, rival: Rival, names: Counter[str]) -> str:
        """Write a rival as code or, if only the user has it, as a name that starts with my_."""
        if isinstance(rival, str):
            return _literal(rival)
        name = "my_forecasts" if isinstance(rival, pd.DataFrame) else "my_function"
        if not isinstance(rival, pd.DataFrame) and hasattr(rival, "__subject__"):
            subject, name = cast("ResultsSubject", rival.__subject__()), "my_results"
            theirs = subject.dataset
            if _same_series(self._dataset, theirs) and not theirs.original.exog_names:
                return subject.call()
        names[name] += 1
        return name if names[name] == 1 else f"{name}_{names[name]}"

    def written(self) -> str:
        """Return the arguments that chose the rivals, as they could be typed again."""
        arguments, names = {}, Counter[str]()
        for name, value in self.choice._asdict().items():
            if name != "rivals" and value is not getattr(Choice(), name):
                arguments[name] = _literal(value)
        if self.choice.rivals is not None:
            entries = []
            for label, rival in _flattened(self.choice.rivals):
                code = self._code(rival, names)
                entries.append(code if label is None else f"{{{label!r}: {code}}}")
            arguments["rivals"] = f"[{', '.join(entries)}]"
        return ", ".join(f"{name}={code}" for name, code in arguments.items())

    def comparable(self, entry: Entry) -> Entrant:
        """Return a rival as an entrant whose likelihood can be set beside the subject's."""
        label, entrant, theirs = entry
        fitted, ours = self._template.maximising(), self._dataset
        if not isinstance(entrant, Entrant):
            raise ValueError(f"{label} has no likelihood to compare. Give it to backtest() instead")
        if not np.array_equal(theirs.history.values, ours.history.values, equal_nan=True):
            raise ValueError(f"{label} has another transform, so its likelihood is of other data")
        if fitted.method == "exact" and entrant.specification.family.unit_root:
            raise ValueError(
                f'{label} has only a restricted likelihood. Fit by method="reml" first'
            )
        if fitted.method != "exact":
            removed = fitted.integrated_out(ours.history)
            if not np.array_equal(removed, entrant.integrated_out(theirs.history), equal_nan=True):
                raise ValueError(
                    f"{label} has other regressors, or treats them otherwise under its shocks, so "
                    'the restricted likelihoods cannot be compared. Fit by method="exact", or give '
                    "it to backtest()"
                )
        return entrant._replace(label=label, method=fitted.method)
