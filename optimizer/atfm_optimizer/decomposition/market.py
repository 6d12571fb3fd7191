"""A plan that may overload, and the prices that push it towards one that does not."""

import copy
import math

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer.choices import Choices
from atfm_optimizer.decomposition import arrays
from atfm_optimizer.decomposition.arrays import Ledger, Tariff
from atfm_optimizer.decomposition.regrets import Regrets, find_regrets
from atfm_optimizer.decomposition.rounds import plan_alone, reprice, take_turns
from atfm_optimizer.problem import Assignment, Floats, Problem
from atfm_optimizer.ration import undelayed


class Market:
    def __init__(
        self, problem: Problem, last: Assignment | None, dual: Floats, token: float
    ) -> None:
        """Revising a flight of the `last` plan costs `token`, which steers and is never counted."""
        self.problem = problem
        self.work = arrays.scratch(problem)
        self.random = np.random.default_rng(0)
        self.plan, self.spare = undelayed(problem), undelayed(problem)
        if last is None:
            last, token = undelayed(problem), 0.0
        route = problem.route_of_event
        taken = last.route[problem.flight_of_route[route]] == route
        marked = Assignment(last.route, np.where(taken, last.delay, -1))
        self.fleet = arrays.fleet(problem, marked, token)
        aircraft = len(problem.first_flight) - 1
        self.floor, self.still = np.zeros(aircraft), np.zeros(aircraft, dtype=np.int64)
        self.prices = arrays.prices(np.zeros(len(dual)))
        plan_alone(self.fleet, self.prices, self.work, self.plan, self.floor)
        of_cell = problem.limits.of_cell
        if dual.any():
            warm = arrays.prices(dual[of_cell])
            plan_alone(self.fleet, warm, self.work, self.plan, np.zeros(aircraft))
        if token and not checker.broken_flight_rule(problem, last):
            self.plan = Assignment(last.route.copy(), last.delay.copy())
        end = np.zeros(len(dual), dtype=np.int64)
        end[of_cell] = np.arange(1, len(dual) + 1)  # the last one written stays
        room = problem.limits.capacity - checker.load(
            problem, *checker.spans(problem, self.plan)[1:]
        )
        self.ledger = Ledger(of_cell, end, room, dual.copy())
        self.round = 0

    def fork(self) -> "Market":
        """A copy that another thread can take further."""
        twin = copy.copy(self)
        twin.work, twin.random = arrays.scratch(self.problem), self.random.spawn(1)[0]
        twin.plan, twin.spare, twin.prices, twin.still = copy.deepcopy(
            (self.plan, self.spare, self.prices, self.still)
        )
        twin.ledger = self.ledger._replace(room=self.ledger.room.copy(), dual=self.dual.copy())
        return twin

    @property
    def dual(self) -> Floats:
        return self.ledger.dual

    @property
    def overloaded(self) -> bool:
        return bool(self.ledger.room.min() < 0)

    def trade(self, rho: float, step: float, weight: float = 1.0, wall: float = 0.0) -> bool:
        """Move the duals by `step`, then give each aircraft a turn. Return whether any moved."""
        tariff = Tariff(float(rho), float(weight), float(wall), float(self.problem.overload_cost))
        reprice(self.prices, self.ledger, tariff, float(step))
        order = self.random.permutation(len(self.floor))
        self.round += 1
        plans = (self.plan, self.spare)
        take_turns(
            self.fleet,
            self.prices,
            self.ledger,
            tariff,
            self.work,
            plans,
            self.floor,
            order,
            self.still,
        )
        return bool((self.still == 0).any())

    def bound(self, dual: Floats) -> float:
        """The Lagrangian: no plan costs less, whatever the duals."""
        return self._alone(dual)[1].sum() - math.fsum(
            (dual * self.problem.limits.capacity)[dual > 0]
        )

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
        prices, best = arrays.prices(dual[self.ledger.of_cell]), np.zeros(len(self.floor))
        plan_alone(self.fleet._replace(token=0.0), prices, self.work, self.spare, best)
        return prices, best


def within(regrets: Regrets, most: float) -> Choices:
    return Choices(*(regret <= most for regret in regrets))
