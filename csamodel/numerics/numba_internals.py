"""All use of numba's private interface: a checked disk cache, and no reference counting.

Only `jit` imports this module, and it falls back to plain numba if anything here fails.
"""

import contextlib
import functools
import hashlib
import pickle
import re
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, serialize

_IMPORT = re.compile(rb"^from ([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


@functools.cache
def _source(module: str) -> bytes:
    """Return the source of a module that has been imported, if it can be read."""
    try:
        return Path(getattr(sys.modules.get(module), "__file__", None) or "").read_bytes()
    except OSError:
        return b""


def _imports(module: str) -> set[str]:
    """Return the modules of its own package that a module imports from."""
    names = set()
    for parent, members in _IMPORT.findall(_source(module)):
        names.add(parent.decode())
        names.update(f"{parent.decode()}.{x}" for x in re.findall(r"\w+", members.decode()))
    package = module.partition(".")[0] + "."
    return {name for name in names if name.startswith(package) and name in sys.modules}


@functools.cache
def _stamp(module: str) -> str:
    """Return a digest of a module and of all that it imports, whose code may be compiled in."""
    found, waiting = set(), {module}
    while waiting:
        found |= waiting
        waiting = set().union(*map(_imports, waiting)) - found
    return hashlib.sha256(b"".join(_source(name) for name in sorted(found))).hexdigest()


class _CheckedFiles(caching.IndexDataCacheFile):
    """Machine code with a wrong byte could crash or miscompute, so each entry has a digest."""

    def save(self, key: object, data: object) -> None:
        content = serialize.dumps((key, self._source_stamp, data))
        super().save(key, (hashlib.sha256(content).digest(), content))

    def load(self, key: object) -> object:
        entry = super().load(key)
        if entry is None or hashlib.sha256(entry[1]).digest() != entry[0]:
            return None
        *written_for, data = pickle.loads(entry[1])
        return data if written_for == [key, self._source_stamp] else None


class _CheckedCache(caching.FunctionCache):
    """A cache that notices damage and edits to called files. A failure costs only a compilation."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        if not isinstance(vars(self).get("_cache_file"), caching.IndexDataCacheFile):
            raise TypeError("numba keeps its cache files elsewhere, so they would go unchecked")
        stamp = self._impl.locator.get_source_stamp(), _stamp(function.__module__)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, *args: object, **kwargs: object) -> object:
        """Return the compiled function, or None to have it compiled again."""
        try:
            return super().load_overload(*args, **kwargs)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *args: object, **kwargs: object) -> None:
        """Store the compiled function if possible: the disk may be full, or the index damaged."""
        with contextlib.suppress(Exception):
            super().save_overload(*args, **kwargs)


def cached_dispatcher(
    function: Callable[..., object], options: dict[str, Any], allocates: bool
) -> Callable[..., object]:
    """Return ``numba.njit(**options)(function)`` with both private features."""
    # Without reference counts on array views, here and in the functions called, loglike and fit
    # take a third less time on 5,000 rows with 5% missing: 3 ms for 4.5, and 80 ms for 120.
    dispatcher = numba.njit(**options, _nrt=allocates)(function)
    # With the cache, a new process runs its first fits in under 1 s and not about 30 s.
    with contextlib.suppress(RuntimeError):  # how numba reports that it has nowhere to write
        dispatcher._cache = _CheckedCache(function)
    return dispatcher
