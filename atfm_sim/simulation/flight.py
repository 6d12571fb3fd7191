"""A flight as a process: wait, take off, cross each sector, land."""

from contextlib import suppress
from typing import TYPE_CHECKING

import simpy

from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.spacing import LANDING, TAKEOFF
from atfm_sim.simulation.timing import Phase, Steps, at, has_come, second

if TYPE_CHECKING:
    from atfm_sim.simulation.sector import Sector
    from atfm_sim.simulation.tower import Tower
    from atfm_sim.simulation.world import World


class Flight:
    def __init__(self, world: "World", number: int) -> None:
        self.world, self.env, self.number = world, world.env, number
        self.wake = world.terms.wake[number]
        self.first = world.terms.first_event[number]
        self.step = 0  # of its next event: 0 is the take-off
        self.possible = NEVER  # the first second at which that event can physically happen
        self.limit = world.terms.give_up[number]  # the last, before it is cancelled or diverts
        self.stranded = False  # its aircraft will not come, or its airline has withdrawn it
        self.route = -1
        self.path: list[int] = []  # the resource of each event
        self.legs: list[int] = []  # the least seconds before each
        self.rank = (0, 0, 0)  # its place in a queue
        self.desk: Tower | Sector | None = None  # whose queue it is in
        self.sector: Sector | None = None  # where it takes up room, under full control
        self.runway: str | None = None
        self._clearance: simpy.Event | None = None
        self.process = self.env.process(self._fly())

    def _fly(self) -> Steps:
        world = self.world
        if not (yield from self._wait_for_clearance()):
            return world.end(self, "cancel", world.terms.origin[self.number])
        world.note(self, "takeoff", self.path[0], self.runway)
        entry = second(self.env) + self.legs[1]
        self.limit = entry + self.legs[2] + world.terms.endurance[self.number]
        world.advance(self)
        if not (yield from self._climb(entry)):
            return world.end(self, "divert", self.path[1])
        for step in range(2, len(self.path)):
            world.advance(self)
            leg = self.legs[step]
            self.possible = entry + leg + round(leg * world.slow[self.first + step])
            if not (yield from self._wait_for_clearance()):
                return world.end(self, "divert", self.path[step - 1])
            if step < len(self.path) - 1:
                world.note(self, "enter", self.path[step])
                entry = second(self.env)
                self.limit += self.legs[step + 1]
        return world.end(self, "land", self.path[-1])

    def _climb(self, entry: int) -> Steps:
        """After its climb the aircraft is in its first sector, whatever the plan says."""
        self.possible = entry
        while not has_come(self.env, entry, Phase.MOVE):
            with suppress(simpy.Interrupt):
                yield at(self.env, entry, Phase.MOVE)
        self.world.note(self, "enter", self.path[1])
        if self.planned > entry:
            self.world.note(self, "uncounted", self.path[1])
            if not (yield from self._wait_for_clearance()):
                return False
            self.world.note(self, "counted", self.path[1])
        return True

    def _wait_for_clearance(self) -> Steps:
        """Wait until the next event is planned, possible and cleared. False if it never is."""
        while not self.stranded:
            due = max(self.possible, self.planned)
            cancel = self.world.cancel_time[self.number] if self.step == 0 else NEVER
            # In the air only a refusal diverts a flight: by its plan here, or by a queue below.
            limit = max(self.limit, self.possible) if self.step else self.limit
            if cancel != NEVER:
                alarm = min(cancel, limit), Phase.MOVE
            else:
                alarm = (due, Phase.MOVE) if due <= limit else (limit, Phase.GIVE_UP)
            try:
                if not has_come(self.env, *alarm):
                    yield at(self.env, *alarm)
                return cancel == NEVER and due <= limit and (yield from self._queue())
            except simpy.Interrupt:  # the plan has changed, or its aircraft has come in
                continue
        return False

    def _queue(self) -> Steps:
        if self.step == 0:
            self.route, self.path, self.legs = self.world.route_of(self.number)
        if self.step == 1:
            return True
        self.runway, desk = None, self.world.desk(self)
        if desk is None:
            self._change_sector()
            return True
        now, clearance = second(self.env), self.env.event()
        self.desk, self._clearance, self.rank = desk, clearance, (now, self.planned, self.number)
        desk.join(self)
        try:
            yield clearance | at(self.env, now, Phase.GIVE_UP)
            if not clearance.triggered:
                self.world.note(self, "hold" if self.step else "queue", self.path[self.step])
                yield clearance | at(self.env, self.limit, Phase.GIVE_UP)
        finally:
            self.leave_queue()
        return clearance.triggered

    def _change_sector(self) -> None:
        ahead = self._sector_ahead()
        if ahead is not self.sector:
            self.leave_sector()
            if ahead:
                ahead.admit(self, second(self.env), self.legs[1] if self.step == 0 else 0)
                self.sector = ahead

    def _sector_ahead(self) -> "Sector | None":
        lands = self.step == len(self.path) - 1
        return None if lands else self.world.sectors.get(self.path[max(self.step, 1)])

    # What the world, the towers and the sectors ask of a flight.

    @property
    def planned(self) -> int:
        return self.world.planned[self.first + self.step]

    @property
    def movement(self) -> int:
        return LANDING if self.step else TAKEOFF

    def replanned(self) -> None:
        """Look at the plan again. A flight that is still due keeps its place in its queue."""
        cancelled = self.world.cancel_time[self.number] != NEVER
        same = not cancelled and self.route == self.world.plan.route[self.number]
        if not (self.desk and same and self.planned <= second(self.env)):
            self.process.interrupt()

    def withdraw(self) -> None:
        self.stranded = True
        self.process.interrupt()

    def cleared(self, runway: str | None = None) -> None:
        assert self._clearance is not None
        self.leave_queue()
        self.runway = runway
        self._change_sector()
        self._clearance.succeed()

    def leave_queue(self) -> None:
        if self.desk:
            self.desk.leave(self)
            self.desk = None

    def leave_sector(self) -> None:
        if self.sector:
            self.sector.release(self)
            self.sector = None

    def refused_until(self, tower: "Tower", now: int) -> int | None:
        """For a departure that its first sector has no room for, when to ask again."""
        sector = self._sector_ahead()
        if sector is None:
            return None
        retry = NEVER if sector.queue else sector.refuses_until(self, now, climb=self.legs[1])
        if retry is not None:
            sector.towers[tower] = None
        return retry

    def crossing(self) -> int:
        """The least seconds in the sector that it is about to enter."""
        return self.legs[max(self.step, 1) + 1]

    def expected_exit(self, entry: int) -> int:
        """When it should leave the sector that it enters at this second. Unknown if it is held."""
        step = max(self.step, 2)
        planned = self.world.planned[self.first + step]
        return NEVER if self.desk else max(entry + self.legs[step], planned)
