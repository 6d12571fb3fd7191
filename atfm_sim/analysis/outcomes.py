"""How each flight fared."""

from typing import NamedTuple

import numpy as np

from atfm_sim.analysis.log import CANCEL, DIVERT, ENTER, LAND, TAKEOFF, Log
from atfm_sim.arrays import Floats, Ints
from atfm_sim.plans.plan import Plan

OUTCOMES = {LAND: "landed", CANCEL: "cancelled", DIVERT: "diverted"}


class Outcomes(NamedTuple):
    """By flight. A cancelled flight has no take-off, no delay and its filed route."""

    event: Ints  # the one that ended it
    route: Ints
    takeoff: Ints
    ended: Ints
    ground_delay: Ints
    air_delay: Ints
    uncounted: Ints
    cost: Floats


def outcomes(plan: Plan, log: Log) -> Outcomes:
    scenario, flights = plan.scenario, plan.scenario.flights
    everyone, last = np.arange(len(flights)), log.of(*OUTCOMES)
    flew, diverted = last.event != CANCEL, last.event == DIVERT
    route = np.where(flew, plan.route, flights.route)
    takeoff = flights.departure.copy()
    takeoff[flew] = log.of(TAKEOFF).time
    # A diverted flight's air delay runs to the event that it was waiting for.
    entered = np.bincount(log.of(ENTER).flight, minlength=len(flights))
    air = (last.time - takeoff - scenario.least_time(everyone, route, entered + 1)) * flew
    ground = takeoff - flights.departure
    cost = scenario.delay_cost(everyone, route, ground, air) + flights.divert_cost * diverted
    gaps = log.uncounted()
    uncounted = np.bincount(gaps.flight, gaps.end - gaps.start, len(flights)).astype(np.int64)
    cost = np.where(flew, cost, flights.loss)
    return Outcomes(last.event, route, takeoff, last.time, ground, air, uncounted, cost)


def totals(plan: Plan, fared: Outcomes) -> dict[str, float | int]:
    """The summary's figures on cost and delay."""
    return {
        "cost": round(float(fared.cost.sum()), 6),
        "flights": len(fared.cost),
        **{name: int((fared.event == event).sum()) for event, name in OUTCOMES.items()},
        "rerouted": int((fared.route != plan.scenario.flights.route).sum()),
        "ground_delay_min": round(int(fared.ground_delay.sum()) / 60, 6),
        "air_delay_min": round(int(fared.air_delay.sum()) / 60, 6),
        "max_delay_min": round(int((fared.ground_delay + fared.air_delay).max()) / 60, 6),
    }
