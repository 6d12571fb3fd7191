"""Close the gap with HiGHS, on the choices that the prices leave open."""

import math

import numpy as np

from atfm_optimizer.choices import Choices, everything, only
from atfm_optimizer.decomposition.relaxation import Relaxation
from atfm_optimizer.milp import packing
from atfm_optimizer.milp.solve import Scope, around, solve_within
from atfm_optimizer.search import Search

TRIAL_NODES = 100  # for a model that can improve the plan but is too small to prove it
LARGEST_TREE = 2_000_000  # binaries; a tree has no regrets to prune by, so HiGHS gets them all


def close_gap(search: Search, relaxation: Relaxation) -> None:
    """Open ever more choices, by their regret, until none left out could be in a better plan."""
    problem = search.problem
    watched = around(problem, search.prices > 0)
    if search.best is None or (problem.tree and problem.binaries <= LARGEST_TREE):
        return solve_within(search, Scope(everything(problem), watched))
    if problem.tree:
        return None
    bound, regrets = relaxation.bound(search.prices), relaxation.regrets(search.prices)
    packs = search.last is None and packing.suits(problem)
    for share in (1,) if packs else (1 / 8, 1):
        if search.over:
            return None
        # A choice with more regret than this is in no plan that would matter to the goal.
        enough = search.cost - max(search.goal.gap * search.cost, problem.grain) - bound
        most = max(enough, 0) * share + 1e-6 * (1 + abs(bound) * 1e-2)
        outside = min(float(regret[regret > most].min(initial=math.inf)) for regret in regrets)
        choices = Choices(*(np.less_equal(regret, most) for regret in regrets))
        nodes = TRIAL_NODES if share < 1 else None
        choices |= only(problem, search.best)
        solve_within(search, Scope(choices, watched, bound + outside, nodes, packs))
    return None
