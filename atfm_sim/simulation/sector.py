"""A sector under full control, as a process: it lets aircraft in only while it has room."""

from bisect import bisect_right, insort
from collections.abc import Sequence
from typing import TYPE_CHECKING

from atfm_sim.plans.events import SWAP
from atfm_sim.scenario.capacity import NEVER, Capacity, Timeline
from atfm_sim.scenario.rules import spacing
from atfm_sim.scenario.rules.spacing import ENTRY, EVENTS, Spacing
from atfm_sim.simulation.timing import Server

if TYPE_CHECKING:
    from atfm_sim.simulation.flight import Flight
    from atfm_sim.simulation.world import World


class Sector(Server):
    def __init__(self, world: "World", sector: int, rows: Sequence[Capacity]) -> None:
        super().__init__(world.env)
        self.world, self.rows, self.entries = world, rows, sector * EVENTS + ENTRY
        self.news = [*sorted({row.announced for row in rows}), NEVER]
        self._known: dict[int, Timeline] = {}  # by how much of the news has been heard
        self.occupancy = self._announced(NEVER - 1)
        self.inside: dict[Flight, int] = {}  # those here or climbing to here, and from when
        self.queue: list[Flight] = []
        self.towers: dict[Server, None] = {}  # those holding a departure for this sector

    def _announced(self, now: int) -> Timeline:
        """Its occupancy, as far as it is known."""
        heard = bisect_right(self.news, now)
        if heard not in self._known:
            rows = [r for r in self.rows if r.kind == "occupancy" and r.announced <= now]
            self._known[heard] = Timeline(rows)
        return self._known[heard]

    def _spacing(self, now: int, climb: int) -> Spacing:
        return self.world.spacing_announced(now) if climb else self.world.spacing

    def _spaced(self, now: int, climb: int = 0) -> int:
        return spacing.earliest(self._spacing(now, climb), self.entries, ENTRY, now + climb)

    def join(self, flight: "Flight") -> None:
        insort(self.queue, flight, key=lambda other: other.rank)
        self.joined.append(flight)
        self.call()

    def leave(self, flight: "Flight") -> None:
        self.queue.remove(flight)
        self.call()

    def admit(self, flight: "Flight", now: int, climb: int) -> None:
        self.inside[flight] = now + climb
        spacing.book(self._spacing(now, climb), self.entries, ENTRY, now + climb)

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
        occupancy = self._announced(now) if climb else self.occupancy
        news = self.news[bisect_right(self.news, now)] if climb else NEVER
        if (spaced := self._spaced(now, climb)) > entry:
            return min(news, spaced - climb if spaced < NEVER else NEVER)
        stay_ends = entry + flight.crossing()
        exits = [
            other.expected_exit(since)
            for other, since in self.inside.items()
            if other is not flight and (since <= entry or since < stay_ends)
        ]
        exits = [exit_ for exit_ in exits if not climb or exit_ > entry]
        if len(exits) < occupancy.at(entry):
            return None
        change = min([occupancy.next_change(entry), *(exits if climb else ())])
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
            if sector.occupancy.at(now) == 0 or sector._spaced(now) > now:
                continue
            for flight in sector.queue:
                if flight.sector is self:
                    ring = [*paths[sector], flight]
                    for member in ring:
                        member.world.note(member, SWAP, member.path[member.step], now)
                        member.cleared()
                    return True
                if flight.sector and flight.sector not in paths:
                    paths[flight.sector] = [*paths[sector], flight]
                    reached.append(flight.sector)
        return False
