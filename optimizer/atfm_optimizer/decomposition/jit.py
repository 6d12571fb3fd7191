"""Compile the kernels once, into a cache that belongs to the user and not to the package."""

import hashlib
import logging
import os
import pickle
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import caching, event, serialize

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
    dispatcher = numba.njit(nogil=True, **_OPTIONS)(function)
    if folder := _cache_folder():
        usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
        try:
            dispatcher._cache = _Cache(function)  # what `cache=True` sets
        finally:
            numba.config.CACHE_DIR = usual
    return dispatcher


class _Checksummed(caching.CompileResultCacheImpl):
    """Damaged machine code may well load, and then crash or miscount."""

    def reduce(self, compiled: Any) -> tuple[bytes, int]:
        data = serialize.dumps(super().reduce(compiled))
        return data, zlib.crc32(data)

    def rebuild(self, context: Any, payload: tuple[bytes, int]) -> Any:
        data, checksum = payload
        if zlib.crc32(data) != checksum:
            raise ValueError("wrong checksum")
        return super().rebuild(context, pickle.loads(data))


class _Cache(caching.FunctionCache):
    """Numba's cache, in which a file that cannot be read or written only costs a compilation."""

    _impl_class = _Checksummed

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return super().load_overload(signature, context)
        except Exception:  # a damaged pickle can raise anything
            log.info(f"A file in {self.cache_path} is damaged, so it is made again.")
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        try:
            super().save_overload(signature, compiled)
        except Exception as error:
            log.warning(f"Cannot write to {self.cache_path} ({error}). Set NUMBA_CACHE_DIR.")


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
