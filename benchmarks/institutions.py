"""Race the Cleveland Fed, the US and ECB surveys, the Bank of England and the IMF.

    python benchmarks/institutions.py FOLDER

FOLDER is as for nowcast.py and long_run.py. Its realtime/ also holds us_long_run.csv (the US
survey's forecast for ten years), ecb_spf.csv, boe.csv and euro_uk.csv. Each of our forecasts has
only the months that had been published on the institution's date. Only US headline is in vintages.

A ratio is our squared error over theirs, and p is that of the Diebold-Mariano test in `evaluate`.
For the IMF it is the geometric mean over countries, and the test is of each year's mean over the
countries of the difference in squared errors, as a share of the country's mean squared error.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from long_run import FIRST_SAMPLE, five_years_ahead
from nowcast import cleveland, each, fit, read, survey
from scipy import stats

from csamodel import datasets, evaluate

TARGET = 2.0  # that of the ECB and of the Bank of England
LAST_CALM_YEAR = 2018  # later forecasts of two years reach the pandemic and the surge after it
# By season and years ahead: the last month of our data.
IMF_ROUNDS = {("S", 0): 2, ("F", 1): 8, ("S", 1): 2}
IMF_AGREEMENT, IMF_FEWEST_YEARS = 0.5, 10


def pvalue(ours, theirs, horizon):
    """Test two series of errors, which overlap for so many forecasts, for equal squares."""
    table = pd.DataFrame({"ours": np.asarray(ours), "theirs": np.asarray(theirs)})
    rows = table.rename_axis("origin").reset_index().melt("origin", None, "model", "forecast")
    return evaluate(rows.assign(horizon=horizon, actual=0.0)).table["dm_pvalue"].iloc[-1]


def print_row(label, tables, horizon):
    """Print a race without and with a long-run value. Each table has ours, theirs and actual."""
    cells = []
    for table in tables:
        table = table.dropna()
        errors = table[["ours", "theirs"]].sub(table["actual"], axis=0)
        ratio, calm = (
            np.divide(*(x**2).mean()) for x in (errors, errors[errors.index.year <= LAST_CALM_YEAR])
        )
        cells.append(f"{ratio:.2f} (p = {pvalue(*errors.to_numpy().T, horizon):.3f}) | {calm:.2f}")
    span = f"{len(table)}, {table.index[0]} to {table.index[-1]}"
    print(f"| {label} | {span} |", " | ".join(cells), "|", flush=True)


def united_states(folder):
    print_row("Cleveland Fed, this month", [cleveland(folder)], 1)
    ten_years = pd.read_csv(folder / "realtime/us_long_run.csv", index_col=0)["cpi10"]
    # A period is dated at its end, so each survey is used from the next one on.
    ten_years.index = pd.PeriodIndex(ten_years.index, freq="Q")
    runs = [survey(folder), survey(folder, long_run=ten_years)]
    print_row("US survey, this quarter", [x["quarter"] for x in runs], 1)
    print_row("US survey, next four quarters", [x["year"] for x in runs], 5)
    runs = [core_survey(folder, x) for x in (None, ten_years)]
    print_row("US survey, core, this quarter", [x[0] for x in runs], 1)
    print_row("US survey, core, next four quarters", [x[1] for x in runs], 5)


def core_survey(folder, long_run):
    """Return forecasts of this quarter's growth, and of its mean in the next four."""
    medians = read(folder / "predictors/spf.csv").filter(regex="^CORECPI[2-6]").dropna()
    ours = backtested(datasets.us_cpi()["core"], range(1, 6), long_run, "growth", resample="Q")
    origins = medians.index.to_period("M") - 1
    tables = [beside(ours, origins, n + 1, medians.iloc[:, n]) for n in range(5)]
    return tables[0], sum(tables[1:]) / 4


def backtested(index, horizons, long_run, target="yoy", **options):
    """Return our forecasts of a rate, and the outcomes, by origin and horizon."""
    results = fit(index, long_run=long_run)
    found = results.backtest(horizons, FIRST_SAMPLE, rivals=[], target=target, **options).forecasts
    found = found.assign(origin=found["origin"].dt.to_period("M")).set_index(["origin", "horizon"])
    return found[["forecast", "actual"]].rename(columns={"forecast": "ours"})


def beside(ours, origins, horizons, theirs):
    rows = pd.MultiIndex.from_arrays([origins, np.broadcast_to(horizons, len(origins))])
    return ours.reindex(rows).set_axis(origins).assign(theirs=np.asarray(theirs))


def ecb(folder):
    """Use the index up to twelve months before each survey's first rolling target.

    Where the survey closed before that month had ended, use a month less.
    """
    index = read(folder / "realtime/euro_uk.csv")["euro_area"].dropna()
    rounds = pd.read_csv(folder / "realtime/ecb_spf.csv").query("round >= '2003'")
    targets = pd.PeriodIndex(rounds["target"], freq="M")
    origins = pd.PeriodIndex(rounds.groupby("round")["target"].transform("min"), freq="M") - 12
    is_early = 1 * (pd.to_datetime(rounds["deadline"]).to_numpy() < origins.end_time)
    runs = [backtested(index, (12, 13, 24, 25), x) for x in (None, TARGET)]
    for months in 12, 24:
        rows = targets == origins + months
        early = is_early[rows]
        tables = [
            beside(x, origins[rows] - early, months + early, rounds["mean"][rows]) for x in runs
        ]
        print_row(f"ECB survey, {months} months", tables, months // 3)


def bank_of_england(folder):
    """Use the index up to the month before the report's quarter, the last that was published."""
    index = read(folder / "realtime/euro_uk.csv")["uk"].dropna()
    rounds = pd.read_csv(folder / "realtime/boe.csv")
    runs = [backtested(index, (5, 9), x, resample="Q") for x in (None, TARGET)]
    for quarters in 4, 8:
        rows = rounds[rounds["horizon"] == quarters]
        origins = pd.PeriodIndex(rows["round"], freq="Q").asfreq("M", "start") - 1
        tables = [beside(x, origins, quarters + 1, rows["yoy"]) for x in runs]
        print_row(f"Bank of England, {quarters} quarters", tables, quarters + 1)


def imf_errors(folder):
    """Return our errors and the IMF's, by round, use of a long-run value, country and year."""
    imf, found = pd.read_csv(folder / "realtime/imf.csv"), {}
    for index, _ in each(read(folder / "realtime/world.csv"), None):
        for long_run in None, five_years_ahead(imf, index.name):
            ours = backtested(index, (1, 2), long_run, resample="Y")
            for (season, ahead), month in IMF_ROUNDS.items():
                rows = imf[(imf["iso3"] == index.name) & (imf["forecast_season"] == season)]
                rows = rows[rows["target_year"] == rows["forecast_year"] + ahead]
                origins = pd.PeriodIndex(
                    [f"{x}-{month:02}" for x in rows["forecast_year"]], freq="M"
                )
                table = beside(ours, origins, ahead + 1, rows["forecast"]).dropna()
                outcomes = rows["outcome"].set_axis(origins)[table.index]
                # Where the two outcomes differ, the IMF forecast another index.
                table = table[(table["actual"] - outcomes).abs() <= IMF_AGREEMENT]
                if len(table) >= IMF_FEWEST_YEARS:
                    errors = table[["ours", "theirs"]].sub(table["actual"], axis=0)
                    found[season, ahead, long_run is not None, index.name] = errors
    return pd.concat(found, names=["season", "ahead", "anchored", "country", "origin"])


def international_monetary_fund(folder):
    for (season, ahead), race in imf_errors(folder).groupby(["season", "ahead"], sort=False):
        cells = []
        for _, errors in race.groupby("anchored"):
            squares, years = errors**2, errors.index.get_level_values("origin").year
            means, calm = (
                x.groupby("country").mean() for x in (squares, squares[years <= LAST_CALM_YEAR])
            )
            ratios, calm = (x["ours"] / x["theirs"] for x in (means, calm))
            by_year = squares.div(means.mean(axis=1), axis=0, level="country").groupby(years).mean()
            p = pvalue(*np.sqrt(by_year.to_numpy().T), ahead + 1)
            cells.append(
                f"{stats.gmean(ratios):.2f} (p = {p:.3f}; {np.mean(ratios < 1):.0%} won) | "
                f"{stats.gmean(calm):.2f}"
            )
        label = (
            f"IMF, {'April' if season == 'S' else 'October'}, {'next' if ahead else 'this'} year"
        )
        span = f"{len(ratios)} countries, {years.min()} to {years.max()}"
        print(f"| {label} | {span} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    warnings.simplefilter("ignore")
    print(f"| Race | forecasts | ratio | to {LAST_CALM_YEAR} | with a long-run value | the same |")
    for institution in united_states, ecb, bank_of_england, international_monetary_fund:
        institution(parser.parse_args().folder)
