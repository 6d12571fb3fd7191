"""Real files, which are not part of the repository."""

from pathlib import Path

import pytest

from atfm_sim.errors import InputError

INPUTS = Path(__file__).parents[3] / "shared" / "inputs"
REFUSED = {"no-CRS-times": "no scheduled departure time", "ids-only": "numeric airport ids"}

pytestmark = pytest.mark.skipif(not INPUTS.is_dir(), reason="../shared/inputs is absent")


@pytest.mark.parametrize("path", sorted(INPUTS.glob("bts/spellings/*")), ids=lambda p: p.stem)
def test_spellings(path, make):
    if cause := next((cause for mark, cause in REFUSED.items() if mark in path.name), None):
        with pytest.raises(InputError, match=cause):
            make("import", "bts", path)
    else:
        made = make("import", "bts", path)
        assert made.summary["rows"]["read"] >= 200 and set(made.left_out) <= {"on other days"}


def test_a_whole_day_with_its_closed_airport(make, caplog):
    made = make(
        *("import", "bts", INPUTS / "bts/days/2008-04-04_asa.csv.gz"),
        *("--airports", INPUTS / "airports/bts_master_coordinate.csv.gz"),
        *("--sectors", INPUTS / "airspace/artcc_high_nasr.geojson"),
    )
    assert len(made.flights) == 20_734
    assert "PFN, so it takes America/Chicago" in caplog.text and "does not fit" not in caplog.text


def test_so6_on_the_firs(make):
    firs = INPUTS / "airspace/eurocontrol_fir_uir_airac524.geojson"
    made = make("import", "so6", INPUTS / "europe/2018-01-01_sample.so6", "--sectors", firs)
    # Of its 553 ids, one is a segment that ends before it begins, and a few join two flights.
    assert len({name.partition("-")[0] for name in made.flights.name}) > 540
    assert made.left_out["no credible duration"] == 1 and 552 <= len(made.flights) <= 552 + 7
    assert [sector for sector, _ in made.route(made.flights.index["AAF154"])][-2:] == [
        "LFFFUIR",
        "LFFFFIR",
    ]


def test_heathrow_on_the_zipped_firs(make):
    so6, firs = INPUTS / "europe/egll_2018-01-01.so6.gz", INPUTS / "airspace/FirUir_NM.zip"
    made = make("import", "so6", so6, "--sectors", firs)
    assert made.summary["rows"]["read"] == 14_402  # its lines
    assert made.scenario.routes.duration.max() < 9 * 3600 and "LFFFUIR" in made.scenario.resources
    assert made.flights.exempt.sum() == made.summary["start_in_the_air"] > 100


def test_tracks_find_the_airports_that_the_so6_names(make, save):
    named, rows = {}, ["flight_id,time,lat,lon,fl"]
    for f in map(str.split, (INPUTS / "europe/2018-01-01_sample.so6").read_text().splitlines()):
        named[f[16]] = f[1:3]
        for i in (0, 1):
            lat, lon = (float(minutes) / 60 for minutes in f[12 + 2 * i : 14 + 2 * i])
            rows.append(f"{f[16]},20{f[10 + i]}T{f[4 + i]}Z,{lat},{lon},{f[6 + i]}")
    made = make("import", "tracks", save("points.csv", *rows))
    flights, places = made.flights, made.scenario.resources
    right = [
        places[end] == code
        for name, *ends in zip(flights.name, flights.origin, flights.destination, strict=True)
        for end, code in zip(ends, named[name.partition("-")[0]], strict=True)
        if "/" not in places[end]
    ]
    assert len(right) > 600 and sum(right) > 0.93 * len(right)


def test_the_archive(make):
    names = ("Flights_extract.csv", "Flight_FIRs_Filed_extract.csv")
    made = make("import", "eurocontrol", *(INPUTS / "europe" / name for name in names))
    seconds = [(sector, round(minutes * 60)) for sector, minutes in made.route(0)]
    assert seconds == [("LFFFFIR", 487), ("LFFFUIR", 2996), ("LECMUIR", 2871), ("LECMFIR", 989)]
