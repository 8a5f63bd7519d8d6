"""Score forecasts that were made anywhere."""

from __future__ import annotations

import numpy as np
import pandas as pd

from csamodel import _checks
from csamodel.data.labels import is_dated, parse_labels
from csamodel.data.values import show
from csamodel.evaluation.backtest import Backtest, BacktestSettings
from csamodel.evaluation.loss_functions import Loss, LossChoice
from csamodel.evaluation.scores import normal_scores

_KEYS = ["model", "origin", "horizon"]
_REQUIRED = [*_KEYS, "forecast", "actual"]


def _refuse(rows: pd.DataFrame, bad: pd.Series[bool], problem: str) -> None:
    if bad.any():
        model, origin, horizon = rows.loc[bad, _KEYS].iloc[0]
        raise ValueError(
            f"forecasts has {problem}, first for {model} at origin {show(origin)} and horizon "
            f"{horizon}"
        )


def _typed(forecasts: pd.DataFrame) -> pd.DataFrame:
    """Return a copy with just the columns that are used, each of a plain type."""
    if not isinstance(forecasts, pd.DataFrame):
        raise ValueError(f"forecasts must be a DataFrame, not {type(forecasts).__name__}")
    levels = [name for name in forecasts.index.names if name in _KEYS and name not in forecasts]
    table = forecasts.reset_index(levels) if levels else forecasts
    if lacking := [name for name in _REQUIRED if name not in table]:
        raise ValueError(
            f"forecasts has no column {lacking[0]!r}. It needs {', '.join(_REQUIRED)}, with a row "
            "for each forecast; se is optional"
        )
    if table.empty or table[_KEYS].isna().any(axis=None):
        raise ValueError("forecasts is empty, or has a row without its model, origin or horizon")
    horizons = _checks.floats(table["horizon"], "horizon")
    if not ((horizons >= 1) & (horizons % 1 == 0)).all():
        raise ValueError("each horizon must be a whole number of steps, from 1")
    rows = pd.DataFrame(
        {
            "model": table["model"].astype(str).to_numpy(),
            "origin": parse_labels(pd.Index(table["origin"]), "origin"),
            "horizon": horizons.astype(np.int64),
        }
    )
    has_scores = "pit" in table and "crps" in table
    for name in ["forecast", "se", "actual", *(["pit", "crps"] if has_scores else [])]:
        column = table[name] if name in table else pd.Series(np.nan, table.index)
        rows[name] = _checks.floats(column.astype(object).where(column.notna(), np.nan), name)
        _refuse(rows, np.isinf(rows[name]), f"an infinite {name}")
    return rows


def _check_order(rows: pd.DataFrame) -> None:
    """Refuse origins that have no order by themselves, unless the rows agree on one."""
    first_model = rows[rows["model"] == rows["model"].iloc[0]]
    places = pd.Index(first_model["origin"].unique()).get_indexer(rows["origin"])
    known = rows.assign(place=places)[places >= 0]
    _refuse(
        known,
        known.groupby(["model", "horizon"])["place"].diff() < 0,
        "origins that are neither dates nor numbers, and not in one order of time throughout",
    )


def _balanced(rows: pd.DataFrame) -> pd.DataFrame:
    """Give every model a row for each origin and horizon, in the order of time."""
    _refuse(rows, rows.duplicated(_KEYS), "two rows for one forecast")
    _refuse(rows, rows["se"] <= 0.0, "an se that is not positive")
    outcome = rows.groupby(["origin", "horizon"], sort=False)["actual"].transform("first")
    differs = (rows["actual"] - outcome).abs() > 1e-6 * outcome.abs() + 1e-9 * outcome.abs().mean()
    _refuse(rows, differs, "an actual that differs from another model's")

    cases = rows.assign(actual=outcome).drop_duplicates(["origin", "horizon"])
    origins = pd.Index(cases["origin"])
    has_order = is_dated(origins) or origins.dtype.kind in "iuf"
    if not has_order:
        _check_order(rows)
    order = np.lexsort((cases["horizon"], origins.factorize(sort=has_order)[0]))
    models = pd.DataFrame({"model": rows["model"].unique()})
    grid = models.merge(cases[["origin", "horizon", "actual"]].iloc[order], how="cross")
    return grid.merge(rows.drop(columns="actual"), how="left", on=_KEYS)[rows.columns]


def evaluate(forecasts: pd.DataFrame, loss: LossChoice = "mse", alpha: float = 0.05) -> Backtest:
    """Score and test any table of forecasts. The first model is the reference.

    Parameters
    ----------
    forecasts : DataFrame
        One row for each forecast, in any order, with ``model``, ``origin``, ``horizon``,
        ``forecast`` and ``actual``. With ``se`` a forecast is taken as normal, unless
        ``pit`` and ``crps`` are given too, as in `Backtest.forecasts`.
    loss : {"mse", "mae", "crps", "qlike"} or function
        What the tests compare. A function takes the arrays ``(actual, forecast)`` and
        returns the loss of each forecast.
    alpha : float
        One minus the level of the intervals and of the model confidence set.

    Returns
    -------
    Backtest

    Notes
    -----
    The tests take successive origins to be one step apart, and so allow for the most overlap
    that the horizon could cause. Origins that are neither dates nor numbers must come in
    the order of time.
    """
    chosen, alpha = Loss.read(loss), _checks.real(alpha, "alpha", 0.0, 1.0)
    rows = _balanced(_typed(forecasts))
    chosen.check(rows["actual"].to_numpy())
    if "pit" in rows:  # a model that was added to a backtest's table has only its se
        normal = normal_scores(
            (rows["actual"] - rows["forecast"]).to_numpy(), rows["se"].to_numpy()
        )
        rows["pit"], rows["crps"] = np.where(rows["pit"].isna(), normal, rows[["pit", "crps"]].T)
    horizons = tuple(np.unique(rows["horizon"]).tolist())
    settings = BacktestSettings("the supplied forecasts", horizons, alpha)
    return Backtest(rows, pd.DataFrame(columns=["model", "origin", "error"]), settings, {}, chosen)
