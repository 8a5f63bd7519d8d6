"""CSAVolatility against a direct sum, arch's own processes, and simulation.

.ci/run has the newest arch, and .ci/run-long the oldest that setup.cfg allows.
"""

import inspect
import pickle
import subprocess
import sys

import numpy as np
import pytest
from arch import univariate as arch
from arch.data import sp500
from arch.univariate.volatility import VolatilityProcess
from numpy.testing import assert_allclose
from scipy import optimize, special

from csamodel import range_variance
from csamodel.integrations.arch import CSAVolatility

PRICES = sp500.load().iloc[-1501:]
RETURNS = 100 * np.log(PRICES["Close"]).diff().dropna()
MEASURE = range_variance(PRICES["High"], PRICES["Low"], PRICES["Close"]).iloc[1:]
PLAIN, REALIZED = [0.03, 0.95, 3.0, 0.6, 0.5], [0.03, 0.9, 3.0, 0.6, 0.5, 0.7]


def direct(parameters, resids, measure=None, sample=slice(None)):
    """Return the variances, and that of the next day, as sums over all the weights."""
    (omega, phi, a, d, gamma, rho), resids = [*parameters, 0.0, 0.0][:6], np.asarray(resids)
    news, lags = resids**2, np.arange(resids.size + 1)
    before = news[sample].mean()
    if measure is not None:
        known = ~np.isnan(measure)
        scale = news[sample][known[sample]].sum() / np.nansum(measure[sample])
        news = (1 - rho) * news + rho * np.where(known, scale * measure, news)
    news = news * (1 + gamma * np.where(resids < 0, 1, -1))
    weights = np.exp(special.betaln(a + lags, d + 1) - special.betaln(a, d))
    rest = np.exp(special.betaln(a + lags, d) - special.betaln(a, d))
    return omega + phi * (np.append(0.0, np.convolve(news, weights)[: resids.size]) + rest * before)


def model(measure=None, y=RETURNS, mean=arch.ConstantMean, **options):
    return mean(y, volatility=CSAVolatility(realized=measure), **options)


def variances(process, parameters, backcast=1.0):
    resids = RETURNS.to_numpy()
    bounds = process.variance_bounds(resids)
    return process.compute_variance(np.array(parameters), resids, 0 * resids, backcast, bounds)


@pytest.mark.parametrize("a", [0.01, 0.6, 8.0, 200.0])
@pytest.mark.parametrize("d", [0.01, 0.4, 1.0, 20.0])
def test_the_variance_is_the_direct_sum(a, d):
    parameters = [0.03, 0.95, a, d, -0.3]
    res = model(mean=arch.ZeroMean).fix(parameters)
    assert_allclose(res.conditional_volatility**2, direct(parameters, RETURNS)[:-1], rtol=1e-5)


@pytest.mark.parametrize("rows", [(None, None), (200, 1200)])
def test_a_measure_with_gaps_in_and_after_the_sample(rows):
    measure = MEASURE.mask(np.arange(MEASURE.size) % 7 == 3)
    res = model(measure, mean=arch.ZeroMean).fix(REALIZED, *rows)
    first, stop = rows[0] or 0, rows[1] or RETURNS.size
    expected = direct(REALIZED, RETURNS[first:], measure.to_numpy()[first:], slice(stop - first))
    assert_allclose(res.conditional_volatility.dropna() ** 2, expected[: stop - first], rtol=1e-6)
    assert_allclose(res.forecast(start=first).variance["h.1"], expected[1:], rtol=1e-6)


def test_it_nests_figarch():
    omega, d, lags = 0.05, 0.4, 2000
    beyond = np.exp(
        special.betaln(1 - d + lags, d) - special.betaln(1 - d, d)
    )  # arch leaves it out
    theirs = variances(arch.FIGARCH(p=0, q=0, truncation=lags), [omega + beyond, d])
    assert_allclose(variances(CSAVolatility(o=0), [omega, 1.0, 1 - d, d]), theirs, rtol=1e-6)


def test_it_tends_to_gjr_in_variances_and_forecasts():
    omega, phi, gamma, beta, size = 0.2, 0.8, 0.6, 0.85, 1e5
    alpha, shape = phi * (1 - beta), {"distribution": arch.SkewStudent()}
    gjr = [omega * (1 - beta), alpha * (1 - gamma), 2 * alpha * gamma, beta, 8.0, -0.3]
    theirs = arch.ZeroMean(RETURNS, volatility=arch.GARCH(o=1), **shape).fix(gjr)
    own = [omega, phi, beta * size, (1 - beta) * size, gamma, 8.0, -0.3]
    ours = model(mean=arch.ZeroMean, **shape).fix(own)
    assert_allclose(ours.conditional_volatility[200:], theirs.conditional_volatility[200:], 1e-3)
    assert_allclose(*(x.forecast(horizon=30, start=1400).variance for x in (ours, theirs)), 1e-3)


def test_analytic_forecasts_are_the_means_of_simulated_ones():
    res = model(distribution=arch.Normal(seed=0)).fix([0.05, *PLAIN])
    analytic = res.forecast(horizon=20, start=1498).variance
    simulated = res.forecast(horizon=20, start=1498, method="simulation", simulations=40_000)
    assert_allclose(simulated.variance, analytic, rtol=0.02)
    assert_allclose(simulated.simulations.residuals.var(axis=1), analytic, rtol=0.06)


def test_the_bootstrap_draws_each_days_measure_with_its_return():
    res = model(MEASURE).fit(disp="off")
    options = {"simulations": 40_000, "random_state": np.random.RandomState(0)}
    drawn = res.forecast(horizon=10, method="bootstrap", **options)
    assert_allclose(drawn.variance, res.forecast(horizon=10).variance, rtol=0.02)
    assert_allclose(res.forecast(method="simulation").variance, res.forecast().variance)
    with pytest.raises(ValueError, match="future values of the realized measure"):
        res.forecast(horizon=2, method="simulation")
    with pytest.raises(ValueError, match="its own realized measure"):
        res.model.simulate(res.params, 10)


def test_the_bootstrap_draws_among_days_with_the_same_return():
    is_flat = np.arange(RETURNS.size) % 10 == 5
    measure = MEASURE.mask(MEASURE.index == MEASURE.index[5], 20 * MEASURE.mean())
    res = model(measure, RETURNS.mask(is_flat, 0.0), arch.ZeroMean).fix(REALIZED)
    options = {"simulations": 40_000, "random_state": np.random.RandomState(0)}
    drawn = res.forecast(horizon=10, method="bootstrap", **options)
    assert_allclose(drawn.variance, res.forecast(horizon=10).variance, rtol=0.02)


def test_parameters_that_could_give_a_negative_variance_are_refused():
    with pytest.raises(ValueError, match="gamma must be from -1 to 1, but is 3"):
        model().fix([0.0, *PLAIN[:-1], 3.0])


def test_forecasts_with_a_measure_do_not_explode():
    forecast = model(MEASURE).fix([0.05, 0.0, 1.0, 3.0, 2.0, 1.0, 1.0]).forecast(horizon=2000)
    assert forecast.variance.iloc[0, -1] == pytest.approx(forecast.variance.iloc[0, 999], rel=0.01)


def test_a_simulated_series_follows_the_recursion():
    drawn = model(y=None, distribution=arch.Normal(seed=0)).simulate([0.0, *PLAIN], 300, burn=0)
    resids, process = drawn["errors"].to_numpy(), CSAVolatility()
    bounds, start = process.variance_bounds(resids), PLAIN[0] / (1 - PLAIN[1])
    expected = process.compute_variance(PLAIN, resids, np.empty(300), start, bounds)
    assert_allclose(drawn["volatility"] ** 2, expected)


def test_no_variance_uses_a_measure_of_its_own_day_or_later():
    changed = MEASURE.where(np.arange(MEASURE.size) < 1300, 50 * MEASURE)
    fits = [model(x).fit(last_obs=1200, disp="off") for x in (MEASURE, changed)]
    one, other = (x.forecast(horizon=5, start=1199).variance.to_numpy() for x in fits)
    assert_allclose(one[:101], other[:101], rtol=1e-12)
    assert (other[101] > one[101]).all()


def test_estimates_are_free_of_units():
    one, other = (model(x, mean=arch.ZeroMean).fit(disp="off") for x in (MEASURE, 1e6 * MEASURE))
    rescaled = model(MEASURE, RETURNS / 100, arch.ZeroMean, rescale=True).fit(disp="off")
    assert rescaled.scale == 100
    for res in other, rescaled:
        assert_allclose(res.params, one.params, rtol=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("measure", [None, MEASURE])
def test_a_fit_reaches_the_optimum_of_the_direct_sum(measure):
    res, values = model(measure, mean=arch.ZeroMean).fit(disp="off"), RETURNS.to_numpy()

    def loss(parameters):
        sigma2 = direct(parameters, values, measure if measure is None else measure.to_numpy())[:-1]
        return 0.5 * np.sum(np.log(2 * np.pi * sigma2) + values**2 / sigma2)

    start, bounds = PLAIN if measure is None else REALIZED, res.model.volatility.bounds(values)
    assert res.loglikelihood > -optimize.minimize(loss, start, bounds=bounds).fun - 0.01


def test_a_search_that_starts_at_a_jump_of_the_likelihood_reaches_the_optimum():
    best = model(MEASURE).fit(disp="off")
    mean = RETURNS.iloc[np.abs(RETURNS - best.params["mu"]).argmin()] - 1e-9
    res = model(MEASURE).fit(disp="off", starting_values=np.array([mean, *REALIZED]))
    assert res.convergence_flag == 0
    assert res.loglikelihood == pytest.approx(best.loglikelihood, abs=1.0)
    assert res.loglikelihood == pytest.approx(model(MEASURE).fix(res.params).loglikelihood)


def test_a_residual_at_zero_does_not_spoil_the_standard_error_of_the_mean():
    res = model(MEASURE).fit(disp="off")
    at_jump = res.params.to_numpy().copy()
    at_jump[0] = RETURNS.iloc[np.abs(RETURNS - at_jump[0]).argmin()]
    error = np.sqrt(res.model.compute_param_cov(at_jump)[0, 0])
    assert 0.4 < error / RETURNS.sem() < 1.0


MEANS = [(arch.ZeroMean, {}), (arch.ARX, {"lags": 2}), (arch.HARX, {"lags": [1, 5]})]
MEANS += [(arch.LS, {}), *([(arch.MAMean, {"lags": 1})] if hasattr(arch, "MAMean") else [])]
DISTRIBUTIONS = arch.Normal, arch.StudentsT, arch.SkewStudent, arch.GeneralizedError


@pytest.mark.parametrize("number", range(len(MEANS)))
@pytest.mark.parametrize("measure", [None, MEASURE])
def test_every_mean_and_distribution_fits_forecasts_and_pickles(number, measure):
    (mean, options), distribution = MEANS[number], DISTRIBUTIONS[number % 4]()
    res = model(measure, mean=mean, distribution=distribution, **options).fit(disp="off")
    names, resids = res.model.volatility.parameter_names(), res.resid.dropna()
    known = None if measure is None else measure[resids.index].to_numpy()
    expected = direct(res.params[names], resids, known)[-1]
    restored = pickle.loads(pickle.dumps(res))
    assert_allclose(restored.forecast(horizon=2).residual_variance.iloc[0, 0], expected, rtol=1e-6)
    assert "CSA-GARCH" in str(restored.summary())


@pytest.mark.parametrize(("form", "power"), [("vol", 0.5), ("var", 1.0)])
def test_arch_in_mean(form, power):
    in_mean = pickle.loads(pickle.dumps(model(mean=arch.ARCHInMean, form=form)))
    res = in_mean.fix([0.01, 0.08, *PLAIN])
    resids, process = np.zeros(RETURNS.size), CSAVolatility()
    bounds, backcast = process.variance_bounds(RETURNS.to_numpy()), RETURNS.var(ddof=0)
    for t in range(RETURNS.size):
        sigma2 = process.compute_variance(PLAIN, resids, np.empty(resids.size), backcast, bounds)
        resids[t] = RETURNS.iloc[t] - 0.01 - 0.08 * sigma2[t] ** power
    expected = -0.5 * np.sum(np.log(2 * np.pi * sigma2) + resids**2 / sigma2)
    assert res.loglikelihood == pytest.approx(expected, rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("measure", [None, MEASURE])
def test_a_fit_in_mean_is_at_least_as_likely_as_one_without(measure):
    res = pickle.loads(pickle.dumps(model(measure, mean=arch.ARCHInMean).fit(disp="off")))
    assert res.loglikelihood > model(measure).fit(disp="off").loglikelihood - 0.01
    assert 0.0 < res.std_err["kappa"] < 0.2


@pytest.mark.parametrize(
    "name", ["_check_forecasting_method", "_analytic_forecast", "_simulation_forecast"]
)
def test_archs_private_methods_still_have_our_arguments(name):
    theirs, ours = (
        list(inspect.signature(getattr(x, name)).parameters)
        for x in (VolatilityProcess, CSAVolatility)
    )
    assert ours[: len(theirs)] == theirs


@pytest.mark.parametrize(
    ("measure", "message"),
    [
        (MEASURE[:-1], "row 1499 is missing in realized and 2018-12-31 in the returns"),
        (np.append(1.0, MEASURE), r"realized \(1,501 rows\) must have the rows of the returns"),
        (MEASURE.shift(1, "D"), f"row 0 is .* and {RETURNS.index[0]:%Y-%m-%d} in the returns"),
        (MEASURE.mask(MEASURE.index == "2018-06-01", -1.0), "negative at row 2018-06-01"),
        (MEASURE.mask(MEASURE.index == "2018-06-01", np.inf), "infinite at row 2018-06-01"),
        (0.0 * MEASURE, "no positive value"),
        (PRICES, "single series"),
    ],
)
def test_an_unsuitable_measure(measure, message):
    with pytest.raises(ValueError, match=message):
        model(measure).fit(last_obs=1000, disp="off")


def test_the_callers_measure_is_copied():
    values = MEASURE.to_numpy().copy()
    built = model(values)
    values[:] = 1.0
    assert (
        built.fix([0.0, *REALIZED]).loglikelihood
        == model(MEASURE).fix([0.0, *REALIZED]).loglikelihood
    )


@pytest.mark.slow
def test_importing_csamodel_does_not_import_arch():
    code = "import sys, csamodel.cli.main; sys.exit('arch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
