"""Race the Survey of Professional Forecasters, and time forecasts by period and under assumptions.

    python benchmarks/survey.py FOLDER

FOLDER holds spf.csv (the median forecasts by survey quarter, CPI2 to CPI6 and CORECPI2 to
CORECPI6) and us_monthly.csv, as for predictors.py. We forecast from the end of the quarter
before each survey, which closes about six weeks later.
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import argparse
import warnings
from pathlib import Path

import pandas as pd
from predictors import read, us_predictors
from speed import seconds
from statsmodels.tsa.arima.model import ARIMA

from csamodel import AdaptiveCSAModel, CSAModel, datasets

QUARTERS = range(1, 6)  # the survey's own, and the next four


def race(prices, survey, predictors):
    """Return our squared error over the survey's: this quarter, and the mean of the next four."""
    lead = 0 if predictors is None else {"oil": 1}
    results = AdaptiveCSAModel(
        prices, transform="inflation", predictors=predictors, lead=lead
    ).fit()
    theirs = survey.set_axis(survey.index - pd.DateOffset(months=1)).set_axis(QUARTERS, axis=1)
    forecasts = results.backtest(
        QUARTERS, theirs.index[0], target="growth", resample="Q", rivals=[{"SPF": theirs}]
    ).forecasts
    errors = forecasts.assign(error=forecasts["actual"] - forecasts["forecast"]).pivot(
        index="origin", columns=["horizon", "model"], values="error"
    )
    for error in errors[1], sum(errors[h] for h in QUARTERS[1:]) / 4:
        squares = error.dropna() ** 2
        ours, others = squares.mean()
        yield f"{ours / others:.2f} ({len(squares)})"


def speed():
    prices = datasets.us_cpi()["all_items"][-801:]
    rates = prices.pct_change().dropna().to_numpy() * 1200
    given = {prices.index[-1] + pd.DateOffset(months=x): prices.iloc[-1] + x for x in (1, 6)}
    requests = {
        "annual rates": {"steps": 3, "target": "yoy", "resample": "Y"},
        "quarterly growth": {"steps": 8, "target": "growth", "resample": "Q"},
        "annual levels": {"steps": 3, "target": "level", "resample": "Y"},
        "two assumptions": {"steps": 24, "target": "yoy", "given": given},
        "both": {"steps": 3, "target": "yoy", "resample": "Y", "given": given},
    }
    print("\n| ARIMA(1,0,1) fits |", " | ".join(requests), "|")
    for model in AdaptiveCSAModel, CSAModel:
        results = model(prices, transform="inflation").fit()
        works = [
            lambda x=x, results=results: results.get_forecast(**x).summary_frame()
            for x in requests.values()
        ]
        arima, *ours = seconds(lambda: ARIMA(rates, order=(1, 0, 1)).fit(), *works)
        print(f"| {model.__name__} |", " | ".join(f"{x / arima:.2f}" for x in ours), "|")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    warnings.simplefilter("ignore")
    surveys, predictors = read(folder, "spf")["1985":], us_predictors(folder)
    print("| Index | Predictors | This quarter (surveys) | Next four (surveys) |")
    for name, prefix in ("all_items", "CPI"), ("core", "CORECPI"):
        survey = surveys.filter(regex=f"^{prefix}").dropna()
        for label, used in ("none", None), ("four", predictors):
            cells = " | ".join(race(datasets.us_cpi()[name], survey, used))
            print(f"| {name} | {label} | {cells} |", flush=True)
    speed()


if __name__ == "__main__":
    main()
