"""The paper's variables: w is 1 if a flight has reached an event by a given delay.

Indexing by delay, not by period, puts the least time l of constraints (4) and (5) in the index.
"""

import typing
from bisect import bisect_right
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from pyomo.core import Any, Binary, ConcreteModel, Var

from atfm_optimizer.choices import Choices
from atfm_optimizer.problem import CANCELLED, Assignment, Bools, Floats, Problem

Term = typing.Any  # a Pyomo variable or expression, or a constant


class Curve(NamedTuple):
    """One event's w at each delay open to it. The last of them is 1 if the route is flown."""

    delays: list[int]
    w: list[Term]

    def by(self, delay: int) -> Term:
        """The w that says whether the event is reached with at most this delay."""
        i = bisect_right(self.delays, delay)
        return self.w[i - 1] if i else 0

    def steps(self) -> Iterator[tuple[int, Term]]:
        return zip(self.delays, self.w, strict=True)


class Variables:
    """Variables for the events that matter. Any other event takes the delay of the one before."""

    def __init__(
        self,
        model: ConcreteModel,
        problem: Problem,
        choices: Choices,
        matters: Bools,
        pause: Callable[[], None],
    ) -> None:
        self.problem = problem
        self.flown: dict[int, Term] = {}  # by route
        self.path: dict[int, list[int]] = {}  # by route, its events that have a curve of their own
        self.curve: dict[int, Curve] = {}  # by event
        self.routes: list[list[int]] = [[] for _ in range(problem.size)]  # by flight, those open
        for r in np.flatnonzero(choices.open_routes(problem)).tolist():
            self.routes[problem.flight_of_route[r]].append(r)
        self._w = model.w = Var(Any, dense=False, domain=Binary, initialize=0)
        self._flown = model.flown = Var(Any, dense=False, domain=Binary, initialize=0)
        for f, routes in enumerate(self.routes):
            pause()
            for r in routes:
                self.flown[r] = model.flown[r] if len(routes) > 1 or choices.cancel[f] else 1
                self._add_route(r, choices, matters)

    def _add_route(self, r: int, choices: Choices, matters: Bools) -> None:
        first, end = self.problem.routes.first_event[r : r + 2].tolist()
        path = self.path[r] = [first]
        if choices.hold[r]:  # with no air delay, the whole route moves with its take-off
            path += [e for e in range(first + 1, end) if matters[e] or e == end - 1]
        for e in range(first, end):
            if e in path:
                delays = choices.delays[e].nonzero()[0].tolist()
                curve = Curve(delays, [*(self._w[e, d] for d in delays[:-1]), self.flown[r]])
            self.curve[e] = curve

    def set(self, assignment: Assignment) -> None:
        """Set the variables to an assignment."""
        for r, path in self.path.items():
            taken = assignment.route[self.problem.flight_of_route[r]] == r
            for e in path:
                for d, w in self.curve[e].steps():
                    if not isinstance(w, int):
                        w.set_value(int(taken and assignment.delay[e] <= d), skip_validation=True)

    def values(self) -> Floats:
        return np.array([v.value or 0 for v in (*self._w.values(), *self._flown.values())], float)

    def stand_for(self, assignment: Assignment) -> bool:
        """Whether the variables hold exactly this assignment. They are set to it."""
        before = self.values()
        self.set(assignment)
        return bool(np.abs(self.values() - before).max(initial=0) < 1e-4)

    def get(self) -> Assignment:
        """Read the assignment off the variables."""
        problem = self.problem
        route = np.full(problem.size, CANCELLED)
        delay = np.zeros(len(problem.route_of_event), dtype=np.int64)
        for r, path in self.path.items():
            if not _is_one(self.flown[r]):
                continue
            route[problem.flight_of_route[r]] = r
            for e in path:
                since = e  # a flight that may not hold before this event was delayed earlier
                while since > path[0] and not problem.events.may_hold[since - 1]:
                    since -= 1
                reached = next(d for d, w in self.curve[e].steps() if _is_one(w))
                delay[since : problem.routes.first_event[r + 1]] = reached
        return Assignment(route, delay)


def _is_one(w: Term) -> bool:
    return (w if isinstance(w, int) else w.value) > 0.5
