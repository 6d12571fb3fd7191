"""Kernels that go through the whole fleet."""

import numpy as np

from atfm_optimizer.decomposition.aircraft import TIE, cheapest
from atfm_optimizer.decomposition.arrays import BUCKET, Fleet, Ledger, Prices, Scratch, Tariff
from atfm_optimizer.decomposition.jit import kernel, routine, step
from atfm_optimizer.problem import CANCELLED, Assignment, Floats, Ints


@kernel
def plan_alone(
    fleet: Fleet, prices: Prices, work: Scratch, plan: Assignment, costs: Floats
) -> None:
    """Plan each aircraft at fixed prices, as if no other flew."""
    for aircraft in range(len(costs)):
        costs[aircraft] = cheapest(fleet, prices, work, aircraft, np.inf, plan)


@kernel
def take_turns(
    fleet: Fleet,
    prices: Prices,
    ledger: Ledger,
    tariff: Tariff,
    work: Scratch,
    plans: tuple[Assignment, Assignment],
    floor: Floats,
    order: Ints,
    moved: Ints,
) -> None:
    """In turn, take each aircraft out, re-plan it at the prices that the rest set, put it back.

    `plans` is the plan to improve and a spare one. `floor` is each aircraft's cost at no prices.
    `moved` counts, for each aircraft, its turns since it last changed its plan.
    """
    plan, trial = plans
    for aircraft in order:
        moved[aircraft] += 1
        if _cost(fleet, prices, aircraft, plan) <= floor[aircraft] + TIE:
            continue
        _book(fleet, prices, ledger, tariff, aircraft, plan, 1)
        cost = _cost(fleet, prices, aircraft, plan)
        if cost > floor[aircraft] + TIE:
            if cheapest(fleet, prices, work, aircraft, cost, trial) < cost - 2 * TIE:
                _copy(fleet, aircraft, trial, plan)
                moved[aircraft] = 0
        _book(fleet, prices, ledger, tariff, aircraft, plan, -1)


@kernel
def reprice(prices: Prices, ledger: Ledger, tariff: Tariff, step_size: float) -> None:
    """Move each dual by its limit's overload, and set every price afresh."""
    prices.priced[:] = False
    for cell in range(len(ledger.room)):
        limit = ledger.of_cell[cell]
        if limit == cell:
            dual = ledger.dual[cell] - step_size * ledger.room[cell]
            ledger.dual[cell] = min(max(dual, 0.0), tariff.ceiling)
        prices.price[cell] = price = _price(ledger, tariff, limit)
        if price > 0:
            prices.priced[cell >> BUCKET] = True


@step
def _price(ledger: Ledger, tariff: Tariff, limit: int) -> float:
    room = ledger.room[limit]
    price = ledger.dual[limit] * tariff.weight + tariff.rho * (0.5 - room)
    return min(max(price + (tariff.wall if room <= 0 else 0.0), 0.0), tariff.ceiling)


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
            break
        for e in range(first_event[r], first_event[r + 1]):
            for u in range(fleet.events.first_use[e], fleet.events.first_use[e + 1]):
                end = uses.end[u] + plan.delay[e + uses.stay[u]]
                for cell in range(uses.start[u] + plan.delay[e], end):
                    limit = ledger.of_cell[cell]
                    ledger.room[limit] += freed
                    price = _price(ledger, tariff, limit)
                    if price != prices.price[cell]:
                        for shared in range(limit, ledger.end[limit]):
                            if ledger.of_cell[shared] == limit:
                                prices.price[shared] = price
                                prices.priced[shared >> BUCKET] = True


@routine
def _cost(fleet: Fleet, prices: Prices, aircraft: int, plan: Assignment) -> float:
    """What the aircraft's plan costs at these prices."""
    routes, uses, last = fleet.routes, fleet.uses, fleet.last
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
        total += fleet.token / 2 * (int(g != last.delay[takeoff]) + int(d != last.delay[landing]))
        for e in range(takeoff, landing + 1):
            for u in range(fleet.events.first_use[e], fleet.events.first_use[e + 1]):
                end = uses.end[u] + plan.delay[e + uses.stay[u]]
                for cell in range(uses.start[u] + plan.delay[e], end):
                    total += prices.price[cell]
    return total


@step
def _copy(fleet: Fleet, aircraft: int, source: Assignment, plan: Assignment) -> None:
    for f in range(fleet.first_flight[aircraft], fleet.first_flight[aircraft + 1]):
        r = plan.route[f] = source.route[f]
        if r != CANCELLED:
            for e in range(fleet.routes.first_event[r], fleet.routes.first_event[r + 1]):
                plan.delay[e] = source.delay[e]
