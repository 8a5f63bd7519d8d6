"""Forecasts under assumptions, and probabilities."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from csamodel import AdaptiveCSAModel, CSAModel, DataWarning, datasets
from csamodel.forecasting.adaptive.average import AdaptiveSettings, Average
from csamodel.forecasting.adaptive.states import RetainedMissing
from csamodel.numerics.bank import Bank
from tests.forecasting.briefing import PRICES, N, Prices, assert_matches, by_period

GIVEN = {"2005-06": 1.04 * PRICES[-1], "2004-09": 1.006 * PRICES[-1]}


@pytest.mark.parametrize("missing", [(), (N - 4, N - 1)])
@pytest.mark.parametrize("steps", [4, 14])  # the last assumption is after them, or among them
def test_a_normal_path_is_conditioned_exactly(missing, steps):
    case = Prices(missing).assume(GIVEN)
    prediction, rows = case.results.get_forecast(steps, given=GIVEN), slice(N - 1, N - 1 + steps)
    assert_allclose(prediction.predicted_mean, case.mean[rows], rtol=1e-7)
    assert_allclose(prediction.cov(), case.cov[rows, rows], atol=1e-6)


def test_assumptions_by_period():
    case = Prices([N - 11]).assume(GIVEN)
    for target in "yoy", "level":
        prediction = case.results.get_forecast(2, target=target, resample="Y", given=GIVEN)
        assert_matches(prediction, by_period(*case.draws(), target, "Y"))


def test_an_assumed_value_has_no_spread(adaptive):
    given = {"2024-09": 315.0, "2025-01": 320.0}
    prediction = adaptive.get_forecast(6, target="level", given=given)
    frame = prediction.summary_frame().iloc[[0, 4]]
    assert (frame["mean_se"] == 0.0).all()
    assert_allclose(frame.drop(columns="mean_se").T, [[315.0, 320.0]] * 3)
    assert list(prediction.cdf(315.0).iloc[[0, 4]]) == [1.0, 0.0]
    paths = adaptive.simulate(6, anchor="end", repetitions=4, rng=0, target="level", given=given)
    assert_allclose(paths.iloc[[0, 4]].T, [[315.0, 320.0]] * 4)


@pytest.mark.parametrize("predictors", [False, True])
def test_the_rows_before_an_assumption_share_its_surprise(cpi, predictors):
    core = {"core": np.log(datasets.us_cpi()["core"]["2005":"2024-08"]).diff()}
    options = {"predictors": core} if predictors else {}
    results = AdaptiveCSAModel(cpi, transform="inflation", **options).fit()
    baseline, level = results.get_forecast(6), results.get_forecast(6, target="level")
    date, median = level.row_labels[-1], level.quantile(0.5).iloc[-1]
    unmoved = results.forecast(6, given={date: median})
    assert (abs(unmoved - baseline.predicted_mean) < 0.05 * baseline.se_mean).all()
    far = results.forecast(24, target="level")[-1:]
    ratios = results.get_forecast(6, given=far).se_mean / baseline.se_mean  # January is among them
    assert ratios.between(0.8, 1.0).all()
    # Ten standard errors make an outlier, whose month is unknown.
    moves = results.forecast(6, given={date: median + 10 * level.se_mean.iloc[-1]}) - unmoved
    assert moves.min() > 0.5 * moves.max() > 0.0


def test_an_outlying_sum_is_shared_out_as_by_dense_algebra():
    """One member, white noise about an unknown mean: three months and their outlying sum."""
    rates = np.append(np.random.default_rng(0).normal(size=40), [0.0, 0.0, 30.0])
    levels = np.append(0.0, rates.cumsum())
    levels[-3:-1] = np.nan
    history = AdaptiveCSAModel(levels, transform="diff")._dataset.history
    one, origin = np.ones((1, 1)), np.array([42])
    bank = Bank(np.zeros(1), one, 0 * one, one[0], 0 * one[0], 0 * one[0], np.zeros(1, np.int64))
    average = Average(
        history, AdaptiveSettings(), origin, retained=RetainedMissing(40, 3), bank=bank
    )
    partial_sums = average.unit * average.members.mean[-2:, 0] + average.centre * np.array([1, 2])
    assert_allclose(partial_sums, [10.0, 20.0])
    cov = average.members.cov[-2:, -2:, 0]
    assert_allclose(cov[1] / cov[0, 0], [0.5, 1.0])  # a Brownian bridge


def test_assuming_the_next_values_is_appending_them():
    series = datasets.us_inflation()
    model = CSAModel(series[:-2], volatility="garch", dist="t")
    params = {"const": 3.0, "a": 0.4, "b": 1.3, "garch.alpha": 0.2, "garch.beta": 0.7, "nu": 6.0}
    results = model.filter(
        [(params | {"sigma2": 5.0})[x] for x in model.param_names], cov_type="none"
    )
    assumed = results.get_forecast(6, given=series[-2:]).summary_frame()[2:]
    assert_allclose(assumed, results.append(series[-2:]).get_forecast(4).summary_frame(), rtol=1e-7)


def test_a_tax_cut_is_an_outlier_whether_assumed_or_observed(adaptive, cpi):
    cut = 0.97 * cpi.iloc[-1]
    for values in [cut], [np.nan, cut]:
        observed = adaptive.append(values)
        given = {observed.model.data.dates[-1]: cut}
        assumed = adaptive.get_forecast(14, target="yoy", given=given).summary_frame()
        expected = observed.get_forecast(14 - len(values), target="yoy").summary_frame()
        assert_allclose(assumed[len(values) :], expected)
        assert expected["mean"].iloc[-1] > 0.0


def test_squared_returns_keep_their_smearing():
    squares = pd.Series(np.random.default_rng(0).standard_normal(1500) ** 2)
    results = AdaptiveCSAModel(squares, transform="log").fit()
    prediction = results.get_forecast(3, target="level", given={1500: 2.0})
    assert_allclose(prediction.summary_frame().iloc[0], [2.0, 0.0, 2.0, 2.0])
    assert_allclose(prediction.predicted_mean[1:], 1.0, atol=0.2)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"2024-08": 314.0}, r"given\['2024-08'\] is in the past"),
        ({"2024-10": -1.0}, r"given\['2024-10'\] is -1.*must be positive"),
        ({"2025": 320.0}, "covers several rows"),
        ({"2024-10": np.nan}, "2024-10"),
        ({"2024-10": 316.0, "2024-10-01": 317.0}, "second assumption"),
        ([316.0], "must map dates to values"),
    ],
)
def test_assumptions_that_are_refused(adaptive, given, message):
    with pytest.raises(ValueError, match=message):
        adaptive.forecast(3, given=given)


def test_scenarios_on_one_axes_differ_in_colour_and_label(adaptive):
    (ax,) = adaptive.plot_forecast(target="yoy").axes
    for value in 315.0, 318.0:
        adaptive.plot_forecast(target="yoy", given={"2024-10": value}, ax=ax)
    lines = [line for line in ax.lines if not line.get_label().startswith("_")]
    assert [line.get_label() for line in lines] == [
        "observed",
        "Adaptive CSA",
        "Adaptive CSA, given 315 in 2024-10",
        "Adaptive CSA, given 318 in 2024-10",
    ]
    assert len({line.get_color() for line in lines}) == 4


def test_probabilities(fitted, adaptive):
    normal = fitted.get_forecast(3)
    assert_allclose(normal.cdf(3.0), stats.norm.cdf(3.0, normal.predicted_mean, normal.se_mean))
    prediction = adaptive.get_forecast(12, target="yoy")
    assert_allclose(prediction.cdf(prediction.quantile(0.8)), 0.8)
    assert (prediction.cdf(-200.0) == 0.0).all()
    assert (prediction.cdf(np.inf) == 1.0).all()
    with pytest.raises(ValueError, match="or 12 of them"):
        prediction.cdf([1.0, 2.0])


def test_a_rate_in_place_of_the_index_is_named(adaptive):
    with pytest.warns(DataWarning, match="assumption of 3 for 2024-12-01.*not its rate"):
        adaptive.forecast(4, target="yoy", given={"2024-12": 3.0})


def test_a_number_is_a_row_of_the_series_before_its_difference():
    results = AdaptiveCSAModel(PRICES, transform="diff").fit()
    assert results.forecast(2, target="level", given={N: 56.0})[0] == pytest.approx(56.0)
