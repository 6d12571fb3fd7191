"""A timetable in the making: what is booked so far, and the ways to book more."""

import copy
from typing import Any

import numpy as np

from atfm_sim.arrays import Bools, Floats, Ints
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.restrictions import Restrictions
from atfm_sim.planning.timetable.bottlenecks import Bottlenecks
from atfm_sim.planning.timetable.loops.bookings import BOOKED, CANCELLED, DIVERTS, OPEN, Bookings
from atfm_sim.planning.timetable.loops.compiled import fast
from atfm_sim.planning.timetable.loops.dispatch import book_as_written, dispatch, move_onto_lists
from atfm_sim.planning.timetable.loops.flying import Requests
from atfm_sim.planning.timetable.loops.slot_lists import SlotLists
from atfm_sim.planning.timetable.loops.trials import Trial
from atfm_sim.planning.timetable.network import Network, copy_of
from atfm_sim.planning.timetable.requests import free_to_wait
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.times import direct_times
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.rules.spacing import ENTRY, EVENTS, LANDING, SLIVER, TAKEOFF

_OWN = ("status", "route", "waited_at", "time", "held")  # the columns that a flight's booking has


class Timetable:
    """The bookings of one candidate plan, and what each flight asks of the dispatcher."""

    def __init__(
        self, network: Network, restrictions: Restrictions, headway: Floats | None
    ) -> None:
        """Start with only the past booked. `headway` loads runways above their real rates."""
        self.network, self.restrictions = network, restrictions
        self.state, self.scenario = state, scenario = network.state, network.scenario
        headway = network.no_events.headway if headway is None else headway
        if network.terms.guaranteed:  # a fraction that is carried is lost if its flight moves
            headway = np.ceil(headway - SLIVER)
        rules: dict[str, Any] = {"headway": headway, "leeway": _leeway(network, headway)}
        self.rules = network.no_events._replace(**rules)
        no_slots = np.zeros(len(scenario.resources) * EVENTS, dtype=np.int64)
        self.bookings = Bookings(
            network.traffic,
            period=1 if network.terms.every_second else scenario.period,
            spacing=copy_of(network.past_events)._replace(**rules),
            lists=SlotLists(no_slots, no_slots, no_slots, False),
            entries=network.entries_left._replace(room=network.entries_left.room.copy()),
            sectors=network.past_stays.copy(),
            status=np.where(state.landed, BOOKED, np.where(state.ended == NEVER, OPEN, CANCELLED)),
            route=state.plan.route.copy(),
            waited_at=np.full(len(state.ended), -1),
            time=state.outlook.time.copy(),
            held=np.zeros_like(state.outlook.time),
        )
        self.requests = free_to_wait(network, restrictions)
        # The last landing of a flight that may not wait: under a headway after its first.
        self.protected_until = np.full(len(state.ended), NEVER)
        self.overloading = 0  # airborne flights that can avoid neither an overload nor a diversion

    def copy(self) -> "Timetable":
        twin, day = copy.copy(self), self.bookings
        twin.bookings = day._replace(
            spacing=copy_of(day.spacing),
            entries=day.entries._replace(room=day.entries.room.copy()),
            sectors=day.sectors.copy(),
            **{name: getattr(day, name).copy() for name in _OWN},
        )
        return twin

    def restricted(self, restrictions: Restrictions) -> "Timetable":
        """Return a copy in which the flights that are still open obey these."""
        twin, requests = self.copy(), free_to_wait(self.network, restrictions)
        twin.restrictions = restrictions
        twin.requests = requests.merge(self.committed, self.requests)
        return twin

    def has(self, status: int) -> Bools:
        return self.bookings.status == status

    @property
    def booked(self) -> Bools:
        """The flights that are yet to land, and have their times."""
        return self.has(BOOKED) & (self.state.ended == NEVER)

    @property
    def open(self) -> Bools:
        """The flights that are still to be booked, and whose aircraft will come."""
        lost = self.has(CANCELLED) | self.has(DIVERTS)
        return self.has(OPEN) & ~self.scenario.flights.with_later_legs(lost)

    @property
    def committed(self) -> Bools:
        return self.requests.committed

    @property
    def takeoff(self) -> Ints:
        return self.bookings.time[self.scenario.first_event[:-1]]

    @property
    def landing(self) -> Ints:
        return self.bookings.time[self.scenario.first_event[1:] - 1]

    @property
    def holds(self) -> Bools:
        """The flights that are to hold somewhere."""
        return np.maximum.reduceat(self.bookings.held, self.scenario.first_event[:-1]) > 0

    @property
    def unhindered(self) -> Ints:
        """The first take-off that each flight could make, once its aircraft has come."""
        return np.maximum(self.requests.earliest, self.scenario.flights.ready(self.landing))

    def queues(self, guide: Plan, route: Ints, flies: Bools) -> Bottlenecks:
        """Return the queues if each flight that `flies` left once its aircraft landed as guided."""
        scenario, day, is_timed = self.scenario, self.bookings, self.has(BOOKED)
        ready = scenario.flights.ready(np.where(is_timed, self.landing, guide.landing))
        direct = direct_times(scenario, route, np.maximum(self.requests.earliest, ready))
        demand = Plan(
            scenario,
            np.where(flies, route, day.route),
            np.where(flies[scenario.events[0]], direct, day.time),
            np.where(flies | is_timed, NEVER, 0),
        )
        return Bottlenecks(self.network, demand, self.rules)

    def in_turn(self, flights: Bools, rank: Ints | Floats) -> Ints:
        """Order these flights by rank, then by schedule, and each aircraft's legs in turn."""
        columns, rank = self.scenario.flights, np.where(flights, rank, -np.inf)
        leg = np.zeros(len(rank), dtype=np.int64)
        for later in columns.legs[1:]:
            inbound = columns.previous[later]
            leg[later] = (leg[inbound] + 1) * (rank[inbound] >= rank[later])
            rank[later] = np.maximum(rank[later], rank[inbound])
        f = np.flatnonzero(flights)
        return f[np.lexsort((self.network.tie_break[f], columns.departure[f], leg[f], rank[f]))]

    def dispatch(self, order: Ints, requests: Requests, lists: SlotLists | None = None) -> None:
        """Book or cancel these flights, in this order."""
        if not len(order):
            return
        day = self.bookings._replace(lists=lists or self.bookings.lists)
        self.overloading += fast(dispatch, self.scenario)(day, requests, order)

    def move_onto(self, lists: SlotLists) -> None:
        """Move the flights that are booked to listed slots, so that they leave no gaps.

        In each queue the last must move first. So take-offs, entries and landings go in turn.
        """
        day, (flight, step) = (
            self.bookings._replace(lists=lists._replace(binding=True)),
            self.scenario.events,
        )
        is_ahead = self.booked[flight] & (step >= self.state.flown[flight])
        listed = self.network.queued(is_ahead, day.route, lists.end > lists.first)
        for kind in (TAKEOFF, ENTRY, LANDING):
            event, last = listed.event[listed.queue % EVENTS == kind], np.full(len(day.route), -1)
            np.maximum.at(last, flight[event], day.time[event])
            if len(order := self.in_turn(last >= 0, last)[::-1].copy()):
                fast(move_onto_lists, self.scenario)(day, self.requests, self.trial(), order)

    def book_as_written(self, plan: Plan) -> None:
        """Book the open flights at the very seconds of a plan, with no check."""
        scenario, day, (flight, step) = self.scenario, self.bookings, self.scenario.events
        flies, layout = self.open & ~plan.cancelled, scenario.layout.along(plan.route)
        ahead = flies[flight] & (step >= self.state.flown[flight])
        np.copyto(day.route, plan.route, where=flies)
        np.copyto(day.time, plan.time, where=ahead)
        np.copyto(day.held, np.diff(day.time - layout.least, prepend=0), where=ahead & (step > 1))
        day.status[self.open & plan.cancelled] = CANCELLED
        fast(book_as_written, scenario)(day, self.in_turn(flies, plan.landing))

    def trial(self) -> Trial:
        """Return room to remember what a change replaces."""
        columns = ("status", *_OWN)
        size = np.zeros(1, dtype=np.int64)
        return Trial(size, *(np.empty_like(getattr(self.bookings, name)) for name in columns))


def _leeway(network: Network, headway: Floats) -> Floats:
    """Return the seconds by which an event may hold up the next, for each headway.

    Events that are booked out of order lose their fractions of a second.

    That must not cost the slot between two of them, and the world sees to any second that is really
    missing. There is no leeway where it could hold up a take-off that may not wait at all.
    """
    flights, resource = network.scenario.flights, network.queue_of_piece // EVENTS
    strict = np.isin(
        resource, flights.origin[(flights.max_ground_delay == 0) & network.state.waiting]
    )
    has_fraction = headway > np.floor(headway + SLIVER) + SLIVER
    is_counted = (network.counts.first_cell >= 0)[resource]
    return np.where(has_fraction & ~is_counted & ~strict, PARAMETERS.leeway, 0.0)
