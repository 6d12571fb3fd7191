"""The policies that plan in seconds: ration by schedule, and the best of several timetables."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from atfm_sim.options import RunOptions
from atfm_sim.planning.periods import compiling
from atfm_sim.planning.periods.replanner import Replan, Replanner
from atfm_sim.planning.periods.tree import ScenarioTree
from atfm_sim.planning.policies import hedge
from atfm_sim.planning.policies.ahead import left_to_plan
from atfm_sim.planning.policies.hedge import horizon
from atfm_sim.planning.policies.noise import buffered_headways, without_small_revisions
from atfm_sim.planning.timetable import orders
from atfm_sim.planning.timetable.bottlenecks import Bottlenecks
from atfm_sim.planning.timetable.commitments import commitments
from atfm_sim.planning.timetable.forecast import Forecast, Forecaster
from atfm_sim.planning.timetable.improve import improve
from atfm_sim.planning.timetable.loops.compiled import PLAIN_UP_TO
from atfm_sim.planning.timetable.network import Network
from atfm_sim.planning.timetable.publish import to_plan
from atfm_sim.planning.timetable.slots import slotted
from atfm_sim.planning.timetable.timetable import Terms, Timetable
from atfm_sim.plans.contingent import Contingent
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import Decision, State
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.threads import meanwhile

SAFE_OVERLOAD = 10_000  # times dearer under safe counting, which promises that there is none
ORACLE_EFFORT = 4  # it is the yardstick, and should not lose to a luckier search


class Candidate(NamedTuple):
    score: float
    forecast: Forecast
    plan: Plan
    timetable: Timetable | None  # none for the plan in force
    meets: Bottlenecks | None


class Moment:
    """One re-plan in seconds."""

    def __init__(self, state: State, options: RunOptions, *, as_planned: bool = False) -> None:
        self.state, self.options = state, options
        self.network = Network(state, expects_noise=True)
        self.forecast = Forecaster(self.network)
        self.drifts = bool(self.network.noise or state.late.any())  # from the plan in force
        terms = Terms.of(options.counting, options.control, not options.rations)
        self.terms = terms._replace(headway=buffered_headways(self.network, options))
        self.committed = commitments(self.network, self.terms, as_planned=as_planned)

    def judged(
        self, plan: Plan, timetable: Timetable | None = None, meets: Bottlenecks | None = None
    ) -> Candidate:
        """Its cost when flown, and its overload. Ties go to schedule order and to no revision."""
        network, forecast = self.network, self.forecast(plan)
        overload = forecast.overload * (SAFE_OVERLOAD if self.terms.guaranteed else 1)
        revisions = int(plan.differs(self.state.plan).sum())  # each weighs as a second of holding
        score = forecast.cost + network.holding_cost * (overload + revisions)
        score += network.evenness * forecast.squared_delay
        return Candidate(score, forecast, plan, timetable, meets)

    def by_schedule(self) -> Candidate:
        timetable = self.committed.copy()
        meets = orders.by_schedule(timetable)
        return self.judged(to_plan(timetable), timetable, meets)

    def as_in(self, guide: Plan) -> Candidate:
        timetable = self.committed.copy()
        meets = orders.as_in(timetable, guide, own=True)
        orders.fit_in_the_rest(timetable)
        return self.judged(to_plan(timetable), timetable, meets)

    def best(self, in_force: Candidate, fresh: list[Candidate]) -> Candidate:
        is_sound = self.is_sound(in_force.forecast, [c.forecast for c in fresh])
        kept = [in_force] if is_sound and hedge.keeps(in_force.plan, self.committed) else []
        # After news, the seconds of the plan in force are no timetable that could be improved.
        seeds = kept + fresh if self.state.reason == "interval" else fresh
        return min([*kept, self.improved(min(seeds, key=_score))], key=_score)

    def is_sound(self, in_force: Forecast, fresh: list[Forecast]) -> bool:
        """Whether the plan in force may compete. It must not be cheap by breaking the rules."""
        if self.state.reason == "interval" and not self.drifts:  # nothing has changed
            return True
        worst = Forecast(*np.max(fresh, axis=0))
        return (
            in_force.overload <= worst.overload
            and in_force.past_limits <= worst.past_limits
            and in_force.protected <= worst.protected + 1e-6
        )

    def improved(self, candidate: Candidate) -> Candidate:
        timetable, meets = candidate.timetable, candidate.meets
        if timetable is None or meets is None:
            if self.drifts:  # its seconds are out of date
                return candidate
            timetable = self.committed.copy()
            meets = orders.as_planned(timetable)
        effort = ORACLE_EFFORT if self.options.policy == "oracle" else 1
        if not improve(
            timetable, meets, self.committed.open, horizon(self.state, self.options), effort
        ):
            return candidate
        return min(candidate, self.judged(to_plan(timetable), timetable, meets), key=_score)

    def published(self, plan: Plan) -> Plan:
        if self.network.noise:
            return without_small_revisions(plan, self.state, horizon(self.state, self.options))
        return self.forecast.as_flown(plan)


def timed_by_schedule(state: State, options: RunOptions) -> Decision:
    if nothing_to_decide(state, options):
        return Decision(state.plan, flights=0, cost=0.0)
    return in_seconds(state, options, None)[0]


def in_seconds(
    state: State, options: RunOptions, rationing: orders.Rationing | None
) -> tuple[Decision, Plan, Bottlenecks]:
    """Ration by schedule; the plan with each take-off at its slot; and where each took its turn.

    Under noise the plan that is published may let a flight leave before its slot, if it can.
    """
    moment = Moment(state, options)
    meets = orders.by_schedule(moment.committed, rationing)
    plan, left = moment.published(to_plan(moment.committed)), state.ended == NEVER
    cost, overload = float(plan.costs[left].sum()), moment.committed.overloading
    decision = Decision(plan, flights=int(left.sum()), cost=cost, overload=overload)
    has_slot = moment.committed.timed & state.waiting & bool(moment.network.noise)
    return decision, plan.shifted((moment.committed.takeoff - plan.takeoff) * has_slot), meets


def in_slots(state: State, options: RunOptions, earlier: bool) -> Plan:
    """The plan in force, which is a user's, with its seconds."""
    moment, plan = Moment(state, options, as_planned=True), state.plan
    committed = moment.committed
    if not earlier:  # air delay that is planned for a flight on the ground is taken there
        committed.soonest = np.maximum(committed.soonest, plan.landing - plan.duration)
    found = moment.published(slotted(committed, moment.forecast))
    if earlier:
        return found
    sooner = ~found.cancelled & (found.landing < plan.landing) & (state.ended == NEVER)
    return found.merge(sooner, plan).with_rotations(sooner)


class TimedRolling:
    """Forecasts the plan in force, schedule order and the optimizer's order, and keeps the best."""

    def __init__(self, options: RunOptions, lookahead: int) -> None:
        self.options, self.lookahead = options, lookahead
        self.last: Replan | None = None  # the optimizer's, in whole periods

    def __call__(self, state: State, tree: ScenarioTree | None = None) -> Decision:
        if nothing_to_decide(state, self.options):
            return Decision(state.plan, "optimal", flights=0, cost=0.0, bound=0.0)
        if state.reason == "start" and len(state.scenario.flights) > PLAIN_UP_TO:
            compiling.start()
        if tree:
            state = state.believing(state.scenario.envelope(highest=True))
        moment = Moment(state, self.options)
        if tree:  # every candidate must keep to the hedge, so that comes first
            found = self._optimize(moment, tree)
            hedge.hold_back(moment.committed, found.plan, found.exposed)
        # The other two candidates are made while the optimizer works.
        with meanwhile(lambda: (moment.judged(state.plan), moment.by_schedule())) as others:
            self.last = found = found if tree else self._optimize(moment, None)
            guide = hedge.hopeful(found.plan)
            candidates = [moment.as_in(guide)]
            in_force, by_schedule = others.result()
        # The classic model is to be flown as it plans, so that its flaw shows.
        is_flawed = (guide.climb > state.scenario.flights.takeoff) & ~guide.cancelled
        if not (is_flawed & moment.committed.open).any():
            candidates.insert(0, by_schedule)
        best = moment.best(in_force, candidates)
        stays = best is in_force and state.reason != "start"  # a bare schedule has no slots yet
        plan = state.plan if stays else moment.published(best.plan)
        return replace(found.decision, plan=plan, overload=moment.committed.overloading)

    def _optimize(self, moment: Moment, tree: ScenarioTree | None) -> Replan:
        """At the real rates, so that the buffer hides no flight that should be cancelled."""
        committed, terms = moment.committed, moment.terms._replace(headway=None)
        if moment.terms.headway is not None:
            committed = commitments(moment.network, terms)
        last = self.last.plan if self.last else Contingent.certain(moment.state.plan)
        reopened = hedge.at_risk(committed, tree) if tree else np.zeros_like(committed.open)
        ahead, limits = left_to_plan(committed, hedge.hopeful(last), reopened)
        overload = None
        if tree:
            tree = tree._replace(states=[ahead.believing(each.scenario) for each in tree.states])
            limits, overload = hedge.last_resorts(committed, limits, reopened)
        prices = self.last.decision.prices if self.last else []
        replanner = Replanner(self.options, ahead, self.lookahead, prices, tree, overload)
        held = Contingent.certain(ahead.plan).merge(committed.open, last)
        return replanner.optimize(limits, held, reopened)


def nothing_to_decide(state: State, options: RunOptions) -> bool:
    is_near = state.waiting & (state.scenario.flights.departure < horizon(state, options))
    return state.reason == "interval" and not (state.airborne | is_near).any()


def _score(candidate: Candidate) -> float:
    return round(candidate.score, 6)
