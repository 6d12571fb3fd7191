"""What a plan will cost when it is flown, as far as is known."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Floats, Ints, firsts, spread
from atfm_sim.planning.timetable.loops.compiled import fast
from atfm_sim.planning.timetable.loops.queues import Flying, serve_apart, serve_runways
from atfm_sim.planning.timetable.network import Network, copy_of
from atfm_sim.plans.plan import Plan, no_sooner_than
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.spacing import ENTRY, EVENTS

DRAWS = 12  # of the noise, at most
DRAWN_FLIGHTS = 40_000  # in all; a large day averages out its own luck
LONGEST_WAIT = 3600  # seconds that count for an entry which comes too soon


class Forecast(NamedTuple):
    cost: float  # of the flights that have not ended
    overload: int  # aircraft-seconds above a sector's capacity, or ahead of a spaced entry
    squared_delay: float  # summed over the flights, which is least in order of the schedule
    protected: float  # the part of the cost that falls on flights which may not wait
    past_limits: int  # flights still on the ground that would be delayed more than they may be


class Luck(NamedTuple):
    """By flight."""

    late: Ints
    overdue: Ints  # the seconds still to wait, if it should have left by now
    slow: Floats  # as a share of its time in the sectors


class Forecaster:
    """Flies plans through the runways' queues. All meet the same luck, which is not the day's."""

    def __init__(self, network: Network) -> None:
        self.network, self.state, self.scenario = network, network.state, network.scenario
        size, noise = len(self.scenario.flights), network.noise
        nothing = np.zeros(size, dtype=np.int64)
        self.usual = Luck(nothing, nothing, np.full(size, noise.sector_spread if noise else 0.0))
        self.draws = []
        if noise:
            random = np.random.default_rng(self.state.now)
            sectors = self.scenario.routes.length[self.state.plan.route]
            for _ in range(min(max(DRAWN_FLIGHTS // size, 2), DRAWS)):
                seconds = random.exponential(noise.late_minutes * 60, size).astype(np.int64)
                late = seconds * (random.random(size) < noise.late_share)
                slow = random.gamma(sectors, noise.sector_spread / sectors)
                self.draws.append(Luck(late, seconds * (noise.late_share > 0), slow))

    def __call__(self, plan: Plan) -> Forecast:
        usual = self._fly(plan, self.usual)
        cost, squared_delay, protected = self._costs(plan, usual)
        if self.draws:
            drawn = [self._costs(plan, self._fly(plan, luck)) for luck in self.draws]
            cost, squared_delay, _ = np.mean(drawn, axis=0).tolist()
        overload, past_limits = self._overload(plan, usual), self._past_limits(usual)
        return Forecast(cost, overload, squared_delay, protected, past_limits)

    def as_flown(self, plan: Plan) -> Plan:
        """With the very seconds that the towers will give, on a day with no noise.

        They can differ from a timetable's: a fraction of a second is no longer carried past a
        flight that was moved, and a tower takes the first runway that is free.
        """
        scenario, day = self.scenario, self._fly(plan, self.usual)
        (flight, step), lands = scenario.events, day.landing < NEVER
        later = np.where(lands & self.state.waiting, day.takeoff - plan.takeoff, 0)
        slipped = lands & (day.landing > np.maximum(day.takeoff + day.duration, day.reaches))
        if not (later.any() or slipped.any()):
            return plan
        floor = plan.time + later[flight] * (step == 0)
        at_runway = slipped[flight] & scenario.layout.along(plan.route).lands
        time = no_sooner_than(scenario, plan.route, np.where(at_runway, day.landing[flight], floor))
        return replace(plan, time=time).with_rotations()

    def _fly(self, plan: Plan, luck: Luck) -> Flying:
        state, scenario, flights = self.state, self.scenario, self.scenario.flights
        inbound, flies = flights.previous, state.waiting & ~plan.cancelled
        has_come = (inbound >= 0) & state.landed[inbound]
        ready = np.maximum(
            (state.ended[inbound] + flights.turnaround) * has_come, flights.departure
        )
        first = state.airborne | (flies & (has_come | (inbound < 0)))
        overdue = np.maximum(plan.takeoff, ready) < state.now
        due = np.maximum(plan.takeoff, ready + luck.late)
        day = Flying(
            first=first,
            flies=flies,
            due=np.where(overdue, state.now + luck.overdue * first, due),
            late=luck.late,
            duration=plan.duration
            + (scenario.routes.duration[plan.route] * luck.slow).astype(np.int64),
            reaches=np.maximum(plan.landing, self._reaches(plan, luck) * state.airborne),
            give_up=flights.give_up,
            endurance=plan.duration + flights.endurance,
            takeoff=np.where(state.airborne, state.actual[scenario.first_event[:-1]], NEVER),
            landing=np.full(len(flights), NEVER),
        )
        spacing, heap = (
            copy_of(self.network.past_events),
            np.zeros(len(flights) + 1, dtype=np.int64),
        )
        fast(serve_runways, scenario)(self.network.traffic, spacing, day, heap)
        return day

    def _reaches(self, plan: Plan, luck: Luck) -> Ints:
        """When an airborne flight can be at its runway."""
        state, scenario, everyone = self.state, self.scenario, np.arange(len(plan.route))
        step = np.maximum(state.flown, 1)
        entered = state.actual[scenario.first_event[:-1] + step - 1]
        from_last, from_next = (
            plan.duration - scenario.least_time(everyone, plan.route, s) for s in (step - 1, step)
        )
        slowly = (entered + from_last * (1 + luck.slow), state.now + from_next * (1 + luck.slow))
        return np.maximum(*slowly).astype(np.int64)

    def _costs(self, plan: Plan, day: Flying) -> tuple[float, float, float]:
        flights, flown, landed = self.scenario.flights, day.takeoff < NEVER, day.landing < NEVER
        ground = np.where(flown, day.takeoff - flights.departure, 0)
        air = np.where(landed, day.landing - day.takeoff - plan.duration, flights.endurance * flown)
        cost = self.scenario.delay_cost(np.arange(len(flights)), plan.route, ground, air)
        cost = np.where(flown, cost + flights.divert_cost * ~landed, flights.loss)
        cost *= self.state.ended == NEVER
        return cost.sum(), ((ground + air) ** 2.0).sum(), cost[flights.may_not_wait].sum()

    def _past_limits(self, day: Flying) -> int:
        flights, end = self.scenario.flights, self.scenario.end
        past = day.takeoff > flights.departure + flights.max_ground_delay
        past |= day.landing > day.takeoff + day.duration + flights.max_air_delay
        past |= day.landing >= (NEVER if end is None else end)
        return int((past & self.state.waiting & (day.takeoff < NEVER)).sum())

    def _overload(self, plan: Plan, day: Flying) -> int:
        """In the sectors where the plan has its flights, so not of uncounted ones."""
        state, scenario = self.state, self.scenario
        (flight, step), routes = scenario.events, scenario.routes
        sectors = np.where(day.takeoff < NEVER, routes.length[plan.route], 0)
        event = np.flatnonzero(
            (step >= np.maximum(state.flown - 1, 1)[flight]) & (step <= sectors[flight])
        )
        f, step = flight[event], step[event]
        crossed = routes.first[plan.route][f] + step - 1
        elapsed, apart = firsts(self.network.traffic.crossing)[crossed], f * 2**34
        # Each entry is no sooner than planned, and than the one before it allows.
        floor = np.maximum(
            plan.time[event], (day.takeoff + scenario.flights.takeoff)[f] * (step == 1)
        )
        is_past = step < state.flown[f]
        floor = np.where(is_past, state.actual[event], np.maximum(floor, state.now))
        entry = np.maximum.accumulate(floor - elapsed + apart) - apart + elapsed
        ends = np.where(day.landing < NEVER, day.landing, day.takeoff + day.endurance)
        leaves = np.where(step == sectors[f], np.maximum(ends[f], entry), np.roll(entry, -1))
        sector = routes.sector[crossed]
        crowded = self._above_capacity(sector, *np.maximum((entry, leaves), state.now))
        return crowded + self._too_soon(sector[~is_past], entry[~is_past])

    def _above_capacity(self, sector: Ints, entry: Ints, leaves: Ints) -> int:
        empty = self.network.no_stays
        limited = (empty.end > empty.first)[sector]
        owner, place = spread(empty.end - empty.first)
        edge, capacity = (
            column[empty.first[owner] + place] for column in (empty.second, empty.room)
        )
        # One sort orders all changes by sector and second. The last two bits say what each is.
        changes = (
            (sector * 2**32 + leaves)[limited] * 4,
            (owner * 2**32 + np.clip(edge, 0, 2**32 - 1)) * 4 + 1,
            (sector * 2**32 + entry)[limited] * 4 + 2,
        )
        ordered = np.sort(np.concatenate(changes))
        aircraft, seconds = (ordered & 3) - 1, np.diff(ordered >> 2)
        room = np.maximum(capacity, 0)[np.cumsum(aircraft == 0) - 1]
        return int(np.maximum(np.cumsum(aircraft) - room, 0)[:-1] @ seconds)

    def _too_soon(self, sector: Ints, entry: Ints) -> int:
        network, queue = self.network, sector * EVENTS + ENTRY
        spaced = np.flatnonzero(network.is_spaced[queue])
        if not len(spaced):
            return 0
        order = spaced[np.lexsort((entry[spaced], queue[spaced]))]
        slot, no_stay = np.zeros((2, len(order)), dtype=np.int64)
        fast(serve_apart, self.scenario)(
            *(copy_of(network.past_events), network.no_stays, queue[order]),
            *(no_stay + ENTRY, entry[order], no_stay, slot),
        )
        return int(np.minimum(slot - entry[order], LONGEST_WAIT).sum())
