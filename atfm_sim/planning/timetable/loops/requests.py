"""What each flight asks for, and the search for the cheapest of it that can be had.

A flight has options, each a route and a manner of flying it:

DIRECT      It waits on the ground until it can fly with no holding.
HOLDING     It leaves as soon as it can get through by holding.
PROMPT      It leaves as soon as its runway is free and holds if it must, or it does not leave.
REGARDLESS  The same, whatever sectors it overloads. This is taken only when nothing else is left.

Bookings only take room away. So an option's take-off and air delay are bounds that only rise, and
a flight that is asked again goes on from where it was.
"""

from typing import NamedTuple

from atfm_sim.arrays import Bools, Ints
from atfm_sim.planning.timetable.loops.bookings import (
    Bookings,
    added_overload,
    curve_cost,
    delay_cost,
    fly_direct,
    landing_event,
    landing_slot,
    last_sector,
    ready,
    takeoff_slot,
    wait_to_leave,
)
from atfm_sim.planning.timetable.loops.holding import fly_on
from atfm_sim.planning.timetable.loops.sectors import overload
from atfm_sim.scenario.capacity import NEVER

DIRECT, HOLDING, PROMPT, REGARDLESS = range(4)
RETRY = 60  # seconds later that a flight which is to hold tries again


class Requests(NamedTuple):
    first_option: Ints  # by flight
    climb: Ints
    cuts_in: Bools  # whether it may land just ahead of an inbound flight, which then holds
    holding: Ints  # the most air delay
    manner: Ints  # by option
    route: Ints
    detour: Ints
    soonest: Ints  # its take-off
    latest: Ints
    takeoff: Ints  # the bounds
    air_delay: Ints


def cheapest(day: Bookings, requests: Requests, f: int) -> int:
    """The option that may yet cost least, and the first of equals. -1 if none is left."""
    best, least, aircraft = -1, 0.0, ready(day, f)
    for option in range(requests.first_option[f], requests.first_option[f + 1]):
        takeoff = requests.takeoff[option] = max(requests.takeoff[option], aircraft)
        if takeoff <= requests.latest[option]:
            air_delay, detour = requests.air_delay[option], requests.detour[option]
            cost = delay_cost(day.traffic, f, takeoff, air_delay, detour)
            if best < 0 or (cost < least - 1e-9 and requests.manner[option] != REGARDLESS):
                best, least = option, cost
    if best >= 0:
        day.route[f] = requests.route[best]
    return best


def landing_of(day: Bookings, requests: Requests, f: int, option: int) -> int:
    flying = requests.climb[f] + day.traffic.duration[requests.route[option]]
    return requests.takeoff[option] + flying + requests.air_delay[option]


def try_direct(day: Bookings, requests: Requests, f: int, option: int, to_land: bool) -> bool:
    """Whether the option's take-off will do, and if so write its times. If not, it is raised.

    Without `to_land`, the flight needs no landing slot yet.
    """
    takeoff = later = requests.takeoff[option]
    wait = wait_direct(day, requests, f, takeoff, day.period, to_land)
    if wait == 0:
        fly_direct(day, f, takeoff, requests.climb[f])
        # An overload that no count sees is waited out too, where that costs less than it does.
        worth = added_overload(day, f) * day.overload_cost
        while worth and later <= requests.latest[option]:
            on_curve = curve_cost(day.traffic, f, later) - curve_cost(day.traffic, f, takeoff)
            if (later - takeoff) * day.traffic.ground_cost[f] + on_curve > worth:
                break
            more = wait_direct(day, requests, f, later, 1, to_land)
            if more == 0:
                wait = later - takeoff
                break
            later += more
    requests.takeoff[option] = takeoff + wait
    return wait == 0


def wait_direct(
    day: Bookings, requests: Requests, f: int, takeoff: int, period: int, to_land: bool
) -> int:
    reaches = takeoff + requests.climb[f] + day.traffic.duration[day.route[f]]
    wait = landing_slot(day, f, reaches, requests.cuts_in[f]) - reaches if to_land else 0
    return wait if wait else wait_to_leave(day, f, takeoff, requests.climb[f], period)


def try_holding(day: Bookings, requests: Requests, f: int, option: int) -> bool:
    """Whether the option's take-off and air delay will do, and if so write its times."""
    takeoff, asked = requests.takeoff[option], requests.air_delay[option]
    requests.takeoff[option], requests.air_delay[option] = takeoff_slot(day, f, takeoff), 0
    if requests.takeoff[option] > takeoff:
        return False
    day.time[day.traffic.first_event[f]] = takeoff
    fits = fly_on(day, f, 1, takeoff + requests.climb[f], requests.holding[f])
    reaches = day.time[landing_event(day, f)]
    landing = landing_slot(day, f, reaches, requests.cuts_in[f])
    air_delay = landing - landing_of(day, requests, f, option)
    if day.period == 1:
        fits = fits and not overload(day.sectors, last_sector(day, f), reaches, landing)
    if air_delay > requests.holding[f] or not (fits or requests.manner[option] == REGARDLESS):
        requests.takeoff[option] = takeoff + RETRY if requests.manner[option] == HOLDING else NEVER
        return False
    requests.air_delay[option] = air_delay
    return air_delay == asked
