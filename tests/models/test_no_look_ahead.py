"""Changing later data changes nothing that is offered as a forecast from before them."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from csamodel import AdaptiveCSAModel, ARFIMAModel, ARModel, CSAModel
from csamodel.forecasting.targets import TARGETS

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::csamodel.DataWarning"),
    pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning"),
]

ROWS, FITTED, CHANGED, AHEAD = 80, 60, 72, 3
QUARTERS = pd.period_range("2000Q1", periods=ROWS, freq="Q")
KINDS = CSAModel, ARFIMAModel, ARModel, AdaptiveCSAModel
TRANSFORMS = None, "log", "diff", "log-diff", "inflation"
RIVALS = ["har", "trailing mean", "random walk", "ucsv", "adaptive", "arma"]


class Case(NamedTuple):
    kind: type
    options: dict
    fit_options: dict
    target: str
    series: list  # two that agree in their first CHANGED rows
    exog: list
    window: int | None

    def fit(self, which, stop=None):
        x = None if self.exog[which] is None else self.exog[which][:stop]
        return self.kind(self.series[which][:stop], x, **self.options).fit(**self.fit_options)


def draw(number):
    """Go through the models, targets and transforms in turn, and draw the other options."""
    rng = np.random.default_rng(number)

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    kind, target = KINDS[number % len(KINDS)], TARGETS[number // len(KINDS) % len(TARGETS)]
    options = {"transform": TRANSFORMS[number % len(TRANSFORMS)], "seasonal": pick(True, False)}
    fit_options = {}
    if kind is not AdaptiveCSAModel:
        shocks = pick({}, {}, {"dist": "t"}, {"volatility": "garch"})
        options |= shocks | pick({}, {"order": (1, 0)}, {"trend": "ct"})
        fit_options = {"method": pick("exact", "reml", "reml" if shocks else "whittle")}
    # Skewed errors, large enough for the mean of a level to be learnt from them.
    noise = pick(0.02, 1.0) if options["transform"] == "log" else 0.02
    logs = rng.normal(0.0, 0.03, ROWS).cumsum() + noise * np.log(rng.chisquare(1, ROWS))
    y = pd.Series(100.0 * np.exp(logs), QUARTERS)
    is_later = np.arange(ROWS) >= CHANGED
    other = y.where(~is_later, y * rng.uniform(0.5, 3.0, ROWS))
    if fit_options.get("method") != "whittle":
        gaps = pick([], [20, FITTED + 2], [FITTED - 1, CHANGED - 2])
        y.iloc[gaps] = other.iloc[[*gaps, -2]] = np.nan
    exog = [None, None]
    if pick(True, False):
        # A backtest is conditional on the regressors up to its horizon, so they change after it.
        x = pd.Series(rng.normal(size=ROWS), QUARTERS, name="x")
        exog = [x, x.where(np.arange(ROWS) < CHANGED + AHEAD, 5.0 * x)]
    return Case(kind, options, fit_options, target, [y, other], exog, pick(None, None, 50))


@pytest.fixture(scope="module", params=range(len(KINDS) * len(TARGETS)))
def case(request):
    return draw(request.param)


def assert_same(one, other):
    assert np.isfinite(np.asarray(one, float)).any()
    assert_allclose(one, other, rtol=1e-6)


def test_backtests(case):
    options = {"start": CHANGED - 3, "window": case.window, "refit_every": 100, "rivals": RIVALS}
    rows = [
        case.fit(which).backtest((1, AHEAD), target=case.target, **options).forecasts
        for which in (0, 1)
    ]
    early = [table[table["origin"] < QUARTERS[CHANGED]][["forecast", "se"]] for table in rows]
    assert_same(*early)
    assert early[0]["forecast"].groupby(rows[0]["model"]).count().all()  # NaN would agree too
    assert not np.allclose(*(table["actual"].iloc[-3:] for table in rows), equal_nan=True)


def test_extend(case):
    results, figures, draws = case.fit(0, FITTED), [], []
    for y, x in zip(case.series, case.exog, strict=True):
        new = results.extend(y[FITTED:], None if x is None else x[FITTED:])
        rows = CHANGED - FITTED
        ahead = new.get_prediction(rows, rows + AHEAD - 1, dynamic=True)
        draws.append(new.simulate(AHEAD, anchor=rows, target=case.target, repetitions=2000, rng=0))
        by_row = new.fittedvalues, new.resid, new.std_resid, new.conditional_volatility
        figures.append([*(z[:rows] for z in by_row), ahead.predicted_mean, ahead.se_mean])
    for one, other in zip(*figures, strict=True):
        assert_same(one, other)
    # A seed need not give the same draws, but they must have the same distribution.
    assert stats.ks_2samp(*(paths.iloc[-1] for paths in draws), method="asymp").pvalue > 0.01


def adaptive(number):
    return draw(len(KINDS) * number + KINDS.index(AdaptiveCSAModel))


def assert_same_before_the_change(case, options, other_options):
    rows, fitted = [], []
    for which, added in enumerate((options, other_options)):
        results = case._replace(options=case.options | added).fit(which)
        design = {"start": CHANGED - 3, "window": case.window, "rivals": []}
        table = results.backtest((1, AHEAD), target=case.target, **design).forecasts
        rows.append(table[table["origin"] < QUARTERS[CHANGED]][["forecast", "se"]])
        fitted.append(results.get_prediction(20, QUARTERS[CHANGED]).summary_frame())
    assert_same(*rows)
    assert_same(*fitted)


@pytest.mark.parametrize("number", range(2 * len(TARGETS)))
def test_predictors_are_used_no_later_than_their_lead(number):
    lead, rng = number % 4 - 1, np.random.default_rng(number)
    months = pd.date_range("2001-02", periods=3 * ROWS + 6, freq="MS")  # finer, and it starts late
    x = pd.Series(rng.normal(size=months.size).cumsum(), months)
    other = x.where(months.to_period("Q") < QUARTERS[CHANGED] + lead, -3.0 * x)
    both = ({"predictors": values, "lead": lead} for values in (x, other))
    assert_same_before_the_change(adaptive(number), *both)


@pytest.mark.parametrize("number", [0, 4, 5, 9, 10, 14, 15, 19])  # each target, on changes in logs
def test_prices_are_used_no_later_than_their_lead(number):
    lead, rng = number % 3, np.random.default_rng(number)
    weeks = pd.date_range("2001-02", QUARTERS[-1].end_time + pd.DateOffset(years=1), freq="W")
    price = pd.Series(50.0 * np.exp(0.03 * rng.normal(size=weeks.size).cumsum()), weeks)
    other = price.where(weeks.to_period("Q") < QUARTERS[CHANGED] + lead, 3.0 * price)
    both = ({"prices": values, "lead": lead} for values in (price, other))
    assert_same_before_the_change(adaptive(number), *both)


@pytest.mark.parametrize("number", range(len(TARGETS)))
def test_a_long_run_value_is_used_only_from_its_date(number):
    case, one_offs = adaptive(number), {QUARTERS[30]: 2.0, QUARTERS[CHANGED]: 2.0}
    low, high = np.nanquantile(case.fit(0).model.endog, [0.3, 0.9])
    value = pd.Series(low, QUARTERS[10:].to_timestamp())
    other = value.where(QUARTERS[10:] < QUARTERS[CHANGED], high)
    both = ({"long_run": values, "one_offs": one_offs} for values in (value, other))
    assert_same_before_the_change(case, *both)
