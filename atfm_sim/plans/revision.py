"""A user's changes to a plan, checked."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Real

import numpy as np

from atfm_sim.errors import InputError
from atfm_sim.plans.plan import Plan, direct_times, no_sooner_than
from atfm_sim.scenario import limits
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.model import Scenario


def revised(
    plan: Plan,
    takeoffs: Mapping[str, float],
    cancel: Iterable[str],
    routes: Mapping[str, str],
    landings: Mapping[str, float],
) -> Plan:
    scenario, flights = plan.scenario, plan.scenario.flights
    takeoff, route, cancel_time = plan.takeoff, plan.route.copy(), plan.cancel_time.copy()
    moved = np.zeros(len(flights), dtype=bool)
    for name, second in takeoffs.items():
        f = scenario.number_of("flight", name)
        takeoff[f] = _second(scenario, f"{name} cannot take off", second, flights.departure[f])
        cancel_time[f], moved[f] = NEVER, True
    for name, wanted in routes.items():
        f = scenario.number_of("flight", name)
        route[f] = scenario.route_of(f, getattr(wanted, "name", wanted))  # a Route will do too
        moved[f] |= route[f] != plan.route[f]
    for name in [cancel] if isinstance(cancel, str) else map(str, cancel):
        f = scenario.number_of("flight", name)
        cancel_time[f] = min(cancel_time[f], flights.departure[f])
    direct = Plan(scenario, route, direct_times(scenario, route, takeoff), cancel_time)
    plan = replace(plan.merge(moved, direct), cancel_time=cancel_time)
    if landings:
        plan = _with_landings(plan, landings)
        moved[[flights.index[name] for name in landings]] = True
    return plan.with_rotations(moved)


def _with_landings(plan: Plan, landings: Mapping[str, float]) -> Plan:
    """New air delay is taken in the last sector. An earlier landing gives up holding before it."""
    scenario, (flight, step) = plan.scenario, plan.scenario.events
    landing, soonest = plan.landing, plan.takeoff + plan.duration
    for name, second in landings.items():
        f = scenario.number_of("flight", name)
        landing[f] = _second(scenario, f"{name} cannot land", second, soonest[f])
    to_go = plan.duration[flight] - scenario.layout.along(plan.route).least
    lands = step > scenario.routes.length[plan.route][flight]
    floor = np.where(lands, landing[flight], np.minimum(plan.time, landing[flight] - to_go))
    return replace(plan, time=no_sooner_than(scenario, plan.route, floor))


def _second(scenario: Scenario, refusal: str, second: float, soonest: int) -> int:
    latest = limits.periods(len(scenario.resources)) * scenario.period
    if not (isinstance(second, Real) and soonest <= second <= latest):
        raise InputError(
            f"{refusal} at second {second!s}. Give seconds after the start, from {soonest} to "
            f"{latest}, or cancel it."
        )
    return math.ceil(second)
