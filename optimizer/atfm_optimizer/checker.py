"""The rules of a Problem, checked directly. No solving method takes part in this."""

import numpy as np

from atfm_optimizer.problem import CANCELLED, Assignment, Bools, Ints, Problem


def broken_rule(problem: Problem, assignment: Assignment) -> str | None:
    """The first rule that the assignment breaks, or None."""
    if rule := broken_flight_rule(problem, assignment):
        return rule
    if np.isinf(problem.overload_cost) and excess(problem, assignment).any():
        return "capacity"
    return None


def broken_flight_rule(problem: Problem, assignment: Assignment) -> str | None:
    """The same, with capacities left aside."""
    flights, routes = problem.flights, problem.routes
    flown = assignment.route != CANCELLED
    route = assignment.route[flown]
    if (route < 0).any() or (problem.flight_of_route[route] != np.flatnonzero(flown)).any():
        return "a flight takes one of its own routes"
    ground, landing = _delays(problem, assignment)
    added = np.diff(assignment.delay, append=0)
    within = _taken(problem, assignment)[problem.route_of_event]
    within[routes.first_event[1:] - 1] = False
    continuing = np.flatnonzero(flights.follows & flown)
    ready = landing[continuing - 1] - routes.slack[assignment.route[continuing - 1]]
    rules = {
        "only a flight with a cancellation cost is cancelled": np.isinf(
            flights.cancel_cost[~flown]
        ),
        "ground delay": (ground[flown] < 0) | (ground[flown] > routes.max_ground[route]),
        "air delay": (landing - ground)[flown] > routes.max_air[route],
        "landing time": landing[flown] > routes.max_delay[route],
        "path connectivity": within & ((added < 0) | ((added > 0) & ~problem.events.may_hold)),
        "a cancellation takes the aircraft's later flights": ~flown[continuing - 1],
        "turnaround": ground[continuing] < ready,
    }
    return next((rule for rule, broken in rules.items() if broken.any()), None)


def cost(problem: Problem, assignment: Assignment) -> float:
    routes, flown = problem.routes, assignment.route != CANCELLED
    route = assignment.route[flown]
    ground, landing = (delay[flown] for delay in _delays(problem, assignment))
    total = problem.flights.cancel_cost[~flown].sum() + np.sum(
        routes.base_cost[route]
        + routes.ground_cost[route] * ground
        + routes.air_cost[route] * (landing - ground)
        + routes.equity_cost[route] * landing**2
    )
    if np.isfinite(problem.overload_cost):
        total += problem.overload_cost * excess(problem, assignment).sum()
    return float(total)


def spans(problem: Problem, assignment: Assignment) -> tuple[Ints, Ints, Ints]:
    """The flight, first cell and end cell of every use on the routes taken."""
    taken = _taken(problem, assignment)[problem.route_of_event[problem.event_of_use]]
    event, uses = problem.event_of_use[taken], problem.uses
    return (
        problem.flight_of_route[problem.route_of_event[event]],
        uses.start[taken] + assignment.delay[event],
        uses.end[taken] + assignment.delay[event + uses.stay[taken]],
    )


def load(problem: Problem, start: Ints, end: Ints) -> Ints:
    """What these spans of cells put on each limit."""
    cells = len(problem.limits.of_cell)
    steps = np.bincount(start, minlength=cells + 1) - np.bincount(end, minlength=cells + 1)
    in_cell = np.cumsum(steps)[:cells]
    return np.bincount(problem.limits.of_cell, in_cell, minlength=cells).astype(np.int64)


def excess(problem: Problem, assignment: Assignment) -> Ints:
    """By how much each limit is exceeded."""
    _, start, end = spans(problem, assignment)
    return np.maximum(load(problem, start, end) - problem.limits.capacity, 0)


def revised(problem: Problem, old: Assignment, new: Assignment) -> Bools:
    """The flights whose route, take-off or landing differs."""
    moved = np.any(np.not_equal(_delays(problem, old), _delays(problem, new)), axis=0)
    return (old.route != new.route) | (moved & (new.route != CANCELLED))


def _taken(problem: Problem, assignment: Assignment) -> Bools:
    return assignment.route[problem.flight_of_route] == np.arange(len(problem.flight_of_route))


def _delays(problem: Problem, assignment: Assignment) -> tuple[Ints, Ints]:
    first, route = problem.routes.first_event, np.maximum(assignment.route, 0)
    return assignment.delay[first[route]], assignment.delay[first[route + 1] - 1]
