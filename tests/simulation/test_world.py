import random
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

import atfm_sim
from tests.days import Day, day, random_day, times


def fly(drawn, control="runways", seed=0):
    return atfm_sim.run(drawn.load(), policy="none", control=control, seed=seed)


def stream(count, route="R"):
    return "; ".join(f"F{i},X,Y,0,{route}" for i in range(count))


def test_under_no_control_overloads_are_only_measured():
    result = fly(day(stream(3), "R,A,10", "X,departures,6; A,occupancy,1"), "none")
    assert [result.summary[key] for key in ("cost", "overload_min", "rate_overload")] == [0, 20, 2]


def test_rounding_to_seconds_loses_no_capacity():
    takeoffs = sorted(
        times(fly(day(stream(114), "R,A,10", "X,departures,113")), "takeoff").values()
    )
    assert takeoffs[-1] == 60
    assert {round((b - a) * 60) for a, b in pairwise(takeoffs)} == {31, 32}


def test_spacing_follows_the_rate_in_force_at_the_followers_second():
    rates = "X,departures,6; X,departures,60,5,7; X,departures,0,12,30"
    takeoffs = times(fly(day(stream(5), "R,A,10", rates)), "takeoff")
    assert list(takeoffs.values()) == [0, 5, 6, 30, 40]


def test_one_slow_landing_does_not_block_a_runway_that_has_recovered():
    slow = day("F0,X,Y,25,R; F1,X,Y,32,R", "R,A,60", "Y,arrivals,60; Y,arrivals,2,30,90")
    assert times(fly(slow), "land") == {"F0": 85, "F1": 92}


def test_entries_follow_the_same_rule():
    result = fly(day(stream(3), "R,A,5; R,B,10", "B,entries,60; B,entries,2,0,8"), "full")
    assert times(result, "land") == {"F0": 15, "F1": 18, "F2": 19}


@pytest.mark.parametrize("seed", range(25))
def test_raising_a_rate_never_makes_its_queue_land_later(seed):
    draw = random.Random(seed)
    flights = "; ".join(f"F{i},X,Y,{draw.randint(0, 3600) / 60},R" for i in range(12))
    edges = [0, *sorted(draw.sample(range(31, 150), 3)), 900]
    rates = [*(draw.choice((0, 2, 7, 13, 45)) for _ in range(3)), 9]
    raised = [rate + draw.choice((0, 2, 30)) for rate in rates]

    def landings(rates):
        rows = (f"Y,arrivals,{r},{a},{b}" for r, (a, b) in zip(rates, pairwise(edges), strict=True))
        drawn = day(flights, "R,A,30", "; ".join(rows), max_air_delay=600)
        result = atfm_sim.run(drawn.load(), policy=("none", "fcfs")[seed % 2])
        return np.sort(list(times(result, "land").values()))

    assert (landings(raised) <= landings(rates)).all()


@pytest.mark.parametrize("control", ["none", "runways", "full"])
def test_slow_flying_alone_diverts_nobody(control):
    flights = "; ".join(f"F{i},X,Y,{300 * i},R" for i in range(20))
    noise = {"noise": {"sector_spread": 0.1}}
    summary = fly(day(flights, "R,A,400; R,B,30", "Y,arrivals,60", settings=noise), control).summary
    assert summary["landed"] == 20 and summary["max_delay_min"] > 60


def test_a_heavy_lands_96_seconds_behind_a_heavy():
    result = fly(day("A,X,Y,0,R,wake=H; B,Z,Y,0,R,wake=H", "R,S,30", "", "Y,09,arrivals"))
    assert times(result, "land") == {"A": 30, "B": 31.6}


def test_between_unlike_movements_only_the_separation_holds():
    flights = "OUT,Y,X,29.5,R,wake=J; IN,Z,Y,0,R,wake=M; NEXT,Y,X,31,R,wake=M"
    result = fly(day(flights, "R,S,30", "", "Y,09,mixed"))
    assert (times(result, "land")["IN"], times(result, "takeoff")["NEXT"]) == (30.5, 32.5)


def test_a_tower_does_not_act_on_a_closure_before_it_is_announced():
    flights = "A,X,Y,0,R; B,X,Y,0,R; OUT,Y,X,11.5,R"
    for closure in ("", "Y,arrivals,0,12,60,12"):
        result = fly(day(flights, "R,S,10", f"Y,movements,60; Y,arrivals,20; {closure}"))
        assert times(result, "takeoff")["OUT"] >= 12


def test_a_block_is_flown_as_its_rate():
    result = fly(day(stream(3), "R,A,10", "Y,arrivals,10,per=15"))
    assert list(times(result, "land").values()) == [10, 11.5, 13]
    assert list(times(result, "hold")) == ["F1", "F2"]


def test_wake_separation_depends_on_leader_and_follower():
    flights = "H,X,Y,0,R,wake=H; L,X,Y,0,R,wake=light; M,X,Y,0,R,wake=M; J,X,Y,0,R,wake=J"
    assert times(fly(day(flights, "R,A,10", "", "Y,09,arrivals,1")), "land") == {
        "H": 10,
        "L": 13,
        "M": 14,
        "J": 15,
    }
    own = {"wake": {"arrivals": {"L": {"M": 5}}}}
    result = fly(day(flights, "R,A,10", "", "Y,09,arrivals,1", settings=own))
    assert times(result, "land") == {"H": 10, "L": 11, "M": 16, "J": 17}


def test_several_runways_with_opening_times_and_a_rate_on_top():
    runways = "X,09L,departures,4; X,09R,departures,4,5,60"
    assert list(times(fly(day(stream(5), "R,A,9", "", runways)), "takeoff").values()) == [
        0,
        4,
        5,
        8,
        9,
    ]
    limited = fly(day(stream(5), "R,A,9", "X,departures,20", runways))
    assert list(times(limited, "takeoff").values()) == [0, 4, 7, 10, 13]


def test_a_mixed_runway_serves_both_queues_in_order():
    result = fly(day("IN,X,Y,0,R; OUT1,Y,X,9,R; OUT2,Y,X,10.5,R", "R,A,10", "", "Y,27,mixed,2"))
    assert (times(result, "land")["IN"], times(result, "takeoff")["OUT2"]) == (11, 13)


def test_a_flight_may_land_at_its_limit_and_diverts_past_it():
    def outcome(reopens):
        flights = "F1,X,Y,0,R; F2,Y,X,200,R,previous=F1"
        return fly(day(flights, "R,A,10", f"Y,arrivals,0,0,{reopens}", divert_cost=700))

    assert times(outcome("01:10"), "land")["F1"] == 70
    late = outcome("01:10:01")
    assert (times(late, "divert"), times(late, "cancel")) == ({"F1": 70}, {"F2": 70})
    assert late.summary["cost"] == 60 * 20 + 700 + 700


def test_a_flight_still_on_the_ground_is_given_up():
    result = fly(day("F,X,Y,5,R", "R,A,10", "X,departures,0", max_ground_delay=60, cancel_cost=800))
    assert (times(result, "cancel"), result.summary["cost"]) == ({"F": 245}, 800)


def test_a_late_flight_makes_up_only_planned_air_delay(tmp_path):
    plan = tmp_path / "plan.csv"
    plan.write_text("flight,event,resource,time\nF,takeoff,X,0\nF,enter,A,0\nF,land,Y,15\n")
    for opens, lands in ((3, 15), (8, 18)):
        scenario = day("F,X,Y,0,R", "R,A,10", f"X,departures,0,0,{opens}").load()
        result = atfm_sim.replay(scenario, plan)
        assert (times(result, "land"), result.summary["uncounted_min"]) == ({"F": lands}, 0)


def test_a_full_sector_holds_aircraft_where_they_are():
    result = fly(day(stream(3), "R,A,5; R,B,10", "A,occupancy,2; B,occupancy,1"), "full")
    assert times(result, "takeoff") == {"F0": 0, "F1": 0, "F2": 5}
    assert times(result, "land") == {"F0": 15, "F1": 25, "F2": 35}
    assert result.summary["overload_min"] == 0


def test_entries_are_spaced_under_full_control():
    result = fly(day(stream(3), "R,A,5; R,B,10", "B,entries,20"), "full")
    assert times(result, "land") == {"F0": 15, "F1": 18, "F2": 21}


@pytest.mark.parametrize("kind", ["occupancy", "entries"])
def test_a_climbing_flight_is_cleared_against_what_is_announced_for_its_entry(kind):
    def flown(row):
        result = fly(day("F,X,Y,20,R", "R,A,10", f"A,{kind},0,{row}", takeoff=10), "full")
        return times(result, "takeoff")["F"], result.tables["findings"].num_rows

    assert flown("0,25") == (20, 0)
    assert flown("25,60") == (50, 0)
    assert flown("25,60,22") == (20, 1)


def test_a_ring_of_full_sectors_turns_at_once():
    flights = "P,X,Y,0,AB; Q,X,Y,0,BC; S,X,Y,0,CA"
    routes = "AB,A,5; AB,B,5; BC,B,6; BC,C,5; CA,C,7; CA,A,5"
    result = fly(day(flights, routes, "A,occupancy,1; B,occupancy,1; C,occupancy,1"), "full")
    assert times(result, "swap") == {"P": 7, "Q": 7, "S": 7}
    assert (result.summary["landed"], result.summary["overload_min"]) == (3, 0)


@pytest.mark.parametrize("name", ["paper-1-case-1", "paper-1-case-2", "paper-2-case-2"])
def test_full_control_lets_a_sound_plan_through_its_sectors(name):
    scenario = atfm_sim.load(name)
    sectors_only = tuple(row for row in scenario.capacities if row.kind == "occupancy")
    plan, scenario = atfm_sim.solve(scenario), replace(scenario, capacity_rows=sectors_only)
    assert atfm_sim.replay(scenario, plan, control="full").summary["cost"] == plan.summary["cost"]


@pytest.mark.parametrize("seed", range(30))
def test_full_control_overloads_no_steady_sector(seed):
    drawn = random_day(seed, flights=14)
    drawn.capacities = [row for row in drawn.capacities if "start" not in row]
    drawn.defaults["takeoff"] = 0
    assert fly(drawn, "full").summary["overload_min"] == 0


@pytest.mark.parametrize("seed", range(20))
def test_no_runway_breaks_its_separation(seed):
    draw, drawn = random.Random(seed), random_day(seed, flights=25, announced=True)
    wake = {row["flight"]: row.setdefault("wake", draw.choice("JHML")) for row in drawn.flights}
    drawn.capacities = [row for row in drawn.capacities if "start" in row]
    modes = {"1": "mixed", "2": draw.choice(("arrivals", "departures"))}
    drawn.runways = [
        {"airport": airport, "runway": name, "mode": mode, "separation": 1.5}
        for airport in "XYZ"
        for name, mode in modes.items()
    ]
    minima = {
        "land": {"JH": 2, "JM": 3, "JL": 4, "HH": 1.6, "HM": 2, "HL": 3, "ML": 3},
        "takeoff": {"JH": 2, "JM": 3, "JL": 3, "HM": 2, "HL": 2, "ML": 2},
    }
    result = atfm_sim.run(
        drawn.load(), policy=("fcfs", "none")[seed % 2], control=("runways", "full")[seed % 3 == 0]
    )
    moves = [row for row in result.tables["events"].to_pylist() if row["event"] in minima]
    assert moves and all(row["runway"] for row in moves)
    for i, row in enumerate(moves):
        assert modes[row["runway"]] in (
            "mixed",
            "arrivals" if row["event"] == "land" else "departures",
        )
        for leader in moves[:i]:
            if (leader["resource"], leader["runway"]) == (row["resource"], row["runway"]):
                pair = wake[leader["flight"]] + wake[row["flight"]]
                minimum = minima[row["event"]].get(pair, 0) * (row["event"] == leader["event"])
                assert row["time_s"] - leader["time_s"] >= 60 * max(1.5, minimum)


def test_one_runway_with_poisson_demand_is_an_md1_queue():
    service, load = 1.0, 0.6
    departures = np.random.default_rng(1).exponential(service / load, 20_000).cumsum()
    flights = [
        {
            "flight": f"F{i}",
            "origin": "X",
            "destination": "Y",
            "departure": f"{minute:.3f}",
            "route": "R",
        }
        for i, minute in enumerate(departures)
    ]
    routes = [{"route": "R", "sector": "A", "minutes": 5}]
    capacities = [{"resource": "X", "kind": "departures", "capacity": 60 / service}]
    summary = fly(Day(flights, routes, capacities)).summary
    expected = load * service / (2 * (1 - load))
    assert summary["ground_delay_min"] / 20_000 == pytest.approx(expected, rel=0.07)


def test_a_flights_luck_depends_only_on_the_seed_and_its_name():
    noise = {"noise": {"late_share": 0.5, "late_minutes": 10, "sector_spread": 0.1}}

    def landings(flights, seed):
        return times(fly(day(flights, "R,A,30; R,B,30", settings=noise), seed=seed), "land")

    many, few = landings(stream(1000), 1), landings("F7,X,Y,0,R; F3,X,Y,0,R", 1)
    assert few == {"F3": many["F3"], "F7": many["F7"]} != landings("F7,X,Y,0,R; F3,X,Y,0,R", 2)
    assert np.mean(list(many.values())) == pytest.approx(0.5 * 10 + 60 * 1.1, abs=1)
