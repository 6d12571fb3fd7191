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
# No loop allocates, so none needs reference counts.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def fast(loop: F, scenario: Scenario) -> F:
    """The loop as it is best run for this scenario. Both ways give the same result."""
    return loop if len(scenario.flights) <= PLAIN_UP_TO else _compiled(loop)


@cache
def _compiled(loop: Any) -> Any:
    import numba

    from atfm_optimizer.kernel_cache import cached

    _let_loops_call_each_other()
    sources = (*sorted(Path(__file__).parent.glob("*.py")), Path(spacing.__file__))
    return cached(numba.njit(nogil=True, **OPTIONS)(loop), sources)


@cache
def _let_loops_call_each_other() -> None:
    from numba.extending import register_jitable

    from atfm_sim.planning.timetable.loops import intrinsics  # noqa: F401

    for module in MODULES:
        for _, function in inspect.getmembers(module, inspect.isfunction):
            if function.__module__ == module.__name__:
                register_jitable(**OPTIONS)(function)
