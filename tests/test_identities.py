"""The same information gives the same number, by every route. A new feature joins `draw`."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import AdaptiveCSAModel
from tests.identities import MONTHS, ROWS, STEPS, draw

pytestmark = [
    pytest.mark.slow,
    pytest.mark.filterwarnings("ignore::csamodel.DataWarning"),
    pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning"),
]
ORIGIN = ROWS - 3  # the rows of the earlier run


@pytest.fixture(scope="module", params=range(42))
def case(request):
    return draw(request.param)


@pytest.fixture(scope="module")
def earlier(case):
    return case.fit(ORIGIN)


def assert_same_dates_agree(one, other):
    """Compare two forecasts. Draws may differ between routes, and then by their noise."""
    dates = one.index.intersection(other.index)
    one, other = one.loc[dates], other.loc[dates]
    assert len(dates) and one.notna().all(axis=None)
    tolerances = np.outer(one["mean_se"], [0.005, 0.02, 0.1, 0.1]) + 1e-9 * one.abs()
    assert ((one - other).abs() <= tolerances).all(axis=None), one - other


@pytest.mark.parametrize("assumed", [[0], [0, 1, 2], [2]])
def test_assuming_values_is_observing_them(case, earlier, assumed):
    if case.is_cumulative:
        case = case._replace(asked=case.asked | {"resample": "Q"})
    values = case.y[ORIGIN:][: assumed[-1] + 1]
    given = values.iloc[assumed]
    observed = case.append(earlier, given.reindex(values.index))
    steps = 2 if case.asked["resample"] == "Y" else 2 * STEPS
    assert_same_dates_agree(
        case.forecast(earlier, steps, given=given), case.forecast(observed, 1 + steps // 3)
    )


def test_empty_rows_change_no_forecast(case, earlier):
    if case.is_cumulative:
        case = case._replace(asked=case.asked | {"resample": "Q"})
    padded = case.append(earlier, pd.Series(np.nan, MONTHS[ORIGIN : ORIGIN + 2]))
    assert_same_dates_agree(case.forecast(padded), case.forecast(earlier))


def test_a_backtest_is_a_fit_at_its_origin(case):
    horizons = (1,) if case.asked["resample"] else (1, STEPS)
    start = ROWS - 14
    backtest = case.fit().backtest(
        horizons, MONTHS[start - 1], refit_every=ROWS, rivals=[], **case.asked
    )
    origins = [start] if case.kind is not AdaptiveCSAModel else [start, ROWS - 4]
    for rows in origins:
        tested = backtest.forecasts[backtest.forecasts["origin"] == MONTHS[rows - 1]]
        live = case.forecast(case.fit(rows)).iloc[tested["horizon"] - 1]
        assert len(tested) == len(horizons)
        assert_allclose(tested["se"], live["mean_se"], rtol=0.02)
        assert (abs(tested["forecast"].to_numpy() - live["mean"]) <= 0.005 * live["mean_se"]).all()


def test_news_starts_from_what_was_published_and_forgives_a_later_first_date(case, earlier):
    if case.is_cumulative:
        case = case._replace(asked=case.asked | {"resample": "Q"})
    y = case.y[1:]
    later = case._replace(x=None if case.x is None else case.x[["v", "u"]]).model(y)
    news = later.fit(**case.fit_options).news(earlier, 1, case.x, **case.asked)
    published = case.forecast(earlier, 2 if case.asked["resample"] else 4).loc[news.index]
    assert (abs(news["before"] - published["mean"]) <= 0.005 * published["mean_se"]).all()
    revised = published["mean"]  # with fixed parameters, the oldest row hardly counts
    if case.kind is AdaptiveCSAModel:
        revised = case.forecast(case.model(y[: ORIGIN - 1]).fit(), 4).loc[news.index, "mean"]
    assert (
        abs(news["before"] + news["revised_data"] - revised) <= 0.1 * published["mean_se"]
    ).all()
    assert_allclose(news.drop(columns="after").sum(axis=1), news["after"])


def test_the_order_of_columns_and_the_spelling_of_a_period_change_nothing(case, earlier):
    spellings = {"Q": pd.offsets.QuarterBegin(startingMonth=1), "Y": "YE", None: None}
    other = case._replace(
        asked=case.asked | {"resample": spellings[case.asked["resample"]]},
        x=None if case.x is None else case.x[["v", "u"]],
    )
    pd.testing.assert_frame_equal(other.forecast(earlier), case.forecast(earlier))
    if case.x is not None and case.kind is not AdaptiveCSAModel:
        table = earlier.compare(rivals={"swapped": other.fit(ORIGIN)}).table
        assert table.loc["swapped", "aic"] == pytest.approx(earlier.aic, abs=0.02)
