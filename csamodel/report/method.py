"""A paragraph of method that could go into a paper, and the call that reproduces the page."""

import numbers
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from csamodel._version import __version__
from csamodel.data.values import show
from csamodel.evaluation import loss_functions
from csamodel.evaluation.backtest import Backtest, BacktestSettings
from csamodel.evaluation.comparison import Comparison
from csamodel.evaluation.findings import enumeration, horizons_in_words
from csamodel.evaluation.long_memory import Evidence
from csamodel.numerics.gaps import OBSERVED, PART
from csamodel.report.contents import Description
from csamodel.report.report import Report

_AGGREGATION = (
    "Cross-sectional aggregation (CSA; Granger 1980) treats a series as the sum of many AR(1) "
    "units whose squared coefficients are Beta(a, b), so that its memory is d = 1 - b/2."
)
_QUOTED = r"""(['"])(?:\\.|(?!\1).)*\1"""
_TRANSFORMS = {
    "log": "the logarithm of ",
    "diff": "the change in ",
    "log-diff": "the change in the logarithm of ",
    "inflation": "the annualised percentage change in the logarithm of ",
}


def observations(results: Description) -> int:
    """Count as the likelihood does: the change across missing levels is one observation."""
    return int(np.sum(results.dataset.history.readings.kinds == OBSERVED))


def sample(results: Description) -> str:
    """Describe the series as it was given, and say what is left of it to model."""
    dataset = results.dataset
    text = dataset.original.describe("gap" if np.isnan(dataset.original.y).sum() == 1 else "gaps")
    if not dataset.transform.differenced:
        return text
    return f"{text}. The model's observations are the {observations(results):,} changes."


def _data(results: Description) -> str:
    dataset = results.dataset
    index, kinds = dataset.modelled.timeline.index, dataset.history.readings.kinds
    count = observations(results)
    gaps = kinds.size - count
    series = _TRANSFORMS.get(dataset.transform.name or "", "") + dataset.original.name
    text = f"We model {series} from {show(index[0])} to {show(index[-1])}"
    text += f" ({count:,} observations"
    text += f", and {gaps} missing, treated as unobserved)." if gaps else ")."
    if (kinds == PART).any():
        text += " The change across missing levels counts as one observation."
    if dataset.history.rows_dropped:
        text += " Missing rows are dropped."
    deterministic = {
        "a linear trend": "t" in dataset.terms.trend,
        "seasonal terms": dataset.terms.seasonal,
    }
    terms = [name for name, is_in in deterministic.items() if is_in] + dataset.modelled.exog_names
    return f"{text} The regressors are {enumeration(terms)}." if terms else text


def _memory(evidence: Evidence) -> str:
    rivals = enumeration([check.label for check in evidence.checks])
    return (
        f"We claim long memory only if the 95% profile-likelihood interval of d under "
        f"{evidence.label} lies above 0, the fit is ahead of {rivals} by information criteria, and "
        "it survives AR(1) noise around a mean that shifts (at least 20 observations apart, at a "
        "cost of log T each), both by AIC and in a parametric bootstrap of the likelihood ratio "
        "with up to 99 draws, which is run only if it can change the finding."
    )


def _backtest(backtest: Backtest) -> str:
    settings, origins = BacktestSettings.read(backtest.settings), backtest.forecasts["origin"]
    rivals = list(backtest.table.index.unique("model"))[1:]
    window = f"a rolling window of {settings.window} rows" if settings.window else None
    horizons = horizons_in_words(settings.horizons)
    text = (
        f"Forecasts ({settings.series}) at {horizons} are made from each origin "
        f"between {show(origins.iloc[0])} and {show(origins.iloc[-1])}, on "
        f"{window or 'an expanding window'}, with estimates renewed {settings.refit_description}."
    )
    if not rivals:
        return text
    text += f" They are set against {enumeration(rivals)}"
    if settings.is_of_first_release:
        return f"{text} by Diebold-Mariano tests and the model confidence set."
    return (
        f"{text} by {loss_functions.names(settings.loss)[1]}, using Diebold-Mariano tests with the "
        "cosine-series variance and t critical values of Lazarus, Lewis, Stock and Watson (2018), "
        "and the model confidence set of Hansen, Lunde and Nason (2011) built on those tests."
    )


def paragraph(results: Description, evidence: Evidence | None, backtest: Backtest | None) -> str:
    """Describe the data, the model, the rule of the finding and the backtest."""
    sentences = [_data(results), results.sentence, _AGGREGATION]
    sentences += [_memory(evidence)] if evidence else []
    sentences += [_backtest(backtest)] if backtest else []
    if backtest and (backtest.settings.get("exog") or results.dataset.modelled.exog_names):
        sentences.append(
            "The regressors take their realised values, so those forecasts are conditional."
        )
    return " ".join([*sentences, f"All figures are from csamodel {__version__}."])


def _keywords(**values_and_defaults: tuple[object, object]) -> list[str]:
    """Write the keyword arguments that differ from their defaults."""
    return [f"{name}={x!r}" for name, (x, default) in values_and_defaults.items() if x != default]


def _backtest_call(backtest: Backtest) -> str:
    settings = BacktestSettings.read(backtest.settings)
    arguments = [repr(settings.horizons), f"start={settings.start}"]
    arguments += _keywords(
        window=(settings.window, None),
        refit_every=(settings.refit_every, 1),
        target=(settings.target, "series"),
        resample=(settings.resample, None),
    )
    is_function = settings.loss.endswith("()")
    arguments += ["loss=my_loss"] if is_function else _keywords(loss=(settings.loss, "mse"))
    arguments += _keywords(alpha=(settings.alpha, 0.05))
    rivals = "..." if settings.arguments is None else settings.arguments
    return f"res.backtest({', '.join(filter(None, [*arguments, rivals]))})"


def _literal(given: Mapping[Any, Any]) -> dict[int | str, object]:
    """Return assumed values as a dict that needs no import."""
    return {
        int(key) if isinstance(key, numbers.Integral) else show(key): (
            _literal(value) if hasattr(value, "items") else float(value)
        )
        for key, value in given.items()
    }


def call(report: Report) -> str:
    """Return the code that writes the same page from the series y."""
    lines = [f"res = {report.description.code}"]
    steps = int(report.steps) if isinstance(report.steps, numbers.Integral) else str(report.steps)
    arguments = [repr(Path(report.path).name), *_keywords(steps=(steps, 12))]
    arguments += [] if report.exog is None else ["exog=my_future_x"]
    arguments += _keywords(target=(report.target, "series"), resample=(report.resample, None))
    arguments += [] if report.given is None else [f"given={_literal(report.given)}"]
    arguments += _keywords(above=(report.above, []))
    arguments += [] if report.previous is None else ["previous=my_previous_results"]
    if isinstance(report.comparison, Comparison) and report.comparison.arguments:
        lines.append(f"comparison = res.compare({report.comparison.arguments})")
        arguments.append("comparison=comparison")
    if isinstance(report.backtest, Backtest):
        lines.append(f"backtest = {_backtest_call(report.backtest)}")
        arguments.append("backtest=backtest")
    elif not report.backtest:
        arguments.append("backtest=False")
    arguments += _keywords(title=(report.title or None, None))
    code = "\n".join([*lines, f"res.report({', '.join(arguments)})"])
    outside_quotes = re.sub(_QUOTED, "", code)
    classes = sorted(set(re.findall(r"\w+Model(?=\()", outside_quotes)))
    opening = [f"from csamodel import {', '.join(classes)}", ""]
    if supplied := list(dict.fromkeys(re.findall(r"\bmy_\w+", outside_quotes))):
        opening.append(f"# First define {enumeration(supplied)} as before.")
    return "\n".join([*opening, code])
