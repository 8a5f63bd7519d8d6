"""The bands of the impulse responses, against closed forms and profile intervals."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize, special, stats

from csamodel import ARFIMAModel, ARFIMAProcess, ARModel, CSAModel, CSAProcess
from csamodel.estimation.impulse_bands import QuickWeights
from csamodel.processes.base import wold_weights

pytestmark = pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning")
Y = CSAProcess(0.5, 1.5).generate_sample(300, rng=0)


@pytest.mark.parametrize(
    ("process", "noise"),
    [
        (CSAProcess(0.3, 0.6), 0.0),
        (CSAProcess(30.0, 15.0), 0.0),
        (CSAProcess(0.3, 1.4, ar=[1, -0.9], ma=[1, 0.5]), 0.7),
        (ARFIMAProcess(-0.3, ar=[1, 0, 0, 0, -0.95], ma=[1, -0.9]), 0.0),
    ],
)
def test_quadrature_agrees_with_the_fine_grid(process, noise):
    quick = QuickWeights(61, noise > 0.0)(process, noise)
    np.testing.assert_allclose(quick, wold_weights(process, 61, noise), atol=1e-4)


@pytest.mark.parametrize("cumulative", [False, True])
def test_fractional_noise_has_the_responses_of_the_limits_of_d(cumulative):
    results, lags = ARFIMAModel(Y).fit(method="reml"), np.arange(25)[:, None]
    d = results.profile_conf_int(0.1).loc["d"].to_numpy() + cumulative
    band = results.impulse_conf_int(24, 0.1, cumulative=cumulative, rng=0)
    np.testing.assert_allclose(band, special.binom(lags + d - 1.0, lags), rtol=5e-3)


def test_limits_are_where_constrained_fits_are_rejected():
    model = ARModel(Y, order=(3, 0))
    results = model.fit(method="reml")

    def excess(first):  # the first response of an autoregression is its first coefficient
        held = model.fit_constrained({"ar.L1": first}, method="reml", cov_type="none")
        return 2.0 * (results.llf - held.llf) - stats.chi2(1).ppf(0.95)

    first = results.arparams[0]
    limits = [optimize.brentq(excess, first, first + x, xtol=1e-5) for x in (-0.2, 0.2)]
    np.testing.assert_allclose(results.impulse_conf_int(3, rng=0).loc[1], limits, atol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "method"),
    [
        ({}, "exact"),
        ({}, "whittle"),
        ({"trend": "n"}, "exact"),
        ({"order": (1, 0), "seasonal_order": (0, 0, 1, 4)}, "reml"),
        ({"volatility": "garch", "dist": "t"}, "exact"),
        ({"measurement_error": True}, "reml"),
    ],
)
def test_bands_surround_the_estimate(options, method):
    y = Y.copy()
    if method != "whittle":
        y[[20, 21, 150]] = np.nan
    results = CSAModel(y, **options).fit(method=method, cov_type="none")
    band, responses = results.impulse_conf_int(4, rng=0), results.impulse_responses(4)
    np.testing.assert_allclose(band.loc[0], 1.0)
    assert (band["lower"] < responses)[1:].all()
    assert (responses < band["upper"])[1:].all()


def test_a_seed_repeats_and_matters_little():
    results = CSAModel(Y).fit()
    first, again, other = (results.impulse_conf_int(12, rng=seed) for seed in (1, 1, 2))
    assert first.equals(again)
    np.testing.assert_allclose(first, other, atol=2e-3)


def test_fixed_dynamics_leave_no_band():
    results = CSAModel(Y).fit_constrained({"a": 0.5, "b": 1.5})
    band = results.impulse_conf_int(5)
    np.testing.assert_array_equal(band.T, [results.impulse_responses(5)] * 2)


def test_given_parameters_are_plotted_only_without_a_band():
    results = CSAModel(Y).filter([0.0, 0.5, 1.5, 1.0])
    with pytest.raises(ValueError, match="call fit"):
        results.impulse_conf_int(5)
    ax = Figure().add_subplot()
    results.plot_impulse_responses(5, None, ax=ax)
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), results.impulse_responses(5))
    assert not ax.collections
