"""Kernels that go through the whole fleet."""

import numpy as np

from atfm_optimizer.decomposition.aircraft import TIE, any_price, cheapest, mark_priced
from atfm_optimizer.decomposition.arrays import (
    SPAN,
    Branching,
    Fleet,
    Ledger,
    Prices,
    Scratch,
    Tariff,
    Turns,
)
from atfm_optimizer.decomposition.contingent import cheapest_contingent
from atfm_optimizer.decomposition.jit import kernel, routine, step
from atfm_optimizer.problem import CANCELLED, Assignment, Floats, Ints

RESTLESS = 3  # rounds for which an aircraft that has moved is sure to be asked again
SINK = 3
REACH = 0.92  # by which a neighbour's overload counts less for each period that it is away


@step
def _cheapest(
    fleet: Fleet,
    prices: Prices,
    work: Scratch,
    tree: Branching | None,
    aircraft: int,
    budget: float,
    plan: Assignment,
) -> float:
    """Numba compiles only the branch that is taken, so a plain day never waits for the other."""
    if tree is None:
        cost = cheapest(fleet, prices, work, aircraft, budget, plan)
    else:
        cost = cheapest_contingent(fleet, prices, work, tree, aircraft, budget, plan)
    return cost


@kernel
def plan_alone(
    fleet: Fleet,
    prices: Prices,
    work: Scratch,
    tree: Branching | None,
    plan: Assignment,
    costs: Floats,
) -> None:
    """Plan each aircraft at fixed prices, as if no other flew."""
    for aircraft in range(len(costs)):
        costs[aircraft] = _cheapest(fleet, prices, work, tree, aircraft, np.inf, plan)


@kernel
def take_turns(
    fleet: Fleet,
    prices: Prices,
    ledger: Ledger,
    tariff: Tariff,
    work: Scratch,
    tree: Branching | None,
    turns: Turns,
    order: Ints,
    luck: Floats,
) -> int:
    """In turn, take aircraft out, re-plan each at the prices that the rest set, and put it back.

    Most would not move. So an aircraft takes its turn only if it sits in an overload, or if its
    `luck` is below a chance that falls the longer it has kept still. Return how many moved.
    """
    plan, moves = turns.plan, 0
    for aircraft in order:
        turns.still[aircraft] += 1
        chance = max(RESTLESS / turns.still[aircraft], tariff.awake)
        if luck[aircraft] >= chance and not _in_overload(ledger, turns.watched[aircraft]):
            continue
        # Leaving a cell cannot lower a price of zero, so only the priced ones need be left.
        priced = work.limits[: _priced_limits(fleet, prices, ledger, aircraft, plan, work.limits)]
        cost, floor = _delay_cost(fleet, aircraft, plan), turns.floor[aircraft] + TIE
        for limit in priced:
            _free(prices, ledger, tariff, limit, 1)
        for limit in priced:
            cost += prices.price[limit]
        better = cost > floor and (
            _cheapest(fleet, prices, work, tree, aircraft, cost, turns.trial) < cost - 2 * TIE
        )
        for limit in priced:
            _free(prices, ledger, tariff, limit, -1)
        if better:
            _book(fleet, prices, ledger, tariff, aircraft, plan, 1)
            _copy(fleet, aircraft, turns.trial, plan)
            _book(fleet, prices, ledger, tariff, aircraft, plan, -1)
            priced = work.limits[
                : _priced_limits(fleet, prices, ledger, aircraft, plan, work.limits)
            ]
            turns.still[aircraft] = 0
            moves += 1
        watched = turns.watched[aircraft]
        for i in range(len(watched)):
            watched[i] = priced[i] if i < len(priced) else -1
    return moves


@step
def _in_overload(ledger: Ledger, limits: Ints) -> bool:
    for limit in limits:
        if limit < 0:
            break
        if ledger.room[limit] < 0:
            return True
    return False


@kernel
def reprice(prices: Prices, ledger: Ledger, tariff: Tariff) -> None:
    """Move each dual by its limit's overload, and set every price afresh.

    A queue's duals rise and fall together, which steps on single limits find only slowly. So each
    also moves by a share of the overloads before and after it in its run of priced limits.
    """
    dual, room, count = ledger.dual, ledger.room, 0
    for limit in range(len(room)):
        stirring = (dual[limit] > 0) | (room[limit] <= 0) | (prices.price[limit] > 0)
        if stirring and ledger.of_cell[limit] == limit:
            ledger.live[count] = limit
            count += 1
    live, earlier, total = ledger.live[:count], prices.price, 0.0
    for i, limit in enumerate(live):
        follows = i > 0 and ledger.end[live[i - 1]] >= limit
        total = total * REACH * follows - room[limit] if dual[limit] > 0 else 0.0
        earlier[limit] = total
    total = 0.0
    for i in range(count - 1, -1, -1):
        limit = live[i]
        total *= REACH * (i + 1 < count and ledger.end[limit] >= live[i + 1])
        weight = ledger.probability[limit]
        if dual[limit] > 0:
            # Any high dual keeps a closed limit empty. Let it sink to the least that does.
            sinking = SINK * (ledger.capacity[limit] == 0)
            shared = weight * tariff.shared * (earlier[limit] + total - sinking)
            dual[limit] = max(dual[limit] + shared, 0.0)
            total -= room[limit]
        else:
            total = 0.0
        moved = dual[limit] - weight * tariff.step * room[limit]
        dual[limit] = min(max(moved, 0.0), ledger.ceiling[limit])
    prices.ahead[:] = SPAN
    for limit in live:
        _post(prices, ledger, limit, _price(ledger, tariff, limit))


@step
def _price(ledger: Ledger, tariff: Tariff, limit: int) -> float:
    room, weight = ledger.room[limit], ledger.probability[limit]
    price = ledger.dual[limit] * tariff.weight + weight * tariff.rho * (0.5 - room)
    return min(max(price + (tariff.wall if room <= 0 else 0.0), 0.0), ledger.ceiling[limit])


@routine
def _book(
    fleet: Fleet,
    prices: Prices,
    ledger: Ledger,
    tariff: Tariff,
    aircraft: int,
    plan: Assignment,
    freed: int,
) -> None:
    """Give back (1) or take (−1) the room that the aircraft uses."""
    uses, first_event = fleet.uses, fleet.routes.first_event
    for f in range(fleet.first_flight[aircraft], fleet.first_flight[aircraft + 1]):
        r = plan.route[f]
        if r == CANCELLED:
            continue
        for e in range(first_event[r], first_event[r + 1]):
            for u in range(fleet.events.first_use[e], fleet.events.first_use[e + 1]):
                end = uses.end[u] + plan.delay[e + uses.stay[u]]
                for cell in range(uses.start[u] + plan.delay[e], end):
                    _free(prices, ledger, tariff, ledger.of_cell[cell], freed)


@step
def _free(prices: Prices, ledger: Ledger, tariff: Tariff, limit: int, units: int) -> None:
    ledger.room[limit] += units
    price = _price(ledger, tariff, limit)
    if price != prices.price[limit]:
        _post(prices, ledger, limit, price)


@step
def _post(prices: Prices, ledger: Ledger, limit: int, price: float) -> None:
    for cell in range(limit, ledger.end[limit]):
        if ledger.of_cell[cell] == limit:
            prices.price[cell] = price
            if price > 0:
                mark_priced(prices, cell)


@step
def _priced_limits(
    fleet: Fleet, prices: Prices, ledger: Ledger, aircraft: int, plan: Assignment, found: Ints
) -> int:
    """List the limit of each priced cell that the aircraft uses, and return how many."""
    uses, first_event, count = fleet.uses, fleet.routes.first_event, 0
    for f in range(fleet.first_flight[aircraft], fleet.first_flight[aircraft + 1]):
        r = plan.route[f]
        if r == CANCELLED:
            continue
        for e in range(first_event[r], first_event[r + 1]):
            for u in range(fleet.events.first_use[e], fleet.events.first_use[e + 1]):
                start, end = (
                    uses.start[u] + plan.delay[e],
                    uses.end[u] + plan.delay[e + uses.stay[u]],
                )
                if any_price(prices, start, end):
                    for cell in range(start, end):
                        if prices.price[cell] > 0:
                            found[count] = ledger.of_cell[cell]
                            count += 1
    return count


@step
def _delay_cost(fleet: Fleet, aircraft: int, plan: Assignment) -> float:
    routes, last = fleet.routes, fleet.last
    total = 0.0
    for f in range(fleet.first_flight[aircraft], fleet.first_flight[aircraft + 1]):
        r = plan.route[f]
        if r == CANCELLED:
            total += fleet.flights.cancel_cost[f] + fleet.token * (last.route[f] != CANCELLED)
            continue
        takeoff, landing = routes.first_event[r], routes.first_event[r + 1] - 1
        g, d = plan.delay[takeoff], plan.delay[landing]
        total += routes.base_cost[r] + routes.ground_cost[r] * g + routes.air_cost[r] * (d - g)
        total += routes.equity_cost[r] * d * d
        if routes.curve_cost.shape[1]:
            total += routes.curve_cost[r, d]
        if fleet.token:
            revisions = int(g != last.delay[takeoff]) + int(d != last.delay[landing])
            total += fleet.token / 2 * revisions
    return total


@step
def _copy(fleet: Fleet, aircraft: int, source: Assignment, plan: Assignment) -> None:
    for f in range(fleet.first_flight[aircraft], fleet.first_flight[aircraft + 1]):
        r = plan.route[f] = source.route[f]
        if r != CANCELLED:
            for e in range(fleet.routes.first_event[r], fleet.routes.first_event[r + 1]):
                plan.delay[e] = source.delay[e]
