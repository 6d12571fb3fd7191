"""Book the flights that are free to wait: in order of the schedule, or of some plan."""

from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Floats, Ints
from atfm_sim.planning.timetable.bottlenecks import Bottlenecks
from atfm_sim.planning.timetable.loops.bookings import INBOUND
from atfm_sim.planning.timetable.loops.compiled import fast
from atfm_sim.planning.timetable.loops.dispatch import SHORT_WAIT
from atfm_sim.planning.timetable.loops.exchange import book_as_written
from atfm_sim.planning.timetable.loops.requests import DIRECT, HOLDING
from atfm_sim.planning.timetable.timetable import SLOW, Option, Order, Timetable
from atfm_sim.plans.plan import Plan, direct_times
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.curves import NO_CURVE
from atfm_sim.scenario.spacing import EVENTS, LANDING

GRACE = 2  # periods past its limit that the seconds may take a flight which the periods kept inside
MANY = 6  # flights in a queue, for whose sake an inbound one may hold for a few seconds
DRIFT = 900  # seconds; a flight that leaves later than this may meet other queues than foreseen
SHORT_QUEUE = 1200  # seconds


class Rationing(NamedTuple):
    """By flight: how a ground delay program departs from first come, first served."""

    turn: Floats  # the scheduled take-off that it is ranked by
    reroutes: Bools  # whether it may leave its filed route


def by_schedule(timetable: Timetable, rationing: Rationing | None = None) -> Bottlenecks:
    """In order of scheduled time at their bottleneck, each on its cheapest route."""
    flights, state = timetable.scenario.flights, timetable.state
    turn = rationing.turn if rationing else flights.departure
    if rationing:
        timetable.only_route = np.where(rationing.reroutes, -1, flights.route)
    meets = _bottlenecks(timetable, state.outlook, flights.route, timetable.open)
    short = _short_wait(timetable, meets)
    # A flight takes the delay of the queue that delays it most, so it yields elsewhere.
    rank = turn + meets.offset + meets.longest_wait - meets.wait
    rank = np.where(short & meets.at_landing, turn + meets.landing_wait, rank)
    order = Order(
        rank=np.where(state.frozen, 0, rank),
        landing_rank=turn + meets.demand.duration,
        bottleneck=np.where(meets.at_landing, -1, meets.offset),
        short_until=np.where(short, meets.demand.takeoff + DRIFT, -1),
    )
    option = Option(timetable.open, DIRECT, timetable.soonest, timetable.latest())
    requests = timetable.requests([option], cuts_in=_cuts_in(meets))
    timetable.dispatch(requests, order, timetable.has(INBOUND))
    return meets


def as_in(timetable: Timetable, guide: Plan, *, own: bool, strict: bool = False) -> Bottlenecks:
    """On the guide's routes and in its order, but as early as they can be.

    Those that it cancels stay open. In a guide that is the planner's `own`, ties are settled, and
    flights are refused well past their limits. Anyone else's order and limits are taken as meant.
    Under `strict`, no flight gets ahead of its turn, even if a runway then stands idle.
    """
    flights, period = timetable.scenario.flights, timetable.scenario.period
    flies = timetable.open & ~guide.cancelled
    meets = _bottlenecks(timetable, guide, guide.route, flies)
    landing = _ties_to_schedule(guide, meets, flies) if own else guide.landing
    held_long = meets.at_landing & (landing - meets.demand.landing > SHORT_WAIT + period)
    short = _short_wait(timetable, meets) & ~held_long & (not strict)
    turn = np.where(meets.at_landing, landing, guide.takeoff + meets.offset)
    turn = np.where(short & meets.at_landing, guide.takeoff + landing - guide.landing, turn)
    # A runway that would stand idle may as well serve a flight ahead of its turn. In a sector,
    # which most take-offs of a long queue also crowd, it would take the place of a better one.
    at_will = meets.at_landing | (meets.at_takeoff & (meets.lasts < SHORT_QUEUE))
    order = Order(
        rank=turn + own * short * meets.landing_wait,  # it loses nothing by yielding for so long
        landing_rank=landing,
        first_turn=np.where(at_will & (not strict), 0, turn),
        bottleneck=np.where(meets.at_landing, -1, meets.offset),
        short_until=np.where(short, np.maximum(meets.demand.takeoff, guide.takeoff) + DRIFT, -1),
    )
    latest = timetable.latest(GRACE * period) if own else flights.give_up
    as_guided, holds = np.maximum(timetable.soonest, guide.takeoff), guide.air_delay > 0
    # Holding that the guide has planned is moved to the ground only within the flight's limits.
    latest_direct = np.where(holds, timetable.latest(), latest)
    options = [
        Option(flies, DIRECT, timetable.soonest, latest_direct, guide.route),
        Option(flies & holds, HOLDING, as_guided, latest, guide.route),
    ]
    holding = np.maximum(timetable.most_holding, guide.air_delay)
    requests = timetable.requests(
        options, climb=guide.climb, holding=holding, cuts_in=_cuts_in(meets)
    )
    timetable.dispatch(requests, order, timetable.has(INBOUND))
    return meets


def as_planned(timetable: Timetable) -> Bottlenecks:
    """At the very seconds of the plan in force, which must still be sound."""
    scenario, plan, day = timetable.scenario, timetable.state.plan, timetable.bookings
    flies, inbound, (flight, step) = (
        timetable.open & ~plan.cancelled,
        timetable.has(INBOUND),
        scenario.events,
    )
    meets = _bottlenecks(timetable, plan, plan.route, flies)
    delay = plan.time - direct_times(scenario, plan.route, plan.takeoff)
    np.copyto(day.time, plan.time, where=flies[flight])
    np.copyto(day.held, np.diff(delay, prepend=0), where=flies[flight] & (step > 1))
    reaches = day.time[scenario.first_event[:-1] + scenario.routes.length[day.route] + 1]
    np.copyto(day.landing, np.maximum(plan.landing, reaches), where=flies | inbound)
    flying = np.flatnonzero(flies | inbound)
    fast(book_as_written, scenario)(day, flying[np.argsort(day.landing[flying], kind="stable")])
    return meets


def fit_in_the_rest(timetable: Timetable) -> None:
    """Flights that are still open take what room is left, if that beats cancelling them."""
    flights, open_ = timetable.scenario.flights, timetable.open
    if open_.any():
        latest = np.minimum(timetable.latest(), _worth_flying_until(timetable))
        route = np.where(timetable.only_route < 0, flights.route, timetable.only_route)
        option = Option(open_, DIRECT, timetable.soonest, latest, route)
        timetable.dispatch(timetable.requests([option]), Order(flights.departure))


def _worth_flying_until(timetable: Timetable) -> Ints:
    """The last take-off that costs no more than a cancellation, by bisection."""
    scenario, flights = timetable.scenario, timetable.scenario.flights
    f = np.flatnonzero(timetable.open)
    delay, until = np.zeros(len(f), dtype=np.int64), flights.departure.copy()
    for bit in reversed(range(int((flights.give_up - flights.departure).max()).bit_length())):
        cost = scenario.delay_cost(f, flights.route[f], delay + 2**bit, 0 * delay)
        delay += 2**bit * (cost <= flights.cancel_cost[f])
    until[f] += delay
    return until


def _ties_to_schedule(guide: Plan, meets: Bottlenecks, flies: Bools) -> Ints:
    """The guide's landings, handed out first come, first served where the order costs nothing.

    That is among flights that queue for one airport, cost the same, and end their aircraft's day.
    On a curve, the order is never free.
    """
    flights, landing = guide.scenario.flights, guide.landing
    ends_day = np.append(guide.cancelled, True)[flights.following]
    is_plain = (guide.air_delay == 0) & (flights.curve == NO_CURVE)
    f = np.flatnonzero(flies & meets.at_landing & ends_day & is_plain)
    terms = (
        flights.destination,
        flights.ground_cost,
        flights.equity_cost,
        flights.max_ground_delay,
    )
    alike = [column[f] for column in terms]
    landing[f[np.lexsort((meets.demand.landing[f], *alike))]] = landing[f][
        np.lexsort((landing[f], *alike))
    ]
    return landing


def _bottlenecks(timetable: Timetable, guide: Plan, route: Ints, flies: Bools) -> Bottlenecks:
    """With each flight that `flies` as early as its aircraft allows, if that lands as guided."""
    scenario, flights, day = timetable.scenario, timetable.scenario.flights, timetable.bookings
    landing = np.where(timetable.timed, day.landing, guide.landing)
    direct = direct_times(scenario, route, np.maximum(timetable.soonest, flights.ready(landing)))
    demand = Plan(
        scenario,
        np.where(flies, route, day.route),
        np.where(flies[scenario.events[0]], direct, timetable.times),
        np.where(flies | timetable.timed, NEVER, 0),
    )
    return Bottlenecks(timetable.network, demand)


def _short_wait(timetable: Timetable, meets: Bottlenecks) -> Bools:
    """The flights that may leave with no landing slot yet. No closure or deadline is near."""
    spacing, queue_of_piece = timetable.bookings.spacing, timetable.network.queue_of_piece
    is_slow = spacing.headway >= SLOW
    begins = np.flatnonzero(is_slow[1:] & (spacing.until[:-1] < NEVER))
    closures = np.sort(queue_of_piece[begins] * 2**32 + np.maximum(spacing.until[begins], 0))
    queue = timetable.scenario.flights.destination * EVENTS + LANDING
    reaches, doubt = queue * 2**32 + meets.demand.landing, DRIFT + 2 * SHORT_WAIT
    first, last = np.searchsorted(closures, (reaches, reaches + doubt), "right")
    in_time = (first == last) & (meets.demand.landing + doubt <= timetable.windows.deadline)
    return (meets.landing_wait <= SHORT_WAIT) & in_time & (not timetable.terms.guaranteed)


def _cuts_in(meets: Bottlenecks) -> Bools:
    return meets.at_landing & (meets.lands_ahead_of >= MANY)
