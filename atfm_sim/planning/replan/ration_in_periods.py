"""Ration by schedule in whole periods."""

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.problem import CANCELLED, UNLIMITED, Assignment
from atfm_optimizer.ration import ration, schedule_order, undelayed
from atfm_sim.arrays import Bools, Ints
from atfm_sim.options import RunOptions
from atfm_sim.planning.periods.lookahead import carried
from atfm_sim.planning.periods.replanner import Replanner
from atfm_sim.planning.periods.translation import Translation
from atfm_sim.planning.restrictions import Restrictions
from atfm_sim.planning.timetable.orders import Rationing
from atfm_sim.plans.contingent import Contingent
from atfm_sim.plans.decision import Decision
from atfm_sim.plans.imposed import ANY_ROUTE
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import State
from atfm_sim.scenario.capacity import AIRPORT_KINDS, NEVER


def ration_in_periods(
    state: State, options: RunOptions, rationing: Rationing | None = None
) -> Decision:
    """Ration by schedule in whole periods.

    Airborne and frozen flights go first, then those that may not wait, then all in turn.
    """
    flights, strict = state.scenario.flights, Restrictions.in_periods(state)
    # With no slot inside its limit a flight is cancelled, or if it may not be, waits longer.
    limits = strict.last_resort(flights.must_fly, flights.give_up)
    held, exempt = _exemptions(state, options, limits)
    limits = limits.where(exempt, route=state.plan.route)
    replanner, certain = Replanner(options, state), Contingent.certain(held)
    certain, exempt = replanner.protect(strict, certain, exempt, flights.may_not_wait)
    held = certain.likeliest
    if rationing:
        stays = ~rationing.reroutes & (limits.route == ANY_ROUTE)
        limits = limits.where(stays, route=state.plan.route)
    view = Translation(state, options, state.ended == NEVER, limits)
    overload = _reserve_for_holding(view)
    order = _order(view, rationing)
    order = order[np.argsort(~state.frozen[view.flights[order]], kind="stable")]
    rationed = ration(view.problem, order, view.assignment(held), exempt[view.flights])
    plan = view.plan(rationed, state.freeze)
    cost = float(plan.costs[view.flights].sum())
    return Decision(plan, flights=len(view.flights), cost=cost, overload=overload)


def _exemptions(state: State, options: RunOptions, limits: Restrictions) -> tuple[Plan, Bools]:
    """Return a plan for the airborne flights and the frozen ones that keep their time, and them."""
    flights, exempt = state.scenario.flights, state.airborne | state.frozen
    if not exempt.any():
        return state.plan, exempt
    view = Translation(state, options, exempt, limits.where(exempt, route=state.plan.route))
    _reserve_for_holding(view)
    airborne = state.airborne[view.flights]
    rationed = ration(view.problem, _order(view), undelayed(view.problem), airborne)
    held = view.plan(_keep_frozen_times(view, rationed, airborne))
    moved = state.frozen & (held.cancelled | (held.takeoff != state.outlook.takeoff))
    return held, exempt & ~flights.with_later_legs(moved)


def _order(view: Translation, rationing: Rationing | None = None) -> Ints:
    """Order the flights by the original schedule, so that a delayed one loses no rank."""
    scenario, paths = view.scenario, view.paths
    turn = rationing.turn if rationing else scenario.flights.departure
    scheduled = turn[paths.flight] + scenario.least_time(paths.flight, paths.route, paths.step)
    milliseconds = np.rint(scheduled * 1000).astype(np.int64)
    return schedule_order(view.problem, milliseconds[view.problem.event_of_use])


def _keep_frozen_times(view: Translation, rationed: Assignment, airborne: Bools) -> Assignment:
    """Send a frozen flight on time if it lacks only a landing slot, and can hold for it."""
    problem, routes = view.problem, view.problem.routes
    prompt = undelayed(problem)
    full = np.cumsum(checker.excess(problem, prompt)[problem.limits.of_cell] > 0)
    full = np.concatenate(([0], full))
    start, end = checker.use_spans(problem, prompt)
    lands = problem.event_of_use == routes.first_event[problem.route_of_use + 1] - 1
    blocked = np.bincount(
        problem.route_of_use, (full[end] > full[start]) & ~lands, len(routes.slack)
    )
    ready = ~problem.flights.follows | np.roll(airborne, 1)
    delay = rationed.delay.copy()
    for r in rationed.route[~airborne & ready & (rationed.route != CANCELLED)].tolist():
        first, landing = routes.first_event[r], routes.first_event[r + 1] - 1
        if not blocked[r] and delay[first] <= routes.max_air[r]:
            delay[first:landing] = 0
    return rationed._replace(delay=delay)


def _reserve_for_holding(view: Translation) -> int:
    """Reserve an airport's next slots for the airborne flights that it cannot take on time."""
    problem = view.problem
    capacity = problem.limits.capacity
    demand = checker.demand(problem, undelayed(problem).of(view.state.airborne[view.flights]))
    at_airport = view.counter.are(*AIRPORT_KINDS)
    waiting = carried(problem, demand) * np.repeat(at_airport, problem.periods)
    view.allow(np.where(capacity < UNLIMITED, np.maximum(capacity - waiting, 0), capacity))
    return int(np.maximum(demand - capacity, 0).sum())
