"""From a contingent plan in whole periods to what a timetable in seconds must keep of it.

The timetable is made for the highest capacities that any open future has. On its own it would send
every flight in hope, so those that the contingent plan holds back get a floor on their take-off.
"""

import numpy as np

from atfm_sim.arrays import Bools
from atfm_sim.options import RunOptions
from atfm_sim.planning.periods.replanner import Overload
from atfm_sim.planning.periods.tree import ScenarioTree
from atfm_sim.planning.timetable.loops.holding import LONGEST_HOLD
from atfm_sim.planning.timetable.timetable import Timetable
from atfm_sim.planning.windows import Windows
from atfm_sim.plans.contingent import Contingent
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import State
from atfm_sim.scenario.capacity import NEVER


def horizon(state: State, options: RunOptions) -> int:
    """Take-offs before this second are frozen or past when the next plan is made."""
    if options.policy == "static":
        return NEVER
    return state.now + round((options.replan_every + options.freeze) * 60)


def at_risk(committed: Timetable, tree: ScenarioTree) -> Bools:
    """The committed flights that are yet to come to a resource once its capacity is uncertain.

    They may have to hold in a bad future, also for a flight that is still on the ground.
    """
    scenario, state, (flight, step) = committed.scenario, committed.state, committed.scenario.events
    uncertain_from = np.full(len(scenario.resources), NEVER)
    for (name, _), second in tree.uncertain_from().items():
        if (r := scenario.resource_index.get(name)) is not None:
            uncertain_from[r] = min(uncertain_from[r], second)
    resource = scenario.layout.along(committed.bookings.route).resource
    meets = (step >= np.maximum(state.flown, 1)[flight]) & (
        committed.times >= uncertain_from[resource]
    )
    return committed.timed & (state.ended == NEVER) & (np.bincount(flight, meets) > 0)


def last_resorts(
    committed: Timetable, limits: Windows, reopened: Bools
) -> tuple[Windows, Overload]:
    """What a flight may do in a bad future: use its holding reserve, or else overload.

    At a runway that stands for a diversion, and costs a typical flight's holding, its diversion,
    and its aircraft's later flights. In a sector it costs the longest hold that would be made to
    avoid it, unless sectors are kept to in every second.
    """
    flights, open_ = committed.scenario.flights, committed.open
    later = np.zeros(len(flights))
    for leg in flights.legs[:0:-1]:
        later[flights.previous[leg]] = later[leg] + flights.loss[leg]
    everyone = np.arange(len(flights))
    held = committed.scenario.delay_cost(everyone, flights.route, 0 * everyone, flights.endurance)
    diversion = held + flights.divert_cost + later
    holding = np.maximum(limits.air_delay, committed.most_holding - committed.scenario.period)
    worst = max(float(np.ceil(diversion.mean())), 1.0)
    hold = LONGEST_HOLD * committed.scenario.period * committed.network.holding_cost
    sector = worst if committed.terms.every_second else min(round(hold), worst)
    limits = limits.where(
        reopened, air_delay=np.maximum(holding, flights.endurance), deadline=NEVER
    )
    return limits.where(open_, air_delay=holding), Overload(sector, worst)


def hold_back(timetable: Timetable, plan: Contingent, exposed: Bools) -> None:
    """An exposed flight lands no sooner than in its earliest branch, and keeps a common route."""
    flights, held = timetable.scenario.flights, exposed & timetable.open
    cancelled, routes = plan.each("cancelled"), plan.each("route")
    # The model knows only the period of a landing, so the flight may have any second of it.
    takeoff = plan.each("takeoff") - plan.each("landing") % timetable.scenario.period
    earliest = np.where(cancelled, flights.give_up + 1, takeoff).min(axis=0)
    timetable.held_until = earliest * (held & (earliest > timetable.soonest))
    timetable.soonest = np.maximum(timetable.soonest, timetable.held_until)
    agreed = held & (routes == routes[0]).all(axis=0) & ~cancelled.any(axis=0)
    timetable.only_route = np.where(agreed, routes[0], -1)


def keeps(plan: Plan, timetable: Timetable) -> bool:
    """Whether a plan sends no flight that the timetable holds back."""
    other_route = (timetable.only_route >= 0) & (plan.route != timetable.only_route)
    return not (~plan.cancelled & ((plan.takeoff < timetable.held_until) | other_route)).any()


def hopeful(plan: Contingent) -> Plan:
    """The cheapest branch. An aircraft that loses fewer flights in another has that one's day."""
    guide, *others = sorted(plan.branches, key=lambda branch: branch.costs.sum())
    aircraft = guide.scenario.flights.aircraft
    for other in others:
        saved = np.bincount(aircraft, guide.cancelled) > np.bincount(aircraft, other.cancelled)
        guide = guide.merge(saved[aircraft], other)
    return guide
