"""What a policy sees of the world, and what it gives back."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from numbers import Real
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa

from atfm_sim.arrays import Bools, Ints
from atfm_sim.errors import InputError, some
from atfm_sim.plans import views
from atfm_sim.plans.plan import Plan, as_scheduled
from atfm_sim.scenario.capacity import NEVER, check_kind
from atfm_sim.scenario.futures import CERTAIN, Future
from atfm_sim.scenario.in_memory import with_rows
from atfm_sim.scenario.model import Scenario
from atfm_sim.scenario.turnarounds import ready_after
from atfm_sim.tables.frames import Frame


class Planner(Protocol):
    """The built-in planner, which stands above this module."""

    def optimize(self, state: "State", believed: Scenario) -> Plan: ...
    def slots(self, state: "State", believed: Scenario, plan: Plan, earlier: bool) -> Plan: ...
    def adopted(self, plan: Plan) -> "Decision": ...


@dataclass(frozen=True, eq=False, repr=False)
class State:
    """The world at the start of a second, before anything moves in it.

    `now` is that second after the start, `reason` why a plan is due, and `freeze` the seconds of
    notice that a take-off needs. `plan` is the one in force. `scenario` holds only what is known.
    """

    now: int
    scenario: Scenario  # with only the capacity rows known by now
    plan: Plan  # in force
    reason: str  # start, announcement, silence, forecast, withdrawal, interval or end
    freeze: int
    flown: Ints  # how many of its events each flight has flown
    actual: Ints  # their seconds, laid out like `Plan.time`
    ended: Ints  # when each flight landed, diverted or was cancelled; NEVER until then
    late: Ints  # the seconds of each flight's `late` that have gone by
    planner: Planner | None = None

    @classmethod
    def before_the_day(cls, scenario: Scenario, freeze: int = 0) -> "State":
        """`scenario` is as it is known then."""
        nothing = np.zeros(len(scenario.flights), dtype=np.int64)
        plan = as_scheduled(scenario).with_rotations().with_withdrawals(nothing == 0)
        past = (nothing, np.zeros_like(plan.time), plan.cancel_time, nothing)
        return cls(0, scenario, plan, "start", freeze, *past)

    def __repr__(self) -> str:
        return (
            f"<State at {self.scenario.clock.show(self.now)} ({self.reason}): "
            f"{self.waiting.sum():,} waiting, {self.airborne.sum():,} airborne>"
        )

    @property
    def futures(self) -> dict[str, dict[str, float]]:
        """For each event that has been forecast, the futures still open and their odds by now."""
        return self.scenario.futures

    def capacity(self, resource: str, kind: str, second: int, future: str | None = None) -> float:
        """As announced by now: aircraft at once, or events an hour. Infinite if there is no limit.

        With `future`, as it will be in that open future.
        """
        scenario = self.scenario if future is None else self._in_future(future)
        timeline = scenario.timelines.get((resource, kind))
        if timeline is None:
            check_kind(kind)
            self.scenario.number_of("resource", resource)
        _check_seconds(second)
        return timeline.at(second) if timeline else math.inf

    def demand(self, resource: str, kind: str, start: int, end: int) -> int:
        """The events expected from `start` up to `end`; for occupancy, the most at once."""
        number = self.scenario.place_of(resource, kind)
        _check_seconds(start, end)
        if not start < end:
            raise InputError(f"The end, {end}, is not after the start, {start}. Give seconds.")
        return int(self.expected.between(number, kind, np.array([start, end]))[0])

    def demand_table(self, minutes: float = 15) -> pa.Table:
        """`demand` and `capacity` of each limit, from now on in stretches of so many minutes."""
        if not minutes >= 1:
            raise InputError(f"minutes = {minutes}: give 1 or more.")
        return views.demand_table(self, round(minutes * 60))

    @cached_property
    def flights(self) -> list[views.FlightState]:
        """The flights that have not ended, in order of scheduled take-off."""
        columns = views.flight_columns(self).values()
        return list(map(views.FlightState._make, zip(*columns, strict=True)))

    @cached_property
    def table(self) -> pa.Table:
        """The same flights as an Arrow table."""
        return views.flight_table(self)

    @cached_property
    def routes(self) -> dict[str, views.Route]:
        """Every route, by name."""
        return views.routes_by_name(self.scenario)

    @cached_property
    def cost(self) -> float:
        """Of the whole day, if the rest is flown as planned with no queue. Exact at its end."""
        scenario, flights, outlook = self.scenario, self.scenario.flights, self.outlook
        over, everyone = self.ended != NEVER, np.arange(len(flights))
        diverted = over & (self.flown > 0) & ~self.landed
        waited_for = scenario.least_time(everyone, outlook.route, np.maximum(self.flown, 2))
        air = (self.ended - outlook.takeoff - waited_for) * diverted
        so_far = scenario.delay_cost(everyone, outlook.route, outlook.ground_delay, air)
        costs = np.where(diverted, so_far + flights.divert_cost, outlook.costs)
        return float(np.where(over & (self.flown == 0), flights.loss, costs).sum())

    def delay_cost(self, flight: str, ground: float, air: float = 0) -> float:
        """What these seconds of delay cost a flight on its planned route, its curve included."""
        _check_seconds(ground, air)
        f = np.array(self.scenario.number_of("flight", flight))
        return float(
            self.scenario.delay_cost(f, self.plan.route[f], np.array(ground), np.array(air))
        )

    def optimize(self, capacities: Frame = None) -> Plan:
        """The plan that the built-in policy would put in force now, with the run's options.

        `capacities` is a table of rows for it to believe, on top of the known ones. An all-day row
        replaces every known row of its resource and kind. The world keeps its own. As in any
        table, a time that is a number is minutes.
        """
        return self._planner().optimize(self, self._believed(capacities))

    def slots(self, plan: Plan, capacities: Frame = None, *, earlier: bool = False) -> Plan:
        """That plan in seconds that the runways, the sectors and the aircraft can keep.

        It keeps its routes, cancellations and order. A flight gets the first slot from its planned
        time, or with `earlier`, the first that it can make. `capacities` is as for `optimize`.
        """
        plan = self.from_now_on(plan)
        return self._planner().slots(self, self._believed(capacities), plan, earlier)

    # The rest is internal.

    @cached_property
    def _in_future(self) -> Callable[[str], Scenario]:
        return cache(self.scenario.in_future)

    def _planner(self) -> Planner:
        if self.planner is None or self.reason == "end":
            raise InputError("The day is over, so there is nothing to plan.")
        return self.planner

    def _believed(self, capacities: Frame) -> Scenario:
        if capacities is None:
            return self.scenario
        return with_rows(self.scenario, capacities, self.now)

    def believing(self, scenario: Scenario) -> "State":
        """The same moment, with the capacities of another scenario."""
        return replace(self, scenario=scenario, plan=replace(self.plan, scenario=scenario))

    def from_now_on(self, plan: Plan) -> Plan:
        """A policy's plan, unless it changes the past."""
        scenario, old = self.scenario, self.plan
        if not isinstance(plan, Plan):
            raise InputError(
                f"The policy returned {type(plan).__name__}, not a plan. Return state.plan, "
                "state.plan.revise(...) or state.optimize()."
            )
        if plan.scenario.flights.name != scenario.flights.name or len(plan.time) != len(old.time):
            raise InputError("That plan is for another scenario. Start from state.plan.")
        flight, step = scenario.events
        plan = replace(plan, scenario=scenario).merge(
            (self.ended != NEVER) & (self.flown == 0), old
        )
        moved = plan.time != old.time
        faulty = np.bincount(flight, moved & (step < self.flown[flight])) > 0
        faulty |= (self.flown > 0) & (plan.cancelled | (plan.route != old.route))
        faulty |= ~plan.cancelled & (plan.takeoff != old.takeoff) & (plan.takeoff < self.now)
        if faulty.any():
            names = some(scenario.flights.name[f] for f in np.flatnonzero(faulty))
            raise InputError(
                f"At {scenario.clock.show(self.now)} the policy changed the past of {names}. Only "
                "a flight on the ground can be cancelled, or get a route or a take-off, and that "
                "no sooner than its `earliest`."
            )
        final = np.where(self.waiting, np.maximum(plan.cancel_time, self.now), plan.cancel_time)
        return replace(plan, cancel_time=final)

    @cached_property
    def expected(self) -> views.Demand:
        return views.Demand(self)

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
        least = scenario.layout.along(plan.route).least
        # Work in delays: a flight keeps what it has, and makes up only planned air delay.
        latest = first + np.maximum(self.flown - 1, 0)
        delay = np.where(self.flown > 0, self.actual[latest] - least[latest], 0)
        overdue = self.now - least[np.minimum(first + self.flown, last)]
        delay = np.where(self.ended == NEVER, np.maximum(delay, overdue), delay)
        landed = self.landed
        landing = np.where(landed, self.ended, np.maximum(plan.landing, delay + least[last]))
        for leg in flights.legs[1:]:
            leg = leg[self.waiting[leg]]
            ready = ready_after(flights, leg, landing[flights.previous[leg]])
            delay[leg] = np.maximum(delay[leg], ready)
            landing[leg] = np.maximum(landing[leg], delay[leg] + least[last[leg]])
        time = np.maximum(plan.time, delay[flight] + least)
        time = np.where(landed[flight], landing[flight], time)
        return replace(plan, time=np.where(step < self.flown[flight], self.actual, time))


def _check_seconds(*times: object) -> None:
    for time in times:
        if not isinstance(time, int | Real):  # int first, as a policy may ask millions of times
            raise InputError(f"{time!r} is no time here. Give seconds after the start.")


class Price(NamedTuple):
    """What one more unit of a capacity would save, from `start` up to `end`."""

    resource: str
    kind: str
    start: int
    end: int
    capacity: int
    price: float
    future: Future = CERTAIN  # whose probability the price is weighed by


def in_all_futures(prices: list[Price]) -> list[Price]:
    """What one more unit is expected to save, with the lowest capacity that it has a price at."""
    summed: dict[tuple, Price] = {}
    for price in prices:
        other = summed.get(price[:4], price._replace(price=0.0, future=CERTAIN))
        capacity = min(price.capacity, other.capacity)
        summed[price[:4]] = other._replace(capacity=capacity, price=other.price + price.price)
    return list(summed.values())


@dataclass(frozen=True)
class Decision:
    """A plan, and what its maker knows of it."""

    plan: Plan
    status: str = "feasible"
    method: str | None = None
    flights: int | None = None  # in the problem solved
    cost: float | None = None  # of those flights
    bound: float | None = None
    forecast: float | None = None  # what those flights will cost under `plan`, as flown
    overload: int = 0  # counts above capacity that airborne flights could not avoid
    timed_out: bool = False
    prices: list[Price] = field(default_factory=list, repr=False)
    futures: int = 1  # in the tree that it was hedged over
    reduced: bool = False  # whether they only stood for more
    slots: Ints | None = field(default=None, repr=False)  # a row for each SlotChange


Policy = Callable[[State], Plan]
