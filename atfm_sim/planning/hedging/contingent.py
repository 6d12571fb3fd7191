"""The optimizer's contingent plan in a re-plan, and what a timetable in seconds must keep of it.

That timetable is made for the highest capacities that any open future has. On its own it would send
every flight in hope, so those that the contingent plan holds back get a floor on their take-off.
"""

import numpy as np

from atfm_sim.arrays import Bools
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.periods.replanner import Optimized, Overload, Replanner
from atfm_sim.planning.periods.tree import ScenarioTree
from atfm_sim.planning.replan.candidates import TimetableReplan
from atfm_sim.planning.replan.remainder import at_real_rates, left_to_plan
from atfm_sim.planning.restrictions import Restrictions
from atfm_sim.planning.timetable.requests import most_holding
from atfm_sim.planning.timetable.timetable import Timetable
from atfm_sim.plans.contingent import Contingent
from atfm_sim.plans.plan import Plan
from atfm_sim.scenario.capacity import NEVER


def solve_tree(
    replan: TimetableReplan, tree: ScenarioTree, lookahead: int, last: Optimized | None
) -> Optimized:
    """Find the contingent plan of least expected cost. `last` is the optimizer's last answer."""
    committed = at_real_rates(replan)
    before = last.plan if last else Contingent.certain(replan.state.plan)
    reopened = _at_risk(committed, tree)
    ahead, limits = left_to_plan(committed, optimistic_branch(before), reopened)
    tree = tree._replace(states=[ahead.believing(each.scenario) for each in tree.states])
    limits, overload = _last_resorts(committed, limits, reopened)
    prices = last.decision.prices if last else []
    replanner = Replanner(replan.options, ahead, lookahead, prices, tree, overload)
    held = Contingent.certain(ahead.plan).merge(committed.open, before)
    return replanner.optimize(limits, held, reopened)


def hold_back(replan: TimetableReplan, plan: Contingent, exposed: Bools) -> None:
    """Hold each exposed flight to its earliest branch, and to a route that all branches share."""
    flights, held = replan.state.scenario.flights, exposed & replan.committed.open
    cancelled, routes = plan.each("cancelled"), plan.each("route")
    # The model knows only the period of a landing, so the flight may have any second of it.
    takeoff = plan.each("takeoff") - plan.each("landing") % replan.state.scenario.period
    earliest = np.where(cancelled, flights.give_up + 1, takeoff).min(axis=0)
    agreed = held & (routes == routes[0]).all(axis=0) & ~cancelled.any(axis=0)
    limits = replan.committed.restrictions
    limits = limits.where(held, earliest=np.maximum(limits.earliest, earliest))
    replan.restrict(limits.where(agreed, route=routes[0]))


def optimistic_branch(plan: Contingent) -> Plan:
    """Return the cheapest branch, with each aircraft's day from one that cancels least of it."""
    guide, *others = sorted(plan.branches, key=lambda branch: branch.costs.sum())
    aircraft = guide.scenario.flights.aircraft
    for other in others:
        saved = np.bincount(aircraft, guide.cancelled) > np.bincount(aircraft, other.cancelled)
        guide = guide.merge(saved[aircraft], other)
    return guide


def _at_risk(committed: Timetable, tree: ScenarioTree) -> Bools:
    """Return the committed flights that will meet a resource once its capacity is uncertain.

    They may have to hold in a bad future, also for a flight that is still on the ground.
    """
    scenario, state, (flight, step) = committed.scenario, committed.state, committed.scenario.events
    uncertain_from = np.full(len(scenario.resources), NEVER)
    for (name, _), second in tree.uncertain_from().items():
        if (r := scenario.resource_index.get(name)) is not None:
            uncertain_from[r] = min(uncertain_from[r], second)
    ahead = np.flatnonzero(step >= np.maximum(state.flown, 1)[flight])
    used = scenario.layout.used(committed.bookings.route, ahead)
    is_uncertain = committed.bookings.time[used.event] >= uncertain_from[used.resource]
    return committed.booked & (np.bincount(flight[used.event], is_uncertain, len(state.flown)) > 0)


def _last_resorts(
    committed: Timetable, limits: Restrictions, reopened: Bools
) -> tuple[Restrictions, Overload]:
    """Return the restrictions and the costs of overload that apply in a bad future.

    A flight may use its holding reserve, or else overload. At a runway that stands for a diversion,
    and costs a typical flight's holding, its diversion, and its aircraft's later flights. In a
    sector it costs a long hold, unless sectors are kept to in every second.
    """
    scenario, network, flights = committed.scenario, committed.network, committed.scenario.flights
    later = flights.summed_with_later_legs(flights.loss) - flights.loss
    everyone = np.arange(len(flights))
    held = scenario.delay_cost(everyone, flights.route, 0 * everyone, flights.endurance)
    worst = max(float(np.ceil((held + flights.divert_cost + later).mean())), 1.0)
    hold = PARAMETERS.overload_periods * scenario.period * network.holding_cost
    sector = worst if network.terms.every_second else min(round(hold), worst)
    holding = np.maximum(limits.air_delay, most_holding(network) - scenario.period)
    limits = limits.where(
        reopened, air_delay=np.maximum(holding, flights.endurance), deadline=NEVER
    )
    return limits.where(committed.open, air_delay=holding), Overload(sector, worst)
