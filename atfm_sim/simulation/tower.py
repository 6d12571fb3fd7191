"""An airport's runways as a process: one queue to take off and one to land."""

from bisect import insort
from typing import TYPE_CHECKING

import simpy

from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.runways import MOVEMENTS, Airfield
from atfm_sim.simulation.timing import Server

if TYPE_CHECKING:
    from atfm_sim.simulation.flight import Flight

BYPASS = 300  # seconds; a movement that must wait longer than this holds up no other kind


class Tower(Server):
    """First come, first served. A departure whose first sector refuses it is passed over."""

    def __init__(self, env: simpy.Environment, airfield: Airfield | None) -> None:
        super().__init__(env)
        self.airfield = airfield
        self.queues: dict[str, list[Flight]] = {movement: [] for movement in MOVEMENTS}

    def join(self, flight: "Flight") -> None:
        insort(self.queues[flight.movement], flight, key=lambda other: other.rank)
        self.call()

    def leave(self, flight: "Flight") -> None:
        self.queues[flight.movement].remove(flight)
        if any(self.queues.values()):
            self.call()

    def serve(self, now: int) -> int | None:
        while True:
            heads, again = [], NEVER
            for queue in self.queues.values():
                for flight in queue:
                    if (retry := flight.refused_until(self, now)) is None:
                        heads.append((self._earliest(flight, now), flight))
                        break
                    again = min(again, retry)
            if len(heads) == 2 and self.airfield and self.airfield.mixed:
                # Otherwise a stream of short gaps could starve the movement that needs a long one.
                slot, first = min(heads, key=lambda head: head[1].rank)
                if now < slot <= now + BYPASS and self.airfield.is_open(first.movement, now):
                    heads = [(slot, first)]
            ready = [flight for slot, flight in heads if slot == now]
            if not ready:
                again = min([again, *(slot for slot, _ in heads)])
                return None if again == NEVER else again
            flight = min(ready, key=lambda flight: flight.rank)
            field = self.airfield
            flight.cleared(field.use(flight.movement, flight.wake, now) if field else None)

    def _earliest(self, flight: "Flight", now: int) -> int:
        return self.airfield.earliest(flight.movement, flight.wake, now) if self.airfield else now
