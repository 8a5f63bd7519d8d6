"""Long memory by cross-sectional aggregation, as a statsmodels likelihood model."""

from csamodel import _compat, datasets, semiparametric, theory
from csamodel._version import __version__
from csamodel.data.ranges import range_variance
from csamodel.evaluation.backtest import Backtest
from csamodel.evaluation.comparison import Comparison
from csamodel.evaluation.direct_har import DirectHAR
from csamodel.evaluation.evaluate import evaluate
from csamodel.evaluation.many import backtest_many
from csamodel.exceptions import (
    BoundaryWarning,
    ConvergenceWarning,
    DataWarning,
    EstimationWarning,
    HessianWarning,
    OpenIntervalWarning,
)
from csamodel.io.series import read_series
from csamodel.models.adaptive_model import AdaptiveCSAModel, AdaptiveCSAResults
from csamodel.models.arfima_and_ar import ARFIMAModel, ARFIMAResults, ARModel, ARResults
from csamodel.models.csa_model import CSAModel, CSAResults
from csamodel.models.side_by_side import summary_table
from csamodel.models.storage import load
from csamodel.models.storage import restore as _restore  # noqa: F401  (pickles call it)
from csamodel.panel import PanelResults, fit_panel
from csamodel.processes import ARFIMAProcess, CSAProcess
from csamodel.processes.persistence import Persistence

__all__ = [
    "ARFIMAModel",
    "ARFIMAProcess",
    "ARFIMAResults",
    "ARModel",
    "ARResults",
    "AdaptiveCSAModel",
    "AdaptiveCSAResults",
    "Backtest",
    "BoundaryWarning",
    "CSAModel",
    "CSAProcess",
    "CSAResults",
    "Comparison",
    "ConvergenceWarning",
    "DataWarning",
    "DirectHAR",
    "EstimationWarning",
    "HessianWarning",
    "OpenIntervalWarning",
    "PanelResults",
    "Persistence",
    "__version__",
    "backtest_many",
    "datasets",
    "evaluate",
    "fit_panel",
    "load",
    "range_variance",
    "read_series",
    "semiparametric",
    "summary_table",
    "theory",
]

_compat.install()
