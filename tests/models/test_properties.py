"""Seeded properties, on every kind of index, with gaps and options drawn at random."""

import copy
import io
import json
import pickle
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from statsmodels.tsa.arima.model import ARIMA

import csamodel
from csamodel import AdaptiveCSAModel, ARFIMAModel, ARModel, CSAModel

pytestmark = pytest.mark.filterwarnings("ignore::csamodel.DataWarning")

ROWS, AHEAD = 96, 4
TOTAL = ROWS + AHEAD
SEEDS = range(2)


def dates(freq, start="2015-01-01", **options):
    return pd.date_range(start, periods=TOTAL, freq=freq, **options)


def bare(index):
    return pd.DatetimeIndex(index, freq=None)


def sessions():
    hours = pd.date_range("2021-03-01", "2021-05-01", freq="h", tz="America/New_York")
    return hours[(hours.day_of_week < 5) & (hours.hour >= 10) & (hours.hour < 13)][:TOTAL]


HOLIDAYS = ["2015-01-19", "2015-02-16", "2015-04-03", "2015-05-25"]
INDEXES = {
    "none": None,
    "range": pd.RangeIndex(TOTAL),
    "range from -7": pd.RangeIndex(-7, TOTAL - 7),
    "range into the years": pd.RangeIndex(930, 930 + TOTAL),
    "range from 1500": pd.RangeIndex(1500, 1500 + TOTAL),
    "range by 5": pd.RangeIndex(5000, 5000 + 5 * TOTAL, 5),
    "years": pd.Index(np.arange(1900, 1900 + TOTAL)),
    "text": pd.Index([f"row {n}" for n in range(TOTAL)]),
    "periods": pd.period_range("2001-04", periods=TOTAL, freq="M", name="month"),
    "fiscal quarters": pd.period_range("1990Q2", periods=TOTAL, freq="Q-MAR"),
    "fiscal years": pd.period_range("1900", periods=TOTAL, freq="Y-JUN"),
    "weekly periods": pd.period_range("2015-01-01", periods=TOTAL, freq="W-FRI"),
    "month starts": dates("MS"),
    "month ends": bare(dates("ME")),
    "mid-months": bare(dates("MS") + pd.Timedelta(days=14)),
    "business quarter ends": bare(dates("BQE", "1990-01-01")),
    "half months": dates("SMS"),
    "weeks": bare(dates("W-WED")),
    "days": bare(dates("D", "2015-02-01", tz="Europe/Berlin")),
    "business days": dates("B"),
    "holidays absent": bare(dates(pd.offsets.CDay(holidays=HOLIDAYS[:3]))),
    "holidays known": dates(pd.offsets.CDay(holidays=HOLIDAYS)),
    "hours in spring": bare(dates("h", "2020-03-26", tz="Europe/London")),
    "hours in autumn": dates("h", "2020-10-22", tz="Europe/London"),
    "opening hours": sessions(),
}
# An absent row leaves the others on the same calendar.
RIGID = {"years", "periods", "fiscal quarters", "month starts", "month ends", "mid-months", "weeks"}
VALUES = {"a": 0.5, "b": 1.5, "d": 0.3, "nu": 7.0, "garch.alpha": 0.1, "garch.beta": 0.7}


class Case(NamedTuple):
    kind: type
    options: dict
    y: object
    x: object
    future: object
    method: str
    cuts: list

    def results(self, stop=None):
        model = self.kind(*self.piece(0, stop), **self.options)
        if self.kind is AdaptiveCSAModel:
            return model.fit()
        params = [VALUES.get(name, 0.1 + 0.01 * n) for n, name in enumerate(model.param_names)]
        return model.filter(params, self.method, cov_type="none")

    def piece(self, start, stop):
        return [getattr(x, "iloc", x)[start:stop] if x is not None else None for x in self[2:4]]


def draw(name, seed):
    index, rng = INDEXES[name], np.random.default_rng([seed, *name.encode()])

    def pick(*choices):
        return choices[rng.integers(len(choices))]

    kind = pick(CSAModel, ARFIMAModel, ARModel, AdaptiveCSAModel)
    y, x = np.exp(rng.normal(0.0, 0.1, ROWS).cumsum()), rng.normal(size=(TOTAL, 2))
    cuts = [int(rng.integers(70, 80)), int(rng.integers(81, ROWS - 3))]
    options = {"transform": pick(None, None, "log", "log-diff"), "missing": pick("none", "drop")}
    if pick(True, False):
        y[[pick(0, 30), 50, cuts[0] - pick(0, 1), pick(60, ROWS - 1)]] = np.nan
    timeline = CSAModel(
        y if index is None else pd.Series(y, index[:ROWS])
    )._dataset.original.timeline
    if pick(True, False):
        natural = timeline.period if timeline.period in (4, 5, 7, 12) else 3
        options |= {"seasonal": True, "period": pick(natural, natural, 3)}
    if timeline.rows_per_year and options["missing"] == "none" and pick(True, False):
        options["transform"] = "inflation"
    if kind is not AdaptiveCSAModel:
        options |= pick({}, {"order": (1, 1)}, {"seasonal_order": (1, 0, 0, 4)}, {"trend": "ct"})
        options |= pick({}, {}, {"volatility": "garch", "dist": "t"})
    x, future = pick((None, None), (x[:ROWS], x[ROWS:]))
    if index is not None:
        y = pd.Series(y, index[:ROWS], name="price")
        x = None if x is None else pd.DataFrame(x, y.index, ["oil", "gas"])
        if name in RIGID and pick(True, False):
            y, x = (None if z is None else z.drop(index[[20, cuts[1]]]) for z in (y, x))
    return Case(kind, options, y, x, future, pick("exact", "reml"), cuts)


def assert_same(one, other, future):
    assert getattr(one, "llf", None) == getattr(other, "llf", None)
    for get in (lambda r: r.resid, lambda r: r.get_forecast(AHEAD, future, target="level").se_mean):
        found, expected = get(one), get(other)
        assert type(found) is type(expected)
        assert_array_equal(found, expected)
        if isinstance(found, pd.Series):
            assert found.index.equals(expected.index)
            assert (found.index.name, found.index.dtype) == (
                expected.index.name,
                expected.index.dtype,
            )
    assert_array_equal(*(results.forecast(AHEAD, future) for results in (one, other)))


def reloaded(results):
    file = io.StringIO()
    results.save(file)
    return csamodel.load(io.StringIO(json.dumps(json.loads(file.getvalue()), sort_keys=True)))


@pytest.fixture(scope="module", params=[(x, n) for x in INDEXES for n in SEEDS], ids=str)
def fitted_case(request):
    case = draw(*request.param)
    return case, case.results()


@pytest.mark.slow
def test_copies_change_nothing(fitted_case):
    case, results = fitted_case
    for other in reloaded(results), pickle.loads(pickle.dumps(results)), copy.deepcopy(results):
        assert_same(other, results, case.future)


def test_apply_on_the_same_data_changes_nothing(fitted_case):
    case, results = fitted_case
    assert_same(results.apply(case.y, case.x), results, case.future)


@pytest.mark.slow
def test_append_in_pieces_is_the_whole(fitted_case):
    case, whole = fitted_case
    first, second = case.cuts
    longer = reloaded(case.results(first).append(*case.piece(first, second)))
    assert_same(longer.append(*case.piece(second, None)), whole, case.future)


def test_predict_by_label_is_predict_by_position(fitted_case):
    case, results = fitted_case
    rows = results.model.nobs
    everything = results.predict(0, rows + AHEAD - 1, exog=case.future)
    if isinstance(everything, np.ndarray):
        assert_array_equal(results.predict(-3), everything[rows - 3 : rows])
        return
    labels = results.resid.index
    last = rows - 1 if labels.inferred_type == "string" else rows + AHEAD - 1
    labels = labels if last < rows else everything.index
    for start, end in (3, 3), (case.cuts[0] - 5, last):
        expected = results.predict(start, end, exog=case.future)
        for spell in [str] + [lambda label: label] * (labels.dtype.kind != "i"):
            found = results.predict(spell(labels[start]), spell(labels[end]), exog=case.future)
            pd.testing.assert_series_equal(found, expected)


@pytest.mark.parametrize("name", [name for name in INDEXES if name not in ("none", "text")])
def test_forecasts_fall_on_the_next_labels(name):
    index = INDEXES[name]
    results = ARModel(pd.Series(np.sin(np.arange(ROWS)), index[:ROWS])).filter([0.0, 1.0])
    assert list(results.forecast(AHEAD).index) == list(index[ROWS:])
    assert list(results.append([1.0, 2.0]).forecast(2).index) == list(index[ROWS + 2 :])


@pytest.mark.filterwarnings("ignore::statsmodels.tools.sm_exceptions.ValueWarning")
@pytest.mark.parametrize(
    "name",
    [
        name
        for name in INDEXES
        if name not in ("text", "years", "mid-months", "holidays absent", "opening hours")
    ],
)
def test_predict_is_arimas(name):
    index, rng = INDEXES[name], np.random.default_rng(list(name.encode()))
    y = np.where(np.arange(ROWS) == 40, np.nan, rng.normal(size=ROWS))
    y = y if index is None else pd.Series(y, index[:ROWS])
    pair = [
        kind(y, order=(1, 0, 1)).filter([0.2, 0.6, 0.3, 1.0], cov_type="none")
        for kind in (ARModel, ARIMA)
    ]
    start = int(rng.integers(ROWS))
    calls = [(start, TOTAL - 1), (ROWS + 1, ROWS + 2), (start, TOTAL - 1, 2), (-5, None, True)]
    if isinstance(index, pd.PeriodIndex | pd.DatetimeIndex):
        calls += [(index[start], index[-1]), (index[3], index[60], 27)]
    for call in calls:
        ours, theirs = (results.predict(*call) for results in pair)
        assert_allclose(ours, theirs, atol=1e-7)
        assert index is None or list(ours.index) == list(theirs.index)
