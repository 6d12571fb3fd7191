"""Plan the whole day at once, knowing every capacity row."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atfm_optimizer import solve as optimizer
from atfm_optimizer.problem import Solution
from atfm_optimizer.search import Goal, Progress
from atfm_sim.errors import InputError, some
from atfm_sim.options import SolveOptions
from atfm_sim.planning.periods.replanner import Replanner, goal
from atfm_sim.planning.periods.translation import Translation
from atfm_sim.planning.windows import windows
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import Price, State
from atfm_sim.scenario.model import Scenario

USUAL_GAP = 0.0025


class DayPlan(NamedTuple):
    solution: Solution
    plan: Plan | None
    prices: list[Price]
    reasons: list[str]  # why there is no plan


def whole_day(scenario: Scenario, options: SolveOptions) -> Translation:
    state = State.before_the_day(scenario.known_at(0, every_row=True))
    if not state.waiting.any():
        raise InputError(
            f"Every aircraft of {scenario.name} is withdrawn before the day begins, so there is "
            "nothing to plan. Mend the `withdrawn` column."
        )
    limits, exempt = windows(state), scenario.flights.exempt
    if exempt.any():  # those that can fly at all are not given up, or held, for the sake of others
        nobody = np.zeros_like(exempt)
        held, flying = Replanner(options, state).protect(limits, state.plan, nobody, exempt)
        air_delay = np.minimum(held.air_delay, limits.air_delay)
        limits = limits.where(flying & exempt, cancel_cost=np.inf, air_delay=air_delay)
    return Translation(state, options, state.waiting, limits)


def plan_day(day: Translation, options: SolveOptions, progress: Progress | None) -> DayPlan:
    aim = goal(options, day.problem.size, USUAL_GAP)
    solution = optimizer.solve(day.problem, options.method, aim, progress=progress)
    lost = cost_of_withdrawals(day)
    whole = replace(solution, cost=solution.cost + lost, bound=solution.bound + lost)
    if solution.assignment is None:
        if solution.status == "infeasible":
            return DayPlan(whole, None, [], _why_not(day, options))
        return DayPlan(whole, None, [], ["Time ran out before any plan. Raise --time-limit."])
    prices = day.prices(optimizer.worth(day.problem, solution))
    return DayPlan(whole, day.plan(solution.assignment), prices, [])


def cost_of_withdrawals(day: Translation) -> float:
    """Flights whose aircraft was withdrawn before the day are lost, whatever the plan."""
    return float(day.scenario.flights.loss[~day.state.waiting].sum())


def _why_not(day: Translation, options: SolveOptions) -> list[str]:
    scenario, show = day.scenario, day.scenario.clock.show
    names = [scenario.flights.name[f] for f in day.flights.tolist()]
    if stranded := optimizer.stranded(day.problem):
        reasons = []
        for place in stranded[:10]:
            f, outlook = day.flights[place], day.state.outlook
            takeoff, landing = outlook.takeoff[f], outlook.landing[f]
            if takeoff > day.windows.latest[f] or landing <= day.windows.deadline[f]:
                inbound = scenario.flights.name[scenario.flights.previous[f]]
                reasons.append(
                    f"{names[place]} cannot leave {scenario.resources[scenario.flights.origin[f]]} "
                    f"in time: its aircraft, from {inbound}, is ready at {show(takeoff)} at best."
                )
            else:
                reasons.append(
                    f"{names[place]} cannot land at "
                    f"{scenario.resources[scenario.flights.destination[f]]} before the scenario's "
                    f"end: it gets there at {show(landing)} at best."
                )
        if len(stranded) > 10:
            reasons.append(f"The same goes for {some(names[p] for p in stranded[10:])}.")
        return [*reasons, "Raise max_ground_delay, move `end`, or set a cancel_cost."]
    conflicts = optimizer.conflicts(day.problem, Goal(0.0, 20.0, insist=False))
    by_capacity = defaultdict(list)
    for limit in conflicts:
        by_capacity[limit // day.problem.periods].append(limit)
    reasons = []
    for first, *others in sorted(by_capacity.values(), key=len, reverse=True)[:10]:
        resource, kind, start, end = day.describe(first)
        there = [names[place] for place in conflicts[first]]
        reasons.append(
            f"{resource} has room for {day.nominal[first]} ({kind}) from {show(start)} to "
            f"{show(end)}, but {some(there)} cannot {'all ' * (len(there) > 1)}be moved elsewhere."
        )
        if others:
            until = show(day.describe(others[-1])[3])
            reasons[-1] += f" It is short in {len(others) + 1:,} periods in all, up to {until}."
    if len(by_capacity) > 10:
        reasons.append(f"{len(by_capacity) - 10:,} more capacities are exceeded.")
    end_too = ", move `end`" if scenario.end is not None else ""
    return [*reasons, f"Raise these capacities or max_ground_delay{end_too}, or set a cancel_cost."]
