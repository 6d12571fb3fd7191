"""The loops, compiled for a large day and left as plain Python for a small one."""

import inspect
from collections.abc import Callable
from functools import cache
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar

from atfm_sim.planning.timetable.loops import (
    bookings,
    dispatch,
    entries,
    exchange,
    flying,
    heap,
    placing,
    queues,
    sectors,
    slot_lists,
    towers,
    trials,
)
from atfm_sim.scenario import capacity
from atfm_sim.scenario.public import Scenario
from atfm_sim.scenario.rules import clearance, costs, spacing, turnarounds

F = TypeVar("F", bound=Callable[..., Any])

PLAIN_UP_TO = 40  # flights; Python is done with so few before the compiled code has loaded
RULES = (spacing, clearance, costs, turnarounds)
MODULES = (
    *(*RULES, sectors, entries, slot_lists, heap, bookings, flying, placing, trials),
    *(dispatch, exchange, queues, towers),
)


def fast(loop: F, scenario: Scenario) -> F:
    """The loop as it is best run for this scenario. Both ways give the same result."""
    return loop if len(scenario.flights) <= PLAIN_UP_TO else _compiled(loop)


@cache
def _compiled(loop: Any) -> Any:
    from atfm_optimizer.pipelines import kernel  # numba is slow to import

    rules = (Path(str(module.__file__)) for module in (*RULES, capacity))
    sources = (*sorted(Path(__file__).parent.glob("*.py")), *rules)
    return kernel(_twins()[loop], sources)


@cache
def _twins() -> dict[Any, FunctionType]:
    """A copy of each function, which calls the compiled copies of the others."""
    from atfm_optimizer.pipelines import part
    from atfm_sim.planning.timetable.loops import intrinsics  # noqa: F401

    names = {module.__name__: dict(vars(module)) for module in MODULES}
    twins = {
        function: FunctionType(function.__code__, names[module.__name__])
        for module in MODULES
        for _, function in inspect.getmembers(module, inspect.isfunction)
        if function.__module__ == module.__name__
    }
    parts = {function: part(twin) for function, twin in twins.items()}
    for own in names.values():
        own |= {name: parts[f] for name, f in own.items() if inspect.isfunction(f) and f in parts}
    return twins
