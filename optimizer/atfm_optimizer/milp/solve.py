"""Solve the model exactly, with rows only for the limits at or near an overload.

Most sectors never bind, and without their rows most events need no variables. Each smaller model
is a relaxation, so its bound holds, and the first solution that overloads nothing is optimal.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.choices import Choices, everything
from atfm_optimizer.milp.highs import Highs
from atfm_optimizer.milp.model import ImpossibleError, Model
from atfm_optimizer.milp.packing import Packing
from atfm_optimizer.problem import Assignment, Bools, Ints, Problem
from atfm_optimizer.ration import undelayed
from atfm_optimizer.search import Search

USUAL_NODES = 500  # where no gap is insisted on
MARGIN = 6  # periods watched on either side of an overload, as that is where it moves next


class Scope(NamedTuple):
    """The choices and limits that a model holds. They include the search's best plan."""

    choices: Choices
    watched: Bools  # grows as overloads appear
    outside: float = math.inf  # no plan that the choices leave out costs less than this
    nodes: int | None = None  # a limit on branching that, unlike time, is repeatable
    packs: bool = False  # with the smaller model, in place of the paper's


def solve_milp(search: Search) -> None:
    """Solve over all choices, starting with rows for the limits that the schedule overloads."""
    problem = search.problem
    watched = around(problem, checker.excess(problem, undelayed(problem)))
    nodes = None if search.goal.insist else USUAL_NODES
    solve_within(search, Scope(everything(problem), watched, nodes=nodes))


def solve_within(search: Search, scope: Scope) -> None:
    """Give the search the best plan in a scope, and the bound that follows."""

    def pause() -> None:
        if search.seconds_left <= 0:
            raise TimeoutError

    while not search.over:
        try:
            model: Model | Packing
            if scope.packs:
                model = Packing(search.problem, scope.choices, pause)
            else:
                model = Model(search.problem, scope.choices, scope.watched, pause)
            found = _solve(search, model, scope, pause)
        except ImpossibleError:
            return search.prove(scope.outside)
        except TimeoutError:
            return None
        if found is None:
            return None
        search.offer(found)
        missed = checker.excess(search.problem, found) * ~scope.watched
        if not missed.any():
            return None
        scope.watched[around(search.problem, missed)] = True
    return None


def around(problem: Problem, marked: Ints | Bools) -> Bools:
    """The limits within MARGIN periods of the marked ones."""
    cells = marked[problem.limits.of_cell].reshape(-1, problem.periods) > 0
    for _ in range(MARGIN):
        cells[:, 1:] |= cells[:, :-1].copy()
        cells[:, :-1] |= cells[:, 1:].copy()
    return np.bincount(problem.limits.of_cell, cells.ravel(), minlength=cells.size) > 0


def _solve(
    search: Search, model: Model | Packing, scope: Scope, pause: Callable[[], None]
) -> Assignment | None:
    """Solve one model, by its relaxation if that is integral, and record its bound."""
    problem = search.problem
    # The tokens for ties add up to less than the least difference between two costs.
    ties = 0.0 if search.last is None else problem.cost_step / 2
    if search.last is not None and isinstance(model, Model):
        model.prefer(search.last, ties / problem.size)

    def prove(bound: float) -> None:
        search.prove(min(bound - ties, scope.outside))

    highs = Highs(model.pyomo, pause)
    if scope.packs:
        highs.favour_the_proof()
    # The relaxation is so tight that it is often whole, which saves setting up a tree.
    outcome = highs.relax(search.seconds_left)
    prove(outcome.bound)
    hopeless = not ties and outcome.bound > search.cost - max(problem.cost_step, 1e-6) + 1e-6
    if not outcome.found and not (search.over or hopeless or math.isinf(outcome.bound)):
        if search.best is not None:
            model.start_from(search.best)
        enough = ties / problem.size / 4 if ties else problem.cost_step * 0.99
        outcome = highs.branch(
            search.seconds_left,
            search.goal.gap,
            max(enough, 1e-6),
            started=search.best is not None,
            nodes=scope.nodes,
            progress=prove,
        )
        prove(outcome.bound)
    return model.assignment() if outcome.found else None
