"""Ration by schedule in seconds, and the seconds for a user's own plan."""

from atfm_sim.options import RunOptions
from atfm_sim.planning.replan.candidates import TimetableReplan
from atfm_sim.planning.replan.timing import is_on_course, nothing_to_decide
from atfm_sim.planning.timetable import orders
from atfm_sim.planning.timetable.bottlenecks import Bottlenecks
from atfm_sim.planning.timetable.publish import to_plan
from atfm_sim.planning.timetable.slots import slotted
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import Decision, State
from atfm_sim.scenario.capacity import NEVER


def timed_by_schedule(state: State, options: RunOptions) -> Decision:
    if nothing_to_decide(state, options):
        return Decision(state.plan, flights=0, cost=0.0)
    return in_seconds(state, options, None, keeps_slots=True)[0]


def in_seconds(
    state: State, options: RunOptions, rationing: orders.Rationing | None, keeps_slots: bool
) -> tuple[Decision, Plan, Bottlenecks]:
    """Ration by schedule; the plan with each take-off at its slot; and where each took its turn.

    Under noise the plan that is published may let a flight leave before its slot, if it can.
    """
    replan = TimetableReplan(state, options)
    # While nothing changes, the flights keep their slots, and only close up.
    timetable = replan.booked(state.plan) if keeps_slots and is_on_course(state) else None
    if timetable is None:
        orders.by_schedule(timetable := replan.committed, replan.queues, replan.series, rationing)
    left = state.ended == NEVER
    plan = replan.published(to_plan(timetable))
    cost = float(plan.costs[left].sum())
    decision = Decision(plan, flights=int(left.sum()), cost=cost, overload=timetable.overloading)
    has_slot = timetable.booked & state.waiting & bool(replan.network.noise)
    return decision, plan.shifted((timetable.takeoff - plan.takeoff) * has_slot), replan.queues


def in_slots(state: State, options: RunOptions, earlier: bool) -> Plan:
    """The plan in force, which is a user's, with its seconds."""
    replan, plan = TimetableReplan(state, options), state.plan
    found = replan.published(slotted(replan.forecast, replan.headway, earlier=earlier))
    if earlier:
        return found
    sooner = ~found.cancelled & (found.landing < plan.landing) & (state.ended == NEVER)
    return found.merge(sooner, plan).with_rotations(sooner)
