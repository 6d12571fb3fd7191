"""A user's restrictions in a re-plan: the state that the policy starts from, and the last check."""

from dataclasses import replace

import numpy as np

from atfm_sim.arrays import Bools
from atfm_sim.errors import InputError
from atfm_sim.plans.imposed import ANY_ROUTE, Imposed
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import State
from atfm_sim.scenario.capacity import NEVER


def under(state: State, imposed: Imposed) -> State:
    """Return the state with these restrictions, and with a plan in force that keeps them.

    So they come before the freeze. A flight that is to leave too late loses its slot, and is
    planned anew. One that must be cancelled has ended, as far as the policy can tell.
    """
    scenario, flights = state.scenario, state.scenario.flights
    _refuse(state, imposed, imposed.broken_by(state.outlook) & ~state.waiting)
    moved = imposed.misplaced(state.outlook)
    route = np.where(imposed.route == ANY_ROUTE, state.plan.route, imposed.route)
    takeoff = np.maximum(state.outlook.takeoff, imposed.earliest)
    state = replace(state, plan=state.plan.sent(moved, route, takeoff).with_rotations(moved))

    dropped = state.waiting & (imposed.cancels | (state.outlook.takeoff > imposed.latest))
    final = np.where(dropped, np.maximum(flights.departure, state.now), NEVER)
    plan = replace(state.plan, cancel_time=np.minimum(state.plan.cancel_time, final))
    is_gone = state.waiting & flights.with_later_legs(imposed.cancels)
    _refuse(state, imposed, is_gone & imposed.flies)
    if imposed.flies.any():
        flights = replace(flights, cancel_cost=np.where(imposed.flies, np.inf, flights.cancel_cost))
        scenario = replace(scenario, flights=flights)
    return replace(
        state,
        plan=plan.with_rotations(np.zeros_like(moved)),
        ended=np.where(is_gone, state.now, state.ended),
        imposed=imposed,
    ).believing(scenario)


def check_kept(state: State, plan: Plan) -> None:
    """Raise InputError if a plan that was made `under` restrictions breaks one."""
    assert state.imposed is not None
    imposed, flights = state.imposed, state.scenario.flights
    broken = imposed.broken_by(replace(state, plan=plan).outlook)
    # A last take-off is not kept by cancelling a flight that may not be cancelled.
    lost = state.waiting & plan.cancelled & flights.must_fly & (imposed.latest != NEVER)
    _refuse(state, imposed, broken | lost)


def _refuse(state: State, imposed: Imposed, flights: Bools) -> None:
    """Raise InputError for the restrictions of these flights, if there are any."""
    scenario, problems = state.scenario, []
    for f in np.flatnonzero(flights).tolist():
        reason = "the planner found no such plan. Loosen it"
        if state.flown[f]:
            reason = f"it took off at second {state.outlook.takeoff[f]}. Leave it out from now on"
        elif not state.waiting[f]:
            reason = "it has been cancelled. Leave it out from now on"
        elif imposed.latest[f] != NEVER and scenario.flights.must_fly[f]:
            reason += ", or let the flight be cancelled, at a `cancel_cost`"
        problems.append(
            f"At {scenario.clock.show(state.now)} the restriction of {scenario.flights.name[f]} "
            f"({imposed.described(scenario, f)}) cannot be kept: {reason}."
        )
    if problems:
        raise InputError(*problems)
