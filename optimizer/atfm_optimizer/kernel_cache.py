"""Keep compiled code in a cache that belongs to the user, and not to the package."""

import hashlib
import logging
import os
import pickle
import tempfile
import threading
import zlib
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, event, serialize

log = logging.getLogger(__name__)

_SETTING = threading.Lock()  # numba takes the folder from a global setting


def cached(kernel: Any, sources: tuple[Path, ...]) -> Any:
    """Numba notices a change only in a kernel's own file, so `sources` has all that it uses."""
    _announcer.kernels.add(kernel)
    if folder := cache_folder(sources):
        with _SETTING:
            usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
            try:
                kernel._cache = _Cache(kernel.py_func)  # what `cache=True` sets
            finally:
                numba.config.CACHE_DIR = usual
    return kernel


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
def cache_folder(sources: tuple[Path, ...]) -> str | None:
    sources += (Path(__file__).with_name("pipelines.py"),)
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


class _Announcer(event.Listener):
    def __init__(self) -> None:
        self.kernels: set[Any] = set()
        self.said = False

    def on_start(self, event: Any) -> None:
        if not self.said and event.data["dispatcher"] in self.kernels:
            self.said = True
            log.info("Compiling the planner for this machine: about 15 s, this once.")

    def on_end(self, event: Any) -> None:
        pass


_announcer = _Announcer()
event.register("numba:compile", _announcer)
