"""What one more unit of each limit is worth, from the duals of the linear relaxation."""

import math

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.choices import everything
from atfm_optimizer.milp.highs import Highs
from atfm_optimizer.milp.model import Model
from atfm_optimizer.problem import Assignment, Floats, Problem

NUDGE = 1e-3
TRIALS = 30


def shadow_prices(problem: Problem, assignment: Assignment, seconds: float) -> Floats | None:
    """Price the limits that a good assignment fills. Return None if time runs out."""
    load = checker.demand(problem, assignment)
    model = Model(problem, everything(problem), load >= problem.limits.capacity)
    highs, prices = Highs(model.pyomo), np.zeros(len(load))
    row_of = {
        row.index(): i
        for i, row in enumerate(highs.rows)
        if row.parent_component() is model.pyomo.capacity
    }
    cost = highs.relax(seconds).bound
    if not row_of or not math.isfinite(cost):
        return None if row_of else prices
    # Many duals are optimal, and at a closed resource any large one is. With a little more room
    # everywhere, the smallest are.
    for row in row_of.values():
        highs.widen(row, NUDGE)
    if not math.isfinite(highs.relax(seconds).bound):
        return None
    prices[list(row_of)] = highs.duals()[list(row_of.values())]
    for row in row_of.values():
        highs.widen(row, 0)
    # A dual still overstates a limit that shares its effect with another, so try the highest.
    tried: set[int] = set()
    while len(tried) < TRIALS:
        limit = next((k for k in np.argsort(-prices)[:5].tolist() if k not in tried), None)
        if limit is None or prices[limit] <= 0:
            break
        tried.add(limit)
        highs.widen(row_of[limit], 1)
        if not math.isfinite(cheaper := highs.relax(seconds).bound):
            break
        prices[limit] = cost - cheaper
        highs.widen(row_of[limit], 0)
    return prices
