"""Time forecasts by period and under assumptions, as multiples of one ARIMA(1,0,1) fit.

python benchmarks/scenario_speed.py
"""

import os

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import warnings

import pandas as pd
from speed import seconds
from statsmodels.tsa.arima.model import ARIMA

from csamodel import AdaptiveCSAModel, CSAModel, datasets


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


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    speed()
