"""Compile the kernels once, into a cache that belongs to the user and not to the package."""

import hashlib
import logging
import os
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import event

log = logging.getLogger(__name__)

F = TypeVar("F", bound=Callable[..., Any])

# No kernel allocates, so none needs reference counts, which would cost more than the arithmetic.
_OPTIONS = {
    "_nrt": False,
    "error_model": "numpy",
    "fastmath": {"nnan", "nsz"},  # lets min and max become vector instructions; sums stay exact
    "no_cfunc_wrapper": True,
}


def step(function: F) -> F:
    """A part of a kernel."""
    return numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function)


def routine(function: F) -> F:
    """A part that several kernels share, and that is too long to copy into each."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def kernel(function: F) -> F:
    """A function that Python calls. It releases the interpreter, so that threads can share work."""
    folder, usual = _cache_folder(), numba.config.CACHE_DIR
    numba.config.CACHE_DIR = folder or usual
    try:
        return numba.njit(cache=folder is not None, nogil=True, **_OPTIONS)(function)
    finally:
        numba.config.CACHE_DIR = usual


@cache
def _cache_folder() -> str | None:
    # Numba notices a change only in a kernel's own file, so the name covers all that they use.
    here = Path(__file__).parent
    sources = [here.parent / "problem.py", *(here / f"{name}.py" for name in _COMPILED)]
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:16]
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    for root in filter(None, (os.environ.get("NUMBA_CACHE_DIR"), home)):
        folder = Path(root, "atfm-sim", digest)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    log.warning(f"Cannot write to {home}, so every run compiles anew. Set NUMBA_CACHE_DIR.")
    return None


_COMPILED = ("jit", "arrays", "aircraft", "rounds", "regrets")


class _Announce(event.Listener):
    said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"].py_func.__module__.startswith(__package__):
            self.said = True
            log.info("Compiling the solver for this machine: up to 20 s, once for each part.")

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _Announce())
