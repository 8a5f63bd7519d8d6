"""Which origins a backtest forecasts from, and what it forecasts."""

import numbers
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from csamodel import _checks
from csamodel._typing import Mask
from csamodel.data.dataset import Dataset
from csamodel.data.history import History
from csamodel.forecasting.targets import Target, build_target

_FEWEST_ROWS = 10  # a plain CSA fit needs that many


class Schedule(NamedTuple):
    """The design of a backtest."""

    horizons: tuple[int, ...]
    target: str
    first_sample: int  # the rows up to the first origin
    window: int | None
    refit_every: int
    groups: list[list[int]]  # the origins that share each fit
    resample: str | None = None

    def target_of(self, history: History) -> Target:
        """Return the target of a history, through the last horizon."""
        return build_target(self.target, history, self.horizons[-1], resample=self.resample)

    @property
    def origins(self) -> list[int]:
        """The position of the last row that each forecast uses."""
        return [origin for group in self.groups for origin in group]

    def only(self, is_wanted: Mask) -> "Schedule":
        """Keep these origins, and those at which their fits are made."""
        groups = ([x[0], *(origin for origin in x[1:] if is_wanted[origin])] for x in self.groups)
        return self._replace(groups=[x for x in groups if is_wanted[x].any()])


def _first_sample(dataset: Dataset, start: object) -> int:
    rows = len(dataset.history.until_last_observation())
    if isinstance(start, numbers.Integral) and start <= rows:
        return _checks.integer(start, "start")
    if isinstance(start, numbers.Real) and not isinstance(start, numbers.Integral):
        return int(_checks.real(start, "start, as a share of the rows,", 0.0, 1.0) * rows)
    return dataset.modelled.timeline.locate(start, "start", last=True) + 1


def plan(
    dataset: Dataset,
    *,
    horizons: int | Sequence[int],
    start: object,
    window: int | None = None,
    refit_every: int,
    target: str,
    resample: str | None = None,
) -> Schedule:
    """Check the arguments of a backtest against its series."""
    values = dataset.history.until_last_observation().values
    steps = _checks.counts(horizons, "horizons")
    wanted = build_target(target, dataset.history, resample=resample)
    wanted.require_history()
    rows = _first_sample(dataset, start)
    refit_every = _checks.integer(refit_every, "refit_every")
    if window is not None:  # the first window is a full one
        window = _checks.integer(window, "window", _FEWEST_ROWS)
        rows = max(rows, window)
    if rows < _FEWEST_ROWS:
        raise ValueError(f"start leaves {rows} rows for the first fit, which needs {_FEWEST_ROWS}")
    if rows >= values.size or wanted.last_rows(np.array([rows - 1]), steps[-1]) >= values.size:
        raise ValueError(
            f"the series is too short for horizon {steps[-1]}: the first fit takes {rows} of "
            f"its {values.size} rows. Use an earlier start, a shorter window or shorter horizons"
        )
    later = np.arange(rows - 1, values.size)
    has_outcome = wanted.last_rows(later, steps[0]) < values.size
    origins = later[has_outcome & ~np.isnan(values[later])].tolist()
    if not origins:
        raise ValueError("no value is observed from start on, so there is no origin")
    groups = [origins[i : i + refit_every] for i in range(0, len(origins), refit_every)]
    return Schedule(steps, target, rows, window, refit_every, groups, resample)
