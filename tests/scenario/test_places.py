import atfm_sim

AIRPORTS = {"airport": ["W", "E"], "lat": [0, 0], "lon": [179, -177]}


def crossing(airports=AIRPORTS):
    """Four degrees along the equator and over the 180th meridian, in four sectors."""
    return atfm_sim.Scenario.from_tables(
        flights=[{"flight": "F", "origin": "W", "destination": "E", "departure": 0, "route": "R"}],
        routes={"route": ["R"] * 4, "sector": list("ABCD"), "minutes": [4, 20, 12, 4]},
        airports=airports,
    )


def test_a_sector_with_no_outline_is_placed_amid_its_traffic():
    # B's middle is 14 of 40 minutes along 445 km, and C's is 10 minutes short of the end.
    assert crossing().places == {
        "A": "over W",
        "B": "160 km east of W",
        "C": "west of E",
        "D": "over E",
    }


def test_with_no_coordinates_an_id_stands_alone():
    assert crossing(None).described("B") == "B"


def test_an_outline_places_its_sector():
    scenario = atfm_sim.load("demo-storm")
    assert scenario.described("H831fa8") == "H831fa8 (east of FRA)"
    assert scenario.described("FRA") == "FRA"
