"""Optimize again each time, in the paper's whole periods."""

from dataclasses import replace

import numpy as np

from atfm_sim.options import RunOptions
from atfm_sim.planning.periods import compiling
from atfm_sim.planning.periods.replanner import Replan, Replanner
from atfm_sim.planning.periods.tree import ScenarioTree
from atfm_sim.planning.policies.ahead import left_to_plan
from atfm_sim.planning.policies.timed import TimetableReplan, nothing_to_decide
from atfm_sim.planning.restrictions import Restrictions
from atfm_sim.planning.timetable.commitments import book_commitments
from atfm_sim.planning.timetable.loops.compiled import PLAIN_UP_TO
from atfm_sim.planning.timetable.publish import to_plan
from atfm_sim.planning.timetable.timetable import Timetable
from atfm_sim.plans.contingent import Contingent
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import Decision, Price, State
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.threads import meanwhile


class Rolling:
    def __init__(self, options: RunOptions, lookahead: int) -> None:
        self.options, self.lookahead = options, lookahead
        self.prices: list[Price] = []

    def __call__(self, state: State, tree: ScenarioTree | None = None) -> Decision:
        replanner = Replanner(self.options, state, self.lookahead, self.prices, tree)
        decision = replanner.replan(Restrictions.in_periods(state))
        self.prices = decision.prices
        return decision


class TimedRolling:
    """Make candidate plans in seconds, with the optimizer as one guide, and keep the best."""

    def __init__(self, options: RunOptions, lookahead: int) -> None:
        self.options, self.lookahead = options, lookahead
        self.last: Replan | None = None  # the optimizer's, in whole periods

    def __call__(self, state: State, tree: ScenarioTree | None = None) -> Decision:
        if nothing_to_decide(state, self.options):
            return Decision(state.plan, "optimal", flights=0, cost=0.0, bound=0.0)
        if state.reason == "start" and len(state.scenario.flights) > PLAIN_UP_TO:
            compiling.start()
        replan = TimetableReplan(state, self.options)
        # The other two candidates are made while the optimizer works.
        with meanwhile(lambda: (replan.judged(state.plan), replan.by_schedule())) as others:
            self.last = found = self._optimize(replan)
            guide = found.plan.likeliest
            dispatched = [replan.as_in(guide)]
            import os
            if os.environ.get("KT"):
                dispatched.append(replan.as_in(guide, keeps_times=True, on_lists=os.environ["KT"] == "2"))
            in_force, by_schedule = others.result()
        # The classic model is to be flown as it plans, so that its flaw shows.
        is_flawed = (guide.climb > state.scenario.flights.takeoff) & ~guide.cancelled
        if not (is_flawed & replan.committed.open).any():
            dispatched.insert(0, by_schedule)
        best = replan.best([in_force, replan.judged(as_it_stands(replan.committed, guide))], dispatched)
        stays = best is in_force and state.reason != "start"  # a bare schedule has no slots yet
        plan = state.plan if stays else replan.published(best.plan)
        return replace(found.decision, plan=plan, overload=replan.committed.overloading)

    def _optimize(self, replan: TimetableReplan) -> Replan:
        """At the real rates, so that the buffer hides no flight that should be cancelled."""
        committed = replan.committed
        if replan.headway is not None:
            book_commitments(committed := Timetable(replan.network, committed.restrictions, None))
        last = self.last.plan if self.last else Contingent.certain(replan.state.plan)
        reopened = np.zeros_like(committed.open)
        ahead, limits = left_to_plan(committed, last.likeliest, reopened)
        prices = self.last.decision.prices if self.last else []
        replanner = Replanner(self.options, ahead, self.lookahead, prices)
        held = Contingent.certain(ahead.plan).merge(committed.open, last)
        return replanner.optimize(limits, held, reopened)


def as_it_stands(committed: Timetable, guide: Plan) -> Plan:
    """The optimizer's own plan, for the flights that are not committed."""
    open_, plan = committed.open, to_plan(committed)
    cancel_time = np.where(guide.cancelled, plan.cancel_time, NEVER)
    return plan.merge(open_, replace(guide, cancel_time=cancel_time)).with_rotations()
