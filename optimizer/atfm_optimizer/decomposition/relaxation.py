"""The augmented Lagrangian: a plan that may overload, and prices that push it to fit."""

import copy
import math

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.decomposition import arrays
from atfm_optimizer.decomposition.arrays import Loads, Pricing, Turns
from atfm_optimizer.decomposition.regrets import Regrets, find_regrets
from atfm_optimizer.decomposition.rounds import plan_alone, reprice, take_turns
from atfm_optimizer.problem import Assignment, Floats, Problem
from atfm_optimizer.ration import undelayed

RUNS = 64
WATCHED = 16  # priced limits that an aircraft keeps an eye on between its turns


class Relaxation:
    def __init__(
        self, problem: Problem, last: Assignment | None, dual: Floats, token: float
    ) -> None:
        """Revising a flight of the `last` plan costs `token`, which steers and is never counted."""
        self.problem, of_cell = problem, problem.limits.of_cell
        self._make_room()
        self.random = np.random.default_rng(0)
        self.fleet = arrays.fleet(problem, last, token)
        aircraft = len(problem.first_flight) - 1
        self.prices = arrays.prices(np.zeros(len(dual)))
        plan, floor = undelayed(problem), np.zeros(aircraft)
        plan_alone(self.fleet, self.prices, self.work, self.tree, plan, floor)
        if last is not None:
            plan = problem.mix(last, plan, checker.faulty_aircraft(problem, last))
        still, watched = (
            np.zeros(aircraft, dtype=np.int64),
            np.full((aircraft, WATCHED * problem.futures), -1),
        )
        self.turns = Turns(plan, undelayed(problem), floor, still, watched)
        end = np.zeros(len(dual), dtype=np.int64)
        end[of_cell] = np.arange(1, len(dual) + 1)  # the last one written stays
        room = problem.limits.capacity - checker.demand(problem, plan)
        self.loads = Loads(
            *(of_cell, end, problem.limits.capacity, room),
            *(
                dual.copy(),
                problem.probability_of_limit,
                problem.overload_costs,
                np.zeros_like(end),
            ),
        )

    def _make_room(self) -> None:
        self.work = arrays.scratch(self.problem)
        self.tree = arrays.branching(self.problem, self.work)

    def fork(self) -> "Relaxation":
        """A copy that goes its own way, in another thread if need be."""
        twin = copy.copy(self)
        twin._make_room()
        twin.random = self.random.spawn(1)[0]
        twin.turns, twin.prices, twin.loads = copy.deepcopy((self.turns, self.prices, self.loads))
        return twin

    @property
    def plan(self) -> Assignment:
        return self.turns.plan

    @property
    def dual(self) -> Floats:
        return self.loads.dual

    @property
    def overloaded(self) -> bool:
        return bool(self.loads.room.min() < 0)

    def iterate(
        self,
        rho: float = 0,
        step: float = 0,
        shared: float = 0,
        weight: float = 1,
        penalty: float = 0,
        least_chance: float = 1,
    ) -> int:
        """One round: move the duals, then let aircraft take turns. Return how many moved."""
        values = (rho, step, shared, weight, penalty, least_chance)
        pricing = Pricing(*map(float, values))
        reprice(self.prices, self.loads, pricing)
        aircraft = len(self.turns.floor)
        # Random order, but in runs of neighbours, whose data the processor can fetch ahead.
        run = max(aircraft // RUNS, 1)
        order = (
            self.random.permutation(-(-aircraft // run))[:, None] * run + np.arange(run)
        ).ravel()
        order, draw = order[order < aircraft], self.random.random(aircraft)
        return take_turns(
            self.fleet,
            self.prices,
            self.loads,
            pricing,
            self.work,
            self.tree,
            self.turns,
            order,
            draw,
        )

    def bound(self, dual: Floats) -> float:
        """The Lagrangian: no plan costs less, whatever the duals."""
        capacity = (dual * self.problem.limits.capacity)[dual > 0]
        return math.fsum(self._alone(dual)[1]) - math.fsum(capacity)

    def regrets(self, dual: Floats) -> Regrets:
        problem = self.problem
        prices, best = self._alone(dual)
        regrets = Regrets(
            np.full((len(problem.route_of_event), problem.width), np.inf),
            np.full(len(problem.flight_of_route), np.inf),
            np.full(problem.size, np.inf),
        )
        fleet = self.fleet._replace(token=0.0)
        find_regrets(fleet, prices, self.work, arrays.scratch(problem), best, regrets)
        return regrets

    def _alone(self, dual: Floats) -> tuple[arrays.Prices, Floats]:
        prices, best = arrays.prices(dual[self.loads.of_cell]), np.zeros(len(self.turns.floor))
        plan_alone(
            self.fleet._replace(token=0.0), prices, self.work, self.tree, self.turns.trial, best
        )
        return prices, best
