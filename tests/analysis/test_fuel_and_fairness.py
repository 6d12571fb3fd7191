import random
from itertools import combinations

import numpy as np
import pytest

import atfm_sim
from atfm_sim.analysis.fairness import overtaken
from tests.days import day, random_day


def test_holding_and_detours_burn_fuel_by_the_size_of_the_aircraft():
    flights = "W,X,Y,0,R,type=B744; N,X,Y,0,R,wake=M; U,X,Y,0,R; D,X,Z,0,R,type=AT72,alternatives=Q"
    scenario = day(flights, "R,S,60; Q,T,70").load()

    def policy(state):
        return state.plan.revise(landings=dict.fromkeys("WNU", 4200), routes={"D": "Q"})

    result = atfm_sim.run(scenario, policy=policy, replan_every=600)
    fuel = [852, 352, 386, 246]
    assert result.tables["flights"]["fuel_estimate_kg"].to_pylist() == pytest.approx(fuel)
    assert result.summary["co2_estimate_kg"] == pytest.approx(3.15 * sum(fuel))


@pytest.mark.parametrize("seed", range(5))
def test_reversals_are_those_found_pair_by_pair(seed):
    scenario, draw = random_day(seed, flights=70).load(), random.Random(seed)
    flights = scenario.flights
    landing = np.array([draw.randrange(20) for _ in range(70)])
    landed = np.array([draw.random() < 0.9 for _ in range(70)])
    due = flights.departure + flights.least_climb + scenario.routes.duration[flights.route]
    expected = [0] * 70
    for f, g in combinations(np.flatnonzero(landed), 2):
        if flights.destination[f] == flights.destination[g]:
            expected[f] += due[f] < due[g] and landing[f] > landing[g]
            expected[g] += due[g] < due[f] and landing[g] > landing[f]
    assert overtaken(scenario, landed, landing).tolist() == expected


def test_a_sweep_over_equity_plots_cost_against_fairness(tmp_path):
    """A waits 50 and B 10, for 50 + 120. In order each waits 30, for 30 + 360."""
    flights = "A,X,Y,0,R,airline=P,ground_cost=1; B,X,Y,20,R,airline=Q"
    scenario = day(flights, "R,S,60", "Y,arrivals,3; Y,arrivals,0,0,90").load()
    grid = {"defaults.equity_cost": [0, 1]}
    rows = atfm_sim.sweep({"scenario": scenario, "grid": grid}, tmp_path, workers=0)
    figures = rows.select(["cost_less_equity", "cost", "reversals", "airline_spread_min"])
    assert [tuple(row.values()) for row in figures.to_pylist()] == [
        (170, 170, 1, 20),
        (390, 390 + 1800, 0, 0),
    ]
    assert "Pairs landed out of order" in (tmp_path / "plots/fairness.svg").read_text()
