"""The same backtest on each column of a table."""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Mapping

import numpy as np
import pandas as pd

from csamodel._text import fixed
from csamodel.display.tables import Summary, Tabular, grid
from csamodel.evaluation import backtest, loss_functions
from csamodel.evaluation.backtest import Backtest, BacktestSettings, ratio
from csamodel.evaluation.findings import LEVEL
from csamodel.evaluation.parallel import quiet_fits, run_all

_SAME = 1e-9  # losses closer than this, relative to their size, are a tie


class ManyBacktests(Tabular):
    """The backtests of many series. `backtest_many` makes it.

    Attributes
    ----------
    table : DataFrame
        The columns of `Backtest.table`, by series, model and horizon.
    backtests : dict
        Each series' `Backtest`.
    failures : DataFrame
        ``series`` and ``error`` for each series that could not be fitted or backtested.
    """

    def __init__(self, backtests: Mapping[Hashable, Backtest], failures: pd.DataFrame) -> None:
        self.backtests, self.failures = dict(backtests), failures
        rows = pd.concat([backtest.table for backtest in backtests.values()])
        sizes = [len(backtest.table) for backtest in backtests.values()]
        series = pd.Index(list(backtests), tupleize_cols=False).repeat(sizes)
        # Levels in the order of the rows keep label lookups free of sorting warnings.
        labels = series, *(rows.index.get_level_values(name) for name in ("model", "horizon"))
        codes, levels = zip(*(level.factorize() for level in labels), strict=True)
        self.table = rows.set_axis(
            pd.MultiIndex(levels, codes, names=["series", "model", "horizon"])
        )

    @property
    def _reference(self) -> str:
        """The first model's label, unless `fit` chose different models for different series."""
        labels = {backtest.table.index[0][0] for backtest in self.backtests.values()}
        return labels.pop() if len(labels) == 1 else "the fitted model"

    def _across(self) -> pd.DataFrame:
        """Return each model's record against the first, by horizon."""
        table = self.table
        # The RMSE is squared in logarithms, where it cannot overflow.
        loss, power = (table["loss"], 1.0) if "loss" in table else (table["rmse"], 2.0)
        first = loss.groupby(level=[0, 2], sort=False).transform("first")
        log_ratio = np.log(loss.where(loss > 0.0)) - np.log(first.where(first > 0.0))
        significant = table["dm_pvalue"] < LEVEL
        figures = {
            "series": loss.notna(),
            "log_ratio": power * log_ratio,
            "better": loss < first - _SAME * first.abs(),
            "wins": significant & (table["dm_stat"] < 0.0),
            "defeats": significant & (table["dm_stat"] > 0.0),
            "in_mcs": table["in_mcs"].astype(float),
            "coverage": table["coverage"],
        }
        how = dict.fromkeys(figures, "sum") | {"in_mcs": "mean", "coverage": "mean"}
        how["log_ratio"] = lambda x: x.mean() if x.notna().all() else np.nan  # type: ignore[assignment]
        rows = pd.DataFrame(figures).droplevel("series").reset_index()
        is_first = table.groupby(level=[0, 2], sort=False).cumcount().to_numpy() == 0
        rows["model"] = np.where(is_first, self._reference, rows["model"])
        across = rows.groupby(["model", "horizon"], sort=False).agg(how)
        return across.reset_index().sort_values("horizon", kind="stable")

    def summary(self) -> Summary:
        """Return each model's record across the series, and the series that failed.

        Returns
        -------
        Summary
            It prints, and has ``as_text``, ``as_html``, ``as_latex`` and ``as_csv``.
        """
        across, reference = self._across(), self._reference
        settings = BacktestSettings.read(next(iter(self.backtests.values())).settings)
        heading, name = loss_functions.names(settings.loss)
        with np.errstate(over="ignore"):
            across["relative"] = np.exp(across["log_ratio"])
        cells = [
            [
                str(row.horizon),
                str(row.series),
                ratio(row.relative),
                *(
                    "" if row.model == reference else str(x)
                    for x in (row.better, row.wins, row.defeats)
                ),
                fixed(row.in_mcs, 2),
                fixed(row.coverage),
            ]
            for row in across.itertuples()
        ]
        headers = ["h", "series", f"rel. {heading}", "lower", "wins", "loses", "MCS", "cover"]
        exog = [
            name for x in self.backtests.values() for name in BacktestSettings.read(x.settings).exog
        ]
        remarks = [
            *backtest.conditional(list(dict.fromkeys(exog))),
            f"rel. {heading}: the {name} over that of {reference}, as a geometric mean across the "
            "series. lower: the series on which it is below. wins, loses: those on which the "
            f"Diebold-Mariano test against {reference} is significant at {LEVEL:.0%}. MCS: the "
            "share of series whose confidence set holds the model. cover: mean coverage.",
            "Series that move together are not independent trials, so the counts are no test.",
        ]
        remarks += [f"{row.series} failed: {row.error}" for row in self.failures.itertuples()]
        kind = "Conditional backtests" if exog else "Backtests"
        title = f"{kind} of {len(self.backtests)} series"
        return Summary([grid(cells, headers, list(across["model"]), title, width=2)], remarks)


def _one(
    fit: Callable[[pd.Series], object], options: Mapping[str, object], column: pd.Series
) -> Backtest | str:
    """Return a series' backtest, or why there is none."""
    try:
        # Only the specification of this fit is used; the backtest counts its own warnings.
        with quiet_fits():
            results = fit(column)
        if not hasattr(results, "backtest"):
            return f"fit must return results, not {type(results).__name__}; did it call .fit()?"
        return results.backtest(**options, n_jobs=1, progress=False)
    except Exception as error:
        return str(error) if isinstance(error, ValueError) else f"{type(error).__name__}: {error}"


def backtest_many(
    frame: pd.DataFrame,
    fit: Callable[[pd.Series], object],
    *,
    n_jobs: int | None = None,
    progress: bool = True,
    **backtest_options: object,
) -> ManyBacktests:
    """Backtest every column. One that fails is reported in ``failures``, and the rest are kept.

    Parameters
    ----------
    frame : DataFrame
        One series in each column.
    fit : function
        Maps a column to results, as ``lambda y: CSAModel(y).fit(method="reml")`` does.
    n_jobs : int, optional
        The number of joblib workers, which share the series. The results do not depend on it.
    progress : bool
        Whether a run of more than a few seconds shows a bar, in a terminal or a notebook.
    **backtest_options
        The other arguments of the results' ``backtest``.

    Returns
    -------
    ManyBacktests
    """
    if not isinstance(frame, pd.DataFrame) or frame.empty:
        raise ValueError("frame must be a DataFrame with one series in each column")
    if frame.columns.has_duplicates:
        twice = frame.columns[frame.columns.duplicated().argmax()]
        raise ValueError(f"frame has more than one column named {twice!r}")
    if not callable(fit):
        raise ValueError(f"fit must be a function from a column to results, not {fit!r}")
    outcomes = run_all(
        functools.partial(_one, fit, backtest_options),
        [column.copy() for _, column in frame.items()],
        n_jobs=n_jobs,
        progress=progress,
        unit="series",
    )
    by_name = dict(zip(frame.columns, outcomes, strict=True))
    backtests = {name: x for name, x in by_name.items() if isinstance(x, Backtest)}
    failed = [(name, x) for name, x in by_name.items() if isinstance(x, str)]
    if not backtests:
        raise ValueError(f"every series failed. The first, {failed[0][0]}: {failed[0][1]}")
    return ManyBacktests(backtests, pd.DataFrame(failed, columns=["series", "error"]))
