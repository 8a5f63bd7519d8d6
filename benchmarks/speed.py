"""Print speed and memory ratios, all measured in this run and, but for one, on one core.

Usage: python benchmarks/speed.py [section ...]; the sections are listed in SECTIONS.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numba
import numpy as np
from peers import cholesky, durbin_levinson, fit_arima, r_seconds

from csamodel import ARFIMAModel, CSAModel, CSAProcess, datasets

PROCESS = CSAProcess(0.5, 1.4)
PARAMS = np.array([0.0, 0.5, 1.4, 1.0])
RIVALS = {"arfima": [(0, 0), (1, 0)], "ar": [1, "aic"]}


def seconds(*works, repeat=5, clock=time.process_time):
    """Return each one's best time after a warm-up. They take turns, to share any slow spell."""
    times = np.empty((repeat + 1, len(works)))
    for turn, n in np.ndindex(times.shape):
        start = clock()
        works[n]()
        times[turn, n] = clock() - start
    return times[1:].min(axis=0)


def averaged(works, all_series, repeat=3):
    """Average over series, since the number of iterations varies with the data."""
    times = [seconds(*(partial(work, y) for work in works), repeat=repeat) for y in all_series]
    return np.mean(times, axis=0)


def simulated(length, count=5, gaps=0.0):
    series = [PROCESS.generate_sample(length, rng=seed) for seed in range(count)]
    for y in series:
        y[1:][np.random.default_rng(0).random(length - 1) < gaps] = np.nan
    return series


def months(*columns):
    """Return 800 months of US inflation, up to 2024."""
    rates = 1200 * np.log(datasets.us_cpi().loc[:"2024"]).diff()
    return [rates[name].to_numpy()[-800:] for name in columns or ("all_items", "core")]


def row(*cells):
    print("| " + " | ".join([*cells, "", ""][:6]) + " |", flush=True)


def ms(value):
    return f"{1e3 * value:,.{2 if value < 0.01 else 0}f} ms"


def compared(work, ours, theirs, most=None, unit=ms):
    """Print ours over theirs, and whether that is within the target."""
    ratio = float(f"{ours / theirs:.3g}")
    goal = (f"{most:g}", "met" if ratio <= most else "MISSED") if most else ()
    row(work, unit(ours), unit(theirs), f"{ratio:g}", *goal)


def fit_csa(y, method="exact", **options):
    return CSAModel(y, **options).fit(method=method)


def likelihood():
    (y,), acovf = simulated(5000, 1), PROCESS.acovf(5000)
    model = CSAModel(y)

    def hundred(params):
        return lambda: [model.loglike(params) for _ in range(100)]

    for name, peer, most, repeat in [
        ("Durbin-Levinson, compiled", numba.njit(durbin_levinson), 0.01, 30),
        ("the same with vector instructions", numba.njit(fastmath=True)(durbin_levinson), None, 30),
        ("dense Cholesky", cholesky, None, 2),
    ]:
        np.testing.assert_allclose(peer(acovf, y), model.loglike(PARAMS), atol=1e-6, rtol=0)
        ours, theirs = seconds(hundred(PARAMS), partial(peer, acovf, y), repeat=repeat)
        compared(f"`loglike`, T = 5,000; {name}", ours / 100, theirs, most)
    times = seconds(hundred([0.0, 0.5, 30.0, 1.0]), hundred(PARAMS), repeat=20)
    compared("`loglike` at b = 30; at b = 1.4", *times / 100)


def fits():
    garch = partial(fit_csa, volatility="garch", dist="t")
    seasonal = partial(fit_csa, method="reml", seasonal_order=(1, 0, 1, 12))
    for work, fit, series, most in [
        ("CSA, T = 500", fit_csa, simulated(500), 0.2),
        ("CSA, T = 5,000", fit_csa, simulated(5000), 0.1),
        (
            "ARFIMA(1,d,0), T = 5,000",
            lambda y: ARFIMAModel(y, order=(1, 0)).fit(),
            simulated(5000),
            0.2,
        ),
        ("CSA, 3% gaps, T = 5,000", fit_csa, simulated(5000, gaps=0.03), 0.25),
        ("GARCH and t, exact, 800 months", garch, months(), 0.5),
        ("the same by REML", partial(garch, method="reml"), months(), 0.5),
        ("seasonal order (1,0,1,12), 800 months", seasonal, months("all_items_unadjusted"), None),
    ]:
        compared(f"{work}; ARIMA", *averaged([fit, fit_arima], series), most)
    times = averaged([partial(fit_csa, method="whittle"), fit_csa], simulated(100_000))
    compared("Whittle; exact, T = 100,000", *times, 1)
    (y,) = simulated(10**6, 1)
    times = seconds(partial(fit_csa, y), partial(CSAModel(y).loglike, PARAMS), repeat=3)
    compared("CSA, T = 1,000,000; one `loglike`", *times, 30)


def r_peers():
    for call, series, most, repeat in [
        ("fracdiff::fracdiff(y, nar = 1)", simulated(5000), 1, 9),
        ("fracdiff::fracdiff(y, nar = 1)", simulated(100_000), 0.7, 3),
        ("forecast::arfima(y)", simulated(5000), None, 1),
    ]:
        work, theirs = f"CSA, T = {series[0].size:,}; R's `{call}`", r_seconds(call, series, repeat)
        if theirs is None:
            row(work, "", "not installed", "")
        else:
            compared(work, *averaged([fit_csa], series, repeat), theirs, most)


def comparisons():
    def compare(y, gap=None, **options):
        y = y if gap is None else np.where(np.arange(y.size) == gap, np.nan, y)
        return fit_csa(y, "reml", **options).compare(**RIVALS)

    for work, options, series, most in [
        ("one gap", {"gap": 100}, months(), 3),
        ("measurement error", {"measurement_error": True}, months(), 8),
        ("GARCH and t", {"volatility": "garch", "dist": "t"}, months(), None),
        (
            "a seasonal order",
            {"seasonal_order": (1, 0, 1, 12)},
            months("all_items_unadjusted"),
            None,
        ),
    ]:
        times = averaged([partial(compare, **options), compare], series)
        compared(f"`compare` with {work}; without, 800 months", *times, most)


def backtests():
    def origins(y):
        return fit_csa(y, "reml").backtest(1, start=y.size - 50, progress=False, **RIVALS)

    ours, theirs = averaged([origins, lambda y: [fit_arima(y) for _ in range(5)]], months())
    compared("one origin with six rivals, 800 months; ARIMA", ours / 50, theirs / 5, 0.15)

    (y,) = simulated(5000, 1)
    long = partial(fit_csa(y).backtest, 1, arfima=[(1, 0)], ar=[], progress=False)
    ours, theirs = seconds(
        partial(long, start=4750), lambda: [fit_arima(y) for _ in range(5)], repeat=1
    )
    compared("250 origins at T = 5,000; 100 ARIMA fits", ours, 20 * theirs, 1)
    shared = [partial(long, start=4250, n_jobs=n_jobs) for n_jobs in (2, 1)]
    times = seconds(*shared, repeat=2, clock=time.perf_counter)
    compared("750 origins with `n_jobs=2`; with one job", *times, 1 / 1.6)

    cpi = datasets.us_cpi()["all_items"]
    rates = 1200 * np.log(cpi).diff().to_numpy()[1:]
    with tempfile.TemporaryDirectory() as folder:

        def report(target="series", **options):
            results = fit_csa(cpi, "reml", transform="inflation", **options)
            results.report(Path(folder, "cpi.html"), target=target)

        plain, garch, year_on_year, theirs = seconds(
            report,
            partial(report, volatility="garch", dist="t"),
            partial(report, "yoy", volatility="garch", dist="t"),
            lambda: [fit_arima(rates) for _ in range(20)],
            repeat=2,
        )
    compared("the report on the US CPI; ARIMA", plain, theirs / 20, 40)
    compared("the same with GARCH and t shocks; ARIMA", garch, theirs / 20, 60)
    compared('the same with those and `target="yoy"`; ARIMA', year_on_year, theirs / 20, 60)


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def python(*arguments, **environment):
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=os.environ | environment, text=True)


def scaling():
    results = fit_csa(*simulated(500, 1))
    for work, make, repeat in [
        ("fit", lambda n: partial(fit_csa, *simulated(n, 1)), 3),
        ("fit with 3% gaps", lambda n: partial(fit_csa, *simulated(n, 1, gaps=0.03)), 1),
        ("forecast", lambda n: lambda: results.get_forecast(n).se_mean, 5),
    ]:
        works = make(1_000_000), make(100_000)
        compared(f"{work}, 1,000,000 rows; 100,000: time", *seconds(*works, repeat=repeat), 13)
        sizes = map(peak_bytes, works)
        compared("the same: memory", *sizes, 10, lambda size: f"{size / 1e6:.1f} MB")
    code = (
        "from csamodel import *;"
        "CSAModel(CSAProcess(0.5, 1.4).generate_sample(10**6, rng=0)).fit();"
        "print(*[x.split()[1] for x in open('/proc/self/status') if x.startswith('VmHWM')])"
    )
    if sys.platform == "linux":
        size = int(python("-c", code)) / 1024
        compared("whole process, T = 1,000,000; 1 GB", size, 1000, 1, lambda mb: f"{mb:,.0f} MB")


def longer(work, ours, theirs, most):
    verdict = "met" if ours - theirs <= most else "MISSED"
    row(work, ms(ours), ms(theirs), f"{ours - theirs:.1f} s more", f"{most} s", verdict)


def startup():
    job = "from csamodel import *; print(CSAModel(datasets.us_inflation()).fit().summary())"
    with tempfile.TemporaryDirectory() as cache:
        run = partial(python, NUMBA_CACHE_DIR=cache)
        start = time.perf_counter()
        run("-m", "csamodel")
        first = time.perf_counter() - start
        works = ("-m", "csamodel"), ("-c", job), ("-c", "import statsmodels.api")
        later, *times = seconds(*(partial(run, *work) for work in works), clock=time.perf_counter)
    longer("new process: import, fit, summary; `import statsmodels.api`", *times, 1)
    longer("`python -m csamodel`, first run ever; a later one", first, later, 15)


SECTIONS = likelihood, fits, r_peers, comparisons, backtests, scaling, startup

if __name__ == "__main__":
    by_name = {section.__name__: section for section in SECTIONS}
    if unknown := set(sys.argv[1:]) - set(by_name):
        sys.exit(f"no section is called {unknown.pop()}: choose from {', '.join(by_name)}")
    warnings.simplefilter("ignore")
    row("Work; compared with", "csamodel", "Other", "Ratio", "At most")
    print("|---|--:|--:|--:|--:|---|")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
