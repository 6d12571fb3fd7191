"""Close the gap with HiGHS, after fixing the choices whose reduced cost rules them out."""

import math

import numpy as np

from atfm_optimizer.choices import Choices, everything, only
from atfm_optimizer.decomposition.relaxation import Relaxation
from atfm_optimizer.milp import packing
from atfm_optimizer.milp.solve import Scope, around, solve_within
from atfm_optimizer.search import Search

TRIAL_NODES = 100  # for a model that can improve the plan but is too small to prove it
LARGEST_TREE = 2_000_000  # binaries; a tree has no reduced costs, so HiGHS gets them all


def close_gap(search: Search, relaxation: Relaxation) -> None:
    """Open ever more choices, by reduced cost, until none left out could be in a better plan."""
    problem = search.problem
    watched = around(problem, search.prices > 0)
    if search.best is None or (problem.tree and problem.binaries <= LARGEST_TREE):
        return solve_within(search, Scope(everything(problem), watched))
    if problem.tree:
        return None
    bound, reduced_costs = relaxation.bound(search.prices), relaxation.reduced_costs(search.prices)
    packs = search.last is None and packing.suits(problem)
    for share in (1,) if packs else (1 / 8, 1):
        if search.over:
            return None
        # A choice with a higher reduced cost is in no plan that would matter to the goal.
        enough = search.cost - max(search.goal.gap * search.cost, problem.cost_step) - bound
        most = max(enough, 0) * share + 1e-6 * (1 + abs(bound) * 1e-2)
        outside = min(float(each[each > most].min(initial=math.inf)) for each in reduced_costs)
        choices = Choices(*(np.less_equal(each, most) for each in reduced_costs))
        nodes = TRIAL_NODES if share < 1 else None
        choices |= only(problem, search.best)
        solve_within(search, Scope(choices, watched, bound + outside, nodes, packs))
    return None
