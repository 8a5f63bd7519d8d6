"""An estimate as plain data. Reading refuses what no fit could have given."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np

from csamodel import _checks, exceptions
from csamodel._typing import Array
from csamodel.data.observations import Observations
from csamodel.data.serialization import numbers, plain
from csamodel.estimation.cautions import Caution
from csamodel.estimation.inference import COV_TYPES, uncertainty
from csamodel.estimation.problem import Estimate, Problem, SearchRecord
from csamodel.exceptions import warn

State = dict[str, Any]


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
        "warning": estimate.caution and estimate.caution._asdict(),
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


def _search(saved: State) -> SearchRecord:
    return SearchRecord(
        converged=_checks.flag(saved["converged"], "converged"),
        iterations=_checks.integer(saved["iterations"], "iterations", 0, np.inf),
        fcalls=_checks.integer(saved["fcalls"], "fcalls", 0, np.inf),
        objective=_checks.real(saved["objective"], "objective"),
    )


def _caution(saved: State) -> Caution:
    if not isinstance(saved["message"], str):
        raise TypeError("the warning's message must be text")
    category = _checks.choice(saved["category"], "the warning", exceptions.__all__)
    return Caution(category, saved["message"])


def read_estimate(saved: State, problem: Problem) -> Estimate:
    """Invert `estimate_state`."""
    names = problem.layout.names
    if saved["names"] != names or saved["params"].keys() != set(names):
        raise ValueError(f"the parameters must be {', '.join(names)}")
    params = numbers([saved["params"][name] for name in names], len(names), "params")
    held = [_checks.choice(name, "a fixed parameter", names) for name in saved["fixed"]]
    fixed = {name: _checks.real(saved["params"][name], name) for name in held}
    problem.check(params, problem.likelihood(saved["method"], fixed).integrated)
    return Estimate(
        params=params,
        method=saved["method"],
        fixed=fixed,
        cov=_covariance(saved["covariance"], len(names)),
        cov_type=_checks.choice(saved["cov_type"], "cov_type", COV_TYPES),
        search=None if saved["optimizer"] is None else _search(saved["optimizer"]),
        caution=None if saved["warning"] is None else _caution(saved["warning"]),
    )


def in_written_order(data: Observations, saved: State, problem: Problem) -> Observations:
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
