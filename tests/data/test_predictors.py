import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from csamodel.data.observations import prepare
from csamodel.data.predictors import Predictors

NAN = np.nan
MONTHS = pd.date_range("2019-01-01", periods=24, freq="MS")
TRADING = pd.bdate_range("2020-01-02", "2020-06-30").drop(["2020-01-20", "2020-05-25"])


def noise(index):
    return pd.Series(np.random.default_rng(len(index)).normal(size=len(index)), index)


DAILY = noise(pd.date_range("2008-01-01", "2023-12-31"))


def observe(y, missing="none"):
    return prepare(noise(y) if isinstance(y, pd.Index) else y, None, None, None, missing)


def known(y, x, lead=0, missing="none"):
    data = observe(y, missing)
    given = y.index if isinstance(y, pd.Series) else None
    return Predictors.read(x, lead, data, given).known_at(data)[:, 0]


@pytest.mark.parametrize("lead", [-1, 0, 2])
@pytest.mark.parametrize(
    ("index", "period"),
    [
        *((pd.date_range("2010", periods=9, freq=f), "M") for f in ("MS", "ME", "BMS", "BME")),
        *((pd.date_range("2010", periods=9, freq=f), "Q") for f in ("QS", "QE", "BQE", "QS-MAR")),
        *((pd.date_range("2010", periods=9, freq=f), "Y") for f in ("YS", "YE")),
        (pd.date_range("2010", periods=9, freq="QS-FEB") + pd.Timedelta(days=14), "Q"),
        (pd.date_range("2010", periods=9, freq="QS-FEB"), "Q-JAN"),
        (pd.date_range("2010", periods=9, freq="QE-JAN"), "Q-JAN"),
        (pd.date_range("2010", periods=9, freq="YS-APR"), "Y-MAR"),
        (pd.date_range("2010", periods=9, freq="YE-JUN"), "Y-JUN"),
        (pd.date_range("2010", periods=9, freq="W-WED"), "W-WED"),
        (pd.date_range("2010", periods=9, freq="D"), "D"),
        *(
            (pd.period_range("2010-01-01", periods=9, freq=f), f)
            for f in ("M", "Q", "Q-JAN", "Y", "Y-JUN", "W", "D")
        ),
    ],
)
def test_a_row_takes_the_mean_of_its_period(index, period, lead):
    rows = index if isinstance(index, pd.PeriodIndex) else index.to_period(period)
    expected = DAILY.groupby(DAILY.index.to_period(period)).mean()[rows + lead].to_numpy(copy=True)
    expected[: max(-lead, 0)] = NAN
    assert_allclose(known(index, DAILY, lead), expected)


def test_years_as_whole_numbers():
    years = pd.Index(range(2010, 2020), name="year")
    yearly = DAILY.groupby(DAILY.index.year).mean()
    assert_allclose(known(years, DAILY, 1), yearly[years + 1])
    assert_allclose(known(years, yearly), yearly[years])
    assert_allclose(known(MONTHS, yearly), np.where(MONTHS.month == 12, yearly[MONTHS.year], NAN))


def test_holidays_of_either_calendar():
    x = noise(pd.bdate_range("2020-02-03", "2020-07-10").drop(["2020-04-13"]))
    assert_array_equal(known(TRADING, x), x.reindex(TRADING))
    assert_array_equal(known(TRADING, x, -1), x.reindex(TRADING).shift())


def test_a_figure_dated_on_a_weekend_goes_to_the_next_trading_day():
    x = pd.Series([1.0, 2.0], pd.PeriodIndex(["2020-02", "2020-03"], freq="M"))
    found = pd.Series(known(TRADING, x), TRADING).dropna()
    assert found.to_dict() == {pd.Timestamp("2020-03-02"): 1, pd.Timestamp("2020-03-31"): 2}


def test_intraday_rows_end_at_their_instant():
    hours = pd.date_range("2020-03-07", periods=60, freq="h", tz="America/New_York")
    x = noise(pd.date_range("2020-03-06", periods=600, freq="10min", tz="Asia/Tokyo"))
    means = x.tz_convert(hours.tz).resample("h", closed="right", label="right").mean()
    assert_allclose(known(hours, x, 1), means.shift(-1)[hours])


def test_days_go_by_local_date_and_hours_by_instant():
    days = pd.date_range("2020-03-01", periods=20, tz="America/New_York")
    assert_array_equal(known(days, DAILY.tz_localize("Asia/Tokyo")), DAILY[days.tz_localize(None)])
    x = noise(pd.date_range("2020-02-25", periods=900, freq="h", tz="Asia/Tokyo"))
    assert_allclose(known(days, x), x.tz_convert(days.tz).resample("D").mean()[days])


@pytest.mark.parametrize("freq", ["MS", "W", "D", "14D"])
def test_the_values_of_a_dropped_row_belong_to_no_row(freq):
    y = noise(pd.date_range("2019", periods=24, freq=freq))
    expected = np.delete(known(y, DAILY), 5)
    y.iloc[5] = NAN
    assert_allclose(known(y, DAILY, missing="drop"), expected)


@pytest.mark.parametrize("lead", [-1, 0, 1])
@pytest.mark.parametrize("index", [TRADING, TRADING[::5], TRADING[np.arange(11) ** 2]])
def test_later_values_change_nothing(index, lead):
    changed = DAILY.where(DAILY.index <= index[6 + lead], 99.0)
    assert_array_equal(known(index, changed, lead)[:7], known(index, DAILY, lead)[:7])
    assert known(index, changed, lead)[7] == 99


def test_undated_values_follow_the_rows_as_they_were_passed():
    y = noise(MONTHS[:8]).drop(MONTHS[3]).iloc[::-1].copy()
    y[MONTHS[[0, 5]]] = NAN
    x = y.index.month.to_numpy(dtype=float)
    assert_array_equal(known(y, x), [2, 3, NAN, 5, 6, 7, 8])
    assert_array_equal(known(y, [*x, 9], 1, "drop"), [3, 5, 7, 8, 9])
    assert_array_equal(known(pd.Series([NAN, 1, 2, 3], list("abab")), [1, 2, 3, 4]), [2, 3, 4])


def test_names_leads_and_copies():
    data, x = observe(MONTHS), np.ones((24, 2))
    read = Predictors.read(x, {"predictor2": -1}, data)
    x[:] = 0
    assert (read.names, read.leads) == (("predictor1", "predictor2"), (0, -1))
    assert np.nansum(read.known_at(data)) == 47
    assert Predictors.read(DAILY.rename("oil"), 1, data).names == ("oil",)


@pytest.mark.parametrize(
    ("x", "lead", "message"),
    [
        ({}, 0, "predictors is empty"),
        ({"a": DAILY * NAN}, 0, "'a' is empty"),
        ({"a": DAILY * np.inf}, 0, "'a' is infinite at row 2008-01-01"),
        ({"a": np.ones((24, 2))}, 0, "single series"),
        ({"a": np.ones(23)}, 0, "needs 24 values"),
        ({"a": DAILY.iloc[[0, 0]]}, 0, "duplicate date"),
        ({"a": DAILY[:9]}, 0, "'a' shares no.*2008-01-01 to 2008-01-09.*2019-01-01 to 2020-12-01"),
        (pd.concat([DAILY, DAILY], axis=1, keys=["a", "a"]), 0, "two predictors are called 'a'"),
        ({"a": DAILY}, {"b": 1}, "lead names 'b', but the predictors are 'a'"),
        *((DAILY, lead, "from -60 to 60") for lead in (61, -61, 1.0, True)),
    ],
)
def test_bad_input(x, lead, message):
    with pytest.raises(ValueError, match=message):
        known(MONTHS, x, lead)


def test_dates_need_a_dated_series():
    with pytest.raises(ValueError, match="has dates, but the series has none"):
        known(np.arange(9.0), DAILY)


def test_updating_equals_reading_everything():
    before, data = observe(MONTHS[:20]), observe(MONTHS)
    whole = {"a": DAILY, "b": noise(MONTHS.to_period("M")), "c": np.arange(25.0)}
    first = {"a": DAILY[:"2020-08-20"].copy(), "b": whole["b"][:20], "c": whole["c"][:21]}
    first["a"].iloc[-1] = 99.0
    old = Predictors.read(first, {"c": 1}, before)
    expected = Predictors.read(whole, {"c": 1}, data).known_at(data)
    for a, b in (DAILY, whole["b"].to_timestamp()), (DAILY["2020-08-20":], whole["b"].values[20:]):
        new = old.updated({"c": whole["c"][21:], "a": a, "b": b}, before, data)
        assert_array_equal(new.known_at(data), expected)
    assert np.isnan(old.updated(None, before, data).known_at(data)[20:]).all()
    with pytest.raises(ValueError, match="predictors names 'd'"):
        old.updated({"d": DAILY}, before, data)
    with pytest.raises(ValueError, match="needs 3 new values"):
        old.updated({"c": whole["c"]}, before, data)


@pytest.mark.parametrize("index", [MONTHS[:8], pd.RangeIndex(8)])
def test_undated_updates_pass_over_dropped_rows(index):
    y = pd.Series([1, NAN, 3, 4, NAN, 6, NAN, 8], index)
    before, data = observe(y.iloc[:5], "drop"), observe(y, "drop")
    old = Predictors.read({"a": np.arange(5)}, 0, before, index[:5])
    assert_array_equal(old.updated([5, 6, 7], before, data).known_at(data)[:, 0], [0, 2, 3, 5, 7])


@pytest.mark.parametrize("first", [4, 5])
def test_a_negative_lead_keeps_the_values_that_later_rows_need(first):
    before, data, x = observe(MONTHS[:5]), observe(MONTHS[:8]), np.arange(first + 3)
    new = Predictors.read(x[:first], -1, before).updated(x[first:], before, data)
    assert_array_equal(new.known_at(data)[:, 0], [NAN, *range(7)])


def test_replacing_keeps_the_order_and_the_leads():
    data = observe(TRADING)
    old = Predictors.read({"a": DAILY, "b": DAILY}, {"b": -1}, observe(MONTHS))
    new = old.replaced({"b": -DAILY, "a": DAILY}, data, None)
    assert_array_equal(new.known_at(data).T, [DAILY[TRADING], -DAILY[TRADING].shift()])
    with pytest.raises(ValueError, match="lacks 'b'"):
        old.replaced({"a": DAILY}, data, None)


def warning(index, x, lead=0):
    caution = Predictors.read({"x": x}, lead, observe(index)).warning(observe(index))
    return caution and str(caution)


def test_late_predictors_are_named():
    text = warning(MONTHS, DAILY[:"2020-12-31"], 1)
    assert "'x' ends at 2020-12-31" in text
    assert "its value for 2021-01-01" in text
    assert "smaller lead" in text
    assert "2020-06-30" in warning(TRADING, noise(TRADING[:-1]))
    assert "ends at 2020Q1" in warning(MONTHS, noise(pd.period_range("2018", "2020Q1", freq="Q")))
    assert "ends at row 8" in warning(pd.RangeIndex(9), np.ones(9), 1)


def test_predictors_that_are_not_due_are_not_named():
    assert warning(MONTHS, DAILY[:"2021-01-05"], 1) is None
    assert warning(TRADING, noise(TRADING[:-1]), -1) is None
    assert warning(TRADING, DAILY.drop(TRADING[-1])) is None
    assert warning(MONTHS[:-1], noise(pd.period_range("2018", "2020Q3", freq="Q"))) is None
    assert warning(TRADING, noise(MONTHS[:18])) is None


def test_only_coarser_predictors_stamped_at_the_start_get_a_note():
    x = noise(MONTHS)
    given = {"start": x, "period": x.to_period("M"), "end": x.resample("ME").last(), "day": DAILY}
    (note,) = Predictors.read(given, 0, observe(TRADING)).notes(observe(TRADING))
    assert "'start' is coarser" in note.finding
    assert Predictors.read(given, 0, observe(MONTHS)).notes(observe(MONTHS)) == []


def test_encoding():
    data = observe(MONTHS)
    given = {"z": DAILY.tz_localize("Asia/Tokyo"), "b": DAILY.to_period("D"), "a": [NAN, 1] * 12}
    read = Predictors.read(given, {"z": 1}, data)
    state = json.loads(json.dumps(read.encode(), sort_keys=True, allow_nan=False))
    decoded = Predictors.decode(state)
    assert (decoded.names, decoded.leads) == (("z", "b", "a"), (1, 0, 0))
    assert_array_equal(decoded.known_at(data), read.known_at(data))
    for damage in {"leads": [1]}, {"leads": [0, 0, 99]}, {"names": ["a"] * 3}, {"values": [[]] * 3}:
        with pytest.raises(ValueError, match="must"):
            Predictors.decode(state | damage)
