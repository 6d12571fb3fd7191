"""The policy that a run's options name."""

from functools import partial

from atfm_sim.options import RunOptions
from atfm_sim.planning.policies.fcfs import ration_by_schedule
from atfm_sim.planning.policies.rolling import Rolling
from atfm_sim.planning.timetable.slots import Slotted
from atfm_sim.plans.state import Policy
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
