import gc
import importlib
import os
import signal
import subprocess
import sys

import numba
import numpy as np
import pytest

from csamodel import CSAModel
from csamodel.numerics import numba_internals
from csamodel.numerics.jit import compiled, in_place
from csamodel.numerics.recursions import schur


def test_compiled_code_is_cached():
    assert schur.kernel.dispatcher.stats.cache_path


def test_works_where_there_is_nowhere_to_cache():
    # A function without a source file gets the same refusal as one in a read-only tree.
    scope = {}
    exec("def double(x): return 2 * x", scope)
    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(cache=True)(scope["double"])
    assert compiled(scope["double"])(21) == 42


KERNEL = """
from csamodel.numerics.jit import compiled
from kernels.inner import inner

@compiled
def outer(x):
    return inner(x) + 1
"""
INNER = """
from csamodel.numerics.jit import inlined

@inlined
def inner(x):
    return {} * x
"""


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Import a small package afresh, and return its answer and whether that came from the cache."""
    (tmp_path / "kernels").mkdir()
    (tmp_path / "kernels" / "outer.py").write_text(KERNEL)
    (tmp_path / "kernels" / "inner.py").write_text(INNER.format(2))
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))

    def run():
        numba_internals._source.cache_clear()
        numba_internals._stamp.cache_clear()
        outer = importlib.import_module("kernels.outer").outer
        answer = outer(10), bool(outer.kernel.dispatcher.stats.cache_hits)
        for name in "kernels", "kernels.outer", "kernels.inner":
            del sys.modules[name]
        return answer

    assert run() == (21, False)
    return run


def test_an_edit_to_a_called_file_is_noticed(run, tmp_path):
    assert run() == (21, True)
    (tmp_path / "kernels" / "inner.py").write_text(INNER.format(3))
    assert run() == (31, False)


def test_a_damaged_cache_is_rebuilt(run, tmp_path):
    def flipped(content):
        return content[:2000] + bytes([content[2000] ^ 1]) + content[2001:]

    for suffix, damage in [
        ("nbi", lambda content: content[:100]),
        ("nbi", lambda content: b""),
        ("nbc", lambda content: content[:-50]),
        ("nbc", flipped),
    ]:
        (path,) = tmp_path.glob(f"cache/*/*.{suffix}")
        path.write_bytes(damage(path.read_bytes()))
        assert [run(), run()] == [(21, False), (21, True)]


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer that sends a signal")
def test_ctrl_c_is_a_keyboard_interrupt():
    model = CSAModel(np.random.default_rng(0).normal(size=20_000), order=(1, 1))
    params = [0.0, 0.5, 1.5, 0.3, 0.2, 1.0]
    model.loglike(params)
    previous = signal.signal(signal.SIGALRM, signal.default_int_handler)
    gc.disable()  # an interrupt inside one of its callbacks would be lost
    try:
        for attempt in range(20):
            with pytest.raises(KeyboardInterrupt):
                signal.setitimer(signal.ITIMER_REAL, 0.003 + 0.0007 * attempt)
                for _ in range(1000):
                    model.loglike(params)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        gc.enable()
        signal.signal(signal.SIGALRM, previous)


SPECTRA = """
from csamodel import CSAModel, datasets

model = CSAModel(datasets.us_inflation()[:40])
results = model.fit_constrained({"a": 0.5}, method="whittle", cov_type="none")
figures = [results.llf, results.innovation_variance, results.forecast(2).iloc[-1]]
"""


@pytest.mark.slow
def test_the_same_figures_without_compilation():
    done = subprocess.run(
        [sys.executable, "-W", "error::RuntimeWarning", "-c", f"{SPECTRA}\nprint(*figures)"],
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    scope = {}
    exec(SPECTRA, scope)
    assert list(map(float, done.stdout.split())) == pytest.approx(scope["figures"], rel=1e-6)


# numba loads parts of itself lazily, and they must not see the changes below.
BEFORE = """
import numba
import numpy as np
from numba.core import caching

numba.njit(lambda x: np.ones(x).sum())(1)

def refuse(*args, **kwargs):
    raise NotImplementedError

def njit_with(rename, njit=numba.njit):
    numba.njit = lambda **options: njit(**{rename(k): v for k, v in options.items()})
"""
CHANGES = {
    "import": "del caching.IndexDataCacheFile",
    "decoration": "njit_with(lambda name: refuse() if name[0] == '_' else name)",
    "cache construction": "caching.FunctionCache.__init__ = lambda self, function: None",
    "compilation": "njit_with(lambda name: 'unknown' if name[0] == '_' else name)",
    "cache use": "caching.Cache.load_overload = caching.Cache.save_overload = refuse",
    "cache reset": "caching.Cache.load_overload = caching.Cache.flush = refuse",
}
# Most of the time goes to importing the rest of the package, so only one case does that.
BARE_PACKAGE = """
import sys
from importlib.util import find_spec, module_from_spec

sys.modules["csamodel"] = module_from_spec(find_spec("csamodel"))
"""
AFTER = """
import csamodel
from csamodel.numerics.ar_likelihood import concentrate, lagged_products

# An in-place function that calls two others.
products = lagged_products(np.cos(np.arange(60.0) ** 2).reshape(2, 30), 2)
figures = concentrate(np.array([[0.5, -0.2]]), products, 0).ravel().tolist()
"""


@pytest.mark.slow
@pytest.mark.parametrize("change", CHANGES)
def test_the_same_figures_if_numbas_private_interface_changes(change, tmp_path):
    package = "" if change == "decoration" else BARE_PACKAGE
    script = f"{BEFORE}\n{CHANGES[change]}\n{package}\n{AFTER}\nprint(*figures)"
    done = subprocess.run(
        [sys.executable, "-W", "error", "-c", script],
        env=os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)},
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    scope = {"np": np}
    exec(AFTER, scope)
    assert list(map(float, done.stdout.split())) == pytest.approx(scope["figures"], rel=1e-12)
    assert not list(tmp_path.rglob("*.nbc"))


def test_an_error_in_compiled_code_does_not_run_it_twice():
    scope = {}
    exec("def count(x):\n    x[0] += 1\n    raise ValueError('stop')", scope)
    calls = np.zeros(1)
    with pytest.raises(ValueError, match="stop"):
        in_place(scope["count"])(calls)
    assert calls[0] == 1


def test_arguments_that_cannot_be_compiled_do_not_cost_the_cache():
    scope = {}
    exec("def halve(x): return x / 2", scope)
    halve = compiled(scope["halve"])
    dispatcher = halve.kernel.dispatcher
    with pytest.raises(numba.TypingError):
        halve("text")
    assert halve(3) == 1.5
    assert halve.kernel.dispatcher is dispatcher
