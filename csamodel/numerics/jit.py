"""The decorator that compiles and caches the inner loops."""

import contextlib
import functools
import gc
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core.registry import CPUDispatcher
from numba.extending import register_jitable

from csamodel.numerics.cache import CheckedCache

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reordering sums lets loops use vector instructions. Full fastmath is out: it
# assumes away the infinite variance that marks a nonstationary process.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "nogil": True,
    "forceinline": True,
    "no_cfunc_wrapper": True,
}

# A loop that both sums and stores takes its scalar form if two of its arrays happen to lie
# within so many numbers of each other, and then rounds differently. Margins prevent that.
MARGIN = 32

_call = CPUDispatcher.__call__


class _Interruptible(CPUDispatcher):
    """A compiled function that lets Ctrl-C through.

    numba runs Python code while it wraps a result. A signal's handler may raise in there,
    and numba then reports a SystemError whose cause is that exception.
    """

    def __call__(self, *args: object, **kwargs: object) -> object:
        try:
            return _call(self, *args, **kwargs)
        except SystemError as error:
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    def compile(self, sig: object) -> object:
        """Compile with the garbage collector paused, which saves a tenth of the time."""
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile(sig)
        finally:
            if collecting:
                gc.enable()


def _interpreted(function: _Function) -> _Function:
    """Let infinities and NaN pass without a warning, as they do in compiled code."""

    @functools.wraps(function)
    def quiet(*args: object, **kwargs: object) -> object:
        with np.errstate(all="ignore"):
            return function(*args, **kwargs)

    return cast(_Function, quiet)


def compiled(function: _Function, allocates: bool = True) -> _Function:
    """Compile on first call, with a disk cache if any cache folder is writable."""
    dispatcher = numba.njit(**_OPTIONS | {"_nrt": allocates})(function)
    if not isinstance(dispatcher, CPUDispatcher):  # NUMBA_DISABLE_JIT leaves the function as it is
        return _interpreted(function)
    dispatcher.__class__ = _Interruptible
    with contextlib.suppress(RuntimeError):  # how numba reports that it has nowhere to write
        dispatcher._cache = CheckedCache(function)
    return cast(_Function, dispatcher)


def in_place(function: _Function) -> _Function:
    """Compile a function that makes no array, so that its views need no reference counts."""
    return compiled(function, allocates=False)


def inlined(function: _Function) -> _Function:
    """Do as `in_place` does, but only within compiled callers: that compiles sooner."""
    return cast(_Function, register_jitable(_nrt=False, **_OPTIONS)(function))


def inlined_allocating(function: _Function) -> _Function:
    """Do as `inlined` does, for a function that makes arrays."""
    return cast(_Function, register_jitable(_nrt=True, **_OPTIONS)(function))
