"""One re-plan in seconds: its candidate plans, and the score that judges them."""

from typing import NamedTuple

import numpy as np

from atfm_sim.options import RunOptions
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.policies.noise import buffered_headways, without_small_revisions
from atfm_sim.planning.restrictions import Restrictions
from atfm_sim.planning.timetable import orders
from atfm_sim.planning.timetable.commitments import book_commitments
from atfm_sim.planning.timetable.forecast import Forecast, Forecaster
from atfm_sim.planning.timetable.network import Network, Terms
from atfm_sim.planning.timetable.publish import to_plan
from atfm_sim.planning.timetable.search import close_up, improve
from atfm_sim.planning.timetable.timetable import Timetable
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import State
from atfm_sim.scenario.capacity import NEVER


class Candidate(NamedTuple):
    score: float
    forecast: Forecast
    plan: Plan
    timetable: Timetable | None  # none for a plan that the dispatcher did not make


class TimetableReplan:
    def __init__(self, state: State, options: RunOptions) -> None:
        self.state, self.options = state, options
        self.network = network_of(state, options)
        self.forecast = Forecaster(self.network)
        self.headway = buffered_headways(self.network, options)
        self.committed = Timetable(self.network, Restrictions.of(state), self.headway)
        self.queues = book_commitments(self.committed)

    def judged(self, plan: Plan, timetable: Timetable | None = None) -> Candidate:
        """Score a plan by its cost when flown. Ties go to schedule order, and to no revision."""
        network, forecast = self.network, self.forecast(plan)
        overload = forecast.overload * (PARAMETERS.safe_overload if network.terms.guaranteed else 1)
        revisions = int(plan.differs(self.state.plan).sum())
        # Each of these weighs as a second of holding.
        seconds = overload + revisions + PARAMETERS.past_limit * forecast.past_limits * 0
        score = forecast.cost + network.holding_cost * seconds
        return Candidate(round(score + network.evenness * forecast.squared_delay, 6), forecast, plan, timetable)

    def by_schedule(self) -> Candidate:
        orders.by_schedule(timetable := self.committed.copy(), self.queues)
        return self.judged(to_plan(timetable), timetable)

    def as_in(self, guide: Plan, **how: bool) -> Candidate:
        orders.as_in(timetable := self.committed.copy(), guide, **how)
        return self.judged(to_plan(timetable), timetable)

    def best(self, ready_made: list[Candidate], dispatched: list[Candidate]) -> Candidate:
        """The best of these candidates, once the search has improved it.

        A plan that the dispatcher did not make must not win by breaking the rules.
        """
        sound = [each for each in ready_made if self._is_sound(each, dispatched)]
        best = min([*sound, *dispatched], key=_score)
        timetable = best.timetable or self._booked(best.plan) or min(dispatched, key=_score).timetable
        assert timetable is not None
        effort = PARAMETERS.oracle_effort if self.options.policy == "oracle" else 1
        improve(timetable, effort)
        import os
        if os.environ.get("V"):
            j = self.judged(to_plan(timetable))
            print(self.state.now, self.state.reason[:4], [(round(c.score), any(c is s for s in sound)) for c in ready_made], [round(c.score) for c in dispatched], round(j.score), j.forecast.overload)
        return min(best, self.judged(to_plan(timetable), timetable), key=_score)

    def published(self, plan: Plan) -> Plan:
        if self.network.noise:
            return without_small_revisions(plan, self.state, horizon(self.state, self.options))
        return self.forecast.as_flown(plan)

    def _is_sound(self, candidate: Candidate, dispatched: list[Candidate]) -> bool:
        if candidate.plan is self.state.plan and is_on_course(self.state, self.network):
            return True
        own, others = candidate.forecast, [each.forecast for each in dispatched]
        return all(
            getattr(own, fault) <= max(getattr(other, fault) for other in others) + 1e-6
            for fault in ("excess", "past_limits", "protected")
        )

    def _booked(self, plan: Plan) -> Timetable | None:
        """A timetable with the seconds at which a plan will be flown, if those can be known."""
        if self.network.noise:
            return None
        timetable = Timetable(self.network, self.committed.restrictions, self.headway)
        timetable.requests = self.committed.requests
        if (flown := self.forecast.flown(plan)) is None:
            return None
        timetable.requests = timetable.requests.changed(self.state.waiting, climb=flown.climb)
        timetable.book_as_written(flown)
        close_up(timetable, flown.landing)
        return timetable


def network_of(state: State, options: RunOptions) -> Network:
    terms = Terms(options.counting, options.control, options.rations, options.repeat, horizon(state, options))
    return Network(state, terms, expects_noise=True)


def is_on_course(state: State, network: Network) -> bool:
    """Whether nothing has been heard since the plan in force was made, and nothing has slipped."""
    return state.reason == "interval" and not (network.noise or state.late.any())


def horizon(state: State, options: RunOptions) -> int:
    """Take-offs before this second are frozen or past when the next plan is made."""
    if options.policy == "static":
        return NEVER
    return state.now + round((options.replan_every + options.freeze) * 60)


def nothing_to_decide(state: State, options: RunOptions) -> bool:
    is_near = state.waiting & (state.scenario.flights.departure < horizon(state, options))
    return state.reason == "interval" and not (state.airborne | is_near).any()


def _score(candidate: Candidate) -> float:
    return candidate.score
