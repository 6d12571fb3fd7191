"""The flow manager: the process that shows a policy the world, and puts its plan in force."""

import time
from bisect import bisect_right
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Ints
from atfm_sim.errors import InputError, some
from atfm_sim.options import RunOptions
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import Decision, Policy, State
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.model import Scenario
from atfm_sim.simulation.timing import Phase, Steps, at
from atfm_sim.simulation.world import World


class Revised(NamedTuple):
    """The flights that a re-plan changed, and what it gave them."""

    flight: Ints
    route: Ints
    takeoff: Ints
    landing: Ints
    cancelled: Bools


class Replan(NamedTuple):
    second: int
    reason: str
    seconds: float  # of computing
    report: dict[str, object]  # what the policy says of its plan
    revised: Revised


class FlowManager:
    def __init__(self, scenario: Scenario, policy: Policy, options: RunOptions) -> None:
        self.scenario, self.policy, self.options = scenario, policy, options
        self.freeze = round(options.freeze * 60)
        self.replans: list[Replan] = []
        self.prices: dict[tuple[str, str, int], tuple] = {}  # the highest seen for each limit

    def first_plan(self) -> Plan:
        return self._decide(State.before_the_day(self._known(0), self.freeze))

    def manage(self, world: World) -> Steps:
        """Re-plan at each announcement and withdrawal, and at each multiple of the interval."""
        every = round(self.options.replan_every * 60)
        rows = () if self.options.policy == "oracle" else self.scenario.capacities
        reasons = dict.fromkeys(self.scenario.flights.withdrawn.tolist(), "withdrawal")
        reasons |= {row.announced: "announcement" for row in rows}
        news = sorted({*reasons, NEVER})
        now = 0
        while True:
            now = min(news[bisect_right(news, now)], (now // every + 1) * every)
            yield at(world.env, now, Phase.PLAN)
            past = (
                world.flown.copy(),
                world.actual.copy(),
                world.ended.copy(),
                world.late_so_far(),
            )
            known, reason = self._known(now), reasons.get(now, "interval")
            plan = replace(world.plan, scenario=known).with_withdrawals(world.flown == 0)
            world.adopt(self._decide(State(now, known, plan, reason, self.freeze, *past)))

    def _known(self, now: int) -> Scenario:
        return self.scenario.known_at(now, every_row=self.options.policy == "oracle")

    def _decide(self, state: State) -> Plan:
        began = time.perf_counter()
        decision = self.policy(state)
        if isinstance(decision, Plan):
            decision = Decision(decision)
        if not isinstance(decision, Decision):
            raise InputError(
                f"The policy returned {type(decision).__name__}, not a plan. "
                "Return state.plan, or state.plan.revise(...)."
            )
        plan = _from_now_on(state, decision.plan)
        f = np.flatnonzero(plan.differs(state.plan))
        revised = Revised(f, plan.route[f], plan.takeoff[f], plan.landing[f], plan.cancelled[f])
        report = {k: v for k, v in vars(decision).items() if k not in ("plan", "prices")}
        seconds = time.perf_counter() - began
        self.replans.append(Replan(state.now, state.reason, seconds, report, revised))
        for price in decision.prices:
            key = price[:3]
            self.prices[key] = max(price, self.prices.get(key, price), key=lambda p: p[-1])
        return plan


def _from_now_on(state: State, plan: Plan) -> Plan:
    """Refuse a plan that changes the past."""
    scenario, old = state.scenario, state.plan
    flight, step = scenario.events
    plan = plan.merge((state.ended != NEVER) & (state.flown == 0), old)
    moved = plan.time != old.time
    faulty = np.bincount(flight, moved & (step < state.flown[flight])) > 0
    faulty |= (state.flown > 0) & (plan.cancelled | (plan.route != old.route))
    faulty |= (
        plan.differs(old)
        & ~plan.cancelled
        & (plan.takeoff != old.takeoff)
        & (plan.takeoff < state.now)
    )
    if faulty.any():
        names = some(scenario.flights.name[f] for f in np.flatnonzero(faulty))
        raise InputError(
            f"At {scenario.clock.show(state.now)} the policy changed the past of {names}. Revise "
            "only flights on the ground, and to no sooner than their `earliest`."
        )
    final = np.where(state.waiting, np.maximum(plan.cancel_time, state.now), plan.cancel_time)
    return replace(plan, cancel_time=final)
