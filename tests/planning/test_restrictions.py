"""A user's restrictions hold in every plan that `state.optimize` returns."""

import math
import random

import pytest

import atfm_sim
from tests.days import closure, day, random_day, times, uncertain_closure
from tests.networks import busy_network

WAYS = [
    {"policy": policy, **how}
    for policy in ("rolling", "fcfs", "gdp", "static", "oracle", "none")
    for how in ({}, {"control": "none"}, {"control": "full"})
] + [{"policy": "gdp", "swaps": True}]


def drawn(state, draw):
    """Restrictions that can always be kept: a last take-off only where cancelling is a way out."""
    flights = {f.name: f for f in state.flights}
    may_cancel = {name for name, f in flights.items() if f.cancel_cost < math.inf}
    for f in reversed(flights.values()):  # nor may a later flight of its aircraft need it
        if f.name not in may_cancel:
            may_cancel.discard(f.previous)
    rows = []
    for f in draw.sample(list(flights.values()), max(len(flights) // 3, 2)):
        earliest = f.scheduled + draw.randint(1, 1500)
        asks = {"earliest_s": earliest, "route": draw.choice(f.routes)}
        if f.name in may_cancel:
            asks["latest_s"] = earliest + draw.randint(0, 900)
        asks = {key: value for key, value in asks.items() if draw.random() < 0.6}
        rows.append({"flight": f.name, **({"cancel": True} if draw.random() < 0.1 else asks)})
    return rows


def fly_restricted(scenario, seed, **options):
    """Check each plan by its own columns, and then the day as it was flown."""
    flown, draw = atfm_sim.start(scenario, replan_every=10, **options), random.Random(seed)
    rows, index = drawn(flown.state, draw), scenario.flights.index
    while not flown.over:
        waiting = {f.name for f in flown.state.flights if not f.airborne}
        open_ = [row for row in rows if row["flight"] in waiting]
        plan = flown.state.optimize(restrictions=open_)
        for row in open_:
            if not plan.cancelled[f := index[row["flight"]]]:
                assert "cancel" not in row
                assert row.get("earliest_s", 0) <= plan.takeoff[f] <= row.get("latest_s", math.inf)
                assert row.get("route") in (None, scenario.routes.name[plan.route[f]])
        flown.step(plan)
    outcome = {row["flight"]: row for row in flown.result.tables["flights"].to_pylist()}
    for row in rows:
        if (flight := outcome[row["flight"]])["outcome"] != "cancelled":
            assert "cancel" not in row and flight["takeoff_s"] >= row.get("earliest_s", 0)
            assert row.get("route") in (None, flight["route"])


@pytest.mark.parametrize("seed", range(4 * len(WAYS)))
def test_a_restriction_holds_through_every_replan(seed):
    scenario = random_day(seed, 6, announced=True).load()
    fly_restricted(scenario, seed, **WAYS[seed % len(WAYS)])


@pytest.mark.parametrize("seed", range(len(WAYS)))
def test_a_restriction_holds_in_long_queues_with_exempt_flights_and_noise(seed):
    made = busy_network(seed, 44)
    made.defaults["cancel_cost"] = 2000
    made.settings["noise"] = {"late_share": 0.3 * (seed % 2), "late_minutes": 10}
    fly_restricted(made.load(), seed, **WAYS[seed % len(WAYS)])


@pytest.mark.parametrize("seed", range(8))
def test_a_restriction_holds_whichever_hedge_wins(seed):
    scenario = uncertain_closure(0.4).replace(settings={"defaults.cancel_cost": 900})
    fly_restricted(scenario, seed, future=("shut", "open")[seed % 2], slots=seed < 4)


QUEUE = day("A,X,Y,30,R; B,Z,Y,30,R,ground_cost=1; C,W,Y,30,R", "R,S,60", "Y,arrivals,6")


def rolled(scenario, *rows, **options):
    def policy(state):
        waiting = {f.name for f in state.flights if not f.airborne}
        return state.optimize(restrictions=[row for row in rows if row["flight"] in waiting])

    return atfm_sim.run(scenario, policy=policy, replan_every=5, **options)


@pytest.mark.parametrize("control", ["runways", "none"])
def test_the_others_are_planned_around_a_restriction(control):
    """The cheap flight B would go last. Each other flight takes a slot ten minutes apart."""
    first = times(
        rolled(QUEUE.load(), {"flight": "B", "latest_s": 1800}, control=control), "takeoff"
    )
    assert first["B"] == 30 and sorted(first.values()) == [30, 40, 50]
    held = rolled(QUEUE.load(), {"flight": "A", "earliest_s": 3600}, control=control)
    assert times(held, "takeoff") == {"C": 30, "B": 40, "A": 60}
    gone = rolled(QUEUE.load(), {"flight": "A", "cancel": True}, control=control)
    assert times(gone, "takeoff") == {"C": 30, "B": 40}


@pytest.mark.parametrize("control", ["runways", "none"])
def test_a_flight_that_may_not_be_cancelled_flies(control):
    scenario = QUEUE.load().replace(settings={"defaults.cancel_cost": 5})
    assert len(times(rolled(scenario, control=control), "takeoff")) == 1
    kept = rolled(scenario, *({"flight": name, "cancel": False} for name in "AB"), control=control)
    assert times(kept, "takeoff") == {"A": 30, "B": 40}


@pytest.mark.parametrize("options", WAYS, ids=str)
def test_every_flight_may_be_cancelled(options):
    flown = atfm_sim.start(QUEUE.load(), **options)
    everyone = {"flight": list("ABC"), "cancel": [True] * 3}
    assert flown.state.optimize(restrictions=everyone).cancelled.all()


def test_a_restriction_comes_before_the_freeze_and_ends_when_it_is_left_out():
    flown = atfm_sim.start(day("A,X,Y,30,R", "R,S,60").load(), replan_every=25, freeze=15)
    state = flown.step()
    assert state.flights[0].frozen
    state = flown.step(state.optimize(restrictions=[{"flight": "A", "earliest_s": 9000}]))
    assert state.flights[0].takeoff == 9000
    assert flown.step(state.optimize()).now == 75 * 60 and flown.state.flights[0].takeoff == 65 * 60


@pytest.mark.parametrize("control", ["runways", "none"])
def test_restrictions_that_cannot_all_be_kept_are_an_error_that_names_one(control):
    one_runway = day("A,X,Y,30,R; C,X,Y,30,R", "R,S,60", "X,departures,6")
    state = atfm_sim.start(one_runway.load(), control=control).state
    with pytest.raises(atfm_sim.InputError, match=r"of [AC] \(latest_s 1860\) cannot be kept"):
        state.optimize(restrictions={"flight": ["A", "C"], "latest_s": [1860, 1860]})


def test_a_restriction_that_the_past_has_broken_is_an_error():
    state = atfm_sim.start(closure(), replan_every=5).step()
    state.optimize(restrictions=[{"flight": "F1", "latest_s": 60}])
    with pytest.raises(atfm_sim.InputError, match=r"F1 \(earliest_s 60\).*took off at second 0"):
        state.optimize(restrictions=[{"flight": "F1", "earliest_s": 60}])


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([{"flight": "F22", "cancel": True}], "row 1: .* no flight 'F22'. Did you mean 'F2'"),
        ([{"flight": "F2", "earliest": 60}], "unknown column 'earliest'. Did you mean"),
        ([{"flight": "F2", "hold": 60}], "unknown column 'hold'"),
        ([{"flight": "F2", "earliest_s": "08:00"}], "row 1: earliest_s '08:00'"),
        ([{"flight": "F2", "route": "Q"}], "row 1: F2 may fly R, not 'Q'"),
        ([{"flight": "F2", "cancel": "perhaps"}], "write true or false"),
        (
            [{"flight": "F2", "earliest_s": 900}, {"flight": "F2", "latest_s": 700}],
            "row 2: .*contr",
        ),
        ({"flight": "F2", "cancel": True}, "put a single row in a list"),
    ],
)
def test_a_faulty_restriction_is_refused(rows, message):
    with pytest.raises(atfm_sim.InputError, match=message):
        atfm_sim.start(closure()).state.optimize(restrictions=rows)
