"""Slot times: space a plan's take-offs and landings to the second, and wait on the ground.

Flights that a plan puts in one period still queue for the runway. A first pass works that queue
out. A second moves each take-off as late as its landing allows, so that the wait is not flown.
"""

import heapq
from bisect import bisect_left, bisect_right, insort
from collections import defaultdict

import numpy as np

from atfm_sim.arrays import Bools, Ints
from atfm_sim.planning.plan import Plan
from atfm_sim.planning.state import State
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.runways import Airfield, airfields

LANDING, TAKEOFF = 0, 1
MOVEMENT = {LANDING: "arrivals", TAKEOFF: "departures"}
RECENT = 3600  # seconds of past movements that can still hold a runway or a rate


def with_slots(state: State, plan: Plan) -> Plan:
    scenario = state.scenario
    active = (state.ended == NEVER) & ~plan.cancelled
    free = active & state.waiting & ~(state.frozen & (plan.takeoff == state.outlook.takeoff))
    flight, step = scenario.events
    least = scenario.least_time(flight, plan.route[flight], step)
    # The last sector is where flights hold, so its time is the only one that may shrink.
    approach = scenario.first_event[:-1] + scenario.routes.length[plan.route]
    entered = np.where(
        state.flown > scenario.routes.length[plan.route],
        state.actual[approach],
        plan.time[approach],
    )
    reaches = np.maximum(entered + plan.duration - least[approach], state.now)
    takeoff, landing = _queue(state, plan, active, free, reaches)
    flying = reaches - plan.takeoff
    takeoff = _wait_on_the_ground(state, plan, free, takeoff, landing, landing - flying)
    takeoff = np.where(free, takeoff, plan.takeoff)
    time = plan.time + (takeoff - plan.takeoff)[flight]
    lands = active[flight] & (step > scenario.routes.length[plan.route][flight])
    time = np.where(lands, landing[flight], time)
    return Plan(scenario, plan.route, time, plan.cancel_time).with_rotations(active)


def _queue(
    state: State, plan: Plan, active: Bools, free: Bools, reaches: Ints
) -> tuple[Ints, Ints]:
    """Serve every movement first come, first served, at the capacities known."""
    scenario, flights = state.scenario, state.scenario.flights
    fields = _airfields_now(state)
    period = scenario.period
    # A delayed flight may go early in its period, which keeps the runway busy from the start.
    early = np.minimum(plan.takeoff % period, plan.landing % period)
    early = np.minimum(early, plan.takeoff - np.maximum(flights.departure, state.notice))
    early = np.where(free & ~state.frozen, np.maximum(early, 0), 0)
    inbound = np.maximum(flights.previous, 0)
    waits = (flights.previous >= 0) & active[inbound]
    ready = np.where((flights.previous >= 0) & ~waits, state.ended[inbound] + flights.turnaround, 0)
    due = np.maximum(plan.takeoff - early, np.where(free, ready, 0)).tolist()
    due_landing = (plan.landing - plan.landing % period).tolist()
    takeoff, landing = plan.takeoff.tolist(), plan.landing.tolist()
    flying, most = (
        (reaches - plan.takeoff).tolist(),
        (flights.max_air_delay + flights.holding_reserve + plan.duration).tolist(),
    )
    airport = {TAKEOFF: flights.origin.tolist(), LANDING: flights.destination.tolist()}
    following, turnaround = flights.following.tolist(), flights.turnaround.tolist()
    is_active, give_up = active.tolist(), flights.give_up.tolist()
    flown_at = np.where(state.airborne, state.outlook.takeoff, 0).tolist()
    heap = [(due[f], TAKEOFF, f) for f in np.flatnonzero(active & state.waiting & ~waits).tolist()]
    heap += [
        (max(int(reaches[f]), due_landing[f]), LANDING, f)
        for f in np.flatnonzero(active & state.airborne).tolist()
    ]
    heapq.heapify(heap)
    while heap:
        second, event, f = heapq.heappop(heap)
        if field := fields.get(airport[event][f]):
            slot = field.earliest(MOVEMENT[event], flights.wake[f], second)
            # A flight that will divert or be given up before its turn takes no slot.
            if slot <= (give_up[f] if event == TAKEOFF else flown_at[f] + most[f]):
                field.use(MOVEMENT[event], flights.wake[f], slot)
                second = slot
        if event == TAKEOFF:
            takeoff[f] = flown_at[f] = second
            heapq.heappush(heap, (max(second + flying[f], due_landing[f]), LANDING, f))
        else:
            landing[f] = second
            if (g := following[f]) >= 0 and is_active[g]:
                heapq.heappush(heap, (max(due[g], second + turnaround[g]), TAKEOFF, g))
    return np.array(takeoff), np.array(landing)


def _airfields_now(state: State) -> dict[int, Airfield]:
    """The airfields, with the latest real movements behind them."""
    scenario, flights = state.scenario, state.scenario.flights
    fields, first = airfields(scenario), scenario.first_event
    landed = state.flown == scenario.routes.length[state.plan.route] + 2
    past: list[tuple[int, ...]] = []
    for event, done, time, airport in (
        (TAKEOFF, state.flown > 0, state.actual[first[:-1]], flights.origin),
        (LANDING, landed, state.ended, flights.destination),
    ):
        f = np.flatnonzero(done & (time >= state.now - RECENT))
        past += zip(
            time[f].tolist(), [event] * len(f), f.tolist(), airport[f].tolist(), strict=True
        )
    for second, event, f, airport in sorted(past):
        # Under a capacity that the planner does not know of, they may not have fitted.
        if (field := fields.get(airport)) and field.is_open(MOVEMENT[event], second):
            field.use(MOVEMENT[event], flights.wake[f], second)
    return fields


def _wait_on_the_ground(
    state: State, plan: Plan, free: Bools, takeoff: Ints, landing: Ints, latest: Ints
) -> Ints:
    """Move each take-off to the last gap on its runway that still makes its landing."""
    scenario, flights = state.scenario, state.scenario.flights
    fields = airfields(scenario)
    active = (state.ended == NEVER) & ~plan.cancelled
    latest = np.minimum(latest, flights.give_up)
    movers = np.flatnonzero(free & (latest > takeoff))
    booked: dict[int, list[int]] = defaultdict(list)
    for airport in np.intersect1d(flights.origin[movers], list(fields)).tolist():
        times = takeoff[active & state.waiting & (flights.origin == airport)]
        if fields[airport].mixed:
            times = np.append(times, landing[active & (flights.destination == airport)])
        booked[airport] = np.sort(times).tolist()
    takeoff = takeoff.copy()
    for f in movers[np.argsort(-latest[movers], kind="stable")].tolist():
        old, second, airport = int(takeoff[f]), int(latest[f]), int(flights.origin[f])
        if times := booked.get(airport):
            del times[bisect_left(times, old)]
            second = _last_gap(fields[airport], times, old, second)
            insort(times, second)
        takeoff[f] = second
    return takeoff


def _last_gap(field: Airfield, times: list[int], first: int, second: int) -> int:
    while second > first:
        i = bisect_right(times, second)
        if (headway := field.headway(second)) is None:
            second = field.last_change(second) - 1
        elif i < len(times) and times[i] - second < headway:
            second = times[i] - headway
        elif i and second - times[i - 1] < (field.headway(times[i - 1]) or 0):
            second = times[i - 1] - max(headway, 1)
        else:
            return second
    return first
