"""Race the adaptive average against log-HAR on the level of realized variance.

    python benchmarks/variance.py FOLDER

FOLDER holds realized.csv, as for race.py. Windows expand from day 2,001.
"""

import argparse
import warnings
from pathlib import Path

import pandas as pd
from scipy import stats

from csamodel import AdaptiveCSAModel, DirectHAR


def ratios(variance):
    """Return our QLIKE and squared error over the rival's, by horizon."""
    results = AdaptiveCSAModel(variance.dropna(), transform="log").fit()
    options = {"rivals": [DirectHAR()], "target": "level_mean", "loss": "qlike"}
    rival = results.backtest((1, 22), 2001, **options).table.iloc[2:].droplevel("model")
    return 1.0 / rival[["relative_loss", "relative_mse"]].unstack()


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    table = pd.read_csv(parser.parse_args().folder / "realized.csv", index_col=0, parse_dates=True)
    warnings.simplefilter("ignore")
    for (loss, days), row in table.apply(ratios).iterrows():
        print(f"{loss}, {days} day(s): {stats.gmean(row):.3f} ({(row < 1).mean():.0%})")


if __name__ == "__main__":
    main()
