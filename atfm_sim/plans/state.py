"""What a policy sees of the world, and what it gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Ints
from atfm_sim.errors import InputError
from atfm_sim.plans.plan import Plan, as_scheduled
from atfm_sim.scenario.capacity import KINDS, NEVER
from atfm_sim.scenario.model import Scenario


class FlightState(NamedTuple):
    """A flight that has not ended. Times are seconds after the start."""

    name: str
    airline: str
    origin: str
    destination: str
    previous: str | None
    scheduled: int  # take-off
    duration: int  # least time from take-off to landing
    takeoff: int  # real if airborne, else as expected under the plan in force
    landing: int  # as expected under the plan in force
    earliest: int  # the first second that a revised take-off may have
    airborne: bool
    frozen: bool  # on the ground, but too close to its take-off to be moved at will
    cancelled: bool  # provisionally


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """The world at the start of a second, before anything moves in it."""

    now: int
    scenario: Scenario  # with only the capacity rows known by now
    plan: Plan  # in force
    reason: str  # start, announcement, withdrawal or interval
    freeze: int
    flown: Ints  # how many of its events each flight has flown
    actual: Ints  # their seconds, laid out like `Plan.time`
    ended: Ints  # when each flight landed, diverted or was cancelled; NEVER until then
    late: Ints  # the seconds of each flight's `late` that have gone by

    @classmethod
    def before_the_day(cls, scenario: Scenario, freeze: int = 0) -> "State":
        """`scenario` is as it is known then."""
        nothing = np.zeros(len(scenario.flights), dtype=np.int64)
        plan = as_scheduled(scenario).with_rotations().with_withdrawals(nothing == 0)
        past = (nothing, np.zeros_like(plan.time), plan.cancel_time, nothing)
        return cls(0, scenario, plan, "start", freeze, *past)

    def capacity(self, resource: str, kind: str, second: int) -> float:
        """As known now: aircraft at once, or events an hour. Infinite if there is no limit."""
        if kind not in KINDS:
            raise InputError(f"{kind!r} is no kind of capacity. Use one of {', '.join(KINDS)}.")
        timeline = self.scenario.timelines.get((resource, kind))
        return timeline.at(second) if timeline else math.inf

    @cached_property
    def flights(self) -> list[FlightState]:
        """The flights that have not ended, in order of scheduled take-off."""
        flights, names, outlook = self.scenario.flights, self.scenario.resources, self.outlook
        earliest = np.maximum(flights.departure, self.notice)
        order = np.argsort(flights.departure, kind="stable")
        order = order[self.ended[order] == NEVER]
        columns = (
            *(flights.origin, flights.destination, flights.previous, flights.departure),
            *(outlook.duration, outlook.takeoff, outlook.landing),
            np.where(self.frozen | self.airborne, outlook.takeoff, earliest),
            *(self.airborne, self.frozen, outlook.cancelled),
        )
        rows = zip(order.tolist(), *(column[order].tolist() for column in columns), strict=True)
        return [
            FlightState._make(
                (
                    flights.name[f],
                    flights.airline[f],
                    names[origin],
                    names[destination],
                    flights.name[previous] if previous >= 0 else None,
                    *rest,
                )
            )
            for f, origin, destination, previous, *rest in rows
        ]

    @property
    def airborne(self) -> Bools:
        return (self.flown > 0) & (self.ended == NEVER)

    @property
    def waiting(self) -> Bools:
        return (self.flown == 0) & (self.ended == NEVER)

    @property
    def landed(self) -> Bools:
        return self.flown == self.scenario.routes.length[self.plan.route] + 2

    @property
    def notice(self) -> int:
        """The first second to which a take-off may be revised. The first plan revises nothing."""
        return self.now + (0 if self.reason == "start" else self.freeze)

    @cached_property
    def frozen(self) -> Bools:
        return self.waiting & ~self.plan.cancelled & (self.outlook.takeoff < self.notice)

    @cached_property
    def outlook(self) -> Plan:
        """What has been flown, and the rest of the plan in force as it can still be flown."""
        scenario, flights, plan = self.scenario, self.scenario.flights, self.plan
        flight, step = scenario.events
        first, last = scenario.first_event[:-1], scenario.first_event[1:] - 1
        least = scenario.least_time(flight, plan.route[flight], step)
        # Work in delays: a flight keeps what it has, and makes up only planned air delay.
        latest = first + np.maximum(self.flown - 1, 0)
        delay = np.where(self.flown > 0, self.actual[latest] - least[latest], 0)
        overdue = self.now - least[np.minimum(first + self.flown, last)]
        delay = np.where(self.ended == NEVER, np.maximum(delay, overdue), delay)
        landed = self.landed
        landing = np.where(landed, self.ended, np.maximum(plan.landing, delay + least[last]))
        for leg in flights.legs[1:]:
            leg = leg[self.waiting[leg]]
            ready = landing[flights.previous[leg]] + flights.turnaround[leg]
            delay[leg] = np.maximum(delay[leg], ready)
            landing[leg] = np.maximum(landing[leg], delay[leg] + least[last[leg]])
        time = np.maximum(plan.time, delay[flight] + least)
        time = np.where(landed[flight], landing[flight], time)
        return replace(plan, time=np.where(step < self.flown[flight], self.actual, time))


class Price(NamedTuple):
    """What one more unit of a capacity would save, from `start` up to `end`."""

    resource: str
    kind: str
    start: int
    end: int
    capacity: int
    price: float


@dataclass(frozen=True)
class Decision:
    """A plan, and what its maker knows of it. A policy may return the Plan alone."""

    plan: Plan
    status: str = "feasible"
    method: str | None = None
    flights: int | None = None  # in the problem solved
    cost: float | None = None  # of those flights
    bound: float | None = None
    overload: int = 0  # counts above capacity that airborne flights could not avoid
    timed_out: bool = False
    prices: list[Price] = field(default_factory=list, repr=False)


Policy = Callable[[State], Plan | Decision]
