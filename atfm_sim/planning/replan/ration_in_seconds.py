"""Ration by schedule in seconds."""

from atfm_sim.options import RunOptions
from atfm_sim.planning.replan.candidates import TimetableReplan, published
from atfm_sim.planning.replan.timing import is_on_course
from atfm_sim.planning.timetable import orders
from atfm_sim.planning.timetable.bottlenecks import Bottlenecks
from atfm_sim.planning.timetable.publish import to_plan
from atfm_sim.plans.decision import Decision
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import State
from atfm_sim.scenario.capacity import NEVER


def ration_in_seconds(
    state: State, options: RunOptions, rationing: orders.Rationing | None, keeps_slots: bool
) -> tuple[Decision, Plan, Bottlenecks]:
    """Ration by schedule. Return the decision, the plan with its exact slots, and the queues.

    Under noise the plan that is published may let a flight leave before its slot, if it can.
    """
    replan = TimetableReplan(state, options)
    # While nothing changes, the flights keep their slots, and only close up.
    timetable = replan.booked(state.plan) if keeps_slots and is_on_course(state) else None
    if timetable is None:
        orders.by_schedule(timetable := replan.committed, replan.queues, replan.series, rationing)
    left = state.ended == NEVER
    plan = published(to_plan(timetable), replan.forecast)
    cost = float(plan.costs[left].sum())
    decision = Decision(plan, flights=int(left.sum()), cost=cost, overload=timetable.overloading)
    has_slot = timetable.booked & state.waiting & bool(replan.network.noise)
    return decision, plan.shifted((timetable.takeoff - plan.takeoff) * has_slot), replan.queues
