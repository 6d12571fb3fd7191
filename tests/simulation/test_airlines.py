"""The columns `arrival`, `taxi_in`, `late` and `withdrawn`."""

import random

import pytest

import atfm_sim
from tests.days import day, random_day, times

POLICIES = ("none", "static", "fcfs", "rolling", "oracle")
ROUTE = "R,S,60"


def flights(result):
    return {row["flight"]: row for row in result.tables["flights"].to_pylist()}


def test_arrival_delay_and_the_on_time_share():
    scenario = day(
        "EARLY,X,Y,0,R,arrival=70,taxi_in=5; JUST,X,Y,0,R,arrival=65,taxi_in=5,late=14.5;"
        "LATE,X,Y,0,R,arrival=65,taxi_in=5,late=15; GONE,X,Y,9,R,arrival=80,withdrawn=5;"
        "CARGO,X,Y,0,R",
        ROUTE,
    ).load()
    result = atfm_sim.run(scenario)
    delays = {name: row["arrival_delay_s"] for name, row in flights(result).items()}
    assert delays == {"EARLY": -300, "JUST": 870, "LATE": 900, "GONE": None, "CARGO": None}
    assert result.summary["on_time_share"] == 0.5
    assert atfm_sim.run("paper-1-case-1").summary["on_time_share"] is None


@pytest.mark.parametrize("control", ["none", "runways", "full"])
@pytest.mark.parametrize("policy", POLICIES)
def test_lateness_counts_from_when_the_aircraft_is_ready(policy, control):
    legs = "A,X,Y,0,R,late=20; B,Y,X,90,R,previous=A,late=5"
    scenario = day(legs, ROUTE, turnaround=30).load()
    result = atfm_sim.run(scenario, policy=policy, control=control)
    assert times(result, "takeoff") == {"A": 20, "B": 115}
    assert result.summary["cost"] == 12 * (20 + 25)


@pytest.mark.parametrize(("replaces", "added"), [(False, 20), (True, 0)])
def test_the_noise_adds_to_late_or_replaces_it(replaces, added):
    def takeoff(late):
        noise = {"late_share": 1, "late_minutes": 10, "replaces_late": replaces}
        scenario = day(f"A,X,Y,0,R,late={late}", ROUTE, settings={"noise": noise}).load()
        return flights(atfm_sim.run(scenario, policy="none"))["A"]["takeoff_s"]

    assert takeoff(20) - takeoff(0) == 60 * added
    assert takeoff(0) > 0


@pytest.mark.parametrize("control", ["none", "runways"])
@pytest.mark.parametrize(
    ("policy", "cost"), [("static", 120), ("fcfs", 0), ("rolling", 0), ("oracle", 0)]
)
def test_a_withdrawn_flight_frees_its_slot_when_it_is_known(policy, cost, control):
    legs = "A,X,Y,60,R,withdrawn=25,ground_cost=13; B,X,Y,60,R"
    scenario = day(legs, ROUTE, "Y,arrivals,6").load()
    result = atfm_sim.run(scenario, policy=policy, control=control)
    assert times(result, "cancel") == {"A": 25}
    assert (result.summary["cancelled"], result.summary["withdrawn"]) == (1, 1)
    assert flights(result)["A"]["cost"] == 0
    if policy != "static":
        assert result.summary["cost"] == result.summary["planned_cost"] == cost
        assert result.tables["replans"].to_pylist()[1]["reason"] == "withdrawal"
    else:
        assert result.summary["cost"] == cost


@pytest.mark.parametrize("policy", POLICIES)
def test_a_withdrawal_takes_the_later_legs_and_spares_a_flight_in_the_air(policy, caplog):
    legs = "A,X,Y,10,R,withdrawn=10; B,Y,X,200,R,previous=A; C,X,Y,10,R,withdrawn=11"
    result = atfm_sim.run(day(legs, ROUTE, cancel_cost=500).load(), policy=policy)
    assert times(result, "cancel") == {"A": 10, "B": 10}
    assert times(result, "land") == {"C": 70}
    assert (result.summary["cost"], result.summary["withdrawn"]) == (500, 1)
    assert "row 4: withdrawn is after the departure of C" in caplog.text


def test_a_day_that_is_withdrawn_altogether():
    scenario = day("A,X,Y,60,R,withdrawn=0", ROUTE).load()
    assert [atfm_sim.run(scenario, policy=p).summary["withdrawn"] for p in POLICIES] == [1] * 5
    with pytest.raises(atfm_sim.InputError, match="nothing to plan"):
        atfm_sim.solve(scenario)


@pytest.mark.parametrize("slots", [False, True])
def test_solve_leaves_out_what_is_withdrawn_before_the_day(slots, caplog):
    legs = "A,X,Y,60,R,withdrawn=0; A2,Y,X,200,R,previous=A; B,X,Y,60,R"
    scenario = day(legs, ROUTE, "Y,arrivals,6", divert_cost=700).load()
    plan = atfm_sim.solve(scenario, slots=slots)
    assert [plan.summary[k] for k in ("status", "cost", "bound", "cancelled")] == [
        "optimal", 700, 700, 2,
    ]  # fmt: skip
    assert atfm_sim.replay(scenario, plan, slots=slots).summary["cost"] == 700
    assert [atfm_sim.run(scenario, policy=p).summary["cost"] for p in POLICIES] == [700] * 5
    assert not caplog.text


def test_a_policy_is_shown_neither_column_before_it_happens():
    seen = []

    def spy(state):
        for scenario in (state.scenario, state.plan.scenario):
            assert not scenario.flights.late.any()
            assert (scenario.flights.withdrawn[1] == 6000) == (state.now >= 6000)
        seen.append((state.now // 60, [f.name for f in state.flights]))
        return state.plan

    atfm_sim.run(day("A,X,Y,0,R,late=90; B,X,Y,200,R,withdrawn=100", ROUTE).load(), policy=spy)
    assert seen == [(0, ["A", "B"]), (60, ["A", "B"]), (100, ["A"]), (120, ["A"])]


def disturbed(seed, count):
    made, draw = random_day(seed, count, ground=90, announced=True), random.Random(seed)
    for row in made.flights:
        if draw.random() < 0.7:
            row["late"] = draw.randint(1, 2400) / 60
        if draw.random() < 0.15:
            row["withdrawn"] = draw.randint(0, int(row["departure"]))
    return made, draw


@pytest.mark.parametrize("seed", range(48))
def test_nothing_is_foreseen(seed):
    """Days that differ in one flight's lateness, or its withdrawal, are the same until then."""
    made, draw = disturbed(seed, 38 if seed % 6 == 0 else 6)
    options = {"policy": POLICIES[2 + seed // 2 % 3], "replan_every": 20, "freeze": 5}
    options["control"] = draw.choice(("none", "runways", "runways", "full"))
    options["method"] = "decomposition" if seed % 6 == 0 else "auto"
    row = draw.choice([row for row in made.flights if "withdrawn" not in row])
    first = atfm_sim.run(made.load(), **options)
    if seed % 2:
        until = row["departure"] + row.get("late", 0)
        row["late"] = row.get("late", 0) + 45
    else:
        until = row["withdrawn"] = int(row["departure"])
    second = atfm_sim.run(made.load(), **options)

    def before(result, table):
        return [r for r in result.tables[table].to_pylist() if r["time_s"] < until * 60 - 1]

    for table in ("events", "revisions"):
        assert before(first, table) == before(second, table)
    for given in made.flights:
        fared = flights(second)[given["flight"]]
        if "withdrawn" in given:
            assert (fared["outcome"], fared["cost"]) == ("cancelled", 0)
        elif fared["outcome"] != "cancelled":
            assert fared["ground_delay_s"] >= round(60 * given.get("late", 0))


def test_the_columns_are_saved_with_a_run(tmp_path):
    scenario = day("A,X,Y,9,R,arrival=80,taxi_in=4.5,late=3; B,X,Y,9,R,withdrawn=2", ROUTE).load()
    result = atfm_sim.run(scenario)
    again = atfm_sim.run(result.save(tmp_path / "run", report=False) / "scenario")
    assert again.tables["flights"] == result.tables["flights"]
    assert flights(again)["A"]["arrival_delay_s"] == (9 + 3 + 60 + 4.5 - 80) * 60


@pytest.mark.parametrize(
    ("cell", "words"),
    [
        ("late=-5", "row 2: late '-5': write a number from 0"),
        ("taxi_in=soon", "row 2: taxi_in 'soon'"),
        ("withdrawn=yes", "row 2: withdrawn 'yes': not a time"),
        ("arrival=00:40", "row 2: arrival '00:40': it is before the departure. Past midnight"),
    ],
)
def test_faulty_cells(cell, words):
    with pytest.raises(atfm_sim.InputError, match=words):
        day(f"A,X,Y,23:30,R,{cell}", ROUTE).load()
