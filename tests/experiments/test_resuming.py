import json
import shutil
from pathlib import Path

import pytest
import tomli_w

import atfm_sim
from atfm_sim import InputError
from tests.experiments.lab import NOISY

ONE = 'scenario = "day"\n'


@pytest.fixture
def flown(monkeypatch):
    """The seed of each run that is really done."""
    seeds, run = [], atfm_sim.run

    def counted(scenario, **options):
        seeds.append(options["seed"])
        return run(scenario, **options)

    monkeypatch.setattr(atfm_sim, "run", counted)
    return seeds


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("[!.]*") if file.is_file()}


def test_a_finished_sweep_runs_nothing_again(lab, swept, flown):
    swept(ONE + "seeds = 2")
    before = contents(lab.out)
    swept()
    assert flown == [0, 1]
    assert contents(lab.out) == before


def test_an_experiment_can_grow(lab, swept, flown, serial):
    swept(NOISY.replace("seeds = 3", "seeds = 2").replace("[0, 60]", "60.0"))
    swept(NOISY)
    assert flown == [0, 1, 0, 1, 2, 2]
    assert lab.results() == serial.results()


def test_a_changed_scenario_is_noticed_but_not_a_comment(lab, swept, flown):
    swept(ONE)
    settings, before = lab.folder / "day/scenario.toml", contents(lab.out)
    settings.write_text("# Monday\n" + settings.read_text())
    swept()
    (lab.folder / "day/routes.csv").write_text("route,sector,minutes\nR,S,31\n")
    with pytest.raises(InputError, match="The scenario day has changed"):
        swept()
    assert flown == [0]
    assert contents(lab.out) == before


def test_another_experiment_needs_overwrite_which_spares_the_users_files(lab, swept):
    swept(ONE + "[grid]\nnotice = [0, 60]", traces=True)
    mine = {lab.out / name for name in ("notes.txt", "runs/mine.json", "plots/mine.svg")}
    for file in mine:
        file.write_text("mine")
    with pytest.raises(InputError, match="2 runs that this experiment does not ask for"):
        swept(ONE)
    assert len(lab.results()) == 2
    swept(ONE, overwrite=True)
    assert len(lab.results()) == 1
    assert {file for file, content in contents(lab.out).items() if content == b"mine"} == mine
    assert not [*lab.out.glob("traces/*/*"), *lab.out.glob("plots/notice.svg")]


@pytest.mark.parametrize("name", ["results.parquet", "summary.json", "sweep.json"])
def test_a_folder_that_is_not_a_sweeps_is_never_overwritten(lab, swept, name):
    lab.out.mkdir()
    (lab.out / name).write_text("{}")
    with pytest.raises(InputError, match="Name a new folder"):
        swept(overwrite=True)
    assert contents(lab.out) == {lab.out / name: b"{}"}


def test_traces_once_asked_for_cover_every_run(lab, swept, flown):
    swept(ONE)
    swept(traces=True)
    swept(ONE + "seeds = 2")
    assert flown == [0, 0, 1]
    assert sorted(e["seed"] for e in lab.events() if e["event"] == "land") == [0, 0, 1, 1]


def test_a_damaged_record_or_a_lost_trace_is_made_again(lab, swept, flown):
    swept(ONE + "seeds = 3", traces=True)
    results, events = lab.results(), lab.events()
    (lab.out / f"runs/{results[0]['run']}.json").write_text('{"row": {"ru')
    (lab.out / f"traces/events/{results[2]['run']}.parquet").unlink()
    swept()
    assert flown == [0, 1, 2, 0, 2]
    assert (lab.results(), lab.events()) == (results, events)


def test_a_sweep_of_the_first_release_is_summed_up_but_not_added_to(lab, flown):
    saved = Path(__file__).parents[1] / "saved" / "format-1"
    shutil.copytree(saved / "sweep", lab.out)
    shutil.copytree(saved / "scenario", lab.folder / "scenario")
    study = {"scenario": "scenario", "grid": {"policy": ["fcfs", "rolling"]}}
    lab.file.write_text(tomli_w.dumps(study))
    costs = [row["cost"] for row in lab.results()]
    assert atfm_sim.sweep(lab.file, lab.out, workers=0)["cost"].to_pylist() == costs
    before = contents(lab.out)
    lab.file.write_text(tomli_w.dumps(study | {"seeds": 2}))
    with pytest.raises(InputError, match=r"2 runs in .* were made by another release"):
        atfm_sim.sweep(lab.file, lab.out, workers=0)
    assert (contents(lab.out), flown) == (before, [])


def test_a_sweep_whose_runs_all_fail_still_reports(lab, swept, monkeypatch):
    monkeypatch.setattr(atfm_sim, "run", lambda *_, **__: 1 / 0)
    swept()
    summary = json.loads((lab.out / "summary.json").read_text())
    assert summary["failed"] == summary["runs"] == 6
    assert summary["means"][0]["cost"] == {"mean": None, "margin": None, "seeds": 0}
