"""The airports, sectors and flights as the planner knows them, in the form that its loops read."""

from functools import cached_property

import numpy as np

from atfm_sim.arrays import Bools, Ints, spread, stable_order
from atfm_sim.planning.timetable.loops.bookings import Traffic
from atfm_sim.planning.timetable.loops.compiled import fast
from atfm_sim.planning.timetable.loops.queues import book_events
from atfm_sim.planning.timetable.loops.sectors import Sectors
from atfm_sim.plans.state import State
from atfm_sim.scenario.calendars import Calendars
from atfm_sim.scenario.settings import Noise
from atfm_sim.scenario.spacing import EVENTS, Spacing

EVENNESS = 0.02  # a delay of three hours counts as this much dearer, which only settles ties
LEAST_LATE = 20  # flights; fewer that are late tell nothing of the others


class Network:
    """What all timetables and forecasts of one moment share."""

    def __init__(self, state: State, *, expects_noise: bool) -> None:
        self.state, self.scenario = state, state.scenario
        flights, routes = self.scenario.flights, self.scenario.routes
        noise = expected_noise(state)
        self.noise = noise if expects_noise and noise.matters else None
        slowed = 1 + (self.noise.sector_spread if self.noise else 0)
        crossing = np.rint(routes.seconds * slowed).astype(np.int64)
        calendars, curves = Calendars(self.scenario), self.scenario.curves
        self.traffic = Traffic(
            origin=flights.origin,
            destination=flights.destination,
            wake_class=self.scenario.wake_class,
            departure=flights.departure,
            previous=flights.previous,
            following=flights.following,
            turnaround=flights.turnaround,
            ground_cost=flights.ground_cost / 60,
            air_cost=flights.air_cost / 60,
            equity_cost=flights.equity_cost / 3600,
            curve=flights.curve,
            first_point=curves.first,
            point_second=curves.second,
            point_cost=curves.cost,
            point_slope=curves.slope,
            first_event=self.scenario.first_event,
            first_sector=routes.first,
            duration=np.add.reduceat(crossing, routes.first[:-1]),
            sector=routes.sector,
            crossing=crossing,
        )
        self.no_events, self.no_stays = calendars.empty(), Sectors.empty(self.scenario)
        on_curve = self.scenario.curve_rate / 60
        dearer = np.maximum(self.traffic.ground_cost, self.traffic.air_cost) + on_curve
        # What a typical flight pays to hold for a second. An aircraft-second of overload that the
        # counts miss is weighed the same.
        self.holding_cost = float(np.median(dearer)) or 1.0
        # The cost of a squared second of delay. Such a sum is least in order of the schedule.
        self.evenness = (
            EVENNESS * float(np.median(self.traffic.ground_cost + on_curve)) / (3 * 3600)
        )

    @cached_property
    def past_events(self) -> Spacing:
        """The calendars with all that has been flown, which the next events must keep behind."""
        state, (flight, step) = self.state, self.scenario.events
        spaced = self.is_spaced[self.scenario.layout.along(state.plan.route).queue]
        done = np.flatnonzero(spaced & (step < state.flown[flight]))
        done = done[stable_order(state.actual[done])]
        spacing = copy_of(self.no_events)
        fast(book_events, self.scenario)(
            spacing, *self.queues(done, state.plan.route), state.actual[done]
        )
        return spacing

    @cached_property
    def is_spaced(self) -> Bools:
        """By queue: whether it has a rate or a runway."""
        return np.diff(self.no_events.first_rule) > 0

    @cached_property
    def queue_of_piece(self) -> Ints:
        """The queue that each of the calendars' headways holds for."""
        queue_of_rule, _ = spread(np.diff(self.no_events.first_rule))
        return np.repeat(queue_of_rule, np.diff(self.no_events.first_piece))

    def queues(self, events: Ints, route: Ints) -> tuple[Ints, Ints]:
        """For these places in a plan with these routes, the queue and the kind of event there."""
        queue, flight = self.scenario.layout.along(route).queue[events], self.scenario.events[0]
        return queue, self.traffic.wake_class[flight[events]] * EVENTS + queue % EVENTS


def expected_noise(state: State) -> Noise:
    """The scenario's noise, with the lateness that the day has shown so far."""
    noise, late = state.scenario.settings.noise, state.late > 0
    if late.sum() < LEAST_LATE:
        return noise
    share = late.sum() / (late | (state.flown > 0)).sum()
    # Some are late still. For an exponential time, the mean is the total over those that ended.
    minutes = state.late.sum() / 60 / max((late & ~state.waiting).sum(), 1)
    either = 1 - (1 - share) * (1 - noise.late_share)
    mean = share * minutes + noise.late_share * noise.late_minutes
    return noise.model_copy(update={"late_share": either, "late_minutes": mean / either})


def copy_of(spacing: Spacing) -> Spacing:
    fields = ("end", "second", "exact", "gap", "kind")
    return spacing._replace(**{name: getattr(spacing, name).copy() for name in fields})
