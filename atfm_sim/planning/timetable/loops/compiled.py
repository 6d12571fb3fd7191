"""The loops, compiled for a large day and left as plain Python for a small one."""

import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

from atfm_sim.planning.timetable.loops import (
    bookings,
    dispatch,
    exchange,
    heap,
    holding,
    queues,
    requests,
    sectors,
)
from atfm_sim.scenario import spacing
from atfm_sim.scenario.model import Scenario

F = TypeVar("F", bound=Callable[..., Any])

PLAIN_UP_TO = 40  # flights; Python is done with so few before the compiled code has loaded
MODULES = (spacing, sectors, heap, bookings, holding, requests, dispatch, exchange, queues)


def fast(loop: F, scenario: Scenario) -> F:
    return loop if len(scenario.flights) <= PLAIN_UP_TO else _compiled(loop)


@cache
def _compiled(loop: Any) -> Any:
    import hashlib

    import numba

    _register()
    numba.config.CACHE_DIR = (
        "/tmp/w/nb/"
        + hashlib.sha256(b"".join(Path(m.__file__).read_bytes() for m in MODULES)).hexdigest()[:12]
    )
    return numba.njit(cache=True, nogil=True, **OPTIONS)(loop)


OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


@cache
def _register() -> None:
    from numba.extending import register_jitable

    from atfm_sim.planning.timetable.loops import by_reference  # noqa: F401

    for module in MODULES:
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__:
                register_jitable(**OPTIONS)(function)
