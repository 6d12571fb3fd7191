"""Flights that can wait only in the air."""

from atfm_sim.arrays import Bools, Ints
from atfm_sim.planning.timetable.loops import shared
from atfm_sim.planning.timetable.loops.bookings import (
    REFUSED,
    Bookings,
    book_flight,
    book_landing,
    entry_slot,
    landing_event,
    landing_slot,
    last_sector,
)
from atfm_sim.planning.timetable.loops.sectors import occupy, overload

LONGEST_HOLD = 10  # times the overload that it avoids


def book_airborne(
    bookings: Bookings,
    flights: Ints,
    step: Ints,
    possible: Ints,
    holding: Ints,
    endurance: Ints,
    firm: Bools,
) -> int:
    """Fly these flights on, in this order, from the `step` that is `possible` at some second.

    Each may be held for `holding` more seconds, and diverts if it is refused after `endurance`.
    Its landing is provisional unless it is `firm`. Return how many break a count or divert.
    """
    day, unavoidable = shared(bookings), 0
    for f in flights:
        stay_inside(
            day, f, step[f], day.time[day.traffic.first_event[f] + step[f] - 1], possible[f]
        )
    for f in flights:
        fits = fly_on(day, f, step[f], possible[f], holding[f])
        event, last = day.traffic.first_event[f] + step[f], landing_event(day, f)
        stay_inside(day, f, step[f], possible[f], day.time[event])
        book_flight(day, f, step[f])
        left = endurance[f]
        for held in range(event, last):
            left -= day.held[held]
        landing, diverts = (
            landing_slot(day, f, day.time[last], False),
            day.time[last] + max(left, 0),
        )
        if landing <= diverts:
            book_landing(day, f, landing, firm[f])
        else:  # it takes no slot
            occupy(day.sectors, last_sector(day, f), day.time[last], diverts, 1)
            day.status[f] = REFUSED
        unavoidable += landing > diverts or not fits
    return unavoidable


def stay_inside(day: Bookings, f: int, step: int, start: int, end: int) -> None:
    """In the sector before this step, if the flight is past its climb."""
    if step > 1:
        sector = day.traffic.sector[day.traffic.first_sector[day.route[f]] + step - 2]
        occupy(day.sectors, sector, start, end, 1)


def fly_on(day: Bookings, f: int, step: int, second: int, holding: int) -> bool:
    """Write the times of a flight that can make this step at this second, and holds where it is.

    It holds for at most `holding` seconds in all. Return whether it keeps to every count.
    """
    traffic, route = day.traffic, day.route[f]
    event, fits = traffic.first_event[f] + step, True
    for i in range(traffic.first_sector[route] + step - 1, traffic.first_sector[route + 1]):
        sector, stay, wait = traffic.sector[i], traffic.crossing[i], 0
        counted = entry_slot(day, sector, second, stay, day.period) - second
        if day.holds_en_route and i > traffic.first_sector[route]:  # a climb cannot be held
            clear = entry_slot(day, sector, second, stay, 1) - second
            avoided = overload(day.sectors, sector, second, second + stay)
            if clear <= holding and clear * traffic.air_cost[f] <= avoided * day.overload_cost:
                wait = clear
            elif counted <= holding and (counted <= LONGEST_HOLD * avoided or not avoided):
                wait = counted  # with no overload to avoid, it is being spaced
            if day.period == 1:
                fits = fits and not overload(
                    day.sectors, traffic.sector[i - 1], second, second + wait
                )
        fits = fits and wait >= counted
        day.time[event], day.held[event] = second + wait, wait
        event, second, holding = event + 1, second + wait + stay, holding - wait
    day.time[event], day.held[event] = second, 0
    return fits
