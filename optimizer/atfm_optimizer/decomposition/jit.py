"""How the kernels and their parts are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

from atfm_optimizer import compiler

F = TypeVar("F", bound=Callable[..., Any])

_FASTMATH = {"nnan", "nsz"}  # lets min and max become vector instructions; sums stay exact


def step(function: F) -> F:
    """Compile a part of a kernel, and inline it."""
    return compiler.part(function, forceinline=True, fastmath=_FASTMATH)


def routine(function: F) -> F:
    """Compile a part that several kernels share, and that is too long to copy into each."""
    return compiler.part(function, fastmath=_FASTMATH)


def kernel(function: F) -> F:
    """Compile a function that Python calls."""
    return compiler.kernel(function, fastmath=_FASTMATH)
