"""Today's practice: ration by schedule."""

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.problem import CANCELLED, UNLIMITED, Assignment
from atfm_optimizer.ration import ration, schedule_order, undelayed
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
    order = _order(view)
    exempt, direct = state.airborne[view.flights], undelayed(view.problem)
    overload = _reserve_for_holding(
        view, direct._replace(route=np.where(exempt, direct.route, CANCELLED))
    )
    plan = view.plan(ration(view.problem, order, direct, exempt), state.freeze)
    cost = float(plan.costs[view.flights].sum())
    return Decision(plan, flights=len(view.flights), cost=cost, overload=overload)


def _order(view: Translation) -> np.ndarray:
    """By the original schedule, so that a flight loses no rank for having been delayed."""
    scenario, paths = view.scenario, view.paths
    scheduled = scenario.flights.departure[paths.flight]
    scheduled = scheduled + scenario.least_time(paths.flight, paths.route, paths.step)
    order = schedule_order(view.problem, scheduled[view.event_of_use])
    return order[np.argsort(~view.state.frozen[view.flights[order]], kind="stable")]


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
