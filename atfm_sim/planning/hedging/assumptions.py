"""What a planner makes of the futures that are still open."""

from atfm_sim.options import RunOptions
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.periods.tree import ScenarioTree
from atfm_sim.planning.replan.timing import horizon
from atfm_sim.plans.state import State
from atfm_sim.scenario import futures
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.public import Scenario


def assumed(state: State, options: RunOptions) -> tuple[State, ScenarioTree | None]:
    """Return the state with the capacities to plan for, and any tree of futures to hedge over."""
    scenario = state.scenario
    takes_its_word = options.assume == "announced" or "assume" not in options.traits.options
    if takes_its_word or not scenario.futures:
        return state, None
    if options.assume == "worst":
        return state.believing(scenario.envelope(highest=False)), None
    if options.assume == "odds":
        scenario = _without_distant_events(state, options)
    if options.assume == "likeliest" or futures.count(scenario.futures) == 1:
        return state.believing(scenario.in_future(*futures.likeliest(scenario.futures))), None
    state = state.believing(scenario)
    left = max(int((state.ended == NEVER).sum()), 1)
    tree = ScenarioTree.grown(state, min(PARAMETERS.most_futures, PARAMETERS.most_copies // left))
    if not options.traits.replans:  # it will hear no news
        tree = tree._replace(apart=tree.apart * 0 + NEVER)
    return state, tree


def _without_distant_events(state: State, options: RunOptions) -> Scenario:
    """Return the scenario with only the likeliest future of each event that is still far off.

    That is one which no take-off before the next plan can meet.
    """
    scenario = state.scenario
    odds = futures.distinct(scenario.futures, scenario.capacity_rows)
    flights, event_of = scenario.flights, futures.events_of(scenario.futures)
    longest = scenario.routes.duration[flights.choices].max() + flights.least_climb.max()
    reach = horizon(state, options) + longest + flights.endurance.max()
    near = {
        event_of[row.future[0]]
        for row in scenario.capacity_rows
        if row.future and (row.start or 0) <= reach
    }
    for event in odds.keys() - near:
        odds[event] = dict.fromkeys(futures.likeliest({event: odds[event]}), 1.0)
    return scenario.with_odds(odds)
