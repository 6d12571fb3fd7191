"""Optimize again each time, in the paper's whole periods."""

from atfm_sim.options import RunOptions
from atfm_sim.planning.periods.replanner import Replanner
from atfm_sim.planning.periods.tree import ScenarioTree
from atfm_sim.planning.windows import windows
from atfm_sim.plans.state import Decision, Price, State


class Rolling:
    def __init__(self, options: RunOptions, lookahead: int) -> None:
        self.options, self.lookahead = options, lookahead
        self.prices: list[Price] = []

    def __call__(self, state: State, tree: ScenarioTree | None = None) -> Decision:
        replanner = Replanner(self.options, state, self.lookahead, self.prices, tree)
        decision = replanner.replan(windows(state))
        self.prices = decision.prices
        return decision
