"""Give a plan from anywhere its seconds."""

from dataclasses import replace

import numpy as np

from atfm_sim.planning.timetable import orders
from atfm_sim.planning.timetable.commitments import commitments
from atfm_sim.planning.timetable.forecast import Forecaster
from atfm_sim.planning.timetable.improve import improve_in_sectors
from atfm_sim.planning.timetable.network import Network
from atfm_sim.planning.timetable.publish import to_plan
from atfm_sim.planning.timetable.timetable import Terms, Timetable
from atfm_sim.plans.plan import Plan
from atfm_sim.plans.state import State


def with_slots(plan: Plan, counting: str, control: str) -> Plan:
    """Before the day, with each flight as early as it can be."""
    known = plan.scenario.known_at(0, every_row=True)
    plan = replace(plan, scenario=known).with_withdrawals(np.ones(len(known.flights), dtype=bool))
    network = Network(replace(State.before_the_day(known), plan=plan), expects_noise=False)
    terms, forecast = Terms.of(counting, control, holds_en_route=True), Forecaster(network)
    return forecast.as_flown(slotted(commitments(network, terms, as_planned=True), forecast))


def slotted(committed: Timetable, forecast: Forecaster) -> Plan:
    """The routes, cancellations and order of the plan in force, each flight from its `soonest`.

    Flights get ahead of their turn, into slots that would be lost, only if the day then costs less.
    """
    plan = committed.state.plan

    def timed(strict: bool) -> Plan:
        timetable = committed.copy()
        meets = orders.as_in(timetable, plan, own=False, strict=strict)
        improve_in_sectors(timetable, meets, committed.open)
        found = to_plan(timetable)
        cancel_time = np.where(plan.cancelled, plan.cancel_time, found.cancel_time)
        return replace(found, cancel_time=cancel_time)

    return min(timed(True), timed(False), key=lambda p: round(forecast(p).cost, 6))
