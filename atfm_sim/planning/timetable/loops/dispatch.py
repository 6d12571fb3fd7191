"""Give out seconds: every queue is worked forward in time, and the best rank that is there goes.

Bookings made in order of time follow one another, and leave no gap too short to use.

A flight that faces a long wait to land has its turn at its bottleneck, and is then booked whole, so
that it waits on the ground. One that faces a short wait has two turns, to leave and to land.
Afterwards its take-off is moved as late as its landing allows.
"""

from typing import NamedTuple

from atfm_sim.arrays import Bools, Ints
from atfm_sim.planning.timetable.loops import shared
from atfm_sim.planning.timetable.loops.bookings import (
    BOOKED,
    INBOUND,
    REFUSED,
    Bookings,
    book_flight,
    book_landing,
    fly_direct,
    hold_until_landing,
    landing_event,
    landing_slot,
    unbook_flight,
    wait_to_leave,
)
from atfm_sim.planning.timetable.loops.heap import pop, push
from atfm_sim.planning.timetable.loops.requests import (
    DIRECT,
    PROMPT,
    Requests,
    cheapest,
    landing_of,
    try_direct,
    try_holding,
)
from atfm_sim.scenario.capacity import NEVER

RANKS = 2**22  # an item of the heap is `second * RANKS + rank`
SHORT_WAIT = 600  # seconds


class Turns(NamedTuple):
    """Who goes when. No two turns have the same rank, and a flight that takes no part has -1."""

    flight: Ints  # by rank
    rank: Ints  # the rest is by flight
    landing_rank: Ints  # for its turn to land, if it has two
    first_turn: Ints  # the second before which it has none
    bottleneck: Ints  # seconds after its take-off; -1 for its landing
    short_until: Ints  # if it leaves by this second, it faces a short wait to land
    firm: Bools  # whether its landing is booked for good along with its take-off


def dispatch(bookings: Bookings, asked: Requests, order: Turns, heap: Ints) -> None:
    """Book or refuse each flight once its aircraft has landed, and land those that are inbound."""
    day, requests, turns = shared(bookings), shared(asked), shared(order)
    for f in range(len(turns.rank)):
        inbound = day.traffic.previous[f]
        if turns.rank[f] >= 0 and day.status[f] == INBOUND:
            push(heap, day.time[landing_event(day, f)] * RANKS + turns.landing_rank[f])
        elif turns.rank[f] >= 0 and (inbound < 0 or day.status[inbound] == BOOKED):
            push(heap, turns.first_turn[f] * RANKS + turns.rank[f])
    while heap[0]:
        clock, rank = divmod(pop(heap), RANKS)
        f = turns.flight[rank]
        if day.status[f] == INBOUND:
            again = land(day, f, clock)
        else:
            again = depart(day, requests, turns, f, clock)
        onward = day.traffic.following[f]
        if again < NEVER:
            push(
                heap, again * RANKS + (turns.landing_rank[f] if day.status[f] == INBOUND else rank)
            )
        elif day.status[f] == BOOKED and onward >= 0 and turns.rank[onward] >= 0:
            push(heap, turns.first_turn[onward] * RANKS + turns.rank[onward])


def land(day: Bookings, f: int, clock: int) -> int:
    """Land an inbound flight if its turn has come. Otherwise return when it may have."""
    landing = landing_slot(day, f, clock, True)
    if clock < landing < NEVER // RANKS:
        return landing
    book_landing(day, f, clock, True)  # with no slot left at all, the forecast shows its fate
    return NEVER


def depart(day: Bookings, requests: Requests, turns: Turns, f: int, clock: int) -> int:
    """Book or refuse a flight if its turn has come. Return when its next turn may come, if any."""
    while True:
        option = cheapest(day, requests, f)
        if option < 0:
            day.status[f] = REFUSED
            return NEVER
        takeoff, manner = requests.takeoff[option], requests.manner[option]
        landing = landing_of(day, requests, f, option)
        short = manner == DIRECT and takeoff <= turns.short_until[f]
        short = short and landing_slot(day, f, landing, False) <= landing + SHORT_WAIT
        turn = takeoff + max(turns.bottleneck[f], 0)
        if turns.bottleneck[f] < 0 and not short:
            turn = landing
        if turn > clock and manner < PROMPT:
            return turn
        if manner == DIRECT:
            fits = try_direct(day, requests, f, option, not short)
        else:
            fits = try_holding(day, requests, f, option)
        if fits:
            book_flight(day, f, 0)
            if short:
                return landing
            book_landing(day, f, landing, turns.firm[f])
            return NEVER


def wait_on_the_ground(bookings: Bookings, flights: Ints) -> None:
    """Move each take-off as late as its landing allows. The flights hold only before they land."""
    day = shared(bookings)
    for f in flights:
        first = day.traffic.first_event[f]
        takeoff, climb = day.time[first], day.time[first + 1] - day.time[first]
        latest = probe = takeoff + day.held[landing_event(day, f)]
        unbook_flight(day, f)
        while takeoff < latest:  # a binary search, as only the next slot can be asked for
            slot, wait = probe, 1
            while wait and slot <= latest:
                wait = wait_to_leave(day, f, slot, climb, day.period)
                slot += wait
            if slot <= latest:
                takeoff = slot
            else:
                latest = probe - 1
            probe = (takeoff + latest + 1) // 2
        fly_direct(day, f, takeoff, climb)
        book_flight(day, f, 0)
        hold_until_landing(day, f)
