"""The order of things within one second.

SimPy's clock here counts ticks, five to a second, so that the order is a rule and not an accident
of which process asked first.
"""

from collections.abc import Generator
from typing import TYPE_CHECKING, Any

import simpy

if TYPE_CHECKING:
    from atfm_sim.simulation.flight import Flight

Steps = Generator[simpy.Event, Any, Any]


class Phase:
    """Plain numbers: an enum would take much of a flight's time."""

    WITHDRAW = 0  # airlines cancel flights
    PLAN = 1  # announcements are heard and the policy re-plans
    MOVE = 2  # flights that are due move on, or join a queue
    CLEAR = 3  # towers and sectors serve their queues
    GIVE_UP = 4  # a flight that is still waiting at its limit diverts or is cancelled


TICKS = 5


def second(env: simpy.Environment) -> int:
    return int(env.now) // TICKS


def at(env: simpy.Environment, second: int, phase: int) -> simpy.Timeout:
    """That phase of that second, or at once if it has passed."""
    return simpy.Timeout(env, max(second * TICKS + phase - env.now, 0))


def has_come(env: simpy.Environment, second: int, phase: int) -> bool:
    return env.now >= second * TICKS + phase


class _Call(simpy.Event):
    def succeed_in(self, ticks: int) -> None:
        self._ok, self._value = True, None
        self.env.schedule(self, delay=ticks)


class Server:
    """A process that serves a queue whenever it is called, and at the times that it asks for."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self.joined: list[Flight] = []  # since it last served
        self._called = _Call(env)
        self._timer: simpy.Event | None = None
        env.process(self._run())

    def serve(self, now: int) -> int | None:
        """Serve whoever can be served. Return the second at which to look again, if any."""
        raise NotImplementedError

    def call(self) -> None:
        if not self._called.triggered:
            self._called.succeed_in(max(Phase.CLEAR - int(self.env.now) % TICKS, 0))

    def _ring(self, timer: simpy.Event) -> None:
        if timer is self._timer:
            self.call()

    def _run(self) -> Steps:
        while True:
            yield self._called
            again = self.serve(second(self.env))  # what it does itself does not call it again
            self._called, self._timer = _Call(self.env), None
            if again is not None:
                self._timer = at(self.env, again, Phase.CLEAR)
                self._timer.callbacks.append(self._ring)
            for flight in self.joined:
                if flight.server is self:
                    flight.refused()
            self.joined.clear()
