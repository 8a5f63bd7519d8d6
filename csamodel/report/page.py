"""Assemble the HTML report."""

import base64
import copy
import functools
import platform
from collections.abc import Callable, Mapping
from importlib import metadata, resources

import numpy as np

from csamodel import _files, _fonts, _plotting
from csamodel._cautions import Caution, Kind, first_of
from csamodel._optional import require
from csamodel._typing import Axes
from csamodel._version import __version__
from csamodel.data.dataset import Dataset
from csamodel.display.fan import fan_chart, mark_thresholds, underlying
from csamodel.display.tables import Summary
from csamodel.evaluation.backtest import Backtest, BacktestSettings
from csamodel.evaluation.comparison import Comparison, finding
from csamodel.evaluation.findings import p_value
from csamodel.evaluation.long_memory import Evidence, assess
from csamodel.evaluation.parallel import stages
from csamodel.evaluation.standard import report_rivals
from csamodel.report import briefing, method, wording
from csamodel.report.briefing import Briefing, Forecasts
from csamodel.report.contents import Description, Underlying
from csamodel.report.notation import Dates
from csamodel.report.report import Report, is_of

_Plots = Mapping[str, Callable[..., object]]  # by their descriptions

NO_BACKTEST = "No backtest was run, so nothing here shows how the models forecast."
_TOO_SHORT = "Too few past forecasts could be tested to say how far these can be trusted."
_UNDERLYING_YEARS = 15
_RIVALS_DRAWN = 3
# In inches, and small enough for their text to be read on a phone.
_FAN, _PLOT, _PANELS = (5.6, 3.7), (6.4, 3.6), (8.0, 5.2)
_PLAIN = 0.01  # a p-value small enough for a caution
_PACKAGES = ("statsmodels", "numpy", "scipy", "pandas", "numba", "matplotlib")


def _encoded(content: bytes, kind: str) -> str:
    return f"data:{kind};base64,{base64.b64encode(content).decode()}"


def _picture(
    draw: Callable[..., object], size: tuple[float, float] = _PLOT, whole: bool = False
) -> str:
    fig = _plotting.off_screen(draw, size, whole)
    return _encoded(*_fonts.picture(fig, dpi=200 if size == _FAN else 130))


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


def _memory(results: Description, comparison: Comparison | None) -> tuple[Evidence | None, str]:
    """Return the evidence on long memory, if the series allows any, and its sentence."""
    if white_noise := first_of(Kind.WHITE_NOISE, results.cautions):
        return None, str(white_noise)
    try:
        fits = results.candidate_fits(comparison.results if comparison else {})
        if white_noise := first_of(Kind.WHITE_NOISE, fits.cautions):  # it may be another fit
            return None, str(white_noise)
        evidence = assess(fits, always_bootstrap=False)
    except ValueError as error:
        return None, f"We cannot tell whether the memory is long: {error}."
    return evidence, wording.memory(evidence)


def _cautions(
    results: Description,
    evidence: Evidence | None,
    comparison: Comparison | None,
    backtest: Backtest | None,
) -> list[Caution]:
    cautions = list(results.cautions)
    if comparison and (pvalue := comparison.table["ljung_box_pvalue"].iloc[0]) < _PLAIN:
        found = (
            f"The residuals of {results.label} are autocorrelated (Ljung-Box {p_value(pvalue)}), "
            "so the model misses part of the dynamics."
        )
        cautions.append(Caution(Kind.AUTOCORRELATION, found, "Try AR, MA or seasonal terms."))
    if evidence:
        about = f"On the {evidence.label} fit behind the finding on memory"
        cautions += [
            x._replace(finding=f"{about}: {x.finding}")
            for x in evidence.cautions
            if x not in cautions
        ]
    if backtest:
        settings = BacktestSettings.read(backtest.settings)
        scores = backtest.table.loc[results.label]
        level, overlap = 1.0 - settings.alpha, scores.index * settings.rows_per_step
        # A share of overlapping outcomes rests on about nobs / horizon independent ones.
        noise = 2.0 * (level * (1.0 - level) * overlap / scores["nobs"]) ** 0.5
        missed = scores["coverage"][(scores["coverage"] - level).abs() > noise.clip(lower=0.03)]
        for horizon, share in missed.items():
            found = (
                f"In the backtest the {level:.0%} intervals at horizon {horizon} held {share:.0%} "
                f"of the outcomes, so they were too {'wide' if share > level else 'narrow'}."
            )
            cautions.append(Caution(Kind.COVERAGE, found))
    return cautions


def _with_best_rivals(backtest: Backtest, horizon: int) -> Backtest:
    """Return a copy to plot, with no more lines than can be told apart."""
    scores = backtest.table.xs(horizon, level="horizon")
    losses = scores["loss" if "loss" in scores else "rmse"]
    kept = [losses.index[0], *losses.iloc[1:].nsmallest(_RIVALS_DRAWN).index]
    few = copy.copy(backtest)
    few.forecasts = backtest.forecasts[backtest.forecasts["model"].isin(kept)]
    return few


def _backtest_plots(backtest: Backtest) -> _Plots:
    longest = max(BacktestSettings.read(backtest.settings).horizons)
    few, plots = _with_best_rivals(backtest, longest), {}
    if len(backtest.table.index.unique("model")) > 1:
        plots["The best rivals' running loss, less this model's"] = few.plot_cumulative_loss
    plots["How often the intervals held the outcome"] = few.plot_calibration
    return {text: functools.partial(draw, longest) for text, draw in plots.items()}


def _comparison_plots(comparison: Comparison) -> _Plots:
    aic, few = comparison.table["aic"], copy.copy(comparison)
    kept = [aic.index[0], *aic.iloc[1:].nsmallest(_RIVALS_DRAWN - 1).index]
    few.results = {label: comparison.results[label] for label in kept}
    return {
        "Autocorrelations, and those that the model and its best rivals expect": few.plot_acf,
        "The periodogram, and the spectra of the same models": few.plot_spectrum,
    }


def _fan(main: Forecasts, thresholds: list[float], ax: Axes) -> None:
    fan_chart({"baseline" if main.scenario else "forecast": main.view}, None, ax)
    if main.scenario:  # the page states its assumptions, which would crowd the legend
        fan_chart({"scenario": main.scenario._replace(given=None, prices={})}, None, ax)
    mark_thresholds(thresholds, ax)
    _plotting.bare(ax)


def _underlying(whole: Underlying, rows: int, ax: Axes) -> None:
    rows = rows if rows < len(whole.past) // 2 else len(whole.past)  # a long past hides today
    underlying(whole.table.iloc[-rows:], whole.past.iloc[-rows:], whole.level, ax)
    _plotting.bare(ax)


def _last_observed(dataset: Dataset) -> object:
    return dataset.original.timeline.index[np.isfinite(dataset.original.y)][-1]


def _top(report: Report, brief: Briefing) -> dict[str, object]:
    """Return the first screen, and what explains it."""
    view, since = brief.main.view, None
    if report.previous is not None:
        since = _last_observed(report.previous.__rival__().dataset)
    fan = functools.partial(_fan, brief.main, report.above)
    parts: dict[str, object] = {
        "subject": brief.subject,
        "latest": brief.latest(),
        "headline": brief.forecast(),
        "assumption": brief.assumption(),
        "quotes": brief.quotes(report.description.prices),
        "explanations": {
            "Probabilities": brief.chances(report.above),
            "The scenario": brief.scenario(),
            "Why the forecast moved": brief.news(since),
            "What the predictors add": brief.effects(report.description.prices),
            "What judgement adds": brief.judgement(report.description.long_run),
        },
        "fan": _picture(fan, _FAN),
        "forecast": _table(view.summary(), "forecast") | {"html": brief.every_step().as_html()},
    }
    if describe := report.description.underlying:
        found, history = describe(), view.dataset.history
        parts["underlying"] = briefing.underlying(found)
        if view.dataset.one_offs:
            parts["underlying"] = f"{parts['underlying']} These figures leave out the one-offs."
        parts["underlying_kind"] = "rate" if history.transform.differenced else "level"
        rows = _UNDERLYING_YEARS * (history.rows_per_year or 1)
        parts["underlying_picture"] = _picture(functools.partial(_underlying, found, rows))
    return parts


def _backtest(report: Report, main: Forecasts | None) -> Backtest | str:
    """Return the backtest against rivals, or say why there is none."""
    if report.backtest is not True:
        return report.backtest or NO_BACKTEST
    try:
        rivals = report_rivals(report.description.dataset)
        arguments = report.backtest_arguments(main)
        return report.description.backtest(rivals, report.progress, **arguments)
    except ValueError as error:
        return f"No backtest could be run: {str(error).rstrip('.')}."


def _evidence(
    report: Report, backtest: Backtest | None
) -> tuple[dict[str, object], Comparison | None]:
    """Return the referee's text and tables, and the comparison behind them."""
    description, comparison = report.description, report.comparison
    if comparison is None and description.compare:
        comparison = description.compare()
    evidence, memory = _memory(description, comparison)
    if evidence:
        memory += f" {wording.other_d(evidence, description)}"
    compared = comparison.summary() if comparison else None
    return {
        "memory": memory.strip(),
        "checks": evidence and _table(wording.checks(evidence), "memory"),
        "backtest": backtest and _table(backtest.summary(), "backtest"),
        "models": backtest and len(backtest.table.index.unique("model")),
        "comparison": compared and _table(compared, "comparison"),
        "compared": comparison and finding(comparison),
        "fit": _table(description.summary(), "fit"),
        "cautions": [str(x) for x in _cautions(description, evidence, comparison, backtest)],
        "method": method.paragraph(description, evidence, backtest),
        "call": method.call(report),
        "settings": description.settings,
        "versions": {"csamodel": __version__, "Python": platform.python_version()}
        | {package: _version(package) for package in _PACKAGES},
    }, comparison


def _pictures(plots: _Plots) -> dict[str, str]:
    return {text: _picture(draw) for text, draw in plots.items()}


def write(report: Report) -> None:
    """Compute what the page needs, and write it."""
    description = report.description
    dataset, timeline = description.dataset, description.dataset.original.timeline
    dates = Dates(timeline.index, timeline.frequency)
    page: dict[str, object] = {
        "title": report.title or f"Forecast of {dataset.original.name}",
        "sample": method.sample(description),
        "label": description.label,
        "through": dates.name(_last_observed(dataset)),
    }
    warnings = briefing.warnings(description.cautions, method.observations(description))
    with stages("report", 6, report.progress) as done:
        main = report.main_forecasts()
        outcome = _backtest(report, main)
        backtest = outcome if isinstance(outcome, Backtest) else None
        page["tested"] = wording.forecasting(backtest) if backtest else outcome
        page["untested"] = _TOO_SHORT if report.backtest else NO_BACKTEST
        done()
        if main:
            years = report.calendar_years(main)
            if backtest:
                main = report.with_record(main, backtest)
                years = years and report.with_record(years, backtest)
            brief = Briefing(main, years, dates)
            page |= _top(report, brief)
            warnings = brief.too_narrow() + warnings
            warnings += briefing.beaten(backtest) if backtest and is_of(backtest, main) else []
        done()
        parts, comparison = _evidence(report, backtest)
        done()
        page["backtest_pictures"] = _pictures(_backtest_plots(backtest) if backtest else {})
        done()
        page["compared_pictures"] = _pictures(_comparison_plots(comparison) if comparison else {})
        done()
        page["pictures"] = _pictures(description.plots)
        if description.plot_diagnostics:
            page["diagnostics"] = _picture(description.plot_diagnostics, _PANELS, whole=True)
        done()
    environment = require("jinja2", "The report").Environment(autoescape=True)
    environment.filters["dated"] = dates.within
    source = resources.files(__package__).joinpath("page.html").read_text("utf-8")
    html = environment.from_string(source).render(page | parts, warnings=warnings)
    _files.write_text(report.path, html)
