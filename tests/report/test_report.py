import html
import re
import sys

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

from csamodel import AdaptiveCSAModel, ARModel, CSAModel, evaluate
from csamodel.evaluation import findings
from csamodel.report.wording import forecasting
from tests.conftest import edges_allowed


@pytest.mark.slow
def test_page(inflation, tmp_path):
    name = '<script>alert("$x^$")</script>'
    results = CSAModel(inflation[-60:].rename(name)).filter([3, 0.3, 1.5, 4])
    results.report(tmp_path / "page.html", title="A & <b>")
    page = (tmp_path / "page.html").read_text("utf-8")
    sections = ["Evidence", "Method"]
    assert re.findall("<h2>(.*)</h2>", page) == sections
    assert not re.search("<script|<b>", page)
    assert "A &amp; &lt;b&gt;" in page
    assert all(link.startswith("data:") for link in re.findall('(?:src|href)="(.*?)"', page))
    assert page.count("<img") == 8
    assert "At horizon 4" in page
    assert page.index("outcomes since") < page.index("<h2>Evidence")
    assert not plt.get_fignums()


@pytest.mark.slow
def test_parts_that_cannot_be_made_say_why(inflation, tmp_path):
    results = CSAModel(inflation[:18], np.arange(18.0) % 3).filter([3, 0, 0.3, 1.5, 4])
    results.report(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "future values of exog were not given" in page
    assert "No backtest could be run" in page


@pytest.mark.slow
@pytest.mark.usefixtures("without_pictures")
def test_a_failed_run_leaves_the_old_file_whole(fitted, fitted_reml, tmp_path, monkeypatch):
    path = tmp_path / "page.html"
    path.write_text("old")
    with pytest.raises(ValueError, match="steps"):
        fitted.report(path, steps=0)
    with pytest.raises(ValueError, match="these results"):
        fitted.report(path, comparison=fitted_reml.compare_ar(1))
    with pytest.raises(FileNotFoundError, match="no folder"):
        fitted.report(tmp_path / "absent" / "page.html")

    def full_disk(file, content):
        file.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pathlib.Path.write_bytes", full_disk)
    with pytest.raises(OSError, match="No space"):
        fitted.report(path, backtest=False)
    monkeypatch.setitem(sys.modules, "jinja2", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[report\]"'):
        fitted.report(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


@pytest.mark.parametrize(
    ("ratio", "p", "set_pvalue", "words"),
    [
        (1.2, 0.01, 1.0, "20.0% above CSA's: CSA forecasts significantly better"),
        (0.8, 0.01, 0.02, "20.0% below CSA's: HAR forecasts significantly better"),
        (0.8, 0.01, 0.08, "no significant difference once the number of rivals is allowed for"),
        (0.8, 0.3, 0.5, "no significant difference"),
        (0.8, 0.3, 0.02, "but another rival beats CSA significantly"),
        (1.0, np.nan, 1.0, "cannot be tested"),
    ],
)
def test_the_finding_follows_the_numbers(ratio, p, set_pvalue, words):
    index = pd.MultiIndex.from_product([["CSA", "HAR"], [1]], names=["model", "horizon"])
    columns = {"rmse": [1, ratio**0.5], "relative_mse": [1, ratio], "dm_pvalue": [np.nan, p]}
    table = pd.DataFrame(columns | {"nobs": 100, "mcs_pvalue": [set_pvalue, 1.0]}, index)
    assert words in findings.out_of_sample(table)[0]


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning")
@pytest.mark.parametrize(
    "fit",
    [
        lambda y: CSAModel(y, transform="inflation").fit_constrained({"b": 0.5}, method="reml"),
        lambda y: ARModel(y, order=(0, 1, 1), transform="inflation").fit(),
        lambda y: AdaptiveCSAModel(y, transform="inflation").fit(halflife=np.inf),
    ],
)
def test_the_call_writes_the_same_page(fit, inflation, tmp_path, monkeypatch, without_pictures):
    monkeypatch.chdir(tmp_path)
    y = np.exp(inflation[-90:].cumsum() / 400)
    results = fit(y)
    options = {"start": 70, "refit_every": 30, "loss": "mae", "rivals": ["har", {"Mine": "arma"}]}
    results.report("page.html", steps=4, target="yoy", backtest=results.backtest((1, 2), **options))
    page = (tmp_path / "page.html").read_text("utf-8")
    (tmp_path / "page.html").unlink()
    exec(html.unescape(re.search("<pre>(.*)</pre>", page, re.DOTALL)[1]), {"y": y})
    assert (tmp_path / "page.html").read_text("utf-8") == page
    assert "Out of sample, by mean absolute error" in page
    last = results.forecast(4, target="yoy").iloc[-1]
    assert f"4 quarters ahead</small></th><td>{last:.1f}" in page


@pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning")
def test_the_call_names_what_only_the_user_has(inflation, tmp_path, monkeypatch, without_pictures):
    monkeypatch.chdir(tmp_path)
    y = inflation[-39:]
    results, other = CSAModel(y).fit(), ARModel(y, order=(2, 0)).fit()
    supplied = {
        "my_function": lambda past, steps: np.zeros(steps),
        "my_forecasts": pd.DataFrame({1: y}),
        "my_loss": lambda actual, forecast: np.abs(actual - forecast),
    }
    rivals = [other, supplied["my_function"], {"my_label": supplied["my_forecasts"]}]
    backtest = results.backtest(
        refit_every=40, ar=np.arange(1, 2), rivals=rivals, loss=supplied["my_loss"]
    )
    comparison = results.compare(arfima=iter([(np.int64(0), 0)]), rivals=other)
    results.report("page.html", comparison=comparison, backtest=backtest)
    page = (tmp_path / "page.html").read_text("utf-8")
    (tmp_path / "page.html").unlink()
    code = html.unescape(re.search("<pre>(.*)</pre>", page, re.DOTALL)[1])
    assert "# First define my_loss, my_function and my_forecasts as before." in code
    exec(code, {"y": y} | supplied)
    assert (tmp_path / "page.html").read_text("utf-8") == page


def test_the_bottom_line_admits_a_defeat_by_any_rival():
    noise = np.random.default_rng(0).normal(size=(2, 100))
    erratic = noise[1] - noise[1].mean()
    losses = {"Mine": 10 + noise[0], "Steady": 9.9 + noise[0] + erratic / 100, "Wild": 9.8}
    losses["Wild"] += noise[0] + 2 * erratic
    table = pd.DataFrame(losses).rename_axis("origin").reset_index()
    table = table.melt("origin", var_name="model", value_name="forecast")
    backtest = evaluate(table.assign(horizon=1, actual=0.0), loss="mae")
    assert backtest.table["in_mcs"].tolist() == [False, True, True]
    assert "Mine is beaten significantly, though not by its best rival" in forecasting(backtest)


@pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning")
def test_a_random_walk_is_not_given_a_d_of_zero(tmp_path, without_pictures):
    walk = np.random.default_rng(5).normal(size=300).cumsum()
    results = ARModel(walk, order=(0, 0)).fit()
    results.report(tmp_path / "page.html", comparison=results.compare_ar(1), backtest=False)
    page = (tmp_path / "page.html").read_text("utf-8")
    assert "leaves d undetermined (95% interval 0.00 to 1.00)" in page
    assert "The residuals of AR(0) are autocorrelated" in page


def page_text(results, tmp_path):
    results.report(tmp_path / "page.html", backtest=False)
    page = (tmp_path / "page.html").read_text("utf-8")
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", page)).split())


@pytest.mark.slow
@edges_allowed
def test_the_finding_on_white_noise_gives_no_interval(tmp_path):
    text = page_text(CSAModel(np.random.default_rng(1).normal(size=500)).fit(), tmp_path)
    assert "Is the memory long? The series is all but white noise" in text
    assert "profile interval" not in text


@pytest.mark.slow
@edges_allowed
def test_observations_are_counted_one_way_around_a_missing_level(inflation, tmp_path):
    index = 100 * np.exp(inflation[:80].cumsum() / 400)
    index.iloc[70] = np.nan
    text = page_text(CSAModel(index, transform="inflation").fit(), tmp_path)
    given, *modelled = re.findall(r"(\d+) observations(?! apart)", text)
    assert (given, modelled) == ("79", ["78", "78"])
    assert "The model's observations are the 78 changes" in text
    adaptive = " ".join(str(AdaptiveCSAModel(index, transform="inflation").fit().summary()).split())
    for summary in text, adaptive:
        assert re.search("No. Observations: 78 .*Gaps: 1 ", summary)
