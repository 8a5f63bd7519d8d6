import functools
import sys

import joblib
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from arch.univariate import HARX
from dask.distributed import Client, LocalCluster
from numpy.testing import assert_allclose
from scipy import integrate, stats

from csamodel import ARModel, CSAModel, backtest_many
from csamodel.evaluation.scores import normal_scores
from csamodel.evaluation.significance import diebold_mariano
from tests.conftest import edges_allowed

QUICK = {"horizons": (1, 4), "start": 180, "arfima": [(0, 0)], "ar": [1], "progress": False}


@pytest.fixture(scope="module")
def backtest(fitted):
    return fitted.backtest(**QUICK)


def at(backtest, model, origin):
    rows = backtest.forecasts
    return rows[(rows["model"] == model) & (rows["origin"] == origin)][
        ["forecast", "se"]
    ].to_numpy()


def steps(results, exog=None):
    return results.get_forecast(4, exog).summary_frame().to_numpy()[[0, 3], :2]


def test_forecasts_are_those_of_a_fit_to_the_past(backtest, inflation):
    past, origin = inflation[:190], inflation.index[189]
    assert list(backtest.forecasts) == ["model", "origin", "horizon", "forecast", "se", "actual"]
    assert backtest.forecasts["origin"].min() == inflation.index[179]
    assert_allclose(at(backtest, "CSA", origin), steps(CSAModel(past).fit()), 1e-9)
    spread = np.sqrt(np.mean(past.diff() ** 2))
    assert_allclose(
        at(backtest, "Random walk", origin), [[past.iloc[-1], spread], [past.iloc[-1], 2 * spread]]
    )
    har = HARX(past, lags=[1, 4, 8], rescale=False).fit(disp="off").forecast(horizon=4)
    expected = np.array([har.mean.iloc[-1], np.sqrt(har.variance.iloc[-1] * 182 / 178)]).T
    assert_allclose(at(backtest, "HAR", origin), expected[[0, 3]], 1e-8)
    row = backtest.forecasts.iloc[1]
    assert row["actual"] == inflation[row["origin"] + row["horizon"]]


@edges_allowed
def test_rolling_window_filters_between_refits(inflation):
    x = pd.Series(np.sin(np.arange(202.0)), inflation.index)
    model = CSAModel(inflation, x, seasonal=True, order=(1, 0))
    backtest = model.fit(method="reml").backtest(**QUICK, window=100, refit_every=10)
    first = model.fit(method="reml").apply(inflation[80:180], x[80:180], refit=True)
    later = first.apply(inflation[83:183], x[83:183])
    assert_allclose(at(backtest, "CSA", inflation.index[179]), steps(first, x[180:184]), 1e-7)
    assert_allclose(at(backtest, "CSA", inflation.index[182]), steps(later, x[183:187]), 1e-7)


@pytest.mark.slow
@edges_allowed
@pytest.mark.parametrize("method", ["exact", "reml", "whittle"])
def test_later_observations_do_not_change_earlier_forecasts(method, inflation):
    changed = inflation.copy()
    changed.iloc[190:] = 100 + 30 * np.sin(np.arange(12))
    options = QUICK | {"ar": ["aic"], "refit_every": 4}
    one, other = (
        CSAModel(y, trend="ct").fit(method=method).backtest(**options).forecasts
        for y in (inflation, changed)
    )
    early = one["origin"] < inflation.index[190]
    assert one[early][["forecast", "se"]].equals(other[early][["forecast", "se"]])
    assert (one[~early]["forecast"] != other[~early]["forecast"]).all()


def test_scores(backtest):
    rows = backtest.forecasts.query("horizon == 4").set_index("model")
    own, rival, scores = rows.loc["CSA"], rows.loc["AR(1)"], backtest.table.loc[("AR(1)", 4)]
    error, own_error = (x["actual"].to_numpy() - x["forecast"].to_numpy() for x in (rival, own))
    n = error.size
    assert scores["nobs"] == n == 19
    assert scores["rmse"] == pytest.approx(np.sqrt(np.mean(error**2)))
    assert scores["mae"] == pytest.approx(np.abs(error).mean())
    assert scores["relative_mse"] == pytest.approx(np.sum(error**2) / np.sum(own_error**2))
    assert scores["coverage"] == np.mean(np.abs(error) < 1.959964 * rival["se"])
    expected = diebold_mariano(own_error**2, error**2, 4)
    assert_allclose([scores["dm_stat"], scores["dm_pvalue"]], expected)
    best = backtest.table.xs(4, level="horizon").sort_values("rmse").iloc[0]
    assert (best["mcs_pvalue"], best["in_mcs"]) == (1.0, True)


def test_crps_is_its_definition():
    below = integrate.quad(lambda x: stats.norm.cdf(x, 0, 2) ** 2, -np.inf, 1.5)[0]
    above = integrate.quad(lambda x: stats.norm.sf(x, 0, 2) ** 2, 1.5, np.inf)[0]
    assert normal_scores(1.5, 2.0)[1] == pytest.approx(below + above)


def test_identical_rivals_and_a_hopeless_one():
    y = sm.tsa.arma_generate_sample(
        [1, -0.3], [1], 600, distrvs=np.random.default_rng(0).standard_normal
    )
    results = CSAModel(y).filter([0, 1, 9, 1])
    table = results.backtest(1, refit_every=300, arfima=[], ar=[1, "bic"], progress=False).table
    assert table.loc["AR(1)"].equals(table.loc["AR(BIC)"])
    assert not table.loc[("Random walk", 1), "in_mcs"]


def test_failures_are_recorded_and_origins_stay_common(fitted, inflation):
    backtest = fitted.apply(inflation[:45]).backtest(
        1, start=12, arfima=[], ar=[12], progress=False
    )
    failed = backtest.failures.groupby("model").size().to_dict()
    assert failed == {"AR(12)": 8, "HAR": 3}
    assert (backtest.table["nobs"] == 33 - 8).all()
    assert "AR(12) failed at 8 origin(s), first at 1962Q1: endog is too short" in " ".join(
        backtest.summary().notes
    )
    with pytest.raises(ValueError, match=r"no origin has.*AR\(50\) failed"):
        fitted.apply(inflation[:45]).backtest(1, start=40, arfima=[], ar=[50])


def test_gaps_are_neither_origins_nor_outcomes(fitted, inflation):
    inflation.iloc[[100, 190]] = np.nan
    backtest = fitted.apply(inflation).backtest(**QUICK, refit_every=30)
    assert inflation.index[190] not in set(backtest.forecasts["origin"])
    assert backtest.failures.empty
    assert list(backtest.table.loc["HAR", "nobs"]) == [20, 17]


def test_same_numbers_in_parallel(backtest, fitted):
    parallel = fitted.backtest(**QUICK, n_jobs=2)
    assert parallel.forecasts.equals(backtest.forecasts)
    assert parallel.table.equals(backtest.table)


@pytest.mark.slow
def test_same_numbers_on_dask(backtest, fitted):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 2}
    frame = pd.DataFrame({"plain": fitted.model.endog, "reversed": fitted.model.endog[::-1]})
    many = functools.partial(
        backtest_many, frame, lambda y: ARModel(y, order=(3, 0)).fit(), **QUICK
    )
    with (
        LocalCluster(n_workers=1, **options) as cluster,
        Client(cluster),
        joblib.parallel_config("dask"),
    ):
        remote = fitted.backtest(**QUICK, n_jobs=-1)
        tasks = cluster.scheduler.n_tasks
        shared = many(n_jobs=-1)
        assert cluster.scheduler.n_tasks > tasks > 0
    assert remote.forecasts.equals(backtest.forecasts)
    assert shared.table.equals(many().table)


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_bars_stay_out_of_logs(terminal, fitted, monkeypatch, capsys):
    monkeypatch.setattr("csamodel.evaluation.parallel._PATIENCE", 0)
    monkeypatch.setattr(sys.stderr, "isatty", lambda: terminal)
    fitted.backtest(1, start=200, arfima=[], ar=[])
    assert ("backtest" in capsys.readouterr().err) == terminal


def test_too_few_origins_are_said_to_be(fitted):
    backtest = fitted.backtest((1, 8), start=180, refit_every=30, rivals=["har"])
    assert backtest.table.loc["HAR", "dm_pvalue"].isna().tolist() == [False, True]
    assert backtest.table.loc["HAR", "in_mcs"].isna().tolist() == [False, True]
    assert backtest.summary().notes[0].endswith("with so few origins no test is possible.")


def test_calibration_and_cumulative_loss(backtest):
    lines = {line.get_label(): line for line in backtest.plot_calibration(4).axes[0].lines}
    level, share = lines["HAR"].get_xydata()[94]
    assert (level, share) == (0.95, backtest.table.loc[("HAR", 4), "coverage"])
    lines = {line.get_label(): line for line in backtest.plot_cumulative_loss().axes[0].lines}
    squares = (backtest.table["nobs"] * backtest.table["rmse"] ** 2).xs(1, level="horizon")
    assert lines["HAR"].get_ydata()[-1] == pytest.approx(squares["HAR"] - squares["CSA"])
    with pytest.raises(ValueError, match=r"one of those scored, \[1, 4\]"):
        backtest.plot_calibration(2)


def test_plot(backtest):
    fig = backtest.plot("mae")
    assert_allclose(fig.axes[0].lines[0].get_ydata(), backtest.table.loc["CSA", "mae"])
    plt.close(fig)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"horizons": (0,)}, "at least 1"),
        ({"horizons": ()}, "empty"),
        ({"horizons": 150}, "too short for horizon 150"),
        ({"start": 1.5}, "less than 1"),
        ({"start": 3}, "needs 10"),
        ({"start": "2030Q1"}, "too short"),
        ({"window": 500}, "too short"),
        ({"refit_every": 0}, "refit_every"),
        ({"n_jobs": 0}, "n_jobs"),
    ],
)
def test_bad_arguments(options, message, fitted):
    with pytest.raises(ValueError, match=message):
        fitted.backtest(**options)
