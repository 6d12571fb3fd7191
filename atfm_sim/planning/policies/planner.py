"""The built-in planner as a State offers it, to `run` and to a user's policy alike."""

import copy
from dataclasses import replace

from atfm_sim.options import RunOptions
from atfm_sim.planning.hedging.assumptions import assumed
from atfm_sim.planning.policies.built_in import BuiltIn, built_in
from atfm_sim.planning.policies.rationed import in_slots
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import Decision, State, in_all_futures
from atfm_sim.scenario.model import Scenario


class Planner:
    """It may be asked any number of times.

    Its next search starts from the answer that was put in force, or else from its last.
    """

    def __init__(self, options: RunOptions) -> None:
        self.options, self.policy = options, built_in(options)
        self.answers: list[tuple[Decision, BuiltIn, bool]] = []
        self.in_charge = True  # the plan in force is its own, for the scenario's capacities
        self.alone = True  # and so was each before it

    def optimize(self, state: State, believed: Scenario) -> Plan:
        policy = copy.copy(self.policy)  # which keeps where its next search starts
        decision = policy(*assumed(self._seen(state, believed), self.options))
        plan = replace(decision.plan, scenario=state.scenario)
        decision = replace(decision, plan=plan, prices=in_all_futures(decision.prices))
        self.answers.append((decision, policy, believed is state.scenario))
        return decision.plan

    def slots(self, state: State, believed: Scenario, plan: Plan, earlier: bool) -> Plan:
        seen = replace(state, scenario=believed, plan=replace(plan, scenario=believed))
        return replace(in_slots(seen, self.options, earlier), scenario=state.scenario)

    def adopted(self, plan: Plan) -> Decision:
        """Hear which plan is put in force, and tell what is known of it."""
        own = [answer for answer in self.answers if answer[0].plan is plan]
        if self.answers:
            _, self.policy, _ = (own or self.answers)[-1]
        self.answers, self.in_charge = [], bool(own) and own[0][2]
        self.alone &= self.in_charge
        return own[0][0] if own else Decision(plan)

    def _seen(self, state: State, believed: Scenario) -> State:
        """Someone else's plan, or other capacities, are news: the plan in force may be unsound."""
        if self.in_charge and believed is state.scenario:
            return state
        reason = "announcement" if state.reason == "interval" else state.reason
        return replace(state.believing(believed), reason=reason)
