"""Seeded cases that combine the models, their options, the targets and awkward series."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from csamodel import AdaptiveCSAModel, ARFIMAModel, ARModel, CSAModel
from csamodel.forecasting.targets import TARGETS

ROWS, LATER = 96, 40  # of the series, and of the regressors beyond it
MONTHS = pd.date_range("2000-01-01", periods=ROWS + LATER, freq="MS")
KINDS = AdaptiveCSAModel, CSAModel, AdaptiveCSAModel, ARModel, AdaptiveCSAModel, ARFIMAModel
KINDS += (AdaptiveCSAModel,)
TRANSFORMS = "inflation", "log", "diff", None, "log-diff"
STEPS = 3


class Case(NamedTuple):
    kind: type
    options: dict
    fit_options: dict
    asked: dict  # the target, and any resample
    y: pd.Series
    x: pd.DataFrame | None

    def model(self, y, **changes):
        x = None if self.x is None else self.x.loc[y.index]
        return self.kind(y, x, **self.options | changes)

    def fit(self, stop=ROWS):
        return self.model(self.y[:stop]).fit(**self.fit_options)

    def append(self, results, values):
        return results.append(values, None if self.x is None else self.x.loc[values.index])

    def forecast(self, results, steps=STEPS, **options):
        """Return the means, standard errors and intervals."""
        return results.get_forecast(steps, self.x, **self.asked, **options).summary_frame()

    @property
    def is_cumulative(self):
        """Whether a step covers all the rows from the first, and so depends on which that is."""
        return self.asked["target"].endswith(("sum", "mean")) and not self.asked["resample"]


def series(rng):
    """Return a seasonal price index, with calm or high inflation, and perhaps an outlier."""
    mean, deviation = [(0.002, 0.003), (0.002, 0.003), (0.04, 0.025)][rng.integers(3)]
    persistent = np.convolve(rng.standard_normal(ROWS + 19), 0.8 ** np.arange(20), "valid")
    noise = 0.4 * persistent + rng.standard_normal(ROWS) + 2.0 * (np.arange(ROWS) % 12 == 0)
    if rng.random() < 0.5:
        noise[ROWS - rng.integers(1, 4)] += rng.choice([-10.0, 10.0])
    return pd.Series(100.0 * np.exp(np.cumsum(mean + deviation * noise)), MONTHS[:ROWS], name="y")


def fuel(y, rng):
    """Return a weekly price that moves with the index, starts late and runs on past it."""
    weeks = pd.date_range(MONTHS[10], MONTHS[-1], freq="W-MON")
    follows = np.log(y).interpolate().reindex(weeks, method="ffill")
    return np.exp(2.0 * follows + 0.01 * rng.standard_normal(weeks.size).cumsum())


def judgement(y, transform, rng):
    """Return a long-run value near the series' own, one-offs before and after its end, or both."""
    modelled = pd.Series(AdaptiveCSAModel(y, transform=transform).endog).dropna()
    dated = pd.Series(
        modelled[-40:].quantile([0.4, 0.6, 0.3]).to_numpy(), MONTHS[[20, 70, ROWS - 4]]
    )
    long_run = {"long_run": dated if rng.random() < 0.5 else dated.iloc[0]}
    one_offs = {"one_offs": dict.fromkeys(MONTHS[[40, ROWS - 5, ROWS - 2, ROWS + 1]], 1.5)}
    return [{}, long_run, one_offs, long_run | one_offs, long_run | one_offs][rng.integers(5)]


def draw(number):
    """Go through the models, targets and transforms in turn, and draw the other options."""
    rng = np.random.default_rng(number)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    kind, y, fit_options = KINDS[number % len(KINDS)], series(rng), {}
    options = {"transform": TRANSFORMS[number % len(TRANSFORMS)], "seasonal": pick(True, False)}
    asked = {"target": TARGETS[number % len(TARGETS)], "resample": pick(None, None, "Q", "Y")}
    y.iloc[pick([], [], [30], [40, ROWS - 9, ROWS - 8])] = np.nan
    x = pick(None, pd.DataFrame(rng.standard_normal((MONTHS.size, 2)), MONTHS, ["u", "v"]))
    if kind is AdaptiveCSAModel:
        # It tells something of the next change, and runs on past the series.
        known = np.log(y).diff().reindex(MONTHS).fillna(0.0)
        predictor = known / known.std() + rng.standard_normal(MONTHS.size)
        options |= pick({}, {"predictors": {"p": predictor}, "lead": pick(0, 1)})
        if options["transform"] in ("inflation", "log-diff") and pick(True, True, False):
            options |= {"prices": {"fuel": fuel(y, rng)}, "lead": pick(0, 1, 2)}
        options |= judgement(y, options["transform"], rng)
    else:
        shocks = pick({}, {}, {"dist": "t"}, {"volatility": "garch"})
        options |= shocks | pick({}, {"order": (1, 0)}, {"trend": "ct"})
        fit_options = {"method": pick("exact", "reml"), "cov_type": "none"}
    return Case(kind, options, fit_options, asked, y, x)
