"""Race AdaptiveCSAModel against its rivals on a folder of series.

    python benchmarks/race.py FOLDER [--rivals har csa ...] [--files us_prices ...]

Each CSV file has a date column and one column a series. Monthly files hold price indices,
and are raced on annualised inflation; the others hold realized variances, and are raced on
their logs. Windows expand. "next" is one step ahead, and "mean" is the mean of the next 12
months or 22 days. CRPS is that of a normal with the forecast's mean and variance.

A file rivals.csv (file, series, model, mse_next, crps_next, mse_mean, crps_mean) may hold
scores that were computed elsewhere. They are raced too, and checked against the runs here.

The rivals autoarima and autoets need statsforecast, and run only when named, on monthly files.
They have its defaults and season_length=12, are chosen and fitted anew every 60 months, and see
the new data at every origin. They are slow: --jobs shares out the series, and --every and --origins
make the race smaller.
"""

import argparse
import importlib
import importlib.util
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy import stats
from statsmodels.tsa.arima.model import ARIMA

from csamodel import AdaptiveCSAModel, DataWarning

OURS = "Adaptive CSA"
SCORES = ["mse_next", "mse_mean", "crps_next", "crps_mean"]
RIVALS = ("csa", "har", "trailing mean", "ucsv", "sarima")
AUTOMATIC = {"autoarima": "AutoARIMA", "autoets": "AutoETS"}
FIRST_ORIGINS = {
    "us_prices": "1984-12",
    "us_components": "1999-12",
    "world_cpi": "1994-12",
    "world": 60,
    "realized": 2001,
}
GROUPS = {"us_prices": "US prices and components", "us_components": "US prices and components"}
UNADJUSTED = ("world_cpi",)
SARIMA_REFIT = AUTOMATIC_REFIT = 60


class Design(NamedTuple):
    transform: str
    horizon: int
    refit_every: int


MONTHLY, DAILY = Design("inflation", 12, 24), Design("log", 22, 1000)


def sarima_forecasts(inflation, first_origin):
    """One-step forecasts of SARIMA(1,0,1)(1,0,1,12), by origin."""
    values, forecasts = inflation.to_numpy(), np.full(len(inflation) - 1, np.nan)
    for origin in range(inflation.index.get_loc(first_origin), len(values) - 1, SARIMA_REFIT):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            fit = ARIMA(values[: origin + 1], order=(1, 0, 1), seasonal_order=(1, 0, 1, 12)).fit()
        forecasts[origin:] = fit.apply(values).fittedvalues[origin + 1 :]
    return pd.Series(forecasts, inflation.index[:-1]).dropna()


def automatic_forecasts(name, inflation, origins):
    """A statsforecast model's forecasts of the mean up to each horizon, by origin."""
    model = getattr(importlib.import_module("statsforecast.models"), name)(season_length=12)
    steps, means = np.arange(1, MONTHLY.horizon + 1), {}
    for count, origin in enumerate(origins):
        # These models take no gaps. Filling them after the cut keeps the future out.
        past = inflation[:origin].interpolate().to_numpy()
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if count % AUTOMATIC_REFIT == 0:
                model.fit(past)
            means[origin] = model.forward(past, MONTHLY.horizon)["mean"].cumsum() / steps
    return pd.DataFrame.from_dict(means, orient="index", columns=steps)


def automatic_scores(name, inflation, ours):
    """Its squared errors, on the origins and outcomes of our own forecasts."""
    means, scores = automatic_forecasts(name, inflation, ours["origin"].unique()), {}
    for horizon, part in ours.set_index("origin").groupby("horizon"):
        errors = part["actual"] - means[horizon]
        scores["mse_next" if horizon == 1 else "mse_mean"] = (errors**2).mean()
    return scores


def score(forecasts):
    errors, se = forecasts["actual"] - forecasts["forecast"], forecasts["se"]
    z = errors / se
    crps = se * (z * (2 * stats.norm.cdf(z) - 1) + 2 * stats.norm.pdf(z) - 1 / np.sqrt(np.pi))
    return (errors**2).mean(), crps.mean()


def race_series(series, file, rivals, origins=None):
    """Return each model's scores, and the coverage of our one-step 90% intervals."""
    warnings.simplefilter("ignore", DataWarning)  # days without trading are dropped on purpose
    observed = series.dropna()
    is_monthly = observed.index.to_series().diff().median() > pd.Timedelta(days=20)
    design = MONTHLY if is_monthly else DAILY
    results = AdaptiveCSAModel(series if is_monthly else observed, transform=design.transform).fit()
    modelled = results.fittedvalues + results.resid
    start = modelled.dropna().index[-origins - 1] if origins else FIRST_ORIGINS.get(file, 0.5)
    outside = ("sarima", *AUTOMATIC)
    forecasts = results.backtest(
        (1, design.horizon),
        start=start,
        refit_every=design.refit_every,
        target="mean",
        rivals=[x for x in rivals if x not in outside and (is_monthly or x != "ucsv")],
    ).forecasts
    rows = {}
    for (model, horizon), part in forecasts.groupby(["model", "horizon"], sort=False):
        suffix = "next" if horizon == 1 else "mean"
        names = f"mse_{suffix}", f"crps_{suffix}"
        rows.setdefault(model, {}).update(zip(names, score(part), strict=True))

    ours = forecasts.query("model == @OURS and horizon == 1").set_index("origin")
    if "sarima" in rivals and file in UNADJUSTED:
        errors = ours["actual"] - sarima_forecasts(modelled, ours.index[0])
        rows["SARIMA"] = {"mse_next": (errors**2).mean()}
    for key, name in AUTOMATIC.items():
        if key in rivals and is_monthly:
            rows[name] = automatic_scores(name, modelled, forecasts.query("model == @OURS"))
    rows[OURS]["coverage"] = 100 * ours["pit"].dropna().between(0.05, 0.95).mean()
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")


def race(folder, files, rivals, every=1, origins=None, jobs=1):
    """Return the scores by file, series and model. Even columns are the development half."""
    columns = {}
    for file in files:
        frame = pd.read_csv(folder / f"{file}.csv", index_col=0, parse_dates=True)
        for position, name in list(enumerate(frame))[::every]:
            columns[file, name] = frame[name], "confirmation" if position % 2 else "development"
    found = Parallel(jobs, verbose=10 * (jobs > 1))(
        delayed(race_series)(x, file, rivals, origins) for (file, _), (x, _) in columns.items()
    )
    tables = {key: x.assign(half=columns[key][1]) for key, x in zip(columns, found, strict=True)}
    return pd.concat(tables, names=["file", "series"])


def ratio_cell(ratios):
    ratios = ratios.dropna()
    return f"{stats.gmean(ratios):.3f} ({(ratios < 1).mean():4.0%})" if len(ratios) else ""


def by_half(table):
    yield "all", table
    yield from table.groupby("half", sort=False)


def print_ratios(ours, others, title):
    """Print geometric means of our score over each rival's, with the share of series won."""
    ratios = (ours[SCORES] / others[SCORES]).join(ours["half"]).dropna(subset="half")
    ratios = ratios.reset_index().assign(group=lambda x: x["file"].replace(GROUPS))
    rows = {
        (group, model, half): [len(part), *(ratio_cell(part[name]) for name in SCORES)]
        for (group, model), table in ratios.groupby(["group", "model"])
        for half, part in by_half(table)
    }
    table = pd.DataFrame(rows.values(), pd.MultiIndex.from_tuples(rows), ["series", *SCORES])
    print(f"\n{OURS} over {title} (share of series won)\n{table.to_string()}")


def print_coverage(ours):
    print("\nOne-step 90% intervals: mean coverage, and mean distance from 90")
    for group, table in ours.groupby(lambda key: GROUPS.get(key[0], key[0])):
        for half, part in by_half(table):
            coverage = part["coverage"]
            print(f"{group:26}{half:14}{coverage.mean():5.1f} {(coverage - 90).abs().mean():5.2f}")


def print_agreement(rerun, listed):
    """Print the rivals' scores here over those in the file: near 1 if the designs agree."""
    here, there = (x[SCORES].rename(index=str.lower, level="model") for x in (rerun, listed))
    ratios = (here / there).dropna(how="all")
    table = np.exp(np.log(ratios).groupby(["file", "model"]).mean())
    print(f"\nThe rivals as run here, over rivals.csv\n{table.round(4).to_string(na_rep='')}")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--rivals", nargs="*", choices=[*RIVALS, *AUTOMATIC], default=RIVALS, help="to run here"
    )
    parser.add_argument("--files", nargs="+", help="without .csv; default: all")
    parser.add_argument("--every", type=int, default=1, help="race every nth column of a file")
    parser.add_argument("--origins", type=int, help="race only from the last so many origins")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    options = parser.parse_args()
    if AUTOMATIC.keys() & options.rivals and not importlib.util.find_spec("statsforecast"):
        parser.error('autoarima and autoets need statsforecast: pip install ".[statsforecast]"')
    found = sorted(path.stem for path in options.folder.glob("*.csv"))
    files = options.files or [name for name in found if name not in ("rivals", "us_cpi")]
    if not files:
        parser.error(f"{options.folder} has no CSV file of series")

    scores = race(
        options.folder, files, options.rivals, options.every, options.origins, options.jobs
    )
    ours, rerun = scores.xs(OURS, level="model"), scores.drop(OURS, level="model")
    if len(rerun):
        print_ratios(ours, rerun, "the rivals as run here")
    if "rivals" in found and not options.origins:  # its scores are from all the origins
        listed = pd.read_csv(options.folder / "rivals.csv", index_col=["file", "series", "model"])
        print_ratios(ours, listed, "rivals.csv")
        if len(rerun):
            print_agreement(rerun, listed)
    print_coverage(ours)


if __name__ == "__main__":
    main()
