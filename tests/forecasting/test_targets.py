"""Every target of every transform, against dense Gaussian conditioning and draws from it."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

from csamodel import ARFIMAModel, ARModel, CSAModel, DataWarning, datasets
from csamodel.forecasting import distributions
from tests import dense
from tests.conftest import edges_allowed

N, H, YEAR = 48, 7, 4
RNG = np.random.default_rng(0)
QUARTERS = pd.period_range("2000Q1", periods=N, freq="Q")
LEVELS = 50 * np.exp(np.cumsum(0.01 + 0.02 * RNG.normal(size=N)))
EXOG = RNG.normal(size=N + H) + 2 * (np.arange(N + H) >= N)
TARGETS = ["series", "sum", "mean", "level", "level_sum", "level_mean", "yoy"]
# By transform: whether it logs, whether it differences, its factor, and a fitting sigma2.
TRANSFORMS = {
    None: (False, False, 1, 2.0),
    "log": (True, False, 1, 0.05),
    "diff": (False, True, 1, 1.0),
    "log-diff": (True, True, 1, 0.002),
    "inflation": (True, True, 400, 30.0),
}
MISSING = {"none": [], "inside": [9, 20, 21, N - 3], "at the end": [N - 5, N - 4, N - 1]}


class Case:
    def __init__(self, transform, missing, method, kind=CSAModel):
        self.transform = transform
        self.logged, self.differenced, self.factor, sigma2 = TRANSFORMS[transform]
        self.levels = LEVELS.copy()
        self.levels[MISSING[missing]] = np.nan
        shape = {
            CSAModel: {"a": 0.4, "b": 1.3 if method == "exact" else 0.6},
            ARFIMAModel: {"d": 0.3},
            ARModel: {},
        }[kind]
        params = shape | {"ar.L1": 0.3, "sigma2": sigma2}
        beta = np.array([0.5, 0.2]) * sigma2**0.5
        y = pd.Series(self.levels, QUARTERS, name="index")
        model = kind(y, EXOG[:N], order=(1, 0), transform=transform)
        self.results = model.filter([*beta, *params.values()], method, cov_type="none")

        self.additive = self.factor * (np.log(self.levels) if self.logged else self.levels)
        design = np.column_stack((np.ones(N + H), EXOG))[self.differenced :]
        self.llf, self.mean, self.cov = dense.posterior(
            *dense.measurements(self.additive, self.differenced),
            design,
            params,
            beta if method == "exact" else None,
        )

    def target(self, name, x):
        """Work from the definitions, on whole series that run across."""
        level = self.additive[0] + x.cumsum(axis=-1) if self.differenced else x
        level = np.exp(level / self.factor) if self.logged else level
        if name == "yoy" and self.transform:
            return 100 * (level[..., -H:] / level[..., -H - YEAR : -YEAR] - 1)
        if name == "yoy":
            return sum(np.roll(x, lag, axis=-1) for lag in range(YEAR))[..., -H:] / YEAR
        future = (level if name.startswith("level") else x)[..., -H:]
        if name.endswith(("sum", "mean")):
            return future.cumsum(axis=-1) / (np.arange(1, H + 1) if name.endswith("mean") else 1)
        return future

    def moments(self, function):
        """Return the mean and covariance of an affine function of the series."""
        centre = function(self.mean)
        slopes = function(self.mean + 1e-2 * np.eye(self.mean.size)) - centre
        return centre, slopes.T @ self.cov @ slopes / 1e-4

    def draws(self, count):
        values, axes = np.linalg.eigh(self.cov)
        root = (axes * np.sqrt(values.clip(0)))[:, -H - 12 :]
        return self.mean + np.random.default_rng(1).normal(size=(count, H + 12)) @ root.T

    def forecast(self, name):
        return self.results.get_forecast(H, EXOG[N:], target=name)


@pytest.mark.parametrize("method", ["exact", "reml"])
@pytest.mark.parametrize("missing", MISSING)
@pytest.mark.parametrize("transform", TRANSFORMS)
def test_closed_forms(transform, missing, method):
    case = Case(transform, missing, method)
    assert case.results.llf == pytest.approx(case.llf, abs=1e-6)
    for name in TARGETS:
        on_levels = name.startswith(("level", "yoy"))
        if (case.logged and name.startswith("level_")) or (transform, name) == ("diff", "yoy"):
            continue
        found = case.forecast(name)
        if not (case.logged and on_levels):
            mean, cov = case.moments(lambda x, name=name: case.target(name, x))
            limits = stats.norm(mean, np.diag(cov) ** 0.5).ppf([[0.1], [0.9]])
        else:
            shift, scale = (-100, 100) if name == "yoy" else (0, 1)
            centre, spread = case.moments(
                lambda x, name=name, c=shift, s=scale: np.log((case.target(name, x) - c) / s)
            )
            law = stats.lognorm(np.diag(spread) ** 0.5, shift, scale * np.exp(centre))
            mean, limits = law.mean(), law.ppf([[0.1], [0.9]])
            cov = np.outer(mean - shift, mean - shift) * np.expm1(spread)
        assert_allclose(found.predicted_mean, mean, 1e-6, 1e-7)
        assert_allclose(found.cov(), cov, 1e-5, 1e-7)
        assert_allclose(found.var_pred_mean, np.diag(cov), 1e-5)
        assert_allclose(found.conf_int(0.2).T, limits, 1e-6, 1e-6)
        assert_allclose(found.quantile([0.1, 0.9]).T, limits, 1e-6, 1e-6)


def same_distribution(found, draws, tolerance=0.03):
    """The tolerance is some five standard errors of a quantile or a variance of the draws."""
    spread = draws.std(axis=0)
    assert_allclose((found.predicted_mean - draws.mean(axis=0)) / spread, 0, atol=tolerance)
    assert_allclose(
        found.cov() / np.outer(spread, spread), np.corrcoef(draws.T), atol=2 * tolerance
    )
    for q in 0.05, 0.5, 0.95:
        below = np.mean(draws <= np.asarray(found.quantile(q)), axis=0)
        assert_allclose(below, q, atol=tolerance * np.sqrt(q * (1 - q)))


@pytest.mark.slow
@pytest.mark.parametrize("kind", [CSAModel, ARFIMAModel, ARModel])
@pytest.mark.parametrize(
    ("transform", "name"), [("log", "level_sum"), ("inflation", "level_mean"), ("diff", "yoy")]
)
def test_simulated_quantiles(transform, name, kind):
    case = Case(transform, "at the end", "reml", kind)
    same_distribution(case.forecast(name), case.target(name, case.draws(100_000)))


def test_a_sum_of_levels_has_exact_moments():
    case = Case("log", "inside", "reml")
    each, total = case.forecast("level"), case.forecast("level_sum")
    adding = np.tril(np.ones((H, H)))
    assert_allclose(total.predicted_mean, adding @ each.predicted_mean)
    assert_allclose(total.cov(), adding @ each.cov().to_numpy() @ adding.T)
    assert_allclose(total.conf_int().iloc[0], each.conf_int().iloc[0])


@pytest.mark.parametrize("name", ["mean", "level", "yoy"])
@pytest.mark.parametrize("transform", [None, "log", "inflation"])
def test_simulations_follow_the_forecast(transform, name):
    case = Case(transform, "at the end", "reml")
    options = {"anchor": "end", "repetitions": 30_000, "exog": EXOG[N:], "rng": 0}
    paths = case.results.simulate(H, target=name, **options)
    assert paths.index.equals(case.forecast(name).predicted_mean.index)
    same_distribution(case.forecast(name), paths.to_numpy().T)


def test_a_new_series_of_levels():
    results = Case("inflation", "none", "exact").results
    changes, level, yoy = (results.simulate(9, rng=1, target=x) for x in ("series", "level", "yoy"))
    assert_allclose(level, LEVELS[0] * np.exp(changes.cumsum() / 400))
    assert_allclose(yoy, 100 * pd.Series([LEVELS[0], *level]).pct_change(YEAR)[1:])


def test_predictions_around_a_missing_level():
    case = Case("inflation", "inside", "exact")
    results, before = case.results, pd.Series(case.levels[:20], QUARTERS[:20])
    assert results.resid.isna().sum() == 7
    assert results.std_resid.isna().sum() == 4  # each known sum has an error of its own
    expected = results.apply(before, EXOG[:20]).get_forecast(3, EXOG[20:23]).summary_frame()
    assert_allclose(results.get_prediction(19, 21).summary_frame(), expected, 1e-7)


def test_a_sum_is_not_used_if_its_regressors_are_missing():
    y, x = pd.Series(LEVELS.copy(), QUARTERS), pd.Series(EXOG[:N].copy(), QUARTERS, name="x")
    y.iloc[N - 3], x.iloc[[0, N - 3, N - 2]] = np.nan, np.nan
    params = [1.0, 0.5, 0.4, 1.3, 30.0]
    results = CSAModel(y, x, transform="inflation").filter(params)
    assert results.llf == pytest.approx(CSAModel(400 * np.log(y).diff(), x).loglike(params))
    with pytest.warns(DataWarning, match="2011Q2, 2011Q3, where exog is missing"):
        frame = results.get_forecast(3, EXOG[N : N + 3], target="yoy").summary_frame()
    assert frame.isna().all(axis=1).tolist() == frame.isna().any(axis=1).tolist() == [0, 1, 0]


def test_levels_that_cannot_be_used_are_named():
    y = pd.Series(LEVELS, QUARTERS).mask(np.isin(np.arange(N), [1, 3]))
    with pytest.warns(DataWarning, match="from 2001Q1.*the 2 earlier"):
        assert CSAModel(y, transform="diff").nobs == N - 5


@edges_allowed
def test_gaps_do_not_void_a_mean_unnoticed():
    y = pd.Series(LEVELS, QUARTERS).mask(np.isin(np.arange(N), [30, N - 3]))
    results = CSAModel(y, transform="log").fit()
    past = results.plot_forecast(4, target="level_mean", history=20).axes[0].lines[0].get_ydata()
    assert_allclose(past, y.interpolate().rolling(4).mean()[-20:])
    backtest = results.backtest(4, start=25, refit_every=30, target="level_mean", rivals=[])
    assert "hide the outcome at 7 of the 19 origins" in " ".join(backtest.summary().notes)


def test_exog_may_have_a_row_for_each_change():
    y, x = pd.Series(LEVELS, QUARTERS), pd.Series(EXOG[:N], QUARTERS)
    values = {
        CSAModel(endog, exog, transform="diff").loglike([1.0, 0.5, 0.4, 1.3, 3.0])
        for endog, exog in [(y, x), (y, x[1:]), (LEVELS, EXOG[1:N]), (LEVELS, EXOG[:N])]
    }
    assert values == {CSAModel(np.diff(LEVELS), EXOG[1:N]).loglike([1.0, 0.5, 0.4, 1.3, 3.0])}


def test_year_on_year_comes_through_october_2025():
    cpi = datasets.us_cpi()["all_items"]
    assert cpi.isna().sum() == np.isnan(cpi["2025-10-01"]) == 1
    results = CSAModel(cpi, transform="inflation").fit(method="reml")
    yoy, level = (results.get_forecast(4, target=x).summary_frame() for x in ("yoy", "level"))
    base = cpi["2025-09-01":"2025-12-01"].to_numpy()
    known = [0, 2, 3]
    assert_allclose(yoy["mean"].iloc[known], 100 * (level["mean"] / base - 1).iloc[known])
    assert_allclose(yoy["mean_se"].iloc[known], 100 * (level["mean_se"] / base).iloc[known])
    # October's level lies between its neighbours', and adds less than a month's uncertainty.
    implied = level["mean"].iloc[1] / (1 + yoy["mean"].iloc[1] / 100)
    assert base[0] < implied < base[2]
    extra = yoy["mean_se"].iloc[1] ** 2 - (100 * level["mean_se"].iloc[1] / implied) ** 2
    assert 0 < extra < yoy["mean_se"].iloc[0] ** 2


@edges_allowed
@pytest.mark.parametrize("name", TARGETS)
def test_backtests_forecast_and_score_the_target(name):
    y = pd.Series(LEVELS, QUARTERS).mask(QUARTERS == "2009Q3")
    results = CSAModel(y, transform="inflation").fit(method="reml")
    options = {"arfima": [], "ar": [], "har": (1, 4), "refit_every": 3, "progress": False}
    rows = results.backtest(3, start="2009Q1", target=name, **options).forecasts
    row = rows[rows["model"] == "CSA"].iloc[0]
    expected = results.apply(y[:"2009Q1"], refit=True).get_forecast(3, target=name)
    assert_allclose(row[["forecast", "se"]].astype(float), expected.summary_frame().iloc[2, :2])
    total = 400 * np.log(y["2009Q4"] / y["2009Q1"])
    actual = {"sum": total, "mean": total / 3, "level": y["2009Q4"]}
    actual["yoy"] = 100 * (y["2009Q4"] / y["2008Q4"] - 1)
    assert_allclose(row["actual"], actual.get(name, np.nan))
    assert rows["forecast"].notna().all()


@pytest.mark.parametrize("nu", [np.inf, 4.0])
def test_crps_of_any_law_is_its_definition(nu):
    law = distributions.Student(np.array([1.0]), np.array([2.0]), nu)
    for actual in 1.3, -9.0:
        below = integrate.quad(lambda x: law.cdf(x).item() ** 2, -np.inf, actual)[0]
        above = integrate.quad(lambda x: (1 - law.cdf(x).item()) ** 2, actual, np.inf)[0]
        assert distributions.crps(law, np.array([actual])).item() == pytest.approx(
            below + above, rel=1e-3
        )


def test_forecasts_are_labelled_repeatable_and_pickle():
    found = Case("log", "inside", "reml").forecast("level_sum")
    assert found.cov().columns.equals(found.quantile(0.3).index)
    assert list(found.quantile([0.1, 0.5])) == [0.1, 0.5]
    again = Case("log", "inside", "reml").results.get_forecast(
        3, EXOG[N : N + 3], target="level_sum"
    )
    assert_allclose(again.conf_int(), found.conf_int()[:3], 1e-8)
    assert pickle.loads(pickle.dumps(found)).summary_frame().equals(found.summary_frame())


def spoiled(value):
    return pd.Series(LEVELS, QUARTERS).mask(QUARTERS == "2003Q2", value)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda r: CSAModel(spoiled(0.0), transform="log"), "positive values, but 2003Q2 has 0"),
        (lambda r: CSAModel(spoiled(-1.0), transform="inflation"), "2003Q2 has -1"),
        (lambda r: CSAModel(LEVELS, transform="inflation"), "known frequency.*dates"),
        (lambda r: CSAModel(LEVELS, transform="pct"), "transform must be one of"),
        (lambda r: CSAModel([1, np.nan] * 9, transform="diff"), "two observed rows"),
        (
            lambda r: CSAModel(LEVELS).filter([0, 1, 2, 1]).forecast(target="yoy"),
            "known frequency.*dates",
        ),
        (lambda r: r.apply(spoiled(1.0)[:2]).forecast(target="yoy"), "a year of data"),
        (lambda r: r.forecast(target="annual"), "target must be one of"),
        (lambda r: r.get_forecast(6000, target="sum"), "limit of 5,000"),
        (lambda r: r.get_forecast().quantile(1.0), "between 0 and 1"),
        (lambda r: r.get_prediction().cov(), "share one origin"),
    ],
)
def test_bad_input(call, message, fitted):
    with pytest.raises(ValueError, match=message):
        call(fitted)
