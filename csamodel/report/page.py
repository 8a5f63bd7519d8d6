"""Assemble the HTML report."""

import base64
import functools
import platform
from collections.abc import Callable
from importlib import metadata, resources
from typing import Any

from csamodel import _files, _fonts, _plotting
from csamodel._optional import require
from csamodel._version import __version__
from csamodel.display.fan import LabelledForecast, fan_chart
from csamodel.display.prediction_results import labelled
from csamodel.display.tables import Summary
from csamodel.evaluation.backtest import Backtest, Settings
from csamodel.evaluation.comparison import Comparison
from csamodel.evaluation.findings import p_value
from csamodel.evaluation.long_memory import Evidence, assess
from csamodel.evaluation.series_checks import WHITE_NOISE
from csamodel.evaluation.standard import standard
from csamodel.report import method, wording
from csamodel.report.contents import Description, Request

NO_BACKTEST = "No backtest was run, so nothing here shows how the models forecast."
_NO_FORECAST = "There is no forecast, because the future values of exog were not given."
_PLAIN = 0.01  # a p-value small enough for a caution
_PACKAGES = ("statsmodels", "numpy", "scipy", "pandas", "numba", "matplotlib")


def _encoded(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _picture(draw: Callable[..., object], whole: bool = False) -> str:
    fig = _plotting.off_screen(draw, (8.0, 5.6 if whole else 3.8), whole)
    return _encoded(*_fonts.picture(fig, dpi=130))


def _table(summary: Summary, name: str) -> dict[str, str]:
    return {
        "name": name,
        "html": summary.as_html(),
        "csv": _encoded(summary.as_csv().encode(), "text/csv"),
        "latex": _encoded(summary.as_latex().encode(), "application/x-tex"),
    }


def _version(package: str) -> str:
    try:
        return metadata.version(package)
    except metadata.PackageNotFoundError:
        return "not installed"


def _white_noise(cautions: list[str]) -> str | None:
    return next((text for text in cautions if text.startswith(WHITE_NOISE)), None)


def _memory(results: Description, comparison: Comparison | None) -> tuple[Evidence | None, str]:
    """Return the evidence on long memory, if the series allows any, and its sentence."""
    if finding := _white_noise(results.cautions):
        return None, finding
    try:
        fits = results.candidate_fits(comparison.results if comparison else {})
        if finding := _white_noise(fits.cautions):  # the finding may rest on another fit
            return None, finding
        evidence = assess(fits)
    except ValueError as error:
        return None, f"We cannot tell whether the memory is long: {error}."
    return evidence, wording.memory(evidence)


def _cautions(
    results: Description,
    evidence: Evidence | None,
    comparison: Comparison | None,
    backtest: Backtest | None,
) -> list[str]:
    cautions = list(results.cautions)
    if comparison and (pvalue := comparison.table["ljung_box_pvalue"].iloc[0]) < _PLAIN:
        cautions.append(
            f"The residuals of {results.label} are autocorrelated (Ljung-Box {p_value(pvalue)}), "
            "so the model misses part of the dynamics. Try AR, MA or seasonal terms."
        )
    if evidence:
        about = f"On the {evidence.label} fit behind the finding on memory"
        cautions += [f"{about}: {text}" for text in evidence.cautions if text not in cautions]
    if backtest:
        level = 1.0 - Settings.read(backtest.settings).alpha
        scores = backtest.table.loc[results.label]
        # A share of overlapping outcomes rests on about nobs / horizon independent ones.
        noise = 2.0 * (level * (1.0 - level) * scores.index / scores["nobs"]) ** 0.5
        missed = scores["coverage"][(scores["coverage"] - level).abs() > noise.clip(lower=0.03)]
        cautions += [
            f"In the backtest the {level:.0%} intervals at horizon {horizon} held {share:.0%} of "
            f"the outcomes, so they were too {'wide' if share > level else 'narrow'}."
            for horizon, share in missed.items()
        ]
    return cautions


def _backtest_parts(backtest: Backtest) -> dict[str, object]:
    longest = max(Settings.read(backtest.settings).horizons)
    plots: dict[str, Callable[..., object]] = {}
    if (models := len(backtest.table.index.unique("model"))) > 1:
        plots["Each rival's running loss, less this model's"] = backtest.plot_cumulative_loss
    draws = plots | {"How often the intervals held the outcome": backtest.plot_calibration}
    pictures = {text: _picture(functools.partial(draw, longest)) for text, draw in draws.items()}
    table = _table(backtest.summary(), "backtest")
    return {"backtest": table, "backtest_pictures": pictures, "models": models}


def write(results: Any, description: Description, request: Request) -> None:
    """Compute what the page needs, through the public methods of the results, and write it."""
    request.check(description)
    forecast, comparison = None, request.comparison
    if request.exog is not None or not description.dataset.modelled.exog_names:
        forecast = labelled(
            results.get_forecast(request.steps, request.exog, target=request.target)
        )
    if comparison is None and description.method != "adaptive":
        comparison = results.compare()
    outcome = request.backtest if isinstance(request.backtest, Backtest) else NO_BACKTEST
    if request.backtest is True:
        try:
            outcome = results.backtest(*standard(description.dataset), target=request.target)
        except ValueError as error:
            outcome = f"No backtest could be run: {str(error).rstrip('.')}."
    _render(description, request, forecast, comparison, outcome)


def _render(
    results: Description,
    request: Request,
    view: LabelledForecast | None,
    comparison: Comparison | None,
    outcome: Backtest | str,
) -> None:
    """Render the whole page, then write it. In place of a backtest, say why there is none."""
    data, backtest = results.dataset.modelled, outcome if isinstance(outcome, Backtest) else None
    evidence, memory = _memory(results, comparison)
    tested = wording.forecasting(backtest) if backtest else outcome
    page: dict[str, object] = {
        "title": request.title or f"Memory and forecasts of {data.name}",
        "sample": method.sample(results),
        "label": results.label,
        "memory": memory,
        "tested": tested,
        "outlook": _NO_FORECAST,
        "checks": evidence and _table(wording.checks(evidence), "memory"),
        "fit": _table(results.summary(), "fit"),
        "pictures": {text: _picture(draw) for text, draw in results.plots.items()},
        "diagnostics": results.plot_diagnostics and _picture(results.plot_diagnostics, whole=True),
        "cautions": _cautions(results, evidence, comparison, backtest),
        "method": method.paragraph(results, evidence, backtest),
        "call": method.call(results, request),
        "settings": results.settings,
        "versions": {"csamodel": __version__, "Python": platform.python_version()}
        | {package: _version(package) for package in _PACKAGES},
    }
    if view:
        page["outlook"], page["forecast"] = (
            wording.forecast(view),
            _table(view.summary(), "forecast"),
        )
        page["fan"] = _picture(functools.partial(fan_chart, {results.label: view}, None))
    if comparison:
        page["comparison"] = _table(comparison.summary(), "comparison")
        page["acf"] = _picture(comparison.plot_acf)
        page["spectrum"] = _picture(comparison.plot_spectrum)
    if backtest:
        page |= _backtest_parts(backtest)
    source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    template = require("jinja2", "The report").Template(source, autoescape=True)
    _files.write_text(request.path, template.render(page))
