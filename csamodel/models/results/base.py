"""What the results of every model do: forecast, take new data, save, backtest and report."""

from collections.abc import Mapping
from functools import cached_property
from typing import IO, TYPE_CHECKING, Any, ClassVar, NoReturn, TypeVar

from numpy.typing import ArrayLike

from csamodel import _checks
from csamodel._files import PathLike
from csamodel.data.dataset import Vector
from csamodel.data.updates import appended, for_same_parameters, with_exog_of
from csamodel.models import storage
from csamodel.models.arima.extension import Extension
from csamodel.models.arima.keywords import require_arima_keywords
from csamodel.models.base import SeriesModel
from csamodel.models.parts import forwarded
from csamodel.models.results.contests import Contests
from csamodel.models.results.forecasts import Forecasts

if TYPE_CHECKING:
    from pandas.tseries.offsets import BaseOffset

    from csamodel.models.results.subject import ResultsSubject

_Self = TypeVar("_Self", bound="ForecastResults")


class ForecastResults:
    """A model that is ready to forecast. A subclass supplies the four members below."""

    model: SeriesModel
    _has_parameters: ClassVar[bool] = False  # which other data would have to suit

    @cached_property
    def _forecasts(self) -> Forecasts:
        raise NotImplementedError

    def __subject__(self) -> "ResultsSubject":
        """Return all that comparisons, backtests and reports may know of these results."""
        raise NotImplementedError

    def _state(self) -> storage.State:
        """Return, as plain data, what the model's ``_restored`` needs to build these results."""
        raise NotImplementedError

    def _carried_to(self: _Self, model: Any, refit: bool, fit_kwargs: Mapping[str, Any]) -> _Self:
        """Return results of the same kind for a model of other data."""
        raise NotImplementedError

    @property
    def _contests(self) -> Contests:
        return Contests(self)

    forecast = forwarded(Forecasts.forecast, "_forecasts")
    get_forecast = forwarded(Forecasts.get_forecast, "_forecasts")
    predict = forwarded(Forecasts.predict, "_forecasts")
    get_prediction = forwarded(Forecasts.get_prediction, "_forecasts")
    simulate = forwarded(Forecasts.simulate, "_forecasts")
    plot_forecast = forwarded(Forecasts.plot_forecast, "_forecasts")
    plot_volatility = forwarded(Forecasts.plot_volatility, "_forecasts")
    compare = forwarded(Contests.compare, "_contests")
    test_against = forwarded(Contests.test_against, "_contests")
    backtest = forwarded(Contests.backtest, "_contests")
    report = forwarded(Contests.report, "_contests")

    @property
    def fittedvalues(self) -> Vector:
        """The one-step predictions. With an unknown level the first is the value itself."""
        return self.model._labeller.rows(self._forecasts.one_step.mean)

    @property
    def resid(self) -> Vector:
        """The one-step prediction errors; NaN at a gap."""
        return self.model._labeller.rows(self._forecasts.residuals)

    @property
    def conditional_volatility(self) -> Vector:
        """The standard deviation of each one-step error; NaN with nothing to go on."""
        return self.model._labeller.rows(self._forecasts.volatility)

    def append(
        self: _Self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        **arima_keywords: object,
    ) -> _Self:
        """Return results for the series continued by new observations.

        Parameters
        ----------
        endog : array_like
            The new values, before any `transform`. Their dates must follow the sample's.
        exog : array_like, optional
            Their regressors.
        refit : bool
            Whether to estimate again, by the same method and constraints. If not, the
            parameters and their covariance are kept.
        fit_kwargs : mapping, optional
            Arguments of ``fit`` to change when refitting.

        Returns
        -------
        results
        """
        require_arima_keywords("append", arima_keywords)
        options, model = _refit_options(refit, fit_kwargs), self.model
        longer = appended(model._dataset, endog, exog, model._gaps)
        return self._carried_to(model._on(longer), refit, options)

    def extend(
        self, endog: ArrayLike, exog: ArrayLike | None = None, **arima_keywords: object
    ) -> Extension:
        """Return results for new observations alone, given the series before them.

        Parameters
        ----------
        endog, exog
            As for `append`, which this costs as much as: long memory needs the whole past.

        Returns
        -------
        results
            They forecast as after `append`. ``fittedvalues``, ``resid``, ``llf``, ``nobs``
            and the positions of ``predict`` cover only the new rows, as in ARIMA.
        """
        require_arima_keywords("append", arima_keywords)
        model = self.model._on(appended(self.model._dataset, endog, exog, self.model._gaps))
        if model.nobs == self.model.nobs:
            raise ValueError('there is nothing to extend by: missing="drop" removed every new row')
        return self._carried_to(model, False, {})._extension(self.model.nobs)

    def _extension(self, first_row: int) -> Extension:
        return Extension(self, first_row)

    def apply(
        self: _Self,
        endog: ArrayLike,
        exog: ArrayLike | None = None,
        refit: bool = False,
        fit_kwargs: Mapping[str, Any] | None = None,
        *,
        dates: ArrayLike | None = None,
        freq: "str | BaseOffset | None" = None,
        **arima_keywords: object,
    ) -> _Self:
        """Return results of the same specification for another series.

        Parameters
        ----------
        endog : array_like
            The series, before any `transform`.
        exog : array_like, optional
            Its regressors.
        refit, fit_kwargs
            As for `append`.
        dates, freq
            As for the model. By default the series keeps the fitted one's calendar.

        Returns
        -------
        results
        """
        require_arima_keywords("apply", arima_keywords)
        options, model = _refit_options(refit, fit_kwargs), self.model
        other = with_exog_of(model._dataset, model._read(endog, exog, dates, freq, model._gaps))
        if self._has_parameters and not refit:
            other = for_same_parameters(model._dataset, other)
        return self._carried_to(model._on(other), refit, options)

    def _saved(self) -> storage.State:
        return storage.model_state(self.model) | {"fit": self._state()}

    def __reduce__(self) -> tuple[object, ...]:
        return storage.restore, (self._saved(),)

    def save(self, fname: PathLike | IO[Any], remove_data: bool = False) -> None:
        """Save the series, specification, parameters and covariance as JSON.

        Parameters
        ----------
        fname : str, path or file
            Where to write. An existing file is replaced only by a complete one.
        remove_data : bool
            Must be False: long-memory forecasts need the whole series.
        """
        if remove_data:
            self.remove_data()
        storage.save(self._saved(), fname)

    load = staticmethod(storage.load)

    def remove_data(self) -> NoReturn:
        """Not applicable: long-memory forecasts need the whole series."""
        raise NotImplementedError("remove_data does not apply: forecasts need the whole series")


def _refit_options(refit: bool, fit_kwargs: Mapping[str, Any] | None) -> Mapping[str, Any]:
    if fit_kwargs and not _checks.flag(refit, "refit"):
        raise ValueError("fit_kwargs needs refit=True")
    return fit_kwargs or {}
