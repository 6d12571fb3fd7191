import bz2
import gzip
import shutil
import zipfile
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from atfm_sim.errors import InputError
from atfm_sim.scenario.clock import Clock
from atfm_sim.scenario.files.bundled import bundled
from atfm_sim.scenario.files.write import scenario_files
from atfm_sim.scenario.public import load
from atfm_sim.tables import limits
from atfm_sim.tables.table import keyword, read_table

CLEAN = "route,sector,minutes\n0012,Zürich,12.5\n1E5,NA,3\n"
SEMICOLONS = CLEAN.replace(",", ";").replace(".", ",")


def read(path):
    return read_table(path, ("route", "sector"), ("minutes",), [])


def values(table):
    minutes = table.parse("minutes", table.number(1e7, -1e7), None)
    return table.names("route"), table.names("sector"), minutes


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "routes.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return save


def workbook(path, **pages):
    book = openpyxl.Workbook()
    for name, rows in pages.items():
        page = book.create_sheet(name)
        for row in rows:
            page.append(row)
    book.save(path)
    return path


MESSY = {
    "clean": CLEAN,
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 unmarked": CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "semicolons": SEMICOLONS,
    "sep line": "sep=;\n" + SEMICOLONS,
    "old Mac": CLEAN.replace("\n", "\r"),
    "spaces and case": ' Route , SECTOR,Minutes\n 0012 , "Zürich",12.5\u00a0\n1E5,NA,3',
    "title": 'Routes, "draft\n\n' + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n\n , ,\n"),
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "gzip": gzip.compress(CLEAN.encode()),
    "bzip2": bz2.compress(CLEAN.encode()),
}


@pytest.mark.parametrize("form", MESSY)
def test_messy_text_reads_as_the_clean(form, saved):
    table = read(saved(MESSY[form]))
    assert values(table) == (["0012", "1E5"], ["Zürich", "NA"], [12.5, 3])
    assert table.problems == []


def test_rows_keep_the_numbers_that_the_user_sees(saved):
    table = read(saved("Title\n\nroute,sector,minutes\n\nR,A\nR,B,soon\n"))
    assert values(table)[2] == [None, None]
    assert "row 6: minutes 'soon'" in table.problems[0]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("route,sectr\nR,A", "no column sector.*'sectr' meant to be 'sector'"),
        ("route,sector,Sector\nR,A,B", "two columns are named 'sector'"),
        ("route,sector,minutes\nR,A,12,5", "row 2: 4 cells"),
        ("route,sector,minutes,note\nR,A,1,\nR,B,12,5,", "row 3: 5 cells"),
        ('route,sector\nR,"A\nR,B\n', "row 2: a quote"),
        ("route,sector\nR,Москва".encode("cp1251"), "encoding cannot be told"),
        (gzip.compress(CLEAN.encode())[:-12], "cut short"),
        (b"PAR1 and no more", "damaged"),
        (b"PK\3\4 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "damaged"),
        (b"7z\xbc\xaf\x27\x1c", "Unpack it first"),
        (bytes(range(256)), "no column"),
    ],
    ids=lambda value: value if isinstance(value, str) else "bytes",
)
def test_refusals_name_their_cause(content, cause, saved):
    with pytest.raises(InputError, match=cause):
        read(saved(content))


@pytest.mark.parametrize(
    ("separator", "cells", "expected"),
    [
        (",", ["1.234"], 1.234),
        (",", ["1,234"], None),
        (",", ["1,234", "2,5"], 1.234),
        (",", ["1,234.5"], 1234.5),
        (",", ["1,234,567"], 1234567),
        (",", ["−1e2"], -100),
        (";", ["1,234"], 1.234),
        (";", ["1.234"], None),
        (";", ["1.234", "2.5"], 1.234),
        (";", ["1,234", "2.5"], None),
        (";", ["1.234,5"], 1234.5),
        (";", ["1\u00a0234,5"], 1234.5),
    ],
)
def test_decimal_marks_are_settled_by_the_table_or_refused(separator, cells, expected, saved):
    rows = [("route", "sector", "minutes"), *(("R", "A", f'"{cell}"') for cell in cells)]
    table = read(saved("\n".join(map(separator.join, rows))))
    assert values(table)[2][0] == expected
    assert ("decimals or thousands" in "".join(table.problems)) == (expected is None)


@pytest.mark.parametrize("name", ["minuts", "minutes_flown", "Minute"])
def test_a_mistyped_column_is_an_error(name, saved):
    assert "Did you mean 'minutes'?" in read(saved(f"route,sector,{name}\nR,A,1")).problems[0]


def test_what_is_passed_over_or_assumed_is_warned_of(saved, caplog):
    table = read(saved("0,R,A,x\n,route,sector,comment\n1,R,Zürich,y".encode("cp1252")))
    assert (len(table), table.problems) == (1, [])
    for words in ("'comment'", "column 1, which has no name", "above the header", "cp1252"):
        assert words in caplog.text


def test_keywords_take_any_case_and_stray_marks():
    assert keyword(["arrivals", "mixed"])("ARRIVALS.") == "arrivals"


def test_a_workbook_with_a_title_and_other_sheets(tmp_path):
    rows = [["Routes"], [], [None, "Route", "Sector", "Minutes"], [None, "0012", 7.0, 1.234]]
    table = read(workbook(tmp_path / "routes.xlsx", notes=[["by me"]], data=rows))
    assert (values(table), table.rows) == ((["0012"], ["7"], [1.234]), [4])


def test_doubtful_workbooks(tmp_path, caplog):
    rows = [["route", "sector", "minutes"], ["R", "A", "9.000"], ["R", "B", "#N/A"]]
    table = read(workbook(tmp_path / "routes.xlsx", routes=rows, old=rows))
    assert values(table)[2] == [None, None]
    assert "ambiguous" in table.problems[0] and "C3" in caplog.text
    with pytest.raises(InputError, match="several such tables: 'one', 'two'"):
        read(workbook(tmp_path / "routes.xlsx", one=rows, two=rows))


def seconds(path):
    table = read_table(path, ("time",), (), [])
    return table.parse("time", Clock(datetime(2008, 4, 4, tzinfo=UTC)).seconds, None)


def test_times_typed_in_a_workbook(tmp_path):
    cells = ["time", datetime(2008, 4, 4, 8, 30), time(8, 30), timedelta(hours=25, minutes=10)]
    path = workbook(tmp_path / "plan.xlsx", plan=[[cell] for cell in cells])
    assert seconds(path) == [30_600, 30_600, 90_600]


@pytest.mark.parametrize(
    "column",
    [
        pa.array([1_207_297_800 * 10**9, None], pa.timestamp("ns", "America/New_York")),
        pa.array([1_207_297_800, None], pa.timestamp("s")),
        pa.array([time(8, 30), None]),
        pa.array([timedelta(hours=8.5), None]),
        pa.array([510.0, float("nan")]),
        pa.array(["08:30", None]).dictionary_encode(),
    ],
    ids=lambda column: str(column.type),
)
def test_times_typed_in_parquet(column, tmp_path):
    pq.write_table(pa.table({"Time": column}), tmp_path / "plan.parquet")
    assert seconds(tmp_path / "plan.parquet") == [30_600, None]


def test_decimals_typed_in_parquet_are_not_ambiguous(tmp_path):
    minutes = pa.array(map(Decimal, ("15", "12.125", "100")), pa.decimal128(18, 3))
    columns = {"route": list("abc"), "sector": list("ABC"), "minutes": minutes}
    pq.write_table(pa.table(columns), tmp_path / "routes.parquet")
    assert values(read(tmp_path / "routes.parquet"))[2] == [15, 12.125, 100]


@pytest.mark.parametrize("limit", ["UNPACKED_BYTES", "ROWS", "LINE_BYTES"])
def test_limits(limit, saved, monkeypatch):
    monkeypatch.setattr(limits, limit, 1000)
    body = "R" * 200_000 if limit == "LINE_BYTES" else "R,A\n" * 2000
    with pytest.raises(InputError, match="limit"):
        read(saved(gzip.compress(f"route,sector\n{body}".encode())))


def test_a_zip_is_refused_by_its_stated_size(tmp_path, monkeypatch):
    with zipfile.ZipFile(tmp_path / "routes.zip", "w") as archive:
        archive.writestr("routes.csv", CLEAN)
    assert len(read(tmp_path / "routes.zip")) == 2
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10)
    with pytest.raises(InputError, match="unpacks to more"):
        read(tmp_path / "routes.zip")


@pytest.fixture
def demo(tmp_path):
    return shutil.copytree(bundled()["demo-storm"], tmp_path / "demo")


def test_a_whole_scenario_saved_by_a_european_spreadsheet(demo):
    for path in demo.glob("*.csv"):
        header, body = path.read_text().replace(",", ";").replace(".", ",").split("\n", 1)
        body = body.replace("2025-06-04T", "04.06.2025 ").replace("Z;", ";")
        path.write_text(f"My table\n\n{header.title()}\n{body};;\n", encoding="utf-16")
    assert scenario_files(load(demo)) == scenario_files(load("demo-storm"))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (",FRA,", ",fra,", "other rows spell it 'FRA'"),
        ("2025-", "2052-", "periods after the start"),
    ],
)
def test_one_slip_in_the_flights(old, new, cause, demo):
    path = demo / "flights.csv"
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=cause):
        load(demo)
