"""Today's practice: first come, first served, in the order of the schedule."""

from atfm_sim.options import RunOptions
from atfm_sim.planning.policies import BuiltIn
from atfm_sim.planning.replan.ration_in_periods import ration_in_periods
from atfm_sim.planning.replan.ration_in_seconds import ration_in_seconds
from atfm_sim.planning.replan.timing import nothing_to_decide
from atfm_sim.plans.decision import Decision
from atfm_sim.plans.state import State


def make(options: RunOptions) -> BuiltIn:
    def ration(state: State, _: object) -> Decision:
        if not options.slotted:
            return ration_in_periods(state, options)
        if nothing_to_decide(state, options):
            return Decision(state.plan, flights=0, cost=0.0)
        return ration_in_seconds(state, options, None, keeps_slots=True)[0]

    return ration
