"""Slot times: space a plan's take-offs and landings to the second, and wait on the ground.

Flights that a plan puts in one period still queue for the runway. A first pass works that queue
out. A second moves each take-off as late as its landing allows, so that the wait is not flown.
"""

from bisect import bisect_left, bisect_right, insort
from collections import defaultdict
from dataclasses import replace

import numpy as np

from atfm_sim.arrays import Bools, Ints
from atfm_sim.planning.timetable.runway_queue import Requests, serve
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import Decision, Policy, State
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.runways import Airfield, airfields

TOLERANCE = 2  # periods; a longer wait for a slot is a real queue, which the policy should see


class Slotted:
    """Adds slot times to a policy's plans.

    A slot may lie just across the edge of the period that the policy chose. Shown that, it would
    see a conflict and spend whole periods on it. So it is shown the world less the slots' shifts:
    a flight that keeps to its slot is on plan, and only lateness against the slot is news.
    """

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.unslotted: Plan | None = None

    def __call__(self, state: State) -> Decision:
        shown, shift = self._without_slots(state)
        decision = self.policy(shown)
        assert isinstance(decision, Decision)
        self.unslotted = decision.plan
        kept = ~decision.plan.differs(shown.plan) & (state.reason != "start")
        return replace(decision, plan=with_slots(state, decision.plan, shift, kept))

    def _without_slots(self, state: State) -> tuple[State, Ints]:
        """The state to show, and the shift of each event of the flights that are committed."""
        scenario, first = state.scenario, state.scenario.first_event
        if self.unslotted is None:
            return state, np.zeros_like(state.plan.time)
        free = state.waiting & ~state.frozen
        most = TOLERANCE * scenario.period
        shift = np.clip(state.plan.time - self.unslotted.time, -most, most)
        shift[free[scenario.events[0]]] = 0
        lag = shift[np.minimum(first[:-1] + state.flown, first[1:] - 1)]
        inside_notice = np.maximum(state.notice - self.unslotted.takeoff, 0)
        shown = replace(
            state,
            plan=replace(state.plan, time=state.plan.time - shift).merge(free, self.unslotted),
            actual=state.actual - shift,
            ended=state.ended - shift[first[1:] - 1] * state.landed,
            lag=np.where(free, inside_notice * ~self.unslotted.cancelled, lag),
        )
        return shown, shift


def with_slots(
    state: State, periods: Plan, shift: Ints | int = 0, kept: Bools | bool = False
) -> Plan:
    """Slot times for a plan in whole periods. Flights that it `kept` keep their place in line."""
    scenario, flights, period = state.scenario, state.scenario.flights, state.scenario.period
    plan = replace(periods, time=periods.time + shift)
    active = (state.ended == NEVER) & ~plan.cancelled
    free = active & state.waiting & ~(state.frozen & (plan.takeoff == state.outlook.takeoff))
    # Flights hold in their last sector, so its time is the only one that may shrink.
    sectors = scenario.routes.length[plan.route]
    approach = scenario.first_event[:-1] + sectors
    entered = np.where(state.flown > sectors, state.actual[approach], plan.time[approach])
    reaches = entered + scenario.routes.seconds[scenario.routes.first[plan.route + 1] - 1]
    flying = reaches - plan.takeoff

    # A delayed flight may go early in its period, which keeps the runway busy from the start.
    early = np.minimum(periods.takeoff % period, periods.landing % period)
    notice = np.where(state.frozen, state.outlook.takeoff, state.notice)
    leaves = np.where(free, np.maximum(plan.takeoff - early, notice), plan.takeoff)
    inbound = flights.previous
    ready = np.where(
        (inbound >= 0) & state.landed[inbound], state.ended[inbound] + flights.turnaround, 0
    )
    soonest = (reaches * state.airborne, np.max((leaves, ready, flights.departure), axis=0))
    turn = (state.plan.landing * kept, state.plan.takeoff * kept)
    # A flight that is free to wait on the ground can take a landing slot that is hours away.
    endurance = plan.duration + flights.max_air_delay + flights.holding_reserve
    deadline = np.where(free, flights.give_up + flying, state.outlook.takeoff + endurance)
    landing, takeoff, missed = serve(state, Requests(active, soonest, turn, flying, deadline))

    takeoff = _wait_on_the_ground(state, plan, free, takeoff, landing, landing - flying)
    flight, step = scenario.events
    time = plan.time + np.where(free, takeoff - plan.takeoff, 0)[flight]
    time = np.where(active[flight] & (step > sectors[flight]), landing[flight], time)
    cancel_time = np.where(free & missed, flights.give_up, plan.cancel_time)
    return Plan(scenario, plan.route, time, cancel_time).with_rotations(active)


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
