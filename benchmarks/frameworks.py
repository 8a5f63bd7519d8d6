"""Time AdaptiveCSA against AutoETS inside StatsForecast.forecast, on many monthly series.

    python benchmarks/frameworks.py [--series 1000] [--ets-series 1000] [--months 120 300]

The series are simulated inflation: long memory, seasons and noise around 2%. Each has negative
values, which spares AutoETS its multiplicative models and so is its fastest case. Both forecast
12 months with 80 and 95% intervals, in one process. Times are CPU times, after a warm-up, and
the two take turns so that a busy machine slows both alike. Needs the statsforecast extra.
"""

import argparse
import time

import numpy as np
import pandas as pd
from scipy import signal
from statsforecast import StatsForecast
from statsforecast.models import AutoETS

from csamodel.integrations.statsforecast import AdaptiveCSA

TURNS = 5
UNITS = 30  # the AR(1) series that each simulated one aggregates


def simulate(months, rng):
    units = [
        signal.lfilter([1.0], [1.0, -np.sqrt(x)], rng.standard_normal(2 * months))[months:]
        for x in rng.beta(1.0, 1.4, UNITS)
    ]
    seasons = np.resize(rng.normal(0.0, rng.uniform(0.0, 3.0), 12), months)
    return 2.0 + np.sum(units, axis=0) / np.sqrt(UNITS) + seasons + rng.normal(0.0, 2.0, months)


def panel(series, months, rng):
    dates = pd.date_range("1970-01", periods=months, freq="MS")
    values = np.concatenate([simulate(months, rng) for _ in range(series)])
    ids = np.repeat(np.arange(series), months)
    return pd.DataFrame({"unique_id": ids, "ds": np.tile(dates, series), "y": values})


def seconds(model, frame, level):
    start = time.process_time()
    forecasts = StatsForecast([model], freq="MS").forecast(df=frame, h=12, level=level)
    elapsed = time.process_time() - start
    assert forecasts.notna().all(axis=None)
    return elapsed


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--series", type=int, default=1000)
    parser.add_argument("--ets-series", type=int, help="time AutoETS on the first so many")
    parser.add_argument("--months", type=int, nargs="+", default=[120, 300])
    parser.add_argument("--no-intervals", action="store_true")
    options = parser.parse_args()
    level = None if options.no_intervals else [80, 95]
    counts = {
        AdaptiveCSA(season_length=12): options.series,
        AutoETS(season_length=12): min(options.ets_series or options.series, options.series),
    }
    if min(counts.values()) < TURNS:
        parser.error(f"each model needs at least {TURNS} series")

    for months in options.months:
        frame = panel(options.series, months, np.random.default_rng(0))
        ids, each = frame["unique_id"], dict.fromkeys(counts, 0.0)
        for model in counts:
            seconds(model, frame[ids == 0], level)
        for turn in range(TURNS):
            for model, count in counts.items():
                part = frame[(ids < count) & (ids % TURNS == turn)]
                each[model] += seconds(model, part, level) / count
        ours, theirs = each.values()
        times = (f"{x} {1000 * each[x]:.1f} ms a series (of {counts[x]})" for x in counts)
        print(f"{months} months: {', '.join(times)}, ratio {ours / theirs:.3f}", flush=True)


if __name__ == "__main__":
    main()
