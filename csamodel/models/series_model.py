"""What every model is: a dataset behind statsmodels' time-series interface."""

from __future__ import annotations

import dataclasses
import inspect
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple, NoReturn, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from statsmodels.tsa.base import tsa_model

from csamodel import _checks
from csamodel.data.dataset import Dataset, Labeller, Terms
from csamodel.data.history import Transform
from csamodel.data.judgement import LongRun, OneOffs
from csamodel.data.labels import is_dated
from csamodel.data.observations import (
    MISSING_OPTIONS,
    UNPUBLISHED,
    Dates,
    MissingPolicy,
    Observations,
    SortedInput,
    endog_column,
    prepare,
    with_padding_warning,
)
from csamodel.data.predictors import Predictors
from csamodel.data.updates import align_with_fit, appended, match_exog_columns, spacing_for_apply
from csamodel.data.values import listing, show
from csamodel.exceptions import joined, warn
from csamodel.models import storage

if TYPE_CHECKING:
    from pandas.tseries.offsets import BaseOffset

_Self = TypeVar("_Self", bound="SeriesModel")


def changed_arguments(function: Callable[..., object], values: Mapping[str, object]) -> list[str]:
    """Write the keyword arguments of a call that differ from their defaults."""
    return [
        f"{name}={values[name]!r}".replace("=inf", "=float('inf')")
        for name, parameter in inspect.signature(function).parameters.items()
        if name in values and values[name] != parameter.default
    ]


class NewInputs(NamedTuple):
    """What `append` and `apply` may be given beside the series and its regressors."""

    predictors: object = None
    prices: object = None
    long_run: object = None
    one_offs: object = None


def _judgement(
    long_run: object, one_offs: object, data: Observations, transform: Transform
) -> tuple[LongRun | None, OneOffs | None]:
    return (
        None if long_run is None else LongRun.read(long_run, data.timeline),
        None
        if one_offs is None
        else OneOffs.read(one_offs, data.timeline, transform.rows_lost(data.y)),
    )


class SeriesModel(tsa_model.TimeSeriesModel):
    """A series, its transform and its regressors. `endog` is the series after the transform."""

    _kind: ClassVar[str]  # its name in summaries and saved files
    _takes_judgement: ClassVar[bool] = False
    period: int | None = None

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if "_kind" in vars(cls):
            storage.MODELS[cls._kind] = cls

    def __init__(
        self,
        endog: ArrayLike | Observations,
        exog: ArrayLike | None,
        *,
        transform: str | None,
        terms: Terms,
        dates: ArrayLike | None,
        freq: str | BaseOffset | None,
        missing: str,
        predictors: object = None,
        lead: object = 0,
        prices: object = None,
        long_run: object = None,
        one_offs: object = None,
    ) -> None:
        change = Transform.named(transform)
        missing = _checks.choice(missing, "missing", MISSING_OPTIONS)
        self._missing, self.transform = MissingPolicy(missing, change.differenced), transform
        given, has_predictors = endog, predictors is not None or prices is not None
        if not isinstance(endog, Observations):
            endog = prepare(endog, exog, dates, freq, missing, change.differenced)
            # A row that has only predictors would seem to be used, and it is not.
            endog = with_padding_warning(endog, 0 if has_predictors else UNPUBLISHED)
        if has_predictors and not isinstance(predictors, Predictors):
            labels = None if isinstance(given, Observations) else endog_column(given, dates).index
            predictors = Predictors.read(predictors, lead, endog, labels, prices)
        assert predictors is None or isinstance(predictors, Predictors)
        self._dataset = Dataset(
            endog, change, terms, predictors, *_judgement(long_run, one_offs, endog, change)
        )
        if terms.seasonal and endog.timeline.period is None:  # opening hours may imply one
            self.period = self._dataset.terms.period
        self._freq = freq or endog.timeline.stated_freq
        data = self._dataset.modelled
        labeller = Labeller(data)
        self.nobs = data.y.size

        index = data.timeline.index
        super().__init__(
            labeller.vector(data.y, index, data.name),
            labeller.table(data.exog, index, data.exog_names) if data.exog_names else None,
            dates=index if is_dated(index) else None,
            hasconst=False,
        )
        self.k_constant = int(self._dataset.regressors.has_const)
        if given is not endog:
            self._warn_about_data()

    def _seasonal_cycles(self) -> tuple[int, ...]:
        """Return the lengths of the cycles that are counted in rows, which a dropped row shifts."""
        period = self._dataset.terms.period or self.period
        return (period,) if period and self._dataset.original.timeline.counts_rows(period) else ()

    def _short_sessions(self) -> list[pd.Timestamp]:
        """Return the days whose absent bars shift seasons that count rows."""
        sessions = self._dataset.original.timeline.sessions
        return list(sessions.short_days()) if sessions and self._seasonal_cycles() else []

    def _warn_about_data(self, earlier: SeriesModel | None = None) -> None:
        """Warn of whatever the user should confirm, but not of an `earlier` model's sessions."""
        data, shift = self._dataset.modelled, None
        short = set(self._short_sessions()).difference(earlier._short_sessions() if earlier else ())
        if self._dataset.history.rows_dropped and self._seasonal_cycles():
            shift = (
                'Seasons count rows here, so each row that missing="drop" removes shifts the '
                'later ones. To keep them in step, leave the gaps in, with missing="none".'
            )
        elif short:
            shift = (
                "Seasons count rows here, so each short session shifts the later ones: "
                f"{listing(pd.DatetimeIndex(sorted(short)))}. To keep them in step, add a row "
                "with a missing value (NaN) for each absent bar."
            )
        if remark := joined(data.remark, shift, *self._dataset.doubts_about_inputs()):
            warn(remark)

    def _init_dates(self, dates: pd.Index | None = None, freq: object = None) -> None:
        # The one private hook of statsmodels in use. Its own warns of any index without a freq.
        self.data.dates = dates
        self.data.freq = getattr(dates, "freqstr", None)

    def _arguments(self) -> dict[str, Any]:
        """Return, as plain data, the keywords that build this model again on any series."""
        return {"transform": self.transform, "missing": self._missing.missing}

    def _on(self: _Self, data: Observations, **changes: Any) -> _Self:
        """Return the same model of other data, for a public method that was given them."""
        build: Callable[..., _Self] = type(self)
        if not type(self).__init__.__module__.startswith("csamodel."):
            # A user's own __init__ may convert its data, so it gets them as users hold them.
            labeller, index = Labeller(data), data.timeline.index
            exog = labeller.table(data.exog, index, data.exog_names) if data.exog_names else None
            return build(
                labeller.vector(data.y, index, data.name), exog, **self._arguments() | changes
            )
        model = build(data, **self._arguments() | changes)
        model._warn_about_data(self)
        return model

    def _read(
        self,
        endog: ArrayLike,
        exog: ArrayLike | None,
        dates: Dates,
        freq: object,
        gaps: MissingPolicy,
    ) -> Observations:
        """Read another series, on this one's calendar if that suits it and `freq` is None."""
        given = SortedInput.read(endog, exog, dates, gaps.differenced)
        spacing = given.spacing(freq, gaps.missing, dated=dates is not None)
        if freq is None:
            spacing = spacing_for_apply(self._dataset.original.timeline, given, spacing)
        return with_padding_warning(given.observations(spacing, gaps))

    def clone(self: _Self, endog: ArrayLike, exog: ArrayLike | None = None, **kwargs: Any) -> _Self:
        """Return the same specification for another series.

        Parameters
        ----------
        endog, exog : array_like
            The series, before any `transform`, and its regressors.
        **kwargs
            Arguments of the model to change.

        Returns
        -------
        model
        """
        dates, freq = kwargs.pop("dates", None), kwargs.pop("freq", None)
        if "seasonal" in kwargs:
            kwargs.setdefault("period", None)
        if known := self._dataset.predictors:
            leads, kept = dict(zip(known.names, known.leads, strict=True)), dict[str, int]()
            for kind, names in known.by_kind.items():
                if kind not in kwargs:
                    raise ValueError(f"the model has {kind}: pass those of the new series, or None")
                kept |= {} if kwargs[kind] is None else {name: leads[name] for name in names}
            kwargs.setdefault("lead", kept or 0)
        kwargs = self._judgement_for_another_series() | kwargs
        arguments = self._arguments() | kwargs
        gaps = MissingPolicy(
            arguments["missing"], Transform.named(arguments["transform"]).differenced
        )
        return self._on(self._read(endog, exog, dates, freq, gaps), **kwargs)

    def _judgement_for_another_series(self) -> dict[str, Any]:
        """Return the long-run value, and the one-offs as the user gives them, to be read again."""
        long_run, one_offs = self._dataset.long_run, self._dataset.one_offs
        kept = {"long_run": long_run, "one_offs": one_offs and one_offs.effects.rename(show)}
        return {name: x for name, x in kept.items() if x is not None}

    def _check_inputs(self, new: NewInputs) -> None:
        """Refuse what only the adaptive average takes, or only one that has predictors."""
        for kind in "predictors", "prices":
            if self._dataset.predictors is None and getattr(new, kind) is not None:
                raise ValueError(f"{kind} were given, but the model was built without any")
        for kind in "long_run", "one_offs":
            if not self._takes_judgement and getattr(new, kind) is not None:
                raise ValueError(f"{kind} is for AdaptiveCSAModel, and not {type(self).__name__}")

    def _appended(self: _Self, endog: ArrayLike, exog: ArrayLike | None, new: NewInputs) -> _Self:
        """Return the same model of the series continued by new rows, or with new inputs alone."""
        data = before = self._dataset.original
        if np.size(endog) or all(x is None for x in new):
            data = appended(self._dataset, endog, exog, self._missing)
        else:
            data = dataclasses.replace(data, remark=None)
        self._check_inputs(new)
        inputs = self._dataset.inputs
        if known := self._dataset.predictors:
            inputs["predictors"] = known.updated(new.predictors, before, data, new.prices)
        for name, x in zip(
            ("long_run", "one_offs"),
            _judgement(*new[2:], data, self._dataset.transform),
            strict=True,
        ):
            if x is not None:
                inputs[name] = inputs[name].updated(x) if name in inputs else x
        return self._on(data, **inputs)

    def _until_last_observation(self: _Self) -> _Self:
        """Return the same model without the empty rows at the end of the series."""
        return self._on(self._dataset.original.until_last_observation(), **self._dataset.inputs)

    def _restored(self, saved: storage.State) -> Any:
        """Return the results that were saved with this model."""
        raise NotImplementedError

    def _applied(
        self: _Self,
        endog: ArrayLike,
        exog: ArrayLike | None,
        new: NewInputs,
        dates: Dates,
        freq: object,
        keeps_parameters: bool,
    ) -> _Self:
        """Return the same model of another series, with the same regressors and predictors."""
        data = self._read(endog, exog, dates, freq, self._missing)
        data = match_exog_columns(self._dataset, data)
        self._check_inputs(new)
        inputs = self._judgement_for_another_series()
        inputs |= {name: x for name in new._fields[2:] if (x := getattr(new, name)) is not None}
        if known := self._dataset.predictors:
            labels = endog_column(endog, dates).index
            inputs["predictors"] = known.replaced(new.predictors, data, labels, new.prices)
        return self._on(align_with_fit(self._dataset, data) if keeps_parameters else data, **inputs)

    def _code(self) -> str:
        """Return the call that builds this model from a series y and regressors x."""
        data = ["y", "x"] if self._dataset.modelled.exog_names else ["y"]
        keywords = changed_arguments(type(self).__init__, self._arguments() | {"freq": self._freq})
        if predictors := self._dataset.predictors:
            leads = dict(zip(predictors.names, predictors.leads, strict=True))
            keywords += [*(f"{kind}=my_{kind}" for kind in predictors.by_kind), f"lead={leads!r}"]
        if long_run := self._dataset.long_run:
            keywords.append(
                f"long_run={long_run.first if long_run.dated is None else 'my_long_run'}"
            )
        if one_offs := self._dataset.one_offs:
            keywords.append(f"one_offs={ {show(x): y for x, y in one_offs.effects.items()} }")
        return f"{type(self).__name__}({', '.join(data + keywords)})"

    def _state(self) -> storage.State:
        return storage.model_state(self._kind, self._arguments(), self._dataset)

    def __reduce__(self) -> tuple[object, ...]:
        return storage.restore, (self._state(),)

    @classmethod
    def from_formula(cls, *args: object, **kwargs: object) -> NoReturn:
        """Not applicable: pass the regressors as `exog`."""
        raise NotImplementedError(
            "formulas do not apply to this model: pass the regressors as exog"
        )
