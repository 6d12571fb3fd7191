"""A plan flown through the towers, and through the sectors that space their entries."""

from typing import NamedTuple

from atfm_sim.arrays import Bools, Floats, Ints, shift
from atfm_sim.planning.timetable.loops import shared
from atfm_sim.planning.timetable.loops.bookings import FlightColumns, movement
from atfm_sim.planning.timetable.loops.heap import pop, push
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.rules.clearance import FIRST, NEITHER, OTHER, next_cleared
from atfm_sim.scenario.rules.spacing import ENTRY, EVENTS, LANDING, TAKEOFF, Spacing, book, earliest
from atfm_sim.scenario.rules.turnarounds import ready_after

# Within a second, flights join their queues, then sectors serve theirs, and then towers.
JOIN, SECTOR, TOWER = range(3)
PHASES = 4
NUMBERS = 2**22  # an item of the heap is `(second * PHASES + phase) * NUMBERS + flight or resource`


class Flying(NamedTuple):
    """The world of a forecast: its queues, its heap of events, and each flight's progress."""

    traffic: FlightColumns
    spacing: Spacing
    now: int
    metered: Bools  # by queue: whether the world makes flights wait in it
    mixed: Bools  # by resource: whether its take-offs and landings share a runway or a rate
    looks: Ints  # when its queues are next served
    head: Ints  # by queue: its flights are `waiting[head:tail]`, in order of rank
    tail: Ints
    waiting: Ints
    heap: Ints
    queue: Ints  # laid out like `Plan.time`
    least: Ints
    planned: Ints
    time: Ints  # as flown, up to each flight's `event`
    flies: Bools  # by flight
    late: Ints  # after its aircraft is ready
    slow: Floats  # as a share of its time in the sectors
    give_up: Ints  # the last second for its take-off
    endurance: Ints
    event: Ints  # its next
    joined: Ints  # when it came to the queue of that event
    limit: Ints  # the last second for that event
    ended: Ints  # when it landed or diverted; NEVER until then
    landed: Bools


def fly_plan(flying: Flying, first: Ints, possible: Ints) -> None:
    """Fly the day, from these flights, whose next events are `possible` at these seconds."""
    day = shared(flying)
    for i in range(len(first)):
        go_on(day, first[i], possible[i])
    while day.heap[0]:
        moment, number = divmod(pop(day.heap), NUMBERS)
        second, phase = divmod(moment, PHASES)
        if phase == JOIN:
            join(day, number, second)
        elif day.looks[number * 2 + (phase == TOWER)] == second:
            day.looks[number * 2 + (phase == TOWER)] = NEVER
            again = serve(day, number, phase, second)
            look_again(day, number, phase, again)


def go_on(day: Flying, f: int, possible: int) -> None:
    """Fly on to the next queue, or to the end of the aircraft's day."""
    traffic = day.traffic
    while f >= 0:
        event, first = day.event[f], traffic.first_event[f]
        second, limit = max(possible, day.planned[event]), day.give_up[f]
        if event > first:  # in the air only a refusal diverts a flight
            limit = max(day.time[first] + day.least[event] + day.endurance[f], possible)
        if second > limit:
            day.ended[f] = limit if event > first else NEVER
            return
        if must_queue(day, f):
            day.limit[f] = limit
            push(day.heap, (second * PHASES + JOIN) * NUMBERS + f)
            return
        f, possible = advance(day, f, max(second, day.now))


def must_queue(day: Flying, f: int) -> bool:
    """Whether a flight's next event has a queue. Its take-off also clears its first sector."""
    event, first = day.event[f], day.traffic.first_event[f]
    if event == first:
        return day.metered[day.queue[event]] or day.metered[day.queue[event + 1]]
    is_new = event > first + 1 and day.queue[event] != day.queue[event - 1]
    return is_new and day.metered[day.queue[event]]


def advance(day: Flying, f: int, second: int) -> tuple[int, int]:
    """Make the next event. Return the flight that goes on, if any, and when it can."""
    traffic, event = day.traffic, day.event[f]
    day.time[event] = second
    if day.queue[event] % EVENTS != LANDING:
        day.event[f] += 1
        leg = day.least[event + 1] - day.least[event]
        return f, second + leg + (
            int(leg * day.slow[f] + 0.5) if event > traffic.first_event[f] else 0
        )
    day.ended[f], day.landed[f], onward = second, True, traffic.following[f]
    if onward < 0 or not day.flies[onward]:
        return -1, NEVER
    ready = max(ready_after(traffic, onward, second), traffic.departure[onward])
    return onward, ready + day.late[onward]


def join(day: Flying, f: int, second: int) -> None:
    """Put a flight into the queue of its next event, by rank."""
    queue = day.queue[day.event[f]]
    day.joined[f], place = second, day.tail[queue]
    while place > day.head[queue] and is_ahead(day, f, day.waiting[place - 1]):
        day.waiting[place] = day.waiting[place - 1]
        place -= 1
    day.waiting[place] = f
    day.tail[queue] += 1
    phase = SECTOR if queue % EVENTS == ENTRY else TOWER
    look_again(day, queue // EVENTS, phase, max(second, day.now))


def is_ahead(day: Flying, f: int, other: int) -> bool:
    """Whether one flight ranks before another: first come, then first planned, then by row."""
    if day.joined[f] != day.joined[other]:
        return day.joined[f] < day.joined[other]
    planned, others = day.planned[day.event[f]], day.planned[day.event[other]]
    return planned < others or (planned == others and f < other)


def look_again(day: Flying, resource: int, phase: int, second: int) -> None:
    """Have a resource's queues served at this second, unless that is due sooner."""
    if second < day.looks[resource * 2 + (phase == TOWER)]:
        day.looks[resource * 2 + (phase == TOWER)] = second
        push(day.heap, (second * PHASES + phase) * NUMBERS + resource)


def serve(day: Flying, resource: int, phase: int, now: int) -> int:
    """Clear whoever can go. Return when to look again."""
    while True:
        place, other, again = -1, -1, NEVER
        if phase == SECTOR:
            place, again = head_of(day, resource * EVENTS + ENTRY, now)
        else:
            place, again = head_of(day, resource * EVENTS + TAKEOFF, now)
            other, retry = head_of(day, resource * EVENTS + LANDING, now)
            again = min(again, retry)
            if place < 0 or (other >= 0 and is_ahead(day, day.waiting[other], day.waiting[place])):
                place, other = other, place
        if place < 0:
            return again
        f = day.waiting[place]
        queue, kind = request(day, f)
        limit = day.limit[f]
        if other < 0:
            slot = earliest(day.spacing, queue, kind, now)
            goes = FIRST if slot == now else NEITHER
        else:
            other_queue, other_kind = request(day, day.waiting[other])
            mixed, limit = day.mixed[resource], min(limit, day.limit[day.waiting[other]])
            goes, slot = next_cleared(day.spacing, queue, kind, other_queue, other_kind, mixed, now)
        if goes != NEITHER:
            clear(day, other if goes == OTHER else place, now)
        elif limit > now:
            return min(again, slot, limit)
        else:
            give_up(day, place if day.limit[f] <= now else other, now)


def head_of(day: Flying, queue: int, now: int) -> tuple[int, int]:
    """Return the place of the first flight that may go, or -1; and when one passed over may."""
    again = NEVER
    for place in range(day.head[queue], day.tail[queue]):
        f = day.waiting[place]
        if day.limit[f] < now and day.joined[f] < now and now > day.now:
            give_up(day, place, day.limit[f])
            continue
        ahead = day.event[f] + 1
        if queue % EVENTS != TAKEOFF or not day.metered[day.queue[ahead]]:
            return place, again
        sector, entry = day.queue[ahead], now + day.least[ahead]
        retry = earliest(day.spacing, sector, ENTRY, entry) - day.least[ahead]
        if day.head[sector] < day.tail[sector]:  # airborne flights go first
            retry = max(day.looks[sector // EVENTS * 2], now + 1)
        if retry == now:
            return place, again
        again = min(again, retry if retry <= day.limit[f] else NEVER)
    return -1, again


def request(day: Flying, f: int) -> tuple[int, int]:
    """Return the queue of a flight's next event, and its kind there."""
    queue = day.queue[day.event[f]]
    return (queue, ENTRY) if queue % EVENTS == ENTRY else movement(day.traffic, f, queue % EVENTS)


def leave(day: Flying, place: int) -> int:
    """Take the flight at this place out of its queue, and return it."""
    f = day.waiting[place]
    queue = day.queue[day.event[f]]
    shift(day.waiting, day.head[queue], place, 1)
    day.head[queue] += 1
    return f


def clear(day: Flying, place: int, now: int) -> None:
    """Give the flight at this place its slot now, and let it fly on."""
    f = leave(day, place)
    queue, kind = request(day, f)
    book(day.spacing, queue, kind, now)
    ahead = day.event[f] + 1
    if queue % EVENTS == TAKEOFF and day.metered[day.queue[ahead]]:
        book(day.spacing, day.queue[ahead], ENTRY, now + day.least[ahead])
    f, possible = advance(day, f, now)
    go_on(day, f, possible)


def give_up(day: Flying, place: int, now: int) -> None:
    """Divert the flight at this place, or cancel it if it is on the ground."""
    f = leave(day, place)
    day.ended[f] = now if day.event[f] > day.traffic.first_event[f] else NEVER
