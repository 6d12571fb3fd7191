"""Book the flights that are free to wait: in order of the schedule, or of some plan."""

from typing import NamedTuple

import numpy as np

from atfm_sim.arrays import Bools, Floats, Ints
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.timetable.bottlenecks import Bottlenecks, Series
from atfm_sim.planning.timetable.loops.flying import HOLDING, Requests
from atfm_sim.planning.timetable.search import Search, close_up
from atfm_sim.planning.timetable.timetable import Timetable
from atfm_sim.plans.imposed import ANY_ROUTE
from atfm_sim.plans.plan import Plan
from atfm_sim.scenario.capacity import NEVER
from atfm_sim.scenario.curves import NO_CURVE


class Rationing(NamedTuple):
    """By flight: how a ground delay program departs from first come, first served."""

    turn: Floats  # the scheduled take-off that it is ranked by
    reroutes: Bools  # whether it may leave its filed route


def by_schedule(
    timetable: Timetable, queues: Bottlenecks, series: Series, rationing: Rationing | None = None
) -> None:
    """Book the open flights by scheduled time at their bottleneck, each on its cheapest route."""
    flights, state, open_ = timetable.scenario.flights, timetable.state, timetable.open
    turn = rationing.turn if rationing else flights.departure
    if rationing:
        timetable.requests = timetable.requests.where(
            open_ & ~rationing.reroutes & (timetable.requests.route == ANY_ROUTE),
            route=flights.route,
        )
    # A flight takes the delay of the queue that delays it most, so it yields elsewhere.
    rank = turn + queues.offset + queues.longest_wait - queues.wait
    _dispatch(timetable, open_, np.where(state.frozen, 0, rank), timetable.requests, series)


def as_in(
    timetable: Timetable,
    guide: Plan,
    *,
    own: bool = True,
    on_lists: bool = True,
    keeps_times: bool = False,
) -> None:
    """Book the open flights on a guide's routes and in its order, and last those that it cancels.

    Without `on_lists`, no flight gets ahead of its turn to keep a runway busy. With `keeps_times`
    none is booked before its time in the guide, and only then do all move up. In a guide that is
    the planner's `own`, ties go to the schedule. Anyone else's order is taken as meant.
    """
    flies, asks = timetable.open & ~guide.cancelled, timetable.requests
    route = np.where(asks.route == ANY_ROUTE, guide.route, asks.route)
    # A classic plan keeps its uncounted time, so that the flaw still shows.
    timetable.requests = asks = asks.where(flies, climb=guide.climb)
    queues = timetable.queues(guide, route, flies)
    rank = np.where(queues.at_landing, guide.landing, guide.takeoff + queues.offset)
    asks = asks.where(flies, route=route)
    if own and not keeps_times and PARAMETERS.ties_to_schedule:
        rank = _ties_to_schedule(guide, queues, flies, rank)
    holds = flies & (guide.air_delay > guide.climb - timetable.scenario.flights.least_climb)
    asks = asks.where(holds, first_manner=HOLDING, last_manner=HOLDING)
    if keeps_times:
        asks = asks.where(flies, earliest=np.maximum(asks.earliest, guide.takeoff))
    series = queues.in_series(np.where(flies, guide.takeoff, -NEVER)) if on_lists else None
    if series:
        timetable.move_onto(series.lists)
    _dispatch(timetable, flies, rank, asks, series)


def _ties_to_schedule(guide: Plan, queues: Bottlenecks, flies: Bools, rank: Ints) -> Ints:
    """Hand out the same ranks first come, first served, where the order costs nothing.

    That is among flights that queue for one airport, cost the same, and end their aircraft's day.
    On a curve, the order is never free.
    """
    flights, rank = guide.scenario.flights, rank.copy()
    ends_day = np.append(guide.cancelled, True)[flights.following]
    is_plain = (guide.air_delay == 0) & (flights.curve == NO_CURVE)
    f = np.flatnonzero(flies & queues.at_landing & ends_day & is_plain)
    terms = flights.destination, flights.ground_cost, flights.equity_cost, flights.max_ground_delay
    alike, due = (
        [column[f] for column in terms],
        (queues.network.tie_break[f], flights.departure[f], queues.demand.landing[f]),
    )
    rank[f[np.lexsort((*due, *alike))]] = rank[f][np.lexsort((rank[f], *alike))]
    return rank


def _dispatch(
    timetable: Timetable, flies: Bools, rank: Ints | Floats, asks: Requests, series: Series | None
) -> None:
    """Book these flights by rank on the queues' lists of slots, and then close the gaps."""
    if series is None:
        timetable.dispatch(timetable.in_turn(flies, rank), asks)
    else:
        # A take-off that moved at once to spare a brief hold would leave a gap in its queue.
        keeps = flies & (asks.earliest <= series.turn) & (series.turn <= asks.latest)
        asks = asks.where(keeps, earliest=series.turn, turn=series.turn)
        timetable.dispatch(timetable.in_turn(flies, rank), asks, series.lists)
        Search(timetable).wait_on_the_ground(keeps)
    close_up(
        timetable,
        np.where(flies, rank, np.where(timetable.booked, timetable.landing - 2**32, NEVER)),
    )
