"""The part of a Problem's choices that a model keeps open."""

from typing import NamedTuple

import numpy as np

from atfm_optimizer.problem import CANCELLED, Assignment, Bools, Ints, Problem


class Choices(NamedTuple):
    delays: Bools  # events × delays; a route is open if each of its events has an open delay
    hold: Bools  # routes that may take air delay
    cancel: Bools  # flights that may be cancelled

    def __or__(self, other: "Choices") -> "Choices":
        return Choices(*(mine | theirs for mine, theirs in zip(self, other, strict=True)))

    def extent(self) -> tuple[Ints, Ints]:
        """Each event's least and greatest open delay."""
        return self.delays.argmax(1), self.delays.shape[1] - 1 - self.delays[:, ::-1].argmax(1)

    def open_routes(self, problem: Problem) -> Bools:
        return np.logical_and.reduceat(self.delays.any(1), problem.routes.first_event[:-1])


def everything(problem: Problem) -> Choices:
    """All the choices that a Problem allows."""
    routes = problem.routes
    latest = routes.max_delay[problem.route_of_event]
    latest[routes.first_event[:-1]] = np.minimum(routes.max_ground, routes.max_delay)
    delays = np.arange(problem.width) <= latest[:, None]
    return Choices(delays, routes.max_air > 0, np.isfinite(problem.flights.cancel_cost))


def only(problem: Problem, assignment: Assignment) -> Choices:
    """The choices that one assignment makes, and no others."""
    first = problem.routes.first_event
    taken = problem.taken(assignment)
    delays = np.arange(problem.width) == assignment.delay[:, None]
    holds = assignment.delay[first[:-1]] != assignment.delay[first[1:] - 1]
    delays &= taken[problem.route_of_event][:, None]
    return Choices(delays, taken & holds, assignment.route == CANCELLED)
