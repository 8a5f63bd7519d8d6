import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import AdaptiveCSAModel, DataWarning, range_variance
from csamodel.cli.main import main

DAYS = pd.bdate_range("2024-01-01", periods=4)
HIGH = pd.Series([101.0, 105.0, np.nan, 99.0], DAYS)
LOW = pd.Series([99.0, 103.0, 100.0, 97.0], DAYS)
CLOSE = pd.Series([100.0, 104.0, 102.0, 98.0], DAYS)


def test_the_true_range_reaches_the_last_close():
    ratios = np.array([101 / 99, 105 / 100, np.nan, 102 / 97])
    found = range_variance(HIGH, LOW.to_numpy(), CLOSE)
    assert_allclose(found, np.log(ratios) ** 2 / np.log(16))
    assert found.index.equals(DAYS)


def test_it_estimates_the_variance_of_a_brownian_motion():
    steps = np.random.default_rng(0).normal(0.0, 0.02 / np.sqrt(2000), (2000, 2000))
    prices = np.exp(steps.cumsum(axis=1))
    found = range_variance(prices.max(axis=1), prices.min(axis=1))
    assert found.mean() == pytest.approx(0.02**2, rel=0.07)  # discrete steps take off about 3%


@pytest.mark.parametrize(
    ("prices", "message"),
    [
        ((LOW, HIGH), "high is below low at row 2024-01-01"),
        ((HIGH, LOW - 97.0), "low is not positive at row 2024-01-04"),
        ((HIGH, LOW[:3]), "row 3 is missing in low and 2024-01-04 in high"),
        ((HIGH, LOW, CLOSE.shift(1, "B")), "row 0 is 2024-01-02 in close"),
        ((HIGH.to_numpy(), LOW.to_numpy()[1:]), r"low \(3 rows\)"),
        ((HIGH[::-1], LOW[::-1], CLOSE[::-1]), "days in order"),
        ([x[::-1].rename(lambda day: f"{day:%Y-%m-%d}") for x in (HIGH, LOW, CLOSE)], "in order"),
    ],
)
def test_unsuitable_prices(prices, message):
    with pytest.raises(ValueError, match=message):
        range_variance(*prices)


def test_an_adjusted_close_gets_a_warning():
    with pytest.warns(DataWarning, match="outside the day's range on 75% of the days"):
        range_variance(HIGH, LOW, 0.9 * CLOSE)


def test_the_command_models_the_range(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    widths = np.exp(np.random.default_rng(0).normal(0.0, 0.5, 200)).round(3)
    widths[50] = 0.0
    days = pd.bdate_range("2020", periods=200, name="Date")
    prices = pd.DataFrame({"High": 100.0 + widths, "Low": 100.0}, days)
    prices.to_csv("prices.csv")
    flags = "--transform log --adaptive --target level_sum --forecast out.csv"
    assert main(f"prices.csv --range High Low {flags}".split()) == 0
    assert "On 1 day(s) the high equals the low" in capsys.readouterr().out
    variance = range_variance(prices["High"], prices["Low"]).replace(0.0, np.nan)
    expected = AdaptiveCSAModel(variance, transform="log").fit().forecast(8, target="level_sum")
    assert_allclose(pd.read_csv("out.csv")["mean"], expected, rtol=1e-6)
    for wrong, message in {
        "prices.csv --range Low High": "high is below low at row 2020-01-01",
        "prices.csv --range High Lo0": "--range Lo0",
        "prices.csv --range High Low --column Low": "give one of them",
        "--range High Low": "--range needs a FILE",
    }.items():
        assert main(wrong.split()) == 1
        assert message in capsys.readouterr().err
