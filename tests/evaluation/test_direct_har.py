"""DirectHAR against statsmodels' least squares at single origins."""

import pickle

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from csamodel import AdaptiveCSAModel, ARModel, CSAProcess, DirectHAR

SPANS, ROWS = (1, 3, 12), 160


@pytest.fixture
def data():
    rng = np.random.default_rng(0)
    rv = np.exp(0.5 * CSAProcess(0.5, 1.4).generate_sample(ROWS, rng=1))
    columns = {"rv": rv, "r": rng.normal(size=ROWS), "rq": rv**2 * rng.uniform(1, 3, ROWS)}
    columns["z"] = np.log(rv) + rng.normal(size=ROWS)
    return pd.DataFrame(columns, pd.date_range("2000-01-01", periods=ROWS, freq="MS"))


def run(y, rivals, horizons=3, transform="log", **options):
    options = {"target": "level_mean", "start": 120, "refit_every": ROWS} | options
    return ARModel(y, transform=transform).fit().backtest(horizons, rivals=rivals, **options)


def forecasts(y, rival, *args, **options):
    table = run(y, [rival], *args, **options).forecasts
    return table[table["model"] == rival.label].set_index("origin")["forecast"]


def means(y):
    return pd.concat([y.rolling(n, min_periods=1).mean() for n in SPANS], axis=1).iloc[11:]


def ols(x, y, origin, horizon, window=None):
    """Return the fit at an origin, and its forecast."""
    x = sm.add_constant(x.reindex(y.index).to_numpy(), has_constant="add")
    rows = slice(max(origin - window + 12, 0) if window else 0, origin - horizon + 1)
    fit = sm.OLS(y.to_numpy()[rows], x[rows], missing="drop").fit()
    return fit, x[origin] @ fit.params


def in_levels(*args):
    fit, forecast = ols(*args)
    y = fit.model.endog
    return forecast if y.min() <= forecast <= y.max() else y.mean()


@pytest.mark.parametrize("window", [None, 50])
@pytest.mark.parametrize("horizon", [1, 4])
def test_harq_with_a_gap_and_the_range_filter(data, window, horizon):
    data.iloc[100, 0], data.iloc[130, 2] = np.nan, 1e8
    x = means(data.rv).assign(q=data.rv * np.sqrt(data.rq))
    y = data.rv.rolling(horizon).mean().shift(-horizon)
    found = forecasts(data.rv, DirectHAR(quarticity=data.rq), horizon, window=window)
    expected = [in_levels(x, y, t, horizon, window) for t in range(119, ROWS - horizon)]
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    assert found.iloc[11] == pytest.approx(ols(x, y, 130, horizon, window)[0].model.endog.mean())


@pytest.mark.parametrize("window", [None, 60])
def test_lhar_x_with_a_late_predictor_and_holidays(data, window):
    z, r = data.z.iloc[20:].drop(data.index[[90, 141]]), data.r.drop(data.index[95])
    leverage = means(r.reindex(data.index, fill_value=0.0)).clip(upper=0.0)
    known = z.reindex(data.index).ffill().shift(-1)
    x = pd.concat([np.log(means(data.rv)), leverage], axis=1).assign(z=known)
    y = np.log(data.rv.rolling(3).sum().shift(-3))
    rival = DirectHAR(returns=r, predictors={"z": z}, lead=1)
    found = forecasts(data.rv, rival, target="level_sum", window=window)
    for origin in range(121, 150):
        renewed = (
            origin if window else origin - (origin - 121) % 2
        )  # there are 100 rows at origin 121
        factor = np.exp(ols(x, y, renewed, 3, window)[0].resid).mean()
        expected = np.exp(ols(x, y, origin, 3, window)[1]) * factor
        assert found[data.index[origin]] == pytest.approx(expected, rel=1e-8)


def test_a_series_that_is_a_log_takes_no_other(data):
    y = np.log(data.rv)
    found = forecasts(data.rv, DirectHAR(), target="series")[data.index[140]]
    assert found == pytest.approx(ols(means(y), y.shift(-3), 140, 3)[1])


def test_year_on_year_rates_after_a_differencing_transform(data):
    index = np.exp(np.log(data.rv).cumsum() / 100)
    rate = (100 * (index / index.shift(12) - 1)).dropna()
    rival = DirectHAR(log=False, predictors=data.z)
    found = forecasts(index, rival, 3, "inflation", target="yoy")[rate.index[130]]
    assert found == pytest.approx(in_levels(means(rate).assign(z=data.z), rate.shift(-3), 130, 3))


@pytest.mark.slow
@pytest.mark.parametrize("window", [None, 60])
@pytest.mark.parametrize(("log", "lead"), [(True, 0), (True, -1), (False, 1)])
def test_later_data_change_no_earlier_forecast(data, window, log, lead):
    changed = data.copy()
    changed.iloc[136:, :3] *= 50.0
    changed.iloc[136 + lead :, 3] += 9.0
    found = []
    for x in data, changed:
        rq = None if log else x.rq
        rival = DirectHAR(log=log, returns=x.r, quarticity=rq, predictors=x.z, lead=lead)
        found.append(forecasts(x.rv, rival, (1, 6), window=window))
    is_early = found[0].index <= data.index[135]
    np.testing.assert_array_equal(found[0][is_early], found[1][is_early])
    assert (found[0][~is_early] != found[1][~is_early]).all()


def test_units_offsets_and_redundant_predictors_do_not_matter(data):
    plain = forecasts(data.rv, DirectHAR(predictors=data.z), window=60)
    awkward = {"far": data.z + 1e7, "tiny": (data.z + 1e7) * 1e-200, "flat": 0.0 * data.z + 0.1}
    found = forecasts(data.rv, DirectHAR(predictors=awkward), window=60)
    np.testing.assert_allclose(found, plain, rtol=1e-6)


def test_failures_name_their_cause(data):
    backtest = run(data.rv, [DirectHAR(predictors=data.z.iloc[125:])])
    errors = backtest.failures.set_index("origin")["error"]
    assert list(errors.index) == list(data.index[119:135])
    assert "predictors" in errors.iloc[0]
    assert "too few complete rows" in errors.iloc[-1]
    with pytest.raises(ValueError, match="a longer window"):
        run(data.rv, [DirectHAR()], window=14)


def test_labels_pickles_and_the_callers_data(data):
    before = data.copy()
    rivals = {
        "Log-HAR": DirectHAR(),
        "Direct HAR": DirectHAR(log=False),
        "LHAR": DirectHAR(returns=data.r.to_numpy()),
        "LHAR-X": DirectHAR(returns=data[["r"]], predictors=data[["z", "rq"]]),
        "Log-HAR-X": DirectHAR((1, 6), predictors=data.z, lead=-1),
        "HARQ": DirectHAR(quarticity=data.rq),
    }
    backtest = run(data.rv, ["har", *pickle.loads(pickle.dumps(list(rivals.values())))])
    assert list(backtest.table.index.unique("model")[1:]) == ["HAR", *rivals]
    assert backtest.table.loc[list(rivals), "coverage"].isna().all()
    assert "are estimated at every origin" in " ".join(str(backtest).split())
    assert repr(rivals["Log-HAR-X"]) == "DirectHAR(spans=(1, 6), predictors=<Series>, lead=-1)"
    pd.testing.assert_frame_equal(data, before)


@pytest.mark.slow
def test_the_report_leaves_it_to_the_user_to_define(data, tmp_path):
    results = AdaptiveCSAModel(data.rv).fit()
    results.report(tmp_path / "page.html", backtest=results.backtest(rivals=[DirectHAR()]))
    assert (tmp_path / "page.html").read_text(encoding="utf-8").count("my_direct_har") == 2


def test_refusals(data):
    with pytest.raises(ValueError, match=r"Log-HAR has no likelihood.*backtest"):
        ARModel(data.rv).fit().compare(rivals=[DirectHAR()])
    with pytest.raises(ValueError, match=r"Log-HAR.*log=False"):
        run(data.z, [DirectHAR()], transform=None)
    with pytest.raises(ValueError, match="works in levels"):
        run(data.rv, [DirectHAR(quarticity=data.rq)], target="mean")
    with pytest.raises(ValueError, match="cannot be negative"):
        run(data.rv, [DirectHAR(quarticity=data.r)])
    with pytest.raises(ValueError, match="returns must be one series"):
        run(data.rv, [DirectHAR(returns=data)])
    with pytest.raises(ValueError, match="Call it"):
        run(data.rv, [DirectHAR])
    with pytest.raises(ValueError, match="spans"):
        DirectHAR((0, 5))
    with pytest.raises(ValueError, match="lead applies to predictors"):
        DirectHAR(returns=data.r, lead=1)
