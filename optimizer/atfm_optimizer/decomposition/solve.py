"""Find the prices, bound the cost with them, and press the plan into the capacities."""

import math

import numpy as np

from atfm_optimizer.decomposition.market import Market
from atfm_optimizer.problem import Floats, Problem
from atfm_optimizer.search import Search


def solve_by_prices(search: Search, dual: Floats | None) -> Market:
    problem = search.problem
    unit, high = scales(problem)
    warm = dual is not None and dual.any()
    market = Market(problem, search.last, dual if dual is not None else search.prices, unit / 20)
    search.prove(market.bound(market.dual))
    if search.over:
        return market
    rounds = 40 if warm else 200
    average = market.dual.copy()
    for rho in np.geomspace(4 * unit if warm else high, unit / 10, rounds):
        market.trade(rho, rho)
        average += 0.2 * (market.dual - average)
        if search.seconds_left <= 0:
            return market
    search.prices = average
    search.prove(market.bound(average))
    for rho in np.geomspace(unit / 10, 2 * high, 30 if warm else 60):
        market.trade(rho, unit / 20)
    wall = 4 * float(np.add.reduceat(problem.dearest, problem.first_flight[:-1]).max())
    if math.isfinite(problem.overload_cost):
        wall = problem.overload_cost
    for _ in range(8):
        if not market.trade(0, 0, 0, wall):
            break
    search.offer(market.plan)
    return market


def scales(problem: Problem) -> tuple[float, float]:
    rates = np.concatenate((problem.routes.ground_cost, problem.routes.air_cost))
    high = float(np.median(problem.dearest)) / 2 or 1.0
    unit = float(np.quantile(rates[rates > 0], 0.25)) if rates.any() else high / 20
    return unit, max(high, 4 * unit)
