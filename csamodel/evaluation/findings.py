"""Put the outcome of a comparison or a backtest in plain words."""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import pandas as pd

from csamodel.evaluation import loss_functions
from csamodel.evaluation.significance import fewest_origins

LEVEL = 0.05
FAR_ABOVE = 1000.0  # a ratio of losses beyond which a percentage is unreadable


def p_value(value: float) -> str:
    """Write a p-value."""
    return "p < 0.001" if value < 0.001 else f"p = {value:.3f}"


def enumeration(items: Sequence[object]) -> str:
    """Write "a, b and c"."""
    *first, last = map(str, items)
    return f"{', '.join(first)} and {last}" if first else last


def horizons_in_words(horizons: Sequence[int]) -> str:
    """Write "horizon 1" or "horizons 1 and 12"."""
    return f"{'horizons' if len(horizons) > 1 else 'horizon'} {enumeration(horizons)}"


def in_sample(table: pd.DataFrame, nested: Collection[str]) -> str:
    """Say which model has the best AIC and BIC, and what Vuong's test makes of it."""
    reference, aic, by_bic = table.index[0], table["aic"], table["bic"].idxmin()
    if len(table) == 1:
        return f"{reference} has no rival here."
    rival = aic.drop(reference).idxmin()
    lead = aic[rival] - aic[reference]
    best, other = (reference, rival) if lead >= 0.0 else (rival, reference)
    text = f"{best} has the best AIC, {abs(lead):.1f} below that of {other}"
    text += ", which is close to a tie. " if abs(lead) < 2.0 else ". "
    text += "BIC agrees. " if by_bic == best else f"BIC prefers {by_bic}. "
    z, p = table.loc[rival, ["vuong_stat", "vuong_pvalue"]]
    pair = f"{reference} and {rival}"
    if rival in nested:
        return f"{text}{pair} are nested, so Vuong's test does not apply."
    if math.isnan(p):
        return f"{text}{pair} are nearly the same fit, so Vuong's test does not apply."
    if p >= LEVEL:
        return f"{text}Vuong's test finds no significant difference between {pair} ({p_value(p)})."
    winner, loser = (reference, rival) if z > 0.0 else (rival, reference)
    return f"{text}By Vuong's test {winner} fits significantly better than {loser} ({p_value(p)})."


class BestRival(NamedTuple):
    """The first model against its best rival, at one horizon."""

    horizon: int
    reference: str
    rival: str
    ratio: float  # of the rival's loss to the first model's; NaN if a loss is not positive
    rival_is_ahead: bool
    pvalue: float
    is_dropped: bool  # the first model, from the confidence set
    too_few: bool  # origins for any test

    @property
    def winner(self) -> str | None:
        """Who is significantly better. The best of many rivals must pass the joint test too."""
        if not self.pvalue < LEVEL or (self.rival_is_ahead and not self.is_dropped):
            return None
        return self.rival if self.rival_is_ahead else self.reference

    def margin(self, loss: str) -> str:
        """Say how far the rival is from the first model."""
        size = f"{abs(self.ratio - 1.0):.1%} " if self.ratio >= 0.0 else ""
        if self.ratio > FAR_ABOVE:
            size = "far "
        side = "below" if self.rival_is_ahead else "above"
        return f"a {loss_functions.names(loss)[1]} {size}{side} {self.reference}'s"

    @property
    def verdict(self) -> str:
        """What the tests make of it."""
        if self.too_few:
            return "with so few origins no test is possible"
        if math.isnan(self.pvalue):
            return "the forecasts are the same, so the difference cannot be tested"
        if self.winner:
            return f"{self.winner} forecasts significantly better ({p_value(self.pvalue)})"
        if self.pvalue < LEVEL:
            alone = f"{p_value(self.pvalue)} for this pair alone"
            return f"no significant difference once the number of rivals is allowed for ({alone})"
        text = f"no significant difference ({p_value(self.pvalue)})"
        if self.is_dropped:  # a steady small lead can be significant where an erratic one is not
            return f"{text}, but another rival beats {self.reference} significantly"
        return text


def best_rivals(table: pd.DataFrame) -> list[BestRival]:
    """Set the first model against its best rival at each horizon that has one."""
    reference, found = table.index[0][0], []
    column = "relative_loss" if "loss" in table else "relative_mse"
    for horizon, scores in table.groupby("horizon"):
        scores = scores.droplevel("horizon")
        means = scores["loss" if "loss" in table else "rmse"]
        if means.drop(reference).isna().all():
            continue
        rival, set_pvalue = means.drop(reference).idxmin(), scores.at[reference, "mcs_pvalue"]
        best = BestRival(
            horizon=horizon,
            reference=reference,
            rival=rival,
            ratio=scores.at[rival, column],
            rival_is_ahead=means[rival] < means[reference],
            pvalue=scores.at[rival, "dm_pvalue"],
            is_dropped=set_pvalue < LEVEL,
            too_few=math.isnan(set_pvalue)
            and scores.at[reference, "nobs"] < fewest_origins(horizon),
        )
        found.append(best)
    return found


def out_of_sample(table: pd.DataFrame, loss: str = "mse") -> list[str]:
    """Return a sentence for each horizon."""
    return [
        f"At horizon {best.horizon} the best rival, {best.rival}, has {best.margin(loss)}: "
        f"{best.verdict}."
        for best in best_rivals(table)
    ]
