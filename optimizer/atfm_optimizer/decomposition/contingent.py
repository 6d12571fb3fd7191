"""One aircraft's cheapest contingent day: the dynamic program of `aircraft`, over a tree.

Each future has its own costs and prices, and so its own row in every table. Only the choices
differ: to go now or to wait is decided once for each node, the futures that cannot be told apart
at that second, on the sum of their rows. To cancel is to wait past the last take-off.
"""

import numpy as np

from atfm_optimizer.decomposition.aircraft import (
    TIE,
    add,
    add_prices,
    delay_costs,
    meets_price,
    value_direct,
)
from atfm_optimizer.decomposition.arrays import Branching, Fleet, Prices, Scratch
from atfm_optimizer.decomposition.jit import routine, step
from atfm_optimizer.problem import CANCELLED, Assignment

WAIT = -1


@routine
def cheapest_contingent(
    fleet: Fleet,
    prices: Prices,
    work: Scratch,
    tree: Branching,
    aircraft: int,
    budget: float,
    plan: Assignment,
) -> float:
    """As `cheapest`. Flights, routes and events below are those of the first future."""
    flights, routes, count = fleet.flights, fleet.routes, len(tree.apart)
    first, end = fleet.first_flight[aircraft], fleet.first_flight[aircraft + 1]
    route0, route_end = flights.first_route[first], flights.first_route[end]
    event0 = routes.first_event[route0]
    legs = (end - first) // count
    layout = (route0, (route_end - route0) // count, event0, (routes.first_event[route_end] - event0) // count)
    work.onward[end - first, :] = 0.0
    for leg in range(legs - 1, -1, -1):
        for k in range(count):
            row = leg + k * legs
            later = work.onward[row + 1, -1] if leg + 1 < legs else 0.0
            revised = fleet.last.route[first + row] != CANCELLED
            work.onward[row, :] = later + flights.cancel_cost[first + row] + fleet.token * revised
            tree.takes[row, :] = WAIT
        for r in range(flights.first_route[first + leg], flights.first_route[first + leg + 1]):
            _value(fleet, prices, work, tree, layout, r, leg, legs, budget)
        _choose_takeoffs(fleet, work, tree, layout, first + leg, leg, legs)
    cost = 0.0
    for k in range(count):
        cost += work.onward[k * legs, 0]
    if not np.isinf(cost):
        _fly(fleet, work, tree, layout, first, legs, plan)
    return cost


# An aircraft's first route, its routes in one future, its first event, and its events in one future.
Layout = tuple[int, int, int, int]


@step
def _value(
    fleet: Fleet,
    prices: Prices,
    work: Scratch,
    tree: Branching,
    layout: Layout,
    r: int,
    leg: int,
    legs: int,
    budget: float,
) -> None:
    """The cost from each take-off on, with no limit on air delay."""
    routes, count = fleet.routes, len(tree.apart)
    route0, routes_apart, event0, _ = layout
    reach, cheapest = routes.max_delay[r], r + tree.rarest * routes_apart
    rate = min(routes.ground_cost[cheapest], routes.air_cost[cheapest])
    if rate * reach > budget:
        reach = int(budget / rate + TIE)
    work.reach[r - route0] = reach
    if reach < 0:
        return
    takeoffs, direct = min(reach, routes.max_ground[r]) + 1, True
    for k in range(count):
        direct = direct and not meets_price(fleet, prices, r + k * routes_apart, reach)
    work.direct[r - route0] = direct
    for k in range(count):
        copy = r + k * routes_apart
        after = work.onward[leg + 1 + k * legs if leg + 1 < legs else count * legs]
        if direct:
            value_direct(fleet, copy, after, work.value[copy - route0, :takeoffs])
        else:
            delay_costs(fleet, work, copy, event0, reach + 1, after)
            add_prices(fleet, prices, work, copy, event0, reach + 1)
    if direct:
        return
    _look_back(fleet, work, tree, layout, r, 0, count, 0, reach + 1)
    for k in range(count):
        row = r - route0 + k * routes_apart
        for g in range(takeoffs):
            work.value[row, g], tree.holds[row, g] = tree.ahead[k, g], tree.lands[k, g] - g


@step
def _choose_takeoffs(
    fleet: Fleet, work: Scratch, tree: Branching, layout: Layout, f: int, leg: int, legs: int
) -> None:
    """From the last take-off back to the first: a route, or to wait."""
    routes, (route0, routes_apart, _, _) = fleet.routes, layout
    first, end = fleet.flights.first_route[f], fleet.flights.first_route[f + 1]
    latest = -1
    for r in range(first, end):
        latest = max(latest, min(work.reach[r - route0], routes.max_ground[r]))
    for g in range(latest, -1, -1):
        second, start = tree.second[routes.first_event[first]] + g * tree.period, 0
        while start < len(tree.apart):
            stop, best, taken = _node_end(tree, start, second), 0.0, WAIT
            for k in range(start, stop):
                best += work.onward[leg + k * legs, g + 1]
            for r in range(end - 1, first - 1, -1):  # so that a tie goes to the filed route
                if g <= min(work.reach[r - route0], routes.max_ground[r]):
                    cost = _takeoff_cost(fleet, work, tree, layout, r, start, stop, g, best)
                    if cost <= best + TIE:
                        best, taken = cost, r
            for k in range(start, stop):
                row = leg + k * legs
                tree.takes[row, g] = taken
                if taken == WAIT:
                    work.onward[row, g] = work.onward[row, g + 1]
                else:
                    work.onward[row, g] = work.value[taken - route0 + k * routes_apart, g]
            start = stop


@step
def _takeoff_cost(
    fleet: Fleet,
    work: Scratch,
    tree: Branching,
    layout: Layout,
    r: int,
    start: int,
    stop: int,
    g: int,
    to_beat: float,
) -> float:
    """The limit on air delay is brought in only where the take-off might be chosen without it."""
    route0, routes_apart, _, _ = layout
    cost = 0.0
    for k in range(start, stop):
        cost += work.value[r - route0 + k * routes_apart, g]
    if cost > to_beat + TIE or _most_held(work, tree, layout, r, start, stop, g) <= fleet.routes.max_air[r]:
        return cost
    _look_back(fleet, work, tree, layout, r, start, stop, g, _last_landing(fleet, work, r, route0, g))
    cost = 0.0
    for k in range(start, stop):
        work.value[r - route0 + k * routes_apart, g] = tree.ahead[k, g]
        cost += tree.ahead[k, g]
    return cost


@routine
def _look_back(
    fleet: Fleet,
    work: Scratch,
    tree: Branching,
    layout: Layout,
    r: int,
    start: int,
    stop: int,
    least: int,
    end: int,
) -> None:
    """From the landing back to the take-off, for some futures and the delays `least` up to `end`.

    Holding is put off until just before an event that has a cost, when most is known.
    """
    _, _, event0, events_apart = layout
    first, last = fleet.routes.first_event[r], fleet.routes.first_event[r + 1] - 1
    for k in range(start, stop):
        for d in range(least, end):
            tree.ahead[k, d], tree.lands[k, d] = 0.0, d
    costs_ahead = False
    for e in range(last, first - 1, -1):
        for k in range(start, stop):
            row = e - event0 + k * events_apart
            if work.active[row]:
                add(tree.ahead[k, least:end], work.cost[row, least:])
                costs_ahead = True
        decides = costs_ahead and e > first and fleet.events.may_hold[e - 1]
        tree.decides[e - event0] = decides
        if decides:
            _go_or_hold(tree, e - event0, tree.second[e], start, stop, least, end)
            costs_ahead = False


@step
def _go_or_hold(
    tree: Branching, event: int, second: int, start: int, stop: int, least: int, end: int
) -> None:
    ahead, goes = tree.ahead, tree.goes[event]
    goes[start:stop, end - 1] = True
    for d in range(end - 2, least - 1, -1):
        node, now, later = start, 0.0, 0.0
        for k in range(start, stop):
            now, later = now + ahead[k, d], later + ahead[k, d + 1]
            if tree.apart[k] <= second + d * tree.period:
                holds = later < now - TIE
                for j in range(node, k + 1):
                    goes[j, d] = not holds
                    if holds:
                        ahead[j, d], tree.lands[j, d] = ahead[j, d + 1], tree.lands[j, d + 1]
                node, now, later = k + 1, 0.0, 0.0


@step
def _fly(
    fleet: Fleet,
    work: Scratch,
    tree: Branching,
    layout: Layout,
    first: int,
    legs: int,
    plan: Assignment,
) -> None:
    """Follow the choices forward. Futures that share a take-off have shared all before it."""
    routes, (route0, routes_apart, _, _) = fleet.routes, layout
    width = tree.takes.shape[1]
    tree.ready[:] = 0
    for leg in range(legs):
        start = 0
        while start < len(tree.apart):
            takes, g = tree.takes[leg + start * legs], tree.ready[start]
            while g < width and takes[g] == WAIT:
                g += 1
            if g >= width:
                plan.route[first + leg + start * legs], tree.ready[start] = CANCELLED, width
                start += 1
                continue
            r = takes[g]
            stop = _node_end(tree, start, tree.second[routes.first_event[r]] + g * tree.period)
            holds = _most_held(work, tree, layout, r, start, stop, g) > 0
            if holds:
                end = _last_landing(fleet, work, r, route0, g)
                _look_back(fleet, work, tree, layout, r, start, stop, g, end)
            for k in range(start, stop):
                plan.route[first + leg + k * legs] = r + k * routes_apart
                landing = _fly_route(fleet, tree, layout, r, k, g, holds, plan)
                tree.ready[k] = max(landing - routes.slack[r], 0)
            start = stop


@step
def _fly_route(
    fleet: Fleet,
    tree: Branching,
    layout: Layout,
    r: int,
    k: int,
    delay: int,
    holds: bool,
    plan: Assignment,
) -> int:
    """Return the delay at landing."""
    _, _, event0, events_apart = layout
    for e in range(fleet.routes.first_event[r], fleet.routes.first_event[r + 1]):
        while holds and tree.decides[e - event0] and not tree.goes[e - event0, k, delay]:
            delay += 1
        plan.delay[e + k * events_apart] = delay
    return delay


@step
def _most_held(
    work: Scratch, tree: Branching, layout: Layout, r: int, start: int, stop: int, g: int
) -> int:
    route0, routes_apart, _, _ = layout
    most = 0
    if not work.direct[r - route0]:
        for k in range(start, stop):
            most = max(most, tree.holds[r - route0 + k * routes_apart, g])
    return most


@step
def _last_landing(fleet: Fleet, work: Scratch, r: int, route0: int, g: int) -> int:
    """One past the greatest delay that this take-off allows."""
    return min(g + fleet.routes.max_air[r], work.reach[r - route0]) + 1


@step
def _node_end(tree: Branching, start: int, second: int) -> int:
    while tree.apart[start] > second:
        start += 1
    return start + 1
