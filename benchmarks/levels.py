"""Check the mean of a level after transform="log", on long tables of assets.

    python benchmarks/levels.py FOLDER [--model csa]

FOLDER holds stocks.csv, indices.csv and other.csv, each with the columns date, symbol, rv
(realized variance) and ret (the log return). Forecasts start at each asset's row 1,001. They
are set against the outcomes on squared demeaned returns, and against the plain lognormal
formula, by QLIKE, on realized variance.
"""

import argparse
import warnings
from pathlib import Path
from unittest import mock

import pandas as pd
from scipy import stats

from csamodel import AdaptiveCSAModel, CSAModel
from csamodel.forecasting.targets import Target

HORIZONS = (1, 22)


def assets(folder, files=("stocks", "indices", "other")):
    """Yield each file's name with each of its assets' symbol and table."""
    for file in files:
        table = pd.read_csv(folder / f"{file}.csv", index_col="date", parse_dates=True)
        for symbol, rows in table.groupby("symbol"):
            yield file, symbol, rows.dropna()


def backtest(series, model):
    kind = AdaptiveCSAModel if model == "adaptive" else CSAModel
    results = kind(series[series > 0], transform="log").fit()
    options = {
        "start": 1001,
        "refit_every": 1000,
        "target": "level_mean",
        "loss": "qlike",
        "alpha": 0.1,
    }
    return results.backtest(HORIZONS, rivals=[], **options)


def figures(rows, model):
    squares = backtest((rows["ret"] - rows["ret"].mean()) ** 2, model)
    means = squares.forecasts.groupby("horizon")[["forecast", "actual"]].mean()
    loss = backtest(rows["rv"], model).table["loss"]
    with mock.patch.object(Target, "may_be_smeared", False):
        lognormal = backtest(rows["rv"], model).table["loss"]
    found = {
        "forecast / outcome": means["forecast"] / means["actual"],
        "90% coverage": squares.table["coverage"].droplevel("model"),
        "QLIKE / lognormal": (loss / lognormal).droplevel("model"),
    }
    return pd.concat(found)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("--model", choices=("adaptive", "csa"), default="adaptive")
    parser.add_argument("--every", type=int, default=1, help="take only every so many assets")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    chosen = list(assets(options.folder))[:: options.every]
    table = pd.DataFrame({symbol: figures(rows, options.model) for _, symbol, rows in chosen}).T
    summary = table.agg(["min", stats.gmean, "max"])
    print(table.round(3).to_string(), summary.round(3).to_string(), sep="\n\n")
    ratios = table["forecast / outcome"]
    print(
        "\nShare of assets within 0.8 and 1.25:",
        ((ratios > 0.8) & (ratios < 1.25)).mean(),
        sep="\n",
    )


if __name__ == "__main__":
    main()
