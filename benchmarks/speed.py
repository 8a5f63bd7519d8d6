"""Print speed and memory ratios, all measured in this run on one core.

Usage: python benchmarks/speed.py [section ...]; the sections are listed in SECTIONS.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import shutil
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import numba
import numpy as np
from scipy import linalg
from statsmodels.tsa.arima.model import ARIMA

from csamodel import ARFIMAModel, CSAModel, CSAProcess

PROCESS = CSAProcess(0.5, 1.4)
PARAMS = np.array([0.0, 0.5, 1.4, 1.0])
SEEDS = range(5)


def seconds(work, repeat=5):
    """Return the best of several runs, after one to warm up."""
    times = []
    for _ in range(repeat + 1):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times[1:])


def series(length, seed=0):
    return PROCESS.generate_sample(length, rng=seed)


def over_seeds(work, length, repeat=3):
    """Average over series, since the number of iterations varies with the data."""
    return np.mean(
        [seconds(lambda y=y: work(y), repeat) for y in (series(length, s) for s in SEEDS)]
    )


def row(work, ours, theirs, ratio, target="", met=None):
    verdict = "" if met is None else "met" if met else "MISSED"
    print(f"| {work} | {ours} | {theirs} | {ratio} | {target} | {verdict} |", flush=True)


def ms(value):
    return f"{1e3 * value:,.{2 if value < 0.01 else 0}f} ms"


def faster(work, ours, theirs, target=None):
    ratio = theirs / ours
    goal = (f"{target:.3g} or more", ratio >= target) if target else ()
    row(work, ms(ours), ms(theirs), f"{ratio:,.1f} times as fast", *goal)


def durbin_levinson(acovf, y):
    size = y.size
    # Reversed copies let every inner loop run forwards, as vector instructions need.
    acovf_back, y_back = acovf[::-1].copy(), y[::-1].copy()
    forward, backward = np.zeros(size), np.zeros(size)
    variance, total = acovf[0], 0.0
    for t in range(size):
        phi, mirrored = forward[:t], backward[size - t :]
        past, lags = y_back[size - t :], acovf_back[size - t - 1 : size - 1]
        error, kappa = y[t], acovf[min(t + 1, size - 1)]
        for j in range(t):
            error -= phi[j] * past[j]
            kappa -= phi[j] * lags[j]
        total += np.log(2 * np.pi * variance) + error**2 / variance
        kappa /= variance
        for j in range(t):
            phi[j], mirrored[j] = phi[j] - kappa * mirrored[j], mirrored[j] - kappa * phi[j]
        forward[t] = backward[size - t - 1] = kappa
        variance *= 1 - kappa**2
    return -total / 2


def cholesky(acovf, y):
    factor = linalg.cholesky(linalg.toeplitz(acovf), lower=True)
    z = linalg.solve_triangular(factor, y, lower=True)
    return -(y.size * np.log(2 * np.pi) + z @ z) / 2 - np.log(np.diag(factor)).sum()


def likelihood():
    y, acovf = series(5000), PROCESS.acovf(5000)
    model = CSAModel(y)

    def alternately(other):
        """Take turns, so that a slow spell of the machine falls on both sides."""
        rounds = [(seconds(lambda: model.loglike(PARAMS), 200), other()) for _ in range(5)]
        return np.min(rounds, axis=0)

    for name, peer, target in [
        ("Durbin-Levinson, compiled", numba.njit(durbin_levinson), 100),
        ("the same with vector instructions", numba.njit(fastmath=True)(durbin_levinson), None),
        ("dense Cholesky", cholesky, None),
    ]:
        np.testing.assert_allclose(peer(acovf, y), model.loglike(PARAMS), atol=1e-6, rtol=0)
        times = alternately(lambda peer=peer: seconds(lambda: peer(acovf, y), 2))
        faster(f"`loglike`, T = 5,000; {name}", *times, target)
    long, short = alternately(lambda: seconds(lambda: model.loglike([0.0, 0.5, 30.0, 1.0]), 200))
    row("`loglike` at b = 30; at b = 1.4", ms(short), ms(long), f"{short / long:.2f} times as long")


def fit_csa(y):
    return CSAModel(y).fit().bse


def fit_arima(y):
    return ARIMA(y, order=(1, 0, 1)).fit()


def fits():
    for length, target in (500, 5), (5000, 10):
        arima = over_seeds(fit_arima, length)
        faster(
            f"CSA fit with errors, T = {length:,}; ARIMA(1,0,1)",
            over_seeds(fit_csa, length, 9),
            arima,
            target,
        )
    ours = over_seeds(lambda y: ARFIMAModel(y, order=(1, 0)).fit().bse, 5000)
    faster("ARFIMA(1,d,0) fit, T = 5,000; ARIMA(1,0,1)", ours, arima, 5)


def r_seconds(call, length):
    """Time an R call on the same series, or return None if it is not installed."""
    if not shutil.which("Rscript"):
        return None
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(Path(folder, "y.txt"), np.array([series(length, seed) for seed in SEEDS]).T)
        script = (
            "f <- function(y) { t <- Sys.time(); "
            + call
            + '; as.numeric(Sys.time() - t, "secs") };'
            'cat(mean(sapply(read.table("y.txt"), function(y) min(replicate(4, f(y))))))'
        )
        done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, cwd=folder)
    return float(done.stdout) if done.returncode == 0 else None


def r_peers():
    for call, length, target in [
        ("fracdiff::fracdiff(y, nar = 1)", 5000, 1 / 3),
        ("fracdiff::fracdiff(y, nar = 1)", 100_000, 1 / 3),
        ("forecast::arfima(y)", 5000, None),
    ]:
        work, theirs = f"CSA fit, T = {length:,}; R's `{call}`", r_seconds(call, length)
        if theirs is None:
            row(work, "", "not installed", "")
        else:
            faster(work, over_seeds(fit_csa, length), theirs, target)


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def tenfold(work, make, repeat):
    small, large = make(100_000), make(1_000_000)
    long, short = seconds(large, repeat), seconds(small, repeat)
    row(
        f"{work}: time",
        ms(long),
        ms(short),
        f"{long / short:.1f} times",
        "13 or less",
        long <= 13 * short,
    )
    long, short = peak_bytes(large), peak_bytes(small)
    sizes = (f"{size / 1e6:.1f} MB" for size in (long, short))
    row(
        f"{work}: memory",
        *sizes,
        f"{long / short:.1f} times",
        "10 or less",
        round(long / short, 1) <= 10,
    )


def scaling():
    def fitting(gaps):
        def make(length):
            y = series(length)
            y[1:][np.random.default_rng(0).random(length - 1) < gaps] = np.nan
            return lambda: fit_csa(y)

        return make

    tenfold("fit, T = 1,000,000; 100,000", fitting(0.0), 3)
    tenfold("the same with 3% gaps", fitting(0.03), 1)
    results = CSAModel(series(500)).fit()
    tenfold(
        "forecast, 1,000,000 steps; 100,000", lambda steps: lambda: results.get_forecast(steps), 3
    )
    code = (
        "from csamodel import *;"
        "CSAModel(CSAProcess(0.5, 1.4).generate_sample(10**6, rng=0)).fit();"
        "print(*[x.split()[1] for x in open('/proc/self/status') if x.startswith('VmHWM')])"
    )
    if sys.platform == "linux":
        size = int(python(code)) / 1024
        row(
            "whole process, fit at T = 1,000,000",
            f"{size:.0f} MB",
            "",
            "",
            "under 1 GB",
            size < 1000,
        )


def backtest():
    y = series(5000)
    results = CSAModel(y).fit()
    ours = seconds(
        lambda: results.backtest(1, start=4750, arfima=[(1, 0)], ar=[], progress=False), 1
    )
    faster(
        "backtest, 250 origins at T = 5,000; 100 ARIMA fits",
        ours,
        seconds(lambda: [fit_arima(y) for _ in range(100)], 1),
        1,
    )


def python(code, **environment):
    return subprocess.check_output(
        [sys.executable, "-c", code], env=os.environ | environment, text=True
    )


def startup():
    job = "from csamodel import *; print(CSAModel(datasets.us_inflation()).fit().summary())"
    theirs = seconds(lambda: python("import statsmodels.api"))
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        python(job, NUMBA_CACHE_DIR=cache)
        first = time.perf_counter() - start
        ours = seconds(lambda: python(job, NUMBA_CACHE_DIR=cache))
    work = "new process: import, fit, summary; `import statsmodels.api`"
    row(
        work, ms(ours), ms(theirs), f"{ours - theirs:.2f} s more", "1 s or less", ours - theirs <= 1
    )
    row(
        "the same, first run ever (compiles)", ms(first), ms(theirs), f"{first - theirs:.1f} s more"
    )


SECTIONS = {f.__name__: f for f in (likelihood, fits, r_peers, scaling, backtest, startup)}

if __name__ == "__main__":
    warnings.simplefilter("ignore")
    row("Work; compared with", "csamodel", "Other", "Ratio", "Target")
    print("|---|--:|--:|---|---|---|")
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
