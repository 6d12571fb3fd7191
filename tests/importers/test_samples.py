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
    assert len(made.flights) == 552  # the other is one segment that ends before it begins
    assert [sector for sector, _ in made.route(made.flights.index["AAF154"])][-2:] == [
        "LFFFUIR",
        "LFFFFIR",
    ]


def test_the_archive(make):
    names = ("Flights_extract.csv", "Flight_FIRs_Filed_extract.csv")
    made = make("import", "eurocontrol", *(INPUTS / "europe" / name for name in names))
    seconds = [(sector, round(minutes * 60)) for sector, minutes in made.route(0)]
    assert seconds == [("LFFFFIR", 487), ("LFFFUIR", 2996), ("LECMUIR", 2871), ("LECMFIR", 989)]
