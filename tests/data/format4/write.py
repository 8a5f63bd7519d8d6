"""Write the fixtures of format 4. Once it is released they never change."""

import json
from pathlib import Path

import numpy as np
import pandas as pd

from csamodel import AdaptiveCSAModel, datasets
from tests.data.format2.write import numbers

HERE = Path(__file__).parent


def fits():
    y = datasets.us_cpi().loc["2015":"2024", "all_items"]
    weeks = pd.date_range(y.index[20], y.index[-1] + pd.Timedelta(days=45), freq="W")
    fuel = pd.Series(50.0 * np.exp(0.03 * np.sin(np.arange(weeks.size) ** 2.0).cumsum()), weeks)
    survey = pd.Series([2.0, 2.5], y.index[[10, 90]])
    options = {"prices": {"fuel": fuel}, "lead": 1, "one_offs": {"2020-04": -0.5, "2025-02": 1.0}}
    return {
        "briefing": AdaptiveCSAModel(y, transform="inflation", long_run=survey, **options).fit(),
        "undated": AdaptiveCSAModel(np.diff(y), long_run=0.5, one_offs={120: 2.0}).fit(),
    }


if __name__ == "__main__":
    results = fits()
    for name, fit in results.items():
        fit.save(HERE / f"{name}.json")
    expected = {name: numbers(fit) for name, fit in results.items()}
    (HERE / "expected.json").write_text(json.dumps(expected, indent=1))
