"""Plans in seconds, against answers by hand and properties that any timetable must have."""

import itertools
import random

import pytest

import atfm_sim
from atfm_sim.planning.timetable.loops import compiled
from tests.days import day, random_day, times

PLANNERS = ("fcfs", "rolling", "oracle", "static")
FIVE = {"period": 5}


def figures(result, *keys):
    return tuple(result.summary[key] for key in keys)


def with_runways(drawn, draw):
    """And with no route through a sector twice, as no flight can be spaced from itself."""
    drawn.routes = list({(row["route"], row["sector"]): row for row in drawn.routes}.values())
    for row in drawn.flights:
        row["wake"] = draw.choice("JHMML")
    drawn.runways = [
        {"airport": airport, "runway": str(i), "mode": mode, "separation": draw.choice((1, 2.51))}
        for airport in draw.sample("XYZ", 2)
        for i, mode in enumerate(draw.choice((["mixed"], ["arrivals", "departures", "mixed"])))
    ]
    return drawn


@pytest.mark.parametrize("policy", PLANNERS)
def test_rounding_to_periods_adds_no_delay(policy):
    stream = "; ".join(f"F{i},X,Y,{7 * i},R" for i in range(10))
    scenario = day(stream, "R,A,60", "Y,arrivals,10", settings=FIVE).load()
    assert atfm_sim.solve(scenario).summary["cost"] > 0
    assert atfm_sim.run(scenario, policy=policy).summary["cost"] == 0


@pytest.mark.parametrize("policy", PLANNERS)
@pytest.mark.parametrize("way_out", [{"cancel_cost": 50}, {}])
def test_rounding_neither_cancels_nor_reroutes_a_flight_that_fits(policy, way_out):
    # The periods have no room for F. The queue at Z makes the optimizer's order the best.
    flights = "F,X,Y,0,R,alternatives=S; CHEAP,X,Z,0,T,ground_cost=1; DEAR,W,Z,0,T"
    routes, rates = "R,A,30; S,B,32; T,C,60", "A,entries,4; Z,arrivals,12"
    scenario = day(flights, routes, rates, settings=FIVE, **way_out).load()
    result = atfm_sim.run(scenario, policy=policy)
    assert figures(result, "cancelled", "rerouted") == (0, 0)
    assert times(result, "takeoff")["F"] == 0
    assert policy == "fcfs" or result.summary["cost"] == 5


@pytest.mark.parametrize("policy", PLANNERS)
def test_nobody_waits_for_capacity_that_is_free(policy):
    flights = "F0,X,Y,0,R; F1,X,Y,0,R; F2,X,Y,0,R"
    result = atfm_sim.run(
        day(flights, "R,A,7", "A,occupancy,1", settings=FIVE).load(), policy=policy
    )
    assert sorted(times(result, "takeoff").values()) == [0, 7, 14]
    assert result.summary["overload_min"] == 0


@pytest.mark.parametrize("policy", PLANNERS)
@pytest.mark.parametrize(
    ("control", "takeoffs"),
    [("runways", [0, 0, 0, 0, 10, 10]), ("full", [0, 2.5, 5, 7.5, 10, 12.5])],
)
def test_entries_are_counted_unless_the_world_spaces_them(policy, control, takeoffs):
    flights = "; ".join(f"F{i},X{i},Y,0,R" for i in range(6))
    scenario = day(flights, "R,A,20; R,FIX,1; R,B,20", "FIX,entries,24").load()
    result = atfm_sim.run(scenario, policy=policy, control=control)
    assert sorted(times(result, "takeoff").values()) == takeoffs
    assert figures(result, "air_delay_min", "rate_overload") == (0, 0)


def test_entries_of_under_one_a_period_are_spaced_which_is_no_overload():
    scenario = day("F0,X,Y,0,R; F1,X,Y,0,R", "R,A,5", "A,entries,4").load()
    assert figures(atfm_sim.run(scenario), "ground_delay_min", "rate_overload") == (15, 0)
    assert atfm_sim.run(scenario, policy="none").summary["rate_overload"] == 2


@pytest.mark.parametrize("policy", ["fcfs", "rolling"])
def test_a_flight_that_enters_twice_counts_twice(policy):
    scenario = day("F,X,Y,0,R; G,X,Y,0,R", "R,A,1; R,B,1; R,A,1", "A,entries,18").load()
    result = atfm_sim.run(scenario, policy=policy)
    assert figures(result, "ground_delay_min", "rate_overload") == (8, 0)


@pytest.mark.parametrize("policy", PLANNERS)
def test_two_runways_in_series_are_waited_for_once(policy):
    flights = "F0,X,Y,0,R; F1,X,Y,0,R; F2,X,Y,0,R"
    scenario = day(flights, "R,A,60", "X,departures,30; Y,arrivals,20").load()
    result = atfm_sim.run(scenario, policy=policy)
    assert times(result, "takeoff") == {"F0": 0, "F1": 3, "F2": 6}
    assert result.summary["air_delay_min"] == 0


@pytest.mark.parametrize("policy", PLANNERS)
def test_wake_is_waited_for_on_the_ground(policy):
    scenario = day("H,X,Y,0,R,wake=H; L,Z,Y,2,R,wake=L", "R,A,30", "", "Y,09,arrivals").load()
    assert times(atfm_sim.run(scenario, policy=policy), "takeoff") == {"H": 0, "L": 3}


def test_fcfs_ranks_a_flight_at_the_shortage_that_it_meets():
    flights = "; ".join(f"S{i},NEAR,HUB,{90 + i},SHORT" for i in range(6)) + "; LONG,FAR,HUB,6,LONG"
    rush = "; ".join(f"E{i},FAR,ELSE,720,SHORT" for i in range(10))
    for all_flights in (flights, f"{flights}; {rush}"):
        drawn = day(all_flights, "SHORT,A,30; LONG,B,120", "HUB,arrivals,6; FAR,departures,6")
        assert times(atfm_sim.run(drawn.load(), policy="fcfs"), "takeoff")["LONG"] == 6 + 54


def test_fcfs_ranks_by_take_off_where_departures_are_short():
    flights = "FAR,X,Y,1,LONG; NEAR,X,Z,2,SHORT; FIRST,X,Y,0,LONG"
    scenario = day(flights, "LONG,A,200; SHORT,B,20", "X,departures,6").load()
    takeoffs = times(atfm_sim.run(scenario, policy="fcfs"), "takeoff")
    assert takeoffs == {"FIRST": 0, "FAR": 10, "NEAR": 20}


@pytest.mark.parametrize("policy", ["rolling", "oracle"])
def test_ties_go_to_the_order_of_the_schedule(policy):
    flights = "; ".join(f"F{i},X,Y,{2 * i},R" for i in range(12))
    result = atfm_sim.run(day(flights, "R,A,60", "Y,arrivals,9").load(), policy=policy)
    assert list(times(result, "land")) == [f"F{i}" for i in range(12)]
    assert not any(result.tables["replans"]["revised"].to_pylist()[1:])


@pytest.mark.parametrize("seed", range(8))
def test_the_oracle_finds_the_best_order_at_one_runway(seed):
    draw = random.Random(seed)
    due, cost = (
        [0, *(draw.randint(1, 7) for _ in range(4))],
        [draw.randint(5, 19) for _ in range(5)],
    )

    def total(order):
        free, spent = 0, 0
        for f in order:
            spent, free = spent + cost[f] * (max(free, due[f]) - due[f]), max(free, due[f]) + 7.5
        return spent

    flights = "; ".join(f"F{f},X,Y,{due[f]},R,ground_cost={cost[f]}" for f in range(5))
    result = atfm_sim.run(day(flights, "R,A,60", "Y,arrivals,8").load(), policy="oracle")
    best = min(map(total, ((0, *rest) for rest in itertools.permutations(range(1, 5)))))
    assert result.summary["cost"] <= best  # of the orders that leave the runway no idle time


@pytest.mark.parametrize("policy", ["fcfs", "rolling", "oracle"])
@pytest.mark.parametrize("control", ["none", "runways", "full"])
@pytest.mark.parametrize("column", ["max_ground_delay=0", "exempt=true"])
def test_a_flight_that_may_not_wait_leaves_on_time(policy, control, column):
    near = "; ".join(f"N{i},X,Y,{200 + i},NEAR,ground_cost=90" for i in range(3))
    flights, rates = f"{near}; FAR,Z,Y,3,FAR,cancel_cost=500,{column}", "Y,arrivals,4,240,360"
    scenario = day(flights, "NEAR,A,40; FAR,A,240", rates, settings=FIVE).load()
    result = atfm_sim.run(scenario, policy=policy, control=control)
    assert (times(result, "takeoff")["FAR"], result.summary["landed"]) == (3, 4)
    assert control == "none" or times(result, "land")["FAR"] < 243 + 15  # under a headway


@pytest.mark.parametrize("policy", ["fcfs", "rolling"])
@pytest.mark.parametrize("control", ["none", "runways"])
def test_nor_is_it_held_by_holding_its_aircraft(policy, control):
    flights = (
        "DEAR,X,Y,0,R,ground_cost=99,air_cost=199; IN,X,Y,0,R; OUT,Y,X,95,R,previous=IN,exempt=yes"
    )
    scenario = day(flights, "R,A,60", "Y,arrivals,6").load()
    result = atfm_sim.run(scenario, policy=policy, control=control)
    assert times(result, "takeoff") == {"IN": 0, "DEAR": 10, "OUT": 95}


@pytest.mark.parametrize("seed", range(12))
def test_in_a_crowd_only_an_exempt_one_waits_and_for_under_a_headway(seed):
    draw = random.Random(seed)
    free = (f"F{i},X,{draw.choice('YZ')},{draw.randint(0, 3000) / 60},R" for i in range(24))
    column = ("exempt=1", "max_ground_delay=0")[seed // 4 % 2]
    exempt = (f"E{i},X,Y,{20 * i + draw.randint(0, 600) / 60},R,{column}" for i in range(4))
    rate = draw.choice((13, 23, 47))
    rates = f"X,departures,{rate}; Y,arrivals,{draw.choice((11, 17))}"
    scenario = day("; ".join((*free, *exempt)), "R,A,40", rates).load()
    result = atfm_sim.run(scenario, policy=PLANNERS[seed % 4], replan_every=20)
    longest = max(result.tables["flights"].to_pydict()["ground_delay_s"][-4:])
    assert longest <= 3600 / rate + 3 if column == "exempt=1" else longest == 0


def test_solve_gives_an_exempt_flight_no_ground_delay():
    flights = "E,X,Y,0,R,exempt=1,ground_cost=1,cancel_cost=5; F,X,Y,0,R"
    scenario = day(flights, "R,A,60", "Y,arrivals,6").load()
    assert times(atfm_sim.solve(scenario), "takeoff", "plan") == {"E": 0, "F": 10}
    late = day("IN,X,Y,0,R; E,Y,X,90,R,previous=IN,exempt=1", "R,A,60").load()
    assert times(atfm_sim.solve(late), "takeoff", "plan")["E"] == 100  # for its aircraft


@pytest.mark.parametrize("policy", ["fcfs", "rolling"])
def test_an_exempt_flight_is_cancelled_only_if_it_would_divert(policy):
    def flown(reopens):
        closure = day("E,X,Y,0,R,exempt=1", "R,A,60", f"Y,arrivals,0,0,{reopens}", cancel_cost=90)
        return figures(atfm_sim.run(closure.load(), policy=policy), "ground_delay_min", "cost")

    assert (flown(110), flown(200)) == ((0, 50 * 20), (0, 90))


def test_a_flight_may_hold_to_its_limit_where_nothing_else_can_refuse_it():
    def flown(rates):
        closure = f"M,occupancy,0,25,90,20; {rates}"
        noise = {"noise": {"sector_spread": 0.02}}
        drawn = day("F,X,Y,0,R", "R,A,30; R,M,20; R,B,20", closure, settings=noise)
        return atfm_sim.run(drawn.load()).summary

    alone, with_a_queue = flown(""), flown("Y,arrivals,30")
    assert (alone["landed"], alone["overload_min"]) == (1, 0) and 60 < alone["air_delay_min"] < 65
    assert with_a_queue["landed"] == 1 and with_a_queue["air_delay_min"] < 60  # it keeps a margin


def test_a_classic_plan_keeps_its_uncounted_time():
    plan = atfm_sim.solve("paper-1-case-1", formulation="classic")
    for result in (
        atfm_sim.run("paper-1-case-1", formulation="classic"),
        atfm_sim.replay("paper-1-case-1", plan, slots=True),
    ):
        assert figures(result, "uncounted_flights", "uncounted_min") == (1, 10)


@pytest.mark.parametrize("rates", ["Y,arrivals,20", "X,departures,20", "A,entries,20"])
def test_slots_keep_anyones_routes_cancellations_and_order(tmp_path, rates):
    flights = "F0,X,Y,0,R; F1,X,Y,0,R; F2,X,Y,0,R,alternatives=S; F3,X,Y,0,R"
    scenario = day(flights, "R,A,60; S,A,30; S,B,30", rates).load()
    (plan := tmp_path / "plan.csv").write_text(
        "flight,event,resource,time\nF3,cancel,X,0\n"
        "F2,takeoff,X,0\nF2,enter,A,0\nF2,enter,B,30\nF2,land,Y,60\n"
        "F1,takeoff,X,1\nF1,enter,A,1\nF1,land,Y,61\nF0,takeoff,X,40\nF0,enter,A,40\nF0,land,Y,110\n"
    )
    result = atfm_sim.replay(scenario, plan, slots=True, control="full")
    assert times(result, "takeoff") == {"F2": 0, "F1": 3, "F0": 6}
    assert figures(result, "cancelled", "rerouted", "air_delay_min") == (1, 1, 0)


def test_slots_let_a_runway_stand_idle_for_a_flight_that_the_plan_puts_first(tmp_path):
    scenario = day("A,X,Y,0,R; B,Z,Y,1,R,ground_cost=100", "R,S,30", "Y,arrivals,12").load()
    (plan := tmp_path / "plan.csv").write_text(
        "flight,event,resource,time\nB,takeoff,Z,1\nB,enter,S,1\nB,land,Y,31\n"
        "A,takeoff,X,10\nA,enter,S,10\nA,land,Y,40\n"
    )
    assert times(atfm_sim.replay(scenario, plan, slots=True), "takeoff") == {"B": 1, "A": 6}


@pytest.mark.parametrize("policy", ["rolling", "oracle", "static"])
def test_a_runway_stands_idle_for_a_dear_flight(policy):
    flights = "A,X,Y,60,R; B,Z,Y,61,R,ground_cost=100,air_cost=200"
    result = atfm_sim.run(day(flights, "R,S,30", "Y,arrivals,12").load(), policy=policy)
    assert times(result, "takeoff") == {"B": 61, "A": 66}


@pytest.mark.parametrize("policy", PLANNERS)
def test_flights_that_are_alike_go_in_the_order_of_their_rows(policy):
    flights = "; ".join(f"F{i},X,Y,60,R" for i in range(4))
    result = atfm_sim.run(day(flights, "R,S,30", "Y,arrivals,3").load(), policy=policy)
    assert times(result, "takeoff") == {"F0": 60, "F1": 80, "F2": 100, "F3": 120}


@pytest.mark.parametrize("policy", PLANNERS)
def test_the_bare_schedule_does_not_win_by_passing_a_limit(policy):
    closure = day(
        "A,X,Y,60,R", "R,S,30", "Y,arrivals,0,50,149", max_ground_delay=20, cancel_cost=5000
    )
    assert figures(atfm_sim.run(closure.load(), policy=policy), "cancelled") == (1,)


def test_planned_holding_is_not_moved_past_the_limit_on_the_ground():
    limits = {"max_ground_delay": 1, "cancel_cost": 5000, "settings": {"period": 30}}
    summary = atfm_sim.run(
        day("A,X,Y,60,R", "R,S,30", "Y,arrivals,0,50,115", **limits).load()
    ).summary
    assert summary["landed"] == 1 and summary["ground_delay_min"] <= 1


def test_fcfs_lands_nobody_after_the_end():
    flights = "; ".join(f"F{i},X,Y,60,R" for i in range(6))
    drawn = day(flights, "R,S,30", "Y,arrivals,20", cancel_cost=5000, settings={"end": 95})
    assert times(atfm_sim.run(drawn.load(), policy="fcfs"), "land") == {"F0": 90, "F1": 93}


@pytest.mark.parametrize("seed", range(40))
def test_a_replan_loses_no_slot_to_a_fraction_of_a_second(seed):
    draw = random.Random(seed)
    rate, minutes = draw.choice((5.3, 7, 11, 13)), {"R": 30, "Q": 13, "L": 67}
    rows = [(draw.randint(60, 110), draw.choice("RQL")) for _ in range(8)]
    flights = "; ".join(f"F{i},X{i},Y,{due},{route}" for i, (due, route) in enumerate(rows))
    drawn = day(flights, "R,S,30; Q,S,13; L,S,67", f"Y,arrivals,{rate}; Y,arrivals,0,0,115")
    control = ("runways", "full")[seed % 2]
    result = atfm_sim.run(drawn.load(), policy="fcfs", control=control, replan_every=20)
    free, gapless = 115, []
    for reaches in sorted(due + minutes[route] for due, route in rows):
        gapless.append(max(free, reaches))
        free = gapless[-1] + 60 / rate
    assert list(times(result, "land").values()) == pytest.approx(gapless, abs=0.1)


@pytest.mark.parametrize("seed", range(15))
def test_a_schedule_that_fits_costs_nothing(seed):
    draw = random.Random(seed)
    drawn = with_runways(random_day(seed, flights=9, ground=600), draw)
    drawn.settings.pop("end", None)
    wanted, drawn.flights = drawn.flights, []
    for row in wanted:  # each is put off until full control has nothing to hold back
        if row.get("previous") not in [other["flight"] for other in drawn.flights]:
            row.pop("previous", None)
        drawn.flights.append(row | {"ground_cost": 12})
        for _ in range(8):
            summary = atfm_sim.run(drawn.load(), policy="none", control="full").summary
            if summary["cost"] == summary["overload_min"] == 0:
                break
            drawn.flights[-1]["departure"] += summary["max_delay_min"] or 7
        else:
            drawn.flights.pop()
    assert len(drawn.flights) > 3
    for policy, control in zip(PLANNERS, ("full", "runways", "full", "runways"), strict=True):
        result = atfm_sim.run(drawn.load(), policy=policy, control=control)
        assert figures(result, "cost", "overload_min") == (0, 0)


@pytest.mark.parametrize("seed", range(30))
def test_a_timetable_is_flown_to_the_second(seed):
    draw = random.Random(seed)
    scenario = with_runways(random_day(seed, flights=12, ground=90), draw).load()
    counting = ("snapshot", "safe")[seed % 2]
    policy = draw.choice(("fcfs", "oracle", "static"))
    result = atfm_sim.run(scenario, policy=policy, counting=counting, method="decomposition")
    for row in result.tables["flights"].to_pylist():
        assert row["takeoff_s"] == row["planned_takeoff_s"]
        assert row["landing_s"] == row["planned_landing_s"]
    assert result.summary["rate_overload"] == 0
    assert counting == "snapshot" or result.summary["overload_min"] == 0


@pytest.mark.parametrize("seed", range(4))
def test_compiled_and_plain_loops_agree(seed, monkeypatch):
    drawn = with_runways(random_day(seed, flights=14, ground=60, announced=True), random.Random(0))
    drawn.settings["noise"] = {"late_share": 0.3 * (seed % 2)}
    plain = atfm_sim.run(drawn.load(), method="decomposition")
    monkeypatch.setattr(compiled, "PLAIN_UP_TO", 0)
    assert (
        atfm_sim.run(drawn.load(), method="decomposition").tables["events"]
        == plain.tables["events"]
    )
