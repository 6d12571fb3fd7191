"""Scenarios in memory, and the commands as functions."""

import datetime
import inspect
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

import atfm_sim
from atfm_sim import InputError, Scenario
from atfm_sim.scenario.files.bundled import bundled
from tests.days import closure, day, random_day

FORMS = {
    "arrow": lambda table: table,
    "pandas": lambda table: table.to_pandas(),
    "pandas, nullable": lambda table: table.to_pandas().convert_dtypes(),
    "polars": pl.from_arrow,
    "columns": lambda table: table.to_pydict(),
    "numpy": lambda table: {k: table[k].to_numpy() for k in table.column_names},
    "rows": lambda table: table.to_pylist(),
}
FLIGHT = {"flight": "A", "origin": "X", "destination": "Y", "departure": 0, "route": "R"}
ROUTES = [{"route": "R", "sector": "S", "minutes": 60}]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("name", bundled())
def test_a_bundled_scenario_survives_its_tables(name, form):
    scenario = atfm_sim.load(name)
    frames = {key: FORMS[form](table) for key, table in scenario.tables.items()}
    settings = {"name": name} | tomllib.loads((bundled()[name] / "scenario.toml").read_text())
    for again in (
        Scenario.from_tables(**frames, settings=settings),
        Scenario.from_tables(**frames, settings=scenario.settings),
        scenario.replace(**frames),
    ):
        assert again.hash == scenario.hash
        assert again.tables == scenario.tables


@pytest.mark.parametrize("seed", range(20))
def test_so_does_a_random_one_with_odd_seconds(seed, tmp_path):
    made = random_day(seed, announced=True)
    made.flights[0] |= {"late": 1 / 3, "withdrawn": 0, "arrival": 90.25, "exempt": "yes"}
    if seed % 2:
        made.settings |= {"start": datetime.datetime(2024, 3, 10, 1, 50), "timezone": "US/Eastern"}
    scenario, form = made.load(), FORMS[("pandas", "polars", "rows")[seed % 3]]
    again = scenario.replace(**{key: form(table) for key, table in scenario.tables.items()})
    assert again.hash == scenario.hash == atfm_sim.load(again.save(tmp_path / "day")).hash


@pytest.mark.parametrize(
    "made",
    [
        day("A,X,Y,soon,R; A,X,Y,0,Q,previous=Z", "R,S,-1", "Y,landings,6; S,occupancy,1.5"),
        day("A,X,Y,0,R,ground_cots=5", "R,S,60", "Y,arrivals,6,20,10", max_air_dely=3),
    ],
)
def test_tables_get_the_messages_of_files(made):
    with pytest.raises(InputError) as on_disk:
        made.load()
    settings = made.settings | {"defaults": made.defaults}
    with pytest.raises(InputError) as in_memory:
        Scenario.from_tables(made.flights, made.routes, made.capacities, settings=settings)

    def reasons(error):
        return [problem.partition(": ")[2].split(" row ")[0] for problem in error.value.problems]

    assert reasons(in_memory) == reasons(on_disk) and len(reasons(on_disk)) >= 3


@pytest.mark.parametrize(
    ("flights", "words"),
    [
        ([FLIGHT, FLIGHT | {"flight": "B", "route": "Q"}], "the flights table, row 2: route 'Q'"),
        ("flights.csv", "is a str. Give a pandas or polars frame"),
        (FLIGHT, "flight is 'A', not a column"),
        ({"flight": ["A", "B"], "origin": ["X"]}, "differ in length: flight 2, origin 1"),
        ([("A", "X", "Y", 0, "R")], "row 1: .* does not name its columns"),
        ([], "the flights table has no rows"),
        ([{"flight": "A"}], "no column origin, destination"),
    ],
)
def test_what_is_no_table(flights, words):
    with pytest.raises(InputError, match=words):
        Scenario.from_tables(flights, ROUTES)


def test_a_start_that_is_inferred_is_kept():
    scenario = Scenario.from_tables([FLIGHT | {"departure": "2024-01-15T08:00Z"}], ROUTES)
    assert scenario.replace().hash == scenario.hash


def test_a_frame_as_users_leave_it():
    flights = pd.DataFrame([FLIGHT | {"flight": 7, "alternatives": ("R", "Q")}]).set_index("flight")
    flights["departure"] = pd.to_timedelta(["25:10:00"])
    routes = pl.DataFrame([*ROUTES, ROUTES[0] | {"route": "Q"}]).cast({"sector": pl.Categorical})
    scenario = Scenario.from_tables(flights, routes, settings={"period": np.int64(10)})
    assert scenario.tables["flights"].to_pylist() == [
        FLIGHT | {"flight": "7", "departure": 1510, "alternatives": "Q"}
    ]


def test_replace_changes_only_what_is_named():
    scenario = closure()
    early = scenario.tables["capacities"].to_pandas().assign(announced=0)
    assert atfm_sim.run(scenario.replace(capacities=early), freeze=0).summary["cost"] == 960
    assert atfm_sim.run(scenario.replace(capacities=None)).summary["cost"] == 0
    for settings in ({"defaults.ground_cost": 6}, {"defaults": {"ground_cost": 6}}):
        cheaper = scenario.replace(settings=settings)
        assert (atfm_sim.solve(cheaper).summary["cost"], cheaper.settings.defaults.air_cost) == (
            480,
            20,
        )
    assert atfm_sim.run(scenario, freeze=0).summary["cost"] == 1440
    with pytest.raises(InputError, match=r"no table 'capacity'. Did you mean 'capacities'"):
        scenario.replace(capacity=early)


def test_saving_keeps_the_notes_and_overwrites_nothing_unasked(tmp_path):
    noted = closure().replace(
        capacities=closure().tables["capacities"].to_pandas().assign(note="=fog")
    )
    folder = noted.save(tmp_path / "day")
    assert atfm_sim.load(folder).tables["capacities"]["note"].to_pylist() == ["=fog"] * 2
    assert noted.hash == closure().hash
    with pytest.raises(InputError, match="already exists"):
        closure(0).save(folder)
    assert atfm_sim.load(closure(0).save(folder, overwrite=True)).hash == closure(0).hash


@pytest.mark.parametrize("job", [atfm_sim.solve, atfm_sim.run])
def test_a_saved_result_opens_again(job, tmp_path):
    result = job(closure())
    again = atfm_sim.open_result(result.save(tmp_path / "out", report=False))
    assert (again.summary, dict(again.tables)) == (result.summary, dict(result.tables))
    assert again.scenario.hash == result.summary["scenario_hash"]
    assert atfm_sim.replay(again.scenario, again).summary["landed"] == 4
    (tmp_path / "out/plan.parquet").unlink()
    with pytest.raises(InputError, match=r"plan.parquet is missing"):
        atfm_sim.open_result(tmp_path / "out")


def test_the_released_folders_open():
    saved = Path(__file__).parents[1] / "saved"
    folders = [*saved.glob("*/run"), *saved.glob("*/solve")]
    assert folders
    for folder in folders:
        result = atfm_sim.open_result(folder)
        assert set(result.tables) == {path.stem for path in folder.glob("*.parquet")}
        assert "Cost" in result._repr_html_()


def atfm(*words):
    command = [Path(sys.executable).with_name("atfm"), *map(str, words)]
    subprocess.run(command, check=True, capture_output=True)


def test_generating_and_importing_give_what_the_commands_write(tmp_path):
    atfm("generate", "--flights", 30, "--seed", 4, "--runways", "--out", tmp_path / "made")
    assert atfm_sim.generate(30, seed=4, runways=True).hash == atfm_sim.load(tmp_path / "made").hash
    (file := tmp_path / "list.csv").write_text("A,B,When\nEGLL,LFPG,8:00\nEDDF,EHAM,9:00\n")
    options = ("--date", "2024-01-15", "--timezone", "UTC", "--only", "EGLL,EDDM", "--hours", "7-9")
    columns = {"origin": "A", "destination": "B", "departure": "When"}
    named = [word for pair in columns.items() for word in ("--column", "=".join(pair))]
    atfm("import", "flights", file, *options, *named, "--out", tmp_path / "listed")
    imported = atfm_sim.import_scenario(
        "flights", file, date=datetime.date(2024, 1, 15), timezone="UTC", only=["EGLL", "EDDM"],
        hours=(7, 9), columns=columns,
    )  # fmt: skip
    assert imported.tables == atfm_sim.load(tmp_path / "listed").tables
    with pytest.raises(InputError, match=r"unknown key 'timezon'. Did you mean 'timezone'"):
        atfm_sim.import_scenario("flights", file, timezon="UTC")
    with pytest.raises(InputError, match="hours = 30"):
        atfm_sim.generate(hours=30)


def test_comparing(tmp_path):
    policies = ["none", "rolling", "oracle", lambda state: state.plan]
    comparison = atfm_sim.compare(closure(), policies, freeze=0)
    costs = {name: result.summary["cost"] for name, result in comparison.items()}
    assert costs == {"none": 1600, "rolling": 1440, "oracle": 960, "lambda": 1600}
    assert comparison.summary["cost_of_not_knowing"] == 480
    assert "1,440" in comparison._repr_html_()
    folder = comparison.save(tmp_path / "all", report=False)
    assert atfm_sim.open_result(folder / "oracle").summary["cost"] == 960
    with pytest.raises(InputError, match=r"is a comparison. Open one of its runs"):
        atfm_sim.open_result(folder)
    solved = atfm_sim.compare("paper-1-case-1", formulations=["classic", "enhanced"])
    assert [result.summary["cost"] for result in solved.values()] == [560, 600]


def test_a_notebook_shows_summaries_with_names_as_text():
    scenario = closure().replace(settings={"name": "<b>fog"})
    for shown, figure in ((scenario, "00:00 to 00:50"), (atfm_sim.solve(scenario), "960")):
        assert figure in shown._repr_html_() and "&lt;b&gt;fog" in shown._repr_html_()


def test_each_public_name_has_a_docstring():
    documented = (Path(__file__).parents[2] / "docs/reference/api.md").read_text()
    for name in atfm_sim.__all__:
        public = getattr(atfm_sim, name)
        assert public.__doc__ and f"`{name}" in documented, name
        for key, member in vars(public).items() if inspect.isclass(public) else ():
            if f"`{key}(" in documented:
                assert inspect.getdoc(getattr(public, key)) or not callable(member), key
