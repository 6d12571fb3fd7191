import random
from itertools import permutations

import numpy as np
import pytest

import atfm_sim
from atfm_sim.planning.policies.gdp.slots import Program, Slots
from atfm_sim.plans.slot_log import Action
from tests.days import day, random_day, shared, times, with_curves

CONTROLS = pytest.mark.parametrize("control", ["none", "runways"])


def queue(flights, rows="", **more):
    """Y takes a landing every 10 minutes from minute 120. Each flight takes an hour."""
    listed = ";".join(
        f"{n},X,Y,{t},R,airline={n[0]},{','.join(cells)}".strip(",")
        for n, t, *cells in map(str.split, flights.split(";"))
    )
    return day(listed, "R,S,60", f"Y,arrivals,6; Y,arrivals,0,0,120;{rows}", **more).load()


def gdp(scenario, control="runways", **options):
    return atfm_sim.run(scenario, policy="gdp", control=control, **{"freeze": 0} | options)


def exchanges(result):
    rows = result.tables["slots"].to_pylist()
    rationed = ("ration", "revise", "release")
    return [
        (row["flight"], row["action"], row["slot_s"] and row["slot_s"] // 60, row["other_flight"])
        for row in rows
        if row["action"] not in rationed
    ]


@CONTROLS
def test_slots_go_by_the_schedule_and_a_rate_of_0_is_a_ground_stop(control):
    result = gdp(queue("B1 10; A1 0; A2 20"), control)
    assert times(result, "takeoff") == {"A1": 60, "B1": 70, "A2": 80}
    slots = result.tables["slots"].select(["resource", "kind", "flight", "action", "slot_s"])
    assert [tuple(row.values()) for row in slots.to_pylist()] == [
        ("Y", "arrivals", name, "ration", 60 * slot)
        for name, slot in (("A1", 120), ("B1", 130), ("A2", 140))
    ]


@CONTROLS
@pytest.mark.parametrize("when", [0, 5])
def test_a_withdrawn_flights_slot_goes_to_its_own_airline_first(control, when):
    scenario = queue(f"A1 10 withdrawn={when}; B1 20; A2 30; B2 40; A3 50; B3 60")
    result = gdp(scenario, control)
    assert times(result, "land") == {"A2": 120, "B1": 130, "A3": 140, "B2": 150, "B3": 160}
    assert exchanges(result) == [
        ("A1", "withdrawn", None, None),
        ("A2", "compress", 120, "A1"),
        ("A3", "compress", 140, "A1"),
        ("B3", "compress", 160, "A1"),
    ]
    fcfs = atfm_sim.run(scenario, policy="fcfs", control=control, freeze=0)
    assert times(fcfs, "land")["B1"] == 120


@CONTROLS
def test_a_slot_that_its_airline_cannot_make_goes_to_another_and_the_next_comes_back(control):
    result = gdp(queue("A1 10 withdrawn=5; B1 20; C1 30; A2 70"), control)
    assert times(result, "land") == {"B1": 120, "A2": 130, "C1": 140}


@CONTROLS
def test_a_flight_withdrawn_before_the_program_begins_still_has_a_claim(control):
    flights = "A1,X,Y,30,R,airline=A,withdrawn=5; B1,X,Y,40,R,airline=B; A2,X,Y,50,R,airline=A"
    scenario = day(flights, "R,S,60", "Y,arrivals,6; Y,arrivals,0,0,120,20").load()
    assert times(gdp(scenario, control), "land") == {"A2": 120, "B1": 130}


@CONTROLS
def test_a_revision_keeps_the_order_and_pays_for_a_slot_only_once(control):
    scenario = queue("A1 10 withdrawn=5; B1 20; A2 30; B2 40; A3 70", "Y,arrivals,0,120,150,25")
    landed = times(gdp(scenario, control, replan_every=10), "land")
    assert landed == {"A2": 150, "B1": 160, "A3": 170, "B2": 180}


def test_a_late_flight_hands_its_slot_to_its_own_airline():
    """A1 is seen to be late at 70. Its slot is still of use to a short flight."""
    flights = "A1,X,Y,0,R,airline=A,late=85; B1,X,Y,45,Q,airline=B; A2,X,Y,50,Q,airline=A"
    scenario = day(flights, "R,S,60; Q,S,20", "Y,arrivals,6; Y,arrivals,0,0,120").load()
    result = gdp(scenario, replan_every=70)
    assert exchanges(result)[:2] == [("A1", "late", None, None), ("A2", "compress", 120, "A1")]
    assert times(result, "land")["A2"] == 120


def test_a_flight_on_a_longer_route_takes_a_slots_rank_and_no_better():
    """Three flights of an hour are due at 0, 10 and 20. The last flies for 90 minutes."""
    minutes = np.array([[120, 130, 140], [60, 60, 90], [60, 60, 60]])
    slots, turn = Slots(np.zeros(3, dtype=int), *minutes * 60), np.array([0.0, 600, 1200])
    program = Program(np.arange(3), slots, turn, [])
    program.give_up(1, Action.WITHDRAWN, np.arange(3), np.zeros(3), np.ones(3, dtype=bool))
    assert (slots.second[2], turn[2]) == (130 * 60, pytest.approx(600))


def test_a_flight_keeps_its_slot_as_it_freezes_and_gives_it_up_if_it_is_late():
    result = gdp(queue("A1 0 late=95; B1 10; A2 20"), freeze=15, replan_every=5)
    assert exchanges(result)[0] == ("A1", "late", None, None)


@CONTROLS
def test_an_exempt_flight_is_never_held(control):
    result = gdp(queue("A1 0; A2 10; B1 60 exempt=true", cancel_cost=5000), control, swaps=True)
    assert times(result, "takeoff") == {"B1": 60, "A1": 70, "A2": 80}


def test_the_scope_exempts_flights_from_further_away():
    """A degree of latitude is 60 nautical miles."""
    made = day("A,NEAR,Y,0,R; B,FAR,Y,60,R", "R,S,60", "Y,arrivals,6; Y,arrivals,0,0,120").load()
    with pytest.raises(atfm_sim.InputError, match="no position for NEAR, FAR, Y"):
        gdp(made, scope=500)
    scenario = made.replace(
        airports={"airport": ["Y", "NEAR", "FAR"], "lat": [0, 5, 10], "lon": [0] * 3}
    )
    assert times(gdp(scenario, scope=590), "takeoff") == {"B": 60, "A": 70}
    assert times(gdp(scenario, scope=610), "takeoff") == {"A": 60, "B": 70}


@CONTROLS
def test_a_flight_leaves_for_a_route_that_costs_no_more_than_its_wait(control):
    """A detour of 18 minutes costs as much as a wait of 30. A2 then moves up, and stays."""
    flights = ";".join(
        f"{name},X,Y,{t},R,airline={name[0]},{'alternatives=AROUND' * (name[0] == 'A')}".strip(",")
        for name, t in (("A1", 0), ("B1", 10), ("A2", 20))
    )
    rows = "S,entries,6; S,entries,0,0,60"
    result = gdp(day(flights, "R,T,30; R,S,10; AROUND,T,58", rows).load(), control)
    assert times(result, "takeoff") == {"A1": 0, "A2": 30, "B1": 40}
    assert exchanges(result) == [("A1", "reroute", None, None), ("A2", "compress", 60, "A1")]


@pytest.mark.parametrize("seed", range(12))
def test_swaps_are_each_airlines_best_and_move_no_other(seed):
    draw = random.Random(seed)
    flights = [
        f"{draw.choice('AB')}{i},X,Y,{10 * draw.randint(0, 9)},R,ground_cost={draw.randint(1, 50)}"
        for i in range(8)
    ]
    made = day(
        ";".join(f"{f},airline={f[0]}" for f in flights),
        "R,S,60",
        "Y,arrivals,6; Y,arrivals,0,0,120",
    )
    scenario, control = with_curves(made, seed).load(), ("none", "runways")[seed % 2]
    before, after = (
        gdp(scenario, control, swaps=swaps, replan_every=20) for swaps in (False, True)
    )
    state = atfm_sim.start(scenario).state
    for airline in after.tables["airlines"].to_pylist():
        own = [f for f in state.flights if f.airline == airline["airline"]]
        slots = sorted(times(before, "takeoff")[f.name] * 60 for f in own)
        assert sorted(times(after, "takeoff")[f.name] * 60 for f in own) == slots
        costs = [
            [state.delay_cost(f.name, t - f.scheduled) if t >= f.scheduled else 1e18 for t in slots]
            for f in own
        ]
        least = min(sum(map(list.__getitem__, costs, p)) for p in permutations(range(len(own))))
        assert airline["cost"] == pytest.approx(least)


@CONTROLS
def test_a_swap_counts_the_aircrafts_next_flight(control):
    flights = "A1,X,Y,0,R,airline=A; A2,X,Y,10,R,airline=A; A3,Y,X,100,R,airline=A,previous=A2"
    scenario = day(flights, "R,S,60", "Y,arrivals,6; Y,arrivals,0,0,120", turnaround=30).load()
    result = gdp(scenario, control, swaps=True, replan_every=600)
    assert times(result, "takeoff") == {"A2": 60, "A1": 70, "A3": 150}
    assert exchanges(result) == [("A1", "swap", 130, "A2"), ("A2", "swap", 120, "A1")]


def test_flights_with_no_airline_swap_with_none():
    scenario = day(
        "F,X,Y,0,R; G,X,Y,10,R,ground_cost=99", "R,S,60", "Y,arrivals,6; Y,arrivals,0,0,120"
    ).load()
    assert exchanges(gdp(scenario, swaps=True)) == []


@pytest.mark.parametrize("seed", range(12))
def test_on_any_day_a_swap_changes_no_other_airlines_plan_and_saves_its_own(seed):
    made, draw = (
        with_curves(random_day(seed, 14, ground=90, announced=True), seed),
        random.Random(seed),
    )
    airline = {}
    for flight in made.flights:  # an aircraft is one airline's
        flight["airline"] = airline[flight["flight"]] = airline.get(
            flight.get("previous"), flight["airline"]
        )
        flight |= draw.choice(({}, {}, {}, {"late": 25}, {"exempt": True}, {"withdrawn": 5}))
    control = ("none", "runways", "full")[seed % 3]
    days = [
        atfm_sim.start(made.load(), policy="gdp", control=control, swaps=s, replan_every=20)
        for s in (False, True)
    ]
    plain, swapped = (each.state.optimize() for each in days)
    for name in "PQ":
        own = [flight["airline"] == name for flight in made.flights]
        assert swapped.costs[own].sum() <= plain.costs[own].sum() + 1e-6
    while not days[1].over:
        days[1].step()
    rows = days[1].result.tables["slots"].to_pylist()
    first = {
        airline[row["flight"]] for row in rows if row["action"] == "swap" and not row["time_s"]
    }
    assert {
        f["airline"] for f, d in zip(made.flights, swapped.differs(plain), strict=True) if d
    } == first
    assert all(
        airline[r["flight"]] == airline[r["other_flight"]] for r in rows if r["action"] == "swap"
    )


def test_its_options_belong_to_it_alone(tmp_path):
    scenario = queue("A1 0; A2 10 ground_cost=50; B1 20")
    with pytest.raises(atfm_sim.InputError, match="belongs to --policy gdp"):
        atfm_sim.run(scenario, swaps=True)
    with pytest.raises(atfm_sim.InputError, match="belong to gdp"):
        atfm_sim.compare(scenario, "all", swaps=True)
    comparison = atfm_sim.compare(scenario, "gdp,gdp-swaps", freeze=0)
    assert comparison.summary["airlines"]["gdp-swaps"] == [
        {
            "airline": "A",
            "flights": 2,
            "cost": 70 * 12 + 50 * 50,
            "gain": 380,
            "gain_min": 0,
            "overtaken": 1,
        },
        {"airline": "B", "flights": 1, "cost": 60 * 12, "gain": 0, "gain_min": 0, "overtaken": 0},
    ]
    comparison["gdp-swaps"].save(tmp_path / "run", report=False)
    assert (
        atfm_sim.open_result(tmp_path / "run").tables["slots"]
        == comparison["gdp-swaps"].tables["slots"]
    )


@pytest.mark.parametrize(
    ("name", "swaps", "published"),
    [
        ("ctop-trial-0", False, 478_788),
        ("ctop-trial-1", False, 504_800),
        ("hotspot-50", False, 45_266.56),
        ("hotspot-50", True, 23_385.22),
    ],
)
def test_the_published_answers(name, swaps, published):
    result = atfm_sim.run(shared(name), policy="gdp", control="none", swaps=swaps)
    assert result.summary["cost"] == pytest.approx(published, rel=1e-4)


@pytest.mark.parametrize("seed", range(2))
def test_under_noise_a_flight_that_waits_for_its_aircraft_is_not_swapped_into_the_past(seed):
    noise = {"late_share": 0.5, "late_minutes": 60}
    scenario = atfm_sim.generate(
        300, seed=seed, region="central-europe", hours=8, costs="reference"
    )
    result = atfm_sim.run(scenario.replace(settings={"noise": noise}), policy="gdp", swaps=True)
    revisions = result.tables["revisions"].to_pylist()
    assert all(r["cancelled"] or r["landing_s"] >= r["time_s"] for r in revisions)
    assert {"late", "compress", "swap"} <= set(result.tables["slots"]["action"].to_pylist())
