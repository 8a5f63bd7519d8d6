"""Several fits in one table, and the LaTeX of every table."""

import csv
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import signal
from statsmodels.tsa.arima.model import ARIMA

from csamodel import (
    AdaptiveCSAModel,
    ARFIMAModel,
    ARFIMAProcess,
    ARModel,
    CSAModel,
    backtest_many,
    datasets,
    summary_table,
)
from tests.conftest import edges_allowed

pytestmark = pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning")
NAME = "% & a_1 $ # \u2212 \u03c0 é ą € 日"
SHOCKS = np.random.default_rng(0).standard_normal((2, 200))
Y = pd.Series(signal.lfilter([1.0], [1.0, -0.6], SHOCKS[0]), name=NAME)


def ar(y=Y, exog=None, p=1, method="exact"):
    return ARModel(y, exog, order=(p, 0)).fit(method=method)


def rows(results):
    lines = list(csv.reader(io.StringIO(summary_table(results).as_csv())))
    return {x[0]: x[1:] + y[1:] for x, y in zip(lines[::-1], [[], *lines[::-1]], strict=False)}


def test_cells_agree_with_arima_and_the_profile():
    arfima, theirs = ARFIMAModel(Y).fit(), ARIMA(Y, order=(1, 0, 0)).fit(cov_type="approx")
    table = rows({"AR": ar(), "ARFIMA": arfima})
    assert table["ar.L1"] == [
        f"{theirs.params['ar.L1']:.3f}",
        "",
        f"({theirs.bse['ar.L1']:.3f})",
        "",
    ]
    assert table["AIC"][0] == f"{theirs.aic:.2f}"
    assert f"{arfima.profile_conf_int().loc['d'].iloc[0]:.3f}" in table["Memory d"][3]


def test_awkward_fits_have_words_for_cells():
    fits = [
        CSAModel(Y).fit_constrained({"b": 100.0}),
        CSAModel(Y).fit_constrained({"b": 0.6}, method="reml"),
    ]
    table, text = rows(fits), summary_table(fits).as_text()
    assert table["Memory d"][0] == "short" and table["b"][2] == "(fixed)"
    assert table["const"][1] == "undefined"
    assert "nan" not in text and "-49" not in text and "(1) CSA" in text and "(2) CSA" in text


def test_only_likelihoods_that_compare_share_a_group():
    exact = [ar(), ar(exog=SHOCKS[1]), ar(Y[1:]), ar(2 * Y)]
    reml = [ar(method="reml"), ar(p=2, method="reml"), ar(exog=SHOCKS[1], method="reml")]
    assert rows([*exact, *reml, ar(method="whittle")])["Likelihood group"][:8] == list("11234456")
    assert "Likelihood group" not in rows(exact[:2])


def test_refusals():
    with pytest.raises(TypeError, match="adaptive results"):
        summary_table([AdaptiveCSAModel(Y).fit()])
    with pytest.raises(TypeError, match="not CSAModel"):
        summary_table([CSAModel(Y)])
    with pytest.raises(ValueError, match="empty"):
        summary_table([])
    with pytest.raises(ValueError, match="label"):
        summary_table([ar()]).as_latex(label="5%")


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_every_table_compiles(tmp_path):
    fit, options = CSAModel(Y).fit(), {"rivals": ["random walk"], "start": 170}
    tabular = [
        fit.compare_ar(1),
        ar().backtest(1, **options),
        backtest_many(pd.DataFrame({NAME: Y, "x": SHOCKS[1]}), ar, horizons=1, **options),
    ]
    table = summary_table({NAME: fit, "[ARFIMA]": ARFIMAModel(Y).fit(), "*": ar(method="reml")})
    summaries = [table, fit.summary(), AdaptiveCSAModel(Y).fit().summary()]
    writers = [x.as_latex for x in summaries] + [x.to_latex for x in tabular]
    parts = [write(caption=NAME, label=f"tab:a_{n}") for n, write in enumerate(writers)]
    parts += [table.as_latex(label="tab:bare"), r"\clearpage", *(write() for write in writers)]
    head = r"\documentclass{article}\usepackage{booktabs}\begin{document}"
    (tmp_path / "t.tex").write_text("\n\n".join([head, *parts, r"\end{document}"]), "utf-8")
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "t.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, check=False)
    assert done.returncode == 0, done.stdout.decode(errors="replace")[-1500:]
    assert (tmp_path / "t.aux").read_bytes().count(rb"\newlabel{tab:") == len(writers) + 1


@pytest.mark.filterwarnings("ignore::csamodel.EstimationWarning")
def test_dummies_take_one_row_and_notes_give_no_advice():
    prices = datasets.us_cpi()["all_items"]["1982":]
    fits = [CSAModel(prices, transform="inflation", seasonal=x).fit() for x in (False, True)]
    text = " ".join(summary_table(fits).as_text().split())
    assert "Seasonal dummies no yes" in text
    assert "AR(1) ridge" in text
    assert "s(2,12)" not in text
    assert "Try" not in text


@edges_allowed
def test_a_finding_stays_whole_and_its_advice_is_left_out():
    results = ARFIMAModel(ARFIMAProcess(0.4).generate_sample(100, rng=5), order=(1, 0)).fit()
    summary, table = (" ".join(x.notes) for x in (results.summary(), summary_table([results])))
    assert "another maximum at d = 0.404" in summary and "another maximum at d = 0.404" in table
    assert "fit_constrained" in summary and "fit_constrained" not in table


def test_a_regressor_keeps_apart_from_a_parameter_of_its_name(inflation):
    dummy = pd.DataFrame({"d": 1.0 * (np.arange(len(inflation)) > 100)}, inflation.index)
    found = rows([ARModel(inflation, dummy, order=(1, 0)).fit(), ARFIMAModel(inflation).fit()])
    assert found["exog.d"][0] and not found["exog.d"][1] and found["d"][1] and not found["d"][0]


def test_the_notes_explain_the_constant_and_the_criteria(inflation):
    results = ARModel(inflation, order=(1, 0), seasonal=True).fit(method="reml")
    notes = " ".join(summary_table([results]).notes)
    assert "const is that of the first quarter" in notes and "subtract the log determinant" in notes
    dummies = pd.get_dummies(inflation.index.quarter, drop_first=True).to_numpy(float)
    adjustment = np.linalg.slogdet(np.cov(dummies.T, bias=True))[1]
    assert results.aic == pytest.approx(-2 * results.llf + 2 * results.df_model - adjustment)
