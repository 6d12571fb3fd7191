"""An airport's runways as a process: one queue to take off and one to land."""

from bisect import insort
from typing import TYPE_CHECKING

from atfm_sim.scenario import spacing
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.spacing import EVENTS, LANDING, TAKEOFF
from atfm_sim.simulation.timing import Server

if TYPE_CHECKING:
    from atfm_sim.simulation.flight import Flight
    from atfm_sim.simulation.world import World

BYPASS = 300  # seconds; a movement that must wait longer than this holds up no other kind


class Tower(Server):
    """First come, first served. A departure whose first sector refuses it is passed over."""

    def __init__(self, world: "World", airport: int) -> None:
        super().__init__(world.env)
        self.airport, self.spacing = airport, world.spacing
        self.runways = world.calendars.runway_of_rule
        self.mixed, self.waits_for_sectors = airport in world.calendars.mixed, bool(world.sectors)
        self.queues: dict[int, list[Flight]] = {TAKEOFF: [], LANDING: []}

    def join(self, flight: "Flight") -> None:
        insort(self.queues[flight.movement], flight, key=lambda other: other.rank)
        self.joined.append(flight)
        self.call()

    def leave(self, flight: "Flight") -> None:
        self.queues[flight.movement].remove(flight)
        if any(self.queues.values()):
            self.call()

    def serve(self, now: int) -> int | None:
        takeoffs, landings = self.queues.values()
        while takeoffs or landings:
            if not (self.waits_for_sectors or (takeoffs and landings)):  # mostly, and quicker
                flight = (takeoffs or landings)[0]
                if (slot := spacing.earliest(self.spacing, *self._request(flight), now)) > now:
                    return None if slot == NEVER else slot
                self._clear(flight, now)
                continue
            heads, again = [], NEVER
            for queue in self.queues.values():
                for flight in queue:
                    if (retry := flight.refused_until(self, now)) is None:
                        slot = spacing.earliest(self.spacing, *self._request(flight), now)
                        heads.append((slot, flight))
                        break
                    again = min(again, retry)
            if len(heads) == 2 and self.mixed:
                # Otherwise a stream of short gaps could starve the movement that needs a long one.
                slot, first = min(heads, key=lambda head: head[1].rank)
                if now < (expected := self._expected(first, now)) <= now + BYPASS:
                    return min(again, slot, expected)
            ready = [flight for slot, flight in heads if slot == now]
            if not ready:
                again = min([again, *(slot for slot, _ in heads)])
                return None if again == NEVER else again
            self._clear(min(ready, key=lambda flight: flight.rank), now)
        return None

    def _clear(self, flight: "Flight", now: int) -> None:
        rule = spacing.book(self.spacing, *self._request(flight), now)
        flight.cleared(self.runways[rule] if rule >= 0 else -1)

    def _request(self, flight: "Flight") -> tuple[int, int]:
        """Its queue, and its kind of movement."""
        return self.airport * EVENTS + flight.movement, flight.wake * EVENTS + flight.movement

    def _expected(self, flight: "Flight", now: int) -> int:
        """Its slot if the rates stay as they are. A tower cannot act on a change yet to come."""
        queue, kind = self._request(flight)
        second = spacing.rates_allow_from(self.spacing, queue, now)
        return spacing.runway_free(self.spacing, queue, kind, second)
