"""Score forecasts on the origins that all models share."""

import math
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from csamodel._typing import Array, Mask
from csamodel.evaluation.significance import NO_TEST, confidence_set, diebold_mariano

_LARGEST_ERROR = 1e150  # its square leaves room for a sum of a hundred million


def normal_scores(error: Array, se: Array) -> tuple[Array, Array]:
    """Return the probability below the outcome, and the CRPS, of normal forecasts."""
    z = error / se
    with np.errstate(over="ignore"):  # the density is then 0, as it should be
        density = np.exp(-0.5 * z**2) / np.sqrt(2.0 * np.pi)
    crps = se * (z * special.erf(z / np.sqrt(2.0)) + 2.0 * density - 1.0 / np.sqrt(np.pi))
    return special.ndtr(z), crps


def interval_scores(forecasts: pd.DataFrame) -> tuple[Array, Array]:
    """Return each row's probability below the outcome and its CRPS; NaN without an se."""
    if "pit" in forecasts:
        return forecasts["pit"].to_numpy(), forecasts["crps"].to_numpy()
    error = forecasts["actual"].to_numpy() - forecasts["forecast"].to_numpy()
    return normal_scores(error, forecasts["se"].to_numpy())


class HorizonScores(NamedTuple):
    """One horizon, with the origins that every model shares down and the models across."""

    models: list[str]
    origins: pd.Index
    overlap: int  # the horizon, counted in those origins
    error: Array
    pit: Array
    crps: Array
    loss: Array

    def coverage(self, level: float) -> Array:
        """Return each model's share of outcomes inside its central interval."""
        inside = np.abs(self.pit - 0.5) <= level / 2.0
        return np.where(np.isnan(self.pit), np.nan, inside).mean(axis=0)


def _overlap(common: Mask, horizon: int) -> int:
    """Count the scored origins in a horizon: fewer, if a survey forecasts only from some."""
    spacing = np.median(np.diff(np.flatnonzero(common))) if common.sum() > 1 else 1.0
    return math.ceil(horizon / spacing)


def by_horizon(forecasts: pd.DataFrame, rows_per_step: int = 1) -> dict[int, HorizonScores]:
    """Split a long table, whose rows run through the same origins within each model."""
    models = list(forecasts["model"].unique())
    error = forecasts["actual"].to_numpy() - forecasts["forecast"].to_numpy()
    with np.errstate(over="ignore"):  # the scores rescale such errors
        loss = forecasts["loss"].to_numpy() if "loss" in forecasts else error**2
    values = np.stack((error, *interval_scores(forecasts), loss)).reshape(4, len(models), -1)
    first = forecasts.iloc[: values.shape[-1]]
    horizons, origins, found = first["horizon"].to_numpy(), pd.Index(first["origin"]), {}
    for horizon in np.unique(horizons).tolist():
        rows = np.flatnonzero(horizons == horizon)
        common = ~np.isnan(values[0][:, rows]).any(axis=0)
        if not common.any():
            has_none = np.isnan(values[0][:, rows]).all(axis=1)
            culprit = f": {models[has_none.argmax()]} has none"
            raise ValueError(
                f"no origin has every model's forecast and an outcome at horizon {horizon}"
                + (culprit if has_none.any() and not has_none.all() else "")
            )
        error, pit, crps, loss = values[:, :, rows[common]].transpose(0, 2, 1)
        overlap = _overlap(common, horizon * rows_per_step)
        found[horizon] = HorizonScores(
            models, origins[rows[common]], overlap, error, pit, crps, loss
        )
    return found


def _relative(means: Array) -> Array:
    """Divide by the first; a ratio means nothing unless that is positive."""
    with np.errstate(over="ignore"):
        return means / means[0] if means[0] > 0.0 else np.full(means.size, np.nan)


def _scores(at: HorizonScores, alpha: float) -> dict[str, Array]:
    # Squared errors may overflow, and neither the ratios nor the tests depend on their unit.
    unit = max(np.abs(at.error).max() / _LARGEST_ERROR, 1.0)
    squares = (at.error / unit) ** 2
    if np.isinf(at.loss).any():  # any other loss is NaN where it is not finite
        at = at._replace(loss=squares)
    with np.errstate(over="ignore"):
        mse, loss = squares.mean(axis=0), at.loss.mean(axis=0)
    scored = ~np.isnan(loss)
    tests = [
        diebold_mariano(at.loss[:, 0], column, at.overlap) if has_loss else NO_TEST
        for column, has_loss in zip(at.loss.T, scored & scored[0], strict=True)
    ]
    members = np.full(loss.size, np.nan)
    if scored.sum() > 1:
        members[scored] = confidence_set(at.loss[:, scored], at.overlap)
    return {
        "nobs": np.full(loss.size, len(at.origins)),
        "rmse": unit * np.sqrt(mse),
        "mae": np.abs(at.error).mean(axis=0),
        "relative_mse": _relative(mse),
        "crps": at.crps.mean(axis=0),
        "coverage": at.coverage(1.0 - alpha),
        "dm_stat": np.array([test.statistic for test in tests]),
        "dm_pvalue": np.array([test.pvalue for test in tests]),
        "mcs_pvalue": members,
        "loss": loss,
        "relative_loss": _relative(loss),
    }


def score(forecasts: pd.DataFrame, alpha: float, rows_per_step: int = 1) -> pd.DataFrame:
    """Return the table by model and horizon. The tests use the column ``loss``, if there is one."""
    split = by_horizon(forecasts, rows_per_step)
    scores = [_scores(at, alpha) for at in split.values()]
    columns = {name: np.column_stack([x[name] for x in scores]).ravel() for name in scores[0]}
    chosen = {name: columns.pop(name) for name in ("loss", "relative_loss")}
    pvalues = columns["mcs_pvalue"]
    columns["in_mcs"] = pd.arrays.BooleanArray(pvalues >= alpha, np.isnan(pvalues))
    # Levels in the order of the rows keep label lookups free of sorting warnings.
    levels: list[list[str] | list[int]] = [next(iter(split.values())).models, list(split)]
    codes = np.indices([len(level) for level in levels]).reshape(2, -1)
    index = pd.MultiIndex(levels, codes, names=["model", "horizon"])
    return pd.DataFrame(columns | chosen if "loss" in forecasts else columns, index)
