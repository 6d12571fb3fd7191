"""Combine two plans into one that is at least as good as the first.

The aircraft on which two plans differ fall into groups that compete for no limit. Each group can
follow either plan, whatever the others do.
"""

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.problem import Assignment, Floats, Ints, Problem, owners


def recombine(
    problem: Problem, sound: Assignment, other: Assignment, tie_break: Floats | float
) -> Assignment:
    """Take from `other`, which may break rules, each group that it flies feasibly and for less.

    `tie_break` is added to each flight's cost under `other`.
    """
    ours, theirs = (np.stack(checker.use_spans(problem, plan)) for plan in (sound, other))
    faulty = checker.faulty_aircraft(problem, other)
    aircraft = problem.aircraft_of_flight[problem.flight_of_route[problem.route_of_use]]
    theirs[:, faulty[aircraft]] = ours[:, faulty[aircraft]]
    changed = np.flatnonzero((ours != theirs).any(0))
    capacity = problem.limits.capacity
    if np.isfinite(problem.overload_cost):  # it may keep the overload that it pays for
        capacity = np.maximum(capacity, checker.load(problem, *ours))
    contested = checker.load(problem, *np.hstack((ours, theirs[:, changed]))) > capacity

    start, end = np.hstack((ours[:, changed], theirs[:, changed]))
    first = np.concatenate(([0], np.cumsum(end - start)))
    span = owners(first)
    limit = problem.limits.of_cell[start[span] + np.arange(len(span)) - first[span]]
    user = np.tile(aircraft[changed], 2)[span][contested[limit]]
    limit = limit[contested[limit]]
    group = _groups(len(faulty), user, limit)

    extra = checker.flight_costs(problem, other) - checker.flight_costs(problem, sound) + tie_break
    extra = np.where(faulty[problem.aircraft_of_flight], 0, extra)
    cheaper = np.bincount(group[problem.aircraft_of_flight], extra) < 0
    cheaper[group[user[(checker.load(problem, *theirs) > capacity)[limit]]]] = False
    return problem.mix(sound, other, cheaper[group] & ~faulty)


def _groups(count: int, aircraft: Ints, limit: Ints) -> Ints:
    """Number the aircraft so that any two that share a limit share a number."""
    order = np.argsort(limit, kind="stable")
    together = np.diff(limit[order]) == 0
    a, b = aircraft[order][:-1][together], aircraft[order][1:][together]
    group = np.arange(count)
    while (group[a] != group[b]).any():
        np.minimum.at(group, np.maximum(group[a], group[b]), np.minimum(group[a], group[b]))
        while (group[group] != group).any():
            group = group[group]
    return group
