"""A table of forecasts whose time zone is not that of the series."""

import numpy as np
import pandas as pd
import pytest

from csamodel import ARModel

ZONES = ["UTC", "Europe/London", "America/New_York", "Asia/Tokyo"]


def series(freq, zone, start="2015-01-01"):
    index = pd.date_range(start, periods=120, freq=freq, tz=zone)
    return pd.Series(np.random.default_rng(0).normal(size=120), index)


def assert_scored_as_last_value(y, index):
    table = pd.DataFrame({1: y.to_numpy()}, index)
    backtest = ARModel(y, order=(1, 0)).fit().backtest(start=60, refit_every=200, rivals=[table])
    rows = backtest.forecasts.query("model == 'Supplied'")
    assert len(rows) >= 59
    assert rows["forecast"].tolist() == y[rows["origin"]].tolist()


@pytest.mark.parametrize("zone", ZONES)
@pytest.mark.parametrize("freq", ["MS", "ME", "W", "D", "B", "h"])
def test_the_same_instants(freq, zone):
    y = series(freq, "Europe/Berlin")
    assert_scored_as_last_value(y, y.index.tz_convert(zone))


@pytest.mark.parametrize("freq", ["MS", "W", "D"])
@pytest.mark.parametrize(
    ("ours", "theirs"),
    [("Europe/London", "UTC"), ("America/New_York", "Asia/Tokyo"), (None, "UTC"), ("UTC", None)],
)
def test_midnights_are_the_same_dates(freq, ours, theirs):
    y = series(freq, ours)
    assert_scored_as_last_value(y, y.index.tz_localize(None).tz_localize(theirs))


def test_midnights_name_the_days_of_closing_prices():
    y = series("B", "America/New_York", "2015-01-01 16:00")
    assert_scored_as_last_value(y, y.index.tz_localize(None).normalize().tz_localize("UTC"))


@pytest.mark.parametrize("freq", ["MS", "D", "h"])
def test_a_time_that_only_one_zone_could_place_is_refused(freq):
    y = series(freq, "Asia/Tokyo")
    utc = y.index.tz_convert("UTC")
    for ours, theirs in (y.tz_localize(None), utc), (y, utc.tz_localize(None)):
        with pytest.raises(ValueError, match="Give both a time zone"):
            assert_scored_as_last_value(ours, theirs)
