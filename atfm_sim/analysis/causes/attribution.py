"""Every second of delay, and each detour, cancellation and diversion, laid to its cause.

`docs/guides/causes.md` states the rule.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from atfm_sim.analysis.causes.binding import NONE, Binding, bind
from atfm_sim.analysis.causes.cuts import Cuts
from atfm_sim.analysis.causes.refusals import APART, LIMITS, Traffic, Visits
from atfm_sim.analysis.causes.shares import Effect, Shares, with_roots
from atfm_sim.analysis.causes.stretches import Cause, Stretches, aircraft_ready, cut
from atfm_sim.analysis.log import Log
from atfm_sim.analysis.outcomes import Outcomes
from atfm_sim.arrays import Bools, Floats, Ints
from atfm_sim.options import ReplayOptions
from atfm_sim.plans.events import CANCEL, DIVERT, ENTER, QUEUE
from atfm_sim.scenario import noise
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.public import Scenario
from atfm_sim.scenario.rules.spacing import EVENTS

LOOKED_AHEAD = 2 * 3600  # seconds, for a slot that a cancelled flight might have had


class Attribution:
    def __init__(self, scenario: Scenario, log: Log, fared: Outcomes, options: ReplayOptions):
        self.scenario, self.log, self.fared, self.options = scenario, log, fared, options
        self.late, slow = noise.draw(scenario, options.seed)
        self.stretches = cut(scenario, log, fared, self.late, slow)
        self.ready, self.cuts = aircraft_ready(scenario, fared), Cuts(scenario)

    def shares(self) -> Shares:
        plain = (Cause.LATE_AIRCRAFT, Cause.AIRLINE, Cause.EN_ROUTE)
        own = Shares.joined(
            *(Shares.of(self.stretches[cause], cause) for cause in plain),
            *self._holds(self.stretches[Cause.PLAN]),
            self._queues(self.stretches[Cause.QUEUE]),
            *self._reroutes(),
            *self._cancellations(),
            self._diversions(),
        )
        return with_roots(self.scenario, self.fared.route, own.merged())

    def costs(self, shares: Shares) -> Floats:
        """They add up to each flight's cost. A curve's and equity's part goes by the seconds."""
        scenario, flights, f = self.scenario, self.scenario.flights, shares.flight
        cost = (flights.ground_cost[f] * shares.ground + flights.air_cost[f] * shares.air) / 60
        detour = flights.air_cost[f] * scenario.detour(f, self.fared.route[f]) / 60
        cost = np.choose(shares.effect, (cost, detour, flights.loss[f], flights.divert_cost[f]))
        rest = self.fared.cost - np.bincount(f, cost, len(flights))
        delay = np.maximum(self.fared.ground_delay + self.fared.air_delay, 1)
        return cost + rest[f] * (shares.ground + shares.air) / delay[f]

    # The traffic that a wait is set against.

    @cached_property
    def flown(self) -> Traffic:
        return Traffic(self.scenario, self.log)

    @cached_property
    def planned(self) -> Traffic:
        return self._as_planned(self.scenario)

    def _as_planned(self, scenario: Scenario) -> Traffic:
        log = self.log.only(self.log.event != CANCEL)
        in_periods = not self.options.slots or self.options.counting == "safe"
        return Traffic(
            scenario, log._replace(time=log.planned), self.options if in_periods else None
        )

    @cached_property
    def feared(self) -> tuple[Traffic, Ints] | None:
        """Under each cut that was lifted or never came. Also each row's place in the scenario."""
        scenario, rows = self.scenario, self.scenario.capacity_rows
        in_force = {
            id(row)
            for line in scenario.timelines.values()
            for row, start, end in zip(line.rows, line.edges, line.edges[1:], strict=False)
            if row and row.start in (None, start) and (NEVER if row.end is None else row.end) <= end
        }
        cuts = [i for i, row in enumerate(rows) if self.cuts.is_cut(row)]
        if all(id(rows[i]) in in_force for i in cuts):
            return None
        places = [i for i, row in enumerate(rows) if not row.timed and id(row) in in_force]
        places += sorted(cuts, key=lambda i: -rows[i].level)  # the last one wins
        lowest = tuple(replace(rows[i], announced=0, future=(), forecast=0) for i in places)
        return self._as_planned(scenario.with_capacities(lowest)), np.array(places)

    # Each kind of wait.

    def _holds(
        self, waits: Stretches, effect: Effect = Effect.DELAY, avoided: Ints | None = None
    ) -> list[Shares]:
        """A plan's holds: for a limit that was full, else for one that was feared, else for none.

        With `avoided`, only the sectors that are not on these routes count.
        """
        parts, whole = [], effect != Effect.DELAY
        for fears in (False, True):
            if not len(waits.flight) or (fears and not self.feared):
                break
            traffic, places = self.feared if fears and self.feared else (self.planned, None)
            found = bind(traffic, waits, self._rest_of_route(waits, avoided))
            if whole:
                found = found._replace(seconds=waits.seconds * (found.seconds > 0))
            shares = self._bound(traffic, waits, found, Cause.CAPACITY, effect)
            kept = found.seconds > 0
            if places is not None:
                shares, kept = self._as_feared(shares, places, waits.end)
            parts.append(shares.only(kept))
            waits = waits._replace(start=waits.start + found.seconds * kept)
            waits = waits.only(waits.seconds > 0)
        # A plan passes knock-on delay on with some to spare, as when it is in whole periods.
        knock_on = (waits.step == 0) & (waits.start > self.scenario.flights.departure[waits.flight])
        knock_on &= (waits.start == self.ready[waits.flight]) & (effect != Effect.REROUTE)
        knock_on &= whole | (waits.seconds < self.scenario.period)
        rest = Shares.of(waits, Cause.PLAN, effect)
        cause = np.where(knock_on, Cause.LATE_AIRCRAFT, Cause.PLAN)
        return [*parts, rest._replace(cause=cause, root_cause=cause)]

    def _rest_of_route(self, waits: Stretches, avoided: Ints | None) -> Visits:
        scenario, routes = self.scenario, self.scenario.routes
        visits = Visits.after(scenario, waits, routes.length[waits.route] + 2 - waits.step)
        if avoided is None:
            return visits
        other = waits._replace(route=avoided[waits.flight])
        kept = Visits.after(scenario, other, routes.length[other.route] + 2)
        shared = np.isin(visits.stretch * APART + visits.queue, kept.stretch * APART + kept.queue)
        # A detour may also be the cheaper way to wait for a limit that both routes meet.
        alone = bind(self.planned, waits, visits.only(~shared)).seconds > 0
        return visits.only(~(shared & alone[visits.stretch]))

    def _as_feared(self, shares: Shares, places: Ints, decided: Ints) -> tuple[Shares, Bools]:
        """With the scenario's own rows, and which of them are cuts that had been heard of."""
        rows = self.scenario.capacity_rows
        row = places[shares.row]
        heard = np.array([each.forecast if each.future else each.announced for each in rows])
        cuts = np.array([self.cuts.is_cut(each) for each in rows])
        came = np.array([self.cuts.came(each) for each in rows])
        cause = np.where(came[row], Cause.CAPACITY, Cause.HEDGE)
        kept = (shares.row != NONE) & cuts[row] & (heard[row] <= decided)
        return shares._replace(row=row, cause=cause, root_cause=cause), kept

    def _queues(self, waits: Stretches, effect: Effect = Effect.DELAY) -> Shares:
        if not len(waits.flight):
            return Shares.of(waits, Cause.QUEUE)
        # Under full control a departure also waits for its first sector.
        steps = 1 + ((waits.step == 0) & (self.options.control == "full"))
        visits = Visits.after(self.scenario, waits, steps)
        found = bind(self.flown, waits, visits, whole=True)
        # Where no one limit shows as full, as behind a queue's head, it is still that queue.
        queue = visits.queue[np.searchsorted(visits.stretch, np.arange(len(steps)))]
        unlimited = np.diff(self.flown.first_limit)[queue] == 0
        queue = np.where(unlimited, visits.queue[np.cumsum(steps) - 1], queue)
        kind = np.append(self.flown.kind, 0)[self.flown.first_limit[queue]]
        limit = np.where(found.limit == NONE, queue // EVENTS * len(LIMITS) + kind, found.limit)
        found = found._replace(limit=limit, seconds=waits.seconds)
        return self._bound(self.flown, waits, found, Cause.QUEUE, effect)

    def _reroutes(self) -> list[Shares]:
        """What would have held the flight on its filed route."""
        scenario, fared = self.scenario, self.fared
        f = np.flatnonzero(fared.route != scenario.flights.route)
        end = fared.takeoff[f] + np.maximum(scenario.detour(f, fared.route[f]), scenario.period)
        waits = self._on_the_ground(
            f, np.minimum((self.ready + self.late)[f], fared.takeoff[f]), end
        )
        parts = self._holds(waits, Effect.REROUTE, avoided=fared.route)
        return [part._replace(since=fared.takeoff[part.flight]) for part in parts]

    def _cancellations(self) -> list[Shares]:
        flights, fared = self.scenario.flights, self.fared
        f = np.flatnonzero(fared.event == CANCEL)
        ready, possible = self.ready[f], (self.ready + self.late)[f]
        latest = flights.departure[f] + flights.max_ground_delay[f]
        queued = np.isin(f, self.log.of(QUEUE).flight) & (fared.ended[f] >= flights.give_up[f])
        lost = (flights.previous[f] >= 0) & np.isin(
            fared.event[flights.previous[f]], (CANCEL, DIVERT)
        )
        cause = np.select(
            [fared.withdrawn[f], lost, queued, ready > latest, possible > flights.give_up[f]],
            [Cause.AIRLINE, Cause.LATE_AIRCRAFT, Cause.QUEUE, Cause.LATE_AIRCRAFT, Cause.AIRLINE],
            Cause.PLAN,
        )
        end = ready + np.clip(latest - ready, self.scenario.period, LOOKED_AHEAD)
        waits = self._on_the_ground(f, ready, end)
        in_queue = self._on_the_ground(f, np.minimum(possible, fared.ended[f] - 1), fared.ended[f])
        effect = Effect.CANCELLATION
        return [
            Shares.of(waits.only(cause == Cause.AIRLINE), Cause.AIRLINE, effect),
            Shares.of(waits.only(cause == Cause.LATE_AIRCRAFT), Cause.LATE_AIRCRAFT, effect),
            self._queues(in_queue.only(cause == Cause.QUEUE), effect),
            *self._holds(waits.only(cause == Cause.PLAN), effect),
        ]

    def _diversions(self) -> Shares:
        """The queue that the flight gave up in."""
        fared, f = self.fared, np.flatnonzero(self.fared.event == DIVERT)
        step = np.bincount(self.log.of(ENTER).flight, minlength=len(self.ready))[f] + 1
        ended = fared.ended[f]
        waits = Stretches(f, fared.route[f], step, ended - fared.air_delay[f], ended + 1)
        return self._queues(waits, Effect.DIVERSION)._replace(since=ended + 1)

    def _on_the_ground(self, f: Ints, start: Ints, end: Ints) -> Stretches:
        return Stretches(f, self.scenario.flights.route[f], np.zeros_like(f), start, end)

    def _bound(
        self, traffic: Traffic, waits: Stretches, found: Binding, cause: Cause, effect: Effect
    ) -> Shares:
        shares = Shares.of(waits._replace(end=waits.start + found.seconds), cause, effect)
        row = Cuts(traffic.scenario).behind(found.limit, found.wanted, found.wanted + found.seconds)
        return shares._replace(limit=found.limit, row=row, wanted=found.wanted, ahead=found.ahead)
