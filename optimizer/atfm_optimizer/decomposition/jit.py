"""How the kernels and their parts are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numba

from atfm_optimizer.kernel_cache import cached

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so none needs reference counts, which would cost more than the arithmetic.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"nnan", "nsz"},  # lets min and max become vector instructions; sums stay exact
    "no_cfunc_wrapper": True,
}
_HERE = Path(__file__).parent
_SOURCES = (
    _HERE.parent / "problem.py",
    *(
        _HERE / f"{name}.py"
        for name in ("jit", "arrays", "aircraft", "contingent", "rounds", "regrets")
    ),
)


def step(function: F) -> F:
    """A part of a kernel."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def routine(function: F) -> F:
    """A part that several kernels share, and that is too long to copy into each."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: F) -> F:
    """A function that Python calls. It releases the interpreter, so that threads can share work."""
    return cached(numba.njit(nogil=True, **_OPTIONS)(function), _SOURCES)
