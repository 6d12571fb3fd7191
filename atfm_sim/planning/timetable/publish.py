"""From a timetable to the plan that is put in force."""

import numpy as np

from atfm_sim.arrays import Bools, Ints
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.timetable.timetable import Timetable
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.times import no_sooner_than
from atfm_sim.scenario.capacity import NEVER


def to_plan(timetable: Timetable) -> Plan:
    """Return the plan in force with the bookings. A waiting flight that has none is cancelled."""
    state, scenario, old = timetable.state, timetable.scenario, timetable.state.plan
    booked = timetable.booked
    route = np.where(booked, timetable.bookings.route, old.route)
    cancel_time = np.where(booked, NEVER, final_at(timetable, state.waiting & ~booked))
    # A flight that is expected to divert may yet land, so its aircraft's day is left as it is.
    untouched = scenario.flights.with_later_legs(state.airborne & ~booked) | (state.ended != NEVER)
    cancel_time = np.where(untouched, old.cancel_time, cancel_time)
    return Plan(scenario, route, _times(timetable, route), cancel_time).with_rotations()


def final_at(timetable: Timetable, cancelled: Bools) -> Ints:
    """Return when each cancellation becomes final: once no take-off could take its place.

    Until then news may yet free a slot. A flight that may not be cancelled waits for one until the
    simulator gives it up.
    """
    state, scenario, flights = timetable.state, timetable.scenario, timetable.scenario.flights
    f = np.flatnonzero(cancelled)
    most, loss = (
        timetable.restrictions.latest[f] - flights.departure[f],
        flights.summed_with_later_legs(flights.loss)[f],
    )
    delay, last_chance = np.zeros(len(f), dtype=np.int64), flights.departure.copy()
    for bit in reversed(range(int(most.max(initial=0)).bit_length())):  # a binary search
        longer = delay + 2**bit
        pays = scenario.delay_cost(f, flights.route[f], longer, 0 * delay) <= loss
        delay = np.where(pays & (longer <= most), longer, delay)
    last_chance[f] += delay
    return np.maximum(
        np.where(flights.must_fly, flights.give_up, last_chance - state.freeze), state.now
    )


def _times(timetable: Timetable, route: Ints) -> Ints:
    """Return the plan's times. Each only keeps a flight from going sooner.

    So it is given where that is meant. Elsewhere the plan has least times, and not the expected
    ones that the timetable works with.
    """
    state, scenario, old = timetable.state, timetable.scenario, timetable.state.plan
    (flight, step), time = scenario.events, timetable.bookings.time
    held, as_planned, lag = timetable.bookings.held > 0, state.airborne, 0 * route
    if timetable.network.noise:  # nobody should wait for a slot that may well be free sooner
        held &= ~scenario.layout.along(route).lands
        as_planned = as_planned | (timetable.committed & ~old.cancelled & (route == old.route))
        lag = _needless_delay(timetable)
    floor = np.where(
        as_planned[flight], np.minimum(old.time, time), (time - lag[flight]) * (step <= 1)
    )
    revised = timetable.booked[flight] & (step >= state.flown[flight])
    floor = np.where(revised, np.where(held, time, floor), old.time)
    return no_sooner_than(scenario, route, floor)


def _needless_delay(timetable: Timetable) -> Ints:
    """Return the delay not to publish: all of it, where the aircraft is expected about then."""
    state, earliest = timetable.state, timetable.requests.earliest
    is_held = earliest > np.maximum(timetable.scenario.flights.departure, state.notice)
    soonest = np.where(
        state.plan.cancelled | is_held, earliest, np.minimum(state.plan.takeoff, earliest)
    )
    is_short = timetable.takeoff - timetable.unhindered <= PARAMETERS.least_wait
    return np.where(is_short, timetable.takeoff - soonest, 0)
