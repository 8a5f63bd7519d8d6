"""The saved form of models and results: a versioned dictionary of plain data.

docs/storage.md describes the format. A change to it needs a new VERSION, a migration in
`restore`, and a fixture in tests/data.
"""

import dataclasses
import datetime
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import IO, Any

import numpy as np
import pandas as pd

from csamodel import _checks, _files, exceptions
from csamodel._cautions import Caution, Kind
from csamodel._typing import Array
from csamodel._version import __version__
from csamodel.data import serialization
from csamodel.data.dataset import Dataset
from csamodel.data.history import Transform
from csamodel.data.judgement import LongRun, OneOffs
from csamodel.data.observations import Observations, require_exog
from csamodel.data.predictors import Predictors
from csamodel.data.serialization import numbers, plain
from csamodel.estimation.inference import COV_TYPES, uncertainty
from csamodel.estimation.problem import Estimate, OptimizerInfo, Problem
from csamodel.exceptions import warn

FORMAT, VERSION = "csamodel", 4
MODELS: dict[str, Any] = {}  # the model classes by kind, filled as they are defined
State = dict[str, Any]
_ADDED_IN_2 = {
    "transform": None,
    "seasonal_order": (0, 0, 0, 0),
    "volatility": None,
    "dist": "normal",
}
_INPUTS = {"predictors": Predictors.decode, "long_run": LongRun.decode, "one_offs": OneOffs.decode}
_ADVICE_BEFORE_4 = re.compile(r" Try .*?\.(?= [A-Z]|$)")  # a sentence within the message
_DAMAGE = (LookupError, TypeError, AttributeError, ValueError, ArithmeticError, RecursionError)


def _caution_state(caution: Caution) -> State:
    return {"category": caution.kind.value, "message": caution.finding, "advice": caution.advice}


def estimate_state(estimate: Estimate, names: Sequence[str]) -> State:
    """Return an estimate as plain data."""
    return {
        "method": estimate.method,
        "names": list(names),
        "params": dict(zip(names, plain(estimate.params), strict=True)),
        "fixed": list(estimate.fixed),
        "cov_type": estimate.cov_type,
        "covariance": plain(estimate.cov),
        "optimizer": estimate.search and estimate.search._asdict(),
        "warning": estimate.caution and _caution_state(estimate.caution),
    }


def _covariance(rows: list[object], size: int) -> Array:
    cov = np.array([numbers(row, size, "each row of the covariance") for row in rows])
    if cov.shape != (size, size):
        raise ValueError(f"the covariance must have {size} rows")
    if (np.diag(cov) < 0.0).any():
        raise ValueError("the covariance has a negative variance")
    known = np.ix_(*[np.diag(cov) > 0.0] * 2)
    errors = np.sqrt(np.diag(cov[known]))
    correlations = cov[known] / errors / errors[:, None]
    symmetric = np.allclose(correlations, correlations.T, rtol=0.0, atol=1e-3)
    if not symmetric or (np.abs(correlations) > 1.001).any():
        raise ValueError("the covariance must be symmetric, with correlations from -1 to 1")
    return cov


def _search(saved: State) -> OptimizerInfo:
    return OptimizerInfo(
        converged=_checks.flag(saved["converged"], "converged"),
        iterations=_checks.integer(saved["iterations"], "iterations", 0, np.inf),
        fcalls=_checks.integer(saved["fcalls"], "fcalls", 0, np.inf),
        objective=_checks.real(saved["objective"], "objective"),
    )


def _caution(saved: State) -> Caution:
    finding, advice = saved["message"], saved.get("advice", "")
    if not (isinstance(finding, str) and isinstance(advice, str)):
        raise TypeError("the warning's message and advice must be text")
    if "advice" not in saved and (match := _ADVICE_BEFORE_4.search(finding)):
        finding, advice = finding.replace(match[0], ""), match[0].strip()
    category = _checks.choice(saved["category"], "the warning", exceptions.__all__)
    return Caution(Kind(category), finding, advice)


def read_estimate(saved: State, problem: Problem) -> Estimate:
    """Invert `estimate_state`."""
    names = problem.layout.names
    if saved["names"] != names or saved["params"].keys() != set(names):
        raise ValueError(f"the parameters must be {', '.join(names)}")
    params = numbers([saved["params"][name] for name in names], len(names), "params")
    held = [_checks.choice(name, "a fixed parameter", names) for name in saved["fixed"]]
    fixed = {name: _checks.real(saved["params"][name], name) for name in held}
    problem.check(params, problem.likelihood(saved["method"], fixed).unknown_level)
    return Estimate(
        params=params,
        method=saved["method"],
        fixed=fixed,
        cov=_covariance(saved["covariance"], len(names)),
        cov_type=_checks.choice(saved["cov_type"], "cov_type", COV_TYPES),
        search=None if saved["optimizer"] is None else _search(saved["optimizer"]),
        caution=None if saved["warning"] is None else _caution(saved["warning"]),
    )


def _in_written_order(data: Observations, saved: State, problem: Problem) -> Observations:
    """Undo a reordering of exog, whose order format 1 kept only in that of the file's keys.

    The covariance still has the first order, so the variances are computed again and
    matched to it by size.
    """
    estimate, count = read_estimate(saved, problem), len(data.exog_names)
    exog = slice(problem.layout.k_regressors - count, problem.layout.k_regressors)
    likelihood = problem.likelihood(estimate.method, estimate.fixed)
    derivatives = problem.derivatives(likelihood, estimate.params, estimate.fixed)
    stored = np.diag(estimate.cov)
    at_edge = [name for name, x in zip(saved["names"], stored, strict=True) if np.isnan(x)]
    at_edge = [name for name in at_edge if name in problem.layout.covariance_names]
    order = np.arange(count)
    if estimate.cov_type != "none":
        computed = np.diag(uncertainty(derivatives, estimate.cov_type, at_edge).cov)
        order[np.argsort(stored[exog])] = np.argsort(computed[exog])
    names = [data.exog_names[column] for column in order]
    warn(
        "The keys of this file were reordered after it was saved, which loses the order of "
        f"exog. It is taken to be {', '.join(names)}: check that, or pass exog by name."
    )
    return dataclasses.replace(data, exog=data.exog[:, order], exog_names=names)


def model_state(kind: str, arguments: State, dataset: Dataset) -> State:
    """Return a model's specification and data."""
    return {
        "format": FORMAT,
        "version": VERSION,
        "written_by": __version__,
        "model": kind,
        "specification": arguments,
        "series": serialization.encode_series(dataset.original),
        "predictors": dataset.predictors and dataset.predictors.encode(),
        "long_run": dataset.long_run and dataset.long_run.encode(),
        "one_offs": dataset.one_offs and dataset.one_offs.encode(),
    }


def _model(
    kind: str, data: Observations, specification: Mapping[str, Any], **others: object
) -> Any:
    if not Transform.named(specification["transform"]).differenced:
        require_exog(data.y, data.exog, data.timeline.index)
    model = MODELS[_checks.choice(kind, "model", MODELS)](data, **specification, **others)
    if specification.keys() != model._arguments().keys():
        raise ValueError(f"the specification must have {', '.join(model._arguments())}")
    return model


def _restore_1(state: State) -> Any:
    """Format 1 had no calendar, transform, seasonal order or distribution of the shocks."""
    specification = _ADDED_IN_2 | state["specification"]
    data = serialization.decode_series_v1(state["series"], specification["missing"] == "drop")
    model = _model(state["model"], data, specification)
    if "fit" not in state:
        return model
    fit = state["fit"] | {"names": model.param_names}
    if len(data.exog_names) > 1 and list(state)[:2] != ["format", "version"]:
        data = _in_written_order(data, fit, model._problem)
        model = _model(state["model"], data, specification)
    return model._restored(fit | {"names": model.param_names})


def _restore_2(state: State) -> Any:
    """Read format 2 or any later one: the keys that those added have defaults."""
    data = serialization.decode_series(state["series"])
    others = {
        name: read(state[name]) for name, read in _INPUTS.items() if state.get(name) is not None
    }
    model = _model(state["model"], data, state["specification"], **others)
    if "fit" not in state:
        return model
    results = model._restored(state["fit"])
    return results._extension(state["first_row"]) if "first_row" in state else results


def restore(state: Any) -> Any:
    """Rebuild a model, or results if the state has a fit."""
    if not isinstance(state, dict) or state.get("format") != FORMAT:
        raise ValueError("this file was not saved by csamodel")
    version = state.get("version")
    if type(version) is int and version > VERSION:
        raise ValueError(
            f"this file has format version {version}, and csamodel {__version__} "
            f"reads versions up to {VERSION}. Upgrade csamodel to open it"
        )
    try:
        return _restore_1(state) if _checks.integer(version, "version") == 1 else _restore_2(state)
    except _DAMAGE as error:
        cause = f"it lacks {error}" if type(error) is KeyError else error
        raise ValueError(f"the saved file is damaged: {cause}") from error


# Pickles name this function, so its address must not move with the code.
restore.__module__, restore.__qualname__ = "csamodel", "_restore"


def _as_text(value: object) -> str:
    """Write a label of a class that JSON lacks. A calendar cannot be written that way."""
    if isinstance(value, datetime.tzinfo):
        raise ValueError(f"the time zone {value!r} has no name. Convert the dates with tz_convert")
    if isinstance(value, pd.offsets.BaseOffset):
        raise ValueError(f"the frequency {value!r} is not one of pandas' own")
    return str(value)


def save(state: State, fname: _files.PathLike | IO[Any]) -> None:
    """Write a state to a path or an open file, once it is known to load."""
    try:
        text = json.dumps(state, allow_nan=False, default=_as_text)
        restore(json.loads(text))
    except ValueError as error:
        raise ValueError(
            f"nothing was saved, since it could not be loaded again: {error.__cause__ or error}"
        ) from error
    if not hasattr(fname, "write"):
        _files.write_text(fname, text)
        return
    try:
        fname.write(text)
    except TypeError:  # a wrapper's class does not tell a binary file from a text one
        fname.write(text.encode())


def load(fname: _files.PathLike | IO[Any]) -> Any:
    """Read results written by their ``save`` method.

    Parameters
    ----------
    fname : str, path or file
        The JSON file. Reading it runs no code from it.

    Returns
    -------
    results
        Of the class that was saved.

    Raises
    ------
    ValueError
        If the file is damaged, or holds a value that no fit could have.
    """
    try:
        content = fname.read() if hasattr(fname, "read") else Path(fname).expanduser().read_bytes()
        state = json.loads(content.removeprefix("\ufeff") if isinstance(content, str) else content)
    except (ValueError, RecursionError) as error:
        raise ValueError(
            f"{fname} is damaged or was not written by save() ({error}). "
            "If it is a pickle, open it with pickle.load"
        ) from None
    results = restore(state)
    if "fit" not in state:  # only a pickle holds a model without one
        raise ValueError("the saved file is damaged: it lacks 'fit'")
    return results
