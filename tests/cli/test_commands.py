import json
import signal
import subprocess
import sys
import time

import duckdb
import pandas
import polars
import psutil
import pytest
from typer.testing import CliRunner

import atfm_sim
from atfm_sim.cli import app
from atfm_sim.options import RunOptions
from tests.days import closure, day, random_day

ATFM = (sys.executable, "-c", "from atfm_sim.cli import main; main()")


@pytest.fixture(autouse=True)
def in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def atfm(*words):
    return CliRunner().invoke(app, [str(word) for word in words], catch_exceptions=False)


def test_a_run_saves_traces_that_every_reader_opens(tmp_path):
    summary = json.loads(atfm("run", "paper-1-case-1", "--control", "none", "--json").stdout)
    (folder,) = (tmp_path / "outputs").iterdir()
    assert summary == json.loads((folder / "summary.json").read_text())
    assert (summary["cost"], summary["landed"]) == (600, 5)
    for name in ("plan", "events", "flights", "occupancy", "findings", "replans"):
        path = folder / f"{name}.parquet"
        sizes = len(pandas.read_parquet(path)), len(polars.read_parquet(path))
        assert sizes == duckdb.sql(f"select count(*), count(*) from '{path}'").fetchall()[0]
    assert pandas.read_parquet(folder / "flights.parquet")["cost"].sum() == 600


def test_solve_then_replay_and_strict():
    assert (
        atfm("solve", "paper-2-case-2", "--formulation", "classic", "--out", "plan").exit_code == 0
    )
    flown = atfm("replay", "paper-2-case-2", "plan/plan.parquet", "--control", "none", "--strict")
    assert flown.exit_code == 3 and "airborne and uncounted for 10 min" in flown.stdout
    assert atfm("run", "paper-2-case-2", "--control", "none", "--strict").exit_code == 0


def test_no_plan_is_exit_code_1_with_the_reason(tmp_path):
    day("F,X,Y,0,R", "R,A,10", "Y,arrivals,0").write(tmp_path / "shut")
    result = atfm("solve", "shut", "--json")
    assert (result.exit_code, json.loads(result.stdout)["status"]) == (1, "infeasible")
    assert "Y has room for 0 (arrivals)" in result.stderr and not (tmp_path / "outputs").exists()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (("run", "paper-1-case1"), "Did you mean 'paper-1-case-1'?"),
        (("solve", "paper-1-case-1", "--gap", "5"), "gap = 5.0: it must be less than 1"),
        (("replay", "paper-1-case-1", "none.csv"), "none.csv does not exist"),
        (("compare", "paper-1-case-1", "--policies", "roling"), "Did you mean 'rolling'?"),
    ],
)
def test_bad_input_is_exit_code_2_and_no_traceback(words, message):
    done = subprocess.run([*ATFM, *words], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert message in done.stderr and "Traceback" not in done.stderr


def test_an_output_is_replaced_only_when_asked_and_keeps_what_the_user_added(tmp_path):
    atfm("run", "paper-1-case-1", "--out", "run")
    (tmp_path / "run" / "notes.txt").write_text("mine")
    with pytest.raises(atfm_sim.InputError, match="already exists"):
        atfm("solve", "paper-1-case-1", "--out", "run")
    atfm("solve", "paper-1-case-1", "--out", "run", "--overwrite")
    assert (tmp_path / "run" / "notes.txt").read_text() == "mine"
    assert not (tmp_path / "run" / "events.parquet").exists()
    atfm("new", "paper-1-case-1", "mine")
    with pytest.raises(atfm_sim.InputError, match="not an earlier output"):
        atfm("run", "mine", "--out", "mine", "--overwrite")


def test_nothing_stale_outlives_an_overwrite(tmp_path):
    atfm("compare", "paper-1-case-1", "--out", "run", "--no-report")
    atfm("solve", "paper-1-case-1", "--out", "run", "--overwrite")
    assert [path.name for path in (tmp_path / "run").iterdir() if path.is_dir()] == ["scenario"]


@pytest.mark.parametrize("name", ["model.lp", "MODEL.MPS"])
def test_an_export_leaves_the_json_alone(name):
    printed = subprocess.check_output(
        [*ATFM, "solve", "paper-1-case-1", "--export", name, "--json"]
    )
    assert json.loads(printed)["cost"] == 600


def test_a_failed_save_leaves_nothing(tmp_path, monkeypatch):
    result = atfm_sim.solve("paper-1-case-1")

    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("atfm_sim.api.results.write_scenario", full)
    with pytest.raises(atfm_sim.InputError, match="No space left"):
        result.save("run")
    assert list(tmp_path.iterdir()) == []


def test_compare_sets_formulations_and_policies_side_by_side(tmp_path):
    runs = json.loads(atfm("compare", "paper-2-case-1", "--json").stdout)["runs"]
    assert [runs[name]["cost"] for name in ("classic", "enhanced")] == [760, 840]
    flights = "F1,X,Y,0,R; F2,X,Y,10,R; F3,X,Y,40,R; F4,X,Y,50,R"
    day(flights, "R,A,60", "Y,arrivals,6; Y,arrivals,0,60,90,20", max_air_delay=60).write(
        tmp_path / "shut"
    )
    printed = atfm("compare", "shut", "--policies", "all", "--freeze", 0).stdout
    assert "The cost of not knowing (rolling less oracle): 480" in printed


def test_compare_goes_on_when_one_column_has_no_plan(tmp_path):
    day("F,X,Y,1,R", "R,A,5", "A,occupancy,0").write(tmp_path / "unseen")
    summary = json.loads(atfm("compare", "unseen", "--json").stdout)
    assert (list(summary["runs"]), list(summary["without_plan"])) == (
        ["classic", "enhanced"],
        ["enhanced-safe"],
    )


def test_check_shows_where_demand_exceeds_capacity():
    hotspots = json.loads(atfm("check", "paper-1-case-1", "--json").stdout)["hotspots"]
    assert {h["resource"]: (h["demand"], h["capacity"]) for h in hotspots} == {
        "A": (3, 2), "B": (5, 2), "C": (5, 2), "D": (2, 1)
    }  # fmt: skip


def test_the_help_states_the_real_defaults():
    shown = {p.name: p.show_default for p in typer_params("run")}
    for name in ("replan_every", "lookahead", "freeze"):
        assert float(shown[name]) == getattr(RunOptions(), name)


def typer_params(command):
    from typer.main import get_command

    return [p for p in get_command(app).commands[command].params if hasattr(p, "show_default")]


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import atfm_sim.cli", {"numpy", "pyarrow", "pydantic", "pyomo", "numba"}),
        ("import atfm_sim; atfm_sim.run('paper-1-case-1')", {"numba", "shapely"}),
    ],
)
def test_heavy_libraries_load_late(code, unwanted):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True
    )
    assert not unwanted & set(loaded.split())


def test_ctrl_c_ends_a_solve_and_leaves_no_folder(tmp_path):
    hard = random_day(1, flights=400, ground=180, air=30)
    hard.defaults["cancel_cost"] = 9000
    hard.settings.pop("end", None)
    hard.write(tmp_path / "hard")
    words = ("solve", "hard", "--method", "milp", "--gap", "0", "--out", "run")
    child = subprocess.Popen([*ATFM, *words], stderr=subprocess.PIPE, text=True)
    while child.poll() is None and psutil.Process(child.pid).cpu_times().user < 5:
        time.sleep(0.1)
    child.send_signal(signal.SIGINT)
    assert "Traceback" not in child.communicate(timeout=60)[1]
    assert (child.returncode, [p.name for p in tmp_path.iterdir()]) == (130, ["hard"])


def test_why_answers_for_a_run_and_for_each_run_of_a_comparison():
    closure().save("closure")
    assert "The shortages that cost most" in atfm("run", "closure", "--out", "run").stdout
    assert "Y's arrivals were closed from 01:00 to 01:30" in atfm("why", "run", "F1").stdout
    atfm("compare", "closure", "--policies", "none,oracle", "--no-report", "--out", "both")
    runs = json.loads(atfm("why", "both", "F1", "--json").stdout)["runs"]
    assert {name: run["delays"][0]["cause"] for name, run in runs.items()} == {
        "none": "queue",
        "oracle": "capacity",
    }
    with pytest.raises(atfm_sim.InputError, match="no flight 'F11'"):
        atfm("why", "run", "F11")
