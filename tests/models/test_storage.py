"""What `save` writes, `load` opens, and `load` refuses what no fit could have written."""

import contextlib
import copy
import csv
import datetime
import io
import json
import pickle
import tempfile
import tracemalloc

import dateutil.tz
import numpy as np
import pandas as pd
import pytest
from dateutil.relativedelta import MO
from numpy.testing import assert_allclose

import csamodel
from csamodel import ARModel, CSAModel, DataWarning, datasets
from tests.conftest import DATA, edges_allowed

Y = datasets.us_inflation()
X = pd.DataFrame({"oil": np.sin(np.arange(202)), "gas": 10 * np.cos(0.3 * np.arange(202))}, Y.index)


def state_of(results):
    file = io.StringIO()
    results.save(file)
    return json.loads(file.getvalue())


def opened(state, **options):
    return csamodel.load(io.StringIO(json.dumps(state, **options)))


def given(index):
    return ARModel(Y[: len(index)].set_axis(index)).filter([4.0, 9.0], cov_type="none")


def dates(freq="D", **options):
    return pd.date_range("2020-02-20", periods=40, freq=freq, **options)


def in_dateutil_zones():
    for zone in dateutil.tz.gettz(), dateutil.tz.tzlocal(), dateutil.tz.gettz("Europe/London"):
        with contextlib.suppress(AttributeError):  # pandas 2.2 cannot read dateutil 4's zones
            yield dates(tz=zone)


@pytest.fixture(scope="module")
def regression():
    return CSAModel(Y, X).fit()


def test_the_order_of_the_keys_does_not_matter(regression):
    back = opened(state_of(regression), sort_keys=True)
    assert back.bse.equals(regression.bse)
    assert back.forecast(1, [[0, 5]]).equals(regression.forecast(1, [[0, 5]]))


def test_format_1_with_sorted_keys():
    state = json.loads((DATA / "fcd6d10" / "arfima.json").read_text())
    with pytest.warns(DataWarning, match="taken to be oil, gas"):
        assert opened(state, sort_keys=True).bse.equals(opened(state).bse)


@pytest.mark.parametrize(
    "index",
    [
        *in_dateutil_zones(),
        dates(tz=datetime.timezone(datetime.timedelta(hours=-3), "BRT")),
        dates(pd.DateOffset(months=1, day=1, weekday=MO(1))),
        dates(pd.DateOffset(months=np.int64(2))),
        dates(pd.offsets.CDay(calendar=np.busdaycalendar("Sun Mon Tue Wed", ["2020-05-03"]))),
        dates(pd.offsets.CustomBusinessHour(start="10:00", end="15:00", holidays=["2020-03-03"])),
        dates("MS", unit="s", name=("month", 1)),
        pd.timedelta_range(0, periods=40, freq="h"),
        pd.interval_range(0, 40),
        pd.MultiIndex.from_product([["US"], dates()], names=["country", None]),
        pd.Index([None, "a", np.inf, (1, 2), datetime.time(9), *range(35)], dtype=object),
    ],
)
def test_every_index_comes_back(index):
    results = given(index)
    for back in opened(state_of(results)), pickle.loads(pickle.dumps(results)):
        for get in (lambda r: r.resid.index, lambda r: r.forecast(30).index):
            assert list(map(str, get(back))) == list(map(str, get(results)))
            assert (type(get(back)), get(back).names) == (type(get(results)), get(results).names)


def test_what_could_not_be_loaded_is_not_saved(tmp_path):
    results = given(dates(tz=datetime.timezone(datetime.timedelta(minutes=19, seconds=32))))
    path = tmp_path / "fit.json"
    path.write_text("the old file")
    with pytest.raises(ValueError, match=r"nothing was saved.*tz_convert"):
        results.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["the old file"]
    assert copy.deepcopy(results).forecast(99).equals(results.forecast(99))


@pytest.mark.parametrize("kind", [tempfile.NamedTemporaryFile, tempfile.SpooledTemporaryFile])
@pytest.mark.parametrize("mode", ["w+", "w+b"])
def test_open_files_of_any_kind(kind, mode, fitted, tmp_path):
    with kind(mode=mode, dir=tmp_path) as file:
        fitted.save(file)
        file.seek(0)
        assert csamodel.load(file).llf == fitted.llf


GONE = object()


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("fit/params/b", -1, "b must be"),
        ("fit/params/b", 0.5, "outside the stationary range"),
        ("fit/params/sigma2", -1, "sigma2 must be"),
        ("fit/params/const", None, "const must be"),
        ("fit/params/oil", "0.3", "only numbers"),
        ("fit/params/extra", 1.0, "parameters must be"),
        ("fit/method", "Exact", "method must be"),
        ("fit/cov_type", "hac", "cov_type must be"),
        ("fit/fixed", ["c"], "fixed parameter"),
        ("fit/covariance/1/1", -1.0, "negative variance"),
        ("fit/covariance/1/2", 50.0, "symmetric"),
        ("fit/covariance/5", GONE, "6 rows"),
        ("fit/optimizer/converged", "yes", "converged"),
        ("fit/warning", {"category": "exit", "message": ""}, "the warning"),
        ("fit", GONE, "lacks 'fit'"),
        ("model", "GARCH", "model must be"),
        ("version", "2", "version"),
        ("specification/volatility", GONE, "specification must have"),
        ("specification/missing", "skip", "missing must be"),
        ("specification/order", [1, 0], "parameters must be"),
        ("series/values/7", float("inf"), "finite"),
        ("series/values/7", GONE, "202 numbers"),
        ("series/exog/oil/7", None, "exog is missing"),
        ("series/index/values/7", 0, "must increase"),
        ("series/index/values/201", 400, "lacks rows"),
        ("series/index", {"kind": "range", "values": [0, 10**12, 1], "name": None}, "limit"),
        ("series/calendar/step", 0, "step"),
        ("series/calendar/step", None, "does not suit"),
        ("series/calendar/rows_per_year", -4, "rows_per_year"),
        ("series/calendar/rows_per_year", 12, "does not suit"),
        ("series/calendar/months", 1, "does not suit"),
        ("series/labelled", "no", "labelled"),
    ],
)
def test_load_checks_what_it_reads(regression, path, value, message):
    state = place = state_of(regression)
    *parents, key = (int(part) if part.isdigit() else part for part in path.split("/"))
    for parent in parents:
        place = place[parent]
    if value is GONE:
        del place[key]
    else:
        place[key] = value
    with pytest.raises(ValueError, match=f"damaged.*{message}"):
        opened(state)


@edges_allowed
@pytest.mark.parametrize("name", ["d", "a"])
def test_a_regressor_may_be_called_like_a_rivals_parameter(name):
    kind, x = (CSAModel if name == "d" else ARModel), pd.Series(np.arange(202) > 100, Y.index)
    for value in [], [1.0]:
        tables = []
        for called in name, "x":
            results = kind(Y, x.rename(called)).fit_constrained(
                dict(zip([called], value, strict=False)), method="reml"
            )
            comparison = results.compare(arfima=(0, 0), rivals=["csa"])
            tables.append(comparison.table["aic"])
            for rival in comparison.results.values():
                assert opened(state_of(rival)).forecast(1, [1.0]).equals(rival.forecast(1, [1.0]))
        assert_allclose(*tables)


def test_names_stay_text_in_every_table():
    summary = (
        CSAModel(Y.rename("<b>y"), X.set_axis(["<i>e_1", "x\r=1+1"], axis=1))
        .fit()
        .summary(profile=False)
    )
    for table in summary, *summary.tables:
        assert "<i>" not in table._repr_html_() and "<b>" not in table.as_html()
        assert "e_1" not in table._repr_latex_()
        assert not any(
            row[0].startswith("=") for row in csv.reader(io.StringIO(table.as_csv(), newline=""))
        )
    assert "&lt;i&gt;e_1" in summary.as_html()


def test_changing_what_results_return_changes_nothing():
    results = CSAModel(Y.to_numpy(), X.to_numpy(), order=(1, 0)).fit()
    before = state_of(results), results.d_se, results.forecast(1, [[0, 5]]), results.resid
    names = "bse params resid std_resid fittedvalues llf_obs arparams forecasts forecasts_error_cov"
    arrays = [getattr(results, name) for name in names.split()]
    for array in *arrays, results.cov_params(), results.model.endog, results.model.exog:
        array *= 1.96
    after = state_of(results), results.d_se, results.forecast(1, [[0, 5]]), results.resid
    np.testing.assert_equal(after, before)


def test_a_missing_standard_error_does_not_spread():
    results = CSAModel(datasets.core_inflation()).fit(method="reml")
    assert np.isnan(results.bse["const"])
    assert_allclose(results.cov_params(r_matrix=[[0, 0, 1, 0]]), results.bse["b"] ** 2)


def test_the_memory_of_a_simulation_does_not_follow_the_history():
    results = CSAModel(np.tile(Y, 250)).filter([4, 0.5, 1.5, 1], cov_type="none")
    results.simulate(2, anchor="end")
    tracemalloc.start()
    try:
        results.simulate(12, anchor="end", repetitions=128)
        assert tracemalloc.get_traced_memory()[1] < 8 * results.nobs * 32
    finally:
        tracemalloc.stop()


def test_a_report_names_the_frequency_of_loaded_results():
    for y, freq in (Y.to_numpy(), "QS"), (Y[:40].set_axis(dates("B")), "B"):
        back = opened(state_of(ARModel(y, freq=freq).fit()))
        assert f"freq={freq!r}" in back.__rival__().code
