"""A sector under full control, as a process: it lets aircraft in only while it has room."""

from bisect import bisect_right, insort
from collections.abc import Sequence
from typing import TYPE_CHECKING

import simpy

from atfm_sim.scenario.capacity import NEVER, SECTOR_KINDS, Capacity, Timeline
from atfm_sim.scenario.runways import Meter
from atfm_sim.simulation.timing import Server

if TYPE_CHECKING:
    from atfm_sim.simulation.flight import Flight


class Sector(Server):
    def __init__(self, env: simpy.Environment, rows: Sequence[Capacity]) -> None:
        super().__init__(env)
        self.rows = rows
        self.news = [*sorted({row.announced for row in rows}), NEVER]
        self._known: dict[int, list[Timeline]] = {}  # by how much of the news has been heard
        self.occupancy, entries = self._announced(NEVER - 1)
        self.entries = Meter(entries)
        self.inside: dict[Flight, int] = {}  # those here or climbing to here, and from when
        self.queue: list[Flight] = []
        self.towers: dict[Server, None] = {}  # those holding a departure for this sector

    def _announced(self, now: int) -> list[Timeline]:
        """Its occupancy and entries, as far as they are known."""
        heard = bisect_right(self.news, now)
        if heard not in self._known:
            rows = [row for row in self.rows if row.announced <= now]
            self._known[heard] = [Timeline([r for r in rows if r.kind == k]) for k in SECTOR_KINDS]
        return self._known[heard]

    def join(self, flight: "Flight") -> None:
        insort(self.queue, flight, key=lambda other: other.rank)
        self.call()

    def leave(self, flight: "Flight") -> None:
        self.queue.remove(flight)
        self.call()

    def admit(self, flight: "Flight", now: int, climb: int) -> None:
        self.inside[flight] = now + climb
        if self.entries.timeline.at(now) > 0:  # a flight may take off just before it opens
            self.entries.use(now)

    def release(self, flight: "Flight") -> None:
        del self.inside[flight]
        if self.queue or self.towers:
            self.call()

    def refuses_until(self, flight: "Flight", now: int, climb: int = 0) -> int | None:
        """None if the flight may come, after its climb. Otherwise, when to ask again.

        A flight that is climbing cannot be held, so it is cleared against the aircraft expected
        when it arrives, and the capacity announced for then.
        """
        entry = now + climb
        occupancy, entries = (
            self._announced(now) if climb else (self.occupancy, self.entries.timeline)
        )
        news = self.news[bisect_right(self.news, now)] if climb else NEVER
        if (spaced := self.entries.spaced(now)) > now:
            return spaced
        stay_ends = entry + flight.crossing()
        exits = [
            other.expected_exit(since)
            for other, since in self.inside.items()
            if other is not flight and (since <= entry or since < stay_ends)
        ]
        exits = [exit_ for exit_ in exits if not climb or exit_ > entry]
        if len(exits) < occupancy.at(entry) and entries.at(entry) > 0:
            return None
        change = min(
            occupancy.next_change(entry), entries.next_change(entry), *(exits if climb else ())
        )
        return min(news, change - climb if change < NEVER else NEVER)

    def serve(self, now: int) -> int | None:
        again = None
        while self.queue and again is None:
            again = self.refuses_until(self.queue[0], now)
            if again is None:
                self.queue[0].cleared()
            elif self._break_ring(now):
                again = None
        for tower in self.towers:  # after the airborne flights, which burn fuel
            tower.call()
        self.towers.clear()
        return None if again == NEVER else again

    def _break_ring(self, now: int) -> bool:
        """Aircraft that wait for each other's places, in a ring, all move at once."""
        paths: dict[Sector, list[Flight]] = {self: []}  # who would move, to free a place in each
        reached = [self]
        for sector in reached:
            if sector.occupancy.at(now) == 0 or sector.entries.earliest(now) > now:
                continue
            for flight in sector.queue:
                if flight.sector is self:
                    ring = [*paths[sector], flight]
                    for member in ring:
                        member.world.note(member, "swap", member.path[member.step])
                        member.cleared()
                    return True
                if flight.sector and flight.sector not in paths:
                    paths[flight.sector] = [*paths[sector], flight]
                    reached.append(flight.sector)
        return False
