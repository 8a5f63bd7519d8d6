"""The objective functions, one to a file."""

from csamodel.estimation.estimators.exact import Exact
from csamodel.estimation.estimators.reml import Restricted
from csamodel.estimation.estimators.whittle import Whittle

ESTIMATORS: dict[str, type[Exact]] = {"exact": Exact, "reml": Restricted, "whittle": Whittle}
