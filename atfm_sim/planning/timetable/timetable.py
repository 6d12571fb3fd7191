"""A timetable in the making: what is booked so far, and the ways to book more."""

import copy
from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Floats, Ints, firsts, spread
from atfm_sim.planning.timetable.loops.bookings import BOOKED, INBOUND, OPEN, REFUSED, Bookings
from atfm_sim.planning.timetable.loops.compiled import fast
from atfm_sim.planning.timetable.loops.dispatch import Turns, dispatch, wait_on_the_ground
from atfm_sim.planning.timetable.loops.requests import Requests
from atfm_sim.planning.timetable.network import Network, copy_of
from atfm_sim.planning.windows import windows
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.spacing import ENTRY, EVENTS, LANDING, SLIVER

LEEWAY = 3.0  # seconds by which a movement may hold up one that is booked behind it
MARGIN = 300  # seconds short of the diversion limit at which planned holding stops
SLOW = 600  # seconds between landings, from which it is no small matter to be passed by one


class Terms(NamedTuple):
    every_second: bool  # sectors are kept to in every second, and not only at each count
    guaranteed: bool  # not even a few seconds of holding for a runway may overload one
    holds_en_route: bool  # flights in the air wait for a sector
    headway: Floats | None = None  # in place of the real ones, to load runways above their rate

    @classmethod
    def of(cls, counting: str, control: str, holds_en_route: bool) -> "Terms":
        """Under full control a sector holds back whoever would overload it, planned or not."""
        every_second = counting == "safe" or control == "full"
        return cls(every_second, counting == "safe", holds_en_route or every_second)


class Option(NamedTuple):
    """A way to fly that is open to some flights. With no route, it is open on all of theirs."""

    flights: Bools
    manner: int
    soonest: Ints
    latest: Ints
    route: Ints | None = None


class Order(NamedTuple):
    """By flight. Lower ranks go first, and then the schedule decides. See `Turns` for the rest."""

    rank: Ints | Floats
    landing_rank: Ints | Floats | int = 0
    first_turn: Ints | int = 0
    bottleneck: Ints | int = 0
    short_until: Ints | int = -1
    firm: Bools | bool = True


class Timetable:
    def __init__(self, network: Network, terms: Terms) -> None:
        """With nothing booked but the past."""
        self.network, self.terms = network, terms
        self.state, self.scenario = state, scenario = network.state, network.scenario
        spacing, provisional = copy_of(network.past_events), copy_of(network.no_events)
        headway = spacing.headway if terms.headway is None else terms.headway
        if terms.guaranteed:  # a fraction that is carried forward is lost if its flight is moved
            headway = np.ceil(headway - SLIVER)
        leeway = _leeway(network, headway)
        spacing = spacing._replace(headway=headway, leeway=leeway)
        provisional = provisional._replace(headway=headway, leeway=leeway)
        self.bookings = Bookings(
            network.traffic,
            period=1 if terms.every_second else scenario.period,
            overload_cost=network.holding_cost,
            holds_en_route=terms.holds_en_route,
            spacing=spacing,
            provisional=provisional,
            sectors=network.no_stays.copy(),
            status=np.where(state.landed, BOOKED, np.where(state.ended == NEVER, OPEN, REFUSED)),
            route=state.plan.route.copy(),
            landing=state.outlook.landing,
            time=state.outlook.time.copy(),
            held=np.zeros_like(state.outlook.time),
        )
        flights, self.windows = scenario.flights, windows(state)
        self.prompt = np.zeros(len(flights), dtype=bool)  # those that leave as was planned
        self.overloading = 0  # airborne flights that can avoid neither an overload nor a diversion
        # A frozen flight that has to move is never moved earlier, and needs no notice.
        self.soonest = np.where(
            state.frozen, state.outlook.takeoff, np.maximum(flights.departure, state.notice)
        )
        # A hedge may hold a flight for longer, and keep it to one route.
        self.held_until, self.only_route = np.zeros_like(self.soonest), np.full(len(flights), -1)
        # A flight that nothing can refuse at its destination needs no margin.
        margin = MARGIN * network.is_spaced[flights.destination * EVENTS + LANDING]
        self.most_holding = np.maximum(flights.endurance - margin, flights.max_air_delay)

    def copy(self) -> "Timetable":
        twin, day = copy.copy(self), self.bookings
        twin.bookings = day._replace(
            spacing=copy_of(day.spacing),
            provisional=copy_of(day.provisional),
            sectors=day.sectors.copy(),
            **{n: getattr(day, n).copy() for n in ("status", "route", "landing", "time", "held")},
        )
        return twin

    def has(self, status: int) -> Bools:
        return self.bookings.status == status

    @property
    def timed(self) -> Bools:
        """The flights that have landed, or have their times."""
        return self.has(BOOKED) | self.has(INBOUND)

    @property
    def open(self) -> Bools:
        """The flights that are still to be booked, and whose aircraft will come."""
        return self.has(OPEN) & ~self.scenario.flights.with_later_legs(self.has(REFUSED))

    @property
    def takeoff(self) -> Ints:
        return self.bookings.time[self.scenario.first_event[:-1]]

    @property
    def holding(self) -> tuple[Ints, Ints]:
        """The seconds that each flight is to hold on its way, and then for its runway."""
        first, held = self.scenario.first_event[:-1], self.bookings.held
        sectors = self.scenario.routes.length[self.bookings.route]
        lands = self.scenario.layout.along(self.bookings.route).lands
        return np.add.reduceat(held * ~lands, first), held[first + sectors + 1]

    @property
    def times(self) -> Ints:
        """Laid out like `Plan.time`, with the landing that is expected of an inbound flight."""
        scenario, day = self.scenario, self.bookings
        lands = scenario.layout.along(day.route).lands
        return np.where(lands, day.landing[scenario.events[0]], day.time)

    def latest(self, grace: int = 0) -> Ints:
        """With no take-off by then a flight is cancelled. One that may not be waits on."""
        flights, limits = self.scenario.flights, self.windows
        latest = np.minimum(limits.latest, limits.deadline - self.state.plan.duration) + grace
        return np.where(flights.must_fly, flights.give_up, np.minimum(latest, flights.give_up))

    def requests(
        self,
        options: list[Option],
        *,
        climb: Ints | None = None,
        holding: Ints | None = None,
        cuts_in: Bools | bool = False,
    ) -> Requests:
        flights = self.scenario.flights
        rows = [(np.zeros(0, dtype=np.int64),) * 5, *map(self._rows, options)]
        columns = [np.concatenate(column) for column in zip(*rows, strict=True)]
        by_flight = np.argsort(columns[0], kind="stable")
        flight, manner, route, soonest, latest = (column[by_flight] for column in columns)
        return Requests(
            first_option=firsts(np.bincount(flight, minlength=len(flights))),
            climb=flights.takeoff if climb is None else climb,
            cuts_in=np.full(len(flights), cuts_in),
            holding=self.windows.air_delay if holding is None else holding,
            manner=manner,
            route=route,
            detour=self.scenario.detour(flight, route),
            soonest=soonest,
            latest=latest,
            takeoff=soonest.copy(),
            air_delay=np.zeros_like(soonest),
        )

    def _rows(self, option: Option) -> tuple[Ints, ...]:
        flights, flight = self.scenario.flights, np.flatnonzero(option.flights)
        if option.route is None:
            place, choice = spread(np.diff(flights.first_choice)[flight])
            flight = flight[place]
            route = flights.choices[flights.first_choice[flight] + choice]
            allowed = (self.only_route[flight] < 0) | (self.only_route[flight] == route)
            flight, route = flight[allowed], route[allowed]
        else:
            route = option.route[flight]
        manner = np.full(len(flight), option.manner)
        return flight, manner, route, option.soonest[flight], option.latest[flight]

    def dispatch(self, requests: Requests, order: Order, inbound: Bools | bool = False) -> None:
        """Book or refuse the flights that ask, and land these inbound ones ahead of them."""
        flights, day = self.scenario.flights, self.bookings
        asking = np.diff(requests.first_option) > 0
        taking_part = np.flatnonzero(asking | inbound)
        if not len(taking_part):
            return
        ranks = [np.where(asking, r, day.landing - 2**40)[taking_part] for r in order[:2]]
        twice = np.tile(taking_part, 2)
        turns = np.lexsort((twice, flights.departure[twice], np.concatenate(ranks)))
        places = np.full((2, len(flights)), -1)
        places[:, taking_part] = np.argsort(turns).reshape(2, -1)
        rest = (np.full(len(flights), column) for column in order[2:])
        heap = np.zeros(len(taking_part) + 1, dtype=np.int64)
        fast(dispatch, self.scenario)(day, requests, Turns(twice[turns], *places, *rest), heap)
        is_short = asking & self.has(BOOKED) & (self.takeoff <= order.short_until)
        if not is_short.any():
            return
        en_route, to_land = self.holding
        early = np.flatnonzero(is_short & (to_land > 0) & (en_route == 0))
        if len(early):  # the last first, which makes room for those before it
            early = early[np.argsort(-(self.takeoff + to_land)[early], kind="stable")]
            fast(wait_on_the_ground, self.scenario)(day, early)


def _leeway(network: Network, headway: Floats) -> Floats:
    """Movements that are booked out of order lose their fractions of a second.

    That must not cost the slot between two of them, and the tower sees to any second that is really
    missing. There is no leeway where it could hold up the take-off of a flight that may not wait.
    """
    flights, (resource, event) = network.scenario.flights, divmod(network.queue_of_piece, EVENTS)
    strict = np.isin(resource, flights.origin[flights.may_not_wait & network.state.waiting])
    has_fraction = headway > np.floor(headway + SLIVER) + SLIVER
    return LEEWAY * (has_fraction & (event != ENTRY) & ~strict)
