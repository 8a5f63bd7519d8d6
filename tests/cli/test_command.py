import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import csamodel
from csamodel import CSAModel
from csamodel.cli.main import _parser, _spelled_out, main
from tests.conftest import edges_allowed


@pytest.mark.slow
def test_main_job_in_a_new_process(tmp_path):
    # Run the copy under test, which is compiled already, and not another that is installed.
    env = os.environ | {"PYTHONPATH": str(Path(csamodel.__file__).parents[1])}
    done = subprocess.run(
        [sys.executable, "-m", "csamodel"], capture_output=True, text=True, cwd=tmp_path, env=env
    )
    assert (done.returncode, done.stderr) == (0, "")
    for words in "1959Q2 to 2009Q3, quarterly", "-458.255", "2009Q4", "has the best AIC":
        assert words in done.stdout


@pytest.mark.slow
@edges_allowed
def test_monthly_rerun(inflation, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = np.exp(inflation[:60].cumsum() / 400).set_axis(
        pd.period_range("2020-01", periods=60, freq="M")
    )
    prices.drop(prices.index[20])[::-1].rename("cpi").to_csv("cpi.csv", index_label="month")
    flags = (
        "--transform log-diff --method reml --steps 3 --backtest --report r.html --forecast f.csv"
    )
    assert main(["cpi.csv", *flags.split()]) == 0
    out = capsys.readouterr().out
    assert "Read cpi: 2020-01 to 2024-12, monthly, 59 observations, 1 gap(s) (2021-09)" in out
    assert "Backtest of log-diff of cpi" in out
    prices.iloc[20] = np.nan
    expected = CSAModel(np.log(prices).diff()).fit(method="reml").get_forecast(3).summary_frame()
    found = pd.read_csv("f.csv", index_col="date")
    assert list(found.index) == ["2025-01", "2025-02", "2025-03"]
    assert_allclose(found, expected, 1e-6)
    assert "At horizon 1" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("absent.csv", "cannot read absent.csv"),
        ("--transform log", "needs positive values, but 1961Q1"),
        ("--steps 0", "--steps"),
        ("--steps x", "invalid int"),
        ("--column x", "needs a FILE"),
        ("--report absent/r.html", "no folder"),
        ("gap.csv --forecast gap.csv", "different files"),
        ("gap.csv --method whittle", "Use --method reml"),
    ],
)
def test_an_error_is_one_line(arguments, message, inflation, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    inflation.mask(inflation > 14).to_csv("gap.csv")
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(arguments.split()))
    error = capsys.readouterr().err
    assert stop.value.code != 0
    assert error.count("\n") == 1
    assert message in error


def test_abbreviations_of_the_released_flags_keep_their_meaning():
    released = [
        "help",
        "column",
        "where",
        "date-column",
        "date-format",
        "decimal",
        "dash",
        "encoding",
        "sheet",
        "transform",
        "adaptive",
        "halflife",
        "method",
        "order",
        "seasonal-order",
        "seasonal",
        "period",
        "volatility",
        "dist",
        "target",
        "steps",
        "backtest",
        "report",
        "forecast",
        "plot",
        "version",
    ]
    current = [*re.findall(r"\[(--[\w-]+)", _parser().format_usage()), "--help"]
    for name in released:
        for short in (name[:end] for end in range(1, len(name))):
            if sum(other.startswith(short) for other in released) == 1:
                (word,) = _spelled_out([f"--{short}"])
                assert [flag for flag in current if flag.startswith(word)] == [f"--{name}"]
    assert _spelled_out(["--lo"]) == ["--loss"]  # of a later release
    assert _spelled_out(["--r=a=b", "--", "--r"]) == ["--report=a=b", "--", "--r"]
