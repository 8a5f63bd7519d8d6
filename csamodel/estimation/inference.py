"""The covariance of the estimates."""

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array
from csamodel.estimation.derivatives import Derivatives

COV_TYPES = {
    "oim": "observed information",
    "approx": "observed information",
    "robust": "sandwich",
    "robust_approx": "sandwich",
    "opg": "outer product of the scores",
    "none": "not computed",
}
_FLAT = 1e-6  # an eigenvalue of the scaled information that differencing cannot tell from 0


class Uncertainty(NamedTuple):
    """The covariance of the estimates, and those along which the likelihood is flat."""

    cov: Array
    flat: list[str]


def uncertainty(derivatives: Derivatives, cov_type: str, at_edge: Collection[str]) -> Uncertainty:
    """Invert the information. Parameters that are fixed, at an edge or flat have NaN."""
    layout, names = derivatives.layout, derivatives.layout.names
    derivatives.hold(at_edge)
    information = derivatives.information()
    regressors = len(information) - len(derivatives.active)
    if cov_type not in ("oim", "approx"):
        scores = derivatives.scores_by_observation()
        meat = scores.T @ scores
        if cov_type == "opg":
            information = meat
        information[np.isnan(meat)] = np.nan
    surely_curved = 0 if cov_type == "opg" or layout.shock_names else regressors
    kept = _curved(information, surely_curved)
    inverse = _inverse(information[np.ix_(kept, kept)])
    if cov_type.startswith("robust"):
        inverse = inverse @ meat[np.ix_(kept, kept)] @ inverse
    jacobian = derivatives.jacobian(len(information))[:, kept]
    cov = jacobian @ inverse @ jacobian.T

    order = derivatives.regression[len(derivatives.regression) - regressors :] + derivatives.active
    flat = [names[i] for n, i in enumerate(order) if n not in kept]
    lost = {*flat, *at_edge, *derivatives.fixed}
    if {*flat, *at_edge}.intersection(layout.shape_names):  # the others' would look too precise
        lost.update(layout.shape_names)
    missing = np.isnan(derivatives.params) | [name in lost for name in names]
    cov[missing] = cov[:, missing] = np.nan
    return Uncertainty(cov, flat)


def _inverse(matrix: Array) -> Array:
    scale = np.outer(*[np.sqrt(np.diag(matrix))] * 2)
    return np.linalg.inv(matrix / scale) / scale


def _curved(information: Array, k: int) -> list[int]:
    """Drop coordinates after the first k until the information is positive definite."""
    diagonal = np.diag(information)
    kept = [n for n in range(len(diagonal)) if n < k or 0.0 < diagonal[n] < np.inf]
    while len(kept) > k:
        scale = np.sqrt(diagonal[kept])
        scaled = np.nan_to_num(information[np.ix_(kept, kept)] / scale / scale[:, None], nan=1.0)
        rest = scaled[k:, k:] - scaled[k:, :k] @ np.linalg.solve(scaled[:k, :k], scaled[:k, k:])
        values, axes = np.linalg.eigh(rest)
        if values[0] > _FLAT:
            break
        del kept[k + int(np.abs(axes[:, 0]).argmax())]
    return kept
