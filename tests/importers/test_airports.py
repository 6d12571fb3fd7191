import pytest

from atfm_sim.errors import InputError

HEADER = "FL_DATE,OP_UNIQUE_CARRIER,FL_NUM,ORIGIN,DEST,CRS_DEP_TIME"


@pytest.fixture
def flown(make, save):
    def run(origin, *options):
        path = save("ontime.csv", HEADER, f"2024-01-15,ZZ,1,{origin},ATL,0700")
        return make("import", "bts", path, *options)

    return run


@pytest.mark.parametrize("code", ["PBI", "DJT", "KPBI", "KDJT"])
@pytest.mark.parametrize("listed", [("KPBI", "PBI"), ("KDJT", "DJT")])
def test_a_renamed_airport_has_both_codes_in_any_release(code, listed, flown, airports_release):
    airports_release((*listed, 26.68, -80.1))
    assert flown(code).scenario.airports[code] == pytest.approx((26.68, -80.1), abs=0.01)


def test_brussels_stays_at_zaventem(flown, airports_release):
    airports_release(("EBBR", "BRU", 50.5405, 4.2904))  # 50°54'05" N, 4°29'04" E, as decimals
    assert flown("BRU").scenario.airports["BRU"] == pytest.approx((50.901, 4.484), abs=0.001)


@pytest.mark.parametrize(
    "table",
    [
        ("IATA_CODE,AIRPORT,LATITUDE,LONGITUDE", "QQ9,Old Field,48.2,-103.6"),
        ("ident,iata_code,latitude_deg,longitude_deg", "KQQ9,QQ9,48.2,-103.6"),
        ("iata,icao,lat,lon", ",QQ9,48.2,-103.6"),
    ],
)
def test_a_table_is_searched_in_each_column_of_codes(table, flown, save, caplog):
    made = flown("QQ9", "--airports", save("airports.csv", *table))
    assert made.scenario.airports["QQ9"] == (48.2, -103.6) and "adds nothing" not in caplog.text


@pytest.mark.parametrize("row", ["Boston Logan,42.4,-71", "BOS,,", ""])
def test_a_table_that_adds_nothing_is_named(row, flown, save, caplog):
    flown("BOS", "--airports", save("mine.csv", "airport,lat,lon", row))
    assert "mine.csv adds nothing" in caplog.text


def test_a_table_needs_codes(flown, save):
    with pytest.raises(InputError, match=r"no column airport.*'name', 'lat'"):
        flown("BOS", "--airports", save("mine.csv", "name,lat,lon", "Boston,42.4,-71"))
