"""First come, first served: the queues that traffic meets when nobody manages it."""

from typing import NamedTuple

from atfm_sim.arrays import Bools, Ints
from atfm_sim.planning.timetable.loops import shared
from atfm_sim.planning.timetable.loops.bookings import Traffic, movement
from atfm_sim.planning.timetable.loops.heap import pop, push
from atfm_sim.planning.timetable.loops.sectors import Sectors, first_room, occupy
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.spacing import EVENTS, LANDING, TAKEOFF, Spacing, book, earliest

FLIGHTS = 2**21  # an item of the heap is `(second * 2 + takes off) * FLIGHTS + flight`


class Flying(NamedTuple):
    """By flight."""

    first: Bools  # it is in the air, or its aircraft is there
    flies: Bools
    due: Ints  # its take-off, if its aircraft is ready
    late: Ints  # after its aircraft is ready
    duration: Ints
    reaches: Ints  # its runway, at the soonest
    give_up: Ints
    endurance: Ints  # from its take-off
    takeoff: Ints  # NEVER until it is known, and if it never comes
    landing: Ints


def book_events(calendars: Spacing, queue: Ints, kind: Ints, second: Ints) -> None:
    spacing = shared(calendars)
    for i in range(len(queue)):
        book(spacing, queue[i], kind[i], second[i])


def serve_apart(
    calendars: Spacing, stays: Sectors, queue: Ints, kind: Ints, asks: Ints, stay: Ints, slot: Ints
) -> None:
    """Fill in each event's slot as if its queue were the only one. They come queue by queue."""
    spacing, sectors = shared(calendars), shared(stays)
    for i in range(len(queue)):
        second, spaced, resource = asks[i], -1, queue[i] // EVENTS
        if i and queue[i] == queue[i - 1]:
            second = max(second, slot[i - 1])
        while spaced != second:
            spaced = earliest(spacing, queue[i], kind[i], second)
            second = first_room(sectors, resource, spaced, stay[i], 1)
        slot[i] = second
        if second < NEVER:
            book(spacing, queue[i], kind[i], second)
            occupy(sectors, resource, second, second + stay[i], 1)


def serve_runways(columns: Traffic, calendars: Spacing, day: Flying, heap: Ints) -> None:
    """Fill in the take-offs and landings that the towers will give."""
    traffic, spacing = shared(columns), shared(calendars)
    for f in range(len(day.first)):
        if day.first[f] and day.takeoff[f] < NEVER:
            push(heap, day.reaches[f] * 2 * FLIGHTS + f)
        elif day.first[f]:
            push(heap, (day.due[f] * 2 + 1) * FLIGHTS + f)
    while heap[0]:
        event, f = divmod(pop(heap), FLIGHTS)
        second, takes_off = divmod(event, 2)
        queue, kind = movement(traffic, f, TAKEOFF if takes_off else LANDING)
        slot = earliest(spacing, queue, kind, second)
        if slot > (day.give_up[f] if takes_off else max(second, day.takeoff[f] + day.endurance[f])):
            continue
        book(spacing, queue, kind, slot)
        onward = traffic.following[f]
        if takes_off:
            day.takeoff[f] = slot
            push(heap, max(slot + day.duration[f], day.reaches[f]) * 2 * FLIGHTS + f)
        else:
            day.landing[f] = slot
            if onward >= 0 and day.flies[onward]:
                ready = slot + traffic.turnaround[onward] + day.late[onward]
                push(heap, (max(day.due[onward], ready) * 2 + 1) * FLIGHTS + onward)
