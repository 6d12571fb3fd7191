"""A scenario in memory: columns of numbers, with times in whole seconds."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Floats, Ints, firsts, spread
from atfm_sim.scenario.capacity import NEVER, Capacity, Timeline, timelines
from atfm_sim.scenario.clock import Clock
from atfm_sim.scenario.settings import Settings

PATIENCE = 3 * 3600  # past its ground delay limit, until a waiting flight is cancelled
MODES = ("departures", "arrivals", "mixed")


@dataclass(frozen=True, eq=False)
class Routes:
    """Route `r` crosses `sector[first[r]:first[r + 1]]`, which index `Scenario.resources`."""

    name: list[str]
    first: Ints
    sector: Ints
    seconds: Ints

    @cached_property
    def length(self) -> Ints:
        return np.diff(self.first)

    @cached_property
    def elapsed(self) -> Ints:
        """Running total of `seconds`; a difference of two is the time between two entries."""
        return firsts(self.seconds)

    @cached_property
    def duration(self) -> Ints:
        return np.diff(self.elapsed[self.first])


@dataclass(frozen=True, eq=False)
class Flights:
    """Flight `f` may fly `choices[first_choice[f]:first_choice[f + 1]]`, its filed route first."""

    name: list[str]
    airline: list[str]
    type: list[str]
    wake: list[str]
    origin: Ints
    destination: Ints
    departure: Ints
    arrival: Ints  # at the gate, as published; NEVER if it is not given
    taxi_in: Ints
    late: Ints  # by its own airline's fault
    withdrawn: Ints  # when its airline cancels it, or NEVER
    exempt: Bools  # flow management gives it no ground delay
    previous: Ints  # -1 for an aircraft's first leg
    first_choice: Ints
    choices: Ints
    takeoff: Ints
    turnaround: Ints
    max_ground_delay: Ints
    max_air_delay: Ints
    holding_reserve: Ints
    ground_cost: Floats  # per minute
    air_cost: Floats  # per minute
    equity_cost: Floats  # per minute squared
    cancel_cost: Floats  # infinite where the optimizer may not cancel
    divert_cost: Floats

    def __len__(self) -> int:
        return len(self.name)

    @cached_property
    def index(self) -> dict[str, int]:
        return {name: f for f, name in enumerate(self.name)}

    @cached_property
    def route(self) -> Ints:
        return self.choices[self.first_choice[:-1]]

    @cached_property
    def following(self) -> Ints:
        """The next flight of the same aircraft, or -1."""
        following = np.full(len(self), -1)
        following[self.previous[self.previous >= 0]] = np.flatnonzero(self.previous >= 0)
        return following

    @cached_property
    def legs(self) -> list[Ints]:
        """Every aircraft's first flight, then every second flight, and so on."""
        legs, flights = [], np.flatnonzero(self.previous < 0)
        while len(flights):
            legs.append(flights)
            flights = self.following[flights]
            flights = flights[flights >= 0]
        return legs

    @cached_property
    def aircraft(self) -> Ints:
        """A number for each flight's aircraft: that of its first flight."""
        aircraft = np.arange(len(self))
        for flights in self.legs[1:]:
            aircraft[flights] = aircraft[self.previous[flights]]
        return aircraft

    @cached_property
    def by_aircraft(self) -> Ints:
        """All flights, each aircraft's together and in flying order."""
        flights = np.concatenate(self.legs)
        return flights[np.argsort(self.aircraft[flights], kind="stable")]

    @cached_property
    def give_up(self) -> Ints:
        """When a flight still on the ground is cancelled."""
        return self.departure + self.max_ground_delay + PATIENCE

    @cached_property
    def must_fly(self) -> Bools:
        """Flights that may not be cancelled, or whose aircraft has such a flight still to come."""
        return self.with_earlier_legs(np.isinf(self.cancel_cost))

    @cached_property
    def may_not_wait(self) -> Bools:
        return self.exempt | (self.max_ground_delay == 0)

    @cached_property
    def endurance(self) -> Ints:
        """The air delay past which a flight that is refused diverts."""
        return self.max_air_delay + self.holding_reserve

    def with_earlier_legs(self, chosen: Bools) -> Bools:
        chosen = chosen.copy()
        for flights in self.legs[:0:-1]:
            chosen[self.previous[flights]] |= chosen[flights]
        return chosen

    def with_later_legs(self, chosen: Bools) -> Bools:
        chosen = chosen.copy()
        for flights in self.legs[1:]:
            chosen[flights] |= chosen[self.previous[flights]]
        return chosen

    @cached_property
    def loss(self) -> Floats:
        """What a cancellation costs, chosen or not."""
        cost = np.where(np.isfinite(self.cancel_cost), self.cancel_cost, self.divert_cost)
        return cost * (self.withdrawn == NEVER)

    def known_at(self, second: int) -> "Flights":
        """Without the lateness, and without the withdrawals that are still to come."""
        withdrawn = np.where(self.withdrawn <= second, self.withdrawn, NEVER)
        if not self.late.any() and (withdrawn == self.withdrawn).all():
            return self
        return replace(self, late=np.zeros_like(self.late), withdrawn=withdrawn)


@dataclass(frozen=True)
class Runway:
    """One row of the runways table: a runway's mode while it is open, in seconds."""

    airport: str
    runway: str
    mode: str
    separation: float
    start: int = 0
    end: int = NEVER


class Record(NamedTuple):
    """The file of what really happened. It is carried along unread, for `atfm validate`."""

    path: Path
    content: bytes


@dataclass(frozen=True, eq=False, repr=False)
class Scenario:
    """A day of flights, their routes, and the capacities they share."""

    settings: Settings
    clock: Clock
    end: int | None
    resources: list[str]  # airports and sectors
    flights: Flights
    routes: Routes
    capacities: tuple[Capacity, ...]
    airports: dict[str, tuple[float, float]] = field(default_factory=dict)  # latitude, longitude
    runways: tuple[Runway, ...] = ()
    geometry: dict[str, Any] | None = None  # sectors.geojson
    warnings: tuple[str, ...] = ()
    record: Record | None = None

    def __repr__(self) -> str:
        return f"<Scenario {self.name!r}: {len(self.flights):,} flights>"

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def period(self) -> int:
        return round(self.settings.period * 60)

    @cached_property
    def resource_index(self) -> dict[str, int]:
        return {name: r for r, name in enumerate(self.resources)}

    @cached_property
    def timelines(self) -> dict[tuple[str, str], Timeline]:
        return timelines(self.capacities)

    def known_at(self, second: int, *, every_row: bool = False) -> "Scenario":
        """The scenario as a planner knows it then, or as one does that knows every capacity row."""
        rows = tuple(row for row in self.capacities if every_row or row.announced <= second)
        known = replace(self, capacities=rows, flights=self.flights.known_at(second), record=None)
        # The layout of a plan is the same whatever is known, and is costly to work out again.
        vars(known).update(first_event=self.first_event, events=self.events)
        return known

    @cached_property
    def first_event(self) -> Ints:
        """Where each flight's times start in a plan. There is room for its longest route."""
        lengths = self.routes.length[self.flights.choices]
        return firsts(np.maximum.reduceat(lengths, self.flights.first_choice[:-1]) + 2)

    @cached_property
    def events(self) -> tuple[Ints, Ints]:
        """For each time in a plan, its flight and its step: take-off is 0, then each sector."""
        return spread(np.diff(self.first_event))

    @cached_property
    def most_crossings(self) -> Ints:
        """By resource: how often it would be entered if every flight flew all its routes."""
        flown = np.bincount(self.flights.choices, minlength=len(self.routes.name))
        crossings = np.repeat(flown, self.routes.length)
        return np.bincount(self.routes.sector, crossings, len(self.resources)).astype(np.int64)

    def least_time(self, flight: Ints, route: Ints, step: Ints) -> Ints:
        """Seconds from take-off to a step. Steps past the last sector are the landing."""
        first = self.routes.first[route]
        crossed = np.clip(step - 1, 0, self.routes.length[route])
        flown = self.routes.elapsed[first + crossed] - self.routes.elapsed[first]
        return np.where(step > 0, self.flights.takeoff[flight] + flown, 0)

    def resource_at(self, flight: Ints, route: Ints, step: Ints) -> Ints:
        """The origin, sector or destination that a step reaches."""
        length = self.routes.length[route]
        sector = self.routes.sector[self.routes.first[route] + np.clip(step - 1, 0, length - 1)]
        ahead = np.where(step > length, self.flights.destination[flight], sector)
        return np.where(step == 0, self.flights.origin[flight], ahead)

    def detour(self, flight: Ints, route: Ints) -> Ints:
        """Seconds by which a route is longer than the flight's filed one."""
        duration = self.routes.duration
        return np.maximum(duration[route] - duration[self.flights.route[flight]], 0)

    def delay_cost(self, flight: Ints, route: Ints, ground: Ints, air: Ints) -> Floats:
        """The cost of flying a route with these seconds of delay."""
        flights = self.flights
        return (
            flights.ground_cost[flight] * ground / 60
            + flights.air_cost[flight] * (air + self.detour(flight, route)) / 60
            + flights.equity_cost[flight] * ((ground + air) / 60) ** 2
        )
