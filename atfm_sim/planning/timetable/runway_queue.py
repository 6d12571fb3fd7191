"""The runway queues that a plan will meet, worked out ahead at the capacities known."""

import heapq
from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Ints
from atfm_sim.plans.state import State
from atfm_sim.scenario.runways import Airfield, airfields

LANDING, TAKEOFF = 0, 1
MOVEMENT = ("arrivals", "departures")
RECENT = 3600  # seconds of past movements that can still hold a runway or a rate


class Requests(NamedTuple):
    """By flight. The pairs are indexed by LANDING and TAKEOFF."""

    active: Bools
    soonest: tuple[Ints, Ints]
    turn: tuple[Ints, Ints]  # it is served in order of this, or of when it can be there if later
    flying: Ints  # seconds from take-off until it can land
    deadline: Ints  # for its landing


def serve(state: State, requests: Requests) -> tuple[Ints, Ints, Bools]:
    """The second of each flight's landing and take-off, and the flights that get no slot."""
    flights, active, fields = state.scenario.flights, requests.active, _airfields_now(state)
    soonest, turn = ([times.tolist() for times in pair] for pair in requests[1:3])
    flying, deadline = (
        requests.flying.tolist(),
        (requests.deadline.tolist(), flights.give_up.tolist()),
    )
    airport = flights.destination.tolist(), flights.origin.tolist()
    following = np.where(active[flights.following], flights.following, -1).tolist()
    turnaround, missed = flights.turnaround.tolist(), np.zeros(len(flights), dtype=bool)
    queue: list[tuple[int, int, int, int]] = []

    def ask(event: int, f: int, second: int) -> None:
        second = max(second, soonest[event][f])
        heapq.heappush(queue, (max(second, turn[event][f]), event, f, second))

    first = active & state.waiting & ~((flights.previous >= 0) & active[flights.previous])
    for event, asking in ((LANDING, active & state.airborne), (TAKEOFF, first)):
        for f in np.flatnonzero(asking).tolist():
            ask(event, f, state.now)
    slots = state.outlook.landing.tolist(), state.outlook.takeoff.tolist()
    while queue:
        _, event, f, second = heapq.heappop(queue)
        if field := fields.get(airport[event][f]):
            slot = field.earliest(MOVEMENT[event], flights.wake[f], second)
            # A flight that will divert or be given up before its turn takes no slot.
            if slot <= deadline[event][f]:
                field.use(MOVEMENT[event], flights.wake[f], slot)
                second = slot
            else:
                missed[f] = True
        slots[event][f] = second
        if event == TAKEOFF:
            ask(LANDING, f, second + flying[f])
        elif (onward := following[f]) >= 0:
            ask(TAKEOFF, onward, second + turnaround[onward])
    return np.array(slots[LANDING]), np.array(slots[TAKEOFF]), missed


def _airfields_now(state: State) -> dict[int, Airfield]:
    """The airfields, with the latest real movements behind them."""
    scenario, flights = state.scenario, state.scenario.flights
    fields = airfields(scenario)
    past: list[tuple[int, int, int, int]] = []
    for event, done, time, airport in (
        (TAKEOFF, state.flown > 0, state.outlook.takeoff, flights.origin),
        (LANDING, state.landed, state.ended, flights.destination),
    ):
        for f in np.flatnonzero(done & (time >= state.now - RECENT)).tolist():
            past.append((int(time[f]), event, f, int(airport[f])))
    for second, event, f, resource in sorted(past):
        # Under a capacity that the planner does not know of, they may not have fitted.
        if (field := fields.get(resource)) and field.is_open(MOVEMENT[event], second):
            field.use(MOVEMENT[event], flights.wake[f], second)
    return fields
