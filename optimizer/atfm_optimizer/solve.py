"""The one way in: a Problem and a goal, to a checked Solution."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.problem import CANCELLED, UNLIMITED, Assignment, Floats, Problem, Solution
from atfm_optimizer.ration import earliest, ration, schedule_order, undelayed
from atfm_optimizer.search import Goal, Progress, Search

Fallback = Callable[[], Assignment]


def solve(
    problem: Problem,
    method: str,
    goal: Goal,
    *,
    last: Assignment | None = None,
    prices: Floats | None = None,
    fallback: Fallback | None = None,
    progress: Progress | None = None,
) -> Solution:
    """Solve a Problem to the goal, by the MILP or by decomposition.

    `last` and `prices` come from the plan in force; of equal plans, the nearest to it wins.

    `fallback` makes a plan without any search. By default that is rationing by schedule.
    """
    safe = cache(fallback or partial(_ration, problem))
    if method == "auto":
        method = "milp" if problem.tiny else "decomposition"
    search = Search(problem, goal, last, progress)
    search.prove(float(np.minimum(_least_route_cost(problem), problem.flights.cancel_cost).sum()))
    if stranded(problem):
        search.prove(math.inf)
    search.offer(undelayed(problem), searched=False)
    if method == "milp" and not search.over:
        from atfm_optimizer.milp.solve import solve_milp

        search.offer(safe(), searched=False)
        solve_milp(search)
    elif not search.over:
        from atfm_optimizer.decomposition.solve import PriceSearch

        by_prices = PriceSearch(search, prices)
        by_prices.solve()
        if search.best is None:
            search.offer(safe(), searched=False)
        if not search.over and (goal.insist or search.best is None):
            from atfm_optimizer.decomposition.variable_fixing import close_gap

            close_gap(search, by_prices.relaxation)
    if search.best is None:
        search.offer(safe(), searched=False)
    return search.solution(method)


def stranded(problem: Problem) -> list[int]:
    """Flights that must fly but cannot, even with the sky to themselves."""
    must = np.isinf(problem.flights.cancel_cost)
    return np.flatnonzero(must & (earliest(problem) == CANCELLED)).tolist()


def conflicts(problem: Problem, goal: Goal) -> dict[int, list[int]]:
    """Explain an infeasible Problem: the limits that must be exceeded, and the flights in each."""
    soft = replace(problem, overload_cost=10 * float(problem.max_flight_cost.max()) + 1)
    assignment = solve(soft, "auto", goal).assignment
    if assignment is None:
        return {}
    flight = problem.flight_of_route[problem.route_of_use]
    start, end = checker.use_spans(problem, assignment)
    of_cell, found = problem.limits.of_cell, {}
    for limit in np.flatnonzero(checker.excess(problem, assignment)).tolist():
        cells = limit + np.flatnonzero(of_cell[limit : limit + problem.periods] == limit)
        there = np.searchsorted(cells, start) < np.searchsorted(cells, end)
        found[limit] = np.unique(flight[there]).tolist()
    return found


def _least_route_cost(problem: Problem) -> Floats:
    return np.minimum.reduceat(problem.routes.base_cost, problem.flights.first_route[:-1])


def _ration(problem: Problem) -> Assignment:
    """Make the default fallback plan, by rationing by schedule."""
    nobody = np.zeros(problem.size, dtype=bool)
    if problem.penalized:  # any plan will do
        capacity = np.full_like(problem.limits.capacity, UNLIMITED)
        problem = replace(problem, limits=problem.limits._replace(capacity=capacity))
    return ration(problem, schedule_order(problem), undelayed(problem), nobody)


def shadow_prices(problem: Problem, solution: Solution) -> Floats:
    """An estimate, for each limit, of what one more unit of it would save."""
    assert solution.assignment is not None
    if solution.cost > 0 and (solution.method == "milp" or problem.tiny):
        from atfm_optimizer.milp import prices

        if not solution.timed_out:
            found = prices.shadow_prices(problem, solution.assignment, seconds=10)
            return solution.prices if found is None else found
    return solution.prices
