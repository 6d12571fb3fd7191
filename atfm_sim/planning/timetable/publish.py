"""From a timetable to the plan that is put in force."""

import numpy as np

from atfm_sim.arrays import Ints
from atfm_sim.planning.timetable.timetable import Timetable
from atfm_sim.plans.plan import Plan, no_sooner_than
from atfm_sim.scenario.capacity import NEVER

LEAST_HOLD = 300  # seconds; under noise, a shorter wait is left to the runway's own queue


def to_plan(timetable: Timetable) -> Plan:
    """The plan in force, with what has been booked. Other flights on the ground are cancelled."""
    state, scenario, old = timetable.state, timetable.scenario, timetable.state.plan
    flights, timed = scenario.flights, timetable.timed & (state.ended == NEVER)
    route = np.where(timed, timetable.bookings.route, old.route)
    # A flight that may not be cancelled waits for a slot until the simulator gives it up.
    final = np.where(flights.must_fly, flights.give_up, flights.departure - state.freeze)
    cancel_time = np.where(timed, NEVER, np.maximum(final, state.now))
    # A flight that is expected to divert may yet land, so its aircraft's day is left as it is.
    untouched = flights.with_later_legs(state.airborne & ~timed) | (state.ended != NEVER)
    cancel_time = np.where(untouched, old.cancel_time, cancel_time)
    return Plan(scenario, route, _times(timetable, route), cancel_time).with_rotations()


def _times(timetable: Timetable, route: Ints) -> Ints:
    """A planned time only keeps a flight from going sooner, so it is given where that is meant.

    Elsewhere the plan has least times, and not the expected ones that the timetable works with.
    """
    state, scenario, old = timetable.state, timetable.scenario, timetable.state.plan
    (flight, step), time = scenario.events, timetable.times
    en_route = ~scenario.layout.along(route).lands
    held, as_planned, lag = (timetable.bookings.held > 0) & en_route, state.airborne, 0 * route
    if timetable.network.noise:  # nobody should wait for a slot that may well be free sooner
        as_planned = as_planned | (timetable.prompt & ~old.cancelled & (route == old.route))
        lag = _needless_delay(timetable)
    else:
        held |= ~en_route & (timetable.holding[1] > 0)[flight]
    floor = np.where(
        as_planned[flight], np.minimum(old.time, time), (time - lag[flight]) * (step <= 1)
    )
    revised = (timetable.timed & (state.ended == NEVER))[flight] & (step >= state.flown[flight])
    floor = np.where(revised, np.where(held, time, floor), old.time)
    return no_sooner_than(scenario, route, floor)


def _needless_delay(timetable: Timetable) -> Ints:
    """All of it, for a flight that is to leave about as soon as its aircraft is expected."""
    flights, old = timetable.scenario.flights, timetable.state.plan
    ready = np.maximum(flights.ready(timetable.bookings.landing), timetable.soonest)
    soonest = np.where(old.cancelled, timetable.soonest, np.minimum(old.takeoff, timetable.soonest))
    soonest = np.maximum(soonest, timetable.held_until)
    return np.where(timetable.takeoff - ready <= LEAST_HOLD, timetable.takeoff - soonest, 0)
