"""The built-in planner as a State offers it, to `run` and to a user's policy alike."""

import copy
from dataclasses import replace
from importlib import import_module

from atfm_sim.options import RunOptions
from atfm_sim.planning.hedging.assumptions import assumed
from atfm_sim.planning.policies import BuiltIn
from atfm_sim.planning.replan.candidates import network_of, published
from atfm_sim.planning.replan.noise import buffered_headways
from atfm_sim.planning.timetable.forecast import Forecaster
from atfm_sim.planning.timetable.slots import slotted
from atfm_sim.plans.decision import Decision, in_all_futures
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import State
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.public import Scenario


class Planner:
    """Run the built-in policy, keeping its warm start between re-plans.

    Its next search starts from the answer that was put in force, or else from its last.
    """

    def __init__(self, options: RunOptions) -> None:
        module = import_module(f"atfm_sim.planning.policies.{options.traits.module}")
        self.options, self.policy = options, module.make(options)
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
        """Give a user's plan its seconds."""
        plan = replace(plan, scenario=believed)
        network = network_of(replace(state, scenario=believed, plan=plan), self.options)
        forecast, headway = Forecaster(network), buffered_headways(network, self.options)
        found = published(slotted(forecast, headway, earlier=earlier), forecast)
        if not earlier:
            sooner = ~found.cancelled & (found.landing < plan.landing) & (state.ended == NEVER)
            found = found.merge(sooner, plan).with_rotations(sooner)
        return replace(found, scenario=state.scenario)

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
