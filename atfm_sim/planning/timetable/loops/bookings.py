"""What has been given out: where there is still a slot, and booking a flight into one."""

from typing import NamedTuple

from atfm_sim.arrays import Floats, Ints
from atfm_sim.planning.timetable.loops.sectors import Sectors, first_room, occupy, overload
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.spacing import (
    ENTRY,
    EVENTS,
    LANDING,
    TAKEOFF,
    Spacing,
    book,
    earliest,
    unbook,
)

OPEN, BOOKED, INBOUND, REFUSED = range(4)  # INBOUND: all is booked but its landing


class Traffic(NamedTuple):
    """Columns of the scenario. A flight's steps are its take-off, each sector and its landing."""

    origin: Ints
    destination: Ints
    wake_class: Ints
    departure: Ints
    previous: Ints
    following: Ints
    turnaround: Ints
    ground_cost: Floats  # of a second
    air_cost: Floats
    equity_cost: Floats
    curve: Ints  # or -1
    first_point: Ints  # by curve
    point_second: Ints
    point_cost: Floats
    point_slope: Floats
    first_event: Ints
    first_sector: Ints  # by route
    duration: Ints  # in all its sectors
    sector: Ints
    crossing: Ints  # the seconds expected in each


class Bookings(NamedTuple):
    traffic: Traffic
    period: int  # between counts of a sector; 1 counts it in every second
    overload_cost: float  # of an aircraft-second above capacity that the counts miss
    holds_en_route: bool  # whether flights in the air wait for a sector
    spacing: Spacing
    provisional: Spacing  # the landings expected of flights that were inbound from the outset
    sectors: Sectors
    status: Ints  # by flight
    route: Ints
    landing: Ints
    time: Ints  # laid out like `Plan.time`; an inbound flight's last is when it reaches its runway
    held: Ints  # the seconds of holding before each of those events


def landing_event(day: Bookings, f: int) -> int:
    """Where in `time` the flight's landing is."""
    first_sector, route = day.traffic.first_sector, day.route[f]
    return day.traffic.first_event[f] + first_sector[route + 1] - first_sector[route] + 1


def last_sector(day: Bookings, f: int) -> int:
    return day.traffic.sector[day.traffic.first_sector[day.route[f] + 1] - 1]


def ready(day: Bookings, f: int) -> int:
    """When the flight's aircraft can leave again."""
    inbound = day.traffic.previous[f]
    return day.landing[inbound] + day.traffic.turnaround[f] if inbound >= 0 else 0


def movement(traffic: Traffic, f: int, event: int) -> tuple[int, int]:
    """The queue of a take-off or a landing, and its kind there."""
    airport = traffic.origin[f] if event == TAKEOFF else traffic.destination[f]
    return airport * EVENTS + event, traffic.wake_class[f] * EVENTS + event


def takeoff_slot(day: Bookings, f: int, second: int) -> int:
    queue, kind = movement(day.traffic, f, TAKEOFF)
    return earliest(day.spacing, queue, kind, second)


def landing_slot(day: Bookings, f: int, second: int, cuts_in: bool) -> int:
    """The first that is free. Unless the flight `cuts_in`, it leaves provisional ones alone."""
    queue, kind = movement(day.traffic, f, LANDING)
    while True:
        slot = earliest(day.spacing, queue, kind, second)
        second = slot if cuts_in else earliest(day.provisional, queue, kind, slot)
        if second == slot:
            return slot


def entry_slot(day: Bookings, sector: int, second: int, stay: int, period: int) -> int:
    """The first entry from this second on that is spaced, and finds room at each count."""
    while True:
        spaced = earliest(day.spacing, sector * EVENTS + ENTRY, ENTRY, second)
        second = first_room(day.sectors, sector, spaced, stay, period)
        if second == spaced:
            return second


def wait_to_leave(day: Bookings, f: int, takeoff: int, climb: int, period: int) -> int:
    """How much later the flight must leave, at least, to reach its runway with no holding."""
    traffic, route, entry = day.traffic, day.route[f], takeoff + climb
    wait = takeoff_slot(day, f, takeoff) - takeoff
    for i in range(traffic.first_sector[route], traffic.first_sector[route + 1]):
        if wait:
            break
        wait = entry_slot(day, traffic.sector[i], entry, traffic.crossing[i], period) - entry
        entry += traffic.crossing[i]
    return min(wait, NEVER - takeoff)


def fly_direct(day: Bookings, f: int, takeoff: int, climb: int) -> None:
    """Write the times of a flight that never holds."""
    traffic, route, event = day.traffic, day.route[f], day.traffic.first_event[f] + 1
    day.time[event - 1], day.time[event], day.held[event] = takeoff, takeoff + climb, 0
    for i in range(traffic.first_sector[route], traffic.first_sector[route + 1]):
        day.time[event + 1], day.held[event + 1] = day.time[event] + traffic.crossing[i], 0
        event += 1


def added_overload(day: Bookings, f: int) -> int:
    """The seconds that a flight, at the times written but not yet booked, is one too many."""
    traffic, route, event, seconds = day.traffic, day.route[f], day.traffic.first_event[f] + 1, 0
    for i in range(traffic.first_sector[route], traffic.first_sector[route + 1]):
        seconds += overload(day.sectors, traffic.sector[i], day.time[event], day.time[event + 1])
        event += 1
    return seconds


def book_flight(day: Bookings, f: int, step: int) -> None:
    """From this step on, at the times written, as far as its landing."""
    traffic, route, first = day.traffic, day.route[f], day.traffic.first_event[f]
    if step == 0:
        queue, kind = movement(traffic, f, TAKEOFF)
        book(day.spacing, queue, kind, day.time[first])
    for event in range(first + max(step, 1), landing_event(day, f)):
        sector = traffic.sector[traffic.first_sector[route] + event - first - 1]
        book(day.spacing, sector * EVENTS + ENTRY, ENTRY, day.time[event])
        occupy(day.sectors, sector, day.time[event], day.time[event + 1], 1)
    day.status[f] = INBOUND


def unbook_flight(day: Bookings, f: int) -> None:
    """All of it but its landing."""
    traffic, route, first = day.traffic, day.route[f], day.traffic.first_event[f]
    queue, kind = movement(traffic, f, TAKEOFF)
    unbook(day.spacing, queue, kind, day.time[first])
    for event in range(first + 1, landing_event(day, f)):
        sector = traffic.sector[traffic.first_sector[route] + event - first - 1]
        unbook(day.spacing, sector * EVENTS + ENTRY, ENTRY, day.time[event])
        occupy(day.sectors, sector, day.time[event], day.time[event + 1], -1)


def book_landing(day: Bookings, f: int, landing: int, firm: bool) -> None:
    """The landing of an inbound flight, which holds in its last sector until then."""
    queue, kind = movement(day.traffic, f, LANDING)
    book(day.spacing if firm else day.provisional, queue, kind, landing)
    day.landing[f] = landing
    if firm:
        hold_until_landing(day, f)


def unbook_landing(day: Bookings, f: int) -> None:
    queue, kind = movement(day.traffic, f, LANDING)
    unbook(day.spacing, queue, kind, day.landing[f])


def hold_until_landing(day: Bookings, f: int) -> None:
    event, landing = landing_event(day, f), day.landing[f]
    occupy(day.sectors, last_sector(day, f), day.time[event], landing, 1)
    day.held[event] += landing - day.time[event]
    day.time[event], day.status[f] = landing, BOOKED


def delay_cost(traffic: Traffic, f: int, takeoff: int, air_delay: int, detour: int) -> float:
    ground_delay = takeoff - traffic.departure[f]
    return (
        traffic.ground_cost[f] * ground_delay
        + traffic.air_cost[f] * (air_delay + detour)
        + traffic.equity_cost[f] * (ground_delay + air_delay) ** 2
        + curve_cost(traffic, f, takeoff + air_delay)
    )


def curve_cost(traffic: Traffic, f: int, takeoff: int) -> float:
    """Of leaving then, with no air delay."""
    if traffic.curve[f] < 0:
        return 0.0
    delay = takeoff - traffic.departure[f]
    point, end = traffic.first_point[traffic.curve[f]], traffic.first_point[traffic.curve[f] + 1]
    while end - point > 1:
        middle = (point + end) // 2
        point, end = (middle, end) if traffic.point_second[middle] <= delay else (point, middle)
    beyond = delay - traffic.point_second[point]
    return traffic.point_cost[point] + traffic.point_slope[point] * beyond
