"""The forecasts and scores of a backtest, and their presentation."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel._text import fixed, number
from csamodel.display import backtest_plots as plots
from csamodel.display.tables import Summary, Tabular, grid
from csamodel.evaluation import losses, notes
from csamodel.evaluation.losses import Loss
from csamodel.evaluation.scores import Panel, interval_scores, panels, score
from csamodel.evaluation.settings import Settings

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_COLUMNS = {"relative_mse": "relative MSE", "rmse": "RMSE", "mae": "MAE", "crps": "CRPS"}
_SQUARED_ERROR = Loss.read("mse")
_LARGEST_DRAWN = 1e300  # a line ends at a larger loss, since its sums would overflow
_LEVELS = np.arange(1, 100) / 100.0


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
        ``refit_every``, ``har``, ``trailing_mean``, ``arguments``, ``target``, ``loss`` and
        ``exog`` (the regressors on whose realised values the forecasts are conditional).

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
        settings: Settings,
        warned: dict[str, int],
        loss: Loss = _SQUARED_ERROR,
    ) -> None:
        if loss.name != "mse":
            actual, forecast = forecasts[["actual", "forecast"]].to_numpy().T
            forecasts["loss"] = loss.of(actual, forecast, interval_scores(forecasts)[1])
        self.forecasts, self.failures, self._warned = forecasts, failures, warned
        self.settings = settings._replace(loss=loss.name)._asdict()
        try:
            self.table = score(forecasts, settings.alpha)
        except ValueError as error:
            raise ValueError(" ".join([f"{error}.", *notes.failures(failures)])) from None
        self._remark = notes.unscored(self.table, loss)

    @property
    def _settings(self) -> Settings:
        return Settings.read(self.settings)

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
        heading = losses.names(self._settings.loss)[0]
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
        remarks = notes.design(self.table, self.forecasts, self._settings)
        remarks += notes.troubles(self.forecasts, self.failures, self._warned)
        return Summary([scores], [*remarks, self._remark] if self._remark else remarks)

    def plot(self, loss: str | None = None, *, ax: "Axes | None" = None) -> "Figure":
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
        columns, heading = dict(_COLUMNS), losses.names(self._settings.loss)[0]
        if "loss" in self.table:
            columns |= {"loss": heading, "relative_loss": f"relative {heading}"}
        if loss is None:
            loss = "relative_loss" if "loss" in self.table else "relative_mse"
        values = self.table[_checks.choice(loss, "loss", columns)].unstack("model")
        values = values[self.table.index.unique("model")]
        return plots.by_horizon(values, columns[loss], self._subtitle, ax)

    def _panel(self, horizon: int | None) -> tuple[int, Panel]:
        found = panels(self.forecasts)
        horizon = min(found) if horizon is None else _checks.integer(horizon, "horizon")
        if horizon not in found:
            raise ValueError(f"horizon must be one of those scored, {list(found)}, not {horizon}")
        return horizon, found[horizon]

    def plot_calibration(self, horizon: int | None = None, *, ax: "Axes | None" = None) -> "Figure":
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
        horizon, panel = self._panel(horizon)
        coverage = pd.DataFrame([panel.coverage(x) for x in _LEVELS], _LEVELS, panel.models)
        if coverage.isna().all(axis=None):
            raise ValueError("no model has standard errors, so there are no intervals to check")
        return plots.calibration(coverage, horizon, self._subtitle, ax)

    def plot_cumulative_loss(
        self, horizon: int | None = None, *, ax: "Axes | None" = None
    ) -> "Figure":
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
        horizon, panel = self._panel(horizon)
        loss = np.where(np.abs(panel.loss) < _LARGEST_DRAWN, panel.loss, np.nan)
        gaps = np.cumsum(loss - loss[:, :1], axis=0)
        origins = panel.origins
        if origins.dtype.kind not in "iufM" and not isinstance(origins, pd.PeriodIndex):
            origins = pd.RangeIndex(len(origins))
        name = {"mse": "squared error", "mae": "absolute error"}.get(self._settings.loss)
        table = pd.DataFrame(gaps, origins, panel.models)
        name = name or losses.names(self._settings.loss)[0]
        return plots.cumulative(table, horizon, name, self._subtitle, ax)
