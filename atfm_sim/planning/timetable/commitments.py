"""The flights that are booked before all others, because they cannot simply wait on the ground."""

import numpy as np

from atfm_sim.arrays import Bools
from atfm_sim.planning.timetable.loops.bookings import INBOUND, OPEN, REFUSED
from atfm_sim.planning.timetable.loops.compiled import fast
from atfm_sim.planning.timetable.loops.holding import book_airborne
from atfm_sim.planning.timetable.loops.requests import DIRECT, PROMPT, REGARDLESS
from atfm_sim.planning.timetable.network import Network
from atfm_sim.planning.timetable.timetable import SLOW, Option, Order, Terms, Timetable
from atfm_sim.scenario.spacing import EVENTS, LANDING

SLIP = 900  # seconds that a frozen flight may wait for its runway, before it is planned anew


def commitments(network: Network, terms: Terms, *, as_planned: bool = False) -> Timetable:
    """Airborne flights, then those that may not wait, and then frozen ones.

    With `as_planned`, the routes and the cancellations of the plan in force are kept.
    """
    timetable, state = Timetable(network, terms), network.state
    timetable.bookings.status[state.plan.cancelled & as_planned] = REFUSED
    protected = network.scenario.flights.may_not_wait & state.waiting
    _book_airborne(timetable)
    _settle_inbound(timetable, protected | state.frozen)
    _book_protected(timetable, as_planned)
    if (frozen := state.frozen & timetable.open).any():
        _book_frozen(timetable, frozen)
        _settle_inbound(timetable, np.zeros_like(frozen))
    timetable.prompt = (protected | state.frozen) & timetable.timed
    return timetable


def _book_airborne(timetable: Timetable) -> None:
    state, scenario, traffic = timetable.state, timetable.scenario, timetable.network.traffic
    flights, route, first = scenario.flights, state.plan.route, scenario.first_event[:-1]
    airborne = np.flatnonzero(state.airborne)
    if not len(airborne):
        return
    step, everyone = np.where(state.airborne, state.flown, 1), np.arange(len(flights))
    takeoff, entered = state.actual[first], state.actual[first + step - 1]
    crossing = traffic.crossing[traffic.first_sector[route] + np.maximum(step - 2, 0)]
    # A flight that is still climbing enters as planned, so a classic plan keeps its uncounted time.
    possible = np.maximum(entered + crossing, state.now)
    possible = np.where(step > 1, possible, state.outlook.time[first + 1])
    behind, ahead = (takeoff + scenario.least_time(everyone, route, s) for s in (step - 1, step))
    certain_delay, expected_delay = (
        np.maximum(entered - behind, state.now - ahead),
        possible - ahead,
    )
    # A flight that was planned to hold for another stays behind it.
    reaches = np.maximum(takeoff + state.plan.duration + expected_delay, state.plan.landing)
    timetable.overloading = fast(book_airborne, scenario)(
        timetable.bookings,
        airborne[np.argsort(reaches[airborne], kind="stable")],
        step,
        possible,
        timetable.most_holding - certain_delay,
        flights.endurance - expected_delay,
        flights.may_not_wait | timetable.terms.every_second,
    )


def _book_protected(timetable: Timetable, as_planned: bool) -> None:
    """The flights that may not wait, and their aircraft's earlier ones, which could make them late.

    With `as_planned`, all keep their routes, and those that cannot get through stay open.
    """
    state, flights, open_ = timetable.state, timetable.scenario.flights, timetable.open
    protected = flights.may_not_wait & open_
    if not protected.any():
        return
    earlier = flights.with_earlier_legs(protected) & ~protected & open_
    soonest, latest, planned = timetable.soonest, flights.give_up, state.plan.route
    route = planned if as_planned else None
    options = [
        Option(protected & state.frozen, PROMPT, soonest, latest, planned),
        Option(protected, PROMPT, soonest, latest, route),
        Option(protected & flights.exempt, REGARDLESS, soonest, latest, planned),
        Option(earlier, DIRECT, soonest, latest, route),
    ]
    holding = np.where(flights.exempt, timetable.most_holding, timetable.windows.air_delay)
    requests = timetable.requests(options, climb=state.plan.climb, holding=holding)
    timetable.dispatch(requests, Order(flights.departure))
    # One that cannot get through and may not be cancelled has to wait after all.
    waits = open_ & timetable.has(REFUSED) & (flights.must_fly | as_planned)
    timetable.bookings.status[waits] = OPEN


def _book_frozen(timetable: Timetable, frozen: Bools) -> None:
    """Those that can keep their time, if need be by holding. The others stay open."""
    plan, flights = timetable.state.plan, timetable.scenario.flights
    option = Option(frozen, PROMPT, timetable.soonest, timetable.soonest + SLIP, plan.route)
    firm = timetable.terms.every_second | np.append(frozen, False)[flights.following]
    requests = timetable.requests([option], climb=plan.climb)
    timetable.dispatch(requests, Order(timetable.soonest, firm=firm))
    timetable.bookings.status[frozen & timetable.has(REFUSED)] = OPEN


def _settle_inbound(timetable: Timetable, needed: Bools) -> None:
    """Book for good the landings that no flight from the ground may cut in ahead of.

    Those are of flights that hold for long already, that a closure could catch, or whose aircraft
    is `needed` next; and of all that land before one of them.
    """
    scenario, day = timetable.scenario, timetable.bookings
    flights, spacing, inbound = scenario.flights, day.spacing, timetable.has(INBOUND)
    queue = flights.destination * EVENTS + LANDING
    flying = flights.takeoff + scenario.routes.duration[day.route]
    holds_long = day.landing - timetable.takeoff - flying > timetable.most_holding - SLOW
    pressed = inbound & (holds_long | np.append(needed, False)[flights.following])
    until = np.zeros(len(spacing.first_runway), dtype=np.int64)  # by queue
    np.maximum.at(until, queue[pressed], day.landing[pressed])
    slow = spacing.headway >= SLOW
    np.maximum.at(until, timetable.network.queue_of_piece[slow], spacing.until[slow])
    settled = inbound & (day.landing <= until[queue])
    timetable.dispatch(timetable.requests([]), Order(flights.departure), settled)
