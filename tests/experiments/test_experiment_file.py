import json

import pytest
from typer.testing import CliRunner

from atfm_sim import InputError
from atfm_sim.cli import app
from atfm_sim.experiments.sweeps.cases import cases_of
from atfm_sim.experiments.sweeps.experiment import read_experiment
from tests.experiments.lab import write_day

HEAD = 'scenario = "day"\n'
GRID = HEAD + "[grid]\n"


def read(lab, text, **options):
    lab.file.write_text(text)
    return read_experiment(str(lab.file), **options)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("seeds = 2", "scenario is missing"),
        ("scenario = 3", "scenario = 3: it must be a name or a path"),
        ('scenario = "demo-strom"', "Did you mean 'demo-storm'?"),
        ('scenario = ["day", "day"]', "lists 'day' twice"),
        ("scenario = day", "Mend the TOML"),
        (HEAD + "seeds = 0", "seeds = 0: give a count"),
        (HEAD + "seeds = true", "seeds = True: give a count"),
        (HEAD + "seeds = [1, -1]", "seed = -1: it must be greater than or equal to 0"),
        (HEAD + "seeds = [1, 1]", "lists 1 twice"),
        (HEAD + "seed = 1", "Did you mean 'seeds'?"),
        (HEAD + 'policy = "fcfs"', "Move it under [grid]"),
        (HEAD + "grid = 3", "it must be a table"),
        (HEAD + "seeds = 2\n[grid]\nseed = [1]", "both seeds and grid.seed"),
        (HEAD + "seeds = 60000\n[grid]\nfreeze = [1, 2]", "120,000 runs"),
        (GRID + "seeds = 2", "Move it above [grid]"),
        (GRID + "replan-every = [5]", "Did you mean 'replan_every'?"),
        (GRID + "air_cost = [5]", "Did you mean 'defaults.air_cost'?"),
        (GRID + 'policy = ["fifo"]', "policy = 'fifo': use none, static"),
        (GRID + "policy = []", "at least one value"),
        (GRID + "freeze = [15, 15.0]", "lists 15.0 twice"),
        (GRID + 'freeze = ["15"]', "freeze = '15': it must be a valid number"),
        (GRID + "freeze = [[15]]", "freeze = [15]: it must be a valid number"),
        (GRID + "period = [5, 0]", "period = 0: it must be greater than 0"),
        (GRID + "period = [5, 0.05]", "with scenario = day, period = 0.05"),
        (GRID + "noise.late_share = 2", "noise.late_share = 2: it must be less"),
        (GRID + 'noise.late_share = 1\n"noise.late_share" = 0', "has noise.late_share twice"),
        (GRID + "notice = [nan]", "notice = nan"),
        (GRID + "capacity_factor = [0]", "capacity_factor = 0: it must be greater than 0"),
        (GRID + "freeze = [1, 2]\n[baseline]\nfreeze = 3", "freeze = 3: use one of 1, 2"),
        (GRID + "freeze = [1, 2]\n[baseline]\nfreez = 1", "Did you mean 'freeze'?"),
    ],
)
def test_a_fault_is_refused_before_anything_is_written(lab, swept, text, complaint):
    with pytest.raises(InputError) as refusal:
        swept(text)
    assert complaint in str(refusal.value)
    assert str(lab.file) in str(refusal.value)
    assert not lab.out.exists()


def test_the_command_reports_all_faults_together(lab):
    lab.file.write_text(GRID + 'polcy = ["fcfs"]\nfreeze = [-1]')
    done = lab.sweep()
    assert (done.returncode, done.stdout) == (2, "")
    assert "'polcy'" in done.stderr and "freeze = -1" in done.stderr


def test_dotted_quoted_and_nested_keys_are_the_same(lab):
    spellings = ("noise.late_share", '"noise.late_share"', "[grid.noise]\nlate_share")
    for key in spellings:
        grid = read(lab, f"{GRID}{key} = [0, 1]").grid
        assert grid == {"scenario": ["day"], "noise.late_share": [0, 1]}


def test_seeds_are_a_count_or_a_list(lab):
    assert read(lab, HEAD).seeds == [0]
    assert read(lab, HEAD + "seeds = 3").seeds == [0, 1, 2]
    assert read(lab, HEAD + "seeds = [7, 3]").seeds == [7, 3]
    assert read(lab, GRID + "seed = [7, 3]").seeds == [7, 3]
    assert read(lab, HEAD + "seeds = 9", seeds=2).seeds == [0, 1]


def test_the_baseline_is_the_first_swept_value_unless_named(lab):
    both = 'scenario = ["day", "paper-1-case-1"]\n'
    text = both + '[grid]\ncontrol = "full"\nfreeze = [20, 10]\n'
    assert read(lab, text).baseline == {"freeze": 20}
    assert read(lab, both).baseline == {"scenario": "day"}
    assert read(lab, text + "[baseline]\nfreeze = 10").baseline == {"freeze": 10}
    assert read(lab, text, baseline=["freeze=10"]).baseline == {"freeze": 10}


def test_a_setting_that_cannot_act_is_pointed_out_once(lab, caplog):
    write_day(
        lab.folder / "own",
        flights="flight,origin,destination,departure,route,air_cost\nF1,X,Y,01:00,R,99\n",
        capacities="resource,kind,capacity\nZ,arrivals,1\n",
    )
    text = 'scenario = "own"\n[grid]\nnotice = [0, 9]\ndefaults.air_cost = [1, 2]'
    cases_of(read(lab, text + "\ndefaults.turnaround = 20"))
    unused, notice, cost = caplog.messages
    assert "no flight uses the airport 'Z'" in unused
    assert notice.startswith("notice has no effect on own")
    assert cost.startswith("defaults.air_cost has no effect on the flights of own")


def test_the_bundled_experiment_is_listed_and_has_noise(caplog):
    listed = json.loads(CliRunner().invoke(app, ["list", "--json"]).stdout)
    assert {entry["name"]: entry["kind"] for entry in listed}["storm-notice"] == "experiment"
    assert all(case.noisy for case in cases_of(read_experiment("storm-notice")))
    assert not caplog.messages
