"""Assumed values of the series, which a forecast takes as observations."""

import dataclasses
from typing import NamedTuple

import numpy as np

from csamodel._typing import Array, Integers
from csamodel.forecasting.forecast import AffineForecast
from csamodel.forecasting.prediction import Posterior
from csamodel.forecasting.targets import Target, build_target


class Assumptions(NamedTuple):
    """Values of the series before any transform, at rows after the last observation, in order."""

    rows: Integers
    values: Array

    def observed(self, target: Target) -> Target:
        """Return the same steps of a target, on a history that goes on to the last assumption."""
        history, added = target.history, self.rows[-1] + 1 - len(target.history)
        levels = np.append(history.levels, np.full(added, np.nan))
        levels[self.rows + history.transform.differenced] = self.values
        # A path has at least one future row. No step uses it if the regressors end before it.
        design = np.vstack((history.design, history.design[-1:]))
        longer = dataclasses.replace(history, levels=levels, design=design)
        if history.long_run is not None:  # any later value was not known at the origin
            known = np.pad(history.long_run[: len(history)], (0, added), "edge")
            longer = dataclasses.replace(longer, long_run=known)
        ahead = int(target.ahead - added)
        return build_target(
            target.name, longer, target.steps, resample=target.resample, ahead=ahead
        )

    def distances(self, posterior: Posterior, target: Target) -> Array:
        """Return how many standard errors each value is from its forecast."""
        history = target.history
        steps = self.rows - len(history)
        levels = build_target("level", history, int(steps[-1]) + 1)
        forecast = AffineForecast(posterior.path(levels), levels, 0)
        if np.isnan(forecast.mean[steps]).any():
            raise ValueError("given needs the series at an earlier row whose exog is missing")
        errors = history.transform.additive(self.values) - forecast.mean[steps]
        return np.abs(errors) / np.sqrt(forecast.variance[steps])
