"""Names that trouble a spreadsheet, a terminal or a code page."""

import csv
import os
import subprocess
import sys

import pytest

import atfm_sim
from atfm_sim.scenario.files.write import scenario_files, write_files

ATFM = (sys.executable, "-c", "from atfm_sim.cli import main; main()")


def write(folder, name, settings="", encoding="utf-8"):
    """A day whose flights, route, airline and sector, which has room for one, bear this name."""
    files = {
        "scenario.toml": f'name = "day"\n{settings}\n',
        "flights.csv": "flight,airline,origin,destination,departure,route\n"
        f"{name},{name},X,Y,0,{name}\n{name}2,{name},X,Y,0,{name}\n",
        "routes.csv": f"route,sector,minutes\n{name},{name},10\n",
        "capacities.csv": f"resource,kind,capacity\n{name},occupancy,1\n",
        "airports.csv": "airport,lat,lon\nX,-1,-2\nY,-1.5,-2\n",
    }
    folder.mkdir()
    for file, text in files.items():
        (folder / file).write_bytes(text.encode(encoding))
    return folder


@pytest.mark.parametrize("name", ["=1+1", "+44", "-A1", "@SUM(A1)", "'=1+1", "''-", "'tis"])
def test_a_name_stays_text_and_reads_back(name, tmp_path):
    scenario = atfm_sim.load(write(tmp_path / "day", name))
    assert scenario.flights.name[0] == name  # as earlier releases wrote it
    files = scenario_files(scenario)
    for table in ("flights.csv", "routes.csv", "capacities.csv"):
        cells = [cell for row in csv.reader(files[table].splitlines()) for cell in row]
        assert not any(cell.strip().startswith(tuple("=+-@")) for cell in cells)
    assert "X,-1.0,-2.0" in files["airports.csv"]
    write_files(files, tmp_path / "copy")
    copy = atfm_sim.load(tmp_path / "copy")
    assert copy.flights.name[0] == copy.flights.airline[0] == copy.resources[0] == name


# In GBK 山 is valid UTF-8, and in Shift JIS ポ ends in the separator |.
@pytest.mark.parametrize(
    ("name", "encoding"), [("山", "gbk"), ("Москва", "cp1251"), ("ポート①", "Shift JIS")]
)
def test_a_scenario_in_a_code_page(name, encoding, tmp_path):
    about, codec = f'description = "{name}"', encoding.replace("Shift JIS", "cp932")
    plain = atfm_sim.load(write(tmp_path / "plain", name, about))
    folder = write(tmp_path / "coded", name, f'{about}\nencoding = "{encoding}"', codec)
    (folder / "routes.csv").write_bytes((tmp_path / "plain/routes.csv").read_bytes())
    coded = atfm_sim.load(folder)
    assert coded.hash == plain.hash


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ("", r"flights\.csv, row 2.*`encoding` in scenario\.toml"),
        ('encoding = "ascii"', "row 2.*is not ascii"),
        ('encoding = "russian"', "encoding = 'russian': use the name of an encoding"),
        ("# Москва", r"scenario\.toml, line 2.*`encoding`"),
    ],
)
def test_a_refusal_names_the_key(settings, cause, tmp_path):
    with pytest.raises(atfm_sim.InputError, match=cause):
        atfm_sim.load(write(tmp_path / "day", "Москва", settings, "cp1251"))


@pytest.mark.parametrize("words", [("check",), ("run", "--policy=none", "--control=none")])
def test_any_name_can_be_printed(words, tmp_path):
    folder = write(tmp_path / "day", "Łódź\x9b2J")
    (folder / "scenario.toml").write_text('name = "Łódź\\u001b[2J\\u0007"', encoding="utf-8")
    env = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run([*ATFM, *words, folder], capture_output=True, env=env, cwd=tmp_path)
    assert done.returncode == 0 and b"\\u0141\xf3d\\u017a\\x1b[2J\\x07" in done.stdout
    assert not {0x1B, 0x07, 0x9B} & {*done.stdout, *done.stderr}
