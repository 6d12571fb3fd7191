"""Today's practice: ration by schedule."""

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.problem import CANCELLED, UNLIMITED, Assignment
from atfm_optimizer.ration import ration, schedule_order, undelayed
from atfm_sim.arrays import Bools, Ints
from atfm_sim.options import RunOptions
from atfm_sim.planning.lookahead import backlog
from atfm_sim.planning.state import Decision, State
from atfm_sim.planning.translation import Translation
from atfm_sim.planning.windows import windows
from atfm_sim.scenario.capacity import AIRPORT_KINDS, NEVER


def ration_by_schedule(state: State, options: RunOptions) -> Decision:
    """Airborne flights are exempt, frozen ones are served next, and then all others in turn."""
    flights, limits = state.scenario.flights, windows(state)
    # With no slot inside its limit a flight is cancelled, or if it may not be, waits longer.
    limits = limits.where(np.isinf(flights.cancel_cost), latest=flights.give_up, deadline=NEVER)
    limits = limits.where(state.frozen, keeps_route=True)
    view = Translation(state, options, state.ended == NEVER, limits)
    airborne, frozen = state.airborne[view.flights], state.frozen[view.flights]
    order, direct = _order(view), undelayed(view.problem)
    overload = _reserve_for_holding(view, direct.of(airborne))
    committed = ration(view.problem, order[frozen[order]], direct, airborne)
    committed = _keep_frozen_times(view, committed, airborne, frozen)
    plan = view.plan(ration(view.problem, order, committed, airborne | frozen), state.freeze)
    cost = float(plan.costs[view.flights].sum())
    return Decision(plan, flights=len(view.flights), cost=cost, overload=overload)


def _order(view: Translation) -> Ints:
    """By the original schedule, so that a flight loses no rank for having been delayed."""
    scenario, paths = view.scenario, view.paths
    scheduled = scenario.flights.departure[paths.flight]
    scheduled = scheduled + scenario.least_time(paths.flight, paths.route, paths.step)
    return schedule_order(view.problem, scheduled[view.problem.event_of_use])


def _keep_frozen_times(
    view: Translation, rationed: Assignment, airborne: Bools, frozen: Bools
) -> Assignment:
    """A frozen flight that lacks only a landing slot leaves on time, if it can hold until then."""
    problem, routes = view.problem, view.problem.routes
    prompt = undelayed(problem).of(airborne | frozen)
    full = np.cumsum(checker.excess(problem, prompt)[problem.limits.of_cell] > 0)
    full = np.concatenate(([0], full))
    start, end = checker.use_spans(problem, prompt)
    lands = problem.event_of_use == routes.first_event[problem.route_of_use + 1] - 1
    blocked = np.bincount(
        problem.route_of_use, (full[end] > full[start]) & ~lands, len(routes.slack)
    )
    ready = ~problem.flights.follows | np.roll(airborne, 1)
    delay = rationed.delay.copy()
    for r in rationed.route[frozen & ready & (rationed.route != CANCELLED)].tolist():
        first, landing = routes.first_event[r], routes.first_event[r + 1] - 1
        if not blocked[r] and delay[first] <= routes.max_air[r]:
            delay[first:landing] = 0
    return rationed._replace(delay=delay)


def _reserve_for_holding(view: Translation, airborne: Assignment) -> int:
    """Exempt flights that an airport cannot take on time will hold, and take its next slots."""
    problem = view.problem
    capacity = problem.limits.capacity
    demand = checker.demand(problem, airborne)
    waiting = backlog(problem, demand)
    for row, (_, kind) in enumerate(view.counter.capacities):
        waiting[row] *= kind in AIRPORT_KINDS
    carried = np.pad(waiting, ((0, 0), (1, 0)))[:, :-1].ravel()
    view.allow(np.where(capacity < UNLIMITED, np.maximum(capacity - carried, 0), capacity))
    return int(np.maximum(demand - capacity, 0).sum())
