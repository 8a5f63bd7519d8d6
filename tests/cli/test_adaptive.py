import numpy as np
import pandas as pd
import pytest

from csamodel import AdaptiveCSAModel, datasets
from csamodel.cli.main import main


def test_the_flag_gives_the_models_forecast(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    prices = datasets.us_cpi()["all_items_unadjusted"][-120:]
    prices.to_csv("cpi.csv")
    flags = "--adaptive --halflife 30 --transform inflation --target yoy --forecast out.csv"
    assert main(["cpi.csv", *flags.split()]) == 0
    assert "average of models" in capsys.readouterr().out
    expected = AdaptiveCSAModel(prices, transform="inflation").fit(30).get_forecast(8, target="yoy")
    np.testing.assert_allclose(pd.read_csv("out.csv", index_col=0), expected.summary_frame())


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--adaptive --method exact", "--method does not apply"),
        ("--halflife 9", "needs --adaptive"),
        ("--long-run 2", "--long-run needs --adaptive"),
        ("--one-off 2022-09=1", "--one-off needs --adaptive"),
    ],
)
def test_flags_of_the_other_model_are_refused(flags, message, capsys):
    assert main(flags.split()) == 1
    assert message in capsys.readouterr().err
