import os

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import AdaptiveCSAModel
from csamodel.cli.main import main

AAPL = "stocks.csv --column rv --where symbol=A --transform log --adaptive"


@pytest.fixture
def table(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    days = pd.bdate_range("2020-01-01", periods=240, name="date")
    ret, vix, noise = np.random.default_rng(0).normal(size=(3, 240))
    rv = np.exp(noise - 0.5 * np.roll(ret, 1) + 0.5 * np.roll(vix, 1))
    table = pd.DataFrame({"rv": rv, "ret": ret, "vix": np.exp(vix)}, days)
    stock = table[["rv", "ret"]]
    pd.concat({"A": stock, "B": stock**2}, names=["symbol"]).swaplevel().to_csv("stocks.csv")
    table["vix"].to_csv("vix.csv")
    table.to_csv("all.csv")
    return table


def test_the_flags_give_the_models_forecast_and_effects(table, capsys):
    flags = "--predictor ret --predictor log:vix.csv --lead -1 --lead ret=0 --forecast out.csv"
    assert main(f"{AAPL} {flags}".split()) == 0
    predictors = {"ret": table["ret"], "vix": np.log(table["vix"])}
    model = AdaptiveCSAModel(table["rv"], transform="log", predictors=predictors, lead={"vix": -1})
    results = model.fit()
    assert_allclose(pd.read_csv("out.csv")["mean"], results.forecast(8), atol=1e-8)
    effects = capsys.readouterr().out.partition("moves the forecast\n")[2].splitlines()
    assert effects[0].split() == ["ret", "vix"]
    printed = [[float(x) for x in line.split()[1:]] for line in effects[1:9]]
    assert_allclose(printed, results.predictor_effects(8), rtol=1e-3, atol=1e-8)


def test_each_form_of_source_is_read_and_described(table, capsys):
    drive = os.path.abspath("all.csv") if os.name == "nt" else r"C:\all.csv"
    table.to_csv(drive)
    sources = f"log:{drive}:vix", "ret", "log:ret:symbol=B"
    assert main([*AAPL.split(), *(f"--predictor={source}" for source in sources)]) == 0
    lines = [x for x in capsys.readouterr().out.splitlines() if x.startswith("Read predictor")]
    assert [line.split()[2] for line in lines] == ["vix:", "ret:", "log:ret:symbol=B:"]
    assert lines[0].endswith("trading days, 240 observations, no gaps; in logs, lead 0")


def test_undated_columns_stay_side_by_side(table):
    table = table.reset_index(drop=True)
    table.loc[:2, "rv"] = table.loc[:6, "ret"] = np.nan
    table.to_csv("plain.csv", index=False)
    flags = "--column rv --adaptive --predictor ret --forecast out.csv"
    assert main(["plain.csv", *flags.split()]) == 0
    expected = AdaptiveCSAModel(table["rv"], predictors=table["ret"]).fit().forecast(8)
    assert_allclose(pd.read_csv("out.csv")["mean"], expected)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "rival"),
    [
        ("--predictor log:vix.csv --returns ret", "LHAR-X"),
        ("--returns ret", "LHAR"),
        ("--returns ret --rivals har", "LHAR"),
        ("--resample W --steps 2", "Without"),
        ("", "Log-HAR-X"),
    ],
)
def test_the_backtest_has_a_rival_with_the_same_predictors(table, flags, rival, capsys):
    job = "--predictor ret --target level_sum --backtest --loss qlike"
    assert main(f"{AAPL} {job} {flags}".split()) == 0
    assert {rival, "QLIKE"} <= set(capsys.readouterr().out.split())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("all.csv --column rv --predictor ret", "--predictor needs --adaptive"),
        ("--adaptive --predictor ret", "no FILE"),
        ("--loss mae", "--loss needs --backtest"),
        (f"{AAPL} --lead 1", "--lead needs --predictor"),
        (f"{AAPL} --predictor ret --lead vix=1", "--lead names 'vix', but the predictors are ret"),
        (f"{AAPL} --predictor ret --predictor ret", "given twice"),
        (f"{AAPL} --predictor ret --returns ret", "needs --backtest"),
        (f"{AAPL} --predictor ret --returns r --backtest --target level", "--returns names 'r'"),
        (f"{AAPL} --predictor ret --returns ret --backtest --target level --lead -1", "negative"),
        (f"{AAPL} --predictor ret --returns ret --backtest --target level --resample W", "without"),
        (f"{AAPL} --predictor log:ret", "needs positive values"),
        (f"{AAPL} --predictor absent.csv", "no such file"),
        (f"{AAPL} --predictor all.csv", "OTHER_FILE:"),
        (f"{AAPL} --predictor log:vix.csv --forecast ./vix.csv", "must be different files"),
    ],
)
def test_errors(table, flags, message, capsys):
    assert main(flags.split()) == 1
    assert message in capsys.readouterr().err
