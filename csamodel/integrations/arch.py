"""Aggregated GARCH, as a volatility process of the arch package."""

from __future__ import annotations

import inspect
import itertools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from csamodel._optional import require
from csamodel._typing import Array, Integers
from csamodel.data.ranges import one_column, require_same_rows
from csamodel.data.values import show
from csamodel.processes.aggregated_garch import AggregatedGARCH

require("arch", "CSAVolatility")

from arch.univariate import ARCHInMean  # noqa: E402
from arch.univariate.base import ARCHModel  # noqa: E402
from arch.univariate.volatility import VarianceForecast, VolatilityProcess  # noqa: E402
from arch.utility.exceptions import InitialValueWarning  # noqa: E402

from csamodel.integrations._arch_in_mean import InMeanRecursion  # noqa: E402

__all__ = ["CSAVolatility"]

_BOUNDS = {"phi": (0.0, 1.0), "a": (0.01, 200.0), "d": (0.01, 20.0)}
_BOUNDS |= {"gamma": (-1.0, 1.0), "rho": (0.0, 1.0)}
_KEEP_POSITIVE = {
    "omega": (0.0, np.inf),
    "phi": (0.0, np.inf),
    "gamma": _BOUNDS["gamma"],
    "rho": _BOUNDS["rho"],
}
_SLACK = 0.001  # for the steps of a numerical derivative at a bound
_LARGEST_STEP = 1e-5  # in a residual: scipy's step of 1.5e-8, times any regressor
_STARTS = {"phi": (0.9, 0.98), "d": (0.4, 1.0), "gamma": (0.0, 0.5), "rho": (0.7,)}
_FIRST_WEIGHTS = 0.05, 0.12, 0.25  # d / (a + d), which gives the starting values of a


def _caller() -> tuple[str, object]:
    """Return the name of the function that called our caller, and its ``self``."""
    frame = inspect.currentframe()
    frame = frame and frame.f_back and frame.f_back.f_back
    return (frame.f_code.co_name, frame.f_locals.get("self")) if frame else ("", None)


def _days_of(draws: Array, shocks: Array) -> Integers:
    """Return the day of each shock that was drawn. Tied days are equally likely."""
    order = np.argsort(shocks)
    first, stop = (np.searchsorted(shocks[order], draws, side) for side in ("left", "right"))
    turns = np.random.default_rng(0).integers(np.maximum(stop - first, 1))
    return order[np.minimum(first + turns, shocks.size - 1)]


class _Signs:
    """Holds the residuals' signs fixed across arch's numerical derivatives.

    With a realized measure the likelihood jumps wherever a residual changes sign, and a derivative
    across a jump is meaningless. The calls of one fit, or one Hessian, share their `var_bounds`.
    """

    def __init__(self, var_bounds: Array | None, is_for_hessian: bool) -> None:
        self._var_bounds, self._is_for_hessian = var_bounds, is_for_hessian
        self._base: tuple[Array, Array] | None = None

    def of(self, parameters: Array, resids: Array, var_bounds: Array) -> Array:
        """Return the residuals whose signs this call is to use."""
        if var_bounds is not self._var_bounds:
            return resids
        if self._base is None or not (self._is_for_hessian or self._is_step(parameters, resids)):
            self._base = parameters.copy(), resids.copy()
        return self._base[1]

    def _is_step(self, parameters: Array, resids: Array) -> bool:
        """Tell whether only the mean has moved since the last call, and by a derivative's step."""
        assert self._base is not None
        is_same = np.array_equal(parameters, self._base[0])
        return is_same and bool(np.abs(resids - self._base[1]).max() < _LARGEST_STEP)


class CSAVolatility(VolatilityProcess):
    """A Beta mixture of GARCH components, whose memory decays hyperbolically.

    Pass it as the `volatility` of any of arch's mean models. The variance is::

        sigma2(t) = omega + phi * sum over k >= 1 of weight(k) * u(t - k)
        weight(k) = B(a + k - 1, d + 1) / B(a, d)
        u = ((1 - rho) * resid**2 + rho * realized) * (1 + gamma * s)

    where s is 1 after a negative residual, and otherwise -1. The weights add up to 1, and decay
    as ``k**(-1 - d)``.

    Parameters
    ----------
    o : {1, 0}
        0 removes the asymmetry, and with it `gamma`.
    realized : array_like, optional
        A measure of each day's variance, such as `range_variance`, with one value for each of the
        model's returns. Its units do not matter: it is scaled to the mean of the squared
        residuals in the estimation sample. NaN stands for that day's squared residual. Without
        it there is no `rho`.

    References
    ----------
    Ding, Z. and Granger, C. W. J. (1996). Modeling volatility persistence of speculative
    returns: a new approach. *Journal of Econometrics* 73, 185-215.

    Examples
    --------
    >>> from arch.data import sp500
    >>> from arch.univariate import ConstantMean
    >>> returns = 100 * sp500.load()["Close"].pct_change().dropna()
    >>> res = ConstantMean(returns, volatility=CSAVolatility()).fit(disp="off")
    >>> list(res.params.index)
    ['mu', 'omega', 'phi', 'a', 'd', 'gamma']
    """

    def __init__(self, o: int = 1, realized: ArrayLike | None = None) -> None:
        super().__init__()
        if np.ndim(o):
            raise ValueError("the first argument is o. Pass the measure by name, as realized=")
        if isinstance(o, bool) or o not in (0, 1):
            raise ValueError(f"o must be 1, for asymmetry, or 0, not {o!r}")
        self.o, self._has_labels = int(o), isinstance(realized, pd.Series | pd.DataFrame)
        self._realized = None if realized is None else one_column(realized, "realized")
        if self._realized is not None and (is_negative := self._realized < 0.0).any():
            raise ValueError(
                f"realized is negative at row {show(is_negative.idxmax())}. It must be a "
                "variance, and not its logarithm"
            )
        self._signs = _Signs(None, False)
        self._num_params = len(self.parameter_names())
        self._name = "CSA-GARCH" if realized is None else "Realized CSA-GARCH"

    def parameter_names(self) -> list[str]:
        """Return omega, phi, a and d, and then gamma and rho where they apply."""
        return [
            "omega",
            "phi",
            "a",
            "d",
            *["gamma"] * self.o,
            *["rho"] * (self._realized is not None),
        ]

    # The sample

    @property
    def stop(self) -> int:
        """The row after the last of the estimation sample."""
        return self._stop

    @stop.setter
    def stop(self, value: int) -> None:
        # arch shows a process no dates, nor the number of returns. Its model sets this before each
        # fit, which is the one chance to see them: a measure that is a day off would fit quietly.
        _, model = _caller()
        if isinstance(model, ARCHModel):
            self._check_rows(model.y)
        if isinstance(model, ARCHInMean):
            self.volatility_updater.install(model)
        self._stop = value

    def _check_rows(self, y: Any) -> None:
        if self._realized is None or y is None or not len(y):
            return
        rows = pd.RangeIndex(len(self._realized)), pd.RangeIndex(len(y))
        if self._has_labels and isinstance(y, pd.Series | pd.DataFrame):
            rows = self._realized.index, y.index
        require_same_rows("realized", rows[0], "the returns", rows[1])

    @property
    def volatility_updater(self) -> InMeanRecursion:
        """What arch's ``ARCHInMean`` needs."""
        return InMeanRecursion()

    def _estimation_rows(self) -> slice:
        """Return the residuals that are in the estimation sample. A forecast has later ones too."""
        return slice(None if self.stop < 0 else self.stop - self.start)

    def _measure(self, squares: Array) -> Array:
        """Return the realized measure beside these squared residuals, in their units."""
        assert self._realized is not None
        values = self._realized.to_numpy()[self.start : self.start + squares.size]
        if values.size < squares.size:
            rows = len(self._realized), self.start + squares.size
            raise ValueError(f"realized has {rows[0]:,} rows, but needs {rows[1]:,}")
        is_known, sample = ~np.isnan(values), self._estimation_rows()
        total = values[sample].sum(where=is_known[sample])
        if not total > 0.0:
            raise ValueError("realized has no positive value in the estimation sample")
        scale = squares[sample].sum(where=is_known[sample]) / total
        return np.where(is_known, scale * values, squares)

    # The variance

    def backcast(self, resids: Any) -> float:
        """Return the pre-sample news: the mean squared residual, since its weight decays slowly."""
        return float(np.mean(np.square(resids)))

    def variance_bounds(self, resids: Any, power: float = 2.0) -> Any:
        """Return arch's loose bounds on the variance."""
        bounds = super().variance_bounds(resids, power)
        if self._realized is not None:
            self._signs = _Signs(bounds, _caller()[0] == "compute_param_cov")
        return bounds

    def _process(self, parameters: ArrayLike, backcast: Any) -> AggregatedGARCH:
        omega, phi, a, d = map(float, np.asarray(parameters)[:4])
        if not (a > 0.0 and d > 0.0):
            raise ValueError(f"a and d must be positive, but they are {a:g} and {d:g}")
        for name, value in zip(self.parameter_names(), np.asarray(parameters), strict=True):
            low, high = _KEEP_POSITIVE.get(name, (-np.inf, np.inf))
            if value < low - _SLACK or value > high + _SLACK:
                raise ValueError(f"{name} must be from {low:g} to {high:g}, but is {value:g}")
        return AggregatedGARCH.of(omega, phi, a, d, float(backcast))

    def _news(self, parameters: Any, resids: Array, signs: Array | None = None) -> Array:
        news = resids**2
        if self._realized is not None:
            news += parameters[-1] * (self._measure(news) - news)
        is_negative = (resids if signs is None else signs) < 0.0
        return news * (1.0 + parameters[4] * (2.0 * is_negative - 1.0)) if self.o else news

    def compute_variance(
        self, parameters: Any, resids: Any, sigma2: Any, backcast: Any, var_bounds: Any
    ) -> Any:
        """Fill `sigma2` with the conditional variances, and return it."""
        parameters, resids = np.asarray(parameters, float), np.asarray(resids, float)
        news = self._news(parameters, resids, self._signs.of(parameters, resids, var_bounds))
        variances = self._process(parameters, backcast).variances(news)
        # Only parameters outside their bounds, as in a numerical derivative, can go below this.
        return np.maximum(variances[:-1], var_bounds[:, 0], out=sigma2)

    # Estimation

    def bounds(self, resids: Any) -> list[tuple[float, float]]:
        """Return the range of each parameter."""
        variance = float(np.mean(np.square(resids)))
        others = (_BOUNDS[name] for name in self.parameter_names()[1:])
        return [(1e-8 * variance, 10.0 * variance), *others]

    def constraints(self) -> tuple[Any, Any]:
        """Return none beyond the `bounds`, within which every variance is positive."""
        return np.empty((0, self.num_params)), np.empty(0)

    def starting_values(self, resids: Any) -> Any:
        """Return the point of a small grid with the highest normal likelihood."""
        resids, names = np.asarray(resids, float), self.parameter_names()
        squares, backcast, var_bounds = (
            resids**2,
            self.backcast(resids),
            self.variance_bounds(resids),
        )

        def loss(start: Array) -> float:
            sigma2 = self.compute_variance(
                start, resids, np.empty(resids.size), backcast, var_bounds
            )
            return float(np.sum(np.log(sigma2) + squares / sigma2))

        grid = [_STARTS[name] for name in names if name in _STARTS]
        starts = (
            np.array([(1.0 - phi) * squares.mean(), phi, d / first - d, d, *others])
            for first, phi, d, *others in itertools.product(_FIRST_WEIGHTS, *grid)
        )
        return min(starts, key=loss)

    # Forecasts. These three methods are private in arch, which has no other way to add a process.

    def _check_forecasting_method(self, method: str, horizon: int) -> None:
        if method == "simulation" and horizon > 1 and self._realized is not None:
            raise ValueError(
                "a simulation beyond one step needs future values of the realized measure, which "
                'the model does not describe. Use method="analytic", or method="bootstrap", '
                "which draws each past day's measure with its return"
            )

    def _analytic_forecast(
        self,
        parameters: Any,
        resids: Any,
        backcast: Any,
        var_bounds: Any,
        start: int,
        horizon: int,
        asym_weight: float = 0.5,
    ) -> VarianceForecast:
        process, news = self._process(parameters, backcast), self._news(parameters, resids)
        if self._realized is None:  # `asym_weight` is the negative shocks' share of the variance
            ratio = 1.0 + self.o * parameters[-1] * (2.0 * asym_weight - 1.0)
        else:
            ratio = np.mean((news / process.variances(news)[:-1])[self._estimation_rows()])
            ratio /= max(ratio * process.phi, 1.0)  # or the forecasts would explode
        states = process.states(news, start)
        forecasts = process.paths(states, np.full((len(states), horizon), ratio))
        return VarianceForecast(forecasts.astype(float))

    def _simulation_forecast(
        self,
        parameters: Any,
        resids: Any,
        backcast: Any,
        var_bounds: Any,
        start: int,
        horizon: int,
        simulations: int,
        rng: Callable[..., Any],
    ) -> VarianceForecast:
        process, news = self._process(parameters, backcast), self._news(parameters, resids)
        states, variances = process.states(news, start), process.variances(news)[:-1]
        paths, shocks = np.empty((2, len(states), simulations, horizon))
        for origin, state in enumerate(states):
            draws = rng((simulations, horizon))
            if self._realized is None:
                ratios = self._news(parameters, draws)
            else:  # the bootstrap draws past days' shocks, and each brings its day's news
                past = (resids / np.sqrt(variances))[: start + origin + 1]
                ratios = (news / variances)[_days_of(draws, past)]
            paths[origin] = process.paths(state, ratios)
            shocks[origin] = draws * np.sqrt(paths[origin])
        return VarianceForecast(paths.mean(axis=1), paths, shocks)

    def simulate(
        self,
        parameters: Any,
        nobs: int,
        rng: Callable[..., Any],
        burn: int = 500,
        initial_value: Any = None,
    ) -> tuple[Any, Any]:
        """Return simulated residuals and their variances."""
        if self._realized is not None:
            raise ValueError(
                "a new series would need its own realized measure, which the model does not "
                "describe. Simulate from a CSAVolatility without one"
            )
        parameters = np.asarray(parameters, float)
        omega, phi = parameters[:2]
        if initial_value is None:
            if phi >= 1.0:
                message = (
                    "With phi = 1 the variance has no mean, so the simulation starts at omega."
                )
                warnings.warn(message, InitialValueWarning, stacklevel=2)
            initial_value = omega / (1.0 - phi) if phi < 1.0 else omega
        process, draws = self._process(parameters, initial_value), rng(nobs + burn)
        ratios = self._news(parameters, draws)[None]
        variances = process.paths(np.zeros(process.decay.size), ratios)[0]
        return (draws * np.sqrt(variances))[burn:], variances[burn:]
