"""The baseline: the enhanced formulation written plainly in Pyomo, for HiGHS with its defaults.

It has every variable and every row, and covers only what the paper does, plus cancellation.
Usage: python benchmarks/textbook.py SCENARIO SECONDS
"""

import json
import math
import sys
from collections import defaultdict
from typing import Any

import pyomo.environ as pyo
from pyomo.contrib.solver.solvers.highs import Highs

import atfm_sim


def build(scenario: atfm_sim.Scenario) -> pyo.ConcreteModel:
    flights, routes, period = scenario.flights, scenario.routes, scenario.period
    path, seconds, window = {}, {}, {}
    for f, r in enumerate(flights.route):
        legs = slice(routes.first[r], routes.first[r + 1])
        path[f] = [flights.origin[f], *routes.sector[legs], flights.destination[f]]
        entry = flights.departure[f] + flights.least_climb[f]
        seconds[f] = [flights.departure[f], entry, *(entry + routes.seconds[legs].cumsum())]
        ground, air = flights.max_ground_delay[f] // period, flights.max_air_delay[f] // period
        for i, second in enumerate(seconds[f]):
            window[f, i] = range(second // period, second // period + ground + air * (i > 1) + 1)

    model = pyo.ConcreteModel()
    model.w = pyo.Var(
        [(*key, t) for key, times in window.items() for t in times], within=pyo.Binary
    )
    model.rows = pyo.ConstraintList()

    def w(f: int, i: int, t: int) -> Any:
        return 0 if t < window[f, i][0] else model.w[f, i, min(t, window[f, i][-1])]

    def delay(f: int, i: int) -> Any:
        return sum((t - window[f, i][0]) * (w(f, i, t) - w(f, i, t - 1)) for t in window[f, i])

    cost, load = 0, defaultdict(list)
    for f, resources in path.items():
        last, flown = len(resources) - 1, w(f, 0, window[f, 0][-1])
        for i in range(last + 1):
            for t in window[f, i][1:]:
                model.rows.add(w(f, i, t - 1) <= w(f, i, t))
        for i in range(last):
            least = window[f, i + 1][0] - window[f, i][0]
            for t in window[f, i + 1]:
                ahead, behind = w(f, i + 1, t), w(f, i, t - least)
                model.rows.add(ahead == behind if i == 0 else ahead <= behind)
        longest = window[f, last][0] - window[f, 0][0] + flights.max_air_delay[f] // period
        for t in window[f, 0]:
            model.rows.add(w(f, 0, t) <= w(f, last, t + longest))
        if (p := flights.previous[f]) >= 0:
            slack = (seconds[f][0] - flights.turnaround[f] - seconds[p][-1]) // period
            landing = len(path[p]) - 1
            for g, t in enumerate(window[f, 0]):
                model.rows.add(w(f, 0, t) <= w(p, landing, window[p, landing][0] + g + slack))
        if math.isfinite(flights.cancel_cost[f]):
            cost += flights.cancel_cost[f] * (1 - flown)
        else:
            model.rows.add(flown == 1)
        cost += flights.ground_cost[f] * period / 60 * delay(f, 0)
        cost += flights.air_cost[f] * period / 60 * (delay(f, last) - delay(f, 0))
        climb = max(window[f, 1][0] - window[f, 0][0], 1)
        for t in range(window[f, 0][0], window[f, 0][-1] + climb):
            load[resources[0], "departures", t].append(w(f, 0, t) - w(f, 0, t - climb))
        for i in range(1, last):
            for t in range(window[f, i][0], window[f, i + 1][-1]):
                load[resources[i], "occupancy", t].append(w(f, i, t) - w(f, i + 1, t))
        for t in window[f, last]:
            load[resources[-1], "arrivals", t].append(w(f, last, t) - w(f, last, t - 1))

    periods = max(t for _, _, t in load) + 1
    allowed = {
        key: line.by_period(period, 0, periods)[0] for key, line in scenario.timelines.items()
    }
    for (resource, kind, t), terms in load.items():
        limits = allowed.get((scenario.resources[resource], kind))
        if limits is not None and math.isfinite(limits[t]):
            model.rows.add(sum(terms) <= limits[t])
    model.cost = pyo.Objective(expr=cost)
    return model


def covers(scenario: atfm_sim.Scenario) -> bool:
    flights = scenario.flights
    plain = ("departures", "arrivals", "occupancy")
    return (
        scenario.end is None
        and len(flights.choices) == len(flights)
        and not (flights.equity_cost.any() or scenario.curves.name)
        and all(row.kind in plain and not row.per for row in scenario.capacities)
    )


def solve(scenario: atfm_sim.Scenario, seconds: float) -> dict[str, Any]:
    if not covers(scenario):
        return {"cost": None, "remark": "it lacks a feature that this day uses"}
    result = Highs().solve(
        build(scenario),
        time_limit=seconds,
        load_solutions=False,
        raise_exception_on_nonoptimal_result=False,
    )
    cost, bound = result.incumbent_objective, result.objective_bound
    gap = (cost - bound) / cost if cost and bound is not None else None
    return {
        "cost": cost,
        "gap": gap,
        "timed_out": result.termination_condition.name == "maxTimeLimit",
    }


if __name__ == "__main__":
    print(json.dumps(solve(atfm_sim.load(sys.argv[1]), float(sys.argv[2]))))
