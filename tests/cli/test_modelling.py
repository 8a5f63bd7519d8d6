import matplotlib.pyplot as plt
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from csamodel import CSAModel, datasets
from csamodel.cli.main import main
from tests.conftest import edges_allowed

CPI = datasets.us_cpi()["2012":]


@pytest.fixture(autouse=True)
def in_a_folder_with_the_index(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    CPI.to_csv("cpi.csv")


@pytest.mark.slow
@edges_allowed
@pytest.mark.parametrize(
    ("flags", "options", "target"),
    [
        ("--transform inflation --target yoy", {"transform": "inflation"}, "yoy"),
        (
            "--transform log-diff --target level --volatility garch --dist t",
            {"transform": "log-diff", "volatility": "garch", "dist": "t"},
            "level",
        ),
        (
            "--transform inflation --order 1,0,0 --seasonal-order 0,0,1,12",
            {"transform": "inflation", "order": (1, 0), "seasonal_order": (0, 0, 1, 12)},
            "series",
        ),
        (
            "--transform diff --seasonal --period 6 --target sum",
            {"transform": "diff", "seasonal": True, "period": 6},
            "sum",
        ),
    ],
)
def test_each_flag_is_the_argument_of_its_name(flags, options, target):
    outputs = "--column core --method reml --steps 24 --forecast f.csv --plot f.png"
    assert main(["cpi.csv", *flags.split(), *outputs.split()]) == 0
    results = CSAModel(CPI["core"], **options).fit(method="reml")
    expected = results.get_forecast(24, target=target).summary_frame()
    assert_allclose(pd.read_csv("f.csv", index_col="date"), expected, 1e-6)
    assert plt.imread("f.png").std() > 0.05


def test_advice_names_flags(capsys):
    assert main(["cpi.csv", "--column", "all_items_unadjusted", "--transform", "inflation"]) == 0
    assert "--seasonal-order 1,0,1,12" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--volatility garch --method whittle", "cannot estimate --volatility garch"),
        ("--plot f.doc", ".png, .svg or .pdf"),
        ("--seasonal-order 1,1,1,12", "D = 0"),
    ],
)
def test_errors(flags, message, capsys):
    assert main(flags.split()) == 1
    assert message in capsys.readouterr().err


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["", "--adaptive", "--transform diff"])
def test_a_remark_is_printed_once_and_its_flag_mends_it(flags, capsys):
    days = pd.date_range("2021-02-01", periods=len(CPI), name="date")
    CPI["core"].ffill().diff().bfill().set_axis(days).where(days.day_of_week < 5).to_csv("d.csv")
    assert main(["d.csv", *flags.split()]) == 0
    out = capsys.readouterr().out
    assert out.count("is a gap, so") == 1
    assert "trading days, pass --missing drop" in out
    assert main(["d.csv", *flags.split(), "--missing", "drop", "--forecast", "f.csv"]) == 0
    assert "--missing" not in capsys.readouterr().out
    assert pd.read_csv("f.csv", parse_dates=["date"])["date"].dt.day_of_week.max() == 4
    assert main(["d.csv", *flags.split(), "--missing", "raise"]) == 1
    assert "2021-02-06, and --missing raise" in capsys.readouterr().err


def test_the_model_does_not_repeat_a_remark_of_the_reading(capsys):
    days = pd.bdate_range("2021-02-01", periods=len(CPI) + 20, name="date").delete(range(50, 70))
    CPI["core"].ffill().diff().bfill().set_axis(days).to_csv("d.csv")
    assert main(["d.csv", "--adaptive"]) == 0
    assert capsys.readouterr().out.count("The labels jump") == 1
