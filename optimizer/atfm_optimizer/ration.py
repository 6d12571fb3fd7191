"""Ration by schedule: each flight in turn takes the first slot that still fits.

This is today's practice, and the first plan of every search that has no other.
"""

from collections.abc import Callable, Sequence

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.problem import CANCELLED, UNLIMITED, Assignment, Bools, Ints, Problem, owners


def undelayed(problem: Problem) -> Assignment:
    """Every flight on its filed route, with no delay."""
    delay = np.zeros(len(problem.route_of_event), dtype=np.int64)
    return Assignment(problem.flights.first_route[:-1].copy(), delay)


def earliest(problem: Problem) -> Ints:
    """The route that brings each flight in soonest with no capacities, or CANCELLED if none can."""
    routes, flights = problem.routes, problem.flights
    latest = np.minimum(routes.max_ground, routes.max_delay)
    leg = np.arange(problem.size) - problem.first_flight[problem.aircraft_of_flight]
    ready = np.zeros(problem.size + 1, dtype=np.int64)  # the least ground delay of each flight
    chosen = np.full(problem.size, CANCELLED)
    leg_of_route = leg[problem.flight_of_route]
    for number in range(int(leg.max()) + 1):
        r = np.flatnonzero(leg_of_route == number)
        f = problem.flight_of_route[r]
        ground = ready[f] * flights.follows[f]
        passed_on = np.where(
            ground <= latest[r], np.maximum(ground - routes.slack[r], 0), UNLIMITED
        )
        worst_first = np.argsort(-passed_on, kind="stable")  # the last one written stays
        ready[f[worst_first] + 1] = passed_on[worst_first]
        chosen[f[worst_first]] = np.where(passed_on < UNLIMITED, r, CANCELLED)[worst_first]
    return chosen


def ration(problem: Problem, order: Ints, held: Assignment, exempt: Bools) -> Assignment:
    """Give out slots in this order, in which no flight precedes its aircraft's previous one.

    Exempt flights keep what `held` gives them. Others take only ground delay. A flight that finds
    no slot is cancelled, whether it may be or not. On a tree, a flight takes one slot for all
    futures, and `order` lists its first copies.
    """
    routes, of_cell = problem.routes, problem.limits.of_cell
    route, delay = held.of(exempt).route, held.delay.copy()
    room = (problem.limits.capacity - checker.demand(problem, Assignment(route, delay))).tolist()
    limit_of = of_cell.tolist()
    first_cell, cells = _cells(problem)
    copies, flight_of = _copies(problem), problem.flight_of_route.tolist()
    follows, first_route = problem.flights.follows.tolist(), problem.flights.first_route.tolist()
    first_event, slack = routes.first_event.tolist(), routes.slack.tolist()
    latest = np.minimum(routes.max_ground, routes.max_delay).tolist()
    costs = np.stack((routes.base_cost, routes.ground_cost, routes.equity_cost), 1).tolist()

    def first_slot(r: int, earliest: int) -> tuple[float, int, int, list[int]] | None:
        """The cost, route, ground delay and limits of the route's first slot that fits."""
        needed = [cell for c in copies(r) for cell in cells[first_cell[c] : first_cell[c + 1]]]
        full = needed[0] if needed else None
        for g in range(earliest, latest[r] + 1):
            if full is not None and room[limit_of[full + g]] <= 0:
                continue  # what was full a period ago is the likeliest to be full now
            limits = [limit_of[cell + g] for cell in needed]
            once = len(set(limits)) == len(limits)
            for cell, limit in zip(needed, limits, strict=True):
                if room[limit] < (1 if once else limits.count(limit)):
                    full = cell
                    break
            else:
                base, ground, equity = costs[r]
                curve = routes.curve_cost[r, g] if routes.curve_cost.size else 0
                return base + ground * g + equity * g * g + curve, r, g, limits
        return None

    for f in order[~exempt[order]].tolist():
        earliest, flights = 0, [flight_of[c] for c in copies(first_route[f])]
        if follows[f]:
            inbound = [int(route[copy - 1]) for copy in flights]
            if CANCELLED in inbound:
                continue
            earliest = max(0, *(int(delay[first_event[r + 1] - 1]) - slack[r] for r in inbound))
        slots = [first_slot(r, earliest) for r in range(first_route[f], first_route[f + 1])]
        if slot := min(filter(None, slots), default=None):
            _, r, g, limits = slot
            for copy, c in zip(flights, copies(r), strict=True):
                route[copy], delay[first_event[c] : first_event[c + 1]] = c, g
            for limit in limits:
                room[limit] -= 1
    return Assignment(route, delay)


def schedule_order(problem: Problem, time: Ints | None = None) -> Ints:
    """Order the flights by scheduled time at the most oversubscribed resource that each uses.

    `time` is each use's, on any scale; by default it is its period.
    """
    time = problem.uses.start % problem.periods if time is None else time
    schedule = undelayed(problem)
    demand = checker.demand(problem, schedule).reshape(-1, problem.periods)
    capacity = problem.limits.capacity.reshape(demand.shape)
    # A queue outlasts the overload that began it, so a resource is judged over the whole day.
    pressure = (np.maximum(demand - capacity, 0) / (np.minimum(capacity, UNLIMITED) + 1)).sum(1)
    flight = problem.flight_of_route[problem.route_of_use]
    filed = np.flatnonzero(problem.taken(schedule)[problem.route_of_use])
    tightness = pressure[problem.uses.start[filed] // problem.periods]
    ranked = filed[np.lexsort((-time[filed], tightness))]
    due = np.zeros(problem.size, dtype=np.int64)
    due[flight[ranked]] = time[ranked]  # the last one written, the tightest, stays
    # No flight is served before its aircraft's previous one.
    apart = problem.aircraft_of_flight * (int(due.max(initial=0)) + 1)
    first = np.arange(problem.size) if problem.tree is None else problem.tree.flights[0]
    due = np.maximum.accumulate((due + apart)[first]) - apart[first]
    return first[np.argsort(due, kind="stable")]


def _copies(problem: Problem) -> Callable[[int], Sequence[int]]:
    """Return a map from a route of the first future to its copy in each future."""
    if problem.tree is None:
        return lambda r: (r,)
    return {copies[0]: copies for copies in problem.tree.routes.T.tolist()}.__getitem__


def _cells(problem: Problem) -> tuple[list[int], list[int]]:
    """The cells that each route counts in with no delay."""
    uses = problem.uses
    first = np.concatenate(([0], np.cumsum(uses.end - uses.start)))
    use = owners(first)
    cells = uses.start[use] + np.arange(len(use)) - first[use]
    return first[problem.events.first_use[problem.routes.first_event]].tolist(), cells.tolist()
