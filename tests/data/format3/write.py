"""Write the fixtures of format 3. Once it is released they never change."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from csamodel import AdaptiveCSAModel, datasets
from tests.data.format2.write import numbers

HERE = Path(__file__).parent


def fits():
    prices = datasets.us_cpi().iloc[-120:]
    y, core = prices["all_items"], np.log(prices["core"])
    weeks = pd.date_range(y.index[20], y.index[-1] + pd.Timedelta(days=50), freq="W")
    dated = {"core": core, "weekly": pd.Series(np.sin(np.arange(weeks.size) ** 2.0), weeks)}
    return {
        "predictors": AdaptiveCSAModel(
            y, transform="inflation", predictors=dated, lead={"weekly": 1}
        ).fit(),
        "undated": AdaptiveCSAModel(np.diff(y), predictors=core.to_numpy()[1:], lead=-1).fit(),
    }


if __name__ == "__main__":
    results = fits()
    for name, fit in results.items():
        fit.save(HERE / f"{name}.json")
    expected = {name: numbers(fit) for name, fit in results.items()}
    (HERE / "expected.json").write_text(json.dumps(expected, indent=1))
