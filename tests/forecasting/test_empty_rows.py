"""Rows without a value, at the end of a series, add no information."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal

from csamodel import AdaptiveCSAModel, ARModel, CSAModel, DataWarning, datasets
from tests.conftest import edges_allowed


def test_garch_intervals_keep_their_width():
    shocks = np.append(np.random.default_rng(0).standard_normal(199), 8.0)
    phi, alpha, beta = 0.9, 0.2, 0.6
    model = ARModel(signal.lfilter([1], [1, -phi], shocks), order=(1, 0), volatility="garch")
    results = model.filter([0.0, phi, alpha, beta, 1.0], cov_type="none")
    h = 1.0
    for shock in shocks:
        h = 1 - alpha - beta + alpha * shock**2 + beta * h
    steps = np.arange(3)
    variance = (1 + (h - 1) * (alpha + beta) ** steps) @ phi ** (2 * steps[::-1])
    assert results.append([np.nan] * 2).get_forecast(1).var_pred_mean == pytest.approx(variance)


@pytest.mark.parametrize("target", ["series", "level", "yoy"])
def test_forecasts_for_a_date_stay_as_they_were(target):
    model = CSAModel(
        datasets.us_cpi()["all_items"][-100:], transform="inflation", volatility="garch", dist="t"
    )
    results = model.filter([3.0, 0.3, 1.2, 0.3, 0.6, 5.0, 1.0], "reml", "none")
    expected = results.get_forecast(5, target=target).summary_frame()[2:]
    found = results.append([np.nan] * 2).get_forecast(3, target=target).summary_frame()
    assert_allclose(found, expected, 1e-6)


@edges_allowed
@pytest.mark.parametrize("kind", [CSAModel, AdaptiveCSAModel])
def test_a_row_that_also_lacks_exog_is_named(kind):
    frame = datasets.us_cpi()[["all_items"]][:"2020-12"][-80:].assign(x=np.sin(np.arange(80.0)))

    def forecast(empty, steps):
        rows = frame.drop(empty).reindex(frame.index)
        results = kind(rows["all_items"], rows[["x"]], transform="inflation").fit()
        return results.forecast(steps, np.zeros(steps), target="yoy")

    with pytest.raises(ValueError, match="2020-12-01, where exog is missing too"):
        forecast(pd.Timestamp("2020-12"), 3)
    with pytest.warns(DataWarning, match="2020-02-01.*exog is missing too"):
        assert forecast(pd.Timestamp("2020-02"), 3).isna().tolist() == [False, True, False]


def test_hundreds_of_empty_rows_are_no_states_of_the_filter(adaptive):
    with pytest.warns(DataWarning, match="ends in 850 gaps"):
        padded = adaptive.apply(np.append(datasets.us_cpi()["all_items"][-99:], [np.nan] * 850))
    plain = adaptive.apply(datasets.us_cpi()["all_items"][-99:].to_numpy())
    assert_allclose(padded.forecast(2, target="yoy"), plain.forecast(852, target="yoy")[-2:])


def test_a_pickle_keeps_its_moments_if_its_call_now_gives_others(adaptive):
    prediction = adaptive.get_forecast(3)
    call, arguments, state = prediction.__reduce_ex__(4)
    state |= {
        "_predicted_mean": state["_predicted_mean"] + 1,
        "_var_pred_mean": 4 * state["_var_pred_mean"],
    }
    opened = call(*arguments)
    opened.__setstate__(state)
    centre = prediction.predicted_mean
    assert_allclose(opened.quantile(0.9), centre + 1 + 2 * (prediction.quantile(0.9) - centre))
    assert_allclose(opened.cdf(opened.quantile(0.9)), 0.9)
    assert_allclose(opened.cov(), 4 * prediction.cov())
