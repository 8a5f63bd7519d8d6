import html
import io
import re

import numpy as np
import pandas as pd
import pytest

from csamodel import AdaptiveCSAModel, CSAModel, datasets
from csamodel.display.prediction_results import labelled
from csamodel.report import page
from csamodel.report.notation import Dates, Digits
from csamodel.report.record import like_the_last
from tests.conftest import edges_allowed

pytestmark = pytest.mark.usefixtures("without_pictures")


@pytest.fixture(scope="module")
def cpi():
    return datasets.us_cpi()["all_items"]["1995":"2024-08"].rename("CPI")


def adaptive(y, **options):
    return AdaptiveCSAModel(y, transform="inflation", **options).fit()


def plain(source):
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", source)).split())


def briefing(results, tmp_path, **options):
    """Return the text above the evidence."""
    results.report(tmp_path / "page.html", **options)
    source = (tmp_path / "page.html").read_text("utf-8")
    return plain(source[source.index("<body>") : source.index("<h2>Evidence")])


def test_the_record_is_at_the_horizons_shown_whatever_backtest_is_given(cpi, tmp_path):
    results = adaptive(cpi)
    other = results.backtest(1, rivals=[])
    text = briefing(results, tmp_path, steps=18, target="yoy", backtest=other)
    assert f"{100 * (cpi.iloc[-1] / cpi.iloc[-13] - 1):.1f}% for Aug 2024" in text
    scores = results.backtest(18, rivals=[], target="yoy").table.iloc[0]
    mean, _, lower, upper = results.get_forecast(18, target="yoy").summary_frame().iloc[-1]
    row = f"{mean:.1f}% {lower:.1f} to {upper:.1f} {scores['mae']:.1f} {scores['coverage']:.0%}"
    assert f"Feb 2026 18 months ahead {row}" in text.replace("\N{MINUS SIGN}", "-")
    assert f"by {scores['mae']:.1f} points at 18 months" in text

    years = results.backtest(2, rivals=[], target="yoy", resample="Y").forecasts.dropna()
    august = years[years["origin"].dt.month == 8]
    mean = results.forecast(2, target="yoy", resample="Y").iloc[-1]
    miss = (august["actual"] - august["forecast"]).abs().mean()
    assert re.search(rf"2025 annual average {mean:.1f}% \S+ to \S+ {miss:.1f} ", text)
    assert f"is running at {results.forecast(12, target='yoy').iloc[-1]:.1f}%" in text
    assert f"Tested on {len(august)} to " in text


@pytest.mark.slow
def test_a_scenario_a_revision_and_the_call_that_repeats_them(cpi, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    core = np.log(datasets.us_cpi()["core"][:"2024-08"])
    results = adaptive(cpi, predictors={"core": core})
    previous = adaptive(cpi[:-1], predictors={"core": core[:-1]})
    given = pd.Series([320.5], pd.to_datetime(["2024-09-01"]))
    options = {"steps": 2, "target": "growth", "resample": "Q"}
    text = briefing(results, tmp_path, **options, given=given, previous=previous, backtest=False)
    assert "The scenario assumes that CPI is 320.5 for Sep 2024." in text
    baseline, scenario = (results.forecast(**options, given=x).iloc[-1] for x in (None, given))
    assert f"2024 Q4 {baseline:.1f}% {scenario:.1f}%" in text
    before = results.news(previous, **options)["before"].iloc[-1]
    assert "from the data to Jul 2024, the figure for 2024 Q4 has moved most" in text
    assert f"from {before:.2f}% to {baseline:.2f}%" in text
    assert "The predictors move the forecast for 2024 Q4 by" in text

    source = (tmp_path / "page.html").read_text("utf-8")
    (tmp_path / "page.html").unlink()
    code = html.unescape(re.search("<pre>(.*)</pre>", source, re.DOTALL)[1])
    exec(code, {"y": cpi, "my_predictors": {"core": core}, "my_previous_results": previous})
    assert (tmp_path / "page.html").read_text("utf-8") == source


@pytest.mark.slow
@edges_allowed
def test_intervals_that_held_too_seldom_are_warned_of(tmp_path):
    rng = np.random.default_rng(0)
    x, noise = rng.normal(size=(2, 200))
    results = CSAModel(x + noise * np.geomspace(1, 100, 200), pd.Series(x, name="oil")).fit()
    text = briefing(results, tmp_path, steps=1, exog=[0.0])
    assert "conditional on the realised values of oil" in text
    assert re.search(r"in a conditional test they held only [4-8]\d% at 1 step", text)
    assert "calm and turbulent spells" in text


@pytest.mark.slow
@edges_allowed
@pytest.mark.parametrize(
    ("fit", "words"),
    [
        (lambda noise: CSAModel(noise), "says almost nothing about its future"),
        (lambda noise: CSAModel(noise[:40]), "rests on only 40 observations"),
        (lambda noise: CSAModel((1 + noise).cumsum()), "trends or wanders"),
        (lambda noise: AdaptiveCSAModel((1 + noise).cumsum()), "have long been too low"),
        (lambda noise: CSAModel(noise + 3 * (np.arange(200) % 4), freq="QS"), "seasonal pattern"),
    ],
)
def test_cautions_reach_the_top_in_plain_words(fit, words, tmp_path):
    results = fit(np.random.default_rng(1).normal(size=200)).fit()
    assert words in briefing(results, tmp_path, backtest=False)


def test_two_estimates_of_d_are_explained(fitted, fitted_reml, tmp_path):
    for results, differs in (fitted, True), (fitted_reml, False):
        results.report(tmp_path / "page.html", backtest=False)
        source = (tmp_path / "page.html").read_text("utf-8")
        assert (f"The fit below has d = {results.d:.2f}" in source) == differs


def test_plots_keep_the_best_rivals(fitted):
    backtest = fitted.backtest(start=170, refit_every=50)
    drawn = list(page._with_best_rivals(backtest, 1).forecasts["model"].unique())
    rmse = backtest.table["rmse"].droplevel("horizon")
    assert set(drawn) == {"CSA", *rmse[1:].sort_values().index[:3]}
    assert backtest.forecasts["model"].nunique() == len(rmse) > 5


@pytest.mark.parametrize("progress", [True, False])
def test_the_bar_covers_the_whole_report(progress, fitted, tmp_path, monkeypatch):
    monkeypatch.setattr("sys.stderr", screen := io.StringIO())
    monkeypatch.setattr("csamodel.evaluation.parallel._is_watched", lambda: True)
    monkeypatch.setattr("csamodel.evaluation.parallel._PATIENCE", 0.0)
    fitted.report(tmp_path / "page.html", backtest=False, progress=progress)
    assert ("report:" in screen.getvalue()) == progress


@pytest.mark.parametrize(
    ("label", "frequency", "name"),
    [
        (pd.Timestamp("2026-08-31"), "monthly", "Aug 2026"),
        (pd.Timestamp("2026-07-01", tz="Asia/Tokyo"), "quarterly", "2026 Q3"),
        (pd.Timestamp("2026-08-04"), "trading days", "4 Aug 2026"),
        (pd.Timestamp("2026-08-04 09:30"), "every 30min", "4 Aug 2026 09:30"),
        (pd.Period("2027", "Y-MAR"), "monthly", "year to Mar 2027"),
        (pd.Period("2026-08-04", "W"), "daily", "week to 9 Aug 2026"),
        (1990, "yearly", "1990"),
        (7, "undated", "row 7"),
    ],
)
def test_dates_are_periods(label, frequency, name):
    assert Dates(pd.Index([label]), frequency).name(label) == name


def test_digits_follow_the_intervals():
    assert Digits.of(np.array([1.0, 6.0]), True).figure(-0.04) == "0.0%"
    assert Digits.of(np.array([8000.0]), False).figure(123456.7) == "123,500"
    assert Digits.of(np.array([np.nan, 4e-9]), False).figure(1.234e-8) == "1.23e\N{MINUS SIGN}08"


@pytest.mark.parametrize(("end", "days"), [("2024-03-05", [3, 5, 5]), ("2024-02-29", [31, 29])])
def test_origins_are_as_far_into_their_period_as_the_last_row(end, days):
    index = pd.bdate_range("2024-01-01", end)
    model = AdaptiveCSAModel(pd.Series(np.random.default_rng(0).normal(size=len(index)), index))
    target = labelled(model.fit().get_forecast(resample="M")).target
    assert list(index[like_the_last(len(index), target.periods())].day) == days


@pytest.mark.slow
@pytest.mark.parametrize("resample", ["QE", pd.offsets.QuarterEnd()])
def test_any_spelling_of_a_period_gives_the_same_briefing(cpi, tmp_path, resample):
    results, options = adaptive(cpi), {"steps": 2, "target": "growth"}
    options["backtest"] = results.backtest((1, 2), rivals=[], target="growth", resample=resample)
    text = briefing(results, tmp_path, resample=resample, **options)
    assert "for the first quarter and" in text


@pytest.mark.slow
def test_the_underlying_figure_is_in_the_units_that_people_publish(tmp_path):
    rates = 0.04 + 0.01 * np.random.default_rng(0).standard_normal(120)
    prices = pd.Series(100 * np.exp(rates.cumsum()), pd.period_range("2010", periods=120, freq="M"))
    results = adaptive(prices)
    year_on_year = results.forecast(12, target="yoy").iloc[-1]
    assert year_on_year > results.underlying["mean"].iloc[-1] + 10
    assert f"running at {year_on_year:.1f}%" in briefing(results, tmp_path, backtest=False)
    variance = AdaptiveCSAModel(prices.diff().rename("rv"), transform="log").fit()
    shown = re.search(r"geometric mean of rv is running at (\S+):", briefing(variance, tmp_path))
    assert float(shown[1]) == pytest.approx(np.exp(variance.underlying["mean"].iloc[-1]), rel=0.05)


@pytest.mark.slow
def test_empty_last_rows_leave_the_briefing_as_it_is(cpi, tmp_path):
    months = pd.date_range(cpi.index[0], periods=len(cpi) + 30, freq="MS")
    x = pd.Series(np.sin(np.arange(len(months))), months, name="x")
    texts = []
    for rows in len(cpi), len(cpi) + 2:
        results = adaptive(cpi.reindex(months[:rows]), exog=x[:rows])
        texts.append(briefing(results, tmp_path, target="yoy", exog=x[rows:]))
    assert texts[0] == texts[1] and "Sep 2024 1 month ahead" in texts[0]


@pytest.mark.slow
def test_an_old_backtest_is_not_the_record(cpi, tmp_path):
    old = adaptive(cpi[:"2019"]).backtest((1, 3, 12), rivals=["random walk"], target="yoy")
    texts = [briefing(adaptive(cpi), tmp_path, target="yoy", backtest=x) for x in (True, old)]
    records = [re.search("Tested on .*? of the outcomes", text)[0] for text in texts]
    assert records[0] == records[1]
    assert "to Nov 2019" in plain((tmp_path / "page.html").read_text("utf-8"))


def test_a_year_with_missing_months_is_not_given_as_a_fact(cpi, tmp_path):
    options = {"steps": 2, "target": "yoy", "resample": "Y", "backtest": False}
    assert "estimated" not in briefing(adaptive(cpi), tmp_path, **options)
    gapped = adaptive(cpi.mask(cpi.index.isin(cpi["2023-03":"2023-10"].index)))
    assert "for 2023, estimated across missing values" in briefing(gapped, tmp_path, **options)


def test_thresholds_reach_the_page(cpi, tmp_path):
    results = adaptive(cpi)
    text = briefing(results, tmp_path, target="yoy", above=[2, 3.5], backtest=False)
    chances = [1 - results.get_forecast(12, target="yoy").cdf(x).iloc[-1] for x in (2, 3.5)]
    assert "Above 2% Above 3.5%" in text
    assert f"12 months ahead {chances[0]:.0%} {chances[1]:.0%}" in text


@edges_allowed
def test_the_finding_on_memory_allows_for_plain_seasons(tmp_path):
    noise = np.random.default_rng(0).normal(size=200)
    AdaptiveCSAModel(noise.cumsum() + 9 * (np.arange(200) % 4), freq="QS", period=4).fit().report(
        tmp_path / "page.html", backtest=False
    )
    text = plain((tmp_path / "page.html").read_text("utf-8"))
    assert "CSA by REML with seasonal dummies" in text and "and the model is not" not in text
