"""Decorators that compile the inner loops, through numba's public interface.

Whatever needs more than that is in `numba_internals`. If that module fails to import, to make a
dispatcher or to compile, plain numba takes over. The results are the same, but nothing is cached:
numba's own cache would serve stale code after a change to a function in another file.
"""

import contextlib
import functools
import gc
import importlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.extending import is_jitted, overload, register_jitable

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Reordering sums lets loops use vector instructions. Full fastmath is out: it
# assumes away the infinite variance that marks a nonstationary process.
_OPTIONS: dict[str, Any] = {
    "fastmath": {"reassoc", "contract"},
    "error_model": "numpy",
    "nogil": True,
    "forceinline": True,
}

# A loop that both sums and stores is not vectorised if two of its arrays happen to lie within
# this many numbers of each other in memory, and then rounds differently. Padding prevents that.
MARGIN = 32


@contextlib.contextmanager
def _gc_paused() -> Iterator[None]:
    """Pause the garbage collector, which takes about a tenth of the time of a compilation."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


class _Kernel:
    """A function's cached dispatcher. If that fails to compile, plain numba's replaces it."""

    def __init__(self, function: Callable[..., object], allocates: bool) -> None:
        self.dispatcher = self._plain = numba.njit(**_OPTIONS)(function)
        self.run = self._first_run if is_jitted(self._plain) else self._interpret
        with contextlib.suppress(Exception):  # a private interface can fail in any way
            internals = importlib.import_module("csamodel.numerics.numba_internals")
            self.dispatcher = internals.cached_dispatcher(function, _OPTIONS, allocates)

    def _interpret(self, *args: object, **kwargs: object) -> object:
        """Run under NUMBA_DISABLE_JIT. As in compiled code, infinity and NaN give no warning."""
        with np.errstate(all="ignore"):
            return self._plain(*args, **kwargs)

    def _first_run(self, *args: object, **kwargs: object) -> object:
        dispatcher = self.dispatcher
        with _gc_paused():
            try:
                result = dispatcher(*args, **kwargs)
            except Exception:
                if dispatcher is self._plain or dispatcher.signatures:  # it compiled, and ran
                    raise
                dispatcher = self._plain
                result = dispatcher(*args, **kwargs)
        self.run = self.dispatcher = dispatcher
        return result


def compiled(function: _Function, allocates: bool = True) -> _Function:
    """Compile on first call, with a disk cache if any cache folder is writable."""
    kernel = _Kernel(function, allocates)

    @functools.wraps(function)
    def call(*args: object, **kwargs: object) -> object:
        try:
            return kernel.run(*args, **kwargs)
        except SystemError as error:
            # numba runs Python code to wrap a result, and reports a Ctrl-C there as a SystemError.
            cause: BaseException = error
            while isinstance(cause, SystemError) and cause.__cause__:
                cause = cause.__cause__
            raise cause from None

    # Compiled callers bypass the wrapper and compile the function in, as with `inlined`.
    overload(call, jit_options=_OPTIONS, strict=False)(lambda *args, **kwargs: function)
    vars(call)["kernel"] = kernel
    return cast(_Function, call)


def in_place(function: _Function) -> _Function:
    """Compile a function that allocates no array, nor calls one that does."""
    return compiled(function, allocates=False)


def inlined(function: _Function) -> _Function:
    """Compile a function only as part of its compiled callers, which takes less time."""
    return cast(_Function, register_jitable(**_OPTIONS)(function))
