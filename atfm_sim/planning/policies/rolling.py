"""Re-optimize from the real state of the world. It always gives a plan."""

import time
from dataclasses import replace

import numpy as np

from atfm_optimizer import checker
from atfm_optimizer import solve as optimizer
from atfm_optimizer.problem import Assignment, Problem, Solution
from atfm_optimizer.ration import ration, schedule_order
from atfm_sim.arrays import Bools
from atfm_sim.options import RunOptions
from atfm_sim.planning.optimize import goal
from atfm_sim.planning.periods.lookahead import in_view
from atfm_sim.planning.periods.translation import Translation
from atfm_sim.planning.periods.windows import Windows, windows
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import Decision, Price, State
from atfm_sim.scenario.capacity import NEVER

USUAL_GAP = 0.01  # a plan that is soon revised is not worth more
RANK = 20  # how many times dearer each last resort is than the one before


class Rolling:
    def __init__(self, options: RunOptions, lookahead: int) -> None:
        self.options, self.lookahead = options, lookahead
        self.prices: list[Price] = []  # the last re-plan's, to start the next from

    def __call__(self, state: State) -> Decision:
        self.goal = goal(self.options, len(state.scenario.flights), USUAL_GAP)
        self.goal = replace(self.goal, insist=self.options.gap is not None)
        self.deadline = time.monotonic() + self.goal.time_limit
        self.timed_out = False
        limits = windows(state)
        held, committed = self._commitments(state, limits)
        limits = limits.where(
            committed,
            air_delay=np.maximum(limits.air_delay, held.air_delay),
            deadline=np.maximum(limits.deadline, held.landing),
            latest=limits.earliest,
            keeps_route=True,
            cancel_cost=np.inf,
        )
        decision = self._optimize(state, limits, held, committed)
        # Where no plan fits, flights that may not be cancelled wait past their limit.
        flights = state.scenario.flights
        stuck = decision.plan.cancelled & flights.must_fly & state.waiting
        if stuck.any():
            limits = limits.where(stuck, latest=flights.give_up, deadline=NEVER)
            decision = self._optimize(state, limits, held, committed)
        self.prices = decision.prices
        return replace(decision, timed_out=self.timed_out)

    def _commitments(self, state: State, limits: Windows) -> tuple[Plan, Bools]:
        """Settle what is forced, on the airborne and frozen flights alone.

        In order of last resort: air delay, the holding reserve among it; letting a frozen flight
        go from its time; overload. Return a plan for them, and those that it commits.
        """
        committed = state.airborne | state.frozen
        if not committed.any():
            return state.outlook, committed
        flights = state.scenario.flights
        limits = limits.where(state.frozen, latest=limits.earliest, keeps_route=True, cancel_cost=0)
        reserve = np.maximum(limits.air_delay, flights.max_air_delay + flights.holding_reserve)
        limits = limits.where(state.airborne, air_delay=reserve, deadline=NEVER)
        near = Translation(state, self.options, committed, limits)
        problem, last = near.problem, near.assignment(state.outlook)
        if checker.broken_rule(problem, last):
            # Here a frozen flight's "cancellation" only sends it back among the others.
            release = _last_resort(problem)
            cancel_cost = problem.flights.cancel_cost + release
            legs = int(np.diff(problem.first_flight).max())
            problem = replace(
                problem,
                flights=problem.flights._replace(cancel_cost=cancel_cost),
                overload_cost=RANK * legs * release,
            )
            found = self._solve(near, problem, last).assignment
            assert found is not None  # with soft limits there is always a plan
            last = found
        held = near.plan(last)
        committed &= ~held.cancelled
        return state.outlook.merge(committed, held), committed

    def _optimize(self, state: State, limits: Windows, held: Plan, committed: Bools) -> Decision:
        view = self._view(state, limits)
        if view is None:
            return Decision(state.plan, "optimal", flights=0, cost=0.0, bound=0.0)
        problem, last, exempt = view.problem, view.assignment(held), committed[view.flights]
        overload = checker.excess(problem, last.of(exempt))
        # No slot at all is the last resort of a flight that may not be cancelled.
        stays = np.isinf(problem.flights.cancel_cost) & ~exempt
        cancel_cost = np.where(stays, _last_resort(problem), problem.flights.cancel_cost)
        problem = replace(
            problem,
            flights=problem.flights._replace(cancel_cost=cancel_cost),
            limits=problem.limits._replace(capacity=problem.limits.capacity + overload),
        )

        def safe() -> Assignment:
            return ration(problem, schedule_order(problem), last, exempt)

        solution = self._solve(view, problem, None if state.reason == "start" else last, safe=safe)
        assert solution.assignment is not None  # the safe plan keeps every rule
        plan = view.plan(solution.assignment, state.freeze)
        cost = float(plan.costs[view.flights].sum())
        return Decision(
            plan,
            "fallback" if solution.timed_out and not solution.searched else solution.status,
            solution.method,
            problem.size,
            cost,
            bound=max(cost - (solution.cost - solution.bound), 0.0),
            overload=int(overload.sum()),
            prices=view.prices(solution.prices),
        )

    def _view(self, state: State, limits: Windows) -> Translation | None:
        flights, left = state.scenario.flights, state.ended == NEVER
        if not left.any():
            return None
        whole = Translation(state, self.options, left, limits)
        # A flight that an earlier plan moved stays in view, so that it can be moved back.
        due = (flights.departure <= state.now + self.lookahead) | (state.plan.costs > 0)
        seen = in_view(whole.problem, due[whole.flights])
        if seen.all() or not seen.any():
            return whole if seen.all() else None
        left[whole.flights] = seen
        return Translation(state, self.options, left, limits)

    def _solve(
        self,
        view: Translation,
        problem: Problem,
        last: Assignment | None,
        safe: optimizer.Fallback | None = None,
    ) -> Solution:
        aim = replace(self.goal, time_limit=self.deadline - time.monotonic())
        if safe is None and aim.gap > 0:  # the cost is mostly penalties, so the gap means little
            aim = replace(aim, insist=False)
        prices = view.duals(self.prices) if safe else None
        solution = optimizer.solve(
            problem, self.options.method, aim, last=last, prices=prices, fallback=safe
        )
        self.timed_out |= solution.timed_out
        return solution


def _last_resort(problem: Problem) -> float:
    """A cost above any that delays would add up to, and a multiple of the problem's grain."""
    cost, grain = RANK * float(problem.dearest.max()) + 1, problem.grain or 1.0
    return float(np.ceil(cost / grain) * grain)
