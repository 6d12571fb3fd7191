import pytest

import atfm_sim
from tests.days import day, times

NOISE = {"noise": {"late_share": 0.3, "late_minutes": 20, "sector_spread": 0.03}}
STREAM = "; ".join(f"F{i},X{i},Y,{2.6 * i:.1f},R" for i in range(120))


def mean_cost(scenario, **options):
    return sum(atfm_sim.run(scenario, seed=s, **options).summary["cost"] for s in range(6)) / 6


def test_a_buffer_loads_the_runway_above_its_rate():
    scenario = day("F0,X,Y,0,R; F1,X,Y,0,R; F2,X,Y,0,R", "R,A,30", "Y,arrivals,12").load()
    result = atfm_sim.run(scenario, policy="fcfs", buffer=0.25)
    assert times(result, "takeoff") == {"F0": 0, "F1": 4, "F2": 8}
    assert times(result, "land") == {"F0": 30, "F1": 35, "F2": 40}
    assert times(atfm_sim.run(scenario, policy="fcfs"), "takeoff") == {"F0": 0, "F1": 5, "F2": 10}


def test_under_noise_the_buffer_pays_and_too_much_of_it_does_not():
    scenario = day(STREAM, "R,A,90", "Y,arrivals,20", settings=NOISE).load()
    none, auto, much = (mean_cost(scenario, policy="fcfs", buffer=b) for b in (0, "auto", 0.5))
    assert auto < none and auto < much


def test_the_planner_does_not_know_the_draws():
    scenario = day(STREAM, "R,A,90", "Y,arrivals,20", settings=NOISE).load()
    one, other = (atfm_sim.run(scenario, policy="static", seed=seed) for seed in (1, 2))
    assert one.tables["plan"] == other.tables["plan"]
    assert one.summary["cost"] != other.summary["cost"]


def test_noise_alone_revises_nobody():
    flights = "; ".join(
        f"F{i},X,Y,{20 * i},R; G{i},Y,X,{20 * i + 200},R,previous=F{i}" for i in range(8)
    )
    scenario = day(flights, "R,A,60", "Y,arrivals,60; X,departures,60", settings=NOISE).load()
    result = atfm_sim.run(scenario, replan_every=10)
    assert result.summary["cost"] > 0 and result.tables["revisions"].num_rows == 0


@pytest.mark.parametrize("buffer", [-0.1, 15, "15%", True, float("nan")])
def test_a_buffer_is_auto_or_a_share(buffer):
    with pytest.raises(atfm_sim.InputError, match=r"buffer = .*write auto, or a share from 0 to 1"):
        atfm_sim.run("paper-1-case-1", buffer=buffer)


def test_a_buffer_is_not_ignored_in_silence():
    with pytest.raises(atfm_sim.InputError, match="needs slots"):
        atfm_sim.run("paper-1-case-1", buffer=0.1, control="none")
