import random
from collections import defaultdict
from unittest.mock import Mock

import pytest

import atfm_sim
from tests.days import METHODS, day, random_day, times

FOUR = "F1,X,Y,0,R; F2,X,Y,10,R; F3,X,Y,40,R; F4,X,Y,50,R"


def closure(rows, **defaults):
    return day(FOUR, "R,A,60", f"Y,arrivals,6; {rows}", max_air_delay=60, **defaults).load()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("slots", [False, True])
@pytest.mark.parametrize(
    ("policy", "announced", "cost"),
    [
        ("oracle", 20, 960),
        ("rolling", 20, 1440),
        ("fcfs", 20, 1440),
        ("static", 20, 1600),
        ("none", 20, 1600),
        ("rolling", 55, 1600),
        ("static", 0, 960),
    ],
)
def test_a_closure_by_hand(policy, announced, cost, slots, method):
    scenario = closure(f"Y,arrivals,0,60,90,{announced}")
    result = atfm_sim.run(scenario, policy=policy, freeze=0, slots=slots, method=method)
    assert result.summary["cost"] == cost


@pytest.mark.parametrize("method", METHODS)
def test_a_long_closure_diverts_the_airborne_and_cancels_the_rest(method):
    scenario = closure("Y,arrivals,0,60,600,20", cancel_cost=5000)
    result = atfm_sim.run(scenario, freeze=0, method=method)
    assert times(result, "divert") == {"F1": 150, "F2": 160}
    assert times(result, "cancel") == {"F3": 220, "F4": 230}  # at their limits
    assert result.summary["cost"] == 2 * (90 * 20 + 9000) + 2 * 5000
    assert result.tables["replans"]["overload"].to_pylist()[:2] == [0, 2]


@pytest.mark.parametrize("policy", ["rolling", "fcfs"])
def test_flights_are_released_when_a_closure_is_called_off(policy):
    scenario = closure("Y,arrivals,0,60,600,20; Y,arrivals,6,60,600,35", cancel_cost=5000)
    result = atfm_sim.run(scenario, policy=policy, freeze=0)
    assert result.summary["cost"] == 0
    assert result.tables["revisions"]["cancelled"].to_pylist().count(True) == 2


@pytest.mark.parametrize(
    ("slots", "lifted", "cancelled"), [(False, 32, 30), (True, 32, None), (True, 215, 210)]
)
def test_when_a_cancellation_is_final(slots, lifted, cancelled):
    """Less the freeze: at the scheduled take-off in periods, and in seconds at the last one."""
    scenario = closure(f"Y,arrivals,0,100,600,5; Y,arrivals,6,100,600,{lifted}", cancel_cost=5000)
    result = atfm_sim.run(scenario, freeze=10, slots=slots)
    assert times(result, "cancel").get("F3") == cancelled
    assert "F4" in times(result, "takeoff")


@pytest.mark.parametrize("policy", ["rolling", "fcfs"])
def test_with_no_cancel_cost_flights_wait_past_their_limit(policy):
    waits = day("F,X,Y,30,R", "R,A,10", "X,departures,0,0,250,5").load()
    assert times(atfm_sim.run(waits, policy=policy), "takeoff") == {"F": 250}
    never = day("F,X,Y,30,R", "R,A,10", "Y,arrivals,0,0,900,5").load()
    result = atfm_sim.run(never, policy=policy)
    assert (times(result, "cancel"), result.summary["cost"]) == ({"F": 390}, 9000)


@pytest.mark.parametrize("policy", ["rolling", "fcfs"])
def test_a_frozen_flight_keeps_its_time_unless_forced(policy):
    def takeoff(reopens, freeze):
        scenario = day("F,X,Y,30,R", "R,A,60", f"Y,arrivals,0,90,{reopens},20").load()
        return times(atfm_sim.run(scenario, policy=policy, freeze=freeze), "takeoff")["F"]

    assert takeoff(110, freeze=0) == 50
    assert takeoff(110, freeze=15) == 30  # it can hold for 20 minutes
    assert takeoff(150, freeze=15) == 90  # it cannot for 60


def test_a_released_flight_gets_the_freezes_notice():
    scenario = day("F,X,Y,0,R", "R,A,10", "X,departures,0,0,120; X,departures,6,20,120,20").load()
    assert times(atfm_sim.run(scenario, freeze=25, slots=False), "takeoff") == {"F": 50}


def test_airborne_flights_take_the_least_overload():
    flights = "F1,X,Y,0,R; F2,X,Y,0,R; F3,X,Y,0,R"
    scenario = day(
        flights, "R,A,20; R,B,10", "B,occupancy,1,0,300,5", max_air_delay=0, holding_reserve=10
    )
    result = atfm_sim.run(scenario.load(), control="none")
    assert (result.summary["overload_min"], result.summary["air_delay_min"]) == (10, 10)


def test_events_already_flown_use_up_their_block():
    scenario = day("F1,X,Y,0,R; F2,X,Y,30,R", "R,A,10", "X,departures,1,0,120,20,60").load()
    assert times(atfm_sim.run(scenario, control="none", freeze=0), "takeoff") == {"F1": 0, "F2": 60}


def test_a_slip_of_seconds_cancels_nothing():
    # F1 waits 30 s for the runway, so F2, which may take no delay at all, leaves 30 s late.
    flights = "F0,X,Z,0,R; F1,X,Y,0,R; F2,Y,X,45,R,previous=F1"
    scenario = day(flights, "R,A,10", "X,departures,120", max_ground_delay=0, cancel_cost=50).load()
    result = atfm_sim.run(scenario, replan_every=5, slots=False)
    assert times(result, "takeoff")["F2"] == 45.5


def test_the_windows_edge_hides_no_queue():
    # One flight too many at the head of a full stream: delaying them all costs more than one loss.
    flights = "EXTRA,X,Y,0,R; " + "; ".join(f"F{i},X,Y,{10 * i},R" for i in range(30))
    scenario = day(flights, "R,A,10", "Y,arrivals,6", cancel_cost=2000, max_ground_delay=60).load()
    result = atfm_sim.run(scenario, lookahead=20, replan_every=10, freeze=0, control="none")
    assert result.summary["cost"] == atfm_sim.solve(scenario).summary["cost"] == 2000


@pytest.mark.parametrize("method", METHODS)
def test_equally_cheap_plans_do_not_churn(method):
    flights = "; ".join(f"F{i},X,Y,100,R" for i in range(8)) + "; G,X,Z,100,R"
    scenario = day(flights, "R,A,10", "Y,arrivals,6; Z,arrivals,0,110,120,25").load()
    replans = atfm_sim.run(scenario, method=method, replan_every=10).tables["replans"].to_pylist()
    assert {r["time_s"]: r["revised"] for r in replans if r["revised"]} == {0: 7, 1500: 1}


@pytest.mark.parametrize("method", METHODS)
def test_with_no_time_to_solve_a_safe_plan_is_in_force(method):
    scenario = closure("Y,arrivals,0,100,130,20")
    result = atfm_sim.run(scenario, time_limit=0, control="none", freeze=0, method=method)
    assert "fallback" in result.tables["replans"]["status"].to_pylist()
    assert result.summary["timed_out"] and result.tables["findings"].num_rows == 0


def test_fcfs_serves_by_scheduled_time_at_the_constraint():
    flights = "FAR,X,Y,0,LONG; NEAR,Z,Y,45,SHORT,ground_cost=1"
    scenario = day(flights, "LONG,A,58; SHORT,B,10", "Y,arrivals,6").load()
    assert times(atfm_sim.run(scenario, policy="fcfs", slots=False), "takeoff") == {
        "FAR": 10,
        "NEAR": 45,
    }


def test_slots_turn_the_wait_for_the_runway_into_ground_delay():
    scenario = day("F1,X,Y,0,R; F2,X,Y,0,R; F3,X,Y,0,R", "R,A,60", "Y,arrivals,30").load()
    queued, slotted = (atfm_sim.run(scenario, slots=s).summary for s in (False, None))
    assert (queued["ground_delay_min"], queued["air_delay_min"]) == (0, 6)
    assert (slotted["ground_delay_min"], slotted["air_delay_min"]) == (6, 0)
    assert atfm_sim.run(scenario, control="none").summary["cost"] == 0


@pytest.mark.parametrize(
    ("capacities", "runways", "cost"),
    [
        ("Y,arrivals,36; Y,arrivals,0,65,150", "", 12 * (5 / 3 + 87)),  # the third misses minute 65
        ("", "Y,09,arrivals,1,200,900", 12 * (137 + 138 + 139)),
        ("", "Y,09,arrivals,1,0,65", 12 * 1 + 9000),  # it never opens again
    ],
)
def test_a_slot_beyond_the_fuel_is_waited_for_on_the_ground(capacities, runways, cost):
    scenario = day(
        "F1,X,Y,3,R; F2,X,Y,3,R; F3,X,Y,3,R", "R,A,60", capacities, runways, settings={"period": 5}
    ).load()
    summary = atfm_sim.run(scenario, policy="oracle").summary
    assert (summary["diverted"], summary["cost"]) == (0, pytest.approx(cost))


@pytest.mark.parametrize("policy", ["rolling", "fcfs"])
def test_a_flight_waits_past_its_limit_for_a_later_leg_that_must_fly(policy):
    flights = "F,X,Y,0,R,cancel_cost=100; G,Y,X,60,R,previous=F"
    result = atfm_sim.run(
        day(flights, "R,A,10", "X,departures,0,0,240").load(), policy=policy, slots=False
    )
    assert times(result, "takeoff") == {"F": 240, "G": 290}


@pytest.mark.parametrize("policy", ["rolling", "fcfs"])
def test_a_frozen_flight_that_must_move_may_be_rerouted(policy):
    scenario = day("F,X,Y,30,R,alternatives=S", "R,A,10; S,B,20", "A,occupancy,0,20,140,20").load()
    assert atfm_sim.run(scenario, policy=policy).summary["cost"] == 200


@pytest.mark.parametrize("second", [600, 10**12, float("inf"), float("nan")])
def test_a_policy_cannot_give_an_impossible_takeoff(second):
    with pytest.raises(atfm_sim.InputError, match="F4 cannot take off at second"):
        atfm_sim.run(closure(""), policy=lambda state: state.plan.revise({"F4": second}))


def test_a_researchers_own_policy():
    def hold_for_y(state):
        shut = state.capacity("Y", "arrivals", 60 * 60) == 0
        waiting = [f for f in state.flights if shut and not f.airborne]
        return state.plan.revise({f.name: max(f.earliest, f.scheduled + 600) for f in waiting})

    result = atfm_sim.run(closure("Y,arrivals,0,60,90,20"), policy=hold_for_y, freeze=0)
    assert (result.summary["cost"], result.summary["settings"]["policy"]) == (1440, "hold_for_y")


@pytest.mark.parametrize(
    "change",
    [
        lambda state: state.plan.revise({"F1": state.now + 60}),
        lambda state: state.plan.revise(cancel=["F1"]),
        lambda state: state.plan.revise({"F3": state.now - 60}),
    ],
)
def test_a_policy_cannot_change_the_past(change):
    scenario = closure("X,departures,0,35,100")  # at 01:00, F1 is airborne and F3 is waiting
    with pytest.raises(atfm_sim.InputError, match="At 01:00 the policy changed the past of F"):
        atfm_sim.run(scenario, policy=lambda state: change(state) if state.now else state.plan)


@pytest.mark.parametrize("seed", range(40))
def test_with_all_known_rolling_costs_what_solve_does(seed):
    drawn = random_day(seed, flights=7, ground=50, air=20)
    drawn.defaults.setdefault("cancel_cost", 1500)
    scenario = drawn.load()
    how = {"gap": 0, "method": METHODS[seed % 2], "counting": ("snapshot", "safe")[seed % 3 == 0]}
    rolled = atfm_sim.run(scenario, control="none", replan_every=7, lookahead=1440, **how)
    assert rolled.summary["cost"] == pytest.approx(atfm_sim.solve(scenario, **how).summary["cost"])
    assert not any(rolled.tables["replans"]["revised"].to_pylist()[1:])


def messy_run(seed, drawn):
    draw = random.Random(seed)
    drawn.settings["noise"] = {
        "late_share": draw.choice((0, 0.4)),
        "sector_spread": draw.choice((0, 0.2)),
    }
    return atfm_sim.run(
        drawn.load(),
        policy=draw.choice(("rolling", "rolling", "rolling", "fcfs", "static")),
        control=draw.choice(("none", "runways", "full")),
        formulation=draw.choice(("enhanced", "classic")),
        counting=draw.choice(("snapshot", "safe")),
        method=draw.choice(METHODS),
        **{"replan_every": draw.choice((7, 20)), "freeze": draw.choice((0, 12))},
        **{"lookahead": draw.choice((0, 240)), "slots": draw.choice((False, None)), "seed": seed},
    )


@pytest.mark.parametrize("seed", range(30))
def test_no_foresight(seed):
    one, other = (random_day(seed, flights=8, ground=40, announced=True) for _ in range(2))
    draw = random.Random(seed)
    resource, kind = draw.choice((("A", "occupancy"), ("X", "arrivals"), ("Y", "movements")))
    told = draw.randint(10, 60)
    start = told + draw.choice((0, 10))
    other.capacities.append(
        {
            "resource": resource,
            "kind": kind,
            "capacity": 0,
            "start": start,
            "end": start + 40,
            "announced": told,
        }
    )
    before = [
        [
            event
            for event in messy_run(seed, drawn).tables["events"].to_pylist()
            if event["time_s"] < told * 60
        ]
        for drawn in (one, other)
    ]
    assert before[0] == before[1]


@pytest.mark.parametrize("seed", range(100, 160))
def test_whatever_happens_the_day_is_physical(seed):
    result = messy_run(seed, random_day(seed, flights=9, ground=40, announced=True))
    moves, planned = defaultdict(list), defaultdict(list)
    for row in result.tables["events"].to_pylist():
        if row["event"] in ("takeoff", "enter", "land", "divert", "cancel"):
            moves[row["flight"]].append(row)
    for row in result.tables["plan"].to_pylist():
        planned[row["flight"]].append(row)
    assert len(moves) == 9
    for flight, rows in moves.items():
        events = [row["event"] for row in rows]
        ends = events.pop()
        assert (ends, events) == ("cancel", []) or (
            ends in ("land", "divert") and events == ["takeoff", *["enter"] * (len(events) - 1)]
        )
        # The plan last in force still holds, for each event, the time that it was flown under.
        for step, (row, plan) in enumerate(zip(rows[: len(events)], planned[flight], strict=False)):
            assert row["resource"] == plan["resource"]
            assert step == 1 or plan["time_s"] == row["planned_s"] <= row["time_s"]
    if result.summary["landed"] == 9:  # what was flown is a plan that replay takes as possible
        flown = result.tables["events"].to_pylist()
        flown = [row for row in flown if row["event"] in ("takeoff", "enter", "land")]
        table = (
            result.tables["events"]
            .from_pylist(flown)
            .select(["flight", "event", "resource", "time_s"])
        )
        again = atfm_sim.replay(result.scenario, table, control="none").summary
        assert again["planned_cost"] == pytest.approx(result.summary["cost"])
    atfm_sim.replay(result.scenario, result)


@pytest.mark.parametrize("seed", range(200, 220))
def test_every_revision_keeps_to_the_freeze(seed):
    result = messy_run(seed, random_day(seed, flights=8, ground=40, announced=True))
    freeze = result.summary["settings"]["freeze"] * 60
    last = {r["flight"]: r["scheduled_takeoff_s"] for r in result.tables["flights"].to_pylist()}
    for row in result.tables["revisions"].to_pylist():
        old, new, notice = last[row["flight"]], row["takeoff_s"], row["time_s"] + freeze
        last[row["flight"]] = new
        if row["time_s"] and new is not None:
            assert new >= (notice if old is None else min(old, notice))


def test_a_run_is_repeatable():
    one, other = (messy_run(5, random_day(5, flights=20, announced=True)).tables for _ in range(2))
    for name in set(one) - {"replans"}:
        assert one[name] == other[name]


@pytest.mark.parametrize("gap", [None, 0.01])
def test_a_large_replan_stops_early_only_if_no_gap_is_named(monkeypatch, gap):
    """It starts from the last plan's prices, so the storm must be announced twice."""
    from atfm_optimizer.decomposition import solve

    storm = atfm_sim.load("demo-storm")
    longer = {"resource": "FRA", "kind": "arrivals", "capacity": 9}
    longer |= {"start": "08:00", "end": "08:30", "announced": "06:00"}
    storm = storm.replace(capacities=[*storm.tables["capacities"].to_pylist(), longer])
    monkeypatch.setattr(solve, "CLOSED_BY_HIGHS", 0)  # every day is then large
    flying = atfm_sim.start(storm, method="decomposition", gap=gap)
    while flying.state.scenario.clock.show(flying.state.now) != "06:00":
        flying.step()
    monkeypatch.setattr(solve, "Cycle", cycles_offered := Mock(wraps=solve.Cycle))
    flying.step()
    assert cycles_offered.called
    assert (cycles_offered.call_count == 1) == (gap is None)
    while not flying.over:
        flying.step()
    rows = [row for row in flying.result.tables["replans"].to_pylist() if row["cost"]]
    assert 0 < max(1 - row["bound"] / row["cost"] for row in rows) <= (gap or solve.REPLAN_GAP)
