"""Set HARQ against HAR on the data of Bollerslev, Patton and Quaedvlieg (2016).

    python benchmarks/harq.py FOLDER

FOLDER holds sp500_futures.csv, with the columns date, rv (realized variance) and rq (realized
quarticity). Forecasts are one day ahead, from day 1,000 on. The figures are HARQ's mean losses
over HAR's.
"""

import argparse
from pathlib import Path

import pandas as pd

from csamodel import ARModel, DirectHAR, evaluate

DAYS = 1000


def main():
    """Print the relative losses in rolling and in expanding windows."""
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    table = pd.read_csv(parser.parse_args().folder / "sp500_futures.csv")
    results = ARModel(table["rv"], transform="log").fit()  # any model can host the rivals
    rivals = [DirectHAR(log=False), DirectHAR(quarticity=table["rq"])]
    print("| Window | Squared error | QLIKE |\n|---|--:|--:|")
    for name, window in (f"rolling, {DAYS:,} days", DAYS), ("expanding", None):
        backtest = results.backtest(1, DAYS, window, DAYS, target="level", rivals=rivals)
        forecasts = backtest.forecasts
        pair = forecasts[forecasts["model"].isin([rival.label for rival in rivals])]
        scores = evaluate(pair, loss="qlike").table.loc["HARQ", 1]
        print(f"| {name} | {scores['relative_mse']:.3f} | {scores['relative_loss']:.3f} |")


if __name__ == "__main__":
    main()
