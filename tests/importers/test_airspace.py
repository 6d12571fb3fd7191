"""Tracks along the equator, at one degree in ten minutes, so that crossings are known by hand."""

import json

import numpy as np
import pytest
import shapely

from atfm_sim.errors import InputError
from atfm_sim.importers.airspace.sectors import Grid, Sectors
from atfm_sim.importers.shared.paths import Direct, add_alternatives, direct_routes


def minutes(airspace, west=0, east=6):
    flight = Direct((0, west), (0, east), (east - west) % 360 * 600)
    return [(s, seconds / 60) for s, seconds in direct_routes({"r": flight}, airspace)["r"]]


def box(name, west, east, **band):
    return {"sector": name, **band}, west, -1, east, 1


def test_gaps_are_outside_but_slivers_are_not(boxes):
    sectors = Sectors(boxes(box("A", -1, 2), box("B", 2.1, 3), box("C", 5, 7)))
    assert minutes(sectors) == [("A", 21), ("B", 9), ("OUTSIDE", 20), ("C", 10)]


def test_the_smaller_of_two_overlapping_sectors_wins(boxes):
    sectors = Sectors(boxes(box("WIDE", -1, 7), box("SMALL", 2, 3)))
    assert minutes(sectors) == [("WIDE", 20), ("SMALL", 10), ("WIDE", 30)]


@pytest.mark.parametrize(
    ("low", "high"),
    [
        ({"min_fl": 0, "max_fl": 200}, {"min_fl": 200, "max_fl": 999}),
        ({"lowerFt": "SFC", "upperFt": 20_000}, {"lowerFt": "FL200"}),
    ],
)
def test_a_flight_climbs_through_level_bands(low, high, boxes):
    sectors = Sectors(boxes(box("LOW", -1, 7, **low), box("HIGH", -1, 7, **high)))
    assert minutes(sectors) == [("LOW", 10), ("HIGH", 40), ("LOW", 10)]


@pytest.mark.parametrize(
    "middle",
    [
        [box("M", 179, -179)],
        [box("M", 179, 181)],
        [box("M", -181, -179)],
        [box("M", 179, 180), box("M", -180, -179)],
    ],
)
def test_a_sector_across_the_180th_meridian(middle, boxes):
    sectors = Sectors(boxes(*middle, box("GREENWICH", -5, 5)))
    assert minutes(sectors, 177, -177) == [("OUTSIDE", 20), ("M", 20), ("OUTSIDE", 20)]
    assert shapely.from_geojson(json.dumps(sectors.geometry({"M"}))).area == 4


def test_a_sector_around_the_world(boxes):
    assert minutes(Sectors(boxes(box("BELT", -180, 180)))) == [("BELT", 60)]


def test_the_grid_across_the_180th_meridian():
    route = minutes(Grid(3), 177, -177)
    cells = shapely.from_geojson(json.dumps(Grid(3).geometry(dict(route))))
    assert sum(stay for _, stay in route) == 60
    assert cells.area < 12  # square degrees; a cell drawn the long way round would have hundreds
    assert shapely.intersects_xy(shapely.union_all(cells), [179.99, -179.99], 0).all()


def test_a_polygon_that_crosses_itself_keeps_both_halves(save, caplog):
    bow_tie = {"type": "Polygon", "coordinates": [[[0, -1], [4, 1], [4, -1], [0, 1], [0, -1]]]}
    features = [
        {"properties": {"code": "TIE"}, "geometry": bow_tie},
        {"properties": {"code": "FIX"}, "geometry": {"type": "Point", "coordinates": [0, 0]}},
    ]
    sectors = Sectors(save("map.geojson", json.dumps({"features": features})))
    assert minutes(sectors) == [("TIE", 40), ("OUTSIDE", 20)]
    assert "invalid polygons of TIE" in caplog.text and "left out FIX" in caplog.text


def test_a_great_circle_bends_towards_the_pole(boxes):
    sectors = Sectors(boxes(({"sector": "NORTH"}, -10, 67, 10, 68)))  # its vertex is at 67.8°
    route = direct_routes({"r": Direct((60, -45), (60, 45), 18_000)}, sectors)["r"]
    assert [sector for sector, _ in route] == ["OUTSIDE", "NORTH", "OUTSIDE"]


def test_alternatives_pass_to_either_side(boxes):
    sides = [({"sector": name}, 2, s, 4, s + 1) for name, s in (("N", 0.3), ("S", -1.3))]
    sectors = Sectors(boxes(({"sector": "STORM"}, 2, -0.3, 4, 0.3), *sides))
    flights = {"r": Direct((0, 0), (0, 6), 3600)}
    routes = direct_routes(flights, sectors)
    assert add_alternatives(routes, flights, sectors) == {"r": ["r/left", "r/right"]}
    assert [route[1][0] for route in routes.values()] == ["STORM", "N", "S"]
    assert sum(seconds for _, seconds in routes["r/left"]) == 60 * np.ceil(60 * np.hypot(1, 0.3))


@pytest.mark.parametrize(
    ("sector", "cause"),
    [
        (({"sector": "A"}, 5e5, 4e6, 6e5, 5e6), "WGS 84"),
        (({"label": "A"}, 0, 0, 1, 1), "--name-property; the first feature has label"),
        (box("A", 0, 1, min_fl=300, max_fl=200), "not below its ceiling"),
        (box("A", 0, 1, min_fl="high"), "feature 1"),
        (box("A", 0, 0), "holds no polygon"),
    ],
)
def test_refusals_name_their_cause(sector, cause, boxes):
    with pytest.raises(InputError, match=cause):
        Sectors(boxes(sector))
