import numpy as np
import pytest
from numpy.testing import assert_allclose

from csamodel import CSAModel, CSAProcess, datasets
from csamodel.display.correlogram import acf_band

CPI = datasets.us_cpi()["all_items"]
FILLED = CPI.interpolate()


@pytest.fixture(scope="module")
def results():
    model = CSAModel(CPI, transform="inflation", volatility="garch")
    return model.filter([np.nan, 0.15, 0.85, 0.2, 0.75, 9.0], cov_type="none")


@pytest.mark.parametrize(
    ("target", "past"),
    [
        ("series", 1200 * np.log(CPI).diff()),
        ("level", CPI),
        ("yoy", 100 * (CPI / CPI.shift(12) - 1)),
        ("mean", 400 * np.log(FILLED).diff(3)),
        ("level_mean", FILLED.rolling(3).mean()),
    ],
)
def test_the_fan_opens_from_the_targets_own_history(target, past, results):
    ax = results.plot_forecast(3, target=target, history=30).axes[0]
    history, mean, join = (line.get_xydata() for line in ax.lines)
    forecast = results.get_forecast(3, target=target)
    assert_allclose(history[:, 1], past[-30:])
    assert_allclose(mean[:, 1], forecast.predicted_mean)
    assert_allclose(join, [history[-1], mean[0]])
    band = ax.collections[0].get_paths()[0].vertices
    limits = np.append(forecast.conf_int(), past.iloc[-1])
    assert_allclose(np.unique(band[:, 1]), np.unique(limits))


def test_a_sum_runs_from_zero_beside_its_trailing_totals(results):
    history, _, join = results.plot_forecast(3, target="sum", history=30).axes[0].lines
    assert_allclose(history.get_ydata(), 1200 * np.log(FILLED).diff(3)[-30:])
    assert join.get_ydata()[0] == 0.0


def test_volatility(results):
    line = results.plot_volatility().axes[0].lines[0]
    assert_allclose(line.get_ydata(), results.conditional_volatility)


def test_the_acf_band_holds_95_percent_of_series_from_the_fit():
    draws = CSAProcess(0.3, 1.2).generate_sample((200, 2000), rng=1)
    results = CSAModel(draws[:, 0]).filter([0, 0.3, 1.2, 1])
    lower, upper = acf_band(results._fit.dependence(), 20)[:, 1:, None]
    draws -= draws.mean(axis=0)
    acf = [np.sum(draws[k:] * draws[:-k], axis=0) / np.sum(draws**2, axis=0) for k in range(1, 21)]
    assert np.mean((lower < acf) & (acf < upper)) == pytest.approx(0.95, abs=0.02)
    assert "95% band under CSA" in results.plot_acf().axes[0].get_legend_handles_labels()[1]
