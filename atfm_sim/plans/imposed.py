"""The restrictions that a user imposes on single flights, read and checked."""

from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Ints
from atfm_sim.errors import InputError
from atfm_sim.plans.plan import Plan
from atfm_sim.scenario import limits
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.public import Scenario
from atfm_sim.tables.frames import Frame
from atfm_sim.tables.table import Table, read_frame, truth

ANY_ROUTE = -1
COLUMNS = ("earliest_s", "latest_s", "route", "cancel")


class Imposed(NamedTuple):
    """By flight. A flight that is cancelled keeps any limit on its take-off or route."""

    earliest: Ints  # its take-off
    latest: Ints
    route: Ints  # or ANY_ROUTE
    cancels: Bools
    flies: Bools

    @classmethod
    def nothing(cls, size: int) -> "Imposed":
        return cls(*(np.full(size, value) for value in (0, NEVER, ANY_ROUTE, False, False)))

    @property
    def flights(self) -> Bools:
        """Those that have any restriction."""
        has_time = (self.earliest > 0) | (self.latest != NEVER)
        return has_time | (self.route != ANY_ROUTE) | self.cancels | self.flies

    def too_late(self, plan: Plan) -> Bools:
        """Return the flights that a plan sends after their last take-off."""
        return ~plan.cancelled & (plan.takeoff > self.latest)

    def misplaced(self, plan: Plan) -> Bools:
        """Return the flights that a plan sends too soon, or on another route."""
        other_route = (self.route != ANY_ROUTE) & (plan.route != self.route)
        return ~plan.cancelled & ((plan.takeoff < self.earliest) | other_route)

    def broken_by(self, plan: Plan) -> Bools:
        """Return the flights of which a plan breaks any restriction."""
        other_fate = np.where(plan.cancelled, self.flies, self.cancels)
        return self.too_late(plan) | self.misplaced(plan) | other_fate

    def described(self, scenario: Scenario, f: int) -> str:
        """Return a flight's restrictions as the user gave them."""
        parts = (
            f"earliest_s {self.earliest[f]}" if self.earliest[f] else "",
            f"latest_s {self.latest[f]}" if self.latest[f] != NEVER else "",
            f"route {scenario.routes.name[self.route[f]]!r}" if self.route[f] != ANY_ROUTE else "",
            f"cancel {self.cancels[f]}" if self.cancels[f] or self.flies[f] else "",
        )
        return ", ".join(filter(None, parts))


def read_restrictions(scenario: Scenario, frame: Frame) -> Imposed | None:
    """Check a table of restrictions, whose rows all hold together. None if it asks nothing."""
    problems: list[str] = []
    table = read_frame("the restrictions table", frame, ("flight",), COLUMNS, problems, strict=True)
    seconds = table.number(limits.periods(len(scenario.resources)) * scenario.period)
    rows = zip(
        table.names("flight"),
        table.parse("earliest_s", seconds, 0.0),
        table.parse("latest_s", seconds, np.inf),
        table.text("route"),
        table.parse("cancel", truth, None),
        strict=True,
    )
    imposed = Imposed.nothing(len(scenario.flights))
    for i, (name, earliest, latest, route, cancel) in enumerate(rows):
        try:
            f = scenario.number_of("flight", name)
            _add_route(imposed, f, scenario.route_of(f, route) if route else ANY_ROUTE, table, i)
        except InputError as error:
            problems.append(f"{table.where(i)}: {error}")
            continue
        imposed.earliest[f] = max(imposed.earliest[f], np.ceil(earliest))
        imposed.latest[f] = min(imposed.latest[f], np.floor(latest))
        imposed.cancels[f] |= cancel is True
        imposed.flies[f] |= cancel is False
        if imposed.earliest[f] > imposed.latest[f] or (imposed.cancels[f] and imposed.flies[f]):
            problems.append(
                f"{table.where(i)}: the restrictions of {name} contradict each other "
                f"({imposed.described(scenario, f)}). Remove one."
            )
    if problems:
        raise InputError(*problems)
    return imposed if imposed.flights.any() else None


def _add_route(imposed: Imposed, f: int, route: int, table: Table, i: int) -> None:
    if ANY_ROUTE != route != imposed.route[f] != ANY_ROUTE:
        table.complain(i, "route", "an earlier row gives this flight another. Keep one.")
    imposed.route[f] = max(imposed.route[f], route)
