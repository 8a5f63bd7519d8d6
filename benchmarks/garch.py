"""Race CSAVolatility against arch's models, check its optimum and its d, and time it.

    python benchmarks/garch.py FOLDER [--only race optimum memory speed] [--jobs 2]

FOLDER holds daily_prices.csv: date, symbol, high, low and close. Every model has a constant mean
and t shocks, forecasts from day 1,501, and is fitted again every 750 days. Its variance is rescaled
by, and its quantiles are taken from, its own standardised returns before each day. QLIKE is
log(variance) + squared return / variance, for a day and for sums of days. FZ0 is the loss of
Patton, Ziegel and Chen (2019) for value at risk and expected shortfall. FIAPARCH needs arch 9.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from arch.univariate import EGARCH, FIAPARCH, FIGARCH, GARCH, ConstantMean, StudentsT
from joblib import Parallel, delayed
from speed import seconds

from csamodel import range_variance
from csamodel.integrations.arch import CSAVolatility

FIRST, REFIT, LEVEL, HORIZONS = 1500, 750, 0.025, (1, 5, 22)
MODELS = {
    "GJR": lambda _: GARCH(o=1),
    "EGARCH": lambda _: EGARCH(o=1),
    "FIGARCH": lambda _: FIGARCH(),
    "FIAPARCH": lambda _: FIAPARCH(),
    "CSA, returns alone": lambda _: CSAVolatility(),
    "CSA, with the range": lambda measure: CSAVolatility(realized=measure),
}
ONE_DAY_ONLY = "EGARCH", "FIAPARCH"  # they have no analytic forecast beyond it


def assets(folder):
    """Yield each symbol with its returns in percent and its true range."""
    table = pd.read_csv(folder / "daily_prices.csv", index_col="date", parse_dates=True)
    for symbol, x in table.groupby("symbol"):
        returns = 100 * np.log(x["close"]).diff()
        yield symbol, returns[1:], range_variance(x["high"], x["low"], x["close"])[1:]


def fit(returns, volatility, **options):
    warnings.simplefilter("ignore")
    model = ConstantMean(returns, volatility=volatility, distribution=StudentsT(), rescale=False)
    return model.fit(disp="off", show_warning=False, **options)


def tails(shocks, first):
    """Return the value at risk and the expected shortfall of the shocks before each later one."""
    for stop in range(first, shocks.size):
        worst = np.partition(shocks[:stop], count := int(LEVEL * stop))[: count + 1]
        yield worst[-1], worst.mean()


def losses(name, returns, measure):
    """Return the mean QLIKE at each horizon, FZ0, the share of exceedances, and the time."""
    r, found, elapsed = returns.to_numpy(), [], 0.0
    steps = 1 if name in ONE_DAY_ONLY else max(HORIZONS)
    for first in range(FIRST, r.size, REFIT):
        started, stop = time.process_time(), min(first + REFIT, r.size)
        res = fit(returns[:stop], MODELS[name](measure[:stop]), last_obs=first)
        ahead = res.forecast(horizon=steps, start=first - 1).variance.to_numpy()[:-1]
        elapsed += time.process_time() - started
        errors = r - r[:first].mean()  # the same for every model
        sigma = np.append(res.conditional_volatility[:first], np.sqrt(ahead[:, 0]))
        shocks, days = errors[:stop] / sigma, np.arange(first, stop)
        scales = (np.cumsum(shocks**2)[days - 1] / days)[:, None]
        sums = np.pad(scales * ahead, ((0, 0), (0, max(HORIZONS))), constant_values=np.nan).cumsum(
            1
        )
        squares = np.append(
            0.0, np.pad(errors**2, (0, max(HORIZONS)), constant_values=np.nan).cumsum()
        )
        qlike = [
            np.log(sums[:, h - 1]) + (squares[days + h] - squares[days]) / sums[:, h - 1]
            for h in HORIZONS
        ]
        var, es = np.array(list(tails(shocks, first))).T * sigma[first:]
        is_beyond = errors[days] <= var
        fz0 = is_beyond * (errors[days] - var) / (LEVEL * es) + var / es + np.log(-es) - 1.0
        found.append([*qlike, fz0, is_beyond])
    return [*pd.DataFrame(np.hstack(found).T).mean(), elapsed]


def race(folder, jobs, names=tuple(MODELS)):
    """Return the scores by model and asset."""
    cases = {(name, x[0]): (name, *x[1:]) for name in names for x in assets(folder)}
    found = Parallel(jobs)(delayed(losses)(*case) for case in cases.values())
    columns = [*(f"QLIKE {h}" for h in HORIZONS), "FZ0", "exceeded", "time"]
    return pd.DataFrame(found, pd.MultiIndex.from_tuples(cases), columns)


def print_scores(scores):
    print("\n| 100 times the loss less GJR's (assets won) |", " | ".join(scores), "|")
    for name, table in scores.groupby(level=0, sort=False):
        table = table.droplevel(0)
        gaps = 100 * (table - scores.loc["GJR"]).iloc[:, :-2]
        cells = [
            f"{x.mean():.2f} ± {x.sem():.2f} ({(x < 0).sum()})" if x.count() else ""
            for _, x in gaps.items()
        ]
        cells += [f"{table['exceeded'].mean():.2%}", f"{table['time'].sum():.0f} s"]
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def print_race(folder, jobs):
    print_scores(race(folder, jobs))


def shortfall(returns, measure):
    """Return how far a fit's log-likelihood is below the best from other starting values."""
    own = fit(returns, CSAVolatility(realized=measure))
    best, rng = own.loglikelihood, np.random.default_rng(0)
    for d in None, 0.1, 0.3, 0.6, 1.5, 5.0:
        start = own.params.copy()
        if d:
            start[["omega", "phi", "a", "d"]] = (
                0.03 * returns.var(),
                0.97,
                d * rng.uniform(3, 20),
                d,
            )
        other = fit(returns, CSAVolatility(realized=measure), starting_values=start, tol=1e-9)
        best = max(best, other.loglikelihood)
    return best - own.loglikelihood, own.convergence_flag != 0


def print_optimum(folder, jobs):
    print("\n| Log-likelihood below the best of six restarts | median | worst | not converged |")
    for label, uses_range in ("returns alone", False), ("with the range", True):
        cases = {x: (r, m if uses_range else None) for x, r, m in assets(folder)}
        found = Parallel(jobs)(delayed(shortfall)(*case) for case in cases.values())
        gaps, failed = (pd.Series(x, list(cases)) for x in zip(*found, strict=True))
        print(
            f"| {label} | {gaps.median():.4f} | {gaps.max():.4f} ({gaps.idxmax()}) | "
            f"{failed.sum()} |"
        )


def simulated(days, a, d, seed):
    model = ConstantMean(None, volatility=CSAVolatility(), distribution=StudentsT(seed=seed))
    return model.simulate([0.03, 0.03, 0.97, a, d, 0.5, 7.0], days, burn=2500)["data"]


def estimate_of_d(days, a, d, seed):
    res = fit(simulated(days, a, d, seed), CSAVolatility())
    return res.params["d"], res.std_err["d"]


def print_memory(_, jobs):
    print("\n| a, d | days | median of d | mean | 10 to 90% | 95% intervals cover |")
    for a, d in (3.0, 0.4), (7.0, 0.8):
        for days in 1000, 5000:
            draws = (delayed(estimate_of_d)(days, a, d, seed) for seed in range(200))
            found, se = np.array(Parallel(jobs)(draws)).T
            low, median, high = np.quantile(found, [0.1, 0.5, 0.9])
            print(
                f"| {a:g}, {d:g} | {days:,} | {median:.2f} | {found.mean():.2f} | {low:.2f} to "
                f"{high:.2f} | {np.mean(np.abs(found - d) <= 1.96 * se):.0%} |"
            )


def print_speed(folder, _):
    names = "GJR", "FIAPARCH", "CSA, returns alone", "CSA, with the range"
    samples = [(r[-5000:], m[-5000:]) for _, r, m in assets(folder) if r.size >= 5000][::2]
    works = [[lambda n=n, x=x: fit(x[0], MODELS[n](x[1])) for n in names] for x in samples]
    times = np.array([seconds(*x, repeat=2) for x in works])
    print(f"\n| 5,000 days, {len(samples)} assets | over GJR | worst | over FIAPARCH | worst |")
    for name, own in zip(names[2:], times.T[2:], strict=True):
        cells = (f"{own.sum() / x.sum():.2f} | {(own / x).max():.2f}" for x in times.T[:2])
        print(f"| {name} |", " | ".join(cells), "|")
    long = [simulated(50_000, 5.0, 0.6, seed) for seed in range(5)]
    works = [[lambda y=x[:n]: fit(y, CSAVolatility()) for n in (5000, None)] for x in long]
    short, tenfold = np.sum([seconds(*x, repeat=2) for x in works], axis=0)
    print(f"50,000 simulated days over 5,000: {tenfold / short:.1f}")


if __name__ == "__main__":
    parts = {
        "race": print_race,
        "optimum": print_optimum,
        "memory": print_memory,
        "speed": print_speed,
    }
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    arguments = parser.parse_args()
    for part in arguments.only:
        parts[part](arguments.folder, arguments.jobs)
