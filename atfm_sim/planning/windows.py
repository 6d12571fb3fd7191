"""How far each flight may be moved, in real seconds, given the state of the world."""

from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Floats, Ints
from atfm_sim.plans.state import State
from atfm_sim.scenario.capacity import NEVER


class Windows(NamedTuple):
    earliest: Ints  # the flight's next event with no new delay; new delay is whole periods on top
    latest: Ints  # its take-off
    air_delay: Ints  # the most, counting what it has already taken
    deadline: Ints  # its landing
    keeps_route: Bools
    cancel_cost: Floats

    def where(self, flights: Bools, **values: object) -> "Windows":
        """These windows, with other values for some flights."""
        changed = {k: np.where(flights, np.asarray(v), getattr(self, k)) for k, v in values.items()}
        return self._replace(**changed)


def windows(state: State) -> Windows:
    """The scenario's limits, stretched to cover the plan in force as it can still be flown.

    Frozen flights are not yet held to their time here, only kept from moving earlier.
    """
    scenario, flights, outlook = state.scenario, state.scenario.flights, state.outlook
    stretched = ~outlook.cancelled & (state.reason != "start")
    deadline = NEVER if scenario.end is None else scenario.end - 1
    latest = flights.departure + flights.max_ground_delay
    # An exempt flight waits only for its aircraft, though for that in whole periods.
    late_aircraft = -((flights.departure - outlook.takeoff) // scenario.period) * scenario.period
    latest = np.where(flights.exempt, flights.departure + late_aircraft, latest)
    latest = np.maximum(latest, np.minimum(outlook.takeoff, flights.give_up) * stretched)
    return Windows(
        earliest=np.where(state.airborne, _next_event(state), _first_takeoff(state)),
        latest=np.where(state.frozen, np.maximum(latest, outlook.takeoff), latest),
        air_delay=np.maximum(flights.max_air_delay, outlook.air_delay * stretched),
        deadline=np.maximum(deadline, outlook.landing * stretched),
        keeps_route=state.airborne,
        cancel_cost=np.where(state.airborne, np.inf, flights.cancel_cost),
    )


def _first_takeoff(state: State) -> Ints:
    """Take-offs lie whole periods from the schedule, unless real lateness has shifted them."""
    flights, period = state.scenario.flights, state.scenario.period
    if state.reason == "start":
        return flights.departure
    inbound, outlook = np.maximum(flights.previous, 0), state.outlook
    ready = np.where(flights.previous >= 0, outlook.landing[inbound] + flights.turnaround, 0)
    soonest = np.maximum(flights.departure, state.notice)
    on_schedule = outlook.cancelled | (np.maximum(ready, state.notice) <= flights.departure)
    anchor = np.where(on_schedule, flights.departure, outlook.takeoff)
    # An inbound flight that is still to land is in the Problem, which then sees to the turnaround.
    soonest = np.where(state.ended[inbound] != NEVER, np.maximum(soonest, ready), soonest)
    return np.where(state.frozen, outlook.takeoff, soonest + (anchor - soonest) % period)


def _next_event(state: State) -> Ints:
    """An airborne flight flies on from its last event. One that is holding keeps its rhythm."""
    scenario, route = state.scenario, state.plan.route
    everyone, first = np.arange(len(route)), scenario.first_event[:-1]
    last = np.maximum(state.flown - 1, 0)
    leg = scenario.least_time(everyone, route, last + 1) - scenario.least_time(
        everyone, route, last
    )
    possible = state.actual[first + last] + leg
    expected = state.outlook.time[np.minimum(first + state.flown, scenario.first_event[1:] - 1)]
    now = state.now
    return np.where(possible >= now, possible, now + (expected - now) % scenario.period)
