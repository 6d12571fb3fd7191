"""Where each flight's events stand in a plan. It is the same whatever is known of the day."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Ints, firsts, spread
from atfm_sim.scenario.flights import Flights, Routes
from atfm_sim.scenario.rules.spacing import ENTRY, EVENTS, LANDING, TAKEOFF


class Steps(NamedTuple):
    """For each place in a plan. Those that a route leaves over repeat its landing."""

    least: Ints  # seconds after the take-off
    resource: Ints
    queue: Ints  # as in `spacing`
    lands: Bools


class Layout:
    def __init__(self, flights: Flights, routes: Routes) -> None:
        self.flights, self.routes = flights, routes
        lengths = np.maximum.reduceat(routes.length[flights.choices], flights.first_choice[:-1])
        self.first_event = firsts(lengths + 2)
        self.events = spread(lengths + 2)

    def least_time(self, flight: Ints, route: Ints, step: Ints) -> Ints:
        routes = self.routes
        first = routes.first[route]
        crossed = np.clip(step - 1, 0, routes.length[route])
        flown = routes.elapsed[first + crossed] - routes.elapsed[first]
        return np.where(step > 0, self.flights.takeoff[flight] + flown, 0)

    def resource_at(self, flight: Ints, route: Ints, step: Ints) -> Ints:
        routes, length = self.routes, self.routes.length[route]
        sector = routes.sector[routes.first[route] + np.clip(step - 1, 0, length - 1)]
        ahead = np.where(step > length, self.flights.destination[flight], sector)
        return np.where(step == 0, self.flights.origin[flight], ahead)

    def along(self, route: Ints) -> Steps:
        """With each flight on its `route`. Most are on the filed one, which is worked out once."""
        rerouted = np.flatnonzero(route != self.flights.route)
        if not len(rerouted):
            return self._filed
        own, step = spread(np.diff(self.first_event)[rerouted])
        flight, steps = rerouted[own], Steps._make(column.copy() for column in self._filed)
        for column, values in zip(steps, self._steps(flight, route[flight], step), strict=True):
            column[self.first_event[flight] + step] = values
        return steps

    @cached_property
    def _filed(self) -> Steps:
        flight, step = self.events
        steps = self._steps(flight, self.flights.route[flight], step)
        for column in steps:
            column.setflags(write=False)
        return steps

    def _steps(self, flight: Ints, route: Ints, step: Ints) -> Steps:
        resource, lands = self.resource_at(flight, route, step), step > self.routes.length[route]
        event = np.where(step == 0, TAKEOFF, np.where(lands, LANDING, ENTRY))
        return Steps(
            self.least_time(flight, route, step), resource, resource * EVENTS + event, lands
        )
