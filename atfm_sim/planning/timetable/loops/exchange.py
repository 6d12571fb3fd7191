"""Improve a timetable: take a few rivals out, book them in another order, and keep what is better.

Who fits best into a crowded sector depends on seconds, which the periods do not see.
"""

from typing import NamedTuple

from atfm_sim.arrays import Bools, Floats, Ints
from atfm_sim.planning.timetable.loops import shared
from atfm_sim.planning.timetable.loops.bookings import (
    BOOKED,
    OPEN,
    Bookings,
    added_overload,
    book_flight,
    book_landing,
    delay_cost,
    fly_direct,
    landing_event,
    ready,
    unbook_flight,
    unbook_landing,
)
from atfm_sim.planning.timetable.loops.requests import Requests, cheapest, try_direct


class Trial(NamedTuple):
    """The flights that have been taken out, and how to put them back."""

    movable: Bools  # by flight
    size: Ints  # a single number
    flight: Ints
    route: Ints
    takeoff: Ints
    landing: Ints


def exchange(
    bookings: Bookings, asked: Requests, log: Trial, groups: Ints, needed: Floats, evenness: float
) -> None:
    """Try each row of `groups`: flights of different aircraft in their new order, or -1.

    A row is kept if it saves what is `needed`. A squared second of a flight's delay counts as
    `evenness`, which settles ties.
    """
    day, requests, trial = shared(bookings), shared(asked), shared(log)
    for row in range(len(groups)):
        trial.size[0], saving, fits = 0, 0.0, True
        for place in range(groups.shape[1]):
            if groups[row, place] >= 0:
                saving += take_out(day, requests, trial, groups[row, place], evenness)
        for place in range(groups.shape[1]):
            f = groups[row, place]
            while fits and f >= 0:
                landed = day.landing[f]
                fits = find_slot(day, requests, f)
                if not fits:
                    break
                saving -= worth(day, requests, f, evenness)
                book_flight(day, f, 0)
                book_landing(day, f, day.time[landing_event(day, f)], True)
                f = affected(day, f, landed)
                if f >= 0:
                    fits = trial.movable[f]
                    if fits:
                        saving += take_out(day, requests, trial, f, evenness)
        if not fits or saving < needed[row]:
            put_back(day, requests, trial)


def book_as_written(bookings: Bookings, flights: Ints) -> None:
    """With no check, as they were once booked like this."""
    day = shared(bookings)
    for f in flights:
        if day.status[f] == OPEN:
            book_flight(day, f, 0)
        book_landing(day, f, day.landing[f], True)


def affected(day: Bookings, f: int, landed: int) -> int:
    """The aircraft's next flight, if it must now leave later or may leave sooner. Otherwise -1."""
    onward = day.traffic.following[f]
    if onward < 0 or day.status[onward] != BOOKED:
        return -1
    takeoff, was_ready = (
        day.time[day.traffic.first_event[onward]],
        landed + day.traffic.turnaround[onward],
    )
    sooner = day.landing[f] < landed and was_ready > day.traffic.departure[onward]
    return onward if sooner or ready(day, onward) > takeoff else -1


def take_out(day: Bookings, requests: Requests, trial: Trial, f: int, evenness: float) -> float:
    place = trial.size[0]
    trial.size[0] += 1
    trial.flight[place], trial.route[place], trial.landing[place] = f, day.route[f], day.landing[f]
    trial.takeoff[place] = day.time[day.traffic.first_event[f]]
    release(day, f)
    return worth(day, requests, f, evenness)


def release(day: Bookings, f: int) -> None:
    unbook_flight(day, f)
    unbook_landing(day, f)
    day.status[f] = OPEN


def find_slot(day: Bookings, requests: Requests, f: int) -> bool:
    for option in range(requests.first_option[f], requests.first_option[f + 1]):
        requests.takeoff[option] = requests.soonest[option]
    while True:
        option = cheapest(day, requests, f)
        if option < 0 or try_direct(day, requests, f, option, True):
            return option >= 0


def worth(day: Bookings, requests: Requests, f: int, evenness: float) -> float:
    """What a flight that is not booked would add, at the times written."""
    takeoff, holding = day.time[day.traffic.first_event[f]], day.held[landing_event(day, f)]
    option = requests.first_option[f]
    while requests.route[option] != day.route[f]:
        option += 1
    cost = delay_cost(day.traffic, f, takeoff, holding, requests.detour[option])
    cost += evenness * (takeoff - day.traffic.departure[f] + holding) ** 2
    return cost + added_overload(day, f) * day.overload_cost


def put_back(day: Bookings, requests: Requests, trial: Trial) -> None:
    for place in range(trial.size[0]):
        if day.status[trial.flight[place]] == BOOKED:
            release(day, trial.flight[place])
    for place in range(trial.size[0]):
        f = trial.flight[place]
        day.route[f] = trial.route[place]
        fly_direct(day, f, trial.takeoff[place], requests.climb[f])
        book_flight(day, f, 0)
        book_landing(day, f, trial.landing[place], True)
