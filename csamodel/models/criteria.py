"""The measures of fit that follow from a log-likelihood and the one-step errors."""

import math

import numpy as np

from csamodel import _checks
from csamodel._typing import Array

CRITERIA = ("aic", "bic", "hqic")


def penalty(criteria: str, nobs: int) -> float:
    """Return what an information criterion charges for each parameter."""
    if _checks.choice(str(criteria).lower(), "criteria", CRITERIA) == "aic":
        return 2.0
    return math.log(nobs) if criteria.lower() == "bic" else 2.0 * math.log(math.log(nobs))


class GoodnessOfFit:
    """What whole results share with a view of their last rows."""

    df_model: int
    nobs_effective: int

    def _criterion(self, name: str) -> float:
        raise NotImplementedError

    def _one_step_errors(self) -> Array:
        """Return the errors of the rows that were seen by themselves, and not in a sum."""
        raise NotImplementedError

    @property
    def aic(self) -> float:
        """Akaike's criterion. Like the others, it does not depend on the regressors' units."""
        return self._criterion("aic")

    @property
    def aicc(self) -> float:
        """Akaike's criterion with the correction for small samples."""
        count, spare = self.df_model, self.nobs_effective - self.df_model - 1
        return self.aic + 2.0 * count * (count + 1) / spare if spare > 0 else math.inf

    @property
    def bic(self) -> float:
        """The Bayesian information criterion."""
        return self._criterion("bic")

    @property
    def hqic(self) -> float:
        """The Hannan-Quinn information criterion."""
        return self._criterion("hqic")

    @property
    def sse(self) -> float:
        """The sum of the squared one-step errors."""
        return float(np.sum(self._one_step_errors() ** 2))

    @property
    def mse(self) -> float:
        """The mean of the squared one-step errors."""
        return float(np.mean(self._one_step_errors() ** 2))

    @property
    def mae(self) -> float:
        """The mean of the absolute one-step errors."""
        return float(np.mean(np.abs(self._one_step_errors())))
