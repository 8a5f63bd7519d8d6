"""Decide whether a fit needs a warning, and word it."""

from typing import NamedTuple

import numpy as np

from csamodel import exceptions
from csamodel.estimation.parameters import NOISE
from csamodel.estimation.search import Objective, Solution
from csamodel.numerics.arma import to_partials

_NO_NOISE = 1e-4


class Caution(NamedTuple):
    """A warning, as plain data."""

    category: str
    message: str

    def warning(self) -> Warning:
        """Return it as an instance of its class."""
        return getattr(exceptions, self.category)(self.message)


def memory_edge(d: float, limit: str, objective: Objective) -> str | None:
    """Describe an estimate of d that presses against the top of its range."""
    if objective.likelihood.integrated:
        if d > 0.99:
            return (
                f"The estimate is at the edge d = 1 (d = {d:.3f}): the series behaves as if it "
                "had a unit root. Try its first difference, or add a trend."
            )
    elif d > 0.49:
        advice = "" if objective.likelihood.sample.has_const else ' with trend="c"'
        return (
            f"The estimate presses against {limit}, the edge of stationarity (d = {d:.4f}), so "
            f'the memory may be stronger than this fit can show. Try fit(method="reml"){advice}, '
            "which reaches d < 1."
        )
    return None


def held_at_edge(objective: Objective, solution: Solution) -> list[str]:
    """Name the parameters for which a standard error would mean nothing."""
    layout, held = objective.layout, list(solution.at_bound)
    for names in layout.ar_names, layout.ma_names:
        if set(held).intersection(names):
            held += names
    if NOISE in objective.space.names and solution.theta.noise < _NO_NOISE:
        held.append(NOISE)
    return held


def _shared_edge(objective: Objective, solution: Solution) -> str | None:
    layout, theta, free = objective.layout, solution.theta, set(objective.space.names)
    if free.intersection(layout.ar_names) and np.abs(to_partials(theta.ar)).max() > 0.999:
        return (
            "The AR filter has a root at the edge of stationarity: the series behaves as if it "
            "had a unit root or an exact cycle. Try differencing it, or a trend or seasonal terms."
        )
    if free.intersection(layout.ma_names) and np.abs(to_partials(-theta.ma)).max() > 0.999:
        return (
            "The MA filter has a root at the edge of invertibility, a sign of too many terms or "
            "of an overdifferenced series. Try a lower order."
        )
    if NOISE in solution.at_bound:
        return (
            "The fit is at the white-noise edge: nearly all the variance is measurement error, "
            "and the other estimates mean little. Try measurement_error=False."
        )
    if NOISE in free and theta.noise < _NO_NOISE:
        return (
            "The measurement variance is at its lower edge, 0, and has no standard error. "
            "Try measurement_error=False, which gives the same fit."
        )
    return None


def caution(
    objective: Objective, solution: Solution, edge: str | None, flat: list[str]
) -> Caution | None:
    """Return the one thing that matters most; `edge` is the model's own finding."""
    if not solution.converged:
        return Caution(
            "ConvergenceWarning",
            f"The optimiser did not converge in {solution.iterations} iteration(s), so this may "
            "not be the maximum. Try a larger maxiter or a lower order.",
        )
    edge = edge or _shared_edge(objective, solution)
    if not edge and solution.at_bound:
        edge = (
            f"The estimate of {', '.join(solution.at_bound)} is at the edge of the range "
            "searched and has no standard error. Try a simpler model."
        )
    if edge:
        return Caution("BoundaryWarning", edge)
    if flat:
        return Caution(
            "HessianWarning",
            f"The Hessian is singular: the likelihood is flat in {', '.join(flat)}, so some "
            "standard errors are missing. Try profile_conf_int(), or a model with fewer terms.",
        )
    return None
