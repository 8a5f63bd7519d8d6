"""Race the nowcasts that use prices, check their intervals, and time them.

    python benchmarks/nowcast.py FOLDER [--only cleveland survey indices others speed]

FOLDER holds predictors/hicp.csv and predictors/spf.csv, as for predictors.py, us_components.csv and
us_prices.csv, as for race.py, and in realtime/:

- us_cpi_vintages.csv: the adjusted US CPI, with a column for each vintage (FRED-MD);
- cleveland.csv: the target month, the day and the value of the Cleveland Fed's nowcasts;
- gasoline.csv and oil.csv: weekly US gasoline, and daily brent and usd_per_eur (EIA, ECB);
- world.csv: the consumer prices of many countries (World Bank).
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from speed import seconds

from csamodel import AdaptiveCSAModel, datasets

HORIZONS, START = (1, 3, 12), "2005-12"
LAST_US_MONTH = "2025-09"  # October's index was never published


def read(path):
    return pd.read_csv(path, index_col=0, parse_dates=True)


def fit(index, **options):
    return AdaptiveCSAModel(index, transform="inflation", **options).fit()


def as_predictor(price, lead):
    return {"predictors": np.log(price.resample("MS").mean()), "lead": lead}


def as_price(price, lead):
    return {"prices": price, "lead": lead}


def cleveland(folder, using=as_price, day=None):
    """Return our nowcasts, the Fed's and the first releases, as percentage changes in a month.

    Each uses the vintage and the quotes of the Fed's date, or the quotes to a `day` of the month.
    """
    vintages = read(folder / "realtime/us_cpi_vintages.csv")
    gasoline, rows = read(folder / "realtime/gasoline.csv")["gasoline"], {}
    for month, as_of, theirs in pd.read_csv(folder / "realtime/cleveland.csv").to_numpy():
        as_of = as_of if day is None else pd.Timestamp(month) + pd.Timedelta(days=day - 1)
        results = fit(vintages[month].dropna(), **using(gasoline[:as_of], 1))
        ours = results.get_forecast(1).summary_frame(alpha=0.1).iloc[0].drop("mean_se")
        released = vintages[str(pd.Period(month) + 1)].dropna().pct_change().iloc[-1]
        rows[pd.Period(month)] = *(100 * np.expm1(ours / 1200)), theirs, 100 * released
    return pd.DataFrame.from_dict(rows, "index", None, ["ours", "low", "high", "theirs", "actual"])


def survey(folder, using=as_price, long_run=None):
    """Return forecasts of the survey's own quarter and of the mean of the next four.

    Ours have the vintage that ends with the quarter before, and gasoline up to the 10th of
    the quarter's second month. The outcome is that of the last vintage.
    """
    vintages = read(folder / "realtime/us_cpi_vintages.csv")
    gasoline, rows = read(folder / "realtime/gasoline.csv")["gasoline"], {}
    quarters = vintages.iloc[:, -1][:LAST_US_MONTH].resample("QS").mean()
    actual = 100 * ((quarters / quarters.shift()) ** 4 - 1)
    medians = read(folder / "predictors/spf.csv")[[f"CPI{n}" for n in range(2, 7)]]
    for date, theirs in medians["1999-10":LAST_US_MONTH].iterrows():
        day = date + pd.DateOffset(months=1, days=9)
        index = vintages[f"{date:%Y-%m}"].dropna()
        anchor = {} if long_run is None else {"long_run": long_run[:day]}
        results = fit(index, **using(gasoline[:day], 2), **anchor)
        ours = results.forecast(5, target="growth", resample="Q")
        outcomes = actual.reindex(pd.date_range(date, periods=5, freq="QS"))
        paths = np.array([ours, theirs, outcomes])
        rows[date.to_period("Q")] = *paths[:, 0], *paths[:, 1:].mean(axis=1)
    columns = pd.MultiIndex.from_product([["quarter", "year"], ["ours", "theirs", "actual"]])
    return pd.DataFrame(list(rows.values()), list(rows), columns)


def rmse(table, column):
    return np.sqrt(np.mean((table[column] - table["actual"]) ** 2))


def print_cleveland(folder):
    print("\n| Real time | months | RMSE | Cleveland Fed | 90% coverage | mean width |")
    runs = {"predictor": (as_predictor, None), "price": (as_price, None)}
    for label, run in (runs | {f"price to day {x}": (as_price, x) for x in (1, 28)}).items():
        found = cleveland(folder, *run)
        held = found["actual"].between(found["low"], found["high"]).mean()
        figures = rmse(found, "ours"), rmse(found, "theirs"), held, (found.high - found.low).mean()
        print(f"| {label} | {len(found)} |", " | ".join(f"{x:.3f}" for x in figures), "|")


def print_survey(folder):
    print("\n| This quarter, real time | surveys | squared error over the survey's |")
    for label, using in ("predictor", as_predictor), ("price", as_price):
        found = survey(folder, using)["quarter"].dropna()
        ratio = (rmse(found, "ours") / rmse(found, "theirs")) ** 2
        print(f"| {label} | {len(found)} | {ratio:.3f} |")


def scores(index, **options):
    """Return the squared error of the mean rate at each horizon, and the coverage."""
    backtest = fit(index, **options).backtest(HORIZONS, START, rivals=[], target="mean", alpha=0.1)
    return np.array([backtest.table["rmse"] ** 2, backtest.table["coverage"]])


def print_group(label, pairs, lead=1):
    """Print the geometric mean and the worst of the ratios, and how far 90% intervals miss."""
    ours = np.array([scores(y, **as_price(price, lead)) for y, price in pairs])
    predicted = np.array([scores(y, **as_predictor(price, lead)) for y, price in pairs])
    plain = np.array([scores(y) for y, _ in pairs])
    cells = [f"{label}, lead {lead}", str(len(pairs))]
    for other in predicted, plain:
        ratios = ours[:, 0] / other[:, 0]
        cells.append(", ".join(f"{x:.3f}" for x in np.exp(np.log(ratios).mean(axis=0))))
        cells.append(f"{ratios.max():.2f} ({pairs[ratios.max(axis=1).argmax()][0].name})")
    for found in ours, plain:
        misses = 100 * np.abs(found[:, 1, [0, -1]] - 0.9).mean(axis=0)
        cells.append(", ".join(f"{x:.1f}" for x in misses))
    print("|", " | ".join(cells), "|", flush=True)


def each(table, price):
    return [(y[y.first_valid_index() : y.last_valid_index()], price) for _, y in table.items()]


def print_heading():
    print(
        "\n| Squared error at 1, 3 and 12 months | series | over the predictor | worst | over no "
        "price | worst | points by which intervals miss at 1 and 12 months | with no price |"
    )


def print_indices(folder):
    oil, gasoline = read(folder / "realtime/oil.csv"), read(folder / "realtime/gasoline.csv")
    us = datasets.us_cpi().loc[:LAST_US_MONTH, ["all_items"]]
    hicp, in_euros = read(folder / "predictors/hicp.csv"), oil["brent"] / oil["usd_per_eur"]
    print_heading()
    for lead in 1, 0:
        print_group("US CPI, gasoline", each(us, gasoline["gasoline"]), lead)
        print_group("US CPI, Brent", each(us, oil["brent"].dropna()), lead)
        print_group("HICP, Brent in euros", each(hicp, in_euros.dropna()), lead)


def print_others(folder):
    """Race where the price has little to do with the index, or is in another currency."""
    gasoline = read(folder / "realtime/gasoline.csv")["gasoline"]
    parts = pd.concat([read(folder / f"us_{x}.csv") for x in ("prices", "components")], axis=1)
    brent, world = read(folder / "realtime/oil.csv")["brent"], read(folder / "realtime/world.csv")
    print_heading()
    print_group("US components, gasoline", each(parts[:LAST_US_MONTH], gasoline))
    early = world.loc[:, world[:"2000"].count() > 12]
    print_group("Countries, Brent in dollars", each(early, brent.dropna()))


def print_speed(_):
    rng = np.random.default_rng(0)

    def times(rows, count):
        months = pd.date_range("1700-01", periods=rows, freq="MS")
        index = pd.Series(100 * np.exp(rng.normal(0.001, 0.003, rows).cumsum()), months)
        days = pd.date_range(months[0], months[-1] + pd.DateOffset(days=45), freq="W")
        prices = pd.DataFrame(50 * np.exp(rng.normal(0, 0.01, (days.size, count)).cumsum(0)), days)
        options = as_price(prices, 1) if count else {}
        results = fit(index, **options)
        return seconds(lambda: fit(index, **options), lambda: results.backtest(HORIZONS, rivals=[]))

    print("\n| Time over that with no price, 600 months | limit | fit | backtest |")
    plain = times(600, 0)
    for count in 1, 2, 4:
        ratios = " | ".join(f"{x:.1f}" for x in times(600, count) / plain)
        print(f"| {count} price(s) | {2 * count + 2} | {ratios} |")
    growth = " | ".join(f"{x:.1f}" for x in times(6000, 1) / times(600, 1))
    print(f"| ten times the rows, over 600, one price | | {growth} |")


if __name__ == "__main__":
    parts = {"cleveland": print_cleveland, "survey": print_survey, "indices": print_indices}
    parts |= {"others": print_others, "speed": print_speed}
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--only", nargs="+", choices=parts, default=list(parts))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for name in arguments.only:
        parts[name](arguments.folder)
