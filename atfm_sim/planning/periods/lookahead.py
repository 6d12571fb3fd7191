"""Which flights a re-plan covers: those due soon, and all that queue with them."""

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.problem import Problem
from atfm_optimizer.ration import undelayed
from atfm_sim.arrays import Bools, Ints


def in_view(problem: Problem, due: Bools) -> Bools:
    """Widen some flights to their aircraft's whole day and to every queue that they join.

    Delay pushed past the window's edge lands on later flights. Following each queue until it has
    drained lets the optimizer see that cost, and with it the true worth of a cancellation.
    """
    start, end = checker.use_spans(problem, undelayed(problem))
    waiting = backlog(problem, checker.load(problem, start, end))
    busy = (waiting + np.roll(waiting, 1, axis=1)).ravel()[problem.limits.of_cell] > 0
    queue = np.cumsum(busy & ~np.roll(busy, 1)) * busy  # numbered from 1
    cell = np.flatnonzero(busy)
    first, last = np.searchsorted(cell, start), np.searchsorted(cell, end) - 1
    joins = first <= last
    aircraft = problem.aircraft_of_flight
    member = np.tile(aircraft[problem.flight_of_route[problem.route_of_use[joins]]], 2)
    joined = queue[cell[np.concatenate((first[joins], last[joins]))]]
    chosen = np.bincount(aircraft, due) > 0
    while True:
        more = member[np.isin(joined, joined[chosen[member]]) & ~chosen[member]]
        if not len(more):
            return chosen[aircraft]
        chosen[more] = True


def backlog(problem: Problem, demand: Ints) -> Ints:
    """The demand still queued after each period, as resources × periods."""
    heads = problem.limits.of_cell == np.arange(len(demand))
    # Any surplus beyond the whole day's demand is the same to a queue, and would overflow the sum.
    surplus = np.maximum(demand - problem.limits.capacity, -int(demand.sum()) - 1) * heads
    total = np.cumsum(surplus.reshape(-1, problem.periods), axis=1)
    return total - np.minimum(np.minimum.accumulate(total, axis=1), 0)


def carried(problem: Problem, demand: Ints) -> Ints:
    """The backlog that each cell takes over from the period before."""
    return np.pad(backlog(problem, demand), ((0, 0), (1, 0)))[:, :-1].ravel()
