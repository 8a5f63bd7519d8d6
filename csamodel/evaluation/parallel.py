"""Share work among joblib's workers, with a progress bar where someone is watching."""

import contextlib
import math
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextvars import ContextVar
from typing import TypeVar

import joblib
from tqdm import tqdm

from csamodel import _checks

_Job = TypeVar("_Job")
_Done = TypeVar("_Done")
_PATIENCE = 3.0  # seconds before the bar appears
_WAVES = 10  # enough for the bar to move, and few enough that workers seldom idle

FITS_ARE_QUIET = ContextVar("fits_are_quiet", default=False)


@contextlib.contextmanager
def quiet_fits() -> Iterator[None]:
    """Keep this thread's fits from warning. A warning filter would silence every thread."""
    token = FITS_ARE_QUIET.set(True)
    try:
        yield
    finally:
        FITS_ARE_QUIET.reset(token)


def _is_watched() -> bool:
    """Tell whether standard error goes to a terminal or a notebook, and not to a log."""
    if type(sys.stderr).__module__.startswith(("ipykernel", "google.colab", "marimo")):
        return True
    return hasattr(sys.stderr, "isatty") and sys.stderr.isatty()


def _bar(total: int, name: str, unit: str, shown: bool) -> tqdm:
    return tqdm(total=total, desc=name, unit=unit, delay=_PATIENCE, leave=False, disable=not shown)


@contextlib.contextmanager
def stages(name: str, total: int, progress: bool) -> Iterator[Callable[[], object]]:
    """Show one bar over several kinds of work, and yield what to call as each is done."""
    with _bar(total, name, "part", bool(progress) and _is_watched()) as bar:
        yield bar.update


def _each(work: Callable[[_Job], _Done], jobs: Sequence[_Job]) -> list[_Done]:
    return [work(job) for job in jobs]


def run_all(
    work: Callable[[_Job], _Done],
    jobs: Sequence[_Job],
    *,
    n_jobs: int | None,
    progress: bool,
    unit: str,
) -> list[_Done]:
    """Return the outcome of each job, in order.

    They run in waves, since not every joblib backend can report results as they come.
    """
    if n_jobs is not None and _checks.integer(n_jobs, "n_jobs", -1024, 1024) == 0:
        raise ValueError("n_jobs must not be 0")
    workers = joblib.effective_n_jobs(n_jobs)
    shown = bool(progress) and _is_watched()
    size = 1 if workers == 1 else math.ceil(len(jobs) / (2 * _WAVES * workers)) or 1
    shares = [jobs[i : i + size] for i in range(0, len(jobs), size)]
    wave = 1 if workers == 1 else 2 * workers
    if not shown:  # workers idle at the end of each wave
        wave = len(shares) or 1
    bar = _bar(len(jobs), "backtest", unit, shown)
    outcomes: list[_Done] = []
    # pandas and others change the warning filters for a moment, and overlapping threads may
    # leave such a change behind.
    same_filters = warnings.catch_warnings() if workers > 1 else contextlib.nullcontext()
    with bar, same_filters, joblib.Parallel(n_jobs) as parallel:
        for batch in (shares[i : i + wave] for i in range(0, len(shares), wave)):
            for done in parallel(joblib.delayed(_each)(work, share) for share in batch):
                outcomes += done
            bar.update(sum(map(len, batch)))
    return outcomes
