"""Seasonal orders, lists of lags and a unit root, against statsmodels and dense algebra."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.tsa.arima.model import ARIMA

from csamodel import ARFIMAModel, ARModel, CSAModel, datasets
from csamodel.estimation.parameters import ArmaFactor
from csamodel.numerics.arma_filter import from_partials
from tests import dense
from tests.conftest import edges_allowed

UNADJUSTED = 1200 * np.log(datasets.us_cpi()["all_items_unadjusted"]).diff()["1995":"2014"]


def arima_fit(y, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return ARIMA(y, **options).fit()


@pytest.mark.slow
@edges_allowed
@pytest.mark.parametrize(
    "options",
    [
        {"order": (1, 0, 1), "seasonal_order": (1, 0, 1, 12)},
        {"order": ([1, 3], 0, [2]), "seasonal_order": ([2], 0, 0, 6)},
        {"order": ([1, 0, 1], 0, 0), "seasonal_order": (0, 0, 2, 12)},
    ],
)
def test_agrees_with_statsmodels_and_reaches_as_high_a_likelihood(options):
    y = UNADJUSTED.mask(UNADJUSTED.index == "2005-10-01")
    ours, theirs = ARModel(y, **options).fit(), arima_fit(y, **options)
    assert ours.param_names == theirs.param_names
    assert ours.llf >= theirs.llf - 1e-6
    assert ours.model.loglike(theirs.params) == pytest.approx(theirs.llf, abs=1e-4)
    frames = [x.get_forecast(30).summary_frame() for x in (ours, theirs.model.filter(ours.params))]
    assert_allclose(*frames, atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "shape"), [(CSAModel, {"a": 0.2, "b": 0.7}), (ARFIMAModel, {"d": 0.3})]
)
def test_a_seasonal_factor_multiplies_the_filter(kind, shape):
    y = UNADJUSTED.to_numpy()[:100]
    terms = {"ar.L1": 0.4, "ar.S.L4": 0.8, "ma.S.L4": -0.5, "sigma2": 3.0}
    model = kind(y, order=(1, 0, 0), seasonal_order=(1, 0, 1, 4))
    results = model.filter({"const": np.nan} | shape | terms)
    ar, ma = [0.4, 0, 0, 0.8, -0.32], [0, 0, 0, -0.5]
    params = {f"ar.{i}": x for i, x in enumerate(ar)} | {f"ma.{i}": x for i, x in enumerate(ma)}
    llf, _, mean, variance = dense.regression(y, np.ones((109, 1)), shape | params | {"sigma2": 3})
    forecast = results.get_forecast(9)
    assert results.llf == pytest.approx(llf, abs=1e-6)
    assert_allclose([forecast.predicted_mean, forecast.var_pred_mean], [mean, variance], 1e-6)
    assert_allclose(results.process.arcoefs, ar)


@edges_allowed
@pytest.mark.parametrize("order", [(0, 1, 1), (2, 1, 1), (0, 1, 0)])
def test_a_unit_root_is_arma_on_the_differences(order, inflation):
    ours = ARModel(inflation, order=order).fit()
    theirs = arima_fit(inflation.diff()[1:], order=(order[0], 0, order[2]), trend="n")
    assert (ours.method, ours.d) == ("reml", 1.0)
    assert ours.llf >= theirs.llf - 1e-6
    params = ours.params.dropna().to_numpy()
    assert ours.llf == pytest.approx(theirs.model.loglike(params), abs=1e-6)
    assert ours.innovation_variance == pytest.approx(params[-1])
    levels = ARIMA(inflation, order=order).filter(params)
    assert_allclose(*(x.get_forecast(20).summary_frame() for x in (ours, levels)), atol=1e-5)
    assert_allclose(ours.impulse_responses(9), levels.impulse_responses(9), atol=1e-7)


def test_csa_tends_to_ima_so_their_likelihoods_are_comparable(inflation):
    # The unit roots' share is a / (a + b), and the rest is white noise of variance 1.
    share = 0.2
    csa = CSAModel(inflation).filter([np.nan, 1e-3 * share / (1 - share), 1e-3, 3.0])
    ratio = share / (1 - share)
    ma = (np.sqrt(ratio**2 + 4 * ratio) - 2 - ratio) / 2
    ima = ARModel(inflation, order=(0, 1, 1)).filter([np.nan, ma, 3.0 * (1 - share) / -ma])
    assert csa.llf == pytest.approx(ima.llf, abs=0.05)


@edges_allowed
def test_the_summary_names_the_remedy_for_seasons():
    def advice(y, **options):
        notes = CSAModel(y, **options).fit(method="reml").summary(profile=False).notes
        return " ".join(note for note in notes if "season" in note and "Warning" not in note)

    assert "plainly seasonal" in advice(UNADJUSTED)
    assert "seasonal_order=(1,0,1,12)" in advice(UNADJUSTED)
    assert not advice(UNADJUSTED, seasonal_order=(1, 0, 1, 12))
    assert not advice(datasets.us_cpi()["all_items"]["1995":"2014"], transform="inflation")
    drifting = UNADJUSTED + 9 * np.sin(np.arange(240) * 2 * np.pi / 12.6)
    assert "drifts" in advice(drifting, seasonal=True)


@edges_allowed
def test_rivals_get_the_same_seasons():
    results = CSAModel(UNADJUSTED, seasonal_order=(1, 0, 1, 12)).fit()
    for rival in results.compare(arfima=[(0, 0)], ar=["bic"]).results.values():
        assert rival.param_names[-3:] == ["ar.S.L12", "ma.S.L12", "sigma2"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seasonal_order": (1, 1, 1, 12)}, "D = 0"),
        ({"seasonal_order": (1, 0, 1)}, r"\(P, 0, Q, s\)"),
        ({"seasonal_order": (1, 0, 0, 1)}, "at least 2"),
        ({"seasonal_order": (3, 0, 0, 365)}, "limit of 800"),
        ({"seasonal_order": (1, 0, 0, 300)}, "too short for lag 300"),
        ({"order": ([2, 2], 0, 0)}, "distinct"),
        ({"order": (1, 2, 0)}, "d = 0 or 1"),
        ({"order": (0, 1, 1)}, 'no exact likelihood.*method="reml"'),
    ],
)
def test_bad_orders(options, message):
    with pytest.raises(ValueError, match=message):
        ARModel(UNADJUSTED, **options).fit(method="exact")


def test_the_differencing_margin_of_a_long_filter_is_its_distance_from_a_unit_root():
    ar = from_partials(np.random.default_rng(0).uniform(-0.5, 0.5, 24))
    distance = np.abs(np.fft.rfft(np.append(1, -ar), 2**18)).min()
    assert ArmaFactor("ar", tuple(range(1, 25))).margin(ar) == pytest.approx(distance, rel=0.05)
