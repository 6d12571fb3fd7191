"""The order of things within one second.

SimPy's clock here counts ticks, five to a second, so that the order is a rule and not an accident
of which process asked first.
"""

from collections.abc import Generator
from enum import IntEnum
from typing import Any

import simpy

Steps = Generator[simpy.Event, Any, Any]


class Phase(IntEnum):
    WITHDRAW = 0  # airlines cancel flights
    PLAN = 1  # announcements are heard and the policy re-plans
    MOVE = 2  # flights that are due move on, or join a queue
    CLEAR = 3  # towers and sectors serve their queues
    GIVE_UP = 4  # a flight that is still waiting at its limit diverts or is cancelled


TICKS = len(Phase)


def second(env: simpy.Environment) -> int:
    return int(env.now) // TICKS


def at(env: simpy.Environment, second: int, phase: Phase) -> simpy.Timeout:
    """That phase of that second, or at once if it has passed."""
    return env.timeout(max(second * TICKS + phase - env.now, 0))


def has_come(env: simpy.Environment, second: int, phase: Phase) -> bool:
    return env.now >= second * TICKS + phase


class Server:
    """A process that serves a queue whenever it is called, and at the times that it asks for."""

    def __init__(self, env: simpy.Environment) -> None:
        self.env = env
        self._called = env.event()
        env.process(self._run())

    def serve(self, now: int) -> int | None:
        """Serve whoever can be served. Return the second at which to look again, if any."""
        raise NotImplementedError

    def call(self) -> None:
        if not self._called.triggered:
            self._called.succeed()

    def _run(self) -> Steps:
        again = None
        while True:
            yield self._called if again is None else self._called | at(self.env, again, Phase.CLEAR)
            yield at(self.env, second(self.env), Phase.CLEAR)
            self.call()  # so that what it does itself does not call it again
            again = self.serve(second(self.env))
            self._called = self.env.event()
