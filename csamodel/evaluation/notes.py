"""The notes beneath a backtest's table."""

from collections.abc import Mapping, Sequence

import pandas as pd

from csamodel.data.values import show
from csamodel.evaluation import findings, losses
from csamodel.evaluation.losses import Loss
from csamodel.evaluation.settings import Settings


def failures(failed: pd.DataFrame) -> list[str]:
    """Return a sentence for each model that failed."""
    if failed.empty:
        return []
    return [
        f"{model} failed at {len(rows)} origin(s), first at {show(rows['origin'].iloc[0])}: "
        f"{rows['error'].iloc[0]}."
        for model, rows in failed.groupby("model", sort=False)
    ]


def unscored(table: pd.DataFrame, loss: Loss) -> str | None:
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
        f"The forecasts are conditional on the realised values of {findings.series_of(exog)}. "
        "Unless those were known at each origin, the scores flatter the models that use them."
    ]


def _schedule(forecasts: pd.DataFrame, settings: Settings) -> str:
    span = f"from {show(forecasts['origin'].iloc[0])} to {show(forecasts['origin'].iloc[-1])}"
    if settings.is_supplied:
        return f"The forecasts were supplied, with origins {span}."
    window = settings.window
    text = f"A rolling window of {window} rows" if window else "An expanding window"
    text += f", with origins {span}. Estimates are renewed {settings.renewal}"
    text += f"; the first model's method is {settings.method!r}."
    if settings.har:
        text += f" HAR averages over {', '.join(map(str, settings.har))} rows."
    if settings.trailing_mean:
        text += f" The trailing mean is of {settings.trailing_mean} rows."
    return text


def design(table: pd.DataFrame, forecasts: pd.DataFrame, settings: Settings) -> list[str]:
    """Return the finding, how the backtest was run, and what the columns mean."""
    tested = f"of the {losses.names(settings.loss)[1]}"
    if settings.is_of_first_release:
        tested = "with the Harvey correction"
    legend = (
        f"cover: share of outcomes inside the {100 * (1 - settings.alpha):g}% interval"
        f"{', blank without standard errors' * bool(table['coverage'].isna().any())}. "
        f"DM: Diebold-Mariano test {tested}, positive where it favours {table.index[0][0]}. "
        "MCS: membership of the model confidence set at the same level."
    )
    finding = " ".join(findings.out_of_sample(table, settings.loss))
    found = finding, *conditional(settings.exog), _schedule(forecasts, settings), legend
    return [note for note in found if note]


def troubles(forecasts: pd.DataFrame, failed: pd.DataFrame, warned: Mapping[str, int]) -> list[str]:
    """Return what failed, what was not supplied or missing, and what was fitted with a warning."""
    sentences = failures(failed)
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
        found.append(
            f"Gaps hide the outcome at {lost} of the {origins} origins at horizon {horizon}."
            + ' If they are holidays, close them up with missing="drop".' * bool(lost > origins / 5)
        )
    if warned:
        counts = ", ".join(f"{model} {count}" for model, count in warned.items())
        found.append(f"Fits at an edge or not converged, all of them kept: {counts}.")
    return found
