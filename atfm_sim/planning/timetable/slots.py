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
    """The plan's routes, cancellations and order, with each flight as early as it can be.

    Flights get ahead of their turn, into slots that would be lost, only if the day then costs less.
    """
    known = plan.scenario.known_at(0, every_row=True)
    plan = replace(plan, scenario=known).with_withdrawals(np.ones(len(known.flights), dtype=bool))
    network = Network(replace(State.before_the_day(known), plan=plan), expects_noise=False)
    committed = Timetable(network, Terms.of(counting, control, holds_en_route=True))
    committed.bookings.status[plan.cancelled] = REFUSED
    book_protected(committed, as_planned=True)
    forecast = Forecaster(network)

    def timed(strict: bool) -> Plan:
        timetable = committed.copy()
        meets = orders.as_in(timetable, plan, own=False, strict=strict)
        improve_in_sectors(timetable, meets, committed.open)
        found = to_plan(timetable)
        cancel_time = np.where(plan.cancelled, plan.cancel_time, found.cancel_time)
        return replace(found, cancel_time=cancel_time)

    return forecast.as_flown(
        min(timed(True), timed(False), key=lambda p: round(forecast(p).cost, 6))
    )
