"""The warnings of a fit: no convergence, an estimate on a boundary, or a singular Hessian."""

import functools

import numpy as np

from csamodel._cautions import Caution, Kind
from csamodel.estimation.objective import Objective
from csamodel.estimation.parameters import ALPHA, BETA, NOISE, NU
from csamodel.estimation.search import Solution
from csamodel.estimation.specification import LocalMaximum

# A noise ratio or GARCH coefficient below this counts as 0. Their search coordinates are flat
# at 0, so the optimiser stops near it and not on it.
_ZERO = 1e-4

_edge = functools.partial(Caution, Kind.BOUNDARY)


def _maximum(objective: Objective, solution: Solution) -> LocalMaximum:
    theta, likelihood = solution.theta, objective.likelihood
    other = solution.runner_up
    return LocalMaximum(
        shape=theta.shape,
        ar=theta.ar,
        free=objective.space.names,
        unknown_level=likelihood.unknown_level,
        has_const=likelihood.sample.has_const,
        loglike_drop_at=lambda shape: (
            solution.value - objective.at(theta._replace(shape=shape)).value
        ),
        runner_up=other and (other[0].shape, solution.value - other[1]),
    )


def boundary_parameters(objective: Objective, solution: Solution) -> list[str]:
    """Return the parameters on a boundary, or unidentified there: they get no standard error."""
    free, theta, held = objective.space.names, solution.theta, list(solution.at_bound)
    for factor in objective.layout.factors:
        if set(held).intersection(factor.names):
            held += factor.names
    if NOISE in free and theta.noise < _ZERO:
        held.append(NOISE)
    if ALPHA in objective.layout.shock_names and theta.shocks.alpha < _ZERO:
        held += [ALPHA, BETA]
    if BETA in free and theta.shocks.beta < _ZERO:
        held.append(BETA)
    return held


def _filter_edge(objective: Objective, solution: Solution) -> Caution | None:
    free = set(objective.space.names)
    for factor, coefficients in zip(objective.layout.factors, solution.theta.factors, strict=True):
        if free.isdisjoint(factor.names) or np.abs(factor.partials(coefficients)).max() <= 0.999:
            continue
        if factor.period > 1:
            return _edge(
                f"The seasonal {factor.side.upper()} factor has a root at the unit circle: the "
                "seasons barely change or fade.",
                "Forecasts are sound, but try seasonal=True.",
            )
        if factor.side == "ar":
            return _edge(
                "The AR filter has a root at the edge of stationarity: the series behaves as if "
                "it had a unit root or an exact cycle.",
                "Try differencing it, or a trend or seasonal terms.",
            )
        return _edge(
            "The MA filter has a root at the edge of invertibility, a sign of too many terms or "
            "of an overdifferenced series.",
            "Try a lower order.",
        )
    return None


def _noise_edge(objective: Objective, solution: Solution) -> Caution | None:
    if NOISE in solution.at_bound:
        return _edge(
            "The fit is at the white-noise edge: nearly all the variance is measurement error, "
            "and the other estimates mean little.",
            "Try measurement_error=False.",
        )
    if NOISE in objective.space.names and solution.theta.noise < _ZERO:
        return _edge(
            "The measurement variance is at its lower edge, 0, and has no standard error.",
            "Try measurement_error=False, which gives the same fit.",
        )
    return None


def _shocks_edge(objective: Objective, solution: Solution) -> Caution | None:
    free, (alpha, beta, nu) = objective.space.names, solution.theta.shocks
    if ALPHA in free and alpha < _ZERO:
        return _edge(
            f"{ALPHA} is at its lower edge, 0: the variance does not move, and {BETA} is not "
            "identified.",
            "Try volatility=None, which gives the same fit.",
        )
    if BETA in free and beta < _ZERO:
        return _edge(f"{BETA} is at its lower edge, 0, and has no standard error: this is ARCH(1).")
    if BETA in solution.at_bound and alpha + beta > 0.5:
        return _edge(
            f"{ALPHA} + {BETA} is at the edge 1: the variance wanders without a mean, and sigma2 "
            "is only its starting value. Forecasts are sound."
        )
    if NU in solution.at_bound and nu > 10.0:
        return _edge("nu is at its upper edge: the shocks look normal.", 'Try dist="normal".')
    if NU in solution.at_bound:
        return _edge(
            "nu is at its lower edge, 2, where the variance is infinite. The forecasts' "
            "standard errors mean little.",
            "Look for outliers or repeated values.",
        )
    return None


def caution(objective: Objective, solution: Solution, flat: list[str]) -> Caution | None:
    """Return the most serious warning that applies, if any."""
    if not solution.converged:
        return Caution(
            Kind.CONVERGENCE,
            f"The optimiser did not converge in {solution.iterations} iteration(s), so this may "
            "not be the maximum.",
            "Try a larger maxiter or a lower order.",
        )
    edge = objective.layout.family.edge(_maximum(objective, solution))
    for describe in _filter_edge, _noise_edge, _shocks_edge:
        edge = edge or describe(objective, solution)
    if not edge and solution.at_bound:
        edge = _edge(
            f"The estimate of {', '.join(solution.at_bound)} is at the edge of the range "
            "searched and has no standard error.",
            "Try a simpler model.",
        )
    if flat and not edge:
        return Caution(
            Kind.HESSIAN,
            f"The Hessian is singular: the likelihood is flat in {', '.join(flat)}, so some "
            "standard errors are missing.",
            "Try profile_conf_int(), or a model with fewer terms.",
        )
    return edge
