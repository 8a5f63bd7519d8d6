import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from csamodel import AdaptiveCSAModel, CSAModel, datasets, load
from csamodel.cli.main import main
from csamodel.models.base_results import ForecastResults
from tests.conftest import edges_allowed

CPI = "cpi.csv --transform inflation --adaptive"


@pytest.fixture
def prices(tmp_path, monkeypatch):
    """Write an index that ends in August 2024, and the file of a month before."""
    monkeypatch.chdir(tmp_path)
    rates = datasets.us_inflation().to_numpy()[:176]
    months = pd.period_range("2010-01", "2024-08", freq="M", name="month")
    prices = pd.Series(100.0 * np.exp(rates.cumsum() / 1200), months, name="cpi").round(3)
    prices.to_csv("cpi.csv")
    prices[:-1].to_csv("july.csv")
    return prices


def fitted(prices):
    return AdaptiveCSAModel(prices, transform="inflation").fit()


def rows_under(title, out, count):
    lines = out.partition(title)[2].splitlines()[2 : 2 + count]
    return [line.split()[1:] for line in lines]


@pytest.mark.parametrize(
    ("target", "resample", "dates"),
    [("yoy", "Y", ["2024", "2025"]), ("growth", "Q", ["2024Q3", "2024Q4", "2025Q1", "2025Q2"])],
)
def test_periods_and_their_default_number(prices, target, resample, dates):
    assert main(f"{CPI} --target {target} --resample {resample} --forecast f.csv".split()) == 0
    found = pd.read_csv("f.csv", dtype={"date": str}).set_index("date")
    expected = fitted(prices).get_forecast(len(dates), target=target, resample=resample)
    assert list(found.index) == dates
    assert_allclose(found, expected.summary_frame())


def test_a_scenario_reaches_the_table_the_file_and_the_plot(prices, capsys):
    given = {"2024-09": round(prices.iloc[-1] * 1.02, 1), "2024-11": round(prices.iloc[-1], 1)}
    flags = " ".join(f"--given {date}={value}" for date, value in given.items())
    job = f"{CPI} --target yoy --forecast f.csv"
    assert main(f"{job} --plot plain.png".split()) == 0
    assert main(f"{job} --plot given.png {flags}".split()) == 0
    found = pd.read_csv("f.csv")["mean"]
    assert_allclose(found, fitted(prices).forecast(8, target="yoy", given=given))
    assert_allclose(found[0], 100 * (given["2024-09"] / prices["2023-09"] - 1))
    assert "conditional on" in capsys.readouterr().out
    assert Path("plain.png").read_bytes() != Path("given.png").read_bytes()


@edges_allowed
def test_an_assumption_is_a_level_even_without_a_target(prices):
    level = prices.iloc[-1] + 2.0
    assert main(f"cpi.csv --transform diff --given 2024-09={level} --forecast f.csv".split()) == 0
    assert_allclose(pd.read_csv("f.csv")["mean"][0], 2.0)


@edges_allowed
def test_chances_are_those_of_the_normal_distribution(inflation, tmp_path, capsys):
    path = tmp_path / "f.csv"
    assert main(["--above", "3", "--above", "-20", "--forecast", str(path)]) == 0
    forecast = CSAModel(inflation).fit().get_forecast(8)
    expected = stats.norm.sf(3.0, forecast.predicted_mean, forecast.se_mean)
    assert_allclose(pd.read_csv(path)["above_3"], expected, 1e-6)
    printed = rows_under("Probabilities for", capsys.readouterr().out, 8)
    assert printed == [[f"{chance:.0%}", ">99%"] for chance in expected]


@pytest.mark.slow
def test_the_monthly_rerun(prices, capsys):
    assert main(["july.csv", "--transform", "inflation", "--adaptive", "--save", "s.json"]) == 0
    job = "--target yoy --steps 12 --backtest --rivals random-walk,har --report r.html"
    files = "--previous s.json --save ./s.json"
    assert main([*f"{CPI} {job} {files}".split(), "--title", "Prices in August"]) == 0
    out = capsys.readouterr().out
    expected = fitted(prices).news(fitted(prices[:-1]), 12, target="yoy")
    printed = np.array(rows_under("Why the forecast moved", out, 12), float)
    assert_allclose(printed, expected, atol=0.006)
    assert "Random walk" in out
    assert "Trailing mean" not in out
    page = Path("r.html").read_text("utf-8")
    assert "Prices in August" in page
    assert "Why the forecast moved" in page
    assert_allclose(load("s.json").forecast(3), fitted(prices).forecast(3))


@pytest.mark.parametrize(
    ("flags", "horizons", "resample"),
    [
        ("--steps 6", [1, 3, 12], None),
        ("--steps 6 --report r.html", [1, 3, 6, 12], None),
        ("--resample Q --steps 2", [1, 2], "Q"),
    ],
)
def test_the_horizons_of_the_backtest(prices, flags, horizons, resample, capsys, monkeypatch):
    monkeypatch.setattr(ForecastResults, "report", lambda *args, **kwargs: None)
    assert main(f"{CPI} --backtest --rivals har --loss mae {flags}".split()) == 0
    refit_every = 5 if resample else 1
    expected = fitted(prices).backtest(
        horizons, 87, None, refit_every, rivals=["har"], loss="mae", resample=resample
    )
    assert str(expected) in capsys.readouterr().out


def test_a_run_that_fails_leaves_the_saved_results(prices, monkeypatch):
    def fail(*args, **kwargs):
        raise OSError("the disk is full")

    fitted(prices[:-1]).save("s.json")
    before = Path("s.json").read_bytes()
    monkeypatch.setattr(ForecastResults, "plot_forecast", fail)
    assert main(f"{CPI} --previous s.json --save s.json --plot p.png".split()) == 1
    assert Path("s.json").read_bytes() == before


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--previous absent.json", "--previous absent.json: there is no such file.*--save"),
        ("--previous july.csv", "--previous july.csv: .*damaged"),
        ("--previous .", "--previous"),
        ("--save cpi.csv", "FILE and --save must be different"),
        ("--save july.csv --predictor july.csv", "--predictor and --save must be different"),
        ("--save f.csv --forecast f.csv", "--forecast and --save must be different"),
        ("--previous s.json --report s.json", "--previous and --report must be different"),
        ("--save absent/s.json", "no folder"),
        ("--save=", "--save needs"),
        ("--title Prices", "--title needs --report"),
        ("--rivals har", "--rivals needs --backtest"),
        ("--backtest --rivals oracle", "--rivals.*oracle"),
        ("--backtest --rivals har,", "names with commas"),
        ("--above nan", "not a number"),
        ("--given 2024-09", "DATE=VALUE"),
        ("--given 2024-09=1 --given 2024-09=2", "two values for 2024-09"),
        ("--given 2020-01=100", "--given"),
        ("--given 2024-09=-1", "--given"),
        ("--given soon=100", "--given"),
        ("--resample W", "--resample"),
        ("--resample often", "--resample"),
    ],
)
def test_errors_name_the_flag(prices, flags, message, capsys):
    with pytest.raises(SystemExit) as stop:
        raise SystemExit(main(f"{CPI} {flags}".split()))
    assert stop.value.code
    assert re.search(message, capsys.readouterr().err)
