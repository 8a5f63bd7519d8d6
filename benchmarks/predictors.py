"""Race the adaptive average with predictors, and time it.

    python benchmarks/predictors.py FOLDER [volatility inflation noise speed] [--half development]

FOLDER holds stocks.csv and indices.csv (date, symbol, rv, ret), vix.csv, hicp.csv (a price index
in each column) and us_monthly.csv (oil, producer_prices, unemployment, expectations). Windows
expand. The first, third, fifth... series are the development half.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from levels import assets
from scipy import stats
from speed import seconds

from csamodel import AdaptiveCSAModel, DirectHAR, datasets

DAYS = {"horizons": (1, 5, 22), "start": 1001, "target": "level_mean", "loss": "qlike"}
MONTHS = {"horizons": (1, 3, 12), "target": "mean"}


def read(folder, name):
    return pd.read_csv(folder / f"{name}.csv", index_col=0, parse_dates=True)


def us_predictors(folder):
    table = read(folder, "us_monthly")
    return table.assign(oil=np.log(table["oil"]), producer_prices=np.log(table["producer_prices"]))


def race(series, transform, predictors, lead, rival, **options):
    """Return our loss over the rival's by horizon, and the coverage of one-step 90% intervals."""
    results = AdaptiveCSAModel(series, transform=transform, predictors=predictors, lead=lead).fit()
    table = results.backtest(rivals=[rival], alpha=0.1, **options).table
    ours, theirs = (rows for _, rows in table.groupby("model", sort=False))
    relative = theirs["relative_loss" if "loss" in table else "relative_mse"]
    return [*(1.0 / relative), 100.0 * ours["coverage"].iloc[0]]


def volatility(folder, chosen):
    vix = np.log(read(folder, "vix")["vix"])
    for number, (file, _, rows) in chosen(assets(folder, ("stocks", "indices"))):
        returns, lead = rows["ret"], 0 if file == "stocks" else -1
        lhar, lharx = (
            DirectHAR(returns=returns, **x) for x in ({}, {"predictors": vix, "lead": lead})
        )
        yield "returns; LHAR", number, race(rows["rv"], "log", returns, 0, lhar, **DAYS)
        both = {"ret": returns, "vix": vix}
        yield (
            "returns and VIX; LHAR-X",
            number,
            race(rows["rv"], "log", both, {"vix": lead}, lharx, **DAYS),
        )


def price_indices(folder, chosen):
    """Yield the indices, up to the last month of the predictors, with their first origins."""
    end = us_predictors(folder).index[-1]
    yield "US CPI", 0, datasets.us_cpi()["all_items"][:end], "1990-01"
    for number, (_, series) in chosen(read(folder, "hicp").items()):
        yield "HICP", number, series[:end].dropna(), "2006-01"


def inflation(folder, chosen):
    table = us_predictors(folder)
    for name, number, series, start in price_indices(folder, chosen):
        predictors, label = (table[["oil"]], "oil") if name == "US CPI" else (table, "all four")
        found = race(series, "inflation", predictors, {"oil": 1}, "adaptive", start=start, **MONTHS)
        yield f"{name}, {label}; without", number, found


def noise(folder, chosen):
    rng = np.random.default_rng(0)

    def draws(series):
        return pd.DataFrame(rng.standard_normal((len(series), 4)), series.index, list("abcd"))

    for number, (_, _, rows) in chosen(assets(folder, ("stocks", "indices"))):
        found = race(rows["rv"], "log", draws(rows), 0, "adaptive", **DAYS)
        yield "volatility, noise; without", number, found
    for _, number, series, start in price_indices(folder, chosen):
        found = race(series, "inflation", draws(series), 0, "adaptive", start=start, **MONTHS)
        yield "inflation, noise; without", number, found


def speed():
    print("| Rows | Predictors | Fit | Fit and forecast | Backtest | At most |")
    for rows, freq, steps in (800, "MS", 12), (5000, "B", 22), (50_000, "h", 22):
        index = pd.date_range("1950", periods=rows, freq=freq)
        table = pd.DataFrame(np.random.default_rng(0).standard_normal((rows, 5)), index)

        def works(count, table=table, steps=steps):
            predictors = table.iloc[:, 1 : count + 1].add_prefix("x") if count else None

            def fit():
                return AdaptiveCSAModel(table[0], predictors=predictors).fit()

            results = fit()
            options = {"target": "mean", "rivals": []}
            return fit, lambda: fit().forecast(steps), lambda: results.backtest(steps, **options)

        for count in 1, 4:
            times = seconds(*works(count), *works(0), repeat=3 if rows < 10_000 else 1)
            cells = " | ".join(f"{x:.1f}" for x in times[:3] / times[3:])
            print(f"| {rows:,} | {count} | {cells} | {count + 2} |", flush=True)


def main():
    races = {"volatility": volatility, "inflation": inflation, "noise": noise}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("sections", nargs="*", default=[*races, "speed"])
    parser.add_argument("--half", choices=("development", "confirmation"))
    options = parser.parse_args()
    warnings.simplefilter("ignore")

    def half(number):
        return "confirmation" if number % 2 else "development"

    def chosen(items):
        return [(n, x) for n, x in enumerate(items) if options.half in (None, half(n))]

    for section in options.sections:
        if section == "speed":
            speed()
            continue
        rows = [(x, half(n), *found) for x, n, found in races[section](options.folder, chosen)]
        for label, table in pd.DataFrame(rows).groupby(0, sort=False):
            for name, part in [("all", table), *table.groupby(1, sort=False)]:
                ratios = part[[2, 3, 4]]
                cells = [f"{stats.gmean(x):.3f} ({(x < 1).mean():.0%})" for _, x in ratios.items()]
                miss = (part[5] - 90.0).abs().mean()
                print(f"| {label} | {name} | {len(part)} | {' | '.join(cells)} | {miss:.1f} |")


if __name__ == "__main__":
    main()
