"""Measure what a long-run value gains or costs on many countries, and time it.

    python benchmarks/long_run.py FOLDER

FOLDER holds realtime/world.csv, the monthly consumer prices of many countries (World Bank), and
realtime/imf.csv, the IMF's forecasts of their annual inflation (World Economic Outlook).
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from nowcast import each, fit, read
from scipy import stats
from speed import seconds

from csamodel import datasets

FIRST_ORIGIN, FIRST_SAMPLE = "2000-01", 60
RELEASES = {"S": "-04", "F": "-10"}


def five_years_ahead(imf, country):
    """Return the IMF's forecasts for five years ahead, dated by the month of their release."""
    rows = imf.query("iso3 == @country and target_year == forecast_year + 5")
    months = rows["forecast_year"].astype(str) + rows["forecast_season"].map(RELEASES)
    return pd.Series(rows["forecast"].to_numpy(), pd.to_datetime(months)).dropna().sort_index()


def scores(index, **options):
    """Return the squared errors, the CRPS and the coverage of 90% intervals."""
    backtest = fit(index, **options).backtest((1, 12, 24), FIRST_SAMPLE, rivals=[], target="mean")
    rows = backtest.forecasts[backtest.forecasts["origin"] >= FIRST_ORIGIN].dropna()
    rows = rows.assign(
        error=rows["actual"] - rows["forecast"], held=rows["pit"].between(0.05, 0.95)
    )
    errors = rows.pivot(index="origin", columns="horizon", values="error")
    squares = [np.mean(x**2) for x in (errors[1], errors[12], 2 * errors[24] - errors[12])]
    means = rows.groupby("horizon")[["crps", "held"]].mean().loc[[12, 24]]
    return [*squares, *means["crps"], *means["held"]]


def print_gains(folder):
    imf = pd.read_csv(folder / "realtime/imf.csv")
    indices = [index for index, _ in each(read(folder / "realtime/world.csv"), None)]
    plain = np.array([scores(y) for y in indices])
    print(
        "| Long-run value | squared error: next month | next year | second year | CRPS: one year | "
        "two years | coverage: one year | two years | worst country, next year | countries won |"
    )
    print("| none | | | | | |", " | ".join(f"{x:.1%}" for x in plain[:, 5:].mean(axis=0)), "|")
    for label, value in ("the IMF's", None), ("2%", 2.0), ("20%", 20.0):
        found = [scores(y, long_run=value or five_years_ahead(imf, y.name)) for y in indices]
        ratios, held = (found / plain)[:, :5], np.mean(found, axis=0)[5:]
        cells = [*(f"{x:.3f}" for x in stats.gmean(ratios)), *(f"{x:.1%}" for x in held)]
        cells += [f"{ratios[:, 1].max():.2f}", f"{np.mean(ratios[:, 1] < 1):.0%}"]
        print(f"| {label} |", " | ".join(cells), "|", flush=True)


def print_speed():
    cpi = datasets.us_cpi()["all_items"]
    days = pd.bdate_range("2000", periods=5000)
    daily = pd.Series(np.exp(np.random.default_rng(0).normal(1e-4, 1e-3, 5000).cumsum()), days)
    print("\n| Time with a long-run value and a one-off, over that without | fit | backtest |")
    for label, index in ("950 months", cpi), ("5,000 days", daily):
        both = {}, {"long_run": 2.0, "one_offs": {index.index[100]: 0.1}}
        fits = seconds(*(lambda x=x, y=index: fit(y, **x) for x in both))
        results = [fit(index, **x) for x in both]
        tests = seconds(*(lambda x=x: x.backtest((1, 12, 24), rivals=[]) for x in results))
        print(f"| {label} | {fits[1] / fits[0]:.2f} | {tests[1] / tests[0]:.2f} |")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore")
    print_gains(parser.parse_args().folder)
    print_speed()
