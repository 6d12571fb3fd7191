"""What a released version saved still opens. The folders in `saved/` are never regenerated."""

import json
from pathlib import Path

import pyarrow.parquet as pq
import pytest
from typer.testing import CliRunner

import atfm_sim
from atfm_sim.cli import app


@pytest.fixture(params=sorted((Path(__file__).parent / "saved").iterdir()), ids=lambda p: p.name)
def saved(request):
    return request.param


def summary(folder):
    return json.loads((folder / "summary.json").read_text())


def test_the_scenario_and_its_copy_solve_as_they_did(saved):
    for scenario in (saved / "scenario", saved / "run" / "scenario"):
        assert atfm_sim.solve(scenario).summary["cost"] == summary(saved / "solve")["cost"]


def test_the_plan_replays_at_its_cost(saved):
    flown = atfm_sim.replay(saved / "scenario", saved / "solve", control="none")
    assert flown.summary["cost"] == summary(saved / "solve")["cost"]


def test_the_run_makes_a_report(saved, tmp_path):
    done = CliRunner().invoke(app, ["report", str(saved / "run"), "--out", str(tmp_path)])
    assert done.exit_code == 0 and (tmp_path / "report.html").exists()


def test_the_run_says_why_each_flight_was_late(saved):
    result = atfm_sim.open_result(saved / "run")
    flights = result.tables["flights"].to_pylist()
    late = max(flights, key=lambda flight: flight["ground_delay_s"])
    done = CliRunner().invoke(app, ["why", str(saved / "run"), late["flight"], "--json"])
    causes = json.loads(done.stdout)["delays"]
    assert sum(row["ground_s"] for row in causes) == late["ground_delay_s"] > 0


@pytest.mark.parametrize("job", ["solve", "run"])
def test_no_key_table_or_column_has_gone(saved, job, tmp_path):
    result = getattr(atfm_sim, job)(saved / "scenario")
    folder = result.save(tmp_path / job, report=False)
    assert set(summary(saved / job)) <= set(result.summary)
    for path in (saved / job).glob("*.parquet"):
        assert set(pq.read_schema(path)) <= set(pq.read_schema(folder / path.name))
