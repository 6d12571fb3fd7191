"""The built-in policies."""

from dataclasses import replace
from functools import partial

import numpy as np

from atfm_sim.options import RunOptions
from atfm_sim.planning.fcfs import ration_by_schedule
from atfm_sim.planning.plan import Plan
from atfm_sim.planning.rolling import Rolling
from atfm_sim.planning.slots import with_slots
from atfm_sim.planning.state import Decision, Policy, State
from atfm_sim.scenario.capacity import NEVER


def built_in(options: RunOptions) -> Policy:
    if options.policy == "none":
        return lambda state: state.plan
    policy: Policy
    if options.policy == "fcfs":
        policy = partial(ration_by_schedule, options=options)
    elif options.policy == "rolling":
        # Every flight must come into view before it freezes.
        minutes = max(options.lookahead, options.replan_every + options.freeze)
        policy = Rolling(options, round(minutes * 60))
    else:
        policy = Rolling(options, NEVER)
    return Slotted(policy) if options.slotted else policy


class Slotted:
    """Adds slot times to a policy's plans.

    For flights that are still far off, the policy is shown its own last plan and not the slots.
    Otherwise each round's seconds of spacing would be taken as lateness, and pile up.
    """

    def __init__(self, policy: Policy) -> None:
        self.policy = policy
        self.unslotted: Plan | None = None

    def __call__(self, state: State) -> Decision:
        if self.unslotted is not None:
            soonest = np.minimum(self.unslotted.takeoff, state.plan.takeoff)
            far = state.waiting & (soonest >= state.notice)
            state = replace(state, plan=state.plan.merge(far, self.unslotted))
        decision = self.policy(state)
        assert isinstance(decision, Decision)
        self.unslotted = decision.plan
        return replace(decision, plan=with_slots(state, decision.plan))
