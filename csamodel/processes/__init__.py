"""Covariances, spectra and samples of the processes."""

from csamodel.processes.arfima import ARFIMAProcess
from csamodel.processes.csa import CSAProcess

__all__ = ["ARFIMAProcess", "CSAProcess"]
