"""The rules of a Problem, checked directly. No solving method takes part in this."""

import numpy as np

from atfm_optimizer.problem import ALWAYS, CANCELLED, Assignment, Bools, Floats, Ints, Problem


def broken_rule(problem: Problem, assignment: Assignment) -> str | None:
    """The first rule that the assignment breaks, or None."""
    for rule, flights in flight_rules(problem, assignment).items():
        if flights.any():
            return rule
    if np.isinf(problem.overload_cost) and excess(problem, assignment).any():
        return "capacity"
    return None


def flight_rules(problem: Problem, assignment: Assignment) -> dict[str, Bools]:
    """Each rule but the capacities, and the flights that break it."""
    flights, routes = problem.flights, problem.routes
    flown, route = assignment.route != CANCELLED, np.maximum(assignment.route, 0)
    ground, landing = _delays(problem, assignment)
    added = np.diff(assignment.delay, append=0)
    added[routes.first_event[1:] - 1] = 0
    jumps = (added < 0) | ((added > 0) & ~problem.events.may_hold)
    continuing = flown & flights.follows
    return {
        "choice of route": flown & (problem.flight_of_route[route] != np.arange(problem.size)),
        "cancellation": ~flown & np.isinf(flights.cancel_cost),
        "ground delay": flown & ((ground < 0) | (ground > routes.max_ground[route])),
        "air delay": flown & (landing - ground > routes.max_air[route]),
        "landing time": flown & (landing > routes.max_delay[route]),
        "path connectivity": flown & np.logical_or.reduceat(jumps, routes.first_event[:-1])[route],
        "cancelled inbound flight": continuing & ~np.roll(flown, 1),
        "turnaround": continuing & (ground < np.roll(landing - routes.slack[route], 1)),
        "non-anticipativity": _anticipating_flights(problem, assignment),
    }


def _anticipating_flights(problem: Problem, assignment: Assignment) -> Bools:
    """The flights that differ between two futures before those can be told apart."""
    faulty, tree = np.zeros(problem.size, dtype=bool), problem.tree
    if tree is not None:
        taken = problem.taken(assignment)[problem.route_of_event]
        second = np.where(taken, tree.second + assignment.delay * tree.period, ALWAYS)[tree.events]
        differs = (second[:-1] != second[1:]) & (
            np.minimum(second[:-1], second[1:]) < tree.apart[:-1, None]
        )
        faulty[problem.flight_of_route[problem.route_of_event[tree.events[:-1][differs]]]] = True
    return faulty


def faulty_aircraft(problem: Problem, assignment: Assignment) -> Bools:
    broken = np.any(list(flight_rules(problem, assignment).values()), axis=0)
    return np.logical_or.reduceat(broken, problem.first_flight[:-1])


def cost(problem: Problem, assignment: Assignment) -> float:
    """The objective: the flights' costs, and that of overload where the limits are soft."""
    total = flight_costs(problem, assignment).sum()
    if np.isfinite(problem.overload_cost):
        total += (problem.overload_costs * excess(problem, assignment)).sum()
    return float(total)


def flight_costs(problem: Problem, assignment: Assignment) -> Floats:
    routes, route = problem.routes, np.maximum(assignment.route, 0)
    ground, landing = _delays(problem, assignment)
    flown = (
        routes.base_cost[route]
        + routes.ground_cost[route] * ground
        + routes.air_cost[route] * (landing - ground)
        + routes.equity_cost[route] * landing**2
        + problem.curve_at(route, landing)
    )
    return np.where(assignment.route == CANCELLED, problem.flights.cancel_cost, flown)


def use_spans(problem: Problem, assignment: Assignment) -> tuple[Ints, Ints]:
    """The first cell and end cell of every use. Those on routes not taken are empty."""
    event, uses = problem.event_of_use, problem.uses
    taken = problem.taken(assignment)[problem.route_of_use]
    start = uses.start + assignment.delay[event]
    return start * taken, (uses.end + assignment.delay[event + uses.stay]) * taken


def load(problem: Problem, start: Ints, end: Ints) -> Ints:
    """The load on each limit from these spans of cells."""
    cells = len(problem.limits.of_cell)
    steps = np.bincount(start, minlength=cells + 1) - np.bincount(end, minlength=cells + 1)
    in_cell = np.cumsum(steps)[:cells]
    if not problem.has_blocks:
        return in_cell
    return np.bincount(problem.limits.of_cell, in_cell, minlength=cells).astype(np.int64)


def demand(problem: Problem, assignment: Assignment) -> Ints:
    """The load on each limit under an assignment."""
    return load(problem, *use_spans(problem, assignment))


def excess(problem: Problem, assignment: Assignment) -> Ints:
    """By how much each limit is exceeded."""
    return np.maximum(demand(problem, assignment) - problem.limits.capacity, 0)


def revised(problem: Problem, old: Assignment, new: Assignment) -> Bools:
    """The flights whose route, take-off or landing differs."""
    moved = np.any(np.not_equal(_delays(problem, old), _delays(problem, new)), axis=0)
    return (old.route != new.route) | (moved & (new.route != CANCELLED))


def _delays(problem: Problem, assignment: Assignment) -> tuple[Ints, Ints]:
    """Each flight's delay at take-off, and at landing."""
    first, route = problem.routes.first_event, np.maximum(assignment.route, 0)
    return assignment.delay[first[route]], assignment.delay[first[route + 1] - 1]
