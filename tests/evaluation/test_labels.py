"""What a backtest says of regressors and of exploding forecasts, and what it leaves alone."""

import threading
import warnings

import joblib
import numpy as np
import pandas as pd
import pytest

from csamodel import ARModel, BoundaryWarning, CSAModel, _plotting, backtest_many, evaluate
from csamodel.report.wording import forecasting

OPTIONS = {"refit_every": 100, "rivals": ["trailing mean"]}


def noise(seed, size=100):
    return np.random.default_rng(seed).normal(size=size)


@pytest.mark.parametrize("has_exog", [True, False])
def test_every_display_says_whether_a_backtest_is_conditional(has_exog):
    x = pd.Series(noise(0), name="oil")

    def fit(y):
        return ARModel(y, x if has_exog else None, order=(1, 0)).fit()

    many = backtest_many(pd.DataFrame({"a": x + noise(1), "b": x + noise(2)}), fit, **OPTIONS)
    one = many.backtests["a"]
    texts = [forecasting(one)]
    for result in one, many:
        texts += [" ".join(str(result).split()), result._repr_html_(), result.to_latex()]
    assert {"conditional on the realised values of oil" in text for text in texts} == {has_exog}
    for plot in one.plot, one.plot_calibration, one.plot_cumulative_loss:
        ax = _plotting.off_screen(plot, (6, 4)).axes[0]
        assert ("Conditional" in ax.get_title() + ax.get_title("left")) == has_exog


def exploding(models, size):
    """Three models, of which b is by far the best, and one forecast of this size in some."""
    actual, tables = noise(0), []
    for seed, (name, spread) in enumerate({"a": 1.0, "b": 0.3, "c": 2.0}.items(), 1):
        forecast = actual + spread * noise(seed)
        if name in models:
            forecast[5] = size
        columns = {"origin": np.arange(100), "horizon": 1, "se": 1.0, "actual": actual}
        tables.append(pd.DataFrame({"model": name, "forecast": forecast, **columns}))
    return evaluate(pd.concat(tables))


@pytest.mark.parametrize("size", [1e154, 1e160, 1e300])
@pytest.mark.parametrize("models", ["a", "c", "ac", "abc"])
def test_a_loss_that_overflows_is_tested_as_any_huge_loss_is(models, size):
    backtest, finite = exploding(models, size), exploding(models, 1e50)
    table = backtest.table.droplevel("horizon")
    assert table.loc["b", "in_mcs"]
    assert table.loc[models[0], "rmse"] == pytest.approx(size / 10)
    for column in "dm_pvalue", "mcs_pvalue":
        np.testing.assert_allclose(table[column], finite.table[column], rtol=1e-6)
    text = " ".join(str(backtest).split()) + forecasting(backtest)
    assert "are the same" not in text
    assert "inf%" not in text
    assert max(map(len, text.split())) < 120
    assert _plotting.off_screen(backtest.plot_cumulative_loss, (6, 4)).axes[0].lines


def test_threads_silence_only_their_own_fits():
    overdifferenced = np.diff(noise(0, 200))
    both_inside = threading.Barrier(2, timeout=60)
    filters, seen = list(warnings.filters), []

    def fit(y):
        both_inside.wait()
        seen.append(list(warnings.filters))
        both_inside.wait()
        CSAModel(overdifferenced).fit()  # warnings are errors here, so this would fail the series
        return ARModel(y, order=(1, 0)).fit()

    with joblib.parallel_config("threading"):
        many = backtest_many(pd.DataFrame({"a": noise(1), "b": noise(2)}), fit, n_jobs=2, **OPTIONS)
    assert many.failures.empty
    assert [*seen, warnings.filters] == [filters] * 3
    with pytest.warns(BoundaryWarning):
        CSAModel(overdifferenced).fit()
