"""How the kernels and their parts are compiled."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from atfm_optimizer import pipelines
from atfm_optimizer.kernel_cache import cache_folder

F = TypeVar("F", bound=Callable[..., Any])

_FASTMATH = {"nnan", "nsz"}  # lets min and max become vector instructions; sums stay exact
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
    return pipelines.part(function, forceinline=True, fastmath=_FASTMATH)


def routine(function: F) -> F:
    """A part that several kernels share, and that is too long to copy into each."""
    return pipelines.part(function, fastmath=_FASTMATH)


def kernel(function: F) -> F:
    return pipelines.kernel(function, _SOURCES, fastmath=_FASTMATH)


def is_cold() -> bool:
    """Whether the kernels are yet to be compiled, into a cache that another process could fill."""
    folder = cache_folder(_SOURCES)
    return folder is not None and not any(Path(folder).rglob("*take_turns*"))
