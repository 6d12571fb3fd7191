"""The policy that a run's options name."""

from collections.abc import Callable

from atfm_sim.options import RunOptions
from atfm_sim.planning.periods.tree import ScenarioTree
from atfm_sim.planning.policies.fcfs import ration_by_schedule
from atfm_sim.planning.policies.gdp.policy import GroundDelayProgram
from atfm_sim.planning.policies.rationed import timed_by_schedule
from atfm_sim.planning.policies.rolling import Rolling, TimedRolling
from atfm_sim.plans.state import Decision, State
from atfm_sim.scenario.capacity import NEVER

BuiltIn = Callable[[State, ScenarioTree | None], Decision]


def built_in(options: RunOptions) -> BuiltIn:
    if options.policy == "none":
        return lambda state, _: Decision(state.plan)
    if options.policy == "fcfs":
        by_schedule = timed_by_schedule if options.slotted else ration_by_schedule
        return lambda state, _: by_schedule(state, options)
    if options.policy == "gdp":
        return GroundDelayProgram(options)
    # Every flight must come into view before it freezes.
    minutes = max(options.lookahead, options.replan_every + options.freeze)
    lookahead = round(minutes * 60) if options.policy == "rolling" else NEVER
    return (TimedRolling if options.slotted else Rolling)(options, lookahead)
