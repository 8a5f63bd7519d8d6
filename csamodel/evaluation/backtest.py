"""What a backtest returns: its forecasts, scores and settings, with their notes and plots."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._text import fixed, number
from csamodel._typing import Axes, Figure
from csamodel.data.values import show
from csamodel.display import backtest_plots as plots
from csamodel.display.tables import Summary, Tabular, grid
from csamodel.evaluation import findings, loss_functions
from csamodel.evaluation.loss_functions import Loss
from csamodel.evaluation.scores import HorizonScores, by_horizon, interval_scores, score

_COLUMNS = {"relative_mse": "relative MSE", "rmse": "RMSE", "mae": "MAE", "crps": "CRPS"}
_SQUARED_ERROR = Loss.read("mse")
_LARGEST_DRAWN = 1e300  # a line ends at a larger loss, since its sums would overflow
_LEVELS = np.arange(1, 100) / 100.0

ONE_OFFS_KNOWN = (
    "The backtest takes the one-offs as known in advance, which flatters it if they were not."
)


class BacktestSettings(NamedTuple):
    """The fields from `method` to `arguments` are None if the forecasts were supplied."""

    series: str
    horizons: tuple[int, ...]
    alpha: float
    method: str | None = None
    start: int | None = None  # the rows of the first fit
    window: int | None = None
    refit_every: int | None = None
    har: tuple[int, ...] | None = None
    trailing_mean: int | None = None
    arguments: str | None = None  # those that chose the rivals, as code
    target: str = "series"
    loss: str = "mse"
    exog: tuple[str, ...] = ()  # the regressors whose realised values the forecasts were given
    direct: tuple[str, ...] = ()  # the rivals that are a DirectHAR
    resample: str | None = None
    rows_per_step: int = 1  # in a typical period, if horizons count periods
    has_one_offs: bool = False

    @classmethod
    def read(cls, settings: Mapping[str, object]) -> BacktestSettings:
        """Read the dict of a backtest, which has fewer keys if the first release pickled it."""
        return cls._make(settings.get(name, cls._field_defaults.get(name)) for name in cls._fields)

    @property
    def is_supplied(self) -> bool:
        """Whether the forecasts were made elsewhere."""
        return self.method is None

    @property
    def is_of_first_release(self) -> bool:
        """Whether the first release pickled it, with the tests that it had."""
        return not self.is_supplied and self.arguments is None

    @property
    def refit_description(self) -> str:
        """How often the models were fitted, in words."""
        return "at every origin" if self.refit_every == 1 else f"every {self.refit_every} origins"


def _failure_notes(failed: pd.DataFrame) -> list[str]:
    """Return a sentence for each model that failed."""
    return [
        f"{model} failed at {len(rows)} origin(s), first at {show(rows['origin'].iloc[0])}: "
        f"{rows['error'].iloc[0]}."
        for model, rows in failed.groupby("model", sort=False)
    ]


def _unscored_note(table: pd.DataFrame, loss: Loss) -> str | None:
    """Name the rivals that the loss cannot score, and refuse if it cannot score the first."""
    if "loss" not in table:
        return None
    models = list(table.index[table["loss"].isna()].unique("model"))
    if table.index[0][0] in models:
        raise ValueError(f"loss {loss.name} cannot score {models[0]}, which {loss.why_undefined}")
    sentences = [f"{model} {loss.why_undefined}, and is left out of the tests." for model in models]
    return " ".join(sentences) or None


def conditional(exog: Sequence[str]) -> list[str]:
    """Return the caution for forecasts that were given the later values of these regressors."""
    if not exog:
        return []
    return [
        f"The forecasts are conditional on the realised values of {findings.enumeration(exog)}. "
        "Unless those were known at each origin, the scores flatter the models that use them."
    ]


def _schedule(forecasts: pd.DataFrame, settings: BacktestSettings) -> str:
    span = f"from {show(forecasts['origin'].iloc[0])} to {show(forecasts['origin'].iloc[-1])}"
    if settings.is_supplied:
        return f"The forecasts were supplied, with origins {span}."
    window = settings.window
    text = f"A rolling window of {window} rows" if window else "An expanding window"
    text += f", with origins {span}. Estimates are renewed {settings.refit_description}"
    text += f"; the first model's method is {settings.method!r}."
    if settings.resample:
        text += " Horizons count calendar periods, from the one that is not yet complete."
    if settings.har:
        text += f" HAR averages over {', '.join(map(str, settings.har))} rows."
    if settings.trailing_mean:
        text += f" The trailing mean is of {settings.trailing_mean} rows."
    if settings.direct:
        text += f" The regressions of {findings.enumeration(settings.direct)}, one for each"
        text += " horizon, are estimated at every origin."
    return text


def _design_notes(
    table: pd.DataFrame, forecasts: pd.DataFrame, settings: BacktestSettings
) -> list[str]:
    """Return the finding, how the backtest was run, and what the columns mean."""
    tested = f"of the {loss_functions.names(settings.loss)[1]}"
    if settings.is_of_first_release:
        tested = "with the Harvey correction"
    blanks = ", blank without standard errors" if table["coverage"].isna().any() else ""
    legend = (
        f"cover: share of outcomes inside the {100 * (1 - settings.alpha):g}% interval"
        f"{blanks}. "
        f"DM: Diebold-Mariano test {tested}, positive where it favours {table.index[0][0]}. "
        "MCS: membership of the model confidence set at the same level."
    )
    finding = " ".join(findings.out_of_sample(table, settings.loss))
    known = ONE_OFFS_KNOWN if settings.has_one_offs else None
    found = finding, *conditional(settings.exog), known, _schedule(forecasts, settings), legend
    return [note for note in found if note]


def _trouble_notes(
    forecasts: pd.DataFrame, failed: pd.DataFrame, warned: Mapping[str, int]
) -> list[str]:
    """Return what failed, what was not supplied or missing, and what was fitted with a warning."""
    sentences = _failure_notes(failed)
    absent = forecasts["model"][forecasts["forecast"].isna() & forecasts["actual"].notna()]
    sentences += [
        f"{model} lacks {count} of its forecasts."
        for model, count in absent.value_counts(sort=False).items()
        if model not in set(failed["model"])
    ]
    found = [" ".join([*sentences, "No model is scored at those origins."])] if sentences else []
    first = forecasts[forecasts["model"] == forecasts["model"].iloc[0]]
    missing = first["actual"].isna().groupby(first["horizon"]).agg(["sum", "size"])
    if missing["sum"].any():
        lost, origins = missing.loc[horizon := missing["sum"].idxmax()]
        note = f"Gaps hide the outcome at {lost} of the {origins} origins at horizon {horizon}."
        if lost > origins / 5:
            note += ' If they are holidays, drop them with missing="drop".'
        found.append(note)
    if warned:
        counts = ", ".join(f"{model} {count}" for model, count in warned.items())
        found.append(f"Fits at an edge or not converged, all of them kept: {counts}.")
    return found


def ratio(value: float) -> str:
    """Write a relative loss, with an exponent if a forecast has exploded."""
    return number(value) if value > 1.0 else fixed(value)


class Backtest(Tabular):
    """Out-of-sample forecasts and their scores, from the results' ``backtest`` or `evaluate`.

    Attributes
    ----------
    forecasts : DataFrame
        ``model``, ``origin`` (the label of the last observation used), ``horizon``,
        ``forecast``, ``se`` and ``actual``. A failed forecast is NaN. If any forecast is not
        normal, also ``pit`` (the probability below the outcome) and ``crps``. If the loss is
        not the squared error, also ``loss``.
    table : DataFrame
        By model and horizon, on the origins where every model has a forecast: ``nobs``,
        ``rmse``, ``mae``, ``relative_mse`` (to the first model), ``crps``, ``coverage``,
        ``dm_stat`` (positive favours the first model), ``dm_pvalue``, ``mcs_pvalue`` and
        ``in_mcs``. If the loss is not the squared error, also ``loss`` and ``relative_loss``.
    failures : DataFrame
        ``model``, ``origin`` and ``error`` for each fit or forecast that failed.
    settings : dict
        How it was run: ``series``, ``horizons``, ``alpha``, ``method``, ``start``, ``window``,
        ``refit_every``, ``har``, ``trailing_mean``, ``arguments``, ``target``, ``loss``,
        ``exog`` (the regressors on whose realised values the forecasts are conditional),
        ``direct`` (the labels of the rivals that are a `DirectHAR`), ``resample``,
        ``rows_per_step`` (the rows in a typical period) and ``has_one_offs`` (whether one-offs
        were taken as known in advance).

    Notes
    -----
    Both tests use the chosen loss, and need 10 origins and four times the horizon. The
    Diebold-Mariano p-values are not adjusted for the number of rivals; the model
    confidence set is. A model without standard errors has no CRPS and no coverage.
    """

    def __init__(
        self,
        forecasts: pd.DataFrame,
        failures: pd.DataFrame,
        settings: BacktestSettings,
        warned: dict[str, int],
        loss: Loss = _SQUARED_ERROR,
    ) -> None:
        if loss.name != "mse":
            actual, forecast = forecasts[["actual", "forecast"]].to_numpy().T
            forecasts["loss"] = loss.of(actual, forecast, interval_scores(forecasts)[1])
        self.forecasts, self.failures, self._warned = forecasts, failures, warned
        self.settings = settings._replace(loss=loss.name)._asdict()
        try:
            self.table = score(forecasts, settings.alpha, settings.rows_per_step)
        except ValueError as error:
            raise ValueError(" ".join([f"{error}.", *_failure_notes(failures)])) from None
        self._remark = _unscored_note(self.table, loss)

    @property
    def _settings(self) -> BacktestSettings:
        return BacktestSettings.read(self.settings)

    @property
    def _subtitle(self) -> str:
        return "Conditional on the regressors' realised values" if self._settings.exog else ""

    def summary(self) -> Summary:
        """Return the scores by horizon, the finding, and any failures.

        Returns
        -------
        Summary
            It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        table = self.table.reset_index().sort_values("horizon", kind="stable")
        heading = loss_functions.names(self._settings.loss)[0]
        second, second_heading = ("mae", "MAE") if heading in ("MSE", "CRPS") else ("loss", heading)
        relative = "relative_loss" if "loss" in table else "relative_mse"
        cells = [
            [
                str(row.horizon),
                str(row.nobs),
                number(row.rmse),
                number(getattr(row, second)),
                ratio(getattr(row, relative)),
                number(row.crps),
                fixed(row.coverage),
                fixed(row.dm_stat, 2),
                fixed(row.dm_pvalue),
                "" if pd.isna(row.in_mcs) else "yes" if row.in_mcs else "no",
            ]
            for row in table.itertuples()
        ]
        headers = ["h", "n", "RMSE", second_heading, f"rel. {heading}", "CRPS", "cover"]
        kind = "Conditional backtest" if self._settings.exog else "Backtest"
        title = f"{kind} of {self._settings.series}"
        scores = grid(cells, [*headers, "DM", "p", "MCS"], list(table["model"]), title, width=2)
        remarks = _design_notes(self.table, self.forecasts, self._settings)
        remarks += _trouble_notes(self.forecasts, self.failures, self._warned)
        return Summary([scores], [*remarks, self._remark] if self._remark else remarks)

    def plot(self, loss: str | None = None, *, ax: Axes | None = None) -> Figure:
        """Plot each model's loss against the horizon.

        Parameters
        ----------
        loss : {"relative_mse", "rmse", "mae", "crps", "loss", "relative_loss"}, optional
            The column of `table` to draw; by default the relative loss that the tests use.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        columns, heading = dict(_COLUMNS), loss_functions.names(self._settings.loss)[0]
        if "loss" in self.table:
            columns |= {"loss": heading, "relative_loss": f"relative {heading}"}
        if loss is None:
            loss = "relative_loss" if "loss" in self.table else "relative_mse"
        values = self.table[_checks.choice(loss, "loss", columns)].unstack("model")
        values = values[self.table.index.unique("model")]
        return plots.by_horizon(values, columns[loss], self._subtitle, ax)

    def _at_horizon(self, horizon: int | None) -> tuple[int, HorizonScores]:
        found = by_horizon(self.forecasts)
        horizon = min(found) if horizon is None else _checks.integer(horizon, "horizon")
        if horizon not in found:
            raise ValueError(f"horizon must be one of those scored, {list(found)}, not {horizon}")
        return horizon, found[horizon]

    def plot_calibration(self, horizon: int | None = None, *, ax: Axes | None = None) -> Figure:
        """Plot how often each central interval held the outcome, against its level.

        Parameters
        ----------
        horizon : int, optional
            The shortest by default.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        horizon, scores = self._at_horizon(horizon)
        coverage = pd.DataFrame([scores.coverage(x) for x in _LEVELS], _LEVELS, scores.models)
        if coverage.isna().all(axis=None):
            raise ValueError("no model has standard errors, so there are no intervals to check")
        return plots.calibration(coverage, horizon, self._subtitle, ax)

    def plot_cumulative_loss(self, horizon: int | None = None, *, ax: Axes | None = None) -> Figure:
        """Plot each rival's running loss less the first model's, to show when it was won or lost.

        Parameters
        ----------
        horizon : int, optional
            The shortest by default.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure

        Notes
        -----
        A rival that is far worse than the others runs off the top, so that they can be read.
        """
        horizon, scores = self._at_horizon(horizon)
        loss = np.where(np.abs(scores.loss) < _LARGEST_DRAWN, scores.loss, np.nan)
        gaps = np.cumsum(loss - loss[:, :1], axis=0)
        origins = scores.origins
        if origins.dtype.kind not in "iufM" and not isinstance(origins, pd.PeriodIndex):
            origins = pd.RangeIndex(len(origins))
        name = {"mse": "squared error", "mae": "absolute error"}.get(self._settings.loss)
        table = pd.DataFrame(gaps, origins, scores.models)
        name = name or loss_functions.names(self._settings.loss)[0]
        return plots.cumulative(table, horizon, name, self._subtitle, ax)
