"""A smaller model for a day on which no flight may hold in the air: x flights leave in a period.

A limit's row is then a plain sum, in which HiGHS finds the cliques of flights that exclude each
other. Flights that differ only in their schedule share their variables and leave in order of it,
which spares the search every reordering of them.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator

import numpy as np
from pyomo.core import (
    Any,
    ConcreteModel,
    ConstraintList,
    NonNegativeIntegers,
    Objective,
    Var,
    quicksum,
)

from atfm_optimizer.choices import Choices
from atfm_optimizer.milp.model import needed
from atfm_optimizer.milp.variables import Term
from atfm_optimizer.problem import CANCELLED, Assignment, Ints, Problem

LARGEST = 20_000  # variables; it has a row for every limit, which a large day cannot afford


def suits(problem: Problem) -> bool:
    """Whether the packing model can stand for this Problem, and is small enough."""
    plain = problem.tree is None and math.isinf(problem.overload_cost)
    size = np.maximum(problem.routes.max_delay + 1, 0).sum()
    return plain and not problem.routes.max_air.any() and size <= LARGEST


class Packing:
    """The packing model, with variables for each group of interchangeable flights.

    A group is some routes, each with the periods by which it is due after the first of them.
    """

    def __init__(self, problem: Problem, choices: Choices, pause: Callable[[], None]) -> None:
        self.problem, self.choices = problem, choices
        self.pyomo = model = ConcreteModel()
        model.x = Var(Any, dense=False, domain=NonNegativeIntegers, initialize=0)
        self.groups = self._groups()
        self.x: dict[int, dict[int, Term]] = {}  # by a group's first route, and by its delay
        for r, group in self.groups.items():
            open_ = choices.delays[problem.routes.first_event[list(group)]]
            member, delay = np.nonzero(open_)
            delays = np.unique(delay + np.array(list(group.values()))[member]).tolist()
            self.x[r] = {delay: model.x[r, delay] for delay in delays}
        model.rows = ConstraintList()
        for family in (self.everyone_leaves, self.continuing_flights, self.capacities):
            for row in filter(needed, family()):
                model.rows.add(row)
                pause()
        model.cost = Objective(expr=quicksum(self.costs()))

    def _groups(self) -> dict[int, dict[int, int]]:
        """Group the routes that differ only in their scheduled period."""
        problem, routes, follows = self.problem, self.problem.routes, self.problem.flights.follows
        open_ = np.flatnonzero(self.choices.open_routes(problem))
        flight = problem.flight_of_route[open_]
        has_one_way = np.bincount(flight, minlength=problem.size) == 1
        plain = has_one_way & ~self.choices.cancel & ~follows & ~np.append(follows[1:], False)
        alike = defaultdict(list)
        for r, f in zip(open_.tolist(), flight.tolist(), strict=True):
            cells, is_linear = (
                self._cells(r),
                not (routes.equity_cost[r] or routes.curve_cost[r].any()),
            )
            due = int(cells[0]) % problem.periods if len(cells) else 0
            shape = (cells - due).tobytes(), routes.ground_cost[r], self._latest(r)
            alike[shape if plain[f] and is_linear else r].append((due, r))
        ordered = map(sorted, alike.values())
        return {each[0][1]: {r: due - each[0][0] for due, r in each} for each in ordered}

    def _cells(self, r: int) -> Ints:
        problem = self.problem
        own = slice(*problem.events.first_use[problem.routes.first_event[r : r + 2]])
        spans = map(range, problem.uses.start[own], problem.uses.end[own])
        return np.array([cell for span in spans for cell in span], dtype=np.int64)

    def _latest(self, r: int) -> int:
        return int(min(self.problem.routes.max_ground[r], self.problem.routes.max_delay[r]))

    def _left_by(self, r: int, delay: float) -> Term:
        """How many of a group's flights have left with at most this delay."""
        return sum(x for own, x in self.x.get(r, {}).items() if own <= delay)

    def _routes(self, f: int) -> range:
        return range(*self.problem.flights.first_route[f : f + 2])

    def everyone_leaves(self) -> Iterator[Term]:
        """Each flight leaves once, within its window, unless it may be cancelled."""
        grouped = set()
        for r, group in self.groups.items():
            if len(group) > 1:
                grouped.update(self.problem.flight_of_route[list(group)].tolist())
                yield self._left_by(r, math.inf) == len(group)
                for ahead, due in enumerate(group.values()):
                    yield self._left_by(r, due - 1) <= ahead
                    yield self._left_by(r, due + self._latest(r)) >= ahead + 1
        for f in sorted(set(range(self.problem.size)) - grouped):
            flown = sum(self._left_by(r, math.inf) for r in self._routes(f))
            yield flown <= 1 if self.choices.cancel[f] else flown == 1

    def continuing_flights(self) -> Iterator[Term]:
        """A flight takes off only if its aircraft has landed and turned around."""
        slack = self.problem.routes.slack
        for f in np.flatnonzero(self.problem.flights.follows).tolist():
            for g in sorted({g for r in self._routes(f) for g in self.x.get(r, ())}):
                landed = sum(self._left_by(r, g + slack[r]) for r in self._routes(f - 1))
                yield sum(self._left_by(r, g) for r in self._routes(f)) <= landed

    def capacities(self) -> Iterator[Term]:
        limits, users = self.problem.limits, defaultdict(list)
        for r, own in self.x.items():
            cells = self._cells(r)
            for delay, x in own.items():
                for limit in limits.of_cell[cells + delay].tolist():
                    users[limit].append(x)
        for limit in sorted(users):
            yield quicksum(users[limit]) <= int(limits.capacity[limit])

    def costs(self) -> Iterator[Term]:
        problem, routes = self.problem, self.problem.routes
        for r, group in self.groups.items():
            base, rate = float(routes.base_cost[r]), float(routes.ground_cost[r])
            for other, due in group.items():
                yield float(routes.base_cost[other]) - base - rate * due
            for g, x in self.x[r].items():
                bend = routes.equity_cost[r] * g * g + problem.curve_at(np.array(r), np.array(g))
                yield (base + rate * g + float(bend)) * x
        for f in np.flatnonzero(self.choices.cancel).tolist():
            flown = sum(self._left_by(r, math.inf) for r in self._routes(f))
            yield float(problem.flights.cancel_cost[f]) * (1 - flown)

    def start_from(self, assignment: Assignment) -> None:
        taken, first = self.problem.taken(assignment), self.problem.routes.first_event
        for r, group in self.groups.items():
            leave = [assignment.delay[first[m]] + due for m, due in group.items() if taken[m]]
            for delay, x in self.x[r].items():
                x.set_value(leave.count(delay))

    def assignment(self) -> Assignment:
        problem = self.problem
        route, delay = np.full(problem.size, CANCELLED), np.zeros_like(problem.flight_of_route)
        for r, group in self.groups.items():
            leave = [g for g, x in self.x[r].items() for _ in range(round(x.value))]
            for (member, due), g in zip(group.items(), leave, strict=False):
                route[problem.flight_of_route[member]], delay[member] = member, g - due
        return Assignment(route, delay[problem.route_of_event])
