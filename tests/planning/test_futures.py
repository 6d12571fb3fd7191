import logging

import highspy
import numpy as np
import pyomo.environ as pyo
import pytest

import atfm_sim
from atfm_sim.planning.parameters import PARAMETERS
from atfm_sim.planning.periods import whole_day
from atfm_sim.scenario.futures import every_future
from tests.days import METHODS, day, random_tree, shared, times, uncertain_closure

BY_HAND = [
    (20, 0.2, 288),
    (20, 0.5, 660),
    (20, 0.8, 864),
    (0, 0.2, 192),
    (0, 0.5, 480),
    (0, 0.8, 768),
]


def costs(scenario, **options):
    """If Y is shut, and if it stays open."""
    options = {"freeze": 0} | options
    return tuple(
        atfm_sim.run(scenario, future=f, **options).summary["cost"] for f in ("shut", "open")
    )


@pytest.mark.parametrize(("announced", "odds", "cost"), BY_HAND)
def test_the_closure_by_hand(announced, odds, cost):
    scenario = uncertain_closure(odds, announced)
    for method in METHODS:
        summary = atfm_sim.solve(scenario, method=method).summary
        assert (summary["status"], summary["cost"], summary["bound"]) == ("optimal", cost, cost)
        assert summary["value_of_information"] == pytest.approx(cost - odds * 960)
    for control in ("none", "runways"):
        shut, open_ = costs(scenario, control=control)
        assert odds * shut + (1 - odds) * open_ == pytest.approx(cost)


def test_at_even_odds_one_flight_leaves_and_one_waits_for_the_news():
    """Waiting until 20 costs F1 240 and F2 120 if Y stays open, and saves each 240 if not."""
    scenario = uncertain_closure(0.45)
    plan = atfm_sim.solve(scenario)
    assert [(f["future"], f["cost"]) for f in plan.summary["futures"]] == [
        ("open", 120),
        ("shut", 1200),
    ]
    # Planning for `open` sends both, which costs 1,440 if Y is shut.
    assert plan.summary["value_of_hedging"] == pytest.approx(0.45 * 1440 - 606)
    for future, second in (("open", 20), ("shut", 40)):
        flown = atfm_sim.replay(scenario, plan, future=future)
        assert (flown.summary["future"], times(flown, "takeoff")["F1"]) == (future, 0)
        assert (
            times(flown, "takeoff")["F2"] >= 20
            and max(times(flown, "land").values()) == 100 + second // 2
        )


@pytest.mark.parametrize("control", ["none", "runways"])
@pytest.mark.parametrize(
    ("odds", "options", "expected"),
    [
        (0.4, {"assume": "announced"}, (1440, 0)),
        (0.4, {"assume": "likeliest"}, (1440, 0)),
        (0.6, {"assume": "likeliest"}, (960, 480)),  # at 20 both may go, but land one at a time
        (0.4, {"assume": "worst"}, (960, 480)),
        (0.4, {"policy": "oracle"}, (960, 0)),
        (0.9, {"policy": "static"}, (960, 960)),
    ],
)
def test_what_each_planner_makes_of_the_odds(odds, options, expected, control):
    assert costs(uncertain_closure(odds), control=control, **options) == expected


def test_fcfs_takes_what_is_announced():
    assert costs(uncertain_closure(0.9), policy="fcfs") == (1440, 0)


def test_nothing_is_hedged_before_it_is_forecast():
    """F1 has left by 5. F2 then waits for the news."""
    assert costs(uncertain_closure(0.8, forecast=5)) == (1200, 120)


def test_a_hedge_allows_for_the_freeze():
    """Waiting for news at 20 now means leaving at 35, so at even odds neither flight waits."""
    assert costs(uncertain_closure(0.45), freeze=15) == (1440, 0)


@pytest.mark.parametrize(("odds", "diverted"), [(0.01, 1), (0.5, 0)])
def test_a_diversion_is_risked_only_at_long_odds(odds, diverted):
    scenario = day(
        "F,X,Y,0,R",
        "R,S,60",
        "Y,arrivals,0,60,180,50,future=shut",
        settings={"futures": {"weather": {"shut": odds, "open": 1 - odds}}},
    ).load()
    assert atfm_sim.run(scenario, future="shut", freeze=0).summary["diverted"] == diverted


def test_a_cancellation_waits_for_the_news():
    scenario = day(
        "F,X,Y,0,R",
        "R,S,60",
        "Y,arrivals,0,60,400,30,future=shut",
        settings={"futures": {"weather": {"shut": 0.5, "open": 0.5}}},
        cancel_cost=2000,
    ).load()
    plan = atfm_sim.solve(scenario)
    assert plan.summary["cost"] == (2000 + 30 * 12) / 2
    assert times(atfm_sim.replay(scenario, plan, future="shut"), "cancel") == {"F": 30}
    for control in ("none", "runways"):
        assert costs(scenario, control=control) == (2000, 360)


def test_a_policy_sees_the_open_futures_and_their_odds():
    scenario = day(
        "F,X,Y,200,R",
        "R,S,60",
        "Y,arrivals,6,100,110,20,future=b c,forecast=10;"
        "Y,arrivals,3,110,120,40,future=c,forecast=10;"
        "Y,arrivals,9,130,140,50,future=a,forecast=10",
        settings={"futures": {"fog": {"a": 0.5, "b": 0.3, "c": 0.2}}},
    ).load()
    seen = {}

    def watch(state):
        seen[state.now // 60] = state.reason, state.futures
        if state.now == 1200:
            assert state.capacity("Y", "arrivals", 6600) == np.inf
            assert state.capacity("Y", "arrivals", 6600, future="c") == 3
            assert state.scenario.tables["capacities"]["future"].to_pylist() == [None, "c"]
        return state.plan

    atfm_sim.run(scenario, policy=watch, future="b", replan_every=600)
    assert seen == {
        0: ("start", {}),
        10: ("forecast", {"fog": {"a": 0.5, "b": 0.3, "c": 0.2}}),
        20: ("announcement", {"fog": {"b": 0.6, "c": 0.4}}),
        40: ("silence", {"fog": {"b": 1.0}}),
    }


WAYS = [
    {},
    {"control": "none", "freeze": 0},
    {"control": "full", "freeze": 5},
    {"assume": "likeliest"},
    {"assume": "worst", "control": "none"},
    {"policy": "fcfs"},
    {"policy": "static"},
    None,  # the plan of `solve`
]


@pytest.mark.parametrize("seed", range(16))
def test_two_futures_have_the_same_events_until_they_can_be_told_apart(seed):
    made, options = random_tree(seed, flights=6, late_news=False, ground=60, air=20), WAYS[seed % 8]
    made.defaults["cancel_cost"] = 1000
    made.flights[0]["exempt"] = seed % 5 == 0
    if seed % 3 == 0:
        made.settings["noise"] = {"late_share": 0.3, "sector_spread": 0.1}
    scenario, flown = made.load(), {}
    plan = atfm_sim.solve(scenario) if options is None else None
    if plan and "plan" not in plan.tables:
        made.flights[0]["exempt"] = False
        plan = atfm_sim.solve(scenario := made.load())
    first, second = ([list(odds)[i] for odds in scenario.futures.values()] for i in (0, -1))
    for names in (first, second):
        if plan:
            result = atfm_sim.replay(scenario, plan, future=names, control="none")
        else:
            result = atfm_sim.run(scenario, future=names, replan_every=30, **options)
        flown[names[0]] = result.tables["events"].select(["flight", "event", "resource", "time_s"])
    told = 60 * min(
        row["announced"]
        for row in made.capacities
        if "future" in row
        and bool({*row["future"].split()} & {*first}) != bool({*row["future"].split()} & {*second})
    )
    one, other = ([e for e in t.to_pylist() if e["time_s"] < told] for t in flown.values())
    assert one == other


@pytest.mark.parametrize("seed", range(3))
def test_the_oracle_flies_the_plain_day_of_the_future_that_comes(seed):
    scenario = random_tree(seed, flights=5, ground=60).load()
    names = [list(odds)[-1] for odds in scenario.futures.values()]
    plain = atfm_sim.run(scenario.in_future(*names), policy="oracle").tables["flights"]
    assert atfm_sim.run(scenario, policy="oracle", future=names).tables["flights"] == plain


def three_closures():
    return day(
        "A,X,P,0,R; B,X,Q,0,R; C,X,Z,0,R",
        "R,S,60",
        ";".join(
            f"{y},arrivals,0,60,90,{t},future={y}-shut"
            for y, t in zip("PQZ", (10, 20, 30), strict=True)
        ),
        settings={"futures": {y: {f"{y}-shut": 0.6, f"{y}-open": 0.4} for y in "PQZ"}},
    ).load()


def test_independent_events_add_up():
    """Each flight waits for its news, at 360 if it is bad, or leaves at once for 600."""
    summary = atfm_sim.solve(three_closures()).summary
    assert summary["cost"] == pytest.approx(sum(0.6 * 360 + 0.4 * 12 * t for t in (10, 20, 30)))
    assert (len(summary["futures"]), summary["reduced"]) == (8, False)


def test_a_reduced_tree_says_so_and_proves_nothing(monkeypatch, caplog):
    monkeypatch.setattr(whole_day, "MOST_FUTURES", 4)
    monkeypatch.setitem(vars(PARAMETERS), "most_futures", 4)
    scenario = three_closures()
    with caplog.at_level(logging.WARNING):
        plan = atfm_sim.solve(scenario)
    summary = plan.summary
    assert "8 joint futures" in caplog.text
    assert [summary[k] for k in ("reduced", "status", "bound", "gap")] == [
        True,
        "feasible",
        None,
        None,
    ]
    assert "value_of_hedging" not in summary
    solved = [row["future"] for row in summary["futures"]]
    missing = next(f.label for f in every_future(scenario.futures) if f.label not in solved)
    with pytest.raises(atfm_sim.InputError, match=f"no branch for {missing}"):
        atfm_sim.replay(scenario, plan, future=missing)
    first = atfm_sim.run(scenario).tables["replans"].to_pylist()[0]
    assert [first[k] for k in ("futures", "reduced", "bound")] == [4, True, None]


def test_the_open_model_has_a_copy_for_each_future():
    """If F2 may not wait when Y is open, it cannot wait for the news. F1 does so instead."""
    model = atfm_sim.model(uncertain_closure(0.45))
    assert model.solve().summary["cost"] == pytest.approx(606)
    with pytest.raises(atfm_sim.InputError, match="in_future"):
        model.ground_delay("F2")
    model.pyomo.prompt = pyo.Constraint(expr=model.in_future("open").ground_delay("F2") <= 0)
    assert model.solve().summary["cost"] == pytest.approx(0.45 * 1120 + 0.55 * 240)
    assert pyo.value(model.in_future("shut").air_delay("F2")) >= 20
    assert pyo.value(model.in_future("open").count("Y", "arrivals", 7)) == 1


def test_an_exported_tree_comes_back_as_a_plan(tmp_path):
    scenario, solver = uncertain_closure(0.45), highspy.Highs()
    atfm_sim.solve(scenario, export=tmp_path / "tree.lp")
    solver.setOptionValue("output_flag", False)
    solver.readModel(str(tmp_path / "tree.lp"))
    solver.run()
    solver.writeSolution(str(tmp_path / "tree.sol"), 0)
    flown = (atfm_sim.replay(scenario, tmp_path / "tree.sol", future=f) for f in ("shut", "open"))
    assert [result.summary["cost"] for result in flown] == [1200, 120]


def test_a_future_with_no_plan_is_named():
    scenario = day(
        "F,X,Y,0,R",
        "R,S,60",
        "Y,arrivals,0,60,400,30,future=shut",
        settings={"futures": {"weather": {"shut": 0.5, "open": 0.5}}},
    ).load()
    summary = atfm_sim.solve(scenario).summary
    assert summary["status"] == "infeasible"
    assert summary["reasons"][0].startswith("In shut, Y has room for 0")


def test_an_overload_of_the_likeliest_plan_is_charged_and_counted():
    """The flight would hold for 40 minutes, and may for 30. So the hedge leaves 10 minutes late."""
    scenario = day(
        "F,X,Y,0,R",
        "R,S,60",
        "Y,arrivals,0,60,100,20,future=shut",
        settings={"futures": {"weather": {"shut": 0.25, "open": 0.75}}},
    ).load()
    summary = atfm_sim.solve(scenario).summary
    assert [row["overload_if_likeliest"] for row in summary["futures"]] == [0, 1]
    assert summary["value_of_hedging"] == 0.25 * 9000 - (120 + 0.25 * 600)


def test_what_cannot_be_done_with_a_contingent_plan_is_refused():
    scenario = uncertain_closure(0.5)
    plan = atfm_sim.solve(scenario)
    for attempt, words in (
        (lambda: atfm_sim.solve(scenario, slots=True), "cannot be given slots"),
        (lambda: atfm_sim.replay(scenario, plan, slots=True), "cannot be given slots"),
        (lambda: atfm_sim.replay(scenario.in_future("shut"), plan), "future 'open'"),
        (lambda: atfm_sim.run(scenario, future="shutt"), "Did you mean 'shut'"),
        (lambda: atfm_sim.run(scenario, future=["shut", "open"]), "both futures of weather"),
        (lambda: atfm_sim.run(scenario, policy="fcfs", assume="worst"), "takes no --assume"),
        (lambda: atfm_sim.compare(scenario, "fcfs", assumptions="all"), "None of these policies"),
        (plan.plot_delay, "several futures"),
    ):
        with pytest.raises(atfm_sim.InputError, match=words):
            attempt()


def test_the_fog_at_atlanta():
    summary = atfm_sim.solve(shared("atl-fog")).summary
    assert summary["bound"] <= 540_594 <= summary["cost"] <= 1.005 * summary["bound"]
    assert summary["cost"] - summary["value_of_information"] == pytest.approx(487_320, rel=0.0025)


def test_an_overdue_flight_is_not_held_to_a_time_that_has_passed():
    """At 33 it could land at 93, whose period would have it leave at 30."""
    scenario = day(
        "F,X,Y,0,R,late=45",
        "R,S,60",
        "Y,arrivals,6,80,200,100,future=wet",
        settings={"futures": {"rain": {"wet": 0.5, "dry": 0.5}}, "noise": {"late_share": 1e-9}},
    ).load()
    assert times(atfm_sim.run(scenario, freeze=0, replan_every=33), "takeoff") == {"F": 45}
