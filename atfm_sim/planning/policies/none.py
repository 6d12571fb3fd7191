"""No flow management: the schedule is flown as it stands."""

from atfm_sim.options import RunOptions
from atfm_sim.planning.policies import BuiltIn
from atfm_sim.plans.decision import Decision


def make(options: RunOptions) -> BuiltIn:
    return lambda state, _: Decision(state.plan)
