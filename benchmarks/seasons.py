"""How often the adaptive average's one-step intervals hold in January, and their CRPS.

    python benchmarks/seasons.py FOLDER

Each is set against version 1 of the method, which has one variance for all seasons. FOLDER holds
the files that docs/adaptive.md describes.
"""

import io
import json
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import csamodel

GROUPS = {
    "European HICP": ("predictors/hicp.csv", "2005-12"),
    "60 countries' CPI": ("realtime/world.csv", "1999-12"),
    "World CPI": ("world_cpi.csv", "1994-12"),
    "US CPI components": ("us_components.csv", "1999-12"),
}


def in_version_1(results):
    saved = io.StringIO()
    results.save(saved)
    state = json.loads(saved.getvalue())
    state["fit"]["method_version"] = 1
    return csamodel.load(io.StringIO(json.dumps(state)))


def forecasts(results, start):
    start = max(61, results.resid[:start].size)
    table = results.backtest((1, 12), start, rivals=[], target="mean").forecasts.dropna()
    return table[table["horizon"] == 1], table[table["horizon"] == 12]


def main(folder):
    print("| Series | Januaries held | All held | CRPS, next | CRPS, mean |\n|---|---|---|---|---|")
    for name, (file, start) in GROUPS.items():
        frame = pd.read_csv(Path(folder, file), index_col=0, parse_dates=True)
        tables, ratios = [], []
        for _, y in frame.items():
            y = y[: y.last_valid_index()]
            fit = csamodel.AdaptiveCSAModel(y, transform="inflation").fit()
            old, new = (forecasts(x, start) for x in (in_version_1(fit), fit))
            tables.append((old[0], new[0]))
            ratios.append(
                [b["crps"].mean() / a["crps"].mean() for a, b in zip(old, new, strict=True)]
            )
        old, new = (pd.concat(x) for x in zip(*tables, strict=True))
        held = [x["pit"].between(0.05, 0.95) for x in (old, new)]
        january = " to ".join(f"{x[old['origin'].dt.month == 12].mean():.1%}" for x in held)
        cells = [january, " to ".join(f"{x.mean():.1%}" for x in held)]
        cells += [f"{x:.3f}" for x in np.exp(np.log(ratios).mean(axis=0))]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", csamodel.DataWarning)
    main(sys.argv[1])
