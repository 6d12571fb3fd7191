"""A user's policy: what it sees, what it can do, stepping, and policies in files."""

import json
import random
import subprocess
import sys

import pytest
from typer.testing import CliRunner

import atfm_sim
from atfm_sim import InputError
from atfm_sim.cli import app
from tests.days import closure, day, random_day, times


def stepped(scenario, policy, **options):
    flying = atfm_sim.start(scenario, **options)
    while not flying.over:
        flying.step(policy(flying.state))
    assert flying.state.cost == pytest.approx(flying.result.summary["cost"])
    return flying.result


def untimed(result):
    return {**result.tables, "replans": result.tables["replans"].drop_columns("seconds")}


def test_stepping_the_closure():
    result = stepped(closure(), lambda state: state.optimize(), freeze=0)
    assert result.summary["cost"] == 1440
    assert untimed(result) == untimed(atfm_sim.run(closure(), freeze=0))
    assert result.summary["settings"]["policy"] == "rolling"
    unmanaged = stepped(closure(), lambda state: state.plan).summary
    assert (unmanaged["cost"], unmanaged["settings"]["policy"]) == (1600, "stepped")


@pytest.mark.parametrize("seed", range(9))
def test_asking_the_planner_other_things_changes_nothing(seed):
    def curious(state):
        state.optimize(
            [{"resource": state.flights[0].destination, "kind": "arrivals", "capacity": 3}]
        )
        plan = state.optimize()
        state.slots(state.plan)
        state.optimize()
        return plan

    scenario = "demo-storm" if seed == 8 else random_day(seed, 7, announced=True).load()
    options = {"control": ("runways", "none", "full")[seed % 3], "seed": seed}
    expected = untimed(atfm_sim.run(scenario, **options))
    assert untimed(stepped(scenario, curious, **options)) == expected
    assert untimed(atfm_sim.run(scenario, policy=curious, **options)) == expected


def test_the_order_of_steps():
    flying = atfm_sim.start(closure(), freeze=0)
    with pytest.raises(InputError, match="not over"):
        flying.result  # noqa: B018
    state = flying.step()
    assert (state.now, state.reason, state.cost) == (1200, "announcement", 0)
    for wrong, words in (
        (state.plan.revise({"F1": 1500}), "changed the past of F1"),
        (None, "returned NoneType, not a plan"),
        ({"F3": 3000}, "returned dict, not a plan"),
        (atfm_sim.start("paper-1-case-1").state.plan, "another scenario"),
    ):
        with pytest.raises(InputError, match=words):
            flying.step(wrong)
    assert flying.step().cost == 1440
    while not flying.over:
        flying.step()
    assert flying.state.flights == [] and flying.result.summary["cost"] == 1440
    for late in (flying.step, flying.state.optimize):
        with pytest.raises(InputError, match="day is over"):
            late()


def test_a_policy_may_believe_other_capacities():
    shut = {"resource": "Y", "kind": "arrivals", "capacity": 0, "start": 60, "end": 90}
    assert stepped(closure(), lambda s: s.optimize([shut]), freeze=0).summary["cost"] == 960
    usual = {"resource": "Y", "kind": "arrivals", "capacity": 6}
    assert stepped(closure(), lambda s: s.optimize([usual]), freeze=0).summary["cost"] == 1600
    with pytest.raises(InputError, match=r"after the day. A table's times are minutes"):
        atfm_sim.start(closure()).state.optimize([shut | {"start": 3600, "end": 5400}])
    with pytest.raises(InputError, match=r"row 1: resource 'YY': .* Did you mean 'Y'"):
        atfm_sim.start(closure()).state.optimize([usual | {"resource": "YY"}])


def test_rerouting_and_air_delay():
    scenario = day(
        "A,X,Y,0,R,alternatives=LONG; B,Y,X,100,R,previous=A", "R,S,60; LONG,T,30; LONG,U,40"
    ).load()

    def policy(state):
        if state.now == 0:
            return state.plan.revise(routes={"A": state.routes["LONG"]}, landings={"A": 90 * 60})
        return state.plan.revise(landings={"A": 75 * 60}) if state.now == 3600 else state.plan

    result = stepped(scenario, policy)
    assert times(result, "land") == {"A": 75, "B": 185}
    assert result.summary["cost"] == 20 * (10 + 5) + 12 * 25
    plan = atfm_sim.start(scenario).state.plan
    for change, words in (
        ({"routes": {"B": "LONG"}}, "B may fly R, not 'LONG'"),
        ({"landings": {"A": 3599}}, "A cannot land at second 3599. Give .* from 3600"),
        ({"takeoffs": {"A": "08:00"}}, "A cannot take off at second 08:00"),
    ):
        with pytest.raises(InputError, match=words):
            plan.revise(**change)


@pytest.mark.parametrize(("earlier", "takeoffs"), [(False, [0, 3, 20]), (True, [0, 3, 6])])
def test_slots_keep_a_policys_holds_unless_asked(earlier, takeoffs):
    scenario = day("A,X,Y,0,R; B,X,Y,0,R; C,X,Y,0,R; D,X,Y,0,R", "R,S,60", "Y,arrivals,20").load()

    def hold(state):
        return state.plan.revise({"C": 1200}, ["D"]) if state.now == 0 else state.plan

    result = stepped(scenario, lambda state: state.slots(hold(state), earlier=earlier))
    assert (list(times(result, "takeoff").values()), result.summary["air_delay_min"]) == (
        takeoffs,
        0,
    )
    if not earlier:
        assert untimed(atfm_sim.run(scenario, policy=hold, slots=True)) == untimed(result)


def test_what_a_policy_sees():
    scenario = closure().replace(
        airports=[{"airport": "X", "lat": 0, "lon": 0}, {"airport": "Y", "lat": 1, "lon": 0}]
    )
    flying = atfm_sim.start(scenario)
    state = flying.step(flying.state.plan.revise({"F4": 70 * 60}))
    last = state.flights[-1]
    assert (last.route, last.routes, last.cost, last.air_cost) == ("R", ("R",), 240, 20)
    assert last.distance_km == pytest.approx(111.2, abs=0.05)
    assert state.table.to_pylist()[-1] == last._asdict() | {"routes": ["R"]}
    assert state.routes["R"] == ("R", ("S",), (3600,), 3600)
    assert state.demand("Y", "arrivals", 3600, 100 * 60) == 2
    assert state.demand("X", "movements", 0, 10**6) == state.demand("S", "entries", 0, 10**6) == 4
    assert [state.demand("S", "occupancy", t, t + 600) for t in (0, 2400, 3600, 7800)] == [
        1,
        3,
        2,
        0,
    ]
    rows = state.demand_table(minutes=50).to_pylist()
    assert [(r["start_s"] // 60, r["demand"], r["capacity"]) for r in rows] == [
        (20, 1, 4), (70, 2, 3), (120, 1, 5),
    ]  # fmt: skip
    assert state.capacity("S", "occupancy", 0) == float("inf")


def test_a_resource_that_the_day_lacks_has_no_limit_and_is_warned_of_once(caplog):
    def policy(state):
        assert state.capacity("y", "arrivals", state.now) == float("inf")
        return state.optimize()

    assert atfm_sim.run(closure(), policy=policy).tables["replans"].num_rows > 1
    assert caplog.text.count("no resource 'y', so its capacity is infinite. Did you mean 'Y'") == 1


def wayward(seed):
    """It does something at random with each of its powers."""
    draw = random.Random(seed)

    def policy(state):
        free = [f for f in state.flights if not (f.airborne or f.frozen) and draw.random() < 0.3]
        plan = state.plan.revise(
            {f.name: f.earliest + draw.randint(0, 1500) for f in free},
            [f.name for f in free if draw.random() < 0.1],
            routes={f.name: draw.choice(f.routes) for f in free},
            landings={
                f.name: f.landing + draw.randint(0, 600)
                for f in state.flights
                if f.airborne and draw.random() < 0.3
            },
        )
        rows = state.scenario.tables["capacities"].to_pylist()
        rows = [r for r in rows if r["kind"] != "occupancy" and draw.random() < 0.5]
        doubt = [r | {"capacity": r["capacity"] * draw.choice((0.5, 2))} for r in rows]
        return draw.choice(
            (
                *(lambda: plan, state.optimize, lambda: state.optimize(doubt)),
                *(lambda: state.slots(plan), lambda: state.slots(plan, doubt, earlier=True)),
            )
        )()

    return policy


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_those_can_be_flown(seed):
    made = random_day(seed, 6, ground=60, announced=True)
    made.flights[-1]["exempt"] = seed % 5 == 0
    if seed % 4 == 0:
        made.settings["noise"] = {"late_share": 0.4, "sector_spread": 0.1}
    control = ("runways", "none", "full")[seed % 3]
    result = stepped(made.load(), wayward(seed), control=control, replan_every=10, freeze=seed % 7)
    assert sum(result.summary[key] for key in ("landed", "cancelled", "diverted")) == 6


@pytest.mark.parametrize("seed", range(20))
def test_slots_leave_no_queue_and_move_no_flight_earlier(seed):
    made = random_day(seed, 6, ground=60)
    draw, asked = random.Random(seed), {}

    def policy(state):
        free = [f for f in state.flights if not (f.airborne or f.frozen or f.cancelled)]
        held = {f.name: max(f.takeoff, f.earliest) + draw.randint(0, 200) for f in free}
        asked.update(held)
        return state.slots(state.plan.revise(held))

    result = stepped(made.load(), policy, replan_every=20)
    assert not {"queue", "hold"} & set(result.tables["events"]["event"].to_pylist())
    assert all(60 * minute >= asked[f] - 1e-6 for f, minute in times(result, "takeoff").items())


@pytest.fixture
def mine(tmp_path, monkeypatch):
    """A policy that takes its hold from a package beside it, and remembers that it has held."""
    monkeypatch.chdir(tmp_path)
    closure().save("day")
    (tmp_path / "rules").mkdir()
    (tmp_path / "rules/__init__.py").write_text("from .limits import HOLD\n")
    (tmp_path / "rules/limits.py").write_text("HOLD = 1800\n")
    (tmp_path / "Mine.py").write_text(
        "from dataclasses import dataclass\n"
        "@dataclass\n"
        "class Hold:\n"
        "    done: bool = False\n"
        "    def __call__(self, state):\n"
        "        from rules import HOLD\n"
        "        print('thinking')\n"
        "        held = {} if self.done else {f.name: f.scheduled + HOLD for f in state.flights}\n"
        "        self.done = True\n"
        "        return state.plan.revise(held)\n"
        "def broken(state):\n"
        "    return 1 / (state.now - 1200) and state.plan\n"
    )
    return tmp_path


def test_a_file_in_run_and_compare(mine):
    def summary(*words):
        return json.loads(CliRunner().invoke(app, [*words, "--json", "--no-report"]).stdout)

    run = summary("run", "day", "--policy", "Mine.py:Hold")
    assert (run["cost"], run["settings"]["policy"]) == (4 * 30 * 12, "Mine.py:Hold")
    runs = summary("compare", "day", "--policies", "none, Mine.py:Hold", "--out", "both")["runs"]
    assert {name: run["cost"] for name, run in runs.items()} == {"none": 1600, "Hold": 1440}
    assert "rules" not in sys.modules


@pytest.mark.parametrize(
    ("policy", "words"),
    [
        ("Mine.py:broken", "Mine.py, line 12: the policy failed at 00:20. ZeroDivisionError"),
        ("Mine.py:hold", "Mine.py has no function or class 'hold'. Did you mean 'Hold'"),
        ("Mine.py", "write FILE.py:NAME"),
        ("Yours.py:Hold", "Yours.py: No such file"),
        ("typo.py:Hold", "typo.py, line 2: .*Mend the Python"),
        ("lacks.py:Hold", "lacks.py, line 1: the policy failed as it was loaded. ModuleNotFound"),
        ("roling", "use .*rolling, .* or your own as FILE.py:NAME"),
    ],
)
def test_a_faulty_file(policy, words, mine):
    (mine / "typo.py").write_text("def Hold(state):\nreturn 1\n")
    (mine / "lacks.py").write_text("import not_installed\n")
    with pytest.raises(InputError, match=words):
        atfm_sim.run("day", policy=policy)


@pytest.mark.parametrize("changed", ["Mine.py", "rules/limits.py"])
def test_a_sweep_does_not_resume_a_changed_policy(changed, mine):
    experiment = {"scenario": "day", "seeds": 2, "grid": {"policy": ["none", "Mine.py:Hold"]}}
    for _ in range(2):
        rows = atfm_sim.sweep(experiment, "out", workers=0).to_pylist()
        assert [(row["policy"], row["cost"]) for row in rows[1:]] == [
            ("none", 1600), ("Mine.py:Hold", 1440), ("Mine.py:Hold", 1440),
        ]  # fmt: skip
    with (mine / changed).open("a") as file:
        file.write("HOLD = 2400\n")
    with pytest.raises(InputError, match=r"The policy Mine.py:Hold has changed since 2 runs"):
        atfm_sim.sweep(experiment, "out", workers=0)


def test_a_script_sweeps_its_own_function_and_scenario_with_no_main_guard(mine):
    (mine / "script.py").write_text(
        "import sys, atfm_sim\n"
        "HOLD = int(sys.argv[1])\n"
        "def hold(state):\n"
        "    return state.plan if state.now else state.plan.revise({'F1': HOLD})\n"
        "day = atfm_sim.load('day').replace(capacities=[])\n"
        "grid = {'policy': [hold], 'defaults.ground_cost': range(1, 3)}\n"
        "runs = atfm_sim.sweep({'scenario': day, 'grid': grid}, 'out', workers=1)\n"
        "print(runs['cost'].to_pylist())\n"
    )

    def run(hold):
        return subprocess.run([sys.executable, "script.py", hold], capture_output=True, text=True)

    assert run("600").stdout == run("600").stdout == "[10.0, 20.0]\n"
    assert "The policy hold has changed" in run("900").stderr
