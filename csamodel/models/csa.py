"""The model of long memory by cross-sectional aggregation, and its results."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING

from csamodel.display import model_plots
from csamodel.estimation.specification import Family, Memory, Peak, Range, Shape, ShapeGrid
from csamodel.models.model import Model
from csamodel.models.results.likelihood import LikelihoodResults
from csamodel.processes import CSAProcess
from csamodel.processes.persistence import Persistence
from csamodel.report.subject import Picture

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_A = Range(0.0, math.inf, 1e-5, 1e4)
_B = Shape("b", Range(1.0, math.inf, 1e-6, 99.0), Range(0.0, math.inf, 1e-3, 100.0))


class _Aggregation(Family):
    name = "CSA"
    process = CSAProcess
    shapes = (Shape("a", _A, _A), _B)
    memory = Memory("b", intercept=1.0, slope=-0.5, floor=0.0)
    stationary_range = "b > 1"

    def shape_grid(self, integrated: bool, fixed: Mapping[str, float]) -> ShapeGrid:
        levels = [0.02, 0.4, 2.0, 30.0] if integrated else [1.1, 2.0, 30.0]
        odds = (0.003, 0.05, 0.3, 2.0, 20.0)  # a / b sets the short lags, and b the long
        return [[(x * b, b) for x in odds] for b in ([fixed["b"]] if "b" in fixed else levels)]

    def edge(self, peak: Peak) -> str | None:
        (a, b), free = peak.shape, peak.free
        if "a" in free and peak.fall_at((_A.nearest, 100.0)) < 3.0:  # 5%, chi2(2)
            return (
                "The fit cannot be told from the white-noise edge (a = 0), where b is not "
                "identified, so a, b and d mean little. Try compare() to see whether a "
                "short-memory model is enough; CSA cannot be negatively correlated."
            )
        if "b" in free and (edge := peak.memory_edge(1.0 - b / 2.0, "b = 1")):
            return edge
        if ("b" in free and b > 10.0) or ("a" in free and a > 100.0):
            return (
                "The estimates lie on the AR(1) ridge: the units are nearly alike, with "
                f"coefficient {Persistence(a, b).mean:.3f}, and a, b and d are not identified "
                "separately. Forecasts are unaffected. Try compare_ar(1)."
            )
        return None


class CSAResults(LikelihoodResults):
    """The results of a `CSAModel`: those of every model, and the units' persistence."""

    @property
    def persistence(self) -> Persistence:
        """The distribution of the units' AR(1) coefficient that the fit implies."""
        return Persistence(*self._fit.theta.shape)

    def plot_persistence(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the distribution of the units' AR(1) coefficient.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        return model_plots.persistence(self.persistence, ax)

    def plot_likelihood(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the likelihood over (a, b), with the other parameters at their estimates.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        return model_plots.likelihood_surface(*self._fit.profile.surface(), ax)

    def _pictures(self) -> list[Picture]:
        return [
            Picture("The likelihood surface in a and b", self.plot_likelihood),
            Picture("The distribution of the units' AR(1) coefficient", self.plot_persistence),
            *super()._pictures(),
        ]


class CSAModel(Model[CSAResults]):
    """Long memory from a sum of AR(1) units whose squared coefficients are Beta(a, b).

    {parameters}

    Notes
    -----
    The parameters are the regression coefficients, ``a``, ``b``, the ARMA terms,
    ``var.measurement_error``, ``garch.alpha``, ``garch.beta``, ``nu`` and ``sigma2``, the
    variance of the units' shocks. The memory parameter is d = 1 - b / 2.

    Examples
    --------
    >>> from csamodel import datasets
    >>> res = CSAModel(datasets.us_inflation()).fit()
    >>> res.forecast(2).round(2).tolist()
    [2.73, 2.61]
    """

    _kind = "CSA"
    _family = _Aggregation()
    _results_class = CSAResults
