"""A user's changes to a plan, checked."""

import math
from collections.abc import Iterable, Mapping
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from atfm_sim.arrays import Ints
from atfm_sim.errors import InputError
from atfm_sim.scenario import limits
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.public import Scenario


class Revision(NamedTuple):
    """By flight. Where nothing is asked, a time is NEVER and a route is -1."""

    takeoff: Ints
    cancel_time: Ints
    route: Ints


def read_revision(
    scenario: Scenario,
    takeoffs: Mapping[str, float] | None,
    cancel: Iterable[str],
    routes: Mapping[str, str] | None,
) -> Revision:
    """Check the arguments of `Plan.revise`, and put numbers for their names."""
    departure = scenario.flights.departure
    asked = Revision(*(np.full(len(departure), nothing) for nothing in (NEVER, NEVER, -1)))
    for name, second in _items(takeoffs):
        f = scenario.number_of("flight", name)
        asked.takeoff[f] = _second(scenario, f"{name} cannot take off", second, departure[f])
    for name, wanted in _items(routes):
        f = scenario.number_of("flight", name)
        asked.route[f] = scenario.route_of(f, getattr(wanted, "name", wanted))  # or a Route
    for name in [cancel] if isinstance(cancel, str) else map(str, cancel):
        f = scenario.number_of("flight", name)
        asked.cancel_time[f] = departure[f]
    return asked


def read_landings(scenario: Scenario, landings: Mapping[str, float] | None, soonest: Ints) -> Ints:
    """Return the landing that is asked of each flight, or NEVER."""
    landing = np.full(len(soonest), NEVER)
    for name, second in _items(landings):
        f = scenario.number_of("flight", name)
        landing[f] = _second(scenario, f"{name} cannot land", second, soonest[f])
    return landing


def _items(changes: Any) -> Iterable[tuple[str, Any]]:
    """Of a dict, or of anything that makes one, such as a pandas Series."""
    return () if changes is None else dict(changes).items()


def _second(scenario: Scenario, refusal: str, second: float, soonest: int) -> int:
    latest = limits.periods(len(scenario.resources)) * scenario.period
    if not (isinstance(second, Real) and soonest <= second <= latest):
        raise InputError(
            f"{refusal} at second {second!s}. Give seconds after the start, from {soonest} to "
            f"{latest}, or cancel it."
        )
    return math.ceil(second)
