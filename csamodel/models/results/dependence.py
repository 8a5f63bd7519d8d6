"""The fitted dependence: autocorrelations, spectrum and impulse responses."""

from typing import TYPE_CHECKING

import numpy as np

from csamodel import _checks
from csamodel._typing import Array
from csamodel.data.dataset import Dataset, Labeller, Vector
from csamodel.display import correlogram
from csamodel.models.results.fit import Fit
from csamodel.processes.base import wold_weights

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Dependence:
    """The fitted process beside the series less its regression."""

    def __init__(self, fit: Fit, dataset: Dataset) -> None:
        self._fit, self._dataset = fit, dataset

    def _draws(self, count: int) -> Array:
        design = np.zeros(self._dataset.history.design.shape)
        return self._fit.predictor.new_series(design, count, np.random.default_rng(0))

    def portrait(self) -> correlogram.Portrait:
        """Return what the plots of dependence draw."""
        fit, history = self._fit, self._dataset.history
        return correlogram.Portrait(
            name=self._dataset.modelled.name,
            errors=history.values - history.design @ np.nan_to_num(fit.beta),
            process=fit.layout.process(fit.theta, fit.typical_factor * fit.sigma2),
            noise_variance=fit.typical_factor * fit.noise_variance,
            draws=self._draws,
        )

    def plot_acf(self, lags: int | None = None, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the sample autocorrelations against the fitted ones.

        Parameters
        ----------
        lags : int, optional
            The longest lag.
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure

        Notes
        -----
        Under long memory, removing the mean pulls the sample ACF far below the
        population's. The curve to judge by is the expected one, which allows for that,
        though not for other regressors or for gaps, and exists for every d < 1. The band
        holds 95% of the sample ACFs of seeded draws from the fit, lag by lag.
        """
        return correlogram.acf({self._fit.specification.label: self.portrait()}, lags, ax)

    def plot_spectrum(self, *, ax: "Axes | None" = None) -> "Figure":
        """Plot the periodogram against the fitted spectrum, on logarithmic axes.

        Parameters
        ----------
        ax : Axes, optional
            Where to draw.

        Returns
        -------
        Figure
        """
        return correlogram.spectrum({self._fit.specification.label: self.portrait()}, ax)

    def impulse_responses(
        self,
        steps: int = 1,
        impulse: int = 0,
        orthogonalized: bool = False,
        cumulative: bool = False,
    ) -> Vector:
        """Return the response to the series' own innovation: its Wold weights.

        Parameters
        ----------
        steps : int
            The number of periods after the impulse.
        impulse : int
            Always 0, since there is one innovation.
        orthogonalized : bool
            Whether the impulse is one standard deviation and not one unit.
        cumulative : bool
            Whether to sum the responses.

        Returns
        -------
        Series or ndarray
            ``steps + 1`` values, the first for the period of the impulse.
        """
        fit, data = self._fit, self._dataset.modelled
        count = _checks.integer(steps, "steps", 0, _checks.MAX_STEPS) + 1
        _checks.integer(impulse, "impulse", 0, 0)
        weights = wold_weights(fit.process, count, fit.noise_variance)
        if _checks.flag(orthogonalized, "orthogonalized"):
            weights *= np.sqrt(fit.innovation_variance)
        if _checks.flag(cumulative, "cumulative"):
            weights = np.cumsum(weights)
        return Labeller(data).vector(weights, name=data.name)
