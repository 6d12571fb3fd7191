"""Why flights were late, against days that are small enough to work out by hand."""

import random
from collections import Counter
from itertools import product

import pytest

import atfm_sim
from tests.days import closure, day, random_day, random_tree, uncertain_closure, with_curves

POLICIES = ("rolling", "static", "oracle", "fcfs", "gdp", "none")


def rows(result, *columns, **where):
    chosen = (r for r in result.tables["delays"].to_pylist() if where.items() <= r.items())
    return [tuple(row[name] for name in columns) for row in chosen]


def check_sums(result):
    ground, air, cost, effects = Counter(), Counter(), Counter(), Counter()
    previous = {
        f["flight"]: f.get("previous") for f in result.scenario.tables["flights"].to_pylist()
    }
    for row in result.tables["delays"].to_pylist():
        name = row["flight"]
        assert min(row["ground_s"], row["air_s"]) >= 0
        assert (row["ground_s"] + row["air_s"] > 0) == (row["effect"] == "delay")
        assert row["by_flight"] == (previous[name] if row["cause"] == "late aircraft" else None)
        assert (row["root_cause"] in ("capacity", "queue", "hedge")) == bool(row["resource"])
        ground[name] += row["ground_s"]
        air[name] += row["air_s"]
        cost[name] += row["cost"]
        effects[name, row["effect"]] += 1
    for flight in result.tables["flights"].to_pylist():
        name = flight["flight"]
        assert (ground[name], air[name]) == (flight["ground_delay_s"], flight["air_delay_s"])
        assert cost[name] == pytest.approx(flight["cost"], abs=1e-6)
        assert effects[name, "cancellation"] == (flight["outcome"] == "cancelled")
        assert effects[name, "diversion"] == (flight["outcome"] == "diverted")
        assert effects[name, "reroute"] == flight["rerouted"]
        assert result.why(name).startswith(name)


def noisy_day(seed):
    draw = random.Random(seed)
    make = random_tree if seed % 4 == 0 else lambda *a, **k: random_day(*a, **k, announced=True)
    made = make(seed, 7, ground=draw.choice((20, 90)))
    made = with_curves(made, seed) if seed % 3 == 0 else made
    made.defaults["holding_reserve"] = draw.choice((0, 5, 45))
    if seed % 5:
        made.settings["noise"] = {"late_share": 0.4, "late_minutes": 8, "sector_spread": 0.2}
    for flight in draw.sample(made.flights, 2):
        flight[draw.choice(("late", "withdrawn"))] = draw.randint(1, 30)
    return made.load()


@pytest.mark.parametrize(
    ("policy", "control"), list(product(POLICIES, ("none", "runways", "full")))
)
def test_causes_add_up_to_each_flights_delay_and_cost(policy, control):
    for seed in range(POLICIES.index(policy), 36, len(POLICIES)):
        check_sums(atfm_sim.run(noisy_day(seed), policy=policy, control=control, seed=seed))


@pytest.mark.parametrize("policy", POLICIES)
def test_all_delay_of_the_closure_is_laid_to_y(policy):
    result = atfm_sim.run(closure(), policy=policy)
    assert set(rows(result, "resource", "kind")) == {("Y", "arrivals")}
    # The flights land at 90, 100, 110 and 120, for 60, 70, 100 and 110, in some order.
    assert sum(map(sum, rows(result, "ground_s", "air_s"))) == 80 * 60
    (shortage,) = result.summary["shortages"]
    assert shortage["cost"] == result.summary["cost"]
    assert shortage["text"] == "Y's arrivals were closed from 01:00 to 01:30 (announced 00:20)."


def test_a_plan_holds_for_capacity_and_the_world_for_a_queue():
    assert set(rows(atfm_sim.run(closure(), policy="oracle"), "cause", "air_s")) == {
        ("capacity", 0)
    }
    assert rows(atfm_sim.run(closure(), policy="none"), "cause", "air_s", "ahead") == [
        ("queue", 1800, 0),
        ("queue", 1800, 1),
        ("queue", 600, 1),
        ("queue", 600, 1),
    ]


def three_legs(capacities="Y,arrivals,0,60,90", more="", **defaults):
    flights = f"A,X,Y,0,R; B,Y,Z,80,R,previous=A{more}; C,Z,X,160,R,previous=B"
    return day(flights, "R,S,60", capacities, turnaround=10, **defaults).load()


@pytest.mark.parametrize("policy", POLICIES)
def test_knock_on_delay_is_followed_to_its_root(policy):
    result = atfm_sim.run(three_legs(), policy=policy)
    columns = ("flight", "resource", "by_flight", "root_flight", "ground_s")
    assert rows(result, *columns, cause="late aircraft") == [
        ("B", "Y", "A", "A", 1200),
        ("C", "Y", "B", "A", 600),
    ]
    assert result.tables["delays"].num_rows == 3
    assert result.summary["shortages"][0]["delay_min"] == 60


def test_why_tells_the_cause_the_root_and_what_was_passed_on():
    result = atfm_sim.run(three_legs())
    assert result.why("A").splitlines() == [
        "A (X to Y, due to leave at 00:00) left 30 min late.",
        "30 min on the ground, by plan: Y's arrivals were closed from 01:00 to 01:30.",
        "It passed 20 min on to B.",
    ]
    assert "from B. That began with A: Y's arrivals were closed" in result.why("C")
    with pytest.raises(atfm_sim.InputError, match="has no flight 'AA'"):
        result.why("AA")


def test_an_airlines_lateness_is_kept_apart_and_passed_on_after_the_earlier_cause():
    result = atfm_sim.run(three_legs(more=",late=15"), policy="none")
    assert rows(result, "flight", "cause", "root_cause", "resource", "ground_s")[1:] == [
        ("B", "late aircraft", "queue", "Y", 1200),
        ("B", "airline", "airline", None, 900),
        ("C", "late aircraft", "airline", None, 300),
        ("C", "late aircraft", "queue", "Y", 1200),
    ]


def test_a_turnaround_that_the_schedule_has_no_time_for_blames_no_resource():
    scenario = day("A,X,Y,0,R; B,Y,X,65,R,previous=A", "R,S,60", turnaround=10).load()
    found = rows(atfm_sim.run(scenario), "cause", "root_cause", "resource", "ground_s")
    assert found == [("late aircraft", "schedule", None, 300)]


@pytest.mark.parametrize("policy", ["rolling", "fcfs", "oracle"])
@pytest.mark.parametrize(("sector", "airport", "binds"), [(20, 100, "Y"), (50, 70, "S")])
def test_of_two_shortages_the_one_that_bound_is_blamed(policy, sector, airport, binds):
    """Alone, S would hold the flight until it opens, and Y until an hour before it does."""
    capacities = f"S,entries,0,0,{sector}; Y,arrivals,0,0,{airport}"
    result = atfm_sim.run(day("A,X,Y,0,R", "R,S,60", capacities).load(), policy=policy)
    assert rows(result, "resource", "ground_s") == [(binds, max(sector, airport - 60) * 60)]


def test_a_cancellation_has_a_cause_and_so_have_the_later_legs():
    result = atfm_sim.run(three_legs("Y,arrivals,0,60,600", cancel_cost=100, max_ground_delay=60))
    assert rows(result, "effect", "cause", "resource", "root_flight", "cost") == [
        ("cancellation", "capacity", "Y", "A", 100),
        ("cancellation", "late aircraft", "Y", "A", 100),
        ("cancellation", "late aircraft", "Y", "A", 100),
    ]
    assert result.summary["shortages"][0]["cancelled"] == 3
    withdrawn = atfm_sim.run(three_legs("", ",withdrawn=30"))
    assert "Cancelled: its airline withdrew it." in withdrawn.why("B")


def test_a_diversion_is_laid_to_the_queue_that_it_gave_up_in():
    result = atfm_sim.run(three_legs("Y,arrivals,0,60,600"), policy="none")
    assert rows(result, "effect", "cause", "resource", flight="A") == [
        ("delay", "queue", "Y"),
        ("diversion", "queue", "Y"),
    ]


def test_a_detour_is_laid_to_the_sector_that_it_avoids():
    scenario = day("A,X,Y,0,R,alternatives=Q", "R,S,60; Q,T,70", "S,occupancy,0,0,200").load()
    found = rows(atfm_sim.run(scenario), "effect", "resource", "kind", "cost")
    assert found == [("reroute", "S", "occupancy", 200)]


def test_waiting_for_a_future_that_did_not_come_is_a_hedge():
    result = atfm_sim.run(uncertain_closure(0.9), future="open")
    assert result.summary["cost"] > 0
    assert ("hedge", "Y") in rows(result, "cause", "resource")
    assert "might have been closed" in result.why(rows(result, "flight", cause="hedge")[0][0])


def test_a_foreign_plan_is_explained_and_what_it_holds_for_nothing_is_said_so():
    events = (("takeoff", "X", 50), ("enter", "S", 50), ("land", "Y", 110))
    plan = [{"flight": "A", "event": e, "resource": r, "time_s": t * 60} for e, r, t in events]
    result = atfm_sim.replay(day("A,X,Y,0,R", "R,S,60", "Y,arrivals,0,60,90").load(), plan)
    assert rows(result, "cause", "resource", "ground_s") == [
        ("capacity", "Y", 1800),
        ("plan", None, 1200),
    ]


def test_slow_flying_is_laid_to_the_route():
    settings = {"noise": {"sector_spread": 0.2}}
    result = atfm_sim.run(day("A,X,Y,0,R", "R,S,60", settings=settings).load(), policy="none")
    assert rows(result, "cause", "air_s") == [
        ("en route", round(result.summary["air_delay_min"] * 60))
    ]


def test_a_folder_without_the_table_gives_the_same_answers(tmp_path):
    result = atfm_sim.run(noisy_day(7), seed=3)
    summary = {key: value for key, value in result.summary.items() if key != "shortages"}
    tables = {name: table for name, table in result.tables.items() if name != "delays"}
    folder = atfm_sim.Result(result.scenario, summary, tables).save(tmp_path / "run")
    assert result.tables["delays"].num_rows
    assert atfm_sim.open_result(folder)._flown["delays"].equals(result.tables["delays"])
