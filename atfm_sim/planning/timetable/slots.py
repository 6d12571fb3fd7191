"""Give a plan from anywhere its seconds."""

from dataclasses import replace

import numpy as np

from atfm_sim.planning.timetable import orders
from atfm_sim.planning.timetable.commitments import book_protected
from atfm_sim.planning.timetable.forecast import Forecaster
from atfm_sim.planning.timetable.improve import improve_in_sectors
from atfm_sim.planning.timetable.loops.bookings import REFUSED
from atfm_sim.planning.timetable.network import Network
from atfm_sim.planning.timetable.publish import to_plan
from atfm_sim.planning.timetable.timetable import Terms, Timetable
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import State


def with_slots(plan: Plan, counting: str, control: str) -> Plan:
    """The plan's routes, cancellations and order, with each flight as early as it can be."""
    network = Network(replace(State.before_the_day(plan.scenario), plan=plan), expects_noise=False)
    timetable = Timetable(network, Terms.of(counting, control, holds_en_route=True))
    timetable.bookings.status[plan.cancelled] = REFUSED
    book_protected(timetable, as_planned=True)
    free = timetable.open
    improve_in_sectors(timetable, orders.as_in(timetable, plan, own=False), free)
    timed = to_plan(timetable)
    timed = replace(
        timed, cancel_time=np.where(plan.cancelled, plan.cancel_time, timed.cancel_time)
    )
    return Forecaster(network).as_flown(timed)
