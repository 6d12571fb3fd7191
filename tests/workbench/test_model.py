"""The open model, other solvers, and their solution files."""

import shutil
import subprocess

import highspy
import pyomo.environ as pyo
import pytest
from typer.testing import CliRunner

import atfm_sim
from atfm_sim import InputError
from atfm_sim.cli import app
from tests.days import closure, day, random_day, times
from tests.planning.test_solve import PAPER

PROGRAMS = {"highs": None, "cbc": "cbc", "glpk": "glpsol"}


def need(program):
    if program and not shutil.which(program):
        pytest.skip(f"{program} is not on the PATH")


@pytest.fixture(params=PROGRAMS)
def solver(request):
    need(PROGRAMS[request.param])
    return request.param


def test_a_cap_on_one_flights_ground_delay(solver):
    model = atfm_sim.model(closure())
    free = model.solve(solver).summary
    assert (free["status"], free["cost"], free["bound"], free["gap"]) == ("optimal", 960, 960, 0)
    model.pyomo.cap = pyo.Constraint(expr=model.ground_delay("F2") <= 10)
    flown = atfm_sim.replay(model.scenario, model.solve(solver), control="none")
    assert flown.summary["cost"] == 1040
    assert (pyo.value(model.ground_delay("F2")), pyo.value(model.air_delay("F2"))) == (10, 10)


@pytest.mark.parametrize("name", PAPER)
def test_the_papers_costs(name, solver):
    costs = [atfm_sim.model(name, formulation=f).solve(solver) for f in ("classic", "enhanced")]
    assert tuple(result.summary["cost"] for result in costs) == PAPER[name]


@pytest.mark.parametrize("seed", range(25))
def test_the_expressions_say_what_the_plan_does(seed):
    scenario, options = random_day(seed).load(), {"formulation": ("classic", "enhanced")[seed % 2]}
    known = atfm_sim.solve(scenario, gap=0, **options).summary
    result = atfm_sim.solve(scenario, solver="highs", **options)
    assert result.summary["status"] == known["status"]
    assert result.summary["cost"] == pytest.approx(known["cost"])
    if known["cost"] is None:
        return
    model = atfm_sim.model(scenario, **options)
    plan = model.solve().tables["plan"].to_pylist()
    flown = atfm_sim.replay(scenario, plan, control="none", **options)
    for row in flown.tables["flights"].to_pylist():
        name, gone = row["flight"], row["outcome"] == "cancelled"
        assert pyo.value(model.cancelled(name)) == pytest.approx(int(gone))
        assert pyo.value(model.flies(name, row["route"])) == pytest.approx(1 - gone)
        for delay in ("ground_delay", "air_delay"):
            assert pyo.value(getattr(model, delay)(name)) == pytest.approx(row[f"{delay}_s"] / 60)
        visits = [r for r in plan if r["flight"] == name and not gone]
        for i, event in enumerate(visits):
            visit = sum(r["resource"] == event["resource"] for r in visits[: i + 1])
            reached = [
                pyo.value(model.w(name, event["resource"], t, visit=visit)) for t in model.periods
            ]
            assert reached == pytest.approx(
                [int(t >= event["time_s"] // 600) for t in model.periods]
            )
    for row in flown.tables["occupancy"].to_pylist():
        if row["kind"] in ("occupancy", "entries", "arrivals"):
            count = model.count(row["resource"], row["kind"], row["time_s"] // 600)
            assert pyo.value(count) == pytest.approx(row["counted"])


def test_another_objective(solver):
    """Nobody need wait over 30 minutes. Then the cheapest such plan is asked for."""
    model = atfm_sim.model(closure())
    model.pyomo.worst = pyo.Var(bounds=(0, None))
    model.pyomo.fair = pyo.Constraint(
        ["F1", "F2", "F3", "F4"],
        rule=lambda m, f: model.ground_delay(f) + model.air_delay(f) <= m.worst,
    )
    model.pyomo.least_worst = pyo.Objective(expr=model.pyomo.worst)
    with pytest.raises(InputError, match="2 active objectives"):
        model.solve(solver)
    model.pyomo.cost.deactivate()
    summary = model.solve(solver).summary
    assert (summary["objective"], summary["max_delay_min"], summary["bound"]) == (30, 30, None)
    assert summary["cost"] >= 960


def test_a_constraint_that_is_plainly_true_or_false(solver):
    model = atfm_sim.model(closure())
    model.pyomo.true = pyo.Constraint(expr=model.cancelled("F1") + model.w("F1", "Y", 0) == 0)
    assert model.solve(solver).summary["cost"] == 960
    model.pyomo.false = pyo.Constraint(expr=model.cancelled("F1") == 1)
    result = model.solve(solver)
    assert (result.summary["status"], dict(result.tables)) == ("infeasible", {})


def test_limits_reach_the_solver(solver):
    summary = atfm_sim.model(closure()).solve(solver, gap=0.2, time_limit=30).summary
    assert 0.8 * summary["cost"] - 1e-6 <= summary["bound"] <= 960 <= summary["cost"]


def test_capacities_may_be_dropped_but_the_rules_of_flying_not():
    model = atfm_sim.model(closure())
    model.pyomo.capacity.deactivate()
    assert model.solve().summary["cost"] == 0
    model.pyomo.path_connectivity.deactivate()
    model.pyomo.late = pyo.Constraint(expr=model.ground_delay("F1") >= 20)
    with pytest.raises(InputError, match="breaks the rule of"):
        model.solve()


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda m: m.ground_delay("F11"), "no flight 'F11'. Did you mean 'F1'"),
        (lambda m: m.w("F1", "SS", 3), "no resource 'SS'. Did you mean 'S'"),
        (lambda m: m.w("F1", "S", 3, visit=2), "no visit 2 to S. It passes X, S, Y"),
        (lambda m: m.flies("F1", "Q"), "F1 may fly R, not 'Q'"),
        (lambda m: m.count("Y", "landings", 3), "no kind of capacity"),
        (lambda m: m.count("S", "arrivals", 3), "S is a sector, and has no arrivals"),
        (lambda m: m.w("F1", "X", 1.5), "period = 1.5"),
        (lambda m: m.solve("magic"), "no solver 'magic'.*use highs"),
    ],
)
def test_mistakes(ask, words):
    with pytest.raises(InputError, match=words):
        ask(atfm_sim.model(closure()))


def test_a_flight_on_two_routes_at_once_is_refused():
    model = atfm_sim.model(
        day("A,X,Y,0,R,alternatives=Q", "R,S,60; Q,T,70", cancel_cost=900).load()
    )
    model.pyomo.one_route_or_none.deactivate()
    with pytest.raises(InputError, match="two routes"):
        model.solve()


def test_a_day_too_large_is_refused_with_the_alternative():
    legs = ";".join(f"F{i},X,Y,{i},R" for i in range(400))
    scenario = day(legs, "R,S,60", settings={"period": 1}, max_ground_delay=900).load()
    with pytest.raises(InputError, match=r"1,116,000 binaries for 400 flights.*decomposition"):
        atfm_sim.model(scenario)


def test_a_day_with_no_plan_says_why():
    scenario = day("A,X,Y,0,R", "R,S,60", settings={"end": 30}).load()
    with pytest.raises(InputError, match="A cannot land at Y before the scenario's end"):
        atfm_sim.model(scenario)
    assert atfm_sim.solve(scenario, solver="highs").summary["status"] == "infeasible"
    with pytest.raises(InputError, match="no solver 'magic'"):
        atfm_sim.solve(scenario, solver="magic")


def test_the_command(solver, tmp_path):
    words = ["solve", "paper-1-case-1", "--solver", solver, "--out", str(tmp_path / "plan")]
    assert CliRunner().invoke(app, words).exit_code == 0
    summary = atfm_sim.open_result(tmp_path / "plan").summary
    assert (summary["cost"], summary["solver"]) == (600, solver)


def solved_outside(writer, model):
    solution = model.with_name("answer.txt" if writer == "glpsol" else "answer.sol")
    if writer in ("cbc", "glpsol"):
        need(writer)
        form = "--lp" if model.suffix == ".lp" else "--freemps"
        words = [model, "solve", "solu"] if writer == "cbc" else [form, model, "-o"]
        subprocess.run([writer, *words, solution], check=True, capture_output=True)
    else:
        highs = highspy.Highs()
        highs.silent()
        highs.readModel(str(model))
        highs.run()
        highs.writeSolution(str(solution), int(writer == "highs, pretty"))
    return solution


@pytest.mark.parametrize("writer", ["highs", "highs, pretty", "cbc", "glpsol"])
@pytest.mark.parametrize("seed", range(8))
def test_a_solution_file_reads_back_as_a_plan(seed, writer, tmp_path):
    scenario = (random_day(seed).load(), "paper-1-case-1", closure())[max(seed - 5, 0)]
    options = {"formulation": ("classic", "enhanced")[seed % 2], "gap": 0}
    options["counting"] = "safe" if seed % 4 == 1 else "snapshot"
    file = tmp_path / ("model.lp" if seed % 3 else "model.mps")
    cost = atfm_sim.solve(scenario, export=file, **options).summary["cost"]
    flown = atfm_sim.replay(scenario, solved_outside(writer, file), control="none")
    assert flown.summary["cost"] == pytest.approx(cost)


@pytest.mark.parametrize("writer", ["highs", "highs, pretty", "cbc", "glpsol"])
def test_the_solution_file_of_a_day_with_no_plan_is_refused(writer, tmp_path):
    three = "F1,X,Y,0,R; F2,X,Y,0,R; F3,X,Y,0,R"
    scenario = day(three, "R,A,10", "X,departures,6", max_ground_delay=10).load()
    assert atfm_sim.solve(scenario, export=tmp_path / "model.lp").summary["cost"] is None
    solution = solved_outside(writer, tmp_path / "model.lp")
    with pytest.raises(InputError, match=solution.name):
        atfm_sim.replay(scenario, solution)


def test_names_that_export_alike_are_told_apart(tmp_path):
    scenario = day("Ä,X,Y,0,R,ground_cost=1; Ö,X,Y,0,R", "R,S,60", "Y,arrivals,6").load()
    atfm_sim.solve(scenario, export=tmp_path / "model.lp")
    flown = atfm_sim.replay(scenario, solved_outside("highs", tmp_path / "model.lp"))
    assert times(flown, "takeoff") == {"Ä": 10, "Ö": 0}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Infeasible - objective value 0", "says 'Infeasible'"),
        ("c Status: INTEGER OPTIMAL\ns mip 3 4 o 960\ni 1 0\nj 1 1", "names no variable"),
        ("w_F1_R_0_X_0 0.5", "is 0.5, not 0 or 1"),
        ("Status: OPTIMAL\n 1 w_F1_R_0_X_0\n   B  0.5  0  1", "is 0.5, not 0 or 1"),
        ("w_G1_R_0_X_0 1", "no solution of the model"),
        ('<variable name="w_F1_R_0_X_0" index="0" value="1"/>', "no solution of the model"),
    ],
)
def test_a_file_that_is_no_solution(text, words, tmp_path):
    (file := tmp_path / "answer.sol").write_text(text)
    with pytest.raises(InputError, match=words):
        atfm_sim.replay(closure(), file)
