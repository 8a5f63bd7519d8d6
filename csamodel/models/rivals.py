"""Turn a user's choice of rivals into forecasters, and say which are the default."""

import dataclasses
import numbers
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._typing import Integers
from csamodel.data.dataset import Dataset
from csamodel.data.observations import Observations, default_names
from csamodel.estimation.order_selection import CRITERIA
from csamodel.evaluation import user_rivals
from csamodel.evaluation.baselines import Har, RandomWalk, TrailingMean, calendar_spans
from csamodel.evaluation.direct_har import DirectHAR, DirectRegression
from csamodel.evaluation.protocols import Rival
from csamodel.evaluation.ucsv import Ucsv
from csamodel.forecasting.adaptive.average import AdaptiveSettings
from csamodel.forecasting.targets import is_of_levels
from csamodel.models.forecasters import (
    PLAIN_CSA,
    AdaptiveForecaster,
    LikelihoodForecaster,
    Mismatch,
)

ArfimaOrders: TypeAlias = Sequence[tuple[int, int]] | tuple[int, int] | str | None
ArOrders: TypeAlias = Sequence[int | str] | int | str | None
Rivals: TypeAlias = object  # a name, results, DirectHAR, table or function, or several of those

_DEFAULT_ORDERS = {"arfima": ((0, 0), (1, 0)), "ar": (1, "aic")}
_RUN = 8  # equal values in succession; fewer could agree by chance
_REVISION = 0.01  # a share of a regressor's variance; one that differs by more is another


class Arguments(NamedTuple):
    """The arguments of compare and backtest that name rivals."""

    arfima: ArfimaOrders = "default"
    ar: ArOrders = "default"
    rivals: Rivals = None
    har: Sequence[int] | None = None

    def is_given(self, name: str) -> bool:
        """Tell whether an argument differs from its default."""
        value, default = getattr(self, name), self._field_defaults[name]
        return type(value) is not type(default) or value != default

    def orders(self, name: str) -> list[Any]:
        """Return the orders in `arfima` or `ar`. The default ones give way to `rivals`."""
        if self.is_given(name):
            return _checks.listed(getattr(self, name))
        return list(_DEFAULT_ORDERS[name]) if self.rivals is None else []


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


def _flattened(rivals: Rivals) -> Iterator[tuple[str | None, Any]]:
    """Yield each rival, with its label if it was given one."""
    is_one = isinstance(rivals, str | Mapping | pd.DataFrame | pd.Series)
    for item in rivals if isinstance(rivals, Iterable) and not is_one else [rivals]:
        if isinstance(item, Mapping):
            yield from ((str(label), rival) for label, rival in item.items())
        else:
            yield None, item


def _is_results(rival: object) -> bool:
    return not isinstance(rival, pd.DataFrame) and hasattr(rival, "__rival__")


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


class RivalBuilder:
    """The rivals of one model. Those with a likelihood take its method, seasons and shocks."""

    def __init__(self, model: Rival, arguments: Arguments, target: str = "series") -> None:
        own = model.forecaster
        template = own if isinstance(own, LikelihoodForecaster) else PLAIN_CSA
        # An iterator is made a list, since it is read for the rivals and again for their code.
        arguments = Arguments._make(list(x) if isinstance(x, Iterator) else x for x in arguments)
        self._label, self._dataset, self._arguments = model.label, model.dataset, arguments
        self._template, self._regressors = template, model.dataset.history.names
        self._is_of_levels = is_of_levels(target)
        frequency = self._dataset.modelled.timeline.frequency
        har = arguments.har
        spans = calendar_spans(frequency) if har is None else _checks.counts(har, "har")
        self._built_in: dict[str, Callable[[], Any]] = {
            "csa": self._csa,
            "adaptive": lambda: self._adaptive(model.forecaster),
            "arma": lambda: template.rival("AR", (1, 1), self._regressors),
            "ima": self._ima,
            "har": lambda: Har(spans),
            "trailing mean": lambda: TrailingMean.of(frequency),
            "random walk": RandomWalk,
            "ucsv": Ucsv,
        }

    def _adaptive(self, own: object) -> AdaptiveForecaster:
        """Return the adaptive average, which takes only the series and exog."""
        if not (isinstance(own, AdaptiveForecaster) and self._dataset.inputs):
            return AdaptiveForecaster(AdaptiveSettings())
        settings = own.settings._replace(uses_predictors=False, uses_judgement=False)
        plain = AdaptiveForecaster(settings)
        plain.label = "Series alone" if own.settings.uses_judgement else "Without predictors"
        return plain

    def _csa(self) -> LikelihoodForecaster:
        template = self._template
        plain = template.rival("CSA", (0, 0), self._regressors)
        same_process = plain.specification.label == template.specification.label
        is_itself = same_process and plain.fixed == template.fixed
        clashes = self._label == plain.label and not is_itself
        return dataclasses.replace(plain, label="Plain CSA") if clashes else plain

    def _ima(self) -> LikelihoodForecaster:
        if not self._template.by("reml").ignores_level(self._dataset.history):
            raise ValueError('the rival "ima" needs a model with a constant that is not fixed')
        return self._template.rival("AR", (0, 1, 1), self._regressors).by("reml")

    def _on_this_series(self, theirs: Dataset, label: str) -> Dataset:
        """Return the dataset of other results, rebuilt on this series if theirs is another."""
        ours = self._dataset
        if _same_series(ours, theirs):
            return theirs
        if theirs.inputs:
            raise ValueError(
                f"{label} has {' and '.join(theirs.inputs)}, and was fitted to other rows. "
                "Fit it to these"
            )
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

    def one(self, choice: Any, label: str | None = None) -> Rival:
        """Return one rival, under its usual label unless it is given another."""
        series = self._dataset.modelled
        if _is_results(choice):
            rival: Rival = choice.__rival__()
            label = label or rival.label
            return rival._replace(label=label, dataset=self._on_this_series(rival.dataset, label))
        if isinstance(choice, str):
            name = _checks.choice(choice.lower(), "a rival's name", self._built_in)
            forecaster = self._built_in[name]()
        elif isinstance(choice, pd.DataFrame):
            forecaster = user_rivals.SuppliedForecasts(label or "Supplied", choice, series)
        elif isinstance(choice, DirectHAR):
            forecaster = DirectRegression.of(choice, self._dataset)
        elif choice is DirectHAR:
            raise ValueError("DirectHAR is a class. Call it, as in rivals=[DirectHAR()]")
        elif callable(choice):
            name = getattr(choice, "__name__", "<lambda>").replace("<lambda>", "Function")
            index = series.timeline.index if series.labelled else None
            forecaster = user_rivals.SuppliedFunction(name, choice, index, series.name)
        else:
            hint = ". Call its fit()" if hasattr(choice, "fit") else ""
            raise ValueError(
                "a rival must be a name, the results of one of these models, a DirectHAR, a "
                "DataFrame of forecasts or a function (past, steps), not "
                f"{type(choice).__name__}{hint}"
            )
        return Rival(label or forecaster.label, forecaster, self._dataset)

    def _by_order(self) -> Iterator[LikelihoodForecaster]:
        """Check the orders in `arfima` and `ar`, and yield those models."""
        template, regressors = self._template, self._regressors
        orders = self._arguments.orders("arfima")
        if len(orders) == 2 and all(isinstance(n, numbers.Integral) for n in orders):
            orders = [orders]
        for order in orders:
            if np.shape(order) != (2,):
                raise ValueError(f"an ARFIMA order must be a pair (p, q), not {order!r}")
            yield template.rival("ARFIMA", order, regressors)
        for p in self._arguments.orders("ar"):
            if isinstance(p, str):
                criterion = _checks.choice(p, "an AR order given as text", CRITERIA)
                white = template.rival("AR", (0, 0), regressors)
                yield dataclasses.replace(
                    white, label=f"AR({criterion.upper()})", criterion=criterion
                )
            else:
                lags = _checks.integer(p, "an AR order", 0, _checks.MAX_ORDER)
                yield template.rival("AR", (lags, 0), regressors)

    def _defaults(self, out_of_sample: bool) -> list[str]:
        """Return the built-in rivals of a call that gives no ``rivals``."""
        names = ["har", "random walk"] if out_of_sample else []
        if self._arguments.is_given("arfima") or self._arguments.is_given("ar"):
            return names
        applies = {
            "arma": True,
            "ima": self._template.ignores_level(self._dataset.history),
            "trailing mean": out_of_sample,
            "csa": self._label != "CSA",
            "adaptive": bool(self._dataset.inputs),
        }
        return names + [name for name in applies if applies[name]]

    def all(self, out_of_sample: bool) -> list[Rival]:
        """Return every rival once, and never the model itself unless it is asked for by label."""
        found = {x.label: Rival(x.label, x, self._dataset) for x in self._by_order()}
        found.pop(self._template.label, None)
        chosen = self._arguments.rivals
        for label, choice in _flattened(
            self._defaults(out_of_sample) if chosen is None else chosen
        ):
            rival, taken = self.one(choice, label), {self._label, *found}
            if rival.label in taken and label is not None:
                raise ValueError(f"two models have the label {label!r}")
            if rival.label in taken and isinstance(choice, str):
                continue
            numbered = (f"{rival.label} ({n})" for n in range(2, len(taken) + 2))
            free = next(label for label in (rival.label, *numbered) if label not in taken)
            found[free] = rival._replace(label=free)
        return list(found.values())

    def _code(self, choice: Any, names: Counter[str]) -> str:
        """Write a rival as code or, if only the user has it, as a name that starts with my_."""
        if isinstance(choice, str):
            return _literal(choice)
        name = "my_forecasts" if isinstance(choice, pd.DataFrame) else "my_function"
        if isinstance(choice, DirectHAR):
            name = "my_direct_har"
        elif _is_results(choice):
            rival, name = choice.__rival__(), "my_results"
            needs_more = rival.dataset.original.exog_names or rival.dataset.inputs
            if _same_series(self._dataset, rival.dataset) and not needs_more:
                return rival.code
        names[name] += 1
        return name if names[name] == 1 else f"{name}_{names[name]}"

    def code(self) -> str:
        """Return the arguments that chose the rivals, as they could be typed again."""
        arguments, names = self._arguments, Counter[str]()
        given = [name for name in ("arfima", "ar", "har") if arguments.is_given(name)]
        parts = [f"{name}={_literal(getattr(arguments, name))}" for name in given]
        if arguments.rivals is not None:
            entries = []
            for label, choice in _flattened(arguments.rivals):
                code = self._code(choice, names)
                entries.append(code if label is None else f"{{{label!r}: {code}}}")
            parts.append(f"rivals=[{', '.join(entries)}]")
        return ", ".join(parts)

    def comparable(self, rival: Rival) -> LikelihoodForecaster:
        """Return a rival with a likelihood that can be set beside the model's."""
        label, forecaster, theirs, _ = rival
        fitted, ours = self._template.reml_for_whittle(), self._dataset
        if not isinstance(forecaster, LikelihoodForecaster):
            raise ValueError(f"{label} has no likelihood to compare. Give it to backtest() instead")
        forecaster = dataclasses.replace(forecaster, label=label, method=fitted.method)
        mismatch = fitted.mismatch(ours.history, forecaster, theirs.history)
        if mismatch is Mismatch.DATA:
            raise ValueError(f"{label} has another transform, so its likelihood is of other data")
        if fitted.method == "exact" and forecaster.specification.family.unit_root:
            raise ValueError(
                f'{label} has only a restricted likelihood. Fit by method="reml" first'
            )
        if mismatch:
            raise ValueError(
                f"{label} has other regressors, or treats them otherwise under its shocks, so "
                'the restricted likelihoods cannot be compared. Fit by method="exact", or give '
                "it to backtest()"
            )
        return forecaster
