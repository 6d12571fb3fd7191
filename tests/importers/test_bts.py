import gzip
import zipfile

import pyarrow.csv
import pyarrow.parquet
import pytest
from typer.testing import CliRunner

from atfm_sim.cli import app
from atfm_sim.errors import InputError

HEADER = "FL_DATE,OP_UNIQUE_CARRIER,FL_NUM,TAIL_NUM,ORIGIN,DEST,CRS_DEP_TIME,CRS_ARR_TIME"
SHUTTLE = "2024-01-15,ZZ,1,N1,BOS,DCA,0800,0930"


@pytest.fixture
def bts(make, save):
    def run(*rows, more="", options=()):
        return make("import", "bts", save("ontime.csv", HEADER + more, *rows), *options)

    return run


# With no taxi times in the file, take-off is 10 minutes after the gate, and landing 5 before it.
@pytest.mark.parametrize(
    ("day", "leg", "takeoff", "block"),
    [
        pytest.param("01-15", "BOS,DCA,2330,0100", "01-16T04:40", 90, id="across midnight"),
        pytest.param("01-15", "BOS,DCA,2400,130", "01-16T05:10", 90, id="leaves at 2400"),
        pytest.param("01-15", "BOS,DCA,2230,2400", "01-16T03:40", 90, id="arrives at 2400"),
        pytest.param("01-15", "JFK,LAX,900,1215", "01-15T14:10", 375, id="across zones"),
        pytest.param("01-15", "ATL,BHM,1000,0955", "01-15T15:10", 55, id="arrives earlier"),
        pytest.param("01-15", "LAX,JFK,2200,0620", "01-16T06:10", 320, id="overnight"),
        pytest.param("03-10", "BOS,DCA,0130,0400", "03-10T06:40", 90, id="clocks go forward"),
        pytest.param("03-10", "BOS,DCA,0800,0930", "03-10T12:10", 90, id="after they did"),
        pytest.param("11-03", "BOS,DCA,0045,0200", "11-03T04:55", 135, id="clocks go back"),
        pytest.param("11-02", "LAX,JFK,2200,0520", "11-03T05:10", 320, id="back overnight"),
        pytest.param("01-15", "PHX,LAX,0800,0830", "01-15T15:10", 90, id="Arizona in winter"),
        pytest.param("07-15", "PHX,LAX,0800,0930", "07-15T15:10", 90, id="Arizona in summer"),
        pytest.param("01-15", "HNL,GUM,1400,1800", "01-16T00:10", 480, id="west over 180°"),
        pytest.param("01-15", "GUM,HNL,0700,1800", "01-14T21:10", 420, id="east over 180°"),
    ],
)
def test_local_times(day, leg, takeoff, block, bts):
    made = bts(f"2024-{day},ZZ,1,N1,{leg}")
    assert (made.takeoff(), made.minutes()) == (f"2024-{takeoff}:00Z", block - 15)


@pytest.mark.parametrize(("elapsed", "takeoff"), [(150, "05:40"), (90, "06:40"), ("", "05:40")])
def test_the_elapsed_time_settles_an_hour_that_comes_twice(elapsed, takeoff, bts, caplog):
    made = bts(f"2024-11-03,ZZ,1,N1,BOS,DCA,0130,0300,{elapsed}", more=",CRS_ELAPSED_TIME")
    assert made.takeoff() == f"2024-11-03T{takeoff}:00Z"
    assert ("clocks change" in caplog.text) == (not elapsed)


def test_lower_quartiles_and_a_cancelled_flight(bts):
    times = ["40,90,0", "12,70,0", "8,61,0", "20,64,0", "30,80,0", "NA,NA,1"]
    rows = [f"2024-01-15,ZZ,{n},,BOS,DCA,0800,0930,{cells}" for n, cells in enumerate(times)]
    made = bts(*rows, more=",TAXI_OUT,AIR_TIME,CANCELLED")
    assert (len(made.flights), made.takeoff(5), made.minutes(5)) == (6, "2024-01-15T13:12:00Z", 64)


def test_rotations_hold_only_where_legs_connect(bts):
    made = bts(
        SHUTTLE,
        "2024-01-15,ZZ,2,N1,DCA,BOS,0940,1110",  # 25 minutes from landing to take-off
        "2024-01-15,ZZ,3,N1,BOS,DCA,1300,1430",
        "2024-01-15,ZZ,4,N1,LGA,BOS,1600,1700",  # from elsewhere
        "2024-01-15,ZZ,5,N1,BOS,LGA,1630,1730",  # before the aircraft is there
        "2024-01-15,ZZ,6,UNKNOW,BOS,DCA,1800,1930",
        "2024-01-15,ZZ,7,UNKNOW,DCA,BOS,2100,2230",
    )
    assert made.flights.previous.tolist() == [-1, 0, 1, -1, -1, -1, -1]
    assert (made.flights.turnaround[1:3] / 60).tolist() == [25, 35]
    assert made.summary["turns_broken"] == 2


def test_every_row_is_accounted_for(bts, caplog):
    made = bts(
        SHUTTLE,
        SHUTTLE,
        "2024-01-16,ZZ,1,N1,BOS,DCA,0800,0930",
        "soon,ZZ,1,N1,BOS,DCA,0800,0930",
        "2024-01-15,ZZ,2,,BOS,QQ9,0800,0930",
        "2024-01-15,ZZ,3,,BOS,DCA,0875,0930",
        "2024-01-15,ZZ,4,,BOS,BOS,0800,0930",
        "2024-01-15,ZZ,5,,BOS,,0800,0930",
        "2024-01-15,ZZ,6,,LGA,ORD,0800,0930",
        "2024-01-15,ZZ,7,,BOS,DCA,1500,1630",
        options=("--only", "bos,atl", "--hours", "12-14"),
    )
    assert made.flights.name == ["ZZ1-BOSDCA"]
    assert list(made.left_out.values()) == [1] * 9
    for words in ("Taking the busiest, 2024-01-15", "row 7: '0875'", "QQ9", "--only names ATL"):
        assert words in caplog.text


def test_a_date_picks_its_day(bts):
    rows = (SHUTTLE, SHUTTLE.replace("-15", "-16"))
    assert bts(*rows, options=("--date", "2024-01-16")).takeoff() == "2024-01-16T13:10:00Z"
    with pytest.raises(InputError, match=r"no flight on 2042-01-16\. It holds 2 days"):
        bts(*rows, options=("--date", "2042-01-16"))


def test_an_ambiguous_date_is_settled_by_the_file_or_refused(bts):
    row = SHUTTLE.replace("2024-01-15", "18.04.24")
    assert bts(f"{row},2024,4,18", more=",YEAR,MONTH,DAY").summary["date"] == "2024-04-18"
    with pytest.raises(InputError, match="24 April 2018 or 18 April 2024"):
        bts(row)
    rows = (SHUTTLE.replace("2024-01-15", f"1/{day}/2024 12:00:00 AM") for day in (2, 13))
    assert bts(*rows).summary["date"] == "2024-01-02"


def test_packed_files_give_the_same_scenario(make, save, tmp_path):
    plain = save("plain.csv", HEADER, SHUTTLE, "2024-01-15,ZZ,2,N1,DCA,BOS,1040,1210")
    (tmp_path / "a.gz").write_bytes(gzip.compress(plain.read_bytes()))
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("readme.html", "<html>")
        archive.writestr("airlines.csv", "IATA_CODE,AIRLINE\nZZ,Zed")
        archive.write(plain, "On_Time_(1987_present)_2024_1.csv")
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(plain), tmp_path / "a.parquet")
    names = ("plain.csv", "a.gz", "a.zip", "a.parquet")
    folders = [make("import", "bts", tmp_path / name).folder for name in names]
    assert len({(folder / "flights.csv").read_text() for folder in folders}) == 1


def test_the_users_airports_give_ids_and_closed_fields(bts, save):
    airports = save(
        "airports.csv",
        "AIRPORT_ID,AIRPORT,LATITUDE,LONGITUDE,AIRPORT_START_DATE",
        "101,BOS,42.36,-71.01,1950-01-01",
        "102,QQ9,41.0,-90.0,1950-01-01",
        "102,QQ9,41.5,-90.0,2020-01-01",
        "102,QQ9,42.0,-90.0,2030-01-01",
    )
    row = "2024-01-15,ZZ,1,N1,102,101,0800,1130"
    made = bts(row, options=("--airports", airports))
    assert made.scenario.airports == {"BOS": (42.36, -71.01), "QQ9": (41.5, -90.0)}
    assert made.takeoff() == "2024-01-15T14:10:00Z"  # Illinois keeps Central time
    with pytest.raises(InputError, match=r"only numeric airport ids.*--airports"):
        bts(row)


def test_a_wrong_zone_or_position_shows_against_the_file(bts, caplog):
    bts(f"{SHUTTLE},150,900", more=",CRS_ELAPSED_TIME,DISTANCE")
    assert "time zones on BOS-DCA" in caplog.text and "positions on BOS-DCA" in caplog.text


def levels(made, resource, kind):
    rows = made.scenario.capacities
    return [row.capacity for row in rows if (row.resource, row.kind) == (resource, kind)]


def crowd(flights, cells=""):
    return [f"2024-01-15,ZZ,{n},,BOS,DCA,0800,0930{cells}" for n in range(flights)]


def test_capacities_come_from_the_peaks_unless_given(bts, save, boxes):
    sectors = ("--sectors", boxes(({"sector": "EAST"}, -80, 35, -65, 45)))
    made = bts(*crowd(40), options=sectors)
    assert (levels(made, "EAST", "occupancy"), levels(made, "DCA", "arrivals")) == ([36], [120])
    assert (made.folder / "capacities.csv").read_text().count("assumed") == 3
    own = save(
        "own.csv", "resource,kind,capacity,start", "DCA,arrivals,7,", "EAST,occupancy,3,14:00"
    )
    made = bts(*crowd(4), options=(*sectors, "--capacities", own))
    assert (levels(made, "EAST", "occupancy"), levels(made, "DCA", "arrivals")) == ([10, 3], [7])
    faa = save("faa.csv", "airport,visual_low,visual_high", "BOS,100,120")
    assert levels(bts(SHUTTLE, options=("--capacities", faa)), "BOS", "departures") == [60]


@pytest.mark.parametrize(("delay", "rates"), [(25, [36, 9]), (19, [36])])
def test_observed_drops(delay, rates, bts):
    more = ",DEP_DELAY,TAXI_OUT,AIR_TIME,NAS_DELAY"
    made = bts(*crowd(9, f",60,10,70,{delay}"), more=more, options=["--observed-drops"])
    assert levels(made, "DCA", "arrivals") == rates
    timed = [(r.start, r.end, r.announced) for r in made.scenario.capacities if r.timed]
    assert timed == [(15 * 3600, 16 * 3600, 13 * 3600)] * (len(rates) - 1)  # they land at 15:20


def test_a_duplicate_row_is_not_a_second_landing(bts):
    more, rows = ",DEP_DELAY,TAXI_OUT,AIR_TIME,NAS_DELAY", crowd(9, ",60,10,70,25")
    made = bts(*rows, *rows, more=more, options=["--observed-drops"])
    assert (made.left_out, levels(made, "DCA", "arrivals")) == ({"a duplicate": 9}, [36, 9])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--observed-drops"], "no NAS_DELAY"),
        (["--date", "15/1/24"], "YYYY-MM-DD"),
        (["--hours", "22-2"], "22-26"),
        (["--only", "SEA"], "No flight is left"),
        (["--sectors", "nowhere.geojson"], "Check the path"),
    ],
)
def test_bad_options(options, cause, bts):
    with pytest.raises(InputError, match=cause):
        bts(SHUTTLE, options=options)


def test_an_earlier_import_is_not_overwritten(bts, tmp_path):
    folder = bts(SHUTTLE).folder
    words = ["import", "bts", str(tmp_path / "ontime.csv"), "--out", str(folder)]
    assert "already exists" in str(CliRunner().invoke(app, words).exception)
    assert "rows read" in CliRunner().invoke(app, [*words, "--overwrite"]).stdout


def test_the_detailed_statistics_of_an_airport(make, save):
    titles = ("Detailed Statistics Departures", "Origin Airport: Boston, MA: Logan (BOS)", "")
    header = "Carrier Code,Date (MM/DD/YYYY),Flight Number,Destination Airport,"
    header += "Scheduled departure time,Scheduled elapsed time (Minutes)"
    row = "ZZ,02/01/2024,7,DCA,08:00,90"
    made = make("import", "bts", save("detailed.csv", *titles, header, row))
    assert (made.flights.name, made.takeoff()) == (["ZZ7-BOSDCA"], "2024-02-01T13:10:00Z")
    assert made.minutes() == 75
    with pytest.raises(InputError, match="Detailed Statistics"):
        make("import", "bts", save("untitled.csv", header, row))
